"""From the keys of a data sheet to one number for each joint."""

from dataclasses import fields
from typing import Any

import numpy as np
from msgspec.structs import asdict, replace

from chessarm_sim.arms.description import DriveTable, JointTable
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array

Keys = dict[str, Any]
SERVO_KEYS = tuple(each.name for each in fields(DriveParameters) if each.name.startswith("servo_"))
"""They count only for a drive that has a stiffness."""
_COASTING = 0.05
"""s in which a joint's friction would stop its assumed rotor from 1 rad/s. By trial: with less, a wrist rings."""


def each_joint(key: str, values: float | tuple[float, ...], dof: int) -> Array:
    if isinstance(values, tuple) and len(values) not in (1, dof):
        raise BadInput(f"{key} must have one value, or one for each of the {dof} joints, not {len(values)}")
    return np.full(dof, values, float)


def stated(table: DriveTable | None, dof: int, prefix: str = "") -> Keys:
    """The keys that it gives, with an array for each number."""
    keys = {key: value for key, value in asdict(table or DriveTable()).items() if key in DriveTable.__struct_fields__}
    return {
        key: value if isinstance(value, bool) else each_joint(prefix + key, value, dof)
        for key, value in keys.items()
        if value is not None
    }


def typical_gears(torque_limits: Array, speed_limits: Array) -> Keys:
    """In proportion to each joint's limits. The inertia is between those of an FR3's large and small joints."""
    return {
        "rotor_inertia": 0.003 * torque_limits,
        "backlash": np.full(len(torque_limits), 0.001),
        "stall_torque": 1.5 * torque_limits,
        "no_load_speed": 1.5 * speed_limits,
    }


def with_friction(
    own: DriveTable, urdfs: DriveTable | None, joints: tuple[JointTable, ...]
) -> tuple[DriveTable, list[str]]:
    """An arm file's sheet with the keys that only its URDF has, and a note.

    Friction comes from gears, whose rotor a URDF lacks. Without one it would swamp a light wrist.
    """
    keys = {key: value for key, value in stated(urdfs, len(joints)).items() if getattr(own, key) is None}
    if not keys:
        return own, []
    source = "from the URDF's <dynamics>"
    if own.rotor_inertia is None:
        typical = typical_gears(*np.array([(each.torque_limit, each.speed_limit) for each in joints]).T)
        keys["rotor_inertia"] = np.maximum(typical["rotor_inertia"], _COASTING * sum(keys.values()))
        source += ", with rotors that are assumed"
    listed = ", ".join(f"{key} = [{', '.join(f'{each:.3g}' for each in values)}]" for key, values in keys.items())
    note = f"the drives' data sheet has {listed}: {source}. An arm file's [drives] overrides this"
    return replace(own, **{key: tuple(values.tolist()) for key, values in keys.items()}), [note]


def typical_servos(torque_limits: Array) -> Keys:
    """An STS3215's ratios to its limit of 2.94 N·m: a stiffness of 17.8 N·m/rad, and a damping of 0.549 N·m·s/rad."""
    return {"servo_stiffness": torque_limits / 0.165, "servo_damping": 0.187 * torque_limits}


def drives_of(keys: Keys, torque_limits: Array, speed_limits: Array) -> DriveParameters:
    """What a key cannot do without is taken as typical: a rotor behind backlash, and the other end of a line."""
    values = {each.name: keys.get(each.name, 0 * torque_limits) for each in fields(DriveParameters)}
    typical = typical_gears(torque_limits, speed_limits) | {"stall_torque": torque_limits}
    typical["servo_damping"] = 0.031 * values["servo_stiffness"]  # s: that servo's 0.549 / 17.8.
    for key, needed in (
        ("backlash", "rotor_inertia"),
        ("no_load_speed", "stall_torque"),
        ("stall_torque", "no_load_speed"),
        ("servo_stiffness", "servo_damping"),
    ):
        if needed not in keys:
            values[needed] = np.where(values[key] > 0, typical[needed], 0.0)
    for key in SERVO_KEYS:
        values[key] = values[key] * (values["servo_stiffness"] > 0)
    values["no_load_speed"] = values["no_load_speed"] * (values["stall_torque"] > 0)
    return DriveParameters(**values)
