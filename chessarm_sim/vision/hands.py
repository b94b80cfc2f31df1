"""Hands in two top views: large changes that reach in over the board's edge. Their colour is not assumed."""

from collections.abc import Sequence

import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.top_view import SQUARE, disc, grown

FAINT = 0.35
"""The least change, or foreground, that may be part of a hand. A moving one is blurred, and half transparent."""
_HAND_WIDTH, _HAND_AREA = 0.5, 1.6
"""The least, in squares."""
_PIECE_AREA = 1.1
"""In squares: about what a leaning king covers."""
MOST_SURROUNDED = 0.5
"""The share of a ring around a piece that a hand may cover without holding it."""


def regions(mask: Array) -> list[Array]:
    """A mask for each of its connected parts."""
    count, labels = cv2.connectedComponents(mask.astype(np.uint8))
    return [labels == label for label in range(1, count)]


def touching_the_edge(mask: Array) -> Array:
    """The connected parts of a mask that do."""
    labels = cv2.connectedComponents(mask.astype(np.uint8))[1]
    return mask & np.isin(labels, [labels[0], labels[-1], labels[:, 0], labels[:, -1]])


def find_hands(changed: Array, foregrounds: Sequence[Array]) -> list[Array]:
    """A mask for each picture. A change is laid to the one that is less like the board, or to both if neither is."""
    unlike = np.minimum(np.maximum(foregrounds[0], foregrounds[1]), FAINT)
    return [_large_parts(changed & (foreground >= unlike)) for foreground in foregrounds]


def reassigned(hands: Sequence[Array], pieces: Array, more_as_known: Array) -> list[Array]:
    """Where a hand covers a row of `pieces`, that row is changed foreground in the other picture too.

    Such a region is given to the picture that shows the pieces less. `more_as_known` is positive where the first
    picture shows them better than the second.
    """
    near_pieces = grown(pieces, 0.2)
    result = [np.zeros_like(hand) for hand in hands]
    for picture, hand in enumerate(hands):
        for region in regions(hand):
            is_over_pieces = near_pieces[region].mean() > 0.7
            result[int(more_as_known[region].sum() > 0) if is_over_pieces else picture] |= region
    return result


def without_pieces(hand: Array, of_side: Array) -> Array:
    """Leave out each piece that the hand only touches in the picture, if the hand is of another colour."""
    result = hand.copy()
    for whole in regions(hand):
        if of_side[whole].mean() < 0.3:
            for piece in regions(cv2.morphologyEx((whole & of_side).astype(np.uint8), cv2.MORPH_OPEN, disc(0.3))):
                if piece.sum() < _PIECE_AREA * SQUARE**2 and hand[ring_around(piece)].mean() < MOST_SURROUNDED:
                    result &= ~grown(piece, 0.15)
    return result


def ring_around(piece: Array) -> Array:
    """It is clear of the piece's blurred outline and of most of its shadow."""
    return grown(piece, 0.6) & ~grown(piece, 0.3)


def _large_parts(mask: Array) -> Array:
    """They are cut apart at their necks, so that a piece which one only touches is left out."""
    closed = cv2.morphologyEx(mask.astype(np.uint8), cv2.MORPH_CLOSE, disc(0.2))
    large = np.zeros_like(mask)
    for core in regions(cv2.erode(closed, disc(_HAND_WIDTH))):
        if (region := grown(core, _HAND_WIDTH / 2)).sum() > _HAND_AREA * SQUARE**2:
            large |= region
    filled = cv2.morphologyEx(large.astype(np.uint8), cv2.MORPH_CLOSE, disc(1))  # Skin can be the colour of a square.
    return (filled > 0) | (grown(large, 0.15) & (closed > 0))
