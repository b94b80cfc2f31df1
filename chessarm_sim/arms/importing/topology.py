"""Which of a tree's joints are the arm's, which are its gripper's, and which way the tool points."""

import re
from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.description import Point
from chessarm_sim.arms.importing.tree import Node, numbers
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.numeric import Array

_FINGER = re.compile(r"finger|jaw|knuckle|claw|thumb", re.IGNORECASE)
_GRIPPER = re.compile(rf"grip|robotiq|hand(?!ed)|palm|{_FINGER.pattern}", re.IGNORECASE)
_LEVEL = 0.1
"""The most z that a level axis has."""


class Coupling(NamedTuple):
    """A joint's value is `ratio` times that of the `motor`'s joint, plus `offset`."""

    motor: Node
    ratio: float = 1.0
    offset: float = 0.0


def arm_joints(root: Node, tool: str | None) -> list[Node]:
    """The links whose joints move the tool, from the base. With no `tool`, the longest way, up to a gripper."""
    nodes = {node.name: node for node in root.subtree()}
    if tool is not None and tool not in nodes:
        raise unknown_name("link", tool, nodes)
    ways = [_up_to_gripper([each for each in node.lineage() if each.moves]) for node in nodes.values()]
    ways.sort(key=len, reverse=True)
    way = ways[0] if tool is None else [node for node in nodes[tool].lineage() if node.moves]
    if tool is None and (other := next((each for each in ways if len(set(each) - set(way)) >= 3), None)):
        raise BadInput(
            f"it has more than one limb, ending at {way[-1].name!r} and {other[-1].name!r}: "
            "choose with `chessarm arms FILE --tool LINK --toml OUT`"
        )
    if way and way[0].joint.get("type") in ("floating", "planar"):  # A free base is bolted down.
        way = way[1:]
    for node in way:
        if node.joint.get("type") in ("floating", "planar"):
            raise BadInput(
                f"the joint {node.joint_name!r} is {node.joint.get('type')}, and an arm's must turn or slide"
            )
    motors = [node.joint_name for node, tie in couplings(root, way).items() if tie.motor is node]
    if not 3 <= len(motors) <= 7:
        raise BadInput(
            f"an arm needs 3 to 7 joints from base to tool, and it has {len(motors)}: {', '.join(motors[:12])}"
        )
    return way


def couplings(root: Node, way: list[Node]) -> dict[Node, Coupling]:
    """For the joints of the `way`, and then for all others that move with them.

    Where a leader is on a side branch, as a parallelogram's crank is, its first follower on the way stands for it.
    """
    joints = {node.joint_name: node for node in root.subtree() if node.moves}
    to_leader = {node: _to_leader(node, joints) for node in (*way, *joints.values())}
    motors = {node: node for node in way if to_leader[node].motor is node}
    for node in way:
        if to_leader[to_leader[node].motor].motor is not to_leader[node].motor:
            raise BadInput(f"the joint {node.joint_name!r} mimics a ring of joints, of which none has a motor")
        if to_leader[node].motor not in motors and not to_leader[node].ratio:
            raise BadInput(f"the joint {node.joint_name!r} mimics another with a multiplier of 0: make it fixed")
        motors.setdefault(to_leader[node].motor, node)
    found = {}
    for node, (leader, ratio, offset) in to_leader.items():
        if motor := motors.get(leader):
            relative = ratio / to_leader[motor].ratio
            found[node] = Coupling(motor, relative, offset - relative * to_leader[motor].offset)
    return found


def _to_leader(node: Node, joints: dict[str, Node]) -> Coupling:
    """Through any number of <mimic> tags, to the joint that has none."""
    passed, ratio, offset = [node], 1.0, 0.0
    while (mimic := passed[-1].joint.find("mimic")) is not None:
        leader = joints.get(mimic.get("joint", ""))
        if leader is None or leader in passed:
            break
        offset += ratio * float(numbers(mimic, "offset", (0,))[0])
        ratio *= float(numbers(mimic, "multiplier", (1,))[0])
        passed.append(leader)
    return Coupling(passed[-1], ratio, offset)


