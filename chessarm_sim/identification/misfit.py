"""How badly a log's torques suit any arm that is like the one believed."""

import numpy as np

from chessarm_sim.dynamics.model import Model
from chessarm_sim.identification.regression import STILL, GaussianPrior, regressor, whitening
from chessarm_sim.numeric import Array

# These are chosen, not derived. Smaller, honest logs are refused; larger, mistakes pass.
_PAYLOAD = 0.2
"""A likely payload, as a share of the links' mass."""
_PAYLOAD_SIZE = 0.1
"""How far its mass may lie from the tool point, as a share of the tool's distance from the base."""
_OFFSET, _STICTION = 0.02, 0.1
"""In torque limits: a likely offset, and the torque that friction may hold in a joint that stands still."""
_UNMODELLED = 0.03
"""The share of a joint's torque that no rigid model explains, even with no noise."""
_INDEPENDENT_ROWS = 60
"""What a log counts for, since the errors of a real arm's rows are far from independent."""
_BEYOND_LIMIT = 30.0
"""Nats for each factor of e by which a torque's RMS passes its limit."""
_LEAST_TORQUE = 1e-6
"""In torque limits. A smaller one is rounding, and explains nothing."""
_PASSES = 4


class Misfit:
    """The least cost, in nats, of explaining torques by links near the `model`'s, a payload, and any drives.

    It is ½|z|² + (n/2)·Σⱼ log(σⱼ²/τⱼ²), where z is the parameters' change in standard deviations of the fit's prior,
    σⱼ is what is left of joint j's torque, and τⱼ is that torque's RMS. The ratio makes the costs of logs in different
    scales comparable. A payload, a rotor and friction are never negative.
    """

    def __init__(self, model: Model, q: Array) -> None:
        self._model = model
        self._links = len(model.parameters)
        information = GaussianPrior(model).information[: self._links, : self._links]
        self._whiten = whitening(information)
        self._payload = _PAYLOAD * model.parameters[::10].sum()
        size = _PAYLOAD_SIZE * np.linalg.norm(model.tool_point(q), axis=1).mean()
        self._per_kilogram = np.repeat([size, size**2], [3, 6])
        self._motion = self._rows = self._normals = self._modelled = np.empty(0)

    def __call__(self, motion: Array, torque: Array) -> float:
        """Of q, q̇ and q̈, (3, rows, dof), and torques, (rows, dof)."""
        model, links = self._model, self._links
        if not np.array_equal(motion, self._motion):
            self._prepare(motion)
        rows, excess = self._rows, torque.T - self._modelled
        least = _LEAST_TORQUE * model.torque_limits
        size = np.sqrt(np.mean(torque**2, axis=0)) + least
        any_drive = 10 * np.tile(size, 3) / (np.abs(rows[:, :, links : links + 3 * model.dof]).max(axis=(0, 1)) + 1e-9)
        stiction = _STICTION * model.torque_limits * np.mean(np.abs(motion[1]) < STILL, axis=0)
        offsets = np.minimum(_OFFSET * model.torque_limits, size) + stiction
        usual = np.concatenate([np.ones(links), any_drive, offsets, [self._payload], np.zeros(9)])
        positive = np.r_[links : links + 3 * model.dof, len(usual) - 10]

        moments = (excess[:, None] @ rows)[:, 0] / len(torque)
        sigmas, variance = usual.copy(), (0.1 * size) ** 2
        for _ in range(_PASSES):
            weights = _INDEPENDENT_ROWS / variance
            normal = np.tensordot(weights, self._normals, 1) * np.outer(sigmas, sigmas) + np.eye(len(sigmas))
            z = np.linalg.solve(normal, sigmas * (weights @ moments))
            change = sigmas * z
            change[positive] = np.maximum(change[positive], 0)
            variance = np.mean((excess - rows @ (sigmas * z)) ** 2, axis=1) + (_UNMODELLED * size + least) ** 2
            sigmas[positive] = usual[positive] * np.where(z[positive] < 0, 1e-6, 1)
            sigmas[-9:] = change[-10] * self._per_kilogram
        beyond = _BEYOND_LIMIT * np.log(np.maximum(size / model.torque_limits, 1)).sum()
        return float(z @ z + _INDEPENDENT_ROWS * np.log(variance / size**2).sum()) / 2 + float(beyond)

    def _prepare(self, motion: Array) -> None:
        """What depends on the motion alone, by joint. Most trials change only the torques."""
        inertial, drives = np.split(regressor(self._model, *motion).transpose(1, 0, 2), [self._links], axis=2)
        # The unknowns: the links' changes, the drives' three terms and offsets, and the payload's ten parameters.
        self._rows = np.concatenate([inertial @ self._whiten, drives, inertial[:, :, -10:]], axis=2)
        self._normals = self._rows.transpose(0, 2, 1) @ self._rows / motion.shape[1]
        self._motion, self._modelled = motion, inertial @ self._model.parameters


def torque_ratio(model: Model, motion: Array, torque: Array) -> tuple[float, float]:
    """The logged torques over the model's, without what rotors and friction explain; and that ratio's standard error.

    On most arms it is gravity's share that is left to compare.
    """
    pairs = np.stack([model.inverse_dynamics(*motion), torque], axis=2).transpose(1, 0, 2)
    drives = np.stack([motion[2], motion[1], np.tanh(motion[1] / STILL)], axis=2).transpose(1, 0, 2)
    modelled, logged = (pairs - drives @ np.linalg.pinv(drives) @ pairs).reshape(-1, 2).T
    energy = modelled @ modelled + 1e-30
    ratio = float(modelled @ logged / energy)
    return ratio, float(np.sqrt(np.sum((logged - ratio * modelled) ** 2) / energy / _INDEPENDENT_ROWS))
