"""The action modes whose action moves a set point, which the controller follows: `cartesian` and `joint`."""

from abc import abstractmethod
from functools import lru_cache
from math import exp, tau

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.control.protocol import Target
from chessarm_sim.envs.action_modes import ActionMode
from chessarm_sim.envs.reference_stream import ReferenceStream
from chessarm_sim.envs.smoothing import Smoother, smoothing_lag
from chessarm_sim.episode.episode import Episode
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.motion.planner import GROUNDED_BELOW
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.workcell import Workcell

TOOL_SPEED = 18.0
"""Squares a second along each axis, at a full action. It leaves room above the normal pace, which experts follow."""
_MOST_LEAD, _MOST_JOINT_LEAD = 3.0, 0.2
"""The set point stays this near the arm, so that it cannot run away from one that is stuck.

They are in squares, and in seconds at a joint's speed limit: each about what five full steps cover.
"""
_BANDWIDTH = tau
"""rad/s: the double pole with which a joint's set point follows its target. A higher one passes on more noise."""
_SPARE_ANGLE, _SPARE_SQUARES = 0.3, 2.0
"""Added to each end of the range that a hinge, or a slide, needs over the board, so that actions seldom saturate."""
_USED_RANGE, _LEAST_SHARE = 0.9, 0.3
"""Of that range, and of a move, in `action_for`. With no least share, one saturated joint would stall all."""
_SQUEEZES_ABOVE = 0.5
"""Halfway from mid-stroke to shut, so that noise on an action of 1 does not let go of the piece."""


class SetPointMode(ActionMode):
    """The controller follows the quadratic B-spline of the set points.

    So the reference has a continuous velocity, and is half a step behind.
    """

    default_rate = 25.0
    point: Array
    """Where the set point puts the tool, m."""
    last_step: Array
    """How far that moved in the last step, m."""
    held_back = np.zeros(3)
    """The way that smoothing for late servos has yet to pass on, m."""

    def __init__(self, episode: Episode, plan: ReferenceStream | None, substeps: int) -> None:
        super().__init__(episode, plan, substeps)
        self.point, self.last_step = episode.simulation.start.copy(), np.zeros(3)
        self._period = period = substeps * episode.world.dt
        self.stride = TOOL_SPEED * self._layout.square * period
        """A full step of the tool along an axis, m."""
        grip = episode.simulation.shapes[episode.world.active_piece].grip_height + self._arm.gripper.drop
        self._grounded_below = self._layout.height + grip + GROUNDED_BELOW * episode.setup.workcell.tallest
        self.smoother = None
        if lag := smoothing_lag(episode.setup.hardware.sheet):
            self.smoother = Smoother(lag, episode.world.dt, self._arm.ik(self.point, self._layout.tool_yaw))
        # Position, velocity and acceleration at each substep, and then the set point, from the set point before
        # and the last two steps. As in `targets_of`, the velocity is that of half a physics step earlier.
        u = np.arange(substeps) / substeps
        earlier, ones = u - 0.5 / substeps, np.ones(substeps)
        self._weights = np.zeros((3, substeps + 1, 3))
        positions, velocities, accelerations = self._weights
        positions[:-1] = np.column_stack([ones, -((1 - u) ** 2) / 2, u**2 / 2])
        velocities[:-1, 1:] = np.column_stack([1 - earlier, earlier]) / period
        accelerations[:-1, 1:] = np.array([-1, 1]) / period**2
        positions[-1] = 1, 0, 1

    @abstractmethod
    def action_for(self, step: Array) -> Array:
        """The action that moves `point` by `step` with the tool pointing down, or as far that way as one can."""

    def command(self, substep: int) -> Array:
        loop = self.episode.loop
        return loop.ask(self.episode.controller, loop.state, self._targets[substep])

    def _follow(self, q: Array, qd: Array, qdd: Array, heights: Array, closed: bool) -> None:
        if self.smoother:
            q, qd, qdd = self.smoother.motion(q[: self.substeps])
            points = self._arm.fk(q)
            heights, self.held_back = points[:, 2], self.point - self.last_step / 2 - points[-1]
        grounded = (heights < self._grounded_below).tolist()
        self._targets = [Target(q[k], qd[k], qdd[k], closed, closed and grounded[k]) for k in range(self.substeps)]


