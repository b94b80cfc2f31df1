"""A policy for `PickPlace` that remembers nothing, so it goes on from wherever the arm and the piece are."""

from cmath import phase, rect
from dataclasses import dataclass, replace
from math import atan2, hypot, sqrt

import numpy as np

from chessarm_sim.envs.action_modes import ActionMode
from chessarm_sim.envs.set_points import SetPointMode
from chessarm_sim.envs.smoothing import smoothing_lag
from chessarm_sim.episode.metrics import GOOD_PLACEMENT
from chessarm_sim.episode.setup import Setup
from chessarm_sim.motion.grasps import Grasp, fixed_grasp
from chessarm_sim.motion.settings import reaction_time
from chessarm_sim.numeric import Array
from chessarm_sim.physics.pieces import up_axes
from chessarm_sim.workcell.grips import Grip
from chessarm_sim.workcell.pieces import PieceShape

# All were found by trial. After the first two, they are in squares. On chess4, under joint control with noise of 0.05,
# a move takes 54 steps. A headroom, release height or funnel that is several times off adds at most 6.
_GAIN = 0.6
"""The share of an error that one step takes back. At 0.2 a move takes twice as long."""
_HEADROOM = 0.2
"""Kept above the tallest piece, in its heights."""
_LINED_UP, _LEVEL = 0.06, 0.05
"""How near the jaws must be to a grip before they close, across and in height; and a piece to its goal.

They are inside the tenth of a square of a good placement. At 0.015 across, 3 of 20 moves fail.
"""
_RELEASE_HEIGHT = 0.025
_MOST_HELD_BACK = 0.8
"""The way that the set point may make within the smoothing's lag, which is about how far that cuts a corner."""
_LATE_JOINTS_SHARE = 0.35
"""Of a late servo's speed limit. Near full stretch a short way takes a quick elbow, which would overshoot."""
_THICK_FINGER = 0.1
"""Fingers of this radius, as the SO-101's are, have no room to grip a piece beside its middle."""
_FUNNEL = 0.25
"""The way aside over which the wanted height goes from the lowest to the highest."""


@dataclass(frozen=True)
class TeacherObservation:
    """What changes in an observation, apart from the action mode's set point. In metres, in the base frame."""

    q: Array
    tool: Array
    opening: float
    foot: Array
    orientation: Array


