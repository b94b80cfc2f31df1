"""An arm's hardware in a scenario: what its data sheets say, and a draw of what it truly is."""

from dataclasses import replace
from math import cos, sin, sqrt, tau

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.data_sheet import SERVO_KEYS, drives_of, each_joint, stated, typical_gears, typical_servos
from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.episode.scenario import Scenario
from chessarm_sim.numeric import Array
from chessarm_sim.physics.settings import Plant

_UNCERTAIN_KEYS = ("motor_lag", "rotor_inertia", "backlash", "dry_friction", "viscous_friction", "servo_damping")
_ZEROS, _LENGTHS, _BOARD = 7, 8, 9
"""Random streams of an episode's seed. The drives have the first, and `Simulation` the others."""
_TO_CORNER = 3.5 * sqrt(2)
"""Squares from the middle of the board to that of a1."""


class Hardware:
    """Where the arm and the scenario both give a figure, the plant has the scenario's and the sheet the arm's."""

    def __init__(self, arm: Arm, scenario: Scenario) -> None:
        self._links, self._limits, self._scenario = len(arm.chain.links), arm.torque_limits, scenario
        dof, limits = arm.dof, (arm.torque_limits, arm.speed_limits)
        typical = typical_gears(*limits) if scenario.geared else {}
        typical |= typical_servos(arm.torque_limits) if scenario.servo else {}
        of_arm = {} if scenario.ideal_drives else arm.data_sheet
        of_scenario = stated(scenario, dof)
        keys = typical | of_arm | of_scenario
        self._drives = drives_of(keys, *limits)
        sheet = drives_of(typical | of_scenario | of_arm, *limits)
        servos = self._drives.servo_stiffness > 0
        # A wrong sheet still says truly which drives take positions.
        stiffness = np.where(sheet.servo_stiffness > 0, sheet.servo_stiffness, self._drives.servo_stiffness)
        sheet = replace(sheet, servo_stiffness=stiffness)
        self.sheet = replace(sheet, **{key: getattr(sheet, key) * servos for key in SERVO_KEYS})
        self._coulomb, self._viscous, self._gain_error, self._joint_offset = (
            each_joint(key, getattr(scenario, key), dof)
            for key in ("coulomb", "viscous", "motor_gain_error", "joint_offset")
        )
        by_bits = each_joint("encoder_bits", scenario.sensing.resolution, dof)
        count = np.maximum(by_bits, tau / keys.get("encoder_counts", np.inf))
        resolution = tuple(count.tolist()) if count.any() else 0.0
        velocity = scenario.velocity and not servos.any()
        at_joints = keys.get("joint_encoders", False) or not self._drives.backlash.any()
        self.sensing = Sensing(resolution, scenario.noise, scenario.delay, velocity, at_joints)
        """The joint sensors' data sheet."""
        self.true_sensing = replace(
            self.sensing, noise=scenario.noise + scenario.extra_noise, delay=scenario.delay + scenario.extra_delay
        )
        """The joint sensors as they are, which is for the plant alone."""

    def draw(self, seed: tuple[int, ...], square: float) -> Plant:
        """From an episode's seed, for a board with squares of that side (m)."""
        limits, scenario = self._limits, self._scenario
        rng = random_stream(seed, 0)
        factors = 1 + scenario.link_error * rng.uniform(-1, 1, (self._links, 2))
        true = {
            key: getattr(self._drives, key) * (1 + scenario.drive_error * rng.uniform(-1, 1, len(limits)))
            for key in _UNCERTAIN_KEYS
        }
        true["dry_friction"] += self._coulomb * limits
        true["viscous_friction"] += self._viscous * limits
        plant = Plant(
            tuple(map(tuple, factors.tolist())) if scenario.link_error else (),
            scenario.grip_force,
            replace(self._drives, **true),
            self._gain_error,
            self.true_sensing.resolution,
            self.true_sensing.at_joints,
            bearing_share=scenario.bearing_share,
            gripper_delay=scenario.gripper_delay + float(self._drives.servo_delay.max()),  # It is on the same bus.
        )
        if self._joint_offset.any():
            plant = replace(plant, encoder_offsets=self._joint_offset * _signs(seed, _ZEROS, len(limits)))
        if scenario.length_error:
            lengths = 1 + scenario.length_error * _signs(seed, _LENGTHS, 1 + self._links)
            plant = replace(plant, length_factors=tuple(lengths.tolist()))
        if error := scenario.board_error:
            rng = random_stream(seed, _BOARD)
            bearing, turn = tau * rng.random(), rng.choice((-1, 1)) * error / (_TO_CORNER * square)
            plant = replace(plant, board_offset=(error * cos(bearing), error * sin(bearing), float(turn)))
        return plant


def _signs(seed: tuple[int, ...], stream: int, count: int) -> Array:
    return random_stream(seed, stream).choice((-1.0, 1.0), count)


def random_stream(seed: tuple[int, ...], *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
