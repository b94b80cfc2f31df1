"""The names and units in which LeRobot commands and reads a real arm, such as its SO-101 follower."""

from math import radians

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.arm import Arm
from chessarm_sim.numeric import Array

SO_JOINTS = ("shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll")
COUNT = 2 * np.pi / 4096
"""rad: one step of an STS3215's encoder."""
DEGREE = COUNT * 4095 / 360
"""rad. LeRobot's degree is a 360th of 4,095 counts."""
_JAW_TRAVEL = radians(110)
"""From shut to wide open, as the SO-101's URDF has it."""
_LEAST_VALUES = 8
"""Different readings of a joint, below which their steps say nothing."""


class LeRobotUnits:
    """Between joint values with the gap between the pads (rad and m), and a row of `action` or `observation.state`.

    A joint reads degrees from the middle of its calibrated range, which is the URDF's zero unless its `lerobot_zero`
    says otherwise, and turns the same way. With a `lerobot_span` it reads −100 to 100 instead. A slide reads mm. The
    gripper reads 0 when shut and 100 at the end of its travel, which for a hinged jaw is wider than it is ever opened.
    """

    def __init__(self, arm: Arm) -> None:
        is_so = tuple(arm.joint_names) == SO_JOINTS
        joints = SO_JOINTS if is_so else [f"joint{number + 1}" for number in range(arm.dof)]
        self.names = [f"{name}.pos" for name in (*joints, "gripper")]
        self.robot_type = "so_follower" if is_so else arm.name
        self.zeros = np.array([joint.lerobot_zero or 0.0 for joint in arm.file.joints])
        plain = [DEGREE if unit == "rad" else 0.001 for unit in arm.joint_units()]
        spans = [joint.lerobot_span for joint in arm.file.joints]
        self.scales = np.array([span / 200 if span else unit for span, unit in zip(spans, plain, strict=True)])
        """rad or m for each unit of a joint's reading."""
        hinged = arm.fingers.hinge is not None
        self._widest = _JAW_TRAVEL * arm.fingers.gap_per_joint[0] if hinged else arm.gripper.opening

    def row(self, q: ArrayLike, gap: float) -> Array:
        return np.append((np.asarray(q) - self.zeros) / self.scales, 100 * gap / self._widest)

    def joints_and_gap(self, row: ArrayLike) -> tuple[Array, float]:
        values = np.asarray(row, float)
        return self.zeros + self.scales * values[:-1], float(values[-1]) / 100 * self._widest


def step_of(readings: Array) -> float:
    """The step of which all their differences are multiples, or NaN."""
    gaps = np.diff(np.unique(readings))
    if len(gaps) < _LEAST_VALUES:
        return np.nan
    counts = np.rint(gaps / gaps.min())
    step = gaps.sum() / counts.sum()
    return float(step) if np.abs(gaps / step - counts).max() < 0.1 else np.nan
