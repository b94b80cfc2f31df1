"""The teacher of `servo` control, whose actions are goals for position servos that lag, sag and stick."""

from math import hypot

import numpy as np

from chessarm_sim.envs.action_modes import ActionMode
from chessarm_sim.envs.servo_mode import ServoMode
from chessarm_sim.envs.teacher import Teacher, TeacherObservation
from chessarm_sim.episode.setup import Setup
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.pieces import PieceShape

# All were found by trial, on so101 and on a real one's twin, whose joints have five times the friction.
_NEAR = 0.01
"""rad from its aim at which a joint gets all its friction's torque. At 0.004 the twin fails 1 of 30 moves."""
_GAIN, _PUSH = 0.55, 0.12
"""The aim is this share of the way, and up to so many squares more. At a gain of 0.85, with longer steps up and
down, the twin hits a piece or the board in 5 of 20 moves."""
_ACROSS, _DOWN, _UP = 1.2, 0.3, 0.6
"""The furthest that it is from the tool, in squares. Divided by the servos' lag, these are the tool's speeds."""
_OVER_GOAL, _LET_GO, _SEATED = 0.1, 0.075, 0.07
"""In squares from the goal: a piece goes right down within the first, and is let go within the second and at a height
below the third. With less, goals that are a quarter of a degree off leave it hovering. Pressed on the board, it
jams."""


class ServoGoals:
    """Finds the goals at which the servos bring their joints to given values, from the data sheet and the model."""

    def __init__(self, setup: Setup) -> None:
        self._arm = arm = setup.arm
        self._model = setup.new_model()
        self._sheet = sheet = setup.hardware.sheet
        self.lowest = setup.layout.height + arm.gripper.drop + arm.jaws.tip
        """The height of the tool point at which the fingertips touch the board, m."""
        creeping = (sheet.servo_damping + sheet.viscous_friction) / sheet.servo_stiffness
        self.lag = float(np.max(sheet.servo_latency + creeping))
        """s by which a joint trails a goal that moves steadily."""

    def towards(self, wanted: Array, q: Array) -> Array:
        """goal = wanted + (weight + friction) / stiffness + dead band, for joints that are now at `q` (rad).

        Friction opposes the way from `q` to `wanted`, and the dead band is crossed in the sense of the whole torque.
        No goal is past a joint's range, and the sum is cut short where it would put the fingertips under the board.
        """
        sheet, arm = self._sheet, self._arm
        sense = np.clip((wanted - q) / _NEAR, -1, 1)
        weight = self._model.gravity(wanted)
        side = np.clip(weight / np.maximum(sheet.dry_friction, 1e-6) + sense, -1, 1)
        offset = (weight + sheet.dry_friction * sense) / sheet.servo_stiffness + sheet.servo_dead_band * side
        goals = np.clip(wanted + np.outer(np.linspace(1, 0, 5), offset), arm.lower, arm.upper)
        safe = arm.fk(goals)[:, 2] >= self.lowest
        return np.asarray(goals[safe.argmax() if safe.any() else -1])


class ServoTeacher(Teacher):
    """It aims as `Teacher` does, and sets the goals a short way from where the tool is towards that aim.

    It adds nothing to an earlier goal. So the encoders and the piece decide its action, and a policy needs no memory.
    """

    headroom, lined_up, level, funnel = 0.4, 0.11, 0.09, 0.4
    """About twice `Teacher`'s, since a joint on soft servos stops and starts a millimetre or two from its aim."""

    def __init__(self, setup: Setup, shape: PieceShape, goal: Array, dt: float) -> None:
        super().__init__(setup, shape, goal, dt)
        self._servos = ServoGoals(setup)

    def act(self, seen: TeacherObservation, mode: ActionMode) -> Array:
        assert isinstance(mode, ServoMode)
        arm, square = self._arm, self._layout.square
        at, to, closed = self._aim(seen, np.zeros(3))
        way = to - at
        way = _GAIN * way + _PUSH * square * np.tanh(way / (_PUSH * square))
        way[:2] /= max(1.0, np.hypot(*way[:2]) / (_ACROSS * square))
        way[2] = np.clip(way[2], -_DOWN * square, _UP * square)
        points = seen.tool + way * np.array([(1, 1, 1), (0, 0, 1), (1, 1, 0)])
        points[:, 2] = np.maximum(points[:, 2], self._servos.lowest + 1e-4)
        solutions = arm.solutions(np.vstack([points, arm.file.rest]), self._layout.tool_yaw)
        wanted = solutions[np.isfinite(solutions).all(axis=1).argmax()]  # The first that is within reach.
        return mode.units.row(self._servos.towards(wanted, seen.q), 0.0 if closed else arm.gripper.opening)

    def _deliver(self, seen: TeacherObservation, at: Array) -> tuple[Array, bool]:
        square = self._layout.square
        to, _ = super()._deliver(seen, at)
        apart = hypot(*(at - self._goal)[:2])
        to[2] = self._height(apart - _OVER_GOAL * square, self._goal[2], self._clear_height)
        return to, not (apart < _LET_GO * square and at[2] - self._goal[2] < _SEATED * square)
