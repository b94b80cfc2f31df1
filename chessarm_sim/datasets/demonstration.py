"""One successful episode of the teacher."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chessarm_sim.envs.pick_place import PickPlaceEnv
from chessarm_sim.errors import RobotFailure

_TRIES = 20
"""A teacher that wins half of the time fails so often in a row once in a million episodes."""
_NEXT_TRY = 1_000_000
"""Added to the seed of an episode that failed. No dataset has that many episodes, so no seed is used twice."""
_NOISE_STREAM = 5  # Of an episode's seed. The environment has those before it.


@dataclass(frozen=True)
class Demonstration:
    """All that is needed to replay an episode."""

    seed: int
    """For `reset`."""
    task: str
    actions: NDArray[np.float32]
    """As they were carried out: with the noise, and clipped."""
    teacher_actions: NDArray[np.float32]
    rewards: NDArray[np.float32]
    seen: list[dict[str, Any]]
    """The observations, which have no pictures."""

    def observations(self, env: PickPlaceEnv) -> Iterator[dict[str, Any]]:
        """The one before each action, and the last. If `env` has cameras, it replays the episode for them."""
        space: Any = env.observation_space
        if "pixels" not in space.keys():  # noqa: SIM118 - `in` asks a space whether it holds a value
            yield from self.seen
            return
        yield env.reset(seed=self.seed)[0]
        for action in self.actions:
            observation, *_, info = env.step(action)
            yield observation
        if not info["is_success"]:
            raise RobotFailure(f"the episode of seed {self.seed} did not succeed again when it was replayed")


def demonstrate(env: PickPlaceEnv, first_seed: int, noise: float) -> Demonstration:
    """`env` needs no cameras, so a try that fails costs no pictures."""
    space: Any = env.action_space
    for seed in range(first_seed, first_seed + _TRIES * _NEXT_TRY, _NEXT_TRY):
        seen = [env.reset(seed=seed)[0]]
        rng = np.random.default_rng((seed, _NOISE_STREAM))
        steps, over = [], False
        while not over:
            teacher_action = env.expert_action()
            action = teacher_action + rng.normal(0, noise, teacher_action.shape)
            action = action.clip(space.low, space.high).astype(np.float32)
            observation, reward, terminated, truncated, info = env.step(action)
            steps.append((action, teacher_action, reward))
            seen.append(observation)
            over = terminated or truncated or info["collided"]
        if info["is_success"]:
            actions, teacher_actions, rewards = (np.array(each, np.float32) for each in zip(*steps, strict=True))
            return Demonstration(seed, env.task_description, actions, teacher_actions, rewards, seen)
    raise RobotFailure(
        f"the teacher failed {_TRIES} times running, from seed {first_seed}: lessen --noise, or ease the scenario"
    )
