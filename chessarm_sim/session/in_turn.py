"""Games one after another in this process: for watching, for live players, and on one set of pieces."""

from collections.abc import Callable, Generator
from contextlib import ExitStack, suppress
from copy import copy
from dataclasses import replace
from pathlib import Path

import chess

from chessarm_sim.episode.results import GamePlan
from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import Stopped
from chessarm_sim.game.pgn.reader import Game, Refusal
from chessarm_sim.game.transfers import Position, TraysFull, position_of
from chessarm_sim.physics.world import World
from chessarm_sim.robot.games import play_game
from chessarm_sim.robot.outputs import open_files, open_window
from chessarm_sim.robot.robot import Robot
from chessarm_sim.session.options import PlayOptions
from chessarm_sim.session.selection import Selection
from chessarm_sim.session.single import refused


class _PlyCounter(Watcher):
    def __init__(self, progress: Callable[[int, int | None], object], live: bool, max_plies: int | None) -> None:
        self._progress, self._live, self._total = progress, live, max_plies

    def begin(self, game: Game, world: World) -> None:
        self._total = self._total if self._live else len(game.moves)
        self._progress(0, self._total)

    def moved(self, board: chess.Board, world: World) -> None:
        self._progress(len(board.move_stack), self._total)


def play_in_turn(
    setup: Setup,
    selection: Selection,
    options: PlayOptions,
    paths: dict[str, Path],
    unwritten: list[str],
    log: Watcher | None,
    start: Position | None = None,
) -> Generator[GamePlan, None, None]:
    """Each game's result, ending with one that was stopped. The pieces first stand as `start` says, if it is given.

    The files at `paths` are written by the end. `unwritten` is told why any was not.
    """
    with ExitStack() as stack:
        players = None
        if options.live:
            from chessarm_sim.session.live import LivePlayers  # The engines' protocol is slow to import.

            players = LivePlayers(options, options.seed, stack)
        watchers = open_files(options, paths, setup, options.seed, stack, unwritten)
        watchers += [log] if log else []
        window = open_window(options, setup, players.humans if players else [], stack) if options.gui else None
        if window:
            watchers.append(window)
            if players:
                players.use_window(window)
        if options.progress and selection.count == 1:
            watchers.append(_PlyCounter(options.progress, options.live, options.max_plies))
        robot: Robot | None = None
        robot_stack = stack.enter_context(ExitStack())
        # Between games too, Ctrl-C must leave the block in good order, for the files to be kept.
        with suppress(Stopped, KeyboardInterrupt):
            for game in selection.games:
                if isinstance(game, Refusal):
                    for watcher in watchers:
                        watcher.refused(game)
                    yield refused(game)
                    continue
                if robot and not _trays_suffice(robot, game):
                    note = "a fresh set was laid out, as spares had filled the trays"
                    game = replace(game, notes=(*game.notes, note))
                    robot = None
                if robot is None:
                    robot_stack.close()
                    position = position_of(game.board()) if start is None else start
                    robot = robot_stack.enter_context(Robot.of(setup, position, (options.seed, game.index), watchers))
                if players:
                    result = play_game(robot, players.with_names(game), players.moves)
                else:
                    result = play_game(robot, game)
                yield result
                if result.stopped:
                    return
                if not (options.reset_by_arm and result.ok):
                    robot = None
            if window:
                window.linger()


def _trays_suffice(robot: Robot, game: Game) -> bool:
    arrangement, board = copy(robot.episode.arrangement), game.board()
    arrangement.pieces = dict(arrangement.pieces)
    try:
        arrangement.change_to(position_of(board))
        for move in game.moves:
            board.push(move)
            arrangement.change_to(position_of(board))
    except TraysFull:
        return False
    return True
