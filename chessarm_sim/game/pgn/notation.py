"""Piece letters in each language, and what a written move asks for in one of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import chess

from chessarm_sim.errors import unknown_name
from chessarm_sim.game.pgn.movetext import WrittenMove

# Knight, bishop, rook, queen, king.
LANGUAGES = {
    "english": "NBRQK",
    "german": "SLTDK",
    "french": "CFTDR",
    "spanish": "CATDR",
    "italian": "CATDR",
    "dutch": "PLTDK",
}
_CODES = {"en": "english", "de": "german", "fr": "french", "es": "spanish", "it": "italian", "nl": "dutch"}
_FIGURINES = dict(zip("♙♘♗♖♕♔♟♞♝♜♛♚", 2 * list(chess.PIECE_TYPES), strict=True))


def language_named(name: str) -> str:
    """The key in LANGUAGES for a language's name or two-letter code."""
    key = name.strip().lower()
    key = _CODES.get(key, key)
    if key not in LANGUAGES:
        raise unknown_name("notation", name, LANGUAGES)
    return key


@dataclass(frozen=True, slots=True)
class Intent:
    """What a move other than castling asks for."""

    piece: chess.PieceType | None  # None for whatever stands on the square given
    origins: chess.Bitboard
    targets: chess.Bitboard
    promotion: chess.PieceType | None


@dataclass(frozen=True)
class Reading:
    """One way to take a game's letters. A loose one ignores their case and lets P stand for a pawn."""

    language: str
    loose: bool = False

    def piece(self, letter: str) -> chess.PieceType | None:
        if letter in _FIGURINES:
            return _FIGURINES[letter]
        letter = letter.upper() if self.loose else letter
        if letter in LANGUAGES[self.language]:
            return chess.KNIGHT + LANGUAGES[self.language].index(letter)
        return chess.PAWN if self.loose and letter == "P" else None

    def intents(self, move: WrittenMove) -> Iterator[Intent]:
        """None if a letter means nothing here, two if the first letter is both a piece and a file."""
        promotion = self.piece(move.promotion.upper()) if move.promotion else None
        if (move.promotion and not promotion) or not (self.loose or move.target.islower()):
            return
        targets = _squares(move.target)
        letters = move.head.rstrip("12345678")
        if self._begins_with_a_square(move, letters):
            piece = None if len(move.head) == 2 else chess.PAWN
            origins = _squares(move.head if move.head or move.claims_capture else move.target[0])
            yield Intent(piece, origins, targets, promotion)
        if letters and len(move.target) == 2 and (piece := self.piece(letters[0])):
            origin = move.head[1:]
            if piece == chess.PAWN and not origin and not move.claims_capture:
                origin = move.target[0]
            if self.loose or origin == origin.lower():
                yield Intent(piece, _squares(origin), targets, promotion)

    def _begins_with_a_square(self, move: WrittenMove, letters: str) -> bool:
        if not letters:
            return not move.head
        if len(letters) > 1 or letters.lower() not in chess.FILE_NAMES:
            return False
        whole_square = len(move.head) == 2
        if not whole_square and abs(ord(letters.lower()) - ord(move.target[0].lower())) != 1:
            return False
        if letters.islower():
            return True
        # A capital is a file in "BXC6" and "Exd5", but an illegal "Bxc6" must not turn into a pawn's move.
        return self.loose and (
            move.target.isupper() or (not self.piece(letters) and (whole_square or move.claims_capture))
        )


def _squares(coordinates: str) -> chess.Bitboard:
    """The squares that agree with a file, a rank, both or neither."""
    squares = chess.BB_ALL
    for mark in coordinates.lower():
        squares &= chess.BB_RANKS[int(mark) - 1] if mark.isdigit() else chess.BB_FILES[chess.FILE_NAMES.index(mark)]
    return squares
