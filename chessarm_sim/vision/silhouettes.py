"""Where pieces are expected in the top view, in which they lean away from the point under the camera."""

from collections.abc import Mapping
from typing import NamedTuple

import chess
import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.top_view import SIDE, SQUARE

Pieces = Mapping[chess.Square, chess.Piece]
_HEIGHTS = {chess.PAWN: 0.52, chess.ROOK: 0.6, chess.KNIGHT: 0.65, chess.BISHOP: 0.75, chess.QUEEN: 0.9, chess.KING: 1}
"""As shares of the king's, roughly those of a Staunton set."""
_BASE_WIDTH, _STEM_WIDTH = 0.44, 0.26
"""In squares. They are narrower than most sets', so that a silhouette lies inside its piece."""
_SUBPIXEL_BITS = 4
_BREAK_EVEN = 0.4
"""How much like a piece a pixel must be for a silhouette to gain by covering it."""
_LEAN_COST = 0.05
"""In squares of area, for a lean of one square. With few pieces it keeps the silhouettes short."""


class Lean(NamedTuple):
    """A king's top is at (right, down) + spread · (base − middle)/4 from its base, in squares.

    That is exact for a pinhole camera, since the top view is a central projection onto the board.
    """

    right: float = 0.0
    down: float = 0.0
    spread: float = 0.0


def silhouettes(pieces: Pieces, lean: Lean) -> Array:
    """True where these pieces would be seen, if each stood in the middle of its square."""
    mask = np.zeros((SIDE, SIDE), np.uint8)
    if pieces:
        bases = np.array([(chess.square_file(square), 7 - chess.square_rank(square)) for square in pieces]) + 0.5
        heights = np.array([[_HEIGHTS[piece.piece_type]] for piece in pieces.values()])
        axes = heights * (np.array([lean.right, lean.down]) + lean.spread * (bases - 4) / 4)
        for share, width in ((0.25, _BASE_WIDTH), (1, _STEM_WIDTH)):
            ends = (np.stack([bases, bases + share * axes], axis=1) * SQUARE - 0.5) * 2**_SUBPIXEL_BITS
            cv2.polylines(mask, list(ends.astype(np.int32)), False, 1, round(width * SQUARE), shift=_SUBPIXEL_BITS)
    return mask > 0


def of_colour(pieces: Pieces, colour: chess.Color) -> Pieces:
    return {square: piece for square, piece in pieces.items() if piece.color == colour}


def fit_lean(pieces: Pieces, seen: Mapping[chess.Color, Array]) -> Lean:
    """The lean whose silhouettes best cover `seen`, which says how much each pixel is like each side's pieces."""
    sides = [(of_colour(pieces, colour), seen[colour] - _BREAK_EVEN) for colour in chess.COLORS]

    def score(values: Array) -> float:
        covered = sum(gain[silhouettes(side, Lean(*values))].sum() for side, gain in sides)
        return float(covered / SQUARE**2 - _LEAN_COST * values @ values)

    starts = [np.array([0.7 * np.cos(angle), 0.7 * np.sin(angle), 0.2]) for angle in np.arange(8) * np.pi / 4]
    best = max([np.array([0, 0, 0.2]), *starts], key=score)
    best_score = score(best)
    for step in (0.3, 0.15, 0.15):
        for direction in (*np.eye(3), *-np.eye(3)):
            trial = best + step * direction
            if trial[2] >= 0 and (trial_score := score(trial)) > best_score:
                best, best_score = trial, trial_score
    return Lean(*best)
