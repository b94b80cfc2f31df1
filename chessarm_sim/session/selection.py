"""Which games to play: from a file, from typed moves, or the built-in classic."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import chess

from chessarm_sim.errors import BadInput
from chessarm_sim.files.archives import is_packed
from chessarm_sim.files.text import opened
from chessarm_sim.game.pgn.reader import CLASSIC, Game, GameFile, Refusal, count_games, game_from_moves
from chessarm_sim.robot.options import fen_of
from chessarm_sim.session.options import GameOptions
from chessarm_sim.views.wording import counted

# Beyond these, counting a file's games would keep the first one waiting.
_COUNTED_BYTES = 10_000_000
_GAMES_AHEAD, _CHARACTERS_AHEAD = 1_000, 300_000


@dataclass
class Selection:
    games: Iterable[Game | Refusal]
    """Of a whole file, they are read as they are needed, and only once."""
    count: int = 1
    """How many there are. Until that is known, more than have been taken."""
    identity: str = ""
    """Changes whenever the games do; of a long file, whenever its first games do."""
    notes: list[str] = field(default_factory=list)
    counted: bool = True
    """Whether `count` and `identity` took in every game from the start."""

    def key(self, game: Game | Refusal) -> str:
        """What a game's result is saved under. With `identity`, it changes whenever the game does."""
        if self.counted:
            return str(game.index)
        content = _identity(game) if isinstance(game, Game) else game.message
        return f"{game.index} {hashlib.sha256(ascii(content).encode()).hexdigest()[:16]}"


@contextmanager
def selected(options: GameOptions) -> Iterator[Selection]:
    number = None if options.all_games else _number(options.game)
    if options.pgn is None and (options.moves is not None or options.fen is not None or options.live):
        if number not in (None, 1):
            raise BadInput(f"there is no game {number}: --game chooses among the games of a PGN file")
        fen = chess.STARTING_FEN if options.live and options.fen is None else fen_of(options.fen)
        text = options.moves if isinstance(options.moves, str) else " ".join(map(str, options.moves or ()))
        game = game_from_moves(text, fen, options.notation, options.max_plies)
        yield Selection([game], identity=_identity(game))
        return
    path = CLASSIC if options.pgn is None else options.pgn
    with closing(GameFile(path, options.notation, fen_of(options.fen), options.max_plies)) as file:
        if number is None:
            yield _all_games(file, path, options)
            return
        selection = _one_game(file, number, options)
    yield selection


def _one_game(file: GameFile, number: int, options: GameOptions) -> Selection:
    game, notes = file.game(number), []
    if not (game.moves or options.live or options.max_plies == 0):
        notes.append(f"game {number} is only a position: --white and --black play on from it")
    try:
        if "human" in options.players and str(options.pgn) == "-":
            file.skip_the_rest()  # Or it would be taken for their moves.
        elif options.game is None:
            file.look_ahead(_GAMES_AHEAD, _CHARACTERS_AHEAD)
    except BadInput as error:
        notes.append(f"after this game: {error}")
    if file.count > 1 and options.game is None:
        more = ("" if file.complete else "at least ") + counted(file.count - 1, "more game")
        notes.append(f"{file.name} has {more}: choose with --game N, or --game all")
    return Selection([game], identity=_identity(game), notes=notes)


def _all_games(file: GameFile, path: str | Path, options: GameOptions) -> Selection:
    settings = f"{fen_of(options.fen)} {options.notation} {options.max_plies}"
    if digest := _digest_if_short(path):
        return Selection(file, count_games(path, options.notation, fen_of(options.fen)), f"{digest} {settings}")
    file.look_ahead(_GAMES_AHEAD, _CHARACTERS_AHEAD)
    selection = Selection((), file.count, f"{file.digest()} {settings}", counted=file.complete)
    selection.games = _counting(file, selection)
    return selection


def _counting(file: GameFile, selection: Selection) -> Iterator[Game | Refusal]:
    """A file that fails after games have been played ends with a refusal, so that their results are kept."""
    for game in file:
        try:
            file.look_ahead(1, 0)
        except BadInput as error:
            selection.count = file.count + 1
            yield from (game, Refusal(selection.count, str(error)))
            return
        selection.count = file.count
        yield game


def _digest_if_short(path: str | Path) -> str | None:
    """None for a file that is long or compressed, or that can be read only once."""
    if str(path) == "-" or not os.path.isfile(os.path.expanduser(path)):  # noqa: PTH111, PTH113 - Path's own can raise
        return None
    with opened(path) as stream:
        content = stream.read(_COUNTED_BYTES + 1)
    return None if len(content) > _COUNTED_BYTES or is_packed(content) else hashlib.sha256(content).hexdigest()


def _number(game: int | str | None) -> int:
    try:
        return 1 if game is None else int(str(game))
    except ValueError:
        raise BadInput(f"--game takes a game's number, from 1, or all; not {game!r}") from None


def _identity(game: Game) -> str:
    return " ".join([str(game.index), game.fen, *(move.uci() for move in game.moves)])
