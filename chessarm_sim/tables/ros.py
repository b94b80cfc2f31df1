"""ROS's JointState messages, in a bag or echoed as CSV, as columns that are named as PlotJuggler names them.

Each message lists its own joints in its own order, so a value's place says nothing: it goes to `JOINT/position`,
`JOINT/velocity` or `JOINT/effort`. A joint that a message leaves out has a gap in that row.
"""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.typography import printable
from chessarm_sim.tables.cells import MAX_CELLS, NOT_A_NUMBER, Cell, Sheet, SheetRow, count_values
from chessarm_sim.tables.headings import COMMANDED, has_word

QUANTITIES = ("position", "velocity", "effort")
_JOINT_STATE = "sensor_msgs/msg/JointState"
_FIELD = re.compile(rf"(?:.*[./_ ])?(name|{'|'.join(QUANTITIES)})\W?_?(\d+)\W?")
_SAMPLED = 200


def is_bag_folder(path: Path) -> bool:
    return path.is_dir() and (path / "metadata.yaml").is_file()


def bag_columns(path: Path, name: str, topic: str | None, notes: list[str]) -> dict[str, np.ndarray]:
    """One JointState topic of a ROS 1 or ROS 2 bag. The messages of other topics are never kept."""
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    is_ros1 = path.suffix.lower() == ".bag" and not path.is_dir()
    # JointState has never changed, so the bag's own definitions, which older bags lack, are not needed.
    types = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    decode = types.deserialize_ros1 if is_ros1 else types.deserialize_cdr
    bag: Any = rosbag1.Reader(path) if is_ros1 else rosbag2.Reader(path)
    with bag:
        states = [each for each in bag.connections if each.msgtype == _JOINT_STATE and each.msgcount]
        topics = sorted({each.topic for each in states})

        def messages(topic: str) -> Iterator[tuple[int, Any]]:
            for _, received, data in bag.messages([each for each in states if each.topic == topic]):
                yield received, decode(data, _JOINT_STATE)

        def rank(topic: str) -> tuple[bool, int, bool]:
            """Measured before commanded, then by how many joints have efforts, and then the usual topic."""
            first = [message for _, message in islice(messages(topic), _SAMPLED)]
            efforts = max(int(np.count_nonzero(np.nan_to_num(message.effort))) for message in first)
            return not has_word(topic, COMMANDED), efforts, topic == "/joint_states"

        if not topics:
            others = printable(", ".join(sorted({each.topic for each in bag.connections})))[:200]
            raise BadInput(f"{name} has no sensor_msgs/JointState messages. Its topics are: {others or 'none'}")
        if topic is None:
            chosen = max(topics, key=rank)
            if others := ", ".join(each for each in topics if each != chosen):
                notes.append(printable(f"read the topic {chosen}; --topic chooses another: {others}"))
        else:
            chosen = topic if topic in topics else f"/{topic}"
            if chosen not in topics:
                raise unknown_name("topic", topic, map(printable, topics))
        times = array("q")

        def timed() -> Iterator[Mapping[str, Any]]:
            for received, message in messages(chosen):
                times.extend((received, message.header.stamp.sec * 10**9 + message.header.stamp.nanosec))
                yield vars(message)

        columns = joint_state_columns(timed(), name)
    received, stamps = np.reshape(times, (-1, 2)).T
    return {"time (ns)": received, "header.stamp (ns)": stamps} | columns


def joint_state_columns(messages: Iterable[Mapping[str, Any]], name: str) -> dict[str, np.ndarray]:
    """The columns of messages that have a `name` and some of the `QUANTITIES`. A gap is NaN."""
    parts: dict[tuple[str, tuple[str, ...]], tuple[array[int], array[float]]] = {}
    count = width = 0
    for count, message in enumerate(messages, start=1):
        joints = tuple(message["name"] or ())
        for quantity in QUANTITIES:
            if (given := message.get(quantity)) is None or not joints or len(given) != len(joints):
                continue
            if (quantity, joints) not in parts:
                parts[quantity, joints] = array("q"), array("d")
                width += len(joints)
            rows, values = parts[quantity, joints]
            rows.append(count - 1)
            values.frombytes(np.asarray(given, float).tobytes())
        if count * width > MAX_CELLS:
            raise BadInput(f"{name} has more than {MAX_CELLS:,} numbers")
    columns: dict[str, np.ndarray] = {}
    for (quantity, joints), (rows, values) in parts.items():
        for joint, column in zip(joints, np.reshape(values, (len(rows), -1)).T, strict=True):
            columns.setdefault(f"{printable(joint)}/{quantity}", np.full(count, np.nan))[np.asarray(rows)] = column
    return columns


