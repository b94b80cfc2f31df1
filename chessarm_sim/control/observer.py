"""`observer`: computed torque with a momentum observer."""

from math import expm1

import numpy as np

from chessarm_sim.control.gains import PD_GAINS, Gains
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array, kernel


class Observer:
    def __init__(self, model: Model, dt: float, gains: Gains = PD_GAINS, *, bandwidth: float = 150.0) -> None:
        self._model = model
        self._constants = np.array([gains.kp, gains.kd, dt, -expm1(-bandwidth * dt)])
        self._memory = np.zeros((3, model.dof))
        self._memory[2] = model.torque_limits
        self._started = False
        self._carried = False
        self._holding = False
        self._empty = np.zeros(model.dof)

    @property
    def disturbance(self) -> Array:
        return self._memory[0].copy()

    def torque(self, state: State, target: Target) -> Array:
        if target.holding != self._holding:
            self._holding, self._carried = target.holding, False
            if target.holding:
                self._empty = self.disturbance
            else:
                self._memory[0] = self._empty
        self._carried = self._carried or (target.holding and not target.grounded)
        learn = self._started and not (self._carried and target.grounded)
        self._started = True
        qd = state.qd
        mass, coriolis, torque = self._model.terms(state.q, qd)
        _step(
            self._constants, self._memory, learn, mass, coriolis, torque, state.q, qd, target.q, target.qd, target.qdd
        )
        return torque


@kernel
def _step(
    constants: Array,
    memory: Array,
    learn: bool,
    mass: Array,
    coriolis: Array,
    torque: Array,
    q: Array,
    qd: Array,
    q_d: Array,
    qd_d: Array,
    qdd_d: Array,
) -> None:
    kp, kd, dt, share = constants[0], constants[1], constants[2], constants[3]
    estimate, expected, limits = memory[0], memory[1], memory[2]
    for i in range(len(estimate)):
        momentum = mass_change = inertial = 0.0
        bias = torque[i]
        for j in range(len(estimate)):
            momentum += mass[i, j] * qd[j]
            mass_change += (coriolis[i, j] + coriolis[j, i]) * qd[j]
            bias += coriolis[i, j] * qd[j]
            inertial += mass[i, j] * (qdd_d[j] + kd * (qd_d[j] - qd[j]) + kp * (q_d[j] - q[j]))
        if learn:
            estimate[i] += share * ((momentum - expected[i]) / dt - mass_change - estimate[i])
        torque[i] = inertial + bias - estimate[i]
        expected[i] = momentum + dt * (min(max(torque[i], -limits[i]), limits[i]) - bias)
