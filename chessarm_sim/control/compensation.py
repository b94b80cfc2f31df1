"""From the torque that a law wants at the joints to the command that gives it, by the drives' data sheet."""

import numpy as np

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.control.margins import Response
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.control.records import records
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, lean_kernel

RESIDUAL_LAG = 0.002
"""s. What the lead leaves of a lag that is as the sheet says. Leaving less amplifies the sensors' noise more."""
_CROSSING = 30.0
"""rad/s: the double pole at which a rotor is led across its backlash. A quicker one strikes the other flank."""
_BEARING_SHARE = 0.2
"""The share of the dry friction that is in the link's own bearing, behind the teeth."""
_DEAD_BAND = 0.1
"""As a share of the dry friction, the load whose sign is too unsure to change flanks for."""


class Compensation:
    """command = τ + friction(q̇_d) + (damping + stiffness·delay)·q̇, or without `losses` τ alone.

    Friction is taken at the reference's rate, which knows which way a joint at rest is about to turn. The last term
    is what a servo takes away: its damping, and the way that the joint has gone since its encoder was read.

    With `lead` it also undoes the lag, by u = s + K(command − s), where s is the sheet's lag run on u and K moves its
    pole to 1/`RESIDUAL_LAG`. That stops at the torque limit, so u is beyond it only if the law's own torque is. The
    reference's torque is sent early by what is left of the lag. And each rotor is taken across its backlash to the
    flank that the reference's torque will load.
    """

    def __init__(self, model: Model, dt: float, sensing: Sensing, lead: bool, losses: bool = True) -> None:
        self._model = model
        self._dt = dt
        drives = model.drives
        lag = np.maximum(drives.motor_lag, 1e-12)
        step_share = -np.expm1(-dt / lag)
        mean_share = 1 - step_share * lag / dt
        led_share = -np.expm1(-dt / np.minimum(lag, RESIDUAL_LAG)) if lead else step_share
        self._joints = records(
            model.dof,
            limit=model.torque_limits,
            step_share=step_share,  # How much of a change in u has reached s after one step,
            mean_share=mean_share,  # and on average during it.
            lead_gain=led_share / step_share,  # K
            advance=lead * (1 / led_share - mean_share / step_share),  # How early the feedforward is sent, in steps.
            damping=losses * (drives.servo_damping + drives.servo_stiffness * sensing.delay),
            dry_friction=losses * drives.dry_friction,
            viscous_friction=losses * drives.viscous_friction,
            torque_offset=losses * drives.torque_offset,
            creep=drives.creep,
            rotor_inertia=drives.rotor_inertia,
            crossing_inertia=drives.rotor_inertia,  # What is pushed across the backlash.
            half_backlash=lead * drives.backlash / 2,
            # The rest is state. NaN marks the first step.
            motor_torque=np.nan,  # s
            feedforward=np.nan,  # The reference's torque with its losses, at the last step.
            gap=0.0,  # The rotor's position less the link's.
            gap_rate=0.0,
            unplanned_rate=0.0,  # The part of the wanted rate that is feedback, and changes no flank.
            flank=0.0,  # The gap that is wanted: ± half the backlash.
            loss=0.0,  # The torque that this step's command will lose on its way.
            preview=0.0,  # The part of the coming feedforward that is sent now.
        )
        self._needs_feedforward = any(self._joints[name].round(6).any() for name in ("advance", "half_backlash"))
        self._encoders_at_joints = sensing.at_joints
        self._started = False
        self._planned = np.zeros(model.dof)
        self._terms = model.terms(self._planned, self._planned)
        self.net_torque = np.zeros(model.dof)
        """What the sheet says that the last command gives the rotors and the links."""

    def joint_positions(self, reading: Array) -> Array:
        """The joint values that an encoder's reading stands for."""
        joints = self._joints
        if not self._started:  # The arm starts with its weight on the teeth.
            joints["gap"] = joints["flank"] = joints["half_backlash"] * np.sign(self._model.gravity(reading).round(9))
        return reading if self._encoders_at_joints else reading - joints["gap"]

    def prepare(self, state: State, target: Target) -> None:
        """Work out this step's losses and preview. Call it once a step, before `command`."""
        if self._needs_feedforward:  # With no lag or backlash to undo, any planned torque will do.
            self._model.renew_terms(target.q, target.qd, self._terms)
            _torque(*self._terms, target.qd, target.qdd, self._planned)
        self._prepare(self._planned, target.qd, target.qdd, state.qd)

    def _prepare(self, planned: Array, qd_d: Array, qdd_d: Array, qd: Array) -> None:
        self._started = True
        _prepare(self._joints, planned, qd_d, qdd_d, qd, self._dt)

    def command(self, torque: Array) -> Array:
        command = torque.copy()
        _command(self._joints, command, self.net_torque)
        return command

    def linearised(self, z: Response) -> list[Response]:
        """From the wanted torque to the net torque, for the longest lag and the shortest."""
        order = np.argsort(self._joints["step_share"])
        responses = []
        for joint in self._joints[order[[0, -1]]]:
            pull = joint["step_share"] * joint["lead_gain"]
            motor = pull / (z - 1 + pull)  # s
            responses.append(motor + joint["mean_share"] * joint["lead_gain"] * (1 - motor))
        return responses


