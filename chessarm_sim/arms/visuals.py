"""What an arm looks like: its URDF's meshes, or else some built from its dimensions, close to its collision shapes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import ArmFile, UrdfArmFile
from chessarm_sim.arms.fingers import FINGERS
from chessarm_sim.arms.importing.mounting import fitted_fingertips, tool_offset
from chessarm_sim.arms.meshes import Mesh, ball, block, capped, circle, drum, joined, lathe, rounded_rectangle, stations
from chessarm_sim.arms.transforms import translation
from chessarm_sim.dynamics.chain import Vector, as_matrix
from chessarm_sim.numeric import Array

_PAINTS = {
    "shell": (0.95, 0.95, 0.96),
    "accent": (1.0, 0.47, 0.12),
    "graphite": (0.29, 0.31, 0.35),
    "steel": (0.72, 0.75, 0.79),
}
Painted = Iterator[tuple[str, Mesh]]


@dataclass(frozen=True)
class Part:
    """A rigid piece of the arm: one mesh for each paint, in the frame of the URDF link `link`."""

    name: str
    link: str
    meshes: dict[str, Mesh]
    offset: Vector = (0.0, 0.0, 0.0)
    """A parallelogram's rod stays parallel to its link, this far from it in the first link's frame."""


def parts(arm: Arm) -> list[Part]:
    """Every visible part, from the base to the fingers."""
    makers = {"articulated": _articulated, "parallelogram": _parallelogram, "scara": _scara}
    *body, last = makers[arm.file.chain](arm, arm.file) if isinstance(arm.file, ArmFile) else _imported(arm, arm.file)
    if arm.imported and arm.imported.gripper:
        fingers = dict(arm.imported.gripper.fingers)
        for tip in fitted_fingertips(arm.file, arm.imported):
            own = fingers[tip.side].placed(tip.own_pose)
            fingers[tip.side] = replace(own, visuals=(*own.visuals, ("accent", _faceted(tip.mesh))))
        visuals = {name: fingers[side].visuals for name, side in FINGERS.items()}
        return [*body, last, *(_part(name, *painted) for name, painted in visuals.items() if painted)]
    hand = _part(last.link, *last.meshes.items(), *_in_tool_frame(arm, _palm(arm)))
    return [*body, hand, *(_part(name, *_in_tool_frame(arm, _finger(arm), side)) for name, side in FINGERS.items())]


def base_meshes(arm: Arm) -> list[Mesh]:
    """In the base's frame, without any riser."""
    if not arm.imported:
        return list(parts(arm)[0].meshes.values())
    base = arm.imported.shapes[0]
    return [mesh for _, mesh in base.visuals] or list(base.collisions)


def colour_of(paint: str) -> tuple[float, float, float]:
    """Of one of ours by its name, or of a file's in hexadecimal."""
    red, green, blue = _PAINTS.get(paint) or (part / 255 for part in bytes.fromhex(paint))
    return red, green, blue


def _imported(arm: Arm, file: UrdfArmFile) -> Iterator[Part]:
    """A link with no visuals is drawn as a steel rod from its joint, or as a ball."""
    assert arm.imported is not None
    base, *shapes, last = arm.imported.shapes
    visuals = list(base.visuals)
    if arm.base_height > arm.floor:
        stand = drum(file.base_radius, arm.floor, arm.base_height, 40)
        if file.base_outline:
            size, middle = arm.riser_box
            stand = block(size / 2, size.min() / 50, 2).moved(middle)
        visuals.append(("graphite", stand.placed(np.linalg.inv(as_matrix(arm.chain.mount)))))
    yield _part("base", *visuals)
    shapes.append(last.placed(translation(-tool_offset(arm.imported, file.gripper))))
    for number, (shape, link) in enumerate(zip(shapes, arm.chain.links, strict=True), 1):
        joint = np.linalg.inv(link.fixed)[:3, 3]
        length = float(np.linalg.norm(joint))
        if number == len(shapes):
            plain = ball(0.005).moved(joint)
        else:
            plain = drum(0.015, 0, length).along(joint) if length > 0.02 else ball(0.015)
        yield _part(f"link{number}", *(shape.visuals or [("steel", plain)]))


def _faceted(mesh: Mesh) -> Mesh:
    """With no vertex shared, so that flat faces are shaded flat."""
    return Mesh(mesh.vertices[mesh.faces].reshape(-1, 3), np.arange(mesh.faces.size).reshape(-1, 3))


def _part(link: str, *painted: tuple[str, Mesh]) -> Part:
    by_paint = defaultdict(list)
    for paint, mesh in painted:
        by_paint[paint].append(mesh)
    return Part(link, link, {paint: joined(meshes) for paint, meshes in by_paint.items()})


