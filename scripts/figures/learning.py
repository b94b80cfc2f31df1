"""The figures of docs/environments.md and docs/learning.md."""

import json
from copy import deepcopy
from functools import partial
from timeit import repeat
from typing import Any

import gymnasium
import numpy as np

from figures.runs import Runs, script, table


def _wins(episodes: int, noise: float | None, **settings: Any) -> str:
    """With Gaussian `noise` on each of the expert's numbers, or with random actions for None."""
    env: Any = gymnasium.make("ChessArm/PickPlace-v0", **settings)
    wins = 0
    for seed in range(episodes):
        env.reset(seed=seed)
        rng, shape, over = np.random.default_rng(seed), env.action_space.shape, False
        while not over:
            action = rng.uniform(-1, 1, shape) if noise is None else rng.normal(env.unwrapped.expert_action(), noise)
            *_, terminated, truncated, info = env.step(action)
            over = terminated or truncated or info["collided"]
        wins += info["is_success"]
    return f"{wins} of {episodes}"


def teacher(runs: Runs) -> str:
    rows = [
        [f"`{arm}`", f"`{control}`", *(_wins(episodes, noise, arm=arm, control=control) for noise in (0.0, 0.05))]
        for arm, episodes in (("chess4", 200), ("panda", 100), ("so101", 100))
        for control in ("cartesian", "joint")
    ]
    return table(["arm", "`control`", "successes", "under noise of 0.05"], rows)


def experts(runs: Runs) -> str:
    controls = ("torque", "residual", "cartesian", "joint")
    rows = [[f"`{each}`", _wins(100, 0.0, control=each), _wins(30, None, control=each)] for each in controls]
    return table(["`control`", "`expert_action()`", "random actions"], rows)


def branching(runs: Runs) -> str:
    env: Any = gymnasium.make("ChessArm/PickPlace-v0", control="cartesian").unwrapped
    states, rows = {}, []
    env.reset(seed=0)
    for step in range(1, 51):
        env.step(env.expert_action())
        states[step] = env.get_state()
    for step in (1, 25, 50):
        restore, copy = partial(env.set_state, states[step]), lambda: deepcopy(env).close()
        rows.append([str(step), *(f"{1000 * min(repeat(each, number=1)):.0f}" for each in (restore, copy))])
    return table(["`cartesian` steps so far", "`set_state` (ms)", "`deepcopy` (ms)"], rows)


def imitation(runs: Runs) -> str:
    return script("train_imitation.py", "--curve")


def residual(runs: Runs) -> str:
    return script("train_residual.py")


def recording(runs: Runs) -> str:
    command = "record", "--episodes", 100, "--jobs", 2, "--out", runs.keep / "dataset", "--json"
    output, seconds, sizes = runs.watched("recording", *command)
    made, (first, *_, last) = json.loads(output.read_text()), (max(part) for part in np.array_split(sizes, 4))
    megabytes = sum(path.stat().st_size for path in (runs.keep / "dataset").rglob("*")) / 1e6
    return (
        f"`chessarm record --episodes {made['added']} --jobs 2`, with two cameras at 224 px, takes {seconds / 60:.1f} "
        f"minutes for {made['frames']:,} frames in {megabytes:.0f} MB. Its largest process holds at most "
        f"{first:.0f} MB in the first quarter, and {last:.0f} MB in the last."
    )
