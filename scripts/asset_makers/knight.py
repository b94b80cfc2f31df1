"""The knight: a horse's neck and head, looking along +x. Sizes are in millimetres."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from asset_makers.turned_pieces import SIDES, foot
from chessarm_sim.arms.meshes import Mesh, ball, capped, circle, joined, lathe

# Slices from the shoulders to the nose: x, z on the crest; x, z on the chest, throat or jaw; half the width.
_SLICES = np.array(
    [
        (-10.5, 13.5, 10.5, 13.5, 8.5),
        (-11.2, 18.0, 13.0, 18.0, 10.0),
        (-12.0, 25.0, 11.8, 24.0, 11.0),
        (-12.6, 33.0, 6.8, 31.0, 11.0),
        (-12.2, 41.0, 2.4, 37.0, 9.6),
        (-10.0, 49.0, 1.0, 40.5, 8.0),
        (-5.6, 55.5, 1.8, 41.4, 7.8),
        (0.5, 58.6, 3.6, 40.6, 8.2),
        (6.2, 56.8, 6.0, 40.4, 7.6),
        (10.6, 52.4, 8.4, 41.0, 5.7),
        (15.0, 47.6, 10.6, 39.6, 4.5),
        (18.4, 44.2, 12.6, 37.4, 4.7),
        (19.2, 41.0, 15.0, 36.6, 4.0),
        (18.4, 39.2, 16.8, 37.6, 2.2),
    ]
)
_slice_at = PchipInterpolator(np.arange(len(_SLICES)), _SLICES)


def _slice(crest: np.ndarray, throat: np.ndarray, half_width: float, sides: int) -> np.ndarray:
    """A squarish oval from crest to throat, a little narrower at the crest."""
    cosine, sine, _ = circle(1.0, 0.0, sides).round(12).T
    forward, across = (np.sign(value) * np.abs(value) ** 0.8 for value in (cosine, sine))
    x, z = ((crest + throat) / 2 + forward[:, None] * (throat - crest) / 2).T
    return np.column_stack([x, half_width * across * (1 + 0.12 * forward), z])


def _mane() -> Mesh:
    """A ridge along the crest, cut into locks."""
    rings = []
    for lock, station in enumerate(np.linspace(0.6, 7.0, 21)):
        crest, throat = _slice_at(station)[:4].reshape(2, 2)
        outward = (crest - throat) / np.linalg.norm(crest - throat)
        height, half_width = (3.1, 2.9) if lock % 2 else (2.2, 2.0)
        rings.append(_slice(crest + height * outward, crest - 1.2 * outward, half_width, 6))
    return capped(rings)


def knight() -> Mesh:
    stations = sorted([*range(len(_SLICES)), 0.5, 1.5, 2.5, 4.5, 5.5, 6.5, 7.5])
    horse = capped([_slice(row[:2], row[2:4], row[4], 16) for row in _slice_at(stations)])
    ear = lathe([(0, -1), (2.3, 0), (2.5, 3), (1.5, 6), (0, 8.6)], 6).along((0.1, 0.14, 1)).moved((0.2, 3.6, 55.53))
    eye = ball(1.5, 8).moved((7.6, 5.2, 51.6))
    nostril = ball(1.3, 6).moved((17.2, 2.9, 42.8))
    side = joined([ear, eye, nostril])
    plinth = lathe([*foot("knight")[:-2], (12.8, 12.2), (12.6, 13.5), (12.6, 13.5), (0, 13.5)], SIDES)
    return joined([plinth, horse, _mane(), side, side.scaled((1, -1, 1))])
