"""The plant's drives: from a command to the torque on each joint, through lag, rotor, friction, backlash and stops.

PyBullet has neither rotors nor backlash, so the rotors are integrated here. Each step finds the impulses of the teeth
and the stops from the links' own dynamics, with every term that depends on a rate taken at the step's end, which is
stable for any values. In free motion that is exact. A load that PyBullet alone knows of, a piece or a contact, meets
the gears as a damped spring of stiffness M/2dt².
"""

from typing import Any

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.dynamics.inertia import inertial_parameters
from chessarm_sim.dynamics.model import Model, invert_in_place
from chessarm_sim.dynamics.servos import SetPoints, servo_error
from chessarm_sim.numeric import Array, bound, kernel, lean_kernel
from chessarm_sim.physics.settings import Plant

_RECOVERY = 0.5
"""The share of an overlap, of teeth or at a stop, that is taken back in a step."""
_NEAR_STOP = 0.05
"""Of a joint's range. Further from its stops than this, a joint without gears needs no solving."""
_MOST_SWEEPS, _CONVERGED = 400, 1e-8
"""Of the solver, which stops once a sweep changes no joint's rate by more than this, rad/s."""
_NO_ROTOR = 1e-12
"""kg·m², so that a missing rotor divides nothing by zero."""

_DRIVE = np.dtype((np.record, np.dtype([
    ("joint", int),  # Its place among the URDF's joints.
    ("lower", float),  # The stops.
    ("upper", float),
    ("torque_limit", float),
    ("gain", float),
    ("lag_decay", float),  # The share of the lag's error that is left after a step: exp(−dt / lag).
    ("mean_lag_decay", float),  # And that share's mean over the step.
    ("rotor_inertia", float),
    ("half_backlash", float),
    ("dry_friction", float),  # On the rotor.
    ("viscous_friction", float),
    ("bearing_friction", float),  # Dry, and on the link.
    ("stall_torque", float),  # The torque–speed line is ±stall_torque − droop·ω.
    ("droop", float),
    ("servo_stiffness", float),
    ("servo_damping", float),
    ("dead_band", float),
    ("resolution", float),
    ("encoder_offset", float),
    ("encoder_on_joint", bool),  # And not on the rotor.
    # The state:
    ("q", float),
    ("qd", float),
    ("rotor_angle", float),
    ("rotor_rate", float),
    ("lagged", float),  # The lag's output, which is NaN before the first step.
    ("demand", float),  # The motor's mean torque over the step, were it at a standstill and without a limit.
    ("motor_torque", float),  # On the rotor.
    ("joint_torque", float),  # On the link.
], align=True)))  # fmt: skip
"""One drive, with everything referred to its joint. One array holds it all, as each argument of a kernel costs time."""


def new_drives(arm: Arm, plant: Plant, dt: float, driven: Array) -> Array:
    """A record for each drive. `driven` are their joints' places among the URDF's."""
    drives = np.zeros(arm.dof, _DRIVE)
    drives["joint"] = driven
    drives["lower"], drives["upper"] = arm.lower, arm.upper
    drives["torque_limit"] = arm.torque_limits * (1.0 if plant.limited else 1e12)
    drives["gain"] = 1.0 + plant.gain_error
    drives["resolution"] = plant.resolution
    drives["encoder_offset"] = plant.encoder_offsets
    drives["stall_torque"] = np.inf
    drives["encoder_on_joint"] = True
    drives["lagged"] = np.nan
    if true := plant.drives:
        lagging = true.motor_lag > 0
        drives["lag_decay"][lagging] = np.exp(-dt / true.motor_lag[lagging])
        drives["mean_lag_decay"] = (1 - drives["lag_decay"]) * true.motor_lag / dt
        drives["rotor_inertia"] = true.rotor_inertia
        drives["half_backlash"] = true.backlash / 2
        drives["bearing_friction"] = plant.bearing_share * true.dry_friction * (true.backlash > 0)
        drives["dry_friction"] = true.dry_friction - drives["bearing_friction"]
        drives["viscous_friction"] = true.viscous_friction
        drives["stall_torque"] = np.where(true.droop > 0, true.stall_torque, np.inf)
        drives["droop"] = true.droop
        drives["servo_stiffness"] = true.servo_stiffness
        # A sampled spring with less damping than this would gain energy.
        drives["servo_damping"] = np.maximum(true.servo_damping, true.servo_stiffness * dt)
        drives["dead_band"] = true.servo_dead_band
        drives["encoder_on_joint"] = plant.joint_encoders | (true.backlash == 0)
    return drives


