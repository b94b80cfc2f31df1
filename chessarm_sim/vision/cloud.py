"""The points of a frame that stand above the board, with their noise smoothed."""

from math import ceil

import numpy as np

from chessarm_sim.numeric import Array, kernel
from chessarm_sim.vision.calibration import Calibration
from chessarm_sim.vision.protocol import Frame, Prior

POSITION, RAY, NOISE, AREA, GREY = slice(0, 3), slice(3, 6), 6, 7, 8
"""A cloud's columns: the point in the board's frame, the unit vector from the camera, the standard deviation along it
(m), the pixel's area there (m²), and its grey level as a share of the board's."""
XY, Z = slice(0, 2), 2
_LOWEST, _HIGHEST = 0.05, 1.15
"""The heights between which a point may be on a piece, in heights of the tallest."""
_SMOOTH_TO = 0.008
"""The noise that smoothing aims for, likewise."""
_WIDEST_WINDOW = 3
"""Pixels to each side. A wider one would smooth away the shapes that tell pieces apart."""
_BLURRING = 0.15
"""The error that smoothing makes at steps which the noise hides, as a share of the noise."""
_RAISED, _RAISED_STRIDE = 0.3, 5
"""A bump is so high, in heights of the shortest piece, in one of every so many rows and columns."""


def bounds_of(prior: Prior) -> Array:
    """The least and the greatest x and y at which a piece may be, in the board's frame, as two rows."""
    places = prior.places_on_board[:, XY]
    return np.array([places.min(axis=0) - prior.square, places.max(axis=0) + prior.square])


def raised_places(frame: Frame, calibration: Calibration, prior: Prior) -> list[int]:
    """The places on which something may stand: those with a bump in the depth, or with a hole in it."""
    rows, columns = (np.arange(0, size, _RAISED_STRIDE) for size in frame.depth.shape)
    lattice = np.ix_(rows, columns)
    eye, rays = calibration.pose[:3, 3], frame.rays[lattice].reshape(-1, 3) @ calibration.pose[:3, :3].T
    shortest = min(float(mesh.vertices[:, Z].max()) for mesh in prior.meshes.values())
    depth = frame.depth[lattice].ravel()
    depth = np.where(np.isnan(depth), (shortest - eye[Z]) / rays[:, Z], depth)  # A hole may hide a pawn.
    points = eye + rays * depth[:, None]
    high = points[(points[:, Z] > _RAISED * shortest) & (points[:, Z] < _HIGHEST * prior.tallest)]
    offsets = np.abs(high[:, None, XY] - prior.places_on_board[:, XY]).max(axis=2)
    return np.flatnonzero((offsets < 0.4 * prior.square).any(axis=0)).tolist()


def cloud_of(frame: Frame, calibration: Calibration, prior: Prior) -> Array:
    """A row for each pixel that may be on a piece."""
    bounds, tallest = bounds_of(prior), prior.tallest
    noise = calibration.noise
    eye = calibration.pose[:3, 3].copy()
    noise_at_board = noise * float(eye @ eye)
    half = min(ceil((noise_at_board / (_SMOOTH_TO * tallest) - 1) / 2), _WIDEST_WINDOW)
    smoothed_noise = noise_at_board / (2 * half + 1)
    lowest = max(_LOWEST * tallest, 4.5 * smoothed_noise)  # Noise lifts 3 in a million of the board's pixels so far.
    low, high = np.column_stack([bounds, [lowest, _HIGHEST * tallest]])
    found = _raised(np.ascontiguousarray(frame.depth, np.float32), frame.rays, calibration.pose, low, high, noise, half)
    (rows, columns), (depth, count) = found[:, :2].T.astype(int), found[:, 2:].T
    rays = frame.rays[rows, columns] @ calibration.pose[:3, :3].T
    lengths = np.sqrt(np.einsum("ij,ij->i", rays, rays))
    deviations = noise * depth**2 * lengths * np.sqrt(1 / count + _BLURRING**2)
    areas = depth**2 / (frame.intrinsics[0, 0] * frame.intrinsics[1, 1])
    greys = frame.colour[rows, columns] @ np.full(3, 1 / 3 / calibration.grey)
    return np.column_stack([eye + rays * depth[:, None], rays / lengths[:, None], deviations, areas, greys])


@kernel
def _raised(depth: np.ndarray, rays: Array, pose: Array, low: Array, high: Array, noise: float, half: int) -> Array:
    """Row, column, smoothed depth and the number of pixels averaged, for each pixel whose point is between the corners.

    A sigma filter: the mean of the neighbours that are within the noise of the pixel, so that edges stay sharp.
    """
    rows, columns = depth.shape
    found = np.empty((rows * columns, 4), np.float32)
    size = 0
    for row in range(half, rows - half):
        for column in range(half, columns - half):
            z = float(depth[row, column])
            x, y = rays[row, column, 0], rays[row, column, 1]
            if not low[Z] < pose[Z, 3] + z * (pose[Z, 0] * x + pose[Z, 1] * y + pose[Z, 2]) < high[Z]:
                continue
            count = 1
            for gate in (3.5 * noise * z * z, 2.5 * noise * z * z):  # About the pixel, and then about the mean.
                total, count = 0.0, 0
                for i in range(row - half, row + half + 1):
                    for j in range(column - half, column + half + 1):
                        if abs(depth[i, j] - z) <= gate:
                            total += depth[i, j]
                            count += 1
                z = total / count
            within = count > half
            for axis in range(3):
                at = pose[axis, 3] + z * (pose[axis, 0] * x + pose[axis, 1] * y + pose[axis, 2])
                within = within and low[axis] < at < high[axis]
            if within:
                found[size] = float(row), float(column), z, float(count)
                size += 1
    return found[:size].astype(np.float64)
