"""Resolved-rate control, q̇ = J⁻¹Ẋ, and statics, τ = JᵀW. X is the arm's task coordinates, as in `Arm.pose`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.closed_form import to_joint_rates
from chessarm_sim.errors import BadInput
from chessarm_sim.motion.limits import ROUNDING, Breach
from chessarm_sim.motion.paths import sample_times
from chessarm_sim.numeric import Array

# Further than this from its pose (m or rad), a reference has left the arm's reach.
_LOST = 1e-3


@dataclass(frozen=True)
class RateRun:
    """The samples of a resolved-rate run, one row for each time.

    Attributes:
        t: In seconds.
        q: The joint values, rad or m.
        qd: Their rates, per second.
        pose: The tool's X, in m and rad.
        wanted: The X that the commanded rates integrate to.
        stop: The limit that ended the run early, if one did. The samples then end just before it.
    """

    t: Array
    q: Array
    qd: Array
    pose: Array
    wanted: Array
    stop: Breach | None

    @property
    def drift(self) -> Array:
        """The tool point's distance from where the commanded rates would put it, m."""
        return np.linalg.norm(self.pose[:, :3] - self.wanted[:, :3], axis=1)


def joint_rates(arm: Arm, q: ArrayLike, rates: ArrayLike, damping: float = 0.0) -> Array:
    """The joint rates q̇ = J⁻¹Ẋ that move the tool at the given rates, in rad/s or m/s.

    Args:
        arm: One that is not from a URDF.
        q: Its joint values, rad or m.
        rates: Ẋ in the base frame, m/s and rad/s.
        damping: Each singular value σ of J below this is inverted as σ / damping² in place of 1 / σ. That is damped
            least squares, exact away from singularities, and it bounds |q̇| by |Ẋ| / damping.

    Raises:
        BadInput: The arm is from a URDF, or there is not one finite rate for each joint.
    """
    left, sizes, right = np.linalg.svd(arm.jacobian(q))
    gains = sizes / np.maximum(sizes, max(damping, 1e-12)) ** 2
    return right.T @ (gains * (left.T @ _rows(arm, rates, 1, "the tool rates")[0]))


def static_torques(arm: Arm, q: ArrayLike, wrench: ArrayLike) -> Array:
    """The torques τ = JᵀW, beyond gravity's, with which the tool exerts W on what it touches, in N·m or N.

    Args:
        arm: One that is not from a URDF.
        q: Its joint values, rad or m.
        wrench: A force in the base frame (N) and then, if the arm can turn its tool, the moment about that axis (N·m).

    Raises:
        BadInput: The arm is from a URDF, or the wrench has not one finite number for each joint.
    """
    return arm.jacobian(q).T @ _rows(arm, wrench, 1, "a wrench")[0]


