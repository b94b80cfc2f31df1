"""From a log to a model, with its errors on the rows that it has not seen."""

from dataclasses import dataclass, replace

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import BadInput
from chessarm_sim.identification.regression import STILL, GaussianPrior, map_estimate, model_with, regressor, whitening
from chessarm_sim.identification.smoothing import smoothed, stretches, usual_step
from chessarm_sim.identification.torque_log import TorqueLog
from chessarm_sim.numeric import Array

FEWEST_ROWS = 100
_CUTOFFS = 2.0 ** np.arange(0, 7.5, 0.5)
"""Hz, in half octaves. Each is tried."""
_BLOCK = 0.04
"""s. Both sides of the equation are averaged over this, which keeps it true and quiets the noise in q̈."""
_MOST_BLOCKS, _TRIAL_ROWS = 5000, 1500
"""They bound the time that a fit takes, and that choosing its cutoff does."""
_CREEP_RATES = np.geomspace(1e-3, 0.2, 16)
_LEAST_NOISE = 1e-4
"""In torque limits."""
_OUTLIER = 3.0
"""In standard deviations."""
_UNLEARNED = 0.25
"""A joint is poorly known if this share of the uncertainty of its torque, over the arm's whole range, is left."""


@dataclass(frozen=True)
class FitResult:
    """The fitted model, and the validation rows: their torques as logged, and as the old and new models give them."""

    model: Model
    poorly_known: list[int]
    """Joints, from 1."""
    t: Array
    logged: Array
    before: Array
    after: Array
    training: tuple[Array, Array]
    """The smoothed q, q̇ and q̈, and the torques, of the rows that were fitted."""


