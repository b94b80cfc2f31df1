"""The way of a position servo's goal to its set point: sampled, held, delayed, and then approached within limits.

The plant runs this with its true values, the drive compensation with the data sheet's, and a fit with its candidates.
"""

from math import ceil, floor, sqrt
from typing import Any

import numpy as np

from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.numeric import Array, lean_kernel

_ROUNDING = 1e-6
"""Of a period. A sample that is due this near the start of a step belongs to that step."""

_SERVO = np.dtype((np.record, np.dtype([
    ("period", float),  # Between two samples of the goal, s.
    ("delay", float),
    ("speed_limit", float),
    ("acceleration_limit", float),
    # The state:
    ("steps", int),
    ("last_sample", int),  # Sample k is taken at k·period.
    ("position", float),  # Of the set point, at the end of the last step.
    ("rate", float),
], align=True)))  # fmt: skip


class SetPoints:
    """The positions that the servos' loops aim at. Time starts at `rest_at`, and a step lasts `dt` seconds.

    The goal is sampled at t = k/`servo_rate`, from the step in which that falls. It arrives `servo_delay` later, which
    may be within a step. The set point then takes the quickest way to stop there.
    """

    def __init__(self, drives: DriveParameters, dt: float) -> None:
        self._dt = dt
        self.servos = servos = np.zeros(len(drives.servo_delay), _SERVO)
        servos["period"] = np.maximum(drives.servo_period, dt)
        servos["delay"] = drives.servo_delay
        servos["speed_limit"] = np.where(drives.servo_speed_limit > 0, drives.servo_speed_limit, np.inf)
        limit = drives.servo_acceleration_limit
        servos["acceleration_limit"] = np.where(limit > 0, limit, np.inf)
        self.samples = np.zeros((len(servos), ceil(np.max(servos["delay"] / servos["period"])) + 2))
        """For each servo, a ring of its latest samples."""
        self._mean = np.zeros(len(servos))

    def rest_at(self, goals: Array) -> None:
        """Start as if these had always been the goals."""
        servos = self.servos
        servos["steps"], servos["last_sample"] = 0, -1
        servos["position"], servos["rate"] = goals, 0.0
        self.samples[:] = goals[:, None]

    def step(self, goals: Array) -> Array:
        """The mean set points over a step in which these are the goals. The next step writes over the array."""
        step_set_points(self.servos, self.samples, goals, self._dt, self._mean)
        return self._mean


@lean_kernel
def step_set_points(servos: Array, samples: Array, goals: Array, dt: float, mean: Array) -> None:
    """`SetPoints.step`, for a kernel."""
    ring = samples.shape[1]
    for i, servo in enumerate(servos):
        start = servo.steps * dt
        servo.steps += 1
        due = ceil((start + dt) / servo.period - _ROUNDING) - 1
        if due > servo.last_sample:
            servo.last_sample = due
            samples[i, due % ring] = goals[i]
        arrived = floor((start - servo.delay) / servo.period + _ROUNDING)
        before_next = min((arrived + 1) * servo.period + servo.delay - start, dt)
        area = _follow(servo, samples[i, arrived % ring], before_next)
        if before_next < dt:
            area += _follow(servo, samples[i, min(arrived + 1, due) % ring], dt - before_next)
        mean[i] = area / dt


@lean_kernel
def _follow(servo: Any, goal: float, duration: float) -> float:
    """Move the set point on by that time. Returns its integral, by the midpoint rule."""
    _approach(servo, goal, duration / 2)
    middle: float = servo.position
    _approach(servo, goal, duration / 2)
    return middle * duration


@lean_kernel
def _approach(servo: Any, goal: float, duration: float) -> None:
    """Along a trapezoid in speed, which overshoots only if it is too late to brake."""
    most, way = servo.acceleration_limit, goal - servo.position
    if np.isinf(most):
        reach = servo.speed_limit * duration
        servo.position = servo.position + np.sign(way) * reach if reach < abs(way) else goal
        return
    sense = 1.0 if way >= servo.rate * abs(servo.rate) / (2 * most) else -1.0
    way, speed = sense * way, sense * servo.rate
    peak = min(sqrt(max(most * way + speed**2 / 2, 0.0)), servo.speed_limit)
    cruise = (way - (2 * peak**2 - speed**2) / (2 * most)) / peak if peak else 0.0
    for length, acceleration in ((peak - speed) / most, most), (cruise, 0.0), (peak / most, -most):
        time = min(max(length, 0.0), duration)
        servo.position += sense * (speed + acceleration * time / 2) * time
        speed += acceleration * time
        duration -= time
    servo.rate = sense * speed
    if duration > 0:
        servo.position, servo.rate = goal, 0.0


@lean_kernel
def servo_error(set_point: float, position: float, count: float, dead_band: float) -> float:
    """What a servo's stiffness acts on: the error in whole counts of its encoder, less the dead band."""
    error = count * (np.rint(set_point / count) - np.rint(position / count)) if count else set_point - position
    return float(error - min(max(error, -dead_band), dead_band))
