"""From a controller's name, file or class, and its options, to something that builds it."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any

from chessarm_sim.arms.sensing import PERFECT, Sensing
from chessarm_sim.control import LAWS
from chessarm_sim.control.gains import FILTERED_BANDWIDTH, FILTERED_GAINS, SERVO_GAINS, Gains, design_gains
from chessarm_sim.control.margins import LinearLoop
from chessarm_sim.control.options import (
    built_in_arguments,
    checked_range,
    declared,
    default_arguments,
    plain,
    take_pipeline_options,
    user_arguments,
    wanted_response,
    with_defaults,
    with_gains_spelled_out,
)
from chessarm_sim.control.pipeline import PipelineSettings
from chessarm_sim.control.protocol import Controller, Traits
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array
from chessarm_sim.plugins.fingerprint import Fingerprint, as_before_running
from chessarm_sim.plugins.loading import GivenInstance, Interface, Isolated, Plugin, load_plugin
from chessarm_sim.plugins.user_code import Builder, ObjectCode

CONTROLLERS: dict[str, Builder] = {name: resolve_name(f"chessarm_sim.control.{home}") for name, home in LAWS.items()}
_INTERFACE = Interface("controller", built_from="model, dt", method="torque", parameters="state, target")
_LAST_OPTION = re.compile(r"@([\w-]+)=([^@]*)$")


@dataclass(frozen=True, eq=False)
class ControllerFactory:
    """Builds a fresh controller for each episode. It can be pickled, a user's code included."""

    name: str
    """With its options."""
    _plugin: Plugin
    _arguments: Mapping[str, Any]
    _pipeline: PipelineSettings
    _built_in: bool = False
    traits: Traits = field(default_factory=Traits)
    _response: Mapping[str, float] = field(default_factory=dict)
    """The step response that its gains are to be designed for, if one was asked for."""
    _gains_given: bool = False
    """If not, they follow the hardware."""
    given: Mapping[str, Any] = field(default_factory=dict)
    """The options that the user gave."""

    def __call__(self, model: Model, dt: float, sensing: Sensing = PERFECT) -> Controller:
        builder = self._plugin.code.load()
        arguments = self._arguments_on(model, sensing)
        with self.running():
            controller = builder(model, dt, **arguments)
        self._plugin.check(controller)
        if self._plugin.code.imports_late:  # In an environment, other code runs between its steps.
            controller = Isolated(controller, self._plugin)
        pipeline = self._pipeline.resolve(model, sensing)
        return pipeline.around(controller, model, dt, sensing) if pipeline.is_needed(model) else controller

    def gains(self, model: Model, sensing: Sensing = PERFECT) -> Gains | None:
        """A built-in law's feedback gains, with the lag and the delay that the data sheets leave in their loop."""
        if not self._built_in:
            return None
        pipeline = self._pipeline.resolve(model, sensing)
        gains = self._arguments["gains"]
        if pipeline.estimator != "none" and not self._gains_given:
            gains = replace(SERVO_GAINS if model.drives.servo_stiffness.any() else FILTERED_GAINS, ki=gains.ki)
        lag, delay = pipeline.lag_and_delay(model, sensing)
        if self._response and lag + delay:
            return replace(design_gains(**self._response, lag=lag, delay=delay), ki=gains.ki)
        return replace(gains, lag=lag, delay=delay)

    def _arguments_on(self, model: Model, sensing: Sensing) -> dict[str, Any]:
        """The constructor's keywords on this hardware."""
        arguments = dict(self._arguments)
        if self._built_in:
            arguments["gains"] = self.gains(model, sensing)
            if "bandwidth" in self.ranges and self._pipeline.resolve(model, sensing).estimator != "none":
                arguments.setdefault("bandwidth", FILTERED_BANDWIDTH)
        return arguments

    def linear_loop(self, model: Model, dt: float, sensing: Sensing, q: Array, delay: float) -> LinearLoop | None:
        """At rest at the pose `q`, with readings that are truly `delay` old. None where it is not known."""
        pipeline = self._pipeline.resolve(model, sensing)
        servos_show = model.drives.servo_stiffness.any() and "none" in (pipeline.estimator, pipeline.compensation)
        if not self._built_in or servos_show or model.drives.shapes_goals:
            return None
        law = self._plugin.code.load()(model, dt, **self._arguments_on(model, sensing))
        return pipeline.linear_loop(law, model, dt, sensing, q, delay)

    def settings(self, model: Model, sensing: Sensing = PERFECT) -> dict[str, Any]:
        """Every option that it runs with on this hardware, given or not, as plain values."""
        options = default_arguments(self._plugin.code.load()) | self._arguments_on(model, sensing)
        if self._built_in:
            gains, options = options["gains"], with_gains_spelled_out(options)
            if "ki" in self.ranges:
                options["ki"] = gains.ki
        options |= self._pipeline.resolve(model, sensing).as_options()
        return {key: plain(value) for key, value in options.items()}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The options that tuning may vary, each with its least and greatest value, from the class's `ranges`."""
        builder = self._plugin.code.load()
        if isinstance(builder, GivenInstance):  # It is built already.
            return {}
        ranges = declared(builder, "ranges")
        if not self._built_in and any(ranges == declared(law, "ranges") for law in CONTROLLERS.values()):
            # A subclass inherits them, but its constructor need not take them all.
            ranges = {key: bounds for key, bounds in ranges.items() if key in default_arguments(builder)}
        return {key: checked_range(key, bounds) for key, bounds in ranges.items()}

    def with_options(self, options: Mapping[str, Any]) -> "ControllerFactory":
        """The same code, as it was loaded, with these options too."""
        return _factory(self._plugin, {**self.given, **options})

    def running(self) -> AbstractContextManager[None]:
        """Within it, what a user's controller imports as it runs is its own."""
        return self._plugin.code.running()

    def fingerprinted(self) -> AbstractContextManager[str | None]:
        """Around a sweep: a digest of a user's code, its imports and the values that it was given. None if built in."""
        if self._built_in:
            return nullcontext()
        return as_before_running(lambda: self._plugin.code.fingerprint() + Fingerprint(self._arguments).digest)

    def describe(self) -> dict[str, Any]:
        """Its name and options as text, and for a user's code a digest that changes with the code."""
        options = {key: str(value) for key, value in self._arguments.items()} | self._pipeline.describe()
        code = None if self._built_in else self._plugin.code.digest()
        return {"name": self.name, "options": options, "estimator": self._pipeline.estimator, "code": code}


