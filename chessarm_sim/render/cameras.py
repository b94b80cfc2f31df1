"""Named cameras, which frame any arm's workcell in a picture of any shape."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chessarm_sim.arms.meshes import circle
from chessarm_sim.arms.transforms import frame_along
from chessarm_sim.errors import check_name
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.render.lens import Lens
from chessarm_sim.workcell.workcell import Workcell


@dataclass(frozen=True)
class Viewpoint:
    """Where a camera stands, in degrees: round the board from White's side towards file h, and above it."""

    bearing: float
    elevation: float
    whole_workcell: bool
    """Frame the arm and the trays as well as the board."""
    behind_the_arm: bool = False
    sidestep: float = 0.0
    """Added to the bearing to look past the arm, which only the window can turn faint."""


# These, and the margins and lights below, were chosen for how the pictures look.
CAMERAS = {
    "corner": Viewpoint(122, 25, whole_workcell=True),
    "close": Viewpoint(112, 32, whole_workcell=False),
    "side": Viewpoint(90, 20, whole_workcell=True),
    "white": Viewpoint(0, 54, whole_workcell=False, behind_the_arm=True, sidestep=42),
    "black": Viewpoint(180, 54, whole_workcell=False),
    "top": Viewpoint(0, 89.9, whole_workcell=False, behind_the_arm=True),
}
DEFAULT_CAMERA = "corner"
WINDOW_FOV = 90.0
"""PyBullet's window has this vertical field of view and no other."""
_PICTURE_FOV = 26.0
_FILL = 0.96


def viewpoint(name: str) -> Viewpoint:
    check_name("camera", name, CAMERAS)
    return CAMERAS[name]


def named_camera(workcell: Workcell, name: str, width: int, height: int) -> Lens:
    view = viewpoint(name)
    points = workcell_outline(workcell) if view.whole_workcell else _board_outline(workcell)
    pose, _ = _framing(workcell, points, view.bearing + view.sidestep, view.elevation, width / height, _PICTURE_FOV)
    return Lens.centred(pose, _PICTURE_FOV, width, height)


def window_camera(workcell: Workcell, name: str, aspect: float, covered: float) -> tuple[Array, float]:
    """The same view through the window's wide lens, with the share `covered` of its width hidden at the right.

    It leaves a margin round the board, or the near pieces would dwarf the far ones.
    """
    view, layout = viewpoint(name), workcell.layout
    points = layout.centre + (_board_outline(workcell) - layout.centre) * (1.15, 1.15, 1)
    if view.whole_workcell:
        points = np.vstack([points, _arm_outline(workcell)])
    return _framing(workcell, points, view.bearing, view.elevation, aspect, WINDOW_FOV, covered)


def _framing(
    workcell: Workcell, points: Array, bearing: float, elevation: float, aspect: float, fov: float, covered: float = 0.0
) -> tuple[Array, float]:
    """The nearest pose in that direction that has all the points in view, centred; and their mean depth from it."""
    heading, rise = workcell.layout.yaw + np.radians(bearing), np.radians(elevation)
    forward = np.array([-np.sin(heading), np.cos(heading), -np.tan(rise)]) * np.cos(rise)
    pose = frame_along(forward, np.zeros(3), np.array([0, 0, -1]))
    x, y, depth = (points @ pose[:3, :3]).T
    slope = _FILL * np.tan(np.radians(fov) / 2)
    # Each side of the view is a plane through the eye; it slides in until it touches a point.
    left, right = aspect * slope, aspect * slope * (1 - 2 * covered / _FILL)
    x_least, x_most = (x + left * depth).min(), (x - right * depth).max()
    y_least, y_most = (y + slope * depth).min(), (y - slope * depth).max()
    eye_depth = min((x_least - x_most) / (left + right), (y_least - y_most) / (2 * slope))
    across = (x_least + x_most + (right - left) * eye_depth) / 2, (y_least + y_most) / 2
    pose[:3, 3] = pose[:3, :3] @ (*across, eye_depth)
    return pose, depth.mean() - eye_depth


@lru_cache(maxsize=8)
def workcell_outline(workcell: Workcell) -> Array:
    """Points around the board, the trays, the base, and the arm over any square."""
    layout = workcell.layout
    tops = [layout.top_corners(slab) for slab in (layout.board, *(tray.slab for tray in layout.trays))]
    return np.vstack([*tops, _arm_outline(workcell)])


def _arm_outline(workcell: Workcell) -> Array:
    arm, layout = workcell.arm, workcell.layout
    grip = max(piece.grip_height for piece in workcell.pieces.values()) + arm.gripper.drop
    height = grip + workcell.pieces["king"].height
    tools = np.vstack([layout.places[:SQUARES] + np.array([0, 0, height]), arm.file.rest])
    reached = tools[arm.reaches(tools, layout.tool_yaw)]
    frames = np.array([arm.frames(arm.ik(tool, layout.tool_yaw)) for tool in reached])
    ends = [
        frames[:, capsule.link] @ np.append(end, 1) + np.array([0, 0, 1.5 * capsule.radius])
        for capsule in arm.capsules
        for end in (capsule.start, capsule.end)
    ]
    return np.vstack([circle(arm.file.base_radius, layout.height, 8), *ends])


def _board_outline(workcell: Workcell) -> Array:
    layout = workcell.layout
    king = np.array([0, 0, workcell.pieces["king"].height])
    standing, carried = layout.places[[0, 7, 56, 63]] + king, layout.places[[18, 21, 42, 45]] + 2.2 * king
    return np.vstack([layout.top_corners(layout.board), standing, carried])


def toward_lamp(pose: Array) -> Array:
    """A key light above and to the left of the camera, so that every view is lit alike."""
    right = pose[:3, 0]
    direction = 0.42 * np.cross(right, (0, 0, 1)) - 0.48 * right + (0, 0, 0.8)
    return direction / np.linalg.norm(direction)
