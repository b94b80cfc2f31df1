"""A benchmark's figures."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from chessarm_sim.errors import check_name
from chessarm_sim.views.style import ALARM, COLOURS, INK, panels, styled

if TYPE_CHECKING:
    from chessarm_sim.bench.scores import Benchmark, Row

_Measure = Callable[["Row"], tuple[float, float, float]]
"""A row's value, and the ends of its confidence interval."""


def _measure(name: str, part: str | None = None, scale: float = 1.0) -> _Measure:
    def of(row: "Row") -> tuple[float, float, float]:
        value = row[name][part] if part else row[name]
        low, high = row.confidence[name].values() if row.confidence else (np.nan, np.nan)
        return scale * value, scale * low, scale * high

    return of


PLOTS: dict[str, tuple[str, _Measure]] = {
    "success": ("Good transfers (%)", _measure("success_rate", scale=100)),
    "carry": ("RMS carry error (mm)", _measure("carry_mm", "rms")),
    "placement": ("Mean placement error (mm)", _measure("placement_mm", "mean")),
    "torque-rate": ("RMS torque rate (N·m/s)", _measure("torque_rate_rms")),
}


def plot_benchmark(table: "Benchmark", what: str) -> Figure:
    check_name("plot", what, PLOTS)
    draw = _curves if table.results[0].varied else _bars
    title, measure = PLOTS[what]
    if any(np.isfinite(measure(row)[1]) for row in table.results):
        title += ", with 95 % confidence intervals"
    return draw(table, title, measure, logarithmic=what != "success")


@styled
def _bars(table: "Benchmark", title: str, measure: _Measure, logarithmic: bool) -> Figure:
    figure, grid = panels(title, size=(max(11, len(table.scenarios)), 3.9), x_label="")
    axes = grid[0, 0]
    width = 0.84 / len(table.controllers)
    for index, controller in enumerate(table.controllers):
        values, lows, highs = np.array([measure(table[controller, scenario]) for scenario in table.scenarios]).T
        places = np.arange(len(values)) + (index + 0.5) * width - 0.42
        style = {"color": COLOURS[index % len(COLOURS)], "hatch": "//" * (index // len(COLOURS))}
        axes.bar(places, values, 0.92 * width, label=controller, **style)
        axes.vlines(places, lows, highs, color=INK, linewidth=0.8)
    if logarithmic:
        _log_scale(axes, [measure(row) for row in table.results])
    axes.set_xticks(range(len(table.scenarios)), table.scenarios)
    axes.grid(visible=False, axis="x")
    figure.legend(loc="outside right center")
    return figure


@styled
def _curves(table: "Benchmark", title: str, measure: _Measure, logarithmic: bool) -> Figure:
    """Against the varied key, with a panel for each scenario."""
    (key,) = table.results[0].varied
    scenarios = list(dict.fromkeys(row.scenario for row in table.results))
    figure, grid = panels(title, len(scenarios), size=(11, 1.2 + 3.0 * len(scenarios)), x_label=key)
    for axes, scenario in zip(grid[:, 0], scenarios, strict=True):
        rows = sorted((row for row in table.results if row.scenario == scenario), key=lambda row: row.varied[key])
        unmeasured = []
        for index, controller in enumerate(table.controllers):
            own = [row for row in rows if row.controller == controller]
            points = [(row.varied[key], *measure(row), row.success_rate < 1) for row in own]
            x, y, lows, highs, failed = np.array(points).T
            colour, dashes = COLOURS[index % len(COLOURS)], "--" if index >= len(COLOURS) else "-"
            axes.plot(x, y, dashes, marker="o", markersize=4, color=colour, label=controller)
            axes.vlines(x, lows, highs, color=colour, linewidth=4, alpha=0.3)
            cross = {"color": colour, "marker": "X", "s": 110, "edgecolors": ALARM, "zorder": 3, "clip_on": False}
            axes.scatter(x[failed > 0], y[failed > 0], **cross)
            if len(lost := x[(failed > 0) & np.isnan(y)]):
                unmeasured.append((lost, cross))
        for line, (lost, cross) in enumerate(unmeasured):  # Above the axes, so that none is taken for a value.
            axes.scatter(lost, np.full(len(lost), 1.05 + 0.07 * line), transform=axes.get_xaxis_transform(), **cross)
        note = ". Crosses above the axes: it failed before it could be measured" * bool(unmeasured)
        axes.set_title(scenario + note, pad=6 + 16 * len(unmeasured))
        axes.margins(x=0.03)
        if logarithmic:
            _log_scale(axes, [measure(row) for row in rows])
    if any(row.success_rate < 1 for row in table.results):
        grid[0, 0].scatter([], [], color="white", marker="X", s=110, edgecolors=ALARM, label="failed")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _log_scale(axes: Axes, measured: list[tuple[float, float, float]]) -> None:
    """The interval of a run that went unstable can span many decades, so one may run off the axes."""
    if not (values := [value for value, _, _ in measured if 0 < value < np.inf]):
        return
    axes.set_yscale("log")
    ends = np.clip(measured, min(values) / 3, 3 * max(values))
    axes.set_ylim(np.nanmin(ends) / 1.3, 1.3 * np.nanmax(ends))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else ""))
