"""Pictures of the workcell with no display."""

from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.render.cameras import named_camera, toward_lamp
from chessarm_sim.render.canvas import Canvas, Look, ShadowMap
from chessarm_sim.render.lens import FAR, Lens
from chessarm_sim.render.scene import Props
from chessarm_sim.workcell.cameras import MountedCamera
from chessarm_sim.workcell.workcell import Workcell

LONGEST_SIDE = 4096
_MOST_SAMPLES = LONGEST_SIDE**2
"""A picture is smooth unless it would then have more. It bounds the memory."""
_VIEWS_KEPT = 7  # A workcell's four cameras and its overhead one, and a named view's colour and depth.
_SHADOW_MAP_SIDE = 450  # Samples along each side of a mounted camera's, were it square.


def check_size(width: int, height: int) -> None:
    if not (0 < width <= LONGEST_SIDE and 0 < height <= LONGEST_SIDE):
        raise BadInput(f"a picture's width and height must be from 1 to {LONGEST_SIDE} pixels, not {width}x{height}")


class Renderer:
    """Draws snapshots of one workcell. A still camera's first picture costs most."""

    def __init__(self, workcell: Workcell) -> None:
        self._props = Props(workcell)
        self._views = lru_cache(_VIEWS_KEPT)(partial(_named_view, workcell))
        self._shadows = lru_cache(3)(partial(ShadowMap, workcell))
        self._canvases = lru_cache(_VIEWS_KEPT)(lambda _camera, *settings: Canvas(*settings))

    def show(self, snapshot: Snapshot, **marks: Iterable[int]) -> None:
        """With squares (0 is a1, 63 is h8) marked in the ways of `scenery.MARKS`."""
        self._scene = self._props.scene(snapshot, marks)

    def render(self, view: str, width: int, height: int) -> Array:
        """The RGB picture (height, width, 3) from the view of this name, with the top row first."""
        smooth = 4 * width * height <= _MOST_SAMPLES
        return self._drawn(view, *self._views(view, width, height), smooth).colour.copy()

    def layers(self, view: str, width: int, height: int) -> tuple[Array, Array]:
        """At each of its pixels' middles: the depth (m; `FAR` for nothing), and the label as `scene` has them."""
        canvas = self._drawn(view, *self._views(view, width, height), smooth=False)
        return np.nan_to_num(canvas.depth, nan=FAR), canvas.labels.copy()

    def expose(self, camera: MountedCamera, pose: Array, look: Look, smooth: bool = False) -> tuple[Array, Array]:
        """Colour and depth (m; NaN for nothing) of the ray through each pixel's middle. If `smooth`, colour alone."""
        canvas = self._drawn(camera, Lens(pose, *camera.optics.pinhole), look, _SHADOW_MAP_SIDE, smooth)
        return camera.optics.picture(canvas.colour, None if smooth else canvas.depth)

    def _drawn(self, camera: object, lens: Lens, look: Look, shadow_side: int, smooth: bool) -> Canvas:
        canvas = self._canvases(camera, lens.width, lens.height, smooth)
        canvas.update(self._scene, lens, look, self._shadows(look.light, shadow_side))
        return canvas


def _named_view(workcell: Workcell, name: str, width: int, height: int) -> tuple[Lens, Look, int]:
    """With the side of its shadow map."""
    lens = named_camera(workcell, name, width, height)
    return lens, Look(tuple(toward_lamp(lens.pose))), int(np.clip(1.2 * height, 256, 900))
