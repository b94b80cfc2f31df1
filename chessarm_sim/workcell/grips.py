"""Where a gripper can hold a piece, found by closing its pads on the piece's convex parts from every side.

In the *jaws' frame*, `along` is the way that they open and `across` is level and square to it. For every direction,
offset across and height, each finger stops where its pad or its shank first touches. Of those grips the best has the
pads' middles on faces that are square to them and opposite each other, a little above the centre of mass, and has room
to come down past what is above.
"""

import operator
from dataclasses import dataclass
from math import ceil, floor, pi
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.description import GripperTable
from chessarm_sim.arms.meshes import Mesh
from chessarm_sim.arms.shapes import PAD_ROUNDING, Jaws
from chessarm_sim.files.cache import cached_array
from chessarm_sim.numeric import Array, kernel

FRICTION_IN_WEIGHTS = 16
"""Each pad's friction, in weights of the piece. Squeezing harder holds no better, and is slow for the solver."""
DIRECTIONS = 24
"""In half a turn. This and the next two set how fine the search is, and its time grows with each."""
_PAD_PIXELS = 11
"""From the middle of a pad to its upper edge. The search measures every length in such pixels."""
_OFFSETS = 3 * np.arange(-5, 6)
"""Across, in pixels."""
_NOTHING = -1e3
_CROWN = 0.01
"""A pad is taken to fall away from its middle by this slope, so that a flat face touches it there."""
_INFEASIBLE = 100.0
_NEARLY_AS_GOOD = 1.0
"""A difference in cost: that of both pads on faces with a slope of a half."""


@dataclass(frozen=True)
class Grip:
    """Where the middle of the pads goes, from the middle of the piece's underside and in the jaws' frame, m."""

    height: float
    along: float
    across: float
    width: float
    """The gap between the closed pads."""
    passage: float
    """The least opening that comes down past the piece."""
    cost: float
    """Less is better, and from 100 up it cannot be done."""


NO_GRIP = Grip(0.0, 0.0, 0.0, 0.0, 0.0, _INFEASIBLE)


class _Direction(NamedTuple):
    """The best grip in one direction, and how its `along` changes towards the two neighbouring directions, m."""

    grip: Grip
    to_previous: float
    to_next: float


