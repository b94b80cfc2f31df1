"""A file's own gripper: where its pads meet, and the sizes that the planner and the plant need."""

from dataclasses import dataclass

import numpy as np

from chessarm_sim.arms.description import UrdfGripper
from chessarm_sim.arms.fingers import PARALLEL_AT, WIDEST_SWING
from chessarm_sim.arms.importing.link_shapes import LinkShape
from chessarm_sim.arms.importing.topology import fingers_on, jaws_on, nearest_axis
from chessarm_sim.arms.importing.tree import Node
from chessarm_sim.arms.transforms import frame_along, rotation_about, transform_points, translation
from chessarm_sim.dynamics.chain import Vector
from chessarm_sim.dynamics.kinematics import X, Y, Z
from chessarm_sim.numeric import Array

# These, and the shares of a finger's length below, are rules of thumb that suit the named arms. Lengths are in m.
_MOST_FORCE, _MOST_SPEED = 20.0, 0.15
"""N and m/s. A file gives what its gripper can do, and a chess piece needs far less."""
_THINNEST_PAD = 0.0012
"""Just over PyBullet's rounding of a box's edges."""
_SHUT = 0.004
"""Jaws that cannot close to this gap would not hold a small piece."""
_SLIM = 0.29
"""The share of a hinged jaw that comes down among the pieces."""
_JAW_POINTS = 12_000
"""A hinged jaw's pad is a small part of its mesh, so it takes this many points to find."""


class UnusableGripperError(Exception):
    """Says why a file's own gripper cannot be used."""


@dataclass(frozen=True)
class OwnGripper:
    """The gripper that a URDF has, measured from its meshes."""

    frame: Array
    """The tool's, in the root's: between the pads, with z along the fingers and y the way that the first opens."""
    fingers: dict[int, LinkShape]
    """By side, in the tool's frame, with the pads touching."""
    table: UrdfGripper
    palm: Array
    """Points of the rest of the last link, in the tool's frame."""
    gap_at_stop: float
    """Between the pads, m. For a hinged jaw it is the arc, which may be far more than is of use."""
    hinge: Array | None = None
    """As `FingerModel` has it."""


def measure_gripper(last: Node, shapes: dict[Node, LinkShape], palm: LinkShape) -> OwnGripper:
    """The one on the arm's `last` link. The shapes are in the root's frame."""
    fingers = jaws_on(last)
    if not fingers:
        raise UnusableGripperError("the file has no gripper")
    if [each.slides for each in fingers] not in ([True, True], [False]) or any(map(fingers_on, fingers)):
        raise UnusableGripperError("the file's gripper is neither two sliding fingers nor one hinged jaw")
    bodies = [LinkShape.of(shapes[each] for each in finger.subtree()) for finger in fingers]
    if not all(each.collisions for each in (*bodies, palm)):
        raise UnusableGripperError("the file's gripper has no shapes")
    return _sliding(fingers, bodies, palm) if len(fingers) == 2 else _hinged(last, fingers[0], bodies[0], palm)


def _sliding(fingers: list[Node], bodies: list[LinkShape], palm: LinkShape) -> OwnGripper:
    first = fingers[0]
    if abs(first.axis @ fingers[1].axis) < 0.999:
        raise UnusableGripperError("the file's fingers do not slide in one line")
    clouds = [body.points() for body in bodies]
    stops = [np.outer([each.limit("lower"), each.limit("upper")], each.axis) for each in fingers]
    middles = [cloud.mean(axis=0) + stop.mean(axis=0) for cloud, stop in zip(clouds, stops, strict=True)]
    opening = first.axis * np.sign((middles[0] - middles[1]) @ first.axis)
    # A finger points away from the palm, along the longer of its two axes that are square to its slide.
    axes = [axis for axis in first.pose[:3, :3].T if abs(axis @ opening) < 0.5]
    along = max(axes, key=lambda axis: np.ptp(clouds[0] @ axis))
    from_palm = (middles[0] + middles[1]) / 2 - palm.points().mean(axis=0)
    approach = nearest_axis(first.pose, along * (from_palm @ along))
    frame = frame_along(approach, np.zeros(3), opening)

    # From here on, z is along a finger and y is the way that it opens.
    clouds = [cloud @ frame[:3, :3] * (1, side, 1) for cloud, side in zip(clouds, (1, -1), strict=True)]
    travels = [np.sort(side * stop @ opening) for stop, side in zip(stops, (1, -1), strict=True)]
    x, y, z = clouds[0].T
    tip, underside = z.max(), (palm.points() @ approach).max()
    if tip - underside < 0.015:
        raise UnusableGripperError("the file's fingers are too short")
    across = x[z > tip - (tip - underside) / 4]
    width = float(np.ptp(across))
    height = min(width, 0.4 * (tip - underside))
    faces = [cloud[cloud[:, Z] > tip - height, Y].min() for cloud in clouds]
    least_gap, most_gap = np.sum(faces) + np.sum(travels, axis=0)
    if not (least_gap < _SHUT and 0.012 < most_gap < 1):
        raise UnusableGripperError("the file's fingers do not close, or hardly open")
    shank = y[(z > underside) & (z < tip - 1.3 * height)] - faces[0]
    pad = max(shank.min(initial=0.1 * width), _THINNEST_PAD), width, height
    middle = (faces[0] + travels[0].max() - faces[1] - travels[1].max()) / 2
    centre = np.array([(across.min() + across.max()) / 2, middle, tip - height / 2])
    frame[:3, 3] = transform_points(frame, centre)
    to_tool = np.linalg.inv(frame)
    closed = {
        side: body.placed(translation((0, -side * face + middle, 0)) @ to_tool)
        for body, face, side in zip(bodies, faces, (1, -1), strict=True)
    }
    table = _table(first, 1.0, bodies[0], most_gap, centre[Z] - underside, pad, shank.max(initial=0.0))
    return OwnGripper(frame, closed, table, transform_points(to_tool, palm.points()), float(most_gap))


