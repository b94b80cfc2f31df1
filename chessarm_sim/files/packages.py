"""Finding a ROS package's files with no ROS: in the folders that are given, and in those around the robot's file."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from unicodedata import normalize
from urllib.parse import unquote

from chessarm_sim.errors import BadInput

_LEVELS_UP, _MOST_FOLDERS, _MOST_PARTS = 6, 2000, 8
HINT = "Give the folder that holds it to `chessarm arms FILE --package-path DIR --toml OUT`, and play with OUT"


class Packages:
    """The ROS packages that a robot's `file` can name."""

    def __init__(self, file: Path, folders: Sequence[str] = ()) -> None:
        self._home = file.absolute().parent
        given = [*folders, *filter(None, os.environ.get("ROS_PACKAGE_PATH", "").split(os.pathsep))]
        around = [*file.absolute().parents[: _LEVELS_UP + 1], *Path(os.path.realpath(file)).parents[: _LEVELS_UP + 1]]
        self._roots = list(dict.fromkeys([*map(Path, given), *around]))

    def folder(self, package: str) -> Path | None:
        """The nearest that has that name, or whose package.xml does."""
        return next(self._candidates(package), None)

    def file(self, address: str, what: str = "mesh") -> Path:
        """For `package://`, `file://`, or a plain path, which is taken from the robot's file.

        As on Windows, letter case may differ, if one file alone fits.
        """
        scheme, _, rest = address.strip().replace("\\", "/").rpartition("://")
        in_package = scheme.lower().endswith(("package", "model"))
        for find in (_as_written, _in_any_case):
            for name in dict.fromkeys((rest, unquote(rest))):
                for path in self._places(name, in_package):
                    if found := find(path):
                        return found
        if in_package and what == "mesh" and (found := self._moved_mesh(rest)):
            return found
        raise BadInput(f"the {what} {address!r} is missing" + f". {HINT}" * in_package)

    def _moved_mesh(self, name: str) -> Path | None:
        """Of a package that is nowhere: the only mesh of that name beside the robot's file, or in a folder there."""
        package, last = name.lstrip("/").partition("/")[0], name.rpartition("/")[2]
        if self.folder(package):
            return None
        with suppress(OSError):
            folders = [self._home, *islice(self._home.iterdir(), _MOST_FOLDERS)]
            found = [path for folder in folders if (path := _as_written(folder / last))]
            return found[0] if len(found) == 1 else None
        return None

    def _places(self, name: str, in_package: bool) -> Iterator[Path]:
        near = self._home, *self._home.parents[:2]
        if in_package:
            package, _, inside = name.lstrip("/").partition("/")
            yield from (root / name for root in self._roots)
            yield from (folder / inside for folder in self._candidates(package))
            yield from (root / package / inside for root in near)
            yield from (root / inside for root in near)  # A renamed download.
            return
        yield from (self._home / name, self._home.parent / name)
        if re.match("/|[A-Za-z]:/", name):  # Of its author's computer: the longest end of it that is near the file.
            parts = name.split("/")[-_MOST_PARTS:]
            ends = ["/".join(parts[start:]) for start in range(1, len(parts))]
            yield from (root / end for end in ends for root in near if "/" in end or root == self._home)

    def _candidates(self, package: str) -> Iterator[Path]:
        for root in self._roots:
            if root.name == package or _declared_name(root) == package:
                yield root
            if package and os.path.isdir(root / package):  # noqa: PTH112
                yield root / package
        yield from (folder for name, folder in self._nearby if _folded(name) == _folded(package))

    @cached_property
    def _nearby(self) -> list[tuple[str, Path]]:
        """Packages up to two folders below each root, as repositories and workspaces hold them."""
        found = []
        for root in self._roots:
            for pattern in ("*/package.xml", "*/*/package.xml") if root.parent != root else ():
                with suppress(OSError):
                    manifests = islice(root.glob(pattern), _MOST_FOLDERS)
                    found += [(_declared_name(each.parent), each.parent) for each in manifests]
        return found


def _as_written(path: Path) -> Path | None:
    return path if os.path.isfile(path) else None  # noqa: PTH113 - Path's own raises on an overlong name


def _in_any_case(path: Path) -> Path | None:
    found = [Path(path.absolute().anchor)]
    for part in path.absolute().parts[1:]:
        found = [each for folder in found for each in _entries_like(folder, part)]
    files = sorted(filter(_as_written, found))
    if len(files) > 1:
        raise BadInput(f"{files[0]} and {files[1]} differ only in letter case, and {path.name!r} could mean either")
    return files[0] if files else None


def _entries_like(folder: Path, name: str) -> list[Path]:
    if os.path.exists(folder / name):  # noqa: PTH110
        return [folder / name]
    try:
        return [each for each in folder.iterdir() if _folded(each.name) == _folded(name)]
    except OSError:
        return []


def _folded(name: str) -> str:
    """macOS also takes accents apart from their letters."""
    return normalize("NFC", name).casefold()


def _declared_name(folder: Path) -> str:
    with suppress(OSError), (folder / "package.xml").open(encoding="utf-8", errors="replace") as file:
        if name := re.search(r"<name>\s*(\S+?)\s*</name>", file.read(100_000)):
            return name[1]
    return ""
