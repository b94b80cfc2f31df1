"""From a picture's samples to its colours: light, soft shadows, textures and smooth edges.

A fragment is a point to be coloured. Those of a run of pixels go through each stage together, in a `BATCH`: short loops
run faster than one long one. Indices are cast to unsigned, which spares Numba's test for a negative one.
"""

from typing import Any, NamedTuple

import numpy as np

from chessarm_sim.dynamics.vectors import Vector, dot
from chessarm_sim.numeric import Array, inlined, lean_kernel
from chessarm_sim.render.rasterizer import NUMBER_MASK, PER_METRE

# These were chosen for how the pictures look.
BACKDROP = (52, 59, 72)
UNLIT, MATT, GLOSSY, TEXTURED = (1.0, 0.0, 0.0), (0.46, 0.48, 0.14), (0.36, 0.8, 1.1), (0.5, 0.47, 0.0)
"""Finishes: the ambient, the diffuse and the specular coefficient."""
_VIGNETTE = 0.22
LAMP_HEIGHT = 10.0
"""m above the table, so that its rays are nearly parallel. Nothing below the table is in shadow."""
TILE_BITS = 2
"""Changes in a shadow map are noted by tiles of 4 × 4 samples."""
_RUN = 64
"""Pixels of a row, each of which has up to four fragments."""

MATERIAL = np.dtype([("colour", float, 3), ("finish", float, 3), ("texture", int)])
BATCH = np.dtype([(name, kind, 4 * _RUN) for name, kind in (
    ("x", float), ("y", float),  # In samples.
    ("inverse_depth", float),
    ("nx", float), ("ny", float), ("nz", float),  # The normal, in the base frame and of any length.
    ("ambient", float), ("diffuse", float), ("specular", float),
    ("lamp_x", float), ("lamp_y", float),  # In the shadow map's samples.
    ("hidden_above", float),  # The inverse depth from the lamp above which something shadows it.
    ("face", int),
    ("column", int),  # Of its pixel.
    ("tile", int),  # Of the shadow map, in which it was tested.
)])  # fmt: skip


class Raster(NamedTuple):
    """What the rasterizer has drawn."""

    samples: Array
    planes: Array
    """For each face and attribute, the factors of x, y and 1 that give the attribute over the depth."""
    owners: Array
    """Each face's surface."""
    poses: Array
    """Each surface's frame."""


class Changes(NamedTuple):
    """A pixel is shaded again if it is stale, or if one of its tiles has been relit."""

    stale: Array
    tiles: Array
    """For each pixel, the shadow map's tiles that its fragments were tested in, at 16 bits each."""
    relit: Array


class Paints(NamedTuple):
    """The material of each surface and then of the backdrop, and the textures that those number."""

    materials: Array
    textures: tuple[Array, ...]


class Directions(NamedTuple):
    """Unit vectors from any point of the scene."""

    lamp: Vector
    camera: Vector
    half_way: Vector


class Shadows(NamedTuple):
    """A shadow map, as one camera uses it."""

    samples: Array
    from_camera: tuple
    """The rows of the 4 × 4 projective map from the camera's samples to these."""
    sample_width: float
    """Across the lamp's rays, m."""


