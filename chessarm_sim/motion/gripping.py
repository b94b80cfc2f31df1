"""Gripping a piece: how hard, how much acceleration that allows, and the rows in which the jaws close and open."""

from math import ceil

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.dynamics.chain import GRAVITY
from chessarm_sim.errors import Unreachable
from chessarm_sim.motion.grasps import Grasp
from chessarm_sim.motion.reference import Phase, Reference
from chessarm_sim.motion.settings import PACES, Pace
from chessarm_sim.motion.timing import ToolLimits, ramp, step_count, with_angles
from chessarm_sim.workcell.grips import FRICTION_IN_WEIGHTS, Grip
from chessarm_sim.workcell.pieces import PieceShape

_HOLDING_SHARE = 0.5
"""Of the acceleration at which a piece would slip or pivot in the pads: a safety factor of two."""
_EARLY_CLOSING = 0.8
"""Of the jaws' travel down to the gap that just lets the piece's top through."""


def squeeze_force(arm: Arm, mass: float) -> float:
    """What each pad is to squeeze a piece of this mass with, N."""
    return min(arm.gripper.force, FRICTION_IN_WEIGHTS * GRAVITY * mass / min(arm.gripper.friction, 1.0))


def holding_limits(arm: Arm, piece: PieceShape, grip: Grip, mass: float, empty: ToolLimits) -> ToolLimits:
    """The `empty` tool's limits, lowered until the piece neither slips nor pivots in the pads.

    Two pads hold 2µF against sliding, and 2µF·(patch radius) against pivoting about the line between them.
    """
    holding = _HOLDING_SHARE * 2 * min(arm.gripper.friction, 1.0) * squeeze_force(arm, mass) / mass
    pivoting = holding / max(abs(grip.height - piece.centre[2]) / arm.jaws.patch_radius, 1.0)
    sliding = max(holding - GRAVITY, 0.1 * GRAVITY)
    return ToolLimits(min(empty.sideways, pivoting), min(empty.vertical, sliding), empty.speed)


class ParallelJawMotion:
    """Closes and opens two fingers that move alike, while the tool stays where it is."""

    def __init__(self, arm: Arm, pace: Pace, dt: float) -> None:
        self._arm, self._pace, self._dt = arm, pace, dt

    def close(self, approach: Reference, grasp: Grasp) -> Reference:
        """The `approach`, and then the jaws closing. At a blended pace they begin on the way down."""
        early = int(_EARLY_CLOSING * self._jaw_steps(grasp.opening - grasp.grip.passage)) if self._pace.blended else 0
        return self._squeeze(approach, grasp, min(early, int(approach.guarded.sum())))

    def open(self, carry: Reference, release: Grasp, gap: float) -> Reference:
        """The rows after the `carry`, until the jaws have opened to this gap."""
        moving = self._jaw_steps(gap - release.grip.width) + step_count(PACES["fast"].release, self._dt)
        opening = carry.rows(np.full(max(moving, step_count(self._pace.release, self._dt)), -1))
        opening.closed[:] = False
        return opening

    def _squeeze(self, approach: Reference, grasp: Grasp, early: int) -> Reference:
        closing = self._jaw_steps(grasp.opening - grasp.grip.width) + step_count(self._pace.squeeze, self._dt)
        reference = approach.then_resting(closing - early, Phase.APPROACH)
        reference.phase[-closing:] = Phase.GRASP
        reference.guarded[-closing:] = False
        reference.closed[-closing:] = reference.grounded[-closing:] = True
        return reference

    def _jaw_steps(self, change_of_gap: float) -> int:
        return max(ceil(change_of_gap / 2 / self._arm.gripper.speed / self._dt), 0)


class HingedJawMotion(ParallelJawMotion):
    """With one jaw fixed, the tool brings that jaw to the piece, or the other would shove the piece there."""

    def close(self, approach: Reference, grasp: Grasp) -> Reference:
        return self._squeeze(approach.then(self._slide(grasp, grasp.opening, grasp.grip.width)), grasp, early=0)

    def open(self, carry: Reference, release: Grasp, gap: float) -> Reference:
        opening = super().open(carry, release, gap)
        leaving = self._slide(release, release.grip.width, release.opening)
        opening.opening[:] = leaving.opening[0]
        return opening.then(leaving)

    def _slide(self, grasp: Grasp, first_gap: float, last_gap: float) -> Reference:
        """Sideways from where one gap is centred on the piece to where the other is. The hinged jaw stays put."""
        start, end = (grasp.centred(self._arm, gap).tool for gap in (first_gap, last_gap))
        first_opening, last_opening = ((grasp.opening + gap) / 2 for gap in (first_gap, last_gap))
        steps = step_count(self._pace.slide, self._dt) + self._jaw_steps(abs(last_opening - first_opening))
        progress = ramp(steps + 1, 0, steps, self._dt)
        poses = with_angles(progress[:, :, None] * (end - start), grasp.angles)
        poses[0, :, :3] += start
        q, qd, qdd = self._arm.joint_motion(*poses)
        if np.isnan(q).any():
            raise Unreachable("the way leaves the arm's reach")
        openings = first_opening + progress[0] * (last_opening - first_opening)
        return Reference.free(q, qd, qdd, poses[0, :, :3].copy(), openings)
