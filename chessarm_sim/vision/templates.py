"""A piece's mesh as a table of the nearest point of its surface, which is fitted to a cloud or has rays cast at it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from chessarm_sim.arms.meshes import Mesh
from chessarm_sim.arms.transforms import rotation_about, transform_points
from chessarm_sim.dynamics.vectors import Vector, dot, vector
from chessarm_sim.numeric import Array, kernel, lean_kernel
from chessarm_sim.vision.cloud import NOISE, POSITION, RAY, Z
from chessarm_sim.vision.protocol import Prior

_VOXEL = 1 / 100
"""In heights of the set's tallest piece."""
_MARGIN = 8
"""Voxels around the mesh."""
_ROUGHNESS = 0.35
"""In voxels: how far a point may be off the surface for the table's own coarseness and the calibration's."""
OUTLIER = 4.0
"""Standard deviations."""
_ROUND = 0.01
"""The most `asymmetry` of a piece that counts as having no heading."""
_SLIDE, _SLIDE_AND_TURN, _ANY_MOTION = 2, 3, 6
"""How many of x, y, yaw, z, roll and pitch a fit may change."""


class _Surface(NamedTuple):
    """Samples of a mesh's surface, and a grid of voxels in which to look up the nearest."""

    points: Array
    normals: Array
    nearest: np.ndarray
    """For each voxel, the row of its sample."""
    corner: Array
    voxel: float


class Registration(NamedTuple):
    """A template, fitted to a cloud."""

    cost: float
    """The mean over the points of their squared errors, in standard deviations, each cut off at `OUTLIER`."""
    pose: Array
    """The piece's 4 × 4 frame in the cloud's."""
    errors: Array
    """Each point's."""


class Template:
    """One kind of piece, ready to be fitted. `size`, the height of the set's tallest, sets how fine its table is."""

    def __init__(self, mesh: Mesh, size: float) -> None:
        self.voxel = voxel = _VOXEL * size
        self.height = float(mesh.vertices[:, 2].max())
        self.radius = float(np.hypot(*mesh.vertices[:, :2].T).max())
        points, normals = _samples(mesh, voxel / 2)
        corner = points.min(axis=0) - _MARGIN * voxel
        cells, offsets = np.divmod(points - corner, voxel)
        order = np.argsort(-np.square(offsets - voxel / 2).sum(axis=1))  # Each voxel keeps its most central sample.
        owner = np.full(cells.max(axis=0).astype(int) + _MARGIN + 1, -1, np.int32)
        owner[tuple(cells[order].astype(int).T)] = order
        nearest_owned = ndimage.distance_transform_edt(owner < 0, return_distances=False, return_indices=True)
        kept, rows = np.unique(owner[tuple(nearest_owned)], return_inverse=True)
        nearest = rows.reshape(owner.shape).astype(np.int32)
        points, normals = points[kept].astype(np.float32), normals[kept].astype(np.float32)
        self._surface = _Surface(points, normals, nearest, corner, voxel)
        self.asymmetry = self._asymmetry()
        """The share of its surface, but for the underside, that strays from where it was when it is turned."""
        self.round = self.asymmetry <= _ROUND

    def fit(self, cloud: Array, start: Array, steps: int, upright: bool = True) -> Registration:
        """Point-to-plane ICP from the pose `start`. An `upright` piece only slides and turns on the board."""
        on_the_board = _SLIDE if self.round else _SLIDE_AND_TURN
        pose = start.copy()
        errors = _fit(cloud, self._surface, pose, on_the_board if upright else _ANY_MOTION, steps)
        return Registration(float(errors @ errors) / len(errors), pose, errors)

    def mismatch(self, cloud: Array, pose: Array) -> float:
        """As a fit's cost, but along the rays: a mesh is also wrong where it would have hidden a point that is seen."""
        errors = _first_hits(cloud, self._surface, pose)[:, 0] / np.hypot(self.voxel, cloud[:, NOISE])
        return float(np.log1p(errors**2 / 2).mean())

    def cast(self, pose: Array, eye: Array, targets: Array) -> tuple[Array, Array]:
        """Where the rays from `eye` to `targets` (x, y) on the board first meet the piece: the heights and the normals.

        The piece stands at `pose`. A ray that misses it has the board's, 0 and straight up.
        """
        rays = np.column_stack([targets, np.zeros(len(targets))]) - eye
        points = np.hstack([eye + rays, rays / np.linalg.norm(rays, axis=1, keepdims=True)])
        hits = _first_hits(points, self._surface, pose)
        return hits[:, 0] * points[:, RAY][:, Z], hits[:, 1:] @ pose[:3, :3].T

    def _asymmetry(self) -> float:
        rows = np.flatnonzero(self._surface.normals[:, Z] > -0.5)[::7]
        cloud = np.zeros((len(rows), NOISE + 1))
        strays = []
        for angle in (0.4, 1.2):  # Neither is a whole share of a turn.
            cloud[:, POSITION] = transform_points(rotation_about(Z, angle), self._surface.points[rows].astype(float))
            cloud[:, RAY] = transform_points(rotation_about(Z, angle), -self._surface.normals[rows].astype(float))
            strays.append(float((_fit(cloud, self._surface, np.eye(4), _SLIDE, 0) >= OUTLIER).mean()))
        return max(strays)


