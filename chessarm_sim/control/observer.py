"""`observer`: computed torque with a momentum observer."""

from math import exp

import numpy as np

from chessarm_sim.control.gains import PD_GAINS, Gains
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, lean_kernel

_GROUNDED_BAND = 0.05
"""How far the estimate may move against the board, as a share of each torque limit: enough for friction to reverse."""
_AVERAGING_TIME = 0.03
"""s. The band is centred on the recent average, since one noisy estimate could put it beside the truth."""


class Observer:
    """τ = M(q)(q̈_d + kd·ė + kp·e) + Cq̇ + g − d̂, where d̂ estimates every torque that the model lacks.

    The momentum p = Mq̇ obeys ṗ = τ + Cᵀq̇ − g + d, so each step's change in p measures d with no acceleration and no
    M⁻¹ (De Luca and Mattone). d̂ follows it with a double pole at `bandwidth` (rad/s). Being of second order, it
    also repays the impulse that it missed while catching up, which would otherwise ring at the slow poles of kp, kd.

    It assumes that d changes slowly beside the bandwidth. It is fed the torque after clipping, so a limit winds
    nothing up. While a held piece is grounded, d̂ keeps near its values with and without the piece, so it cannot press
    on the board. At lift-off that band is open towards the new piece's weight.
    """

    def __init__(self, model: Model, dt: float, gains: Gains = PD_GAINS, *, bandwidth: float = 200.0) -> None:
        self._model = model
        # Named in `_law`. They are rows of one array, since each argument of a kernel costs time.
        self._memory = np.zeros((12, model.dof))
        self._memory[3], self._memory[7] = np.nan, model.torque_limits
        self._memory[8:].T[:] = gains.kp, gains.kd, dt, exp(-bandwidth * dt)
        self._terms = model.terms(*np.zeros((2, model.dof)))
        self._unladen = np.zeros(model.dof)
        self._phase: tuple[bool, bool] | None = None

    @property
    def disturbance(self) -> Array:
        """d̂, N·m or N."""
        return self._memory[0].copy()

    def torque(self, state: State, target: Target) -> Array:
        if (target.holding, target.grounded) != self._phase:
            self._set_bounds(state.q, target)
        q, qd, (mass, coriolis, gravity) = state.q, state.qd, self._terms
        self._model.renew_terms(q, qd, self._terms)
        torque = gravity.copy()
        _law(self._memory, mass, coriolis, q, qd, target.q, target.qd, target.qdd, torque)
        return torque

    def applied(self, torque: Array) -> None:
        """What the drives are believed to give of the last answer."""
        self._memory[4] = torque

    def _set_bounds(self, q: Array, target: Target) -> None:
        _, _, average, _, _, lowest, highest, limits = self._memory[:8]
        band = _GROUNDED_BAND * limits if target.holding and target.grounded else np.inf
        if self._phase is None or not self._phase[0]:
            self._unladen = average.copy()
        lowest[:] = np.minimum(average, self._unladen) - band
        highest[:] = np.maximum(average, self._unladen) + band
        if self._phase != (True, False):  # Not a piece coming down, so its weight is still to be learned.
            lever = self._model.tool_jacobian(q)[2]
            lowest[lever > 0], highest[lever < 0] = -np.inf, np.inf
        self._phase = target.holding, target.grounded


@lean_kernel
def _law(
    memory: Array, mass: Array, coriolis: Array,
    q: Array, qd: Array, q_d: Array, qd_d: Array, qdd_d: Array, torque: Array,
) -> None:  # fmt: skip
    """From g to τ in `torque`. Joint by joint, since each temporary array would cost a hundredth of a game's speed."""
    for i in range(len(torque)):
        estimate, trend, average, expected_momentum, applied, lowest, highest, limit, kp, kd, dt, pole = memory[:, i]
        momentum, bias, change, wanted = 0.0, torque[i], 0.0, 0.0
        for j in range(len(torque)):
            momentum += mass[i, j] * qd[j]
            bias += coriolis[i, j] * qd[j]
            change += (coriolis[i, j] + coriolis[j, i]) * qd[j]  # Ṁ = C + Cᵀ
            wanted += mass[i, j] * (qdd_d[j] + kd * (qd_d[j] - qd[j]) + kp * (q_d[j] - q[j]))
        if not np.isnan(expected_momentum):  # The first step has nothing to compare with.
            surprise = (momentum - expected_momentum) / dt - applied - change - estimate
            free = estimate + trend + 2 * (1 - pole) * surprise
            estimate = min(max(free, lowest), highest)
            trend = (trend + (1 - pole) ** 2 * surprise) * (estimate == free)
            average += (estimate - average) * dt / (_AVERAGING_TIME + dt)
        torque[i] = wanted + bias - estimate
        expected_momentum, applied = momentum - dt * bias, min(max(torque[i], -limit), limit)
        for row, value in enumerate((estimate, trend, average, expected_momentum, applied)):
            memory[row, i] = value