@dataclass(frozen=True, eq=False)
class Grips:
    """The best grip in each direction."""

    height: float
    """The one that suits most directions."""
    _directions: tuple[_Direction, ...]

    @property
    def infeasible(self) -> list[bool]:
        """For each direction, whether there is no grip."""
        return [each.grip.cost >= _INFEASIBLE for each in self._directions]

    def widest(self, rolls: bool) -> Grip:
        """The one that needs the widest opening; for a wrist that `rolls`, of the narrower half of the directions."""
        order = np.argsort([each.grip.passage for each in self._directions])
        return self.at(float(order[DIRECTIONS // 2 if rolls else -1]) * pi / DIRECTIONS)

    @property
    def narrowest(self) -> float:
        """The least gap between the closed pads, m."""
        return min(each.grip.width for each in self._directions)

    def is_nearly_as_good_as(self, others: "Grips") -> bool:
        pairs = zip(self._directions, others._directions, strict=True)
        return all(own.grip.cost <= other.grip.cost + _NEARLY_AS_GOOD for own, other in pairs)

    def or_else(self, others: "Grips") -> "Grips":
        """These where they are nearly as good as the `others`."""
        pairs = zip(self._directions, others._directions, strict=True)
        best = tuple(other if own.grip.cost > other.grip.cost + _NEARLY_AS_GOOD else own for own, other in pairs)
        kept = sum(map(operator.is_, best, self._directions))
        return Grips(self.height if kept >= DIRECTIONS / 2 else others.height, best)

    def at(self, angle: float) -> Grip:
        """For jaws that open at this angle from the piece's +x, rad."""
        steps = angle * DIRECTIONS / pi
        nearest = floor(steps + 0.5)
        half_turns, direction = divmod(nearest, DIRECTIONS)
        grip, to_previous, to_next = self._directions[direction]
        along = grip.along + abs(steps - nearest) * (to_next if steps > nearest else to_previous)
        sign = -1 if half_turns % 2 else 1
        return Grip(grip.height, sign * along, sign * grip.across, grip.width, grip.passage, grip.cost)


def find_grips(surface: Mesh, centre: Array, gripper: GripperTable, lowest: float, highest: float) -> Grips:
    """For a piece's convex parts and centre of mass, with the middle of the pads between two heights."""
    return _grips_of(_search(surface, centre, gripper, lowest, highest))


def cached_grips(surface: Mesh, centre: Array, gripper: GripperTable, lowest: float, highest: float) -> Grips:
    """Likewise, for the grips that every run needs before it can start."""
    return _grips_of(cached_array("grips", _search, surface, centre, gripper, lowest, highest))


def _grips_of(rows: Array) -> Grips:
    directions = (_Direction(Grip(*grip), to_previous, to_next) for _, *grip, to_previous, to_next in rows.tolist())
    return Grips(float(rows[0, 0]), tuple(directions))


def _search(surface: Mesh, centre: Array, gripper: GripperTable, lowest: float, highest: float) -> Array:
    """A row for each direction: the height that suits most of them, and then the numbers of its `_Direction`."""
    jaws, k = Jaws.of(gripper), _PAD_PIXELS
    pixel = jaws.pad_height / 2 / k
    first = round(lowest / pixel)
    count = max(floor(highest / pixel) - first, 0) + 1
    heights = np.clip(pixel * (first + np.arange(count)), lowest, highest)
    angles = pi / DIRECTIONS * np.arange(-1, DIRECTIONS + 1)  # With one more at each end, as a neighbour.
    triangles = surface.vertices[surface.faces] / pixel - (0, 0, first - k - 2)
    rows = max(count + 2 * k + 4, int(triangles.max()) + 2)

    # From here on lengths are in pixels. Arrays have the axes direction, offset and height, after any for the finger.
    rounding, shank_radius = PAD_ROUNDING / pixel, jaws.shank_radius / pixel
    half_pad = round(jaws.pad_width / 2 / pixel)
    sags = _sag(half_pad, half_pad, rounding), _sag(k, k, rounding), _sag(half_pad, shank_radius, shank_radius)
    stop, contact_across, contact_up, shank_stop = _close_fingers(triangles, angles, rows, *sags)
    middle = slice(k + 2, k + 2 + count)
    by_pad, across, up = stop[..., middle], contact_across[..., middle], contact_up[..., middle]
    by_shank = _highest_from(shank_stop)[..., 2 : 2 + count] - jaws.pad_depth / pixel
    face = np.maximum(by_pad, by_shank)
    along, width = (face[0] - face[1]) / 2, face[0] + face[1]
    above = np.maximum(_highest_from(stop)[..., middle], by_shank)
    passage = 2 * np.maximum(above[0] - along, above[1] + along)

    slope_up = np.minimum(np.abs(stop[..., k + 4 : k + 4 + count] - stop[..., k : k + count]) / 4, 3)
    slope_across = np.minimum(np.abs(np.gradient(face, _OFFSETS, axis=2)), 3)
    skew = np.hypot(across[0] - across[1], up[0] - up[1]) / np.maximum(width, 1)
    centre_across = (centre[1] * np.cos(angles) - centre[0] * np.sin(angles))[:, None, None] / pixel
    opening = gripper.opening / pixel
    above_centre = (heights + pixel * up.mean(axis=0) - centre[2]) / surface.vertices[:, 2].max()
    # The weights were found by trial. Beside each term is what it guards against.
    cost = (
        (4 * slope_up**2 + 4 * slope_across**2 + 0.2 * (up / k) ** 2).mean(axis=0)  # The piece is squeezed out.
        + np.clip(1 + by_shank - by_pad, 0, 2).sum(axis=0)  # A shank touches before its pad.
        + 6 * skew**2  # Contacts that are not opposite turn the piece.
        + ((across.mean(axis=0) - centre_across) / (2 * k)) ** 2  # Its weight turns it about the contacts.
        + 0.02 * ((across.mean(axis=0) - _OFFSETS[:, None]) / 3) ** 2  # It is held by a pad's edge.
        + 0.02 * (_OFFSETS[:, None] / 3) ** 2  # The fingers come nearer to its neighbours.
        + 2 * (above_centre - 0.2) ** 2  # It swings, if it hangs far below the pads.
        + 10 * np.minimum(above_centre, 0) ** 2  # It topples, if it is held below its centre.
        + 2 * np.minimum(passage / opening, 1) ** 6  # The fingers graze it on their way down.
        + 20 * np.maximum(0.25 - width / opening, 0) ** 2  # It is held by something thin, such as a cross.
    )
    slips = np.hypot(slope_up.max(axis=0), skew) > gripper.friction
    infeasible = slips | (passage > 0.96 * opening) | (width < 1) | (by_shank > by_pad + 1).any(axis=0)
    cost = np.minimum(cost, _INFEASIBLE / 2) + _INFEASIBLE * infeasible
    usual = cost[1:-1].min(axis=1).mean(axis=0).argmin()
    cost += 0.1 * np.minimum(np.abs(np.arange(count) - usual), 2)  # One height serves wherever it is about as good.

    directions = []
    for direction in range(1, DIRECTIONS + 1):
        offset, level = np.unravel_index(cost[direction].argmin(), cost.shape[1:])
        best = direction, offset, level
        lengths = pixel * np.array([along[best], _OFFSETS[offset], width[best], passage[best]])
        changes = np.clip(along[[direction - 1, direction + 1], offset, level] - along[best], -k / 2, k / 2)
        directions.append([heights[usual], heights[level], *lengths, cost[best], *(pixel * changes)])
    return np.array(directions, float)


def _sag(pixels: int, half: float, radius: float) -> Array:
    """How far a face with rounded edges falls back at each pixel from its middle."""
    steps = np.arange(pixels + 1)
    beyond = np.maximum(steps - half + radius, 0)
    return np.where(steps <= half, _CROWN * steps + radius - np.sqrt(np.maximum(radius**2 - beyond**2, 0)), -_NOTHING)


def _highest_from(values: Array) -> Array:
    """The greatest at each height or above."""
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


@kernel
def _close_fingers(
    triangles: Array, angles: Array, rows: int, pad_sag_across: Array, pad_sag_up: Array, shank_sag: Array
) -> tuple[Array, Array, Array, Array]:
    """How far out a pad's face stops, where across and how far above its middle it touches; and where a shank stops.

    A pad's sag is the sum of one across and one upwards, so it is closed on each level strip and then on those.
    """
    half_pad = len(pad_sag_across) - 1
    reach = _OFFSETS[-1] + half_pad
    pad_stop = np.full((2, len(angles), len(_OFFSETS), rows), _NOTHING, np.float32)
    shank_stop = pad_stop.copy()
    contact_across, contact_up = np.zeros_like(pad_stop), np.zeros_like(pad_stop)
    for direction in range(len(angles)):
        depths = _depth_maps(triangles, angles[direction], reach, rows)
        for finger, column in np.ndindex(2, len(_OFFSETS)):
            at, offset = (finger, direction, column), _OFFSETS[column]
            pad, shank, across, up = pad_stop[at], shank_stop[at], contact_across[at], contact_up[at]
            across[:] = offset
            strip_stop, strip_contact = np.full(rows, _NOTHING), np.full(rows, offset)
            for step in range(-half_pad, half_pad + 1):
                for row in range(rows):
                    depth = depths[finger, reach + offset + step, row]
                    shank[row] = max(shank[row], depth - shank_sag[abs(step)])
                    if depth - pad_sag_across[abs(step)] > strip_stop[row]:
                        strip_stop[row] = depth - pad_sag_across[abs(step)]
                        strip_contact[row] = offset + step
            for step in range(-_PAD_PIXELS, _PAD_PIXELS + 1):
                for row in range(max(-step, 0), min(rows - step, rows)):
                    if strip_stop[row + step] - pad_sag_up[abs(step)] > pad[row]:
                        pad[row] = strip_stop[row + step] - pad_sag_up[abs(step)]
                        across[row], up[row] = strip_contact[row + step], step
    return pad_stop, contact_across, contact_up, shank_stop


@kernel
def _depth_maps(triangles: Array, angle: float, reach: int, rows: int) -> Array:
    """How far the surface stands out towards each finger (x), by column across (y) and by row (z)."""
    depth = np.full((2, 2 * reach + 1, rows), _NOTHING)
    cos, sin = np.cos(angle), np.sin(angle)
    for a, b, c in triangles:
        x0, y0, z0 = cos * a[0] + sin * a[1], cos * a[1] - sin * a[0], a[2]
        x1, y1, z1 = cos * b[0] + sin * b[1], cos * b[1] - sin * b[0], b[2]
        x2, y2, z2 = cos * c[0] + sin * c[1], cos * c[1] - sin * c[0], c[2]
        area = (y1 - y0) * (z2 - z0) - (y2 - y0) * (z1 - z0)
        if abs(area) < 1e-9:
            continue
        for y in range(max(ceil(min(y0, y1, y2)), -reach), min(floor(max(y0, y1, y2)), reach) + 1):
            for z in range(max(ceil(min(z0, z1, z2)), 0), min(floor(max(z0, z1, z2)), rows - 1) + 1):
                u = ((y - y0) * (z2 - z0) - (y2 - y0) * (z - z0)) / area  # Barycentric coordinates.
                v = ((y1 - y0) * (z - z0) - (y - y0) * (z1 - z0)) / area
                if min(u, v, 1 - u - v) > -1e-9:
                    x = x0 + u * (x1 - x0) + v * (x2 - x0)
                    depth[0, reach + y, z] = max(depth[0, reach + y, z], x)
                    depth[1, reach + y, z] = max(depth[1, reach + y, z], -x)
    return depth
