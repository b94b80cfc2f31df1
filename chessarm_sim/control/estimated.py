"""Any controller, between a state estimator and real drives."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.control.compensation import Compensation
from chessarm_sim.control.protocol import Controller, State, Target
from chessarm_sim.numeric import Array


class Estimator(Protocol):
    """Built as `Estimator(model, dt, sensing)`. Each step calls `estimate`, then `advance`."""

    def estimate(self, reading: Array) -> tuple[Array, Array]: ...

    def advance(self, torque: Array) -> None: ...


class Estimated:
    """Gives `controller` the estimator's state, if there is one, and turns its torque into the drives' command."""

    def __init__(self, controller: Controller, estimator: Estimator | None, compensation: Compensation) -> None:
        self.controller = controller
        self.estimator = estimator
        self._compensation = compensation

    def __getattr__(self, name: str) -> Any:
        if name in ("set_payload", "payload_estimate"):
            return getattr(self.controller, name)
        raise AttributeError(name)

    def torque(self, state: State, target: Target) -> ArrayLike:
        if self.estimator:
            state = State(state.t, *self.estimator.estimate(self._compensation.joints(state.q)))
        self._compensation.expect(state, target)  # Before the controller can write over either.
        answer = self.controller.torque(state, target)
        try:
            torque = np.ascontiguousarray(answer, float)
        except (TypeError, ValueError):
            return answer  # The loop reports an unusable answer, in the same words as without an estimator.
        if torque.shape != self._compensation.net.shape:
            return answer
        command = self._compensation.command(torque)
        if hasattr(self.controller, "applied"):
            self.controller.applied(self._compensation.net)
        if self.estimator:
            self.estimator.advance(self._compensation.net)
        return command
