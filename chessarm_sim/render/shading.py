"""From a picture's samples to its colours: light, textures, soft shadows and smooth edges."""

from functools import partial

import numpy as np

from chessarm_sim.numeric import Array, inlined, lean_kernel
from chessarm_sim.render.rasterizer import NUMBER_MASK, PER_METRE

# These were chosen for how the pictures look.
BACKDROP = (52, 59, 72)
MATT, GLOSSY, TEXTURED = (0.62, 0.46, 0.14), (0.45, 0.8, 1.1), (0.62, 0.47, 0.0)
"""How much a surface gives back of the light from all round, of the lamp's, and of the lamp's as a highlight."""
_SKY = (1.0, 1.0, 1.03)  # The light from all round is bluer than the lamp's.
_VIGNETTE = 0.22
LAMP_HEIGHT, _REACH = 10.0, 10.001
"""m above the table, so that its rays are nearly parallel; and the drop from it below which no shadow is drawn."""
MATERIAL = np.dtype([("colour", "f8", 3), ("finish", "f8", 3), ("toward", "f8", (4, 3)), ("texture", "i4")])
"""`toward` has unit vectors in the surface's frame: to the lamp, to the camera, half-way between those, and up."""


@inlined
def _at(rows: Array, row: int, x: float, y: float, z: float) -> float:
    return rows[row, 0] * x + rows[row, 1] * y + rows[row, 2] * z


