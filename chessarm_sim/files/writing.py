"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chessarm_sim.errors import BadInput


def check_writable(path: str | Path, suffixes: Iterable[str] = ()) -> None:
    """Refuse an output path before the work that would fill it. `suffixes` are like ".csv", in any letter case."""
    allowed = [suffix.lower() for suffix in suffixes]
    with _reporting(path):
        target = _target(path)
        folder = Path(path).parent
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise _cannot_write(path, "it is a folder")
        if allowed and Path(path).suffix.lower() not in allowed:
            raise _cannot_write(path, f"the name must end in {' or '.join(allowed)}")
        if not target.parent.is_dir():
            raise _cannot_write(path, f"there is no folder {folder}")
        if target.exists() and not target.is_file():
            raise _cannot_write(path, "it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise _cannot_write(path, "it is read-only")
        # Only trying tells the truth about read-only mounts and access lists.
        _create_beside(target, "").unlink()


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield an empty temporary file with `path`'s suffix, which takes its place if the block ends without an error."""
    check_writable(path)
    with _reporting(path):
        target = _target(path)
        temporary = _create_beside(target, Path(path).suffix)
        try:
            yield temporary
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def output_folder(folder: str | Path) -> Path:
    """Make the folder if need be, and refuse one that cannot be written to."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise BadInput(f"{folder} is a file, not a folder") from None
    except OSError as error:
        raise BadInput(f"cannot make the folder {folder}: {(error.strerror or str(error)).lower()}") from None
    check_writable(path / "table.csv")
    return path


def _target(path: str | Path) -> Path:
    """Where the bytes go: a symbolic link is written through, not replaced."""
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111 - Path's own raises on "~name"


def _create_beside(target: Path, suffix: str) -> Path:
    # Not tempfile: its files are readable by their owner alone.
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}{suffix}")
    temporary.touch(exist_ok=False)
    return temporary


@contextmanager
def _reporting(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _cannot_write(path, (error.strerror or str(error)).lower()) from error


def _cannot_write(path: str | Path, reason: str) -> BadInput:
    return BadInput(f"cannot write {path}: {reason}")