def _hinged(last: Node, jaw: Node, body: LinkShape, palm: LinkShape) -> OwnGripper:
    """The other finger is part of the last link. Both taper, and their slim ends count as the fingers."""
    points = palm.points(_JAW_POINTS)
    approach = last.axis * np.sign((body.points().mean(axis=0) - jaw.origin) @ last.axis)
    if abs(approach @ jaw.axis) > 0.01:
        raise UnusableGripperError("the file's jaw does not swing square to the wrist's axis")
    opening = np.cross(approach, jaw.axis) / np.linalg.norm(np.cross(approach, jaw.axis))
    approach = np.cross(jaw.axis, opening)
    fixed_tip = points[(points @ approach).argmax()]
    frame = frame_along(approach, jaw.origin, opening * np.sign((jaw.origin - fixed_tip) @ opening))

    # From here on, the origin is on the hinge, z is along the fixed finger and y is the way that the jaw opens.
    fixed, moving = (transform_points(np.linalg.inv(frame), each) for each in (points, body.points(_JAW_POINTS)))
    x, y, z = fixed.T
    tip = z.max()
    if not 0.8 * tip < moving[:, Z].max() < 1.2 * tip:
        raise UnusableGripperError("the file's jaw has no finger to close on")
    at_tip = z > 0.9 * tip
    width = float(np.ptp(x[at_tip]))
    height = min(width, 0.12 * tip)
    face, lever = y[at_tip].max(), float(tip - height / 2)
    centre = np.array([(x[at_tip].min() + x[at_tip].max()) / 2, face, lever])

    sense = -np.sign(frame[:3, X] @ jaw.axis)
    shut, wide = sorted(sense * jaw.limit(end) for end in ("lower", "upper"))
    angles = np.linspace(shut, wide, 200)
    swung = [transform_points(rotation_about(X, -angle), moving) for angle in angles]
    gaps = np.array([each[each[:, Z] > tip - height, Y].min(initial=np.inf) - face for each in swung])
    reached = np.isfinite(gaps) & (gaps >= PARALLEL_AT * lever)
    if gaps[0] > _SHUT or not reached.any():
        raise UnusableGripperError("the file's jaw does not close, or hardly opens")
    at = int(reached.argmax())
    parallel = angles[at] + PARALLEL_AT - gaps[at] / lever
    frame[:3, 3] = transform_points(frame, centre)
    about_hinge = translation(-centre) @ rotation_about(X, -parallel) @ translation(centre)
    closed = body.placed(translation((0, -PARALLEL_AT * lever, 0)) @ about_hinge @ np.linalg.inv(frame))

    underside = (1 - _SLIM) * tip
    thickness = max(face - y[z > underside].min(), swung[at][swung[at][:, Z] > underside, Y].max() - face - gaps[at])
    gap_at_stop = float((wide - angles[at] + PARALLEL_AT) * lever)
    most_gap = min(gap_at_stop, WIDEST_SWING * lever)
    table = _table(jaw, lever, body, most_gap, lever - underside, (_THINNEST_PAD, width, height), thickness)
    both = np.vstack([fixed[::8], swung[at][::8]])
    hinge = -centre * (0, 1, 1)
    rest = both[both[:, Z] < underside] - centre
    return OwnGripper(frame, {1: closed, -1: LinkShape.of([])}, table, rest, gap_at_stop, hinge)


def _table(
    finger: Node, lever: float, body: LinkShape, opening: float, length: float, pad: Vector, thickness: float
) -> UrdfGripper:
    """With sizes rounded as an arm's file shows them. `lever` is the gap for a unit of the finger's joint."""
    depth, width, height = pad
    force = finger.limit("effort") / lever
    speed = finger.limit("velocity") * lever / (1 if finger.slides else 2)
    return UrdfGripper(
        opening=_rounded(opening),
        finger_length=_rounded(length),
        finger_mass=_rounded(max(body.mass, 0.005)),
        force=force if 0 < force < _MOST_FORCE else _MOST_FORCE,
        speed=speed if 0 < speed < _MOST_SPEED else _MOST_SPEED,
        own=True,
        pad=(_rounded(depth), _rounded(width), _rounded(height)),
        shank_radius=_rounded(max(thickness - depth, width / 3) / 2),
    )


def _rounded(size: float) -> float:
    return round(float(size), 4)
