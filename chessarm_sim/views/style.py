"""The one look of every plot. Figures are drawn without pyplot, so they need no display and leave no state."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from chessarm_sim.files.writing import whole_file
from chessarm_sim.process import ForkSafeLock

# Okabe and Ito's colours, which stay apart for colour-blind readers, and two more.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#6A51A3", "#8C6D31")
INK, MUTED, GRID, ALARM = "#22262E", "#6B7280", "#E5E7EB", "#C62828"
LIGHT_SQUARE, DARK_SQUARE, FELT = "#EBD7B0", "#B58456", "#8FBFA8"

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.xmargin": 0.01,
    "figure.dpi": 130,
    "figure.titlesize": 14,
    "figure.titleweight": "bold",
    "font.size": 10,
    "grid.color": GRID,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    "text.color": INK,
    # A "$" in a user's file name is not the start of a formula.
    "text.parse_math": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}

_style_lock = ForkSafeLock()


@contextmanager
def _style() -> Iterator[None]:
    """Matplotlib's settings are the whole process's, so threads take turns."""
    with _style_lock.held(), matplotlib.style.context(["default", _SETTINGS]):
        yield


styled = _style()
"""Decorates a function that draws, so that it does so in this style whatever the user's own settings are."""


class _Figure(Figure):
    """A notebook draws a plain figure only once pyplot has been used, and a script cannot show one at all."""

    def _repr_png_(self) -> bytes:
        self.savefig(drawn := io.BytesIO(), format="png", dpi=90)
        return drawn.getvalue()

    def show(self, warn: bool = True) -> None:
        """Open it in a window of pyplot's."""
        from matplotlib import pyplot

        canvas = pyplot.figure(figsize=tuple(self.get_size_inches()), dpi=self.dpi).canvas
        canvas.figure = self
        self.set_canvas(canvas)
        pyplot.show()


def new_figure(title: str, size: tuple[float, float]) -> Figure:
    """An empty figure of `size` inches that lays itself out. Call it from a `styled` function."""
    figure = _Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(title, x=0.01, ha="left")
    return figure


def panels(
    title: str, rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, x_label: str = "time (s)"
) -> tuple[Figure, np.ndarray]:
    """A figure and its (rows, columns) array of axes, which share their x axis unless `x_label` is empty."""
    figure = new_figure(title, size or (max(9.0, 4.2 * columns), 1.4 + 2.0 * rows))
    grid = figure.subplots(rows, columns, sharex=bool(x_label), squeeze=False)
    for axes in grid[-1]:
        axes.set_xlabel(x_label)
    return figure, grid


@styled
def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a whole file in the format of its suffix."""
    with whole_file(path) as temporary:
        figure.savefig(temporary)
