"""Choosing how to take hold of a piece and to let it go: the tool's point and angles, and how far the jaws open."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import copysign, cos, pi, sin, tan
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.fingers import PARALLEL_AT
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.motion.timing import turning_time
from chessarm_sim.numeric import Array, kernel
from chessarm_sim.workcell.grips import Grip
from chessarm_sim.workcell.pieces import PieceShape
from chessarm_sim.workcell.workcell import Workcell

_YAWS_TRIED = pi / 12 * np.arange(-6, 6)
"""From the usual yaw. Half a turn is all there is, since the jaws are alike."""
_OPENINGS_TRIED = 12
_AMPLE_CLEARANCE = 0.12
"""In squares: more clearance than this is no better."""
# The costs, here and in `_cost`, only rank the yaws. They are chosen weights, in the units of `Grip.cost`.
_NO_CLEARANCE_COST = 20.0
"""It outweighs the difference between any two grips that hold."""
_COST_A_SECOND = 0.6
_COST_OF_TILT = 2.0
"""For a radian."""
_COST_OF_RISK = 3.0
"""It outweighs any turn of the wrist, but not a poor grip."""


class ToolAngles(NamedTuple):
    """What decides the joints beside the tool's point, rad. `arms.solver` says what each is."""

    yaw: float
    tilt: float
    swivel: float

    @classmethod
    def usual(cls, workcell: Workcell) -> "ToolAngles":
        return cls(workcell.layout.tool_yaw, workcell.arm.tilts[0], workcell.arm.swivels[0])


@dataclass(frozen=True)
class Grasp:
    """The tool's pose at a piece, and the jaws' opening."""

    tool: Array
    angles: ToolAngles
    heading: float
    """The way that the first finger opens, rad about z."""
    grip: Grip
    opening: float
    """The gap between the pads while they come down or go up, m."""
    clearance: float
    """The least that is then left beside a finger, m."""

    def centred(self, arm: Arm, gap: float) -> "Grasp":
        """With the tool moved so that jaws with this gap are evenly around the piece."""
        offset = jaw_offset(arm, gap)
        tool = self.tool - offset * np.array([cos(self.heading), sin(self.heading), 0.0])
        return replace(self, tool=tool, grip=replace(self.grip, along=self.grip.along - offset))


def jaw_offset(arm: Arm, gap: float) -> float:
    """From the tool point to the middle of the jaws, m. Where one jaw is fixed, the tool point is on that jaw."""
    return 0.0 if arm.fingers.hinge is None else gap / 2


@lru_cache(maxsize=64)
def finger_sections(arm: Arm, tilt: float) -> Array:
    """A finger as seen from above, with a row for its end and one for any stouter part over that, m.

    Each row has how far its lowest point is below the middle of the pads, its thickness, its half width, and the radius
    of its corners.
    """
    gripper, jaws, stout = arm.gripper, arm.jaws, arm.fingers.stout
    thickness, rounding = jaws.outer_radius - gripper.opening / 2, 0.0
    if arm.fingers.hinge is not None:  # Its top leans out as it closes, and its shank is far stouter.
        thickness += PARALLEL_AT * (stout.rise if stout else gripper.finger_length) / 2
        rounding = jaws.shank_radius
    sections = [(jaws.tip, thickness, jaws.half_width, rounding)]
    if stout:
        sections.append((-stout.rise, stout.thickness, stout.half_width, min(stout.thickness / 2, stout.half_width)))
    c, s = cos(tilt), abs(sin(tilt))
    return np.array([(c * depth + s * half, thick, half / c, radius) for depth, thick, half, radius in sections])


def grasp_at(workcell: Workcell, grip: Grip, at: Array, angles: ToolAngles) -> Grasp:
    """With the jaws fully open, for a piece at (x, y) that is held by `grip`. Out of reach, it has no clearance."""
    arm, opening = workcell.arm, workcell.arm.gripper.opening
    tool = np.array([at[0], at[1], workcell.layout.height + grip.height + arm.gripper.drop])
    for _ in range(2):  # Without a wrist that rolls, the jaws' heading depends on where the tool is.
        heading = arm.jaw_heading(tool, *angles)
        if np.isnan(heading):
            return Grasp(tool, angles, 0.0, grip, opening, 0.0)
        c, s = cos(heading), sin(heading)
        tool[:2] = at[0] + c * grip.along - s * grip.across, at[1] + s * grip.along + c * grip.across
    return Grasp(tool, angles, heading, grip, opening, (opening - grip.passage) / 2)