@lean_kernel
def shade(
    picture: Array, changes: Changes, batches: Array, raster: Raster, paints: Paints, to: Directions, shadows: Shadows
) -> None:
    """Colour each pixel that has changed. `batches` is room for one `BATCH`."""
    rows, columns, _ = picture.shape
    batch = batches[0]
    for row, run in np.ndindex(rows, (columns - 1) // _RUN + 1):
        size = _gather(batch, changes, raster, row, run * _RUN)
        _light(batch, size, to, shadows)
        _shadow(batch, size, shadows.samples)
        _resolve(batch, size, raster, paints, picture, changes.tiles, row)


@inlined
def _gather(batch: Any, changes: Changes, raster: Raster, row: int, left: int) -> int:
    """Fill the batch with the fragments of a run's changed pixels, and return how many there are."""
    samples, size = raster.samples, 0
    extra = int(len(samples) > len(changes.stale))  # 1 if a pixel has a second sample along each side.
    for column in range(left, min(left + _RUN, changes.stale.shape[1])):
        if not _has_changed(changes, np.uint64(row), np.uint64(column)):
            continue
        i, j = row << extra, column << extra
        four = samples[i, j], samples[i, j + extra], samples[i + extra, j], samples[i + extra, j + extra]
        count = _fragment_count(four, raster.owners)
        for n in range(count):
            k = 3 * n if count == 2 else n  # Two are on a diagonal.
            if count > 1:
                x, y, value = float(j + k % 2), float(i + k // 2), four[k]
            else:
                x, y, value = j + extra / 2, i + extra / 2, four[0] // 2 + four[3] // 2
            face = np.uint64(four[k] & NUMBER_MASK)
            planes, pose = raster.planes[face], raster.poses[np.uint64(max(raster.owners[face], 0))]
            normal = _apply(planes, (x, y, 1.0))  # In its surface's frame.
            at = np.uint64(size)
            batch.x[at], batch.y[at], batch.inverse_depth[at] = x, y, value / PER_METRE
            batch.nx[at], batch.ny[at], batch.nz[at] = _apply(pose, normal)
            batch.face[at], batch.column[at] = face, column
            size += 1
    return size


@inlined
def _apply(matrix: Any, v: Vector) -> Vector:
    """The upper left 3 × 3 of the matrix, times the vector."""
    return dot(matrix[0], v), dot(matrix[1], v), dot(matrix[2], v)


@inlined
def _has_changed(changes: Changes, row: Any, column: Any) -> bool:
    tiles = changes.tiles[row, column]
    while tiles and not changes.relit[np.uint16(tiles)]:
        tiles >>= np.uint64(16)
    return bool(tiles) or bool(changes.stale[row, column])


@inlined
def _fragment_count(four: tuple[int, ...], owners: Array) -> int:
    """One for a pixel whose samples show one face, two if they show one surface, and else four."""
    if not ((four[0] ^ four[1]) | (four[0] ^ four[2]) | (four[0] ^ four[3])) & NUMBER_MASK:
        return 1
    owner, count = owners[np.uint64(four[0] & NUMBER_MASK)], 2
    for sample in four[1:]:
        if owners[np.uint64(sample & NUMBER_MASK)] != owner:
            count = 4
    return count


@inlined
def _light(batch: Any, size: int, to: Directions, shadows: Shadows) -> None:
    """Blinn–Phong's terms; and where in the shadow map each fragment is, with the value there that would hide it."""
    to_map = shadows.from_camera
    for i in range(size):
        unit = 1 / np.sqrt(batch.nx[i] ** 2 + batch.ny[i] ** 2 + batch.nz[i] ** 2 + 1e-20)
        normal = batch.nx[i] * unit, batch.ny[i] * unit, batch.nz[i] * unit
        facing, mirroring = dot(to.lamp, normal), dot(to.half_way, normal)
        batch.ambient[i] = 1 + 0.1 * normal[2] + 0.24 * dot(to.camera, normal)
        batch.diffuse[i] = facing if facing > 0 else 0.0
        batch.specular[i] = mirroring**16 if mirroring > 0 else 0.0

        w = batch.inverse_depth[i]
        x, y, z = _apply(to_map, (batch.x[i], batch.y[i], 1.0))
        scale = 1 / (z + to_map[2][3] * w)
        batch.lamp_x[i] = (x + to_map[0][3] * w) * scale
        batch.lamp_y[i] = (y + to_map[1][3] * w) * scale
        # By trial: with less bias, slopes shadow themselves; with more, shadows leave the pieces' feet.
        bias = shadows.sample_width * (0.7 + 3.5 * (1 - normal[2] ** 2)) / facing
        lamp_w = w * scale  # The inverse depth from the lamp.
        batch.hidden_above[i] = lamp_w * (1 + bias * w * scale) if lamp_w > 0.9999 / LAMP_HEIGHT else np.inf


@inlined
def _shadow(batch: Any, size: int, shadow_map: Array) -> None:
    """Percentage-closer filtering: dim each fragment by a tent-weighted share of the 4 × 4 samples that hide it."""
    height, width = shadow_map.shape
    tiles_across = -(-width >> TILE_BITS)
    for i in range(size):
        x, y = batch.lamp_x[i], batch.lamp_y[i]
        batch.tile[i] = 0
        if not (batch.diffuse[i] and batch.hidden_above[i] < 1 and 1 <= x < width - 2 and 1 <= y < height - 2):
            continue
        top, left = int(y) - 1, int(x) - 1
        batch.tile[i] = (top >> TILE_BITS) * tiles_across + (left >> TILE_BITS)
        limit, highest = int(PER_METRE * batch.hidden_above[i]), 0
        for k in range(16):
            highest = max(highest, shadow_map[np.uint64(top + k // 4), np.uint64(left + k % 4)])
        if highest > limit:  # Most are in full light, and need no weights.
            hidden = 0.0
            for k in range(16):
                weight = (2 - abs(top - y + k // 4)) * (2 - abs(left - x + k % 4))
                hidden += weight if shadow_map[np.uint64(top + k // 4), np.uint64(left + k % 4)] > limit else 0.0
            batch.diffuse[i] *= 1 - hidden / 16


@inlined
def _resolve(batch: Any, size: int, raster: Raster, paints: Paints, picture: Array, tiles: Array, row: int) -> None:
    """Give each pixel the mean colour of its fragments, darkened towards the corners, and note their tiles."""
    rows, columns, _ = picture.shape
    samples_per_pixel = 3 * raster.samples.size // picture.size
    red = green = blue = 0.0
    count = packed_tiles = 0
    for i in range(size):
        face, column = np.uint64(batch.face[i]), batch.column[i]
        material = paints.materials[raster.owners[face]]
        texel = (1.0, 1.0, 1.0)
        if material.texture >= 0:
            texture, depth = paints.textures[material.texture], 1 / batch.inverse_depth[i]
            texel = _texel(texture, raster.planes[face], batch.x[i], batch.y[i], depth, samples_per_pixel)
        light = dot(material.finish, (batch.ambient[i], batch.diffuse[i], batch.diffuse[i] * batch.specular[i]))
        red += light * material.colour[0] * texel[0]
        green += light * material.colour[1] * texel[1]
        blue += light * material.colour[2] * texel[2]
        packed_tiles = packed_tiles << 16 | batch.tile[i]
        count += 1
        if i == size - 1 or batch.column[i + 1] != column:  # The pixel's last fragment.
            off_centre = ((2 * row + 1) * (1 / rows) - 1) ** 2 + ((2 * column + 1) * (1 / columns) - 1) ** 2
            gain = (1 - _VIGNETTE / 2 * off_centre) * 255 / count
            for channel, level in enumerate((red, green, blue)):
                picture[row, np.uint64(column), channel] = min(int(level * gain + 0.5), 255)
            tiles[row, np.uint64(column)] = packed_tiles
            red = green = blue = 0.0
            count = packed_tiles = 0


@inlined
def _texel(mipmaps: Array, planes: Array, x: float, y: float, depth: float, samples_per_pixel: int) -> Vector:
    """Bilinear, in the finest level of which a pixel covers at most four texels. `planes` end in u's, v's and 1's."""
    u, v = dot(planes[3], (x, y, 1.0)) * depth, dot(planes[4], (x, y, 1.0)) * depth
    du_dx, du_dy = planes[3, 0] - u * planes[5, 0], planes[3, 1] - u * planes[5, 1]
    dv_dx, dv_dy = planes[4, 0] - v * planes[5, 0], planes[4, 1] - v * planes[5, 1]
    area = abs(du_dx * dv_dy - du_dy * dv_dx) * depth**2 * samples_per_pixel  # Of the pixel, in u and v.
    top, side = 0, mipmaps.shape[1]
    while area * side * side > 4 and side > 3:
        top, side = top + side, side // 2
    # In sixteenths of a texel, so that the four weights are whole numbers that sum to 256.
    column = min(max(int(16 * side * u - 7.5), 0), 16 * side - 17)
    row = min(max(int(16 * side * v - 7.5), 0), 16 * side - 17)
    across, up = column & 15, row & 15
    red_blue = green = 0  # Red and blue are 16 bits apart, so one product serves both.
    for k in range(4):
        packed = mipmaps[np.uint64(top + (row >> 4) + k // 2), np.uint64((column >> 4) + k % 2)]
        weight = (up if k // 2 else 16 - up) * (across if k % 2 else 16 - across)
        red_blue += weight * (packed & 0xFF00FF)
        green += weight * (packed & 0xFF00)
    return (red_blue & 0xFFFF) * (1 / 0xFF00), (green >> 8) * (1 / 0xFF00), (red_blue >> 16) * (1 / 0xFF00)
