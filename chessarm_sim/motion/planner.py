"""The pick-and-place planner, which joins a grasp, the motion to it and the jaws' closing into a reference."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from chessarm_sim.arms.sensing import PERFECT, Sensing
from chessarm_sim.dynamics.model import Model
from chessarm_sim.motion.clearance import Clearance
from chessarm_sim.motion.grasps import BestGrasps, FixedGrasps, Grasp, ToolAngles, fixed_grasp, jaw_offset
from chessarm_sim.motion.gripping import HingedJawMotion, ParallelJawMotion, holding_limits, squeeze_force
from chessarm_sim.motion.point_to_point import Load, PointToPoint
from chessarm_sim.motion.reference import Phase, Reference
from chessarm_sim.motion.settings import MotionSettings, reaction_time
from chessarm_sim.motion.timing import ToolLimits, step_count
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.grips import NO_GRIP, Grip
from chessarm_sim.workcell.limits import tool_play
from chessarm_sim.workcell.pieces import PieceShape
from chessarm_sim.workcell.workcell import Workcell

GROUNDED_BELOW = 0.03
"""In king heights: a piece that is lower than this counts as on the board."""
_RELEASE_HEIGHT = 0.0018
"""In king heights: a piece is let go this far above the board. Pressed on it, it would kick the light wrist aside."""
_BRAKING_TIME, _BRAKING_LATENCIES = 0.02, 3
"""s; and how many of its latencies a servo gets on top, since it cannot follow a stop that is shorter than those."""


class Planner:
    """Each method plans from `pose`, where the last plan ended, and raises `Unreachable` if a check fails.

    `obstacles` has a `proximity.OBSTACLE` for every piece that is not in the jaws. `rated_mass` is the most that a
    piece may weigh (kg) if that is not the set's own, and `position_error` how far off a piece may be seen (m).
    With `fixed_grasps` it keeps the usual angles and opens the jaws fully, as an environment's actions do.
    It moves no faster than the `model`'s drives and the `sensing` allow. Where it has the choice, it turns the palm
    away from a piece that it would strike if the tool were too low by `height_error` (m).
    """

    def __init__(
        self,
        workcell: Workcell,
        settings: MotionSettings,
        dt: float,
        rated_mass: float | None = None,
        position_error: float = 0.0,
        fixed_grasps: bool = False,
        model: Model | None = None,
        sensing: Sensing = PERFECT,
        height_error: float = 0.0,
    ) -> None:
        arm, layout = workcell.arm, workcell.layout
        self._workcell, self._arm, self._dt = workcell, arm, dt
        self._rated_mass = rated_mass
        self.model = model or arm.model
        self._model_with_payload = cache(self.model.with_payload)
        self._pace = pace = settings.parameters.allowing_for(reaction_time(self.model.drives, sensing))
        acceleration = pace.acceleration * layout.square
        self._limits = ToolLimits(acceleration, acceleration, pace.speed * layout.square)
        self.tool_play = tool_play(arm, arm.ik(arm.file.rest, layout.tool_yaw), self.model.drives.backlash)

        self._clearance = Clearance(workcell, pace, position_error, self.tool_play)
        is_risky = partial(self._clearance.strikes_if_low, by=height_error) if height_error else None
        self._grasps = FixedGrasps(workcell) if fixed_grasps else BestGrasps(workcell, self.tool_play, is_risky)
        self._motions = PointToPoint(workcell, settings, pace, self._clearance, dt)
        self._jaws = (ParallelJawMotion if arm.fingers.hinge is None else HingedJawMotion)(arm, pace, dt)
        self.pose = Grasp(np.array(arm.file.rest), ToolAngles.usual(workcell), 0.0, NO_GRIP, arm.gripper.opening, 0.0)

    def move_start(self, tool: Array, angles: ToolAngles | None = None) -> None:
        """Plan from this tool point next, and from these angles if they are given."""
        self.pose = replace(self.pose, tool=tool, angles=angles or self.pose.angles, clearance=0.0)

    def not_between_jaws(self, obstacles: Array) -> Array:
        return obstacles[~self._clearance.between_jaws(obstacles, self.pose.tool)]

    def rows_over_the_piece(self, tool: Array) -> int:
        """How many of these tool points, from the first, keep the open jaws around the piece that they have let go."""
        aside = np.hypot(*(tool[:, :2] - self.pose.tool[:2]).T)
        return int(np.logical_and.accumulate(aside <= self._clearance.tolerance(self.pose)).sum())

    def take_over(self, piece: PieceShape, seen: Array) -> None:
        """The jaws already hold the piece that is seen at (x, y, heading): suppose that they took it as planned."""
        grasp = fixed_grasp(self._workcell, piece, seen, self.pose.angles)
        self.pose = replace(self.pose, heading=grasp.heading, grip=grasp.centred(self._arm, grasp.grip.width).grip)

    def force_for(self, piece: PieceShape) -> float:
        """What each pad is to squeeze it with, N."""
        return squeeze_force(self._arm, self._rated_mass or piece.mass)

    def pick(self, piece: PieceShape, seen: Array, obstacles: Array, destination: Array) -> Reference:
        """Go to the piece at (x, y, heading), and close the jaws on it in a way that suits its destination."""
        others = obstacles[~self._clearance.between_jaws(obstacles, seen)]
        grasp = self._grasps.grasp(piece, seen, self.pose.angles, others, destination)
        load = self._empty(max(grasp.opening, self.pose.opening), grasp.angles)
        approach = self._motions.plan(self.pose, grasp.centred(self._arm, grasp.opening), load, obstacles)
        self.pose = grasp.centred(self._arm, grasp.grip.width)
        return self._jaws.close(approach, grasp)

    def carry(self, piece: PieceShape, tool: Array, yaw: float, obstacles: Array) -> Reference:
        """Take the piece that is in the jaws to a point above the others, and keep hold of it."""
        angles = self.pose.angles._replace(yaw=yaw, swivel=self._arm.swivels[0])
        goal = replace(self.pose, tool=tool, angles=angles, heading=self._arm.jaw_heading(tool, *angles), clearance=0.0)
        carry = self._motions.plan(self.pose, goal, self._holding(piece, goal.grip), obstacles)
        carry = carry.then_resting(step_count(self._pace.settle, self._dt), Phase.CARRY)
        carry.closed[:], carry.guarded[:] = True, False
        standing = self._workcell.layout.height + goal.grip.height + self._arm.gripper.drop
        carry.grounded[:] = carry.tool[:, 2] < standing + GROUNDED_BELOW * self._workcell.tallest
        self.pose = goal
        return carry

    def place(self, piece: PieceShape, grip: Grip, at: Array, obstacles: Array) -> Reference:
        """Carry the piece that is held by `grip` to (x, y), set it down, and open the jaws."""
        arm, king_height = self._arm, self._workcell.tallest
        centred_grip = replace(grip, along=grip.along + jaw_offset(arm, grip.width))
        release = self._grasps.release(centred_grip, at, self.pose, obstacles)
        release.tool[2] += _RELEASE_HEIGHT * king_height
        carry = self._motions.plan(self.pose, release.centred(arm, grip.width), self._holding(piece, grip), obstacles)
        carry = carry.then_resting(step_count(self._pace.settle, self._dt), Phase.CARRY)
        carry.closed[:] = True
        reference = carry.then(self._jaws.open(carry, release, self._grasps.leaving_gap(release)))
        reference.phase[len(carry) :] = Phase.RELEASE
        reference.guarded[:] = False
        reference.grounded[:] = reference.tool[:, 2] < release.tool[2] + GROUNDED_BELOW * king_height
        self.pose = release.centred(arm, release.opening)
        return reference

    def lift_clear(self, obstacles: Array) -> Reference:
        """Raise the open jaws above the pieces between and beside them."""
        tool = np.append(self.pose.tool[:2], self._clearance.height_above(self.pose, obstacles))
        return self._withdraw(tool, self.pose.angles, obstacles)

    def go_to_rest(self, obstacles: Array) -> Reference:
        return self.go_to(np.array(self._arm.file.rest), obstacles)

    def go_to(self, tool: Array, obstacles: Array) -> Reference:
        """With empty jaws, and at the usual angles."""
        return self._withdraw(tool, ToolAngles.usual(self._workcell), obstacles)

    def wait(self, duration: float, gripping: bool = False) -> Reference:
        """Stand still, with open jaws unless they are to go on `gripping`."""
        q = self._arm.ik(self.pose.tool, *self.pose.angles)[None]
        still = Reference.free(q, np.zeros_like(q), np.zeros_like(q), self.pose.tool[None], self.pose.opening)
        still.closed[:] = still.grounded[:] = gripping
        return still.then_resting(step_count(duration, self._dt) - 1, Phase.GRASP if gripping else Phase.WAIT)

    def brake(self, reference: Reference, row: int) -> Reference:
        """Come to rest from that row, at a constant deceleration."""
        duration = _BRAKING_TIME + _BRAKING_LATENCIES * float(self.model.drives.servo_latency.max())
        steps, rate = step_count(duration, self._dt), reference.qd[row]
        remaining = 1 - np.arange(steps + 1)[:, None] / steps
        q = reference.q[row] + rate * steps * self._dt * (1 - remaining**2) / 2
        qdd = -rate / (steps * self._dt) * (remaining > 0)
        braking = Reference.free(q, rate * remaining, qdd, self._arm.fk(q), self.pose.opening)
        self.move_start(braking.tool[-1])
        return braking.then_resting(0, Phase.WITHDRAW)

    def _withdraw(self, tool: Array, angles: ToolAngles, obstacles: Array) -> Reference:
        goal = replace(self.pose, tool=tool, angles=angles, clearance=0.0)
        reference = self._motions.plan(self.pose, goal, self._empty(goal.opening, angles), obstacles)
        reference.guarded[:] = False
        self.pose = goal
        return reference.then_resting(1, Phase.WITHDRAW)

    def _empty(self, opening: float, goal: ToolAngles) -> Load:
        tilt = max(self.pose.angles.tilt, goal.tilt, key=abs)
        return Load(self.model, opening, self._clearance.around_jaws(opening, tilt), self._limits)

    def _holding(self, piece: PieceShape, grip: Grip) -> Load:
        mass = self._rated_mass or piece.mass
        envelope = [
            *self._clearance.around_jaws(grip.width, self.pose.angles.tilt),
            self._clearance.around_piece(piece, grip),
        ]
        limits = holding_limits(self._arm, piece, grip, mass, self._limits)
        return Load(self._model_with_payload(mass), grip.width, envelope, limits)
