"""What keeps an environment's `spec` true, and fit to be stored as JSON and made again."""

from collections.abc import Mapping
from dataclasses import fields
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import gymnasium
import msgspec
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import RecordConstructorArgs

from chessarm_sim.arms.fitted_model import FittedModel
from chessarm_sim.episode.scenario import Scenario, load_scenario
from chessarm_sim.errors import check_name
from chessarm_sim.files.toml import convert_table
from chessarm_sim.physics.settings import Physics
from chessarm_sim.workcell.compatibility import fit_for
from chessarm_sim.workcell.workcell import PlacedArm, Workcell, load_workcell, workcell_from


class StepLimit(gymnasium.Wrapper, RecordConstructorArgs):
    """Joins `make`'s `max_episode_steps`, which an environment is never told, with the environment's own limit.

    That depends on its settings, so it cannot be registered. Stored specs name this class: it must not move.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        inner: Any = env.unwrapped
        asked = env.spec.max_episode_steps if env.spec else None
        if asked:
            inner._allow_steps(asked)
        self._max_episode_steps: int = min(inner._max_episode_steps, asked or inner._max_episode_steps)

    def __getattr__(self, name: str) -> Any:
        """LeRobot looks for these on the outermost wrapper."""
        if name in ("task", "task_description"):
            return getattr(self.unwrapped, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        if spec := super().spec:
            spec.max_episode_steps = self._max_episode_steps
        return spec


def plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A controller is left as it is: its factory may be a dataclass, which its fields alone would not make again."""
    return {name: value if name == "controller" else _plain(value) for name, value in settings.items()}


def _plain(value: Any) -> Any:
    """As JSON would give it back. What has no such form is left as it is."""
    try:
        return msgspec.json.decode(msgspec.json.encode(value, enc_hook=_encodable))
    except TypeError:
        return value


def workcell_of(arm: Any, board: Any, pieces: Any) -> Workcell:
    """With no `board`, a URDF keeps the one that the `-v0` ids have always had, so that trained policies still fit."""
    if isinstance(arm, Mapping):
        return workcell_from(_plain(dict(arm)), "arm", pieces, Path(), board)
    return load_workcell(arm, pieces, board=board, v0=True)


def scenario_of(scenario: Any) -> Scenario:
    if isinstance(scenario, Mapping):
        scenario = convert_table(_plain(dict(scenario)), Scenario, "scenario")
    return load_scenario(scenario)


def fit_of(model: Any, workcell: Workcell) -> FittedModel | None:
    if isinstance(model, Mapping):
        model = _plain(dict(model.get("model", model)))
    return fit_for(workcell, model)


def physics_of(physics: Physics | Mapping[str, Any] | None) -> Physics:
    if physics is None or isinstance(physics, Physics):
        return physics or Physics()
    for name in physics:
        check_name("setting of physics:", name, [field.name for field in fields(Physics)])
    return Physics(**physics)


def _encodable(value: Any) -> Any:
    if isinstance(value, PlacedArm):
        return value.workcell.file
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PathLike):
        return fspath(value)
    raise TypeError