def echoed_joint_states(sheet: Sheet, name: str, as_it_stands: bool) -> Sheet:
    """A sheet of `rostopic echo -p` or `ros2 topic echo --csv` with a column a joint; any other, unchanged.

    With `as_it_stands` the cells keep their places, and ROS 2's only gain a header.
    """
    for at, (number, cells) in enumerate(sheet.rows[:_SAMPLED]):
        fields = {index: found for index, cell in enumerate(cells) if (found := _FIELD.fullmatch(str(cell).lower()))}
        kinds = [kind for kind in ("name", *QUANTITIES) if any(found[1] == kind for found in fields.values())]
        if kinds[:2] == ["name", "position"]:
            if as_it_stands:
                return sheet
            others = [index for index in range(len(cells)) if index not in fields]
            order = others + sorted(fields, key=lambda index: (kinds.index(fields[index][1]), int(fields[index][2])))
            rows = [row for row in sheet.rows[at + 1 :] if row.cells != cells]
            if order != sorted(order):
                rows = [SheetRow(row.number, [(row.cells[index:] or [""])[0] for index in order]) for row in rows]
            top = SheetRow(number, [cells[index] for index in others])
            return sheet._replace(rows=sheet.rows[:at] + _by_joint(name, top, rows, kinds[1:]))
        if count_values(cells) > 2:
            break
    wide = [cells for _, cells in sheet.rows[:_SAMPLED] if len(cells) > 4]
    if not wide or not _is_stamped(wide[0]) or not any(map(_is_ros2_echo, wide)):
        return sheet
    rows = [row for row in sheet.rows if _is_stamped(row.cells)]  # Not its warnings.
    header: list[Cell] = ["sec", "nanosec", "frame_id"]
    if as_it_stands:
        header += ["-"] * (max(len(row.cells) for row in rows) - 3)
        return sheet._replace(rows=[SheetRow(0, header), *rows])
    return sheet._replace(rows=_by_joint(name, SheetRow(0, header), rows, None))


@lru_cache(maxsize=1024)
def _is_name(cell: Cell) -> bool:
    return cell != "" and not count_values([cell]) and not NOT_A_NUMBER.fullmatch(str(cell))


def _is_stamped(cells: list[Cell]) -> bool:
    return len(cells) > 1 and count_values(cells[:2]) == 2


def _is_ros2_echo(cells: list[Cell]) -> bool:
    """Seconds, nanoseconds, a frame, and then some names and as many positions."""
    joints = len(list(takewhile(_is_name, cells[3:])))
    is_whole = all(re.fullmatch(r"\d{1,10}(\.0)?", str(cell)) for cell in cells[:2])
    return is_whole and joints > 1 and count_values(cells[3 + joints : 3 + 2 * joints]) == joints


def _by_joint(name: str, header: SheetRow, rows: list[SheetRow], listed: Sequence[str] | None) -> list[SheetRow]:
    """After the `header`'s own columns, each row has its joints' names and then their values, a quantity at a time.

    ROS 1 leaves out an empty array, so its header has `listed` those that are there. ROS 2 writes one empty cell.
    """
    start = len(header.cells)
    places: dict[str, int] = {}
    result = []
    for number, cells in rows:
        names = list(takewhile(_is_name, cells[start:]))
        values = iter(cells[start + len(names) :])
        is_full = len(cells) - start == (1 + len(QUANTITIES)) * len(names)
        found: dict[int, Cell] = {}
        for quantity in QUANTITIES if is_full or not listed else listed:
            if (first := next(values, "")) != "" or listed or is_full:
                for joint, value in zip(names, chain([first], values), strict=False):
                    found[places.setdefault(f"{joint}/{quantity}", len(places))] = value
        if len(places) * len(rows) > MAX_CELLS:
            raise BadInput(f"{name} has more than {MAX_CELLS:,} cells")
        joints = [found.get(place, "") for place in range(len(places))]
        result.append(SheetRow(number, cells[:start] + (joints if names else [])))
    return [SheetRow(header.number, [*header.cells, *places]), *result]
