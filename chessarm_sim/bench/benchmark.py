"""Comparing controllers across scenarios, on the same motions and the same random draws."""

import logging
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from chessarm_sim.bench.checkpoint import checkpoint_in, resumes_v0_board
from chessarm_sim.bench.jobs import Workers
from chessarm_sim.bench.options import BenchOptions
from chessarm_sim.bench.replay import replay_line, tuned_line
from chessarm_sim.bench.scores import Benchmark, Row, Tuning, pool_trials, ranked
from chessarm_sim.bench.sweep import Entrant, Sweep
from chessarm_sim.bench.trial import Trial
from chessarm_sim.bench.tuning import SEEDS, Options, TuningPlan, tune
from chessarm_sim.bench.varying import label, variations, varied
from chessarm_sim.control.registry import CONTROLLERS, load_controller
from chessarm_sim.episode.margins import check_margins
from chessarm_sim.episode.scenario import SCENARIOS, load_scenario
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput, whole_number
from chessarm_sim.files.writing import check_written
from chessarm_sim.keywords import takes
from chessarm_sim.motion.settings import MotionSettings
from chessarm_sim.vision.registry import load_sensor
from chessarm_sim.workcell.compatibility import fit_for
from chessarm_sim.workcell.workcell import load_workcell

# Silent unless the program collects logs, as pytest does: it prints them whole under a test that fails.
_LOGGER = logging.getLogger(__name__)
_LOGGER.addHandler(logging.NullHandler())
_NOT_TUNED = "is run as it is: it has no option to tune. A class names them in `ranges`, and any that you set is held"


class _Entry(NamedTuple):
    """A controller or a scenario, as the user gave it and as it was loaded."""

    given: Any
    loaded: Any


@takes(BenchOptions)
def benchmark(options: BenchOptions) -> Benchmark:
    """Run each controller in each scenario, on the same motions and the same random draws.

    A run is the first `transfers` transfers of a seeded random game, and each pair has `seeds` runs. Each flag of
    `chessarm bench` is a keyword here.

    Args:
        controllers: Names, "FILE.py:CLASS", classes, or instances, of which each run gets a copy. None
            means all the built-in ones.
        scenarios: Names, TOML files or `Scenario`s. None means all the built-in ones.
        vary: One key with the values to run each scenario with, in SI units, as in `{"motor_lag": [0, 0.02]}`.
        tune: First tune the options that each controller names in its `ranges`. One tuning serves all the scenarios.
        out: A folder that keeps the finished runs. A later call resumes from them, unless it is `fresh`.
        progress: Is called with the number of runs done, and their total.

    Returns:
        A `Benchmark`, with one `Row` for each controller in each scenario.

    Raises:
        BadInput: A name, file or setting cannot be used. If only the runs could not be kept, they were still made,
            and the error has the `result`.
        RobotFailure: The worker processes, or the cluster, were lost.
    """
    first = whole_number("the seed", options.seed, 0)
    numbers = list(range(first, first + whole_number("the number of seeds", options.seeds, 1)))
    transfers = whole_number("the number of transfers", options.transfers, 1)
    workers = Workers(options.jobs, options.cluster)
    laws = _by_name("controller", load_controller, _listed(options.controllers, CONTROLLERS))
    usual = SCENARIOS if options.vary is None else ["nominal"]
    scenarios = _by_name("scenario", load_scenario, _listed(options.scenarios, usual))
    # A case is a scenario with one of the varied values, and a law is a controller's name in the rows.
    changes = {label(name, change): (name, change) for name, change in product(scenarios, variations(options.vary))}
    cases = {case: varied(scenarios[name].loaded, change) for case, (name, change) in changes.items()}
    workcell = load_workcell(options.arm, options.pieces, board=options.board, v0=resumes_v0_board(options))
    fit = fit_for(workcell, options.model)
    motion, physics, sensor = MotionSettings(options.pace), options.chosen_physics(), load_sensor(options.sensor)
    setups = {
        (case, law): Setup(workcell, laws[law].loaded, cases[case], motion, physics, fit, sensor)
        for case, law in product(cases, laws)
    }
    plan = TuningPlan.of(options, {law: setup for (_, law), setup in setups.items()}, numbers)
    total = len(setups) * len(numbers)
    if plan:
        total += plan.most_runs * len(plan.ranges) * len(cases)
    checkpoint, notes = None, []
    tuned: dict[str, Options] = {}
    with ExitStack() as stack:
        if options.out is not None:
            settings = _settings(setups) | {"seeds": numbers, "transfers": transfers}
            settings |= {"tuning": asdict(plan)} if plan else {}
            factories = [law.loaded for law in laws.values()]
            checkpoint = stack.enter_context(checkpoint_in(options, settings, factories, sensor))
            notes = checkpoint.notes(None if plan else total)
        notes += [f"{law} {_NOT_TUNED}" for law in laws if plan and law not in plan.ranges]
        _warn(notes)
        unsaved = total - (len(checkpoint) if checkpoint else 0)
        sweep = Sweep(stack.enter_context(workers.kept(max(unsaved, 1))), checkpoint, options.progress, total)
        if plan:
            tuned, shortfalls = _tune_each(plan, setups, sweep)
            _warn(shortfalls)
            notes += shortfalls
        entrants = [Entrant(case, law, setup, tuned.get(law, {})) for (case, law), setup in setups.items()]
        for entrant in entrants:
            check_margins(entrant.setup)
        trials = dict(zip(setups, sweep.run(entrants, numbers, transfers), strict=True))
    rows = []
    for case, (name, change) in changes.items():
        scenario = cases[case] if change else scenarios[name].given
        unranked = []
        for each in (entrant for entrant in entrants if entrant.case == case):
            row = pool_trials(each.law, name, change, each.setup, trials[case, each.law])
            row = replace(row, tuned=each.tuned if plan else None)
            unranked.append(_explained(row, trials[case, each.law], options, laws[each.law].given, scenario))
        rows += ranked(unranked, [trials[case, law] for law in laws])
    given = {name: law.given for name, law in laws.items()}
    lines = {law: tuned_line(given[law], found) for law, found in tuned.items() if found}
    table = Benchmark(
        ok=not any(row.broken for row in rows),
        arm=workcell.arm.name,
        pace=options.pace,
        seeds=numbers,
        results=rows,
        notes=notes,
        sensor=sensor.name if sensor else None,
        given=given,
        tuning=Tuning(plan.budget, list(SEEDS), plan.max_torque_rate, lines) if plan else None,
    )
    check_written([] if checkpoint is None else checkpoint.failures, table)
    return table


