"""What an arm asks of its inverse kinematics. `closed_form` and `newton` each have an answer.

A *pose* is a row of six numbers: the tool point's x, y and z in the base frame (m), and then three angles (rad).
"""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.numeric import Array

YAW = 3
"""The tool's turn about z. It counts only for a wrist that rolls."""
TILT = 4
"""How far the fingers point outwards from straight down, about the line along which the jaws open."""
SWIVEL = 5
"""How far the first spare joint is from its value in the posture. It swings the elbow, and not the tool."""
POSE_SIZE = 6


def poses_at(points: ArrayLike, yaw: ArrayLike, tilt: ArrayLike = 0.0, swivel: ArrayLike = 0.0) -> Array:
    """A pose for each row of `points`. Each angle is one value, or one for each row."""
    points = np.asarray(points)
    poses = np.empty((len(points), POSE_SIZE))
    poses[:, :YAW], poses[:, YAW], poses[:, TILT], poses[:, SWIVEL] = points, yaw, tilt, swivel
    return poses


class Solver(Protocol):
    """Inverse kinematics on one branch, so that a pose has at most one solution."""

    has_wrist_roll: bool
    """The tool's yaw can be commanded."""
    heading_offset: float | None
    """The jaws' heading less the yaw, rad. None where the heading must be found from the joints."""
    angle_row: Array
    """The tool's pitch or yaw is this row times q. It is empty if neither is a task coordinate."""
    is_square: bool
    """There is one task coordinate for each motor."""
    lean: float
    """+1 if a tilt turns the fingers towards the tool's +x, and −1 if towards its −x."""

    def solve(self, poses: Array) -> Array:
        """A row of q for each pose; NaN where there is none. It does not look at the joints' ranges."""

    def joint_rates(self, q: Array, rates: Array, accelerations: Array) -> tuple[Array, Array]:
        """q̇ and q̈ for rows of the pose's first and second derivatives."""
