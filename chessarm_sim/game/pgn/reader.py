"""Games from a file or from typed moves."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import chess

from chessarm_sim.errors import BadInput
from chessarm_sim.files.assets import ASSETS
from chessarm_sim.files.text import read_lines, source_name
from chessarm_sim.game.pgn.faults import Fault, quoted
from chessarm_sim.game.pgn.notation import LANGUAGES, language_named
from chessarm_sim.game.pgn.position import starting_position
from chessarm_sim.game.pgn.records import Record, records
from chessarm_sim.game.pgn.replay import replay
from chessarm_sim.game.pgn.tokenizer import tokens

CLASSIC = ASSETS / "games" / "opera.pgn"


@dataclass(frozen=True)
class Game:
    """A legal game. `index` counts from 1; `notes` are things to tell the user, such as "read as German"."""

    index: int
    tags: dict[str, str]
    fen: str
    chess960: bool
    moves: tuple[chess.Move, ...]
    notes: tuple[str, ...] = ()

    def board(self) -> chess.Board:
        """A new board in the starting position."""
        return chess.Board(self.fen, chess960=self.chess960)


@dataclass(frozen=True)
class Refusal:
    """A game that cannot be played. The message names the file, the game, the line and the cause."""

    index: int
    message: str


def read_games(path: str | Path, notation: str | None = None, fen: str | None = None) -> Iterator[Game | Refusal]:
    """Stream a file's games. `fen` is the start of those with no FEN tag. Raises BadInput for an unusable file."""
    language = _checked_options(notation, fen)
    for index, record in _numbered_records(path):
        yield _game_or_refusal(path, index, record, language, fen)


def read_game(path: str | Path, index: int, notation: str | None = None, fen: str | None = None) -> tuple[Game, int]:
    """Game `index` (from 1), and how many games the file has. The other games' moves are not checked."""
    language = _checked_options(notation, fen)
    if index < 1:
        raise BadInput(f"there is no game {index}: games are numbered from 1")
    game, count = None, 0
    for count, record in _numbered_records(path):
        if count == index:
            game = _game_or_refusal(path, index, record, language, fen)
            if isinstance(game, Refusal):
                raise BadInput(game.message)
    if not isinstance(game, Game):
        raise BadInput(f"there is no game {index}: {source_name(path)} has {count:,} game{'s' * (count != 1)}")
    return game, count


def count_games(path: str | Path) -> int:
    """How many games and refusals `read_games` would give."""
    return sum(1 for _ in _numbered_records(path))


def game_from_moves(text: str, fen: str | None = None, notation: str | None = None) -> Game:
    """The game in typed moves, or in a whole pasted PGN. With a `fen`, there need be no moves."""
    language = _checked_options(notation, fen)
    found = list(records(tokens(text.splitlines()), titles=False))
    if len(found) > 1:
        raise BadInput(f"the moves hold {len(found)} games; give one, or put them in a file")
    game = _game(1, found[0] if found else Record(), language, fen)
    if not game.moves and fen is None:
        raise BadInput("no moves were given")
    return game


def _checked_options(notation: str | None, fen: str | None) -> str | None:
    if fen is not None:
        starting_position(fen)
    return None if notation is None else language_named(notation)


def _numbered_records(path: str | Path) -> Iterator[tuple[int, Record]]:
    count = 0
    for count, record in enumerate(records(tokens(read_lines(path))), 1):
        yield count, record
    if not count:
        raise BadInput(f"{source_name(path)} has no games")


def _game_or_refusal(
    path: str | Path, index: int, record: Record, language: str | None, fen: str | None
) -> Game | Refusal:
    try:
        game = _game(index, record, language, fen)
        if not game.moves:
            raise Fault("there are no moves")
    except Fault as fault:
        return Refusal(index, f"{source_name(path)}: game {index}, line {fault.line or record.line}: {fault}")
    return game


def _game(index: int, record: Record, language: str | None, fen: str | None) -> Game:
    tags = {name: _printable(value) for name, value in record.tags.items()}
    start, notes = starting_position(tags.get("FEN", "").strip("? ") or fen, tags.get("Variant", ""))
    if record.fault:
        raise record.fault
    if not language and tags.get("Notation", "").lower() in LANGUAGES:
        language = tags["Notation"].lower()
    moves, move_notes = replay(start, record.texts, language)
    notes += move_notes
    notes += [f"passed over {quoted(text.text)} on line {text.line}" for text in record.passed_over[:3]]
    if (declared := tags.get("PlyCount", "")).isdecimal() and declared.lstrip("0") not in ("", str(len(moves))):
        notes.append(f"the PlyCount tag says {quoted(declared)}, but there are {len(moves)} plies")
    return Game(index, tags, start.fen(), start.chess960, tuple(moves), tuple(notes))


def _printable(characters: Iterable[str]) -> str:
    """Without control characters, which could drive a terminal and which spreadsheets refuse."""
    return "".join(character if character.isprintable() else " " for character in characters)