def resolved_rate(
    arm: Arm, q0: ArrayLike, rates: ArrayLike, duration: float, dt: float, feedback: float = 0.0, damping: float = 0.0
) -> RateRun:
    """Integrate q̇ = J⁻¹(Ẋ + feedback·(X_wanted − X)) by Euler steps, until `duration` or a range or speed limit.

    Args:
        arm: One that is not from a URDF.
        q0: The starting joint values, rad or m.
        rates: One Ẋ, or a row for each sample, in m/s and rad/s.
        duration: In seconds.
        dt: The step, s.
        feedback: In 1/s. At 1/dt each step's error is removed in the next, and 2/dt is unstable.
        damping: As in `joint_rates`.

    Returns:
        The samples, and the limit that stopped them.

    Raises:
        BadInput: The arm is from a URDF or starts outside its ranges, or a value is out of range or of the wrong size.
    """
    if not (0 <= duration < np.inf and 0 <= damping < np.inf):
        raise BadInput("the duration and the damping must be zero or more")
    t = sample_times(duration, dt)
    if not 0 <= feedback * dt < 2:
        raise BadInput(f"with steps of {dt:g} s the feedback must be from 0 to under {2 / dt:g} per second")
    commands = _rows(arm, rates, len(t), "the tool rates")
    q = np.repeat(_rows(arm, q0, 1, "the starting joint values"), len(t) + 1, axis=0)
    if outside := _breach("range", 0.0, q[0], arm.lower, arm.upper):
        raise BadInput(f"cannot start: {outside}")
    wanted = arm.pose(q[0]) + dt * (np.cumsum(commands, axis=0) - commands)
    qd, pose = np.empty_like(wanted), np.empty_like(wanted)
    for k, time in enumerate(t):
        pose[k] = arm.pose(q[k])
        qd[k] = joint_rates(arm, q[k], commands[k] + feedback * (wanted[k] - pose[k]), damping)
        stop = _breach("range", time, q[k], arm.lower, arm.upper)
        stop = stop or _breach("speed", time, qd[k], -arm.speed_limits, arm.speed_limits)
        if stop:
            return RateRun(t[:k], q[:k], qd[:k], pose[:k], wanted[:k], stop)
        q[k + 1] = q[k] + dt * qd[k]
    return RateRun(t, q[:-1], qd, pose, wanted, None)


def resolved_rate_reference(
    arm: Arm, q0: ArrayLike, poses: Array, rates: Array, accelerations: Array, dt: float | None = None
) -> tuple[Array, Array, Array]:
    """q, q̇ and q̈ for rows of X, Ẋ and Ẍ that are a step dt apart and start at `q0`, with no inverse kinematics.

    Each step asks for the rate v = J⁻¹(X_next − X(q)) / dt, which feeds the whole pose error back, and bends with
    the Jacobian: Δq = v·dt − ½J⁻¹J̇v·dt². Rows are NaN from where the path leaves the arm's reach, as `check_motion`
    expects. The step cancels out, so `dt` may be left out; released programs give it.
    """
    table, angle_row = arm.chain.table(), arm.solver.angle_row
    q = np.repeat(_rows(arm, q0, 1, "the starting joint values"), len(poses), axis=0)
    with np.errstate(all="ignore"):
        for k in range(1, len(q)):
            here = q[k - 1 : k]
            step, bend = poses[k] - arm.pose(here), np.zeros_like(here)
            to_joint_rates(table, angle_row, here, step, bend)
            q[k] = here + step + bend / 2
        on_path = np.abs(arm.pose(q) - poses).max(axis=1) < _LOST
    q[~np.logical_and.accumulate(on_path)] = np.nan
    qd, qdd = np.array(rates, dtype=float, order="C"), np.array(accelerations, dtype=float, order="C")
    to_joint_rates(table, angle_row, q, qd, qdd)
    return q, qd, qdd


def _breach(what: str, time: float, values: Array, lower: Array, upper: Array) -> Breach | None:
    allowed = np.clip(values, lower, upper)
    joint = int(np.argmax(np.abs(values - allowed)))
    if abs(values[joint] - allowed[joint]) <= ROUNDING:
        return None
    return Breach(what, float(time), float(time), joint + 1, float(values[joint]), float(allowed[joint]))


def check_square(arm: Arm) -> None:
    """Raise `BadInput` for an arm from a URDF, whose Jacobian is not square."""
    if not arm.solver.is_square:
        raise BadInput(f"resolved rate needs a square Jacobian, and {arm.name} is from a URDF")


def _rows(arm: Arm, values: ArrayLike, count: int, what: str) -> Array:
    check_square(arm)
    array = np.asarray(values, dtype=float)
    if array.shape not in ((arm.dof,), (count, arm.dof)) or not np.isfinite(array).all():
        each = f", or {count} rows of them" if count > 1 else ""
        raise BadInput(f"{what} must be {arm.dof} finite numbers for {arm.name}{each}")
    return np.broadcast_to(array, (count, arm.dof))
