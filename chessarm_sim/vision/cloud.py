"""The points of a frame that stand above the board, with their noise smoothed."""

from math import ceil

import numpy as np

from chessarm_sim.numeric import Array, kernel
from chessarm_sim.vision.calibration import Calibration
from chessarm_sim.vision.protocol import Frame

RAY, NOISE, AREA, GREY = slice(3, 6), 6, 7, 8
"""A cloud's columns after x, y and z in the board's frame: the unit vector from the camera, the standard deviation
along it (m), the pixel's area there (m²), and its grey level as a share of the board's."""
_LOWEST, _HIGHEST = 0.05, 1.15
"""In heights of the tallest piece."""
_SMOOTH_TO = 0.008
"""The noise that smoothing aims for, likewise."""
_WIDEST_WINDOW = 3
"""Pixels to each side."""
_BLURRING = 0.15
"""The error that smoothing makes at steps which the noise hides, as a share of the noise."""


def cloud_of(frame: Frame, calibration: Calibration, bounds: Array, tallest: float) -> Array:
    """A row for each pixel that may be on a piece. `bounds` are the least and the greatest x and y, as two rows."""
    pose, noise = calibration.pose, calibration.noise
    usual = noise * float(pose[:3, 3] @ pose[:3, 3])
    half = min(ceil((usual / (_SMOOTH_TO * tallest) - 1) / 2), _WIDEST_WINDOW)
    to_rays = pose[:3, :3] @ np.linalg.inv(frame.intrinsics)
    lowest = max(_LOWEST * tallest, 4.5 * usual / (2 * half + 1))
    box = np.column_stack([bounds, [lowest, _HIGHEST * tallest]])
    found = _raised(np.ascontiguousarray(frame.depth, np.float32), to_rays, pose[:3, 3].copy(), box, noise, half)
    rows, columns, depth, count = found.T
    rays = np.column_stack([columns, rows, np.ones(len(rows))]) @ to_rays.T
    lengths = np.sqrt(np.einsum("ij,ij->i", rays, rays))
    return np.column_stack(
        [
            pose[:3, 3] + rays * depth[:, None],
            rays / lengths[:, None],
            noise * depth**2 * lengths * np.sqrt(1 / count + _BLURRING**2),
            depth**2 / (frame.intrinsics[0, 0] * frame.intrinsics[1, 1]),
            frame.colour[rows.astype(int), columns.astype(int)] @ np.full(3, 1 / 3 / calibration.grey),
        ]
    )


@kernel
def _raised(depth: np.ndarray, to_rays: Array, eye: Array, box: Array, noise: float, half: int) -> Array:
    """Row, column, smoothed depth and the number of pixels averaged, for each pixel whose point is within `box`.

    A sigma filter: the mean of the neighbours that are within the noise of the pixel, so that edges stay sharp.
    """
    rows, columns = depth.shape
    found, size = np.empty((rows * columns, 4), np.float32), 0
    for row in range(half, rows - half):
        for column in range(half, columns - half):
            z = float(depth[row, column])
            fall = to_rays[2, 0] * column + to_rays[2, 1] * row + to_rays[2, 2]
            if not box[0, 2] < eye[2] + fall * z < box[1, 2]:
                continue
            count = 1
            for gate in (3.5 * noise * z * z, 2.5 * noise * z * z):
                total, count = 0.0, 0
                for i in range(row - half, row + half + 1):
                    for j in range(column - half, column + half + 1):
                        if abs(depth[i, j] - z) <= gate:
                            total, count = total + depth[i, j], count + 1
                z = total / count
            within = count > half
            for axis in range(3):
                at = eye[axis] + z * (to_rays[axis, 0] * column + to_rays[axis, 1] * row + to_rays[axis, 2])
                within = within and box[0, axis] < at < box[1, axis]
            if within:
                found[size, 0], found[size, 1], found[size, 2], found[size, 3] = row, column, z, count
                size += 1
    return found[:size].astype(np.float64)
