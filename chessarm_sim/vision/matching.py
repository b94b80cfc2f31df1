"""Explaining a cloud of points by the set's meshes, one piece at a time."""

from collections.abc import Iterator
from itertools import product
from math import atan2, cos, pi, radians
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from chessarm_sim.arms.transforms import frame_along, rotation_about, translation
from chessarm_sim.numeric import Array
from chessarm_sim.vision.cloud import AREA, GREY, NOISE, POSITION, XY, Z, bounds_of
from chessarm_sim.vision.protocol import Prior, Sighting
from chessarm_sim.vision.templates import OUTLIER, Registration, templates_of

_WHITE = (0.43, 0.72)
"""Of the board's grey: a piece is white if the first and ninth deciles of its points are both above these.

In frames of the bundled set in usual, dim, bright and low light, white pieces had at least 0.53 and 0.81. Black ones
reached 0.54 and 0.79, but none passed both limits."""
_LEAST_AREA = 0.15
"""Of the smallest piece's footprint. Less than this is not taken for anything."""
_INLIER_SHARE = 0.8
"""The share of the points at a piece that must lie on its mesh."""
_LEAST_HEIGHT, _MOST_HEIGHT = 0.75, 1.1
"""A cluster's, in heights of the piece that it may be. Feet alone are too much alike."""
_HEADINGS = np.array([rotation_about(2, turn * pi / 4) for turn in range(8)])
_LIKELIEST, _COST_RATIO = 5, 2.0
"""So many fits are refined, if their cost is within this factor of the best."""
_FEW, _MANY, _RAYS = 100, 1000, 400
"""Points for trying every start, for refining the best, and for choosing among those."""
_TOPPLED = cos(radians(20))
"""The upward part of a piece's axis, below which it does not stand."""


class _Match(NamedTuple):
    """A kind of piece, fitted to a cluster."""

    symbol: str
    fit: Registration


