"""The ways in which an arm from a URDF can point its tool down over a table. The weights were found by trial."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.importing.imported_arm import ImportedArm
from chessarm_sim.arms.newton import gauss_newton, ik_problem
from chessarm_sim.arms.solver import poses_at
from chessarm_sim.dynamics.chain import Chain
from chessarm_sim.dynamics.kinematics import ORIGIN, X, Y, Z, link_frames
from chessarm_sim.numeric import Array

_GUESSES = 48
_TABLE_HEIGHTS = 0.0, -0.4, 0.4, -0.8, 0.8
"""Above the base, in reaches."""
HEIGHTS_BETWEEN = -0.2, 0.2, -0.1, 0.1, -0.3, 0.3, -0.5, 0.5, -0.6, 0.6
"""A SCARA's short stroke may miss all of those."""
TOOL_HEIGHT = 1.2
"""Of a posture's tool above the table, in kings: about the middle of the heights at which it works."""
_LEVEL = 0.01
"""The most z that a level axis has."""
_IN_PLANE = 2e-4
"""rad. Twice what a posture's four decimals may leave."""


class Posture(NamedTuple):
    """As an arm's file has them."""

    q: tuple[float, ...]
    spare: tuple[int, ...]


def postures(
    chain: Chain, imported: ImportedArm, king: float, more_heights: tuple[float, ...] = ()
) -> Iterator[Posture]:
    """Of different branches, the best first. A table at the base's level is tried before a lower or a higher one."""
    given: list[Array] = []
    for rise in (*_TABLE_HEIGHTS, *more_heights):
        found = _scored_postures(chain, imported, imported.underside + TOOL_HEIGHT * king + rise * wrist_reach(chain))
        for _, q, spare in sorted(found, key=lambda each: -each[0]):
            if all(np.abs(q - other)[1:-1].max() > 0.7 for other in given):  # Nearer, in rad, is the same branch.
                given.append(q)
                yield Posture(tuple((q.round(4) + 0.0).tolist()), tuple(joint + 1 for joint in spare))
        if given:
            return


def _scored_postures(chain: Chain, imported: ImportedArm, z: float) -> Iterator[tuple[float, Array, tuple[int, ...]]]:
    """From random guesses. The best has its elbow up, is far from the joints' stops, and faces along +x."""
    table, reach, dof = chain.table(), wrist_reach(chain), chain.dof
    rng = np.random.default_rng(0)
    lower, upper = np.array([joint.range for joint in imported.joints]).T
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    turns = 2 * np.pi * np.array([not link.prismatic for link in chain.links if not link.passive])
    ample = np.minimum(half, [2.6, *[1.0] * (dof - 2), 2.6])  # The first and the last joint swing widest.
    holds = [((), middle)] if dof < 7 else list(product([(2,), (3,)], (np.clip(0.0, lower, upper), middle)))
    for quarter, share, (spare, held), rolls in product((0, 1, -1, 2), (0.55, 0.4, 0.7), holds, {True, dof > 5}):
        bearing = quarter * np.pi / 2
        problem = ik_problem(chain, spare, rolls)
        point = share * reach * np.cos(bearing), share * reach * np.sin(bearing), z
        targets = poses_at(np.tile(point, (_GUESSES, 1)), bearing - np.pi / 4 + np.pi * (np.arange(_GUESSES) % 2))
        guesses = np.where(problem.free, middle + np.minimum(half, np.pi) * rng.uniform(-1, 1, (_GUESSES, dof)), held)
        gauss_newton(problem, targets, guesses, 0.0)
        guesses -= turns * np.round((guesses - middle) / (2 * np.pi))
        preference = rolls + 0.3 * (not quarter) + 0.2 * (share == 0.55) + 0.3 * (spare == (2,))
        for q in guesses[(np.abs(guesses - middle) < half).all(axis=1)]:
            room = np.minimum((half - np.abs(q - middle)) / ample, 1)
            heights = link_frames(table, q)[2:-1, Z, ORIGIN] / reach
            elbow_up = heights.mean() + heights.min() + heights.max()
            off_middle = np.abs(q - middle).sum()
            score = 2 * elbow_up + room.mean() + room[[0, -1]].min() + 0.5 * room.min() - 0.02 * off_middle
            yield preference + score, q, spare


def wrist_reach(chain: Chain) -> float:
    """About how far the wrist gets from the base's axis, m."""
    lengths = [float(np.linalg.norm(link.fixed[:3, 3])) for link in chain.links]
    return sum(lengths[1:-1]) + float(np.hypot(*chain.links[0].fixed[:2, 3]))


def for_tilting(arm: Arm, posture: Posture) -> Posture | None:
    """With the wrist held so that the jaws open along the shoulder's axis, about which the tool can then tilt."""
    q, frames = np.array(posture.q), arm.frames(posture.q)
    hinges = (frames[number, :, Z] for number, link in enumerate(arm.chain.links) if not link.prismatic)
    shoulder = next((axis for axis in hinges if abs(axis[Z]) < _LEVEL), None)
    if shoulder is None:
        return None
    if not arm.has_wrist_roll:
        return posture if abs(frames[-1, :, X] @ shoulder) < _LEVEL else None
    opening, roll = frames[-1, :, Y], arm.geometric_jacobian(q)[-1, -1]
    if abs(roll) < 1 - _LEVEL:
        return None
    turn = np.arctan2(shoulder[Y], shoulder[X]) - np.arctan2(opening[Y], opening[X])
    values = q[-1] + (turn + np.pi * np.arange(-4, 5)) / roll
    q[-1] = values[np.abs(values - (arm.lower[-1] + arm.upper[-1]) / 2).argmin()]
    if not arm.lower[-1] < q[-1] < arm.upper[-1]:
        return None
    held = (*posture.spare, *_idle_roll(arm, frames, shoulder), arm.dof)
    return Posture(tuple((q.round(4) + 0.0).tolist()), held)


def _idle_roll(arm: Arm, frames: Array, shoulder: Array) -> tuple[int, ...]:
    """The forearm's roll, if the arm tilts its tool in one plane without it.

    Left free, it makes a singularity where the tool is in line with the forearm, which a carry may have to cross.
    """
    if not arm.dof == len(arm.chain.links) == 6:
        return ()
    elbow, roll, pitch = frames[2:5, :, Z]
    askew = *(np.linalg.norm(np.cross(axis, shoulder)) for axis in (elbow, pitch)), abs(roll @ shoulder)
    return (4,) if max(*askew, abs(shoulder[Z])) < _IN_PLANE else ()
