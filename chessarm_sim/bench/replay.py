"""One line that plays a benchmark's run again in the window."""

import inspect
import os
import shlex
import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from chessarm_sim.episode.scenario import Scenario
from chessarm_sim.physics.settings import Physics
from chessarm_sim.robot.options import WorkcellOptions
from chessarm_sim.workcell.boards import board_size
from chessarm_sim.workcell.workcell import PlacedArm


def tuned_line(controller: object, tuned: Mapping[str, float]) -> str:
    """As in "pd@kp=900@kd=60"; or a line of Python, for a class that exists only in the user's program."""
    if name := _name_with_options(controller, tuned):
        return name
    return f"cs.play(controller={_expression('controller', controller)}, options={dict(tuned)!r})"


def replay_line(
    options: WorkcellOptions, controller: object, tuned: Mapping[str, float], scenario: object, seed: int, plies: int
) -> str:
    """A command; or a line of Python, if something in it exists only in the user's program.

    A run's game is the one that two random players make from its seed.
    """
    keywords: dict[str, Any] = {"white": "random", "seed": seed, "max_plies": max(plies, 1)}
    keywords |= {"controller": controller, "scenario": scenario}
    if tuned:
        named = _name_with_options(controller, tuned)
        keywords |= {"controller": named} if named else {"options": dict(tuned)}
    for option in fields(WorkcellOptions):
        if (value := getattr(options, option.name)) != option.default:
            keywords[option.name] = value
    if isinstance(options.arm, PlacedArm) and options.arm.source:
        keywords["arm"] = options.arm.source
    if board := options.board or (options.arm.board if isinstance(options.arm, PlacedArm) else None):
        keywords["board"] = board if isinstance(board, str) else str(board_size(board))
    flags = [_flag(name, value) for name, value in keywords.items()]
    if None not in flags:
        return f"chessarm play {' '.join(map(str, flags))} --gui"
    return f"cs.play({', '.join(f'{name}={_expression(name, value)}' for name, value in keywords.items())}, gui=True)"


def _name_with_options(controller: object, options: Mapping[str, float]) -> str | None:
    name = _importable_name(controller) if inspect.isclass(controller) or inspect.isfunction(controller) else controller
    return name + "".join(f"@{key}={value}" for key, value in options.items()) if isinstance(name, str) else None


def _flag(name: str, value: object) -> str | None:
    if name == "parking":
        return "--no-parking"
    if inspect.isclass(value) or inspect.isfunction(value):
        value = _importable_name(value)
    if not isinstance(value, str | os.PathLike | int | float):
        return None
    return f"--{name.replace('_', '-')} {shlex.quote(str(value))}"


def _importable_name(builder: Any) -> str | None:
    """As FILE.py:CLASS or MODULE:CLASS. A script's class has neither, since loading it would run the script."""
    module = sys.modules.get(builder.__module__)
    file = getattr(module, "__file__", None)
    at_top_level = getattr(module, str(builder.__name__), None) is builder
    if file is None or builder.__module__ == "__main__" or not at_top_level:
        return None
    nearby = Path(file).is_relative_to(Path.cwd())
    path = Path(file).relative_to(Path.cwd()) if nearby else Path(file)
    by_module = "site-packages" in path.parts or (Path(file).with_name("__init__.py").exists() and nearby)
    return f"{builder.__module__ if by_module else path}:{builder.__name__}"


def _expression(name: str, value: object) -> str:
    """What cannot be spelt out, such as an instance, goes by its keyword's name."""
    if isinstance(value, Scenario):
        given = [key for key in value.__struct_fields__ if getattr(value, key) != getattr(Scenario(), key)]
        return f"cs.Scenario({', '.join(f'{key}={getattr(value, key)!r}' for key in given)})"
    if isinstance(value, Physics):
        return f"cs.{value!r}"
    if isinstance(value, str | os.PathLike):
        return repr(os.fspath(value))
    return repr(value) if isinstance(value, int | float) or name == "options" else getattr(value, "__name__", name)
