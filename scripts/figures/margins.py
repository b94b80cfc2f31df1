"""The figures of delay in docs/controllers.md. Their seeds are not those on which the defaults were chosen."""

import warnings

import chessarm_sim as cs
from chessarm_sim.bench.scores import Row
from chessarm_sim.control import DEFAULT_CONTROLLER, LAWS
from chessarm_sim.episode.margins import linear_loop_of
from chessarm_sim.episode.scenario import SCENARIOS
from chessarm_sim.robot.options import RobotOptions
from chessarm_sim.robot.setup import setup_of
from figures.runs import Runs, table

ARMS = "chess4", "panda"
DELAYS_MS = (*range(21), 0.7, 6.3, 13.5, 18.9)


def _good(rows: list[Row]) -> str:
    good = sum(round(row.success_rate * row.transfers) for row in rows)
    return f"{good} of {sum(row.transfers for row in rows)}"


def margins(runs: Runs) -> str:
    cases = {f"`{name}`": SCENARIOS[name] for name in ("nominal", "lag", "harsh", "real")}
    cases["`delay = 0.02`"] = cs.Scenario(delay=0.02)
    rows = []
    for law in LAWS:
        with warnings.catch_warnings(action="ignore"):
            loops = [linear_loop_of(setup_of(RobotOptions(controller=law, scenario=case))) for case in cases.values()]
        found = [loop.margins for loop in loops if loop]
        rows.append([f"`{law}`", *(f"{1000 * each.delay_s:.1f}, ×{each.gain:.1f}" for each in found)])
    return table(["controller", *cases], rows)


def delay_sweep(runs: Runs) -> str:
    rows, vary = [], {"delay": [each / 1000 for each in DELAYS_MS]}
    for arm in ARMS:
        for rate in 250, 500:
            options = {"arm": arm, "rate": rate, "vary": vary, "seed": 100 + rate, "seeds": 1, "transfers": 4}
            found = runs.bench(DEFAULT_CONTROLLER, "nominal", **options).results
            worst = max(row.carry_mm.rms for row in found), max(row.placement_mm.max for row in found)
            rows.append([f"`{arm}`", str(rate), _good(found), *(f"{value:.2g}" for value in worst)])
    return table(["arm", "rate (Hz)", "good transfers", "worst carry RMS (mm)", "worst placement (mm)"], rows)


def unknown_delay(runs: Runs) -> str:
    rows, options = [], {"vary": {"extra_delay": [0, 0.004]}, "seed": 100, "seeds": 4, "transfers": 5}
    cases = [(arm, DEFAULT_CONTROLLER, name) for arm in ARMS for name in ("nominal", "heavy", "harsh", "real")]
    for arm, law, name in [*cases, ("chess4", "pd", "heavy")]:
        found = runs.bench(law, name, arm=arm, **options).results
        cells = (cell for row in found for cell in (_good([row]), f"{row.carry_mm.rms:.2g}"))
        rows.append([f"`{arm}`", f"`{law}`", f"`{name}`", *cells])
    header = ["arm", "controller", "scenario", "good transfers", "carry RMS (mm)", "with 4 ms more: good", "carry RMS"]
    return table(header, rows)
