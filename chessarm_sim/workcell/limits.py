"""Which limit an arm breaks at each place of a board, if any, and how much it has to spare.

At each place it must hold every kind of piece among the tallest and the widest, and lift it over them.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.pieces import PALM_ROOM, PieceShape
from chessarm_sim.workcell.proximity import clearances, obstacles_at

OFF_CENTRE = 0.1
"""In squares. A piece that was put down well may stand this far off, and must still be reached."""
_MOST_LOAD = 0.95
"""Of a torque limit, for holding still. With less to spare, no motion from there is slow enough."""
_UP = np.array([0.0, 0.0, 1.0])
_SHIFTS = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)])


class Limit(IntEnum):
    """In the order in which they are tested, so that a greater one is nearer to working."""

    REACH, RANGE, ITSELF, BASE, TABLE, TORQUE, LINKS, FINGERS, NONE = range(9)


_LIMITS = {
    Limit.REACH: "it cannot reach",
    Limit.RANGE: "joint {} would pass the end of its range",
    Limit.ITSELF: "it would touch itself or its riser",
    Limit.BASE: "its base would touch a piece",
    Limit.TABLE: "it would touch the board or the table",
    Limit.TORQUE: "joint {} lacks the torque to hold the arm up and move it",
    Limit.LINKS: "its wrist would not clear the pieces",
    Limit.FINGERS: "its fingers would not pass between the pieces",
    Limit.NONE: "",
}
OUTCOME = np.dtype([
    ("limit", int),
    ("joint", int),  # From 1, for a limit that is a joint's.
    ("torque", float),  # The least share of a joint's limit that is left.
    ("clearance", float),  # Between the arm and the other pieces, m.
    ("lift", float),  # How much longer fingers would have to be for the links to clear them, m.
])  # fmt: skip
"""Of trying one place."""


class PlaceMargins(NamedTuple):
    """What is to spare at each place, and nothing where it does not work."""

    reach: Array
    """How far the place could move, along x or y, and still be reached, m. It is measured up to two squares."""
    torque: Array
    """The least share of a joint's torque limit that is left, with the heaviest piece held still."""
    clearance: Array
    """The least between the arm and the other pieces, m."""
    tilt: Array
    """The least that the tool needs, rad."""
    limit: list[str]
    """Empty where it works."""


def reachable(arm: Arm, yaw: float, heights: Array, places: Array, tilt: float | None = None) -> np.ndarray:
    """For each of the (n, 3) `places`, whether one tilt and swivel bring the tool to all these heights over it.

    If a `tilt` is given, no other is tried.
    """
    reached = np.zeros(len(places), bool)
    for angles in (each for each in arm.tool_angles if tilt in (None, each[0])):
        if not (left := np.flatnonzero(~reached)).size:
            break
        points = places[left, None] + heights[:, None] * _UP
        reached[left] = arm.reaches(points.reshape(-1, 3), yaw, *angles).reshape(len(left), -1).all(axis=1)
    return reached


def tool_play(arm: Arm, q: Array, backlash: Array) -> float:
    """The tool's standard deviation near `q`, m, with each joint anywhere in its backlash."""
    levers = np.linalg.norm(arm.geometric_jacobian(q)[:3], axis=0)
    return float(np.linalg.norm(levers * backlash / np.sqrt(12)))


def headroom(arm: Arm, tallest: float) -> float:
    """What the links keep from the pieces, m: a share of the tallest, and twice the play of the arm's own drives."""
    backlash = arm.data_sheet.get("backlash", np.zeros(arm.dof))
    return (PALM_ROOM - 1) * tallest + 2 * tool_play(arm, arm.posture, backlash)


