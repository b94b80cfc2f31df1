"""Slim extensions, to be printed, for a gripper whose own fingers are too short or too thick.

Each is a plate that lies on the own pad's face, a round shank, and a new pad that stands in from the shank. Lengths are
in metres, in a finger's frame: the middle of the new pad's face is its origin, z points along the finger, and y is the
way that the first finger opens.
"""

from dataclasses import dataclass, replace
from math import asin, atan2, ceil, floor, hypot, pi

import msgspec
import numpy as np

from chessarm_sim.arms.description import GripperTable, UrdfGripper
from chessarm_sim.arms.fingers import PARALLEL_AT, WIDEST_SWING, FingerModel, FingerSection
from chessarm_sim.arms.importing.own_gripper import OwnGripper
from chessarm_sim.arms.meshes import Mesh, circle, skin
from chessarm_sim.arms.shapes import Capsule, Jaws
from chessarm_sim.arms.transforms import transform_points, translation
from chessarm_sim.dynamics.kinematics import X, Y, Z
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array

_DENSITY, _STRENGTH = 1240.0, 50e6
"""kg/m³ and Pa: usual figures for solid PLA, printed with its layers along the finger."""
_SAFETY_FACTOR = 2.5
_LEAST_PAD, _LEAST_RADIUS = (0.0012, 0.006, 0.005), 0.0015
"""Three lines of a usual nozzle deep, and large enough for a piece of rubber."""
_PLATE, _TAPER = 1.5, 1.5
"""In the shank's radii: the plate's thickness, at which it is as strong as the shank, and the length between them."""
_SHORTEST_SHANK = 0.002
_NARROWEST = 0.005
"""No piece fits a smaller opening."""
_SIDES = 24
"""A multiple of eight, so that a ring has points for the plate's corners."""
_STEP = 0.0001
"""Sizes are rounded to this, as an arm's file shows them."""


