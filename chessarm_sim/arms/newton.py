"""Inverse kinematics for any chain, by the Gauss–Newton method.

Each step solves min |W·(J·Δq − e)| over the free joints, where J is the geometric Jacobian, e the error of the tool's
pose and W the weights. The last frame's z is the way that the tool points, and its y the way that the jaws open.
At a tilt θ, it is z·cos θ − x·sin θ that points straight down.
"""

from math import atan2, cos, sin
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.solver import SWIVEL, TILT, YAW, poses_at
from chessarm_sim.dynamics.chain import Chain, Vector
from chessarm_sim.dynamics.elimination import eliminate
from chessarm_sim.dynamics.kinematics import ORIGIN, X, Y, Z, bias_acceleration, column, geometric_jacobian, link_frames
from chessarm_sim.dynamics.vectors import add, cross, scale, subtract, vector
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array, kernel

_LEVER = 0.03
"""m. An error of attitude counts as one of position at this distance, which is about a piece's width."""
_DAMPING = 1e-14
"""Just above the rounding in JᵀJ, so that a joint with no effect does not divide by zero."""
_LONGEST_STEP, _MOST_STEPS = 0.25, 40
"""rad or m. A longer step could jump to another branch. Together they let a joint make more than a whole turn."""
_LAST_STEP = 1e-6
"""rad or m. The error after a step is about the step's square."""
_POSITION_TOLERANCE, _ANGLE_TOLERANCE = 2e-5, 3e-3
"""m and rad. With five joints, a file's rounded right angles (1.57) leave an error that no motion removes."""
_NEAR_TARGET = 0.03
"""m, or ten times as many rad. A target this near the one before starts from that one's solution."""
_RANK_TOLERANCE = 2e-3
"""A singular value of J below this comes from those rounded angles, and not from a joint."""
_ABOUT_X, _ABOUT_Y, _ABOUT_Z = 3, 4, 5
"""The rows of a twist that turn."""


class IkProblem(NamedTuple):
    """Which joints may move, and what counts in the tool's error."""

    links: Array
    free: Array
    """For each motor, 1 if it may move and 0 if it keeps its value."""
    weights: Array
    """For each row of a twist."""
    swivel: Array
    """For each motor, 1 if it is the one that a swivel moves."""


def ik_problem(chain: Chain, spare: tuple[int, ...], has_wrist_roll: bool) -> IkProblem:
    """The `spare` joints, from 0, keep their values. Without a roll, the yaw is left as it comes."""
    free = np.array([float(joint not in spare) for joint in range(chain.dof)])
    weights = np.array([1.0, 1.0, 1.0, _LEVER, _LEVER, _LEVER * has_wrist_roll])
    return IkProblem(chain.table(), free, weights, np.array([float(joint in spare[:1]) for joint in range(chain.dof)]))


