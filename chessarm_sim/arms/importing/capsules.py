"""A few capsules around a link's points."""

import numpy as np

from chessarm_sim.arms.shapes import Capsule
from chessarm_sim.files.cache import cached_array
from chessarm_sim.numeric import Array

_GAIN, _BASE_GAIN = 0.85, 1.3
"""A part is cut in two if that leaves less than this share of the volume. The base's capsules cost next to nothing."""
_OUTSIDE = 0.05
"""The share of the points that may stand out. A capsule around every corner of a box is far larger than the box."""
_EDGE_RADIUS = 0.008
"""m. Of the capsules along the edges of a palm."""


def capsules_around(points: Array, link: int) -> list[Capsule]:
    rows = cached_array("capsules", _as_rows, points, link)
    return [Capsule(link, row[:3], row[3:6], float(row[6])) for row in rows]


def _as_rows(points: Array, link: int) -> Array:
    return np.array([[*each.start, *each.end, each.radius] for each in _fitted(points, link, cuts=2)])


def _fitted(points: Array, link: int, cuts: int) -> list[Capsule]:
    if len(points) < 4:
        return []
    whole = _around(points, link)
    if not cuts or len(points) < 40:
        return [whole]
    centred = points - points.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, 2]
    sides = [along < along.min() + share * np.ptp(along) for share in (0.3, 0.5, 0.7)]
    options = [
        [each for part in (side, ~side) for each in _fitted(points[part], link, cuts - 1)]
        for side in sides
        if 4 <= side.sum() <= len(side) - 4
    ]
    best = min(options, key=_volume, default=[whole])
    return best if _volume(best) < (_GAIN if link else _BASE_GAIN) * _volume([whole]) else [whole]


def palm_capsules(points: Array, link: int) -> list[Capsule]:
    """With z towards the fingers. A capsule's round end would stand out among the pieces, so none passes the palm."""
    if not len(points):
        return []
    palm = points[:, 2].max()
    shapes = []
    for each in capsules_around(points, link):
        lift = np.array([0, 0, max(max(each.start[2], each.end[2]) + each.radius - palm, 0)])
        shapes.append(Capsule(link, each.start - lift, each.end - lift, each.radius))
    underside = points[points[:, 2] > palm - _EDGE_RADIUS, :2]
    middle = (underside.min(axis=0) + underside.max(axis=0)) / 2
    half = np.maximum(np.ptp(underside, axis=0) / 2 - _EDGE_RADIUS, 0)
    if half[1] > 2 * half[0]:  # The edges of a long palm, which the lift has left outside.
        for side in (-1, 1):
            start, end = (np.append(middle + half * (side, way), palm - _EDGE_RADIUS) for way in (-1, 1))
            shapes.append(Capsule(link, start, end, _EDGE_RADIUS))
    return shapes


def _around(points: Array, link: int) -> Capsule:
    """The least of those along the points' principal axes."""
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1]
    local = points @ axes
    middle = (local.min(axis=0) + local.max(axis=0)) / 2
    options = []
    for k in range(3):
        along = local[:, k] - middle[k]
        squares = ((local - middle) ** 2).sum(axis=1) - along**2
        for radius in np.sqrt(max(_quantile(squares, 1 - _OUTSIDE), 1e-6)) * np.array([1.001, 1.1]):
            spare = np.sqrt(np.maximum(radius**2 - squares, 0))
            start = axes @ middle + _quantile(along + spare, _OUTSIDE / 2) * axes[:, k]
            end = axes @ middle + _quantile(along - spare, 1 - _OUTSIDE / 2) * axes[:, k]
            options.append(Capsule(link, start, end, float(radius)))
    return min(options, key=lambda each: _volume([each]))


def _volume(capsules: list[Capsule]) -> float:
    return sum(
        each.radius**2 * (float(np.linalg.norm(each.end - each.start)) + 4 / 3 * each.radius) for each in capsules
    )


def _quantile(values: Array, share: float) -> float:
    """NumPy's own takes ten times as long."""
    ordered = np.sort(values)
    index, beyond = divmod(share * (len(values) - 1), 1)
    return float(ordered[int(index)] * (1 - beyond) + ordered[int(index) + 1] * beyond)
