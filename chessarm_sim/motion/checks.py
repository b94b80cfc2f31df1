"""Checking any joint motion, however it was made: against the arm's limits, and for collisions."""

from collections.abc import Callable

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import Unreachable
from chessarm_sim.motion.limits import check_motion
from chessarm_sim.motion.reference import Reference
from chessarm_sim.motion.timing import SPEED_SHARE
from chessarm_sim.numeric import Array
from chessarm_sim.workcell import proximity
from chessarm_sim.workcell.workcell import Workcell

_SLOWDOWN_TRIES = 10
_SLOWDOWN_AFTER_BREACH = 1.2
"""Inertial torques fall with its square, by 31 % a try."""
_STEPS_BETWEEN_CHECKS = 8
"""Of the arm against itself and the table. The pieces are checked at every step."""


def slowed_to_limits(motion_for: Callable[[float], Reference], arm: Arm, model: Model, dt: float) -> Reference:
    """The motion, slowed until it is within the arm's limits. `motion_for` makes it for a factor on its duration.

    Raises `Unreachable` if it leaves the arm's reach or a joint's range, or if slowing does not help.
    """
    slowdown = 1.0
    for _ in range(_SLOWDOWN_TRIES):
        motion = motion_for(slowdown)
        breaches = check_motion(arm, np.arange(len(motion)) * dt, motion.q, motion.qd, motion.qdd, model)
        geometric = [breach for breach in breaches if breach.what in ("reach", "range")]
        speed_ratio = float(np.abs(motion.qd / arm.speed_limits).max()) / SPEED_SHARE
        if geometric or (not breaches and speed_ratio <= 1):
            break
        # A little more than the ratio, because the samples of the slower motion fall elsewhere.
        slowdown *= max(1.02 * speed_ratio, _SLOWDOWN_AFTER_BREACH if breaches else 1.0)
    if breaches:
        raise Unreachable(f"there is no way within the arm's limits: {(geometric or breaches)[0]}")
    return motion


def check_collisions(workcell: Workcell, q: Array, openings: Array, obstacles: Array) -> None:
    """Raise `Unreachable` if the arm would touch itself, the board, the table or one of the `obstacles`.

    `q` has a row for each physics step, and `openings` the gap between the pads at each (m).
    """
    geometry, layout = geometry_of(workcell.arm), workcell.layout
    joints = geometry.joints(q, openings[:, None])
    if geometry.touches_itself(joints[::_STEPS_BETWEEN_CHECKS]):
        raise Unreachable("the arm would touch itself")
    capsules = geometry.empty_capsules(len(q))
    geometry.place(joints, capsules)
    if layout.is_struck(capsules[::_STEPS_BETWEEN_CHECKS]):
        raise Unreachable("the arm would touch the board or the table")
    if geometry.gaps_to_riser(capsules[::_STEPS_BETWEEN_CHECKS, geometry.on_last_links], layout.table_height).min() < 0:
        raise Unreachable("the arm would touch its riser")
    touched = proximity.first_touch(capsules, obstacles)
    if touched >= 0:
        place = layout.place_name(layout.nearest_place(obstacles["position"][touched]))
        raise Unreachable(f"the arm has no room to pass the piece on {place}")
