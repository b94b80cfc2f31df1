"""A model-based Kalman filter for joint positions, rates and disturbance torques."""

import numpy as np

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.control.margins import LinearEstimator, Response, delayed, double_integral
from chessarm_sim.dynamics.model import Model, invert_in_place
from chessarm_sim.numeric import Array, inlined, kernel, lean_kernel

_LEAST_VARIANCE = 5e-5**2
"""Even a perfect sensor is given this variance, or the filter would chase every jolt of a contact."""
_MOST_ACCELERATION = 1e4
"""rad/s². A very light joint's torque limit counts only up to this at the start, or noise would pass for torque."""
_DELAY_SHARE = 1 / 8
"""Of the delay, which is added to 1/bandwidth. It keeps the default law's delay margin over 4 ms up to 20 ms."""
_INITIAL_RATE_STD = 0.01
"""rad/s or m/s: small, since the arm starts at rest."""
_INITIAL_DISTURBANCE_STD = 0.1
"""As a share of each torque limit."""


class Kalman:
    """Estimates x = (q, q̇, d) from position readings and the applied torques.

        q̇ ← q̇ + dt·M⁻¹(τ − Cq̇ − g + d),    q ← q + dt·q̇,    d ← d + w

    The disturbance d holds all that the model lacks. It is a random walk that spreads by `drift` times each torque
    limit in a second. The covariance is carried by M⁻¹ alone: over one step the slopes of C and g are negligible.

    That alone would make the filter very quick on a light joint, where a little unknown delay then unsettles the loop.
    A walk of variance A = R(ω³dt)² in the acceleration gives poles at ω, so Q⁻¹ = Q₀⁻¹ + M⁻¹A⁻¹M⁻¹ keeps every mode
    below ω. That is the `bandwidth` (rad/s), or less with a delay, over which the filter's errors grow.

    The filter lives at the time of the readings. Its estimate is then run forward over the delay's whole steps, with
    the torques applied since. What is left of the delay is in the reading: y = q − remainder·q̇. The arm is assumed to
    start at rest.
    """

    def __init__(
        self, model: Model, dt: float, sensing: Sensing, *, drift: float = 0.05, bandwidth: float = 105.0
    ) -> None:
        dof = model.dof
        limits = np.minimum(model.torque_limits, _MOST_ACCELERATION * model.mass_matrix(np.zeros(dof)).diagonal())
        self._model = model
        self._dt = dt
        self._reading_variance = np.maximum(sensing.variance + model.drives.backlash**2 / 12, _LEAST_VARIANCE)  # R
        self._walk_variance = (drift * model.torque_limits) ** 2 * dt  # Q₀
        fastest = 1 / (1 / bandwidth + _DELAY_SHARE * sensing.delay)  # ω
        self._cap_variance = self._reading_variance * (fastest**3 * dt) ** 2  # A
        self._mean = np.zeros(3 * dof)  # x
        deviations = [np.ones(dof), np.full(dof, _INITIAL_RATE_STD), _INITIAL_DISTURBANCE_STD * limits]
        self._covariance = np.diag(np.concatenate(deviations) ** 2)  # P
        steps, fraction = divmod(round(sensing.delay / dt, 9), 1)
        self._remainder = fraction * dt
        self._accelerations, self._inverse_masses = np.zeros((int(steps), dof)), np.zeros((int(steps), dof, dof))
        """The model's q̈ and M⁻¹ in each step since the reading, oldest first."""
        self._q, self._qd = np.zeros(dof), np.zeros(dof)
        self._terms = model.terms(self._q, self._qd)
        self._started = False
        self.innovation = np.zeros(dof)
        """The last readings' residuals, whitened: independent standard normals if the filter's assumptions hold."""

    @property
    def disturbance(self) -> Array:
        """The estimate of d, N·m or N."""
        return self._mean[2 * self._model.dof :].copy()

    def estimate(self, reading: Array) -> tuple[Array, Array]:
        """The present q and q̇, given this step's position reading."""
        if not self._started:
            self._started = True
            self._mean[: len(reading)] = reading
        _correct(self._mean, self._covariance, reading, self._remainder, self._reading_variance, self.innovation)
        _run_forward(self._mean, self._accelerations, self._inverse_masses, self._dt, self._q, self._qd)
        return self._q.copy(), self._qd.copy()

    def advance(self, torque: Array) -> None:
        """Move on one step, given the torque that the motors apply during it."""
        self._model.renew_terms(self._q, self._qd, self._terms)
        _advance(
            self._mean, self._covariance, self._accelerations, self._inverse_masses,
            self._walk_variance, self._cap_variance, *self._terms, self._qd, torque, self._dt,
        )  # fmt: skip

    def linearised(self, z: Response, q: Array) -> list[LinearEstimator]:
        """The settled filter's quickest and slowest mode at the pose `q`. It has one for each singular value below."""
        from scipy.linalg import solve_discrete_are  # Slow to import.

        dt, steps, fraction = self._dt, len(self._accelerations), self._remainder / self._dt
        inverse_mass = np.linalg.inv(self._model.mass_matrix(q))
        spread = inverse_mass @ np.linalg.cholesky(_walk(inverse_mass, self._walk_variance, self._cap_variance))
        modes = np.linalg.svd(spread * dt**2 / np.sqrt(self._reading_variance)[:, None], compute_uv=False)
        # The state is scaled to (q, q̇·dt, M⁻¹d·dt²), and the readings to unit variance.
        f, h = np.triu(np.ones((3, 3))), np.array([[1, -fraction, 0]])
        moved = double_integral(z, dt)  # The commands move the estimate as they move the model,
        expected = moved * delayed(z, steps + fraction)  # and the filter answers only the rest of each reading.
        estimates = []
        for walk in modes[0], modes[-1]:
            p = solve_discrete_are(f.T, h.T, np.diag([0, 0, walk**2]), 1)
            gain = p @ h.T / (h @ p @ h.T + 1)
            poles, vectors = np.linalg.eig(f - gain @ h @ f)
            past = vectors @ (np.linalg.solve(vectors, gain) * z / (z - poles[:, None]))
            position, rate, _ = np.linalg.matrix_power(f, steps) @ past / [[1], [dt], [1]]
            estimates.append(
                LinearEstimator(position, rate, moved - position * expected, dt / (z - 1) - rate * expected)
            )
        return estimates


