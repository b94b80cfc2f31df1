"""`play` and `arrange`."""

from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

from chessarm_sim.bench.checkpoint import checkpoint_in, resumes_v0_board
from chessarm_sim.bench.jobs import Workers
from chessarm_sim.episode.results import GamePlan, GameResult, PlayResult
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput, RobotFailure
from chessarm_sim.files.writing import check_written
from chessarm_sim.game.pgn.reader import Game
from chessarm_sim.game.transfers import position_of
from chessarm_sim.keywords import takes
from chessarm_sim.robot.actions import board_of
from chessarm_sim.robot.outputs import checked_paths, open_log
from chessarm_sim.robot.setup import setup_of
from chessarm_sim.session.in_turn import play_in_turn
from chessarm_sim.session.options import ArrangeOptions, PlayOptions
from chessarm_sim.session.selection import Selection, selected
from chessarm_sim.session.single import run_game
from chessarm_sim.session.spool import Spool
from chessarm_sim.signals import uninterrupted


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the `result` so far."""

    def __init__(self, result: PlayResult) -> None:
        super().__init__()
        self.result = result


@takes(PlayOptions)
def play(options: PlayOptions) -> PlayResult:
    """Play a game of a PGN file, typed `moves`, or with neither a built-in classic.

    Each flag of `chessarm play` is a keyword here: `game="all"`, `piece_mass=200`, `parking=False`, `video="game.mp4"`.

    Args:
        controller: A name, "FILE.py:CLASS", a class that is built from `(model, dt)`, or an instance. An instance is
            used itself, so that you can inspect it afterwards; with `game="all"` or on a cluster each game gets a copy.
        white, black: As their flags, or a function from a `chess.Board` to a move, or to None to resign.
        log: A file's name, or True for the `Log` as the result's `log`.
        options: The controller's options, as in `{"kp": 900}`.
        progress: Is called with the number of games or plies done, and their total or None.

    Returns:
        A `PlayResult`. A robot that fails raises nothing: its game's `failure` says what happened.

    Raises:
        BadInput: A file or a setting cannot be used, and nothing has moved. If only an output could not be written,
            the others were, and the error has the `result`.
        KeyboardInterrupt: After Ctrl-C, once the files have been written. It has the `result` so far.
    """
    setup = setup_of(options, copies=options.all_games or options.cluster is not None, v0=resumes_v0_board(options))
    workers = Workers(options.jobs, options.cluster)
    setup.new_controller()  # So that its faults show before anything else starts.
    setup.new_sensor()
    paths, unwritten = checked_paths(options), list[str]()
    recorder = open_log(setup, options.seed) if options.log is True else None
    with selected(options) as selection:
        selection.notes.extend(setup.workcell.notes)
        if setup.sensor and options.dry_run:
            selection.notes.append("a dry run asks no sensor, and its time leaves out the looks")
        if options.ply is not None and not (options.live or options.all_games):
            _check_ply(options.ply, selection)
        alone = selection.count == 1 and options.cluster is None and options.out is None
        if not options.dry_run and (options.in_turn or alone):
            games = play_in_turn(setup, selection, options, paths, unwritten, recorder)
            if options.jobs > 1 and selection.count > 1:
                selection.notes.append("the games were played one at a time: watching and --reset-by-arm need that")
        else:
            games = _play_on_workers(Workers() if alone else workers, options, setup, selection, unwritten)
        result = _collected(games, options, setup, selection)
    result = replace(result, log=recorder.log() if recorder else None)
    check_written(unwritten, result)
    if result.stopped and not options.gui:
        raise Interrupted(result)
    return result


@takes(ArrangeOptions)
def arrange(options: ArrangeOptions) -> GameResult:
    """Have the arm set up one position from another.

    It also takes the keywords of `play` that describe the robot, its world and the watching.

    Args:
        start: How the pieces stand at first, as a FEN or a board. It need not be legal.
        goal: How they are to stand, likewise.

    Returns:
        A `GameResult`, whose `setup_transfers` counts the pieces that were carried.

    Raises:
        BadInput: A position cannot be read or has over 32 pieces, or as for `play`.
    """
    first, last = board_of(options.start), board_of(options.goal)
    selection = Selection([Game(1, {}, f"{last.board_fen()} w - - 0 1", False, ())])
    paths, unwritten = checked_paths(options), list[str]()
    setup = setup_of(options, copies=False)
    recorder = open_log(setup, options.seed) if options.log is True else None
    (result,) = play_in_turn(setup, selection, options, paths, unwritten, recorder, position_of(first))
    check_written(unwritten, result)
    assert isinstance(result, GameResult)
    return replace(result, log=recorder.log() if recorder else None)


def _check_ply(ply: int, selection: Selection) -> None:
    for game in selection.games:
        if isinstance(game, Game) and ply > len(game.moves):
            raise BadInput(f"there is no ply {ply} to draw: the game has {len(game.moves)}")


def _play_on_workers(
    workers: Workers, options: PlayOptions, setup: Setup, selection: Selection, unwritten: list[str]
) -> Generator[GamePlan, None, None]:
    from chessarm_sim.bench.stored import game_of  # It imports all of the benchmark.

    with ExitStack() as stack:
        checkpoint = None
        if options.out is not None:
            settings = {"games": selection.identity, "seed": options.seed, "dry_run": options.dry_run}
            settings |= setup.describe()
            checkpoint = stack.enter_context(checkpoint_in(options, settings, [setup.controller], setup.sensor))
            stack.callback(unwritten.extend, checkpoint.failures)
            if len(checkpoint):
                selection.notes.append(f"{len(checkpoint):,} games were taken from the saved runs in {options.out}")
            selection.notes.extend(checkpoint.notes(selection.count if selection.counted else None))
        tasks = ((selection.key(game), (setup, game, options.seed, options.dry_run)) for game in selection.games)
        yield from map(game_of, stack.enter_context(closing(workers.run(run_game, tasks, checkpoint))))


def _collected(
    games: Generator[GamePlan, None, None], options: PlayOptions, setup: Setup, selection: Selection
) -> PlayResult:
    several = selection.count > 1
    results: Spool | list[GamePlan] = Spool() if several else []
    ok, stopped = True, False

    def result() -> PlayResult:
        names = setup.arm.name, setup.controller.name, setup.scenario.name
        cut_short = stopped or len(results) < selection.count
        return PlayResult(ok, *names, options.seed, results, cut_short, selection.notes, sensor=setup.sensor_name)

    try:
        with suppress(KeyboardInterrupt), closing(games):
            for game in games:
                with uninterrupted():
                    results.append(game)
                    ok, stopped = ok and game.ok, getattr(game, "stopped", False)
                if options.progress and several:
                    options.progress(len(results), selection.count if selection.counted else None)
    except RobotFailure as error:  # The workers were lost.
        ok = False
        error.result = result() if results else None
        raise
    return result()
