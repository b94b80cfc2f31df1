"""`ChessArm/PickPlace-v0`: one transfer on a crowded board, with a goal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from chessarm_sim.arguments import checked
from chessarm_sim.envs.base import Info, Step, box
from chessarm_sim.envs.compact_state import CompactState
from chessarm_sim.envs.servo_mode import ServoMode
from chessarm_sim.envs.servo_teacher import ServoTeacher
from chessarm_sim.envs.set_points import SetPointMode
from chessarm_sim.envs.teacher import Teacher, TeacherObservation
from chessarm_sim.envs.transfer_env import TransferEnv, clipped_vector
from chessarm_sim.episode.metrics import GOOD_PLACEMENT
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.physics.world import World

_REWARDS = ("sparse", "dense", "staged")
_FASTEST_PIECE = 10.0
"""m/s: the observation's bound, which is that of a fall of 5 m."""
_DISTANCE_SCALE = 4.0
"""Squares, in 1 − tanh(distance / scale). It is half the board, so that there is a slope all over it."""
_OVER = 0.5
"""Squares from the goal at which lowering begins to count: the edge of the goal's own square."""
_FOOT, _APART, _HELD = slice(0, 3), 3, 4
"""The columns of `_handling`."""


class PickPlaceEnv(TransferEnv):
    """Move one piece to the goal, where its foot should stand. A good transfer or a toppled piece ends the episode.

    Args:
        reward_type: "sparse", "dense" or "staged", as `compute_reward` defines them.
        time_limit: By default 8 s, about four times what the teacher takes; 16 s on late servos, as `so101` has.
    """

    task = "Move the piece to its square."
    _has_gripper = True
    time_limit = 8.0

    @checked
    def __init__(
        self, *args: Any, reward_type: str = "sparse", time_limit: float | None = None, **settings: Any
    ) -> None:
        super().__init__(*args, time_limit=time_limit, **settings)
        if time_limit is None and self.setup.hardware.sheet.shapes_goals:
            self.time_limit *= 2
        check_name("reward type", reward_type, _REWARDS)
        self.reward_type = reward_type
        point = (-self._span, self._span, 3)
        # Its foot, that from the tool, its orientation and velocity; then its grip and the other pieces' heights.
        piece = [point, point, (-1.0, 1.0, 4), (-_FASTEST_PIECE, _FASTEST_PIECE, 3), (0.0, 1.0, 2 + SQUARES)]
        self._vector = box(self._arm_bounds() + piece + (self._plan_bounds() if self._has_plan else []))
        self._goals = box([point])
        parts = {"observation": self._vector, "achieved_goal": self._goals, "desired_goal": box([point])}
        if self.control == "servo":
            self._layout.state = CompactState(self._vector, self.setup.arm.dof, self.setup.layout.square)
        self.observation_space = self._layout.space(spaces.Dict(dict(parts)))

    def step(self, action: ArrayLike) -> Step:
        before = _handling(self.episode.world) if self.reward_type == "staged" else None
        self._act(action)
        observation, info = self._observe(), self._info()
        if before is not None:
            info["handling"][0] = before
        reward = 0.0
        if info["settled"] or self.reward_type != "sparse":
            reward = float(self.compute_reward(observation["achieved_goal"], observation["desired_goal"], info))
        terminated = info["is_success"] or info["toppled"]
        return self._full_observation(observation), reward, terminated, not terminated and self._out_of_time, info

    def compute_reward(self, achieved_goal: ArrayLike, desired_goal: ArrayLike, info: Any = None) -> Any:
        """The reward for one pair of goals, or for each of a batch.

        Sparse: 1 within a tenth of a square of the goal, if `info` does not deny that the piece has `settled`.
        Dense: dt·(1 − tanh(distance / 4 squares)), plus `time_limit` times the sparse reward, so that finishing beats
        lingering. Neither is negative, so toppling a piece is never a way out.
        Staged: the step's change in `info["progress"]`, plus the sparse reward.

        Args:
            achieved_goal, desired_goal: Points of shape (..., 3), in metres in the base frame.
            info: The step's `info`, or one for each pair. Its `goal_error`, if any, is taken off their difference.

        Raises:
            BadInput: The reward is staged, and `info` is not that of a step.
        """
        offset = np.asarray(achieved_goal, dtype=float) - np.asarray(desired_goal, dtype=float)
        if self._goals_are_sensed and offset.size:
            offset = offset - _from_infos(info, "goal_error", np.zeros(3))
        squares = np.linalg.norm(offset, axis=-1) / self.setup.layout.square
        reward = 1.0 * ((squares < GOOD_PLACEMENT) & np.asarray(_from_infos(info, "settled", True), dtype=bool))
        if self.reward_type == "dense":
            return self.dt * (1 - np.tanh(squares / _DISTANCE_SCALE)) + self.time_limit * reward
        if self.reward_type == "staged" and reward.size:
            before_and_after = _from_infos(info, "handling", np.nan)
            if np.shape(before_and_after)[-2:] != (2, 5):
                raise BadInput("the staged reward needs each step's info: with HER, pass copy_info_dict=True")
            levels = self._progress(before_and_after, np.asarray(desired_goal, dtype=float)[..., None, :])
            return levels[..., 1] - levels[..., 0] + reward
        return reward

    def _progress(self, state: Array, goal: Array) -> Array:
        """How far a transfer has got, from 0 to 1: the potential whose rise is the staged reward.

        It is the mean of five shares, for rows of `_handling` and of goals. A piece on its goal has all five.
        """
        square, tallest = self.setup.layout.square, self.setup.workcell.tallest
        offset, apart, held = state[..., _FOOT] - goal, state[..., _APART], state[..., _HELD]
        away = np.hypot(offset[..., 0], offset[..., 1]) / square
        height = np.clip(offset[..., 2] / tallest, 0, 1)
        over = np.clip((_OVER - away) / (_OVER - GOOD_PLACEMENT), 0, 1)
        placed = over * (1 - height)
        reached = np.maximum(1 - np.tanh(apart / square / _DISTANCE_SCALE), held)
        lifted = np.maximum(held * height, over)
        carried = 1 - np.tanh(away / _DISTANCE_SCALE)
        return np.asarray(np.maximum([reached, held, lifted, carried, placed], placed).mean(axis=0))

    @property
    def _goals_are_sensed(self) -> bool:
        """If so, the observed goals are not the true ones, by which the reward is given."""
        return bool(self.setup.scenario.piece_noise or self.setup.scenario.board_error)

    def _info(self) -> Info:
        info = super()._info()
        if self._goals_are_sensed:
            world, target = self.episode.world, self._task_state.task.transfer.target
            true_offset = world.pieces.positions[world.active_piece] - world.layout.places[target]
            info["goal_error"] = self._measured_foot() - self._goal - true_offset
        if self.reward_type == "staged":
            now = _handling(self.episode.world)
            info |= {"handling": np.array([now, now]), "progress": float(self._progress(now, self._goal))}
        return info

    def _begin(self, seed: int, options: dict[str, Any], history: Sequence[Any]) -> None:
        super()._begin(seed, options, history)
        workcell, task = self.setup.workcell, self._task_state.task
        shape, goal = workcell.shapes[task.transfer.symbol], workcell.layout.places[task.transfer.target]
        teacher = ServoTeacher if self.control == "servo" else Teacher
        self._teacher = teacher(self.episode.setup, shape, goal, self.dt)
        self._goal = goal.astype(np.float32)
        heights = np.zeros(SQUARES)
        for place, symbol in task.position.items():
            if place < SQUARES and place != task.transfer.source:
                heights[place] = workcell.shapes[symbol].height / workcell.tallest
        grip = shape.grip_height / workcell.tallest, shape.grips.narrowest / workcell.arm.gripper.opening
        self._scene = np.concatenate([grip, heights])

    def _expert_action(self) -> Array:
        episode, mode = self.episode, self._task_state.mode
        if not isinstance(mode, SetPointMode | ServoMode):
            return super()._expert_action()
        q, gap = episode.loop.state.q, episode.simulation.gripper.opening
        orientation = episode.world.pieces.orientations[episode.world.active_piece]
        seen = TeacherObservation(q, self.setup.arm.fk(q), gap, self._measured_foot(), orientation)
        return self._teacher.act(seen, mode)

    def _measured_foot(self) -> Array:
        world = self.episode.world
        foot = world.pieces.positions[world.active_piece].copy()
        if noise := self.setup.scenario.piece_noise:  # Seeded by the step, so that looking changes nothing.
            foot[:2] += np.random.default_rng((self._seed, 3, world.steps)).normal(0, noise, 2)
        return foot

    def _observe(self) -> dict[str, Any]:
        world, state = self.episode.world, self._task_state
        values, tool = self._arm_values()
        orientation = world.pieces.orientations[world.active_piece]
        foot = self._measured_foot()
        values += [foot, foot - tool, orientation, world.pieces.velocity(world.active_piece)[0], self._scene]
        if state.mode.plan is not None:
            values += self._plan_values(state.mode.plan, tool)
        return {
            "observation": clipped_vector(values, self._vector),
            "achieved_goal": clipped_vector([foot], self._goals),
            "desired_goal": self._goal.copy(),
        }


def _handling(world: World) -> Array:
    """All that does not depend on the goal: the piece's foot, how far the pads are from it (m), and if both press."""
    foot, robot = world.pieces.positions[world.active_piece], world.robot
    grip_height = world.workcell.shapes[world.pieces.symbols[world.active_piece]].grip_height
    apart = np.linalg.norm(robot.tool_point - foot - (0, 0, grip_height + world.arm.gripper.drop))
    held = min(robot.finger_forces()) > 0 and world.active_piece in world.touching()
    return np.array([*foot, apart, held])


def _from_infos(info: Any, key: str, default: Any) -> Any:
    """Of one info, or of each in an array or a list of them."""
    if info is None or isinstance(info, Mapping):
        return np.asarray((info or {}).get(key, default))
    infos = np.asarray(info, dtype=object)
    values = np.array([_from_infos(each, key, default) for each in infos.flat])
    return values.reshape(infos.shape + values.shape[1:]) if infos.size else default
