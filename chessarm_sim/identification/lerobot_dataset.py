"""The goals and measured positions of a LeRobot dataset, v2 or v3. Its videos and pictures are never read."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.files.text import read_text
from chessarm_sim.files.typography import printable
from chessarm_sim.files.writing import expanded
from chessarm_sim.numeric import Array
from chessarm_sim.tables.arrays import library_errors

_GOALS, _POSITIONS, _INFO = "action", "observation.state", "meta/info.json"
_INDICES = ("episode_index", "frame_index", "timestamp")
_MOST_ROWS = 2_000_000
"""18 hours at 30 Hz. Later files are not read."""
_MOST_VALUES, _MOST_CHARACTERS = 256, 10_000_000
"""In a row of `action` or `observation.state`, and in a JSON file."""
_LEAST_RATE, _MOST_RATE = 5, 1000


@dataclass(frozen=True)
class Dataset:
    """The arm's joints alone, base first, in the dataset's own units."""

    name: str
    rate: float
    """Rows a second."""
    goals: Array
    positions: Array
    """Each row was read just before that row's goals were sent."""
    episodes: list[slice]
    """Runs of rows with no frame missing."""
    labels: list[str]
    """The dataset's names for the joints."""
    notes: list[str]


def is_dataset(source: object) -> bool:
    """Whether it is a LeRobot dataset's folder, or a Parquet file with such a dataset's columns."""
    if not isinstance(source, str | Path):
        return False
    path = expanded(source)
    if os.path.isdir(path):  # noqa: PTH112 - Path's own raises on an overlong name
        return (path / _INFO).is_file() or any(path.glob("data/chunk-*"))
    if path.suffix.lower() != ".parquet":
        return False
    try:
        from pyarrow import parquet

        return {_GOALS, _POSITIONS} <= set(parquet.read_schema(path).names)
    except Exception:  # The reader of logs says what is wrong with it.
        return False


def _files(source: str | Path) -> list[Path]:
    path = expanded(source)
    files = sorted(path.glob("data/**/*.parquet")) if path.is_dir() else [path]
    return [file for file in files if file == path or not file.name.startswith(".")]  # macOS leaves ._ files.


def read_dataset(source: str | Path, joints: list[str]) -> Dataset:
    """`joints` are the names to look for, as in `shoulder_pan`."""
    path, name = expanded(source).absolute(), str(source)
    notes: list[str] = []
    folders = [path] if path.is_dir() else path.parents[:3]
    info = next((read_json(folder / _INFO) for folder in folders if (folder / _INFO).is_file()), {})
    columns = _columns(_files(source), name, notes)
    goals, _ = _joints_of(columns[_GOALS], _names(info, _GOALS), joints, f"{name}: `{_GOALS}`")
    positions, labels = _joints_of(columns[_POSITIONS], _names(info, _POSITIONS), joints, f"{name}: `{_POSITIONS}`")
    if not _names(info, _POSITIONS):
        notes.append(f"no {_INFO} names the values, so they are taken as {', '.join(joints)} and the gripper")
    episode = columns.get("episode_index", np.zeros(len(goals)))
    frame = columns.get("frame_index", np.arange(len(goals)))
    rows = np.lexsort((frame, episode))
    rows = rows[np.isfinite(goals + positions).all(axis=1)[rows]]
    if left_out := len(goals) - len(rows):
        notes.append(f"{left_out:,} rows are left out, since they have a value that is not a number")
    if not len(rows):
        raise BadInput(f"{name} has no rows of numbers")
    follows = (np.diff(episode[rows]) == 0) & (np.diff(frame[rows]) == 1)
    starts = [0, *(1 + np.flatnonzero(~follows)).tolist()]
    episodes = list(map(slice, starts, [*starts[1:], len(rows)]))
    rate = info.get("fps")
    if rate is None and "timestamp" in columns and follows.any():
        rate = round(1 / max(float(np.median(np.diff(columns["timestamp"][rows])[follows])), 1e-9), 2)
    if not isinstance(rate, int | float) or not _LEAST_RATE <= rate <= _MOST_RATE:
        raise BadInput(f"{name} must have an fps from {_LEAST_RATE} to {_MOST_RATE}, not {printable(str(rate))[:40]}")
    return Dataset(name, float(rate), goals[rows], positions[rows], episodes, labels, notes)


