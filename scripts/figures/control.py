"""The figures of docs/benchmark.md, docs/controllers.md and docs/identify.md."""

import shutil
from math import isnan
from typing import Any

import chessarm_sim as cs
from chessarm_sim.bench.ranking import ties
from chessarm_sim.bench.report import write_benchmark
from chessarm_sim.control import LAWS
from chessarm_sim.control.registry import load_controller
from figures.runs import GAME_HEADER, Runs, game_cells, table

STIFF = "pd@kp=12000@kd=150"


def _carry(row: Any) -> str:
    error = "–" if isnan(row.carry_mm.rms) else f"{row.carry_mm.rms:#.2g}".rstrip(".")
    return error + f" ({int(100 * row.success_rate)} %)" * (row.success_rate < 1)


def ranking(runs: Runs) -> str:
    found = runs.bench(tuple(LAWS), None, seeds=3, transfers=4)
    laws = sorted(LAWS, key=lambda law: found[law, "harsh"].carry_mm.rms)
    rows = [[f"`{case}`", *(_carry(found[law, case]) for law in laws)] for case in found.scenarios]
    weighed, (pid, pd) = found["adaptive", "mixed"].weighing_error_g, (found[law, "offset"] for law in ("pid", "pd"))
    return (
        f"{table(['', *(f'`{law}`' for law in laws)], rows)}\n\n"
        f"In `mixed`, `adaptive` weighs every piece within {weighed:.1f} g. In `offset`, `pid` arrives at the pieces "
        f"{pid.arrival_rms_mm:.2g} mm off, and `pd` {pd.arrival_rms_mm:.1g} mm."
    )


def _options(row: Any, keys: Any) -> str:
    return ", ".join(f"{key} {row.settings[key]:g}" for key in keys)


def tuned_ranking(runs: Runs) -> str:
    tuned = runs.bench(tuple(LAWS), "real", seeds=10, transfers=4, tune=True, tune_budget=20)
    plain = runs.bench(tuple(LAWS), "real", seeds=10, transfers=4)
    rows = []
    for row in tuned.ranking("real"):
        before, interval = plain[row.controller, "real"], row.confidence.carry_mm
        keys = load_controller(row.controller).ranges
        carry = f"{_carry(row)} ({interval.low:#.2g} to {interval.high:#.2g})"
        after = _options(row, keys), carry, f"{row.torque_rate_rms:.0f}"
        untuned = _options(before, keys), _carry(before), f"{before.torque_rate_rms:.0f}"
        rows.append([f"`{row.controller}`", *after, *untuned, f"{before.carry_mm.rms / row.carry_mm.rms:.1f}"])
    header = ["law", "tuned", "carry (95 % interval)", "torque rate", "untuned", "carry", "torque rate", "ratio"]
    shared = _options(tuned.results[0], ("kalman_drift", "kalman_bandwidth"))
    return f"{table(header, rows)}\n\nAll had the same filter ({shared}). {ties(tuned, 'real')}"


def long_runs(runs: Runs) -> str:
    rows = []
    for arm, law, scenario, transfers in (
        ("chess4", "observer", "lag", 100),
        ("chess4", STIFF, "mixed", 10),
        ("chess4", STIFF, "lag", 10),
        ("chess4", f"{STIFF}@drive_compensation=losses", "lag", 10),
        ("chess4", "observer", "real", 100),
        ("panda", "observer", "real", 100),
    ):
        seeds = 11 if transfers == 100 else 10  # A random game may end in mate before its hundredth transfer.
        (row,) = runs.bench(law, scenario, arm=arm, seeds=seeds, transfers=transfers).results
        good = f"{round(row.success_rate * row.transfers):,} of {row.transfers:,}"
        errors = ("–" if isnan(value) else f"{value:.2g}" for value in (row.carry_mm.rms, row.placement_mm.mean))
        rows.append([f"`{arm}`", f"`{law}`", f"`{scenario}`", good, *errors])
    return table(["arm", "controller", "scenario", "good transfers", "carry RMS (mm)", "placement mean (mm)"], rows)


def games_on_real_drives(runs: Runs) -> str:
    rows = [
        [f"`--pace fast --scenario {name}`", *game_cells(runs.games(161, 200, pace="fast", scenario=name))]
        for name in ("real", "harsh")
    ]
    return table(["the last games of `masters.pgn`", *GAME_HEADER], rows)


def estimators(runs: Runs) -> str:
    found = runs.bench(["pd", "pd@estimator=differences"], "noise", seeds=5, transfers=12).results
    rows = [[f"`{row.controller}`", f"{row.tracking_mm.rms:.2f}", f"{row.torque_rate_rms:.1f}"] for row in found]
    return table(["in `noise`", "tracking RMS (mm)", "torque rate RMS (N·m/s)"], rows)


def lag_sweep(runs: Runs) -> str:
    laws, lags = ("observer", "adaptive", "robust", "pd", STIFF), (0, 0.01, 0.02, 0.04, 0.08)
    write_benchmark(runs.bench(laws, "nominal", vary={"motor_lag": lags}, seeds=6, transfers=2), runs.keep)
    shutil.copy(runs.keep / "carry.png", runs.docs / "images" / "lag.png")
    return "![Each law's carry error against the drives' lag](images/lag.png)"


def fit_in_control(runs: Runs) -> str:
    rows, runs_of = [], {"seeds": 3, "transfers": 10}
    for arm, grams in (("chess4", 5), ("chess4", None), ("panda", None)):
        scenario = cs.Scenario("worn", grams and grams / 1000, link_error=0.3, coulomb=0.02, viscous=0.02)
        fit = cs.identify(arm=arm, scenario=scenario)
        without, fitted = (
            runs.bench("pd", [scenario], arm=arm, model=model, **runs_of).results[0] for model in (None, fit.model)
        )
        errors = fit.rms_nm.before, fit.rms_nm.after, without.tracking_mm.rms, fitted.tracking_mm.rms
        pieces = f"{grams} g" if grams else "the set's own"
        rows.append([f"`{arm}`", pieces, *(f"{value:.2g}" for value in errors), f"{errors[2] / errors[3]:.0f}"])
    header = ["arm", "pieces", "torque error before (N·m)", "after", "`pd`'s tracking (mm)", "with `--model`", "ratio"]
    return table(header, rows)
