"""A URDF link's visuals, collisions and mass. What is missing or absurd is worked out from its shape."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from chessarm_sim.arms.importing.tree import Node, numbers, origin_of
from chessarm_sim.arms.meshes import Mesh, ball, block, drum, joined, lathe
from chessarm_sim.arms.transforms import translation
from chessarm_sim.dynamics.inertia import pseudo_inertia
from chessarm_sim.errors import BadInput
from chessarm_sim.files.cache import archive, cached
from chessarm_sim.files.meshes import GLTF_SUFFIXES, mesh_digest, read_objects
from chessarm_sim.files.packages import Packages
from chessarm_sim.numeric import Array

MOST_SHAPES, LONGEST = 2000, 20.0
"""In a file; and m, across a shape."""
SMALLEST_BODY = 0.03
"""m. A smaller shape may be a marker on a frame."""
_DENSITY = 1200.0
"""kg/m³ of a link's convex hull: about that of the Panda and the UR5."""
_TRIANGLES = 8000
"""In a mesh, after simplifying. The time that a picture takes grows with it."""
_WIDEST_GYRATION, _NARROWEST_GYRATION = 6.0, 0.003
"""In diagonals of the link's box."""
_EMPTY_STL = 84
"""Bytes: a header alone, which SolidWorks writes for a link that is only a frame."""
_Painted = tuple[tuple[str, Mesh], ...]
_Y_TO_Z = [[1, 0, 0], [0, 0, -1], [0, 1, 0]]


@dataclass(frozen=True)
class LinkShape:
    """One link or several, in one frame."""

    visuals: _Painted
    """Each with its paint: a name, or a colour in hexadecimal."""
    collisions: tuple[Mesh, ...]
    pseudo_inertia: Array

    @property
    def mass(self) -> float:
        return float(self.pseudo_inertia[3, 3])

    @classmethod
    def of(cls, shapes: Iterable["LinkShape"]) -> "LinkShape":
        parts = list(shapes)
        visuals = tuple(visual for part in parts for visual in part.visuals)
        collisions = tuple(mesh for part in parts for mesh in part.collisions)
        return cls(visuals, collisions, sum((part.pseudo_inertia for part in parts), np.zeros((4, 4))))

    def placed(self, frame: Array) -> "LinkShape":
        visuals = tuple((paint, mesh.placed(frame)) for paint, mesh in self.visuals)
        collisions = tuple(mesh.placed(frame) for mesh in self.collisions)
        return LinkShape(visuals, collisions, frame @ self.pseudo_inertia @ frame.T)

    def points(self, count: int = 1500) -> Array:
        """Spread over its collision meshes, with the corners that stand out most."""
        if not self.collisions:
            return np.zeros((0, 3))
        mesh = joined(self.collisions)
        rng = np.random.default_rng(0)
        areas = np.linalg.norm(mesh.face_vectors(), axis=1) + 1e-30
        triangles = mesh.vertices[mesh.faces[rng.choice(len(areas), count, p=areas / areas.sum())]]
        directions = np.hstack([np.eye(3), -np.eye(3), rng.normal(size=(3, 100))])
        corners = mesh.vertices[(mesh.vertices @ directions).argmax(axis=0)]
        return np.vstack([np.einsum("nc,ncx->nx", rng.dirichlet(np.ones(3), count), triangles), corners])


