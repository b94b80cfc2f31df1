"""Which corner of a board that was found is a1, from the position that stands on it."""

import chess
import numpy as np

from chessarm_sim.numeric import Array, correlation
from chessarm_sim.vision.top_view import detail_of, square_map, squares_of

_UNUSUAL = 0.3
"""What a light a1 takes from a score, and what a mirrored picture does. Both occur, but seldom."""


def orientation_scores(board: chess.BaseBoard, before: Array, after: Array, is_mirrored: bool) -> Array:
    """How well two top views show `board`, for each way in which their grid could be laid on it.

    Returns:
        (2, 4): the grid as it is and `flipped`, each `turned` by 0 to 3 quarters. A score is the correlation of the
        squares' detail with their being occupied, plus up to a half for White's pieces being the lighter.
    """
    details = [detail_of(view) for view in (before, after)]
    detail = np.sqrt(0.8 * np.minimum(*details) + 0.2 * details[0])  # A hand is seldom in both at one place.
    middles = np.mean([np.median(squares_of(view, 8)[..., 0], axis=2) for view in (before, after)], axis=0)
    whole = np.median(squares_of(before, 1)[..., 0], axis=2)
    white, black = (square_map(board.occupied_co[side]) for side in (chess.WHITE, chess.BLACK))
    light = square_map(chess.BB_LIGHT_SQUARES)

    scores = np.zeros((2, 4))
    for flip, quarters in np.ndindex(scores.shape):
        laid_detail, laid_middles, laid_whole = (
            np.rot90(each[:, ::-1] if flip else each, -quarters) for each in (detail, middles, whole)
        )
        score = correlation(laid_detail, white | black)
        if white.any() and black.any():
            score += 0.5 * np.tanh((laid_middles[white].mean() - laid_middles[black].mean()) / 0.3)
        has_light_a1 = np.median(laid_whole[light]) < np.median(laid_whole[~light])
        scores[flip, quarters] = score - _UNUSUAL * has_light_a1 - _UNUSUAL * (bool(flip) != is_mirrored)
    return scores