def bear_weight(drives: Array, true: DriveParameters, q: Array, weight: Array) -> Array:
    """Put each rotor against the teeth that bear this torque. Returns the goals at which servos would give it."""
    drives["rotor_angle"] = q + drives["half_backlash"] * np.sign(weight.round(9))
    seen = drives["encoder_offset"] + np.where(drives["encoder_on_joint"], q, drives["rotor_angle"])
    return seen + true.holding_error(weight)


class SimulatedDrives:
    """The arm's motors and gears. `joints` and `rates` are the robot's arrays, and `driven` the motors' indices."""

    def __init__(self, arm: Arm, plant: Plant, dt: float, joints: Array, rates: Array, driven: Array) -> None:
        self._dt = dt
        self._drives = drives = new_drives(arm, plant, dt, driven)
        self._true = plant.drives or DriveParameters.ideal(arm.dof)
        self._set_points = SetPoints(self._true, dt) if self._true.shapes_goals else None
        gearing = ("rotor_inertia", "half_backlash", "dry_friction", "viscous_friction", "droop", "servo_damping")
        geared = any(drives[name].any() for name in gearing)
        self.angles = drives["rotor_angle"]
        """Of the rotors, as joint values."""
        self.torque = drives["motor_torque"]
        """What each motor gave its rotor during the last step."""
        self._joint_torques = drives["joint_torque"]
        self._q, self._qd = np.zeros((2, arm.dof))
        self._encoder_q, self._encoder_qd = np.empty((2, arm.dof))
        self._find_demands = bound(find_demands, drives, self._q, self._qd, geared, float(dt), rest=(self._q,))
        self.read = bound(_read, drives, joints, rates, self._q, self._qd, self._encoder_q, self._encoder_qd)
        """Take in the robot's arrays, after each change to them."""
        parameters = None
        if plant.link_factors:
            parameters = np.concatenate([
                inertial_parameters(link.mass * heavier, link.centre, link.tensor * wider)
                for link, (heavier, wider) in zip(arm.chain.links, plant.link_factors, strict=True)
            ])  # fmt: skip
        self._links = Model(arm.chain, arm.torque_limits, parameters)
        self._terms = self._links.terms(self._q, self._qd)

    def place(self, q: Array, qd: Array) -> None:
        """Set the rotors to suit these joints, with the teeth and the servos bearing the arm's weight."""
        goals = bear_weight(self._drives, self._true, q, self._links.gravity(q))
        self._drives["rotor_rate"] = qd
        if self._set_points:
            self._set_points.rest_at(goals)

    def at_encoders(self) -> tuple[Array, Array]:
        """Copies of q and q̇ from the encoders' zeros, on the joint, or on a rotor before its backlash."""
        return self._encoder_q.copy(), self._encoder_qd.copy()

    def step(self, command: Array) -> list[float]:
        """The torques on the joints for the next step. A servo's command is a position, and any other's a torque."""
        if self._set_points:
            command = self._set_points.step(command)
        if self._find_demands(np.ascontiguousarray(command, float)):
            self._links.renew_terms(self._q, self._qd, self._terms)
            transmit(self._drives, *self._terms, self._qd, self._dt)
        return self._joint_torques.tolist()