def _articulated(arm: Arm, file: ArmFile) -> Iterator[Part]:
    turret, upper, fore, wrist = (link.radius for link in file.links)
    lengths = file.lengths
    yield from _pedestal_and_turret(arm, up=(0, 1, 0), radius=1.05 * turret)
    yield _part("link2", *_limb(lengths["upper_arm"], 1.1 * upper, 0.9 * upper), *_hub(1.25 * upper, 1.25 * upper))
    yield _part("link3", *_limb(lengths["forearm"], fore, 0.8 * fore), *_hub(1.08 * fore, 1.15 * fore))
    stem = drum(0.8 * wrist, -lengths["tool"], -_palm_height(arm)).along((1, 0, 0))
    yield _part("link4", ("steel", stem))


def _parallelogram(arm: Arm, file: ArmFile) -> Iterator[Part]:
    turret, upper, elbow, fore, wrist = (link.radius for link in file.links)
    lengths = file.lengths
    # In the level frames x points outward and y down. Neither rod comes in line with its link within the ranges.
    back, front = (-1.25 * turret, -0.8 * turret, 0.0), (1.5 * elbow, -1.6 * elbow, 0.0)
    pedestal, shoulder = _pedestal_and_turret(arm, up=(0, -1, 0), radius=0.85 * turret)
    yield pedestal
    yield _part("link1", *shoulder.meshes.items(), *_lug(back, 0.42 * elbow))
    yield _part("link2", *_limb(lengths["upper_arm"], upper, 0.85 * upper))
    yield _part("link3", *_hub(1.1 * elbow, 1.15 * elbow), *_lug(back, 0.42 * elbow), *_lug(front, 0.42 * elbow))
    yield _part("link4", *_limb(lengths["forearm"], fore, 0.8 * fore))
    for link, length, offset in (("link2", lengths["upper_arm"], back), ("link4", lengths["forearm"], front)):
        rod = drum(0.2 * elbow, -length, 0, 10).along((1, 0, 0))
        rods = joined(rod.moved((0, 0, side * 0.55 * elbow)) for side in (-1, 1))
        yield Part(f"{link}_rods", link, {"steel": rods}, offset)
    joint = (-lengths["tool"], 0, 0)
    knuckle = [(paint, mesh.moved(joint)) for paint, mesh in (*_hub(fore, 1.1 * fore), *_lug(front, 0.42 * elbow))]
    holder = drum(0.95 * wrist, -0.9 * wrist, max(-_palm_height(arm), 0.5 * wrist)).along((0, 1, 0))
    yield _part("link5", *knuckle, ("shell", _beam(lengths["tool"], 0.7 * wrist, 0.7 * wrist)), ("graphite", holder))


def _scara(arm: Arm, file: ArmFile) -> Iterator[Part]:
    upper, fore, quill, wrist = (link.radius for link in file.links)
    lengths, column = file.lengths, 0.8 * arm.file.base_radius
    yield _part("base", *_pedestal(arm, lengths["base"] - upper))
    yield _part(
        "link1",
        ("shell", _paddle(lengths["upper_arm"], column, upper, -0.95 * upper, 0.0)),
        ("accent", drum(0.62 * column, 0, 0.12 * upper).moved((-lengths["upper_arm"], 0, 0))),
        ("graphite", drum(0.88 * upper, -1.1 * upper, 0.12 * upper)),
    )
    low, high = 0.1 * upper, 0.1 * upper + 0.8 * fore
    cover = _paddle(0.6 * lengths["forearm"], 0.85 * upper, 0.8 * fore, high - 0.3 * fore, high + 0.7 * fore)
    forearm = [
        ("shell", _paddle(lengths["forearm"], upper, 0.85 * fore, low, high)),
        ("accent", cover.moved((-0.4 * lengths["forearm"], 0, 0))),
        ("graphite", drum(1.9 * quill, -0.6 * fore, high + 0.3 * fore)),
    ]
    yield _part("link2", *((paint, mesh.scaled((1, -1, -1))) for paint, mesh in forearm))
    top, palm = -arm.upper[2] - high - 0.3 * fore, -_palm_height(arm)
    yield _part("link3", ("steel", drum(quill, top, palm, 16)), ("graphite", drum(1.5 * quill, top - quill, top, 16)))
    housing = drum(0.9 * wrist, palm - 1.9 * wrist, palm - 0.3 * wrist)
    yield _part("link4", ("shell", housing), ("accent", drum(0.8 * wrist, palm - 0.4 * wrist, palm)))


def _pedestal(arm: Arm, top: float) -> Painted:
    """A bolted flange on the table, and a column up to `top` that ends in a coloured ring."""
    radius, bottom = arm.file.base_radius, arm.floor
    step = min(0.14 * radius, (top - bottom) / 4)
    yield "graphite", drum(radius, bottom, bottom + step, 40)
    for centre in circle(0.9 * radius, bottom, 8):
        yield "steel", drum(0.055 * radius, 0, 1.4 * step, 6).moved(centre)
    yield "shell", drum(0.8 * radius, bottom, top - 0.6 * step, 40)
    yield "accent", drum(0.74 * radius, top - 2 * step, top, 40)