def fit_log(log: TorqueLog, arm: Arm, believed: Model) -> FitResult:
    """Fit the first three quarters of the rows, starting from what is `believed`."""
    usable = np.zeros(len(log.t), bool)
    if len(log.t) >= FEWEST_ROWS and np.ptp(log.t):
        for rows in stretches(log.t):
            usable[rows] = True
    usable &= log.unloaded
    training, validation = (rows[usable[rows]] for rows in np.split(np.arange(len(usable)), [3 * len(usable) // 4]))
    if len(training) < FEWEST_ROWS / 2 or not len(validation):
        raise BadInput(f"{log.name} has {usable.sum()} usable rows of {len(usable)}: a fit needs {FEWEST_ROWS} or more")
    prior = GaussianPrior(believed)
    motion = _best_motion(log, believed, prior, training)
    # Dry friction's shape is not linear in anything, so it is chosen between a rough fit and the last.
    theta, _ = _solve(log, believed, prior, prior.mode, motion, training, every=4)
    model = _with_best_creep(model_with(believed, theta), motion[:, training], log.torque[training])
    theta, weighted = _solve(log, model, prior, theta, motion, training, every=1)
    model = model_with(model, theta)
    before, after = (_torques(each, motion[:, validation]) for each in (believed, model))
    seen = motion[:, training], log.torque[training]
    poorly_known = _poorly_known(arm, believed, prior, weighted, seen[0])
    return FitResult(model, poorly_known, log.t[validation], log.torque[validation], before, after, seen)


def _torques(model: Model, motion: Array) -> Array:
    return model.inverse_dynamics(*motion) + model.drives.friction(motion[1])


def _solve(
    log: TorqueLog, model: Model, prior: GaussianPrior, theta: Array, motion: Array, training: np.ndarray, every: int
) -> tuple[Array, Array]:
    """Reweighted least squares on one block in `every`: θ, and the rows as they were last weighted."""
    blocks = np.split(training, np.flatnonzero(np.diff((log.t[training] - log.t[0]) // _BLOCK)) + 1)
    every = min(every, 1 + len(blocks) // 400)  # A short log has none to spare.
    blocks = blocks[:: every * (1 + len(blocks) // _MOST_BLOCKS)]
    rows = np.array([regressor(model, *motion[:, block]).mean(axis=0) for block in blocks])
    torques = np.array([log.torque[block].mean(axis=0) for block in blocks])
    stuck = np.array([np.mean(np.abs(motion[1, block]) < STILL, axis=0) for block in blocks])
    for _ in range(3):
        residuals = rows @ theta - torques
        # A Gaussian's standard deviation is about 1.5 times its median absolute value.
        noise = np.maximum(1.5 * np.median(np.abs(residuals), axis=0), _LEAST_NOISE * model.torque_limits)
        # A joint at rest has any friction up to its dry one, so a pause says little; and so does a knock.
        stiction = 2 * stuck * model_with(model, theta).drives.dry_friction
        sigma = np.sqrt(noise**2 + stiction**2 + (residuals / _OUTLIER) ** 2)
        weighted = (rows / sigma[:, :, None]).reshape(-1, len(theta))
        theta = map_estimate(prior, weighted, (torques / sigma).ravel())
    return theta, weighted


def _with_best_creep(model: Model, motion: Array, torques: Array) -> Model:
    lost = torques - model.inverse_dynamics(*motion)
    tried = (replace(model.drives, creep_rate=np.full(model.dof, rate)) for rate in _CREEP_RATES)
    best = np.argmin([np.mean((lost - drives.friction(motion[1])) ** 2, axis=0) for drives in tried], axis=0)
    drives = replace(model.drives, creep_rate=_CREEP_RATES[best])
    return Model(model.chain, model.torque_limits, model.parameters, drives)


def _best_motion(log: TorqueLog, model: Model, prior: GaussianPrior, training: np.ndarray) -> Array:
    """q, q̇ and q̈, smoothed as best explains the torques that may be seen: from the positions, or from the rates."""
    sample = np.random.default_rng(0).permutation(training)[:_TRIAL_ROWS]
    scale = log.torque[sample].std(axis=0) + 1e-3 * model.torque_limits
    whiten = whitening(prior.information)

    def misfit(motion: Array) -> float:
        rows = regressor(model, *motion[:, sample]) / scale[:, None]
        residuals = log.torque[sample] / scale - rows @ prior.mode
        flat = rows.reshape(-1, len(whiten)) @ whiten
        change = np.linalg.solve(flat.T @ flat + 1e-3 * np.eye(len(whiten)), flat.T @ residuals.ravel())
        return float(np.log(np.mean((residuals - (flat @ change).reshape(residuals.shape)) ** 2, axis=0) + 1e-12).sum())

    step = usual_step(log.t)
    best, least = np.empty(0), np.inf
    for cutoff in _CUTOFFS[_CUTOFFS * step < 0.55].tolist() or [0.25 / step]:  # Up to about the Nyquist frequency.
        motions = [smoothed(log.t, log.q, cutoff)]
        if log.qd is not None:
            motions.append(np.array([motions[0][0], *smoothed(log.t, log.qd, cutoff)[:2]]))
        for motion in motions:
            if (value := misfit(motion)) < least:
                best, least = motion, value
    return best


def _poorly_known(arm: Arm, model: Model, prior: GaussianPrior, weighted: Array, motion: Array) -> list[int]:
    """Those that hardly turned both ways, or whose torque in other motions is nearly as uncertain as it was."""
    rng = np.random.default_rng(0)
    shape = (200, arm.dof)
    rates = arm.speed_limits * rng.uniform(-0.3, 0.3, (2, *shape))
    probes = regressor(model, rng.uniform(arm.lower, arm.upper, shape), rates[0], 3 * rates[1])
    whiten = whitening(prior.information)
    probes, weighted = probes @ whiten, weighted @ whiten
    left = probes @ np.linalg.inv(np.eye(len(whiten)) + weighted.T @ weighted)
    uncertain = np.sum(left * probes, axis=(0, 2)) > _UNLEARNED**2 * np.sum(probes**2, axis=(0, 2))
    q, qd, _ = motion
    still = np.ptp(q, axis=0) < 0.02 * np.minimum(arm.upper - arm.lower, np.pi)
    one_way = np.minimum((qd > STILL).mean(axis=0), (qd < -STILL).mean(axis=0)) < 0.005
    return [int(joint) + 1 for joint in np.flatnonzero(uncertain | still | one_way)]