def templates_of(prior: Prior) -> dict[str, Template]:
    """By FEN letter. They are kept by their meshes' content, since each takes a twentieth of a second to make."""
    size = prior.tallest
    return {
        symbol: _template(np.asarray(mesh.vertices, float).tobytes(), np.asarray(mesh.faces, np.int64).tobytes(), size)
        for symbol, mesh in prior.meshes.items()
    }


@lru_cache(maxsize=12)
def _template(vertices: bytes, faces: bytes, size: float) -> Template:
    return Template(Mesh(np.frombuffer(vertices).reshape(-1, 3), np.frombuffer(faces, np.int64).reshape(-1, 3)), size)


def _samples(mesh: Mesh, spacing: float) -> tuple[Array, Array]:
    """Points all over the surface, and the normal at each."""
    rng = np.random.default_rng(0)
    vectors = mesh.face_vectors()
    areas = np.linalg.norm(vectors, axis=1) / 2
    faces = rng.choice(len(areas), int(areas.sum() / spacing**2) + 1, p=areas / areas.sum())
    points = np.einsum("ij,ijk->ik", rng.dirichlet((1, 1, 1), len(faces)), mesh.vertices[mesh.faces[faces]])
    return points, vectors[faces] / (2 * areas[faces, None])


@kernel
def _fit(cloud: Array, surface: _Surface, pose: Array, free: int, steps: int) -> Array:
    """Move `pose` by Gauss–Newton with Cauchy weights, in its first `free` freedoms. Returns each point's error.

    A point's error is its distance n·(p − s) from the surface over √(roughness² + (noise · n·ray)²), since the noise
    is along the ray. The weights narrow from step to step, so that a far start is drawn in.
    """
    voxel = surface.voxel
    lever = 20 * voxel  # Turns are measured by the arc at this radius, so that they are scaled like the shifts.
    errors = np.empty(len(cloud))
    for step in range(steps + 1):
        hessian, gradient = np.zeros((6, 6)), np.zeros(6)
        roughness = voxel * (_ROUGHNESS + (4.0 * 0.4**step if step < steps - 1 else 0.0))
        for k in range(len(cloud)):
            point, ray = _in_frame(pose, cloud[k])
            offset, normal = _from_surface(surface, point)
            distance = dot(normal, offset)
            variance = roughness**2 + (cloud[k, NOISE] * dot(normal, ray)) ** 2
            squared = max(distance * distance, dot(offset, offset) - 2 * voxel**2)  # Past the surface's edge too.
            if step == steps:
                errors[k] = min(np.sqrt(squared / variance), OUTLIER)
            elif squared < (2 * OUTLIER) ** 2 * variance:
                weight = 1 / (variance + squared / 4)
                (x, y, z), (nx, ny, nz) = point, normal
                slope = (nx, ny, (x * ny - y * nx) / lever, nz, (y * nz - z * ny) / lever, (z * nx - x * nz) / lever)
                for a in range(free):
                    gradient[a] += weight * slope[a] * distance
                    for b in range(a + 1):
                        hessian[a, b] += weight * slope[a] * slope[b]
        if step < steps:
            for a in range(6):
                hessian[a, a] += 0.5 / roughness**2  # Damping, which holds still what no point decides.
                hessian[a, a:] = hessian[a:, a]
            x, y, yaw, z, roll, pitch = np.linalg.solve(hessian, gradient)
            _move(pose, (x, y, z), (roll / lever, pitch / lever, yaw / lever))
    return errors


