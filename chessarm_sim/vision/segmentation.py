"""What each pixel of two top views shows: whether it has changed, and whether it is board, a piece or a hand.

Tolerances are of a top view's three logarithms, so 0.1 is about a tenth. They were found by trial on real games: lower
ones take the wood's grain and a video's noise for pieces, and higher ones lose white pieces on light squares.
"""

from dataclasses import dataclass, replace

import chess
import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.background import fit_background
from chessarm_sim.vision.hands import FAINT, find_hands, reassigned, touching_the_edge, without_pieces
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.silhouettes import Lean, Pieces, fit_lean, of_colour, silhouettes
from chessarm_sim.vision.top_view import SIDE, SQUARE, detail_of, grown, square_map

_CHANGE_TOLERANCE = np.array([0.09, 0.06, 0.06], np.float32)
_BOARD_TOLERANCE = np.array([0.14, 0.055, 0.055], np.float32)
_PIECE_TOLERANCE = np.array([0.25, 0.08, 0.08], np.float32)
_NEITHER_SIDE = 12.0
"""The squared distance from a side's colour, in tolerances, at which a pixel is as likely to be something else."""
_DEEPEST_SHADOW, _SHADOW_WIDTH = 0.5, 1.6
"""In log luma; and in squares, the window in which a shadow must be the greater part, as no piece is."""
_CLEARED = 0.4
"""The share of its squared distance from the bare board that a pixel keeps, at most, when a piece has left it."""
_SHADES = [square_map(shade, SQUARE) for shade in (chess.BB_DARK_SQUARES, chess.BB_LIGHT_SQUARES)]
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class Segments:
    """Of one top view. Each is (SIDE, SIDE), from 0 to 1."""

    foreground: Array
    """Unlike the bare board."""
    sides: dict[chess.Color, Array]
    """Of each side's colour, if it is foreground."""
    hand: Array
    """Bools. It is anything large that reaches in from outside, such as a sleeve or a robot's arm."""

    def of(self, side: chess.Color) -> Array:
        """How much each pixel is like a piece of that side."""
        return self.foreground * self.sides[side]


@dataclass(frozen=True, eq=False)
class Comparison:
    before: Segments
    after: Segments
    changed: Array
    """(SIDE, SIDE), from 0 to 1."""
    cleared: Array
    """Changed, to something far more like the bare board. It holds where shadows spoil the foreground itself."""
    from_outside: Array
    """Bools: the changed regions that touch the board's edge."""
    lean: Lean
    plain: chess.SquareSet
    """The squares that have no more detail, in the first picture, than its empty ones mostly have."""

    def has_changed(self, square: chess.Square) -> bool:
        """Whether anything has, on it."""
        top, left = SQUARE * (7 - chess.square_rank(square)), SQUARE * chess.square_file(square)
        return bool(self.changed[top : top + SQUARE, left : left + SQUARE].mean() > 0.03)


def compare(board: chess.BaseBoard, before: Array, after: Array) -> Comparison:
    """Segment two top views, of which the first shows `board`. The pieces' colours are learnt from that one."""
    pieces = board.piece_map()
    changed = _changed(before, after)
    distances, colours = zip(*(_from_board(view, board.occupied, changed) for view in (before, after)), strict=True)
    foregrounds = [_beyond_one(each) for each in distances]
    cleared = changed * (distances[1] < _CLEARED * distances[0])
    from_outside = touching_the_edge(grown(changed > FAINT, 0.2))
    hands = find_hands(from_outside & (changed > FAINT), foregrounds)

    clearly_pieces = foregrounds[0] ** 3 * (1 - 0.9 * changed) * ~hands[0]
    typical = {side: _median_colour(colours[0], clearly_pieces, of_colour(pieces, side)) for side in chess.COLORS}
    first, second = (Segments(foregrounds[at], _sides(colours[at], typical), hands[at]) for at in (0, 1))
    lean = fit_lean(pieces, {side: np.where(first.hand, second.of(side), first.of(side)) for side in chess.COLORS})

    outlines = {side: silhouettes(of_colour(pieces, side), lean) for side in chess.COLORS}
    more_as_known = sum(outlines[side] * (first.of(side) - second.of(side)) for side in chess.COLORS)
    hands = reassigned(hands, outlines[chess.WHITE] | outlines[chess.BLACK], np.asarray(more_as_known))
    for side in chess.COLORS:
        hands[1] = without_pieces(hands[1], second.of(side) > 0.5)
    first, second = replace(first, hand=hands[0]), replace(second, hand=hands[1])
    return Comparison(first, second, changed, cleared, from_outside, lean, _plain(before, board.occupied))


