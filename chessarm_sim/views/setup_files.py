"""What `chessarm arms --out` gives a builder: an arm file, a drawing, a map of margins, and any fingertips."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from chessarm_sim.arms.export import FINGERTIP_NAMES, STL_HEADER, fingertip_files
from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import check_writable, expanded, whole_file, write_each, writing_to
from chessarm_sim.views.margin_map import margin_map
from chessarm_sim.views.setup_drawing import setup_drawing
from chessarm_sim.views.style import save_figure
from chessarm_sim.workcell.workcell import Workcell
from chessarm_sim.workcell.writing import toml_text

ARM_NAME, _DRAWING_NAMES, _MAP_NAME = "arm.toml", ("drawing.pdf", "drawing.svg"), "margins.png"
_STAMP = "# `chessarm arms --out` replaces this file only while it is unedited, which it tells by this: "
_MOST_BYTES = 1_000_000
"""Far more than any file that we write and look at again."""


def setup_paths(folder: str | Path, keeps_arm_file: bool) -> list[Path]:
    """What `write_setup` may replace or remove. It refuses a folder in which that would lose a user's work."""
    names = [*([] if keeps_arm_file else [ARM_NAME]), *_DRAWING_NAMES, _MAP_NAME, *FINGERTIP_NAMES]
    paths = [expanded(folder) / name for name in names]
    for path in filter(Path.exists, paths):
        check_writable(path)
        if _is_the_users(path):
            raise BadInput(f"{path} has been edited, or is your own: rename it, or choose another folder")
    return paths


def write_setup(workcell: Workcell, folder: Path, keeps_arm_file: bool, works: bool) -> tuple[list[Path], list[str]]:
    """Return the files written, and why any were not. Fingertips that an earlier board needed are removed."""
    setup_paths(folder, keeps_arm_file)  # Again, since a search takes long enough for a file to be saved meanwhile.
    contents = {} if keeps_arm_file else {ARM_NAME: _stamped(toml_text(workcell.arm, folder).encode(errors="replace"))}
    contents |= fingertip_files(workcell.arm)
    writers: dict[Path, Callable[[Path], object]] = {
        folder / name: partial(_write, content) for name, content in contents.items()
    }
    drawing = cache(partial(setup_drawing, workcell, works))
    writers |= {folder / name: lambda path: save_figure(drawing(), path) for name in _DRAWING_NAMES}
    writers[folder / _MAP_NAME] = lambda path: save_figure(margin_map(workcell), path)
    written, failures = write_each(writers)
    _, not_removed = write_each(
        {folder / name: partial(Path.unlink, missing_ok=True) for name in FINGERTIP_NAMES if name not in contents}
    )
    return written, failures + not_removed


def _is_the_users(path: Path) -> bool:
    """A program that saves an STL writes its own header."""
    with writing_to(path), path.open("rb") as stream:
        content = stream.read(_MOST_BYTES)
    if path.name == ARM_NAME:
        return content != _stamped(content.partition(b"\n")[2])
    return path.name in FINGERTIP_NAMES and not content.startswith(STL_HEADER)


def _stamped(text: bytes) -> bytes:
    return f"{_STAMP}{hashlib.sha256(text).hexdigest()[:12]}\n".encode() + text


def _write(content: bytes, path: Path) -> None:
    with whole_file(path) as temporary:
        temporary.write_bytes(content)