def lying_along(way: list[Node]) -> Point | None:
    """The way from the base to the arm along its first hinge, if that is level: the arm then lies on its side."""
    first = int(way[0].slides and abs(way[0].axis[2]) < _LEVEL)  # It may stand on a rail.
    hinge = way[first]
    if hinge.slides or abs(hinge.axis[2]) > _LEVEL:
        return None
    steps = (
        way[first + 1].origin - hinge.origin,
        hinge.origin - way[0].lineage()[-2].origin,
        way[-1].origin - hinge.origin,
    )
    rise = next((along for step in steps if abs(along := step @ hinge.axis) > 0.005), 1.0)
    x, y, z = ((np.sign(rise) * hinge.axis).round(6) + 0.0).tolist()
    return x, y, z


def fingers_on(last: Node) -> list[Node]:
    """The first moving link of each branch beyond the arm's last."""
    rigid = [last]
    for node in rigid:
        rigid.extend(child for child in node.children if not child.moves)
    return [child for node in rigid for child in node.children if child.moves]


def jaws_on(last: Node) -> list[Node]:
    """Of those, the two that slide if there are two: a third is the crank that drives them."""
    sliding = [node for node in fingers_on(last) if node.slides]
    return sliding if len(sliding) == 2 else fingers_on(last)


def gripper_links(last: Node) -> set[Node]:
    """What comes off to make room for another gripper."""
    fingers = fingers_on(last)
    first = [
        node
        for node in last.subtree()[1:]
        if node in fingers or set(node.children) & set(fingers) or _GRIPPER.search(node.name)
    ]
    return {each for node in first for each in node.subtree()}


def approach(way: list[Node], tip: Array) -> Array:
    """The way that the tool points: along the last joint's axis, or square to it if the `tip` is well to its side."""
    last, axis = way[-1], way[-1].axis
    reach = tip - last.origin
    aside = reach - (reach @ axis) * axis
    if not last.slides and np.linalg.norm(aside) > max(2 * abs(reach @ axis), 0.02):
        return nearest_axis(last.pose, aside)
    # A wrist's joints may all be at the tip, and then the forearm shows the way.
    outward = next((step for node in way[-2::-1] if np.linalg.norm(step := tip - node.origin) > 1e-3), axis)
    return axis if outward @ axis >= 0 else -axis


def nearest_axis(frame: Array, direction: Array) -> Array:
    axes = np.vstack([frame[:3, :3].T, -frame[:3, :3].T])
    return np.asarray(axes[(axes @ direction).argmax()])


def _up_to_gripper(way: list[Node]) -> list[Node]:
    """A gripper begins at a joint that is named like one, at its servo, or where short branches part."""
    for index, node in enumerate(way[3:12], start=3):
        depths = [_depth(each) for each in fingers_on(way[index - 1])]
        alike_and_short = len(set(depths)) < len(depths) and max(depths) <= 4
        named = _FINGER.search(f"{node.name} {node.joint_name}")
        if alike_and_short or named or _is_lone_jaw(node, way[index - 1]) or _is_gripper_servo(node, way[index - 1]):
            return way[:index]
    return way


def _is_lone_jaw(node: Node, before: Node) -> bool:
    """A link that is named like a gripper may be the wrist's. A jaw's hinge passes beside the axis before it."""
    both_links = "grip" in node.name.lower() and "grip" in before.name.lower()
    beside = abs((node.origin - before.origin) @ np.cross(node.axis, before.axis)) > 0.005
    return _depth(node) == 1 and ("grip" in node.joint_name.lower() or bool(both_links and beside))


def _is_gripper_servo(node: Node, before: Node) -> bool:
    """It is beyond a mount that is named like a gripper, and carries fingers whose hinges are parallel to its own."""
    mounts = node.lineage()[len(before.lineage()) : -1]
    fingers = fingers_on(node)
    parallel = all(not each.slides and abs(each.axis @ node.axis) > 0.99 for each in fingers)
    return len(fingers) > 1 and parallel and any("grip" in f"{each.name} {each.joint_name}".lower() for each in mounts)


def _depth(node: Node) -> int:
    """The most joints in a row from this one outward."""
    level, depth = [node], 0
    while level:
        level = [finger for each in level for finger in fingers_on(each)]
        depth += 1
    return depth
