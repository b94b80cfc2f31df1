"""A chess set in a folder, a zip archive or one file: which file is which piece, and what `pieces.toml` says."""

import io
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from chessarm_sim.arms.description import Positive, TomlTable
from chessarm_sim.errors import BadInput
from chessarm_sim.files.archives import zip_files
from chessarm_sim.files.assets import ASSETS
from chessarm_sim.files.cache import cached
from chessarm_sim.files.meshes import FORMATS, MESH_SUFFIXES, OTHER_FORMATS, check_format
from chessarm_sim.files.toml import read_toml
from chessarm_sim.workcell.description import BaseShare, PieceMass
from chessarm_sim.workcell.sets.geometry import METHOD, MeshSource, PieceGeometry, digest_of, pack, unpack
from chessarm_sim.workcell.sets.names import KINDS, SETTINGS_NAME, parse_name

MOST_FILES = 10_000
MOST_UNZIPPED_BYTES = 1_000_000_000
BUNDLED = ASSETS / "pieces" / "geometry.npz"
_last_made: dict[str, bytes] = {}
"""The last archive by its digest, in case the cache cannot be written."""
_ARCHIVES = (".zip", ".rar", ".7z", ".tar", ".gz", ".tgz")

Up = Literal["x", "y", "z", "-x", "-y", "-z"]


class KindTable(TomlTable, frozen=True):
    """What `pieces.toml` says of one kind of piece."""

    file: str | None = None
    black_file: str | None = None
    """If Black's differs."""
    object: str | Annotated[int, Meta(ge=1)] | None = None
    """In a file of several pieces: its name there, or its shape's number from the tallest."""
    mass: PieceMass | None = None
    height: Positive | None = None
    """For a file that is not to the king's scale."""
    up: Up | None = None


class SetFile(TomlTable, frozen=True):
    """The keys of `pieces.toml`, in SI units. What is left out comes from the meshes or the arm's file."""

    king_height: Positive | None = None
    up: Up | None = None
    weighted_base: BaseShare | None = None
    pawn: KindTable = KindTable()
    knight: KindTable = KindTable()
    bishop: KindTable = KindTable()
    rook: KindTable = KindTable()
    queen: KindTable = KindTable()
    king: KindTable = KindTable()
    format: Annotated[int, Meta(ge=1)] = 1


@dataclass(frozen=True)
class ChessSet:
    """The pieces in their files' units. It holds their archive, so it can go to a machine that lacks the files."""

    folder: str | None
    """None for the bundled set."""
    settings: SetFile
    digest: str
    packed: bytes

    @cached_property
    def geometries(self) -> dict[str, PieceGeometry]:
        """By FEN letter. Black's are there only if they have files of their own."""
        return unpack(self.packed)

    @property
    def notes(self) -> list[str]:
        """What was assumed about some of the pieces."""
        kinds: dict[str, dict[str, None]] = defaultdict(dict)
        for symbol, geometry in self.geometries.items():
            for note in geometry.notes:
                kinds[note][KINDS[symbol.lower()]] = None
        return [
            f"{'all pieces' if len(each) == len(KINDS) else ', '.join(each)}: {note}" for note, each in kinds.items()
        ]

    def __reduce__(self) -> tuple[object, ...]:
        return (ChessSet, (self.folder, self.settings, self.digest, self.packed)) if self.folder else (load_set, ())


def load_set(folder: str | Path | None = None, progress: Callable[[int, int], object] | None = None) -> ChessSet:
    """The set in a folder, a zip archive or one mesh file; or the bundled one.

    `progress` is told how much is done of how much, on a first load.
    """
    path = ASSETS / "pieces" if folder is None else Path(os.path.expanduser(folder))  # noqa: PTH111 - never raises
    with _unzipped(path) as place:
        settings, sources = read_folder(place, _settings_in(path.parent) if os.path.isfile(path) else None)  # noqa: PTH113
        digest = digest_of(sources)

        def make() -> bytes:
            from chessarm_sim.workcell.sets.preparing import prepare  # Slow to import, and seldom needed.

            return pack(prepare(sources, progress or (lambda done, total: None)), digest)

        packed = _last_made.get(digest) or BUNDLED.read_bytes()
        if np.load(io.BytesIO(packed))["digest"] != digest:
            _last_made.clear()
            packed = _last_made[digest] = cached(f"pieces-{METHOD}-{digest}", make)
    return ChessSet(None if folder is None else str(folder), settings, digest, packed)


@contextmanager
def _unzipped(path: Path) -> Iterator[Path]:
    """A zip archive's files in a temporary folder, which errors call by the archive's name; any other path as it is."""
    if path.suffix.lower() != ".zip" or not os.path.isfile(path):  # noqa: PTH113
        yield path
        return
    with TemporaryDirectory() as temporary:
        try:
            with path.open("rb") as file:
                suffixes = (*MESH_SUFFIXES, ".bin", ".toml", *OTHER_FORMATS, *_ARCHIVES)
                for count, (name, content) in enumerate(zip_files(file, str(path), suffixes, MOST_UNZIPPED_BYTES)):
                    if count == MOST_FILES:
                        raise BadInput(f"{path} holds more than {MOST_FILES:,} files")
                    parts = name.replace("\\", "/").replace(":", "_").split("/")
                    copy = Path(temporary, *(part for part in parts if part != ".."))
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    with copy.open("wb") as stream:
                        copyfileobj(content, stream)
        except OSError as error:
            raise BadInput(f"cannot unpack {path}: {(error.strerror or str(error)).lower()}") from None
        top = Path(temporary)
        while len(inside := list(top.iterdir())) == 1 and inside[0].is_dir():
            top = inside[0]
        try:
            yield top
        except BadInput as fault:
            raise BadInput(str(fault).replace(temporary, str(path))) from None