class LinkShapeReader:
    """Reads the links of one robot. It gathers `notes` on what it had to assume, and a `digest` of the meshes."""

    def __init__(self, robot: Element, packages: Packages) -> None:
        if sum(1 for _ in robot.iter("geometry")) > MOST_SHAPES:
            raise BadInput(f"it has more than {MOST_SHAPES:,} shapes")
        self._packages = packages
        self._colours = {each.get("name"): colour for each in robot.iter("material") if (colour := _colour(each))}
        self.notes: list[tuple[Node | None, str]] = []
        """Each with the link that it is about; None for the whole robot."""
        self.digest = hashlib.sha256()

    def read(self, node: Node, weighed: bool = True) -> LinkShape:
        """In the root's frame."""
        try:
            visuals, collisions = self._readable_shapes(node)
            shape = LinkShape(visuals or collisions, tuple(mesh for _, mesh in collisions or visuals), np.zeros((4, 4)))
            if weighed:
                shape = replace(shape, pseudo_inertia=self._pseudo_inertia(node, shape.points()))
        except BadInput as error:
            raise BadInput(f"in the link {node.name!r}, {error}") from None
        return shape.placed(node.pose)

    def _readable_shapes(self, node: Node) -> tuple[_Painted, _Painted]:
        """Its visuals and collisions. One that cannot be read is left out, unless the planner would miss the link."""
        shapes: dict[str, _Painted] = {"visual": (), "collision": ()}
        faults: dict[str, BadInput] = {}
        for role in shapes:
            for element in node.element.findall(role):
                try:
                    shapes[role] += tuple(self._shapes(node, element))
                except BadInput as fault:
                    faults[role] = fault
        visuals, collisions = shapes.values()
        if "collision" in faults and ("visual" in faults or not visuals):
            raise faults["collision"]
        if "visual" in faults and not (visuals or collisions) and node.moves:
            raise faults["visual"]
        for role, cause in faults.items():
            fate = "a visual is left out" if role == "visual" else "its visuals stand in for a collision shape"
            self._note(node, f"in the link {node.name!r}, {fate}: {cause}")
        return visuals, collisions + visuals if "collision" in faults else collisions

    def _note(self, node: Node | None, note: str) -> None:
        if (node, note) not in self.notes:
            self.notes.append((node, note))

    def _shapes(self, node: Node, element: Element) -> Iterator[tuple[str, Mesh]]:
        paints = (_colour(each) or self._colours.get(each.get("name")) for each in element.findall("material"))
        paint = next(paints, None) or "shell"
        for shape in element.findall("geometry/*"):
            for own, mesh in self._meshes(node, shape):
                if (size := np.ptp(mesh.vertices, axis=0).max()) > LONGEST:
                    raise BadInput(f'a {shape.tag} is {size:.3g} m across. Does it need scale="0.001 0.001 0.001"?')
                yield own or paint, mesh.placed(origin_of(element))

    def _meshes(self, node: Node, shape: Element) -> list[tuple[str, Mesh]]:
        if shape.tag == "mesh":
            path = self._packages.file(shape.get("filename", ""))
            digest = mesh_digest(path)
            self.digest.update(digest)
            if path.stat().st_size <= _EMPTY_STL:
                self._note(node, f"in the link {node.name!r}, the mesh {path.name!r} is empty, and is left out")
                return []
            scale = numbers(shape, "scale", (1, 1, 1) if len(shape.get("scale", "").split()) != 1 else (1,))
            meshes = _prepared(path, digest.hex()[:24])
            if path.suffix.lower() in GLTF_SUFFIXES:
                self._note(None, "its glTF meshes are turned from +y up to +z up, as RViz and Drake turn them")
                meshes = [(paint, mesh.mapped(_Y_TO_Z)) for paint, mesh in meshes]
            return [(paint, mesh.scaled(scale)) for paint, mesh in meshes]
        radius, half = abs(numbers(shape, "radius", (0,))[0]), abs(numbers(shape, "length", (0,))[0]) / 2
        if shape.tag == "box":
            size = np.abs(numbers(shape, "size", (0, 0, 0))) / 2
            return [("", block(size, size.min() / 50, 2))] if size.all() else []
        if shape.tag not in ("sphere", "cylinder", "capsule"):
            raise BadInput(f"<{shape.tag}> is not a shape of URDF")
        if not radius or (shape.tag == "cylinder" and not half):
            return []
        if shape.tag == "capsule":
            angles = np.pi / 6 * np.array([-3, -2, -1, -1e-9, 1e-9, 1, 2, 3])
            return [("", lathe([(radius * np.cos(a), radius * np.sin(a) + half * np.sign(a)) for a in angles]))]
        return [("", drum(radius, -half, half) if shape.tag == "cylinder" else ball(radius, 16))]

    def _pseudo_inertia(self, node: Node, points: Array) -> Array:
        inertial = node.element.find("inertial")
        mass = 0.0 if inertial is None else numbers(inertial.find("mass"), "value", (0,))[0]
        size = float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0
        if inertial is not None and mass > 0:
            names = [[f"i{min(a, b)}{max(a, b)}" for b in "xyz"] for a in "xyz"]
            tensor = np.array([[numbers(inertial.find("inertia"), key, (0,))[0] for key in row] for row in names])
            frame = origin_of(inertial)
            least, middle, most = np.linalg.eigvalsh(tensor)
            possible = most <= (least + middle) * (1 + 1e-12)
            gyration = np.sqrt(abs(most) / mass)
            plausible = _NARROWEST_GYRATION * size < gyration < _WIDEST_GYRATION * size if size else gyration < 0.5
            if possible and plausible:
                return frame @ pseudo_inertia(mass, np.zeros(3), tensor) @ frame.T
            if mass > 1e-4:
                fault = "absurd" if possible else "impossible"
                self._note(node, f"the link {node.name!r} has an {fault} inertia: it gets that of its shape")
            hull = _hull_inertia(points) if size else pseudo_inertia(1.0, np.zeros(3), 1e-4 * np.eye(3))
            move = translation(frame[:3, 3] - hull[:3, 3] / hull[3, 3])
            return move @ (hull * mass / hull[3, 3]) @ move.T
        is_massless_on_purpose = inertial is not None and not mass and not node.moves
        if size < SMALLEST_BODY or is_massless_on_purpose:  # A frame, or a marker on one.
            return np.zeros((4, 4))
        hull = _hull_inertia(points)
        self._note(node, f"the link {node.name!r} has no mass: it gets {hull[3, 3]:.3g} kg, from its shape")
        return hull


