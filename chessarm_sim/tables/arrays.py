"""The columns of a file that holds arrays, not text: NPZ, MATLAB, Parquet or a ROS bag."""

import os
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.files.text import opened
from chessarm_sim.files.typography import printable
from chessarm_sim.files.writing import expanded
from chessarm_sim.tables.cells import MAX_CELLS
from chessarm_sim.tables.headings import parse_heading
from chessarm_sim.tables.ros import QUANTITIES, bag_columns, is_bag_folder, joint_state_columns

MAX_WIDTH = 256
"""Numbers a row in one variable. A wider one is a picture or a scan, and is not read."""
MAX_MAT_BYTES = 8 * MAX_CELLS
"""Before version 7.3, a MATLAB file can only be read whole."""
_MAX_DEPTH = 8
_KINDS = {
    ".npz": "NPZ file",
    ".npy": "NPY file",
    ".mat": "MATLAB file",
    ".parquet": "Parquet file",
    ".pq": "Parquet file",
    **dict.fromkeys((".bag", ".db3", ".mcap"), "ROS bag"),
}


class Variable(NamedTuple):
    """An array that is not yet read."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]


def read_arrays(path: str | Path, topic: str | None, notes: list[str]) -> dict[str, np.ndarray] | None:
    """Columns of one length by their headings, or None if the file is of another kind. A gap is NaN."""
    file, name = expanded(path), str(path)
    if (kind := _kind_of(file)) is None:
        return None
    if topic is not None and kind != "ROS bag":
        raise BadInput(f"{name} has no sheets or topics, and so no {topic!r}")
    with library_errors(name, kind, f"{name} needs the `logs` extra: pip install rosbags pyarrow h5py"):
        if kind == "ROS bag":
            return bag_columns(file, name, topic, notes)
        if kind == "Parquet file":
            return _parquet_columns(file, name)
        return _columns(_matlab_variables(file) if kind == "MATLAB file" else _numpy_variables(file), name)


@contextmanager
def library_errors(name: str, kind: str, if_not_installed: str) -> Iterator[None]:
    """Turn whatever a library raises while it reads a file of this kind into `BadInput`."""
    try:
        yield
    except BadInput:
        raise
    except ImportError:
        raise BadInput(if_not_installed) from None
    except Exception as error:  # Each library has its own errors for a damaged file, and lets others through.
        raise BadInput(f"{name} is not a readable {kind}: {printable(str(error))[:200]}") from error


def _kind_of(path: Path) -> str | None:
    if not os.path.exists(path):  # noqa: PTH110 - Path's own raises on an overlong name
        return None
    if is_bag_folder(path):
        return "ROS bag"
    kind = _KINDS.get(path.suffix.lower()) if path.is_file() else None
    return None if kind == "MATLAB file" and not _is_binary(path) else kind  # `save -ascii` writes text.


def _is_binary(path: Path) -> bool:
    with opened(path) as stream:
        return b"\0" in stream.read(1024)


def _columns(variables: Iterator[Variable], name: str) -> dict[str, np.ndarray]:
    """The vectors and matrices that are as long as the time, lying either way; with no time, as long as most are."""
    found = [each for each in variables if sum(size > 1 for size in each.shape) in (1, 2)]
    found = [each for each in found if 0 < prod(each.shape) <= MAX_WIDTH * max(each.shape)]
    times = [each for each in found if parse_heading(each.name.rpartition(".")[2]).name == "t"]
    sizes: Counter[int] = Counter()
    for each in times or found:
        sizes[max(each.shape)] += prod(each.shape)
    if not sizes:
        raise BadInput(
            f"{name} has no arrays of numbers. Save plain arrays or a struct of them, not a table or an object"
        )
    rows = sizes.most_common(1)[0][0]
    found = [each for each in found if max(each.shape) == rows]
    if sum(prod(each.shape) for each in found) > MAX_CELLS:
        raise BadInput(f"{name} has more than {MAX_CELLS:,} numbers")
    structs = {each.name.rpartition(".")[0] for each in found}
    columns: dict[str, np.ndarray] = {}
    for each in found:
        values = each.read().squeeze()
        heading = each.name.rpartition(".")[2] if len(structs) == 1 else each.name
        columns |= _split(heading, values if len(values) == rows else values.T)
    return columns


def _split(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """A vector under its name, or a matrix's columns as `name_1`…"""
    if values.dtype.kind in "mM":
        name, values = f"{name} (ns)", values.astype(f"{values.dtype.kind}8[ns]").astype(np.int64)
    if values.ndim == 1:
        return {printable(name): values}
    return {f"{printable(name)}_{number}": column for number, column in enumerate(values.T, start=1)}


