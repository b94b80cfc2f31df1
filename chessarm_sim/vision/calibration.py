"""Where a camera truly is, from the board: its plane in the depth, and the edges of its squares in the colour.

Points here are in the board's frame.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from chessarm_sim.arms.transforms import frame_along, rotation_about, transform_points, translation
from chessarm_sim.numeric import Array, correlation
from chessarm_sim.vision.protocol import Frame, Prior

_SAMPLES, _PLANE_SAMPLES = 60_000, 8_000
"""Pixels that are drawn from a frame, and the most of them that the plane is fitted to."""
_FEWEST = 300
"""Of the samples, on the bare board."""
_LEAST_NOISE = 2e-5
"""m at 1 m. A perfect picture has none, and the plane needs some tolerance."""
_STAGES = ((0.15, 0.5, 800), (0.03, 0.1, 1200), (0.008, 0.03, 3000))
"""The blur of the model's edges and the band around them that is compared, in squares; and the most samples."""
_LEAST_MATCH = 0.6
"""The correlation of the colour with a chequerboard, below which it is not taken for one."""
_LEAST_LINE_MATCH = 0.4
"""Likewise, along one rank or file."""
_QUANTILE_40, _MEDIAN_TO_STD = 0.5244, 1.4826
"""Of the size of a standard normal error: its 40 % quantile, and one over its median."""
_LEAST_SHARED = 0.5
"""Of the depth's noise: the least part that is taken to be shared by neighbouring pixels."""
_BLACK_LEVEL = 4
"""Of 255. It is added to each grey level, so that black has a logarithm."""


@dataclass(frozen=True)
class Calibration:
    """What the board tells of one camera."""

    pose: Array
    """The camera's 4 × 4 frame in the board's."""
    noise: float
    """The standard deviation of the depth at 1 m, taken to grow with the square of the range."""
    patch_noise: float
    """The standard deviation (m, at the board) of the part of that error which neighbouring pixels share."""
    grey: float
    """The mean level of the light and the dark squares."""


class _Chequers(NamedTuple):
    """A chequerboard as it is seen: log grey = level + contrast · pattern(point · exp(i·yaw) + x + iy), in squares."""

    x: float
    y: float
    yaw: float
    contrast: float
    level: float

    def on_board(self, points: Array) -> Array:
        return points * np.exp(1j * self.yaw) + complex(self.x, self.y)


def calibrated(frame: Frame, prior: Prior) -> Calibration | None:
    """None if too little of the board is seen. The frame's own pose must be right to about half a square."""
    pose = np.linalg.inv(prior.board_pose) @ frame.pose
    height, width = frame.depth.shape
    # At random, since a lattice of samples would beat with the squares.
    rows, columns = np.divmod(np.random.default_rng(0).integers(height * width, size=_SAMPLES), width)
    rays = frame.rays[rows, columns].astype(float)
    depth = frame.depth[rows, columns]
    near = np.flatnonzero((np.abs(transform_points(pose, rays * depth[:, None])) < 4 * prior.square).all(axis=1))
    if len(near) < _FEWEST:
        return None
    rays, depth = rays[near], depth[near]
    grey = frame.colour[rows[near], columns[near]] @ np.full(3, 1 / 3)
    pose, noise = _levelled(pose, rays[:_PLANE_SAMPLES] * depth[:_PLANE_SAMPLES, None])
    rays = rays @ pose[:3, :3].T
    to_plane = -pose[2, 3] / rays[:, 2]
    bare = np.abs(depth - to_plane) < 2.5 * noise * depth**2 + 0.005 * prior.square
    points = (pose[:2, 3] + rays[bare, :2] * to_plane[bare, None]) / prior.square
    found = _fit_chequers(points[:, 0] + 1j * points[:, 1], np.log(grey[bare] + _BLACK_LEVEL))
    if found is None:
        return None
    correction = translation((found.x * prior.square, found.y * prior.square, 0)) @ rotation_about(2, found.yaw)
    pose = correction @ pose
    patch_noise = _shared_part(noise, frame.depth, rows[near][bare], columns[near][bare]) * float(np.median(depth)) ** 2
    return Calibration(pose, noise, patch_noise, float(np.exp(found.level) - _BLACK_LEVEL))


def _shared_part(noise: float, depth: Array, rows: Array, columns: Array) -> float:
    """Of the `noise` at those pixels of a plane. The rest is white, and shows in the depth's second differences.

    The two estimates differ by some per cent even for white noise, so less than `_LEAST_SHARED` is taken for none.
    """
    left, middle, right = (depth[rows, np.clip(columns + side, 0, depth.shape[1] - 1)] for side in (-1, 0, 1))
    bends = np.abs(left - 2 * middle + right) / middle**2
    bends = bends[np.isfinite(bends)]
    white = _MEDIAN_TO_STD * float(np.median(bends)) / np.sqrt(6) if bends.size else 0  # 6 = 1² + 2² + 1²
    shared = np.sqrt(max(noise**2 - white**2, 0.0))
    return float(shared) if shared > _LEAST_SHARED * noise else 0.0


