"""An arm's URDF, written from its description."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import atan2, hypot
from xml.etree import ElementTree as Xml

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.fingers import FINGERS
from chessarm_sim.arms.importing.mounting import fitted_fingertips
from chessarm_sim.arms.shapes import Capsule
from chessarm_sim.arms.transforms import rotation_about, translation
from chessarm_sim.dynamics.chain import as_matrix
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.dynamics.inertia import mass_properties, pseudo_inertia
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array


@dataclass(frozen=True)
class Visual:
    """A mesh file in its link's frame. A finger's is in the last link's frame, with the pads touching."""

    mesh: str
    rgba: tuple[float, float, float, float]


Visuals = Mapping[str, Sequence[Visual]] | None


def urdf_text(arm: Arm, visuals: Visuals = None, drives: DriveParameters | None = None) -> str:
    """The links `base`, `link1`… and the two fingers, whose joints follow the chain's.

    Without `visuals` it is for the plant, and has PyBullet's own <capsule>. `drives` gives the joints' friction.
    """
    robot = Xml.Element("robot", name=arm.name)
    parent, parent_frame = "base", as_matrix(arm.chain.mount)
    base = _add_link(robot, parent, parent_frame, visuals, [shape for shape in arm.capsules if not shape.link])
    _add_inertial(base, np.eye(4), 0.0, np.zeros(3), np.zeros((3, 3)))
    _add_column(base, arm)

    links = arm.chain.links
    for number, link in enumerate(links, start=1):
        name, frame = f"link{number}", link.fixed  # A URDF link's frame sits on the joint before it.
        shapes = [shape for shape in arm.capsules if shape.link == number and not shape.finger]
        body = _without_fingers(arm) if number == len(links) else (link.mass, np.array(link.centre), link.tensor)
        _add_inertial(_add_link(robot, name, frame, visuals, shapes), frame, *body)
        origin = parent_frame @ rotation_about(2, link.theta)
        joint = _add_joint(robot, f"joint{number}", link.prismatic, parent, name, origin)
        motor = arm.file.joints[link.motor]
        ends = sorted(link.ratio * end for end in motor.range)
        _add_axis(joint, (0, 0, 1), ends, motor.torque_limit, motor.speed_limit)
        if link.passive:
            leader = next(n for n, other in enumerate(links, 1) if other.motor == link.motor and not other.passive)
            Xml.SubElement(joint, "mimic", joint=f"joint{leader}", multiplier=_numbers(link.ratio))
        elif drives:
            damping, friction = (_numbers(each[link.motor]) for each in (drives.viscous_friction, drives.dry_friction))
            Xml.SubElement(joint, "dynamics", damping=damping, friction=friction)
        parent, parent_frame = name, frame

    for name, side in FINGERS.items():
        _add_finger(robot, arm, visuals, name, side, parent, parent_frame)
    Xml.indent(robot)
    return Xml.tostring(robot, encoding="unicode", xml_declaration=True) + "\n"


def _without_fingers(arm: Arm) -> tuple[float, Array, Array]:
    """What is left of the last link once the open fingers are carved out."""
    last = arm.chain.links[-1]
    left = pseudo_inertia(last.mass, last.centre, last.tensor) - arm.fingers.inertia_at(arm.gripper.opening)
    if left[3, 3] > 0 and np.linalg.eigvalsh((body := mass_properties(left))[2]).min() > 0:
        return body
    raise BadInput(f"gripper.finger_mass is too large for links[{len(arm.chain.links)}], which includes both fingers")


def _numbers(values: ArrayLike) -> str:
    return " ".join(f"{round(float(value), 15) + 0.0:.15g}" for value in np.atleast_1d(values))


def _add_origin(parent: Xml.Element, frame: Array) -> None:
    rotation = frame[:3, :3].round(15) + 0.0
    yaw = atan2(rotation[1, 0], rotation[0, 0]) if hypot(rotation[0, 0], rotation[1, 0]) > 1e-13 else 0.0
    left = rotation_about(2, -yaw)[:3, :3] @ rotation  # From what the yaw leaves, the angles hold at a right angle too.
    roll, pitch = atan2(-left[1, 2], left[1, 1]), atan2(-left[2, 0], left[0, 0])
    Xml.SubElement(parent, "origin", xyz=_numbers(frame[:3, 3]), rpy=_numbers((roll, pitch, yaw)))


def _add_shape(link: Xml.Element, role: str, frame: Array, shape: str, sizes: dict[str, str]) -> Xml.Element:
    element = Xml.SubElement(link, role)
    _add_origin(element, frame)
    Xml.SubElement(Xml.SubElement(element, "geometry"), shape, sizes)
    return element


