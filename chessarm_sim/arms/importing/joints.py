"""What a URDF says of each motor and the joints that are tied to it: range, speed, torque and friction."""

import numpy as np

from chessarm_sim.arms.description import DriveTable, JointTable
from chessarm_sim.arms.importing.topology import Coupling
from chessarm_sim.arms.importing.tree import Node, numbers
from chessarm_sim.dynamics.chain import GRAVITY
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array

_USUAL_SPEED, _FASTEST = 2.0, 50.0
"""rad/s. No arm's joint is as quick as the second, so a limit from there up is a placeholder."""
_MOST_EFFORT = 100.0
"""Times what a joint needs. From 1000 up, more than that is a placeholder."""
_TURN = 2 * np.pi + 1e-3
_LEAST_EFFORT = 0.05
"""Of what a joint needs to hold up the arm alone. It is chosen low, since masses from shapes may be far too large."""
_MOST_TRAVEL = 13.0
"""rad or m from zero. It is just over the two turns that some flanges make."""
_LEAST_FRICTION, _MOST_FRICTION = 0.001, 0.5
"""Shares of a torque limit. Less at full speed changes nothing; with more at a crawl, the joint could hardly move."""
_CRAWL = 0.25
"""Of a joint's speed limit, or of the usual speed if that is less."""


def joint_range(motor: Node, tied: dict[Node, Coupling], notes: list[str]) -> tuple[float, float]:
    """Within that of every joint that is `tied` to the motor, itself included."""
    by_joint = {
        node: sorted((end - offset) / ratio for end in ends)
        for node, (_, ratio, offset) in tied.items()
        if ratio and (ends := _range(node, notes))
    }
    ranges = []
    for node, allowed in by_joint.items():
        if motor in by_joint and _is_any_turn(node, allowed, by_joint[motor]):
            notes.append(f"the joint {node.joint_name!r} follows another, and its range of a whole turn is no limit")
        else:
            ranges.append(allowed)
    if not ranges:
        most = _assumed(motor, "range", *((0.5, "m each way") if motor.slides else (np.pi, "rad each way")), notes)
        ranges.append([-most, most])
    lower, upper = max(-_TURN, *(each[0] for each in ranges)), min(_TURN, *(each[1] for each in ranges))
    if not lower < upper:
        raise BadInput(
            f"the joint {motor.joint_name!r} has no room within ±2π, its limits, its soft limits and those of the "
            "joints that mimic it. Limits are in radians and metres"
        )
    return lower, upper


def _is_any_turn(follower: Node, ends: list[float], motor_ends: list[float]) -> bool:
    """Whether 0 to 2π was written for "any angle": taken at its word, it would cost the motor most of its range."""
    whole_turn = follower.limit("lower") == 0 and abs(follower.limit("upper") - 2 * np.pi) < 0.01
    left = min(ends[1], motor_ends[1]) - max(ends[0], motor_ends[0])
    return whole_turn and not follower.slides and left < (motor_ends[1] - motor_ends[0]) / 2 < np.inf


def cannot_bear(motor: Node, beyond: Array) -> bool:
    """Whether a hinge's effort is nowhere near the weight of the links `beyond`, whose pseudo-inertia that is."""
    if motor.slides or motor.joint.find("mimic") is not None:
        return False
    moment = beyond[:3, 3] - beyond[3, 3] * motor.origin
    # The hinge's most, as it alone turns: none about an upright axis, and all about a level one.
    load = GRAVITY * np.linalg.norm(np.cross(motor.axis, moment)) * np.hypot(*motor.axis[:2])
    return bool(0 < motor.limit("effort") < _LEAST_EFFORT * load)


