"""An arm at its board, and loading one by name or from a file."""

import pickle
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from chessarm_sim.arguments import checked
from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import UrdfSource
from chessarm_sim.arms.importing.imported_arm import ImportedArm, import_arm
from chessarm_sim.errors import BadInput, Unreachable, unknown_name
from chessarm_sim.files.toml import convert_table, read_table
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.process import no_warnings
from chessarm_sim.workcell import robots
from chessarm_sim.workcell.boards import Board, BoardSize, board_size
from chessarm_sim.workcell.cameras import OVERHEAD, MountedCamera, mount_camera
from chessarm_sim.workcell.catalogue import ROBOTS, builtin_arms
from chessarm_sim.workcell.choices import Choice, Progress, Request, choose
from chessarm_sim.workcell.description import AnyWorkcellFile, CameraTable, UrdfWorkcellFile, WorkcellFile
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.limits import Limit, LimitCheck, PlaceMargins
from chessarm_sim.workcell.open_keys import fixed_by, with_placeholders
from chessarm_sim.workcell.pieces import fit_set
from chessarm_sim.workcell.regrasping import TiltTable
from chessarm_sim.workcell.sets.folder import ChessSet, load_set
from chessarm_sim.workcell.sets.names import KINDS, SETTINGS_NAME
from chessarm_sim.workcell.trays import lay_out, with_plain_trays


class Workcell:
    """An arm, a chess set, the board and trays within its reach, and cameras. A board out of reach is refused."""

    def __init__(
        self, file: AnyWorkcellFile, chess_set: ChessSet, imported: ImportedArm | None = None, checked: bool = True
    ) -> None:
        """One that is not `checked` can be drawn, and shows where it fails."""
        self.file, self.chess_set = file, chess_set
        self.arm = Arm(file, file.board.table_height, imported)
        self.shapes = fit_set(chess_set, file.pieces, file.board.square, file.gripper, self.arm.has_wrist_roll)
        """By FEN letter."""
        self.pieces = {kind: self.shapes[letter.upper()] for letter, kind in KINDS.items()}
        """White's, by the kind's name."""
        self.tallest = max(shape.height for shape in self.shapes.values())
        shapes = list(dict.fromkeys(self.shapes.values()))
        self.layout = lay_out(file, self.arm, shapes) if checked else Layout(file, shapes)
        self._limits = LimitCheck(self.arm, shapes, self.layout)
        self._too_weak: dict[float, list[int]] = {}
        self._given_cameras = {name: self.mount_camera(name, table) for name, table in file.cameras.items()}

    @cached_property
    def margins(self) -> PlaceMargins:
        """What the arm has to spare at each of the layout's places."""
        return self._limits.margins()

    @cached_property
    def tilt_table(self) -> TiltTable:
        return TiltTable(self._limits)

    def too_weak_at(self, mass: float) -> list[int]:
        """The squares at which the arm lacks the torque to hold and move a piece of this mass, kg."""
        if mass <= max(shape.mass for shape in self.shapes.values()):
            return []  # The board was laid out for these.
        if mass not in self._too_weak:
            loaded = replace(self._limits, pieces=[replace(shape, mass=mass) for shape in self._limits.pieces])
            limits = loaded.best_outcomes(self.layout.places[:SQUARES])["limit"]
            self._too_weak[mass] = np.flatnonzero(limits == Limit.TORQUE).tolist()
        return self._too_weak[mass]

    def mount_camera(self, name: str, table: CameraTable) -> MountedCamera:
        """A camera in this workcell, whether or not it is one of its `cameras`."""
        return mount_camera(name, table, self.arm, self.layout, self.tallest)

    @property
    def cameras(self) -> dict[str, MountedCamera]:
        """The overhead camera, and then those of the file, which may replace it."""
        return {OVERHEAD: self._default_camera} | self._given_cameras

    @property
    def camera_range(self) -> float:
        """The default camera's height above the board, m. A scenario's depth noise is that at this range."""
        return float(self._default_camera.mount[2, 3] - self.layout.height)

    @cached_property
    def _default_camera(self) -> MountedCamera:
        return self.mount_camera(OVERHEAD, CameraTable())

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (msgspec.json.encode(self.file), self.chess_set, self._pickled_import)

    @cached_property
    def _pickled_import(self) -> bytes:
        return pickle.dumps(self.arm.imported)

    @property
    def notes(self) -> list[str]:
        """What was assumed about the arm and the set."""
        return [f"{self.arm.name}: {note}" for note in (*self.arm.notes, *self._building_notes())] + self._set_notes()

    def _building_notes(self) -> Iterator[str]:
        """What a builder would have to make."""
        if extension := getattr(self.arm.gripper, "extension", 0.0):
            yield (
                f"its fingers are too short or too thick for this set, so they get fingertips of {1000 * extension:g} "
                "mm. `chessarm arms ARM --board BOARD --out DIR` writes them for printing"
            )
        if self.file.base_outline and (riser := round(1000 * self.arm.riser)):
            yield f"it stands on a riser of {riser} mm"
        if any(self.arm.tilts):
            yield "its tool tilts to reach the board, and may set a piece down on the way to take it again"

    def _set_notes(self) -> list[str]:
        """What was assumed about a user's set; or else where a `grip_height` cannot be followed."""
        if self.chess_set.folder is None:
            return [
                f"the {kind} is gripped at {1000 * shape.grip_height:.1f} mm: "
                f"the pads cannot hold it well at pieces.{kind}.grip_height"
                for kind, shape in self.pieces.items()
                if getattr(self.file.pieces, kind).grip_height not in (None, shape.grip_height)
            ]
        geometries, settings = self.chess_set.geometries, self.chess_set.settings
        up = geometries["K"].up
        files = "a mesh for each colour" if len(geometries) > len(KINDS) else "one mesh for both colours"
        is_given = self.file.pieces.exact or settings.king_height or settings.king.height
        size = "as given" if is_given else f"to suit {self.arm.name}"
        masses = [1000 * shape.mass for shape in self.shapes.values()]
        king = self.shapes["K"].height
        error = max(shape.geometry.error for shape in self.shapes.values())
        return [
            f"{self.chess_set.folder}: {files}, {up} up, a king of {1000 * king:.1f} mm {size}, "
            f"masses of {min(masses):g} to {max(masses):g} g, collision shapes within {1000 * error:.2f} mm. "
            f"A {SETTINGS_NAME} there overrides this",
            *(f"{self.chess_set.folder}: {note}" for note in self.chess_set.notes),
        ]


