"""All that a URDF says of an arm, as one chain: fixed joints merged, and side branches carried as mass."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from chessarm_sim.arms.description import DriveTable, JointTable, Point, UrdfSource
from chessarm_sim.arms.importing import topology
from chessarm_sim.arms.importing.capsules import capsules_around, palm_capsules
from chessarm_sim.arms.importing.flange import find_flange
from chessarm_sim.arms.importing.joints import cannot_bear, joint_friction, joint_range, speed_and_torque
from chessarm_sim.arms.importing.link_shapes import LinkShape, LinkShapeReader
from chessarm_sim.arms.importing.own_gripper import OwnGripper, UnusableGripperError, measure_gripper
from chessarm_sim.arms.importing.tree import Node, read_tree
from chessarm_sim.arms.importing.unread import unread_notes
from chessarm_sim.arms.meshes import Mesh
from chessarm_sim.arms.shapes import Capsule
from chessarm_sim.arms.transforms import frame_along, rotation_about
from chessarm_sim.dynamics.chain import GRAVITY, SERIAL, Chain, Link, as_frame
from chessarm_sim.dynamics.inertia import pseudo_inertia
from chessarm_sim.errors import BadInput
from chessarm_sim.files.packages import Packages
from chessarm_sim.files.robot_xml import parse, robot_text
from chessarm_sim.numeric import Array

_LIGHTEST = 0.05
"""kg, for a moving link with neither mass nor shape."""
_OFF_CENTRE = 0.1
"""m. A first joint that is further from the root's z axis has been put in a world, and is not part of a base."""
_TOOL_LENGTH, _TOOL_MASS = 0.15, 0.4
"""m and kg: about our gripper's, with a heavy piece in it."""


@dataclass(frozen=True, eq=False)
class ImportedArm:
    """What a URDF says of an arm. The last frame has z along the tool: between its own pads, or else on the flange."""

    name: str
    digest: str
    chain: Chain
    """Without fingers."""
    joints: tuple[JointTable, ...]
    joint_names: tuple[str, ...]
    tool: str
    shapes: tuple[LinkShape, ...]
    """The base's and each link's, in their frames."""
    capsules: tuple[Capsule, ...]
    gripper: OwnGripper | None
    notes: tuple[str, ...]
    range_notes: tuple[str, ...]
    """Those of them that are about the joints' ranges, and so may explain a refusal."""
    underside: float
    """The base's lowest z, m."""
    base_radius: float
    """The base's reach from the z axis, m."""
    drives: DriveTable | None
    """The joints' friction and damping."""
    lying_along: Point | None
    """If it seems to lie on its side, the `up` that would stand it up."""
    in_a_world: bool
    """Its root is named so, which shows that its pose was chosen."""
    solid_flange: float | None
    """If our gripper would hang in the air, as at a tool's centre point: the `flange` that puts it on the arm."""


