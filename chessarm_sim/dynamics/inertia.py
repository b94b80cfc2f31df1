"""The ten inertial parameters of a rigid body, in which the equations of motion are linear."""

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.numeric import Array

PARAMETER_NAMES = ("m", "hx", "hy", "hz", "ixx", "ixy", "iyy", "ixz", "iyz", "izz")
"""Mass (kg), first moment h = m·centre (kg·m), and the inertia tensor about the link frame's origin (kg·m²)."""


def inertial_parameters(mass: float, centre: ArrayLike, moments: ArrayLike) -> Array:
    """The parameters of a body with this tensor about its `centre`, or these `moments` along the frame's axes."""
    c, moments = np.asarray(centre, dtype=float), np.asarray(moments, dtype=float)
    about_origin = (moments if moments.ndim == 2 else np.diag(moments)) + mass * (c @ c * np.eye(3) - np.outer(c, c))
    return np.concatenate([[mass], mass * c, about_origin[np.tril_indices(3)]])


def pseudo_inertia(mass: float, centre: ArrayLike, tensor: Array) -> Array:
    """∫ [r 1]ᵀ[r 1] dm, 4 × 4. Those of joined bodies add up, and in another frame one becomes T·J·Tᵀ."""
    point = np.append(centre, 1.0)
    pseudo = mass * np.outer(point, point)
    pseudo[:3, :3] += tensor.trace() / 2 * np.eye(3) - tensor
    return pseudo


def pseudo_of(parameters: Array) -> Array:
    """The pseudo-inertia of each row of ten parameters. It is positive definite if, and only if, a body has them."""
    tensor, pseudo = np.zeros((*parameters.shape[:-1], 3, 3)), np.zeros((*parameters.shape[:-1], 4, 4))
    rows, columns = np.tril_indices(3)
    tensor[..., rows, columns] = tensor[..., columns, rows] = parameters[..., 4:]
    pseudo[..., :3, :3] = np.trace(tensor, axis1=-2, axis2=-1)[..., None, None] / 2 * np.eye(3) - tensor
    pseudo[..., 3, :3] = pseudo[..., :3, 3] = parameters[..., 1:4]
    pseudo[..., 3, 3] = parameters[..., 0]
    return pseudo


def mass_properties(pseudo: Array) -> tuple[float, Array, Array]:
    """From a pseudo-inertia, the mass, its centre, and the tensor about that."""
    mass, centre = float(pseudo[3, 3]), pseudo[:3, 3] / pseudo[3, 3]
    spread = pseudo[:3, :3] - mass * np.outer(centre, centre)
    return mass, centre, spread.trace() * np.eye(3) - spread
