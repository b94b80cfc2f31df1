"""Playing a game's words through under each reading, to find the one that makes all of it legal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import chess

from chessarm_sim.game.pgn.faults import MAX_PLIES, Fault
from chessarm_sim.game.pgn.matching import complaint, meanings
from chessarm_sim.game.pgn.movetext import MoveNumber, WrittenMove, not_a_move, words
from chessarm_sim.game.pgn.notation import LANGUAGES, Reading
from chessarm_sim.game.pgn.tokenizer import Text

_MAX_OPEN_LINES = 32


@dataclass
class _Line:
    """One sequence of legal moves that the text so far can mean."""

    board: chess.Board
    false_marks: list[str] = field(default_factory=list)

    def push(self, move: chess.Move, written: WrittenMove) -> None:
        if written.claims_capture and not self.board.is_capture(move):
            self.false_marks.append(f"{_label(self.board, written)} captures nothing")
        if written.claims_check and not self.board.gives_check(move):
            self.false_marks.append(f"{_label(self.board, written)} gives no check")
        self.board.push(move)


@dataclass
class _Attempt:
    reading: Reading
    lines: list[_Line]
    stopped_at: int | None = None  # the index of the move that no line could make


def replay(start: chess.Board, texts: Iterable[Text], language: str | None) -> tuple[list[chess.Move], list[str]]:
    """The moves of a main line, and notes for the user. Raises Fault unless just one sequence of moves fits."""
    written, notes = _written_moves(start, texts)
    languages = [language] if language else list(LANGUAGES)
    attempts: list[_Attempt] = []
    for loose in (False, True):
        attempts += [_attempt(start, written, readings[0]) for readings in _distinct(languages, loose, written)]
        if complete := [attempt for attempt in attempts if attempt.stopped_at is None]:
            break
    else:
        furthest = max(attempts, key=lambda attempt: _progress(attempt, written))
        board, move = furthest.lines[0].board, written[furthest.stopped_at or 0]
        raise Fault(f"{_label(board, move)} {complaint(board, move, furthest.reading)}", move.line)
    reading, line = _only_fit(start, written, complete)
    if reading.language != "english" and not language:
        alike = next(group for group in _distinct(languages, reading.loose, written) if reading in group)
        notes.append(f"read as {' or '.join(other.language.title() for other in alike)}")
    if reading.loose:
        notes.append("read without regard to letter case")
    return line.board.move_stack, notes + line.false_marks[:3]


def _written_moves(start: chess.Board, texts: Iterable[Text]) -> tuple[list[WrittenMove], list[str]]:
    moves: list[WrittenMove] = []
    notes: list[str] = []
    # A set-up position may be numbered from anywhere, or as its FEN says.
    first_number = 1 if start == chess.Board() else None
    for line, text in texts:
        for word in words(text, line):
            if isinstance(word, WrittenMove):
                moves.append(word)
                if len(moves) > MAX_PLIES:
                    raise Fault(f"the game is longer than {MAX_PLIES:,} plies", line)
                continue
            played = (len(moves) + (start.turn == chess.BLACK)) // 2
            first_number = word.value - played if first_number is None else first_number
            if word.value - played not in (first_number, start.fullmove_number):
                notes = notes or [_misnumbered(word, first_number + played)]
                if not word.dotted:
                    raise not_a_move(str(word.value), line)
    return moves, notes


def _misnumbered(number: MoveNumber, expected: int) -> str:
    return f"move {expected} is numbered {number.value} on line {number.line}: check that no move is missing"


def _distinct(languages: Sequence[str], loose: bool, written: Sequence[WrittenMove]) -> list[list[Reading]]:
    """Readings, grouped where they agree on every letter that this game uses."""
    letters = {move.head[0] for move in written if move.head} | {m.promotion.upper() for m in written if m.promotion}
    groups: dict[tuple[int | None, ...], list[Reading]] = {}
    for language in languages:
        reading = Reading(language, loose)
        groups.setdefault(tuple(map(reading.piece, letters)), []).append(reading)
    return list(groups.values())


def _attempt(start: chess.Board, written: Sequence[WrittenMove], reading: Reading) -> _Attempt:
    lines = [_Line(start.copy())]
    for index, word in enumerate(written):
        continued = []
        for line in lines:
            moves = meanings(line.board, word, reading)
            for move in moves:
                branch = line if move is moves[-1] else _Line(line.board.copy(), line.false_marks.copy())
                branch.push(move, word)
                continued.append(branch)
        if not continued:
            return _Attempt(reading, lines, index)
        if len(continued) > _MAX_OPEN_LINES:
            raise _ambiguous(start, written, [(reading, line) for line in continued[:2]])
        lines = continued
    return _Attempt(reading, lines)


def _progress(attempt: _Attempt, written: Sequence[WrittenMove]) -> tuple[int, bool]:
    """How far a reading got; among equals, one that knows the letters explains the fault best."""
    index = attempt.stopped_at or 0
    return index, bool(written[index].target) and any(attempt.reading.intents(written[index]))


def _only_fit(start: chess.Board, written: Sequence[WrittenMove], complete: list[_Attempt]) -> tuple[Reading, _Line]:
    fits = [(attempt.reading, line) for attempt in complete for line in attempt.lines]
    # Capture and check marks are evidence too: a king's move is seldom the "Rd8+" that was meant.
    fewest = min(len(line.false_marks) for _, line in fits)
    best, *others = (fit for fit in fits if len(fit[1].false_marks) == fewest)
    for other in others:
        if other[1].board.move_stack != best[1].board.move_stack:
            raise _ambiguous(start, written, [best, other])
    return best


def _ambiguous(start: chess.Board, written: Sequence[WrittenMove], fits: list[tuple[Reading, _Line]]) -> Fault:
    (reading, line), (other_reading, other_line) = fits
    board = start.copy()
    for word, move, other in zip(written, line.board.move_stack, other_line.board.move_stack, strict=False):  # noqa: B007
        if move != other:
            break
        board.push(move)
    first, second = (
        f"the {chess.piece_name(board.piece_type_at(one.from_square) or chess.PAWN)}'s move {one.uci()}"
        for one in (move, other)
    )
    if reading == other_reading:
        choice = f"{first} or {second}; write pieces in capitals and files in lower case"
    else:
        choice = (
            f"{first} in {reading.language.title()} or {second} in {other_reading.language.title()}; "
            f"choose with --notation {reading.language} or --notation {other_reading.language}"
        )
    return Fault(f"{_label(board, word)} is ambiguous: it could be {choice}", word.line)


def _label(board: chess.Board, written: WrittenMove) -> str:
    return f"{board.fullmove_number}{'.' if board.turn == chess.WHITE else '...'} {written.text}"
