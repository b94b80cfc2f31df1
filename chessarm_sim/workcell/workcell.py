"""An arm at its board, and loading one by name or from a file."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import msgspec

from chessarm_sim.arguments import checked
from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import UrdfSource
from chessarm_sim.arms.importing.imported_arm import ImportedArm, import_arm
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.toml import convert_table, read_table
from chessarm_sim.workcell import robots
from chessarm_sim.workcell.cameras import OVERHEAD, MountedCamera, mount_camera
from chessarm_sim.workcell.catalogue import ROBOTS, builtin_arms
from chessarm_sim.workcell.description import AnyWorkcellFile, CameraTable, UrdfWorkcellFile, WorkcellFile
from chessarm_sim.workcell.pieces import fit_set
from chessarm_sim.workcell.sets.folder import ChessSet, load_set
from chessarm_sim.workcell.sets.names import KINDS, SETTINGS_NAME
from chessarm_sim.workcell.trays import lay_out


class Workcell:
    """An arm, a chess set, the board and trays within its reach, and cameras. A board out of reach is refused."""

    def __init__(self, file: AnyWorkcellFile, chess_set: ChessSet, imported: ImportedArm | None = None) -> None:
        self.file, self.chess_set = file, chess_set
        self.arm = Arm(file, file.board.table_height, imported)
        self.shapes = fit_set(chess_set, file.pieces, file.board.square, file.gripper, self.arm.has_wrist_roll)
        """By FEN letter."""
        self.pieces = {kind: self.shapes[letter.upper()] for letter, kind in KINDS.items()}
        """White's, by the kind's name."""
        self.tallest = max(shape.height for shape in self.shapes.values())
        self.layout = lay_out(file, self.arm, list(self.shapes.values()))
        self._given_cameras = {name: self.mount_camera(name, table) for name, table in file.cameras.items()}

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
        return [f"{self.arm.name}: {note}" for note in self.arm.notes] + self._set_notes()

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
        size = "as given" if settings.king_height or settings.king.height else f"to suit {self.arm.name}"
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

    def __init__(self, workcell: Workcell, source: str | Path | None = None) -> None:
        super().__init__(workcell.file, workcell.arm.floor, workcell.arm.imported)
        self.workcell, self.layout, self.pieces = workcell, workcell.layout, workcell.pieces
        self.source = source
        """The name or the file that it was loaded from."""

    def __reduce__(self) -> tuple[object, ...]:
        return PlacedArm, (self.workcell,)


@lru_cache(maxsize=8)
def _unpickled(file: bytes, chess_set: ChessSet, pickled: bytes) -> Workcell:
    """A worker that is sent the same workcell with every task lays out its trays once."""
    imported = pickle.loads(pickled)
    keys: Any = msgspec.json.decode(file, type=UrdfWorkcellFile if imported else WorkcellFile)
    return Workcell(keys, chess_set, imported)


def load_workcell(
    source: str | Path | PlacedArm | UrdfSource = DEFAULT_ARM,
    pieces: str | Path | None = None,
    own_gripper: bool | None = None,
) -> Workcell:
    """The workcell of the arm with this name, or of this TOML, URDF or xacro file; with the set in the folder `pieces`.

    For a URDF, `own_gripper` takes the file's or ours; by default the file's, if it can be used.
    """
    if isinstance(source, PlacedArm):
        return source.workcell if pieces is None else Workcell(source.workcell.file, load_set(pieces), source.imported)
    if not isinstance(source, UrdfSource) and is_urdf(source):
        source = UrdfSource(str(source))
    if isinstance(source, UrdfSource):
        chess_set = load_set(pieces)
        with _errors_naming(source.file):
            file, imported = robots.from_urdf(robots.rooted(source, Path()), own_gripper)
            return Workcell(file, chess_set, imported)
    known = builtin_arms()
    path = known.get(str(source), Path(source))
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise unknown_name("arm", str(source), [*known, *ROBOTS])
    return workcell_from(read_table(path), str(source), pieces, path.expanduser().parent)


def is_urdf(source: str | Path) -> bool:
    return str(source) in ROBOTS or Path(source).suffix.lower() in robots.SUFFIXES


def workcell_from(table: dict[str, Any], name: str, pieces: str | Path | None, folder: Path) -> Workcell:
    """From the keys of an arm's file, whose paths are taken from `folder`."""
    if "urdf" not in table:
        plain, chess_set = convert_table(table, WorkcellFile, name), load_set(pieces)
        with _errors_naming(name):
            return Workcell(plain, chess_set)
    file, chess_set = convert_table(table, UrdfWorkcellFile, name), load_set(pieces)
    file = msgspec.structs.replace(file, urdf=robots.rooted(file.urdf, folder))
    with _errors_naming(name):
        with _errors_naming(file.urdf.file):
            imported = import_arm(robots.located(file.urdf), file.gripper.own)
        return Workcell(file, chess_set, imported)


@contextmanager
def _errors_naming(name: str) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise type(error)(f"{name}: " + str(error).removeprefix(f"{Path(name).absolute()}: ")) from None


@checked
def load_arm(source: str | Path | PlacedArm = DEFAULT_ARM) -> PlacedArm:
    """Load an arm with its board and the bundled set. For a URDF, they are chosen on its first use and then cached.

    Args:
        source: A name that `chessarm arms` lists, or a TOML, URDF or xacro file. An `Arm` is returned as it is.

    Returns:
        An `Arm`.

    Raises:
        BadInput: The name is unknown, the file cannot be used, or the gripper cannot hold the pieces.
        Unreachable: The arm cannot reach a square, its rest point, or any place for a tray.
    """
    return source if isinstance(source, PlacedArm) else PlacedArm(load_workcell(source), source)
