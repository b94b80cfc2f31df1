"""Find the table of numbers in a user's file: under any title, with or without a header and a row of units."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from statistics import median_high

import numpy as np
from numpy.typing import NDArray

from chessarm_sim.errors import BadInput
from chessarm_sim.files.cells import Cell, Row, could_be_thousands, count_numbers, read_sheets, to_number
from chessarm_sim.files.text import source_name

_SAMPLED_ROWS = 500
# Not a spreadsheet's #N/A or #DIV/0!, nor the ##### of a column that was too narrow.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)|%|//")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|min|max)\b", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?([mcµu]?m|in|inch(es)?|[mµun]?s|sec(onds)?|deg(rees)?|rad(ians)?|°|-)[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Rows of cells. `header` is empty if the file has none, and `notes` tell what was left out."""

    name: str
    header: list[str]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)

    @cached_property
    def numeric_columns(self) -> list[int]:
        """The columns that mostly hold numbers."""
        sample = [cells for _, cells in self.rows[:_SAMPLED_ROWS]]
        columns = zip_longest(*sample, fillvalue="")
        return [index for index, cells in enumerate(columns) if 2 * count_numbers(cells) >= len(sample)]

    def where(self, index: int) -> str:
        """The file and row of the `index`th row of data, for a message."""
        return f"{self.name}, row {self.rows[index][0]}"

    def column(self, column: int, label: str) -> NDArray[np.float64]:
        """A column's numbers. A gap or a non-number raises BadInput, which names its row and `label`."""
        values, other_mark = np.empty(len(self.rows)), self._other_mark
        for index, (_, cells) in enumerate(self.rows):
            cell = cells[column] if column < len(cells) else ""
            if (number := to_number(cell)) is None:
                problem = "has no value" if cell == "" else f"is {str(cell)[:40]!r}, which is not a number"
                raise BadInput(f"{self.where(index)}: {label} {problem}")
            if isinstance(cell, str) and other_mark in cell and could_be_thousands(cell):
                raise BadInput(
                    f"{self.where(index)}: {label} is {cell!r}, but the table's other numbers do not use "
                    f"{other_mark!r} for decimals. Write it without a thousands mark, and with their decimal mark"
                )
            values[index] = number
        return values

    @cached_property
    def _other_mark(self) -> str:
        """Of the comma and the point, the one that most numbers here do not have before their decimals."""
        texts = [cell for _, cells in self.rows[:_SAMPLED_ROWS] for cell in cells if isinstance(cell, str)]
        marks = Counter(max(".,", key=text.rfind) for text in texts if to_number(text) and {".", ","} & set(text))
        return "." if marks[","] > marks["."] else ","


def read_table(path: str | Path, sheet: str | None = None) -> Table:
    """The table in a CSV, TSV or XLSX file. Of a workbook's sheets it takes `sheet`, or the first with a table."""
    name = source_name(path)
    sheets = {title: rows for title, rows in read_sheets(path, sheet).items() if _usual_count(rows)}
    if not sheets:
        raise BadInput(f"{name} has no rows of numbers")
    title, *others = sorted(sheets, key=lambda title: len(sheets[title]) < 10)
    notes = [f"read the sheet {title!r}; --sheet chooses another: {', '.join(others)}"] if others else []
    header, rows = _header_and_body(sheets[title])
    rows = [row for row in rows if not _is_comment(row[1])]
    while rows and _is_footer(rows[-1][1]):
        notes.append(f"left out row {rows[-1][0]}, below the table: {str(_filled(rows[-1][1])[0])[:40]!r}")
        rows.pop()
    if not rows:
        raise BadInput(f"{name} has no rows of numbers")
    table = Table(name, header, rows, notes)
    _check_widths(table)
    return table


def _usual_count(rows: list[Row]) -> int:
    """How many numbers a row of data has, or 0 if no row has two."""
    counts = [count for _, cells in rows[:_SAMPLED_ROWS] if (count := count_numbers(cells)) > 1]
    return median_high(counts) if counts else 0


def _header_and_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    usual = _usual_count(rows)
    first = next(index for index, (_, cells) in enumerate(rows) if count_numbers(cells) >= usual)
    units: list[Cell] = []
    for index in reversed(range(first)):
        cells = rows[index][1]
        if count_numbers(cells):
            continue
        if 2 * sum(bool(_UNIT.fullmatch(str(cell))) for cell in cells) > len(_filled(cells)):
            units = cells
        elif len(_filled(cells)) >= min(usual, 3):
            # Damaged first rows stay in the body, so that they are reported.
            return _names(cells, units, len(rows[first][1])), [row for row in rows[index + 1 :] if row[1] is not units]
    while first and 2 * count_numbers(rows[first - 1][1]) >= usual:
        first -= 1
    return [], rows[first:]


def _names(cells: list[Cell], units: list[Cell], width: int) -> list[str]:
    names = [str(cell) for cell in cells]
    if names[0] in ("#", "%") and len(names) > width:  # A comment mark, not a column of row numbers.
        names = names[1:]
    return [
        f"{name} ({str(unit).strip('()[]')})" if unit else name.lstrip("#% ")
        for name, unit in zip_longest(names, units[: len(names)], fillvalue="")
    ]


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _is_comment(cells: list[Cell]) -> bool:
    return isinstance(cells[0], str) and bool(_COMMENT.match(cells[0]))


def _is_footer(cells: list[Cell]) -> bool:
    filled = _filled(cells)
    return bool(_SUMMARY.match(str(filled[0]))) or (len(filled) == 1 and not count_numbers(filled))


def _check_widths(table: Table) -> None:
    """A number beyond the last column means that a row's cells have shifted."""
    width = len(table.header) or median_high(len(cells) for _, cells in table.rows)
    for index, (_, cells) in enumerate(table.rows):
        if len(cells) > width and count_numbers(cells[width:]):
            raise BadInput(
                f"{table.where(index)} has {len(cells)} values, but the table has {width} columns. "
                "If commas mark its decimals, separate the columns with semicolons or tabs"
            )
