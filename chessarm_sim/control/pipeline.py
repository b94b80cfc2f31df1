"""What stands between any controller and the hardware: a state estimator before it, and drive compensation after."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.control.compensation import RESIDUAL_LAG, Compensation
from chessarm_sim.control.differences import Differences
from chessarm_sim.control.kalman import Kalman
from chessarm_sim.control.margins import LinearEstimator, LinearLoop, Response, unit_circle
from chessarm_sim.control.protocol import Controller, State, Target
from chessarm_sim.control.servo_compensation import ServoCompensation
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array
from chessarm_sim.plugins.loading import Isolated


class Estimator(Protocol):
    """Built as `Estimator(model, dt, sensing)`. Each step calls `estimate`, then `advance`."""

    def estimate(self, reading: Array) -> tuple[Array, Array]: ...

    def advance(self, torque: Array) -> None: ...

    def linearised(self, z: Response, q: Array) -> list[LinearEstimator]: ...


ESTIMATORS: dict[str, Callable[..., Estimator]] = {"kalman": Kalman, "differences": Differences}
DEFAULT_ESTIMATOR = "kalman"
COMPENSATIONS = ("none", "losses", "lead")
DEFAULT_COMPENSATION = "lead"


class Pipeline:
    """Gives `controller` the estimator's state, if there is one, and turns its torque into the drives' command."""

    def __init__(self, controller: Controller, estimator: Estimator | None, compensation: Compensation) -> None:
        self.controller = controller
        self.estimator = estimator
        self.compensation = compensation

    def __getattr__(self, name: str) -> Any:
        if name in ("set_payload", "payload_estimate"):
            return getattr(self.controller, name)
        raise AttributeError(name)

    def torque(self, state: State, target: Target) -> ArrayLike:
        if self.estimator:
            state = State(state.t, *self.estimator.estimate(self.compensation.joint_positions(state.q)))
        self.compensation.prepare(state, target)  # Before the controller can write over either.
        answer = self.controller.torque(state, target)
        try:
            torque = np.ascontiguousarray(answer, float)
        except (TypeError, ValueError):
            return answer  # The loop reports an unusable answer, in the same words as without an estimator.
        if torque.shape != self.compensation.net_torque.shape:
            return answer
        command = self.compensation.command(torque)
        if hasattr(self.controller, "applied"):
            self.controller.applied(self.compensation.net_torque)
        if self.estimator:
            self.estimator.advance(self.compensation.net_torque)
        return command


def law_of(controller: Controller) -> Any:
    """The object that was built from the law's class, without what has been put around it."""
    law = controller.controller if isinstance(controller, Pipeline) else controller
    return law.instance if isinstance(law, Isolated) else law


@dataclass(frozen=True)
class PipelineSettings:
    """The options that every controller has, built in or not. Only `describe` may be used before `resolve`."""

    estimator: str | None
    """A key of `ESTIMATORS`, or "none". None leaves the choice to the sensors."""
    estimator_arguments: dict[str, float]
    compensation: str | None
    """One of `COMPENSATIONS`. None stands for the default."""

    def resolve(self, model: Model, sensing: Sensing) -> "PipelineSettings":
        """With every choice made, for this hardware. They are the same for every law."""
        estimator = self.estimator or (DEFAULT_ESTIMATOR if sensing.needs_estimator(model.drives) else "none")
        compensation = "none" if model.drives.is_ideal else self.compensation or DEFAULT_COMPENSATION
        return PipelineSettings(estimator, self.estimator_arguments, compensation)

    def is_needed(self, model: Model) -> bool:
        return self.estimator != "none" or not model.drives.is_ideal

    def lag_and_delay(self, model: Model, sensing: Sensing) -> tuple[float, float]:
        """What the pipeline leaves in the loop of the drives' lag and the sensors' delay, s."""
        lag = float(model.drives.motor_lag.max())
        if self.compensation == "lead":
            lag = min(lag, RESIDUAL_LAG)
        return lag, 0.0 if self.estimator == "kalman" else sensing.delay

    def around(self, controller: Controller, model: Model, dt: float, sensing: Sensing) -> Pipeline:
        estimator = None
        if self.estimator in ESTIMATORS:
            estimator = ESTIMATORS[self.estimator](model, dt, sensing, **self.estimator_arguments)
        lead, losses = self.compensation == "lead", self.compensation != "none"
        if losses and model.drives.shapes_goals:
            return Pipeline(controller, estimator, ServoCompensation(model, dt, sensing, lead))
        return Pipeline(controller, estimator, Compensation(model, dt, sensing, lead, losses))

    def linear_loop(self, law: Any, model: Model, dt: float, sensing: Sensing, q: Array, delay: float) -> LinearLoop:
        """A built-in law's loop at rest at the pose `q`, with readings that are truly `delay` old."""
        z, pipeline = unit_circle(dt), self.around(law, model, dt, sensing)
        estimates = [LinearEstimator(1.0, sensing.velocity * (1 - 1 / z) / dt)]
        if pipeline.estimator:
            estimates = pipeline.estimator.linearised(z, q)
        return LinearLoop(law.linearised(z, q), estimates, pipeline.compensation.linearised(z), delay, dt)

    def as_options(self) -> dict[str, Any]:
        """Every choice, with the estimator's defaults."""
        arguments: dict[str, Any] = {}
        if self.estimator in ESTIMATORS:
            defaults = inspect.getfullargspec(ESTIMATORS[self.estimator]).kwonlydefaults or {}
            arguments = {
                f"{self.estimator}_{key}": value for key, value in (defaults | self.estimator_arguments).items()
            }
        return {"estimator": self.estimator, **arguments, "drive_compensation": self.compensation}

    def describe(self) -> dict[str, str]:
        """The options that were given, but for `estimator`, as text."""
        estimator = self.estimator or DEFAULT_ESTIMATOR
        options = {f"{estimator}_{key}": str(value) for key, value in self.estimator_arguments.items()}
        return options | ({"drive_compensation": self.compensation} if self.compensation else {})
