"""Read a user's tool path or joint log from a table."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from chessarm_sim.analysis.columns import Column, find_columns, is_clock, units_of
from chessarm_sim.analysis.headings import is_ours, si_source
from chessarm_sim.analysis.times import at_their_fastest, read_times
from chessarm_sim.analysis.tool_path import AXES
from chessarm_sim.arms.arm import Arm
from chessarm_sim.errors import BadInput
from chessarm_sim.files.tables import Table, read_table
from chessarm_sim.files.typography import printable
from chessarm_sim.files.units import UNITS
from chessarm_sim.numeric import Array

# Larger values are a placeholder for a lost reading.
_ABSURD = 1e30
# No arm reaches this many metres, and hardly a path keeps within this many millimetres of its origin.
_FARTHEST_METRES = 10.0


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. A unit left as None comes from the table, or is mm, s or degrees."""

    length_unit: str | None = None
    time_unit: str | None = None
    angle_unit: str | None = None
    columns: str | None = None
    sheet: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class ToolPath:
    """Points in `unit`, at times in seconds."""

    name: str
    t: Array
    points: Array
    unit: str
    notes: list[str]
    unit_flagged: bool = False
    """Whether --length-unit named the unit."""
    doubts: dict[str, "ToolPath"] = field(default_factory=dict)
    """Other ways to read the table, each under a sentence that names the flag to settle it."""


@dataclass(frozen=True)
class JointLog:
    """Points in `unit`, the joint values logged with them in SI, and the file's row number for each."""

    name: str
    rows: list[int]
    points: Array
    q: Array
    unit: str
    angle_unit: str
    notes: list[str]
    unit_flagged: bool = False


def read_tool_path(path: str | Path, options: TableOptions | None = None) -> ToolPath:
    """A table of x, y, z and t. With no header that is their order, unless only the first column can be the time."""
    options = options or TableOptions()
    table = read_table(path, options.sheet, options.decimal)
    notes = list(table.notes)
    columns, by_place = find_columns(table, [*AXES, "t"], options.columns, notes)
    if not by_place or not _could_be_time(table, columns["x"]):
        return _tool_path(table, columns, options, notes)
    time_first = dict(zip(["t", *AXES], columns.values(), strict=True))
    if is_clock(table, columns["x"]) or not _could_be_time(table, columns["t"]):
        notes.append("read the columns as t, x, y, z, since only the first one can be the time")
        return _tool_path(table, time_first, options, notes)
    found = _tool_path(table, columns, options, notes)
    with suppress(BadInput):
        doubt = "the first column could be the time as well as the last: give --columns x,y,z,t or --columns t,x,y,z"
        found.doubts[doubt] = _tool_path(table, time_first, options, [])
    return found


def _tool_path(table: Table, columns: dict[str, Column], options: TableOptions, notes: list[str]) -> ToolPath:
    points, unit, assumed = _points(table, columns, options, notes)
    t, time_doubt = read_times(table, columns["t"], options.time_unit, notes)
    steps = np.diff(t)
    if len(steps) and steps.max() > 20 * np.median(steps):
        notes.append(f"{table.where(int(steps.argmax()) + 1)}: nothing is known of the {steps.max():.4g} s before it")
    path = ToolPath(_short_name(table), t, points, unit, notes, bool(options.length_unit))
    doubts = {}
    if time_doubt:
        doubts[time_doubt] = replace(path, t=at_their_fastest(t))
    if assumed and (farthest := np.abs(points).max()) < _FARTHEST_METRES:
        doubt = (
            f"no length unit is stated, and values up to {farthest:.3g} could be m as well as mm: give --length-unit"
        )
        doubts[doubt] = replace(path, unit="m")
    return replace(path, doubts=doubts)


def read_joint_log(path: str | Path, arm: Arm, options: TableOptions | None = None) -> JointLog:
    """A table of x, y, z and then the arm's joints. A slide is in the length unit."""
    options = options or TableOptions()
    table = read_table(path, options.sheet, options.decimal)
    notes = list(table.notes)
    slides = {f"q{link.motor + 1}": link.prismatic for link in arm.chain.links}
    wanted = [*AXES, *slides]
    try:
        columns, _ = find_columns(table, wanted, options.columns, notes)
    except BadInput as error:
        raise BadInput(f"{error}. The arm is {arm.name}; --arm names another") from None
    points, unit, _ = _points(table, columns, options, notes)
    hinges = {name: columns[name] for name in slides if not slides[name]}
    usual = "rad" if unit == "m" and is_ours(table.header) else "deg"
    angles = units_of("angle", options.angle_unit, hinges, table) or dict.fromkeys(hinges, usual)
    straight = {name: columns[name] for name in wanted if name not in hinges}
    lengths = units_of("length", options.length_unit, straight, table) or dict.fromkeys(straight, unit)
    scales = [UNITS["length"][lengths[name]] if slides[name] else UNITS["angle"][angles[name]] for name in slides]
    q = np.column_stack([readings(table, columns[name], name) for name in slides]) * scales
    rows = [number for number, _ in table.rows]
    return JointLog(_short_name(table), rows, points, q, unit, angles["q1"], notes, bool(options.length_unit))


def _short_name(table: Table) -> str:
    return printable(Path(table.name).name)


def _could_be_time(table: Table, column: Column) -> bool:
    """Time with a faulty row or two still counts, so that the fault is reported."""
    if is_clock(table, column):
        return True
    steps = np.diff(table.column(column.index, f"column {column.index + 1}"))
    return bool((steps > 0).any() and (steps < 0).sum() <= max(1, 0.05 * len(steps)) and np.mean(steps > 0) > 0.5)


def _points(
    table: Table, columns: dict[str, Column], options: TableOptions, notes: list[str]
) -> tuple[Array, str, bool]:
    """The points in the unit of x; that unit; and whether it was only assumed."""
    points = np.column_stack([readings(table, columns[axis], axis) for axis in AXES])
    if units := units_of("length", options.length_unit, {axis: columns[axis] for axis in AXES}, table):
        return points * [UNITS["length"][units[axis]] / UNITS["length"][units["x"]] for axis in AXES], units["x"], False
    if (source := si_source(table.header)) and np.abs(points).max() < _FARTHEST_METRES:
        notes.append(f"read its lengths in m, since it has the columns of {source}; --length-unit names another")
        return points, "m", False
    return points, "mm", True


def readings(table: Table, column: Column, name: str) -> Array:
    values = table.column(column.index, name)
    for index in np.flatnonzero(np.abs(values) > _ABSURD)[:1]:
        raise BadInput(f"{table.where(index)}: {name} is {values[index]:g}, which cannot be a reading")
    return values