def _levelled(pose: Array, seen: Array) -> tuple[Array, float]:
    """The pose that puts the plane of most of the points `seen` at z = 0, and their noise. By trimmed least squares."""
    points = transform_points(pose, seen)
    terms = np.column_stack([points[:, :2], np.ones(len(points))])
    z = points[:, 2]
    scale = seen[:, 2] * np.maximum(np.abs(pose[2, 3] - z), 1e-3)  # What a depth noise of z² adds to the height.
    errors = (z - np.quantile(z, 0.3)) / scale  # Low quantiles, since the pieces are all above the board.
    for _ in range(6):
        kept = np.abs(errors) <= 3 * np.quantile(np.abs(errors), 0.4) / _QUANTILE_40 + _LEAST_NOISE
        a, b, c = plane = np.linalg.lstsq(terms[kept], z[kept])[0]
        errors = (z - terms @ plane) / scale
    normal = np.array([-a, -b, 1]) / np.sqrt(a * a + b * b + 1)
    level = np.linalg.inv(frame_along(normal, np.array([0, 0, c]), np.array([0, 1, 0])))
    return level @ pose, max(_MEDIAN_TO_STD * float(np.median(np.abs(errors[kept]))), _LEAST_NOISE)


def _fit_chequers(points: Array, logs: Array) -> _Chequers | None:
    """To `points` (x + iy, in squares) and their grey levels' `logs`, in which a shadow shifts both colours alike."""
    if len(points) < _FEWEST or not np.ptp(logs):
        return None
    # A chequerboard is two waves along its diagonals, whose phases give the shift.
    first, second = (
        np.angle(sign * (logs - logs.mean()) @ np.exp(1j * np.pi * (points.real + sign * points.imag))) / np.pi
        for sign in (1, -1)
    )
    fit = _Chequers(-(first + second) / 2, -(first - second) / 2, 0.0, logs.std(), logs.mean())
    for blur, band, most in _STAGES:
        at = fit.on_board(points)
        to_edge = np.minimum(*(np.abs(each - np.rint(each)) for each in (at.real, at.imag)))
        inside = np.maximum(np.abs(at.real), np.abs(at.imag)) < 3.85  # Clear of the border, which is at 4.
        used = np.flatnonzero(inside & (to_edge < band))[:most]
        if len(used) < _FEWEST / 10:
            return None
        given = points[used], logs[used], blur
        fit = _Chequers(*least_squares(_residuals, fit, _jacobian, method="lm", xtol=1e-4, ftol=1e-4, args=given).x)
    return fit if _is_chequered(fit, points[inside], logs[inside], blur) else None


def _is_chequered(fit: _Chequers, points: Array, logs: Array, blur: float) -> bool:
    at = fit.on_board(points)
    pattern = _pattern(at, blur)
    if correlation(pattern, logs) > _LEAST_MATCH:
        return True
    # Poor depth takes parts of pieces for bare board, and a black one must not outweigh several dark squares.
    # Clipping would excuse a fit that is a square off too, so then every rank and file must alternate.
    clipped = np.clip(logs - fit.level, -abs(fit.contrast), abs(fit.contrast))
    lines = [np.floor(along) == line for along in (at.real, at.imag) for line in range(-4, 4)]
    return all(on.any() and correlation(pattern[on], clipped[on]) > _LEAST_LINE_MATCH for on in lines)


def _pattern(points: Array, blur: float) -> Array:
    """1 on a light square and −1 on a dark one."""
    return -_stripes(points.real, blur) * _stripes(points.imag, blur)


def _stripes(at: Array, blur: float) -> Array:
    return np.tanh(np.sin(np.pi * at) / (np.pi * blur))


def _residuals(values: Array, points: Array, logs: Array, blur: float) -> Array:
    fit = _Chequers(*values)
    return fit.contrast * _pattern(fit.on_board(points), blur) + fit.level - logs


def _jacobian(values: Array, points: Array, logs: Array, blur: float) -> Array:
    fit = _Chequers(*values)
    at = fit.on_board(points)
    x, y = _stripes(at.real, blur), _stripes(at.imag, blur)
    by_x = -fit.contrast * y * (1 - x * x) * np.cos(np.pi * at.real) / blur
    by_y = -fit.contrast * x * (1 - y * y) * np.cos(np.pi * at.imag) / blur
    by_yaw = by_y * (at.real - fit.x) - by_x * (at.imag - fit.y)
    return np.column_stack([by_x, by_y, by_yaw, -x * y, np.ones(len(at))])
