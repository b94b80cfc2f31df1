"""The figures of the teacher and the policy in docs/so101.md."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import chessarm_sim as cs
from chessarm_sim.arms.lerobot_units import LeRobotUnits
from figures.runs import Runs, table

_SEEDS = range(1000, 1100)
"""The teacher was tuned on seeds below 100."""


def _episodes(arm: str) -> tuple[list[float], float, float]:
    """The seconds of each success; and over all goals, the fingertips' least height and the least room to a stop."""
    env: Any = gymnasium.make("ChessArm/PickPlace-v0", arm=arm, control="servo").unwrapped
    seconds, goals, model = [], [], env.setup.arm
    units = LeRobotUnits(model)
    for seed in _SEEDS:
        env.reset(seed=seed)
        over = False
        while not over:
            action = env.expert_action()
            goals.append(units.joints_and_gap(action)[0])
            *_, terminated, truncated, info = env.step(action)
            over = terminated or truncated or info["collided"]
        if info["is_success"]:
            seconds.append(env.episode.world.t)
    lowest = model.fk(np.array(goals))[:, 2].min() - model.jaws.tip - model.gripper.drop - env.setup.layout.height
    return seconds, lowest, np.minimum(goals - model.lower, model.upper - goals).min()


def servo_teacher(runs: Runs) -> str:
    if not (twin := runs.keep / "twin.toml").exists():
        cs.identify(runs.inputs / "record-test", arm="so101", out=twin)
    rows = []
    for name, arm in ("`so101`", "so101"), ("a real arm's twin", str(twin)):
        seconds, lowest, room = _episodes(arm)
        cells = f"{len(seconds)} of {len(_SEEDS)}", f"{np.mean(seconds):.1f}", f"{1000 * lowest:.1f}"
        rows.append([name, *cells, f"{np.degrees(room):.1f}"])
    return table(
        ["arm", "successes", "s per move", "lowest goal over the board (mm)", "nearest goal to a stop (°)"], rows
    )


def lerobot_policy(runs: Runs) -> str:
    if not (score := runs.keep / "lerobot/score/eval_info.json").exists():
        path = f"{Path(os.environ['LEROBOT_PYTHON']).parent}{os.pathsep}{os.environ['PATH']}"
        script = Path(__file__).parents[1] / "train_lerobot"
        subprocess.run([script, runs.keep / "lerobot"], env=os.environ | {"PATH": path}, check=True)
    result = json.loads(score.read_text())["overall"]
    low, high = result["pc_success_ci95"]
    return (
        f"On `so101` the policy succeeds in {result['n_success']} of {result['n_episodes']} unseen episodes "
        f"(95 % interval: {low:.0f} to {high:.0f} %)."
    )