def fixed_grasp(workcell: Workcell, piece: PieceShape, seen: Array, angles: ToolAngles | None = None) -> Grasp:
    """At these angles, or else the usual ones, and with the jaws fully open, for a piece seen at (x, y, heading)."""
    angles = angles or ToolAngles.usual(workcell)
    direction = np.nan_to_num(workcell.arm.jaw_heading(_tool_over(workcell, piece, seen), *angles) - seen[2])
    return grasp_at(workcell, piece.grips.at(float(direction)), seen, angles)


def _tool_over(workcell: Workcell, piece: PieceShape, at: Array) -> Array:
    return np.array([at[0], at[1], workcell.layout.height + piece.grip_height + workcell.arm.gripper.drop])


@dataclass(frozen=True)
class FixedGrasps:
    """Keeps the tool's angles and opens the jaws fully, which is all that an environment's actions can do."""

    workcell: Workcell

    def grasp(self, piece: PieceShape, seen: Array, now: ToolAngles, obstacles: Array, destination: Array) -> Grasp:
        """For a piece seen at (x, y, heading), which is not among the `obstacles`."""
        return fixed_grasp(self.workcell, piece, seen, now)

    def release(self, grip: Grip, at: Array, start: Grasp, obstacles: Array) -> Grasp:
        """For a piece that is carried from `start` to (x, y)."""
        return grasp_at(self.workcell, grip, at, start.angles)

    def leaving_gap(self, release: Grasp) -> float:
        """How far the jaws must have opened before the tool leaves, m."""
        return release.opening


class BestGrasps:
    """Opens the jaws as far as the neighbours allow. Among yaws or tilts, it weighs the grip, clearance and turn.

    `tool_play` is the tool's standard deviation from backlash, m. It shuns a grasp that `is_risky` among the obstacles.
    """

    def __init__(
        self, workcell: Workcell, tool_play: float, is_risky: Callable[[Grasp, Array], bool] | None = None
    ) -> None:
        self._is_risky = is_risky
        self._workcell, self._arm = workcell, workcell.arm
        self._tool_play = tool_play
        self._ample = _AMPLE_CLEARANCE * workcell.layout.square

    def grasp(self, piece: PieceShape, seen: Array, now: ToolAngles, obstacles: Array, destination: Array) -> Grasp:
        options = self._options(*(_tool_over(self._workcell, piece, at) for at in (seen, destination)))
        grasps = [self._narrowed(fixed_grasp(self._workcell, piece, seen, each), obstacles) for each in options]
        if len(grasps) == 1:
            return grasps[0]
        return min(grasps, key=lambda each: self._cost(each, now, destination, obstacles))

    def release(self, grip: Grip, at: Array, start: Grasp, obstacles: Array) -> Grasp:
        """At the tilt of the `start`; and at its yaw, unless the fingers have clearance only if the piece is turned."""
        angles = start.angles._replace(swivel=self._swivel_at(at, start.angles.tilt))
        kept = self._narrowed(grasp_at(self._workcell, grip, at, angles), obstacles)
        if not self._arm.has_wrist_roll or self._clearance_cost(kept.clearance) < _NO_CLEARANCE_COST:
            return kept
        options = (angles._replace(yaw=yaw) for yaw in self._feasible_yaws(start.tool, kept.tool))
        turned = [self._narrowed(grasp_at(self._workcell, grip, at, each), obstacles) for each in options]
        return min(
            [kept, *turned], key=lambda each: self._clearance_cost(each.clearance) + abs(each.angles.yaw - angles.yaw)
        )

    def leaving_gap(self, release: Grasp) -> float:
        return release.grip.passage

    def _options(self, start: Array, end: Array) -> list[ToolAngles]:
        """The angles at the `start` with which a piece can be carried upright to the `end`."""
        if self._arm.has_wrist_roll:
            return [ToolAngles(yaw, 0.0, self._swivel_at(start, 0.0)) for yaw in self._feasible_yaws(start, end)]
        tilts = self._workcell.tilt_table.common_tilts(self._place_under(start), self._place_under(end))
        yaw = self._workcell.layout.tool_yaw
        return [ToolAngles(yaw, tilt, self._swivel_at(start, tilt)) for tilt in tilts or self._arm.tilts[:1]]

    def _place_under(self, point: Array) -> int:
        layout = self._workcell.layout
        return layout.nearest_place(np.append(point[:2], layout.height))

    def _swivel_at(self, point: Array, tilt: float) -> float:
        if len(self._arm.swivels) == 1:
            return self._arm.swivels[0]
        return self._workcell.tilt_table.swivel(self._place_under(point), tilt)

    def _feasible_yaws(self, start: Array, end: Array) -> list[float]:
        way = start + np.linspace(0, 1, 5)[:, None] * (end - start)
        swivels = np.linspace(self._swivel_at(start, 0.0), self._swivel_at(end, 0.0), len(way))
        usual, geometry = self._workcell.layout.tool_yaw, geometry_of(self._arm)
        return [yaw for yaw in (usual + _YAWS_TRIED).tolist() if geometry.works(way, yaw, 0.0, swivels)] or [usual]

    def _cost(self, grasp: Grasp, now: ToolAngles, destination: Array, obstacles: Array) -> float:
        release = self.release(grasp.grip, destination, grasp, obstacles)
        crowding = self._clearance_cost(min(grasp.clearance, release.clearance))
        if self._clearance_cost(grasp.clearance) > _NO_CLEARANCE_COST:
            crowding += 3 * _NO_CLEARANCE_COST
        if self._is_risky and any(self._is_risky(each, obstacles) for each in (grasp, release)):
            crowding += _COST_OF_RISK
        # A tool with play shuns a grip at the pads' edge, where the rest of the piece passes close beside them.
        off_centre = 4 * _NO_CLEARANCE_COST * self._tool_play * abs(grasp.grip.across) / self._arm.jaws.pad_width**2
        yaw, tilt, _ = grasp.angles
        turning_piece = _NO_CLEARANCE_COST / 2 * (release.angles.yaw != yaw)
        turning_wrist = _COST_A_SECOND * turning_time(self._arm, abs(yaw - now.yaw) + abs(tilt - now.tilt))
        return grasp.grip.cost + crowding + off_centre + turning_piece + turning_wrist + _COST_OF_TILT * abs(tilt)

    def _clearance_cost(self, clearance: float) -> float:
        lack = max(1 - (clearance - self._tool_play) / self._ample, 0)
        return (2 + _NO_CLEARANCE_COST * self._tool_play / self._ample) * lack**2 + _NO_CLEARANCE_COST * (lack > 0.8)

    def _narrowed(self, grasp: Grasp, obstacles: Array) -> Grasp:
        if not grasp.clearance:  # It is out of reach, as the check of the motion will say.
            return grasp
        tilt, pads = grasp.angles.tilt, grasp.tool - (0, 0, self._arm.gripper.drop)
        x, y = grasp.tool[:2] - self._arm.axis
        slope = -tan(tilt) * copysign(1, y * cos(grasp.heading) - x * sin(grasp.heading))
        jaws = pads, grasp.heading, slope, finger_sections(self._arm, tilt)
        opening, clearance = _best_opening(*jaws, grasp.grip.passage, self._arm.gripper.opening, obstacles, self._ample)
        return replace(grasp, opening=opening, clearance=clearance)