def _hull_inertia(points: Array) -> Array:
    """The pseudo-inertia of their convex hull, as tetrahedra about its middle."""
    from scipy.spatial import ConvexHull  # Slow to import, and seldom needed.

    points = points + np.random.default_rng(0).uniform(-1e-4, 1e-4, points.shape)  # A sheet needs some thickness.
    faces = ConvexHull(points).simplices
    corners = np.ones((len(faces), 4, 4))
    corners[:, :3, :3] = points[faces]
    corners[:, 3, :3] = points.mean(axis=0)
    masses = _DENSITY * np.abs(np.linalg.det(corners)) / 6
    sums = corners.sum(axis=1)
    return np.asarray(np.einsum("n,nci,ncj->ij", masses, corners, corners) + sums.T * masses @ sums) / 20


def _colour(material: Element) -> str | None:
    if (colour := material.find("color")) is None or len(colour.get("rgba", "").split()) != 4:
        return None
    return (255 * numbers(colour, "rgba", (1, 1, 1, 1))[:3].clip(0, 1)).astype(np.uint8).tobytes().hex()


@lru_cache(maxsize=64)
def _prepared(path: Path, digest: str) -> list[tuple[str, Mesh]]:
    """A light mesh for each colour of the file."""
    arrays = np.load(io.BytesIO(cached(f"mesh-2-{digest}", lambda: _prepare(path))))
    return [(key[1:], Mesh(arrays[key], arrays[f"f{key[1:]}"])) for key in arrays if key[0] == "v"]


def _prepare(path: Path) -> bytes:
    from chessarm_sim.arms.simplifying import shaded, simplified  # Slow to import.

    objects = read_objects(path)
    groups = defaultdict(list)
    for each in objects:
        groups[each.colour or ""].append(each.triangles)
    whole = np.concatenate([each.triangles for each in objects])
    size = np.ptp(whole, axis=(0, 1)).max() or 1.0
    arrays: dict[str, np.ndarray] = {}
    for colour, parts in groups.items():
        triangles = np.concatenate(parts)
        if len(light := simplified(triangles / size, 300 + _TRIANGLES * len(triangles) // len(whole))):
            mesh = shaded(light).scaled(size)
            arrays |= {f"v{colour}": mesh.vertices, f"f{colour}": mesh.faces}
    return archive(arrays)
