"""From a LeRobot dataset's units to radians: degrees, or −100 to 100 over each joint's calibrated range."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.lerobot_units import COUNT, DEGREE, SO_JOINTS, step_of
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.identification.lerobot_dataset import Dataset, read_json
from chessarm_sim.numeric import Array

UNITS = ("deg", "rad", "normalised")
_FIRST_SIGNS, _FIRST_ZEROS = np.array([1, -1, 1, 1, 1]), np.radians([0, 90, -90, 0, 0])
"""LeRobot's first calibration, whose names begin with `main_`, counted from the arm stretched out level."""
_SAME_STEP = 3.5e-4
"""As a share of a step. It takes in a degree of either 4,095 or 4,096 counts to the turn."""
_SPAN_SHARES = 0.55, 1.4
"""Of a joint's range: what a calibrated range may be. Half of it is what steps of two counts would show."""
_FAR_OUTSIDE = 0.6
"""rad beyond a stop."""


@dataclass(frozen=True)
class JointRecording:
    """A dataset in radians from the middle of each joint's calibrated range."""

    rate: float
    goals: Array
    positions: Array
    episodes: list[slice]
    spans: Array | None
    """Each joint's calibrated range, rad, if the dataset is normalised."""
    notes: list[str]


def in_radians(dataset: Dataset, arm: Arm, unit: str | None, calibration: str | Path | None) -> JointRecording:
    """Without a `unit`, the readings show it: they come in steps of one count of the encoder."""
    notes = list(dataset.notes)
    for ahead in 0, 1:
        copied = (dataset.goals[: len(dataset.goals) - ahead] == dataset.positions[ahead:]).all(axis=1)
        if copied.size and copied.mean() > 0.95 and np.ptp(dataset.goals, axis=0).any():
            raise BadInput(f"{dataset.name}: its actions are copies of its positions, and not the servos' goals")
    steps = np.array([step_of(column) for column in dataset.positions.T])
    if unit is None:
        unit = _unit_shown(dataset, steps, notes)
    unit = "normalised" if unit == "normalized" else unit
    check_name("unit of a dataset", unit, UNITS)
    ranges = None if calibration is None else _calibrated_ranges(calibration, arm, dataset.labels)
    spans, goals = None, dataset.goals
    if unit == "normalised":
        spans = _spans(arm, 200 / steps * COUNT, ranges, notes)
        scales, goals = spans / 200, goals.clip(-100, 100)
    else:
        scales = np.full(arm.dof, DEGREE if unit == "deg" else 1.0)
    goals, positions = goals * scales, dataset.positions * scales
    if unit == "deg" and dataset.labels == [f"main_{joint}" for joint in SO_JOINTS]:
        goals, positions = (each * _FIRST_SIGNS + _FIRST_ZEROS for each in (goals, positions))
        notes.append("it has LeRobot's first calibration, whose zeros were set by eye. The twin has today's")
    elif ranges is not None:  # A servo keeps its goal within its calibrated range.
        goals = goals.clip(-ranges / 2, ranges / 2)
    # The last joint of an SO-101 is a roll that can be calibrated anywhere in its turn.
    beyond = np.maximum(arm.lower - positions, positions - arm.upper).max(axis=0)[: arm.dof - arm.has_wrist_roll]
    if beyond.max() > _FAR_OUTSIDE:
        where = f"{np.degrees(beyond.max()):.3g}° beyond the range of joint {beyond.argmax() + 1}"
        raise BadInput(f"{dataset.name}, read as {unit}, goes {where}. Check --arm and --angle-unit")
    return JointRecording(dataset.rate, goals, positions, dataset.episodes, spans, notes)


def _unit_shown(dataset: Dataset, steps: Array, notes: list[str]) -> str:
    shown = steps[np.isfinite(steps)]
    for unit, count in ("deg", COUNT / DEGREE), ("rad", COUNT):
        counts = shown / count
        if len(shown) and (np.abs(counts / np.maximum(np.rint(counts), 1) - 1) < _SAME_STEP).all():
            return unit
    largest = np.abs(dataset.positions).max()
    if len(shown) and largest <= 100.001 and (200 / shown <= 4096.5).all():
        return "normalised"
    unit = "deg" if largest > 2 * np.pi else "rad"
    notes.append(f"the positions do not come in an encoder's steps, and are taken as {unit}. See --angle-unit")
    return unit


def _spans(arm: Arm, shown: Array, ranges: Array | None, notes: list[str]) -> Array:
    """What −100 to 100 stands for, rad. `shown` is by the readings' steps, and `ranges` by the calibration file."""
    nominal = arm.upper - arm.lower
    if ranges is not None:
        counts = ranges / shown  # In each step.
        wrong = np.abs(counts - np.rint(counts)) > 0.002 * counts
        if wrong.any():
            joint = int(wrong.argmax())
            raise BadInput(
                f"the calibration gives joint {joint + 1} a range of {ranges[joint] / COUNT:.0f} counts, and the "
                f"dataset shows {shown[joint] / COUNT:.0f}. Give the follower's file of that day, or none"
            )
        return ranges
    known = (shown > _SPAN_SHARES[0] * nominal) & (shown < _SPAN_SHARES[1] * nominal)
    spans = np.where(known, np.rint(shown / COUNT) * COUNT, nominal)
    listed = ", ".join(f"{span:.1f}" for span in np.degrees(spans))
    notes.append(f"the dataset is normalised. By its encoders' steps, −100 to 100 stands for {listed}°")
    if not known.all():
        joints = ", ".join(map(str, 1 + np.flatnonzero(~known)))
        notes.append(f"the steps of joint {joints} do not show that, so it is the arm's own range. See --calibration")
    return spans


def _calibrated_ranges(path: str | Path, arm: Arm, labels: list[str]) -> Array:
    """From one of LeRobot's calibration files, rad."""
    motors, ranges = read_json(path), []
    dataset_names = [label.removesuffix(".pos") for label in labels]
    for name, joint in zip(dataset_names, arm.joint_names or dataset_names, strict=True):  # Only a URDF names joints.
        motor = motors.get(name, motors.get(joint, {}))
        try:
            counts = float(motor["range_max"] - motor["range_min"])
        except (KeyError, TypeError, OverflowError):
            counts = 0.0
        if not 8 <= counts <= 4096:
            raise BadInput(f"{path} needs a range_min and, up to 4,096 counts above it, a range_max for {joint}")
        ranges.append(counts * COUNT)
    return np.array(ranges)