def read_json(path: str | Path) -> dict[str, Any]:
    text = read_text(path, _MOST_CHARACTERS, f"{path} has more than {_MOST_CHARACTERS:,} characters")
    try:
        keys = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not valid JSON: {error}") from None
    if not isinstance(keys, dict):
        raise BadInput(f"{path} must hold a JSON object")
    return keys


def _columns(files: list[Path], name: str, notes: list[str]) -> dict[str, Array]:
    """Those that every file has."""
    if not files:
        raise BadInput(f"{name} has no Parquet files under data/")
    parts: list[dict[str, Array]] = []
    rows = 0
    for file in files:
        if rows >= _MOST_ROWS:
            notes.append(f"only the first {rows:,} rows are read")
            break
        with library_errors(str(file), "Parquet file", f"{name} needs the `datasets` extra: pip install pyarrow"):
            batches = _batches(file, _MOST_ROWS - rows)
        parts += batches
        rows += sum(len(batch[_GOALS]) for batch in batches)
    if len({(part[_GOALS].shape[1], part[_POSITIONS].shape[1]) for part in parts}) != 1:
        raise BadInput(f"{name} has no rows, or rows of different lengths")
    shared = [key for key in parts[0] if all(key in part for part in parts)]
    return {key: np.concatenate([part[key] for part in parts]) for key in shared}


def _batches(file: Path, most_rows: int) -> list[dict[str, Array]]:
    from pyarrow import compute, parquet

    batches = []
    with parquet.ParquetFile(file) as reader:
        present = reader.schema_arrow.names
        if missing := [key for key in (_GOALS, _POSITIONS) if key not in present]:
            raise BadInput(f"{file} has no column `{missing[0]}`")
        indices = [key for key in _INDICES if key in present]
        for batch in reader.iter_batches(columns=[_GOALS, _POSITIONS, *indices]):
            if most_rows <= 0:
                break
            most_rows -= len(batch)
            columns = {key: _flat(batch[key]) for key in indices}
            for key in _GOALS, _POSITIONS:
                lengths = compute.list_value_length(batch[key]).unique().to_pylist()
                if len(lengths) != 1 or not 0 < (lengths[0] or 0) <= _MOST_VALUES:
                    raise BadInput(f"{file}: every row of `{key}` must have as many values, up to {_MOST_VALUES}")
                columns[key] = _flat(batch[key]).reshape(len(batch), -1)
            batches.append(columns)
    return batches


def _flat(column: Any) -> Array:
    """A column's numbers in one row, out of their lists if they are in any. A gap is NaN."""
    values = column.flatten() if hasattr(column, "flatten") else column
    return np.asarray(values.to_numpy(zero_copy_only=False), float)


def _names(info: dict[str, Any], feature: str) -> list[str]:
    """Of a feature's values. Some datasets list them under a heading, such as "motors"."""
    try:
        names = info["features"][feature]["names"]
    except (KeyError, TypeError):
        return []
    if isinstance(names, dict) and len(names) == 1:
        (names,) = names.values()
    if isinstance(names, list) and len(names) == 1 and isinstance(names[0], list):
        (names,) = names
    return [str(each) for each in names] if isinstance(names, list) else []


def _joints_of(values: Array, names: list[str], joints: list[str], where: str) -> tuple[Array, list[str]]:
    """The joints' columns, and their names. Those may have a prefix, as in `main_shoulder_pan`, and end in `.pos`."""
    if not names:
        if values.shape[1] - len(joints) not in (0, 1):
            raise BadInput(f"{where} has {values.shape[1]} values with no names, for an arm of {len(joints)} joints")
        return values[:, : len(joints)], joints
    if len(names) != values.shape[1]:
        raise BadInput(f"{where} has {values.shape[1]} values, and {_INFO} names {len(names)}")
    stems = [each.removesuffix(".pos") for each in names]
    columns = []
    for joint in joints:
        wanted = joint.removesuffix(".pos")
        found = [index for index, stem in enumerate(stems) if stem == wanted]
        found = found or [index for index, stem in enumerate(stems) if stem.endswith(f"_{wanted}")]
        if len(found) != 1:
            fault = f"{len(found)} values for" if found else "no value for"
            listed = printable(", ".join(names))[:400]
            raise BadInput(f"{where} has {fault} {printable(joint)}. Check --arm, or give --joint-names from: {listed}")
        columns += found
    return values[:, columns], [names[index] for index in columns]
