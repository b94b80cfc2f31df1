"""Pictures that are kept, and drawn again only where something has moved. They depend on the last scene alone."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chessarm_sim.arms.transforms import frame_along
from chessarm_sim.dynamics.chain import Vector
from chessarm_sim.numeric import Array
from chessarm_sim.render import shading
from chessarm_sim.render.cameras import workcell_outline
from chessarm_sim.render.lens import NEAR, Lens
from chessarm_sim.render.rasterizer import EMPTY, NUMBER_MASK, PER_METRE, rasterize
from chessarm_sim.render.scene import NOTHING, Contents, Scene
from chessarm_sim.render.scenery import top_corners
from chessarm_sim.workcell.workcell import Workcell

_HALVES = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])  # From pixels to two samples along each side of one.
_CELL, _SHADOW_CELL, _SHADOW_SHARE = 3.0, 5.0, 1 / 6
"""Vertices are merged in cells of up to so many samples; in a shadow, also of this share of their mesh's thickness.
By trial: with more, outlines are seen to coarsen."""
_MARGINS = 3 * np.array([(1, 1, -1, -1), (1, -1, 1, -1), (0, 0, 0, 0), (0, 0, 0, 0)])  # Samples of a soft edge.


@dataclass(frozen=True, eq=False)
class Look:
    """How a scene is lit and painted."""

    light: Vector
    """The unit vector towards the lamp."""
    tints: Array | None = None
    """Gains of red, green and blue for the labels up to the arm's, and then for White's and Black's pieces."""
    textures: tuple[Array, ...] = ()
    """`mipmaps` in place of the table's and the board's."""


def _draw(samples: Array, lens: Lens, scene: Scene, boxes: Array, cells: list[float], planes: Array) -> Array:
    """Draw again all that `boxes` span. It returns the surface of each row of `planes`, or −1."""
    boxes = boxes[boxes.any(axis=1)]
    top, left, bottom, right = box = (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())
    samples[top:bottom, left:right] = EMPTY
    views, owners, used = lens.to_pixels @ scene.poses, np.full(len(planes), -1, np.int16), 1
    for i, (above, before, below, after) in enumerate(lens.boxes_around(scene.corners).tolist()):
        if above < bottom and below > top and before < right and after > left:
            mesh = scene.contents.surfaces[i].level(cells[i])
            first, used = used, rasterize(samples, box, views[i], mesh, planes, used)
            owners[first:used] = i
    return owners


class ShadowMap:
    """What the lamp sees of the workcell. Its picture's plane is level, so that its depth is the drop from the lamp."""

    def __init__(self, workcell: Workcell, light: Vector, side: int) -> None:
        layout, self._rise, self._low = workcell.layout, light[2], workcell.layout.height + 1.1 * workcell.tallest
        eye = layout.table.top + np.array(light) * shading.LAMP_HEIGHT / light[2]
        pose = frame_along(np.array([0, 0, -1]), eye, layout.pose[:3, 0])
        seen = (np.vstack([top_corners(layout, layout.table), workcell_outline(workcell)]) - eye) @ pose[:3, :3]
        low, extent = (seen[:, :2] / seen[:, 2:]).min(axis=0), np.ptp(seen[:, :2] / seen[:, 2:], axis=0)
        focal = side / np.sqrt(extent.prod())
        (cx, cy), size = 4 - focal * low, (focal * extent).astype(int) + 9
        self.lens = Lens(pose, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), *size.tolist())
        self._samples, self._width = np.full(size[::-1], EMPTY), shading.LAMP_HEIGHT / focal
        self._scene: Scene | None = None

    def seen_from(self, lens: Lens, scene: Scene) -> tuple[Array, tuple, float]:
        """Its samples, the map to them from those of `lens`, and a sample's width across the rays (m)."""
        boxes, self._scene = self.lens.boxes_around(scene.moved_since(self._scene)), None
        if boxes.any():
            cells = [max(_SHADOW_CELL * self._width, _SHADOW_SHARE * s.thickness) for s in scene.contents.surfaces]
            _draw(self._samples, self.lens, scene, boxes, cells, np.empty((0, 6, 3)))
        self._scene, to_lamp = scene, self.lens.to_pixels @ np.linalg.inv(lens.to_pixels)
        return self._samples, tuple(map(tuple, to_lamp.tolist())), self._width * self._rise

    def affected(self, scene: Scene, moved: Array) -> Array:
        """Corners round all whose light may have changed: what `moved`, what is high, and the low parts of shadows."""
        eye, drops = self.lens.pose[:, 3:], self.lens.pose[2, 3] - moved[:, 2:3]
        floor, roof = (eye + (moved - eye) * (to / drops) for to in (shading.LAMP_HEIGHT, eye[2] - self._low))
        shadows = np.concatenate([floor, roof], axis=2)[..., None] + self._width * _MARGINS[:, None]
        bodies = np.concatenate([moved, scene.corners[scene.corners[:, 2].max(axis=1) > self._low]])
        return np.concatenate([shadows.reshape(-1, 4, 64), np.tile(bodies, 8)]) if len(moved) else moved


