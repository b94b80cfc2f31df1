"""The drives between a controller and the joints, as numbers."""

from dataclasses import dataclass, fields

import numpy as np

from chessarm_sim.numeric import Array

_LATE_RESERVE = 1.3
"""A factor on what a late servo's command needs for speed, which leaves room for feedback. By trial: with none, an
SO-101's commands pass their limit by a hundredth."""
_CREEP_RATE = 0.01
"""rad/s. It is assumed: far below the rates of a move, so that dry friction is all but constant during one."""


def ramp_delay(braking: Array, period: Array) -> Array:
    """How far behind steadily moving goals a set point is, s, if it would take `braking` s to stop from their speed.

    Goals come in steps. Up to braking = period/4 the set point finishes each, and is half way after √(braking·period).
    Above, it never stops, and also keeps the distance in which it could. This is compiled too, for single numbers.
    """
    finished = np.minimum(braking, period / 4)
    return np.sqrt(finished * period) + (braking - finished) ** 2 / (2 * braking + 1e-12)


@dataclass(frozen=True, eq=False)
class DriveParameters:
    """One value for each joint, at the joint's side of its gears. Zero leaves an effect out.

        lag·τ̇ = command − τ,    J·θ̈ = τ − friction(θ̇) − what the teeth pass to the link

    A servo's command is its stiffness times the error in position, and its damping brakes the rotor directly.
    On a slide, read m for rad, N for N·m and kg for kg·m².
    """

    motor_lag: Array
    """s."""
    rotor_inertia: Array
    """kg·m²."""
    backlash: Array
    """The whole play between rotor and link, rad."""
    dry_friction: Array
    """N·m."""
    creep_rate: Array
    """rad/s. Below it a model's dry friction fades to nothing; zero stands for 0.01. The plant's sticks instead."""
    viscous_friction: Array
    """N·m·s/rad."""
    torque_offset: Array
    """N·m that are lost whichever way the joint turns."""
    stall_torque: Array
    no_load_speed: Array
    """τ is at most stall_torque·(1 − θ̇/no_load_speed), and likewise backwards."""
    servo_stiffness: Array
    """N·m/rad."""
    servo_damping: Array
    """N·m·s/rad."""
    servo_delay: Array
    """s from a goal's being sent to the servo's acting on it."""
    servo_rate: Array
    """Hz at which goals are sent, each of which holds until the next. Zero stands for every step."""
    servo_dead_band: Array
    """rad on either side of the set point, which are taken off the error."""
    servo_speed_limit: Array
    """rad/s of the set point, on its way to the goal."""
    servo_acceleration_limit: Array
    """rad/s², likewise."""

    @classmethod
    def ideal(cls, dof: int) -> "DriveParameters":
        return cls(*np.zeros((len(fields(cls)), dof)))

    @property
    def is_ideal(self) -> bool:
        return not any(values.any() for values in vars(self).values())

    @property
    def droop(self) -> Array:
        """The slope of the torque–speed line, N·m·s/rad."""
        return self.stall_torque / np.where(self.no_load_speed > 0, self.no_load_speed, np.inf)

    @property
    def servo_period(self) -> Array:
        """s between two goals, or zero."""
        return 1 / np.where(self.servo_rate > 0, np.maximum(self.servo_rate, 1e-6), np.inf)

    @property
    def servo_latency(self) -> Array:
        """The mean age of the goal that a servo acts on, s: its delay, and half the time for which a goal is held."""
        return self.servo_delay + self.servo_period / 2

    @property
    def servo_ramp(self) -> Array:
        """s that the set point takes to gain 1 rad/s, or zero."""
        return 1 / np.where(self.servo_acceleration_limit > 0, self.servo_acceleration_limit, np.inf)

    @property
    def shapes_goals(self) -> bool:
        """Whether any servo's torque is other than its stiffness times the error from the latest goal."""
        limits = self.servo_speed_limit + self.servo_acceleration_limit
        return bool((self.servo_latency + self.servo_dead_band + limits).any())

    def holding_error(self, torque: Array) -> Array:
        """How far a servo's set point must be ahead of its joint to give this torque. Zero for any other drive."""
        stiffness = np.where(self.servo_stiffness > 0, self.servo_stiffness, np.inf)
        return torque / stiffness + self.servo_dead_band * np.sign(np.round(torque, 9))

    @property
    def creep(self) -> Array:
        return np.where(self.creep_rate > 0, self.creep_rate, _CREEP_RATE)

    def friction(self, qd: Array) -> Array:
        """The torque that is lost at these rates, or at each row of them: F·tanh(q̇/creep) + B·q̇ + offset."""
        return self.dry_friction * np.tanh(qd / self.creep) + self.viscous_friction * qd + self.torque_offset

    def equivalent(self, torque: Array, qd: Array, torque_limits: Array) -> Array:
        """The torque of an ideal drive that is as near its limit as these are, giving `torque` at these rates."""
        given = torque + self.friction(qd)
        lead = self.servo_latency + ramp_delay(self.servo_ramp * np.abs(qd), self.servo_period)
        reserve = _LATE_RESERVE if self.shapes_goals else 1.0
        asked = given + reserve * (self.servo_damping + self.servo_stiffness * lead) * qd
        by_speed = qd * torque_limits / np.where(self.servo_speed_limit > 0, self.servo_speed_limit, np.inf)
        asked = np.where(np.abs(by_speed) > np.abs(asked), by_speed, asked)
        on_line = (given + self.droop * qd) * torque_limits / np.where(self.droop > 0, self.stall_torque, np.inf)
        return np.where(np.abs(on_line) > np.abs(asked), on_line, asked)
