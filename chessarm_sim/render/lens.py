"""A pinhole camera, and its picture's geometry at one size."""

import numpy as np

from chessarm_sim.numeric import Array, kernel

NEAR, FAR = 0.02, 20.0
"""The least and greatest depth that a picture shows, m."""


class Lens:
    """With a 4 × 4 `pose` and a camera `matrix` in OpenCV's convention: whole numbers are at the pixels' middles."""

    def __init__(self, pose: Array, matrix: Array, width: int, height: int) -> None:
        self.pose, self.matrix, self.width, self.height = pose, matrix, width, height
        self.to_pixels = np.eye(4)
        """From a point (x, y, z, 1) to (column·depth, row·depth, depth, 1)."""
        self.to_pixels[:3] = matrix @ np.linalg.inv(pose)[:3]

    @classmethod
    def centred(cls, pose: Array, fov: float, width: int, height: int) -> "Lens":
        """With `fov` degrees from top to bottom."""
        focal, cx, cy = height / 2 / np.tan(np.radians(fov) / 2), (width - 1) / 2, (height - 1) / 2
        return cls(pose, np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), width, height)

    def point_at(self, column: float, row: float, depth: float) -> Array:
        return np.linalg.solve(self.to_pixels, (column * depth, row * depth, depth, 1.0))[:3]

    def boxes_around(self, corners: Array) -> Array:
        """Top, left, bottom and right round each convex body of (bodies, 4, corners); all 0 if it is out of sight."""
        return _boxes(self.to_pixels @ corners, self.height, self.width)


@kernel
def _boxes(seen: Array, height: int, width: int) -> Array:
    boxes = np.zeros((len(seen), 4), np.int64)
    for body in range(len(seen)):
        for side, axis, size in ((0, 1, height), (1, 0, width)):
            low, high = np.inf, -np.inf
            before = after = near = True  # Whether every corner is outside that one plane of the view.
            for corner in range(seen.shape[2]):
                scaled, depth = seen[body, axis, corner], seen[body, 2, corner]
                first, last = (scaled / depth, scaled / depth) if depth > 1e-6 else (-np.inf, np.inf)
                low, high = min(low, first), max(high, last)
                before = before and scaled < -depth
                after = after and scaled > size * depth
                near = near and depth < NEAR
            if before or after or near:
                boxes[body] = 0
                break
            boxes[body, side], boxes[body, side + 2] = min(max(low, 0), size), min(max(high + 2, 0), size)
    return boxes
