"""Inverse kinematics in closed form, elbow up, for the kinds of chain in `dynamics.structures`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chessarm_sim.arms.shapes import ToolAxes
from chessarm_sim.arms.solver import YAW
from chessarm_sim.dynamics.chain import Chain
from chessarm_sim.dynamics.elimination import eliminate
from chessarm_sim.dynamics.kinematics import bias_acceleration, geometric_jacobian, link_frames
from chessarm_sim.numeric import Array, kernel


@kernel
def _two_link(along: float, across: float, first: float, second: float) -> tuple[float, float]:
    """The triangle of two links that reach (along, across), by the law of cosines; NaN where they cannot.

    Returns the angle between the first link and the line to the point, and the bend at the elbow.
    """
    cosine = (along**2 + across**2 - first**2 - second**2) / (2 * first * second)
    # Rounding must not put a fully stretched arm out of its own reach.
    bend = np.arccos(min(max(cosine, -1.0), 1.0)) if abs(cosine) < 1 + 1e-12 else np.nan
    return np.arctan2(second * np.sin(bend), first + second * np.cos(bend)), bend


@kernel
def _articulated(poses: Array, q: Array, base: float, upper_arm: float, forearm: float, tool: float) -> None:
    for row, (x, y, z) in enumerate(poses[:, :YAW]):
        radius, height = np.hypot(x, y), z + tool - base
        lead, bend = _two_link(radius, height, upper_arm, forearm)
        shoulder = np.arctan2(height, radius) + lead
        q[row, 0], q[row, 1], q[row, 2], q[row, 3] = np.arctan2(y, x), shoulder, -bend, bend - shoulder - np.pi / 2


@kernel
def _parallelogram(poses: Array, q: Array, upper_arm: float, forearm: float, tool: float) -> None:
    for row, (x, y, z) in enumerate(poses[:, :YAW]):
        radius = np.hypot(x, y) - tool
        lead, bend = _two_link(radius, z, upper_arm, forearm)
        elevation = np.arctan2(z, radius) + lead
        q[row, 0], q[row, 1], q[row, 2] = np.arctan2(y, x), np.pi / 2 - elevation, bend - elevation


@kernel
def _scara(poses: Array, q: Array, base: float, upper_arm: float, forearm: float) -> None:
    for row, (x, y, z) in enumerate(poses[:, :YAW]):
        lead, bend = _two_link(x, y, upper_arm, forearm)
        shoulder = np.arctan2(y, x) - lead
        q[row, 0], q[row, 1], q[row, 2], q[row, 3] = shoulder, bend, base - z, shoulder + bend - poses[row, YAW]


@dataclass(frozen=True)
class ClosedForm:
    """What is known of one kind of chain. `Solver` and `Arm` explain the fields that they share with it."""

    solve: Callable[..., None]
    """Fills rows of q. It takes the file's `[lengths]` by name."""
    tool_axes: ToolAxes
    forearm: int
    angle_row: tuple[float, ...] = ()
    has_wrist_roll: bool = False


CLOSED_FORMS = {
    "articulated": ClosedForm(_articulated, ToolAxes((1.0, 0.0, 0.0), (0.0, 0.0, 1.0)), 3, (0, 1, 1, 1)),
    "parallelogram": ClosedForm(_parallelogram, ToolAxes((0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), 4),
    "scara": ClosedForm(_scara, ToolAxes((0.0, 0.0, 1.0), (0.0, 1.0, 0.0)), 2, (1, 1, 0, -1), has_wrist_roll=True),
}


class ClosedFormSolver:
    """A `Solver` whose first joint stays within half a turn of `facing`, rad. Its tool never tilts."""

    heading_offset: float | None = None
    is_square = True
    lean = 1.0

    def __init__(self, chain: Chain, lengths: dict[str, float], facing: float) -> None:
        self._form = CLOSED_FORMS[chain.kind]
        self._links = chain.table()
        self._dof = chain.dof
        self._lengths = lengths
        self._facing = facing
        self.has_wrist_roll = self._form.has_wrist_roll
        self.angle_row = np.array(self._form.angle_row, dtype=float)

    def solve(self, poses: Array) -> Array:
        q = np.empty((len(poses), self._dof))
        self._form.solve(poses, q, **self._lengths)
        _unwind(q, self._facing)
        return q

    def joint_rates(self, q: Array, rates: Array, accelerations: Array) -> tuple[Array, Array]:
        qd, qdd = rates[:, : self._dof].copy(), accelerations[:, : self._dof].copy()
        to_joint_rates(self._links, self.angle_row, q, qd, qdd)
        return qd, qdd


@kernel
def _unwind(q: Array, facing: float) -> None:
    """Bring the first joint within half a turn of `facing`, and make the whole of a row without a solution NaN."""
    for row in q:
        row[0] -= 2 * np.pi * np.rint((row[0] - facing) / (2 * np.pi))
        if np.isnan(sum(row)):  # NumPy's own sum would have Numba import SciPy at every start.
            row[:] = np.nan


@kernel
def to_joint_rates(links: Array, angle_row: Array, q: Array, rates: Array, accelerations: Array) -> None:
    """Turn rows of Ẋ and Ẍ, in place, into q̇ = J⁻¹Ẋ and q̈ = J⁻¹(Ẍ − J̇q̇), where X is the task coordinates."""
    dof = q.shape[1]
    system = np.empty((dof, dof + 1))

    def solve_in_place(jacobian: Array, task: Array) -> None:
        for row in range(dof):
            for joint in range(dof):
                system[row, joint] = jacobian[row, joint] if row < 3 else angle_row[joint]
            system[row, dof] = task[row]
        eliminate(system)
        for joint in range(dof):
            task[joint] = system[joint, dof]

    for k in range(len(q)):
        frames = link_frames(links, q[k])
        jacobian = geometric_jacobian(links, frames, dof)
        solve_in_place(jacobian, rates[k])
        bias = bias_acceleration(links, frames, rates[k])
        for axis in range(3):
            accelerations[k, axis] -= bias[axis]
        solve_in_place(jacobian, accelerations[k])