@dataclass(frozen=True)
class LimitCheck:
    """Tries an arm at places that are level with a `layout`'s board."""

    arm: Arm
    pieces: Sequence[PieceShape]
    layout: Layout

    @cached_property
    def room(self) -> float:
        return headroom(self.arm, max(piece.height for piece in self.pieces))

    def reachable(self, places: Array, tilt: float | None = None) -> np.ndarray:
        """At the lowest and the highest that the tool works at. It is quick, and tests the first two limits alone."""
        return reachable(self.arm, self.layout.tool_yaw, self.layout.work_heights[[-1, 0]], places, tilt)

    def outcomes(self, places: Array) -> np.ndarray:
        """An `OUTCOME` for each place and each of the arm's `tool_angles`."""
        obstacles = self._obstacles(places)
        return np.column_stack([self._tried(places, obstacles, *angles) for angles in self.arm.tool_angles])

    def best_outcomes(self, places: Array) -> np.ndarray:
        """For each place, the first `OUTCOME` that works, or else the one that comes nearest."""
        best, obstacles = np.zeros(len(places), OUTCOME), self._obstacles(places)
        for angles in self.arm.tool_angles:
            if not (left := np.flatnonzero(best["limit"] != Limit.NONE)).size:
                break
            old, new = best[left], self._tried(places[left], obstacles, *angles)
            better = (new["limit"] > old["limit"]) | ((new["limit"] == old["limit"]) & (new["lift"] < old["lift"]))
            best[left] = np.where(better, new, old)
        return best

    def reach_margins(self, places: Array, most: float, halvings: int) -> Array:
        """How far each place could move along x or y, up to `most`, by bisection."""
        margins = np.zeros(len(places))
        for step in most / 2 ** np.arange(halvings + 1):
            trying = margins < most
            moved = places[trying, None] + (margins[trying, None, None] + step) * _SHIFTS
            margins[trying] += step * self.reachable(moved.reshape(-1, 3)).reshape(-1, len(_SHIFTS)).all(axis=1)
        return margins

    def margins(self) -> PlaceMargins:
        """At all the layout's places."""
        places = self.layout.places
        outcomes = self.outcomes(places)
        first = outcomes["limit"].argmax(axis=1)
        best = outcomes[np.arange(len(places)), first]
        working = outcomes["limit"] == Limit.NONE
        return PlaceMargins(
            working.any(axis=1) * self.reach_margins(places, 2 * self.layout.square, 7),
            (working * outcomes["torque"]).max(axis=1),
            (working * outcomes["clearance"]).max(axis=1),
            np.array(self.arm.tool_angles)[first, 0],
            [described(each) for each in best],
        )

    def _tried(self, places: Array, obstacles: Array, tilt: float, swivel: float) -> np.ndarray:
        outcomes = np.zeros(len(places), OUTCOME)
        q = self._solutions(places, tilt, swivel)
        solved = np.isfinite(q).all(axis=(1, 2))
        beyond = np.nan_to_num(np.maximum(self.arm.lower - q, q - self.arm.upper)).max(axis=1)
        outcomes["limit"][solved] = Limit.RANGE
        outcomes["joint"] = beyond.argmax(axis=1) + 1
        if (inside := solved & (beyond.max(axis=1) <= 0)).any():
            outcomes[inside] = self._in_range(places[inside], q[inside], obstacles)
        return outcomes

    def _solutions(self, places: Array, tilt: float, swivel: float) -> Array:
        """(places, poses, dof): at each piece's grip, at the highest carry, and then off centre at three heights."""
        arm, (lowest, *_, highest) = self.arm, self.layout.work_heights
        heights = np.array([*(piece.grip_height + arm.gripper.drop for piece in self.pieces), highest])
        outwards = places - (*arm.axis, self.layout.height)
        shift = max(OFF_CENTRE * self.layout.square, self.room)
        outwards *= shift / (np.linalg.norm(outwards, axis=1, keepdims=True) + 1e-12)
        off_centre = [places + way * outwards + z * _UP for z, way in product((highest, lowest), (1, -1))]
        # A wrist that bulges may touch the base only on the way up.
        off_centre.append(places - outwards + np.median(self.layout.work_heights) * _UP)
        points = np.concatenate([places[:, None] + heights[:, None] * _UP, np.stack(off_centre, axis=1)], axis=1)
        q = arm.solver.solve(arm.poses(points.reshape(-1, 3), self.layout.tool_yaw, tilt, swivel))
        return q.reshape(len(places), -1, arm.dof)

    def _in_range(self, places: Array, q: Array, obstacles: Array) -> np.ndarray:
        """The other limits. Those that concern the other pieces are tried with the piece on its place's middle."""
        arm, geometry, layout = self.arm, geometry_of(self.arm), self.layout
        touches_itself = geometry.rows_touching_itself(geometry.joints(q.reshape(-1, arm.dof), arm.gripper.opening))
        poses = len(self.pieces) + 1
        q = q[:, :poses].reshape(-1, arm.dof)
        feet = np.repeat(places, poses, axis=0)
        passages = [piece.grips.widest(arm.has_wrist_roll).passage for piece in self.pieces]
        joints = geometry.joints(q, np.tile([*passages, arm.gripper.opening], len(places))[:, None])
        capsules = geometry.empty_capsules(len(q))
        geometry.place(joints, capsules)
        # A fixed jaw comes down beside the piece, so move the arm until the pads are evenly around it.
        pads = capsules[:, geometry.on_pads]
        aside = (feet - (pads["start"] + pads["end"]).mean(axis=1) / 2) * (1, 1, 0)
        for end in ("start", "end"):
            capsules[end] += aside[:, None]

        def gaps_and_lifts(part: Array) -> tuple[Array, Array]:
            return clearances(np.ascontiguousarray(part), feet, obstacles, self.room, layout.square / 2)

        base_gaps, _ = gaps_and_lifts(geometry.pedestal(joints))
        link_gaps, lifts = gaps_and_lifts(capsules[:, ~geometry.on_tips])
        tip_gaps, _ = gaps_and_lifts(capsules[:, geometry.on_tips])
        heaviest = arm.model.with_payload(max(piece.mass for piece in self.pieces))
        loads = np.abs(heaviest.inverse_dynamics(q, 0 * q, 0 * q)) + arm.data_sheet.get("dry_friction", 0.0)
        loads = loads.reshape(len(places), poses, -1).max(axis=1) / arm.torque_limits

        def worst(values: np.ndarray) -> np.ndarray:
            return np.asarray(values.reshape(len(places), -1).max(axis=1))

        to_riser = geometry.gaps_to_riser(capsules[:, geometry.on_last_links], layout.table_height)
        broken = {
            Limit.ITSELF: worst(touches_itself) | worst(to_riser < self.room),
            Limit.BASE: worst(base_gaps <= 0),
            Limit.TABLE: worst(layout.heights_of(capsules[:, ~geometry.on_tips]) < 0),
            Limit.TORQUE: worst(loads > _MOST_LOAD),
            Limit.LINKS: worst(lifts > 0),
            Limit.FINGERS: worst(tip_gaps <= 0),
        }
        outcomes = np.zeros(len(places), OUTCOME)
        outcomes["limit"] = np.select(list(broken.values()), list(broken), Limit.NONE)
        outcomes["joint"] = loads.argmax(axis=1) + 1
        outcomes["torque"] = 1 - worst(loads)
        outcomes["clearance"] = np.column_stack([base_gaps, link_gaps, tip_gaps]).reshape(len(places), -1).min(axis=1)
        outcomes["lift"] = worst(lifts)
        return outcomes

    def _obstacles(self, places: Array) -> Array:
        """The tallest piece and the widest, on these places and on all of the layout's."""
        points = np.vstack([self.layout.places, places])
        tallest = max(self.pieces, key=lambda piece: piece.height)
        widest = max(self.pieces, key=lambda piece: piece.column_radius)
        obstacles = np.repeat(obstacles_at([tallest, widest], points[:2], self.layout.height), len(points))
        obstacles["position"] = np.tile(points, (2, 1))
        return obstacles


def described(outcome: np.void) -> str:
    return _LIMITS[Limit(outcome["limit"])].format(outcome["joint"])


def broken_limits(layout: Layout, limits: Sequence[str]) -> str:
    """Each limit that is broken and where, from that of each place in turn. Empty if there is none."""
    places = defaultdict(list)
    for place, limit in enumerate(limits):
        if limit:
            places[limit].append(layout.place_name(place))
    squares = [layout.place_name(square) for square in range(SQUARES)]
    return "; ".join(f"at {'every square' if at == squares else ' '.join(at)}, {limit}" for limit, at in places.items())
