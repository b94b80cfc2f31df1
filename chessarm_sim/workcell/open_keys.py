"""The keys of an arm's file that may be left out, for the search to choose."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from chessarm_sim.arms.description import Point
from chessarm_sim.workcell.boards import BoardSize
from chessarm_sim.workcell.description import AnyWorkcellFile, TrayTable

_ORIGIN = [0.0, 0.0, 0.0]


@dataclass(frozen=True)
class Fixed:
    """What an arm file has settled. The search chooses the rest."""

    centre: Point | None = None
    yaw: float | None = None
    table_height: float | None = None
    rest: Point | None = None
    slot_pitch: float | None = None
    trays: tuple[TrayTable, ...] = ()


def with_placeholders(table: dict[str, Any], board: BoardSize | None) -> tuple[dict[str, Any], set[str]]:
    """The file's keys with a value for each of those that it leaves out; and their names."""
    board_key = next((key for key in table if _plain(key) == "board"), "board")
    if not isinstance(given := table.get(board_key, {}), dict):
        return table, set()
    placeholders = {"centre": _ORIGIN, "yaw": 0.0} | ({"square": board.square} if board else {})
    if "urdf" in table:  # Any other arm's base is as tall as this key makes it.
        placeholders["table_height"] = 0.0
    missing = {key: value for key, value in placeholders.items() if key not in map(_plain, given)}
    rest = {} if "rest" in map(_plain, table) else {"rest": _ORIGIN}
    return table | rest | {board_key: given | missing}, {*missing, *rest}


def fixed_by(file: AnyWorkcellFile, left_open: Collection[str]) -> Fixed:
    board = file.board
    keys: dict[str, Any] = {
        "centre": board.centre,
        "yaw": board.yaw,
        "table_height": board.table_height,
        "rest": file.rest,
    }
    return Fixed(
        **{key: keys[key] for key in keys if key not in left_open}, slot_pitch=board.slot_pitch, trays=file.trays
    )


def _plain(key: str) -> str:
    """As the reader of TOML files respells it."""
    return key.strip().casefold().replace("-", "_").replace(" ", "_")