def load_controller(
    spec: str | Builder | Controller | ControllerFactory, options: Mapping[str, Any] | None = None, copies: bool = True
) -> ControllerFactory:
    """`spec` is a built-in name, "FILE.py:CLASS", "MODULE:CLASS", a class or function of (model, dt), or an instance.

    Options may also follow a name, as in "pd@kp=900@kd=60", and their values may be text. They become part of the
    controller's name, so that a result says what made it. Raises BadInput for whatever is wrong with either.
    """
    if isinstance(spec, ControllerFactory):
        if options:
            raise BadInput(f"{spec.name} is already loaded, with its options")
        return spec
    options = dict(options or {})
    while isinstance(spec, str) and (last := _LAST_OPTION.search(spec)):
        spec = spec[: last.start()]
        options = {last[1]: last[2]} | options
    options = {str(key).strip().replace("-", "_"): value for key, value in options.items()}
    return _factory(_plugin_for(spec, copies), options)


def _factory(plugin: Plugin, options: dict[str, Any]) -> ControllerFactory:
    builder = plugin.code.load()
    built_in = builder in CONTROLLERS.values()
    if built_in:
        options = with_gains_spelled_out(options)
    name = plugin.name + "".join(f"@{key}={value}" for key, value in options.items())
    given, options = options, with_defaults(options, declared(builder, "default_options"))
    pipeline = take_pipeline_options(options)
    if isinstance(builder, GivenInstance) and options:
        raise BadInput(
            f"{plugin.name} is an instance, which takes no option {next(iter(options))}: set it on the object"
        )
    if not built_in:
        return ControllerFactory(name, plugin, user_arguments(plugin.name, builder, options), pipeline, given=given)
    traits = vars(builder).get("traits", Traits())
    arguments = built_in_arguments(plugin.name, builder, traits, options)
    gains_given = bool(options.keys() - arguments.keys())  # Those are the options that became `gains`.
    return ControllerFactory(
        name, plugin, arguments, pipeline, True, traits, wanted_response(options), gains_given, given
    )


def _plugin_for(spec: str | Builder | Controller, copies: bool) -> Plugin:
    name = spec.strip().lower() if isinstance(spec, str) else ""
    if name in CONTROLLERS:
        return Plugin(name, ObjectCode(CONTROLLERS[name]), _INTERFACE)
    return load_plugin(spec, _INTERFACE, CONTROLLERS, copies)