@dataclass(frozen=True)
class Fingertip:
    """The extension of the finger on one `side`, +1 or −1."""

    side: int
    jaws: Jaws
    own_jaws: Jaws
    own_pose: Array
    """Of the own finger's frame, which has its origin in the middle of the own pad's face."""

    @property
    def plate(self) -> tuple[Array, Array]:
        """The middle and the size of the box around it."""
        corners = np.vstack(self._plate_rings()) * (1, self.side, 1)
        return (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)

    @property
    def mesh(self) -> Mesh:
        """Watertight. Its back is flat where it lies on the own pad."""
        jaws, (top, bottom) = self.jaws, self._plate_rings()
        radius, half_height = jaws.shank_radius, jaws.pad_height / 2
        rings = [top, bottom, self._shank_ring(self._shank_top), self._shank_ring(-half_height - self._taper / 3)]
        round_end = max(jaws.tip - radius, 0.0)
        rings += [self._pad_ring(z) for z in (-half_height, *np.linspace(round_end, half_height, 3))]
        rings += [self._shank_ring(jaws.tip - jaws.pad_depth / 20)]
        first, last = (np.broadcast_to(ring.mean(axis=0), ring.shape) for ring in (rings[0], rings[-1]))
        return skin([first, *rings, last]).scaled((1, self.side, 1))

    @property
    def pseudo_inertia(self) -> Array:
        """Of the solid mesh: a tetrahedron with corners p = [r 1] has m·(Σ p pᵀ + Σp Σpᵀ)/20."""
        mesh = self.mesh
        triangles = mesh.vertices[mesh.faces]
        masses = _DENSITY * np.linalg.det(triangles) / 6
        corners = np.pad(np.pad(triangles, ((0, 0), (0, 1), (0, 0))), ((0, 0), (0, 0), (0, 1)), constant_values=1)
        corners = np.concatenate([corners, corners.sum(axis=1, keepdims=True)], axis=1)
        return np.asarray(np.einsum("t,tci,tcj->ij", masses, corners, corners) / 20)

    def capsules(self, own_shank: Capsule, shank: Capsule) -> list[Capsule]:
        """The own finger in its new place, a bound of the plate's lower edge, and the `shank` cut off at the plate."""
        start, end = transform_points(self.own_pose, np.array([own_shank.start, own_shank.end]))
        middle, size = self.plate
        edge, half = middle + np.array([0, 0, (size[Z] - size[Y] / 2) / 2]), np.array([(size[X] - size[Y]) / 2, 0, 0])
        return [
            replace(own_shank, start=start, end=end),
            replace(shank, start=edge - half, end=edge + half, radius=0.75 * size[Y], solid=False),
            replace(shank, start=np.append(shank.start[:Z], middle[Z] + size[Z] / 2)),
        ]

    @property
    def section(self) -> FingerSection:
        """Around the own finger, the plate and its taper."""
        own = self.own_jaws
        axis = self.side * (own.pad_depth + own.shank_radius)
        end = transform_points(self.own_pose, np.array([0, axis, own.tip - own.shank_radius]))
        lowest = max(self._shank_top, end[Z] + own.shank_radius)
        half_width = max(own.half_width, self.plate[1][X] / 2)
        return FingerSection(-float(lowest), float(self.side * end[Y] + own.shank_radius), float(half_width))

    @property
    def free_length(self) -> float:
        """Between the plate and the pad."""
        return -float(self._plate_rings()[1][0, Z]) - self.jaws.pad_height / 2

    @property
    def _taper(self) -> float:
        return min(_TAPER * self.jaws.shank_radius, self.free_length / 2)

    @property
    def _shank_top(self) -> float:
        return self._taper - self.free_length - self.jaws.pad_height / 2

    def _plate_rings(self) -> list[Array]:
        """At the own pad's upper and lower edge. Like the rings below, they are for side +1."""
        radius, half_height = self.jaws.shank_radius, self.own_jaws.pad_height / 2
        edges = transform_points(self.own_pose, np.array([[0, 0, -half_height], [0, 0, half_height]]))
        front, half_width = _thickness(self.jaws) - _PLATE * radius, max(self.own_jaws.pad_width / 2, radius)
        square = circle(1.0, 0.0, _SIDES)
        square /= np.abs(square).max(axis=1, keepdims=True)
        return [
            square * (half_width, (back - front) / 2, 0) + (0, (back + front) / 2, z)
            for _, back, z in edges * (1, self.side, 1)
        ]

    def _shank_ring(self, z: float) -> Array:
        """It ends in a hemisphere, as its capsule does."""
        jaws = self.jaws
        beyond = max(z - jaws.tip + jaws.shank_radius, 0.0)
        ring = circle(np.sqrt(jaws.shank_radius**2 - beyond**2), z, _SIDES)
        return ring + np.array([0, jaws.pad_depth + jaws.shank_radius, 0])

    def _pad_ring(self, z: float) -> Array:
        """The shank's, with the points of its front moved out to the outline of the pad's box."""
        jaws, ring = self.jaws, self._shank_ring(z)
        through, width, _ = jaws.pad_size
        sines = circle(1.0, 0.0, _SIDES)[:, Y]
        within_pad = np.clip((through - jaws.pad_depth) / jaws.shank_radius - 1, -0.8, -0.01)
        first, *face, last = np.flatnonzero(sines < within_pad)
        ring[[first, last], :Z] = (-width / 2, through), (width / 2, through)
        ring[face, X], ring[face, Y] = np.linspace(-width / 2, width / 2, len(face)), 0.0
        return ring


def with_fingertips(own: OwnGripper, length: float, opening: float, force: float) -> UrdfGripper:
    """The own gripper with extensions that move its pads out by `length`, or by the least that leaves room for a shank.

    Its `opening` is less than is wanted if the own gripper cannot open so far, and likewise its `force` (N). The shank
    is a round cantilever, whose greatest bending stress is 4·F·l / (π·r³).

    Raises:
        BadInput: The own gripper does not open far enough to take them.
    """
    table = _sized(own, length, opening, force)
    if (widest := _widest_opening(own, table)) < opening:
        if widest < _NARROWEST:
            raise BadInput("its own gripper does not open far enough to take fingertips")
        table = _sized(own, table.extension, _STEP * floor(widest / _STEP), force)
    return table


def fingertips(own: OwnGripper | None, gripper: UrdfGripper) -> list[Fingertip]:
    """Those that the arm's file asks for, the first finger's first. There are none without an `extension`."""
    if not gripper.extension:
        return []
    if own is None:
        raise BadInput("gripper.extension is for the URDF's own gripper: lengthen ours with gripper.finger_length")
    tips = _placed(own, gripper)
    if (lack := _SHORTEST_SHANK - min(tip.free_length for tip in tips)) > _SHORTEST_SHANK / 2:
        least = _rounded_up(gripper.extension + lack)
        raise BadInput(f"gripper.extension must be 0, or at least {least:g} to leave room for a shank")
    if abs(gripper.finger_length - (length := own.table.finger_length + gripper.extension)) > 0.001:
        raise BadInput(f"gripper.finger_length includes gripper.extension, so it must be {length:.4f}")
    if gripper.opening > (widest := _widest_opening(own, gripper)) + _STEP:
        raise BadInput(f"gripper.opening can be at most {max(widest, 0):.4f} with these fingertips")
    return tips


