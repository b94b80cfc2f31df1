"""The log of every physics step, as CSV, XLSX or NPZ, and its loader."""

import json
import re
import tempfile
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import chess
import numpy as np

from chessarm_sim.arguments import checked
from chessarm_sim.arms.arm import Arm
from chessarm_sim.episode.trace import Trace
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.writing import whole_file
from chessarm_sim.game.pgn.reader import Game
from chessarm_sim.motion.reference import Phase
from chessarm_sim.physics.world import World
from chessarm_sim.tables.cells import read_sheets
from chessarm_sim.tables.layout import table_at
from chessarm_sim.tables.table import Table
from chessarm_sim.tables.units import unit_named
from chessarm_sim.tables.writing import named, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LOG_FORMAT = 2
"""Format 1 has no sensed and no commanded columns."""
_PHASES = np.array([phase.name.lower() for phase in Phase])
_COUNTS = ("game", "ply")
_JOINT_GROUPS = ("q_ref", "qd_ref", "qdd_ref", "q", "qd", "torque", "q_sensed", "qd_sensed", "torque_command")
_TOOL = ("x_ref", "y_ref", "z_ref", "x", "y", "z", "opening")
_JOINT_COLUMN = re.compile(rf"({'|'.join(_JOINT_GROUPS)})([1-9]\d?)")
_SI_UNIT = re.compile(r"(s|m|rad|n[ ·*.]?m|n)(/s(\^?2|²)?)?")
_TITLE_ROWS = 100


class Log(dict[str, np.ndarray]):
    """A dictionary of columns: arrays in SI units, with one row a physics step. `pandas.DataFrame(log)` takes it.

    The columns are `t`, `game`, `ply` and `phase`; the true `q1`…, `qd1`… and the motors' `torque1`…; the true tool
    point `x`, `y`, `z` in the base frame, and the jaws' `opening`; the references `q_ref1`…, `qd_ref1`…, `qdd_ref1`…,
    `x_ref`, `y_ref`, `z_ref`; the encoders' `q_sensed1`… and `qd_sensed1`…; and the controller's `torque_command1`….
    A name without its number, as in `log["q"]`, gives all the joints, (rows, dof). An unknown name raises KeyError.

    Attributes:
        settings: What made the log, such as its `arm`, `controller`, `scenario` and `seed`.
    """

    def __init__(self, columns: dict[str, np.ndarray], settings: dict[str, Any]) -> None:
        super().__init__(columns)
        self.settings = settings

    def __missing__(self, name: str) -> np.ndarray:
        if name not in self:
            raise KeyError(str(unknown_name("column", str(name), self)))
        return np.column_stack([self[f"{name}{joint + 1}"] for joint in range(_joint_count(self, self.settings))])

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or super().__contains__(f"{name}1")

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401 - a dictionary's own would miss the stacks

    @property
    def tracking_error(self) -> np.ndarray:
        """From the true tool point to the reference's at each step, m. The carry error is its rows of phase "carry"."""
        return np.sqrt(sum((self[axis] - self[f"{axis}_ref"]) ** 2 for axis in "xyz"))

    @checked
    def plot(self, what: str = "motion") -> "Figure":
        """One of the report's figures: the "motion" of the tool and the joints with its error, or the "torques"."""
        from chessarm_sim.views.game_plots import plot_log

        return plot_log(self, self.settings, self.tracking_error, what)

    def __repr__(self) -> str:
        return f"<Log of {len(self['t']):,} steps: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        from chessarm_sim.views.notebook import columns_table

        return columns_table(self)


