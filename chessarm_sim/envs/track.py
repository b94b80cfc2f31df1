"""`ChessArm/Track-v0`: follow the planner's reference while carrying a piece of unknown mass."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.envs.base import Info, Step, box
from chessarm_sim.envs.reference_stream import ReferenceStream
from chessarm_sim.envs.tasks import Task
from chessarm_sim.envs.transfer_env import TransferEnv, clipped_vector
from chessarm_sim.motion.grasps import fixed_grasp
from chessarm_sim.numeric import Array

_HALF_REWARD, _LOST = 1 / 30, 1.0
"""Tracking errors, in squares. The first is 2 mm on a tournament board, about how far `pd` sags under a piece."""


class TrackEnv(TransferEnv):
    """Follow the planner's reference from a piece to its square, while the plan works the jaws.

    The reward is 1 / (1 + error / (square / 30)). The episode ends with the plan, a toppled piece or an error of a
    square. By default `scenario` is "mixed", and `time_limit` is 60 s.
    """

    task = "Follow the planned path."
    _has_gripper = False
    time_limit = 60.0  # The plan ends long before, even on a slow arm.

    def __init__(self, arm: Any = DEFAULT_ARM, scenario: Any = "mixed", *args: Any, **settings: Any) -> None:
        super().__init__(arm, scenario, *args, **settings)
        last_action = self._actions.low, self._actions.high, self._action_size
        self._vector = box([*self._arm_bounds(), *self._plan_bounds(), last_action])
        self.observation_space = self._layout.space(self._vector)

    def step(self, action: ArrayLike) -> Step:
        self._act(action)
        observation, info = self._full_observation(self._observe()), self._info()
        squares = info["tracking_mm"] / 1000 / self.setup.layout.square
        terminated = self._plan.done or info["toppled"] or squares > _LOST
        return observation, 1 / (1 + squares / _HALF_REWARD), terminated, not terminated and self._out_of_time, info

    @property
    def _plan(self) -> ReferenceStream:
        assert self._task_state.mode.plan is not None
        return self._task_state.mode.plan

    def _starting_point(self, task: Task) -> Array:
        """At the piece, or just above it if the piece or the arm may be off its mark."""
        workcell, scenario = self.setup.workcell, self.setup.scenario
        arm, layout = workcell.arm, workcell.layout
        at = layout.places[task.transfer.source]
        if scenario.offset or scenario.scatter or scenario.piece_noise:
            return at + np.array([0, 0, workcell.tallest + 2 * arm.jaws.tip + scenario.offset + arm.gripper.drop])
        seen = np.append(at[:2], layout.heading_of(task.transfer.symbol))
        grasp = fixed_grasp(workcell, workcell.shapes[task.transfer.symbol], seen)
        return grasp.centred(arm, grasp.opening).tool

    def _observe(self) -> NDArray[np.float32]:
        values, tool = self._arm_values()
        last_action = self._history[-1][0] if self._history else np.zeros(self._action_size)
        return clipped_vector([*values, *self._plan_values(self._plan, tool), last_action], self._vector)

    def _info(self) -> Info:
        world = self.episode.world
        reference, row = self._plan.now()
        return super()._info() | {
            "tracking_mm": 1000 * float(np.linalg.norm(world.robot.tool_point - reference.tool[row])),
            "holding": bool(reference.holding[row]),
            "piece_mass": world.pieces.masses[world.active_piece],
        }
