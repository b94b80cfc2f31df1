"""The ten inertial parameters of a rigid body, in which the equations of motion are linear."""

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.numeric import Array

PARAMETER_NAMES = ("m", "hx", "hy", "hz", "ixx", "ixy", "iyy", "ixz", "iyz", "izz")
"""Mass (kg), first moment h = m·centre (kg·m), and the inertia tensor about the link frame's origin (kg·m²)."""


def inertial_parameters(mass: float, centre: ArrayLike, moments: ArrayLike) -> Array:
    """The parameters of a body whose principal `moments` about its `centre` lie along the frame's axes."""
    c = np.asarray(centre, dtype=float)
    about_origin = np.diag(np.asarray(moments, dtype=float)) + mass * (c @ c * np.eye(3) - np.outer(c, c))
    return np.concatenate([[mass], mass * c, about_origin[np.tril_indices(3)]])