def _plain(view: Array, occupied: chess.Bitboard) -> chess.SquareSet:
    detail = detail_of(view)[::-1].ravel()
    plain = chess.SquareSet()
    for shade in map(chess.SquareSet, (chess.BB_DARK_SQUARES, chess.BB_LIGHT_SQUARES)):
        if empty := list(shade - occupied):
            most = 1.5 * np.median(detail[empty]) + 0.02
            plain |= [square for square in shade if detail[square] < most]
    return plain


def _changed(before: Array, after: Array) -> Array:
    after = after - np.median((after - before)[::3, ::3], axis=(0, 1))  # Exposure and white balance.
    # A camera's tone curve also changes the contrast, which the light and the dark squares measure.
    old, new = ([np.median(view[shade, 0]) for shade in _SHADES] for view in (before, after))
    if min(abs(old[1] - old[0]), abs(new[1] - new[0])) > _CHANGE_TOLERANCE[0]:
        after[..., 0] = old[0] + (after[..., 0] - new[0]) * np.clip((old[1] - old[0]) / (new[1] - new[0]), 0.5, 2)
    after[..., 0] -= np.clip(_local_median((after - before)[..., 0]), -_DEEPEST_SHADOW, _DEEPEST_SHADOW)
    errors = np.maximum(_difference(after, before), _difference(before, after))
    tolerance = np.maximum(_CHANGE_TOLERANCE, 2.5 * np.quantile(errors[::3, ::3], 0.7, axis=(0, 1)))  # If all is noisy.
    return _beyond_one(_squared_errors(errors / tolerance))


def _from_board(view: Array, occupied: chess.Bitboard, changed: Array) -> tuple[Array, Array]:
    """Each pixel's squared distance from the bare board, in tolerances, and its colour in even light."""
    background = fit_background(view, occupied, changed)
    view = view.copy()
    view[..., 0] -= np.clip(_local_median((view - background.colours)[..., 0]), -_DEEPEST_SHADOW, 0.1)
    tolerance = np.sqrt((2 * background.noise) ** 2 + _BOARD_TOLERANCE**2)
    return _squared_errors(_difference(view, background.colours) / tolerance), view - background.lighting


def _difference(view: Array, other: Array) -> Array:
    """How far each pixel is outside the range of `other` within a pixel of it, so that a shifted edge is no change."""
    return np.abs(view - np.clip(view, cv2.erode(other, _NEIGHBOURS), cv2.dilate(other, _NEIGHBOURS)))


def _beyond_one(squared: Array) -> Array:
    """It rises from 0 to 1, and is a half at one tolerance."""
    return squared**2 / (1 + squared**2)


def _squared_errors(errors: Array) -> Array:
    """Summed over the three colours, and with thin lines and gaps taken out."""
    squared = _squared_length(errors)
    for operation in (cv2.MORPH_OPEN, cv2.MORPH_CLOSE):
        squared = cv2.morphologyEx(squared, operation, _NEIGHBOURS)
    return squared


def _squared_length(colours: Array) -> Array:
    return np.einsum("ijk,ijk->ij", colours, colours).astype(np.float32)


def _local_median(luma: Array) -> Array:
    """OpenCV's wide median takes only bytes, so the values are in hundredths, and at half the resolution."""
    margin = int(_SHADOW_WIDTH * SQUARE / 4)
    levels = np.pad(np.clip(128.5 + 100 * luma[::2, ::2], 0, 255).astype(np.uint8), margin, "reflect")
    median = cv2.medianBlur(levels, 2 * margin + 1)[margin:-margin, margin:-margin]
    return cv2.resize((median.astype(np.float32) - 128) / 100, (SIDE, SIDE))


def _median_colour(colours: Array, weights: Array, pieces: Pieces) -> Array:
    """At the pieces' bases. A side with no piece gets a colour that nothing has."""
    bases = silhouettes(pieces, Lean())
    if not pieces:
        return np.full(3, 100, np.float32)
    return np.quantile(colours[bases], 0.5, axis=0, weights=weights[bases] + 1e-9, method="inverted_cdf")


def _sides(colours: Array, typical: dict[chess.Color, Array]) -> dict[chess.Color, Array]:
    """The probability of each side, beside that of something else. The likelihood is Student's, for highlights."""

    def likelihood(squared: Array | float) -> Array:
        return np.power(1 + squared / 4, -3.5, dtype=np.float32)

    of_side = {}
    for side in typical:
        errors = (colours - typical[side]) / _PIECE_TOLERANCE
        is_extreme = errors[..., 0] > 0 if side == chess.WHITE else errors[..., 0] < 0
        # Darker than Black's usual piece is still Black's, and the same holds for White.
        of_side[side] = likelihood(_squared_length(errors) * np.where(is_extreme, 0.4, 1))
    total = sum(of_side.values()) + likelihood(_NEITHER_SIDE)
    return {side: each / total for side, each in of_side.items()}
