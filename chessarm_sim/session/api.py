"""`play` and `arrange`."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import chess
import msgspec

from chessarm_sim.bench.checkpoint import Checkpoint
from chessarm_sim.bench.jobs import Workers
from chessarm_sim.episode.results import GamePlan, GameResult, PlayResult
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput
from chessarm_sim.game.pgn.reader import Game
from chessarm_sim.game.transfers import position_of
from chessarm_sim.session.in_turn import play_in_turn
from chessarm_sim.session.options import Options
from chessarm_sim.session.selection import Selection, selected
from chessarm_sim.session.single import run_game
from chessarm_sim.session.spool import Spool
from chessarm_sim.version import __version__

_MOST_PIECES = 32


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the `result` so far."""

    def __init__(self, result: PlayResult) -> None:
        super().__init__()
        self.result = result


def play(pgn: str | Path | None = None, **options: Any) -> PlayResult:
    """Play a game of a PGN file, typed `moves`, or with neither a built-in classic.

    Each flag of `chessarm play` is a keyword here: `game="all"`, `controller=Mine`, `piece_mass=200`, `parking=False`,
    `video="game.mp4"`. `options` takes the controller's options as a dictionary. Bad input raises `BadInput` before
    anything moves; a robot that fails gives a result that says so. After Ctrl-C the files are still written.
    """
    chosen = Options.named({"pgn": pgn, **options})
    setup, workers = chosen.setup(), Workers(chosen.jobs, chosen.cluster)
    setup.new_controller()  # So that its faults and warnings show before anything else starts.
    with selected(chosen) as selection:
        _check_ply(chosen, selection)
        alone = selection.count == 1 and chosen.cluster is None and chosen.out is None
        if not chosen.dry_run and (chosen.in_turn or alone):
            games = play_in_turn(chosen, setup, selection)
            if chosen.jobs > 1 and selection.count > 1:
                selection.notes.append("the games were played one at a time: watching and --reset-by-arm need that")
        else:
            games = _play_on(Workers() if alone else workers, chosen, setup, selection)
        result = _collected(games, chosen, setup, selection)
    if result.stopped and not chosen.gui:
        raise Interrupted(result)
    return result


def arrange(start: str, goal: str, **options: Any) -> GameResult:
    """Have the arm set up the position `goal` from the position `start`. Both are FENs, and need not be legal.

    It takes the keywords of `play` that describe the robot, its world and the watching.
    """
    chosen = Options.named(options)
    if chosen.live or chosen.dry_run or any(each is not None for each in (chosen.pgn, chosen.moves, chosen.fen)):
        raise BadInput("arrange plays no moves, so it takes no game, players or dry run")
    first, last = _placement(start), _placement(goal)
    selection = Selection([Game(1, {}, f"{last.board_fen()} w - - 0 1", False, ())])
    (result,) = play_in_turn(chosen, chosen.setup(), selection, position_of(first))
    assert isinstance(result, GameResult)
    return result


def _placement(fen: str) -> chess.BaseBoard:
    try:
        board = chess.BaseBoard(fen.strip().partition(" ")[0])
    except ValueError as error:
        raise BadInput(f"cannot read the position: {error}") from None
    if len(board.piece_map()) > _MOST_PIECES:
        raise BadInput(f"a position may have up to {_MOST_PIECES} pieces, for the trays to hold them: {fen}")
    return board


def _check_ply(options: Options, selection: Selection) -> None:
    if options.ply is not None and not (options.live or options.all_games):
        for game in selection.games:
            if isinstance(game, Game) and options.ply > len(game.moves):
                raise BadInput(f"there is no ply {options.ply} to draw: the game has {len(game.moves)}")


def _play_on(workers: Workers, options: Options, setup: Setup, selection: Selection) -> Iterator[GamePlan]:
    checkpoint = None
    if options.out is not None:
        settings = {"games": selection.identity, "seed": options.seed, "dry_run": options.dry_run}
        checkpoint = Checkpoint(options.out, settings | setup.describe() | {"version": __version__}, options.fresh)
        if len(checkpoint):
            selection.notes.append(f"{len(checkpoint):,} games were taken from the saved runs in {options.out}")
    tasks = ((str(game.index), (setup, game, options.seed, options.dry_run)) for game in selection.games)
    for result in workers.run(run_game, tasks, checkpoint):
        yield msgspec.convert(result, GameResult) if "pieces" in result else msgspec.convert(result, GamePlan)


def _collected(games: Iterator[GamePlan], options: Options, setup: Setup, selection: Selection) -> PlayResult:
    several = selection.count > 1
    results: Spool | list[GamePlan] = Spool() if several else []
    ok, stopped = True, False
    with suppress(KeyboardInterrupt):
        for game in games:
            results.append(game)
            ok, stopped = ok and game.ok, getattr(game, "stopped", False)
            if options.progress and several:
                options.progress(len(results), selection.count)
    stopped = stopped or len(results) < selection.count
    name, scenario = setup.controller.name, setup.scenario.name
    return PlayResult(ok, setup.arm.name, name, scenario, options.seed, results, stopped, selection.notes)
