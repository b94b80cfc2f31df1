"""The action mode whose action is the goals of an arm's position servos, as LeRobot sends them to a real arm."""

from dataclasses import replace
from math import ceil

import numpy as np

from chessarm_sim.arms.lerobot_units import LeRobotUnits
from chessarm_sim.envs.action_modes import ActionMode
from chessarm_sim.envs.reference_stream import ReferenceStream
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array

_USUAL_RATE = 30.0
"""Hz: LeRobot's, for servos whose data sheet names none."""


class ServoMode(ActionMode):
    """The action, in `LeRobotUnits`, goes to the servos as it is, and holds until the next."""

    def __init__(self, episode: Episode, plan: ReferenceStream | None, substeps: int) -> None:
        super().__init__(episode, plan, substeps)
        self.units = LeRobotUnits(self._arm)
        self.advance = episode.loop.send
        episode.world.robot.gripper_is_servo = True

    def jaws(self, action: float) -> float:
        _, gap = self.units.joints_and_gap(np.append(np.zeros(self._arm.dof), action))
        return gap

    def closes(self, gap: float) -> bool:
        return gap < self._arm.gripper.opening / 2

    def begin_step(self, action: Array, closed: bool) -> None:
        self._goals, _ = self.units.joints_and_gap(np.append(action, 0.0))

    def command(self, substep: int) -> Array:
        return self._goals


def paced_by_servos(setup: Setup, control_rate: float | None) -> tuple[Setup, float]:
    """The setup with its physics rate raised to a multiple of the rate of actions, and that rate in Hz.

    Raises:
        BadInput: A joint has no position servo, or its servo takes fewer goals a second than `control_rate`.
    """
    sheet = setup.hardware.sheet
    if not sheet.servo_stiffness.all():
        raise BadInput(
            f"servo control needs a position servo on every joint, which {setup.arm.name} lacks: use the arm so101, "
            "the scenario servo, or an arm file whose [drives] has servo_stiffness"
        )
    stated = sheet.servo_rate[sheet.servo_rate > 0]
    most = float(stated.min(initial=setup.physics.rate))
    default = most if stated.size else _USUAL_RATE
    rate = default if control_rate is None else control_rate
    if not 1 <= rate <= most:
        raise BadInput(
            f"under servo control, the rate of actions must be from 1 Hz to the {most:g} Hz at which the servos of "
            f"{setup.arm.name} take goals, not {rate:g}. servo_rate and the physics rate set that"
        )
    physics = replace(setup.physics, rate=rate * ceil(round(setup.physics.rate / rate, 9)))
    return replace(setup, physics=physics), rate


def goal_range(setup: Setup) -> Array:
    """The least and the greatest action, as two rows: the joints' ranges, and then the gripper's 0 to 100."""
    units, arm = LeRobotUnits(setup.arm), setup.arm
    ends = np.array([units.row(arm.lower, 0.0), units.row(arm.upper, 0.0)])
    ends[1, -1] = 100.0
    return ends
