"""One motion of the tool from rest to rest: up, across and down."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial import Polynomial

from chessarm_sim.arms.solver import TILT, YAW
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import Unreachable
from chessarm_sim.motion import timing
from chessarm_sim.motion.arch import Arch
from chessarm_sim.motion.checks import check_collisions, slowed_to_limits
from chessarm_sim.motion.clearance import Clearance, ToolCylinder
from chessarm_sim.motion.grasps import Grasp
from chessarm_sim.motion.planar_path import PlanarPath
from chessarm_sim.motion.reference import Reference
from chessarm_sim.motion.resolved_rate import resolved_rate_reference
from chessarm_sim.motion.settings import MotionSettings, Pace
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.proximity import narrowed
from chessarm_sim.workcell.workcell import Workcell

_SHORTEST_ARCH = 0.25
"""In squares. A narrower arch is a hairpin, and no quicker than stopping."""
_U = Polynomial([0, 1])
_EASINGS = _U, 1 - (1 - _U) ** 4, _U**4, 10 * _U**3 - 15 * _U**4 + 6 * _U**5
"""How much of a change of tilt or swivel is made by a share of the way across: evenly, early, late or in the middle."""
_NO_WAY = 1e-6
"""m."""
_LONGEST_TURN = 0.3
"""s. For a longer turn of the wrist, a whole arch would have to be slowed."""


@dataclass(frozen=True)
class Load:
    """What the tool carries on one motion: its open jaws, or a piece in them."""

    model: Model
    opening: float
    envelope: list[ToolCylinder]
    limits: timing.ToolLimits


@dataclass(frozen=True)
class PointToPoint:
    """Plans a motion in stages: its path, its heights, its timing, the joints' motion, and the checks."""

    workcell: Workcell
    settings: MotionSettings
    pace: Pace
    clearance: Clearance
    dt: float

    def plan(self, start: Grasp, goal: Grasp, load: Load, obstacles: Array) -> Reference:
        """A checked motion, whose last row rests at `goal`."""
        path = self._path(start, goal)
        heights = self.clearance.heights_along(path, start, goal, load.envelope, obstacles)
        others = obstacles[~self.clearance.between_jaws(obstacles, start.tool, goal.tool)]
        top = max(start.tool[2], goal.tool[2], heights.max())
        lift = self.clearance.lift_for_links(path, start, goal, top, others)
        if error := self.clearance.position_error:  # A way is refused only for what is there however the sensor errs.
            others = narrowed(others, 2 * error)

        def checked(heights: Array, easing: Polynomial) -> Reference:
            timed = self._timed(path, heights, start, goal, load)

            def motion_for(slowdown: float) -> Reference:
                return self._sampled(path, timed(slowdown), start, goal, easing)

            motion = slowed_to_limits(motion_for, self.workcell.arm, load.model, self.dt)
            check_collisions(self.workcell, motion.q, np.minimum(motion.opening, load.opening), others)
            return motion

        ways = [np.full_like(heights, top + lift), heights] if lift else [heights]
        leans = start.angles.tilt != goal.angles.tilt or start.angles.swivel != goal.angles.swivel
        *first_tries, last_try = product(ways, _EASINGS if leans else _EASINGS[:1])
        for attempt in first_tries:
            with suppress(Unreachable):
                return checked(*attempt)
        return checked(*last_try)

    def _path(self, start: Grasp, goal: Grasp) -> PlanarPath:
        """A tilted tool works in a ring about the first joint, so its path comes no nearer to that than its ends."""
        arm, layout = self.workcell.arm, self.workcell.layout
        if not any(arm.tilts):
            return PlanarPath.between(start.tool, goal.tool, layout.inner_radius, layout.centre)
        nearest = min(float(np.hypot(*(end.tool[:2] - arm.axis))) for end in (start, goal))
        return PlanarPath.between(start.tool, goal.tool, nearest, layout.centre, tuple(arm.axis.tolist()))

    def _timed(self, path: PlanarPath, heights: Array, start: Grasp, goal: Grasp, load: Load) -> timing.Timed:
        """As one arch at the arm's limits where the pace and the path allow it, and otherwise leg by leg."""
        arm, pace = self.workcell.arm, self.pace
        start_height, end_height = float(start.tool[2]), float(goal.tool[2])
        needed = float(heights.max())
        top = max(start_height, end_height, needed)
        turn, *leans = np.abs(np.subtract(goal.angles, start.angles))
        turning = max(timing.turning_time(arm, turn), timing.leaning_time(arm, max(leans), load.limits))
        is_long = path.length > _SHORTEST_ARCH * self.workcell.layout.square
        reaches_top = (arm.reaches(np.array([(*end.tool[:2], top)]), *end.angles) for end in (start, goal))
        if top > needed and not all(reaches_top):
            top = needed  # The rest point can be higher than the arm reaches over the far squares.
        elif pace.blended and is_long and turning < _LONGEST_TURN and not any(leans):
            arch = Arch.over(start_height, end_height, path.length, heights)
            return timing.at_the_limits(arm, load.model, arch, path, goal.angles, load.limits, self.dt, pace.ramp)
        profile = self.settings.time_law
        return timing.stop_and_go(start_height, top, end_height, path.length, profile, load.limits, self.dt, turning)

    def _sampled(self, path: PlanarPath, motion: Array, start: Grasp, goal: Grasp, easing: Polynomial) -> Reference:
        """The reference for a timed `motion` along the path, on which the tilt and the swivel change by `easing`."""
        arrival = np.zeros((3, 1, 3))
        arrival[0] = goal.tool
        poses = timing.with_angles(np.concatenate([path.to_cartesian(motion), arrival], axis=1), start.angles)
        turn, *leans = np.subtract(goal.angles, start.angles)
        # The jaws turn and change their opening between these two rows, while there is no piece between them.
        distances = motion[0, :, 0]
        arriving = int(np.searchsorted(distances, path.length - self.clearance.tolerance(goal)))
        departed = min(int(np.searchsorted(distances, self.clearance.tolerance(start))), arriving)
        first, last = (departed, arriving) if arriving - departed > 1 else (0, len(distances))
        if turn:
            poses[:, :, YAW] += turn * timing.ramp(poses.shape[1], first, last, self.dt)
        if any(leans):
            progress = timing.ramp(poses.shape[1], 0, len(distances), self.dt)
            if path.length > _NO_WAY:
                progress = np.column_stack([motion[:, :, 0] / path.length, (1, 0, 0)])
            poses[:, :, TILT:] += _eased(progress, easing)[:, :, None] * leans
            # A motion that a touch stops is taken to have its goal's angles, so it is not guarded before it has them.
            arriving = max(arriving, int(np.flatnonzero(progress[1])[-1]))
        reference = Reference.free(*self._joint_motion(poses), poses[0, :, :3].copy(), goal.opening)
        reference.opening[:departed] = start.opening
        reference.guarded[arriving:] = True
        return reference

    def _joint_motion(self, poses: Array) -> tuple[Array, Array, Array]:
        """q, q̇ and q̈ for the tool's poses with two derivatives, (3, n, 6)."""
        arm = self.workcell.arm
        if self.settings.reference == "ik":
            return arm.joint_motion(*poses)
        start = arm.ik(poses[0, 0, :3], poses[0, 0, 3])
        poses[0, :, 3] += arm.pose(start)[-1] - poses[0, 0, 3]
        pose, rate, acceleration = poses[:, :, : arm.dof]
        return resolved_rate_reference(arm, start, pose, rate, acceleration)


def _eased(progress: Array, easing: Polynomial) -> Array:
    """From rows u, u̇ and ü to p(u) and its two derivatives in time."""
    u, rate, acceleration = progress
    slope = easing.deriv()(u)
    return np.array([easing(u), slope * rate, slope * acceleration + easing.deriv(2)(u) * rate**2])
