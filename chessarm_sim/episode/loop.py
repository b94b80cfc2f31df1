"""The one step loop: sensors, controller, torque limits, physics."""

from collections.abc import Generator, Iterator, Sequence
from math import inf
from time import perf_counter
from typing import NamedTuple, TypeVar

import numpy as np

from chessarm_sim.control.protocol import Controller, State, Target
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.episode.trace import Trace, TraceRecorder
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import RobotFailure
from chessarm_sim.motion.reference import Reference
from chessarm_sim.numeric import Array, bound, lean_kernel, seconds_since
from chessarm_sim.physics.sensors import GripperSensors, JointSensors
from chessarm_sim.physics.world import World

_QUICKEST_COMPILING = 1e-3
"""s. A call that took less cannot have compiled a kernel, so its time needs no correction."""
_Result = TypeVar("_Result")
Stepping = Generator[TraceRecorder, None, _Result]
"""Work that pauses after each physics step, with what has been recorded of the reference so far."""


def complete(work: Stepping[_Result]) -> _Result:
    """Make all the steps of some work, and give its result."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


class Touch(NamedTuple):
    """A finger felt something on a guarded row."""

    row: int
    finger: int
    """1 for the first, −1 for the other."""


def targets_of(reference: Reference, dt: float) -> Iterator[Target]:
    """A reference as a controller gets it, in copies that it may overwrite."""
    # PyBullet's rate is the mean over the step before, so the wanted rate is taken half a step back too.
    motion = reference.q.copy(), reference.qd - reference.qdd * (dt / 2), reference.qdd.copy()
    return map(Target, *motion, reference.holding.tolist(), reference.grounded.tolist())


class Loop:
    """Each step is `ask`, then `advance`. `following` does that for a reference, and an environment for itself."""

    def __init__(
        self,
        world: World,
        encoders: JointSensors,
        watchers: Sequence[Watcher] = (),
        sheet: DriveParameters | None = None,
        gripper: GripperSensors | None = None,
    ) -> None:
        """Torques reach a servo through the data `sheet`: as the position τ/stiffness ahead of the encoder's.

        Without the `gripper`'s sensors, no touch stops a motion.
        """
        self.world = world
        self.state = State(world.t, *encoders.read())
        """What the sensors say now."""
        self.zeros: Array | None = None
        """Taken off each reading, once the robot has calibrated its encoders."""
        self.controller_seconds = 0.0
        self.pauses = True
        """Whether `following` yields after each step. Passing that up to a caller who only goes on costs 2 %."""
        self._reading = self.state.q
        self._encoders, self._gripper = encoders, gripper
        self._applied = np.zeros(world.arm.dof)
        stiffness = sheet.servo_stiffness if sheet else np.zeros(world.arm.dof)
        constants = world.robot.state, world.arm.torque_limits, stiffness, self._applied
        self._to_command = bound(_to_command, *constants, rest=(self._applied, self._reading))
        self._recording: TraceRecorder | None = None
        self._push_steps, self._push = range(0), np.zeros(3)
        self._watchers = watchers
        self._frames_due = [0.0] * len(watchers)
        self._next_frame = 0.0 if watchers else inf

    def schedule_push(self, force: Array, after: int, duration: float) -> None:
        """Push the forearm for `duration` seconds, starting `after` that many steps."""
        first = self.world.steps + after
        self._push_steps, self._push = range(first, first + max(round(duration / self.world.dt), 1)), force

    def ask(self, controller: Controller, state: State, target: Target) -> Array:
        """The controller's torques, or a `RobotFailure` that says what it did instead."""
        started = perf_counter()
        try:
            answer = controller.torque(state, target)
        except (Exception, SystemExit) as error:
            raise RobotFailure(f"the controller raised {type(error).__name__}: {error}") from error
        spent = perf_counter() - started
        self.controller_seconds += spent if spent < _QUICKEST_COMPILING else seconds_since(started)
        try:
            torque = np.ascontiguousarray(answer, float)
        except (TypeError, ValueError):
            raise RobotFailure(f"the controller returned a {type(answer).__name__}, not numbers") from None
        if torque.shape != self._applied.shape:
            got = "None" if answer is None else f"shape {np.shape(answer)}"
            raise RobotFailure(f"the controller returned {got}, not {len(self._applied)} torques")
        return torque

    def advance(self, torque: Array, opening: float) -> None:
        """One physics step, with the jaws told to go to `opening` (m), or to close if that is 0."""
        if not self._to_command(np.ascontiguousarray(torque, float), self._reading):
            if not np.isfinite(self.world.robot.state).all():
                raise RobotFailure("the arm's state is not finite")
            raise RobotFailure(f"the controller returned a torque that is not finite: {torque.tolist()}")
        self.send(self._applied, opening)

    def send(self, command: Array, opening: float) -> None:
        """Likewise, with the drives' own command: for a servo its goal, as its encoder would read there (rad)."""
        world, robot = self.world, self.world.robot
        if opening != robot.wanted_opening:
            robot.grip(opening)
        if world.steps in self._push_steps:
            robot.push_forearm(self._push)
        world.step(command)
        self._reading, qd = self._encoders.read()
        self.state = State(world.t, self._reading if self.zeros is None else self._reading - self.zeros, qd)

    def following(self, controller: Controller, reference: Reference) -> Stepping[Touch | None]:
        """Run to the reference's end, a guarded touch or a collision. However it ends, `take_trace` has its steps."""
        world, robot = self.world, self.world.robot
        self._recording = recording = TraceRecorder(robot, world.steps, world.dt, reference)
        openings = np.where(reference.closed, 0.0, reference.opening).tolist()
        guarded = reference.guarded.tolist()
        for row, target in enumerate(targets_of(reference, world.dt)):
            if world.steps >= self._next_frame:
                self._show_frames(reference.tool[row])
            recording.enter_state(row, self.state.q, self.state.qd)
            recording.target = target
            command = self.ask(controller, self.state, target)
            self.advance(command, openings[row])
            recording.enter_torques(row, command)
            recording.steps += 1
            if self.pauses:
                yield recording
            if guarded[row] and self._gripper and (finger := self._gripper.touched_finger()):
                return Touch(row, finger)
            if world.collision is not None:
                break
        return None

    def trace_so_far(self) -> Trace | None:
        """The steps that have been made on a reference and not yet taken, if there are any."""
        return self._recording.trace() if self._recording and self._recording.steps else None

    def take_trace(self) -> Trace | None:
        trace, self._recording = self.trace_so_far(), None
        return trace

    def _show_frames(self, wanted: Array) -> None:
        world = self.world
        tool = world.robot.tool_point
        for index, watcher in enumerate(self._watchers):
            while self._frames_due[index] <= world.steps:
                self._frames_due[index] += watcher.frame(world, tool, float(np.linalg.norm(tool - wanted))) / world.dt
        self._next_frame = min(self._frames_due)


@lean_kernel
def _to_command(state: Array, limits: Array, stiffness: Array, command: Array, torque: Array, q: Array) -> bool:
    """Clip the torques, and make those of servos positions. Returns whether they and the `state` are all finite."""
    finite = True
    for value in state:
        finite &= np.isfinite(value)
    for i in range(len(limits)):
        finite &= np.isfinite(torque[i])
        command[i] = min(max(torque[i], -limits[i]), limits[i])
        if stiffness[i]:
            command[i] = q[i] + command[i] / stiffness[i]
    return finite