class Teacher:
    """It steers the jaws to the piece, or the piece that is in them to the `goal`, by one law: up, across and down.

    Below, `at` is where the steered point will be once the arm has caught up, and `to` is where it should go now.
    Complex numbers are points of the board's plane.
    """

    headroom, lined_up, level, funnel = _HEADROOM, _LINED_UP, _LEVEL, _FUNNEL

    def __init__(self, setup: Setup, shape: PieceShape, goal: Array, dt: float) -> None:
        self._workcell, self._shape, self._goal = setup.workcell, shape, goal
        self._arm, self._layout = arm, layout = setup.arm, setup.layout
        reaction = reaction_time(setup.hardware.sheet, setup.hardware.sensing)
        pace = setup.motion.parameters.allowing_for(reaction)
        self._speed = pace.speed * layout.square * dt  # With a step as the unit of time.
        self._joint_steps: Array | None = None
        """The most that each joint may move in a step, if its servo is late."""
        if lag := smoothing_lag(setup.hardware.sheet):
            self._speed = min(self._speed, _MOST_HELD_BACK * layout.square / lag * dt)
            self._joint_steps = _LATE_JOINTS_SHARE * arm.speed_limits * dt
        self._acceleration = pace.acceleration * layout.square * dt**2
        self._gain = min(_GAIN, dt / max(reaction / 2, 0.06))
        self._gap_step = 2 * arm.gripper.speed * dt
        """How much the gap changes in a step, m."""
        self._headroom = self.headroom * setup.workcell.tallest
        self._clear_height = layout.height + setup.workcell.tallest + self._headroom
        self._board_bearing = rect(1.0, atan2(layout.centre[1], layout.centre[0]))

    def act(self, seen: TeacherObservation, mode: ActionMode) -> Array:
        """The action mode's action, and then the gripper's."""
        assert isinstance(mode, SetPointMode)
        # The way that the tool has yet to go. Sideways that is left to the controller: to chase a soft arm, or one
        # with backlash, would set it swinging.
        lead = np.append((mode.point - seen.tool)[:2], mode.last_step[2] / 2)
        at, to, closed = self._aim(seen, lead)
        at[2] += mode.held_back[2]
        return np.append(mode.action_for(self._step(at, to, mode)), 1.0 if closed else -1.0)

    def _aim(self, seen: TeacherObservation, lead: Array) -> tuple[Array, Array, bool]:
        """`at`, `to`, and whether to close the jaws. The tool has yet to move by `lead`."""
        pose = np.append(seen.foot[:2], 2 * atan2(seen.orientation[2], seen.orientation[3]))
        grasp = fixed_grasp(self._workcell, self._shape, pose)
        if grasp.grip.across and self._arm.jaws.shank_radius >= _THICK_FINGER * self._layout.square:
            # In its middle the piece may be wider than where that grip would have been.
            passage = self._shape.grips.widest(rolls=False).passage
            grasp = replace(grasp, grip=replace(grasp.grip, across=0.0, passage=passage))
        if self._holds(seen, grasp.grip):
            at = seen.foot + lead
            to, closed = self._deliver(seen, at)
        else:
            at = seen.tool + lead
            to, closed = self._fetch(seen, at, grasp)
        return at, to, closed

    def _holds(self, seen: TeacherObservation, grip: Grip) -> bool:
        """Whether the piece is in the jaws, judged from its place and their gap alone."""
        arm = self._arm
        x, y, z = seen.tool - seen.foot
        lifted = seen.foot[2] - self._layout.height > 2 * _RELEASE_HEIGHT * self._layout.square
        if lifted:
            return hypot(x, y) < arm.gripper.opening and seen.opening < arm.gripper.opening - self._gap_step / 2
        near = hypot(x, y) < arm.jaws.pad_width / 2 + grip.width and z - arm.gripper.drop < self._shape.height
        widest = grip.passage + min(self._gap_step / 2, (arm.gripper.opening - grip.passage) / 3)
        return bool(near and grip.width / 4 < seen.opening < widest)

    def _deliver(self, seen: TeacherObservation, at: Array) -> tuple[Array, bool]:
        """`to` for the piece's foot, and whether the jaws stay closed."""
        square = self._layout.square
        x, y, z = seen.foot - self._goal
        rim = self._shape.foot_radius * hypot(*up_axes(seen.orientation[None])[0, :2])  # It lands first, if it leans.
        apart = hypot(*(at - self._goal)[:2])
        to = self._goal + np.array([0, 0, rim + _RELEASE_HEIGHT * square / 3])
        to[2] = self._height(apart - self.lined_up * square, to[2], self._clear_height)
        if apart > square / 2:  # Rise from the middle of a square, where there is most room.
            to[:2] = self._once_above(at, to, self._layout.places[self._layout.nearest_place(at)], self._clear_height)
        return to, not (hypot(x, y) < self.lined_up * square and z - rim < _RELEASE_HEIGHT * square)

    def _fetch(self, seen: TeacherObservation, at: Array, grasp: Grasp) -> tuple[Array, bool]:
        """`to` for the tool, and whether to close the jaws."""
        arm, square = self._arm, self._layout.square
        grip, gap = grasp.grip, seen.opening
        done = hypot(*(seen.foot - self._goal)[:2]) < 0.9 * GOOD_PLACEMENT * square
        ajar = gap < arm.gripper.opening - self._gap_step / 4
        along, across = grip.along, grip.across
        if arm.fingers.hinge is not None:  # The tool point is on the fixed jaw: keep both evenly about the piece.
            next_gap = gap + ajar * (self._gap_step if done else -self._gap_step)
            along -= np.clip(next_gap, grip.width, arm.gripper.opening) / 2
        middle = complex(*seen.foot[:2]) + complex(along, across) * rect(1.0, grasp.heading)
        to = np.array([middle.real, middle.imag, grasp.tool[2]])
        apart = hypot(*(to - at)[:2])
        slack = square * (1 + ajar)  # Twice as much once the jaws move, so that they do not dither.
        if apart < self.lined_up * slack and abs(to[2] - at[2]) < self.level * slack:
            return to, not done and gap > grip.width / 4
        room = (arm.gripper.opening - grip.passage) / 2
        below = arm.jaws.tip + arm.gripper.drop
        clear = self._clear_height + below
        top = seen.foot[2] + self._shape.height + self._headroom + below
        to[2] = self._height(apart - room / 2, to[2], clear)
        if ajar and not done:  # The jaws open before they come down.
            to[2] = max(to[2], min(at[2], clear))
        if apart > room + arm.jaws.pad_width / 2:
            to[:2] = self._once_above(at, to, at, clear if apart > square / 2 else top)
        among_others = apart > square / 2 and at[2] < clear - self._headroom
        return to, bool(among_others and gap < grip.width / 4)

    def _height(self, aside: float, lowest: float, highest: float) -> float:
        """A funnel: the wanted height rises with the distance `aside` that is still to go."""
        return lowest + (highest - lowest) * min(max(aside / (self.funnel * self._layout.square), 0.0), 1.0)

    def _once_above(self, at: Array, to: Array, until_then: Array, height: float) -> Array:
        """The x and y to make for, which are those of `to` only within the headroom below `height`."""
        return (to if at[2] > height - 0.7 * self._headroom else until_then)[:2]

    def _step(self, at: Array, to: Array, mode: SetPointMode) -> Array:
        """Of the set point. Its radius and bearing change evenly, which keeps it clear of the arm's base."""
        start, end, point = (complex(*each[:2]) / self._board_bearing for each in (at, to, mode.point))
        last = complex(*mode.last_step[:2]) / self._board_bearing / rect(1.0, phase(point))
        level = self._limited(complex(abs(end) - abs(start), abs(start) * (phase(end) - phase(start))), last)
        following = rect(abs(point) + level.real, phase(point) + level.imag / max(abs(point), 1e-3))
        moved = self._board_bearing * (following - point)
        step = np.array([moved.real, moved.imag, self._limited(to[2] - at[2], mode.last_step[2]).real])
        steps = step * np.array([(1, 1, 1), (0, 0, 1), (1, 1, 0)])  # The first of these that stays within reach.
        step = steps[self._arm.reaches(mode.point + steps, self._layout.tool_yaw).argmax()]
        if self._joint_steps is not None:
            now, then = self._arm.solutions(mode.point + np.outer((0, 1), step), self._layout.tool_yaw)
            step /= max(np.nan_to_num(np.abs(then - now) / self._joint_steps).max(), 1.0)
        return np.asarray(step)

    def _limited(self, way: complex, last: complex) -> complex:
        """A step along `way`, within the pace's speed, and its acceleration both from the `last` and to a stop."""
        length, acceleration = max(abs(way), 1e-12), self._acceleration
        stopping = max(sqrt(2 * acceleration * length + acceleration**2) - acceleration, acceleration)
        speed = max((last * way.conjugate()).real / length, 0.0)
        return way / length * min(self._gain * length, stopping, speed + acceleration, self._speed)
