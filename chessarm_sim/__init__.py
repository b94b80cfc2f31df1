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
    from chessarm_sim.bench.stored import load_results
    from chessarm_sim.bench.verify import verify
    from chessarm_sim.control.gains import design_gains
    from chessarm_sim.episode.scenario import Scenario
    from chessarm_sim.episode.studio import Studio
    from chessarm_sim.game.inference import NoLegalMove
    from chessarm_sim.identification.identify import identify
    from chessarm_sim.physics.settings import Physics
    from chessarm_sim.session.api import arrange, play
    from chessarm_sim.views.log import load_log
    from chessarm_sim.vision.matching import CameraSensor
    from chessarm_sim.vision.moves import read_move
    from chessarm_sim.vision.protocol import Frame, Sighting
    from chessarm_sim.workcell.workcell import PlacedArm as Arm
    from chessarm_sim.workcell.workcell import load_arm

_HOMES = {
    "Arm": "workcell.workcell:PlacedArm",
    "load_arm": "workcell.workcell:load_arm",
    "benchmark": "bench.benchmark:benchmark",
    "verify": "bench.verify:verify",
    "identify": "identification.identify:identify",
    "design_gains": "control.gains:design_gains",
    "Scenario": "episode.scenario:Scenario",
    "Physics": "physics.settings:Physics",
    "arrange": "session.api:arrange",
    "play": "session.api:play",
    "load_results": "bench.stored:load_results",
    "load_log": "views.log:load_log",
    "CameraSensor": "vision.matching:CameraSensor",
    "Frame": "vision.protocol:Frame",
    "Sighting": "vision.protocol:Sighting",
    "Studio": "episode.studio:Studio",
    "read_move": "vision.moves:read_move",
    "NoLegalMove": "game.inference:NoLegalMove",
}
_ENVIRONMENTS = {"PickPlace": "pick_place:PickPlaceEnv", "Track": "track:TrackEnv", "Game": "game:GameEnv"}
__all__ = [
    "Arm", "BadInput", "CameraSensor", "ChessArmError", "Frame", "NoLegalMove", "Physics", "RobotFailure", "Scenario",
    "Sighting", "Studio", "Unreachable", "__version__",
    "arrange", "benchmark", "design_gains", "identify", "load_arm", "load_log", "load_results", "play", "read_move",
    "verify",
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
    if {"chessarm", __name__} & {Path(word).stem for word in sys.orig_argv[1:3]}:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if "--help" in sys.orig_argv:  # Which would take twice as long with Gymnasium.
            return
    import gymnasium

    step_limit = gymnasium.envs.registration.WrapperSpec("StepLimit", f"{__name__}.envs.spec:StepLimit", {})
    for task, entry_point in _ENVIRONMENTS.items():
        if (name := f"ChessArm/{task}-v0") not in gymnasium.registry:
            gymnasium.register(name, f"{__name__}.envs.{entry_point}", additional_wrappers=(step_limit,))


_register_environments()
