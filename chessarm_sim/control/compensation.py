"""From the torque that a law wants at the joints to the command that gives it, by the drives' data sheet."""

import numpy as np

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, kernel, lean_kernel

LAG_LEFT = 0.002
"""s. What the lead leaves of a lag that is as the sheet says."""
_CROSSING = 30.0
"""rad/s: the double pole at which a rotor is led across its backlash. A quicker one strikes the other flank."""
_IN_BEARING, _UNSURE_LOAD = 0.2, 0.1
"""Shares of the dry friction: what is behind the teeth, and the load below which they are left where they are."""
# The rows of the table, which has a column a joint. Each argument of a kernel costs time.
(
    _LIMIT, _SHARE, _MEAN_SHARE, _BOOST, _AHEAD, _BRAKING, _INERTIA, _PLAY, _DRY, _VISCOUS, _OFFSET, _CREEP,
    _LAGGED, _PLANNED, _FLANK, _GAP, _GAP_RATE, _LOSS, _EARLY, _NET, _ROWS,
) = range(21)  # fmt: skip


class Compensation:
    """command = τ + friction(q̇_d) + (damping + stiffness·delay)·q̇, or without `losses` τ alone.

    Friction is taken at the reference's rate, which knows which way a joint at rest is about to turn. The last term
    is what a servo takes away: its damping, and the way that the joint has gone since its encoder was read.

    With `lead` it also undoes the lag, by u = s + K(command − s), where s is the sheet's lag run on u and K moves its
    pole to 1/`LAG_LEFT`. The reference's own torque is sent early by what is left. And each rotor is taken across its
    backlash to the flank that the reference's torque will load.
    """

    def __init__(self, model: Model, dt: float, sensing: Sensing, lead: bool, losses: bool = True) -> None:
        self._model, self._dt = model, dt
        drives = model.drives
        lag = np.maximum(drives.motor_lag, 1e-12)
        share, led_share = -np.expm1(-dt / lag), -np.expm1(-dt / np.minimum(lag, LAG_LEFT if lead else lag))
        self._table = table = np.zeros((_ROWS, model.dof))
        table[_LIMIT], table[_SHARE], table[_MEAN_SHARE] = model.torque_limits, share, 1 - share * lag / dt
        table[_BOOST], table[_AHEAD] = led_share / share, lead * (1 / led_share - table[_MEAN_SHARE] / share)
        table[_BRAKING] = drives.servo_damping + drives.servo_stiffness * sensing.delay
        table[_INERTIA], table[_PLAY] = drives.rotor_inertia, lead * drives.backlash / 2
        table[_DRY : _OFFSET + 1] = drives.dry_friction, drives.viscous_friction, drives.torque_offset
        table[_CREEP] = drives.creep
        table[[_BRAKING, _DRY, _VISCOUS, _OFFSET]] *= losses
        table[_LAGGED] = table[_PLANNED] = np.nan
        self._plans = bool(table[[_AHEAD, _PLAY]].round(6).any())
        self._blind = not sensing.at_joints
        self.net = table[_NET]
        """What the sheet says that the last command gives the rotors and the links."""

    def joints(self, reading: Array) -> Array:
        """The joint values that an encoder's reading stands for."""
        table = self._table
        if np.isnan(table[_PLANNED, 0]):  # The arm starts with its weight on the teeth.
            table[_GAP] = table[_FLANK] = table[_PLAY] * np.sign(self._model.gravity(reading).round(9))
        return reading - table[_GAP] if self._blind else reading

    def expect(self, state: State, target: Target) -> None:
        """Call it once a step, before `command`."""
        planned = self._model.inverse_dynamics(target.q, target.qd, target.qdd) if self._plans else self.net
        _expect(self._table, planned, target.qd, target.qdd, state.qd, self._dt)

    def command(self, torque: Array) -> Array:
        return _shape(self._table, torque)


@lean_kernel
def _expect(table: Array, planned: Array, qd_d: Array, qdd_d: Array, qd: Array, dt: float) -> None:
    for i, joint in enumerate(table.T):
        first = np.isnan(joint[_PLANNED])
        load = planned[i] - joint[_INERTIA] * qdd_d[i] + _IN_BEARING * joint[_DRY] * np.tanh(qd_d[i] / joint[_CREEP])
        if not first and abs(load) > _UNSURE_LOAD * joint[_DRY]:
            joint[_FLANK] = joint[_PLAY] * np.sign(load)
        crossing = _CROSSING**2 * (joint[_FLANK] - joint[_GAP]) - 2 * _CROSSING * joint[_GAP_RATE]
        joint[_GAP_RATE] += dt * crossing
        joint[_GAP] += dt * joint[_GAP_RATE]
        rate = qd_d[i] + joint[_GAP_RATE]
        lost = joint[_DRY] * np.tanh(rate / joint[_CREEP]) + joint[_VISCOUS] * rate + joint[_OFFSET]
        lost += joint[_INERTIA] * crossing
        joint[_LOSS] = lost + joint[_BRAKING] * (qd[i] + joint[_GAP_RATE])
        total = planned[i] + lost + joint[_BRAKING] * rate
        joint[_EARLY], joint[_PLANNED] = 0.0 if first else joint[_AHEAD] * (total - joint[_PLANNED]), total


@kernel
def _shape(table: Array, torque: Array) -> Array:
    command = torque + table[_LOSS] + table[_EARLY]
    for i, joint in enumerate(table.T):
        limit = joint[_LIMIT]
        lagged = min(max(command[i], -limit), limit) if np.isnan(joint[_LAGGED]) else joint[_LAGGED]
        command[i] += (joint[_BOOST] - 1) * (command[i] - lagged)
        step = min(max(command[i], -limit), limit) - lagged
        joint[_NET], joint[_LAGGED] = lagged + joint[_MEAN_SHARE] * step - joint[_LOSS], lagged + joint[_SHARE] * step
    return command
