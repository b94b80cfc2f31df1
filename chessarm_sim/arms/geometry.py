"""The room that an arm takes up, given a value for every joint of its URDF."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from chessarm_sim.arms.arm import Angles, Arm
from chessarm_sim.arms.description import UrdfArmFile
from chessarm_sim.arms.overlap import overlaps
from chessarm_sim.arms.shapes import Capsule
from chessarm_sim.arms.transforms import transform_points
from chessarm_sim.dynamics.kinematics import ORIGIN, fill_frames, fill_tool_points
from chessarm_sim.numeric import Array, bound, lean_kernel

_CLEAR_OF_STOPS = 0.015
"""The share of a joint's range, at each end, that is left for a controller's overshoot."""
_OFTEN = 0.3
"""Links whose capsules overlap in more than this share of random poses are too close for capsules to tell."""
_POINTS_A_CAPSULE = 5

CAPSULE = np.dtype((np.record, [("start", float, 3), ("end", float, 3), ("radius", float), ("vertical_radius", float)]))
"""A capsule in the base frame, m. With a vertical radius of zero it is an upright cylinder."""
_ENDS = [(name, float, 3) for name in ("start", "end", "start_rate", "end_rate")]
_LINK_CAPSULE = np.dtype((np.record, [("link", int), ("finger_joint", int), *_ENDS, ("radius", float)]))
"""A capsule in its link's frame, with the jaws shut. Each end moves by its rate times that joint's value."""


class ArmGeometry:
    """Rows of `joints` hold the chain's joints, passive ones included, and then the two fingers."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        links = arm.chain.links
        self.size = len(links) + 2
        self.driven = np.array([index for index, link in enumerate(links) if not link.passive])
        """Which of the joints have motors."""
        self._motors = np.array([link.motor for link in links])
        self._ratios = np.array([link.ratio for link in links])
        self._joint_per_gap = np.array(arm.fingers.joint_per_gap)
        self._links = arm.chain.uncoupled().table()
        self._all = np.array([_link_capsule(arm, shape) for shape in arm.capsules], _LINK_CAPSULE)
        # The first link only turns about the base's axis, where it can reach nothing new.
        self._moving = self._all[self._all["link"] > 1]
        moving = [shape for shape in arm.capsules if shape.link > 1]
        self.on_fingers = np.array([bool(shape.finger) for shape in moving])
        """This and the next three are masks over the capsules that `place` fills in."""
        self.on_last_links = np.array([shape.link >= arm.forearm for shape in moving])
        self.on_tips = np.array([_is_on_a_tip(arm, shape) for shape in moving])
        self.on_pads = self.on_tips & [not shape.solid for shape in moving]
        self._pairs = np.zeros((0, 2), int)
        if isinstance(arm.file, UrdfArmFile):
            self._pairs = self._pairs_apart(np.array(arm.file.posture))
        self.link_pairs = sorted(set(map(tuple, self._all["link"][self._pairs].tolist())))
        """The links that must not touch, with 0 for the base. The joints' ranges keep a built-in arm's apart."""

    def joints(self, q: Array, opening: float | Array) -> Array:
        """Every joint's value, for motor values `q` (or rows of them) and a gap between the pads (m)."""
        joints = np.empty((*q.shape[:-1], self.size))
        joints[..., :-2] = q[..., self._motors] * self._ratios
        joints[..., -2:] = opening * self._joint_per_gap
        return joints

    def openings(self, joints: Array) -> Array:
        """The gap between the pads in each row, m."""
        return joints[..., -2:] @ self._arm.fingers.gap_per_joint

    def tool_points(self, joints: Array) -> Array:
        points = np.empty((len(joints), 3))
        fill_tool_points(self._links, np.ascontiguousarray(joints), points)
        return points

    def empty_capsules(self, rows: int) -> Array:
        """Rows of `CAPSULE` records that have their radii, and whose ends `place` fills in."""
        capsules = np.empty((rows, len(self._moving)), CAPSULE)
        capsules["radius"] = capsules["vertical_radius"] = self._moving["radius"]
        return capsules

    def place(self, joints: Array, capsules: Array) -> None:
        """Write the capsules' ends into `capsules`."""
        _place(self._links, self._moving, joints, capsules, self._scratch())

    def placing(self, joints: Array, capsules: Array) -> Callable[[], None]:
        """`place`, for arrays that are used again and again."""
        return bound(_place, self._links, self._moving, joints, capsules, self._scratch())

    def pedestal(self, joints: Array) -> Array:
        """Rows of the `CAPSULE`s of the base and the first link, which `place` leaves out."""
        own = self._all[self._all["link"] <= 1]
        placed = np.empty((len(joints), len(own)), CAPSULE)
        placed["radius"] = placed["vertical_radius"] = own["radius"]
        _place(self._links, own, joints, placed, self._scratch())
        return placed

    def works(self, points: Array, yaw: float, tilt: Angles = None, swivel: Angles = None) -> bool:
        """Whether the tool can be at each of these points, with the arm clear of its stops and of itself."""
        arm = self._arm
        q = arm.solutions(points, yaw, tilt, swivel)
        inside = np.abs(q - (arm.lower + arm.upper) / 2) < (arm.upper - arm.lower) * (0.5 - _CLEAR_OF_STOPS)
        return bool(inside.all()) and not self.touches_itself(self.joints(q, arm.gripper.opening))

    def touches_itself(self, joints: Array) -> bool:
        """In any of these rows."""
        return bool(self.link_pairs) and bool(self.rows_touching_itself(joints).any())

    def rows_touching_itself(self, joints: Array) -> np.ndarray:
        return np.asarray(self._overlaps(joints, self._pairs).any(axis=1))

    def gaps_to_riser(self, capsules: Array, floor: float) -> Array:
        """How far each is from the block under a base that has an outline, on a table at z = `floor`, m."""
        arm = self._arm
        if not arm.file.base_outline or floor > arm.underside - 1e-4:
            return np.full(capsules.shape, np.inf)
        low, high = np.append(arm.footprint.min(axis=0), floor), np.append(arm.footprint.max(axis=0), arm.underside)
        points = np.linspace(capsules["start"], capsules["end"], _POINTS_A_CAPSULE)
        return np.asarray(np.linalg.norm(points - points.clip(low, high), axis=-1).min(axis=0) - capsules["radius"])

    def _scratch(self) -> Array:
        return np.empty((len(self._links), 3, 4))

    def _overlaps(self, joints: Array, pairs: np.ndarray) -> np.ndarray:
        placed = np.empty((len(joints), len(self._all)), CAPSULE)
        _place(self._links, self._all, np.ascontiguousarray(joints), placed, self._scratch())
        return overlaps(np.concatenate([placed["start"], placed["end"]], axis=2), self._all["radius"].copy(), pairs)

    def _pairs_apart(self, posture: Array) -> np.ndarray:
        """The pairs of capsules on different links, but for links so close that their capsules are too coarse.

        Those overlap often in any pose, or have one link between them and overlap near the posture: within a twentieth
        of each range, with the last joint at any angle.
        """
        arm = self._arm
        links = self._all["link"]
        pairs = np.argwhere(links[:, None] + 1 < links).copy()
        spread = np.append(np.minimum(arm.upper - arm.lower, 2 * np.pi)[:-1] / 20, np.pi)
        rng = np.random.default_rng(0)
        poses = rng.uniform(arm.lower, arm.upper, (200, arm.dof)), posture + spread * rng.uniform(-1, 1, (50, arm.dof))
        anywhere, near = (self._overlaps(self.joints(q, arm.gripper.opening), pairs) for q in poses)
        kept = np.ones(len(pairs), bool)
        for inner, outer in np.unique(links[pairs], axis=0):
            these = (links[pairs] == (inner, outer)).all(axis=1)
            often = anywhere[:, these].any(axis=1).mean() > _OFTEN
            kept[these] = not (often or (outer - inner == 2 and near[:, these].any()))
        return pairs[kept]