class LogRecorder(Watcher):
    """Keeps every step. The rows wait in `spool`, which may be a file."""

    def __init__(self, spool: IO[bytes], arm: Arm, settings: dict[str, Any]) -> None:
        self._spool = spool
        self._settings = {"format": LOG_FORMAT, **settings, "joint_units": arm.joint_units()}
        joints = [f"{name}{joint + 1}" for name in _JOINT_GROUPS for joint in range(arm.dof)]
        # The newer columns come last, so that those of format 1 keep their places.
        older = joints.index("q_sensed1")
        self._names = ["t", *_COUNTS, "phase", *joints[:older], *_TOOL, *joints[older:]]
        self._game = self._ply = 0

    def begin(self, game: Game, world: World) -> None:
        self._game, self._ply = game.index, 0

    def move(self, board: chess.Board, move: chess.Move) -> None:
        self._ply += 1

    def trace(self, trace: Trace) -> None:
        self._spool.write(self._rows(trace))

    def _rows(self, trace: Trace) -> bytes:
        wanted = trace.reference
        counts = np.tile([self._game, self._ply], (len(trace), 1))
        joints = wanted.q, wanted.qd, wanted.qdd, trace.q, trace.qd, trace.torque
        tool = wanted.tool, trace.tool, trace.opening
        controller = trace.sensed_q, trace.sensed_qd, trace.command
        return np.column_stack([trace.t.round(9), counts, wanted.phase, *joints, *tool, *controller]).tobytes()

    def log(self, unfinished: Trace | None = None) -> Log:
        """All the steps so far, with those of a reference that is still being followed."""
        self._spool.seek(0)
        content = self._spool.read() + (self._rows(unfinished) if unfinished else b"")
        columns: dict[str, Any] = named(self._names, np.frombuffer(content).reshape(-1, len(self._names)))
        columns = {name: values.astype(int if name in _COUNTS else float) for name, values in columns.items()}
        columns["phase"] = _PHASES[columns["phase"].astype(int)]
        return Log(columns, deepcopy(self._settings))


@contextmanager
def logging_to(path: Path, arm: Arm, settings: dict[str, Any]) -> Iterator[Watcher]:
    """A watcher that records every step. The file appears when the block ends."""
    with tempfile.TemporaryFile() as spool:
        yield (recorder := LogRecorder(spool, arm, settings))
        log = recorder.log()
    text, steps = json.dumps(log.settings), len(log["t"])
    columns: dict[str, Any] = dict(log)
    if path.suffix.lower() == ".npz":
        with whole_file(path) as temporary, temporary.open("wb") as stream:
            np.savez_compressed(stream, settings=text, **columns)
    elif steps:
        # In one cell of a last column, so that the file stays a plain table for every reader.
        write_table(path, columns | {"settings": [text] + [None] * (steps - 1)})
    else:
        write_table(path, {name: [None] for name in columns} | {"settings": [text]})


@checked
def load_log(path: str | Path) -> Log:
    """Read a log that `play` wrote, in any of its forms, also after a spreadsheet has saved it again.

    Args:
        path: A CSV, XLSX or NPZ file. Its columns are known by their names, and may be in any order.

    Returns:
        The columns, with any that the user added. A log that has lost its settings gives a warning, and empty ones.

    Raises:
        BadInput: The file cannot be read, is not a log, is from a newer release, or has a damaged cell or column.
    """
    columns, text = _read_arrays(path) if Path(path).suffix.lower() == ".npz" else _read_table(path)
    try:
        settings = dict(json.loads(text))
        newer = settings["format"] > LOG_FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        if not _is_log(columns):
            raise BadInput(f"{path} is not a chessarm log: it has neither a log's settings nor its columns") from None
        warnings.warn(f"{path} has lost its settings, which were in its first row: they are left empty", stacklevel=2)
        settings, newer = {}, False
    if newer:
        raise BadInput(f"{path} has log format {settings['format']}, and this release reads up to {LOG_FORMAT}")
    for group in _JOINT_GROUPS:
        names = [f"{group}{joint + 1}" for joint in range(_joint_count(columns, settings))]
        missing = [name for name in names if name not in columns]
        if 0 < len(missing) < len(names):
            raise BadInput(f"{path} has no column {', '.join(missing)}, though it has that of the other joints")
    return Log(columns, settings)


def _is_log(names: Collection[str]) -> bool:
    return "t" in names and any(re.fullmatch(r"(q|qd|qdd)_ref\d+|[xyz]_ref|ply", name) for name in names)


