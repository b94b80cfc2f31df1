"""Finding a chessboard in a picture, with pieces on it and with no hint of where it is."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from chessarm_sim.numeric import Array
from chessarm_sim.vision.grid import FEWEST_CORNERS, Grid
from chessarm_sim.vision.images import Image, size_of
from chessarm_sim.vision.saddles import Saddles, find_saddles, log_grey, sampled

_SHRINKS = (1, 2, 4)
_MOST_SEEDS, _NEIGHBOURS = 30, 6
_TOLERANCE = 0.2
"""In squares: how far a saddle may be from where the lattice puts it."""
_REACH = 7
"""In squares, from the seed. No corner of the same board is farther."""
_LATTICE = np.array(list(product(range(-_REACH, _REACH + 1), repeat=2)), float)
_ONE_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
_LEAST_AGREEMENT, _LEAST_LEAD = 0.5, 0.01
"""Of `_agreement`: for a chessboard, and over the same lattice shifted by a square."""


def find_board(image: Image) -> Grid | None:
    """The grid of the board in an RGB picture, or None. Any of its corners may have been taken for a1.

    A square of four saddles is grown into a lattice. Pieces hide many of its corners, so the board is the 8 × 8 part of
    it whose edges best alternate between light and dark.
    """
    grey = log_grey(image)
    for shrink in _SHRINKS:
        if min(grey.shape) < 32 * shrink:
            break
        saddles = find_saddles(image, shrink)
        for lattice, points in _lattices(saddles, size_of(image)):
            if (grid := _board_in(lattice, points, grey)) and (grid := grid.fitted(saddles)):
                return grid
    return None


def _lattices(saddles: Saddles, size: tuple[int, int]) -> Iterator[tuple[Grid, Array]]:
    """Each lattice that grows from one of the clearest saddles, and its points at which there are saddles."""
    if len(saddles.pixels) < FEWEST_CORNERS:
        return
    for seed in range(min(_MOST_SEEDS, len(saddles.pixels))):
        square = _square_at(seed, saddles)
        if square is not None and (grown := _grown(square, saddles, size)):
            yield grown


def _square_at(seed: int, saddles: Saddles) -> Array | None:
    """The pixels of the smallest square that has this saddle at a corner, in the order of `_ONE_SQUARE`."""
    pixels, origin = saddles.pixels, saddles.pixels[seed]
    is_opposite = (saddles.phases * saddles.phases[seed].conj()).real < 0
    by_distance = np.argsort(np.linalg.norm(pixels - origin, axis=1))
    for first, second in combinations(by_distance[is_opposite[by_distance]][:_NEIGHBOURS], 2):
        along, across = pixels[first] - origin, pixels[second] - origin
        shorter, longer = sorted([np.linalg.norm(along), np.linalg.norm(across)])
        sine = (along[0] * across[1] - along[1] * across[0]) / (shorter * longer)
        misses = np.linalg.norm(pixels - (origin + along + across), axis=1)
        last = misses.argmin()
        if abs(sine) > 0.7 and longer < 2 * shorter and misses[last] < _TOLERANCE * shorter and not is_opposite[last]:
            # A picture's y points down, so from above the ranks are a negative quarter turn from the files.
            return pixels[[seed, first, second, last] if sine < 0 else [seed, second, first, last]]
    return None


def _grown(square: Array, saddles: Saddles, size: tuple[int, int]) -> tuple[Grid, Array] | None:
    """The lattice that is reached from one square by taking in the saddles next to it, again and again."""
    points, pixels = _ONE_SQUARE, square
    for _ in range(2 * _REACH):
        if not (lattice := Grid.through(points, pixels, size)):
            return None
        near = _LATTICE[np.abs(_LATTICE[:, None] - points).sum(axis=2).min(axis=1) <= 2]
        matches = lattice.matches(saddles, near, _TOLERANCE)
        seen = np.isfinite(matches[:, 0])
        if seen.sum() <= len(points):
            break
        points, pixels = near[seen], matches[seen]
    return (lattice, points) if lattice and len(points) >= FEWEST_CORNERS else None


def _board_in(lattice: Grid, points: Array, grey: Array) -> Grid | None:
    """The 8 × 8 squares of a lattice that are the board. `points` are those at which it has saddles."""
    x, y = np.median(points, axis=0).round().astype(int)
    origins = np.array(list(product(range(x - 8, x + 1), range(y - 8, y + 1))))
    held = (np.abs(points - origins[:, None] - 4) <= 4).all(axis=2).sum(axis=1)
    grids = [
        Grid(lattice.homography @ np.array([[1, 0, left], [0, 1, bottom], [0, 0, 1]]), lattice.size)
        for left, bottom in origins[held >= min(0.9 * held.max(), np.sort(held)[-2])]
    ]
    scores = np.array([_agreement(grid, grey) for grid in grids])
    second, best = np.argsort(scores)[-2:]
    is_clear = scores[best] > max(_LEAST_AGREEMENT, scores[second] + _LEAST_LEAD)
    return grids[best] if is_clear else None


def _agreement(grid: Grid, grey: Array) -> float:
    """How well the 112 edges between a grid's squares alternate as a chessboard's do, from 0 to 1.

    Each edge is sampled on both sides, near its two ends, where pieces hide the least.
    """
    along = (np.arange(8)[:, None] + [0.15, 0.85]).ravel()
    edges = np.stack(np.meshgrid(along, np.arange(1.0, 8)), axis=-1)
    signs = (-1.0) ** np.floor(edges).sum(axis=-1)
    steps = []
    for order in ([0, 1], [1, 0]):
        above, below = (grid.pixels((edges + np.array([0, side]))[..., order]) for side in (0.15, -0.15))
        inside = ((above >= 0) & (above < grid.size) & (below >= 0) & (below < grid.size)).all(axis=-1)
        steps.append(signs * inside * (sampled(grey, above) - sampled(grey, below)))
    contrast = np.quantile(np.abs(steps), 0.75)
    return abs(float(np.clip(np.array(steps) / (0.5 * contrast + 1e-6), -1, 1).mean()))
