"""What differs between the three kinds of chain: inverse kinematics, and where the gripper sits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from chessarm_sim.dynamics.chain import Vector
from chessarm_sim.numeric import Array

Lengths = Mapping[str, float]


def _two_link(along: Array, across: Array, first: float, second: float) -> tuple[Array, Array]:
    """The triangle of two links that reach (along, across), by the law of cosines; NaN where they cannot.

    Returns the angle between the first link and the line to the point, and the bend at the elbow.
    """
    squared = along**2 + across**2
    with np.errstate(invalid="ignore", divide="ignore"):
        cosine = (squared - first**2 - second**2) / (2 * first * second)
        # Rounding must not put a fully stretched arm out of its own reach.
        bend = np.arccos(np.where(np.abs(cosine) < 1 + 1e-12, np.clip(cosine, -1, 1), np.nan))
    return np.arctan2(second * np.sin(bend), first + second * np.cos(bend)), bend


def _articulated(lengths: Lengths, x: Array, y: Array, z: Array, _yaw: Array) -> list[Array]:
    radius, height = np.hypot(x, y), z + lengths["tool"] - lengths["base"]
    lead, bend = _two_link(radius, height, lengths["upper_arm"], lengths["forearm"])
    shoulder = np.arctan2(height, radius) + lead
    return [np.arctan2(y, x), shoulder, -bend, bend - shoulder - np.pi / 2]


def _parallelogram(lengths: Lengths, x: Array, y: Array, z: Array, _yaw: Array) -> list[Array]:
    radius = np.hypot(x, y) - lengths["tool"]
    lead, bend = _two_link(radius, z, lengths["upper_arm"], lengths["forearm"])
    elevation = np.arctan2(z, radius) + lead
    return [np.arctan2(y, x), np.pi / 2 - elevation, bend - elevation]


def _scara(lengths: Lengths, x: Array, y: Array, z: Array, yaw: Array) -> list[Array]:
    lead, bend = _two_link(x, y, lengths["upper_arm"], lengths["forearm"])
    shoulder = np.arctan2(y, x) - lead
    return [shoulder, bend, lengths["base"] - z, shoulder + bend - yaw]


@dataclass(frozen=True)
class Kind:
    solve: Callable[[Lengths, Array, Array, Array, Array], list[Array]]
    """Closed-form inverse kinematics, elbow up: joint values for the tool's x, y, z and yaw."""
    down: Vector
    """The way the fingers point, in the last link's frame."""
    jaw_axis: Vector
    """The way the first finger opens, in the last link's frame."""
    forearm: int
    """The forearm's link number, from 1."""
    angle_row: tuple[float, ...] = ()
    """The fourth task coordinate, pitch or yaw, is this row times q."""
    rolls: bool = False
    """The fourth task coordinate is a yaw that can be commanded."""


KINDS = {
    "articulated": Kind(_articulated, (1.0, 0.0, 0.0), (0.0, 0.0, 1.0), 3, (0.0, 1.0, 1.0, 1.0)),
    "parallelogram": Kind(_parallelogram, (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), 4),
    "scara": Kind(_scara, (0.0, 0.0, 1.0), (0.0, 1.0, 0.0), 2, (1.0, 1.0, 0.0, -1.0), rolls=True),
}
