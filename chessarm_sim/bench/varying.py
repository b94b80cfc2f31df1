"""One key of a scenario, run through several values."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import msgspec

from chessarm_sim.episode.scenario import Scenario, scenario_of
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.typography import plain_marks

MAX_VALUES = 200
_KEYS = [key for key in Scenario.__struct_fields__ if key not in ("name", "format")]
Varied = dict[str, bool | int | float]


def variations(vary: str | Mapping[str, Iterable[float]] | None) -> list[Varied]:
    """From "KEY=a,b" or {KEY: [a, b]} to [{KEY: a}, {KEY: b}]. Nothing to vary gives [{}]."""
    if vary is None:
        return [{}]
    given: Any = vary
    if isinstance(vary, str):
        key, _, text = plain_marks(vary).partition("=")
        given = {key: [word for word in text.split(",") if word.strip()]}
    if not isinstance(given, Mapping) or len(given) != 1 or not isinstance(next(iter(given.values())), Iterable):
        raise BadInput("vary takes one key with its values, as in motor_lag=0,0.01,0.02")
    ((key, listed),) = given.items()
    if (key := str(key).strip().lower().replace("-", "_")) not in _KEYS:
        raise unknown_name("scenario key", key, _KEYS)
    values = dict.fromkeys(_value(key, each) for each in listed)
    if not 1 <= len(values) <= MAX_VALUES:
        raise BadInput(f"vary takes 1 to {MAX_VALUES} values, as in {key}=A,B,C; got {len(values)}")
    return [{key: value} for value in values]


def varied(scenario: Scenario, change: Varied) -> Scenario:
    return scenario_of(msgspec.json.decode(msgspec.json.encode(scenario)) | change, "vary") if change else scenario


def label(scenario: str, change: Varied) -> str:
    """Such as "heavy, motor_lag=0.02"."""
    return scenario + "".join(f", {key}={str(value).lower()}" for key, value in change.items())


def _value(key: str, given: object) -> bool | int | float:
    text = str(given).strip().lower()
    if text in ("true", "false"):
        return text == "true"
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise BadInput(f"vary: the values of {key} are numbers in SI units, or true and false; got {given!r}")