@kernel
def _best_opening(
    pads: Array,
    heading: float,
    slope: float,
    sections: Array,
    least: float,
    most: float,
    obstacles: Array,
    ample: float,
) -> tuple[float, float]:
    """The widest opening with ample clearance outside the fingers, or else with as much as inside; and that clearance.

    Seen from above, each of the `finger_sections` is a rectangle with rounded corners. It leans across by `slope` for
    each metre up, and so covers a longer one by the time that it is above a piece.
    """
    c, s = np.cos(heading), np.sin(heading)
    best_opening, best_clearance = most, -np.inf
    for step in range(_OPENINGS_TRIED):
        opening = most - (most - least) * step / _OPENINGS_TRIED
        clearance = min((opening - least) / 2, ample)
        for other in obstacles:
            x, y, level = other.position[0] - pads[0], other.position[1] - pads[1], other.position[2] - pads[2]
            for section in range(len(sections)):
                depth, thickness, half_width, rounding = sections[section]
                overlap = level + other.height + depth
                if overlap > 0:
                    middle, half = slope * (overlap / 2 - depth), half_width + abs(slope) * overlap / 2
                    along = max(abs(c * x + s * y) - opening / 2 - thickness + rounding, 0.0)
                    across = max(abs(c * y - s * x - middle) - half + rounding, 0.0)
                    radius = other.foot_radius if -depth < level + other.foot_height else other.column_radius
                    clearance = min(clearance, np.hypot(along, across) - rounding - radius)
        if clearance > best_clearance:
            best_opening, best_clearance = opening, clearance
    return best_opening, best_clearance
