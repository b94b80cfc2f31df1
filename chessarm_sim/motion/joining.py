"""Checking a user's joint motion, and joining it to the planner's own, which keeps the tool pointing down."""

from typing import NamedTuple

import numpy as np

from chessarm_sim.errors import Unreachable
from chessarm_sim.motion.checks import check_collisions, slowed_to_limits
from chessarm_sim.motion.grasps import ToolAngles
from chessarm_sim.motion.limits import check_motion
from chessarm_sim.motion.paths import Line, sample_times
from chessarm_sim.motion.planner import Planner
from chessarm_sim.motion.reference import Phase, Reference
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.workcell import Workcell

_SAME_POSE = 1e-4
"""rad or m: joint values that were printed to four decimals are taken for the pose that they came from."""
_SPEED_SHARE = 0.2
"""Of its limit, the greatest mean speed of a joint on a joining line. A quintic's peak is 1.875 times that."""
_SHORTEST_LINE = 0.5
"""s."""


class Exit(NamedTuple):
    """The way from a pose to a tool point from which the planner can go on."""

    line: Reference | None
    tool: Array


class TrajectoryPlanner:
    """Leads the arm to a user's trajectories, and back to the planner's poses. It plans with empty, open jaws."""

    def __init__(self, workcell: Workcell, planner: Planner, dt: float) -> None:
        self._workcell, self._arm = workcell, workcell.arm
        self._planner = planner
        self._model = planner.model
        self._dt = dt
        self._exit: Reference | None = None
        """The line that is still to be followed from where the last trajectory ended to the planner's pose."""

    @property
    def q(self) -> Array:
        """Where the reference rests."""
        if self._exit is not None:
            return self._exit.q[0].copy()
        return self._arm.ik(self._planner.pose.tool, *self._planner.pose.angles)

    def plan(self, motion: tuple[Array, Array, Array], obstacles: Array) -> list[Reference]:
        """The references that go to the motion's start and then follow it. If it raises, nothing has changed."""
        q, qd, qdd = motion
        if breaches := check_motion(self._arm, np.arange(len(q)) * self._dt, q, qd, qdd, self._model):
            raise Unreachable(f"the trajectory is beyond the arm's limits: {breaches[0]}")
        # Inverse kinematics can leap, as where a turn passes behind the base, and the rates do not show that.
        for row, joint in np.argwhere(np.abs(np.diff(q, axis=0)) > 2 * self._arm.speed_limits * self._dt):
            raise Unreachable(f"on the trajectory, joint {joint + 1} would have to leap at t = {row * self._dt:.3f} s")
        reference = self._free(q, qd, qdd).then_resting(0, Phase.TRACK)
        starts_here = np.abs(q[0] - self.q).max() < _SAME_POSE
        try:
            self._check(reference, obstacles, starts_here)
        except Unreachable as error:
            raise Unreachable(f"on the trajectory, {error}") from None
        way_out = self._exit_from(q[-1], obstacles, "end")
        way_in = [] if starts_here else self._way_to(q[0], obstacles)
        self._exit = way_out.line
        self._planner.move_start(way_out.tool, ToolAngles.usual(self._workcell))
        return [*way_in, reference]

    def take_exit(self) -> list[Reference]:
        """What must be followed before the planner's next reference."""
        line, self._exit = self._exit, None
        return [] if line is None else [line]

    def _way_to(self, q: Array, obstacles: Array) -> list[Reference]:
        line, tool = self._exit_from(q, obstacles, "start")
        approach = self._planner.go_to(tool, obstacles)
        backwards = [] if line is None else [self._free(line.q[::-1], -line.qd[::-1], line.qdd[::-1])]
        return [*self.take_exit(), approach, *backwards]

    def _exit_from(self, q: Array, obstacles: Array, which: str) -> Exit:
        """By turning the tool down where it is, or else by way of the rest point."""
        for tool in (self._arm.fk(q), np.array(self._arm.file.rest)):
            try:
                return Exit(self._line(q, self._arm.ik(tool, self._workcell.layout.tool_yaw), obstacles), tool)
            except Unreachable as error:
                cause = error
        raise Unreachable(f"no straight line in joint space joins the trajectory's {which} to the rest pose: {cause}")

    def _line(self, start: Array, end: Array, obstacles: Array) -> Reference | None:
        if np.abs(end - start).max() < _SAME_POSE:
            return None
        duration = max(float((np.abs(end - start) / self._arm.speed_limits).max()) / _SPEED_SHARE, _SHORTEST_LINE)

        def line_for(slowdown: float) -> Reference:
            line = Line(start, end, slowdown * duration)
            return self._free(*line(sample_times(line.duration, self._dt)))

        line = slowed_to_limits(line_for, self._arm, self._model, self._dt)
        self._check(line, obstacles, starts_here=False)
        return line

    def _free(self, q: Array, qd: Array, qdd: Array) -> Reference:
        free = Reference.free(q, qd, qdd, self._arm.fk(q), self._planner.pose.opening)
        return free.then_resting(0, Phase.WITHDRAW)

    def _check(self, motion: Reference, obstacles: Array, starts_here: bool) -> None:
        """The jaws may still be around the last piece, which does not count while they move straight up from it."""
        rising = self._planner.rows_over_the_piece(motion.tool) if starts_here else 0
        if rising:
            others = self._planner.not_between_jaws(obstacles)
            check_collisions(self._workcell, motion.q[:rising], motion.opening[:rising], others)
        if rising < len(motion):
            check_collisions(self._workcell, motion.q[rising:], motion.opening[rising:], obstacles)