@lean_kernel
def _torque(mass: Array, coriolis: Array, gravity: Array, qd: Array, qdd: Array, torque: Array) -> None:
    for i in range(len(torque)):
        torque[i] = gravity[i]
        for j in range(len(torque)):
            torque[i] += mass[i, j] * qdd[j] + coriolis[i, j] * qd[j]


@lean_kernel
def _prepare(joints: Array, planned: Array, qd_d: Array, qdd_d: Array, qd: Array, dt: float) -> None:
    for i, joint in enumerate(joints):
        first = np.isnan(joint.feedforward)
        bearing_friction = _BEARING_SHARE * joint.dry_friction * np.tanh((qd_d[i] - joint.unplanned_rate) / joint.creep)
        tooth_load = planned[i] - joint.rotor_inertia * qdd_d[i] + bearing_friction
        if not first and abs(tooth_load) > _DEAD_BAND * joint.dry_friction:
            joint.flank = joint.half_backlash * np.sign(tooth_load)
        gap_acceleration = _CROSSING**2 * (joint.flank - joint.gap) - 2 * _CROSSING * joint.gap_rate
        joint.gap_rate += dt * gap_acceleration
        joint.gap += dt * joint.gap_rate
        rotor_rate = qd_d[i] + joint.gap_rate
        friction = joint.dry_friction * np.tanh(rotor_rate / joint.creep) + joint.viscous_friction * rotor_rate
        lost = friction + joint.torque_offset + joint.crossing_inertia * gap_acceleration
        joint.loss = lost + joint.damping * (qd[i] + joint.gap_rate)
        feedforward = planned[i] + lost + joint.damping * rotor_rate
        joint.preview = 0.0 if first else joint.advance * (feedforward - joint.feedforward)
        joint.feedforward = feedforward


@lean_kernel
def _command(joints: Array, command: Array, net_torque: Array) -> None:
    """From the law's torque to u, in `command`."""
    for i, joint in enumerate(joints):
        wanted = command[i] + joint.loss + joint.preview
        if np.isnan(joint.motor_torque):
            joint.motor_torque = min(max(wanted, -joint.limit), joint.limit)
        most = max(joint.limit, abs(wanted))
        command[i] = min(max(wanted + (joint.lead_gain - 1) * (wanted - joint.motor_torque), -most), most)  # u
        change = min(max(command[i], -joint.limit), joint.limit) - joint.motor_torque
        net_torque[i] = joint.motor_torque + joint.mean_share * change - joint.loss
        joint.motor_torque += joint.step_share * change
