"""A stereo depth camera's faults: blur, error in patches, and holes."""

from functools import lru_cache
from math import ceil, log, sqrt

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from chessarm_sim.episode.scenario import Scenario
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.cameras import MountedCamera

_EDGE = 0.01
"""A step in depth between two pixels, as a share of the range, that counts as an edge: a piece's, not a slope's."""
_DROPOUT_PATCH, _DROPOUT_FIXED_SHARE = 1.5, 0.9
"""Dropout's patches beside the error's, and its share that stays. Both are fitted to the real frames' glare."""
_TAILS = 4
"""A Gaussian is cut off at this many standard deviations."""


class DepthError:
    """One camera's, in one draw of a scenario. `depth_noise` is stated at `stated_range` (m)."""

    def __init__(
        self, camera: MountedCamera, scenario: Scenario, stated_range: float, rng: np.random.Generator
    ) -> None:
        self._scenario, self._rng = scenario, rng
        self._noise = np.float32(scenario.depth_noise / stated_range**2)
        shape, focal = (camera.height, camera.width), camera.intrinsics.diagonal()[1::-1]
        self._blur = scenario.depth_blur * focal
        patch = scenario.depth_patch * focal
        self._error = RandomField(shape, patch, scenario.depth_fixed_share, rng)
        self._dropout = RandomField(shape, _DROPOUT_PATCH * patch, _DROPOUT_FIXED_SHARE, rng)

    def measure(self, depth: Array) -> Array:
        """The true depth z (m) blurred, with an error that grows as z², as in stereo, and NaN in the holes."""
        scenario, measured = self._scenario, depth
        if scenario.depth_blur:
            measured = 1 / blurred(1 / depth, self._blur)  # Stereo measures disparity, in which a plane stays flat.
        if scenario.depth_noise:
            measured = measured + self._noise * measured * measured * self._error.draw()
        if scenario.depth_holes:
            lost = _edges(depth)
            lost[lost] = self._rng.random(np.count_nonzero(lost)) < scenario.depth_holes
            measured = np.where(lost, np.float32(np.nan), measured)
        if scenario.depth_dropout:
            lost = self._dropout.draw() < np.float32(ndtri(scenario.depth_dropout))
            measured = np.where(lost, np.float32(np.nan), measured)
        return measured


class RandomField:
    """Pictures of standard normal noise, of whose variance `fixed_share` is the same in every one.

    Its correlation falls as a Gaussian, to a half at `patch` pixels (down, across). It is white noise on a coarse grid,
    spread over the pixels, which costs less than drawing a number for each.
    """

    def __init__(self, shape: tuple[int, int], patch: Array, fixed_share: float, rng: np.random.Generator) -> None:
        self._fixed_share, self._rng = fixed_share, rng
        self._fixed: Array | None = None
        self._spreads, self._grid = [], shape
        if patch.any():
            # Smoothing by σ leaves a correlation of exp(−r² / 4σ²).
            weights = [_gaussians(*axis) for axis in zip(shape, patch / (2 * sqrt(log(2))), strict=True)]
            self._spreads = [csr_array(each / np.linalg.norm(each, axis=1, keepdims=True)) for each in weights]
            self._grid = weights[0].shape[1], weights[1].shape[1]

    def draw(self) -> Array:
        white = self._rng.standard_normal(self._grid, np.float32)
        if self._fixed_share:
            if self._fixed is None:
                self._fixed = self._rng.standard_normal(self._grid, np.float32)
            white = sqrt(1 - self._fixed_share) * white + sqrt(self._fixed_share) * self._fixed
        return _apply(self._spreads[0], self._spreads[1], white) if self._spreads else white


def blurred(image: Array, deviations: Array) -> Array:
    """By a Gaussian of those pixels (down, across). A NaN stays, and does not spread.

    Half of the variance is taken on the way to a coarse grid and half on the way back, so a wide blur costs no more.
    """
    down, across = (_halves(size, float(each)) for size, each in zip(image.shape, deviations, strict=True))
    known = np.isfinite(image)
    total, weight = (_apply(down.T, across.T, each) for each in (np.where(known, image, 0), known.astype(np.float32)))
    coarse = total / np.maximum(weight, np.float32(1e-20))
    return np.where(known, _apply(down, across, coarse), np.float32(np.nan))


@lru_cache(maxsize=8)
def _halves(size: int, deviation: float) -> csr_array:
    weights = _gaussians(size, deviation / sqrt(2))
    return csr_array(weights / weights.sum(axis=1, keepdims=True))


def _gaussians(size: int, deviation: float) -> Array:
    """At each of `size` pixels, a row: the heights of Gaussians whose centres are about a `deviation` apart."""
    spacing = max(int(deviation), 1)
    margin = spacing * ceil(_TAILS * deviation / spacing)
    centres = np.arange(-margin, size + margin, spacing)
    apart = (np.arange(size)[:, None] - centres) / max(deviation, 1e-3)
    return np.where(abs(apart) <= _TAILS, np.exp(-(apart**2) / 2), 0).astype(np.float32)


def _apply(down: csr_array, across: csr_array, image: Array) -> Array:
    """down · image · acrossᵀ, in the order that transposes the smaller picture."""
    if down.shape[0] < down.shape[1]:
        return np.asarray((across @ (down @ image).T).T)
    return np.asarray(down @ (across @ image.T).T)


def _edges(depth: Array) -> np.ndarray:
    edges = np.zeros(depth.shape, bool)
    for image, found in ((depth, edges), (depth.T, edges.T)):
        step = np.abs(image[1:] - image[:-1]) > _EDGE * image[1:]
        found[1:] |= step
        found[:-1] |= step
    return edges
