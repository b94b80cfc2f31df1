"""Where the board's squares are in a picture, and the picture as it would be from straight above.

Points on the board are in squares: (0, 0) is the outer corner of a1, and (8, 0) that of h1. Pixels are (x, y), with
(0, 0) in the middle of the top left one.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from chessarm_sim.numeric import Array
from chessarm_sim.vision.images import Image
from chessarm_sim.vision.opencv import cv2
from chessarm_sim.vision.saddles import Saddles, find_saddles, sampled

OUTER_CORNERS = np.array([[0.0, 0.0], [8.0, 0.0], [8.0, 8.0], [0.0, 8.0]])
"""Of a1, h1, h8 and a8."""
INNER_CORNERS = np.array([(file, rank) for rank in range(1, 8) for file in range(1, 8)], float)
FEWEST_CORNERS = 10
"""Of the 49 inner ones, for a fit. The opening position, seen from a slant, still shows 21."""
_QUARTER_TURN = np.array([[0.0, -1.0, 8.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
_FLIP = np.array([[-1.0, 0.0, 8.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
_TOLERANCES = (0.35, 0.2, 0.1)
"""In squares: how far a saddle may be from its corner, in each round of a fit."""
_DISTORTION_PRIOR = 3.0
"""Pixels of error that a distortion of 1 costs. It holds the distortion at 0 where the corners do not tell it."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The map from the board to a picture: a homography, and then the lens's radial distortion.

    The homography gives an ideal pixel u. The true one is c + (u − c)·(1 + k·|u − c|²/|c|²), where c is the middle of
    the picture and k is `distortion`.
    """

    homography: Array
    size: tuple[int, int]
    """The picture's width and height."""
    distortion: float = 0.0

    @classmethod
    def through(cls, points: Array, pixels: Array, size: tuple[int, int]) -> "Grid | None":
        """With no distortion, by least squares. None if the points do not fix a homography."""
        homography = cv2.findHomography(points, pixels)[0]
        return None if homography is None else cls(homography, size)

    def pixels(self, points: ArrayLike) -> Array:
        """Where `points`, (..., 2), are in the picture."""
        ideal = np.asarray(points) @ self.homography[:, :2].T + self.homography[:, 2]
        centre = (np.array(self.size) - 1) / 2
        offset = ideal[..., :2] / ideal[..., 2:] - centre
        radius_squared = (offset[..., :1] ** 2 + offset[..., 1:] ** 2) / (centre @ centre)
        return centre + offset * (1 + self.distortion * radius_squared)

    @property
    def corners(self) -> Array:
        """The pixels of the outer corners of a1, h1, h8 and a8."""
        return self.pixels(OUTER_CORNERS)

    @property
    def square(self) -> float:
        """The mean side of a square, in pixels."""
        return float(np.sqrt(cv2.contourArea(self.corners.astype(np.float32)))) / 8

    @property
    def is_mirrored(self) -> bool:
        """Whether a1, h1, h8 and a8 go clockwise in the picture, which from above the board they do not."""
        return cv2.contourArea(self.corners.astype(np.float32), oriented=True) > 0

    def flipped(self) -> "Grid":
        """The same squares, with files a and h exchanged."""
        return replace(self, homography=self.homography @ _FLIP)

    def turned(self, quarters: int) -> "Grid":
        """The same squares, with the corner that was h1 (for 1), h8 (2) or a8 (3) taken for a1."""
        return replace(self, homography=self.homography @ np.linalg.matrix_power(_QUARTER_TURN, quarters))

    def saddles_in(self, image: Image) -> Saddles:
        """Those of a picture in which the squares are about as large as this grid's."""
        return find_saddles(image, shrink=1 + int(self.square / 70))

    def matches(self, saddles: Saddles, points: Array, tolerance: float) -> Array:
        """The pixel of the saddle at each of `points`, or NaN if there is none within `tolerance` squares."""
        found = np.full(points.shape, np.nan)
        if len(saddles.pixels):
            expected = self.pixels(points)
            side = np.minimum(*(np.linalg.norm(self.pixels(points + step) - expected, axis=1) for step in np.eye(2)))
            distances = np.linalg.norm(expected[:, None] - saddles.pixels, axis=2)
            near = distances.min(axis=1) < tolerance * side
            found[near] = saddles.pixels[distances.argmin(axis=1)[near]]
        return found

    def fitted(self, saddles: Saddles) -> "Grid | None":
        """This grid, moved onto the saddles that are near its inner corners. None if too few are."""
        grid = self
        for tolerance in _TOLERANCES:
            pixels = grid.matches(saddles, INNER_CORNERS, tolerance)
            seen = np.isfinite(pixels[:, 0])
            if seen.sum() < FEWEST_CORNERS:
                return None
            grid = grid._fitted_to(INNER_CORNERS[seen], pixels[seen])
        return grid

    def _fitted_to(self, points: Array, pixels: Array) -> "Grid":
        def grid_of(values: Array) -> Grid:
            return Grid(np.append(values[:8], 1).reshape(3, 3), self.size, float(values[8]))

        def errors(values: Array) -> Array:
            return np.append(grid_of(values).pixels(points) - pixels, _DISTORTION_PRIOR * values[8])

        start = np.append((self.homography / self.homography[2, 2]).flat[:8], self.distortion)
        return grid_of(least_squares(errors, start, loss="soft_l1", f_scale=0.5, x_scale="jac", ftol=1e-3).x)

    def rectified(self, image: Image, points: Array) -> Image:
        """The picture at a regular array of `points`, (rows, columns, 2)."""
        step = self.square * float(np.linalg.norm(points[0, 1] - points[0, 0]))
        # Detail that is finer than the samples would alias.
        return sampled(cv2.GaussianBlur(image, (0, 0), 0.4 * step) if step > 1 else image, self.pixels(points))
