"""Small triangle meshes, all made by stretching a skin over rings of points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chessarm_sim.numeric import Array

_NO_AREA = 1e-9
"""As a share of the square of a mesh's size."""


@dataclass(frozen=True)
class Mesh:
    """Triangles that wind counter-clockwise seen from outside. Shading is smooth wherever they share a vertex."""

    vertices: Array
    faces: NDArray[np.int64]

    def moved(self, offset: ArrayLike) -> "Mesh":
        return replace(self, vertices=self.vertices + np.asarray(offset))

    def mapped(self, matrix: ArrayLike) -> "Mesh":
        """Turned, stretched or mirrored by a 3×3 matrix."""
        linear = np.asarray(matrix, dtype=float)
        return Mesh(self.vertices @ linear.T, self.faces if np.linalg.det(linear) > 0 else self.faces[:, ::-1])

    def placed(self, frame: Array) -> "Mesh":
        """Mapped and moved by a 4×4 matrix."""
        return self.mapped(frame[:3, :3]).moved(frame[:3, 3])

    def scaled(self, factors: ArrayLike) -> "Mesh":
        """Stretched by one factor, or by one for each axis."""
        return self.mapped(np.eye(3) * np.asarray(factors))

    def along(self, axis: ArrayLike) -> "Mesh":
        """Turned so that its z axis points along `axis`, with its y axis as near the old z as can be."""
        z = np.asarray(axis, dtype=float) / np.linalg.norm(np.asarray(axis))
        x = np.cross((0.0, 0.0, 1.0), z) if abs(z[2]) < 0.999 else np.array([1.0, 0.0, 0.0]) - z[0] * z
        x /= np.linalg.norm(x)
        return self.mapped(np.column_stack([x, np.cross(z, x), z]))

    def face_vectors(self) -> Array:
        return face_vectors(self.vertices[self.faces])

    def normals(self) -> Array:
        """A unit normal for each vertex, weighted by area so that flat faces stay flat beside small bevels."""
        sums = np.zeros_like(self.vertices)
        np.add.at(sums, self.faces, self.face_vectors()[:, None, :])
        return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-30)

    def merged(self, cell: float) -> tuple["Mesh", NDArray[np.bool_]]:
        """With the vertices in each cube of side `cell` (0 for none) made one, at their mean; and the faces kept."""
        groups = np.arange(len(self.vertices))
        if cell:
            cubes = ((self.vertices - self.vertices.min(axis=0)) / cell).astype(np.int64)
            groups = np.unique(cubes @ [1 << 42, 1 << 21, 1], return_inverse=True)[1]
        means = np.column_stack([np.bincount(groups, axis) / np.bincount(groups) for axis in self.vertices.T])
        faces = groups[self.faces]
        kept = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
        return Mesh(means, faces[kept]), kept

    def obj_text(self) -> str:
        """The mesh as a Wavefront OBJ file, to the micrometre."""
        lines = [f"v {x:g} {y:g} {z:g}" for x, y, z in self.vertices.round(6) + 0.0]
        lines += [f"vn {x:g} {y:g} {z:g}" for x, y, z in self.normals().round(3) + 0.0]
        lines += [f"f {a}//{a} {b}//{b} {c}//{c}" for a, b, c in self.faces + 1]
        return "\n".join(lines) + "\n"


def face_vectors(triangles: Array) -> Array:
    """For triangles (n, 3, 3), each one's outward normal times twice its area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def joined(meshes: Iterable[Mesh]) -> Mesh:
    parts = list(meshes)
    starts = np.cumsum([0] + [len(part.vertices) for part in parts[:-1]])
    faces = [part.faces + start for part, start in zip(parts, starts, strict=True)]
    return Mesh(np.vstack([part.vertices for part in parts]), np.vstack(faces))


def skin(rings: ArrayLike) -> Mesh:
    """The surface over rings of shape (rings, points, 3), each counter-clockwise seen from the next.

    A ring, or a point within the rings, that is given twice makes a sharp edge. A ring shrunk to a point closes an end.
    """
    points = np.asarray(rings, dtype=float)
    index = np.arange(points.shape[0] * points.shape[1]).reshape(points.shape[:2])
    for ring in np.flatnonzero(np.ptp(points, axis=1).max(axis=1) < 1e-9):
        index[ring] = index[ring, 0]
    here, beside = index, np.roll(index, -1, axis=1)
    lower = np.stack([here[:-1], beside[:-1], beside[1:]], axis=-1)
    upper = np.stack([here[:-1], beside[1:], here[1:]], axis=-1)
    whole = Mesh(points.reshape(-1, 3), np.vstack([lower.reshape(-1, 3), upper.reshape(-1, 3)]))
    faces = whole.faces[np.linalg.norm(whole.face_vectors(), axis=1) > _NO_AREA * np.ptp(points) ** 2]
    used, renumbered = np.unique(faces, return_inverse=True)
    return Mesh(whole.vertices[used], renumbered.reshape(-1, 3))


def capped(rings: ArrayLike) -> Mesh:
    """A skin with both ends closed by flat lids."""
    first, *_, last = body = list(np.asarray(rings, dtype=float))
    bottom, top = (np.broadcast_to(ring.mean(axis=0), ring.shape) for ring in (first, last))
    return skin([bottom, first, *body, last, top])


def circle(radius: ArrayLike, z: ArrayLike, sides: int) -> Array:
    """A ring about the z axis. Radius and height may differ from point to point."""
    angle = np.arange(sides) * 2 * np.pi / sides
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.broadcast_to(z, sides)])


def lathe(profile: Sequence[tuple[float, float]], sides: int = 24) -> Mesh:
    """The (radius, z) profile, from bottom to top, turned about the z axis."""
    return skin([circle(radius, z, sides) for radius, z in profile])


def ball(radius: float, sides: int = 12) -> Mesh:
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, sides // 2 + 1)
    return lathe([(radius * np.cos(latitude), radius * np.sin(latitude)) for latitude in latitudes], sides)


def stations(start: float, end: float, half_width: float) -> Array:
    """Where to put the rings of a tube."""
    return np.linspace(start, end, 2 + min(int(0.53 * (end - start) / half_width), 8))


def drum(radius: float, bottom: float, top: float, sides: int = 24) -> Mesh:
    """A cylinder about the z axis with softened edges."""
    bevel = min(0.12 * radius, 0.3 * (top - bottom))
    wall = [circle(radius, z, sides) for z in stations(bottom + bevel, top - bevel, radius)]
    return capped([circle(radius - bevel, bottom, sides), *wall, circle(radius - bevel, top, sides)])


def rounded_rectangle(half_x: float, half_y: float, radius: float, z: float, steps: int = 4) -> Array:
    """A ring about the z axis with `steps` points to each corner."""
    ring = []
    for quarter, (sign_x, sign_y) in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
        for angle in (quarter + np.linspace(0, 1, steps)) * np.pi / 2:
            x = sign_x * (half_x - radius) + radius * np.cos(angle)
            ring.append((x, sign_y * (half_y - radius) + radius * np.sin(angle), z))
    return np.array(ring)


def block(half_sizes: ArrayLike, radius: float, steps: int = 4) -> Mesh:
    """A centred box whose edges along z are rounded by `radius`, and whose other edges are softened."""
    x, y, z = np.asarray(half_sizes, dtype=float)
    bevel = 0.4 * min(radius, z)
    levels = [(bevel, -z), (0.0, bevel - z), (0.0, z - bevel), (bevel, z)]
    return capped([rounded_rectangle(x - inset, y - inset, radius - inset, at, steps) for inset, at in levels])
