"""An environment's pictures and its window."""

import time
from typing import Any, NamedTuple

import numpy as np

from chessarm_sim.envs.randomizing import Appearance
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import BadInput, whole_number
from chessarm_sim.numeric import Array
from chessarm_sim.physics.world import World
from chessarm_sim.render.cameras import viewpoint
from chessarm_sim.render.headless import Renderer, check_size
from chessarm_sim.render.window_process import WindowProcess
from chessarm_sim.workcell.workcell import Workcell

_FRAME_SECONDS = 1 / 30


class Picture(NamedTuple):
    """RGB, depth (m) and labels. The last two are None unless one was asked for."""

    colour: Array
    depth: Array | None = None
    segmentation: Array | None = None


def picture_size(setting: str, size: Any) -> tuple[int, int]:
    """Width and height, from both or from the side of a square."""
    sides = list(size) if np.iterable(size) and not isinstance(size, str) else [size, size]
    if len(sides) != 2:
        raise BadInput(f"{setting} is a width and a height, or one number for both, not {size!r}")
    width, height = (whole_number(f"each side of {setting}", side, 1) for side in sides)
    check_size(width, height)
    return width, height


class Viewer(Watcher):
    """Draws an environment's world. Its renderer and window open on first use, and again after `close`."""

    def __init__(self, workcell: Workcell, camera: str) -> None:
        viewpoint(camera)
        self._workcell, self.camera = workcell, camera
        self.appearance: Appearance | None = None
        self.marks: dict[str, list[int]] = {}
        """The squares that are marked, by the kind of mark."""
        self._renderer: Renderer | None = None
        self._window: WindowProcess | None = None
        self._shown_at = self._due = 0.0

    def picture(self, world: World, size: tuple[int, int], **layers: bool) -> Picture:
        renderer = self._posed_renderer(world)
        more = renderer.layers(self.camera, *size) if any(layers.values()) else ()
        return Picture(renderer.render(self.camera, *size), *more)

    def pixels(self, world: World) -> dict[str, Any]:
        """The colour picture of each camera of this episode's `appearance`."""
        assert self.appearance
        renderer, look = self._posed_renderer(world), self.appearance.look
        return {
            name: renderer.expose(camera, camera.pose(world.arm, world.robot.q), look, smooth=True)[0]
            for name, camera in self.appearance.cameras.items()
        }

    def show(self, world: World) -> None:
        """Draw in the window, at most 30 times a simulated second and no faster than real time."""
        passed = world.t - self._shown_at
        if self._window is not None and 0 < passed < _FRAME_SECONDS:
            return
        window = self._window = self._window or WindowProcess(self._workcell, self.camera)
        window.show(world.snapshot())
        window.poll()
        now, self._shown_at = time.monotonic(), world.t
        self._due = max(self._due + min(max(passed, 0.0), 1.0), now) if window.is_open else now
        time.sleep(self._due - now)

    def frame(self, world: World, tool: Array, error: float) -> float:
        self.show(world)
        return _FRAME_SECONDS + world.dt

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._renderer = self._window = None

    def _posed_renderer(self, world: World) -> Renderer:
        self._renderer = self._renderer or Renderer(self._workcell)
        self._renderer.show(world.snapshot(), **self.marks)
        return self._renderer
