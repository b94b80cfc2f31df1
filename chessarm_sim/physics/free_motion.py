"""An arm on its servos in free air, in one compiled loop: the plant's own drives, with our dynamics for PyBullet's."""

from math import ceil

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.dynamics.recursive import terms
from chessarm_sim.dynamics.servos import SetPoints, step_set_points
from chessarm_sim.numeric import Array, kernel
from chessarm_sim.physics.drives import bear_weight, find_demands, new_drives, transmit
from chessarm_sim.physics.settings import Plant

_LEAST_RATE = 230.0
"""Hz. The step is the longest that divides a frame and is no slower than this, which is near the plant's 250 Hz."""


class FreeMotion:
    """The arm's answer to goals that come `rate` times a second, with these stops (lower, upper) and torque limits."""

    def __init__(self, arm: Arm, rate: float, stops: tuple[Array, Array], torque_limits: Array) -> None:
        self._arm, self._links = arm, arm.chain.table()
        self._stops, self._torque_limits = stops, torque_limits
        self.substeps = ceil(_LEAST_RATE / rate)
        self.dt = 1 / (rate * self.substeps)

    def positions(self, plant: Plant, start: Array, goals: Array) -> Array:
        """The joint values as each row of goals is sent, from rest at `start`."""
        assert plant.drives is not None
        arm, dt = self._arm, self.dt
        drives = new_drives(arm, plant, dt, np.arange(arm.dof))
        drives["lower"], drives["upper"] = self._stops
        drives["torque_limit"] = self._torque_limits
        points = SetPoints(plant.drives, dt)
        points.rest_at(bear_weight(drives, plant.drives, start, arm.model.gravity(start)))
        goals = np.ascontiguousarray(goals)
        return _run(self._links, drives, points.servos, points.samples, start.copy(), goals, self.substeps, dt)


@kernel
def _run(
    links: Array, drives: Array, servos: Array, samples: Array, q: Array, goals: Array, substeps: int, dt: float
) -> Array:
    dof = len(q)
    positions = np.empty_like(goals)
    qd, set_points, qdd = np.zeros(dof), np.empty(dof), np.empty(dof)
    matrix, coriolis = np.empty((dof, dof)), np.empty((dof, dof))
    for row in range(len(goals)):
        for i in range(dof):
            positions[row, i] = q[i]
        for _ in range(substeps):
            step_set_points(servos, samples, goals[row], dt, set_points)
            find_demands(drives, q, qd, True, dt, set_points)
            terms(links, q, qd, matrix, coriolis, qdd)
            transmit(drives, matrix, coriolis, qdd, qd, dt)  # Now M⁻¹, and q̈ with no torque.
            for i in range(dof):  # Semi-implicit Euler, as in PyBullet.
                for j in range(dof):
                    qdd[i] += matrix[i, j] * drives[j].joint_torque
                qd[i] += dt * qdd[i]
                q[i] += dt * qd[i]
    return positions
