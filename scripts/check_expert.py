"""How often `expert_action()` succeeds at `PickPlace`, with and without noise, and how often random actions do."""

import argparse
from itertools import product
from typing import Any

import gymnasium
import numpy as np

import chessarm_sim  # noqa: F401 - registers the environments


def failures(env: Any, noise: float | None, episodes: int) -> list[int]:
    """The seeds that fail with Gaussian `noise` on each of the expert's numbers, or with random actions for None."""
    failed = []
    for seed in range(episodes):
        env.reset(seed=seed)
        rng, shape, over = np.random.default_rng(seed), env.action_space.shape, False
        while not over:
            action = rng.uniform(-1, 1, shape) if noise is None else rng.normal(env.unwrapped.expert_action(), noise)
            *_, terminated, truncated, info = env.step(action)
            over = terminated or truncated or info["collided"]
        failed += [] if info["is_success"] else [seed]
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arms", nargs="+", default=["chess4"])
    parser.add_argument("--controls", nargs="+", default=["cartesian", "joint"])
    parser.add_argument("--noises", nargs="*", type=float, default=[0.0, 0.05])
    parser.add_argument("--episodes", type=int, default=200)
    parser.add_argument("--random", action="store_true", help="also try random actions")
    parser.add_argument("--randomize", action="store_true", help="with randomize=True")
    given = parser.parse_args()
    for arm, control in product(given.arms, given.controls):
        env = gymnasium.make("ChessArm/PickPlace-v0", arm=arm, control=control, randomize=given.randomize)
        for noise in given.noises + [None] * given.random:
            failed = failures(env, noise, given.episodes)
            policy = "random actions" if noise is None else f"noise {noise:g}"
            seeds = f" (not seeds {' '.join(map(str, failed))})" if 0 < len(failed) <= 20 else ""
            print(f"{arm}, {control}, {policy}: {given.episodes - len(failed)} of {given.episodes}{seeds}", flush=True)


if __name__ == "__main__":
    main()
