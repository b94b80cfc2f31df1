"""Comparing controllers across scenarios, on the same motions and the same random draws."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import msgspec

from chessarm_sim.arms.arm import DEFAULT_ARM, Arm, load_arm
from chessarm_sim.bench.checkpoint import Checkpoint
from chessarm_sim.bench.jobs import Workers
from chessarm_sim.bench.scores import Benchmark, Row, pooled
from chessarm_sim.bench.trial import Trial, run_trial
from chessarm_sim.control.registry import CONTROLLERS, load_controller
from chessarm_sim.episode.scenario import SCENARIOS, load_scenario
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput, whole_number
from chessarm_sim.motion.style import Style
from chessarm_sim.physics.settings import Physics
from chessarm_sim.version import __version__


def benchmark(
    controllers: Any = None,
    scenarios: Any = None,
    *,
    seeds: int = 3,
    transfers: int = 8,
    seed: int = 0,
    arm: str | Path | Arm = DEFAULT_ARM,
    pace: str = "normal",
    physics: Physics | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | Path | None = None,
    fresh: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Benchmark:
    """Run each controller in each scenario, once for each of `seeds` seeds from `seed` up. None means all built in.

    A controller is a name, "FILE.py:CLASS" or a class; a scenario is a name or a TOML file. A run is the first
    `transfers` transfers of a seeded random game. Finished runs are kept in the folder `out`, and a later call
    resumes from them unless it is `fresh`. `progress` is told the runs done and their total.
    """
    first = whole_number("the seed", seed, 0)
    numbers = list(range(first, first + whole_number("the number of seeds", seeds, 1)))
    transfers, workers = whole_number("the number of transfers", transfers, 1), Workers(jobs, cluster)
    robot, style, physics = load_arm(arm), Style(pace), physics or Physics()
    laws = _by_name("controller", map(load_controller, _listed(controllers, CONTROLLERS)))
    cases = _by_name("scenario", map(load_scenario, _listed(scenarios, SCENARIOS)))
    setups = {(case, law): Setup(robot, laws[law], cases[case], style, physics) for case, law in product(cases, laws)}
    checkpoint = None
    if out is not None:
        described = {key: setup.describe() for key, setup in setups.items()}
        settings = {
            key: value for key, value in described[next(iter(setups))].items() if key in ("arm", "style", "physics")
        }
        settings["controllers"] = {law: each["controller"] for (_, law), each in described.items()}
        settings["scenarios"] = {case: each["scenario"] for (case, _), each in described.items()}
        settings |= {"seeds": numbers, "transfers": transfers, "version": __version__}
        checkpoint = Checkpoint(out, settings, fresh)

    runs = list(product(setups, numbers))
    tasks = ((repr((*key, number)), (setups[key], number, transfers)) for key, number in runs)
    trials: dict[tuple[str, str], list[Trial]] = {key: [] for key in setups}
    with closing(workers.run(run_trial, tasks, checkpoint)) as results:
        for done, ((key, _), result) in enumerate(zip(runs, results, strict=True), 1):
            trials[key].append(msgspec.convert(result, Trial))
            if progress:
                progress(done, len(runs))
    rows = [
        row
        for case in cases
        for row in _ranked([pooled(law, case, laws[law].gains, trials[case, law]) for law in laws])
    ]
    return Benchmark(not any(row.failure and not row.success_rate for row in rows), robot.name, pace, numbers, rows)


def _listed(given: Any, built_in: Iterable[str]) -> list[Any]:
    if given is None:
        return list(built_in)
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _by_name(what: str, things: Iterable[Any]) -> dict[str, Any]:
    """Two of one name, as from two files, are told apart by a number."""
    seen: Counter[str] = Counter()
    named = {}
    for thing in things:
        seen[thing.name] += 1
        named[thing.name if seen[thing.name] == 1 else f"{thing.name} ({seen[thing.name]})"] = thing
    if not named:
        raise BadInput(f"name at least one {what}")
    return named


def _ranked(rows: list[Row]) -> list[Row]:
    return [replace(row, rank=1 + sum(other.merit < row.merit for other in rows)) for row in rows]