class CloudMatcher:
    """Fits each kind's mesh to each cluster of a cloud. A cluster that no mesh fits, such as the arm, is left out."""

    def __init__(self, prior: Prior) -> None:
        self._board_pose, self._tallest, self._bounds = prior.board_pose, prior.tallest, bounds_of(prior)
        self._templates = templates_of(prior)
        self._shortest = min(template.height for template in self._templates.values())
        radii = [template.radius for template in self._templates.values()]
        self._reach = 1.1 * max(radii)
        self._least_area = _LEAST_AREA * pi * min(radii) ** 2

    def find(self, cloud: Array) -> list[Sighting]:
        return [self._sighting(match) for cluster in self._clusters(cloud) for match in self._explain(cluster)]

    def _clusters(self, cloud: Array) -> Iterator[Array]:
        """The groups of points that touch when seen from straight above, each from its highest point down."""
        cloud = cloud[np.argsort(-cloud[:, Z])]
        cells = ((cloud[:, XY] - self._bounds[0]) / (self._reach / 8)).astype(int).clip(0)
        taken = np.zeros(cells.max(axis=0, initial=0) + 1, bool)
        taken[tuple(cells.T)] = True
        labels = ndimage.label(ndimage.binary_dilation(taken), np.ones((3, 3)))[0][tuple(cells.T)]
        for (rows,) in ndimage.value_indices(labels).values() if len(labels) else ():
            if cloud[rows, AREA].sum() > self._least_area:
                yield cloud[rows]

    def _explain(self, cluster: Array) -> Iterator[_Match]:
        """Standing pieces from the highest down; then what is left, as pieces that lie."""
        untried, unexplained = np.ones((2, len(cluster)), bool)
        while cluster[untried, AREA].sum() > self._least_area:
            top = cluster[untried.argmax()]
            upper = untried & (cluster[:, Z] > 0.6 * top[Z])  # Above where the neighbours' feet may touch it.
            centre = top[XY]
            for _ in range(3):  # Mean shift.
                centre = cluster[upper & _within(cluster, centre, self._reach), XY].mean(axis=0)
            near = _within(cluster, centre, self._reach)
            if match := self._standing(cluster[near & unexplained], centre):
                template = self._templates[match.symbol]
                near = _within(cluster, match.fit.pose[:2, 3], template.radius + 2 * template.voxel)
                unexplained &= ~near
                yield match
            near[untried.argmax()] = True
            untried &= ~near
        if cluster[unexplained, AREA].sum() > self._least_area:
            yield from filter(None, map(self._lying, self._clusters(cluster[unexplained])))

    def _standing(self, points: Array, centre: Array) -> _Match | None:
        if points[:, AREA].sum() < self._least_area:
            return None
        height = points[min(2, len(points) - 1), Z]  # The third highest, in case of stray points.
        tolerance = OUTLIER * points[0, NOISE]
        few, many = _thinned(points, _FEW), _thinned(points, _MANY)
        starts = translation((*centre, 0)) @ _HEADINGS
        tries = []
        for symbol in self._symbols(many):
            template = self._templates[symbol]
            if _LEAST_HEIGHT * template.height - tolerance < height < _MOST_HEIGHT * template.height + tolerance:
                fits = [template.fit(few, start, steps=4) for start in starts[: 1 if template.round else None]]
                best = min(fits, key=_cost)
                # In noise, a knight's back is much like its front.
                turned_about = [fit for fit in fits if fit.pose[:2, 0] @ best.pose[:2, 0] < 0]
                tries += [_Match(symbol, fit) for fit in (best, *sorted(turned_about, key=_cost)[:1])]
        if not tries:
            return None
        match = self._refined(tries, many, upright=True)
        errors = match.fit.errors[_within(many, match.fit.pose[:2, 3], self._templates[match.symbol].radius)]
        return match if (errors < OUTLIER).sum() > _INLIER_SHARE * len(errors) else None

    def _lying(self, points: Array) -> _Match | None:
        """Tried along and across the cluster, either way round and rolled, and free to settle in any pose."""
        middle = points[:, XY].mean(axis=0)
        across, along = np.linalg.eigh(np.cov(points[:, XY].T))[1].T
        length = np.ptp(points[:, XY] @ along)
        # A piece that lies is no higher than it is wide, and about as long as it is tall.
        if points[0, Z] > 2.2 * self._reach or not _LEAST_HEIGHT * self._shortest < length < 1.3 * self._tallest:
            return None
        few, many = _thinned(points, _FEW), _thinned(points, _MANY)
        tries = []
        for symbol in self._symbols(points):
            template = self._templates[symbol]
            fits = []
            for way, roll in product((across, along, -across, -along), range(1 if template.round else 4)):
                foot = middle + way * np.quantile((points[:, XY] - middle) @ way, 0.01)
                axis = np.append(way, -0.1) / np.hypot(1, 0.1)  # It slopes down from its wide foot to its head.
                start = frame_along(axis, np.append(foot, template.radius), np.array([0, 0, 1]))
                fits.append(template.fit(few, start @ rotation_about(Z, roll * pi / 2), steps=10, upright=False))
            tries.append(_Match(symbol, min(fits, key=_cost)))
        match = self._refined(tries, many, upright=False)
        axis = match.fit.pose[:3, Z]
        share_seen = np.ptp(points[:, POSITION] @ axis) / self._templates[match.symbol].height
        fits_well = (match.fit.errors < OUTLIER).mean() > _INLIER_SHARE and share_seen > _LEAST_HEIGHT
        return match if fits_well and axis[Z] < _TOPPLED else None

    def _refined(self, tries: list[_Match], points: Array, upright: bool) -> _Match:
        """The best, once the likeliest have been fitted to more points."""
        tries = sorted(tries, key=lambda match: match.fit.cost)[:_LIKELIEST]
        refined = [
            _Match(symbol, self._templates[symbol].fit(points, fit.pose, steps=6, upright=upright))
            for symbol, fit in tries
            if fit.cost <= _COST_RATIO * tries[0].fit.cost
        ]
        if len(refined) == 1 or not upright:
            return min(refined, key=lambda match: match.fit.cost)
        rays = _thinned(points, _RAYS)
        return min(refined, key=lambda match: self._templates[match.symbol].mismatch(rays, match.fit.pose))

    def _symbols(self, points: Array) -> str:
        deciles = np.sort(points[:, GREY])[[len(points) // 10, 9 * len(points) // 10]]
        return "PNBRQK" if (deciles > _WHITE).all() else "pnbrqk"

    def _sighting(self, match: _Match) -> Sighting:
        pose = self._board_pose @ match.fit.pose
        toppled = bool(pose[Z, Z] < _TOPPLED)
        heading = None if toppled or self._templates[match.symbol].round else atan2(pose[1, 0], pose[0, 0])
        return Sighting(match.symbol, pose[:3, 3].copy(), heading, toppled)


def _within(points: Array, centre: Array, radius: float) -> np.ndarray:
    x, y = points[:, XY].T
    return (x - centre[0]) ** 2 + (y - centre[1]) ** 2 < radius**2


def _thinned(points: Array, most: int) -> Array:
    return np.ascontiguousarray(points[:: len(points) // most + 1])


def _cost(fit: Registration) -> float:
    return fit.cost
