"""The cells of a CSV, TSV or XLSX file, and the numbers in them however they are spelled."""

import csv
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.text import read_lines, rereadable, source_name
from chessarm_sim.files.typography import plain_marks

Cell = str | float
Row = tuple[int, list[Cell]]
"""A row's number as an editor or spreadsheet shows it, and its cells without the empty ones at its end."""

_SEPARATORS = "\t;,| "
_SAMPLED_LINES = 300
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d+|\d+\.?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")


def to_number(cell: Cell) -> float | None:
    """The finite number in a cell. A lone comma or point is the decimal mark: see `could_be_thousands`."""
    if isinstance(cell, str):
        if not _PLAIN_NUMBER.fullmatch(cell):
            if not (grouped := _GROUPED_NUMBER.fullmatch(cell)):
                return None
            cell = cell.replace(grouped["mark"], "")
        cell = float(cell.replace(",", "."))
    return cell if math.isfinite(cell) else None


def could_be_thousands(cell: str) -> bool:
    """Whether a cell is like 1,234 or 1.234, which read differently in different countries."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) and _GROUPED_NUMBER.fullmatch(cell))


def count_numbers(cells: Iterable[Cell]) -> int:
    return sum(to_number(cell) is not None for cell in cells)


def read_sheets(path: str | Path, sheet: str | None = None) -> dict[str, list[Row]]:
    """The rows that are not empty, for each sheet of a workbook, or under the name "" for a text file."""
    name = source_name(path)
    with rereadable(path) as source:
        try:
            with Path(source).open("rb") as stream:
                signature = stream.read(4)
        except OSError as error:
            raise BadInput(f"cannot read {name}: {(error.strerror or str(error)).lower()}") from None
        if signature == b"\xd0\xcf\x11\xe0":
            raise BadInput(f"{name} is an old or password-protected workbook: save it as plain XLSX or CSV")
        if signature == b"PK\x03\x04":
            return _workbook_sheets(Path(source), name, sheet)
        if sheet is not None:
            raise BadInput(f"{name} is a text file, so it has no sheet {sheet!r}")
        return {"": _text_rows([plain_marks(line) for line in read_lines(source)], name)}


def _text_rows(lines: list[str], name: str) -> list[Row]:
    sample = lines[:_SAMPLED_LINES]

    def numeric_share(separator: str) -> float:
        filled = [[cell for cell in cells if cell] for _, cells in _split(sample, separator, name)]
        return sum(count_numbers(cells) / len(cells) for cells in filled if len(cells) > 1)

    return _split(lines, max(_SEPARATORS, key=numeric_share), name)


def _split(lines: list[str], separator: str, name: str) -> list[Row]:
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        lines = [re.sub(r" (?=[(\[])", "", " ".join(line.split())) for line in lines]
    rows: list[Row] = []
    for number, line in enumerate(lines, start=1):
        # Line by line, so that a stray quote cannot swallow the rows after it.
        try:
            quoted = '"' in line
            cells = (
                next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if quoted
                else line.split(separator)
            )
        except csv.Error as error:
            raise BadInput(f"{name}, row {number}: {error}") from None
        if trimmed := _trimmed([cell.strip() for cell in cells]):
            rows.append((number, trimmed))
    return rows


def _workbook_sheets(path: Path, name: str, sheet: str | None) -> dict[str, list[Row]]:
    import openpyxl

    # A stream, because openpyxl judges a path by its suffix; and its warnings are about styles, which are not read.
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # Some programs record a wrong size.
                sheets[page.title] = list(_sheet_rows(page.values)) if sheet in (None, page.title) else []
        except Exception as error:  # A damaged workbook fails in the zip, XML or cell layer, each in its own way.
            raise BadInput(f"{name} is not a readable XLSX workbook: save it again as XLSX or CSV") from error
    if sheet is not None and sheet not in sheets:
        raise unknown_name("sheet", sheet, sheets)
    return sheets


def _sheet_rows(rows: Iterable[Iterable[object]]) -> Iterator[Row]:
    for number, values in enumerate(rows, start=1):
        if cells := _trimmed([_sheet_cell(value) for value in values]):
            yield number, cells


def _sheet_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else plain_marks(str(value)).strip()


def _trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells
