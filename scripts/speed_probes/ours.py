"""Our own side of the speed benchmark. A factor is simulated seconds per wall second."""

import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter
from typing import Any
from unittest.mock import patch

import gymnasium

import chessarm_sim as cs
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.game import play_game
from chessarm_sim.episode.loop import Loop
from chessarm_sim.episode.tally import Tally
from chessarm_sim.game.pgn.reader import CLASSIC, read_game
from chessarm_sim.game.transfers import position_of
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.physics.robot import Robot
from chessarm_sim.physics.settings import Plant
from chessarm_sim.physics.world import World
from chessarm_sim.session.options import RobotOptions
from chessarm_sim.session.robot import setup_of


def game(**options: Any) -> float:
    (result,) = cs.play(**options).games
    return result.sim_s / result.wall_s


def _episode(env: Any, expert: bool) -> int:
    steps, over = 0, False
    while not over:
        over = any(env.step(env.unwrapped.expert_action() if expert else env.action_space.sample())[2:4])
        steps += 1
    return steps


def environment(control: str, expert: bool, seconds: float, parking: bool = True) -> float:
    """Resets are included, as they are for the peers."""
    env: Any = gymnasium.make("ChessArm/PickPlace-v0", control=control, physics=cs.Physics(parking=parking))
    env.reset(seed=0)
    env.action_space.seed(0)
    steps, started = 0, perf_counter()
    while (elapsed := perf_counter() - started) < seconds:
        steps += _episode(env, expert)
        env.reset()
    env.close()
    return steps * env.unwrapped.dt / elapsed


def reset_share(control: str) -> float:
    env, resetting, playing = gymnasium.make("ChessArm/PickPlace-v0", control=control), 0.0, 0.0
    for seed in range(40):
        started = perf_counter()
        env.reset(seed=seed)
        ready = perf_counter()
        _episode(env, expert=True)
        resetting, playing = resetting + ready - started, playing + perf_counter() - ready
    env.close()
    return resetting / playing


def arm_alone() -> float:
    """PyBullet stepping the arm under a constant torque, with nothing else and nothing read back."""
    arm, steps = cs.load_arm(), 20_000
    q = arm.ik(arm.file.rest)
    world, torque = World(arm.workcell, q, cs.Physics(), Plant(), furniture=False), arm.model.gravity(q)
    started = perf_counter()
    for _ in range(steps):
        world.robot.drive(torque)
        pybullet.stepSimulation(world.client)
    return steps * world.dt / (perf_counter() - started)


def shuffle_knights(plies: int) -> tuple[float, float]:
    """The wall seconds and the peak megabytes of a game of this length, in a process of its own."""
    script = f"""
import chessarm_sim as cs
cs.play(moves="e4")
(game,) = cs.play(moves="Nf3 Nf6 Ng1 Ng8 " * {plies // 4}).games
print(game.wall_s, *(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
    seconds, kilobytes = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    return float(seconds), int(kilobytes) / 1024


def shares(pace: str) -> dict[str, float]:
    """Where a game's wall time goes. The timers' own cost falls in the last part."""
    seconds: dict[str, float] = defaultdict(float)

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            started = perf_counter()
            result = function(*arguments)
            seconds[part] += perf_counter() - started
            return result

        return wrapper

    classic = read_game(CLASSIC, 1)[0]
    with ExitStack() as stack:
        episode = stack.enter_context(Episode(setup_of(RobotOptions(pace=pace)), position_of(classic.board()), (0, 1)))
        for part, owner, name in (
            ("PyBullet's step", pybullet, "stepSimulation"),
            ("sending torques, reading joints", Robot, "drive"),
            ("sending torques, reading joints", Robot, "read"),
            ("controller and model", Loop, "ask"),
            ("measures", Tally, "add"),
        ):
            stack.enter_context(patch.object(owner, name, timed(part, getattr(owner, name))))
        total = play_game(episode, classic).wall_s
    seconds["planning"] = episode.planning_seconds
    seconds["waking, sensors, recording, the loop"] = total - sum(seconds.values())
    return {part: spent / total for part, spent in sorted(seconds.items(), key=lambda item: -item[1])}
