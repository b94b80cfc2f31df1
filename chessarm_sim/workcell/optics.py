"""A camera's lens as OpenCV models it: which ray each pixel sees, and how sharply.

A ray (x, y, 1) with r² = x² + y² is seen at K (x', y', 1), where
    x' = x·g + 2 p1 x y + p2 (r² + 2 x²) + s1 r² + s2 r⁴
    y' = y·g + p1 (r² + 2 y²) + 2 p2 x y + s3 r² + s4 r⁴
    g = (1 + k1 r² + k2 r⁴ + k3 r⁶) / (1 + k4 r² + k5 r⁴ + k6 r⁶).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array, kernel

NO_DISTORTION = (0.0,) * 5
_STEEPEST = 4.0
"""The greatest x or y of a ray through a distorting lens: 76° from the axis."""
_LONGEST_STEP = 0.1  # Of Newton's method, which would leap where the model is nearly flat.
_OVERSAMPLING, _LONGEST_SIDE = 1.5, 3072
"""A distorted picture is taken from a pinhole's that is so much finer at its middle, within a side in pixels."""
_EDGE = 8.0
"""A step in depth between neighbours, in their distance apart, that is an edge and not a slope."""


def checked_distortion(name: str, given: Any) -> tuple[float, ...]:
    """OpenCV's coefficients, from an array of any shape that `calibrateCamera` gives."""
    try:
        values = np.asarray(given, float).ravel()
    except (TypeError, ValueError):
        values = np.empty(0)
    if len(values) not in (4, 5, 8, 12, 14) or not np.isfinite(values).all():
        raise BadInput(f"{name} must be OpenCV's 4, 5, 8, 12 or 14 finite coefficients: k1, k2, p1, p2, k3, and so on")
    if values[12:].any():
        raise BadInput(f"{name} must end in two zeros, since a tilted sensor is not modelled")
    return tuple(values.tolist())


@dataclass(frozen=True)
class Optics:
    """All that decides a picture, but for the camera's pose."""

    width: int
    height: int
    matrix: tuple[float, ...]
    """K, row by row."""
    distortion: tuple[float, ...] = NO_DISTORTION
    """k1, k2, p1, p2 and perhaps k3; k4, k5, k6; s1, s2, s3, s4."""
    blur: float = 0.0
    """The standard deviation of a Gaussian, in pixels."""

    @property
    def rays(self) -> Array:
        """(x, y, 1) for each pixel, (height, width, 3). NaN where the model folds over, and so gives the pixel none."""
        return _rays(self)

    @property
    def pinhole(self) -> tuple[Array, int, int]:
        """K, the width and the height of a pinhole's picture from which `picture` can make this lens's."""
        return _warp(self)[0] if any(self.distortion) else (self._intrinsics, self.width, self.height)

    def rays_at(self, pixels: Array) -> Array:
        """As `rays`, for columns and rows (..., 2)."""
        inverse = np.linalg.inv(self._intrinsics)
        rays = pixels @ inverse[:, :2].T + inverse[:, 2]
        if any(self.distortion):
            _undistort(rays.reshape(-1, 3), self._coefficients)
        return rays

    def project(self, points: Array) -> Array:
        """The column and row of each point (..., 3) of the camera's frame. NaN where the lens cannot see it."""
        ideal = points[..., :2] / np.where(points[..., 2:] > 0, points[..., 2:], np.nan)
        bent = np.stack(_distorted(ideal[..., 0], ideal[..., 1], self._coefficients), axis=-1)
        pixels = bent @ self._intrinsics[:2, :2].T + self._intrinsics[:2, 2]
        # The polynomial turns back far from the axis, and would put what is there in the picture.
        return np.where((abs(self.rays_at(pixels)[..., :2] - ideal) < 1e-6).all(-1, keepdims=True), pixels, np.nan)

    def picture(self, colour: Array, depth: Array | None) -> tuple[Array, Any]:
        """This lens's colour and depth, in new arrays, from the `pinhole`'s. Only the colour is blurred."""
        if any(self.distortion):
            (matrix, width, height), sources = _warp(self)
            given = np.ones((height, width), np.float32) if depth is None else depth
            colour, warped = _resampled(colour, given, sources, _EDGE / matrix[0, 0])
            depth = None if depth is None else warped
        if self.blur:
            from scipy.ndimage import gaussian_filter

            colour = np.rint(gaussian_filter(colour, (self.blur, self.blur, 0), output=np.float32, mode="nearest"))
        return colour.astype(np.uint8), None if depth is None else depth.copy()

    @property
    def _intrinsics(self) -> Array:
        return np.reshape(self.matrix, (3, 3))

    @property
    def _coefficients(self) -> tuple[float, ...]:
        return (*self.distortion, *(0.0,) * 12)[:12]


