"""Any controller, behind any state estimator."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.control.protocol import Controller, State, Target
from chessarm_sim.numeric import Array


class Estimator(Protocol):
    """Built as `Estimator(model, dt, sensing)`. Each step calls `estimate`, then `advance`."""

    def estimate(self, reading: Array) -> tuple[Array, Array]: ...

    def advance(self, torque: Array) -> None: ...


class Estimated:
    """Gives `controller` the estimator's state in place of the sensors', and the estimator the applied torque."""

    def __init__(self, controller: Controller, estimator: Estimator, torque_limits: Array) -> None:
        self.controller = controller
        self.estimator = estimator
        self._lowest, self._highest = -torque_limits, torque_limits

    def __getattr__(self, name: str) -> Any:
        if name in ("set_payload", "payload_estimate"):
            return getattr(self.controller, name)
        raise AttributeError(name)

    def torque(self, state: State, target: Target) -> ArrayLike:
        answer = self.controller.torque(State(state.t, *self.estimator.estimate(state.q)), target)
        try:
            torque = np.asarray(answer, float)
        except (TypeError, ValueError):
            return answer  # The loop reports an unusable answer, in the same words as without an estimator.
        if torque.shape == self._highest.shape:
            self.estimator.advance(np.minimum(np.maximum(torque, self._lowest), self._highest))
        return answer
