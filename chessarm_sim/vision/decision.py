"""From the evidence on each square to the one legal move that fits it, or to the reason why none is named.

The thresholds were found by trial on real games. Laxer ones name moves from a hand's shadow, and stricter ones refuse
white pieces on light squares.
"""

import chess

from chessarm_sim.game.inference import NoLegalMove, move_between
from chessarm_sim.game.transfers import position_of
from chessarm_sim.vision.evidence import Evidence
from chessarm_sim.vision.hands import MOST_SURROUNDED
from chessarm_sim.vision.reading import MoveReading
from chessarm_sim.vision.segmentation import Comparison

_SEEN, _REFUTED = 0.15, -0.3
"""The evidence that a move needs on the square that it goes to, and that rules it out on any of its squares."""
_LEAD = 0.5
"""Of a move's summed evidence over the next one's."""
_CLEAR = 0.6
"""The evidence at which a change that the move does not explain is believed."""
_BOTH_SQUARES = 1.5
"""A sum of evidence that no one square gives."""
_EDGE = chess.SquareSet(chess.BB_BACKRANKS | chess.BB_FILE_A | chess.BB_FILE_H)


def decide(board: chess.Board, comparison: Comparison) -> MoveReading:
    evidence = Evidence(board, comparison)
    if missing := _clear(evidence.missing()):
        return MoveReading(None, "position", f"the first picture shows no piece on {_names(missing)}")

    moves = [move for move in board.legal_moves if move.promotion in (None, chess.QUEEN)]
    moves = [move for move in moves if any(map(comparison.has_changed, (move.from_square, move.to_square)))]
    by_move = {move: evidence.of_move(move) for move in moves}
    totals = {move: sum(each.values()) for move, each in by_move.items()}
    ranked = sorted((move for move in totals if min(by_move[move].values()) > _REFUTED), key=lambda move: -totals[move])
    close = [move for move in ranked if totals[move] > totals[ranked[0]] - _LEAD]
    # A move that explains more, as castling does, stays a rival though a shadow speaks against one of its squares.
    close += [move for move in totals if close and totals[move] > max(totals[close[0]], _BOTH_SQUARES)]
    candidates = tuple(each for move in close for each in _with_promotions(move))
    has_hand = bool(comparison.after.hand.any())

    if close and _is_seen(board, close[0], evidence, has_hand):
        best = close[0]
        left, arrived = _unexplained(evidence, best)
        if has_hand:  # Its shadows look like pieces, and the other player may have picked one up already.
            left, arrived = [square for square in left if board.color_at(square) == board.turn], []
        if not left and not arrived:
            if len(close) == 1 and best.promotion:
                return MoveReading(None, "promotion", "a pawn is promoted, to a piece that cannot be told", candidates)
            if len(close) == 1:
                return MoveReading(best, None, "", candidates)
            if not has_hand:
                return MoveReading(None, "ambiguous", f"it could be {' or '.join(map(board.san, close))}", candidates)
    if has_hand:
        return MoveReading(None, "hand", "a hand, or something as large, is in the way", candidates)
    return _no_move(board, evidence, candidates if close and totals[close[0]] > _SEEN else ())


def _is_seen(board: chess.Board, move: chess.Move, evidence: Evidence, has_hand: bool) -> bool:
    """Whether the piece is seen to have arrived, and is known to be the one that `move` says."""
    by_square, destination = evidence.of_move(move), _destination(board, move)
    arrived = by_square.pop(destination)
    has_left = sum(by_square.values()) > _SEEN
    if not has_hand:
        return arrived > (_SEEN if has_left else _CLEAR)
    if not board.is_castling(move) and evidence.surrounded(move) > MOST_SURROUNDED:
        return False
    if has_left:
        return arrived > _LEAD
    # Skin can pass for a piece that is still there, so no other piece that could have come may be near the hand.
    others = {other.from_square for other in board.legal_moves if other.to_square == destination} - {move.from_square}
    return arrived > _CLEAR and not any(map(evidence.is_near_a_hand, others))


def _no_move(board: chess.Board, evidence: Evidence, candidates: tuple[chess.Move, ...]) -> MoveReading:
    left, arrived = _unexplained(evidence, None)
    if not left and not arrived:
        if candidates:
            return MoveReading(None, "ambiguous", "the move is too faint to be sure of", candidates)
        return MoveReading(None, "unmoved", "no piece has moved")
    if not left and all(square in _EDGE for square in arrived):
        return MoveReading(None, "hand", f"a hand, or something else, has come over {_names(arrived)}", candidates)
    if len(left) == len(arrived) == 1:
        before, after = position_of(board), position_of(board)
        after[arrived[0]] = after.pop(left[0])
        try:
            move_between(board, before, after)
        except NoLegalMove as error:
            return MoveReading(None, "illegal", str(error), candidates)
    changes = [f"{verb} {_names(squares)}" for verb, squares in (("left", left), ("come to", arrived)) if squares]
    return MoveReading(None, "illegal", f"no one legal move fits: something has {', and '.join(changes)}", candidates)


def _unexplained(evidence: Evidence, move: chess.Move | None) -> tuple[list[chess.Square], list[chess.Square]]:
    """The squares that a piece has clearly left, and those that one has come to, besides those of `move`."""
    arrived = {square for side in chess.COLORS for square in _clear(evidence.others_arrived(move, side))}
    return [square for square in _clear(evidence.others_left(move)) if square not in arrived], sorted(arrived)


def _clear(by_square: dict[chess.Square, float]) -> list[chess.Square]:
    return sorted(square for square, value in by_square.items() if value > _CLEAR)


def _destination(board: chess.Board, move: chess.Move) -> chess.Square:
    """In Chess960 castling is written as the king's taking its rook, and either of them may stay where it is."""
    if not board.is_castling(move):
        return move.to_square
    king, rook = (6, 5) if board.is_kingside_castling(move) else (2, 3)
    file = rook if chess.square_file(move.from_square) == king else king
    return chess.square(file, chess.square_rank(move.to_square))


def _with_promotions(move: chess.Move) -> list[chess.Move]:
    kinds = (chess.QUEEN, chess.KNIGHT, chess.ROOK, chess.BISHOP) if move.promotion else (None,)
    return [chess.Move(move.from_square, move.to_square, kind) for kind in kinds]


def _names(squares: list[chess.Square]) -> str:
    return ", ".join(map(chess.square_name, squares))
