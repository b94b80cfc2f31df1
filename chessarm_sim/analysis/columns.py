"""Which column of a user's table holds which quantity, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from chessarm_sim.analysis.headings import parse_heading
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.clock import clock_time
from chessarm_sim.files.tables import Table
from chessarm_sim.files.units import UNITS, unit_named, units_stated


@dataclass(frozen=True)
class Column:
    index: int
    unit: str | None = None
    """As the header gives it."""
    fraction: "Column | None" = None
    """The column that adds fractions to these whole seconds."""


def is_clock(table: Table, column: Column) -> bool:
    return any(clock_time(str(cell)) for cell in table.cells(column.index)[:3])


def find_columns(
    table: Table, wanted: Sequence[str], order: str | None, notes: list[str]
) -> tuple[dict[str, Column], bool]:
    """The `wanted` columns by `order` (such as "t,-,x,y,z"), by the header, or else as they stand.

    The second value tells whether their place is all that they are known by.
    """
    headings = [parse_heading(heading) for heading in table.header]
    units = {index: unit for index, (_, unit) in enumerate(headings)}
    if order is not None:
        margin = min(next(i for i, cell in enumerate(cells) if cell != "") for _, cells in table.rows)
        given = enumerate(map(parse_heading, order.split(",")), start=margin)
        named = [(name, Column(index, units.get(index) or unit)) for index, (name, unit) in given]
    else:
        named = [(name, Column(index, unit)) for index, (name, unit) in enumerate(headings)]
    found = {name: [column for meaning, column in named if meaning == name] for name in wanted}
    if len(found.get("t", ())) > 1:
        found["t"] = among_times(table, found["t"])
    if order is None and not any(found[name] for name in wanted if name != "t") and len(found.get("t", ())) < 2:
        return _by_place(table, wanted, found.get("t", []), units, notes)
    for name, matches in found.items():
        if len(matches) != 1 and order is not None:
            raise BadInput(f"--columns must name each of {', '.join(wanted)} once, with - for a column to skip")
        if len(matches) != 1:
            raise BadInput(
                f"{table.name} has {'more than one' if matches else 'no'} column for {name} among "
                f"{', '.join(filter(None, table.header))[:200]}. "
                f"Name them in order with --columns, as in {','.join(wanted)}"
            )
    return {name: matches[0] for name, matches in found.items()}, False


def among_times(table: Table, times: list[Column]) -> list[Column]:
    """Whole seconds with their fractions are one time. In a ROS message, the stamp is when it was measured."""

    def headed(pattern: str) -> list[Column]:
        indices = [index for index, heading in enumerate(table.header) if re.search(pattern, heading, re.IGNORECASE)]
        return [time for time in times if time.index in indices] or times

    times = headed(r"header\Wstamp")
    whole = [time for time in times if time.unit == "s" or is_clock(table, time)]
    parts = [time for time in times if time.unit in ("ms", "us", "ns")]
    if len(whole) == len(parts) == 1:
        decimals = any(re.search(r"(^\d*|:\d\d)[.,]0*[1-9]", str(cell)) for cell in table.cells(whole[0].index))
        # The same time in two units is no pair: its seconds have decimals, or its other part passes a second.
        if not decimals and table.column(parts[0].index, "t").max() < round(1 / UNITS["time"][str(parts[0].unit)]):
            return [Column(whole[0].index, "s", parts[0])]
    return headed(r"^t(ime)?\b")


def _by_place(
    table: Table, wanted: Sequence[str], times: list[Column], units: Mapping[int, str | None], notes: list[str]
) -> tuple[dict[str, Column], bool]:
    """Columns keep their units, whatever their names. The time is known by its name, or else by its unit."""
    columns = [Column(index, units.get(index)) for index in table.numeric_columns]
    if "t" in wanted:
        times = (times or [column for column in columns if column.unit in UNITS["time"]])[:1]
        taken = {part.index for time in times for part in (time, time.fraction) if part}
        columns = [column for column in columns if column.index not in taken] + times
        if len(lengths := [column for column in columns if column.unit in UNITS["length"]]) == 3 and times:
            columns = lengths + times  # The others count rows, or hold an orientation.
    if len(columns) != len(wanted):
        raise BadInput(
            f"{table.name} has {len(columns)} columns of numbers, and {len(wanted)} are needed: "
            f"{', '.join(wanted)}. Name them in a header, or in order with --columns"
        )
    if table.header and times:
        taken_for = zip(columns, wanted, strict=True)
        notes.append("took " + ", ".join(f"{table.header[column.index]!r} as {name}" for column, name in taken_for))
    elif table.header:
        notes.append("the header names no known column, so they are taken in order")
    return dict(zip(wanted, columns, strict=True)), not times


def units_of(kind: str, flag: str | None, columns: Mapping[str, Column], table: Table) -> dict[str, str] | None:
    """Each column's unit of this `kind`, or None if nothing states one.

    It is the header's; or else the flag's, another column's, or that of a "unit" column or the lines above the table.
    """
    known = UNITS[kind]
    chosen = None if flag is None else unit_named(flag) or flag
    if chosen is not None and chosen not in known:
        raise unknown_name(f"{kind} unit", chosen, known)
    stated = {name: column.unit for name, column in columns.items() if column.unit in known}
    for name, column in columns.items():
        if chosen and stated.get(name, chosen) != chosen:
            raise BadInput(f"the header gives {name} in {column.unit}, but --{kind}-unit says {chosen}")
        if column.unit and name not in stated and not chosen:
            raise BadInput(
                f"the header gives {name} in {column.unit!r}: say which of {', '.join(known)} with --{kind}-unit"
            )
    usual = chosen or next(iter(stated.values()), None) or _unit_elsewhere(kind, table)
    return {name: stated.get(name) or usual for name in columns} if usual else None


def _unit_elsewhere(kind: str, table: Table) -> str | None:
    listed = [index for index, heading in enumerate(table.header) if re.search(r"(?i)(\b|_)units?$", heading)]
    cells = {str(cell) for index in listed for cell in table.cells(index)}
    stated = units_stated([*table.title, *(f"unit: {cell}" for cell in cells)])
    found = [unit for unit in UNITS[kind] if unit in stated]
    if len(found) > 1:
        raise BadInput(f"{table.name} speaks of {' and '.join(found)}: say which its numbers are in with --{kind}-unit")
    return found[0] if found else None
