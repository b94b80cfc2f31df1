"""What the bare board would look like in a top view, under that picture's light."""

from typing import NamedTuple

import chess
import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.top_view import SIDE, SQUARE, square_map

_CELLS = 6
"""To a square's side. The colours are fitted to the means of such cells."""
_FROM_EDGE = np.tile([0, 1, 2, 2, 1, 0], 8)
_CLEAR_OF_EDGES = np.minimum.outer(_FROM_EDGE, _FROM_EDGE) > 0
_NEAR_CORNERS = np.outer(_FROM_EDGE == 1, _FROM_EDGE == 1)
_LIGHT_CELLS = square_map(chess.BB_LIGHT_SQUARES, _CELLS)
_LIGHT_PIXELS = square_map(chess.BB_LIGHT_SQUARES, SQUARE)[..., None]
_LIGHT_ON_PIECES = 0.8
"""The share of the board's changes of brightness that pieces have too. The rest is glare."""
_CORNER_TRUST, _CHANGED_TRUST, _LEAST_WEIGHT = 0.4, 0.03, 0.001
"""Weights, beside 1 for an empty square: of an occupied one's corners, of a changed cell, and of the first guess."""
_LIGHT_TOLERANCES, _LIGHT_CHROMA, _LIGHT_BLUR = (0.5, 0.3, 0.2), 0.08, 1.0
"""For the light that all squares share: the tolerance of luma in each round, that of chroma, and a blur in squares."""
_SHADE_TOLERANCES, _SHADE_BLUR = (0.2, 0.05), 0.6
"""The same for each colour of square. By trial: a stiffer fit misses glare, and a looser one takes in white pieces."""
_MEDIAN_TO_STD = 1.4826


class Background(NamedTuple):
    """Each is (SIDE, SIDE, 3), in a top view's colours."""

    colours: Array
    noise: Array
    """The standard deviation of the bare board about `colours`, which is mostly its grain."""
    lighting: Array
    """What is taken from a piece's colour to make it the same all over the board, and in both pictures."""


def fit_background(view: Array, occupied: chess.Bitboard, changed: Array) -> Background:
    """Smooth fields for the light and the dark squares, by reweighted least squares.

    They are fitted to the empty squares and to the corners of the `occupied` ones. Pixels that have `changed` between
    the pictures hardly count, since a hand or the piece that moved may be there.
    """
    cells = _in_cells(view)
    is_empty = ~square_map(occupied, _CELLS)
    trust = np.where(is_empty, _CLEAR_OF_EDGES, _CORNER_TRUST * _NEAR_CORNERS)
    trust *= 1 - (1 - _CHANGED_TRUST) * cv2.dilate(_in_cells(changed), np.ones((3, 3), np.uint8))
    leniency = np.where(is_empty, 2, 1)[..., None]

    def weights(errors: Array, luma: float, chroma: float) -> Array:
        return trust / (1 + ((errors / (leniency * [luma, chroma, chroma])) ** 2).sum(axis=-1)) ** 2

    # A board that is all but covered, as in a made-up position, has only the occupied squares to go by.
    shows_both_shades = is_empty[_LIGHT_CELLS].any() and is_empty[~_LIGHT_CELLS].any()
    bare = _CLEAR_OF_EDGES & is_empty if shows_both_shades else _NEAR_CORNERS
    shades = (_LIGHT_CELLS, ~_LIGHT_CELLS)
    medians = [np.median(cells[shade & bare], axis=0) for shade in shades]
    offsets = cells - np.where(_LIGHT_CELLS[..., None], *medians)

    light = np.zeros_like(cells)
    for luma in _LIGHT_TOLERANCES:
        light = _smoothed(offsets, weights(offsets - light, luma, _LIGHT_CHROMA), _LIGHT_BLUR, light)

    fields, noises = [], []
    for shade, median in zip(shades, medians, strict=True):
        field = light
        for _ in range(3):
            field = _smoothed(offsets, shade * weights(offsets - field, *_SHADE_TOLERANCES), _SHADE_BLUR, light)
        fields.append(cv2.resize(field + median, (SIDE, SIDE)))
        noises.append(_MEDIAN_TO_STD * np.median(np.abs(offsets - field)[shade & bare], axis=0))

    brightness = cv2.GaussianBlur(light, (0, 0), 0.8 * _CELLS) * np.array([_LIGHT_ON_PIECES, 0, 0], np.float32)
    lighting = cv2.resize(brightness + medians[0], (SIDE, SIDE))
    return Background(np.where(_LIGHT_PIXELS, *fields), np.where(_LIGHT_PIXELS, *noises), lighting)


def _in_cells(values: Array) -> Array:
    return cv2.resize(values, (8 * _CELLS, 8 * _CELLS), interpolation=cv2.INTER_AREA)


def _smoothed(values: Array, weights: Array, blur: float, otherwise: Array) -> Array:
    """The weighted mean within about `blur` squares of each cell, or `otherwise` where nothing near has any weight."""
    stacked = np.dstack([values * weights[..., None], weights]).astype(np.float32)
    sums = cv2.GaussianBlur(stacked, (0, 0), blur * _CELLS, borderType=cv2.BORDER_CONSTANT)
    return (sums[..., :3] + _LEAST_WEIGHT * otherwise) / (sums[..., 3:] + _LEAST_WEIGHT)