def _is_on_a_tip(arm: Arm, shape: Capsule) -> bool:
    """Whether it is a finger's, and comes down as far as the pad."""
    lowest = max(end @ arm.tool_axes.approach for end in (shape.start, shape.end)) + shape.radius
    return bool(shape.finger and lowest > arm.gripper.drop - arm.jaws.pad_height / 2)


def _link_capsule(arm: Arm, shape: Capsule) -> tuple[object, ...]:
    """Its `_LINK_CAPSULE` record. On a hinge, each end moves along its chord."""
    finger = int(shape.finger < 0)
    widest = arm.gripper.opening * arm.fingers.joint_per_gap[finger] or 1.0
    shut = opened = np.array([shape.start, shape.end])
    if shape.finger:
        shut, opened = (transform_points(arm.fingers.pose(shape.finger, at), shut) for at in (0, widest))
    return shape.link, len(arm.chain.links) + finger, *shut, *(opened - shut) / widest, shape.radius


@lean_kernel
def _place(links: Array, capsules: Array, joints: Array, placed: Array, frames: Array) -> None:
    """Give `placed[k, c]` the ends of capsule c in the base frame, at `joints[k]`. `frames` is scratch space."""
    for k in range(len(joints)):
        fill_frames(links, joints[k], frames)
        for c in range(len(capsules)):
            capsule = capsules[c]
            travel = joints[k, capsule.finger_joint]
            for row in range(3):
                start = end = frames[capsule.link, row, ORIGIN]
                for axis in range(3):
                    start += frames[capsule.link, row, axis] * (capsule.start[axis] + travel * capsule.start_rate[axis])
                    end += frames[capsule.link, row, axis] * (capsule.end[axis] + travel * capsule.end_rate[axis])
                placed[k, c].start[row] = start
                placed[k, c].end[row] = end


@lru_cache(maxsize=8)
def geometry_of(arm: Arm) -> ArmGeometry:
    """It holds no state, so one serves every plant and planner of an arm."""
    return ArmGeometry(arm)
