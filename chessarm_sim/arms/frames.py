"""Compiled kinematics of any chain. A `table` is as `Chain.table` gives it."""

from math import atan2, cos, sin

import numpy as np

from chessarm_sim.numeric import Array, kernel, lean_kernel

_LEVER = 0.03
"""m. An error of attitude counts as one of position at this distance."""
_LONGEST_STEP, _MOST_STEPS = 0.25, 40
_NEAR_ROW = 0.03
"""m, or ten times as many rad. A pose this near the one before starts from its solution."""


@lean_kernel
def link_frames(table: Array, q: Array, frames: Array) -> None:
    """Fill `frames[i]` with [R | p] of frame i in the base frame; frame 0 is the mount."""
    for k in range(12):
        frames[0, k // 4, k % 4] = table[0, 4 + k]
    for i in range(1, len(table)):
        value = table[i, 2] * q[int(table[i, 1])]
        slide, theta = (value, table[i, 0]) if table[i, 3] else (0.0, table[i, 0] + value)
        c, s = cos(theta), sin(theta)
        for row in range(3):
            x = c * frames[i - 1, row, 0] + s * frames[i - 1, row, 1]
            y = c * frames[i - 1, row, 1] - s * frames[i - 1, row, 0]
            z = frames[i - 1, row, 2]
            for k in range(4):
                frames[i, row, k] = x * table[i, 4 + k] + y * table[i, 8 + k] + z * table[i, 12 + k]
            frames[i, row, 3] += frames[i - 1, row, 3] + slide * z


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
    """Fill ∂pose/∂q: z × (p_tool − p) for a hinge, z for a slide, and `angle_row` last where there is one.

    A `jacobian` with six rows gets the angular velocity in its last three.
    """
    jacobian[:] = 0.0
    tool = _column(frames, len(table) - 1, 3)
    for i in range(len(table) - 1):
        axis, motor, ratio, slides = _column(frames, i, 2), int(table[i + 1, 1]), table[i + 1, 2], table[i + 1, 3]
        direction = axis if slides else _cross(axis, _add(tool, -1.0, _column(frames, i, 3)))
        for row in range(3):
            jacobian[row, motor] += ratio * direction[row]
            if len(jacobian) == 6 and not slides:
                jacobian[3 + row, motor] += ratio * axis[row]
    for joint in range(len(angle_row)):
        jacobian[3, joint] = angle_row[joint]


@kernel
def _drift(table: Array, frames: Array, qd: Array) -> tuple[float, ...]:
    """J̇q̇: the tool's linear and angular acceleration when q̈ = 0, summed outward link by link."""
    spin = spin_rate = drift = (0.0, 0.0, 0.0)
    for i in range(len(table) - 1):
        axis, rate = _column(frames, i, 2), table[i + 1, 2] * qd[int(table[i + 1, 1])]
        if table[i + 1, 3]:
            drift = _add(drift, 2.0 * rate, _cross(spin, axis))
        else:
            spin_rate = _add(spin_rate, rate, _cross(spin, axis))
            spin = _add(spin, rate, axis)
        lever = _add(_column(frames, i + 1, 3), -1.0, _column(frames, i, 3))
        drift = _add(_add(drift, 1.0, _cross(spin_rate, lever)), 1.0, _cross(spin, _cross(spin, lever)))
    return (*drift, *spin_rate)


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
    frames, jacobian, work = np.empty((len(table), 3, 4)), np.empty((dof, dof)), np.empty((dof, dof))
    for k in range(len(q)):
        link_frames(table, q[k], frames)
        task_jacobian(table, angle_row, frames, jacobian)
        _solve(jacobian, rates[k], work)
        drift = _drift(table, frames, rates[k])
        for axis in range(3):
            accelerations[k, axis] -= drift[axis]
        _solve(jacobian, accelerations[k], work)


@kernel
def _factor(jacobian: Array, free: Array, rolls: bool, lower: Array) -> float:
    """Weigh J's rows, and fill `lower` with the Cholesky factor of JᵀJ over the `free` joints. Returns √det."""
    volume = 1.0
    for i in range(len(free)):
        for row in range(6):
            jacobian[row, i] *= free[i] * (1.0 if row < 3 else _LEVER if row < 5 or rolls else 0.0)
        for j in range(i + 1):
            total = 1 - free[i] + 1e-14 if i == j else 0.0
            for row in range(6):
                total += jacobian[row, i] * jacobian[row, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(total) if i == j else total / lower[j, j]
        volume *= lower[i, i]
    return volume


@kernel
def _least_squares(jacobian: Array, lower: Array, twist: Array, qd: Array) -> None:
    """The joint rates that come nearest to a twist, after `_factor`."""
    for i in range(len(qd)):
        qd[i] = 0.0
        for row in range(6):
            qd[i] += jacobian[row, i] * twist[row] * (1.0 if row < 3 else _LEVER)
        for k in range(i):
            qd[i] -= lower[i, k] * qd[k]
        qd[i] /= lower[i, i]
    for i in range(len(qd) - 1, -1, -1):
        for k in range(i + 1, len(qd)):
            qd[i] -= lower[k, i] * qd[k]
        qd[i] /= lower[i, i]


@kernel
def _handedness(jacobian: Array, free: Array) -> float:
    """The sign of det J over six free joints, by an elimination that spoils J. With fewer, 1."""
    sign, top = 1.0, 0
    for column in range(len(free) if free.sum() == 6 else 0):
        if free[column]:
            pivot = top
            for row in range(top + 1, 6):
                if abs(jacobian[row, column]) > abs(jacobian[pivot, column]):
                    pivot = row
            for k in range(column, len(free)):
                jacobian[top, k], jacobian[pivot, k] = jacobian[pivot, k], jacobian[top, k]
            for row in range(top + 1, 6):
                for k in range(column + 1, len(free)):
                    jacobian[row, k] -= jacobian[row, column] / jacobian[top, column] * jacobian[top, k]
            sign *= np.sign(jacobian[top, column]) * (1 if pivot == top else -1)
            top += 1
    return sign


@kernel
def newton(table: Array, free: Array, rolls: bool, least: float, poses: Array, q: Array) -> Array:
    """From the guesses in rows of `q` to joint values that point the last frame's z down, by Gauss and Newton.

    A pose is x, y, z and the heading of that frame's y, which counts if the arm `rolls`. Only `free` joints move.
    Returns each row's manipulability, whose sign changes across a singularity. A row becomes NaN if it does not arrive,
    if that falls below `least` in size on the way, or if it ends with the other sign.
    """
    dof, last, none = q.shape[1], len(table) - 1, np.empty(0)
    frames, jacobian, lower = np.empty((len(table), 3, 4)), np.empty((6, dof)), np.empty((dof, dof))
    error, step, volumes = np.empty(6), np.empty(dof), np.zeros(len(q))
    for k in range(len(q)):
        apart = 0.0
        for axis in range(4):
            apart += abs(poses[k, axis] - poses[k - 1, axis]) / (10 if axis == 3 else 1)
        if k and volumes[k - 1] and apart < _NEAR_ROW:
            for joint in range(dof):
                q[k, joint] = q[k - 1, joint]
        for _ in range(_MOST_STEPS):
            link_frames(table, q[k], frames)
            task_jacobian(table, none, frames, jacobian)
            volume, tool = _factor(jacobian, free, rolls, lower), frames[last]
            if not volume > abs(least):
                break
            level, turn = np.hypot(tool[0, 2], tool[1, 2]) + 1e-30, poses[k, 3] - atan2(tool[1, 1], tool[0, 1])
            tilt = atan2(level, -tool[2, 2])
            for axis in range(3):
                error[axis] = poses[k, axis] - tool[axis, 3]
            error[3], error[4] = -tilt * tool[1, 2] / level, tilt * tool[0, 2] / level
            error[5] = (turn + np.pi) % (2 * np.pi) - np.pi if rolls else 0.0
            _least_squares(jacobian, lower, error, step)
            size = max(step.max(), -step.min())
            for joint in range(dof):
                q[k, joint] += step[joint] * min(_LONGEST_STEP / size, 1.0)
            if size < 1e-6:
                # With five joints, a file's rounded right angles leave an error that no motion removes.
                if abs(error[0]) + abs(error[1]) + abs(error[2]) < 2e-5 and tilt + abs(error[5]) < 3e-3:
                    volumes[k] = volume * _handedness(jacobian, free)
                break
        if not volumes[k] or volumes[k] * least < 0:
            q[k], volumes[k] = np.nan, 0.0
    return volumes


@kernel
def level_rates(table: Array, free: Array, rolls: bool, q: Array, rates: Array, accelerations: Array) -> Array:
    """q̇ and q̈, as (2, rows, dof), that give rows of the rates and accelerations of `newton`'s poses."""
    dof, none, twist = q.shape[1], np.empty(0), np.zeros(6)
    frames, jacobian, lower = np.empty((len(table), 3, 4)), np.empty((6, dof)), np.empty((dof, dof))
    found = np.empty((2, len(q), dof))
    for k in range(len(q)):
        link_frames(table, q[k], frames)
        task_jacobian(table, none, frames, jacobian)
        _factor(jacobian, free, rolls, lower)
        for order, wanted in enumerate((rates, accelerations)):
            drift = _drift(table, frames, found[0, k]) if order else (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
            for row, value in enumerate((wanted[k, 0], wanted[k, 1], wanted[k, 2], 0.0, 0.0, wanted[k, 3])):
                twist[row] = value - drift[row]
            _least_squares(jacobian, lower, twist, found[order, k])
    return found


@lean_kernel
def place_capsules(table: Array, capsules: Array, joints: Array, placed: Array, frames: Array) -> None:
    """Fill `placed[k, c, :6]` with both ends of capsule c in the base frame, at the joint values `joints[k]`.

    A row of `capsules` is: frame, start, end, how each end moves with a finger's joint, and that joint.
    `frames` is scratch space for `link_frames`.
    """
    for k in range(len(joints)):
        link_frames(table, joints[k], frames)
        for c in range(len(capsules)):
            frame, slide = int(capsules[c, 0]), joints[k, int(capsules[c, 13])]
            for end in range(2):
                for row in range(3):
                    total = frames[frame, row, 3]
                    for axis in range(3):
                        local = capsules[c, 1 + 3 * end + axis] + slide * capsules[c, 7 + 3 * end + axis]
                        total += frames[frame, row, axis] * local
                    placed[k, c, 3 * end + row] = total
