"""What happened while the arm followed one reference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chessarm_sim.arms.geometry import ArmGeometry
from chessarm_sim.control.protocol import Target
from chessarm_sim.dynamics.model import Model
from chessarm_sim.motion.reference import Reference
from chessarm_sim.numeric import Array, bound, lean_kernel
from chessarm_sim.physics.arm import SimulatedArm


@dataclass(frozen=True)
class Trace:
    """One row a step: the true state at its start, and the torque during it."""

    geometry: ArmGeometry
    first_step: int
    dt: float
    reference: Reference
    joints: Array
    """Every joint of the URDF, as `ArmGeometry` describes."""
    rates: Array
    command: Array
    """The torques that the controller asked for."""
    torque: Array
    """The torques that the motors gave their rotors."""
    sensed_q: Array
    sensed_qd: Array
    """What the encoders read, before any estimator."""

    def __len__(self) -> int:
        return len(self.joints)

    @property
    def t(self) -> Array:
        return (self.first_step + np.arange(len(self))) * self.dt

    @property
    def q(self) -> Array:
        return self.joints[:, self.geometry.driven]

    @property
    def qd(self) -> Array:
        return self.rates[:, self.geometry.driven]

    @property
    def opening(self) -> Array:
        return self.geometry.openings(self.joints)

    @cached_property
    def tool(self) -> Array:
        return self.geometry.tool_points(self.joints)

    @cached_property
    def error(self) -> Array:
        """The tracking error, m."""
        apart = self.tool - self.reference.tool
        return np.sqrt(np.einsum("ij,ij->i", apart, apart))

    def residual(self, model: Model) -> Array:
        """τ − (Mq̈ + Cq̇ + g + friction), with q̈ from the change of q̇ over each step. It has no row for the last."""
        qd = self.qd
        needed = model.inverse_dynamics(self.q[:-1], qd[:-1], np.diff(qd, axis=0) / self.dt)
        return self.torque[:-1] - needed - model.drives.friction(qd[1:])

    def weigh(self, model: Model) -> float | None:
        """The point mass at the tool (kg) that best explains the residual while a piece is in the air, if one is."""
        airborne = (self.reference.holding & ~self.reference.grounded)[:-1]
        if not airborne.any():
            return None
        residual = self.residual(model)[airborne]
        per_kilogram = residual - self.residual(model.with_payload(1.0))[airborne]
        return float(np.sum(residual * per_kilogram) / np.sum(per_kilogram**2))


class TraceRecorder:
    """Room for a reference's `Trace`, which the loop fills a row at a time."""

    target: Target
    """What the controller was given in the latest step."""

    def __init__(self, robot: SimulatedArm, first_step: int, dt: float, reference: Reference) -> None:
        self.geometry = geometry = robot.geometry
        self.first_step = first_step
        self.dt = dt
        self.reference = reference
        self.steps = 0
        self.true_state = np.empty((len(reference), 2 * geometry.size))
        """Every joint's value, and then every joint's rate."""
        self.command, self.motor_torque, self.sensed_q, self.sensed_qd = np.empty((4, *reference.q.shape))
        row, sensed = np.empty(reference.q.shape[1]), (self.sensed_q, self.sensed_qd)
        self.enter_state = bound(_enter_state, self.true_state, *sensed, robot.state, rest=(0, row, row))
        """Before a step, with its row and the sensed q and q̇."""
        self.enter_torques = bound(_enter_torques, self.command, self.motor_torque, robot.motors.torque, rest=(0, row))
        """After it, with its row and the controller's answer."""

    def trace(self) -> Trace:
        done = slice(self.steps)
        joints, rates = np.hsplit(self.true_state[done], 2)
        reference = self.reference if self.steps == len(self.reference) else self.reference.rows(done)
        signals = (rows[done] for rows in (self.command, self.motor_torque, self.sensed_q, self.sensed_qd))
        return Trace(self.geometry, self.first_step, self.dt, reference, joints, rates, *signals)


@lean_kernel
def _enter_state(states: Array, q_rows: Array, qd_rows: Array, state: Array, row: int, q: Array, qd: Array) -> None:
    for i in range(len(state)):
        states[row, i] = state[i]
    for i in range(len(q)):
        q_rows[row, i], qd_rows[row, i] = q[i], qd[i]


@lean_kernel
def _enter_torques(commands: Array, motor_torques: Array, motor_torque: Array, row: int, command: Array) -> None:
    for i in range(len(command)):
        commands[row, i], motor_torques[row, i] = command[i], motor_torque[i]
