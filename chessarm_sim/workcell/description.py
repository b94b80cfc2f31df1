"""The keys of an arm's TOML file that describe its board, its chess set and its cameras, in SI units and radians."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType, field

from chessarm_sim.arms.description import ArmFile, Point, Positive, TomlTable, UrdfArmFile

LIGHTEST_PIECE = 0.005
HEAVIEST_PIECE = 0.250
PieceMass = Annotated[float, Meta(ge=LIGHTEST_PIECE, le=HEAVIEST_PIECE)]
BaseShare = Annotated[float, Meta(ge=0, le=0.9)]
_Pixels = Annotated[int, Meta(ge=16, le=2048)]
_Near = Annotated[float, Meta(ge=-10, le=10)]


class BoardTable(TomlTable, frozen=True):
    """The board's size and pose."""

    square: Positive
    centre: Point
    """The middle of the playing surface."""
    yaw: float
    """The direction from file a to file h, about z from the base's x."""
    table_height: float
    """z of the table top, on which the board, the trays and the base stand."""
    slot_pitch: Positive | None = None
    """Between a tray's slots. If left out, the least that the fingers and the feet allow."""


class TrayTable(TomlTable, frozen=True):
    """A grid of slots beside the board: `columns` outwards from its edge, and `rows` along it. One is the reserve."""

    columns: Annotated[int, Meta(ge=1, le=32)]
    rows: Annotated[int, Meta(ge=1, le=32)]
    shift: _Near = 0.0
    """Of its middle from the board's, towards rank 8."""
    gap: Annotated[float, Meta(ge=0, le=10)] = 0.0
    """How much further from the board it stands than it must."""


class PieceTable(TomlTable, frozen=True):
    """One kind of piece."""

    mass: PieceMass
    grip_height: Positive | None = None
    """Preferred for the bundled set, where the mesh can be held well there."""


class SetTable(TomlTable, frozen=True):
    """The chess set."""

    king_height: Positive
    """Scales the whole set."""
    pawn: PieceTable
    knight: PieceTable
    bishop: PieceTable
    rook: PieceTable
    queen: PieceTable
    king: PieceTable
    weighted_base: BaseShare = 0.0
    """The share of each piece's mass that is a slug in its foot."""
    exact: bool = False
    """A user's set gets `king_height` too, and is not sized to suit the arm."""
    lowest_grip: Positive | None = None
    """No piece is held lower, so that the wrist stays above the others."""


class CameraTable(TomlTable, frozen=True):
    """An RGB-D camera in OpenCV's convention. Its pose is in the frame of its `mount`."""

    mount: Literal["base", "tool"] = "base"
    position: tuple[_Near, _Near, _Near] | None = None
    rotation: tuple[_Near, _Near, _Near] | None = None
    """The rotation vector of its frame."""
    look_at: tuple[_Near, _Near, _Near] | None = None
    """In place of `rotation`: a point on its axis, with the picture upright."""
    size: tuple[_Pixels, _Pixels] = (1280, 720)
    intrinsics: tuple[float, float, float, float] | None = None
    """fx, fy, cx and cy, in pixels."""
    # Keys that are not set stay out of stored settings, which so match those of the releases that lacked them.
    distortion: tuple[float, ...] | UnsetType = UNSET
    """OpenCV's coefficients: k1, k2, p1, p2, k3, and so on."""
    blur: Annotated[float, Meta(ge=0, le=20)] | UnsetType = UNSET
    """The standard deviation of a Gaussian blur of the colour, in pixels."""


_Cameras = Annotated[dict[str, CameraTable], Meta(max_length=4)]
_Trays = Annotated[tuple[TrayTable, ...], Meta(max_length=2)]
"""Beside file a, and beside file h. Those that are left out go as near to the board as the arm reaches."""


class WorkcellFile(ArmFile, frozen=True, kw_only=True):
    """The file of an arm with a built-in chain."""

    board: BoardTable
    pieces: SetTable
    cameras: _Cameras = field(default_factory=dict)
    trays: _Trays = ()


class UrdfWorkcellFile(UrdfArmFile, frozen=True, kw_only=True):
    """The file of an arm that names a URDF."""

    board: BoardTable
    pieces: SetTable
    cameras: _Cameras = field(default_factory=dict)
    trays: _Trays = ()


AnyWorkcellFile = WorkcellFile | UrdfWorkcellFile
