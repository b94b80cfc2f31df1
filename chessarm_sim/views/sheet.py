"""A sheet of paper for a drawing to scale. Call these from a `styled` function."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from chessarm_sim.numeric import Array
from chessarm_sim.views.style import INK, MUTED, new_figure

WIDTH, HEIGHT = 420.0, 297.0
"""A3, mm."""
LINE = 5.0
"""From one line of text to the next, mm."""
_SCALES = 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 200, 500
_MM_AN_INCH = 25.4
_BEFORE_LABEL, _BETWEEN_LABELS = 7.0, 4.2
"""mm of paper."""


def scale_for(least: float) -> float:
    """The first usual n, in 1 : n, that is at least this."""
    return next((scale for scale in _SCALES if scale >= least), least)


def new_sheet() -> Axes:
    """Its coordinates are millimetres from the lower left corner."""
    figure = new_figure("", (WIDTH / _MM_AN_INCH, HEIGHT / _MM_AN_INCH))
    figure.set_layout_engine("none")
    paper = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, HEIGHT))
    paper.set_axis_off()
    return paper


def scale_bar(paper: Axes, right: float, y: float, scale: float) -> None:
    """Five blocks of a round length, which stay true however the sheet is printed."""
    block = min(step * 10**power for power in range(6) for step in (1, 2, 5) if step * 10**power >= 10 * scale)
    edges = right + block / scale * np.arange(-5, 1)
    for number, edge in enumerate(edges):
        paper.text(edge, y - 1, f"{number * block:g}{' mm' * (number == 5)}", ha="center", va="top", size=9)
    for number, (left, end) in enumerate(pairwise(edges)):
        paper.fill_between([left, end], y, y + 2, facecolor="white" if number % 2 else INK, edgecolor=INK, lw=0.6)


@dataclass(frozen=True)
class View:
    """One view at 1 : `scale`. Its points are true millimetres from its datum, which is at `origin` on the paper."""

    paper: Axes
    origin: Array
    scale: float
    low: Array
    high: Array
    """The corners of all that it shows. Dimensions are written outside them."""

    def at(self, points: ArrayLike) -> Array:
        return self.origin + np.asarray(points) / self.scale

    def polygon(self, corners: ArrayLike, fill: str = "none", **style: Any) -> None:
        usual: dict[str, Any] = {"facecolor": fill, "edgecolor": INK, "lw": 0.6}
        self.paper.add_patch(Polygon(self.at(corners), **usual | style))

    def circle(self, centre: ArrayLike, radius: float, **style: Any) -> None:
        x, y = self.at(centre)
        self.paper.add_patch(Circle((x, y), radius / self.scale, **style))

    def line(self, points: ArrayLike, **style: Any) -> None:
        usual: dict[str, Any] = {"color": INK, "lw": 0.6}
        self.paper.plot(*self.at(points).T, **usual | style)

    def text(self, point: ArrayLike, text: str, shift: ArrayLike = (0, 0), **style: Any) -> None:
        """`shift` is in millimetres of paper."""
        x, y = self.at(point) + np.asarray(shift)
        usual: dict[str, Any] = {"ha": "center", "va": "center", "size": 9, "zorder": 6}
        self.paper.text(x, y, text, **usual | style)

    def arrow(self, start: ArrayLike, end: ArrayLike, heads: str, colour: str) -> None:
        (x, y), (to_x, to_y) = self.at(start), self.at(end)
        style = {"arrowstyle": heads, "color": colour, "lw": 0.9, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
        self.paper.annotate("", (to_x, to_y), (x, y), arrowprops=style, zorder=6)

    def ordinates(self, points: Array, axis: int, side: int, names: Sequence[str] = ()) -> None:
        """Write each point's coordinate along `axis` at the end of a line to the low (−1) or high (+1) margin."""
        margin = self.at(self.high if side > 0 else self.low)[1 - axis]
        # Of the points that share a value, the one that is nearest to the margin gets the line.
        nearest_last = np.argsort(side * points[:, 1 - axis], kind="stable")
        by_value = dict(sorted({round(points[index, axis]): index for index in nearest_last}.items()))
        starts = self.at(points[list(by_value.values())].reshape(-1, 2))
        steps = _BETWEEN_LABELS * np.arange(len(starts))
        spread = isotonic_regression(starts[:, axis] - steps).x + steps  # Labels move the least that parts them.
        order = slice(None, None, -1 if axis else 1)  # From (along, outwards) to (x, y).
        for (value, index), start, place in zip(by_value.items(), starts, spread, strict=True):
            along = [start[axis], start[axis], place, place]
            outwards = [start[1 - axis], *(margin + side * _BEFORE_LABEL * np.array([0.3, 0.75, 0.9]))]
            self.paper.plot(*[along, outwards][order], color=MUTED, lw=0.4, zorder=0.5)
            x, y = [place, margin + side * _BEFORE_LABEL][order]
            label = f"{signed(value)}  {names[index]}" if names else signed(value)
            turned: dict[str, Any] = {"rotation": 0 if axis else 90, "rotation_mode": "anchor"}
            self.paper.text(x, y, label, ha="left" if side > 0 else "right", va="center", size=9.5, **turned)


def signed(millimetres: float) -> str:
    """To the millimetre, with a true minus sign."""
    return f"{millimetres:z.0f}".replace("-", "−")
