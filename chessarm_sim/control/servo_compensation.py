"""Drive compensation for servos whose goals are held, late or limited, so that they cannot be made to give a torque."""

from typing import Any

import numpy as np

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.control.compensation import Compensation
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.control.records import records
from chessarm_sim.dynamics.drives import ramp_delay
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, kernel, lean_kernel

# These were found by trial, on an SO-101's data sheet and on a fit of a real one.
_LEAST_LAG, _LAG_IN_DELAYS = 0.75, 20.0
"""The feedback's lag is this many s, and as many of the loop's delays. At half of it the jaws miss pieces, and at twice
it pieces are placed less well."""
_CLOSING = 3.6
"""Errors are to close this many times quicker than that lag. At half of it a joint is left stuck further off."""
_MOST_CLOSING = 3.0
"""In creep rates: enough for all of the friction. More would be feedback through the damping, with no lag."""
_TOLERANCE = 0.7
"""Of a count: the error that is left alone. It is over half a count, which the encoder cannot show."""
_SURPLUS_TIME = 0.03
"""s over which the net torque is averaged, so that a stop does not catch it at a peak."""

_ramp_delay: Any = lean_kernel(ramp_delay)


class ServoCompensation(Compensation):
    """goal = q_d(t + L) + (τ_d(t + L) + losses + feedback)/stiffness + dead band, where L is how late a goal acts.

    A prompt servo's spring is cancelled, so that the law's torque is all that the joint gets. A late one's cannot be.
    So the spring is aimed at the reference, and does the quick part of the feedback. What the law asks for beyond the
    reference's own torque τ_d is added through a lag, which keeps gains that suit prompt drives stable.

    Friction is taken at the rate that would also close the error, so a joint that sticks short of its goal is freed.
    The command is stiffness·(goal − reading), of which the loop makes the goal again.
    """

    def __init__(self, model: Model, dt: float, sensing: Sensing, lead: bool) -> None:
        super().__init__(model, dt, sensing, lead)
        drives = model.drives
        is_servo = drives.servo_stiffness > 0
        self._joints["crossing_inertia"] *= ~is_servo  # That push is briefer than a goal is held.
        lag = _LEAST_LAG + _LAG_IN_DELAYS * (drives.servo_latency + sensing.delay)
        self._servos = records(
            model.dof,
            stiffness=drives.servo_stiffness,
            damping=drives.servo_damping,
            dead_band=drives.servo_dead_band,
            latency=drives.servo_latency,
            period=drives.servo_period,
            ramp=drives.servo_ramp,
            reading_age=sensing.delay,
            creep=drives.creep,
            tolerance=_TOLERANCE * np.array(sensing.resolution),
            closing_rate=is_servo * _CLOSING / lag,
            feedback_share=np.where(is_servo, dt / lag, 1.0),  # Of its input that the lag takes in a step.
            surplus_share=dt / _SURPLUS_TIME,
            # The rest is state. NaN marks the first step.
            last_qdd=np.nan,
            last_jerk=0.0,
            closing=0.0,  # The rate that is added to close the error.
            feedback=0.0,  # The lag's output.
            surplus=0.0,  # The net torque less τ_d.
            spring=0.0,  # What the servo gives for the present error.
            pull=0.0,  # stiffness·(q_d(t + L) − reading)
            sliding=0.0,  # From 0, while friction holds the joint, to 1.
        )
        self._reading: Array | None = None
        self._motion = np.zeros((3, 2, model.dof))
        """q_d, q̇_d and q̈_d, each now and at t + L."""
        self._planned = np.zeros((2, model.dof))
        self._rates = np.zeros(model.dof)

    def joint_positions(self, reading: Array) -> Array:
        self._reading = super().joint_positions(reading)
        return self._reading

    def prepare(self, state: State, target: Target) -> None:
        motion, reading = self._motion, state.q if self._reading is None else self._reading
        wanted = target.q, target.qd, target.qdd
        _look_ahead(self._servos, reading, state.q, state.qd, *wanted, motion, self._rates, self._dt)
        self._planned = self._model.inverse_dynamics(*motion)
        # Led across its backlash at each turn of the error, a rotor would knock a heavy link to and fro.
        self._joints["unplanned_rate"] = self._servos["closing"]
        self._prepare(self._planned[1], motion[1, 1], motion[2, 1], self._rates)

    def command(self, torque: Array) -> Array:
        command = super().command(_with_lagged_feedback(self._servos, torque, self._planned))
        _aim(self._servos, self._planned, command, self.net_torque)
        return command


@lean_kernel
def _look_ahead(
    servos: Array, reading: Array, q: Array, qd: Array, q_d: Array, qd_d: Array, qdd_d: Array,
    motion: Array, rates: Array, dt: float,
) -> None:  # fmt: skip
    """Fill `motion` by Taylor's series, and `rates` with those at which each drive's damping is to be made up."""
    for i, servo in enumerate(servos):
        latest = 0.0 if np.isnan(servo.last_qdd) else (qdd_d[i] - servo.last_qdd) / dt
        # The middle of the last two and zero, so that a jump in the acceleration is not taken for a jerk.
        jerk = min(max(0.0, min(latest, servo.last_jerk)), max(latest, servo.last_jerk))
        servo.last_qdd, servo.last_jerk = qdd_d[i], latest
        lead = servo.latency + _ramp_delay(servo.ramp * abs(qd_d[i]), servo.period)
        position = q_d[i] + lead * (qd_d[i] + lead * (qdd_d[i] + lead * jerk / 3) / 2)
        rate = qd_d[i] + lead * (qdd_d[i] + lead * jerk / 2)
        if rate * qd_d[i] < 0:  # More often a stop than a turn.
            rate = 0.0
        error = q_d[i] - q[i]
        closing = servo.closing_rate * (error - min(max(error, -servo.tolerance), servo.tolerance))
        servo.closing = min(max(closing, -_MOST_CLOSING * servo.creep), _MOST_CLOSING * servo.creep)
        rate += servo.closing
        motion[0, 0, i], motion[1, 0, i], motion[2, 0, i] = q_d[i], qd_d[i], qdd_d[i]
        motion[0, 1, i], motion[1, 1, i], motion[2, 1, i] = position, rate, qdd_d[i] + lead * jerk
        rates[i] = rate if servo.stiffness else qd[i]
        servo.pull = servo.stiffness * (position - reading[i] - servo.reading_age * rate)
        servo.spring = servo.stiffness * error + servo.damping * (qd_d[i] - qd[i])
        servo.sliding = abs(np.tanh(rate / servo.creep))


@kernel
def _with_lagged_feedback(servos: Array, torque: Array, planned: Array) -> Array:
    wanted = np.empty(len(servos))
    for i, servo in enumerate(servos):
        servo.feedback += servo.feedback_share * (torque[i] - planned[0, i] - servo.feedback)
        wanted[i] = planned[1, i] + servo.feedback
    return wanted


@lean_kernel
def _aim(servos: Array, planned: Array, command: Array, net_torque: Array) -> None:
    """While a joint sticks, friction takes up any change in its torque, so an observer is told of none."""
    for i, servo in enumerate(servos):
        if servo.stiffness:
            command[i] += servo.pull + servo.stiffness * servo.dead_band * np.sign(command[i])
            servo.surplus += servo.sliding * servo.surplus_share * (servo.feedback + servo.spring - servo.surplus)
            net_torque[i] = planned[0, i] + servo.surplus
