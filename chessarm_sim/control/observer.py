"""`observer`: computed torque with a momentum observer."""

from math import exp

import numpy as np

from chessarm_sim.control.gains import PD_GAINS, Gains
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, kernel

_GROUNDED_BAND = 0.05
"""How far the estimate may move against the board, as a share of each torque limit: enough for friction to reverse."""
_AVERAGING_TIME = 0.03
"""s. The band is centred on the recent average, since one noisy estimate could put it beside the truth."""
_ESTIMATE, _TREND, _AVERAGE, _EXPECTED, _LOWEST, _HIGHEST, _LIMIT = range(7)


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
        pole = exp(-bandwidth * dt)
        self._constants = np.array([gains.kp, gains.kd, dt, 2 * (1 - pole), (1 - pole) ** 2])
        self._memory = np.zeros((7, model.dof))  # One array, since each argument of a kernel costs time.
        self._memory[_EXPECTED] = np.nan
        self._memory[_LIMIT] = model.torque_limits
        self._unladen = np.zeros(model.dof)
        self._phase: tuple[bool, bool] | None = None

    @property
    def disturbance(self) -> Array:
        """d̂, N·m or N."""
        return self._memory[_ESTIMATE].copy()

    def torque(self, state: State, target: Target) -> Array:
        if (target.holding, target.grounded) != self._phase:
            self._set_bounds(state.q, target)
        q, qd = state.q, state.qd
        mass, coriolis, torque = self._model.terms(q, qd)
        _step(self._constants, self._memory, mass, coriolis, torque, q, qd, target.q, target.qd, target.qdd)
        return torque

    def _set_bounds(self, q: Array, target: Target) -> None:
        memory = self._memory
        band = _GROUNDED_BAND * memory[_LIMIT] if target.holding and target.grounded else np.inf
        if self._phase is None or not self._phase[0]:
            self._unladen = memory[_AVERAGE].copy()
        memory[_LOWEST] = np.minimum(memory[_AVERAGE], self._unladen) - band
        memory[_HIGHEST] = np.maximum(memory[_AVERAGE], self._unladen) + band
        if self._phase != (True, False):  # Not a piece coming down, so its weight is still to be learned.
            lever = self._model.tool_jacobian(q)[2]
            memory[_LOWEST, lever > 0], memory[_HIGHEST, lever < 0] = -np.inf, np.inf
        self._phase = target.holding, target.grounded


@kernel
def _step(
    constants: Array,
    memory: Array,
    mass: Array,
    coriolis: Array,
    torque: Array,
    q: Array,
    qd: Array,
    q_d: Array,
    qd_d: Array,
    qdd_d: Array,
) -> None:
    """Update the estimate, and turn `torque` from g into τ."""
    kp, kd, dt, share, trend_share = constants[0], constants[1], constants[2], constants[3], constants[4]
    for i in range(len(torque)):
        momentum = mass_change = inertial = 0.0
        bias = torque[i]
        for j in range(len(torque)):
            momentum += mass[i, j] * qd[j]
            mass_change += (coriolis[i, j] + coriolis[j, i]) * qd[j]  # Ṁq̇
            bias += coriolis[i, j] * qd[j]
            inertial += mass[i, j] * (qdd_d[j] + kd * (qd_d[j] - qd[j]) + kp * (q_d[j] - q[j]))
        if not np.isnan(memory[_EXPECTED, i]):  # The first step has nothing to compare with.
            surprise = (momentum - memory[_EXPECTED, i]) / dt - mass_change - memory[_ESTIMATE, i]
            free = memory[_ESTIMATE, i] + memory[_TREND, i] + share * surprise
            memory[_ESTIMATE, i] = min(max(free, memory[_LOWEST, i]), memory[_HIGHEST, i])
            memory[_TREND, i] = memory[_TREND, i] + trend_share * surprise if memory[_ESTIMATE, i] == free else 0.0
            memory[_AVERAGE, i] += (memory[_ESTIMATE, i] - memory[_AVERAGE, i]) * dt / (_AVERAGING_TIME + dt)
        torque[i] = inertial + bias - memory[_ESTIMATE, i]
        applied = min(max(torque[i], -memory[_LIMIT, i]), memory[_LIMIT, i])
        memory[_EXPECTED, i] = momentum + dt * (applied - bias)
