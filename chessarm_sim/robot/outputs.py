"""Opening the window and the files that watch a game. Each view is imported only if it is wanted."""

import io
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import chess

from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import BadInput, ChessArmError, Stopped
from chessarm_sim.files.writing import check_apart, check_writable, writing_to
from chessarm_sim.keywords import files_named
from chessarm_sim.robot.options import OutputOptions
from chessarm_sim.signals import uninterrupted
from chessarm_sim.version import __version__

if TYPE_CHECKING:
    from chessarm_sim.views.log import LogRecorder
    from chessarm_sim.views.window import Window

_SUFFIXES = {
    "video": (".mp4", ".gif"),
    "png": (".png",),
    "report": (".html", ".htm"),
    "log": (".csv", ".xlsx", ".npz"),
    "save": (".pgn",),
}
_VIDEO_SPEED = 3.0


def checked_paths(options: OutputOptions) -> dict[str, Path]:
    """Each file that was asked for, by its option. One that cannot be written, or would destroy another, is refused."""
    paths = {}
    for name, suffixes in _SUFFIXES.items():
        if not isinstance(given := getattr(options, name, None), bool | None):
            check_writable(given, suffixes)
            paths[name] = Path(given)
    inputs = files_named(options, but=["pgn", *_SUFFIXES]) | {"the file on standard output": 1}
    played = {"the file that is being played": getattr(options, "pgn", None) or "", "the file on standard input": 0}
    outputs = {f"--{name} {path}": path for name, path in paths.items()}
    check_apart(outputs, inputs)
    # A saved game is added to its file, so that may be the collection that is played.
    outputs.pop(f"--save {paths.get('save')}", None)
    check_apart(outputs, played)
    return paths


def open_window(options: OutputOptions, setup: Setup, people: list[chess.Color], stack: ExitStack) -> "Window":
    """It looks from the side of a person who plays, unless a camera was chosen."""
    from chessarm_sim.render.cameras import DEFAULT_CAMERA
    from chessarm_sim.views.window import Window

    camera = options.camera or (chess.COLOR_NAMES[people[0]] if people else DEFAULT_CAMERA)
    window = Window(setup.workcell, camera, options.speed or 1.0)
    stack.callback(window.scene_window.close)
    return window


class _Output(Watcher):
    """A watcher that writes a file. If that fails, it drops out, and the game and the other outputs go on."""

    def __init__(self, path: Path, opening: AbstractContextManager[Watcher]) -> None:
        self.failure: str | None = None
        self._path, self._stack = path, ExitStack()
        self._watcher = self._stack.enter_context(opening)
        self._has_content = False
        for hook in vars(Watcher):
            if not hook.startswith("_"):
                setattr(self, hook, partial(self._tell, hook))

    def close(self) -> None:
        """Before the first game there is nothing worth replacing an earlier file with."""
        if not self._has_content:
            self._abandon(Stopped())
        with self._guarded():
            self._stack.close()

    def _tell(self, hook: str, *arguments: object) -> Any:
        self._has_content |= hook != "refused" or type(self._watcher).refused is not Watcher.refused
        if self.failure is None:
            with self._guarded():
                return getattr(self._watcher, hook)(*arguments)
        return getattr(Watcher, hook)(self, *arguments)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with writing_to(self._path):
                yield
        except BadInput as error:
            self.failure = str(error)
            self._abandon(error)

    def _abandon(self, cause: Exception) -> None:
        with suppress(ChessArmError, OSError), self._stack:
            raise cause


def open_files(
    options: OutputOptions, paths: dict[str, Path], setup: Setup, seed: int, stack: ExitStack, unwritten: list[str]
) -> list[Watcher]:
    """Their files appear as `stack` closes, however it does. `unwritten` is then told why any of them did not."""
    outputs: list[_Output] = []

    def close() -> None:
        with uninterrupted(), ExitStack() as closing:
            for output in outputs:
                closing.callback(output.close)
        unwritten.extend(output.failure for output in outputs if output.failure)

    stack.callback(close)
    for name, path in paths.items():
        with writing_to(path):
            outputs.append(_Output(path, _opening(name, path, options, setup, seed)))
    return list(outputs)


def open_log(setup: Setup, seed: int) -> "LogRecorder":
    """A watcher that keeps every step in memory."""
    from chessarm_sim.views.log import LogRecorder

    return LogRecorder(io.BytesIO(), setup.arm, _log_settings(setup, seed))


def _log_settings(setup: Setup, seed: int) -> dict[str, Any]:
    return {"version": __version__, "seed": seed, **setup.describe()}


def _opening(name: str, path: Path, options: OutputOptions, setup: Setup, seed: int) -> AbstractContextManager[Watcher]:
    if name == "save":
        from chessarm_sim.views.pgn_recorder import PgnRecorder

        return nullcontext(PgnRecorder(path))
    if name == "report":
        from chessarm_sim.views.report import report

        return report(path, setup, seed)
    if name == "log":
        from chessarm_sim.views.log import logging_to

        return logging_to(path, setup.arm, _log_settings(setup, seed))
    from chessarm_sim.render.cameras import DEFAULT_CAMERA
    from chessarm_sim.views.video import Shot, still, video

    shot = Shot.checked(path, options.camera or DEFAULT_CAMERA, options.size)
    if name == "png":
        return still(setup.workcell, path, shot, getattr(options, "ply", None))
    return video(setup.workcell, path, shot, options.speed or _VIDEO_SPEED)