def _pedestal_and_turret(arm: Arm, up: Vector, radius: float) -> tuple[Part, Part]:
    """The base, and on it the first link with the shoulder's housing of this radius."""
    shoulder, wide = arm.chain.links[0].d, 0.76 * arm.file.base_radius
    rise = 0.55 * (shoulder - arm.floor)
    taper = [(0.8 * radius + (wide - 0.8 * radius) * t**2.5, -0.85 * rise * t) for t in np.linspace(1, 0, 7)]
    neck = lathe([(0, -rise), (wide, -rise), (wide, -rise), *taper, (0, 0)], 40).along(up)
    turret = _part("link1", ("shell", neck), *_hub(radius, 1.15 * radius))
    return _part("base", *_pedestal(arm, shoulder - rise)), turret


def _hub(radius: float, half_length: float) -> Painted:
    """A joint's housing about z, with a cap on each end."""
    yield "graphite", drum(radius, -half_length, half_length, 32)
    for side in (-1, 1):
        yield "accent", drum(0.74 * radius, 0.9 * half_length, 1.1 * half_length, 24).scaled((1, 1, side))
        yield "steel", drum(0.3 * radius, half_length, 1.15 * half_length, 12).scaled((1, 1, side))


def _beam(length: float, first: float, last: float) -> Mesh:
    """A tapering square tube from x = −length to 0, by its half widths."""
    halves = {z: last + (last - first) * z / length for z in stations(-length, 0.0, first)}
    rings = [rounded_rectangle(half, half, 0.55 * half, z) for z, half in halves.items()]
    return capped(rings).along((1, 0, 0))


def _limb(length: float, first: float, last: float) -> Painted:
    """A beam with a dark band near each end."""
    yield "shell", _beam(length, first, last)
    for share in (0.22, 0.84):
        half = 1.04 * (first + share * (last - first))
        yield "graphite", _beam(0.015 * length, half, half).moved(((share - 1) * length, 0, 0))


def _paddle(length: float, first: float, last: float, bottom: float, top: float) -> Mesh:
    """A flat link from x = −length to 0, with round ends of radii `first` and `last`."""
    turn = np.linspace(-np.pi / 2, np.pi / 2, 13)
    arc = np.column_stack([np.cos(turn), np.sin(turn), np.zeros_like(turn)])
    bevel = 0.2 * min(top - bottom, last)
    levels = [(bevel, bottom), (0.0, bottom + bevel), (0.0, top - bevel), (bevel, top)]

    def ring(inset: float, z: float) -> Array:
        return np.vstack([(last - inset) * arc, (inset - first) * arc - (length, 0, 0)]) + np.array([0, 0, z])

    return capped([ring(inset, z) for inset, z in levels])


def _lug(pin: ArrayLike, radius: float) -> Painted:
    """A bracket from the origin to a pin along z, on which a pair of rods turns."""
    x, y, _ = np.asarray(pin)
    length = np.hypot(x, y)
    heading = np.array([[x, -y, 0], [y, x, 0], [0, 0, length]]) / length
    yield "graphite", _paddle(length, 1.8 * radius, radius, -0.8 * radius, 0.8 * radius).mapped(heading).moved(pin)
    yield "accent", drum(0.7 * radius, -1.9 * radius, 1.9 * radius, 12).moved(pin)


def _palm_height(arm: Arm) -> float:
    """From the tool point up to the middle of the palm."""
    return arm.gripper.finger_length + arm.jaws.palm_radius - arm.gripper.drop


def _in_tool_frame(arm: Arm, painted: Painted, side: int = 1) -> Painted:
    """From the gripper's own frame: origin between the pads, x along the jaws' opening, z up."""
    for paint, mesh in painted:
        yield paint, mesh.mapped(arm.tool_axes.matrix(side)).moved(arm.gripper.drop * np.array(arm.tool_axes.approach))


def _palm(arm: Arm) -> Painted:
    half, reach, underside = arm.jaws.palm_radius, arm.jaws.outer_radius, arm.gripper.finger_length
    yield "graphite", block((reach, 1.4 * half, 0.85 * half), 0.6 * half).moved((0, 0, underside + 1.15 * half))
    yield "steel", block((0.96 * reach, 0.6 * half, 0.3 * half), 0.2 * half).moved((0, 0, underside + 0.3 * half))


def _finger(arm: Arm) -> Painted:
    """A carriage under the palm; and the shank and the pad as they collide, with the pad's face at x = 0."""
    jaws, length = arm.jaws, arm.gripper.finger_length
    half, behind = jaws.shank_radius, jaws.pad_depth + jaws.shank_radius
    tip = [(half * np.sin(angle), half - jaws.tip - half * np.cos(angle)) for angle in np.linspace(0, np.pi / 2, 4)]
    yield "steel", lathe([*tip, (half, length / 2), (half, length)], 12).moved((behind, 0, 0))
    carriage = block((1.2 * half, 0.6 * jaws.pad_width, 1.5 * half), 0.4 * half, 2)
    yield "graphite", carriage.moved((behind, 0, length - half))
    yield "accent", block(np.array(jaws.pad_size) / 2, 0.4 * jaws.pad_depth, 2).moved((jaws.pad_size[0] / 2, 0, 0))
