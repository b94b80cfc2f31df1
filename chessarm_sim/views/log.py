"""The log of every physics step, as CSV, XLSX or NPZ, and its loader."""

import json
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import chess
import numpy as np

from chessarm_sim.episode.trace import Trace
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.cells import Cell, read_sheets, to_number
from chessarm_sim.files.writing import whole_file
from chessarm_sim.game.pgn.reader import Game
from chessarm_sim.motion.reference import Phase
from chessarm_sim.physics.world import World
from chessarm_sim.views.tables import write_table

LOG_FORMAT = 1
_PHASES = np.array([phase.name.lower() for phase in Phase])
_COUNTS = ("game", "ply")


class Log(Mapping[str, np.ndarray]):
    """Columns by name, one row a physics step. `log["q"]` stacks q1, q2, … and `settings` says what made it."""

    def __init__(self, columns: dict[str, np.ndarray], settings: dict[str, Any]) -> None:
        self._columns, self.settings = columns, settings

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._columns:
            return self._columns[name]
        if group := [values for key, values in self._columns.items() if key[:-1] == name and key[-1].isdigit()]:
            return np.column_stack(group)
        raise KeyError(str(unknown_name("column", name, self._columns)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


class _Recorder(Watcher):
    """Rows wait in a file, not in memory."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool
        self._game = self._ply = 0

    def begin(self, game: Game, world: World) -> None:
        self._game, self._ply = game.index, 0

    def move(self, board: chess.Board, move: chess.Move) -> None:
        self._ply += 1

    def trace(self, trace: Trace) -> None:
        wanted, counts = trace.reference, np.tile([self._game, self._ply], (len(trace), 1))
        joints = wanted.q, wanted.qd, wanted.qdd, trace.q, trace.qd, trace.torque
        rows = np.column_stack(
            [trace.t.round(9), counts, wanted.phase, *joints, wanted.tool, trace.tool, trace.opening]
        )
        self._spool.write(rows.tobytes())


@contextmanager
def log(path: Path, dof: int, settings: dict[str, Any]) -> Iterator[Watcher]:
    """A watcher that records every step. The file appears when the block ends."""
    joints = [
        f"{name}{joint + 1}" for name in ("q_ref", "qd_ref", "qdd_ref", "q", "qd", "torque") for joint in range(dof)
    ]
    names = ["t", *_COUNTS, "phase", *joints, "x_ref", "y_ref", "z_ref", "x", "y", "z", "opening"]
    with tempfile.TemporaryFile() as spool:
        yield _Recorder(spool)
        spool.seek(0)
        rows = np.fromfile(spool).reshape(-1, len(names))
    columns: dict[str, Any] = dict(zip(names, rows.T, strict=True))
    columns |= {name: columns[name].astype(int) for name in _COUNTS} | {"phase": _PHASES[columns["phase"].astype(int)]}
    text = json.dumps({"format": LOG_FORMAT, **settings})
    if path.suffix.lower() == ".npz":
        with whole_file(path) as temporary, temporary.open("wb") as stream:
            np.savez_compressed(stream, settings=text, **columns)
    elif len(rows):
        # In one cell of a last column, so that the file stays a plain table for every reader.
        write_table(path, columns | {"settings": [text] + [None] * (len(rows) - 1)})
    else:
        write_table(path, {name: [None] for name in names} | {"settings": [text]})


def load_log(path: str | Path) -> Log:
    """Read a log that `play` wrote, in any of its forms, also after a spreadsheet has saved it again."""
    columns, text = _read_arrays(path) if Path(path).suffix.lower() == ".npz" else _read_table(path)
    try:
        settings = dict(json.loads(text))
        newer = settings["format"] > LOG_FORMAT
    except (ValueError, KeyError, TypeError):
        raise BadInput(f"{path} is not a chessarm log: it has no settings with a format") from None
    if newer:
        raise BadInput(f"{path} has log format {settings['format']}, and this release reads up to {LOG_FORMAT}")
    return Log(columns, settings)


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
    names: list[str] = []
    rows: list[tuple[int, list[Cell]]] = []
    for sheet in read_sheets(path).values():
        header = next((index for index, (_, cells) in enumerate(sheet[:20]) if "settings" in cells), None)
        if header is not None:
            names = [str(cell) for cell in sheet[header][1]]
            rows += [(number, cells + [""] * (len(names) - len(cells))) for number, cells in sheet[header + 1 :]]
    if not rows:
        return {}, ""
    at = names.index("settings")
    text = next((str(cells[at]) for _, cells in rows if cells[at]), "")
    rows = [row for row in rows if any(cell != "" for index, cell in enumerate(row[1]) if index != at)]
    columns: dict[str, np.ndarray] = {}
    for index, name in enumerate(names):
        if name == "phase":
            columns[name] = np.array([cells[index] for _, cells in rows], dtype=str)
        elif name not in ("settings", ""):
            values = [to_number(cells[index]) for _, cells in rows]
            if None in values:
                raise BadInput(f"{path}, row {rows[values.index(None)][0]}: {name} is not a number")
            columns[name] = np.array(values, dtype=int if name in _COUNTS else float)
    return columns, text
