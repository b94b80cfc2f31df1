"""A game's starting position, from its FEN and its variant."""

import re

import chess

from chessarm_sim.files.typography import plain_marks
from chessarm_sim.game.pgn.faults import Fault, quoted

_STANDARD = re.compile(r"(?:standard|normal|classic(?:al)?|orthodox|regular|odds|fromposition|setup)?(?:chess)?")
_CHESS960 = re.compile(
    r"(?:chess|schach)?(?:960|(?:double)?fisc?her+andom(?:960)?|fischer|d?frc|freestyle|wildfr|9lx)(?:chess)?"
)
_IMPOSSIBLE = {
    "EMPTY": "the board is empty",
    "EMPTY_BOARD": "the board is empty",
    "MISSING_KING": "a king is missing",
    "TOO_MANY_KINGS": "there are too many kings",
    "PAWNS_ON_BACKRANK": "a pawn stands on the first or last rank",
    "OPPOSITE_CHECK": "the side that is not to move is in check",
    "IMPOSSIBLE_CHECK": "no move could have given this check",
    "TOO_MUCH_MATERIAL": "a side has more pieces than promotions could give it",
}


def starting_position(fen: str | None, variant: str = "") -> tuple[chess.Board, list[str]]:
    """The board, and notes for the user. Raises Fault for another variant or an impossible position."""
    name = re.sub(r"[\W_]", "", variant.lower())
    chess960 = bool(_CHESS960.fullmatch(name))
    if not chess960 and not _STANDARD.fullmatch(name):
        raise Fault(f"variant {quoted(variant.lower())[1:-1]} is not played, only standard chess and Chess960")
    if fen is None:
        return chess.Board(chess960=chess960), []
    board = _parsed(fen)
    notes = []
    # Rights that fit neither game are a careless "KQkq", not a sign of Chess960.
    if not chess960 and board.has_chess960_castling_rights() and board.castling_rights == board.clean_castling_rights():
        chess960 = True
        notes.append("read as Chess960, because of the FEN's castling rights")
    board.chess960 = chess960
    if board.status() & chess.STATUS_INVALID_CASTLING_RIGHTS:
        board.castling_rights = board.clean_castling_rights()
        notes.append("dropped the FEN's castling rights that have no king or rook in place")
    if board.status() & chess.STATUS_INVALID_EP_SQUARE:
        board.ep_square = None
        notes.append("dropped the FEN's en passant square, which no pawn has just passed")
    for problem in board.status():
        key = problem.name or ""
        raise Fault(f"impossible position: {_IMPOSSIBLE.get(key, key.lower().replace('_', ' '))}")
    return board, notes


def _parsed(fen: str) -> chess.Board:
    fields = plain_marks(fen).strip("\"' ").split()
    fields[1:2] = [turn.lower() for turn in fields[1:2]]
    try:
        board = chess.Board(" ".join(fields), chess960=True)
    except ValueError as error:
        raise Fault(f"{quoted(fen, 100)} is not a FEN: {str(error).partition(': ')[0]}") from None
    board.promoted = chess.BB_EMPTY
    return board
