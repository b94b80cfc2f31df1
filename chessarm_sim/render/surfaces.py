"""Meshes and images, prepared for drawing at any size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
from PIL import Image

from chessarm_sim.arms.meshes import Mesh
from chessarm_sim.numeric import Array

_FEW_FACES = 150
"""A mesh with no more is always drawn whole, so that a thin finger keeps its shadow."""


@dataclass(frozen=True, eq=False)
class Texture:
    """An image that is stretched over a surface's extent in x and y."""

    image: Image.Image

    @cached_property
    def mipmaps(self) -> Array:
        """Packed RGB with the bottom row first: a square, and under it each copy of half the size of the last."""
        level, side = self.image.convert("RGB").transpose(Image.Transpose.FLIP_TOP_BOTTOM), self.image.width
        texels, top = np.zeros((2 * side, side), np.uint32), 0
        while side:
            level = level.resize((side, side), Image.Resampling.BOX)
            texels[top : top + side, :side] = np.frombuffer(level.tobytes("raw", "RGBX"), "<u4").reshape(side, side)
            top, side = top + side, side // 2
        return texels


@dataclass(frozen=True, eq=False)
class Surface:
    """A mesh with one colour, or with a texture."""

    mesh: Mesh
    colour: Sequence[float] = (1.0, 1.0, 1.0)
    texture: Texture | None = None
    glossy: bool = False
    _levels: dict[float, tuple[Array, ...]] = field(default_factory=dict)

    @cached_property
    def corners(self) -> Array:
        """Of a box around it, as eight columns of x, y, z and 1."""
        return np.array(list(product(*zip(self.mesh.vertices.min(0), self.mesh.vertices.max(0), strict=True), [1]))).T

    @cached_property
    def attributes(self) -> Array:
        """Each vertex's normal; and with a texture, its u and v from 0 to 1, and a 1."""
        flat = self.mesh.vertices[:, :2] - self.mesh.vertices[:, :2].min(axis=0)
        mapping = [flat / flat.max(axis=0), np.ones(len(flat))] if self.texture else []
        return np.column_stack([self.mesh.normals(), *mapping]).astype(np.float32)

    def level(self, cell: float) -> tuple[Array, ...]:
        """Points, faces, `attributes` and each face's rows of those, with the vertices in each `cell` (m) merged."""
        cell = cell * (len(self.mesh.faces) > _FEW_FACES)
        if cell not in self._levels:
            points, rows = self.mesh.vertices, self.mesh.faces.astype(np.uint32, order="C")
            merged = np.arange(len(points))
            if cell:
                cells = ((points - points.min(axis=0)) / cell).astype(np.int64)
                merged = np.unique(cells @ [1 << 42, 1 << 21, 1], return_inverse=True)[1]
            means = np.column_stack([np.bincount(merged, axis) / np.bincount(merged) for axis in points.T])
            faces = merged.astype(np.uint32)[rows]
            kept = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
            self._levels[cell] = means, faces[kept], self.attributes, rows[kept]
        return self._levels[cell]
