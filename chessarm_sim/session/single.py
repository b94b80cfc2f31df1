"""One game from a fresh set of pieces: played, only planned, or refused."""

from dataclasses import replace
from typing import Any

import numpy as np

from chessarm_sim.episode.results import Failure, GamePlan
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import Unreachable
from chessarm_sim.game.pgn.reader import Game, Refusal
from chessarm_sim.game.transfers import Arrangement, Transfer, position_of
from chessarm_sim.motion.planner import Planner
from chessarm_sim.robot.games import play_game
from chessarm_sim.robot.robot import Robot
from chessarm_sim.workcell.proximity import obstacles_at


def run_game(setup: Setup, game: Game | Refusal, seed: int, dry_run: bool) -> dict[str, Any]:
    """The result as plain values, ready to be sent or saved."""
    if isinstance(game, Refusal):
        return refused(game).to_dict()
    if dry_run:
        return plan_game(setup, game).to_dict()
    with Robot.of(setup, position_of(game.board()), (seed, game.index)) as robot:
        result = play_game(robot, game)
    if result.stopped:  # Half a game must not be saved as a finished run.
        raise KeyboardInterrupt
    return result.to_dict()


def refused(game: Refusal) -> GamePlan:
    return GamePlan(game.index, False, 0, 0, [], "", Failure(0, None, game.message), 0.0, True, [])


def plan_game(setup: Setup, game: Game) -> GamePlan:
    """Plan and check every motion, with each piece exactly on its place. No physics runs."""
    board, planner = game.board(), setup.new_planner()
    standing = position_of(board)
    arrangement = Arrangement(setup.layout, standing, tidy=not setup.motion.parameters.blended)
    transfers, steps, failure = 0, 0, None
    for move in game.moves:
        board.push(move)
        try:
            for transfer in arrangement.change_to(position_of(board)):
                for leg in _legs(setup, standing, transfer):
                    steps += _plan_transfer(setup, planner, standing, leg)
                    transfers += 1
        except Unreachable as error:
            failure = Failure(len(board.move_stack), None, str(error))
            board.pop()
            break
    moves, seconds = [move.uci() for move in board.move_stack], steps * setup.physics.dt
    ok, notes = failure is None, list(game.notes)
    return GamePlan(game.index, ok, len(moves), transfers, moves, board.board_fen(), failure, seconds, False, notes)


def _legs(setup: Setup, standing: dict[int, str], transfer: Transfer) -> list[Transfer]:
    """It takes two where no one tilt of the tool serves both ends."""
    stopover = setup.workcell.tilt_table.stopover(transfer.source, transfer.target, standing)
    if stopover is None:
        return [transfer]
    return [replace(transfer, target=stopover), Transfer(transfer.symbol, stopover, transfer.target)]


def _plan_transfer(setup: Setup, planner: Planner, standing: dict[int, str], transfer: Transfer) -> int:
    """How many steps it takes. `standing` is brought up to date."""
    workcell, places = setup.workcell, setup.layout.places
    standing.pop(transfer.source, None)
    pieces = standing | {transfer.source: transfer.symbol}
    shapes = [workcell.shapes[symbol] for symbol in pieces.values()]
    obstacles = obstacles_at(shapes, places[list(pieces)], setup.layout.height)
    standing[transfer.target] = transfer.symbol
    seen = np.append(places[transfer.source, :2], setup.layout.heading_of(transfer.symbol))
    pick = planner.pick(shapes[-1], seen, obstacles, places[transfer.target])
    place = planner.place(shapes[-1], planner.pose.grip, places[transfer.target], obstacles[:-1])
    return len(pick) + len(place)
