"""How a gripper's two fingers move, and what they weigh."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.transforms import rotation_about, translation
from chessarm_sim.numeric import Array

FINGERS = {"finger_left": 1, "finger_right": -1}
"""Each one's link, and its side."""
PARALLEL_AT = 0.1
"""How far a hinged jaw is open when its pad is parallel to the other, rad."""
WIDEST_SWING = 3 * PARALLEL_AT
"""Beyond this its pad would be too far from parallel to hold a piece."""


class FingerSection(NamedTuple):
    """The part of a finger that is stouter than its end, m."""

    rise: float
    """From the middle of the pads up to its lowest point."""
    thickness: float
    """From the pad's face out to its back."""
    half_width: float


@dataclass(frozen=True)
class FingerModel:
    """The motion and the mass of a gripper's two fingers.

    Both slide, about a tool point between them. Or else the first swings, and the tool point is on the other's pad.
    A finger's own frame is the last link's, with the pads touching and parallel.
    """

    opening_axis: Array
    """The way that the first finger opens, in the last link's frame."""
    pseudo_inertias: dict[int, Array]
    """Of each finger, by side."""
    hinge: Array | None = None
    """A point on a swinging jaw's axis, which is along x. The jaw opens along y, and points along z."""
    stout: FingerSection | None = None
    """With fingertips, the gripper's own fingers above them: the worse of the two in each size."""

    @property
    def gap_per_joint(self) -> tuple[float, float]:
        """How much the gap grows with each finger's joint."""
        return (1.0, 1.0) if self.hinge is None else (-float(self.hinge[2]), 0.0)

    @property
    def joint_per_gap(self) -> tuple[float, float]:
        """How far each joint moves for a metre of gap."""
        return (0.5, 0.5) if self.hinge is None else (1 / self.gap_per_joint[0], 0.0)

    def pose(self, side: int, value: float) -> Array:
        """Of a finger in the last link's frame, at this value of its joint."""
        if self.hinge is None or side < 0:
            return translation(side * value * self.opening_axis)
        parallel = translation(PARALLEL_AT * self.gap_per_joint[0] * self.opening_axis - self.hinge)
        return translation(self.hinge) @ rotation_about(0, PARALLEL_AT - value) @ parallel

    def inertia_at(self, gap: float) -> Array:
        """The pseudo-inertia of both, with this gap between the pads."""
        poses = {side: self.pose(side, gap * travel) for side, travel in zip((1, -1), self.joint_per_gap, strict=True)}
        return np.add.reduce([pose @ self.pseudo_inertias[side] @ pose.T for side, pose in poses.items()])