def import_arm(source: UrdfSource, own_gripper: bool | None) -> ImportedArm:
    """With the file's own gripper, or with room for ours. None takes its own if that can be used."""
    path = Path(source.file)
    text = robot_text(path, source.package_paths, source.xacro_args)
    robot = parse(text)
    root = read_tree(robot)
    way = topology.arm_joints(root, source.tool)
    last = way[-1]
    tool = next((node for node in root.subtree() if node.name == source.tool), None)
    notes = _stood_up(root, source.up) + _centred(root, way[0])
    # Each of the file's links is part of the chain's link that it moves with, or of the base, which is 0.
    link_numbers = {node: sum(each in way for each in node.lineage()) for node in root.subtree()}
    reader = LinkShapeReader(robot, Packages(path, source.package_paths))
    shapes = {node: reader.read(node, weighed=number > 0) for node, number in link_numbers.items()}
    for node in shapes:
        if not link_numbers[node] and (bare := _without_table(shapes[node], way)):
            notes.append(f"the link {node.name!r} has a table or a floor, and ours takes its place")
            shapes[node] = bare

    def merged(number: int, without: set[Node]) -> LinkShape:
        return LinkShape.of(shapes[node] for node in shapes if link_numbers[node] == number and node not in without)

    apart = {each for finger in topology.jaws_on(last) for each in finger.subtree()}
    gripper, fault, solid_flange = None, None, None
    try:
        gripper = None if own_gripper is False else measure_gripper(last, shapes, merged(len(way), apart))
    except UnusableGripperError as error:
        if own_gripper:
            raise BadInput(f"its own gripper cannot be used: {error}") from None
        fault = str(error)
    if gripper:
        end = gripper.frame
        tool = tool or topology.jaws_on(last)[0].parent or last
        notes += [note for _, note in reader.notes]
    else:
        apart = topology.gripper_links(last) - set(tool.lineage() if tool else ())
        end, tool, beyond, solid_flange = find_flange(way, tool, shapes, apart, source.flange)
        notes += [note for node, note in reader.notes if node not in apart]
        if apart and fault:
            notes.append(f"our parallel gripper is fitted, since {fault}")
        apart |= beyond

    frames = [*(frame_along(node.axis, node.origin) for node in way), end]
    bodies = [merged(number, apart).placed(np.linalg.inv(frame)) for number, frame in enumerate(frames)]
    ties = topology.couplings(root, way)
    motors = [node for node in way if ties[node].motor is node]
    links = [
        _link(node, ties[node], motors, np.linalg.inv(before) @ after, body, notes)
        for node, before, after, body in zip(way, frames[:-1], frames[1:], bodies[1:], strict=True)
    ]
    lengths = np.linalg.norm(np.diff([frame[:3, 3] for frame in frames], axis=0), axis=1)
    groups = {motor: {node: tie for node, tie in ties.items() if tie.motor is motor} for motor in motors}
    range_notes: list[str] = []
    doubted = _doubts_efforts(motors, {node: shapes[node] for node in shapes if node not in apart}, notes)
    joints = []
    for motor, tied in groups.items():
        onwards = slice(way.index(motor), None)
        needed = _needed_torque(links[onwards], lengths[onwards])
        speed, torque = speed_and_torque(motor, tied, needed, doubted, notes)
        joints.append(JointTable(joint_range(motor, tied, range_notes), speed, torque))
    notes += range_notes
    drives = joint_friction(groups, joints, notes)
    if drives and not source.dynamics:
        drives = None
        notes.append("the friction and damping of its <dynamics> are left out")
    notes += _topology_notes(root, way, motors, apart) + unread_notes(robot, way)
    capsules = [each for number, body in enumerate(bodies[:-1]) for each in capsules_around(body.points(), number)]
    capsules += palm_capsules(gripper.palm if gripper else bodies[-1].points(), len(way))
    base = merged(0, apart).points()
    reader.digest.update(repr((text, source.tool, gripper is None, *(source.up or ()))).encode())
    if source.flange is not None:
        reader.digest.update(repr(source.flange).encode())
    return ImportedArm(
        name=robot.get("name") or path.stem,
        digest=reader.digest.hexdigest()[:24],
        chain=Chain(SERIAL, tuple(links), as_frame(frames[0])),
        joints=tuple(joints),
        joint_names=tuple(node.joint_name for node in motors),
        tool=tool.name,
        shapes=tuple(bodies),
        capsules=tuple(capsules),
        gripper=gripper,
        notes=tuple(notes),
        range_notes=tuple(range_notes),
        underside=float(base[:, 2].min()) if len(base) else 0.0,
        base_radius=float(np.hypot(*base[:, :2].T).max(initial=0.03)),
        drives=drives,
        lying_along=topology.lying_along(way),
        in_a_world=root.name.lower() == "world",
        solid_flange=solid_flange,
    )


def _stood_up(root: Node, up: Point | None) -> list[str]:
    """Turn the whole tree by the least angle that takes `up` to +z, with a note."""
    if up is None:
        return []
    if not 0 < np.linalg.norm(up) < np.inf:
        raise BadInput(f"urdf.up must be a direction, not {up}")
    x, y, z = up
    heading, tilt = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
    turn = rotation_about(2, heading) @ rotation_about(1, -tilt) @ rotation_about(2, -heading)
    for node in root.subtree():
        node.pose = turn @ node.pose
    undo = "`chessarm arms FILE --up +z --toml OUT` leaves it as it is"
    return [f"it is stood up, with the file's ({x:.3g}, {y:.3g}, {z:.3g}) as +z. {undo}"] if tilt else []


