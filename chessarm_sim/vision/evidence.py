"""How well two segmented pictures show that a piece has left a square, or has come to one.

Evidence runs from −1, for clearly not, to 1 for a departure and 1.5 for an arrival. It is 0 where a hand or
other pieces hide the place.
"""

import chess
import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.hands import regions, ring_around
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.segmentation import Comparison
from chessarm_sim.vision.silhouettes import Pieces, silhouettes
from chessarm_sim.vision.top_view import SQUARE, grown

_REACH = SQUARE // 4
"""Pixels: how far from its square's middle a piece is looked for, along each axis."""
_OFFSETS = np.linspace(-1, 1, 2 * _REACH + 1) ** 2
_CENTRED = 1 - 0.15 * np.add.outer(_OFFSETS, _OFFSETS)
"""A factor on the match at each offset, which gives a piece near an edge to the nearer square."""
_CHANGED_SHARE, _PRESENT_SHARE = 0.3, 0.5
"""Of a silhouette: the share that is changed, or of the piece's colour, at which the evidence is 0."""
_ENOUGH_IN_VIEW = 0.6
"""Of a silhouette. With less in view, the evidence shrinks in proportion."""
_NEAR = [[at for at in chess.SQUARES if 0 < chess.square_distance(at, square) <= 2] for square in chess.SQUARES]


