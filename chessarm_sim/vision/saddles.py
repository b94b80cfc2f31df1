"""The points of a picture at which four squares of a chequerboard meet, which are saddles of its grey level."""

from typing import NamedTuple

import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.edges import BLACK_LEVEL, vertex
from chessarm_sim.vision.images import Image
from chessarm_sim.vision.opencv import cv2

_BLUR, _RING = 2.0, 5.0
"""Pixels. They suit squares of about 12 to 60 pixels."""
_MOST = 600
_LEAST_CONTRAST = 0.03
"""The amplitude around the ring, in the logarithm of the grey level."""
_MOST_ASYMMETRY = 0.6
"""The ring's odd part over its even part. The corner of a single square has 1.4, and a true saddle 0."""
_ANGLES = np.arange(16) * np.pi / 8


class Saddles(NamedTuple):
    """With the clearest first."""

    pixels: Array
    """(n, 2), as x and y."""
    phases: Array
    """exp(2iθ), where θ is the direction of the light squares. Neighbours along an edge have opposite signs."""


def log_grey(image: Image) -> Array:
    return np.log(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).astype(np.float32) + BLACK_LEVEL)


def sampled(values: Array, pixels: Array) -> Array:
    """A picture's values at `pixels`, (rows, columns, 2), by bilinear interpolation."""
    return cv2.remap(values, pixels.astype(np.float32), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def find_saddles(image: Image, shrink: int = 1) -> Saddles:
    """The peaks of I_xy² − I_xx·I_yy that look the same after half a turn. `shrink` suits it to larger squares."""
    grey = log_grey(image)
    if shrink > 1:
        grey = cv2.resize(grey, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    smooth = cv2.GaussianBlur(grey, (0, 0), _BLUR)
    xx, xy, yy = (cv2.Sobel(smooth, cv2.CV_32F, 2 - order, order) for order in range(3))
    response = xy * xy - xx * yy
    is_peak = (response == cv2.dilate(response, np.ones((7, 7), np.uint8))) & (response > 1e-5)
    rows, columns = np.nonzero(is_peak[2:-2, 2:-2])
    strongest = np.argsort(-response[rows + 2, columns + 2])[:_MOST]
    rows, columns = rows[strongest] + 2, columns[strongest] + 2
    if not len(rows):
        return Saddles(np.empty((0, 2)), np.empty(0, complex))

    peak = response[rows, columns]
    x = columns + vertex(response[rows, columns - 1], peak, response[rows, columns + 1])
    y = rows + vertex(response[rows - 1, columns], peak, response[rows + 1, columns])
    pixels = np.column_stack([x, y])

    ring = sampled(smooth, pixels[:, None] + _RING * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]))
    even = (ring * np.exp(2j * _ANGLES)).mean(axis=1) * 2
    odd = (ring - np.roll(ring, len(_ANGLES) // 2, axis=1)).std(axis=1) / np.sqrt(2)
    kept = np.flatnonzero((np.abs(even) > _LEAST_CONTRAST) & (odd < _MOST_ASYMMETRY * np.abs(even)))
    kept = kept[np.argsort(odd[kept] - np.abs(even[kept]))]
    return Saddles((pixels[kept] + 0.5) * shrink - 0.5, even[kept] / np.abs(even[kept]))