def _add_link(robot: Xml.Element, name: str, frame: Array, visuals: Visuals, shapes: Sequence[Capsule]) -> Xml.Element:
    link = Xml.SubElement(robot, "link", name=name)
    for number, visual in enumerate((visuals or {}).get(name, ())):
        element = _add_shape(link, "visual", frame, "mesh", {"filename": visual.mesh})
        material = Xml.SubElement(element, "material", name=f"{name}_{number}")
        Xml.SubElement(material, "color", rgba=_numbers(visual.rgba))
    for shape in shapes:
        x, y, z = shape.end - shape.start
        middle = translation((shape.start + shape.end) / 2)
        along = middle @ rotation_about(2, atan2(y, x)) @ rotation_about(1, atan2(hypot(x, y), z))
        sizes = {"radius": _numbers(shape.radius), "length": _numbers(hypot(x, y, z))}
        if visuals is None:
            _add_shape(link, "collision", frame @ along, "capsule", sizes)
            continue
        if hypot(x, y, z) > 1e-6:
            _add_shape(link, "collision", frame @ along, "cylinder", sizes)
        for end in (shape.start, shape.end):
            _add_shape(link, "collision", frame @ translation(end), "sphere", {"radius": sizes["radius"]})
    return link


def _add_finger(robot: Xml.Element, arm: Arm, visuals: Visuals, name: str, side: int, hand: str, frame: Array) -> None:
    gripper, fingers = arm.gripper, arm.fingers
    pivot = np.zeros(3) if fingers.hinge is None else fingers.hinge
    own = translation(-pivot) @ fingers.pose(side, 0.0)
    travel = fingers.joint_per_gap[side < 0]
    link = _add_link(robot, name, own, visuals, [each for each in arm.capsules if each.finger == side and each.solid])
    _add_pad(link, own, arm, side)
    for middle, size in (tip.plate for tip in fitted_fingertips(arm.file, arm.imported) if tip.side == side):
        _add_shape(link, "collision", own @ translation(middle), "box", {"size": _numbers(size)})
    _add_inertial(link, own, *mass_properties(fingers.pseudo_inertias[side]))
    joint = _add_joint(robot, f"{name}_joint", fingers.hinge is None, hand, name, frame @ translation(pivot))
    if travel:
        axis = side * fingers.opening_axis if fingers.hinge is None else (-1, 0, 0)
        effort = gripper.force * fingers.gap_per_joint[0]
        _add_axis(joint, axis, (0, gripper.opening * travel), effort, 2 * gripper.speed * travel)
    else:
        joint.set("type", "fixed")


def _add_pad(finger: Xml.Element, own: Array, arm: Arm, side: int) -> None:
    axes, size = arm.tool_axes.matrix(side), arm.jaws.pad_size
    frame = translation(axes @ (size[0] / 2, 0, -arm.gripper.drop))
    frame[:3, :3] = axes
    _add_shape(finger, "collision", own @ frame, "box", {"size": _numbers(size)})


def _add_column(base: Xml.Element, arm: Arm) -> None:
    if arm.riser and arm.file.base_outline:
        size, middle = arm.riser_box
        _add_shape(base, "collision", translation(middle), "box", {"size": _numbers(size)})
    elif (top := arm.base_height) > arm.floor:
        sizes = {"radius": _numbers(arm.file.base_radius), "length": _numbers(top - arm.floor)}
        _add_shape(base, "collision", translation((0, 0, (top + arm.floor) / 2)), "cylinder", sizes)


def _add_inertial(link: Xml.Element, frame: Array, mass: float, centre: Array, tensor: Array) -> None:
    """Along its principal axes, which PyBullet would find only to six digits."""
    principal, moments = translation(centre), tensor.diagonal()
    if np.abs(np.triu(tensor, 1)).max() > 1e-14 * tensor.trace():
        moments, axes = np.linalg.eigh(tensor)
        principal[:3, :3] = axes * np.linalg.det(axes)
    inertial = Xml.SubElement(link, "inertial")
    _add_origin(inertial, frame @ principal)
    Xml.SubElement(inertial, "mass", value=_numbers(mass))
    entries = {f"i{'xyz'[i]}{'xyz'[j]}": _numbers(moments[i] * (i == j)) for i in range(3) for j in range(i, 3)}
    Xml.SubElement(inertial, "inertia", entries)


def _add_joint(robot: Xml.Element, name: str, slides: bool, parent: str, child: str, frame: Array) -> Xml.Element:
    joint = Xml.SubElement(robot, "joint", name=name, type="prismatic" if slides else "revolute")
    Xml.SubElement(joint, "parent", link=parent)
    Xml.SubElement(joint, "child", link=child)
    _add_origin(joint, frame)
    return joint


def _add_axis(joint: Xml.Element, axis: ArrayLike, ends: Sequence[float], effort: float, speed: float) -> None:
    Xml.SubElement(joint, "axis", xyz=_numbers(axis))
    limits = {"lower": ends[0], "upper": ends[1], "effort": effort, "velocity": speed}
    Xml.SubElement(joint, "limit", {key: _numbers(value) for key, value in limits.items()})
