"""Learn a residual on `pd` for `ChessArm/Track-v0` with Stable-Baselines3, and test it on seeds that it has not seen.

It needs `pip install stable-baselines3`; a CPU build of PyTorch will do.
"""

import argparse
import sys
import time
from collections.abc import Callable

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import chessarm_sim  # noqa: F401 - registers the environments

UNSEEN_SEEDS = range(1_000_000, 1_000_100)


def make_env() -> gymnasium.Env:
    return gymnasium.make("ChessArm/Track-v0", control="residual", controller="pd", scenario="mixed")


def evaluate(policy: Callable[[np.ndarray], np.ndarray]) -> tuple[float, int]:
    """The RMS carry error in mm, and how many transfers were good."""
    env, errors, good = make_env(), [], 0
    for seed in UNSEEN_SEEDS:
        (observation, _), over = env.reset(seed=seed), False
        while not over:
            observation, _, over, _, info = env.step(policy(observation))
            errors += [info["tracking_mm"]] * info["holding"]
        good += info["is_success"]
    return float(np.sqrt(np.mean(np.square(errors)))), good


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    started = time.perf_counter()
    envs = VecNormalize(make_vec_env(make_env, 8, arguments.seed), gamma=0.9)
    # A short horizon, since an error answers a torque within a few steps; and little noise, since the wrist is light.
    settings = {
        "n_steps": 256,
        "batch_size": 256,
        "gamma": 0.9,
        "gae_lambda": 0.9,
        "policy_kwargs": {"log_std_init": -2.5},
    }
    agent = PPO("MlpPolicy", envs, seed=arguments.seed, device="cpu", **settings).learn(arguments.steps)
    print(f"Trained for {arguments.steps:,} steps in {(time.perf_counter() - started) / 60:.1f} minutes.")
    plain = evaluate(lambda _: np.zeros(envs.action_space.shape))
    learned = evaluate(lambda observation: agent.predict(envs.normalize_obs(observation), deterministic=True)[0])
    print("\n| | RMS carry error (mm) | good transfers |\n| --- | --- | --- |")
    for name, (error, good) in (("`pd`", plain), ("`pd` with the learned residual", learned)):
        print(f"| {name} | {error:.2f} | {good} of {len(UNSEEN_SEEDS)} |")
    sys.exit(learned[0] >= plain[0])


if __name__ == "__main__":
    main()