class NewtonSolver:
    """A `Solver` that starts from `posture`, in which the tool points down, and stays on that posture's branch.

    A yaw is the heading of the jaws, or its opposite: whichever is nearer, in this posture, to a board's diagonal.
    A pose whose manipulability is below the share `singular` of the posture's counts as out of reach.
    """

    angle_row = np.empty(0)
    is_square = False

    def __init__(self, chain: Chain, posture: Array, spare: tuple[int, ...], singular: float) -> None:
        links, free, *_ = ik_problem(chain, spare, True)
        frames = link_frames(links, posture)
        jacobian = geometric_jacobian(links, frames, chain.dof)
        rank = np.linalg.matrix_rank(jacobian * free, _RANK_TOLERANCE)
        self.has_wrist_roll = bool(rank > np.linalg.matrix_rank(jacobian[:_ABOUT_Z] * free, _RANK_TOLERANCE))
        self._problem = ik_problem(chain, spare, self.has_wrist_roll)

        self._base = frames[0, :, ORIGIN]
        self._heading = np.arctan2(frames[-1, Y, Y], frames[-1, X, Y])
        target = poses_at(frames[-1:, :, ORIGIN], self._heading)
        self._bearing = self._bearings(target)[0]
        self._flip = np.pi * np.round((self._heading - self._bearing + np.pi / 4) / np.pi)
        self.heading_offset = self._flip if self.has_wrist_roll else None
        self.lean = 1.0 if frames[-1, :2, X] @ (target[0, :2] - self._base[:2]) > 0 else -1.0

        self._posture = posture[None].copy()
        (manipulability,) = gauss_newton(self._problem, target, self._posture, 0.0)
        if not manipulability:
            raise BadInput("posture must point the tool down, or nearly, and away from a singularity")
        self._least = singular * manipulability
        # How the joints move to swing the arm about its base, and to turn the tool on the spot.
        self._swing = np.eye(chain.dof)[0] * np.round(jacobian[_ABOUT_Z, 0])
        turning = poses_at(np.zeros((1, 3)), 1.0)
        self._turn = self.joint_rates(self._posture, turning, 0 * turning)[0]

    def solve(self, poses: Array) -> Array:
        targets = self._in_tool_frame(poses)
        targets[:, YAW] += self._flip
        swings = (self._bearings(poses) - self._bearing + np.pi) % (2 * np.pi) - np.pi
        swings *= self._swing.any()
        turns = targets[:, YAW] - self._heading - swings
        q = self._posture + np.outer(swings, self._swing) + np.outer(turns, self._turn)
        q += np.outer(poses[:, SWIVEL], self._problem.swivel)
        gauss_newton(self._problem, targets, q, self._least)
        return q

    def joint_rates(self, q: Array, rates: Array, accelerations: Array) -> tuple[Array, Array]:
        return _joint_rates(self._problem, q, self._in_tool_frame(rates), self._in_tool_frame(accelerations))

    def _in_tool_frame(self, poses: Array) -> Array:
        """A copy whose tilts are about the tool's own +y."""
        return poses * (1.0, 1.0, 1.0, 1.0, self.lean, 1.0)

    def _bearings(self, points: Array) -> Array:
        return np.arctan2(points[:, Y] - self._base[Y], points[:, X] - self._base[X])


@kernel
def gauss_newton(problem: IkProblem, targets: Array, q: Array, least: float) -> Array:
    """Move the guesses in rows of `q` to their target poses, whose yaws are the jaws' headings.

    Returns each row's manipulability, whose sign changes across a singularity. A row becomes NaN if it does not arrive,
    if that falls below `least` in size on the way, or if it ends with the other sign.
    """
    manipulabilities = np.zeros(len(q))
    first_guesses = q[:, 0].copy()
    for k in range(len(q)):
        # Two targets on either side of the first joint's axis are near each other, and their solutions are not.
        near = k and abs(first_guesses[k] - first_guesses[k - 1]) < np.pi / 2
        if near and manipulabilities[k - 1] and _distance(targets[k], targets[k - 1]) < _NEAR_TARGET:
            for joint in range(q.shape[1]):
                if problem.free[joint]:
                    q[k, joint] = q[k - 1, joint]
        manipulability = _converge(problem, targets[k], q[k], abs(least))
        if manipulability and manipulability * least >= 0:
            manipulabilities[k] = manipulability
        else:
            q[k] = np.nan
    return manipulabilities


@kernel
def _distance(pose: Array, other: Array) -> float:
    total = 0.0
    for k in range(len(pose)):
        total += abs(pose[k] - other[k]) / (1 if k < YAW else 10)
    return total


@kernel
def _converge(problem: IkProblem, target: Array, q: Array, least: float) -> float:
    """Step `q` to the target. Returns the signed manipulability there, or 0 if it does not arrive."""
    for _ in range(_MOST_STEPS):
        frames = link_frames(problem.links, q)
        jacobian = _weighted(problem, geometric_jacobian(problem.links, frames, len(q)))
        error = _pose_error(problem, frames, target)
        step, manipulability = _least_squares(problem, jacobian, error)
        if not manipulability > least:
            break
        size = max(step.max(), -step.min())
        for joint in range(len(q)):
            q[joint] += step[joint] * min(_LONGEST_STEP / size, 1.0)
        if size < _LAST_STEP:
            return manipulability * _branch_sign(problem, jacobian) if _is_within_tolerance(error) else 0.0
    return 0.0


