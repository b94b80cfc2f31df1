"""What `bench --out` writes: the table as JSON and CSV, plots, and a page."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from chessarm_sim.bench.scores import Benchmark, Row
from chessarm_sim.files.writing import output_folder, whole_file
from chessarm_sim.views import ranking
from chessarm_sim.views.pages import embedded, write_page
from chessarm_sim.views.style import COLOURS, INK, panels, save_figure, styled
from chessarm_sim.views.tables import write_table

_Measure = Callable[[Row], tuple[float, float]]
_PLOTS: dict[str, tuple[str, _Measure]] = {
    "success": ("Good transfers (%)", lambda row: (100 * row.success_rate, 100 * row.spread.success_rate)),
    "carry": ("RMS carry error (mm)", lambda row: (row.carry_mm.rms, row.spread.carry_mm)),
    "placement": ("Mean placement error (mm)", lambda row: (row.placement_mm.mean, row.spread.placement_mm)),
    "torque-rate": ("RMS torque rate (N·m/s)", lambda row: (row.torque_rate_rms, row.spread.torque_rate_rms)),
}


def write_benchmark(table: Benchmark, folder: str | Path) -> list[Path]:
    folder, document = output_folder(folder), table.to_dict()
    page, as_json, as_csv = (folder / name for name in ("report.html", "results.json", "results.csv"))
    with whole_file(as_json) as temporary:
        temporary.write_text(json.dumps(document, indent=1) + "\n", encoding="ascii")
    rows = [_flat(row) | {"format": table.format} for row in document["results"]]
    write_table(as_csv, {name: [row[name] for row in rows] for name in rows[0]})
    plots = {
        folder / f"{name}.png": _plot(table, *about, logarithmic=name != "success") for name, about in _PLOTS.items()
    }
    for path, plot in plots.items():
        save_figure(plot, path)
    pictures = [(title, embedded(plot)) for (title, _), plot in zip(_PLOTS.values(), plots.values(), strict=True)]
    write_page(page, "bench.html", table=table, ranking=ranking, pictures=pictures)
    return [page, as_json, as_csv, *plots]


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in row.items():
        flat |= {f"{name}_{key}": part for key, part in value.items()} if isinstance(value, dict) else {name: value}
    return flat


@styled
def _plot(table: Benchmark, title: str, measure: _Measure, logarithmic: bool) -> Figure:
    figure, grid = panels(title, size=(11, 3.9))
    axes, width = grid[0, 0], 0.84 / len(table.controllers)
    for index, controller in enumerate(table.controllers):
        values, spreads = np.array([measure(table[controller, scenario]) for scenario in table.scenarios]).T
        places = np.arange(len(values)) + (index + 0.5) * width - 0.42
        look = {"color": COLOURS[index % len(COLOURS)], "hatch": "//" * (index // len(COLOURS))}
        axes.bar(places, values, 0.92 * width, label=controller, **look)
        above = spreads if logarithmic else np.minimum(spreads, 100 - values)
        axes.vlines(places, np.maximum(values - spreads, values / 2), values + above, color=INK, linewidth=0.8)
    if logarithmic and any(measure(row)[0] > 0 for row in table.results):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(FuncFormatter(lambda value, _: f"{value:g}" * (f"{value:e}"[0] in "25")))
    axes.set_xticks(range(len(table.scenarios)), table.scenarios)
    axes.grid(visible=False, axis="x")
    figure.legend(loc="outside right center")
    return figure
