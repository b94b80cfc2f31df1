"""The move between two photographs from a fixed camera: find the board in both, compare them, and decide."""

from dataclasses import replace
from typing import Any

import chess
import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.vision.board_finder import find_board
from chessarm_sim.vision.decision import decide
from chessarm_sim.vision.grid import FEWEST_CORNERS, INNER_CORNERS, OUTER_CORNERS, Grid
from chessarm_sim.vision.images import Photograph, load_photograph, size_of
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.orientation import orientation_scores
from chessarm_sim.vision.reading import MoveReading
from chessarm_sim.vision.saddles import Saddles
from chessarm_sim.vision.segmentation import compare
from chessarm_sim.vision.top_view import top_view

_SMALLEST_SQUARE = 10
"""Pixels, once the picture has been shrunk."""
_LARGEST_SHIFT = 0.4
"""In squares, between the pictures. At a half, a corner is as near to its neighbour's place as to its own."""
_ORIENTATION_LEAD, _WRONG_ORIENTATION = 0.12, 0.45
"""Of the orientations' scores: the lead that names a1, and that overrules the corners which were given."""


def read_photographs(board: chess.Board, before: Any, after: Any, corners: Any) -> MoveReading:
    """As `read_move`, for pictures."""
    first, second = load_photograph(before, "before"), load_photograph(after, "after")
    if first.full_size != second.full_size:
        sizes = " and ".join(f"{width} × {height}" for width, height in (first.full_size, second.full_size))
        raise BadInput(f"the pictures are {sizes} pixels, but must be of one size, from a fixed camera")
    given = None if corners is None else _given_grid(corners, first)
    if not (grid := given or find_board(first.image) or find_board(second.image)):
        return MoveReading(None, "board", "no chessboard was found. Give its `corners`")

    saddles = [grid.saddles_in(each.image) for each in (first, second)]
    grid = grid.fitted(saddles[0]) or grid
    if not (moved := _followed(grid, *saddles)):
        return MoveReading(None, "board", "in the second picture the board is covered, or is not where it was")
    views = top_view(first.image, grid), top_view(second.image, moved)

    scores = orientation_scores(board, *views, grid.is_mirrored)
    runner_up, best = np.sort(scores, axis=None)[-2:]
    if given and best > scores[0, 0] + _WRONG_ORIENTATION:
        message = "the first picture does not show the position. Are the corners those of a1, h1, h8 and a8, in turn?"
        return MoveReading(None, "position", message)
    if not given:
        if best < runner_up + _ORIENTATION_LEAD:
            return MoveReading(None, "board", "the position does not tell which corner is a1. Give the `corners`")
        flip, quarters = divmod(int(scores.argmax()), 4)
        grid, moved = ((each.flipped() if flip else each).turned(quarters) for each in (grid, moved))
        views = top_view(first.image, grid), top_view(second.image, moved)

    reading = decide(board, compare(board, *views))
    return replace(reading, corners=tuple((x, y) for x, y in second.to_full(moved.corners).tolist()))


def _given_grid(corners: Any, photograph: Photograph) -> Grid:
    try:
        full = np.array(corners, float).squeeze()
    except (TypeError, ValueError):
        full = np.empty(0)
    if full.shape != (4, 2) or not np.isfinite(full).all():
        raise BadInput("corners must be four pixels (x, y): the outer corners of a1, h1, h8 and a8")
    pixels, size = photograph.to_image(full), size_of(photograph.image)
    sides = np.diff(pixels @ [1, 1j], append=pixels[0] @ [1, 1j])
    if np.abs(sides).min() < 8 * _SMALLEST_SQUARE:
        least = round(8 * _SMALLEST_SQUARE * photograph.full_size[0] / size[0])
        raise BadInput(f"corners must be in pixels, and in a picture of this size at least {least} of them apart")
    turns = (np.roll(sides, -1) / sides).imag
    if not ((turns > 0).all() or (turns < 0).all()) or not (grid := Grid.through(OUTER_CORNERS, pixels, size)):
        raise BadInput("corners must go round the board: a1, h1, h8 and then a8")
    middles = grid.pixels(np.clip(OUTER_CORNERS, 0.5, 7.5))
    if not ((middles >= 0) & (middles < size)).all():
        width, height = photograph.full_size
        raise BadInput(f"the corners put part of the board outside the picture, which is {width} × {height} pixels")
    return grid


def _followed(grid: Grid, before: Saddles, after: Saddles) -> Grid | None:
    """The grid of the first picture, moved as its corners have moved in the second. None if they are not found there.

    A fit to the second picture alone would differ wherever a hand hides corners, and that would look like change.
    """
    start, end = grid.matches(before, INNER_CORNERS, 0.1), grid.matches(after, INNER_CORNERS, _LARGEST_SHIFT)
    in_first = np.isfinite(start[:, 0])
    in_both = in_first & np.isfinite(end[:, 0])
    if in_first.sum() < FEWEST_CORNERS:  # There is nothing to follow, so the camera is taken to be still.
        return grid
    if in_both.sum() < FEWEST_CORNERS:
        return None
    motion = cv2.estimateAffinePartial2D(start[in_both], end[in_both], ransacReprojThreshold=0.03 * grid.square)[0]
    return None if motion is None else replace(grid, homography=np.vstack([motion, [0, 0, 1]]) @ grid.homography)
