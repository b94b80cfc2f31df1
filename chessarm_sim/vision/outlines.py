"""The edges that a piece would show in a `PlaneImage`, and the search for where they fit best.

Pixels are (x, y), counted from the one on which the piece's foot is first taken to stand.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from chessarm_sim.arms.transforms import rotation_about
from chessarm_sim.numeric import Array, kernel
from chessarm_sim.vision.edges import PIXELS, edges_of
from chessarm_sim.vision.templates import Template

_MARGIN = 3
"""Pixels around a piece, in which its edges fade."""
_SILHOUETTE, _STEP = 1.5, 0.1
"""Contrasts, beside 1 for a unit change of the normal: of a piece with the board, and of a pixel's width of height."""
_BLUR, _WINDOW, _FLOOR, _LEAST_STRENGTH = 0.6, 3, 0.05, 0.2
"""A blur in pixels against jagged edges; those of `edges_of`, by which gentle curves give none; and what is kept."""
REACH = PIXELS // 6
"""Pixels to each side of a tile of shifts, all of which are tried at once. Nine tiles cover a square."""
_TILES = 2 * REACH * (np.indices((3, 3)).reshape(2, -1).T - 1)
_PEAK, _PEAK_RADIUS = 0.75, 6
"""The peak of the scores is what exceeds this share of the best, within so many pixels of it."""
_LEAST_VISIBLE = 0.2
"""Of an outline. With less in view, its score falls in proportion."""
_STRIDE = 3
"""Only one in so many edges is used in searching a whole square."""


class Outline(NamedTuple):
    """Of one kind of piece, on one place and at one heading."""

    pixels: Array
    edges: Array
    gains: Array
    """How far each edge moves when the foot moves by 1. It is more for those that are nearer to the camera."""
    silhouette: Array
    """The pixels that the piece covers."""


class OutlineFit(NamedTuple):
    score: float
    """As `_scores` gives it."""
    evidence: float
    """The score times √Σ|t|². It compares outlines of different sizes, as a small one fits a part of any piece."""
    shift: Array
    """Of the foot, in pixels."""


class EdgeMap(NamedTuple):
    """What is left to be explained of a picture's edges."""

    real: Array
    imaginary: Array
    hidden: Array
    """True outside the frame and behind the pieces that have been found, where the edges are 0."""

    def hide(self, rows: Array, columns: Array) -> None:
        self.real[rows, columns] = self.imaginary[rows, columns] = 0
        self.hidden[rows, columns] = True


@lru_cache(maxsize=1024)
def outline_of(template: Template, eye: tuple[float, float, float], heading: float, step: float) -> Outline:
    """As it is seen from `eye`, which is counted from the piece's foot, in pixels that are `step` wide.

    Whatever the light, a piece can show an edge only where its height or its surface's normal changes quickly.
    """
    top_gain = eye[2] / (eye[2] - template.height)
    top = np.array(eye[:2]) * (1 - top_gain)
    low = np.floor(np.minimum(-template.radius, top - top_gain * template.radius) / step).astype(int) - _MARGIN
    high = np.ceil(np.maximum(template.radius, top + top_gain * template.radius) / step).astype(int) + _MARGIN
    y, x = np.mgrid[low[1] : high[1] + 1, low[0] : high[0] + 1]
    pixels = np.stack([x, y], axis=-1).astype(np.int16)
    heights, normals = template.cast(rotation_about(2, heading), np.array(eye), step * pixels.reshape(-1, 2))
    channels = np.vstack([normals.T, _SILHOUETTE * (heights > 0), _STEP * heights / step]).reshape(-1, *x.shape)
    edges = edges_of(ndimage.gaussian_filter(channels, (0, _BLUR, _BLUR), radius=1, output=np.float32), _WINDOW, _FLOOR)
    is_edge, heights = np.abs(edges) > _LEAST_STRENGTH, heights.reshape(x.shape)
    gains = eye[2] / (eye[2] - ndimage.maximum_filter(heights, 3)[is_edge])
    return Outline(pixels[is_edge], edges[is_edge], gains.astype(np.float32), pixels[heights > 0])


def fit_anywhere(outline: Outline, edges: EdgeMap, foot: Array) -> OutlineFit:
    """The best fit within the square around the pixel `foot`, to within a few pixels."""
    tiles = [fit_near(outline, edges, foot, centre, REACH, _STRIDE) for centre in _TILES]
    return max(tiles, key=lambda fit: fit.score)


def fit_near(outline: Outline, edges: EdgeMap, foot: Array, start: Array, reach: int, stride: int = 1) -> OutlineFit:
    """The best fit within `reach` pixels of the shift `start`, by every `stride`-th edge.

    Its shift is the centroid of the scores' peak, since a faint piece's peak is flat, or even a ring.
    """
    centre = np.rint(start).astype(int)
    scores, size = _scores(outline, edges, foot, centre, reach, stride)
    score, x, y = _peak(scores)
    return OutlineFit(score, score * size, centre + np.array([x, y]) - reach)


@kernel
def _peak(scores: Array) -> tuple[float, float, float]:
    """The best score; and the column and row of the centroid of what is near it, and over `_PEAK` of it."""
    row, column = divmod(scores.argmax(), scores.shape[1])
    best = scores[row, column]
    total, x, y = 1e-9, 0.0, 0.0
    for i in range(max(row - _PEAK_RADIUS, 0), min(row + _PEAK_RADIUS + 1, scores.shape[0])):
        for j in range(max(column - _PEAK_RADIUS, 0), min(column + _PEAK_RADIUS + 1, scores.shape[1])):
            weight = max(scores[i, j] - _PEAK * abs(best), 0.0)
            total, x, y = total + weight, x + weight * (j - column), y + weight * (i - row)
    return best, column + x / total, row + y / total


@kernel
def _scores(
    outline: Outline, edges: EdgeMap, foot: Array, centre: Array, reach: int, stride: int
) -> tuple[Array, float]:
    """How well an outline's edges t fit the picture's edges e, at each shift within `reach` of `centre`; and √Σ|t|².

        score = Σ Re(t · conj(e)) / √(Σ|t|² · Σ_visible |t|²)

    That keeps the score of clutter the same however much is hidden. The gains, and what is visible, are exact at
    `centre` alone.
    """
    (rows, columns), side = edges.hidden.shape, 2 * reach + 1
    agreement, visible, whole = np.zeros((side, side), np.float32), 0.0, 1e-9
    for k in range(0, len(outline.edges), stride):
        real, imaginary = outline.edges[k].real, outline.edges[k].imag
        whole += real**2 + imaginary**2
        left = foot[0] + outline.pixels[k, 0] + round(outline.gains[k] * centre[0]) - reach
        top = foot[1] + outline.pixels[k, 1] + round(outline.gains[k] * centre[1]) - reach
        if 0 <= left <= columns - side and 0 <= top <= rows - side:
            visible += 0.0 if edges.hidden[top + reach, left + reach] else real**2 + imaginary**2
            for i in range(np.uint64(side)):  # Unsigned, so that the loop is vectorized.
                row = np.uint64(top) + i
                for j in range(np.uint64(side)):
                    column = np.uint64(left) + j
                    agreement[i, j] += real * edges.real[row, column] + imaginary * edges.imaginary[row, column]
    return agreement / np.sqrt(max(visible, _LEAST_VISIBLE * whole) * whole), np.sqrt(whole)