class Canvas:
    """A `smooth` picture has four samples a pixel, and meshes that are only as fine as a pixel shows.

    Any other has one, in the middle of the pixel, and also exact `depth` (m; NaN for nothing) and `labels`.
    """

    def __init__(self, width: int, height: int, smooth: bool) -> None:
        self.colour, self._smooth = np.empty((height, width, 3), np.uint8), smooth
        self.depth, self.labels = np.empty((height, width), np.float32), np.empty((height, width), np.int16)
        self._samples = np.empty((height << smooth, width << smooth), np.int64)
        self._scene: Scene | None = None
        self._settings: tuple[object, ...] = ()

    def update(self, scene: Scene, lens: Lens, look: Look, shadows: ShadowMap) -> None:
        settings = lens.to_pixels.tobytes(), look
        moved = scene.moved_since(self._scene) if settings == self._settings else None
        boxes = lens.boxes_around(None if moved is None else shadows.affected(scene, moved))
        self._scene, self._settings = None, settings  # Ctrl-C may leave it half drawn.
        if boxes.any():
            stale, planes = np.zeros(self.colour.shape[:2], bool), np.empty((1 + scene.contents.faces, 6, 3))
            for top, left, bottom, right in boxes.tolist():
                stale[top:bottom, left:right] = True
            if self._smooth:
                lens, boxes = Lens(lens.pose, _HALVES @ lens.matrix, 2 * lens.width, 2 * lens.height), 2 * boxes
            nearest = np.maximum((lens.to_pixels[2] @ scene.corners).min(axis=1), NEAR)
            cells = self._smooth * _CELL * nearest / lens.matrix[:2, :2].max()
            owners = _draw(self._samples, lens, scene, boxes, cells.tolist(), planes)
            planes[0], lamp = 0.0, shadows.seen_from(lens, scene)
            toward = np.array([look.light, -lens.pose[:3, 2], look.light - lens.pose[:3, 2]])
            units = tuple(map(tuple, (toward / (np.linalg.norm(toward, axis=1, keepdims=True) + 1e-9)).tolist()))
            drawn, batch = (self._samples, planes, owners, scene.poses), np.empty(1, shading.BATCH)
            shading.shade(self.colour, stale, batch, drawn, _paints(scene.contents, look), units, lamp)
            if not self._smooth:
                numbers = self._samples[stale] & NUMBER_MASK
                self.depth[stale] = np.where(numbers, PER_METRE / (self._samples[stale] - numbers), np.nan)
                self.labels[stale] = np.take((*scene.contents.labels, NOTHING), owners[numbers])
        self._scene = scene


@lru_cache(maxsize=4)
def _paints(contents: Contents, look: Look) -> tuple[Array, tuple[Array, ...]]:
    """The materials of each surface and of the backdrop, and the textures that they number."""
    surfaces, materials = contents.surfaces, np.zeros(1 + len(contents.surfaces), shading.MATERIAL)
    textured, glossy = np.array([(each.image is not None, each.glossy) for each in surfaces]).T
    materials["colour"] = [*(each.colour for each in surfaces), np.divide(shading.BACKDROP, 255)]
    if look.tints is not None:  # Only Black's pieces are glossy.
        materials["colour"] *= look.tints[[*np.minimum(contents.labels, len(look.tints) - 2) + glossy, NOTHING]]
    finishes = np.array([shading.MATT, shading.GLOSSY, shading.TEXTURED, shading.UNLIT])
    materials["finish"] = finishes[[*glossy + 2 * textured, -1]]
    materials["texture"] = [*textured.cumsum() * textured - 1, -1]
    return materials, look.textures or tuple(each.texture for each in surfaces if each.image)