def _tune_each(
    plan: TuningPlan, setups: dict[tuple[str, str], Setup], sweep: Sweep
) -> tuple[dict[str, Options], list[str]]:
    """Each controller's best options, and notes on those that fell short."""
    tuned, notes = {}, []
    for law, ranges in plan.ranges.items():
        entrants = [Entrant(case, law, setup, {}) for (case, name), setup in setups.items() if name == law]
        end = sweep.done + plan.most_runs * len(entrants)
        tuned[law], score = tune(ranges, partial(sweep.run_candidates, entrants), plan.budget, plan.max_torque_rate)
        sweep.advance_to(end)
        if not tuned[law]:
            notes.append(f"tuning found nothing better for {law} than its own options")
        if ends := [key for key, value in tuned[law].items() if value in (ranges[key].low, ranges[key].high)]:
            notes.append(f"tuning {law} reached an end of the range of {' and '.join(ends)}")
        if score.lost:
            notes.append(f"tuning found no options with which every transfer of {law} is good")
        elif score.excess_torque_rate:
            bound = f"{plan.max_torque_rate:g} N·m/s"
            notes.append(f"tuning found no options that keep {law} within {bound} and every transfer good")
    return tuned, notes


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=4)


def _settings(setups: dict[tuple[str, str], Setup]) -> dict[str, Any]:
    described = {key: setup.describe() for key, setup in setups.items()}
    settings = {
        key: value
        for key, value in described[next(iter(setups))].items()
        if key in ("arm", "urdf", "pieces", "model", "style", "physics")
    }
    settings["controllers"] = {law: each["controller"] for (_, law), each in described.items()}
    settings["scenarios"] = {case: each["scenario"] for (case, _), each in described.items()}
    return settings


def _listed(given: Any, built_in: Iterable[str]) -> list[Any]:
    if given is None:
        return list(built_in)
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _by_name(what: str, load: Callable[[Any], Any], things: Iterable[Any]) -> dict[str, _Entry]:
    """Two of one name, as from two files, are told apart by a number."""
    seen: Counter[str] = Counter()
    named = {}
    for given in things:
        loaded = load(given)
        seen[loaded.name] += 1
        named[loaded.name if seen[loaded.name] == 1 else f"{loaded.name} ({seen[loaded.name]})"] = _Entry(given, loaded)
    if not named:
        raise BadInput(f"name at least one {what}")
    return named


def _explained(row: Row, trials: list[Trial], options: BenchOptions, controller: object, scenario: object) -> Row:
    """With its first lost transfer, and the line that plays that again."""
    for trial in trials:
        if cause := trial.fault or trial.failure:
            plies = trial.fault.ply if trial.fault else 1
            replay = replay_line(options, controller, row.tuned or {}, scenario, trial.seed, plies)
            row = replace(row, fault=f"seed {trial.seed}, {cause}", replay=replay)
            _LOGGER.warning("%s in %s, %s\n%s", row.controller, row.case, row.fault, row.replay)
            break
    return row