class PlacedArm(Arm):
    """An arm that also knows its workcell: what `load_arm` gives, and what any `arm=` takes.

    Lengths are in metres and angles in radians, in the arm's base frame.

    Attributes:
        layout: Where things are. Its `places` has the centre of each square, from a1 to h8 as python-chess numbers
            them, and then of each tray slot. `square` is a square's side, and `centre` and `height` are the board's.
        pieces: Each kind by its name, such as "king", with its `mass` (kg), `height`, `grip_height` and `foot_radius`.
    """

    def __init__(self, workcell: Workcell, source: str | Path | None = None, board: Board | None = None) -> None:
        super().__init__(workcell.file, workcell.arm.floor, workcell.arm.imported)
        self.workcell, self.layout, self.pieces = workcell, workcell.layout, workcell.pieces
        self.source = source
        """The name or the file that it was loaded from."""
        self.board = board
        """The board that it was loaded with, if one was given."""

    def __reduce__(self) -> tuple[object, ...]:
        return PlacedArm, (self.workcell,)


@lru_cache(maxsize=8)
def _unpickled(file: bytes, chess_set: ChessSet, pickled: bytes) -> Workcell:
    """A worker that is sent the same workcell with every task lays out its trays once."""
    imported = pickle.loads(pickled)
    keys: Any = msgspec.json.decode(file, type=UrdfWorkcellFile if imported else WorkcellFile)
    return Workcell(keys, chess_set, imported)


class NoPlacement(Unreachable):
    """The arm cannot work the board. `workcell` is the nearest miss, if any fingers can hold the pieces."""

    def __init__(self, message: str, workcell: Workcell | None = None) -> None:
        super().__init__(message)
        self.workcell = workcell


def load_workcell(
    source: str | Path | PlacedArm | UrdfSource = DEFAULT_ARM,
    pieces: str | Path | None = None,
    own_gripper: bool | None = None,
    *,
    board: Board | None = None,
    v0: bool = False,
    progress: Progress | None = None,
) -> Workcell:
    """The workcell of the arm with this name, or of this TOML, URDF or xacro file; with the set in the folder `pieces`.

    For a URDF, `own_gripper` takes the file's or ours; by default the file's, if it can be used. With no `board`, it
    gets the largest usual one that works, or for `v0` the one that the `-v0` environments have always given it.
    """
    size = None if board is None else board_size(board)
    if isinstance(source, PlacedArm):
        if pieces is None and size in (None, _size_of(source.workcell.file)):
            return source.workcell
        chess_set = source.workcell.chess_set if pieces is None else load_set(pieces)
        with _errors_naming(source.name):
            return _from_file(source.workcell.file, source.imported, Request(size, chess_set, progress=progress))
    if not isinstance(source, UrdfSource) and is_urdf(source):
        source = UrdfSource(str(source))
    if isinstance(source, UrdfSource):
        request = Request(size, load_set(pieces), v0=v0, progress=progress)
        with _errors_naming(source.file):
            return _from_urdf(robots.rooted(source, Path()), own_gripper, request)
    known = builtin_arms()
    path = known.get(str(source), Path(source))
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise unknown_name("arm", str(source), [*known, *ROBOTS])
    return workcell_from(read_table(path), str(source), pieces, path.expanduser().parent, size, progress)