def _joint_count(names: Iterable[str], settings: dict[str, Any]) -> int:
    try:
        return len(settings["arm"]["joints"])
    except (KeyError, TypeError):
        return max((int(found[2]) for name in names if (found := _JOINT_COLUMN.fullmatch(name))), default=1)


def _read_arrays(path: str | Path) -> tuple[dict[str, np.ndarray], str]:
    try:
        with np.load(Path(path).expanduser()) as archive:
            columns = dict(archive)
    except FileNotFoundError:
        raise BadInput(f"{path}: no such file") from None
    except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile):
        raise BadInput(f"{path} is not a readable NPZ file") from None
    return columns, str(columns.pop("settings", ""))


def _read_table(path: str | Path) -> tuple[dict[str, np.ndarray], str]:
    """The columns and the settings, from every sheet that has a log's header."""
    parts, text = [], ""
    for sheet in read_sheets(path).values():
        headers = ([_column_name(str(cell)) for cell in cells] for _, cells in sheet.rows[:_TITLE_ROWS])
        start = next((at for at, names in enumerate(headers) if _is_log(names) or {"t", "settings"} <= {*names}), None)
        if start is not None:
            table = table_at(str(path), sheet, start)
            for note in table.notes:
                warnings.warn(f"{path}: {note}", stacklevel=3)
            columns, settings = _sheet_columns(table)
            parts.append(columns)
            text = text or settings
    every_name = dict.fromkeys(name for part in parts for name in part)
    on_some = [name for name in every_name if not all(name in part for part in parts)]
    for name in on_some:
        if _is_own(name):
            raise BadInput(f"{path} has the column {name} on some of its sheets only")
    names = [name for name in every_name if name not in on_some]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}, text


def _is_own(name: str) -> bool:
    return name in ("t", *_COUNTS, "phase", *_TOOL, "settings") or bool(_JOINT_COLUMN.fullmatch(name))


def _column_name(heading: str) -> str:
    """The heading "Q Ref 1 (rad)" is q_ref1. A column that the user added keeps its heading."""
    name = re.sub(r"[\W_]", "", re.split(r"[(\[]", heading)[0].casefold())
    name = re.sub("ref|sensed|command", r"_\g<0>", name)
    return name if _is_own(name) else heading


def _sheet_columns(table: Table) -> tuple[dict[str, np.ndarray], str]:
    names = [_column_name(heading) for heading in table.header]
    text = ""
    if "settings" in names:
        at = names.index("settings")
        text = next((str(cell) for cell in table.cells(at) if str(cell).startswith("{")), "")
        # The log of no steps has one row, for its settings.
        filled = [row for row in table.rows if any(cell != "" for cell in row.cells[:at] + row.cells[at + 1 :])]
        table = replace(table, rows=filled)
    columns: dict[str, np.ndarray] = {}
    for index, name in enumerate(names):
        if name in columns and _is_own(name):
            raise BadInput(f"{table.name} has more than one column {name}")
        if name not in ("settings", ""):
            columns[name] = _values(table, index, name)
    return columns, text


def _values(table: Table, index: int, name: str) -> np.ndarray:
    if name == "phase":
        return np.array([str(cell).lower().rstrip(".") for cell in table.cells(index)], dtype=str)
    if not _is_own(name):
        try:
            return table.column(index, name)
        except BadInput:
            return np.array(table.cells(index), dtype=str)
    unit = re.search(r"[(\[](.*)[)\]]", table.header[index].casefold())
    if unit and name not in _COUNTS and not _SI_UNIT.fullmatch(unit_named(unit[1]) or unit[1]):
        raise BadInput(f"{table.name} gives {name} in {unit[1]!r}, but a log is in SI units")
    values = table.column(index, name)
    if name not in _COUNTS:
        return values
    for row in np.flatnonzero((values % 1 != 0) | (np.abs(values) > 2**53))[:1]:
        raise table.bad_cell(row, name, values[row], "a count")
    return values.astype(int)