@kernel
def _correct(
    mean: Array, covariance: Array, reading: Array, remainder: float, variance: Array, innovation: Array
) -> None:
    """x ← x + K(y − Hx) and P ← P − KSKᵀ. The joints' noises are independent, so no matrix is inverted."""
    dof = len(innovation)
    for joint in range(dof):
        rate = dof + joint
        gain = covariance[joint] - remainder * covariance[rate]  # PHᵀ
        deviation = np.sqrt(gain[joint] - remainder * gain[rate] + variance[joint])  # √S
        innovation[joint] = (reading[joint] - mean[joint] + remainder * mean[rate]) / deviation
        gain /= deviation  # K√S
        for i in range(len(mean)):
            mean[i] += gain[i] * innovation[joint]
            for j in range(len(mean)):
                covariance[i, j] -= gain[i] * gain[j]


@kernel
def _walk(inverse_mass: Array, variance: Array, cap: Array) -> Array:
    """Q. Each term of M⁻¹A⁻¹M⁻¹ is taken in as a reading would be, so no matrix is inverted."""
    dof = len(cap)
    walk, gain = np.diag(variance), np.empty(dof)
    for joint in range(dof):
        total = cap[joint]
        for i in range(dof):
            gain[i] = 0.0
            for j in range(dof):
                gain[i] += walk[i, j] * inverse_mass[joint, j]
            total += inverse_mass[joint, i] * gain[i]
        for i in range(dof):
            for j in range(dof):
                walk[i, j] -= gain[i] * gain[j] / total
    return walk


@inlined
def _transition(x: Array, inverse_mass: Array, dt: float) -> None:
    """x ← Fx: q̇ ← q̇ + dt·M⁻¹d, then q ← q + dt·q̇. In loops, since F as a matrix is mostly zeros."""
    dof = len(x) // 3
    q, qd, disturbance = x[:dof], x[dof : 2 * dof], x[2 * dof :]
    for i in range(dof):
        for j in range(dof):
            qd[i] += dt * inverse_mass[i, j] * disturbance[j]
        q[i] += dt * qd[i]


@inlined
def _step(x: Array, acceleration: Array, inverse_mass: Array, dt: float) -> None:
    """x ← f(x): the model's own acceleration, and then the disturbance's."""
    dof = len(acceleration)
    qd = x[dof : 2 * dof]
    for i in range(dof):
        qd[i] += dt * acceleration[i]
    _transition(x, inverse_mass, dt)


@kernel
def _run_forward(mean: Array, accelerations: Array, inverse_masses: Array, dt: float, q: Array, qd: Array) -> None:
    """Write the present `q` and `qd`, from the estimate at the time of the reading."""
    present = mean.copy()
    for step in range(len(accelerations)):
        _step(present, accelerations[step], inverse_masses[step], dt)
    for i in range(len(q)):
        q[i], qd[i] = present[i], present[len(q) + i]


@kernel
def _advance(
    mean: Array, covariance: Array, accelerations: Array, inverse_masses: Array, variance: Array, cap: Array,
    matrix: Array, coriolis: Array, vector: Array, qd: Array, torque: Array, dt: float,
) -> None:  # fmt: skip
    """Queue this step, whose M and g are in `matrix` and `vector`, and predict over the oldest in the queue."""
    invert_in_place(matrix, coriolis, vector, qd, torque)
    for step in range(len(accelerations) - 1, -1, -1):
        for i in range(len(vector)):
            vector[i], accelerations[step, i] = accelerations[step, i], vector[i]
            for j in range(len(vector)):
                matrix[i, j], inverse_masses[step, i, j] = inverse_masses[step, i, j], matrix[i, j]
    _predict(mean, covariance, vector, matrix, _walk(matrix, variance, cap), dt)


@lean_kernel
def _predict(mean: Array, covariance: Array, acceleration: Array, inverse_mass: Array, walk: Array, dt: float) -> None:
    """x ← f(x) and P ← FPFᵀ + Q."""
    dof = len(walk)
    _step(mean, acceleration, inverse_mass, dt)
    for i in range(len(mean)):  # PFᵀ
        _transition(covariance[i], inverse_mass, dt)
    for i in range(len(mean)):  # F(PFᵀ)
        _transition(covariance[:, i], inverse_mass, dt)
    for i in range(len(mean)):
        for j in range(i):  # Rounding must not make it lopsided over a long game.
            covariance[i, j] = covariance[j, i]
    for i in range(dof):  # Q
        for j in range(dof):
            covariance[2 * dof + i, 2 * dof + j] += walk[i, j]