def read_folder(place: Path, toml: Path | None = None) -> tuple[SetFile, dict[str, MeshSource]]:
    """The settings, and each piece's file by FEN letter. `place` is a folder, or a file that holds the whole set."""
    is_file = os.path.isfile(place)  # noqa: PTH113 - Path's own raises on an overlong name
    if not is_file and not os.path.isdir(place):  # noqa: PTH112
        raise BadInput(f"{place}: no such folder or file")
    if is_file and place.suffix.lower() not in (*MESH_SUFFIXES, *OTHER_FORMATS, *_ARCHIVES):
        raise BadInput(f"{place} is not a mesh: give the set's folder, its zip archive, or one {FORMATS} file")
    folder, files = (place.parent, [place]) if is_file else (place, sorted(islice(_files_in(place), MOST_FILES + 1)))
    if len(files) > MOST_FILES:
        raise BadInput(f"{folder} holds more than {MOST_FILES:,} files: give the set's own folder")
    toml = toml or _settings_in(folder)
    settings = read_toml(toml, SetFile) if toml else SetFile()
    names = {path: parse_name(path.stem, str(path.parent.relative_to(folder))) for path in files}
    meshes = [path for path in files if path.suffix.lower() in MESH_SUFFIXES]
    own_files = [] if is_file else [path for path in meshes if names[path][0]]
    set_files = [path for path in meshes if "board" not in path.stem.lower()]
    sources = {}
    for letter, kind in KINDS.items():
        table: KindTable = getattr(settings, kind)
        whole_set = not table.file and (not own_files or len(meshes) == 1)
        if table.file:
            white = black = folder / table.file.replace("\\", "/")
        else:
            named = [path for path in files if kind in names[path][0]]
            paths = set_files if whole_set else [path for path in named if path in own_files]
            if not paths:
                _refuse_unread(named + files if whole_set else named)
            found = {path: names[path][1] for path in paths or (meshes if whole_set else ())}
            if whole_set and None in found.values():  # Beside "set A", "set B" is not Black's.
                found = dict.fromkeys(found)
            white = _best_match(folder, kind, found, "white", whole_set)
            black = white if table.black_file else _best_match(folder, kind, found, "black", whole_set)
        if table.black_file:
            black = folder / table.black_file.replace("\\", "/")
        up = table.up or settings.up
        sources[letter.upper()] = MeshSource(kind, white, up, table.object, whole_set)
        if black != white:
            sources[letter] = MeshSource(kind, black, up, table.object, whole_set and not table.black_file)
    return settings, sources


def _settings_in(folder: Path) -> Path | None:
    in_any_case = "".join(f"[{letter}{letter.upper()}]" for letter in SETTINGS_NAME)
    return min(folder.glob(in_any_case), default=None)


def _files_in(folder: Path) -> Iterator[Path]:
    """Down to two folders deep, as downloads unpack, but for hidden ones and an archiver's leavings."""
    for place, folders, names in os.walk(folder):
        deeper = len(Path(place).relative_to(folder).parts) < 2
        folders[:] = [name for name in folders if deeper and not name.startswith((".", "__"))]
        yield from (Path(place, name) for name in names if not name.startswith("."))


def _refuse_unread(suspects: list[Path]) -> None:
    """Of the files that may hold a missing piece, names the first that is in another format or still packed."""
    for path in suspects:
        if path.suffix.lower() in OTHER_FORMATS:
            check_format(path)
        if path.suffix.lower() in _ARCHIVES:
            raise BadInput(f"{path} is an archive: unpack it, and give the folder")


def _best_match(folder: Path, kind: str, found: dict[Path, str | None], colour: str, whole_set: bool) -> Path:
    """That colour's own file, or else one for both, or else the other colour's. The folder's own files come first."""
    if not found:
        raise BadInput(
            f"{folder} has no {kind}: no {FORMATS} file has that word in its name. "
            f'Name one in {SETTINGS_NAME}, as {kind}.file = "NAME"'
        )
    # A 3MF or glTF beside the plain meshes is mostly a slicer's project or a preview.
    ranks = {
        path: (path.suffix.lower() in (".gltf", ".3mf"), own != colour, own is not None, len(path.parts))
        for path, own in found.items()
    }
    best = [path for path, rank in ranks.items() if rank == min(ranks.values())]
    if len({path.stem for path in best}) > 1 or len({path.suffix for path in best}) < len(best):
        names = ", ".join(repr(path.relative_to(folder).as_posix()) for path in best[:4])
        fault, advice = f"{len(best)} candidates for the {kind}", "Choose"
        if whole_set:
            fault = f"no file named after a piece, and {len(best)} others"
            advice = "Give the one that holds the whole set, or choose"
        raise BadInput(f'{folder} has {fault}: {names}. {advice} in {SETTINGS_NAME}, as {kind}.file = "NAME"')
    return min(best, key=lambda path: MESH_SUFFIXES.index(path.suffix.lower()))  # One piece in several formats.
