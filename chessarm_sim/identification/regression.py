"""The torques as a linear function of all that is fitted, and the most likely values that a real arm could have."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from chessarm_sim.dynamics.inertia import pseudo_of
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array

STILL = 0.01
"""rad/s or m/s. Chosen, not derived: lower takes a noisy pause for motion, and higher ignores slow legs."""
# The prior's widths are chosen, not derived. Narrower, a fit stays near the arm's file; wider, it follows noise.
_LINK_SIGMA = 0.3
"""How far off a link is expected to be, as a share of its pseudo-inertia."""
_DRIVE_SIGMAS = {"rotor_inertia": 0.003, "dry_friction": 0.02, "viscous_friction": 0.02, "torque_offset": 0.02}
"""Likewise, in torque limits."""
_THINNEST = 1e-3
"""A link is taken to be no thinner than this share of its second moments, since a flat one could never thicken."""
_PSEUDO_BASIS = pseudo_of(np.eye(10))
_NEWTON_STEPS = 200


def parameter_vector(model: Model) -> Array:
    """θ: ten inertial parameters a link, and then the joints' rotors, dry and viscous frictions, and offsets."""
    return np.concatenate([model.parameters, *(getattr(model.drives, key) for key in _DRIVE_SIGMAS)])


def model_with(model: Model, theta: Array) -> Model:
    links, drives = np.split(theta, [len(model.parameters)])
    changed = replace(model.drives, **dict(zip(_DRIVE_SIGMAS, drives.reshape(-1, model.dof), strict=True)))
    return Model(model.chain, model.torque_limits, links, changed)


def regressor(model: Model, q: Array, qd: Array, qdd: Array) -> Array:
    """For each row the Y, (dof, len(θ)), of τ = Yθ = M(q)q̈ + Cq̇ + g + J·q̈ + F·tanh(q̇/creep) + B·q̇ + offset."""
    basis = np.eye(len(model.parameters))
    links = [model.regressor(q[row], qd[row], qd[row], qdd[row], basis) for row in range(len(q))]
    drive_terms = (qdd, np.tanh(qd / model.drives.creep), qd, np.ones_like(qd))
    drives = [term[:, :, None] * np.eye(model.dof) for term in drive_terms]
    return np.concatenate([links, *drives], axis=2)


class GaussianPrior:
    """What is believed before the log is read, as a cost that is least at `model` and infinite for an impossible arm.

    A link's is the log-determinant divergence tr(J₀⁻¹J) − log det J of its pseudo-inertia (Lee, Wensing and Park),
    which is the same in every frame. A rotor's or a friction's is x − x₀·log x, and an offset's is a square.
    """

    def __init__(self, model: Model) -> None:
        self._links = slice(len(model.parameters))
        self._positive = slice(len(model.parameters), -model.dof)
        self._offsets = slice(-model.dof, None)
        self.mode = parameter_vector(model)
        drives = np.outer(list(_DRIVE_SIGMAS.values()), model.torque_limits)
        self._sigmas = np.append(np.ones(len(model.parameters)), drives)
        self.mode[self._positive] = np.maximum(self.mode, 1e-4 * self._sigmas)[self._positive]
        for link in self.mode[self._links].reshape(-1, 10):
            pseudo = pseudo_of(link)
            moments = np.linalg.eigvalsh(pseudo[:3, :3] - np.outer(link[1:4], link[1:4]) / link[0])
            link[[4, 6, 9]] += 2 * max(_THINNEST * max(moments[-1], 1e-6 * link[0]) - moments[0], 0.0)
        self._inverses = np.linalg.inv(self._pseudo(self.mode))

    @property
    def information(self) -> Array:
        """The inverse covariance of a Gaussian that is about as wide."""
        information = self.derivatives(self.mode)[1]
        drives = np.arange(self._links.stop, len(self.mode))
        information[drives, drives] = self._sigmas[drives] ** -2
        return information

    def cost(self, theta: Array) -> float:
        pseudo, positive = self._pseudo(theta), theta[self._positive]
        moments = np.linalg.eigvalsh(pseudo)
        if moments.min() <= 0 or positive.min() <= 0:
            return np.inf
        links = (np.sum(self._inverses * pseudo) - np.log(moments).sum()) / _LINK_SIGMA**2
        drives = (positive - self.mode[self._positive] * np.log(positive)) / self._sigmas[self._positive]
        return float(links + drives.sum() + np.sum(((theta - self.mode) / self._sigmas)[self._offsets] ** 2) / 2)

    def derivatives(self, theta: Array) -> tuple[Array, Array]:
        """The cost's gradient and Hessian."""
        inverses = np.linalg.inv(self._pseudo(theta))
        turned = np.einsum("lab,kbc->lkac", inverses, _PSEUDO_BASIS) / _LINK_SIGMA
        x, x0, sigmas = (each[self._positive] for each in (theta, self.mode, self._sigmas))
        gradient = np.concatenate([
            np.einsum("lab,kab->lk", self._inverses - inverses, _PSEUDO_BASIS).ravel() / _LINK_SIGMA**2,
            (1 - x0 / x) / sigmas,
            ((theta - self.mode) / self._sigmas**2)[self._offsets],
        ])  # fmt: skip
        # Where a value is pressed against zero its true curvature is too slight to keep a step from crossing.
        curvature = np.concatenate([x0 / x**2 / sigmas + sigmas**-2, self._sigmas[self._offsets] ** -2])
        return gradient, block_diag(*np.einsum("ljab,lkba->ljk", turned, turned), np.diag(curvature))

    def _pseudo(self, theta: Array) -> Array:
        return pseudo_of(theta[self._links].reshape(-1, 10))


def whitening(information: Array) -> Array:
    """W, for which θ = W·z has this inverse covariance when z is a standard Gaussian."""
    return np.linalg.inv(np.linalg.cholesky(information)).T


def map_estimate(prior: GaussianPrior, rows: Array, torques: Array) -> Array:
    """The θ that minimises ½|rows·θ − torques|² plus the prior's cost. That is convex, so Newton's method finds it.

    The rows' weight is raised in stages, which keeps the steps away from the edge of what is possible.
    """
    triangle = np.asarray(np.linalg.qr(np.column_stack([rows, torques]), mode="r"))
    rows, torques = triangle[:, :-1], triangle[:, -1]
    theta = prior.mode
    normal = rows.T @ rows
    misfit = float(np.sum((rows @ theta - torques) ** 2))
    for weight in np.geomspace(1 / (1 + misfit), 1, 2 + int(np.log10(1 + misfit))):

        def cost(values: Array, weight: float = weight) -> float:
            return weight * float(np.sum((rows @ values - torques) ** 2)) / 2 + prior.cost(values)

        for _ in range(_NEWTON_STEPS):
            gradient, hessian = prior.derivatives(theta)
            gradient = gradient + weight * rows.T @ (rows @ theta - torques)
            hessian = hessian + weight * normal
            scale = hessian.diagonal() ** -0.5
            step = -scale * np.linalg.solve(hessian * np.outer(scale, scale), scale * gradient)
            decrement = -float(gradient @ step)
            now = cost(theta)
            length = 1.0  # Halved until Armijo's condition holds.
            while length > 1e-9 and cost(theta + length * step) > now - 0.1 * length * decrement:
                length /= 2
            if decrement < 1e-4 or length <= 1e-9:
                break
            theta = theta + length * step
    return theta