class CartesianMode(SetPointMode):
    """The action steps the tool's set point. A step out of reach is not taken."""

    @staticmethod
    def sizes(arm: Arm) -> tuple[int, int]:
        return 3, 6

    def action_for(self, step: Array) -> Array:
        return step / max(self.stride, *np.abs(step))

    def begin_step(self, action: Array, closed: bool) -> None:
        arm, step = self._arm, self.stride * action
        lowest = self._layout.height + arm.gripper.drop + 1.5 * arm.jaws.tip
        step[2] = max(step[2], lowest - self.point[2])
        lead = self.point - arm.fk(self.episode.loop.state.q)
        step[(np.abs(lead) > _MOST_LEAD * self._layout.square) & (lead * step > 0)] = 0.0
        poses = np.zeros((3, self.substeps + 1, 4))
        poses[0, :, 3] = self._layout.tool_yaw
        for attempt in (step, np.zeros(3)):
            poses[:, :, :3] = self._weights @ np.array([self.point, self.last_step, attempt])
            q, qd, qdd = arm.joint_motion(*poses)
            if ((q >= arm.lower) & (q <= arm.upper)).all():
                break
        else:  # Even the way between two good set points can cut through the hollow round the base.
            q, qd, qdd = np.tile(q[-1], (len(q), 1)), np.zeros_like(q), np.zeros_like(q)
        self.point, self.last_step = self.point + attempt, attempt
        self._follow(q, qd, qdd, poses[0, :, 2], closed)

    def observe(self, tool: Array) -> Array:
        lead = self.point - tool
        return np.concatenate([lead / (_MOST_LEAD * self._layout.square), self.last_step / self.stride])


class JointMode(SetPointMode):
    """The action is where each joint is to go, from −1 to 1 over its `working_range`.

    A target may jump, so the set point p follows it as a critically damped spring, within the speed limit:
    Δp = z²·Δp_before + (1 − z)²·(target − p), with z = exp(−ω·dt).
    """

    def __init__(self, episode: Episode, plan: ReferenceStream | None, substeps: int) -> None:
        super().__init__(episode, plan, substeps)
        arm, pole = self._arm, exp(-_BANDWIDTH * self._period)
        self._momentum, self._stiffness = pole**2, (1 - pole) ** 2
        low, high = working_range(episode.setup.workcell)
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        self._longest_step = arm.speed_limits * self._period
        self._most_lead = arm.speed_limits * _MOST_JOINT_LEAD
        self._q = self._start_q = arm.ik(episode.simulation.start, self._layout.tool_yaw)
        self._last_q_step = np.zeros(arm.dof)

    @staticmethod
    def sizes(arm: Arm) -> tuple[int, int]:
        return arm.dof, 2 * arm.dof

    def jaws(self, action: float) -> float:
        """A position, like the joints': from open at −1 to shut at 1. Nearly shut, they squeeze."""
        return 0.0 if action > _SQUEEZES_ABOVE else (1 - action) / 2 * self._arm.gripper.opening

    def action_for(self, step: Array) -> Array:
        wanted = self._arm.solutions((self.point + step)[None], self._layout.tool_yaw)[0]
        if not (np.abs(wanted - self._middle) < _USED_RANGE * self._half).all():  # Or NaN, far from the board.
            wanted = self._start_q
        move = (wanted - self._q) / max(1.0, *np.abs(wanted - self._q) / self._longest_step)
        staying = (self._q - self._momentum * self._last_q_step / self._stiffness - self._middle) / self._half
        moving = move / self._stiffness / self._half
        # Every joint makes the same share of its move, or the tool would leave its way. But none holds up the rest.
        room = np.maximum(1 - staying * np.sign(moving), 0.0) / np.maximum(np.abs(moving), 1e-12)
        return staying + max(min(1.0, *room), _LEAST_SHARE) * moving

    def begin_step(self, action: Array, closed: bool) -> None:
        arm, lead = self._arm, self._q - self.episode.loop.state.q
        step = self._momentum * self._last_q_step + self._stiffness * (self._middle + self._half * action - self._q)
        least, most = arm.lower - self._q, arm.upper - self._q
        step = step.clip(np.maximum(-self._longest_step, least), np.minimum(self._longest_step, most))
        step[(np.abs(lead) > self._most_lead) & (lead * step > 0)] = 0.0
        q, qd, qdd = self._weights @ np.array([self._q, self._last_q_step, step])
        points = arm.fk(q)
        self._q, self._last_q_step = self._q + step, step
        self.point, self.last_step = points[-1], points[-1] - self.point
        self._follow(q, qd, qdd, points[:, 2], closed)

    def observe(self, tool: Array) -> Array:
        lead = self._q - self.episode.loop.state.q
        return np.concatenate([lead / self._most_lead, self._last_q_step / self._longest_step])


@lru_cache(maxsize=8)
def working_range(workcell: Workcell) -> Array:
    """Each joint's least and greatest value with the tool at rest or at work over a square, and some to spare."""
    arm, layout = workcell.arm, workcell.layout
    low, high = (layout.places[:SQUARES] + np.array([0, 0, z]) for z in layout.work_heights[[0, -1]])
    q = arm.solutions(np.vstack([low, high, arm.file.rest]), layout.tool_yaw)
    spare = np.where(np.array(arm.joint_units()) == "m", _SPARE_SQUARES * layout.square, _SPARE_ANGLE)
    return np.array([np.nanmin(q, axis=0) - spare, np.nanmax(q, axis=0) + spare])
