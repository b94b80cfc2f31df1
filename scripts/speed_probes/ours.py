"""Our own side of the speed benchmark."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter, process_time
from typing import Any
from unittest.mock import patch

import gymnasium

import chessarm_sim as cs
from chessarm_sim.episode.loop import Loop
from chessarm_sim.episode.metrics import EpisodeMetrics
from chessarm_sim.game.pgn.reader import CLASSIC, GameFile
from chessarm_sim.game.transfers import position_of
from chessarm_sim.motion.planner import Planner
from chessarm_sim.physics.arm import SimulatedArm
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.robot.games import play_game
from chessarm_sim.robot.options import RobotOptions
from chessarm_sim.robot.robot import Robot
from chessarm_sim.robot.setup import setup_of
from speed_probes.turns import PICTURE_SIDE, Probe, Tick


def game(tick: Tick, **options: Any) -> float:
    """All of `play` is timed: reading the game, and building its world too."""
    (result,) = cs.play(progress=tick, **options).games
    assert result.ok
    return result.sim_s


def _episode(env: Any, expert: bool, tick: Tick | None = None) -> int:
    steps, over = 0, False
    while not over:
        over = any(env.step(env.unwrapped.expert_action() if expert else env.action_space.sample())[2:4])
        steps += 1
        if tick:
            tick()
    return steps


def _warmed_up(expert: bool, **settings: Any) -> Any:
    """After one episode, which compiles and caches."""
    env = gymnasium.make("ChessArm/PickPlace-v0", **settings)
    env.reset(seed=0)
    env.action_space.seed(0)
    _episode(env, expert)
    return env


def environment(control: str, expert: bool, seconds: float = 60.0) -> Probe:
    """Whole episodes, for at least that many simulated seconds. Resets are included, as they are for the peers."""
    env = _warmed_up(expert, control=control)

    def probe(tick: Tick) -> float:
        simulated = 0.0
        while simulated < seconds:
            env.reset()
            simulated += _episode(env, expert) * env.unwrapped.dt
            tick()
        return simulated

    return probe


def with_camera(arm: str, camera: str, expert: bool, least_steps: int = 100) -> Probe:
    """Whole episodes of `PickPlace` under `joint`, with their resets."""
    env = _warmed_up(expert, arm=arm, control="joint", cameras=[camera], image_size=PICTURE_SIDE)

    def probe(tick: Tick) -> float:
        steps = 0
        while steps < least_steps:
            env.reset()
            steps += _episode(env, expert, tick)
        return steps

    return probe


def resets(**settings: Any) -> tuple[float, float]:
    """A reset's seconds of CPU, and their share of an expert's episode."""
    env, resetting, playing = _warmed_up(True, **settings), 0.0, 0.0
    for seed in range(episodes := 10 if "cameras" in settings else 40):
        started = process_time()
        env.reset(seed=seed)
        ready = process_time()
        _episode(env, expert=True)
        resetting, playing = resetting + ready - started, playing + process_time() - ready
    env.close()
    return resetting / episodes, resetting / playing


def shares(**options: Any) -> dict[str, float]:
    """Where a game's wall time goes, once its arm is loaded. The timers' own cost falls in the last part."""
    seconds: dict[str, float] = defaultdict(float)

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            started = perf_counter()
            result = function(*arguments)
            seconds[part] += perf_counter() - started
            return result

        return wrapper

    classic = GameFile(CLASSIC).game(1)
    with ExitStack() as stack:
        robot = stack.enter_context(Robot.of(setup_of(RobotOptions(**options)), position_of(classic.board()), (0, 1)))
        for part, owner, name in (
            ("PyBullet's step", pybullet, "stepSimulation"),
            ("sending torques, reading joints", SimulatedArm, "drive"),
            ("sending torques, reading joints", SimulatedArm, "read"),
            ("controller and model", Loop, "ask"),
            ("planning", Planner, "pick"),
            ("planning", Planner, "place"),
            ("measures", EpisodeMetrics, "add"),
        ):
            stack.enter_context(patch.object(owner, name, timed(part, getattr(owner, name))))
        total = play_game(robot, classic).wall_s
    seconds["waking, sensors, recording, the loop"] = total - sum(seconds.values())
    return {part: spent / total for part, spent in sorted(seconds.items(), key=lambda item: -item[1])}
