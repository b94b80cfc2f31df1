"""A workcell's RGB-D cameras, in OpenCV's convention.

A camera's x is to the right of its picture, y down it and z into it. The middle of the top left pixel is (0, 0).
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import radians, tan

import numpy as np
from msgspec import UNSET

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.overlap import overlaps
from chessarm_sim.arms.transforms import frame_along, transform_points
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.description import CameraTable
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.optics import NO_DISTORTION, Optics, checked_distortion

OVERHEAD = "overhead"
_FIELD_OF_VIEW = radians(69)
"""From side to side, as is usual in a depth camera for a desk."""
_LEAST_RANGE = 0.45
"""m. Such a camera measures nothing much nearer."""
_FILL = 0.94
"""The share of the picture that the places take up. The rest is room for a camera that is a degree off its aim."""
_MOST_FOLDED = 0.25
"""The share of a picture to which its distortion may give no ray. A real calibration's often misses the corners."""
_CLEARANCE = 0.08
"""m between the overhead camera and the arm at work, for its housing and its bracket."""


@dataclass(frozen=True, eq=False)
class MountedCamera:
    """A camera that is fixed to the base or to the tool."""

    width: int
    height: int
    intrinsics: Array
    """[[fx, 0, cx], [0, fy, cy], [0, 0, 1]], in pixels."""
    mount: Array
    """Its 4 × 4 frame in the base's, or in the tool's."""
    on_tool: bool
    distortion: tuple[float, ...] = NO_DISTORTION
    blur: float = 0.0

    @cached_property
    def optics(self) -> Optics:
        return Optics(self.width, self.height, tuple(self.intrinsics.flat), self.distortion, self.blur)

    def pose(self, arm: Arm, q: Array) -> Array:
        """Its frame in the base's, with the motors at `q`."""
        return tool_frame(arm, q) @ self.mount if self.on_tool else self.mount.copy()

    def shows(self, pose: Array, points: Array) -> np.ndarray:
        """Whether each point is within the picture that it takes from `pose`."""
        pixels = self.optics.project(transform_points(np.linalg.inv(pose), points))
        return np.asarray(((pixels > 0) & (pixels < (self.width, self.height))).all(-1))


def tool_frame(arm: Arm, q: Array) -> Array:
    """At the tool point, with z the way that the fingers point and x the way that the first one opens."""
    return np.vstack([arm.frames(q)[-1] @ _tool_in_last_link(arm), (0, 0, 0, 1)])


@lru_cache(maxsize=8)
def _tool_in_last_link(arm: Arm) -> Array:
    down = np.array(arm.tool_axes.approach, float)
    return frame_along(down, np.zeros(3), np.cross(down, arm.tool_axes.opening))


def arm_capsules(arm: Arm, q: Array) -> tuple[Array, Array]:
    """The ends (rows, capsules, 6) for rows of motor values, and radii that hold the fingers at any opening."""
    frames = np.array([arm.frames(row) for row in q])
    ends = [frames[:, each.link] @ np.append(end, 1) for each in arm.capsules for end in (each.start, each.end)]
    radii = [each.radius + abs(each.finger) * arm.gripper.opening / 2 for each in arm.capsules]
    return np.stack(ends, axis=1).reshape(len(q), -1, 6), np.array(radii)


def crossed(capsules: tuple[Array, Array], lines: Array, radius: float) -> np.ndarray:
    """For each row of `arm_capsules`, whether the arm is within `radius` of each of `lines` (rows, lines, 6)."""
    ends, radii = capsules
    count = lines.shape[1]
    pairs = np.argwhere(np.ones((len(radii), count), bool)) + np.array([0, len(radii)])
    found = overlaps(np.hstack([ends, lines]), np.append(radii, np.full(count, radius)), np.ascontiguousarray(pairs))
    return np.asarray(found.reshape(len(ends), -1, count).any(axis=1))


