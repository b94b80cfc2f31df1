"""One successful episode of the teacher."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chessarm_sim.envs.pick_place import PickPlaceEnv
from chessarm_sim.errors import RobotFailure

_TRIES = 20
_NEXT_TRY = 1_000_000
"""Added to the seed of an episode that failed. No dataset has that many episodes, so no seed is used twice."""
_NOISE_STREAM = 5


@dataclass(frozen=True)
class Demonstration:
    seed: int
    """For `reset`."""
    task: str
    actions: NDArray[np.float32]
    """As they were carried out: with the noise, and clipped."""
    advice: NDArray[np.float32]
    """The teacher's own."""
    rewards: NDArray[np.float32]

    def observations(self, env: PickPlaceEnv) -> Iterator[dict[str, Any]]:
        """From its replay: the one before each action, and the last."""
        yield env.reset(seed=self.seed)[0]
        for action in self.actions:
            seen, *_, info = env.step(action)
            yield seen
        if not info["is_success"]:
            raise RobotFailure(f"the episode of seed {self.seed} did not succeed again when it was replayed")


def demonstrate(env: PickPlaceEnv, first_seed: int, noise: float) -> Demonstration:
    """`env` needs no cameras, so a try that fails costs no pictures."""
    for seed in range(first_seed, first_seed + _TRIES * _NEXT_TRY, _NEXT_TRY):
        env.reset(seed=seed)
        rng, steps, over = np.random.default_rng((seed, _NOISE_STREAM)), [], False
        while not over:
            advice = env.expert_action()
            action = (advice + rng.normal(0, noise, advice.shape)).clip(-1, 1).astype(np.float32)
            _, reward, terminated, truncated, info = env.step(action)
            steps.append((action, advice, reward))
            over = terminated or truncated or info["collided"]
        if info["is_success"]:
            actions, advised, rewards = (np.array(each, np.float32) for each in zip(*steps, strict=True))
            return Demonstration(seed, env.task_description, actions, advised, rewards)
    raise RobotFailure(
        f"the teacher failed {_TRIES} times running, from seed {first_seed}: lessen --noise, or ease the scenario"
    )
