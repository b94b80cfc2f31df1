"""The arm's collision shapes. All are capsules: PyBullet, the planner and parking share them exactly."""

from dataclasses import dataclass
from math import cos, hypot, sin

import numpy as np

from chessarm_sim.arms.description import ArmFile, GripperTable
from chessarm_sim.arms.kinds import Kind
from chessarm_sim.dynamics.chain import Chain, Link
from chessarm_sim.numeric import Array


@dataclass(frozen=True)
class Capsule:
    """A rod with round ends, in the DH frame of link number `link` (from 1).

    `finger` is +1 or −1 on a finger, which is given with the pads touching and moves by
    `finger · opening / 2` along the jaw axis.
    """

    link: int
    start: Array
    end: Array
    radius: float
    finger: int = 0


@dataclass(frozen=True)
class Jaws:
    """The gripper's sizes (m), in proportion to its opening. Each pad is two ridges, one above the other."""

    ridge_radius: float
    ridge_offset: float
    """From the middle of the pad to each ridge's axis."""
    pad_width: float
    shank_radius: float
    palm_radius: float
    outer_radius: float
    """From the tool axis to the furthest point of an open finger."""

    @classmethod
    def of(cls, gripper: GripperTable) -> "Jaws":
        size = gripper.opening
        ridge, width, shank = 0.05 * size, 0.26 * size, 0.06 * size
        outer = max(size / 2 + ridge + 2 * shank, hypot(size / 2 + ridge, width / 2) + ridge)
        return cls(ridge, 0.11 * size, width, shank, 0.16 * size, outer)

    @property
    def tip(self) -> float:
        """How far the fingers reach below the middle of the pads."""
        return self.ridge_offset + self.ridge_radius


def joint_origin(link: Link) -> Array:
    """The previous link's origin in this link's frame, with a slide at zero."""
    return -np.array([link.a, link.d * sin(link.alpha), link.d * cos(link.alpha)])


def capsules(file: ArmFile, chain: Chain, kind: Kind) -> tuple[Capsule, ...]:
    """The links' capsules, then the palm, then each finger's shank and two ridges."""
    gripper, jaws, last = file.gripper, Jaws.of(file.gripper), len(chain.links)
    down, sideways = np.array(kind.down), np.array(kind.jaw_axis)
    across = np.cross(down, sideways)
    pads = gripper.drop * down
    palm = pads - (gripper.finger_length + jaws.palm_radius) * down

    shapes = []
    for number, (link, table) in enumerate(zip(chain.links, file.links, strict=True), start=1):
        start, end = joint_origin(link), np.zeros(3)
        above_palm = palm - max(table.radius - jaws.palm_radius, 0.0) * down
        if link.prismatic:
            start, end = -file.joints[link.motor].range[1] * down, above_palm
        elif number == last:
            start, end = (start if start.any() else above_palm - table.radius * down), above_palm
        elif link.a and link.d:  # A link on top of a fixed column.
            start = np.array([-link.a, 0.0, 0.0])
        shapes.append(Capsule(number, start, end, table.radius))

    half_palm = (jaws.outer_radius - jaws.palm_radius) * sideways
    shapes.append(Capsule(last, palm - half_palm, palm + half_palm, jaws.palm_radius))
    for finger in (1, -1):
        shank = finger * (jaws.ridge_radius + jaws.shank_radius) * sideways
        bottom = pads + (jaws.tip - jaws.shank_radius) * down
        shapes.append(Capsule(last, palm + shank, bottom + shank, jaws.shank_radius, finger))
        for level in (-1, 1):
            middle = pads + level * jaws.ridge_offset * down + finger * jaws.ridge_radius * sideways
            half = jaws.pad_width / 2 * across
            shapes.append(Capsule(last, middle - half, middle + half, jaws.ridge_radius, finger))
    return tuple(shapes)
