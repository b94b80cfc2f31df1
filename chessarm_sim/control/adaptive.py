"""`adaptive`: passivity-based adaptive control, which weighs the piece."""

from math import expm1

import numpy as np

from chessarm_sim.control.gains import PD_GAINS, Gains
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.dynamics.inertia import inertial_parameters
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, kernel

_MASS, _PIECE = 0, 5
"""The estimates start with the piece's mass, its three first moments about the tool point, and one moment of inertia.
One factor a link follows, then Coulomb and viscous friction."""
_PIECE_SPREADS = (0.1, 2e-3, 2e-3, 2e-3, 1e-4)
"""In SI units. These and the next two are the standard deviations of the estimates before anything is learned."""
_LINK_SPREAD = 0.2
_FRICTION_SPREAD = 0.01
"""As a share of each torque limit, like the next."""
_BOUND = 4.0
"""Each estimate stays within this many of those deviations, so the estimated M stays positive definite."""
_TORQUE_NOISE = 0.005
_UNPLANNED_DOUBT = 2.0
"""Motion that the reference does not explain is noise or a jolt, and teaches little: its torque counts as noise."""
_CREEP_RATE = 0.02
"""Below this rate (rad/s or m/s) a joint may be stuck, and its friction can have any sign."""
_FILTER_BANDWIDTH = 100.0
"""rad/s. Filtering both sides of the torque equation keeps it true and quiets the differenced rates."""
_TRACKING_WEIGHT = 0.3
"""γ, 1/J."""


class Adaptive:
    """τ = Y(q, q̇, q̇_r, q̈_r)θ + kd·Ms, with s = ė + λe, q̇_r = q̇_d + λe and λ = kp/kd (Slotine and Li).

    Y is the derived regressor. θ holds the piece's mass and moments, a factor on each link's inertial parameters,
    and each joint's Coulomb and viscous friction. The adaptation is composite, driven by the tracking error and by
    the error ε in predicting the applied torque from the filtered regressor W:

        θ̇ = P(γ·Yᵀs + WᵀR⁻¹ε)

    P is the least-squares covariance, which regains its first value in `memory` seconds without data. The arm's own
    parameters are learned in free motion only, and kept from move to move. The mass starts anew at each grasp, is
    never negative, and stands still as the piece is set down. The tracking term is off at a torque limit.
    """

    def __init__(self, model: Model, dt: float, gains: Gains = PD_GAINS, *, memory: float = 200.0) -> None:
        self._model = model
        self._dt, self._rotors = dt, model.drives.rotor_inertia
        self._kd = gains.kd
        self._slope = gains.kp / gains.kd
        links, limits = len(model.chain.links), model.torque_limits
        # The last link's frame is at the tool point, so a piece only adds to that link's parameters.
        piece = np.zeros((_PIECE, 10 * links))
        piece[:4, -10:-6] = np.eye(4)
        piece[4, -10:] = inertial_parameters(0.0, (0, 0, 0), (1, 1, 1))
        self._basis = np.vstack([piece, np.repeat(np.eye(links), 10, axis=1) * model.parameters])
        friction = _FRICTION_SPREAD * limits
        spreads = np.concatenate([_PIECE_SPREADS, np.full(links, _LINK_SPREAD), friction, friction])
        variances = spreads**2
        self._estimates = np.concatenate([np.zeros(_PIECE), np.ones(links), np.zeros(2 * model.dof)])
        self._bounds = self._estimates + _BOUND * np.outer((-1, 1), spreads)
        self._bounds[0, [_MASS, _PIECE - 1]] = 0.0
        self._covariance = np.diag(variances)
        self._forgetting = variances * dt / memory
        self._forgetting[:_PIECE] /= 100
        self._regressor, self._instrument = np.zeros((2, model.dof, len(variances)))
        self._torque = np.zeros(model.dof)
        self._last: tuple[Array, Array, Array, Array] | None = None
        self._share = -expm1(-_FILTER_BANDWIDTH * dt)
        self._holding = self._lifted = False

    @property
    def payload_estimate(self) -> float:
        """The mass of the piece that is held, or was held last, kg."""
        return float(self._estimates[_MASS])

    def torque(self, state: State, target: Target) -> Array:
        q, qd = state.q.copy(), state.qd.copy()
        self._filter_last_step(qd)
        self._follow_the_piece(target)
        qd_r = target.qd + self._slope * (target.q - q)
        slip = qd_r - qd
        qdd_r = target.qdd + self._slope * (target.qd - qd)
        columns = self._columns(q, qd, qd_r, qdd_r, target.qd)
        torque = columns @ self._estimates + self._kd * (self._model.mass_matrix(q) @ slip) + self._rotors * qdd_r

        limits = self._model.torque_limits
        applied, saturated = _clip(torque, limits)
        self._last = q, qd, applied, self._columns(target.q, target.qd, target.qd, target.qdd, target.qd)
        lifting = target.holding and not self._lifted
        if lifting or not target.grounded:
            pull = slip @ columns * (0.0 if saturated else _TRACKING_WEIGHT * self._dt)
            # While the board may bear part of the piece, the mass alone follows the load.
            count = 1 if target.grounded else len(self._estimates)
            belief = self._estimates, self._covariance, self._bounds, self._forgetting, count
            _adapt(*belief, self._regressor, self._instrument, self._torque, pull, qd, limits)
        return torque

    def applied(self, torque: Array) -> None:
        """What the drives are believed to give of the last answer."""
        if self._last:
            self._last[2][:] = torque

    def _follow_the_piece(self, target: Target) -> None:
        if target.holding and not self._holding:
            self._estimates[:_PIECE], self._lifted = 0.0, False
        self._holding = target.holding
        if target.holding and not self._lifted:
            self._covariance[:_PIECE] = self._covariance[:, :_PIECE] = 0.0
            self._covariance[:_PIECE, :_PIECE] = np.diag(_PIECE_SPREADS) ** 2
            self._lifted = not target.grounded

    def _filter_last_step(self, qd_now: Array) -> None:
        if self._last is not None:
            q, qd, applied, planned = self._last
            qdd = (qd_now - qd) / self._dt
            columns = self._columns(q, qd, qd, qdd, qd_now)
            _low_pass(self._regressor, columns, self._share)
            _low_pass(self._instrument, planned, self._share)
            _low_pass(self._torque, applied - self._rotors * qdd, self._share)

    def _columns(self, q: Array, qd: Array, qd_r: Array, qdd_r: Array, sliding: Array) -> Array:
        """The regressor of the estimates, with friction taken at the rates `sliding`."""
        return _with_friction(self._model.regressor(q, qd, qd_r, qdd_r, self._basis), self._holding, sliding)