@kernel
def _first_hits(cloud: Array, surface: _Surface, pose: Array) -> Array:
    """Where each point's ray first meets the piece or the board: how far that is past the point, and the normal.

    It is sphere tracing: a step that is no longer than the distance to the surface cannot cross it.
    """
    voxel = surface.voxel
    top = surface.corner[Z] + (surface.nearest.shape[Z] - _MARGIN) * voxel
    hits = np.empty((len(cloud), 4))
    for k in range(len(cloud)):
        (x, y, z), (rx, ry, rz) = _in_frame(pose, cloud[k])
        along, at_board = (top - z) / rz, -z / rz
        hits[k] = at_board, 0.0, 0.0, 1.0
        while along < at_board:
            offset, normal = _from_surface(surface, (x + along * rx, y + along * ry, z + along * rz))
            distance = np.sqrt(dot(offset, offset))
            if distance < 1.5 * voxel and dot(offset, normal) < 0.3 * voxel:
                hits[k] = along, normal[0], normal[1], normal[2]
                break
            along += max(distance - voxel, 0.5 * voxel)
    return hits


@lean_kernel
def _from_surface(surface: _Surface, point: Vector) -> tuple[Vector, Vector]:
    """A point's offset from the nearest sample, and the normal there."""
    row = surface.nearest[_cell(surface, point, 0), _cell(surface, point, 1), _cell(surface, point, 2)]
    sample, normal = surface.points[row], surface.normals[row]
    offset = point[0] - sample[0], point[1] - sample[1], point[2] - sample[2]
    return offset, (np.float64(normal[0]), np.float64(normal[1]), np.float64(normal[2]))


@lean_kernel
def _cell(surface: _Surface, point: Vector, axis: int) -> int:
    return min(max(int((point[axis] - surface.corner[axis]) / surface.voxel), 0), surface.nearest.shape[axis] - 1)


@lean_kernel
def _in_frame(pose: Array, row: Array) -> tuple[Vector, Vector]:
    """The point and the ray of a cloud's row, in the frame `pose`."""
    position, ray = row[POSITION], vector(row[RAY])
    point = position[0] - pose[0, 3], position[1] - pose[1, 3], position[2] - pose[2, 3]
    x, y, z = vector(pose[:, 0]), vector(pose[:, 1]), vector(pose[:, 2])
    return (dot(x, point), dot(y, point), dot(z, point)), (dot(x, ray), dot(y, ray), dot(z, ray))


@kernel
def _move(pose: Array, shift: Vector, turn: Vector) -> None:
    """Shift a frame along its own axes, and turn it about each in turn."""
    for a in range(3):
        for b in range(3):
            pose[b, 3] += pose[b, a] * shift[a]
    for a in range(3):
        c, s = np.cos(turn[a]), np.sin(turn[a])
        first, second = (a + 1) % 3, (a + 2) % 3
        for b in range(3):
            u, v = pose[b, first], pose[b, second]
            pose[b, first], pose[b, second] = c * u + s * v, c * v - s * u
