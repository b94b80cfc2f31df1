"""A pinhole camera, and its picture's geometry at one size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.dynamics.chain import Vector
from chessarm_sim.numeric import Array

NEAR, FAR = 0.02, 20.0
"""The least and greatest depth that a picture shows, m."""


@dataclass(frozen=True)
class Camera:
    """A camera at `eye` that looks at `target` (m, in the arm's base frame), with `fov` degrees from top to bottom."""

    eye: Vector
    target: Vector
    fov: float = 30.0
    up: Vector = (0.0, 0.0, 1.0)

    def axes(self) -> Array:
        """Unit vectors to the picture's right, to its top and into it, as rows."""
        forward = np.subtract(self.target, self.eye)
        right = np.cross(forward, self.up)
        axes = np.array([right, np.cross(right, forward), forward], dtype=float)
        return axes / np.linalg.norm(axes, axis=1, keepdims=True)


@dataclass(frozen=True)
class Lens:
    """A camera with a size in pixels. Columns count from the left and rows from the top."""

    camera: Camera
    width: int
    height: int
    intrinsics: tuple[float, float, float, float] | None = None
    """fx, fy, cx and cy as OpenCV has them, in place of the camera's field of view."""

    @classmethod
    def of(cls, pose: Array, matrix: Array, width: int, height: int) -> "Lens":
        """From a 4 × 4 pose and a camera matrix in OpenCV's convention."""
        _, down, forward, eye = pose[:3].T
        (fx, _, cx), (_, fy, cy) = matrix[:2].tolist()
        return cls(Camera(tuple(eye), tuple(eye + forward), up=tuple(-down)), width, height, (fx, fy, cx, cy))

    @cached_property
    def axes(self) -> Array:
        return self.camera.axes()

    @cached_property
    def pinhole(self) -> tuple[float, float, float, float]:
        """The two focal lengths, and the principal point from the picture's corner, in pixels."""
        if self.intrinsics:
            fx, fy, cx, cy = self.intrinsics
            return fx, fy, cx + 0.5, cy + 0.5
        focal = float(self.height / 2 / np.tan(np.radians(self.camera.fov) / 2))
        return focal, focal, self.width / 2, self.height / 2

    @cached_property
    def to_pixels(self) -> Array:
        """The 4×4 map from a point (x, y, z, 1) to (column·depth, row·depth, depth, 1)."""
        fx, fy, cx, cy = self.pinhole
        matrix = np.eye(4)
        matrix[:3, :3] = np.array([[fx, 0, cx], [0, -fy, cy], [0, 0, 1]]) @ self.axes
        matrix[:3, 3] = -matrix[:3, :3] @ self.camera.eye
        return matrix

    def project(self, points: ArrayLike) -> Array:
        """Column, row and depth of each point."""
        seen = np.atleast_2d(np.asarray(points)) @ self.to_pixels[:3, :3].T + self.to_pixels[:3, 3]
        seen[:, :2] /= np.maximum(seen[:, 2:], 1e-9)
        return seen

    def point_at(self, column: float, row: float, depth: float) -> Array:
        """The inverse of `project`."""
        return np.linalg.solve(self.to_pixels, (column * depth, row * depth, depth, 1.0))[:3]

    def box_around(self, points: Array) -> tuple[int, int, int, int]:
        """Top, left, bottom and right of the pixels that a convex body with these corners can cover."""
        seen = self.project(points)
        if seen[:, 2].min() < NEAR:
            return 0, 0, self.height, self.width
        size = (self.width, self.height)
        left, top = np.clip(seen[:, :2].min(axis=0) - 1, 0, size).astype(int).tolist()
        right, bottom = np.clip(seen[:, :2].max(axis=0) + 2, 0, size).astype(int).tolist()
        return top, left, bottom, right

    def view_matrix(self) -> list[float]:
        """OpenGL's, column by column."""
        matrix = np.eye(4)
        matrix[:3, :3] = self.axes * [[1], [1], [-1]]
        matrix[:3, 3] = -matrix[:3, :3] @ self.camera.eye
        return matrix.T.ravel().tolist()

    def projection_matrix(self, top: int, left: int, bottom: int, right: int) -> list[float]:
        """OpenGL's, column by column, for one rectangle of the picture.

        PyBullet samples a pixel at its lower left corner; the half-pixel shifts move the sample to its centre.
        """
        columns, rows = right - left, bottom - top
        fx, fy, cx, cy = self.pinhole
        matrix = [
            [2 * fx / columns, 0, (left + right + 1 - 2 * cx) / columns, 0],
            [0, 2 * fy / rows, (2 * cy + 1 - top - bottom) / rows, 0],
            [0, 0, (FAR + NEAR) / (NEAR - FAR), 2 * FAR * NEAR / (NEAR - FAR)],
            [0, 0, -1, 0],
        ]
        return np.array(matrix).T.ravel().tolist()

    @staticmethod
    def metres(depth_buffer: np.ndarray) -> np.ndarray:
        """Depth along the view axis, from OpenGL's depth buffer."""
        return FAR * NEAR / (FAR - (FAR - NEAR) * depth_buffer)
