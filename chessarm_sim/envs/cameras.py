"""The cameras whose pictures a policy gets: an arm file's own, and four that frame the board or the fingers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from chessarm_sim.arms.transforms import transform_points
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.render.lens import NEAR
from chessarm_sim.workcell.cameras import OVERHEAD, MountedCamera
from chessarm_sim.workcell.description import CameraTable
from chessarm_sim.workcell.workcell import Workcell

DEFAULT_CAMERAS = ("front", "wrist")
_MOST_CAMERAS = 4
_BEARINGS = {"front": 0.0, "side": np.pi / 2}
"""Round the board, from the side that is opposite the arm."""
_ELEVATION, _DISTANCE = np.radians(58), 20.0
"""Steep enough to see a square behind a king; and in squares, far enough that both ends look about as large."""


def policy_cameras(
    workcell: Workcell, names: Sequence[str], size: tuple[int, int], own_sizes: Mapping[str, tuple[int, int]]
) -> dict[str, MountedCamera]:
    """Each with pictures of this width and height, or of its own. "top=overhead" gives a camera the name top."""
    if not isinstance(names, Sequence):
        raise BadInput(f'cameras is a list of names, such as ["front", "wrist"], not {names!r}')
    known = dict.fromkeys([*_BEARINGS, OVERHEAD, "wrist", *workcell.file.cameras])
    views: dict[str, str] = {}
    for entry in [names] if isinstance(names, str) else map(str, names):
        name, view = entry.split("=", 1) if "=" in entry[1:] and entry not in known else (entry, entry)
        check_name("camera", view, known)
        if views.setdefault(name, view) != view:
            raise BadInput(f"two cameras have the name {name!r}")
    if len(views) > _MOST_CAMERAS:
        raise BadInput(f"an environment can have up to {_MOST_CAMERAS} cameras, not {len(views)}")
    for name in own_sizes:
        check_name("camera in image_size:", name, views)
    return {name: _camera(workcell, view, own_sizes.get(name, size)) for name, view in views.items()}


def _camera(workcell: Workcell, name: str, size: tuple[int, int]) -> MountedCamera:
    layout = workcell.layout
    if name in workcell.file.cameras:
        return _cropped(workcell.cameras[name], size)
    if name == "wrist":
        return _cropped(_wrist(workcell), size)
    if name == OVERHEAD:
        return _on_the_board(workcell, workcell.cameras[name], size)
    bearing = np.arctan2(layout.centre[1], layout.centre[0]) + _BEARINGS[name]
    way = np.append(np.cos(_ELEVATION) * np.array([np.cos(bearing), np.sin(bearing)]), np.sin(_ELEVATION))
    eye = layout.centre + _DISTANCE * layout.square * way
    camera = workcell.mount_camera(name, CameraTable(position=tuple(eye), look_at=tuple(layout.centre)))
    return _on_the_board(workcell, camera, size)


def _wrist(workcell: Workcell) -> MountedCamera:
    """The workcell's usual one, moved back on a small gripper until the fingers are beyond the least depth."""
    camera = workcell.mount_camera("wrist", CameraTable(mount="tool", size=(480, 480)))
    mount = camera.mount.copy()
    mount[:3, 3] -= max(3 * NEAR - float(np.linalg.norm(mount[:3, 3])), 0.0) * mount[:3, 2]
    return replace(camera, mount=mount)


def _cropped(camera: MountedCamera, size: tuple[int, int]) -> MountedCamera:
    """Its picture scaled to cover this size, and cut to it about the middle."""
    before, after = np.array([camera.width, camera.height]), np.array(size)
    scale, matrix = (after / before).max(), camera.intrinsics.copy()
    matrix[:2, :2] *= scale
    matrix[:2, 2] = scale * (matrix[:2, 2] - (before - 1) / 2) + (after - 1) / 2
    return replace(camera, width=size[0], height=size[1], intrinsics=matrix, blur=scale * camera.blur)


def _on_the_board(workcell: Workcell, camera: MountedCamera, size: tuple[int, int]) -> MountedCamera:
    """From where it is, zoomed until the squares, and a piece that is lifted over any of them, fill the picture."""
    layout, after = workcell.layout, np.array(size)
    corners = layout.to_base(layout.square * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])) - layout.centre
    # The board with most of its border, and the top of a piece that is carried over a corner square.
    points = layout.centre + np.vstack([4.3 * corners, 3.5 * corners + (0, 0, 1.8 * workcell.tallest)])
    seen = transform_points(np.linalg.inv(camera.mount), points)
    slopes = seen[:, :2] / seen[:, 2:]
    low, high = slopes.min(axis=0), slopes.max(axis=0)
    focal = (after / (high - low)).min()
    cx, cy = (after - 1) / 2 - focal * (low + high) / 2
    return MountedCamera(*size, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), camera.mount, on_tool=False)
