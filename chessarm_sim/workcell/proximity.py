"""Whether the arm's capsules come near pieces: compiled, and never wrong on the unsafe side.

Everything is in metres and in the base frame. Quaternions are (x, y, z, w).
"""

from collections.abc import Sequence
from math import sqrt
from typing import Any

import numpy as np

from chessarm_sim.arms.geometry import CAPSULE
from chessarm_sim.numeric import Array, kernel, lean_kernel
from chessarm_sim.workcell.pieces import PieceShape

OBSTACLE = np.dtype((np.record, [
    ("position", float, 3),  # The middle of the foot's underside.
    ("foot_radius", float),
    ("foot_height", float),
    ("column_radius", float),
    ("height", float),
]))  # fmt: skip
"""An upright piece, as two cylinders that contain it: a low, wide foot, and a column of its whole height."""

PIECE_STATE = np.dtype((np.record, np.dtype([
    ("outline", OBSTACLE),  # As if it stood upright where its foot is.
    ("capsules", CAPSULE, 2),  # The foot and the column as they really lean.
    ("centre", float, 3),  # The centre of mass and the principal axes, which are PyBullet's pose of the body.
    ("axes", float, 4),
    ("local_centre", float, 3),  # The same two in the piece's own frame.
    ("local_axes", float, 4),
    ("orientation", float, 4),  # Of the piece's own frame.
    ("lean", float),  # The sine of its tilt, or 2 − sine past the horizontal, so that it grows all the way.
    ("mark", float, 3),  # Where the foot was when the transfer began.
    ("shift", float),  # The furthest that the foot has been from the mark.
    ("awake", bool),
    ("near", bool),  # The arm or an awake piece is near it.
], align=True)))  # fmt: skip
"""A simulated piece."""

WAKE, MAY_COLLIDE = 1, 2
"""The flags that `check_nearby` returns."""
_GAP_STEPS = 128

_Box = tuple[float, float, float, float]
"""The least and the greatest x, and then y."""
_Quaternion = tuple[float, ...]


def obstacles_at(shapes: Sequence[PieceShape], points: Array, level: float) -> Array:
    """`OBSTACLE` records of pieces that stand at the height `level`, each at the x and y of its row of `points`."""
    records = [
        ((x, y, level), shape.foot_radius, shape.foot_height, shape.column_radius, shape.height)
        for shape, (x, y) in zip(shapes, points[:, :2].tolist(), strict=True)
    ]
    return np.array(records, OBSTACLE)


def narrowed(obstacles: Array, by: float) -> Array:
    """The obstacles with their radii less by this much, without those of which no column is left."""
    narrow = obstacles.copy()
    narrow["foot_radius"] -= by
    narrow["column_radius"] -= by
    return narrow[narrow["column_radius"] > 0]


@lean_kernel
def _near_cylinder(capsule: Any, base: Array, radius: float, height: float, margin: float) -> bool:
    """Cut the capsule to the part that is low enough, and measure that part's horizontal distance from the axis."""
    start, end = capsule.start, capsule.end
    ceiling = base[2] + height + capsule.vertical_radius + margin
    if start[2] > ceiling and end[2] > ceiling:
        return False
    first, last = 0.0, 1.0
    if start[2] > ceiling:
        first = (start[2] - ceiling) / (start[2] - end[2])
    elif end[2] > ceiling:
        last = (ceiling - start[2]) / (end[2] - start[2])
    dx, dy = end[0] - start[0], end[1] - start[1]
    x, y = base[0] - start[0], base[1] - start[1]
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-18), first), last)
    return bool((x - along * dx) ** 2 + (y - along * dy) ** 2 < (radius + capsule.radius + margin) ** 2)


@lean_kernel
def _footprint(capsules: Array, ceiling: float) -> _Box:
    """The box around the capsules that reach below `ceiling`, seen from above."""
    x_min = y_min = np.inf
    x_max = y_max = -np.inf
    for capsule in capsules:
        start, end = capsule.start, capsule.end
        if min(start[2], end[2]) - capsule.vertical_radius < ceiling:
            x_min = min(x_min, min(start[0], end[0]) - capsule.radius)
            x_max = max(x_max, max(start[0], end[0]) + capsule.radius)
            y_min = min(y_min, min(start[1], end[1]) - capsule.radius)
            y_max = max(y_max, max(start[1], end[1]) + capsule.radius)
    return x_min, x_max, y_min, y_max


@lean_kernel
def _in_box(box: _Box, obstacle: Any, margin: float) -> bool:
    x_min, x_max, y_min, y_max = box
    x, y = obstacle.position[0], obstacle.position[1]
    reach = obstacle.foot_radius + margin
    return bool(x_min - reach < x < x_max + reach and y_min - reach < y < y_max + reach)


@lean_kernel
def _near_obstacle(capsules: Array, obstacle: Any, margin: float) -> bool:
    for capsule in capsules:
        if _near_cylinder(capsule, obstacle.position, obstacle.column_radius, obstacle.height, margin):
            return True
        if _near_cylinder(capsule, obstacle.position, obstacle.foot_radius, obstacle.foot_height, margin):
            return True
    return False


@lean_kernel
def _ceiling(obstacles: Array) -> float:
    ceiling = -np.inf
    for obstacle in obstacles:
        ceiling = max(ceiling, obstacle.position[2] + obstacle.height)
    return ceiling