def mount_camera(name: str, table: CameraTable, arm: Arm, layout: Layout, tallest: float) -> MountedCamera:
    """The camera of an arm file's table. Without a pose it is above the board, or beside the fingers."""
    if not re.fullmatch(r"[\w-]{1,32}", name):
        raise BadInput(f"a camera's name has 1 to 32 letters, digits, _ and -, unlike {name!r:.40}")
    width, height = table.size
    focal = width / 2 / tan(_FIELD_OF_VIEW / 2)
    fx, fy, cx, cy = table.intrinsics or (focal, focal, (width - 1) / 2, (height - 1) / 2)
    if not (0 < cx < width - 1 and 0 < cy < height - 1 and width / 8 <= min(fx, fy) <= max(fx, fy) <= 20 * width):
        raise BadInput(
            f"cameras.{name}.intrinsics are fx, fy, cx and cy in pixels: the focal lengths must be from "
            f"{width / 8:g} to {20 * width}, and the principal point within the picture"
        )
    optics = _optics(name, table, (fx, 0, cx, 0, fy, cy, 0, 0, 1))
    aims = (table.rotation is not None) + (table.look_at is not None)
    if aims != (table.position is not None):
        raise BadInput(f"cameras.{name} needs a position with either rotation or look_at, or none of the three")
    on_tool = table.mount == "tool"
    if table.position is not None:
        mount = _aimed(name, table, layout)
    elif on_tool:
        length = arm.gripper.finger_length  # From beside and above the palm, it sees the pads and what lies below them.
        eye = np.array([0, 1.3 * length, arm.gripper.drop - 1.5 * length])
        mount = _facing(eye, np.array([0, 0, arm.gripper.drop + length / 2]), np.array([0, 0, 1]))
    else:
        mount, zoom = _overhead(arm, layout, tallest, _FILL * _slopes_seen(optics))
        if table.intrinsics is None:
            fx, fy = zoom * fx, zoom * fy
    intrinsics = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1.0]])
    return MountedCamera(width, height, intrinsics, mount, on_tool, optics.distortion, optics.blur)


def _optics(name: str, table: CameraTable, matrix: tuple[float, ...]) -> Optics:
    key, given = f"cameras.{name}.distortion", NO_DISTORTION if table.distortion is UNSET else table.distortion
    optics = Optics(*table.size, matrix, checked_distortion(key, given), table.blur or 0.0)
    lattice = np.indices((17, 17)).reshape(2, -1).T / 16 * np.subtract(table.size, 1)
    if np.isnan(optics.rays_at(lattice)).mean() > _MOST_FOLDED:
        raise BadInput(f"{key} folds the picture over. Its order is k1, k2, p1, p2, k3; it must suit the intrinsics")
    return optics


def _slopes_seen(optics: Optics) -> Array:
    """The x/z and y/z within which every ray is in the picture, with the lens's distortion or without."""
    fx, _, cx, _, fy, cy, *_ = optics.matrix
    right, bottom = optics.width - 1, optics.height - 1
    sides = np.array([(column, row) for column in (0, right) for row in (0, cy, bottom)])
    ends = np.array([(column, row) for column in (0, cx, right) for row in (0, bottom)])
    x = np.nanmin([min(cx, right - cx) / fx, *abs(optics.rays_at(sides)[:, 0])])
    y = np.nanmin([min(cy, bottom - cy) / fy, *abs(optics.rays_at(ends)[:, 1])])
    return np.array([x, y])


def _aimed(name: str, table: CameraTable, layout: Layout) -> Array:
    from scipy.spatial.transform import Rotation

    eye, mount = np.array(table.position), np.eye(4)
    if table.mount == "base" and eye[2] <= layout.height:
        raise BadInput(f"cameras.{name}.position must be above the board, whose z is {layout.height:g}")
    if table.look_at is None:
        mount[:3, :3], mount[:3, 3] = Rotation.from_rotvec(np.array(table.rotation)).as_matrix(), eye
        return mount
    way = np.subtract(table.look_at, eye)
    if np.linalg.norm(way) < 1e-6:
        raise BadInput(f"cameras.{name}.look_at must differ from its position")
    down = np.array([0, 0, 1 if table.mount == "tool" else -1])
    if np.hypot(*way[:2]) < 1e-3 * abs(way[2]):
        down = np.array([0, 1, 0]) if table.mount == "tool" else -layout.pose[:3, 1]
    return _facing(eye, eye + way, down)


def _facing(eye: Array, target: Array, down: Array) -> Array:
    return frame_along((target - eye) / np.linalg.norm(target - eye), eye, down)


def _overhead(arm: Arm, layout: Layout, tallest: float, slopes: Array) -> tuple[Array, float]:
    """Straight down, with rank 8 at the top, from the least height that shows every place and clears the arm.

    Also how many times longer a lens could be from there.
    """
    places = layout.to_board(layout.places)
    low, high = places.min(axis=0) - layout.square / 2, places.max(axis=0) + layout.square / 2
    eye = layout.to_base((low + high) / 2)
    filling = float(((high - low) / 2 / slopes).max())
    eye[2] += max(tallest + filling, _LEAST_RANGE)
    tools = np.vstack([layout.places + np.array([0, 0, layout.work_heights[-1]]), arm.file.rest])
    q = arm.solutions(tools, layout.tool_yaw)
    q = q[~np.isnan(q).any(axis=1)]
    capsules = arm_capsules(arm, q)
    while crossed(capsules, np.tile([*eye, *eye[:2], eye[2] + 100], (len(q), 1, 1)), _CLEARANCE).any():
        eye[2] += 0.01
    zoom = float(eye[2] - layout.height - tallest) / filling
    return _facing(eye, eye - (0, 0, 1), -layout.pose[:3, 1]), zoom
