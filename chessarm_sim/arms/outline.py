"""Convex polygons on the table, as rows of (x, y) that go anticlockwise, m."""

import numpy as np

from chessarm_sim.arms.description import ArmFile, UrdfArmFile
from chessarm_sim.numeric import Array

_SIDES = 24
"""Of an outline. It stands out from a circle by under 1 % of the radius."""


def footprint_of(file: ArmFile | UrdfArmFile) -> Array:
    """What an arm's file keeps free around its base."""
    if file.base_outline:
        return outline_around(np.array(file.base_outline))
    return file.base_radius * _directions(2 * _SIDES)


def outline_around(points: Array) -> Array:
    """The least polygon around these points whose sides face the `_SIDES` directions."""
    normals = _directions(_SIDES)
    reaches = (points[:, :2] @ normals.T).max(axis=0)
    pairs = np.stack([np.roll(normals, 1, axis=0), normals], axis=1)
    corners = np.linalg.solve(pairs, np.column_stack([np.roll(reaches, 1), reaches])[..., None])[..., 0]
    is_new = np.hypot(*(corners - np.roll(corners, 1, axis=0)).T) > 1e-6
    return corners[is_new] if is_new.any() else corners[:1]


def rectangle_around(points: Array) -> Array:
    (left, near), (right, far) = points.min(axis=0), points.max(axis=0)
    return np.array([(left, near), (right, near), (right, far), (left, far)])


def gap_between(first: Array, second: Array) -> float:
    """The widest strip that parts two polygons along a side of either. It is negative if they overlap."""
    sides = np.vstack([np.roll(each, -1, axis=0) - each for each in (first, second)])
    normals = sides[:, ::-1] * (1, -1) / (np.hypot(*sides.T)[:, None] + 1e-18)
    own, other = first @ normals.T, second @ normals.T
    return float(np.maximum(other.min(axis=0) - own.max(axis=0), own.min(axis=0) - other.max(axis=0)).max())


def _directions(count: int) -> Array:
    angles = 2 * np.pi / count * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])
