"""A frame, projected from the camera onto the board's plane, and the edges in it.

The projection takes out the lens and the slant, so all that is left of a camera is where it is. An edge is the complex
number s·exp(2iθ), for a strength s and a normal at the angle θ. The doubled angle makes light on dark the same as dark
on light, so an edge hardly depends on the lighting or on what a piece stands on.

The constants were found by trial on white pieces on light squares, whose edges are the faintest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from chessarm_sim.arms.transforms import transform_points
from chessarm_sim.numeric import Array, inlined, kernel
from chessarm_sim.vision.protocol import Frame

PIXELS = 60
"""To a square's side."""
BLACK_LEVEL = 20
"""Of 255. It keeps the noise of dark parts from growing in the logarithm."""
_LATTICE = 10
"""Pixels between the points that go through the lens's model. Those between them are interpolated."""
_WINDOW = 11
"""Pixels. Shading that is even over so many is no edge, and an edge is judged by the contrast within so many."""
_NOISE_FLOOR, _LEAST_FLOOR = 1.5, 1e-5
"""What is added to that contrast: in medians of the picture's squared gradient, and at the least."""
_HUE_WEIGHT, _HUE_BLUR = 2.5, 1.3
"""Of log(red / blue), beside 1 for the log of the grey; and the blur of it in pixels, since it has more noise."""
_LINE_WIDTH, _ALONG_A_LINE = 2.5, 0.9
"""An edge is taken for a square's if it is within so many pixels of that, and cos 2θ agrees so well."""


@dataclass(frozen=True, eq=False)
class PlaneImage:
    """The pixel in row i and column j is the point `origin` + `step`·(j, i) of the board's frame, in metres."""

    eye: Array
    """Where the camera is, in the board's frame."""
    origin: Array
    step: float
    grey: Array
    """From 0 to 255, and NaN outside the frame."""
    edges: Array
    """Without those of the squares."""


def plane_image(frame: Frame, pose: Array, bounds: Array, square: float) -> PlaneImage:
    """`pose` is the camera's in the board's frame. `bounds` are the least and the greatest x and y, as two rows."""
    step = square / PIXELS
    origin = step * np.floor(bounds[0] / step)
    columns, rows = np.ceil((bounds[1] - origin) / (step * _LATTICE)).astype(int) + 1
    y, x = np.indices((rows, columns)).reshape(2, -1) * step * _LATTICE
    lattice = np.column_stack([origin[0] + x, origin[1] + y, np.zeros_like(x)])
    pixels = frame.project(transform_points(np.linalg.inv(pose), lattice)).reshape(rows, columns, 2)
    red, green, blue = _resampled(np.ascontiguousarray(frame.colour, np.uint8), pixels)
    grey = (red + green + blue) / 3

    levels = np.log(grey + BLACK_LEVEL)
    detail = levels - _local_mean(levels)
    # In shadow, an ivory piece on a light square differs from it in hue alone.
    hue = ndimage.gaussian_filter(np.log((red + BLACK_LEVEL) / (blue + BLACK_LEVEL)), _HUE_BLUR, radius=3)
    edges = edges_of(np.stack([detail, _HUE_WEIGHT * hue]), _WINDOW)
    _erase_squares(edges, origin / step)
    return PlaneImage(pose[:3, 3], origin, step, grey, edges)


def edges_of(channels: Array, window: int, floor: float | None = None) -> Array:
    """Of a picture (channels, rows, columns), in which NaN is unknown.

        edge = 2·Σ g² / (E + 3·(mean of E within the window) + 2·floor),   E = Σ |g|²

    where g = ∂/∂x + i·∂/∂y, and the sums are over the channels. By default the `floor` is set by the picture's noise.
    """
    squares, energy = _squared_gradients(channels)
    if floor is None:
        samples = energy[::5, ::5]
        floor = _LEAST_FLOOR + _NOISE_FLOOR * (float(np.median(samples[samples > 0])) if samples.any() else 0.0)
    return squares * (2 / (energy + 3 * ndimage.uniform_filter(energy, window) + 2 * floor))


def vertex(left: Array, middle: Array, right: Array) -> Array:
    """Where the parabola through three evenly spaced values is highest, from the middle one."""
    return 0.5 * (right - left) / np.maximum(2 * middle - left - right, 1e-12)


def _local_mean(levels: Array) -> Array:
    """Of those that are known, so that the frame's own border makes no edge."""
    known = np.isfinite(levels).astype(levels.dtype)
    total, share = (ndimage.uniform_filter(each, _WINDOW) for each in (np.nan_to_num(levels), known))
    return np.asarray(total / np.maximum(share, 1e-3))


def _erase_squares(edges: Array, origin: Array) -> None:
    """Take out the lines between the squares, in whose corners any round outline would half fit."""
    x, y = (first + np.arange(count) for first, count in zip(origin, edges.shape[::-1], strict=True))
    lines = PIXELS * np.arange(-4, 5)
    for lengthwise, across, along, sign in ((edges.T, x, y, 1), (edges, y, x, -1)):
        on_a_line = np.abs(across[:, None] - lines).min(axis=1) < _LINE_WIDTH
        strips = np.ix_(on_a_line, np.abs(along) < lines[-1] + _LINE_WIDTH)
        seen = lengthwise[strips]
        lengthwise[strips] = np.where(sign * seen.real > _ALONG_A_LINE * np.abs(seen), 0, seen)


@kernel
def _squared_gradients(channels: Array) -> tuple[Array, Array]:
    """Σ g² and Σ |g|², by Sobel's operator. Both are 0 along the border, and beside what is unknown."""
    count, rows, columns = channels.shape
    squares, energy = np.zeros((rows, columns), np.complex64), np.zeros((rows, columns), np.float32)
    for k in range(count):
        levels = channels[k]
        for i in range(1, rows - 1):
            for j in range(1, columns - 1):
                rising = levels[i + 1, j + 1] - levels[i - 1, j - 1]
                falling = levels[i - 1, j + 1] - levels[i + 1, j - 1]
                x = (2 * (levels[i, j + 1] - levels[i, j - 1]) + rising + falling) / 8
                y = (2 * (levels[i + 1, j] - levels[i - 1, j]) + rising - falling) / 8
                if np.isfinite(x + y):
                    squares[i, j] += complex(x * x - y * y, 2 * x * y)
                    energy[i, j] += x * x + y * y
    return squares, energy


@kernel
def _resampled(colour: Array, lattice: Array) -> Array:
    """The red, green and blue on the plane, from the frame's pixels (x, y) at a `lattice` of its points."""
    height, width, _ = colour.shape
    rows, columns = _LATTICE * (lattice.shape[0] - 1), _LATTICE * (lattice.shape[1] - 1)
    channels = np.full((3, rows, columns), np.nan, np.float32)
    for i in range(rows):
        for j in range(columns):
            x = _bilinear(lattice, j * (1 / _LATTICE), i * (1 / _LATTICE), 0)
            y = _bilinear(lattice, j * (1 / _LATTICE), i * (1 / _LATTICE), 1)
            if 0 <= x < width - 1 and 0 <= y < height - 1:
                for k in range(3):
                    channels[k, i, j] = _bilinear(colour, x, y, k)
    return channels


@inlined
def _bilinear(values: Array, x: float, y: float, channel: int) -> float:
    j, i = int(x), int(y)
    right, down = x - j, y - i
    upper = (1 - right) * values[i, j, channel] + right * values[i, j + 1, channel]
    lower = (1 - right) * values[i + 1, j, channel] + right * values[i + 1, j + 1, channel]
    return (1 - down) * upper + down * lower