@lru_cache(maxsize=6)
def _rays(optics: Optics) -> Array:
    pixels = np.indices((optics.width, optics.height), float).T
    rays = np.ascontiguousarray(optics.rays_at(pixels.reshape(-1, 2)), np.float32).reshape(*pixels.shape[:2], 3)
    rays.flags.writeable = False
    return rays


@lru_cache(maxsize=6)
def _warp(optics: Optics) -> tuple[tuple[Array, int, int], Array]:
    """The `pinhole`, and where in its picture each of the lens's pixels is."""
    slopes = optics.rays[..., :2]
    low, high = np.nanmin(slopes, axis=(0, 1)).astype(float), np.nanmax(slopes, axis=(0, 1)).astype(float)
    focal = min(_OVERSAMPLING * optics._intrinsics[:2, :2].max(), (_LONGEST_SIDE - 4) / (high - low).max(initial=1e-3))
    (cx, cy), (width, height) = 1 - focal * low, (focal * (high - low) + 4).astype(int).tolist()
    sources = (focal * slopes.astype(float) + (cx, cy)).astype(np.float32)
    return (np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), width, height), sources


def _distorted(x: Any, y: Any, coefficients: tuple[float, ...]) -> tuple[Any, Any]:
    k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = coefficients
    r2 = x * x + y * y
    gain = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
    return (
        x * gain + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2),
        y * gain + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + r2 * (s3 + r2 * s4),
    )


_distorted_ray = kernel(_distorted)


@kernel
def _undistort(rays: Array, coefficients: tuple[float, ...]) -> None:
    """In place, by Newton's method with a Jacobian of finite differences."""
    for i in range(len(rays)):
        wanted_x, wanted_y, step = rays[i, 0], rays[i, 1], 1e-7
        x, y = wanted_x, wanted_y
        rays[i, 0] = rays[i, 1] = rays[i, 2] = np.nan
        for _ in range(60):
            at_x, at_y = _distorted_ray(x, y, coefficients)
            right, below = _distorted_ray(x + step, y, coefficients), _distorted_ray(x, y + step, coefficients)
            a, b, c, d = right[0] - at_x, below[0] - at_x, right[1] - at_y, below[1] - at_y
            if not (a * d > b * c and a + d > 0 and max(abs(x), abs(y)) < _STEEPEST):
                break
            error_x, error_y = wanted_x - at_x, wanted_y - at_y
            if abs(error_x) + abs(error_y) < 1e-10:
                rays[i, 0], rays[i, 1], rays[i, 2] = x, y, 1.0
                break
            along_x, along_y = d * error_x - b * error_y, a * error_y - c * error_x
            scale = min(step / (a * d - b * c), _LONGEST_STEP / np.hypot(along_x, along_y))
            x, y = x + scale * along_x, y + scale * along_y


@kernel
def _resampled(colour: Array, depth: Array, sources: Array, edge: float) -> tuple[Array, Array]:
    """Bilinear in colour and in 1/depth, which is exact on a plane. At an `edge`, the nearest pixel gives both."""
    height, width, _ = sources.shape
    colours, depths = np.zeros((height, width, 3), np.uint8), np.full((height, width), np.nan, np.float32)
    for row, column in np.ndindex(height, width):
        if np.isnan(sources[row, column, 0]):
            continue
        x, y = np.float64(sources[row, column, 0]), np.float64(sources[row, column, 1])
        nearest, smooth = depth[int(y + 0.5), int(x + 0.5)], True
        for k in range(4):
            smooth &= abs(depth[int(y) + k // 2, int(x) + k % 2] - nearest) <= edge * nearest
        u, v = (x, y) if smooth else (np.floor(x + 0.5), np.floor(y + 0.5))
        red, green, blue, nearness = 0.0, 0.0, 0.0, 0.0
        for k in range(4 if smooth else 1):
            i, j = int(v) + k // 2, int(u) + k % 2
            weight = (1 - abs(i - v)) * (1 - abs(j - u))
            red, green = red + weight * colour[i, j, 0], green + weight * colour[i, j, 1]
            blue, nearness = blue + weight * colour[i, j, 2], nearness + weight / depth[i, j]
        colours[row, column, 0], colours[row, column, 1] = int(red + 0.5), int(green + 0.5)
        colours[row, column, 2], depths[row, column] = int(blue + 0.5), 1 / nearness
    return colours, depths
