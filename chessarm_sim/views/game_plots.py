"""The plots of a game's report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import chess
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from chessarm_sim.episode.results import TransferResult
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.numeric import Array
from chessarm_sim.views.drawing import legend_above, plot_columns
from chessarm_sim.views.history import Signals
from chessarm_sim.views.style import ALARM, COLOURS, GRID, INK, MUTED, panels, styled

_WIDTH = 11.0
_PALE = "#C9D3DF"
_TORQUE_UNITS = {"rad": "N·m", "m": "N", "rad or m": "N·m or N"}
_LONGEST_CLOSE_UP = 40.0
"""s. Beyond it, bold lines and shaded carries would run together."""


@styled
def placement_and_mass(outcomes: Sequence[TransferResult], weighed: Sequence[float | None] = ()) -> Figure:
    """`weighed` has the mass (kg) that the torques of each carry show, where the torques were kept."""
    figure, grid = panels("", columns=2, size=(_WIDTH, 4.9), x_label="")
    board, masses = grid[0]
    by_square = defaultdict(list)
    for outcome in outcomes:
        by_square[outcome.target].append(outcome.placement_mm)
    means = np.array([np.mean(by_square[square] or [np.nan]) for square in chess.SQUARE_NAMES])
    highest = float(np.nanmax([*means, 1e-3]))
    for square, mean in enumerate(means):
        rank, file = divmod(square, 8)
        if (rank + file) % 2 == 0:
            board.add_patch(Rectangle((file - 0.5, rank - 0.5), 1, 1, color="#F1F2F4", linewidth=0, zorder=0))
        if not np.isnan(mean):
            ink = "white" if mean > 0.6 * highest else INK
            board.text(file, rank, f"{mean:.2f}", ha="center", va="center", size=8, color=ink)
    image = board.imshow(means.reshape(8, 8), "YlOrRd", origin="lower", vmin=0, vmax=highest, zorder=1)
    board.set(title="Mean placement error by square (mm)", xticks=range(8), yticks=range(8))
    board.set(xticklabels=list("abcdefgh"), yticklabels=list("12345678"))
    board.grid(visible=False)
    figure.colorbar(image, ax=board, shrink=0.8)

    numbers = np.arange(1, len(outcomes) + 1)
    masses.bar(numbers, [outcome.mass_g for outcome in outcomes], color=_PALE, label="true")
    if weighed:
        grams = 1000 * np.array(weighed[: len(outcomes)], dtype=float)  # A carry that failed has no outcome.
        masses.plot(numbers[: len(grams)], grams, ".", color=COLOURS[0], label="from the residual")
    if any(outcome.weighed_g is not None for outcome in outcomes):
        own = np.array([outcome.weighed_g for outcome in outcomes], dtype=float)
        masses.plot(numbers, own, "x", color=COLOURS[5], markersize=4, label="the controller's estimate")
    masses.set(title="The piece's mass (g)", xlabel="transfer")
    masses.locator_params(axis="x", integer=True, min_n_ticks=1)
    masses.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3)
    return figure


@styled
def motion(units: Sequence[str], signals: Signals, close_up: bool) -> Figure:
    """Wanted against reached, and the distance between them. `close_up` is for a few seconds, at every step."""
    figure, grid = panels("", rows=3, size=(_WIDTH, 6.6))
    tool, joints, error = grid[:, 0]
    t = signals["t"]
    line = 1.8 if close_up else 1.1
    names = [f"q{number} ({unit})" for number, unit in enumerate(units, 1)]
    for axes, name, labels, title in ((tool, "tool", "xyz", "Tool point (m)"), (joints, "q", names, "Joints")):
        plot_columns(axes, t, signals[name], labels, linewidth=line)
        wanted = axes.plot(t, signals[f"{name}_ref"], color=INK, linewidth=line / 3, linestyle=(0, (5, 4)))
        wanted[0].set_label("wanted")
        axes.set_title(title)
        legend_above(axes)
    error.plot(t, 1000 * signals["error"], color=ALARM, linewidth=line * 0.7)
    error.set(title="Tracking error (mm)", ylim=(0, None))
    if close_up:
        _shade_carries(grid[:, 0], signals)
    return figure


@styled
def torques(units: Sequence[str], limits: Array, signals: Signals, close_up: bool) -> Figure:
    """Each motor against its limits. Beside it is the empty arm's `residual`, or behind it the `torque_command`."""
    columns = 2 if "residual" in signals else 1
    figure, grid = panels("", rows=len(units), columns=columns, size=(_WIDTH, 0.8 + 1.35 * len(units)))
    t, line = signals["t"], 1.4 if close_up else 0.7
    for joint, (applied, *beside) in enumerate(grid):
        if "torque_command" in signals:
            applied.plot(t, signals["torque_command"][:, joint], color=_PALE, linewidth=line, label="commanded")
        applied.plot(t, signals["torque"][:, joint], color=COLOURS[joint % len(COLOURS)], linewidth=line, label="given")
        for limit in (-limits[joint], limits[joint]):
            applied.axhline(limit, color=MUTED, linestyle="--", linewidth=1)
        applied.set_ylabel(f"joint {joint + 1} ({_TORQUE_UNITS[units[joint]]})")
        for axes in beside:
            axes.plot(t, signals["residual"][:, joint], color=COLOURS[joint % len(COLOURS)], linewidth=line)
    for axes, title in zip(grid[0], ("Torque, between its limits", "Residual of the empty arm's model"), strict=False):
        axes.set_title(title)
    if "torque_command" in signals:
        legend_above(grid[0, 0])
    if close_up:
        _shade_carries(grid.ravel(), signals)
    return figure


def plot_log(log: Mapping[str, Array], settings: Mapping[str, Any], error: Array, what: str) -> Figure:
    """A log of format 1 does not say which joints slide, and one that has lost its settings has no limits."""
    check_name("plot", what, ("motion", "torques"))
    if not len(log["t"]):
        raise BadInput("there is nothing to plot: the log has no steps")
    signals = {name: log[name] for name in ("t", "q", "q_ref", "torque", "torque_command") if name in log}
    signals |= {f"tool{kind}": np.column_stack([log[axis + kind] for axis in "xyz"]) for kind in ("", "_ref")}
    signals |= {"error": error, "holding": log["phase"] == "carry"}
    if (np.diff(log["t"]) <= 0).any():  # Each game's clock starts again.
        signals["t"] = np.arange(len(error)) * np.median(np.diff(log["t"]))
    units = settings.get("joint_units") or ["rad or m"] * log["q"].shape[1]
    close_up = bool(np.ptp(signals["t"]) < _LONGEST_CLOSE_UP)
    if what == "motion":
        return motion(units, signals, close_up)
    limits = [joint["torque_limit"] for joint in settings["arm"]["joints"]] if settings else [np.nan] * len(units)
    return torques(units, np.array(limits), signals, close_up)


def _shade_carries(all_axes: Sequence[Axes] | np.ndarray, signals: Signals) -> None:
    for axes in all_axes:
        full_height = axes.get_xaxis_transform()
        carrying = signals["holding"] > 0
        axes.fill_between(signals["t"], 0, 1, carrying, color=GRID, alpha=0.55, lw=0, zorder=0, transform=full_height)
