"""Smoothing a set point for servos that take their goals late, and follow them with limited acceleration."""

import numpy as np

from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.numeric import Array

_STAGES = 3
_LAG_SHARE = 1.5
"""Of the time by which a bare servo trails its goal. By trial: with no lag a noisy policy shakes the tool by a
centimetre, and with half as much again the teacher takes a quarter longer."""


def smoothing_lag(drives: DriveParameters) -> float:
    """s by which a smoothed reference trails its set point. It is zero for drives that need none."""
    if not drives.shapes_goals:
        return 0.0
    servo = drives.servo_stiffness > 0
    trailing = drives.servo_latency[servo] + drives.servo_damping[servo] / drives.servo_stiffness[servo]
    return _LAG_SHARE * float(trailing.max())


class Smoother:
    """Three equal first-order lags in a row, whose states give the output's rate and acceleration too.

    The drive compensation leads such servos by the reference's rate and acceleration. Those of a policy's steps jump,
    and would throw the goals further than a servo can follow.
    """

    def __init__(self, lag: float, dt: float, q: Array) -> None:
        self.steps = round(lag / dt) + _STAGES
        """By which the output trails the input."""
        self._pole = _STAGES / (lag + _STAGES * dt)
        self._share = self._pole * dt
        self._stages = np.tile(q, (_STAGES, 1))

    def motion(self, q: Array) -> Array:
        """q, q̇ and q̈ for each of these rows, which are a step apart."""
        rows = np.empty((len(q), *self._stages.shape))
        for row, wanted in zip(rows, q, strict=True):
            row[:] = self._stages
            self._stages += self._share * (np.vstack([wanted, row[:-1]]) - row)
        first, second, third = rows.swapaxes(0, 1)
        return np.array([third, self._pole * (second - third), self._pole**2 * (first - 2 * second + third)])
