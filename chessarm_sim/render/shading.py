"""From a picture's samples to its colours: light, soft shadows, textures and smooth edges.

A fragment is a point to be coloured. Those of a run of pixels go through each stage together, in a `BATCH`: short loops
run faster than one long one. A plane is the factors of column, row and 1 that give a value over its depth.
A pixel is due if it is `stale`, or if one of the shadow map's `tiles` that its fragments were tested in is `relit`.
"""

from typing import Any

import numpy as np

from chessarm_sim.dynamics.vectors import dot
from chessarm_sim.numeric import Array, inlined, lean_kernel
from chessarm_sim.render.rasterizer import NUMBER_MASK, PER_METRE

# These were chosen for how the pictures look.
BACKDROP = (52, 59, 72)
UNLIT, MATT, GLOSSY, TEXTURED = (1.0, 0.0, 0.0), (0.46, 0.48, 0.14), (0.36, 0.8, 1.1), (0.5, 0.47, 0.0)
"""How much a surface gives back of the light from all round, of the lamp's, and of the lamp's as a highlight."""
_VIGNETTE = 0.22
LAMP_HEIGHT = 10.0
"""m above the table, so that its rays are nearly parallel. Nothing below the table is in shadow."""
_RUN = 64
TILE_BITS = 2  # Changes in a shadow map are noted by tiles of 4 × 4 samples.
MATERIAL = np.dtype([("colour", float, 3), ("finish", float, 3), ("texture", int)])
_FIELDS = ("x", "y", "nearness", "nx", "ny", "nz", "ambient", "direct", "shine", "lamp_x", "lamp_y", "limit")
BATCH = np.dtype([(key, float if key in _FIELDS else int, 4 * _RUN) for key in (*_FIELDS, "number", "column", "tile")])


