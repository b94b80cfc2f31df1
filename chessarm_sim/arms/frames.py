"""Compiled forward and differential kinematics of any DH chain."""

from math import cos, sin

import numpy as np

from chessarm_sim.dynamics.chain import Chain
from chessarm_sim.numeric import Array, kernel


def dh_table(chain: Chain) -> Array:
    """One row a link, as the kernels here read it."""
    return np.array(
        [
            (link.a, cos(link.alpha), sin(link.alpha), link.d, link.theta, link.motor, link.ratio, link.prismatic)
            for link in chain.links
        ],
        dtype=float,
    )


@kernel
def link_frames(table: Array, q: Array, frames: Array) -> None:
    """Fill `frames[i]` with [R | p] of frame i in the base frame; frame 0 is the base's own."""
    frames[0] = 0.0
    for axis in range(3):
        frames[0, axis, axis] = 1.0
    for i in range(len(table)):
        value = table[i, 6] * q[int(table[i, 5])]
        d, theta = (table[i, 3] + value, table[i, 4]) if table[i, 7] else (table[i, 3], table[i, 4] + value)
        c, s = cos(theta), sin(theta)
        for row in range(3):
            x = c * frames[i, row, 0] + s * frames[i, row, 1]
            y = c * frames[i, row, 1] - s * frames[i, row, 0]
            z = frames[i, row, 2]
            frames[i + 1, row, 0] = x
            frames[i + 1, row, 1] = table[i, 1] * y + table[i, 2] * z
            frames[i + 1, row, 2] = table[i, 1] * z - table[i, 2] * y
            frames[i + 1, row, 3] = frames[i, row, 3] + table[i, 0] * x + d * z


@kernel
def _cross(u: tuple[float, float, float], v: tuple[float, float, float]) -> tuple[float, float, float]:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@kernel
def _column(frames: Array, i: int, column: int) -> tuple[float, float, float]:
    return frames[i, 0, column], frames[i, 1, column], frames[i, 2, column]


@kernel
def _add(u: tuple[float, float, float], scale: float, v: tuple[float, float, float]) -> tuple[float, float, float]:
    return u[0] + scale * v[0], u[1] + scale * v[1], u[2] + scale * v[2]


@kernel
def task_jacobian(table: Array, angle_row: Array, frames: Array, jacobian: Array) -> None:
    """Fill ∂pose/∂q: z × (p_tool − p) for a hinge, z for a slide, and `angle_row` last where there is one."""
    jacobian[:] = 0.0
    tool = _column(frames, len(table), 3)
    for i in range(len(table)):
        axis = _column(frames, i, 2)
        direction = axis if table[i, 7] else _cross(axis, _add(tool, -1.0, _column(frames, i, 3)))
        for row in range(3):
            jacobian[row, int(table[i, 5])] += table[i, 6] * direction[row]
    for joint in range(len(angle_row)):
        jacobian[3, joint] = angle_row[joint]


@kernel
def _drift(table: Array, frames: Array, qd: Array) -> tuple[float, float, float]:
    """J̇q̇: the tool point's acceleration when q̈ = 0, summed outward link by link."""
    spin = spin_rate = drift = (0.0, 0.0, 0.0)
    for i in range(len(table)):
        axis, rate = _column(frames, i, 2), table[i, 6] * qd[int(table[i, 5])]
        if table[i, 7]:
            drift = _add(drift, 2.0 * rate, _cross(spin, axis))
        else:
            spin_rate = _add(spin_rate, rate, _cross(spin, axis))
            spin = _add(spin, rate, axis)
        lever = _add(_column(frames, i + 1, 3), -1.0, _column(frames, i, 3))
        drift = _add(_add(drift, 1.0, _cross(spin_rate, lever)), 1.0, _cross(spin, _cross(spin, lever)))
    return drift


@kernel
def _solve(matrix: Array, vector: Array, work: Array) -> None:
    """vector ← matrix⁻¹ vector, by elimination with pivoting; at this size a LAPACK call costs far more."""
    size = len(vector)
    for row in range(size):
        for column in range(size):
            work[row, column] = matrix[row, column]
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(work[row, column]) > abs(work[pivot, column]):
                pivot = row
        for k in range(size):
            work[column, k], work[pivot, k] = work[pivot, k], work[column, k]
        vector[column], vector[pivot] = vector[pivot], vector[column]
        for row in range(size):
            if row != column:
                factor = work[row, column] / work[column, column]
                vector[row] -= factor * vector[column]
                for k in range(column, size):
                    work[row, k] -= factor * work[column, k]
    for row in range(size):
        vector[row] /= work[row, row]


@kernel
def to_joint_rates(table: Array, angle_row: Array, q: Array, rates: Array, accelerations: Array) -> None:
    """Turn rows of Ẋ and Ẍ, in place, into q̇ = J⁻¹Ẋ and q̈ = J⁻¹(Ẍ − J̇q̇)."""
    dof = q.shape[1]
    frames, jacobian, work = np.empty((len(table) + 1, 3, 4)), np.empty((dof, dof)), np.empty((dof, dof))
    for k in range(len(q)):
        link_frames(table, q[k], frames)
        task_jacobian(table, angle_row, frames, jacobian)
        _solve(jacobian, rates[k], work)
        drift = _drift(table, frames, rates[k])
        for axis in range(3):
            accelerations[k, axis] -= drift[axis]
        _solve(jacobian, accelerations[k], work)


@kernel
def place_capsules(table: Array, capsules: Array, joints: Array, placed: Array) -> None:
    """Fill `placed[k, c, :6]` with both ends of capsule c in the base frame, at the joint values `joints[k]`.

    A row of `capsules` is: frame, start, end, then the direction and the joint of a finger's slide.
    """
    frames = np.empty((len(table) + 1, 3, 4))
    for k in range(len(joints)):
        link_frames(table, joints[k], frames)
        for c in range(len(capsules)):
            frame, slide = int(capsules[c, 0]), joints[k, int(capsules[c, 10])]
            for end in range(2):
                for row in range(3):
                    total = frames[frame, row, 3]
                    for axis in range(3):
                        local = capsules[c, 1 + 3 * end + axis] + slide * capsules[c, 7 + axis]
                        total += frames[frame, row, axis] * local
                    placed[k, c, 3 * end + row] = total