@lean_kernel
def _clip(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@lean_kernel
def _read(drives: Array, joints: Array, rates: Array, q: Array, qd: Array, encoder_q: Array, encoder_qd: Array) -> None:
    for i, drive in enumerate(drives):
        q[i], qd[i] = joints[drive.joint], rates[drive.joint]
        encoder_q[i] = drive.encoder_offset + (q[i] if drive.encoder_on_joint else drive.rotor_angle)
        encoder_qd[i] = qd[i] if drive.encoder_on_joint else drive.rotor_rate


@lean_kernel
def find_demands(drives: Array, q: Array, qd: Array, geared: bool, dt: float, command: Array) -> bool:
    """Find each motor's `demand`. Returns whether gears or stops come between that and the joints."""
    near_stop = False
    for i, drive in enumerate(drives):
        drive.q, drive.qd = q[i], qd[i]
        if not geared:
            drive.rotor_angle, drive.rotor_rate = drive.q, drive.qd
        wanted = command[i]
        if drive.servo_stiffness:
            seen = drive.encoder_offset + (drive.q if drive.encoder_on_joint else drive.rotor_angle)
            wanted = drive.servo_stiffness * servo_error(wanted, seen, drive.resolution, drive.dead_band)
        wanted *= drive.gain
        lag_error = 0.0 if np.isnan(drive.lagged) else drive.lagged - wanted  # The brakes open once it has built up.
        drive.demand = wanted + drive.mean_lag_decay * lag_error
        drive.lagged = wanted + drive.lag_decay * lag_error
        if not geared:
            drive.motor_torque = drive.joint_torque = _clip(drive.demand, -drive.torque_limit, drive.torque_limit)
        to_stop = min(drive.q - drive.lower, drive.upper - drive.q) - 2 * dt * abs(drive.qd)
        near_stop |= to_stop < _NEAR_STOP * (drive.upper - drive.lower)
    return geared or near_stop


@kernel
def _next_rate(drive: Any, inertia: float, momentum: float, dt: float) -> float:
    """The ω for which inertia·ω = momentum + dt·(motor(ω) − friction(ω)).

    The motor's torque is the middle of five falling lines, so ω is the middle of the five that they would give.
    """
    inertia += dt * drive.viscous_friction

    def on_line(torque: float, slope: float) -> float:
        pushed = momentum + dt * torque
        return float(np.sign(pushed) * max(abs(pushed) - dt * drive.dry_friction, 0.0) / (inertia + dt * slope))

    rate = on_line(drive.demand, drive.servo_damping)
    rate = _clip(rate, on_line(-drive.stall_torque, drive.droop), on_line(drive.stall_torque, drive.droop))
    return _clip(rate, on_line(-drive.torque_limit, 0.0), on_line(drive.torque_limit, 0.0))


@kernel
def _rate_bounds(value: float, lower: float, upper: float, dt: float) -> tuple[float, float]:
    """The least and the greatest rate that keep a value within its bounds, or bring it back."""
    inside = _clip(value, lower, upper)
    start = inside + _RECOVERY * (value - inside)
    return (lower - start) / dt, (upper - start) / dt


@kernel
def _next_rates(drive: Any, link_inertia: float, coasting: float, dt: float) -> tuple[float, float]:
    """The link's and the rotor's rate after the step. With no torque on its joint, the link's would be `coasting`."""
    rotor_inertia = drive.rotor_inertia + _NO_ROTOR
    rotor_momentum = rotor_inertia * drive.rotor_rate
    free_rotor = _next_rate(drive, rotor_inertia, rotor_momentum, dt)
    least_lead, most_lead = _rate_bounds(drive.rotor_angle - drive.q, -drive.half_backlash, drive.half_backlash, dt)
    braking = dt * drive.bearing_friction / link_inertia
    rate = _clip(0.0, coasting - braking, coasting + braking)
    if not least_lead <= free_rotor - rate <= most_lead:  # The teeth touch, and the two move as one.
        lead = _clip(free_rotor - rate, least_lead, most_lead)
        inertia = rotor_inertia + link_inertia
        momentum = rotor_momentum + link_inertia * (coasting + lead)
        forward = _next_rate(drive, inertia, momentum - link_inertia * braking, dt) - lead
        backward = _next_rate(drive, inertia, momentum + link_inertia * braking, dt) - lead
        rate = _clip(0.0, forward, backward)
    slowest, fastest = _rate_bounds(drive.q, drive.lower, drive.upper, dt)
    rate = _clip(rate, slowest, fastest)
    return rate, _clip(free_rotor, rate + least_lead, rate + most_lead)


@kernel
def transmit(drives: Array, mass: Array, coriolis: Array, gravity: Array, qd: Array, dt: float) -> None:
    """Gauss–Seidel over the joints, from the last step's torques. It leaves M⁻¹ in `mass`, and in `gravity` the q̈ that
    there would be with no torque."""
    invert_in_place(mass, coriolis, gravity, qd, np.zeros(len(drives)))
    inverse_mass, free_qdd, rotor_rates = mass, gravity, np.empty(len(drives))
    for _ in range(_MOST_SWEEPS):
        change = 0.0
        for i, drive in enumerate(drives):
            coasting = drive.qd + dt * free_qdd[i]
            for j, other in enumerate(drives):
                coasting += dt * inverse_mass[i, j] * other.joint_torque * (j != i)
            link_inertia = 1 / inverse_mass[i, i]
            rate, rotor_rates[i] = _next_rates(drive, link_inertia, coasting, dt)
            torque = link_inertia * (rate - coasting) / dt
            change = max(change, abs(torque - drive.joint_torque) * dt / link_inertia)
            drive.joint_torque = torque
        if change < _CONVERGED:
            break
    for i, drive in enumerate(drives):
        drive.rotor_rate = rotor_rates[i]
        drive.rotor_angle += dt * drive.rotor_rate
        lost = drive.droop * drive.rotor_rate
        torque = drive.demand - drive.servo_damping * drive.rotor_rate
        torque = _clip(torque, -drive.stall_torque - lost, drive.stall_torque - lost)
        drive.motor_torque = _clip(torque, -drive.torque_limit, drive.torque_limit)