@inlined
def _texel(mipmaps: Array, planes: Array, x: float, y: float, samples: int, depth: float) -> tuple[float, ...]:
    """Bilinear, in the finest copy of which a pixel covers at most four texels. `planes` are of u, v and 1."""
    u, v = _at(planes, 3, x, y, 1.0) * depth, _at(planes, 4, x, y, 1.0) * depth
    du_dx, du_dy = planes[3, 0] - u * planes[5, 0], planes[3, 1] - u * planes[5, 1]
    dv_dx, dv_dy = planes[4, 0] - v * planes[5, 0], planes[4, 1] - v * planes[5, 1]
    area, top, side = abs(du_dx * dv_dy - du_dy * dv_dx) * depth**2 * samples, 0, mipmaps.shape[1]
    while area * side * side > 4 and side > 3:
        top, side = top + side, side // 2
    # In sixteenths of a texel, so that one product weighs red and blue together.
    column, row = int(16 * side * u - 7.5), int(16 * side * v - 7.5)
    column, row, red_blue, green = min(max(column, 0), 16 * side - 17), min(max(row, 0), 16 * side - 17), 0, 0
    for k in range(4):
        packed = mipmaps[np.uint64(top + (row >> 4) + k // 2), np.uint64((column >> 4) + k % 2)]
        weight = (row & 15 if k // 2 else 16 - (row & 15)) * (column & 15 if k % 2 else 16 - (column & 15))
        red_blue, green = red_blue + weight * (packed & 0xFF00FF), green + weight * (packed & 0xFF00)
    return (red_blue & 0xFFFF) / 0xFF00, (green >> 8) / 0xFF00, (red_blue >> 16) / 0xFF00


@inlined
def _lit_share(shadow_map: Array, to_lamp: Array, x: float, y: float, nearness: float, bias: float) -> float:
    """A point is in shadow as far as the lamp's rays, near it, first meet something that is `bias` (m) higher."""
    scale = 1 / (_at(to_lamp, 2, x, y, 1.0) + to_lamp[2, 3] * nearness)
    u = (_at(to_lamp, 0, x, y, 1.0) + to_lamp[0, 3] * nearness) * scale
    v = (_at(to_lamp, 1, x, y, 1.0) + to_lamp[1, 3] * nearness) * scale
    if not (1 <= u < shadow_map.shape[1] - 2 and 1 <= v < shadow_map.shape[0] - 2 and nearness * scale > 1 / _REACH):
        return 1.0
    limit = int(PER_METRE * nearness * scale * (1 + bias * nearness * scale))
    top, left, hidden, lit = int(v - 0.5), int(u - 0.5), 0, 0.0
    for k in range(9):
        hidden |= (shadow_map[np.uint64(top + k // 3), np.uint64(left + k % 3)] > limit) << k
    if not hidden:
        return 1.0
    u, v = u - left - 1, v - top - 1  # The weights are a quadratic B-spline's.
    for row, share in enumerate(((0.5 - v) ** 2 / 2, 0.75 - v * v, (0.5 + v) ** 2 / 2)):
        for column, weight in enumerate(((0.5 - u) ** 2 / 2, 0.75 - u * u, (0.5 + u) ** 2 / 2)):
            lit += share * weight * (~hidden >> 3 * row + column & 1)
    return lit


@partial(lean_kernel, fastmath={"contract", "arcp", "nnan", "nsz"})
def shade(picture: Array, stale: Array, drawn: tuple, paints: tuple, lamp: tuple) -> None:
    """Colour each `stale` pixel: once if one triangle has all its samples, and else once for each of them."""
    (samples, planes, owners), (materials, textures), (shadow_map, to_lamp, lamp_pixel) = drawn, paints, lamp
    (rows, columns), more = stale.shape, len(samples) // len(stale) - 1
    for row, column in np.ndindex(rows, columns):
        if not stale[row, column]:
            continue
        i, j = row << more, column << more
        four = samples[i, j], samples[i, j + more], samples[i + more, j], samples[i + more, j + more]
        count = 4 if ((four[0] ^ four[1]) | (four[0] ^ four[2]) | (four[0] ^ four[3])) & NUMBER_MASK else 1
        red = green = blue = 0.0
        for k in range(count):
            x, y = (j + k % 2, i + k // 2) if count > 1 else (j + more / 2, i + more / 2)
            nearness = (four[k] if count > 1 else four[0] // 2 + four[3] // 2) / PER_METRE
            number = four[k] & NUMBER_MASK
            plane, material = planes[number], materials[owners[number]]
            r, g, b = material.colour[0], material.colour[1], material.colour[2]
            if not number:
                red, green, blue = red + r, green + g, blue + b
                continue
            if material.texture >= 0:
                texel = _texel(textures[material.texture], plane, x, y, (1 + more) ** 2, 1 / nearness)
                r, g, b = r * texel[0], g * texel[1], b * texel[2]
            nx, ny, nz = _at(plane, 0, x, y, 1.0), _at(plane, 1, x, y, 1.0), _at(plane, 2, x, y, 1.0)
            unit = 1 / np.sqrt(nx * nx + ny * ny + nz * nz + 1e-20)
            nx, ny, nz, toward = nx * unit, ny * unit, nz * unit, material.toward
            facing, up = _at(toward, 0, nx, ny, nz), _at(toward, 3, nx, ny, nz)
            ambient = material.finish[0] * (0.8 + 0.1 * up + 0.15 * _at(toward, 1, nx, ny, nz))
            direct = 0.0
            if facing > 0:
                # By trial: with less bias, slopes shadow themselves; with more, shadows leave the pieces' feet.
                bias = lamp_pixel * (0.7 + 3 * (1 - up * up)) / facing
                direct = material.finish[1] + material.finish[2] * max(_at(toward, 2, nx, ny, nz), 0.0) ** 16
                direct *= facing * _lit_share(shadow_map, to_lamp, x, y, nearness, bias)
            red, green = red + r * (ambient * _SKY[0] + direct), green + g * (ambient * _SKY[1] + direct)
            blue += b * (ambient * _SKY[2] + direct)
        off_centre = ((2 * row + 1) / rows - 1) ** 2 + ((2 * column + 1) / columns - 1) ** 2
        gain = 255 * (1 - _VIGNETTE * off_centre / 2) / count
        for channel, level in enumerate((red, green, blue)):
            picture[row, column, channel] = int(min(level * gain + 0.5, 255.0))
