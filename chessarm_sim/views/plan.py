"""A workcell as a builder measures it: in millimetres from the front of the arm's base, seen from behind the arm."""

import numpy as np
from scipy.spatial import ConvexHull

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.fingers import FINGERS
from chessarm_sim.arms.outline import rectangle_around
from chessarm_sim.arms.transforms import rotation_about, transform_points
from chessarm_sim.arms.visuals import base_meshes, parts
from chessarm_sim.files.typography import printable
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.layout import Slab
from chessarm_sim.workcell.workcell import Workcell

RIGHT, AHEAD, UP = range(3)


class Plan:
    """*Ahead* is whichever of the base's ±x and ±y points most nearly to the board.

    The datum is on the table, level with the base's front edge, on which a ruler can be put, and straight ahead of the
    first joint's axis.
    """

    def __init__(self, workcell: Workcell) -> None:
        arm, layout = workcell.arm, workcell.layout
        self._layout = layout
        quarters = round(np.arctan2(layout.centre[1], layout.centre[0]) / (np.pi / 2))
        self._turn = rotation_about(2, (1 - quarters) * np.pi / 2).round()
        base = transform_points(self._turn, _base_points(arm))
        axis = self._turn[:UP, :UP] @ arm.axis
        self._datum = np.array([axis[RIGHT], base[:, AHEAD].max(), layout.table_height])
        self.axis = self.of(arm.axis)
        """Of the first joint."""
        self.base = hull(1000 * (base - self._datum)[:, :UP])
        """The outline of the base itself."""
        self.stand = self.of(rectangle_around(arm.footprint) if arm.riser else arm.footprint)
        """The outline of the riser, or else of what is kept free around the base."""
        self.turn = (np.degrees(layout.yaw) + 90 * (1 - quarters) + 180) % 360 - 180
        """Of the board, in degrees anticlockwise. At 0, White's side is nearest to the arm."""

    def of(self, points: Array) -> Array:
        """Right, ahead and up, of points in the base frame. Points with no z give no up."""
        size = points.shape[-1]
        return np.asarray(1000 * (points @ self._turn[:size, :size].T - self._datum[:size]))

    def square_around(self, centre: Array, side: float) -> Array:
        """The corners of a square that is parallel to the board's, from its centre and side in metres."""
        return self.outline(Slab(centre, np.full(3, side)))

    def outline(self, slab: Slab) -> Array:
        return self.of(self._layout.outline(slab))


def board_in_words(workcell: Workcell) -> str:
    name = printable(workcell.arm.name)[:40]
    return f"{name} on squares of {1000 * workcell.layout.square:g} mm, with a king of {1000 * workcell.tallest:.0f} mm"


def hull(points: Array) -> Array:
    """The convex outline of points in a plane."""
    return np.asarray(points[ConvexHull(points, qhull_options="QJ").vertices])


def holding_a_king(workcell: Workcell, place: int) -> Array | None:
    """The joint values for that at this place, with the tool tilted as it needs. None if it is out of reach."""
    arm, layout = workcell.arm, workcell.layout
    tool = layout.places[[place]] + (0, 0, workcell.pieces["king"].grip_height + arm.gripper.drop)
    needed_first = sorted(arm.tool_angles, key=lambda angles: angles[0] != workcell.margins.tilt[place])
    solutions = (arm.solutions(tool, layout.tool_yaw, *angles)[0] for angles in needed_first)
    return next((q for q in solutions if np.isfinite(q).all()), None)


def posed_parts(arm: Arm, q: Array) -> list[Array]:
    """The vertices of each visible part but the base, with the jaws open, in the base frame."""
    frames = [np.vstack([frame, (0, 0, 0, 1)]) for frame in arm.frames(q)]
    poses = {f"link{number}": frame for number, frame in enumerate(frames)}
    for (name, side), travel in zip(FINGERS.items(), arm.fingers.joint_per_gap, strict=True):
        poses[name] = frames[-1] @ arm.fingers.pose(side, arm.gripper.opening * travel)
    return [
        transform_points(poses[part.link], mesh.vertices) + frames[1][:3, :3] @ part.offset
        for part in parts(arm)[1:]
        for mesh in part.meshes.values()
    ]


def base_parts(arm: Arm) -> list[Array]:
    """Likewise of the base, without any riser."""
    return [transform_points(arm.frames(arm.lower)[0], mesh.vertices) for mesh in base_meshes(arm)]


def _base_points(arm: Arm) -> Array:
    """For a base with no shape, what is kept free stands in."""
    return np.vstack(base_parts(arm) or [np.pad(arm.footprint, ((0, 0), (0, 1)))])