def _numpy_variables(path: Path) -> Iterator[Variable]:
    if not zipfile.is_zipfile(path):
        yield from _nested_variables("array", np.load(path, mmap_mode="r"))
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as stream:
                if np.lib.format.read_magic(stream) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(stream)

            def read(member: str = member) -> np.ndarray:
                with np.load(path) as arrays:
                    return np.asarray(arrays[member])

            if dtype.kind in "iufmM":
                yield Variable(member.removesuffix(".npy"), shape, read)
            elif dtype.names and not dtype.hasobject and prod(shape) * dtype.itemsize <= 8 * MAX_CELLS:
                yield from _nested_variables("", read())


def _matlab_variables(path: Path) -> Iterator[Variable]:
    from scipy.io import matlab

    with path.open("rb") as stream:
        is_hdf5 = matlab.matfile_version(stream)[0] == 2
    if is_hdf5:
        import h5py

        yield from _nested_variables("", h5py.File(path))  # It closes with its last variable.
    elif max(path.stat().st_size, *(prod(shape) for _, shape, _ in matlab.whosmat(path)), 0) > MAX_MAT_BYTES:
        raise BadInput(f"{path} holds more than {MAX_MAT_BYTES:,} bytes: save the log's variables alone, or with -v7.3")
    else:
        yield from _nested_variables("", matlab.loadmat(path, simplify_cells=True))


def _nested_variables(name: str, value: Any, depth: int = 0) -> Iterator[Variable]:
    """The arrays of numbers in a struct, a group or a record array, under names such as `log.q`."""
    fields = value.keys() if hasattr(value, "keys") else getattr(getattr(value, "dtype", None), "names", None)
    if fields is not None:
        for field in fields if depth < _MAX_DEPTH else ():
            # Such names are the file's own records. A link in an HDF5 file could lead to any other file.
            if not field.startswith(("#", "__")) and not _is_link(value, field):
                yield from _nested_variables(f"{name}.{field}".lstrip("."), value[field], depth + 1)
    elif hasattr(value, "dtype") and value.dtype.kind in "iufmM":
        yield Variable(name, value.shape, lambda: np.asarray(value))


def _is_link(group: Any, field: str) -> bool:
    return hasattr(group, "attrs") and type(group.get(field, getlink=True)).__name__ != "HardLink"


def _parquet_columns(path: Path, name: str) -> dict[str, np.ndarray]:
    """A column of lists is a matrix. Those of pictures or other bytes are never read."""
    import pyarrow as pa
    from pyarrow import compute, parquet

    with parquet.ParquetFile(path) as file:
        rows = file.metadata.num_rows
        counts: Counter[str] = Counter()
        for group in map(file.metadata.row_group, range(file.num_row_groups)):
            for part in map(group.column, range(group.num_columns)):
                counts[part.path_in_schema] += part.num_values
        leaves = [leaf for leaf in file.schema if counts[leaf.path] <= MAX_WIDTH * rows]
        leaves = [leaf for leaf in leaves if leaf.physical_type != "BYTE_ARRAY" or leaf.logical_type.type == "STRING"]
        if sum(counts[leaf.path] for leaf in leaves) > MAX_CELLS:
            raise BadInput(f"{name} has more than {MAX_CELLS:,} numbers")
        table = file.read([leaf.path for leaf in leaves])
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    columns: dict[str, np.ndarray] = {}
    states = [key for key in ("name", *QUANTITIES) if key in table.column_names]
    if states[:2] == ["name", "position"] and pa.types.is_nested(table["name"].type):
        messages = (row for batch in table.select(states).to_batches(10_000) for row in batch.to_pylist())
        columns = joint_state_columns(messages, name)
        table = table.drop_columns(states)
    for heading, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type):
            lists = column.combine_chunks()
            values = lists.flatten().to_numpy(zero_copy_only=False)
            lengths = np.nan_to_num(compute.list_value_length(lists).to_numpy(zero_copy_only=False))
            if values.dtype.kind in "iuf" and len(widths := np.unique(lengths[lengths > 0])) == 1:
                matrix = np.full((rows, int(widths[0])), np.nan)
                matrix[lengths > 0] = values.reshape(-1, matrix.shape[1])
                columns |= _split(heading, matrix)
        elif not heading.startswith("__index_level") or pa.types.is_temporal(column.type):  # pandas' row numbers.
            columns |= _split("time" if heading.startswith("__index_level") else heading, column.to_numpy())
    return columns
