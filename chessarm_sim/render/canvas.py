"""Pictures that are kept, and drawn again only where something has moved. They depend on the last scene alone."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.transforms import frame_along
from chessarm_sim.dynamics.chain import Vector
from chessarm_sim.numeric import Array
from chessarm_sim.render import shading
from chessarm_sim.render.cameras import workcell_outline
from chessarm_sim.render.lens import NEAR, Lens
from chessarm_sim.render.rasterizer import EMPTY, NUMBER_MASK, PER_METRE, mark_tiles, rasterize
from chessarm_sim.render.scene import FIRST_PIECE, NOTHING, Contents, Scene
from chessarm_sim.workcell.workcell import Workcell

_HALVES = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])  # From pixels to two samples along each side of one.
_CELL, _SHADOW_CELL, _SHADOW_SHARE = 3.0, 5.0, 1 / 6
"""Vertices are merged in cells of up to so many samples; in a shadow, also of this share of their mesh's thickness.
By trial: with more, outlines are seen to coarsen."""
_SHADOW_MARGIN = 4
"""Samples round the workcell, which leave room for the filter."""
_NO_PLANES = np.empty((0, 6, 3))


@dataclass(frozen=True, eq=False)
class Look:
    """How a scene is lit and painted."""

    light: Vector
    """The unit vector towards the lamp."""
    tints: Array | None = None
    """Gains of red, green and blue for the labels up to the arm's, and then for White's and Black's pieces."""
    textures: tuple[Array, ...] = ()
    """`mipmaps` in place of the table's and the board's."""


def _draw(
    samples: Array, planes: Array, lens: Lens, scene: Scene, last: Scene | None, cells: list[float], tile_bits: int
) -> Array:
    """Turn samples and planes that show the `last` scene into this one's, and return which tiles have changed.

    Each surface's vertices are merged in its one of `cells` (m). A tile is 2**tile_bits samples a side.
    """
    contents, boxes = scene.contents, lens.boxes_around(scene.corners)
    if last and last.contents is not contents:
        last = None
    changed = np.full((-(-lens.height >> tile_bits), -(-lens.width >> tile_bits)), last is None)
    box = 0, 0, lens.height, lens.width
    if last:
        moved = (last.poses != scene.poses).any(axis=(1, 2))
        swept = np.vstack([lens.boxes_around(last.corners[moved]), boxes[moved]])
        swept = swept[swept.any(axis=1)]  # Those that are in sight.
        if not len(swept):
            return changed
        box = (*swept[:, :2].min(axis=0).tolist(), *swept[:, 2:].max(axis=0).tolist())
        mark_tiles(changed, tile_bits, samples, box, contents.owners, moved)  # Where they were.
    top, left, bottom, right = box
    samples[top:bottom, left:right] = EMPTY
    views = lens.to_pixels @ scene.poses
    for i, (its_top, its_left, its_bottom, its_right) in enumerate(boxes.tolist()):
        if its_top < bottom and its_bottom > top and its_left < right and its_right > left:
            rasterize(samples, box, views[i], contents.surfaces[i].level(cells[i]), planes, contents.first_numbers[i])
    if last:
        mark_tiles(changed, tile_bits, samples, box, contents.owners, moved)  # Where they are now.
    return changed


class ShadowMap:
    """What the lamp sees of the workcell. Its picture's plane is level, so that its depth is the drop from the lamp."""

    def __init__(self, workcell: Workcell, light: Vector, side: int) -> None:
        """It has about `side`² samples."""
        layout = workcell.layout
        eye = layout.table.top + np.array(light) * shading.LAMP_HEIGHT / light[2]
        pose = frame_along(np.array([0, 0, -1]), eye, layout.pose[:3, 0])
        seen = (np.vstack([layout.top_corners(layout.table), workcell_outline(workcell)]) - eye) @ pose[:3, :3]
        slopes = seen[:, :2] / seen[:, 2:]
        extent = np.ptp(slopes, axis=0)
        focal = side / np.sqrt(extent.prod())
        cx, cy = _SHADOW_MARGIN - focal * slopes.min(axis=0)
        width, height = ((focal * extent).astype(int) + 2 * _SHADOW_MARGIN + 1).tolist()
        self.lens = Lens(pose, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), width, height)
        self._samples = np.full((height, width), EMPTY)
        self._spacing = shading.LAMP_HEIGHT / focal
        """Of the samples on the table, m."""
        self._sample_width = self._spacing * light[2]
        self._scene: Scene | None = None
        self.version = 0
        """How many scenes it has drawn."""
        self.changed_at = np.zeros(2**16, np.int64)
        """For each tile, the last `version` that changed a sample with which a point in that tile is tested."""

    def seen_from(self, lens: Lens, scene: Scene) -> shading.Shadows:
        if scene is not self._scene:
            self._update(scene)
        from_camera = self.lens.to_pixels @ np.linalg.inv(lens.to_pixels)
        return shading.Shadows(self._samples, _as_tuples(from_camera), self._sample_width)

    def _update(self, scene: Scene) -> None:
        last, self._scene = self._scene, None  # Ctrl-C may leave it half drawn.
        self.version += 1
        cells = [max(_SHADOW_CELL * self._spacing, _SHADOW_SHARE * each.thickness) for each in scene.contents.surfaces]
        changed = _draw(self._samples, _NO_PLANES, self.lens, scene, last, cells, shading.TILE_BITS)
        changed[:-1] |= changed[1:]  # A point's samples reach into the next tiles.
        changed[:, :-1] |= changed[:, 1:]
        self.changed_at[np.flatnonzero(changed)] = self.version
        self._scene = scene


