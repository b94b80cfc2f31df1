"""Registering the environments with Gymnasium without importing it, which takes longer than all of `--help`."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_ENVIRONMENTS = {
    "ChessArm/PickPlace-v0": "chessarm_sim.envs.pick_place:PickPlaceEnv",
    "ChessArm/Track-v0": "chessarm_sim.envs.track:TrackEnv",
    "ChessArm/Game-v0": "chessarm_sim.envs.game:GameEnv",
}


def register_environments() -> None:
    """Now if Gymnasium is loaded, and else as soon as it is."""
    if "gymnasium" in sys.modules:
        _register(sys.modules["gymnasium"])
    else:
        sys.meta_path.insert(0, _AfterGymnasium())


def _register(gymnasium: ModuleType) -> None:
    for name, entry_point in _ENVIRONMENTS.items():
        if name not in gymnasium.registry:
            gymnasium.register(name, entry_point)


class _AfterGymnasium:
    """An import hook that lets the usual finders load Gymnasium, and then removes itself."""

    def __init__(self) -> None:
        self._searching = False

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name != "gymnasium" or self._searching:
            return None
        self._searching = True
        try:
            spec = find_spec(name)
        finally:
            self._searching = False
        if spec is not None:
            loader: Any = spec.loader
            load = loader.exec_module

            def load_and_register(module: ModuleType) -> None:
                del loader.exec_module
                load(module)
                sys.meta_path.remove(self)
                _register(module)

            loader.exec_module = load_and_register
        return spec
