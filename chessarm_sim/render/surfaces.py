"""Meshes and images, prepared for drawing at any size."""

from collections.abc import Sequence
from itertools import product
from math import floor, log2

import numpy as np
from PIL import Image

from chessarm_sim.arms.meshes import Mesh
from chessarm_sim.numeric import Array

_FEW_FACES = 150
"""A mesh with no more is always drawn whole, so that the furniture's surfaces meet."""


def mipmaps(image: Image.Image) -> Array:
    """Packed RGB with the bottom row first: a square, and under it each copy of half the size of the last."""
    level, side = image.transpose(Image.Transpose.FLIP_TOP_BOTTOM), image.width
    texels, top = np.zeros((2 * side, side), np.uint32), 0
    while side:
        level = level.resize((side, side), Image.Resampling.BOX, reducing_gap=1)
        texels[top : top + side, :side] = np.frombuffer(level.tobytes("raw", "RGBX"), "<u4").reshape(side, side)
        top, side = top + side, side // 2
    return texels


class Surface:
    """A mesh with one colour, or with an RGB image that is stretched over its extent in x and y."""

    def __init__(
        self, mesh: Mesh, colour: Sequence[float] = (1, 1, 1), image: Image.Image | None = None, glossy: bool = False
    ) -> None:
        self.mesh, self.colour, self.image, self.glossy = mesh, colour, image, glossy
        low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
        self.corners = np.array(list(product(*zip(low, high, strict=True), [1]))).T
        """Of a box around it, as eight columns of x, y, z and 1."""
        mapping = [(mesh.vertices - low)[:, :2] / (high - low)[:2], np.ones(len(mesh.vertices))] if image else []
        self.attributes = np.column_stack([mesh.normals(), *mapping]).astype(np.float32)
        """Each vertex's normal; and with an image, its u and v from 0 to 1, and a 1."""
        self.texture = mipmaps(image) if image else None
        self.thickness = float(min(high - low)) if len(mesh.faces) > _FEW_FACES else 0.0
        """It limits how far vertices are merged, m. At 0, none are."""
        self._levels: dict[float, tuple[Array, ...]] = {}

    def level(self, cell: float) -> tuple[Array, ...]:
        """Points, faces, `attributes` and each face's rows of those, with vertices merged in cells up to `cell` (m)."""
        cell = min(cell, self.thickness / 3)  # A thin thing would vanish.
        cell = cell and 2 ** (floor(2 * log2(cell)) / 2)  # Levels are a factor of √2 apart.
        if cell not in self._levels:
            coarse, kept = self.mesh.merged(cell)
            faces, rows = (each.astype(np.uint32, order="C") for each in (coarse.faces, self.mesh.faces[kept]))
            self._levels[cell] = coarse.vertices, faces, self.attributes, rows
        return self._levels[cell]
