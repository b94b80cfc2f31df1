"""Writing a file whole or not at all."""

import os
import secrets
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from chessarm_sim.errors import BadInput


def check_writable(path: str | Path, suffixes: Iterable[str] = ()) -> None:
    """Refuse an output path before the work that would fill it. `suffixes` are like ".csv", in any letter case."""
    allowed = [suffix.lower() for suffix in suffixes]
    with writing_to(path):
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
        with _beside(target, ""):
            pass


def check_apart(outputs: Mapping[str, str | Path | int], inputs: Mapping[str, str | Path | int]) -> None:
    """Refuse an output that is also an input or another output, by whatever name or link.

    Each is a path or a file descriptor, under the words that a message calls it by.
    """
    taken = {_identity(file): name for name, file in inputs.items()}
    for name, file in outputs.items():
        if (identity := _identity(file)) is not None and identity in taken:
            raise BadInput(f"{name} would overwrite {taken[identity]}: choose another name")
        taken[identity] = name


def write_each(writers: Mapping[Path, Callable[[Path], object]]) -> tuple[list[Path], list[str]]:
    """Give each path to its writer, whatever became of the others. Return those written, and why the rest were not."""
    written, failures = [], []
    for path, write in writers.items():
        try:
            with writing_to(path):
                write(path)
            written.append(path)
        except BadInput as error:
            failures.append(str(error))
    return written, failures


def check_written(failures: list[str], result: object) -> None:
    """Once all that could be written has been, raise one error for the rest. It carries the work's `result`."""
    if failures:
        error = BadInput("; ".join(failures))
        error.result = result
        raise error


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield an empty temporary file with `path`'s suffix, which takes its place if the block ends without an error."""
    check_writable(path)
    with writing_to(path):
        target = _target(path)
        with _beside(target, Path(path).suffix) as temporary:
            yield temporary
            if target.exists():
                _copy_permissions(target.stat(), temporary)
            temporary.replace(target)


def write_text(path: str | Path, text: str) -> None:
    with whole_file(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")


def unused_path(path: Path) -> Path:
    """The path itself if nothing is there, and else the first that is free with -2, -3 and so on after its stem."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(each for each in chain([path], numbered) if not each.exists())


def output_folder(folder: str | Path) -> Path:
    """Make the folder if need be, and refuse one that cannot be written to."""
    path = expanded(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise BadInput(f"{folder} is a file, not a folder") from None
    except OSError as error:
        raise BadInput(f"cannot make the folder {folder}: {(error.strerror or str(error)).lower()}") from None
    check_writable(path / "table.csv")
    return path


@contextmanager
def locked(folder: Path, user: str) -> Iterator[None]:
    """Have the folder alone. A message calls this, and whatever else has it, a `user`."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with writing_to(folder):
        descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"another {user} is running in {folder}: choose another folder") from None
        except OSError:  # Some network file systems have no locks.
            pass
        yield
    finally:
        with suppress(OSError):  # Closing is not enough while a forked process lives.
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)


def expanded(path: str | Path) -> Path:
    """With "~" as the home folder, which a shell does not see to in `--out=~/sweep`, nor Python at all."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on "~name"


@contextmanager
def writing_to(path: str | Path) -> Iterator[None]:
    """Turn the system's error into one that names the file."""
    try:
        yield
    except OSError as error:
        raise _cannot_write(path, (error.strerror or str(error)).lower()) from error


def _target(path: str | Path) -> Path:
    """Where the bytes go: a symbolic link is written through, not replaced."""
    return Path(os.path.realpath(expanded(path)))


def _identity(file: str | Path | int) -> object:
    """Equal for two names of one file, even if it is yet to be made. None for a pipe or a terminal."""
    try:
        found = os.stat(file if isinstance(file, int) else expanded(file))  # noqa: PTH116 - it takes a descriptor
    except (OSError, ValueError):
        return None if isinstance(file, int) or "\0" in str(file) else os.path.normcase(_target(file))
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


@contextmanager
def _beside(target: Path, suffix: str) -> Iterator[Path]:
    # Not tempfile: a new file gets the usual permissions. One that replaces another is private until it is whole.
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}{suffix}")
    try:
        temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


def _copy_permissions(old: os.stat_result, new: Path) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    # What the old file allowed its group is not for another group.
    new.chmod(old.st_mode if new.stat().st_gid == old.st_gid else old.st_mode & ~stat.S_IRWXG)


def _cannot_write(path: str | Path, reason: str) -> BadInput:
    return BadInput(f"cannot write {path}: {reason}")
