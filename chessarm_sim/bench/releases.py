"""Whether a saved sweep was asked for as this one is, though its release had other defaults and fewer settings."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Any

import msgspec

from chessarm_sim.episode.scenario import SCENARIOS, Scenario
from chessarm_sim.files.toml import read_toml
from chessarm_sim.motion.settings import MotionSettings
from chessarm_sim.physics.settings import Physics
from chessarm_sim.workcell.catalogue import SERVOS, builtin_arms
from chessarm_sim.workcell.description import WorkcellFile

_ABSENT = object()


@dataclass(frozen=True)
class _ReleaseDefaults:
    """What a release uses unless it is told otherwise."""

    built_in: Collection[str]
    """The digests of its arms and scenarios."""
    style: dict[str, Any]
    physics: dict[str, Any]
    scenario: dict[str, Any]


# Later releases write their defaults into the sweep's file.
_DEFAULTS_0_1_0 = _ReleaseDefaults(
    (
        *("8cb464f4", "2c444bbd", "f7c6c925", "c8329c01"),
        *("780ebc50", "1acb7db6", "66b9fe4c", "5f3e2128", "8e307b05"),
        *("cba90bcb", "3c5ebe50", "20af7ca6", "ff8eacf5", "9c728ea2"),
    ),
    {"pace": "normal", "profile": None, "reference": "ik"},
    {"rate": 250.0, "iterations": 20, "residual": 1e-7, "parking": True},
    {},
)
_SO101_0_2_0 = "a3030454"
"""The digest of the drives and the joints that 0.2.0 gave `so101`."""


def defaults_of(settings: dict[str, Any], release: _ReleaseDefaults | None = None) -> dict[str, Any]:
    """In the shape of `settings`, the values that are a release's choice and not the user's."""
    release = release or _own_defaults()
    rules = {
        "arm": lambda arm: arm if _digest(arm) in release.built_in else {},
        "scenario": lambda scenario: scenario if _digest(scenario) in release.built_in else release.scenario,
        "controller": lambda controller: controller if controller["code"] is None else {},
    }
    defaults = {"style": release.style, "physics": release.physics}
    defaults |= {name: {} for name in ("pieces", "model", "sensor", "tuning") if name in settings}
    for kind, rule in rules.items():
        if kind in settings:
            defaults[kind] = rule(settings[kind])
        if f"{kind}s" in settings:
            defaults[f"{kind}s"] = {name: rule(each) for name, each in settings[f"{kind}s"].items()}
    return defaults


def changed_settings(saved: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """The names of the settings in which the headers of two sweeps differ."""
    old, new = saved["settings"], wanted["settings"]
    names = [name for name in new | old if name != "version" and old.get(name) != new.get(name)]
    if "defaults" in saved and old["version"] == new["version"]:
        return names
    try:
        old = _with_present_servos(old, new)
        parts = old, saved.get("defaults") or defaults_of(old, _DEFAULTS_0_1_0), new, wanted["defaults"]
    except (AttributeError, KeyError, TypeError):  # No release wrote this.
        return names
    return [name for name in names if _differs(*(_part(each, name) for each in parts))]


def _with_present_servos(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """A named arm's servos are a release's choice, like a built-in arm's sizes."""
    before, now = old.get("arm", {}), new.get("arm", {})
    if _digest([before.get("drives"), before.get("joints")]) == _SO101_0_2_0:
        for servo in SERVOS.values():
            tables = [(now["drives"] or {}, servo["drives"]), *((joint, servo["joints"]) for joint in now["joints"])]
            if all(table.items() >= ours.items() for table, ours in tables):
                return old | {"arm": before | {"drives": now["drives"], "joints": now["joints"]}}
    return old


def _differs(old: Any, old_default: Any, new: Any, new_default: Any) -> bool:
    parts = old, old_default, new, new_default
    if old is _ABSENT:  # A setting that is newer than the file.
        return new_default is not _ABSENT and new != new_default
    if isinstance(old, dict) and isinstance(new, dict):
        if old.get("name") != new.get("name"):
            return True
        if old == old_default and new == new_default and "name" in old:
            return False
        return any(_differs(*(_part(each, key) for each in parts)) for key in old | new if key != "format")
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and old != old_default:
        return any(_differs(one, _ABSENT, other, _ABSENT) for one, other in zip(old, new, strict=True))
    if new is _ABSENT:  # A controller or scenario that was left out, or else a setting that is no more.
        return isinstance(old, dict) or old != old_default
    return old != new and (old != old_default or new != new_default)


def _part(whole: Any, key: str) -> Any:
    return whole.get(key, _ABSENT) if isinstance(whole, dict) else _ABSENT


@cache
def _own_defaults() -> _ReleaseDefaults:
    arms = [read_toml(path, WorkcellFile) for path in builtin_arms().values()]
    built_in, *others = json.loads(
        msgspec.json.encode([[*arms, *SCENARIOS.values()], MotionSettings(), Physics(), Scenario()])
    )
    return _ReleaseDefaults([_digest(each) for each in built_in], *others)


def _digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:8]
