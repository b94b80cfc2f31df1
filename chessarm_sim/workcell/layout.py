"""Where the squares, the tray slots and the table are, in the arm's base frame."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from chessarm_sim.arms.shapes import Jaws
from chessarm_sim.arms.transforms import rotation_about, transform_points, translation
from chessarm_sim.errors import BadInput
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.description import AnyWorkcellFile, TrayTable
from chessarm_sim.workcell.pieces import PieceShape

SQUARE_NAMES = [file + rank for rank in "12345678" for file in "abcdefgh"]

FEWEST_SLOTS = 17
"""One colour's pieces, and the reserve."""
_SLOT_PITCH, _BORDER = 0.85, 0.36
"""In squares. Slots are closer than squares, to keep the trays within reach; the border is the drawn board's."""


@dataclass(frozen=True)
class Slab:
    """An upright box: the middle of its top, and its size along the board's files, its ranks and z (m)."""

    top: Array
    size: Array


@dataclass(frozen=True)
class Tray:
    """Where pieces stand off the board. Its slots are rows of `Layout.places`."""

    slab: Slab
    slots: tuple[int, ...]
    reserve: int
    """The one slot in which a spare piece may appear."""


class Layout:
    """The board, and the trays that the file gives. Their floors are level with the board."""

    def __init__(self, file: AnyWorkcellFile, pieces: Sequence[PieceShape]) -> None:
        board = file.board
        if board.table_height >= board.centre[2]:
            raise BadInput("board.table_height must be below the playing surface, the z of board.centre")
        self.square = board.square
        for_fingers = min(Jaws.of(file.gripper).spacing(max(piece.height for piece in pieces)), board.square)
        for_feet = 2.2 * max(piece.foot_radius for piece in pieces)  # A tenth of a foot between neighbours.
        self.slot_pitch = board.slot_pitch or max(_SLOT_PITCH * board.square, for_fingers, for_feet)
        self.centre = np.array(board.centre)
        self.yaw = board.yaw
        self.height = board.centre[2]
        self.table_height = board.table_height
        self.tool_yaw = board.yaw + np.pi / 4
        """The usual yaw of a wrist that rolls: the jaws open along the diagonals, where there is most room."""
        self._axes = np.array([[np.cos(self.yaw), np.sin(self.yaw), 0], [-np.sin(self.yaw), np.cos(self.yaw), 0]])
        grips = [piece.grip_height + file.gripper.drop for piece in pieces]
        self.work_heights = np.linspace(min(grips), max(grips) + 1.25 * max(piece.height for piece in pieces), 5)
        """Of the tool above the board, from the lowest grip to the highest carry: a quarter of a king over a king."""

        half = (4 + _BORDER) * self.square
        self.board = self._slab(np.zeros(2), np.full(2, 2 * half))
        base = np.abs(self._axes @ -self.centre)
        self.inner_radius = float(np.hypot(*np.maximum(base - 3.5 * self.square, 0)))
        """The nearest that the tool comes to the yaw axis."""

        self.places = self.to_base(self.square * (_grid(8, 8) - 3.5))
        """The centre of every square and slot, one row a place."""
        self.trays = tuple(self._add_tray(side, table) for side, table in zip((-1, 1), file.trays, strict=False))
        self.distances = np.linalg.norm(self.places[:, None] - self.places, axis=2)
        self.table = self._table(file.base_radius)

    @property
    def pose(self) -> Array:
        """The board's 4 × 4 frame."""
        return translation(self.centre) @ rotation_about(2, self.yaw)

    def moved(self, x: float, y: float, turn: float) -> "Layout":
        """A copy with all the furniture turned about the board's middle (rad), and shifted (m)."""
        moved = copy(self)
        moved.centre, moved.yaw = self.centre + np.array([x, y, 0.0]), self.yaw + turn
        moved._axes = moved.pose[:3, :2].T
        motion = moved.pose @ np.linalg.inv(self.pose)
        moved.places = transform_points(motion, self.places)
        slabs = self.board, self.table, *(tray.slab for tray in self.trays)
        moved.board, moved.table, *floors = (Slab(transform_points(motion, each.top), each.size) for each in slabs)
        moved.trays = tuple(replace(tray, slab=floor) for tray, floor in zip(self.trays, floors, strict=True))
        return moved

    def to_base(self, points: Array) -> Array:
        """From the board's frame (x to file h, y to rank 8, origin in the middle) to points on its surface."""
        return self.centre + points @ self._axes

    def to_board(self, points: Array) -> Array:
        return (points - self.centre) @ self._axes.T

    def heading_of(self, symbol: str) -> float:
        """The way that a piece first faces: towards its opponent."""
        return self.yaw + (np.pi / 2 if symbol.isupper() else -np.pi / 2)

    def place_name(self, place: int) -> str:
        return SQUARE_NAMES[place] if place < SQUARES else f"tray slot {place - SQUARES + 1}"

    def nearest_place(self, point: Array) -> int:
        return int(np.linalg.norm(self.places - point, axis=1).argmin())

    def square_at(self, point: Array) -> int | None:
        """The square under `point`, if there is one."""
        file, rank = np.floor(self.to_board(point) / self.square + 4)
        return int(8 * rank + file) if 0 <= file < 8 and 0 <= rank < 8 else None

    def squares_under(self, points: Array) -> np.ndarray:
        """The square on which each point lies, or −1 if it is beside the board or well above or below it."""
        cells = np.floor(self.to_board(points) / self.square + 4)
        on_board = ((cells >= 0) & (cells < 8)).all(axis=1) & (np.abs(points[:, 2] - self.height) < 0.4 * self.square)
        return np.where(on_board, cells @ (1, 8), -1).astype(int)

    def top_corners(self, slab: Slab) -> Array:
        """Anticlockwise from above."""
        return np.asarray(slab.top + (_grid(2, 2)[[0, 1, 3, 2]] - 0.5) * slab.size[:2] @ self._axes)

    def outline(self, slab: Slab) -> Array:
        """The x and y of its `top_corners`."""
        return self.top_corners(slab)[:, :2]

    def is_struck(self, capsules: Array) -> bool:
        return bool(self.heights_of(capsules).min() < 0)

    def heights_of(self, capsules: Array) -> Array:
        """How far each one's lower end is above the board or the tray that it is over, or else above the table."""
        ends = np.stack([capsules["start"], capsules["end"]])
        over_slab = np.zeros(ends.shape[:-1], bool)
        for slab in (self.board, *(tray.slab for tray in self.trays)):
            beyond = np.abs((ends - slab.top) @ self._axes.T) - slab.size[:2] / 2
            over_slab |= beyond.max(axis=-1) < capsules["radius"]
        surface = np.where(over_slab, self.height, self.table_height)
        return np.asarray((ends[..., 2] - capsules["vertical_radius"] - surface).min(axis=0))

    def slots_of(self, side: int, table: TrayTable) -> Array:
        """In the board's frame, for a tray beside file a (`side` −1) or file h (+1)."""
        grid = (_grid(table.columns, table.rows) + np.array([0.9, (1 - table.rows) / 2])) * self.slot_pitch
        grid = (grid + np.array([self.board.size[0] / 2 + table.gap, 0])) * (side, 1)
        return np.asarray(grid + np.array([0, table.shift]))

    def slab_under(self, slots: Array) -> Slab:
        low, high = slots.min(axis=0), slots.max(axis=0)
        return self._slab((low + high) / 2, high - low + 1.2 * self.slot_pitch)

    def _add_tray(self, side: int, table: TrayTable) -> Tray:
        """Its slots are filled from the nearest to the board's middle, and the furthest is the reserve."""
        if table.columns * table.rows < FEWEST_SLOTS:
            raise BadInput(f"a tray needs at least {FEWEST_SLOTS} slots, not {table.columns} × {table.rows}")
        grid = self.slots_of(side, table)
        grid = grid[np.argsort(np.hypot(*grid.T), kind="stable")]
        *slots, reserve = range(len(self.places), len(self.places) + len(grid))
        self.places = np.vstack([self.places, self.to_base(grid)])
        return Tray(self.slab_under(grid), tuple(slots), reserve)

    def _slab(self, middle: Array, size: Array) -> Slab:
        return Slab(self.to_base(middle), np.append(size, self.height - self.table_height))

    def _table(self, base_radius: float) -> Slab:
        base = self.to_board(np.zeros(3))
        things = np.vstack([self.to_board(self.places), base - base_radius, base + base_radius])
        low, high = things.min(axis=0) - 2 * self.square, things.max(axis=0) + 2 * self.square
        top = self.to_base((low + high) / 2)
        top[2] = self.table_height
        return Slab(top, np.append(high - low, 0.6 * self.square))


@cache
def _grid(columns: int, rows: int) -> Array:
    return np.array([(column, row) for row in range(rows) for column in range(columns)], dtype=float)
