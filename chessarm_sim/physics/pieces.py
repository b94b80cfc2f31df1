"""The simulated pieces, and parking them: a parked piece keeps its pose and costs the step nothing."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from math import cos, sin
from struct import Struct

import numpy as np

from chessarm_sim.dynamics.chain import Vector
from chessarm_sim.numeric import Array
from chessarm_sim.physics import groups
from chessarm_sim.physics.bullet import Client, as_file, pybullet
from chessarm_sim.workcell import proximity
from chessarm_sim.workcell.pieces import PieceShape
from chessarm_sim.workcell.proximity import PIECE_STATE
from chessarm_sim.workcell.workcell import Workcell

PIECE_FRICTION = 0.5
"""PyBullet multiplies the two bodies' coefficients, so the others' are divided by this."""
_REST_SPEED = 1e-3
"""m/s, at any point of the piece."""
_REST_LEAN, _REST_HEIGHT = 2e-3, 1e-4
"""A piece that leans less than this (rad), and is this near to the board's level (m), stands on its foot."""
_store_pose = Struct("7d").pack_into
"""Writes a position and a quaternion at a byte offset, twice as quickly as NumPy takes a tuple."""
_POSE_OFFSET = PIECE_STATE.fields["centre"][1]  # type: ignore[index]


@dataclass(frozen=True)
class Hulls:
    """The convex parts of one kind of piece, about its centre of mass and along its principal axes."""

    moments: Array
    """Principal, for each kilogram, m²."""
    axes: tuple[float, ...]
    """The quaternion of the principal axes in the piece's frame."""
    text: str
    """An OBJ file with an object for each part."""

    def shape_in(self, client: Client, no_visual: int) -> int:
        with as_file(self.text, ".obj") as name:
            shape: int = client.createCollisionShape(pybullet.GEOM_MESH, fileName=name)
        # PyBullet pads each part by 1 mm. Only a multibody passes a new margin on to the parts, which all bodies share.
        holder = client.createMultiBody(0, shape, no_visual)
        client.changeDynamics(holder, -1, collisionMargin=0.0)
        client.removeBody(holder)
        return shape


