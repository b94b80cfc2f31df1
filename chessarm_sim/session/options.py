"""The options of `play` and `arrange`. Light, for the sake of `--help`."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from chessarm_sim.bench.options import JobOptions
from chessarm_sim.errors import BadInput, whole_number
from chessarm_sim.game import DEFAULT_ENGINE_TIMEOUT, DEFAULT_MOVE_TIME
from chessarm_sim.keywords import flag
from chessarm_sim.robot.options import RUNNING, WATCHING, File, OutputOptions, RobotOptions

if TYPE_CHECKING:
    from chess import BaseBoard, Board, Move

_GAME, _PLAYERS = "The game", "Live players"


@dataclass(frozen=True)
class GameOptions:
    """What to play."""

    pgn: File = flag(None, _GAME, "A PGN, EPD or FEN file, maybe compressed; - is standard input.", "[PGN]")
    _: KW_ONLY
    moves: str | Iterable[object] | None = flag(None, _GAME, 'Typed moves, as in "e4 e5 Nf3".', "TEXT")
    fen: "str | Board | None" = flag(None, _GAME, "The starting position, unless the game names its own.", "FEN")
    game: str | int | None = flag(None, _GAME, "Which game of the file, from 1 (1).", "N|all")
    max_plies: int | None = flag(None, _GAME, "Stop each game after this many plies.", "N")
    notation: str | None = flag(None, _GAME, "The language of the piece letters, if it is in doubt.", "LANGUAGE")
    white: "str | Callable[[Board], Move | str | None] | None" = flag(
        None, _PLAYERS, "human, random, or a UCI engine's command such as stockfish.", "PLAYER"
    )
    black: "str | Callable[[Board], Move | str | None] | None" = flag(
        None, _PLAYERS, "Likewise. A side that is not named plays at random.", "PLAYER"
    )
    move_time: float = flag(
        DEFAULT_MOVE_TIME, _PLAYERS, f"An engine's time for a move ({DEFAULT_MOVE_TIME}).", "SECONDS"
    )
    level: int | None = flag(None, _PLAYERS, "An engine's strength, from 0 to 20.", "N")
    engine_timeout: float = flag(
        DEFAULT_ENGINE_TIMEOUT, _PLAYERS, f"The longest wait for an engine ({DEFAULT_ENGINE_TIMEOUT:g}).", "SECONDS"
    )

    @property
    def all_games(self) -> bool:
        return str(self.game).strip().lower() == "all"

    @property
    def players(self) -> set[str]:
        """Those that were named, in lower case."""
        return {str(player).strip().lower() for player in (self.white, self.black) if player is not None}

    @property
    def live(self) -> bool:
        return bool(self.players)


@dataclass(frozen=True, kw_only=True)
class RunOptions(JobOptions):
    """How to run."""

    dry_run: bool = flag(False, RUNNING, "Read and plan, with no physics.")
    reset_by_arm: bool = flag(False, RUNNING, "The arm sets up each next game.")


@dataclass(frozen=True, kw_only=True)
class PlayOptions(RunOptions, OutputOptions, RobotOptions, GameOptions):
    """All the groups, checked against each other."""

    save: File = flag(None, _PLAYERS, "Add the game to this file, not to chessarm-DATE-TIME.pgn.", "FILE.pgn")
    png: File = flag(None, WATCHING, "Draw the last position, or the one after --ply.", "FILE.png")
    ply: int | None = flag(None, WATCHING, "The ply for --png; 0 is the start.", "N")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "seed", whole_number("the seed", self.seed, 0))
        for what, value in (("the most plies", self.max_plies), ("the ply to draw", self.ply)):
            if value is not None:
                whole_number(what, value, 0)
        if self.pgn is not None and self.moves is not None:
            raise BadInput("give a PGN file or --moves, not both")
        if self.dry_run and (self.watched or self.live):
            raise BadInput("--dry-run runs no physics, so it takes no window, pictures, report, log or live players")
        if self.live and self.all_games:
            raise BadInput("--white and --black play on from one game, so they do not go with --game all")
        if self.ply is not None and self.png is None:
            raise BadInput("--ply chooses what --png FILE draws: add that, or did you mean --max-plies?")
        if self.in_turn and (self.cluster is not None or self.out is not None):
            raise BadInput("--cluster and --out do not go with --reset-by-arm, live players, or any kind of watching")
        if self.save is not None and (self.all_games or self.dry_run):
            raise BadInput("--save writes one game as it is played, so it does not go with --game all or --dry-run")

    @property
    def watched(self) -> bool:
        return bool(self.gui or self.log) or any(path is not None for path in (self.video, self.png, self.report))

    @property
    def in_turn(self) -> bool:
        """The games must be played one after another, in this process."""
        return self.watched or self.live or self.reset_by_arm or self.save is not None


@dataclass(frozen=True)
class _Positions:
    start: "str | BaseBoard"
    goal: "str | BaseBoard"


@dataclass(frozen=True)
class ArrangeOptions(PlayOptions, _Positions):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.live or self.dry_run or any(each is not None for each in (self.pgn, self.moves, self.fen)):
            raise BadInput("arrange plays no moves, so it takes no game, players or dry run")