def speed_and_torque(
    motor: Node, tied: dict[Node, Coupling], needed: float, doubted: bool, notes: list[str]
) -> tuple[float, float]:
    """The motor's limits. It needs about `needed` N·m or N, and less is not believed if the efforts are `doubted`."""
    speeds, effort = [], motor.limit("effort")
    for node, (_, ratio, _) in tied.items():
        if ratio and 0 < node.limit("velocity") < _FASTEST:
            speeds.append(node.limit("velocity") / abs(ratio))
        if node.joint.find("mimic") is None and node is not motor:  # The true motor, on a side branch.
            effort = node.limit("effort") * abs(ratio)
    usual = (_USUAL_SPEED / 4, "m/s") if motor.slides else (_USUAL_SPEED, "rad/s")
    speed = min(speeds) if speeds else _assumed(motor, "speed limit", *usual, notes)
    is_round_thousand = effort == 1000 and effort > 10 * needed
    is_onshape_default = effort == speed == 1 and effort < needed
    is_absurd = not 0 < effort < max(_MOST_EFFORT * needed, 1000)
    if is_round_thousand or is_onshape_default or is_absurd or (doubted and effort < needed):
        effort = _assumed(motor, "torque limit", 2 * needed, "N" if motor.slides else "N·m", notes)
    return speed, effort


def _assumed(node: Node, what: str, value: float, unit: str, notes: list[str]) -> float:
    joint = f"the joint {node.joint_name!r} of the link {node.name!r}"
    notes.append(f"{joint} has no sound {what}: it gets {value:.3g} {unit}")
    return float(f"{value:.3g}")


def _range(node: Node, notes: list[str]) -> tuple[float, float] | None:
    """Soft limits narrow it, as in MoveIt. Exporters write two zeros for none."""
    if node.joint.get("type") == "continuous":
        return -np.inf, np.inf
    lower, upper = node.limit("lower"), node.limit("upper")
    if not lower < upper:
        lower, upper = -np.inf, np.inf
    elif _MOST_TRAVEL < max(-lower, upper) < np.inf:
        unit, likely, scale = ("m", "millimetres", 0.001) if node.slides else ("rad", "degrees", np.pi / 180)
        notes.append(
            f"the joint {node.joint_name!r} has limits of {lower:g} to {upper:g} {unit}, which are cut to ±6.28. "
            f"If they are {likely}, write {scale * lower:.4g} and {scale * upper:.4g}"
        )
    safety = node.joint.find("safety_controller")
    (least,) = numbers(safety, "soft_lower_limit", (lower,), finite=False).tolist()
    (most,) = numbers(safety, "soft_upper_limit", (upper,), finite=False).tolist()
    if least < most and (least > lower or most < upper):
        lower, upper = max(lower, least), min(upper, most)
        notes.append(
            f"soft limits narrow the joint {node.joint_name!r} to {lower:.4g} to {upper:.4g}, "
            "unless an arm file gives its range"
        )
    return None if (lower, upper) == (-np.inf, np.inf) else (lower, upper)


def joint_friction(
    groups: dict[Node, dict[Node, Coupling]], limits: list[JointTable], notes: list[str]
) -> DriveTable | None:
    """From <dynamics>. A joint that is tied by a ratio r adds |r| times its friction, and r² times its damping."""
    dry, viscous, felt = [], [], False
    for (motor, tied), limit in zip(groups.items(), limits, strict=True):
        friction = damping = 0.0
        for node, (_, ratio, _) in tied.items():
            dynamics = node.joint.find("dynamics")
            friction += abs(ratio * float(numbers(dynamics, "friction", (0,))[0]))
            damping += abs(ratio**2 * float(numbers(dynamics, "damping", (0,))[0]))
        crawl = _CRAWL * min(limit.speed_limit, _USUAL_SPEED)
        if friction + damping * crawl > _MOST_FRICTION * limit.torque_limit:
            notes.append(
                f"the joint {motor.joint_name!r} could hardly move with a friction of {friction:g}, a damping of "
                f"{damping:g} and a torque limit of {limit.torque_limit:g}: its <dynamics> is left out"
            )
            friction = damping = 0.0
        felt |= friction + damping * limit.speed_limit > _LEAST_FRICTION * limit.torque_limit
        dry.append(friction)
        viscous.append(damping)
    if not felt:
        return None
    return DriveTable(
        dry_friction=tuple(dry) if any(dry) else None, viscous_friction=tuple(viscous) if any(viscous) else None
    )
