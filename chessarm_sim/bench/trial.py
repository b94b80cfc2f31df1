"""One run of the benchmark: one controller, in one scenario, over one seed's transfers."""

import random
from dataclasses import dataclass, field, fields, replace
from typing import Any

import chess
import msgspec

from chessarm_sim.episode.metrics import StepMetrics
from chessarm_sim.episode.results import Failure, VisionScore
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import RobotFailure
from chessarm_sim.game.pgn.reader import Game
from chessarm_sim.game.players import RandomPlayer
from chessarm_sim.game.transfers import Arrangement, position_of
from chessarm_sim.robot.games import play_game
from chessarm_sim.robot.robot import Robot
from chessarm_sim.workcell.layout import Layout

_NOT_SUMMED = ("seed", "failure", "gains", "fault", "settings")


@dataclass(kw_only=True)
class Trial(StepMetrics):
    """In SI units, and a line of a sweep's `runs.jsonl`. A run that failed is measured as far as it went."""

    seed: int
    planned: int
    good: int = 0
    failure: str | None = None
    placements: list[float] = field(default_factory=list)
    weighings: list[tuple[float, float]] = field(default_factory=list)
    """The true and the estimated mass of each piece, from a controller that weighs."""
    controller_seconds: float = 0.0
    vision: VisionScore = field(default_factory=VisionScore)
    gains: str | None = None
    """A built-in law's, where they were chosen for the drives and sensors."""
    fault: Failure | None = None
    """The first transfer that was not good."""
    settings: dict[str, Any] | None = None
    """Every option of the controller. Releases before 0.3.0 did not keep them."""

    def __add__(self, other: "Trial") -> "Trial":
        """Both runs as one, with the seed and failure of the first that failed."""
        first = other if other.failure and not self.failure else self
        summed = (each.name for each in fields(self) if each.name not in _NOT_SUMMED)
        return replace(first, **{name: getattr(self, name) + getattr(other, name) for name in summed})


def seeded_game(layout: Layout, seed: int, transfers: int) -> tuple[Game, int]:
    """Random legal moves that take at least this many transfers, unless there is mate first, and how many they take."""
    board, player = chess.Board(), RandomPlayer(random.Random(seed))
    arrangement, count = Arrangement(layout, position_of(board)), 0
    while count < transfers and (move := player.choose(board)):
        board.push(move)
        count += len(arrangement.change_to(position_of(board)))
    return Game(1, {}, chess.STARTING_FEN, False, tuple(board.move_stack)), count


def run_trial(setup: Setup, seed: int, transfers: int) -> object:
    """A `Trial` as plain values, ready to be sent or saved."""
    game, planned = seeded_game(setup.layout, seed, transfers)
    settings = setup.controller_settings
    try:
        robot = Robot.of(setup, position_of(game.board()), (seed, game.index))
    except RobotFailure as error:
        return msgspec.to_builtins(Trial(seed=seed, planned=planned, failure=str(error), settings=settings))
    with robot:
        result = play_game(robot, game)
    episode, metrics = robot.episode, robot.episode.metrics
    if result.stopped:
        raise KeyboardInterrupt
    usual_gains = setup.controller.gains(setup.arm.model)
    trial = Trial(
        seed=seed,
        gains=None if setup.gains == usual_gains else str(setup.gains),
        fault=result.first_fault,
        settings=settings,
        planned=planned + metrics.stopovers,
        good=result.good_transfers,
        failure=str(result.failure) if result.failure else None,
        placements=[outcome.placement for outcome in metrics.transfers],
        weighings=[(outcome.mass, outcome.weighed) for outcome in metrics.transfers if outcome.weighed is not None],
        controller_seconds=episode.loop.controller_seconds,
        vision=episode.perception.score if episode.perception else VisionScore(),
        **{each.name: getattr(metrics, each.name) for each in fields(StepMetrics)},
    )
    return msgspec.to_builtins(trial)