@inlined
def _gather(batch: Any, due: tuple, drawn: tuple, row: int, left: int) -> int:
    """One fragment for a pixel of one triangle, two for one of one surface, and else four. It returns how many."""
    (samples, planes, owners, poses), (stale, tiles, relit), size = drawn, due, 0
    more = int(len(samples) > len(stale))
    for column in range(left, min(left + _RUN, stale.shape[1])):
        untested = tiles[np.uint64(row), np.uint64(column)]
        while untested and not relit[np.uint16(untested)]:
            untested >>= np.uint64(16)
        if not (untested or stale[np.uint64(row), np.uint64(column)]):
            continue
        i, j = row << more, column << more
        four = samples[i, j], samples[i, j + more], samples[i + more, j], samples[i + more, j + more]
        owner, count = owners[np.uint64(four[0] & NUMBER_MASK)], 1
        if ((four[0] ^ four[1]) | (four[0] ^ four[2]) | (four[0] ^ four[3])) & NUMBER_MASK:
            count = 2
            for sample in four[1:]:
                count = count if owners[np.uint64(sample & NUMBER_MASK)] == owner else 4
        for n in range(count):
            k = 3 * n if count == 2 else n  # Two are on a diagonal.
            x, y = (j + k % 2, i + k // 2) if count > 1 else (j + more / 2, i + more / 2)
            number, nearness = np.uint64(four[k] & NUMBER_MASK), four[k] if count > 1 else four[0] // 2 + four[3] // 2
            at, plane, turn = np.uint64(size), planes[number], poses[np.uint64(max(owners[number], 0))]
            normal = dot(plane[0], (x, y, 1.0)), dot(plane[1], (x, y, 1.0)), dot(plane[2], (x, y, 1.0))
            batch.nx[at], batch.ny[at] = dot(turn[0], normal), dot(turn[1], normal)
            batch.nz[at], batch.nearness[at] = dot(turn[2], normal), nearness / PER_METRE
            batch.x[at], batch.y[at], batch.number[at], batch.column[at], size = x, y, number, column, size + 1
    return size


@inlined
def _light(batch: Any, size: int, toward: tuple, to_lamp: tuple, lamp_pixel: float) -> None:
    """Lambert's and Blinn's terms; and where in the shadow map each is, with the value there that would hide it."""
    lamp, camera, half_way = toward
    for i in range(size):
        unit = 1 / np.sqrt(batch.nx[i] ** 2 + batch.ny[i] ** 2 + batch.nz[i] ** 2 + 1e-20)
        normal = batch.nx[i] * unit, batch.ny[i] * unit, batch.nz[i] * unit
        x, y, w = batch.x[i], batch.y[i], batch.nearness[i]
        facing, shine = dot(lamp, normal), dot(half_way, normal)
        batch.ambient[i] = 1 + 0.1 * normal[2] + 0.24 * dot(camera, normal)
        batch.direct[i], batch.shine[i] = facing if facing > 0 else 0.0, shine**16 if shine > 0 else 0.0
        scale = 1 / (dot(to_lamp[2], (x, y, 1.0)) + to_lamp[2][3] * w)
        batch.lamp_x[i] = (dot(to_lamp[0], (x, y, 1.0)) + to_lamp[0][3] * w) * scale
        batch.lamp_y[i] = (dot(to_lamp[1], (x, y, 1.0)) + to_lamp[1][3] * w) * scale
        # By trial: with less bias, slopes shadow themselves; with more, shadows leave the pieces' feet.
        bias = lamp_pixel * (0.7 + 3.5 * (1 - normal[2] ** 2)) / facing
        batch.limit[i] = w * scale * (1 + bias * w * scale) if w * scale > 0.9999 / LAMP_HEIGHT else np.inf


@inlined
def _shadow(batch: Any, size: int, shadow_map: Array) -> None:
    """A point is in shadow as far as the lamp's 4 × 4 nearest rays first meet something higher."""
    for i in range(size):
        x, y, batch.tile[i], highest, hidden = batch.lamp_x[i], batch.lamp_y[i], 0, 0, 0.0
        if batch.direct[i] and batch.limit[i] < 1 and 1 <= x < shadow_map.shape[1] - 2 and 1 <= y < len(shadow_map) - 2:
            top, left, limit = int(y) - 1, int(x) - 1, int(PER_METRE * batch.limit[i])
            batch.tile[i] = (top >> TILE_BITS) * -(-shadow_map.shape[1] >> TILE_BITS) + (left >> TILE_BITS)
            for k in range(16):
                highest = max(highest, shadow_map[np.uint64(top + k // 4), np.uint64(left + k % 4)])
            if highest > limit:
                for k in range(16):
                    weight = (2 - abs(top - y + k // 4)) * (2 - abs(left - x + k % 4))
                    hidden += weight if shadow_map[np.uint64(top + k // 4), np.uint64(left + k % 4)] > limit else 0.0
                batch.direct[i] *= 1 - hidden / 16


@inlined
def _texel(mipmaps: Array, planes: Array, x: float, y: float, depth: float, samples: int) -> Any:
    """Bilinear, in the finest copy of which a pixel covers at most four texels. `planes` end in those of u, v and 1."""
    u, v = dot(planes[3], (x, y, 1.0)) * depth, dot(planes[4], (x, y, 1.0)) * depth
    du_dx, du_dy = planes[3, 0] - u * planes[5, 0], planes[3, 1] - u * planes[5, 1]
    dv_dx, dv_dy = planes[4, 0] - v * planes[5, 0], planes[4, 1] - v * planes[5, 1]
    area, top, side = abs(du_dx * dv_dy - du_dy * dv_dx) * depth**2 * samples, 0, mipmaps.shape[1]
    while area * side * side > 4 and side > 3:
        top, side = top + side, side // 2
    column, row = int(16 * side * u - 7.5), int(16 * side * v - 7.5)  # In sixteenths of a texel.
    column, row, red_blue, green = min(max(column, 0), 16 * side - 17), min(max(row, 0), 16 * side - 17), 0, 0
    for k in range(4):
        packed = mipmaps[np.uint64(top + (row >> 4) + k // 2), np.uint64((column >> 4) + k % 2)]
        weight = (row & 15 if k // 2 else 16 - (row & 15)) * (column & 15 if k % 2 else 16 - (column & 15))
        red_blue, green = red_blue + weight * (packed & 0xFF00FF), green + weight * (packed & 0xFF00)
    return (red_blue & 0xFFFF) * (1 / 0xFF00), (green >> 8) * (1 / 0xFF00), (red_blue >> 16) * (1 / 0xFF00)


@lean_kernel
def shade(picture: Array, due: tuple, batches: Array, drawn: tuple, paints: tuple, toward: Any, lamp: tuple) -> None:
    """Colour each pixel that is `due`. `toward` has unit vectors to the lamp, to the camera, and half-way between."""
    (samples, planes, owners, _), (materials, textures), (shadow_map, to_lamp, lamp_pixel) = drawn, paints, lamp
    (rows, columns, _), tiles, batch, per_pixel = picture.shape, due[1], batches[0], 3 * samples.size // picture.size
    for row, run in np.ndindex(rows, (columns - 1) // _RUN + 1):
        size = _gather(batch, due, drawn, row, run * _RUN)
        _light(batch, size, toward, to_lamp, lamp_pixel)
        _shadow(batch, size, shadow_map)
        red, green, blue, lit, count = 0.0, 0.0, 0.0, 0, 0
        for i in range(size):
            number, column, texel = np.uint64(batch.number[i]), batch.column[i], (1.0, 1.0, 1.0)
            material = materials[owners[number]]
            if material.texture >= 0:
                place = batch.x[i], batch.y[i], 1 / batch.nearness[i], per_pixel
                texel = _texel(textures[material.texture], planes[number], *place)
            light = dot(material.finish, (batch.ambient[i], batch.direct[i], batch.direct[i] * batch.shine[i]))
            red, green = red + light * material.colour[0] * texel[0], green + light * material.colour[1] * texel[1]
            blue, lit, count = blue + light * material.colour[2] * texel[2], lit << 16 | batch.tile[i], count + 1
            if i == size - 1 or batch.column[i + 1] != column:
                off_centre = ((2 * row + 1) * (1 / rows) - 1) ** 2 + ((2 * column + 1) * (1 / columns) - 1) ** 2
                gain = (1 - _VIGNETTE / 2 * off_centre) * 255 / count
                for channel, level in enumerate((red, green, blue)):
                    picture[row, np.uint64(column), channel] = min(int(level * gain + 0.5), 255)
                tiles[row, np.uint64(column)], red, green, blue, lit, count = lit, 0.0, 0.0, 0.0, 0, 0
