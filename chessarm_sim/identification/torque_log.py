"""A log of an arm's positions and torques, from a file of ours or from a user's table."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from chessarm_sim.analysis.columns import Column, units_of
from chessarm_sim.analysis.recordings import TableOptions, readings
from chessarm_sim.analysis.times import read_times
from chessarm_sim.arms.arm import Arm
from chessarm_sim.errors import BadInput
from chessarm_sim.files.tables import Table, read_table
from chessarm_sim.files.text import source_name
from chessarm_sim.files.units import UNITS
from chessarm_sim.identification.columns import log_columns
from chessarm_sim.numeric import Array
from chessarm_sim.views.log import load_log

_TORQUE_UNITS = {"nm": 1.0, "n": 1.0, "mnm": 1e-3, "nmm": 1e-3, "ncm": 1e-2, "kgcm": 0.0980665, "kgfcm": 0.0980665}
_OUTSIDE = 0.25
"""Of a joint's range: how far beyond it a value may lie before its unit is doubted."""
_BETWEEN_GAMES = 10.0


@dataclass(frozen=True)
class TorqueLog:
    """In SI units, with a column a joint. Times never fall."""

    name: str
    t: Array
    q: Array
    torque: Array
    qd: Array | None = None
    unladen: np.ndarray | bool = True
    """The rows in which the arm touches nothing."""
    notes: list[str] = field(default_factory=list)
    origin: dict[str, Any] = field(default_factory=dict)
    """The `seed` and `scenario` of a simulated arm."""


def read_torque_log(path: str | Path, arm: Arm, options: TableOptions) -> TorqueLog:
    if Path(path).suffix.lower() == ".npz":
        return _of_play(path, arm)
    table = read_table(path, options.sheet, options.decimal)
    if {"game", "phase", "q_ref1", "torque1"} <= set(table.header) and str(path) != "-" and not options.columns:
        return _of_play(path, arm)
    notes = list(table.notes)
    time, groups = log_columns(table, arm, options.columns, notes)
    t, doubt = read_times(table, time, options.time_unit, notes, repeats=True)
    if doubt:
        raise BadInput(f"{table.name}: {doubt}")
    values = {
        group: np.column_stack([readings(table, column, f"{group}{n}") for n, column in enumerate(columns, 1)])
        for group, columns in groups.items()
    }
    q = values["q"] * (scales := _position_scales(table, groups["q"], values["q"], arm, options.angle_unit, notes))
    torque = values["torque"] * [_torque_scale(table, column) for column in groups["torque"]]
    qd = None
    if "qd" in values:  # In the positions' unit a second. Rates in any other fit worse than none, and are left out.
        qd = values["qd"] * scales
    return TorqueLog(table.name, t, q, torque, qd, notes=notes)


def _of_play(path: str | Path, arm: Arm) -> TorqueLog:
    log, name = load_log(path), source_name(path)
    try:
        t, q, torque, games, phases = (log[key] for key in ("t", "q", "torque", "game", "phase"))
    except KeyError as error:
        raise BadInput(f"{name}: {error.args[0]}") from None
    made_by = log.settings["arm"].get("name") if isinstance(log.settings.get("arm"), dict) else arm.name
    if made_by != arm.name or q.shape[1] != arm.dof:
        raise BadInput(f"{name} is a log of {made_by} with {q.shape[1]} joints, not of {arm.name}: give its --arm")
    if not np.isfinite([q, torque]).all() or not np.isfinite(t).all():
        raise BadInput(f"{name} has a time, a position or a torque that is not a number")
    steps = np.diff(t, prepend=t[:1])
    t = t[:1].sum() + np.cumsum(np.where(steps < 0, _BETWEEN_GAMES, steps))
    unladen = ~np.isin(phases, ("grasp", "carry", "release"))
    origin = log.settings if set(games) == {1} else {}
    return TorqueLog(name, t, q, torque, None, unladen, ["left out the rows with a piece in the jaws"], origin)


def _position_scales(
    table: Table, columns: list[Column], values: Array, arm: Arm, angle_unit: str | None, notes: list[str]
) -> Array:
    """With no unit stated, SI, unless only degrees or millimetres keep the joints near their ranges."""
    scales, room = np.ones(arm.dof), _OUTSIDE * (arm.upper - arm.lower)

    def outside() -> np.ndarray:
        return np.asarray((values * scales < arm.lower - room) | (values * scales > arm.upper + room))

    for kind, si, other, flag in (("angle", "rad", "deg", angle_unit), ("length", "m", "mm", None)):
        joints = [joint for joint, unit in enumerate(arm.joint_units()) if unit == si]
        if joints and (units := units_of(kind, flag, {f"q{joint + 1}": columns[joint] for joint in joints}, table)):
            scales[joints] = [UNITS[kind][unit] for unit in units.values()]
        elif outside()[:, joints].any() and np.abs(values[:, joints]).max() > (2.1 * np.pi if si == "rad" else 2.0):
            scales[joints] = UNITS[kind][other]
            notes.append(f"read the {kind}s in {other}, since they are too large for {si}")
    for row, joint in np.argwhere(outside())[:1].tolist():
        low, high, value = np.array([arm.lower[joint], arm.upper[joint], values[row, joint] * scales[joint]])
        raise BadInput(
            f"{table.where(row)}: q{joint + 1} is {value:.4g} {arm.joint_units()[joint]}, and the range of "
            f"{arm.name} is {low:.4g} to {high:.4g}. Check --arm and --angle-unit, and each joint's zero and sign"
        )
    return scales


def _torque_scale(table: Table, column: Column) -> float:
    heading = table.header[column.index] if table.header[column.index :] else ""
    words = re.findall(r"[^\W\d_]+|%", re.sub(r"(?i)(?<=[nfg])[ ·⋅*._-](?=[cm]?m\b)", "", heading).casefold())
    if known := [_TORQUE_UNITS[word] for word in words if word in _TORQUE_UNITS]:
        return known[-1]
    if column.unit and column.unit not in UNITS["angle"]:
        raise BadInput(f"{table.name} gives {heading!r} in {column.unit!r}: turn it into N·m at the joint")
    return 1.0