def _topology_notes(root: Node, way: list[Node], motors: list[Node], apart: set[Node]) -> list[str]:
    """On the joints that do not move as the file has them."""
    moving = {node.joint_name: node for node in root.subtree() if node.moves}
    notes = []
    for motor in motors:
        for leader in (mimic.get("joint") for mimic in motor.joint.findall("mimic")):
            fate = "it stands for that motor" if leader in moving else "no such joint moves, so it has its own motor"
            notes.append(f"the joint {motor.joint_name!r} mimics {leader!r}: {fate}")
    if held := [repr(name) for name, node in moving.items() if node not in way and node not in apart]:
        notes.append(f"joints that are not on the way to the tool are held at zero: {', '.join(held[:12])}")
    return notes


def _centred(root: Node, first: Node) -> list[str]:
    """The board is laid out around the z axis, so an arm that stands well aside is moved there, with a note."""
    x, y = first.origin[:2].tolist()
    if np.hypot(x, y) < _OFF_CENTRE:
        return []
    for node in root.subtree():
        node.pose[:2, 3] -= x, y
    return [f"x and y are measured from the joint {first.joint_name!r}, which the file has at ({x:.4g}, {y:.4g})"]


def _without_table(shape: LinkShape, way: list[Node]) -> LinkShape | None:
    """A fixed link less any mesh that is wider than the arm is long, and lies under it. None if it has no such mesh.

    If that was its only collision mesh, its other visuals stand in.
    """
    length = np.linalg.norm(np.diff([node.origin for node in way], axis=0), axis=1).sum()

    def is_table(mesh: Mesh) -> bool:
        far = mesh.vertices[np.hypot(*mesh.vertices[:, :2].T) > length / 2]
        return bool(np.ptp(mesh.vertices[:, :2], axis=0).min() > length and (far[:, 2] < way[0].origin[2] + 0.01).all())

    if not any(map(is_table, shape.collisions)):
        return None
    visuals = tuple((paint, mesh) for paint, mesh in shape.visuals if not is_table(mesh))
    collisions = tuple(mesh for mesh in shape.collisions if not is_table(mesh))
    return replace(shape, visuals=visuals, collisions=collisions or tuple(mesh for _, mesh in visuals))


def _link(
    node: Node, tie: topology.Coupling, motors: list[Node], fixed: Array, body: LinkShape, notes: list[str]
) -> Link:
    inertia = body.pseudo_inertia
    if body.mass < 1e-4:
        notes.append(f"the link {node.name!r} has neither mass nor shape: it gets {_LIGHTEST:g} kg")
        inertia = pseudo_inertia(_LIGHTEST, np.zeros(3), _LIGHTEST * 4e-4 * np.eye(3))  # It gyrates at 2 cm.
    link = Link(a=0.0, alpha=0.0, d=0.0, theta=0.0, motor=0, prismatic=node.slides, offset=as_frame(fixed))
    if tie.motor is not node:
        slide, turn = (tie.offset, 0.0) if node.slides else (0.0, tie.offset)
        link = replace(link, d=slide, theta=turn, ratio=tie.ratio, passive=True)
    return replace(link, motor=motors.index(tie.motor)).with_mass(inertia)


def _doubts_efforts(motors: list[Node], shapes: dict[Node, LinkShape], notes: list[str]) -> bool:
    """Where one effort cannot be a motor's, the file's are some other figure, such as the flange's rated load."""
    for motor in motors:
        beyond = LinkShape.of(shapes[node] for node in motor.subtree() if node in shapes)
        if cannot_bear(motor, beyond.pseudo_inertia):
            notes.append(
                f"the joint {motor.joint_name!r} has an effort of {motor.limit('effort'):g} N·m, under a twentieth of "
                "what holds up its links, so efforts that are too small are replaced. Give true ones in an arm file"
            )
            return True
    return False


def _needed_torque(beyond: list[Link], lengths: Array) -> float:
    """About what the first link's joint needs to hold all these stretched out level, with a piece in hand."""
    masses = np.append([link.mass for link in beyond], _TOOL_MASS)
    levers = np.ones(len(masses)) if beyond[0].prismatic else np.cumsum(np.append(lengths, _TOOL_LENGTH))
    return GRAVITY * float(masses @ levers)
