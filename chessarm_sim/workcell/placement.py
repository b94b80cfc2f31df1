"""Where a board of a given size goes, for an arm whose gripper and posture are given.

Sites are tried from the easiest to build. A site's score is its least margin, as a share of an ample one and at most 1,
less its effort. The efforts and the ample margins are our own judgement of what a builder would trade.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.outline import gap_between, rectangle_around
from chessarm_sim.errors import Unreachable
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.description import AnyWorkcellFile, BoardTable
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.limits import Limit, broken_limits, described
from chessarm_sim.workcell.open_keys import Fixed
from chessarm_sim.workcell.pieces import PieceShape
from chessarm_sim.workcell.regrasping import TiltTable
from chessarm_sim.workcell.tray_search import TraySearch, rounded_point

THICKNESS = 0.25
"""Of a board, in squares."""
_AMPLE_REACH, _AMPLE_TORQUE = 0.4, 0.3
"""In squares, and as a share of the limit. An ample clearance is the room that the links must keep."""
_RISER_EFFORT, _EFFORT_A_STEP, _RISER_STEPS = 0.4, 0.02, 9
"""A step is a sixteenth of the arm's span. A riser is a little harder under the board and its trays."""
_BEARING_EFFORTS = {0: 0.0, 90: 0.15, -90: 0.15, 180: 0.2, 30: 0.25, -30: 0.25}
_TURN_EFFORTS = {0: 0.0, 15: 0.3, -15: 0.3, 45: 0.3}
"""By degrees: of the board's middle from straight ahead, and of the board from square on to the arm."""
_LAST_RESORT = 2.0
"""More effort for a riser together with a bearing or a turn, so that it is tried only if nothing else works."""
_OFFSET_SWING = 0.1
"""rad: about what an arm's sideways offsets can add to its first joint's range."""
_MOST_LAST_RESORTS = 24
_BESIDE_BASE = 0.005
"""m. Nobody sets a board down closer to the base."""
_MOST_DISTANCES = 6
"""That are scored at one site, besides the nearest and the furthest."""
_MOST_SITES = 14
"""That are scored. Only those at which the board is within reach count."""
_MOST_UNLINKED = 3
"""Boards whose tilts do not link their places, before the search gives up: the arm's tilts are alike at the others."""
_CORNERS, _MIDDLES = [56, 63, 0, 7], [59, 3, 24, 31]
"""The squares that mostly decide, the far ones first."""


class ScoredFile(NamedTuple):
    """An arm file, and its score."""

    file: AnyWorkcellFile
    score: float


class TooShort(Unreachable):
    """The links would not clear the pieces, unless the fingers were longer by `lift`, m."""

    def __init__(self, lift: float) -> None:
        super().__init__("its wrist would not clear the pieces")
        self.lift = lift


class _Site(NamedTuple):
    """Everything about a board's place but its distance."""

    effort: float
    table_height: float
    level: float
    """z of the playing surface."""
    bearing: float
    yaw: float