@kernel
def first_touch(motion: Array, obstacles: Array) -> int:
    """The index of the first obstacle that a `motion` touches, or −1. It has a row of `CAPSULE`s for each instant."""
    ceiling = _ceiling(obstacles)
    for capsules in motion:
        box = _footprint(capsules, ceiling)
        for index, obstacle in enumerate(obstacles):
            if _in_box(box, obstacle, 0.0) and _near_obstacle(capsules, obstacle, 0.0):
                return index
    return -1


@kernel
def clearances(poses: Array, feet: Array, obstacles: Array, room: float, most: float) -> tuple[Array, Array]:
    """For rows of `CAPSULE`s, each over the piece at a row of `feet`, and the other obstacles.

    Returns the widest margin, up to `most`, with which each row touches none; and how far the capsules that come within
    `room` of one would have to be raised.
    """
    gaps, lifts = np.full(len(poses), most), np.zeros(len(poses))
    ceiling = _ceiling(obstacles)
    for row, capsules in enumerate(poses):
        for index in range(len(capsules)):
            capsule = capsules[index : index + 1]
            box = _footprint(capsule, ceiling + gaps[row] + room)
            for obstacle in obstacles if box[0] < np.inf else obstacles[:0]:
                foot, margin = obstacle.position, max(gaps[row], room)
                is_its_own = abs(foot[0] - feet[row, 0]) + abs(foot[1] - feet[row, 1]) < obstacle.foot_radius
                if is_its_own or not (_in_box(box, obstacle, margin) and _near_obstacle(capsule, obstacle, margin)):
                    continue
                if _near_obstacle(capsule, obstacle, room):
                    lowest = min(capsule[0].start[2], capsule[0].end[2]) - capsule[0].vertical_radius
                    lifts[row] = max(lifts[row], foot[2] + obstacle.height + room - lowest)
                while gaps[row] > 0 and _near_obstacle(capsule, obstacle, gaps[row]):
                    gaps[row] = max(gaps[row] - most / _GAP_STEPS, 0.0)
    return gaps, lifts


@kernel
def quaternion_product(a: _Quaternion, b: _Quaternion) -> _Quaternion:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


@lean_kernel
def _update_piece(piece: Any) -> None:
    """From the body's pose, find the piece's orientation, lean, position, shift and capsules."""
    x, y, z, w = piece.local_axes
    to_local_axes = (-x, -y, -z, w)
    x, y, z, w = piece.axes
    x, y, z, w = orientation = quaternion_product((x, y, z, w), to_local_axes)
    for k in range(4):
        piece.orientation[k] = orientation[k]
    up = (2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y))
    sine = sqrt(up[0] ** 2 + up[1] ** 2)
    piece.lean = sine if up[2] > 0 else 2 - sine

    local_centre = (piece.local_centre[0], piece.local_centre[1], piece.local_centre[2], 0.0)
    foot_to_centre = quaternion_product(quaternion_product(orientation, local_centre), (-x, -y, -z, w))
    outline, squared_shift = piece.outline, 0.0
    for axis in range(3):
        outline.position[axis] = piece.centre[axis] - foot_to_centre[axis]
        squared_shift += (outline.position[axis] - piece.mark[axis]) ** 2
    piece.shift = max(piece.shift, sqrt(squared_shift))

    cylinders = ((outline.foot_radius, outline.foot_height), (outline.column_radius, outline.height))
    for part, (radius, height) in enumerate(cylinders):
        capsule = piece.capsules[part]
        capsule.radius = radius
        capsule.vertical_radius = radius * sine
        for axis in range(3):
            capsule.start[axis] = outline.position[axis]
            capsule.end[axis] = outline.position[axis] + height * up[axis]


@lean_kernel
def update_pieces(pieces: Array) -> None:
    """Bring every `PIECE_STATE` up to date with its body's pose."""
    for piece in pieces:
        _update_piece(piece)


@lean_kernel
def check_nearby(arm: Array, pieces: Array, surface: float, margin: float, active: int) -> int:
    """Update the awake pieces, and set `near` for each piece within `margin` of one of them or of the `arm`'s capsules.

    Returns WAKE if such a piece is not awake, plus MAY_COLLIDE if the arm is that near to the height `surface` or to
    any piece but the `active` one.
    """
    flags, ceiling = 0, -np.inf
    for piece in pieces:
        piece.near = False
    for index, piece in enumerate(pieces):
        if piece.awake:
            _update_piece(piece)
            box = _footprint(piece.capsules, np.inf)
            for other_index, other in enumerate(pieces):
                candidate = other_index != index and _in_box(box, other.outline, margin)
                if candidate and _near_obstacle(piece.capsules, other.outline, margin):
                    other.near = True
                    flags |= 0 if other.awake else WAKE
        outline = piece.outline
        ceiling = max(ceiling, outline.position[2] + outline.height + outline.foot_radius + margin)
    box = _footprint(arm, ceiling)
    for index, piece in enumerate(pieces):
        # A leaning piece fits in an upright one that is this much larger.
        widened = margin + piece.lean * (piece.outline.height + piece.outline.foot_radius)
        if _in_box(box, piece.outline, widened) and _near_obstacle(arm, piece.outline, widened):
            piece.near = True
            flags |= 0 if piece.awake else WAKE
            flags |= 0 if index == active else MAY_COLLIDE
    for capsule in arm:
        if min(capsule.start[2], capsule.end[2]) - capsule.vertical_radius < surface + margin:
            flags |= MAY_COLLIDE
    return flags