def is_urdf(source: str | Path) -> bool:
    return str(source) in ROBOTS or Path(source).suffix.lower() in robots.SUFFIXES


def workcell_from(
    table: dict[str, Any],
    name: str,
    pieces: str | Path | None,
    folder: Path,
    board: Board | None = None,
    progress: Progress | None = None,
) -> Workcell:
    """From the keys of an arm's file, whose paths are taken from `folder`. What it leaves open is searched for."""
    size = None if board is None else board_size(board)
    table, left_open = with_placeholders(table, size)
    file: Any = convert_table(table, UrdfWorkcellFile if "urdf" in table else WorkcellFile, name)
    request, imported = Request(size, load_set(pieces), progress=progress), None
    with _errors_naming(name):
        if isinstance(file, UrdfWorkcellFile):
            file = msgspec.structs.replace(file, urdf=robots.rooted(file.urdf, folder))
            with _errors_naming(file.urdf.file):
                imported = import_arm(robots.located(file.urdf), file.gripper.own)
        return _from_file(file, imported, request, left_open)


def _from_urdf(source: UrdfSource, own_gripper: bool | None, request: Request) -> Workcell:
    """With no board asked for, the fingers are made for the bundled set, and may be too short for a user's.

    They are then made again for that set on the same board. Failing that, the set goes on the `v0` board, whose squares
    are wider for its king.
    """

    def chosen(request: Request) -> Workcell:
        return _chosen(*robots.from_urdf(source, own_gripper, request), request.chess_set)

    choice, imported = robots.from_urdf(source, own_gripper, request)
    try:
        return _chosen(choice, imported, request.chess_set)
    except BadInput:
        if request.board or request.v0 or request.chess_set.folder is None or choice.fault or not choice.file:
            raise
    with suppress(BadInput), no_warnings():
        return chosen(replace(request, board=_size_of(choice.file)))
    return chosen(replace(request, v0=True))


def _from_file(
    file: AnyWorkcellFile, imported: ImportedArm | None, request: Request, left_open: Collection[str] = ()
) -> Workcell:
    """The keys that place its board bind for that board. For one of another size they are only tried first."""
    size, fixed = request.board or _size_of(file), fixed_by(file, left_open)
    if size != _size_of(file) and "square" not in left_open:
        request = replace(request, preferred=replace(fixed, rest=None, slot_pitch=None, trays=()))
    elif left_open or (request.board and request.chess_set.folder and not file.pieces.exact):
        request = replace(request, fixed=fixed)
    else:
        return _as_it_is(file, request.chess_set, imported)
    choice = choose((file, imported), (), replace(request, board=size))
    if isinstance(file, UrdfWorkcellFile) and isinstance(choice.file, UrdfWorkcellFile):
        choice = replace(choice, file=msgspec.structs.replace(choice.file, urdf=file.urdf))
    return _chosen(choice, imported, request.chess_set)


def _as_it_is(file: AnyWorkcellFile, chess_set: ChessSet, imported: ImportedArm | None) -> Workcell:
    try:
        return Workcell(file, chess_set, imported)
    except Unreachable as fault:
        unchecked = msgspec.structs.replace(file, trays=with_plain_trays(file.trays))
        raise NoPlacement(str(fault), Workcell(unchecked, chess_set, imported, checked=False)) from None


def _size_of(file: AnyWorkcellFile) -> BoardSize:
    return BoardSize(file.board.square, file.pieces.king_height)


def _chosen(choice: Choice, imported: ImportedArm | None, chess_set: ChessSet) -> Workcell:
    if choice.file and not choice.fault:
        return Workcell(choice.file, chess_set, imported)
    raise NoPlacement(choice.fault, Workcell(choice.file, chess_set, imported, checked=False) if choice.file else None)


@contextmanager
def _errors_naming(name: str) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        error.args = (f"{name}: " + str(error).removeprefix(f"{Path(name).absolute()}: "),)
        raise error from None


@checked
def load_arm(source: str | Path | PlacedArm = DEFAULT_ARM, board: str | tuple[float, float] | None = None) -> PlacedArm:
    """Load an arm with its board and the bundled set. For a URDF, they are chosen on its first use and then cached.

    Args:
        source: A name that `chessarm arms` lists, or a TOML, URDF or xacro file. An `Arm` is returned as it is.
        board: "tournament", "club" or "travel"; or the squares and the king in mm, as "45x76" or (45, 76). The arm is
            fitted to it, even an `Arm`.

    Returns:
        An `Arm`.

    Raises:
        BadInput: The name is unknown, the file cannot be used, or the gripper cannot hold the pieces.
        Unreachable: The arm cannot reach a square, its rest point, or any place for a tray.
    """
    if isinstance(source, PlacedArm) and board is None:
        return source
    origin = source.source if isinstance(source, PlacedArm) else source
    return PlacedArm(load_workcell(source, board=board), origin, board)