def tool_shift(own: OwnGripper, gripper: UrdfGripper) -> Array:
    """From the own tool point to the new one. Beside a hinged jaw it stays on the fixed pad, and so moves inwards."""
    inwards = _thickness(Jaws.of(gripper)) if gripper.extension and own.hinge is not None else 0.0
    return np.array([0.0, inwards, gripper.extension])


def _sized(own: OwnGripper, length: float, opening: float, force: float) -> UrdfGripper:
    opening, own_height = round(opening, 4), Jaws.of(own.table).pad_height
    ours = Jaws.of(GripperTable(opening, length, own.table.finger_mass, force, own.table.speed))
    depth, width, height = map(_rounded_up, np.maximum((ours.pad_depth, ours.pad_width, ours.pad_height), _LEAST_PAD))
    length = _rounded_up(max(length, (own_height + height) / 2 + _SHORTEST_SHANK))
    leverage = 1.0 if own.hinge is None else float(own.hinge[Z] / (own.hinge[Z] - length))
    force = round(min(force, leverage * own.table.force), 2)
    moment = force * (length - own_height / 2)
    radius = _rounded_up(max((4 * moment * _SAFETY_FACTOR / (pi * _STRENGTH)) ** (1 / 3), _LEAST_RADIUS))
    table = msgspec.structs.replace(
        own.table,
        opening=opening,
        finger_length=round(own.table.finger_length + length, 4),
        force=force,
        pad=(depth, max(width, _rounded_up(2.5 * radius)), height),
        shank_radius=radius,
        extension=length,
    )
    lack = _SHORTEST_SHANK - min(tip.free_length for tip in _placed(own, table))  # A swung jaw's pad is further out.
    return _sized(own, length + lack, opening, force) if lack > _STEP else table


def _placed(own: OwnGripper, gripper: UrdfGripper) -> list[Fingertip]:
    jaws = Jaws.of(gripper)
    poses = {side: translation((0, side * _thickness(jaws), -gripper.extension)) for side in (1, -1)}
    if own.hinge is not None:
        swung = FingerModel(np.eye(3)[Y], {}, own.hinge).pose(1, PARALLEL_AT + _swing(own, gripper))
        parallel_gap = PARALLEL_AT * (gripper.extension - own.hinge[Z])
        poses[1] = translation((0, -parallel_gap, 0) - tool_shift(own, gripper)) @ swung
    return [Fingertip(side, jaws, Jaws.of(own.table), pose) for side, pose in poses.items()]


def _swing(own: OwnGripper, gripper: UrdfGripper) -> float:
    """How far a hinged jaw has opened past its own pads' being parallel when the new ones are, rad.

    The upper edge of its pad, at (y, z) from the hinge, is then over the shank's back: y·cos δ + z·sin δ = wanted.
    """
    assert own.hinge is not None
    _, hinge_y, hinge_z = own.hinge
    y, z = -PARALLEL_AT * hinge_z - hinge_y, -hinge_z - Jaws.of(own.table).pad_height / 2
    wanted = PARALLEL_AT * (gripper.extension - hinge_z) + 2 * _thickness(Jaws.of(gripper)) - hinge_y
    return asin(min(wanted / hypot(y, z), 1.0)) - atan2(y, z)


def _widest_opening(own: OwnGripper, gripper: UrdfGripper) -> float:
    """Between the new pads."""
    if own.hinge is None:
        return own.gap_at_stop - 2 * _thickness(Jaws.of(gripper))
    lever = -float(own.hinge[Z])
    return min(own.gap_at_stop / lever - _swing(own, gripper), WIDEST_SWING) * (lever + gripper.extension)


def _thickness(jaws: Jaws) -> float:
    """From the new pad's face to the shank's back."""
    return jaws.pad_depth + 2 * jaws.shank_radius


def _rounded_up(size: float) -> float:
    return round(_STEP * ceil(size / _STEP - 1e-6), 4)