@kernel
def _pose_error(problem: IkProblem, frames: Array, target: Array) -> Array:
    """The twist that would take the tool to the target in unit time."""
    shift = subtract(vector(target), column(frames, -1, ORIGIN))
    down = add(scale(cos(target[TILT]), column(frames, -1, Z)), scale(-sin(target[TILT]), column(frames, -1, X)))
    sine = np.hypot(down[X], down[Y]) + 1e-30
    angle = atan2(sine, -down[Z])
    opening = column(frames, -1, Y)
    turn = (target[YAW] - atan2(opening[Y], opening[X]) + np.pi) % (2 * np.pi) - np.pi
    rotation = -angle * down[Y] / sine, angle * down[X] / sine, turn if problem.weights[_ABOUT_Z] else 0.0
    return np.array((*shift, *rotation))


@kernel
def _is_within_tolerance(error: Array) -> bool:
    x, y, z, about_x, about_y, about_z = error
    angle = float(np.hypot(about_x, about_y) + abs(about_z))
    return float(abs(x) + abs(y) + abs(z)) < _POSITION_TOLERANCE and angle < _ANGLE_TOLERANCE


@kernel
def _weighted(problem: IkProblem, jacobian: Array) -> Array:
    """J, made in place into A = W·J, with zeros in the columns of the joints that keep their values."""
    for row in range(6):
        for joint in range(len(problem.free)):
            jacobian[row, joint] *= problem.weights[row] * problem.free[joint]
    return jacobian


@kernel
def _least_squares(problem: IkProblem, jacobian: Array, twist: Array) -> tuple[Array, float]:
    """The x that solves the normal equations AᵀA·x = AᵀW·twist, and the manipulability √det AᵀA."""
    dof = len(problem.free)
    system = np.zeros((dof, dof + 1))
    for i in range(dof):
        system[i, i] = 1 - problem.free[i] + _DAMPING  # The equation of a joint that keeps its value is xᵢ = 0.
        for row in range(6):
            for j in range(dof):
                system[i, j] += jacobian[row, i] * jacobian[row, j]
            system[i, dof] += jacobian[row, i] * problem.weights[row] * twist[row]
    determinant = eliminate(system)
    return system[:, dof], np.sqrt(determinant)


@kernel
def _branch_sign(problem: IkProblem, jacobian: Array) -> float:
    """The sign of det J over six free joints. With fewer there is no such determinant, and it is 1."""
    joints = np.flatnonzero(problem.free)
    return float(np.sign(eliminate(jacobian[:, joints]))) if len(joints) == 6 else 1.0


@kernel
def _joint_rates(problem: IkProblem, q: Array, rates: Array, accelerations: Array) -> tuple[Array, Array]:
    """q̇ = J⁺V and q̈ = J⁺(V̇ − J̇q̇) for the free joints, where the twist V is less what the swivel makes."""
    qd, qdd = np.empty_like(q), np.empty_like(q)
    for k in range(len(q)):
        frames = link_frames(problem.links, q[k])
        jacobian = geometric_jacobian(problem.links, frames, q.shape[1])
        by_swivel = (jacobian * problem.swivel).sum(axis=1)
        about_z = jacobian[_ABOUT_Z].copy()
        opening = column(frames, -1, Y)
        _weighted(problem, jacobian)

        twist = _twist(rates[k], opening) - rates[k, SWIVEL] * by_swivel
        qd[k] = _least_squares(problem, jacobian, twist)[0] + rates[k, SWIVEL] * problem.swivel
        change = _twist(accelerations[k], opening) - accelerations[k, SWIVEL] * by_swivel
        change -= np.array(bias_acceleration(problem.links, frames, qd[k]))
        # The line about which the tool tilts is itself turning about z.
        turning = cross((0.0, 0.0, (about_z * qd[k]).sum()), opening)
        change[_ABOUT_X] += rates[k, TILT] * turning[X]
        change[_ABOUT_Y] += rates[k, TILT] * turning[Y]
        qdd[k] = _least_squares(problem, jacobian, change)[0] + accelerations[k, SWIVEL] * problem.swivel
    return qd, qdd


@kernel
def _twist(rate: Array, opening: Vector) -> Array:
    """(v, ω) for a pose's rate. The tool tilts about `opening`, which is level."""
    return np.array((rate[X], rate[Y], rate[Z], rate[TILT] * opening[X], rate[TILT] * opening[Y], rate[YAW]))
