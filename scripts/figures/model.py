"""The figures of docs/dynamics.md, docs/studies.md and docs/motion.md."""

from time import perf_counter
from typing import Any

import numpy as np

import chessarm_sim as cs
from chessarm_sim.motion import retiming, timing
from chessarm_sim.motion.arch import Arch
from chessarm_sim.motion.planar_path import PlanarPath
from chessarm_sim.numeric import Array
from chessarm_sim.studies.catalogue import find_study
from figures.games import ARMS
from figures.runs import Runs, table


def verification(runs: Runs) -> str:
    rows = []
    for arm in ARMS:
        found = cs.verify(arm)
        errors = (f"{value:.0e}" for value in (found.empty.max_torque_error_nm, found.empty.max_acceleration_error))
        rows.append([f"`{arm}`", *errors, f"{int(100 * min(each.explained for each in found.held))} %"])
    header = "inverse dynamics (N·m)", "stepped accelerations (rad/s²)", "residual that the payload explains, at least"
    return table(["", *header], rows)


def studies(runs: Runs) -> str:
    names = "queens-pawn", "rook-over-knight", "resolved-rate", "circle"
    found: list[Any] = [find_study(name)().figures for name in names]
    pawn, rook, rate, circle = found
    steps = "; ".join(
        f"`{law}` overshoots {100 * each['overshoot']:.1f} %, and is within 2 % after {each['settling_s']:.2f} s and "
        f"0.1 % after {each['fine_settling_s']:.3g} s"
        for law, each in pawn["step_response"].items()
    )
    *axes, total = circle["fit"]["peak_acceleration"].values()
    findings = (
        f"from an offset, {steps}",
        f"it clears the knight by {rook['clearance_mm']:.0f} mm, and tracks within {rook['tracking_mm']['max']:.1g} mm",
        "it drifts {plain:.2g} mm from the line, or {feedback:.2g} mm with pose feedback".format(**rate["drift_mm"]),
        f"it accelerates by up to {max(axes):.1f} mm/s² on an axis, and {total:.1f} in all",
    )
    return table(["study", "what it finds"], [[f"`{name}`", text] for name, text in zip(names, findings, strict=True)])


def against_toppra(runs: Runs) -> str:
    """On the same paths, grids and limits."""
    import toppra
    from toppra.constraint import LinearConstraint

    class GivenLimits(LinearConstraint):
        """|a·s̈ + b·ṡ² + c| ≤ 1, and ṡ² under a ceiling."""

        def __init__(self, a: Array, b: Array, c: Array, ceiling: Array) -> None:
            super().__init__()
            self._terms, self._ceiling, self.dof, self.identical = (a, b, c), ceiling, a.shape[1], True

        def compute_constraint_params(self, path: object, grid: Array) -> tuple:
            sides = np.vstack([np.eye(self.dof), -np.eye(self.dof)])
            terms = (*self._terms, sides, np.ones(2 * self.dof), None, np.column_stack([0 * grid, self._ceiling]))
            return toppra.constraint.canlinear_colloc_to_interpolate(*terms, grid, identical=True)

    arm, rng, rows = cs.load_arm(), np.random.default_rng(0), []
    for _ in range(201):
        start, end = arm.layout.places[rng.choice(64, 2, replace=False)]
        route = PlanarPath.between(start, end, arm.layout.inner_radius, arm.layout.centre)
        s, path = timing.arch_path(Arch.over(0.04, 0.04, route.length, np.full(50, rng.uniform(0.05, 0.14))), route)
        limits = timing.path_limits(arm, arm.model.with_payload(0.06), path, [0.0], timing.ToolLimits(15.0, 15.0))
        started = perf_counter()
        ours = retiming.fastest_speeds(s, *limits)
        between = perf_counter()
        solver = toppra.algorithm.TOPPRA([GivenLimits(*limits)], toppra.SplineInterpolator(s, path[0]), gridpoints=s)
        theirs = solver.compute_parameterization(0, 0)[1]
        seconds = between - started, perf_counter() - between
        rows.append((retiming.arrival_times(s, ours)[-1] / retiming.arrival_times(s, theirs)[-1], *seconds))
    ratios, our_seconds, their_seconds = np.array(rows[1:]).T  # The first includes compiling.
    return (
        f"Over {len(ratios)} paths, our durations are {ratios.min():.4f} to {ratios.max():.4f} times toppra's, "
        f"and toppra takes {their_seconds.sum() / our_seconds.sum():.0f} times as long to find them."
    )
