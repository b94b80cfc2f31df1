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
from chessarm_sim.render.rasterizer import EMPTY, NUMBER_MASK, PER_METRE, mark_tiles, rasterize
from chessarm_sim.render.scene import NOTHING, Contents, Scene
from chessarm_sim.workcell.workcell import Workcell

_HALVES = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])  # From pixels to two samples along each side of one.
_CELL, _SHADOW_CELL, _SHADOW_SHARE = 3.0, 5.0, 1 / 6
"""Vertices are merged in cells of up to so many samples; in a shadow, also of this share of their mesh's thickness.
By trial: with more, outlines are seen to coarsen."""


@dataclass(frozen=True, eq=False)
class Look:
    """How a scene is lit and painted."""

    light: Vector
    """The unit vector towards the lamp."""
    tints: Array | None = None
    """Gains of red, green and blue for the labels up to the arm's, and then for White's and Black's pieces."""
    textures: tuple[Array, ...] = ()
    """`mipmaps` in place of the table's and the board's."""


def _draw(buffers: tuple[Array, Array], lens: Lens, scene: Scene, last: Scene | None, cells: list, bits: int) -> Array:
    """Redraw the samples and planes that show the `last` scene. Returns which tiles of side 2**bits have changed."""
    (samples, planes), contents, boxes = buffers, scene.contents, lens.boxes_around(scene.corners)
    last = last if last and last.contents is contents else None
    changed = np.full((-(-lens.height >> bits), -(-lens.width >> bits)), last is None)
    top, left, bottom, right = box = 0, 0, lens.height, lens.width
    if last:
        moved = (last.poses != scene.poses).any(axis=(1, 2))
        swept = np.vstack([lens.boxes_around(last.corners[moved]), boxes[moved]])
        if not len(swept := swept[swept.any(axis=1)]):
            return changed
        top, left, bottom, right = box = (*swept[:, :2].min(axis=0).tolist(), *swept[:, 2:].max(axis=0).tolist())
        mark_tiles(changed, bits, samples, box, contents.owners, moved)
    samples[top:bottom, left:right] = EMPTY
    views = lens.to_pixels @ scene.poses
    for i, (above, before, below, after) in enumerate(boxes.tolist()):
        if above < bottom and below > top and before < right and after > left:
            rasterize(samples, box, views[i], contents.surfaces[i].level(cells[i]), planes, contents.first_numbers[i])
    if last:
        mark_tiles(changed, bits, samples, box, contents.owners, moved)
    return changed


class ShadowMap:
    """What the lamp sees of the workcell. Its picture's plane is level, so that its depth is the drop from the lamp."""

    def __init__(self, workcell: Workcell, light: Vector, side: int) -> None:
        layout, self._rise = workcell.layout, light[2]
        eye = layout.table.top + np.array(light) * shading.LAMP_HEIGHT / light[2]
        pose = frame_along(np.array([0, 0, -1]), eye, layout.pose[:3, 0])
        seen = (np.vstack([layout.top_corners(layout.table), workcell_outline(workcell)]) - eye) @ pose[:3, :3]
        low, extent = (seen[:, :2] / seen[:, 2:]).min(axis=0), np.ptp(seen[:, :2] / seen[:, 2:], axis=0)
        focal = side / np.sqrt(extent.prod())
        (cx, cy), size = 4 - focal * low, (focal * extent).astype(int) + 9
        self.lens = Lens(pose, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), *size.tolist())
        self._samples, self._width = np.full(size[::-1], EMPTY), shading.LAMP_HEIGHT / focal
        self._scene: Scene | None = None
        self.version, self.changed_at = 0, np.zeros(2**16, np.int64)
        """A count of its scenes; and for each tile, the last that changed what a point in that tile is tested with."""

    def seen_from(self, lens: Lens, scene: Scene) -> tuple[Array, tuple, float]:
        """Its samples, the map to them from those of `lens`, and a sample's width across the rays (m)."""
        if scene is not self._scene:
            last, self._scene, self.version = self._scene, None, self.version + 1
            cells = [max(_SHADOW_CELL * self._width, _SHADOW_SHARE * s.thickness) for s in scene.contents.surfaces]
            changed = _draw((self._samples, np.empty((0, 6, 3))), self.lens, scene, last, cells, shading.TILE_BITS)
            changed[:-1] |= changed[1:]  # A point's samples reach into the next tiles.
            changed[:, :-1] |= changed[:, 1:]
            self.changed_at[np.flatnonzero(changed)] = self.version
        self._scene, to_lamp = scene, self.lens.to_pixels @ np.linalg.inv(lens.to_pixels)
        return self._samples, tuple(map(tuple, to_lamp.tolist())), self._width * self._rise


class Canvas:
    """A `smooth` picture has four samples a pixel, and meshes that are only as fine as a pixel shows.

    Any other has one, in the middle of the pixel, and also exact `depth` (m; NaN for nothing) and `labels`.
    """

    def __init__(self, width: int, height: int, smooth: bool) -> None:
        self.colour, self._smooth = np.empty((height, width, 3), np.uint8), smooth
        self.depth, self.labels = np.empty((height, width), np.float32), np.empty((height, width), np.int16)
        self._samples = np.empty((height << smooth, width << smooth), np.int64)
        self._tiles = np.zeros((height, width), np.uint64)
        """Of the shadow map: 16 bits for each of a pixel's fragments."""
        self._scene: Scene | None = None
        self._settings: tuple[object, ...] = ()
        self._planes, self._shadow_version = np.empty((0, 6, 3)), 0

    def update(self, scene: Scene, lens: Lens, look: Look, shadows: ShadowMap) -> None:
        settings, contents = (lens.to_pixels.tobytes(), look, shadows), scene.contents
        last = self._scene if settings == self._settings else None
        self._scene, self._settings = None, settings  # Ctrl-C may leave it half drawn.
        if self._smooth:
            lens = Lens(lens.pose, _HALVES @ lens.matrix, 2 * lens.width, 2 * lens.height)
        if len(self._planes) != len(contents.owners):
            self._planes = np.zeros((len(contents.owners), 6, 3))
        nearest = np.maximum((lens.to_pixels[2] @ scene.corners).min(axis=1), NEAR)
        cells = self._smooth * _CELL * nearest / lens.matrix[:2, :2].max()
        stale = _draw((self._samples, self._planes), lens, scene, last, cells.tolist(), int(self._smooth))
        lamp, relit = shadows.seen_from(lens, scene), shadows.changed_at > self._shadow_version
        toward = np.array([look.light, -lens.pose[:3, 2], look.light - lens.pose[:3, 2]])
        units = tuple(map(tuple, (toward / (np.linalg.norm(toward, axis=1, keepdims=True) + 1e-9)).tolist()))
        drawn, batch = (self._samples, self._planes, contents.owners, scene.poses), np.empty(1, shading.BATCH)
        shading.shade(self.colour, (stale, self._tiles, relit), batch, drawn, _paints(contents, look), units, lamp)
        if not self._smooth:
            numbers = self._samples[stale] & NUMBER_MASK
            self.depth[stale] = np.where(numbers, PER_METRE / (self._samples[stale] - numbers), np.nan)
            self.labels[stale] = np.take((*contents.labels, NOTHING), contents.owners[numbers])
        self._scene, self._shadow_version = scene, shadows.version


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
