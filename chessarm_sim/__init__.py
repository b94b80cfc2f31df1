"""A torque-controlled robot arm that plays chess in PyBullet.

Importing it registers its Gymnasium environments. Its names are imported on first use, so that the command line starts
at once.
"""

import os
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from chessarm_sim.errors import BadInput, ChessArmError, RobotFailure, Unreachable
from chessarm_sim.version import __version__

if TYPE_CHECKING:
    from chessarm_sim.bench.benchmark import benchmark
    from chessarm_sim.bench.scores import Benchmark
    from chessarm_sim.bench.stored import load_results
    from chessarm_sim.bench.verify import verify
    from chessarm_sim.control.gains import Gains, design_gains
    from chessarm_sim.control.protocol import Controller, State, Target
    from chessarm_sim.dynamics.model import Model
    from chessarm_sim.episode.results import GameResult, PlayResult
    from chessarm_sim.episode.scenario import Scenario
    from chessarm_sim.episode.studio import Studio
    from chessarm_sim.game.inference import NoLegalMove
    from chessarm_sim.identification.identify import identify
    from chessarm_sim.motion.trajectories import JointTrajectory, ToolTrajectory
    from chessarm_sim.physics.settings import Physics
    from chessarm_sim.robot.results import MoveResult, Step
    from chessarm_sim.robot.robot import Robot
    from chessarm_sim.session.api import arrange, play
    from chessarm_sim.views.log import Log, load_log
    from chessarm_sim.vision.camera import CameraSensor
    from chessarm_sim.vision.moves import read_move
    from chessarm_sim.vision.protocol import Frame, Prior, Sensor, Sighting
    from chessarm_sim.vision.reading import MoveReading
    from chessarm_sim.vision.webcam import WebcamSensor
    from chessarm_sim.workcell.workcell import PlacedArm as Arm
    from chessarm_sim.workcell.workcell import load_arm

_MODULES = {
    "bench.benchmark": "benchmark",
    "bench.scores": "Benchmark",
    "bench.stored": "load_results",
    "bench.verify": "verify",
    "control.gains": "Gains design_gains",
    "control.protocol": "Controller State Target",
    "dynamics.model": "Model",
    "episode.results": "GameResult PlayResult",
    "episode.scenario": "Scenario",
    "episode.studio": "Studio",
    "game.inference": "NoLegalMove",
    "identification.identify": "identify",
    "motion.trajectories": "JointTrajectory ToolTrajectory",
    "physics.settings": "Physics",
    "robot.results": "MoveResult Step",
    "robot.robot": "Robot",
    "session.api": "arrange play",
    "views.log": "Log load_log",
    "vision.camera": "CameraSensor",
    "vision.moves": "read_move",
    "vision.protocol": "Frame Prior Sensor Sighting",
    "vision.reading": "MoveReading",
    "vision.webcam": "WebcamSensor",
    "workcell.workcell": "load_arm",
}
_HOMES = {name: f"{module}:{name}" for module, names in _MODULES.items() for name in names.split()}
_HOMES["Arm"] = "workcell.workcell:PlacedArm"
_ENVIRONMENTS = {"PickPlace": "pick_place:PickPlaceEnv", "Track": "track:TrackEnv", "Game": "game:GameEnv"}
__all__ = [
    "Arm", "BadInput", "Benchmark", "CameraSensor", "ChessArmError", "Controller", "Frame", "Gains", "GameResult",
    "JointTrajectory", "Log", "Model", "MoveReading", "MoveResult", "NoLegalMove", "Physics", "PlayResult", "Prior",
    "Robot", "RobotFailure", "Scenario", "Sensor", "Sighting", "State", "Step", "Studio", "Target", "ToolTrajectory",
    "Unreachable", "WebcamSensor", "__version__", "arrange", "benchmark", "design_gains", "identify", "load_arm",
    "load_log", "load_results", "play", "read_move", "verify",
]  # fmt: skip


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name, obj=sys.modules[__name__])
        return resolve_name(f"{__name__}.{_HOMES[name]}")


def __dir__() -> list[str]:
    return __all__


def _register_environments() -> None:
    # Gymnasium loads NumPy, so this is the command line's last chance to do without a pool of threads. Its matrices
    # are tiny, and the pool would only slow its start and fight the other jobs for their cores.
    words = sys.orig_argv[1:]
    if {"chessarm", "chessarm.exe", __name__} & {Path(word).name for word in words[:2]}:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        runs_users_class = any(":" in word for word in words)
        if "--help" in words or ("play" in words[:3] and not runs_users_class):
            return  # These cannot need Gymnasium, which is slow to import.
    import gymnasium

    step_limit = gymnasium.envs.registration.WrapperSpec("StepLimit", f"{__name__}.envs.spec:StepLimit", {})
    for task, entry_point in _ENVIRONMENTS.items():
        if (name := f"ChessArm/{task}-v0") not in gymnasium.registry:
            gymnasium.register(name, f"{__name__}.envs.{entry_point}", additional_wrappers=(step_limit,))


_register_environments()
