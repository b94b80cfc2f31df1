"""Following the board through one camera's pictures, with the steps that read a move from photographs."""

from contextlib import suppress

import chess
import numpy as np

from chessarm_sim.arms.transforms import transform_points
from chessarm_sim.game.inference import NoLegalMove, move_between
from chessarm_sim.game.transfers import Position
from chessarm_sim.numeric import Array
from chessarm_sim.vision.board_finder import find_board
from chessarm_sim.vision.decision import decide
from chessarm_sim.vision.grid import FEWEST_CORNERS, INNER_CORNERS, OUTER_CORNERS, Grid
from chessarm_sim.vision.images import Image
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.protocol import Frame, Prior
from chessarm_sim.vision.saddles import Saddles
from chessarm_sim.vision.segmentation import compare
from chessarm_sim.vision.top_view import top_view

_MOST_CORNER_ERROR = 0.015
"""In squares. A corner that is further than this from where the camera's pose puts it is half hidden by a piece."""


class BoardTracker:
    """For each frame call `find_camera`, then `changed_squares`, and then `remember`."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self._grid: Grid | None = None
        self._view = np.empty(0)
        self._last: tuple[Position, Array] | None = None
        """What was seen on the squares in the last picture, and its top view."""

    def find_camera(self, frame: Frame) -> Array | None:
        """The camera's 4 × 4 frame in the board's, from the corners of the squares. None if no board is seen."""
        image = np.ascontiguousarray(frame.colour, np.uint8)
        found = _fitted(self._grid, image) or _fitted(find_board(image), image)  # Where it was, and then anywhere.
        if not found:
            self._grid = None
            return None
        grid, saddles = found
        self._grid = grid = self._the_right_way_up(grid, frame)
        self._view = top_view(image, grid)
        return self._pose(grid.matches(saddles, INNER_CORNERS, 0.1), _MOST_CORNER_ERROR * grid.square, frame)

    def changed_squares(self, position: Position) -> list[int] | None:
        """Those that differ from the last picture, if this one shows the legal move to `position`. Otherwise None."""
        if not self._last or not (made := _move_to(self._last[0], position)):
            return None
        board, move = made
        comparison = compare(board, self._last[1], self._view)
        reading = decide(board, comparison)
        if move not in (reading.candidates if reading.reason == "promotion" else [reading.move]):
            return None
        return list(filter(comparison.has_changed, chess.SQUARES))

    def remember(self, position: Position) -> None:
        self._last = position, self._view

    def _the_right_way_up(self, grid: Grid, frame: Frame) -> Grid:
        """Of its four turns, the one that is most like the board as the frame's stated pose would show it."""
        to_camera = np.linalg.inv(frame.pose) @ self._prior.board_pose
        stated = transform_points(to_camera, self._on_board(OUTER_CORNERS))[:, :2]
        turns = [grid.turned(quarters) for quarters in range(4)]
        return max(turns, key=lambda each: np.sum((each.corners - each.corners.mean(axis=0)) * stated))

    def _pose(self, corners: Array, tolerance: float, frame: Frame) -> Array | None:
        """By perspective-n-point, from the pixels of the inner corners. NaN is one that is not seen."""
        seen = np.isfinite(corners[:, 0])
        if seen.sum() < FEWEST_CORNERS:
            return None
        lens = np.asarray(frame.intrinsics, float), np.asarray(frame.distortion, float)
        points, pixels = self._on_board(INNER_CORNERS[seen]), corners[seen]
        # On a plane, `solvePnPRansac` may settle on the mirrored tilt. So a homography picks the inliers.
        straightened = cv2.undistortPoints(pixels[:, None], *lens, P=lens[0])
        kept = cv2.findHomography(points[:, :2], straightened, cv2.RANSAC, max(tolerance, 1.0))[1].ravel() > 0
        if kept.sum() < FEWEST_CORNERS:
            return None
        _, rotation, shift = cv2.solvePnP(points[kept], pixels[kept], *lens)
        return np.linalg.inv(np.block([[cv2.Rodrigues(rotation)[0], shift], [0, 0, 0, 1]]))

    def _on_board(self, points: Array) -> Array:
        """A grid's points, in the board's frame."""
        return self._prior.square * np.column_stack([points - 4, np.zeros(len(points))])


def _fitted(guess: Grid | None, image: Image) -> tuple[Grid, Saddles] | None:
    """The grid, moved onto the picture's saddles; and those."""
    if guess is None:
        return None
    saddles = guess.saddles_in(image)
    grid = guess.fitted(saddles)
    return (grid, saddles) if grid else None


def _move_to(before: Position, after: Position) -> tuple[chess.Board, chess.Move] | None:
    """A board that shows `before`, and the legal move of either side that leads to `after`, if there is one."""
    board = chess.Board(None)
    board.set_piece_map({square: chess.Piece.from_symbol(symbol) for square, symbol in before.items()})
    board.castling_rights = chess.BB_CORNERS
    arrived = [symbol for square, symbol in after.items() if before.get(square) != symbol]
    if arrived:
        board.turn = arrived[0].isupper()
        with suppress(NoLegalMove):
            return board, move_between(board, before, after)
    return None