class Evidence:
    """For one pair of pictures, of which the first shows `board`."""

    def __init__(self, board: chess.Board, comparison: Comparison) -> None:
        self._board, self._seen = board, comparison
        self._pieces = board.piece_map()
        after = comparison.after
        self._covered: dict[tuple[tuple[int, int], ...], Array] = {}
        self._hands = regions(after.hand)
        self._present = {side: after.of(side) * (1 - comparison.cleared) for side in chess.COLORS}
        new = np.minimum(comparison.changed, np.sqrt(after.foreground))
        self._new = {side: new * after.sides[side] for side in chess.COLORS}
        self._unmoved = after.foreground * (1 - comparison.changed * ~comparison.before.hand)

    def of_move(self, move: chess.Move) -> dict[chess.Square, float]:
        """For each square that the move changes."""
        pieces = self._after(move)
        touched = self._touched(pieces)
        in_view = self._in_view(touched)
        return {
            square: (self._arrived if square in pieces else self._left)(square, piece, pieces, in_view)
            for square, piece in touched.items()
        }

    def surrounded(self, move: chess.Move) -> float:
        """The share of a ring around the moved piece in which something new stands. It is high for a part of a hand."""
        outline, seen = self._outline({move.to_square: self._pieces[move.from_square]}), self._seen
        is_new = np.maximum(np.minimum(seen.changed, seen.after.foreground), seen.after.hand)
        return float(is_new[ring_around(outline)].mean())

    def is_near_a_hand(self, square: chess.Square) -> bool:
        return bool(self._seen.after.hand[grown(self._outline({square: self._pieces[square]}), 0.6)].any())

    def others_left(self, move: chess.Move | None) -> dict[chess.Square, float]:
        """For the pieces that `move` leaves where they were, the evidence that each has gone, if there is any."""
        pieces = self._after(move)
        in_view = ~self._seen.after.hand
        if move:  # Fingertips at the edge are too small to be known for a hand, and must not undo a clear move.
            in_view &= ~(self._seen.from_outside & (self._seen.after.foreground > 0.5))
        staying = {square: piece for square, piece in self._pieces.items() if pieces.get(square) == piece}
        return {
            at: self._left(at, piece, pieces, in_view) for at, piece in staying.items() if self._seen.has_changed(at)
        }

    def others_arrived(self, move: chess.Move | None, side: chess.Color) -> dict[chess.Square, float]:
        """For the squares on which `move` leaves no piece of `side`, any evidence that one has come."""
        pieces, pawn = self._after(move), chess.Piece(chess.PAWN, side)
        touched = self._touched(pieces)
        in_view = ~self._seen.after.hand & ~grown(self._outline(touched), 0.3)
        if move:
            in_view &= ~self._seen.from_outside
        free = [square for square in chess.SQUARES if square not in touched and self._board.color_at(square) != side]
        return {
            square: self._arrived(square, pawn, pieces, in_view) for square in free if self._seen.has_changed(square)
        }

    def missing(self) -> dict[chess.Square, float]:
        """For the position's pieces, the evidence that each is not in the first picture, if there is any."""
        before = self._seen.before
        return {
            square: -_match(self._outline({square: piece}), before.foreground, ~before.hand, _PRESENT_SHARE)
            for square, piece in self._pieces.items()
            if square in self._seen.plain
        }

    def _arrived(self, square: chess.Square, piece: chess.Piece, pieces: Pieces, in_view: Array) -> float:
        weights = in_view * (1 - self._others(square, pieces) * self._unmoved)
        return _match(self._outline({square: piece}), self._new[piece.color], weights, _CHANGED_SHARE)

    def _left(self, square: chess.Square, piece: chess.Piece, pieces: Pieces, in_view: Array) -> float:
        """Its place has changed, and it is not close by either, as it would be if it had only been nudged."""
        outline = self._outline({square: piece})
        weights = in_view * (1 - self._others(square, pieces) * self._seen.after.foreground)
        changed = _match(outline, self._seen.changed, weights, _CHANGED_SHARE)
        if changed < -0.9:  # Most pieces have not moved, and this saves half of the work on them.
            return changed
        return min(changed, -_match(outline, self._present[piece.color], weights, _PRESENT_SHARE))

    def _after(self, move: chess.Move | None) -> Pieces:
        board = self._board.copy(stack=False)
        board.push(move or chess.Move.null())
        return board.piece_map()

    def _touched(self, pieces: Pieces) -> Pieces:
        """The squares on which `pieces` differ from the position, each with the piece that has come or else left."""
        both = {**self._pieces, **pieces}
        return {square: piece for square, piece in both.items() if pieces.get(square) != self._pieces.get(square)}

    def _in_view(self, touched: Pieces) -> Array:
        """A king and a rook side by side are as large as a hand, so what a move's own pieces explain is not one."""
        in_view = ~self._seen.after.hand
        if self._hands:
            explained = grown(self._outline(touched), 0.28)
            for hand in self._hands:
                if explained[hand].mean() > 0.85:
                    in_view |= hand
        return in_view

    def _others(self, square: chess.Square, pieces: Pieces) -> Array:
        """Where the pieces near `square` may lean over it."""
        near = {at: pieces[at] for at in _NEAR[square] if at in pieces}
        key = tuple((at, piece.piece_type) for at, piece in near.items())
        if key not in self._covered:
            self._covered[key] = grown(self._outline(near), 0.1)
        return self._covered[key]

    def _outline(self, pieces: Pieces) -> Array:
        return silhouettes(pieces, self._seen.lean)


def _match(outline: Array, values: Array, weights: Array, neutral: float) -> float:
    """The evidence from the weighted mean of `values` in `outline`, at its best offset. A mean of `neutral` gives 0."""
    left, top, width, height = cv2.boundingRect(outline.astype(np.uint8))
    template = outline[top : top + height, left : left + width].astype(np.float32)
    template /= template.sum()

    def means(image: Array) -> Array:
        padded = cv2.copyMakeBorder(image.astype(np.float32), _REACH, _REACH, _REACH, _REACH, cv2.BORDER_CONSTANT)
        window = padded[top : top + height + 2 * _REACH, left : left + width + 2 * _REACH]
        return cv2.matchTemplate(window, template, cv2.TM_CCORR)

    in_view = means(weights)
    share = _CENTRED * means(weights * values) / (in_view + 1e-3)
    return float((np.clip(share / neutral - 1, -1, 1.5) * np.clip(in_view / _ENOUGH_IN_VIEW, 0, 1)).max())