@lru_cache(maxsize=48)
def hulls_of(shape: PieceShape) -> Hulls:
    moments, axes = np.linalg.eigh(shape.inertia)
    order = list(max(permutations(range(3)), key=lambda order: np.abs(axes[:, order].diagonal()).sum()))
    moments, axes = moments[order], axes[:, order] * np.sign(axes[:, order].diagonal())
    axes[:, 0] = np.cross(axes[:, 1], axes[:, 2])
    quaternion = np.append((axes - axes.T)[[2, 0, 1], [1, 2, 0]], 1 + axes.trace())
    lines, count = [], 0
    for number, part in enumerate(shape.geometry.parts):
        corners = (part.vertices - shape.centre) @ axes
        # Only the corners count, so the faces need only name each once.
        faces = 1 + count + np.resize(np.arange(len(corners)), (-(-len(corners) // 3), 3))
        lines += [f"o {number}", *(f"v {x:.6f} {y:.6f} {z:.6f}" for x, y, z in corners.tolist())]
        lines += [f"f {a} {b} {c}" for a, b, c in faces.tolist()]
        count += len(corners)
    return Hulls(moments, tuple((quaternion / np.linalg.norm(quaternion)).tolist()), "\n".join(lines) + "\n")


class SimulatedPieces:
    """Every piece in the workcell. A piece is known by its index, in the order of adding.

    A piece that has been parked from the start has no body in PyBullet yet, which saves most of a reset.
    Without `parking` the same pieces are watched, but none is ever taken out of the step.
    """

    def __init__(self, client: Client, workcell: Workcell, parking: bool) -> None:
        self._client = client
        self._workcell = workcell
        self._parking = parking
        self._shapes: dict[PieceShape, int] = {}
        # A body with no look of its own gets one meshed from its collision shape, which takes 2 ms.
        self._no_visual = client.createVisualShape(pybullet.GEOM_BOX, halfExtents=[1, 1, 1])
        self.symbols: list[str] = []
        self.masses: list[float] = []
        self._bodies: dict[int, int] = {}
        self._frictions: list[float] = []
        self.awake: list[int] = []
        self.states = np.zeros(0, PIECE_STATE)
        """Each piece as at the start of the last step, which is also what the properties below give."""

    def __len__(self) -> int:
        return len(self.symbols)

    def add(self, symbol: str, position: Array, mass: float, heading: float | None = None) -> int:
        """Stand a new piece at `position`, facing its opponent's side unless its `heading` (rad about z) is given."""
        shape = self._workcell.shapes[symbol]
        hulls = hulls_of(shape)
        yaw = self._workcell.layout.heading_of(symbol) if heading is None else heading
        orientation = (0.0, 0.0, sin(yaw / 2), cos(yaw / 2))
        foot_x, foot_y, foot_z = position.tolist()
        x, y, z = shape.centre.tolist()
        centre = (foot_x + cos(yaw) * x - sin(yaw) * y, foot_y + sin(yaw) * x + cos(yaw) * y, foot_z + z)
        axes = proximity.quaternion_product(orientation, hulls.axes)
        index = len(self)
        self.symbols.append(symbol)
        self.masses.append(mass)
        self._frictions.append(PIECE_FRICTION)
        states = np.zeros(index + 1, PIECE_STATE)
        states.view(np.uint8)[: self.states.nbytes] = self.states.view(np.uint8)  # Far quicker than field by field.
        state = states[index]
        state["outline"] = proximity.obstacles_at([shape], position[None], foot_z)[0]
        state["centre"], state["axes"] = centre, axes
        state["local_centre"], state["local_axes"] = shape.centre, hulls.axes
        state["orientation"], state["mark"] = orientation, position
        self.states, self._bytes = states, states.view(np.uint8).data
        if not self._parking:
            self.body(index)
        return index

    def body(self, index: int) -> int:
        """The piece's id in PyBullet."""
        if index not in self._bodies:
            client, shape, state = self._client, self._workcell.shapes[self.symbols[index]], self.states[index]
            if shape not in self._shapes:
                self._shapes[shape] = hulls_of(shape).shape_in(client, self._no_visual)
            pose = state["centre"].tolist(), state["axes"].tolist()
            body = client.createMultiBody(1.0, self._shapes[shape], self._no_visual, *pose, useMaximalCoordinates=True)
            client.changeDynamics(body, -1, lateralFriction=self._frictions[index], linearDamping=0, angularDamping=0)
            self._bodies[index] = body
            self._set_parked(index, self._parking)
        return self._bodies[index]

    def index_of(self, body: int) -> int:
        return next(index for index, each in self._bodies.items() if each == body)

    def scale_friction(self, factor: float) -> None:
        """Of the pieces that there are, against everything. Only for setting up."""
        self._frictions = [factor * PIECE_FRICTION] * len(self)
        for body in self._bodies.values():
            self._client.changeDynamics(body, -1, lateralFriction=factor * PIECE_FRICTION)

    def read_awake(self) -> None:
        """Copy the awake pieces' poses from PyBullet."""
        for index in self.awake:
            centre, axes = pybullet.getBasePositionAndOrientation(self._bodies[index], self._client)
            _store_pose(self._bytes, index * PIECE_STATE.itemsize + _POSE_OFFSET, *centre, *axes)

    def poses(self) -> tuple[Array, Array]:
        """Where the bodies are now: each foot's centre (n, 3) and each orientation quaternion (n, 4)."""
        copy = bytearray(self.states.view(np.uint8).data)
        for index, body in self._bodies.items():
            centre, axes = pybullet.getBasePositionAndOrientation(body, self._client)
            _store_pose(copy, index * PIECE_STATE.itemsize + _POSE_OFFSET, *centre, *axes)
        states = np.frombuffer(copy, PIECE_STATE)
        proximity.update_pieces(states)
        return states["outline"]["position"], states["orientation"]

    def mark(self) -> None:
        """Measure shifts from where the pieces stand now."""
        self.states["mark"] = self.positions
        self.states["shift"] = 0.0

    @property
    def are_finite(self) -> bool:
        return bool(np.isfinite(self.states["centre"]).all() and np.isfinite(self.states["axes"]).all())

    @property
    def positions(self) -> Array:
        return self.states["outline"]["position"]

    @property
    def orientations(self) -> Array:
        return self.states["orientation"]

    @property
    def marks(self) -> Array:
        return self.states["mark"]

    @property
    def shifts(self) -> Array:
        return self.states["shift"].copy()

    @property
    def leans(self) -> Array:
        return self.states["lean"]

    @property
    def tilts(self) -> Array:
        """Each piece's angle from upright, rad."""
        lean = self.leans
        return np.where(lean <= 1, np.arcsin(np.minimum(lean, 1)), np.pi - np.arcsin(np.minimum(2 - lean, 1)))

    def velocity(self, index: int) -> tuple[Vector, Vector]:
        """Of the centre of mass (m/s), and angular (rad/s), in the base frame."""
        if index not in self._bodies:
            return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        both: tuple[Vector, Vector] = pybullet.getBaseVelocity(self._bodies[index], self._client)
        return both

    def at_rest(self, index: int) -> bool:
        linear, angular = self.velocity(index)
        height = self._workcell.shapes[self.symbols[index]].height
        return bool(max(map(abs, linear)) + height * max(map(abs, angular)) < _REST_SPEED)

    def wake(self, index: int) -> None:
        self.awake.append(index)
        self.states["awake"][index] = True
        if self._parking:
            self._set_parked(index, False)

    def wake_near(self) -> None:
        for index in np.flatnonzero(self.states["near"] & ~self.states["awake"]).tolist():
            self.wake(index)

    def park_idle(self) -> None:
        """Park each piece that stands upright and still on the board or a tray, with nothing near it."""
        near, level = self.states["near"], self._workcell.layout.height
        for index in self.awake.copy():
            if near[index]:
                continue
            standing = self.leans[index] < _REST_LEAN and abs(self.positions[index, 2] - level) < _REST_HEIGHT
            if standing and self.at_rest(index):
                self.awake.remove(index)
                self.states["awake"][index] = False
                if self._parking:
                    self._set_parked(index, True)

    def _set_parked(self, index: int, parked: bool) -> None:
        body, mass = self.body(index), self.masses[index]
        moments = hulls_of(self._workcell.shapes[self.symbols[index]]).moments
        # A body without mass is static. Mass and inertia must be set together, or the body turns to NaN.
        mass, inertia = (0.0, [0.0] * 3) if parked else (mass, (mass * moments).tolist())
        state = pybullet.ACTIVATION_STATE_SLEEP if parked else pybullet.ACTIVATION_STATE_DISABLE_SLEEPING
        self._client.changeDynamics(body, -1, mass=mass, localInertiaDiagonal=inertia, activationState=state)
        self._client.setCollisionFilterGroupMask(body, -1, *(groups.PARKED if parked else groups.PIECE))


def up_axes(orientations: Array) -> Array:
    """Each piece's own z axis in the base frame."""
    x, y, z, w = orientations.T
    return np.stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)], axis=1)
