"""A game as a video, and one ply as a picture, with no display."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from pathlib import Path

import chess
import numpy as np
from PIL import Image

from chessarm_sim.episode.metrics import Outcome
from chessarm_sim.episode.results import GameResult
from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import whole_file
from chessarm_sim.game.pgn.reader import Game
from chessarm_sim.numeric import Array
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.physics.world import World
from chessarm_sim.render.cameras import viewpoint
from chessarm_sim.render.headless import Renderer, check_size
from chessarm_sim.views.encoding import encoder
from chessarm_sim.views.scoresheet import Spectator, captioned, live_figures, panel, panel_width
from chessarm_sim.workcell.workcell import Workcell

_DEFAULT_SIZES = {".mp4": (1024, 576), ".gif": (720, 404), ".png": (1440, 900)}
_FRAME_RATES = {".mp4": 24.0, ".gif": 12.5}
_SMALLEST_PANEL = 360
"""Pixels high. A lower picture gets a caption in its place."""
_LAST_FRAME_SECONDS = 1.5


def frame_size(size: str | tuple[int, int]) -> tuple[int, int]:
    """A width and a height in pixels, also from text like "1280x720"."""
    text = size if isinstance(size, str) else "x".join(map(str, size))
    if not (sides := re.fullmatch(r"\s*(\d{1,6})\s*[x×X*]\s*(\d{1,6})\s*", text)):
        raise BadInput(f"a size is a width and a height in pixels, such as 1280x720, not {text!r}")
    width, height = int(sides[1]), int(sides[2])
    check_size(width, height)
    return width, height


@dataclass(frozen=True)
class Shot:
    """The view's name, and the picture's width and height in pixels."""

    camera: str
    size: tuple[int, int]

    @classmethod
    def checked(cls, path: Path, camera: str, size: str | tuple[int, int] | None) -> "Shot":
        """`size` is like "1280x720". A video's is rounded up to even numbers, which H.264 needs."""
        viewpoint(camera)
        suffix = path.suffix.lower()
        width, height = frame_size(size or _DEFAULT_SIZES[suffix])
        return cls(camera, (width + width % 2, height + height % 2) if suffix == ".mp4" else (width, height))


@dataclass(eq=False)
class _Video(Spectator):
    """Draws a frame each time the loop has run a frame's length."""

    renderer: Renderer
    shot: Shot
    write: Callable[[Array], None]
    rate: float
    speed: float

    def __post_init__(self) -> None:
        super().__init__()
        self._error = 0.0

    def frame(self, world: World, tool: Array, error: float) -> float:
        self._error = error
        self.write(self._draw(world))
        return self.speed / self.rate

    def end(self, result: GameResult, outcomes: list[Outcome], world: World) -> None:
        super().end(result, outcomes, world)
        if result.stopped:  # Ctrl-C may have cut a frame short, which would shift any after it.
            return
        last = self._draw(world)
        for _ in range(round(_LAST_FRAME_SECONDS * self.rate)):
            self.write(last)

    def _draw(self, world: World) -> Array:
        width, height = self.shot.size
        side = panel_width(height) if height >= _SMALLEST_PANEL and width >= 1.4 * height else 0
        scene = _render(self.renderer, world.snapshot(), self.marked, self.shot.camera, (width - side, height))
        if not side:
            return np.array(captioned(Image.fromarray(scene), self.sheet.last_move))
        figures = live_figures(world.t, self._error, f"{self.speed:g}×")
        return np.hstack([scene, np.asarray(panel(self.sheet, height, figures))])


class _Still(Spectator):
    """Keeps what stands after the wanted ply, or at the end of a game that has fewer."""

    def __init__(self, ply: float) -> None:
        super().__init__()
        self._ply = ply
        self.kept: tuple[Snapshot, tuple[int, ...], str] | None = None

    def begin(self, game: Game, world: World) -> None:
        super().begin(game, world)
        self._keep(world, self._ply == 0)

    def moved(self, board: chess.Board, world: World) -> None:
        self._keep(world, self._ply == len(board.move_stack))

    def end(self, result: GameResult, outcomes: list[Outcome], world: World) -> None:
        self._keep(world, True)

    def _keep(self, world: World, wanted: bool) -> None:
        if wanted and self.kept is None:
            self.kept = world.snapshot(), self.marked, self.sheet.last_move


@contextmanager
def video(workcell: Workcell, path: Path, shot: Shot, speed: float) -> Iterator[Spectator]:
    """A watcher that films at `speed` times real time. The file appears when the block ends."""
    rate = _FRAME_RATES[path.suffix.lower()]
    with encoder(path, shot.size, rate) as write:
        yield _Video(Renderer(workcell), shot, write, rate, speed)


@contextmanager
def still(workcell: Workcell, path: Path, shot: Shot, ply: int | None) -> Iterator[Spectator]:
    """A watcher that draws the first game after `ply`, or at its end. The file appears when the block ends."""
    watcher = _Still(inf if ply is None else ply)
    yield watcher
    if watcher.kept:
        snapshot, marked, caption = watcher.kept
        with whole_file(path) as temporary:
            scene = _render(Renderer(workcell), snapshot, marked, shot.camera, shot.size)
            captioned(Image.fromarray(scene), caption).save(temporary)


def _render(renderer: Renderer, snapshot: Snapshot, marked: Iterable[int], view: str, size: tuple[int, int]) -> Array:
    renderer.show(snapshot, move=marked)
    return renderer.render(view, *size)
