"""Where an arm can put its tool, drawn over its board."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.ndimage import maximum_filter, minimum_filter

from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.views.drawing import draw_board
from chessarm_sim.views.plan import holding_a_king
from chessarm_sim.views.style import COLOURS, DARK_SQUARE, FELT, INK, LIGHT_SQUARE, MUTED, panels, styled
from chessarm_sim.workcell.layout import SQUARE_NAMES
from chessarm_sim.workcell.limits import reachable
from chessarm_sim.workcell.workcell import Workcell

_GRID, _STRIDES = 513, (8, 4, 2, 1)
"""Points along each side of a map; and the steps between those that are tried, first everywhere and then near edges."""


@styled
def workspace_figure(workcell: Workcell) -> Figure:
    """The reach with every joint in range, at any tilt that the tool may take: from above, and in a vertical cut."""
    arm = workcell.arm
    figure, axes = panels(f"Workspace of {arm.name}", columns=2, size=(12.5, 6.4), x_label="")
    span = 1.02 * sum(abs(link.a) + np.linalg.norm(link.offset[3::4]) for link in arm.chain.links)
    _from_above(axes[0, 0], workcell, span)
    _from_the_side(axes[0, 1], workcell, span)
    for plot in axes[0]:
        plot.set_aspect("equal")
        plot.set_anchor("N")
        plot.legend(loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=3, columnspacing=1)
    return figure


def _region(reaches: Callable[[Array], np.ndarray], points: Array) -> np.ndarray:
    """Which of a (`_GRID`, `_GRID`, 3) array of points are reached. Trying each at every tilt would take minutes."""
    inside, unsure = np.zeros((_GRID, _GRID), bool), np.ones((_GRID, _GRID), bool)
    for stride in _STRIDES:
        known, trying = inside[::stride, ::stride], unsure[::stride, ::stride]
        if trying.any():
            known[trying] = reaches(points[::stride, ::stride][trying])
        edges = maximum_filter(known, 3) != minimum_filter(known, 3)
        nearest = np.ix_(*[(np.arange(_GRID) + stride // 2) // stride] * 2)
        inside, unsure = known[nearest], edges[nearest]
    return inside


def _at_any_tilt(workcell: Workcell, points: Array) -> np.ndarray:
    return _region(partial(reachable, workcell.arm, workcell.layout.tool_yaw, np.zeros(1)), points)


def _shade(plot: Axes, across: Array, up: Array, inside: np.ndarray, colour: str, label: str, fill: bool) -> None:
    """Outline where `inside` is true, and take it into the plot's limits."""
    if not inside.any():
        return
    limits = plot.dataLim.frozen()
    if fill:
        plot.contourf(across, up, inside, levels=[0.5, 1.5], colors=colour, alpha=0.13, zorder=0.6)
    style = "solid" if fill else "dashed"
    plot.contour(across, up, inside, levels=[0.5], colors=colour, linewidths=1.3, linestyles=style, zorder=3)
    plot.plot([], [], color=colour, linestyle=style, label=label)
    plot.dataLim.set(limits)
    plot.update_datalim(np.column_stack([across[inside], up[inside]]))
    (left, bottom), (right, top) = plot.dataLim.padded(0.04 * plot.dataLim.width).get_points()
    plot.set(xlim=(left, right), ylim=(bottom, top))


def _from_above(plot: Axes, workcell: Workcell, span: float) -> None:
    arm, layout = workcell.arm, workcell.layout
    draw_board(plot, layout, LIGHT_SQUARE, DARK_SQUARE)
    for corner in (0, 7, 56, 63):
        x, y, _ = layout.places[corner]
        plot.text(x, y, SQUARE_NAMES[corner], ha="center", va="center", size=7)
    for tray in layout.trays:
        plot.add_patch(Polygon(layout.outline(tray.slab), color=FELT, lw=0))
    plot.plot(*layout.places[SQUARES:, :2].T, ".", color="white", markersize=4)
    plot.add_patch(Polygon(arm.footprint, color=MUTED, lw=0))
    x, y = np.meshgrid(*[np.linspace(-span, span, _GRID)] * 2)
    grip = layout.height + arm.gripper.drop + workcell.pieces["pawn"].grip_height
    levels = {"gripping a pawn": grip, "lifting it over a king": grip + workcell.pieces["king"].height}
    for colour, (doing, z) in zip((COLOURS[0], COLOURS[5]), levels.items(), strict=True):
        reached = _at_any_tilt(workcell, np.dstack([x, y, np.full_like(x, z)]))
        _shade(plot, x, y, reached, colour, f"{doing}, z = {z:.3f} m", fill=z == grip)
    plot.set(title="From above", xlabel="x (m)", ylabel="y (m)")


def _from_the_side(plot: Axes, workcell: Workcell, span: float) -> None:
    arm, layout = workcell.arm, workcell.layout
    distances = np.hypot(*layout.places[:SQUARES, :2].T)
    board = [distances.min(), distances.max()]
    king = workcell.pieces["king"]
    plot.axhline(layout.table_height, color=MUTED, linewidth=1)
    plot.fill_between(
        board, layout.table_height, layout.height, color=DARK_SQUARE, lw=0, label="nearest to furthest square"
    )
    plot.fill_between(
        board, layout.height, layout.height + king.height, color=LIGHT_SQUARE, lw=0, label="a king's height"
    )
    for square, strength in ((distances.argmin(), 0.35), (distances.argmax(), 1.0)):
        if (q := holding_a_king(workcell, int(square))) is None:
            continue
        x, y, z = arm.skeleton(q)[1:].T
        radii, heights = [0, 0, *np.hypot(x, y)], [layout.table_height, z[0], *z]
        plot.plot(radii, heights, "o-", color=INK, alpha=strength, linewidth=2.5, markersize=5, zorder=4)
        plot.annotate(SQUARE_NAMES[square], (radii[-1], heights[-1]), (-7, 0), textcoords="offset points", ha="right")
    heading = layout.centre[:2] / np.linalg.norm(layout.centre[:2])
    top = arm.chain.links[0].d + span
    radius, z = np.meshgrid(np.linspace(0, span, _GRID), np.linspace(layout.table_height, top, _GRID))
    points = np.dstack([radius[..., None] * heading, z])
    _shade(plot, radius, z, _at_any_tilt(workcell, points), COLOURS[0], "reach of the tool point", fill=True)
    if any(arm.tilts):
        upright = _region(partial(arm.reaches, yaw=layout.tool_yaw, tilt=0.0), points)
        _shade(plot, radius, z, upright, COLOURS[2], "with no tilt", fill=False)
    plot.set(title="From the side, towards the board", xlabel="distance from the base's axis (m)", ylabel="z (m)")
