"""How often the expert, and random actions, succeed at `PickPlace` in each control mode."""

import argparse
from typing import Any

import gymnasium

import chessarm_sim  # noqa: F401 - registers the environments


def successes(control: str, expert: bool, episodes: int) -> int:
    env: Any = gymnasium.make("ChessArm/PickPlace-v0", control=control)
    env.action_space.seed(0)
    count = 0
    for seed in range(episodes):
        env.reset(seed=seed)
        over = False
        while not over:
            *_, terminated, truncated, info = env.step(
                env.unwrapped.expert_action() if expert else env.action_space.sample()
            )
            over = terminated or truncated
        count += info["is_success"]
    return count


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=500)
    episodes = parser.parse_args().episodes
    for control in ("torque", "residual", "cartesian"):
        by_expert, by_chance = successes(control, True, episodes), successes(control, False, episodes // 5)
        print(
            f"{control}: the expert {by_expert} of {episodes}, random actions {by_chance} of {episodes // 5}",
            flush=True,
        )