@kernel
def _with_friction(regressor: Array, holding: bool, sliding: Array) -> Array:
    """[Y | diag(sign q̇) | diag(q̇)], in which a piece's columns count only while it is held."""
    dof, bodies = regressor.shape
    columns = np.zeros((dof, bodies + 2 * dof))
    for joint, row in enumerate(columns):
        for k in range(0 if holding else _PIECE, bodies):
            row[k] = regressor[joint, k]
        row[bodies + joint], row[bodies + dof + joint] = np.tanh(sliding[joint] / _CREEP_RATE), sliding[joint]
    return columns


@kernel
def _clip(torque: Array, limits: Array) -> tuple[Array, bool]:
    return np.minimum(np.maximum(torque, -limits), limits), bool((np.abs(torque) > limits).any())


@kernel
def _low_pass(filtered: Array, signal: Array, share: float) -> None:
    for at in np.ndindex(signal.shape):
        filtered[at] += share * (signal[at] - filtered[at])


@kernel
def _dot(a: Array, b: Array, count: int) -> float:
    """Of the first `count` entries. Whole-array operations would cost this law a tenth of a game's speed."""
    total = 0.0
    for k in range(count):
        total += a[k] * b[k]
    return total


@kernel
def _adapt(
    estimates: Array, covariance: Array, bounds: Array, growth: Array, count: int,
    regressor: Array, instrument: Array, torque: Array, pull: Array, qd: Array, limits: Array,
) -> None:  # fmt: skip
    """One step of θ̇ = P(γ·Yᵀs + WᵀR⁻¹ε) on the first `count` estimates. `pull` is γ·Yᵀs·dt.

    The gain takes W along the reference, the `instrument`, so that the sensors' noise does not bias it.
    """
    dof, size, gain = len(qd), len(estimates), np.empty(count)
    for joint in range(dof):  # R is diagonal, so the joints are taken one at a time and no matrix is inverted.
        planned, predicted = instrument[joint], _dot(regressor[joint], estimates, size)
        error = torque[joint] - predicted  # ε
        stiction = estimates[joint - 2 * dof] * (1 - np.tanh(abs(qd[joint]) / _CREEP_RATE))
        unplanned = _UNPLANNED_DOUBT * (predicted - _dot(planned, estimates, size))
        noise = (_TORQUE_NOISE * limits[joint]) ** 2 + (10 * stiction) ** 2 + unplanned**2  # R
        for i in range(count):
            gain[i] = _dot(covariance[i], planned, count)  # PWᵀ
        variance = noise + _dot(planned, gain, count)  # R + WPWᵀ
        for i in range(count):
            estimates[i] += gain[i] * error / variance
            for k in range(count):
                covariance[i, k] -= gain[i] * gain[k] / variance
    for i in range(count):
        covariance[i, i] += growth[i]
        estimates[i] = min(max(estimates[i] + _dot(covariance[i], pull, count), bounds[0, i]), bounds[1, i])
