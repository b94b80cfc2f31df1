"""A map of what the arm has to spare at each square and tray slot."""

from textwrap import shorten

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.views.plan import UP, Plan, board_in_words
from chessarm_sim.views.style import GRID, INK, MUTED, panels, styled
from chessarm_sim.workcell.workcell import Workcell

_PANEL_WIDTH = 7.5
"""Inches, in which the numbers of eighteen places side by side can be read."""
_FAILING = "#C62828", "#6A1B9A", "#37474F", "#AD1457", "#4E342E", "#283593"


@styled
def margin_map(workcell: Workcell) -> Figure:
    """Reach, torque, clearance and tilt, seen as in the drawing. A place that does not work has its limit's letter."""
    layout, margins, plan = workcell.layout, workcell.margins, Plan(workcell)
    sides = [layout.square if place < SQUARES else layout.slot_pitch for place in range(len(layout.places))]
    cells = np.array([plan.square_around(*each) for each in zip(layout.places, sides, strict=True)])
    width, height = np.ptp(np.vstack([*cells, plan.base]), axis=0) + 1000 * layout.square
    size = 2 * _PANEL_WIDTH, 2 * (_PANEL_WIDTH * min(height / width, 1.3) + 0.5) + 0.9
    figure, axes = panels(f"{board_in_words(workcell)}: what is to spare", 2, 2, size, x_label="")
    figure.set_layout_engine("constrained", h_pad=0.1, w_pad=0.15)
    tilt = np.degrees(np.abs(margins.tilt))
    reach_title = "Reach: how far the place could move, mm (up to two squares)"
    # Each with its values, and with those as shares of what is ample.
    maps = {
        reach_title: (1000 * margins.reach, margins.reach / (2 * layout.square)),
        "Torque left with the heaviest piece held still, %": (100 * margins.torque, margins.torque),
        "Clearance from the other pieces, mm": (1000 * margins.clearance, margins.clearance / (0.25 * layout.square)),
        "Least tilt of the tool from straight down, degrees": (tilt, 1 - tilt / 60),
    }
    limits = list(dict.fromkeys(filter(None, margins.limit)))
    for plot, (title, (values, shares)) in zip(axes.flat, maps.items(), strict=True):
        plot.set_title(title)
        _surroundings(plot, workcell, plan)
        for cell, value, share, limit in zip(cells, values, shares, margins.limit, strict=True):
            if limit:
                letter, colour = _mark(limits.index(limit))
                _cell(plot, cell, letter, colour, "white")
            else:
                shade = colormaps["RdYlBu"](0.27 + 0.53 * float(np.clip(share, 0, 1)))
                _cell(plot, cell, f"{value:z.1f}" if 0 < value < 9.95 else f"{value:z.0f}", shade, INK)
        plot.autoscale_view()
    if limits:
        keys = [
            Patch(color=_mark(at)[1], label=f"{_mark(at)[0]}: {shorten(limit, 90)}") for at, limit in enumerate(limits)
        ]
        figure.legend(handles=keys, loc="outside lower left", ncols=3, fontsize=11)
    else:
        figure.supxlabel("Every place works. Blue has much to spare, and orange little.", x=0.01, ha="left", size=11)
    return figure


def _mark(number: int) -> tuple[str, str]:
    """Of a limit: its letter and its colour."""
    return chr(ord("A") + number), _FAILING[number % len(_FAILING)]


def _cell(plot: Axes, corners: Array, text: str, colour: object, ink: str) -> None:
    plot.add_patch(Polygon(corners, facecolor=colour, edgecolor="white", lw=0.6))
    x, y = corners.mean(axis=0)
    plot.text(x, y, text, ha="center", va="center", size=7.5, color=ink, in_layout=False)


def _surroundings(plot: Axes, workcell: Workcell, plan: Plan) -> None:
    """The base, and the names of the files and the ranks."""
    layout = workcell.layout
    plot.set_aspect("equal")
    plot.set_axis_off()
    plot.margins(0.02, 0.05)
    plot.add_patch(Polygon(plan.base, facecolor=GRID, edgecolor=MUTED))
    plot.text(0, plan.base[:, 1].min() / 2, "base", ha="center", va="center", color=MUTED)
    plot.add_patch(Polygon(plan.square_around(layout.centre, 8 * layout.square), fill=False, edgecolor=INK, zorder=2))
    for index, (file, rank) in enumerate(zip("abcdefgh", "12345678", strict=True)):
        for name, place in ((file, (index - 3.5, -4.3)), (rank, (-4.3, index - 3.5))):
            x, y = plan.of(layout.to_base(layout.square * np.array(place)))[:UP]
            plot.text(x, y, name, ha="center", va="center", size=8, color=MUTED, weight="bold")
