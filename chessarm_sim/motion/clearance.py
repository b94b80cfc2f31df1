"""How high the tool must be along a path, for the jaws and what they hold to clear the pieces."""

from collections.abc import Sequence
from math import hypot, sin, tan
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.motion.grasps import Grasp, finger_sections, jaw_offset
from chessarm_sim.motion.planar_path import PlanarPath
from chessarm_sim.motion.settings import Pace
from chessarm_sim.numeric import Array, kernel
from chessarm_sim.workcell.grips import Grip
from chessarm_sim.workcell.pieces import PieceShape
from chessarm_sim.workcell.proximity import clearances
from chessarm_sim.workcell.workcell import Workcell

_SAMPLES_A_SQUARE, _CHECKS_A_SQUARE = 40, 4
"""Along a path: of the fingers' cylinders, and of the links."""


class ToolCylinder(NamedTuple):
    """An upright cylinder that moves with the tool: its radius, and how far it reaches below the tool point, m."""

    radius: float
    depth: float


class Clearance:
    """Keeps the pace's room around each piece, and more for the `position_error` of pieces and the `tool_play`, m."""

    def __init__(self, workcell: Workcell, pace: Pace, position_error: float, tool_play: float) -> None:
        self._arm, self._layout = workcell.arm, workcell.layout
        self._tallest = workcell.tallest
        self._room_for_links = 2 * tool_play
        self.position_error = position_error
        self._margin = (pace.side_room + 1 / _SAMPLES_A_SQUARE) * self._layout.square + position_error + tool_play
        self._depth = self._arm.gripper.drop + pace.headroom * workcell.tallest + tool_play

    def around_jaws(self, opening: float, tilt: float) -> list[ToolCylinder]:
        """One for the fingers' ends, and one for any stouter part. Tilted, they lean over what is beside the tool."""
        arm = self._arm
        beside = opening / 2 + jaw_offset(arm, opening)
        radius = arm.jaws.outer_radius - (arm.gripper.opening - opening) / 2 + jaw_offset(arm, opening)
        cylinders = [ToolCylinder(radius, self._depth + arm.jaws.tip + arm.jaws.half_width * abs(sin(tilt)))]
        for depth, thickness, half_width, _ in finger_sections(arm, tilt)[1:].tolist():
            cylinders.append(ToolCylinder(hypot(beside + thickness, half_width), self._depth + depth))
        return [ToolCylinder(radius + self._tallest * abs(tan(tilt)), depth) for radius, depth in cylinders]

    def around_piece(self, piece: PieceShape, grip: Grip) -> ToolCylinder:
        return ToolCylinder(piece.foot_radius + hypot(grip.along, grip.across), self._depth + grip.height)

    def between_jaws(self, obstacles: Array, *points: Array) -> np.ndarray:
        """For each obstacle, whether the open jaws are around it when the tool is at one of these points."""
        opening = self._arm.gripper.opening
        reach = opening / 2 + 0.6 * jaw_offset(self._arm, opening)  # A fixed jaw holds the piece off to one side.
        distances = [np.hypot(*(obstacles["position"][:, :2] - point[:2]).T) for point in points]
        return np.asarray(np.minimum.reduce(distances) < reach)

    def tolerance(self, grasp: Grasp) -> float:
        """How far aside the tool may be while the piece's top is between the fingers, m."""
        return max(grasp.clearance - self.position_error, 0.0) / 2 + 1e-9

    def height_above(self, pose: Grasp, obstacles: Array) -> float:
        """The least height, from the tool's own upwards, at which the jaws are above the pieces in and beside them."""
        heights = pose.tool[2:].copy()
        for cylinder in self.around_jaws(pose.opening, pose.angles.tilt):
            _raise_over(heights, pose.tool[None], obstacles, *cylinder, 0.0)
        return float(heights[0])

    def heights_along(
        self, path: PlanarPath, start: Grasp, goal: Grasp, envelope: Sequence[ToolCylinder], obstacles: Array
    ) -> Array:
        """The least heights of the tool point, at even steps along the path."""
        distances = np.linspace(0, path.length, 2 + int(path.length / self._layout.square * _SAMPLES_A_SQUARE))
        points = path.points(distances)
        floor = self._layout.height + max(cylinder.depth for cylinder in envelope)
        heights = np.full(len(points), floor)
        straddled = self.between_jaws(obstacles, start.tool, goal.tool)
        for cylinder in envelope:
            _raise_over(heights, points, obstacles[straddled], *cylinder, self._margin)
        # A piece between the open jaws at either end need not be cleared while the tool is nearly over it.
        heights[(distances <= self.tolerance(start)) | (path.length - distances <= self.tolerance(goal))] = floor
        for cylinder in envelope:
            _raise_over(heights, points, obstacles[~straddled], *cylinder, self._margin)
        return heights

    def lift_for_links(self, path: PlanarPath, start: Grasp, goal: Grasp, height: float, obstacles: Array) -> float:
        """How much higher a crossing must be for every link above the fingers' ends to keep room for its play."""
        if not (self._room_for_links and len(obstacles)):
            return 0.0
        shares = np.linspace(0, 1, 2 + int(_CHECKS_A_SQUARE * path.length / self._layout.square))
        points = path.points(shares * path.length) + np.array([0, 0, height])
        angles = np.add(start.angles, np.outer(shares, np.subtract(goal.angles, start.angles)))
        opening = max(start.opening, goal.opening)
        return self._lift(np.hstack([points, angles]), opening, obstacles, self._room_for_links)

    def strikes_if_low(self, grasp: Grasp, obstacles: Array, by: float) -> bool:
        """Whether a link above the fingers' ends would touch a piece, were the tool lower `by` that much, m."""
        pose = np.append(grasp.tool - (0, 0, by), grasp.angles)
        return bool(len(obstacles)) and self._lift(pose[None], grasp.opening, obstacles, 0.0) > 0

    def _lift(self, poses: Array, opening: float, obstacles: Array, room: float) -> float:
        q = self._arm.solver.solve(poses)
        geometry, solved = geometry_of(self._arm), np.isfinite(q).all(axis=1)
        capsules = geometry.empty_capsules(int(solved.sum()))
        geometry.place(geometry.joints(q[solved], opening), capsules)
        links = np.ascontiguousarray(capsules[:, ~geometry.on_tips])
        no_feet = np.full((len(links), 3), np.inf)  # So no obstacle is left out as the piece that is being taken.
        _, lifts = clearances(links, no_feet, obstacles, room, 0.0)
        return float(lifts.max(initial=0))


@kernel
def _raise_over(heights: Array, points: Array, obstacles: Array, radius: float, depth: float, margin: float) -> None:
    """Raise the `heights` at `points`, until a `ToolCylinder` is above each foot and column within `margin` of it."""
    for obstacle in obstacles:
        x, y, z = obstacle.position
        for k, point in enumerate(points):
            squared_distance = (point[0] - x) ** 2 + (point[1] - y) ** 2
            if squared_distance < (radius + obstacle.foot_radius + margin) ** 2:
                heights[k] = max(heights[k], z + obstacle.foot_height + depth)
            if squared_distance < (radius + obstacle.column_radius + margin) ** 2:
                heights[k] = max(heights[k], z + obstacle.height + depth)
