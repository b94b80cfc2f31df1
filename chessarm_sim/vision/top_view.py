"""The board as it would look from straight above, with rank 8 at the top, and the colours that are compared in it."""

import chess
import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.edges import BLACK_LEVEL
from chessarm_sim.vision.grid import Grid
from chessarm_sim.vision.images import Image
from chessarm_sim.vision.opencv import cv2

SQUARE = 24
"""Pixels to a square's side."""
SIDE = 8 * SQUARE
_STEPS = (np.arange(SIDE) + 0.5) / SQUARE
_POINTS = np.stack(np.meshgrid(_STEPS, 8 - _STEPS), axis=-1)
_TO_LUMA_AND_CHROMA = np.array([[0.30, 0.59, 0.11], [1, -1, 0], [0, -1, 1]], np.float32)
_CHROMA_BLUR = 1.2
"""Pixels. JPEG and video keep the chroma coarsely, and with much noise."""


def top_view(image: Image, grid: Grid) -> Array:
    """(SIDE, SIDE, 3): log luma, log(R/G) and log(B/G). Exposure and shadows add to the first and leave the others."""
    logs = np.log(grid.rectified(image, _POINTS).astype(np.float32) + BLACK_LEVEL)
    colours = cv2.transform(logs, _TO_LUMA_AND_CHROMA)
    colours[..., 1:] = cv2.GaussianBlur(colours[..., 1:], (0, 0), _CHROMA_BLUR)
    return colours


def square_map(squares: chess.IntoSquareSet, pixels: int = 1) -> Array:
    """True on these squares, with `pixels` to a square's side."""
    return np.reshape(chess.SquareSet(squares).tolist(), (8, 8))[::-1].repeat(pixels, axis=0).repeat(pixels, axis=1)


def squares_of(view: Array, margin: int) -> Array:
    """(8, 8, pixels, 3): each square's colours, without the `margin` pixels along its edges."""
    squares = view.reshape(8, SQUARE, 8, SQUARE, 3).swapaxes(1, 2)
    return squares[:, :, margin:-margin, margin:-margin].reshape(8, 8, -1, 3)


def detail_of(view: Array) -> Array:
    """(8, 8): how much each square's colour varies. A piece of the square's own colour still has an outline."""
    return squares_of(view, 3).std(axis=2) @ np.array([1.0, 2.0, 2.0])


def disc(diameter: float) -> Array:
    """For morphology. `diameter` is in squares."""
    pixels = int(diameter * SQUARE) | 1
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (pixels, pixels))


def grown(mask: Array, distance: float) -> Array:
    """A mask with all that is within `distance` squares of it."""
    return cv2.dilate(mask.astype(np.uint8), disc(2 * distance)) > 0
