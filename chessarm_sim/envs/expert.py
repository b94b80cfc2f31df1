"""The built-in planner and controller, as a source of actions. Asking it never changes the episode."""

from functools import cached_property

import numpy as np

from chessarm_sim.envs.action_modes import ActionMode, ResidualMode
from chessarm_sim.envs.reference_stream import ReferenceStream
from chessarm_sim.envs.servo_mode import ServoMode
from chessarm_sim.envs.servo_teacher import ServoGoals
from chessarm_sim.envs.set_points import SetPointMode
from chessarm_sim.episode.ideal_tracker import IdealTracker
from chessarm_sim.episode.pick_and_place import PickAndPlace
from chessarm_sim.numeric import Array
from chessarm_sim.physics.sensors import PieceSensor

_REPLAN_DISTANCE = 1.0
"""Squares from its own plan at which it plans again: far more than any error in following one."""


class Expert:
    """The source of `expert_action()`. It follows the action mode's `plan`, or else its own from where the tool is."""

    def __init__(self, mode: ActionMode, place: int, seed: int) -> None:
        self._mode, self._place = mode, place
        self._episode = episode = mode.episode
        self._sensor = PieceSensor(episode.world, episode.setup.scenario.piece_noise, np.random.default_rng((seed, 2)))
        self._following, self._controller = mode.plan, episode.controller
        self._asked_at: int | None = None
        self._answer = np.zeros(0)

    @property
    def just_asked(self) -> bool:
        return self._asked_at == self._episode.world.steps

    @cached_property
    def _servos(self) -> ServoGoals:
        return ServoGoals(self._episode.setup)

    def act(self) -> Array:
        """The action mode's action, and then the gripper's."""
        if not self.just_asked:
            steps = self._episode.world.steps
            if self._asked_at != steps - self._mode.substeps or self._has_strayed():
                self._replan()
            self._asked_at, self._answer = steps, self._decide()
        return self._answer

    def _decide(self) -> Array:
        plan, mode = self._following, self._mode
        loop, arm = self._episode.loop, self._episode.setup.arm
        assert plan is not None
        jaws = 1.0 if plan.closed else -1.0
        if isinstance(mode, ResidualMode):
            return np.append(np.zeros(arm.dof), jaws)
        if isinstance(mode, SetPointMode):
            ahead = 3 * mode.substeps // 2  # One step, and the half step by which the spline lags its set points.
            ahead += mode.smoother.steps if mode.smoother else 0
            return np.append(mode.action_for(plan.tool(ahead) - mode.point), jaws)
        if isinstance(mode, ServoMode):
            servos = self._servos
            wanted = plan.q(round(servos.lag / self._episode.world.dt))
            return mode.units.row(servos.towards(wanted, loop.state.q), 0.0 if plan.closed else arm.gripper.opening)
        torque = loop.ask(self._controller, loop.state, plan.target())
        if mode.plan is None:
            plan.advance(mode.substeps)
        return np.append(torque / arm.torque_limits, jaws)

    def _has_strayed(self) -> bool:
        if self._mode.plan is not None or self._following is None:
            return False
        distance = np.linalg.norm(self._following.tool() - self._tool())
        return bool(distance > _REPLAN_DISTANCE * self._episode.setup.layout.square)

    def _tool(self) -> Array:
        return self._episode.setup.arm.fk(self._episode.loop.state.q)

    def _replan(self) -> None:
        episode = self._episode
        if self._mode.default_rate is None:
            self._controller = episode.setup.new_controller(self._mode.substeps * episode.world.dt)
            episode.tell_payload(self._controller)
        if self._mode.plan is None:
            arm, world = episode.setup.arm, episode.world
            tracker = IdealTracker(self._sensor, world.layout.square)
            routine = PickAndPlace(episode.setup, episode.simulation, tracker, fixed_grasps=True)
            if world.steps and arm.reaches(self._tool()[None], world.layout.tool_yaw)[0]:
                routine.planner.move_start(self._tool())
            self._following = ReferenceStream(routine, self._place, world.dt, routine.grasped)
