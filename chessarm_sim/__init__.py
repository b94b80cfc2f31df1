"""A torque-controlled robot arm that plays chess in PyBullet.

Its names are imported on first use, so that the command line starts at once.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from chessarm_sim.errors import BadInput, ChessArmError, RobotFailure, Unreachable
from chessarm_sim.registration import register_environments
from chessarm_sim.version import __version__

if TYPE_CHECKING:
    from chessarm_sim.arms.arm import Arm, load_arm
    from chessarm_sim.bench.benchmark import benchmark
    from chessarm_sim.bench.verify import verify
    from chessarm_sim.control.gains import design_gains
    from chessarm_sim.episode.scenario import Scenario
    from chessarm_sim.physics.settings import Physics
    from chessarm_sim.session.api import arrange, play
    from chessarm_sim.views.log import load_log

_HOMES = {
    "Arm": "arms.arm",
    "load_arm": "arms.arm",
    "benchmark": "bench.benchmark",
    "verify": "bench.verify",
    "design_gains": "control.gains",
    "Scenario": "episode.scenario",
    "Physics": "physics.settings",
    "arrange": "session.api",
    "play": "session.api",
    "load_log": "views.log",
}
__all__ = [
    "Arm", "BadInput", "ChessArmError", "Physics", "RobotFailure", "Scenario", "Unreachable", "__version__",
    "arrange", "benchmark", "design_gains", "load_arm", "load_log", "play", "verify",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name, obj=sys.modules[__name__])
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


register_environments()