class Canvas:
    """A `smooth` picture has four samples a pixel, and meshes that are only as fine as a pixel shows.

    Any other has one, in the middle of the pixel, and also exact `depth` (m; NaN for nothing) and `labels`.
    """

    def __init__(self, width: int, height: int, smooth: bool) -> None:
        self.colour = np.empty((height, width, 3), np.uint8)
        self.depth = np.empty((height, width), np.float32)
        self.labels = np.empty((height, width), np.int16)
        self._smooth = smooth
        self._samples = np.empty((2 * height, 2 * width) if smooth else (height, width), np.int64)
        self._planes = _NO_PLANES
        self._tiles = np.zeros((height, width), np.uint64)
        # What it was last drawn from.
        self._scene: Scene | None = None
        self._settings: tuple[object, ...] = ()
        self._shadow_version = 0

    def update(self, scene: Scene, lens: Lens, look: Look, shadow_map: ShadowMap) -> None:
        contents, settings = scene.contents, (lens.to_pixels.tobytes(), look, shadow_map)
        last = self._scene if settings == self._settings else None
        self._scene, self._settings = None, settings  # Ctrl-C may leave it half drawn.
        if len(self._planes) != len(contents.owners):
            self._planes = np.zeros((len(contents.owners), 6, 3))
        cells = np.zeros(len(contents.surfaces))
        if self._smooth:
            lens = Lens(lens.pose, _HALVES @ lens.matrix, 2 * lens.width, 2 * lens.height)
            nearest = np.maximum((lens.to_pixels[2] @ scene.corners).min(axis=1), NEAR)
            cells = _CELL * nearest / lens.matrix[:2, :2].max()
        stale = _draw(self._samples, self._planes, lens, scene, last, cells.tolist(), tile_bits=int(self._smooth))

        shadows = shadow_map.seen_from(lens, scene)
        changes = shading.Changes(stale, self._tiles, relit=shadow_map.changed_at > self._shadow_version)
        raster = shading.Raster(self._samples, self._planes, contents.owners, scene.poses)
        batches = np.empty(1, shading.BATCH)
        shading.shade(self.colour, changes, batches, raster, _paints(contents, look), _directions(lens, look), shadows)
        if not self._smooth:
            samples = self._samples[stale]
            faces = samples & NUMBER_MASK
            self.depth[stale] = np.where(faces, PER_METRE / (samples - faces), np.nan)
            self.labels[stale] = np.take((*contents.labels, NOTHING), contents.owners[faces])
        self._scene, self._shadow_version = scene, shadow_map.version


def _directions(lens: Lens, look: Look) -> shading.Directions:
    to_camera = -lens.pose[:3, 2]
    ways = np.array([look.light, to_camera, look.light + to_camera])
    return shading.Directions(*_as_tuples(ways / (np.linalg.norm(ways, axis=1, keepdims=True) + 1e-9)))


def _as_tuples(matrix: Array) -> tuple:
    """Its rows, as the kernels take vectors."""
    return tuple(map(tuple, matrix.tolist()))


@lru_cache(maxsize=4)
def _paints(contents: Contents, look: Look) -> shading.Paints:
    materials, textures = [], list[Array]()
    for surface, label in zip(contents.surfaces, contents.labels, strict=True):
        tint = min(label, FIRST_PIECE) + surface.glossy  # Only Black's pieces are glossy.
        colour = _tinted(surface.colour, look, tint)
        if surface.texture is None:
            materials.append((colour, shading.GLOSSY if surface.glossy else shading.MATT, -1))
        else:
            materials.append((colour, shading.TEXTURED, len(textures)))
            textures.append(surface.texture)
    materials.append((_tinted(np.divide(shading.BACKDROP, 255), look, NOTHING), shading.UNLIT, -1))
    return shading.Paints(np.array(materials, shading.MATERIAL), look.textures or tuple(textures))


def _tinted(colour: ArrayLike, look: Look, tint: int) -> Array:
    return np.multiply(colour, 1.0 if look.tints is None else look.tints[tint])
