"""A model-based Kalman filter for joint positions, rates and disturbance torques."""

import numpy as np

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, kernel

_LEAST_VARIANCE = 5e-5**2
"""Even a perfect sensor is doubted this much, or the filter would chase every jolt of a contact."""
_MOST_ACCELERATION = 1e4
"""rad/s². A very light joint's torque limit counts only up to this, or the filter would take its noise for torque."""
_START_RATE_SPREAD = 0.01
_START_DISTURBANCE_SPREAD = 0.1


class Kalman:
    """Estimates x = (q, q̇, d) from position readings and the applied torques.

        q̇ ← q̇ + dt·M⁻¹(τ − Cq̇ − g + d),    q ← q + dt·q̇,    d ← d + w

    The disturbance d holds all that the model lacks. It is a random walk that spreads by `drift` times each torque
    limit in a second. The covariance is carried by M⁻¹ alone: over one step the slopes of C and g are negligible.

    The filter lives at the time of the readings. Its estimate is then run forward over the delay, taken as a whole
    number of steps, with the torques applied since. The arm is assumed to start at rest.
    """

    def __init__(self, model: Model, dt: float, sensing: Sensing, *, drift: float = 0.05) -> None:
        dof = model.dof
        limits = np.minimum(model.torque_limits, _MOST_ACCELERATION * model.mass_matrix(np.zeros(dof)).diagonal())
        self._model = model
        self._dt = dt
        self._variance = np.maximum(sensing.variance + model.drives.backlash**2 / 12, _LEAST_VARIANCE)
        self._walk = (drift * limits) ** 2 * dt
        self._mean = np.zeros(3 * dof)
        spreads = [np.ones(dof), np.full(dof, _START_RATE_SPREAD), _START_DISTURBANCE_SPREAD * limits]
        self._covariance = np.diag(np.concatenate(spreads) ** 2)
        # For each step since the readings' time, oldest first: M⁻¹, and below it the model's acceleration.
        self._history = np.zeros((round(sensing.delay / dt) + 1, dof + 1, dof))
        self._q = self._qd = np.zeros(dof)
        self._started = False
        self.innovation = np.zeros(dof)
        """The last readings' surprise, whitened: independent standard normals if the filter's assumptions hold."""

    @property
    def disturbance(self) -> Array:
        """The estimate of d, N·m or N."""
        return self._mean[2 * self._model.dof :].copy()

    def estimate(self, reading: Array) -> tuple[Array, Array]:
        """The present q and q̇, given this step's position reading."""
        if not self._started:
            self._started, self._mean[: len(reading)] = True, reading
        self._q, self._qd = np.empty(len(reading)), np.empty(len(reading))
        _correct(self._mean, self._covariance, reading, self._variance, self.innovation)
        _run_forward(self._mean, self._history, self._dt, self._q, self._qd)
        return self._q.copy(), self._qd.copy()

    def advance(self, torque: Array) -> None:
        """Move on one step, given the torque that the motors apply during it."""
        acceleration, mobility = self._model.forward_terms(self._q, self._qd, torque)
        _predict(self._mean, self._covariance, self._history, acceleration, mobility, self._walk, self._dt)


@kernel
def _correct(mean: Array, covariance: Array, reading: Array, variance: Array, innovation: Array) -> None:
    """x ← x + K(y − q) and P ← P − KSKᵀ. The joints' noises are independent, so no matrix is inverted."""
    for joint in range(len(innovation)):
        spread = np.sqrt(covariance[joint, joint] + variance[joint])  # √S
        innovation[joint] = (reading[joint] - mean[joint]) / spread
        gain = covariance[joint] / spread  # K√S
        for i in range(len(mean)):
            mean[i] += gain[i] * innovation[joint]
            for j in range(len(mean)):
                covariance[i, j] -= gain[i] * gain[j]


@kernel
def _transition(x: Array, mobility: Array, dt: float) -> None:
    """x ← Fx: q̇ ← q̇ + dt·M⁻¹d, then q ← q + dt·q̇. In loops, since F as a matrix is mostly zeros."""
    dof = len(x) // 3
    q, qd, disturbance = x[:dof], x[dof : 2 * dof], x[2 * dof :]
    for i in range(dof):
        for j in range(dof):
            qd[i] += dt * mobility[i, j] * disturbance[j]
        q[i] += dt * qd[i]


@kernel
def _step(x: Array, record: Array, dt: float) -> None:
    """x ← f(x): the model's own acceleration, and then the disturbance's."""
    dof = len(x) // 3
    qd, mobility, acceleration = x[dof : 2 * dof], record[:dof], record[dof]
    for i in range(dof):
        qd[i] += dt * acceleration[i]
    _transition(x, mobility, dt)


@kernel
def _run_forward(mean: Array, history: Array, dt: float, q: Array, qd: Array) -> None:
    present = mean.copy()
    for age in range(len(history) - 1):
        _step(present, history[age], dt)
    for i in range(len(q)):
        q[i], qd[i] = present[i], present[len(q) + i]


@kernel
def _predict(
    mean: Array, covariance: Array, history: Array, acceleration: Array, mobility: Array, walk: Array, dt: float
) -> None:
    """Remember this step, and take the oldest: x ← f(x) and P ← FPFᵀ + Q."""
    dof = len(walk)
    for i in range(dof):
        history[-1, dof, i] = acceleration[i]
        for j in range(dof):
            history[-1, i, j] = mobility[i, j]
    _step(mean, history[0], dt)
    for i in range(len(mean)):  # PFᵀ
        _transition(covariance[i], history[0], dt)
    for i in range(len(mean)):  # F(PFᵀ)
        _transition(covariance[:, i], history[0], dt)
    for i in range(len(mean)):
        for j in range(i):  # Rounding must not make it lopsided over a long game.
            covariance[i, j] = covariance[j, i]
    for i in range(dof):  # Q
        covariance[2 * dof + i, 2 * dof + i] += walk[i]
    for age in range(len(history) - 1):
        for i in range(dof + 1):
            for j in range(dof):
                history[age, i, j] = history[age + 1, i, j]