@dataclass(frozen=True)
class PlacementSearch:
    """For a `file` whose board has only its size. The `arm` is that file's."""

    file: AnyWorkcellFile
    arm: Arm
    pieces: Sequence[PieceShape]
    ahead: float
    """The bearing that the arm faces, rad."""
    fixed: Fixed
    _nearest_by_site: dict[tuple[float, float, bool], float] = field(default_factory=dict)
    _ring_by_level: dict[float, np.ndarray] = field(default_factory=dict)
    """What `_nearest` and `_in_ring` have worked out."""

    def best(self) -> ScoredFile | None:
        """None if nowhere works. It raises `TooShort` if that is all that the first site within reach lacks."""
        candidates: list[ScoredFile] = []
        scored = last_resorts = 0
        for site in self._sites():
            # Finding the trays is slow, so it waits until no site that is left could score more.
            if found := self._best_completed(candidates, least=1 - site.effort):
                return found
            files = self._within_reach(site)
            last_resorts += files is not None and site.effort > _LAST_RESORT
            if files:
                scored += 1
                ranked = self._ranked(files, first=scored == 1)
                candidates += [ScoredFile(file, margin - site.effort) for margin, file in ranked]
            if scored == _MOST_SITES or last_resorts == _MOST_LAST_RESORTS or self._is_hopeless:
                break
        return self._best_completed(candidates, least=-np.inf)

    def nearest_miss(self) -> AnyWorkcellFile:
        """The board straight ahead at which the most squares work, with trays that may be out of reach."""
        if self._trays.unlinked:
            return self._trays.completed_anyhow(self._trays.unlinked[0])
        sites = [site for site in self._sites() if site.bearing == self._bearings()[0][1]]
        sites = [site for site in sites if site.yaw == sites[0].yaw]

        def merit(file: AnyWorkcellFile) -> int:
            check = self._trays.check(file)
            reached = check.layout.places[check.reachable(check.layout.places)]
            return int(len(reached) and check.best_outcomes(reached)["limit"].sum())

        distances = [0.0] if self.fixed.centre else [self._nearest(sites[-1]) + self._square * n for n in range(3)]
        file = max((self._at(site, distance) for site in sites[:1] + sites[1::2] for distance in distances), key=merit)
        return self._trays.completed_anyhow(file)

    def fault_of(self, miss: AnyWorkcellFile) -> str:
        """Why the `nearest_miss` does not work."""
        check = self._trays.check(miss)
        limits = [described(outcome) for outcome in check.best_outcomes(check.layout.places[:SQUARES])]
        if any(limits):
            return broken_limits(check.layout, limits)
        if TiltTable(check).always_has_a_stopover():
            return "it works every square, but has no room for the trays beside them"
        return "it works every square, but each tilt serves too few to pass a piece from near ones to far ones"

    @cached_property
    def _trays(self) -> TraySearch:
        return TraySearch(self.arm, self.pieces, self.fixed)

    @property
    def _is_hopeless(self) -> bool:
        return len(self._trays.unlinked) >= _MOST_UNLINKED

    @property
    def _square(self) -> float:
        return self.file.board.square

    @cached_property
    def _span(self) -> float:
        """More than the tool can get from the first joint, m."""
        links = self.arm.chain.links
        slides = (max(-self.arm.lower[link.motor], self.arm.upper[link.motor]) for link in links if link.prismatic)
        return float(sum(np.linalg.norm(link.fixed[:3, 3]) for link in links) + sum(slides))

    @cached_property
    def _widest_swing(self) -> float:
        """The angle about the first joint that the tool can cover, rad. Other joints may make it any."""
        arm = self.arm
        others_turning = np.abs(arm.geometric_jacobian(arm.posture)[-1, 1:-1]) > 0.99
        if arm.dof == 7 or others_turning.any() or any(link.prismatic for link in arm.chain.links):
            return np.inf
        return float(arm.upper[0] - arm.lower[0]) + _OFFSET_SWING

    def _sites(self) -> list[_Site]:
        """The easiest first."""
        sites = []
        for (rising, table, level), (swinging, bearing) in product(self._heights(), self._bearings()):
            for turning, yaw in self._yaws(bearing):
                effort = rising + swinging + turning + _LAST_RESORT * bool(rising and (swinging or turning))
                sites.append(_Site(effort, table, level, bearing, yaw))
        return sorted(sites)

    def _heights(self) -> list[tuple[float, float, float]]:
        """The effort, and z of the table and of the playing surface. Risers come in whole centimetres."""
        fixed, thickness = self.fixed, round(THICKNESS * self._square, 3)
        if fixed.centre:
            level = fixed.centre[2]
            table = min(level - thickness, self.arm.underside) if fixed.table_height is None else fixed.table_height
            return [(0.0, table, level)]
        step = max(round(self._span / 16, 2), 0.01)
        heights = []
        for count in range(-_RISER_STEPS if fixed.table_height is None else 0, _RISER_STEPS + 1):
            table = self.arm.underside + min(count, 0) * step if fixed.table_height is None else fixed.table_height
            effort = _RISER_EFFORT * bool(count) + _EFFORT_A_STEP * (abs(count) + (count > 0) / 2)
            heights.append((effort, round(table, 4), round(table + thickness + max(count, 0) * step, 4)))
        return heights

    def _bearings(self) -> list[tuple[float, float]]:
        if self.fixed.centre:
            x, y = self.fixed.centre[:2] - self.arm.axis
            return [(0.0, float(np.arctan2(y, x)))]
        return [(effort, self.ahead + np.radians(angle)) for angle, effort in _BEARING_EFFORTS.items()]

    def _yaws(self, bearing: float) -> list[tuple[float, float]]:
        """Square on, the arm sits at White's side."""
        if self.fixed.yaw is not None:
            return [(0.0, self.fixed.yaw)]
        return [(effort, float(bearing + np.radians(angle - 90))) for angle, effort in _TURN_EFFORTS.items()]

    def _in_ring(self, level: float, radii: Array) -> np.ndarray:
        """For each row of distances from the first joint, whether a piece may be carried between any two of them.

        It goes by points straight ahead. Two must share a tilt, or each share one with a third.
        """
        step = self._square / 2
        if level not in self._ring_by_level:
            straight_ahead = _Site(0.0, level - step, level, self.ahead, self.ahead - np.pi / 2)
            check = self._trays.check(self._at(straight_ahead, 0.0))
            ray = np.outer(np.arange(0, self._span + 2 * step, step), (np.cos(self.ahead), np.sin(self.ahead), 0))
            points = np.append(self.arm.axis, level) + ray
            reached = np.column_stack([check.reachable(points, tilt) for tilt in self.arm.tilts])
            tilts = reached[:-1] | reached[1:]
            share_a_tilt = tilts @ tilts.T
            self._ring_by_level[level] = share_a_tilt @ share_a_tilt
        linked = self._ring_by_level[level]
        steps = np.minimum(radii / step, len(linked) - 1).astype(int)
        return np.asarray(linked[steps[:, :, None], steps[:, None, :]].all(axis=(1, 2)))

    def _distances(self, site: _Site) -> Array:
        """Of the board's middle from the first joint, from as near to the base as it can be."""
        if self.fixed.centre:
            return np.zeros(1)
        step = max(round(self._square / 8, 3), 0.001)
        return np.arange(self._nearest(site), self._span - 3.5 * self._square, step)

    def _nearest(self, site: _Site) -> float:
        """In whole millimetres."""
        key = site.bearing, site.yaw, site.table_height < self.arm.underside
        if key not in self._nearest_by_site:
            layout, footprint = Layout(self._at(site, 0.0), self.pieces), self._footprint(site)
            outline, way = layout.outline(layout.board), np.array([np.cos(site.bearing), np.sin(site.bearing)])
            nearest = 4 * self._square
            while (lack := _BESIDE_BASE - gap_between(footprint, outline + nearest * way)) > 0:
                nearest = round(nearest + max(lack, 0.001), 3)
            self._nearest_by_site[key] = nearest
        return self._nearest_by_site[key]

    def _footprint(self, site: _Site) -> Array:
        """A riser is a block."""
        on_riser = site.table_height < self.arm.underside - 1e-4 and self.file.base_outline
        return rectangle_around(self.arm.footprint) if on_riser else self.arm.footprint

    def _at(self, site: _Site, distance: float) -> AnyWorkcellFile:
        x, y = self.arm.axis + distance * np.array([np.cos(site.bearing), np.sin(site.bearing)])
        centre = self.fixed.centre or rounded_point((x, y, site.level))
        board = BoardTable(self._square, centre, site.yaw, site.table_height, self.fixed.slot_pitch)
        outline = tuple(map(tuple, self._footprint(site).round(4).tolist())) if self.file.base_outline else ()
        return replace(self.file, board=board, trays=(), base_outline=outline)

    def _within_reach(self, site: _Site) -> list[AnyWorkcellFile] | None:
        """At a few of the distances at which the deciding squares can be reached. None if that needed no trying."""
        way, distances = np.array([np.cos(site.bearing), np.sin(site.bearing), 0.0]), self._distances(site)
        if len(distances) and not (self.fixed.centre or self.arm.chain.links[0].prismatic):
            distances = self._worth_trying(site, way[:2], distances)
        if not len(distances):
            return None
        check = self._trays.check(self._at(site, 0.0))
        for square in check.layout.places[_CORNERS + _MIDDLES]:
            if len(distances):
                distances = distances[check.reachable(square + np.outer(distances, way))]
        chosen = np.unique(np.linspace(0, len(distances) - 1, _MOST_DISTANCES + 2).round().astype(int))
        return [self._at(site, float(distances[index])) for index in chosen] if len(distances) else []

    def _worth_trying(self, site: _Site, way: Array, distances: Array) -> Array:
        """Those along `way` at which the board lies within the first joint's swing and the ring that the tool works."""
        cos, sin = np.cos(site.yaw), np.sin(site.yaw)
        edge = 3.5 * self._square * np.array(list(product((-1, 0, 1), repeat=2))) @ [[cos, sin], [-sin, cos]]
        points = (edge + distances[:, None, None] * way) @ (1, 1j)  # From the first joint, as complex numbers.
        in_swing = np.ptp(np.angle(points / complex(*way)), axis=1) < self._widest_swing
        if not in_swing.any():
            return distances[:0]
        return distances[in_swing][self._in_ring(site.level, abs(points[in_swing]))]

    def _ranked(self, files: list[AnyWorkcellFile], first: bool) -> list[tuple[float, AnyWorkcellFile]]:
        """Those whose deciding squares work, each with its least margin as a share of an ample one."""
        ranked, lifts = [], []
        for file in files:
            check = self._trays.check(file)
            squares = check.layout.places[_CORNERS + _MIDDLES]
            outcomes = check.best_outcomes(squares)
            if outcomes["limit"].min() == Limit.LINKS:
                lifts.append(outcomes["lift"].max())
            if outcomes["limit"].min() == Limit.NONE:
                reach = check.reach_margins(squares, 2 * self._square, 4).min() / (_AMPLE_REACH * self._square)
                torque, clearance = outcomes["torque"].min() / _AMPLE_TORQUE, outcomes["clearance"].min() / check.room
                # Where all three are ample, the reach still tells the distances apart.
                ranked.append((min(reach, torque, clearance, 1.0) + reach / 100, file))
        if first and lifts and not ranked:
            raise TooShort(float(np.median(lifts)))
        return ranked

    def _best_completed(self, candidates: list[ScoredFile], least: float) -> ScoredFile | None:
        """Of those with at least this score. Each that is tried is taken off the list."""
        candidates.sort(key=lambda each: each.score)
        while candidates and candidates[-1].score >= least and not self._is_hopeless:
            file, score = candidates.pop()
            if completed := self._trays.completed(file):
                return ScoredFile(completed, score)
        return None
