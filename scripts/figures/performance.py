"""The figures of docs/performance.md."""

import subprocess
from itertools import permutations
from pathlib import Path
from time import process_time
from timeit import timeit

import gymnasium
import numpy as np
import psutil

import chessarm_sim as cs
from chessarm_sim.workcell.workcell import load_workcell
from figures.games import all_masters
from figures.runs import Runs, script, table
from tests.render.helpers import against_rays, away_from_edges

_MARGIN = 1.2
_EARLIER = "faae4be"
"""The commit of release 0.2.0."""


def speed(runs: Runs) -> str:
    return script("bench_speed.py", runs.part(101, 105), "--only", "physics", "--peers", runs.keep / "peers")


def picture_speed(runs: Runs) -> str:
    return script("bench_speed.py", "--only", "pictures", "--peers", runs.keep / "peers")


def command_speed(runs: Runs) -> str:
    (earlier := runs.keep / _EARLIER).mkdir(exist_ok=True)
    files = subprocess.check_output(["git", "archive", _EARLIER], cwd=Path(__file__).parents[2])
    subprocess.run(["tar", "-xC", earlier], input=files, check=True)
    return script("bench_speed.py", "--only", "commands", "--earlier", earlier)


def ray_caster(runs: Runs) -> str:
    rows = []
    for arm in ("chess4", "panda", "so101"):
        workcell = load_workcell(arm)
        views = [against_rays(workcell, seed, (200, 150)) for seed in range(100, 110)]
        inner = np.array([away_from_edges(*view[2:]) for view in views])
        depth, labels, true_depth, true_labels = map(np.array, zip(*views, strict=True))
        wrong = labels != true_labels
        errors = np.nan_to_num(abs(depth - true_depth))[inner]
        counts = (f"{wrong[where].sum()} of {where.sum():,}" for where in (inner, ~inner))
        rows.append([f"`{arm}`", f"{1000 * errors.max():.4f}", *counts])
    return table(["", "greatest depth error away from edges (mm)", "other labels there", "at edges"], rows)


def reset_memory(runs: Runs) -> str:
    env, sizes = gymnasium.make("ChessArm/PickPlace-v0", cameras=["front", "wrist"], randomize=True), []
    for seed in range(1000):
        env.reset(seed=seed)
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    medians = ", ".join(f"{np.median(part):.0f}" for part in np.array_split(sizes, 5))
    return (
        f"Over 1,000 resets with two cameras and `randomize=True`, the median resident size in each fifth is {medians} "
        f"MB. It swings from one reset to the next, and its peak is {max(sizes):.0f} MB."
    )


def stepping(runs: Runs) -> str:
    moves = cs.play(dry_run=True).games[0].moves

    def by_steps() -> None:
        with cs.Robot() as robot:
            for move in moves:
                for step in robot.steps(move):
                    _ = step.t, step.state.q, step.target.q, step.torque

    seconds = [[timeit(way, timer=process_time, number=1) for way in (by_steps, cs.play)] for _ in range(8)]
    ratio = np.median([stepped / played for stepped, played in seconds[1:]])
    return (
        f"Stepping through the built-in game, with its log and reading each step, takes {ratio:.2f} times as long as "
        "`play` with no log. That is the median of seven turns of each in one process, in CPU time."
    )


def memory(runs: Runs) -> str:
    games, sizes = all_masters(runs)
    peaks = np.array([max(part) for part in np.array_split(sizes, len(games))])[1:]
    # The system may take back the pages of idle libraries, which would hide a leak from a comparison of the ends.
    rise = np.diff(peaks).clip(0).sum()
    return (
        f"One process that plays the {len(games)} master games on `chess4` has at most {max(sizes):.0f} MB resident, "
        f"and grows by {rise:.0f} MB in all after the first game."
    )


def convergence(runs: Runs) -> str:
    scenarios, usual = ["nominal", "heavy", "harsh"], cs.Physics()
    finer = cs.Physics(rate=2 * usual.rate, iterations=4 * usual.iterations, parking=False)
    coarse, fine = (runs.bench(None, scenarios, physics=each, seeds=2, transfers=3) for each in (usual, finer))
    both = {(row.controller, row.scenario): (row, fine[row.controller, row.scenario]) for row in coarse.results}
    orders = [
        worse[1].carry_mm.rms > better[1].carry_mm.rms
        for better, worse in permutations(both.values(), 2)
        if better[0].scenario == worse[0].scenario and worse[0].carry_mm.rms > _MARGIN * better[0].carry_mm.rms
    ]
    good = [finer.success_rate == 1 for row, finer in both.values() if row.success_rate == 1]
    rows = [
        [f"`{law}`, `{case}`"]
        + [f"{row.carry_mm.rms:.2g}" for row in pair]
        + [f"{row.placement_mm.mean:.2g}" for row in pair]
        for (law, case), pair in both.items()
        if law in ("pd", "observer")
    ]
    return (
        f"Of the {len(orders)} pairs of controllers whose RMS carry errors differ by more than a fifth, {sum(orders)} "
        f"keep their order. Of the {len(good)} rows with every transfer good, {sum(good)} stay so.\n\n"
        + table(["mm", "carry, default", "finer", "placement, default", "finer"], rows)
    )
