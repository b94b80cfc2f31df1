"""From a sensor's name, file or class to something that builds it; and asking one without trusting its answer."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from inspect import signature
from itertools import islice
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np

from chessarm_sim.errors import RobotFailure
from chessarm_sim.game.transfers import Position
from chessarm_sim.plugins.fingerprint import as_before_running
from chessarm_sim.plugins.loading import Interface, Isolated, Plugin, load_plugin
from chessarm_sim.plugins.user_code import Builder
from chessarm_sim.vision.protocol import Frame, Prior, Sensor, Sighting

IDEAL, CAMERA, WEBCAM = "ideal", "camera", "webcam"
_BUILT_IN = {CAMERA: "chessarm_sim.vision.camera:CameraSensor", WEBCAM: "chessarm_sim.vision.webcam:WebcamSensor"}
"""They are imported when they are first built, since SciPy's parts are slow to import."""
MOST_SIGHTINGS = 256
_FURTHEST = 100.0
"""The greatest coordinate (m) or heading (rad) that is taken for an answer."""
_INTERFACE = Interface("sensor", built_from="prior", method="locate", parameters="frames")
_SYMBOLS = tuple("PNBRQKpnbrqk")


@dataclass(frozen=True, eq=False)
class SensorFactory:
    """Builds a fresh sensor for each episode. It can be pickled, a user's code included."""

    name: str
    _plugin: Plugin | None
    """None for a built-in one."""

    @property
    def gets_depth(self) -> bool:
        return self._plugin is not None or self.name != WEBCAM

    def __call__(self, prior: Prior) -> Sensor:
        if self._plugin is None:
            return cast(Sensor, resolve_name(_BUILT_IN[self.name])(prior))
        builder = self._plugin.code.load()
        with self._plugin.code.running(), _as_failure("building the sensor"):
            sensor = builder(prior)
        self._plugin.check(sensor)
        return Isolated(sensor, self._plugin)

    def fingerprinted(self) -> AbstractContextManager[str | None]:
        """Around a sweep: a digest of a user's code and its imports. None if built in."""
        return as_before_running(self._plugin.code.fingerprint) if self._plugin else nullcontext()


def load_sensor(spec: str | Builder | Sensor, copies: bool = True) -> SensorFactory | None:
    """`spec` is "ideal", for None; "camera" or "webcam"; "FILE.py:CLASS" or "MODULE:CLASS"; a class; or an instance."""
    name = spec.strip().lower() if isinstance(spec, str) else None
    if name == IDEAL:
        return None
    if name == WEBCAM:
        import_module("chessarm_sim.vision.opencv")  # It says which extra is missing.
    if name in _BUILT_IN:
        return SensorFactory(name, None)
    plugin = load_plugin(spec, _INTERFACE, [IDEAL, *_BUILT_IN], copies)
    return SensorFactory(plugin.name, plugin)


def sightings_of(sensor: Sensor, frames: Mapping[str, Frame], expected: Position | None = None) -> list[Sighting]:
    """Its answer in plain values, with x and y alone as positions; or a `RobotFailure` that says what is wrong.

    Only a sensor that asks for the `expected` position is given it.
    """
    record = {"expected": dict(expected)} if expected is not None and _asks_for_the_record(sensor) else {}
    with _as_failure("the sensor"):
        answer = sensor.locate(frames, **record)
        listed = list(islice(answer, MOST_SIGHTINGS + 1)) if isinstance(answer, Iterable) else None
    if listed is None:
        raise RobotFailure(f"the sensor returned {_kind(answer)}, not a list of sightings")
    if len(listed) > MOST_SIGHTINGS:
        raise RobotFailure(f"the sensor returned more than {MOST_SIGHTINGS} sightings")
    return list(map(_checked, listed))


def _asks_for_the_record(sensor: Sensor) -> bool:
    instance: Any = sensor.instance if isinstance(sensor, Isolated) else sensor
    try:
        return "expected" in signature(instance.locate).parameters
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return False


def _checked(seen: object) -> Sighting:
    if not isinstance(seen, Sighting):
        raise RobotFailure(f"the sensor returned {_kind(seen)} in place of a Sighting")
    if not isinstance(seen.symbol, str) or seen.symbol not in _SYMBOLS:
        raise RobotFailure(f"the sensor returned the symbol {seen.symbol!r:.40}, not one of {''.join(_SYMBOLS)}")
    if not isinstance(seen.toppled, bool | np.bool_):
        raise RobotFailure(f"the sensor returned {_kind(seen.toppled)} for `toppled`, not True or False")
    position = _numbers(seen.position, [(2,), (3,)], "position", "x, y and optionally z in metres")
    heading = None if seen.heading is None else float(_numbers(seen.heading, [()], "heading", "an angle in radians"))
    return Sighting(str(seen.symbol), position[:2], heading, bool(seen.toppled))


def _numbers(value: Any, shapes: list[tuple[int, ...]], name: str, wanted: str) -> np.ndarray:
    try:
        numbers = np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.empty(0)
    if numbers.shape not in shapes or not (np.abs(numbers) < _FURTHEST).all():
        raise RobotFailure(f"the sensor returned the {name} {' '.join(repr(value).split()):.60}, not {wanted}")
    return numbers


def _kind(value: object) -> str:
    return "None" if value is None else f"a {type(value).__name__}"


@contextmanager
def _as_failure(who: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise RobotFailure(f"{who} raised {type(error).__name__}: {error}") from error
