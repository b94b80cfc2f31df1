"""Arms from URDFs: the named ones, the choices that are kept for each, and those choices as a TOML file."""

import dataclasses
import hashlib
import io
import os
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import asdict, replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import DriveTable, UrdfSource
from chessarm_sim.arms.importing.mechanism import Mechanism, read_mechanism
from chessarm_sim.errors import BadInput, Unreachable
from chessarm_sim.files.cache import archive, cached
from chessarm_sim.files.toml import toml_value
from chessarm_sim.files.writing import expanded
from chessarm_sim.version import __version__
from chessarm_sim.workcell import choosing
from chessarm_sim.workcell.description import UrdfWorkcellFile

ROBOTS = {
    "panda": ("Franka Emika Panda, with its own hand", "panda_description/urdf/panda.urdf"),
    "ur5": ("Universal Robots UR5, with our gripper", "ur_description/urdf/ur5_robot.urdf"),
    "xarm7": ("UFactory xArm7, with our gripper", "xarm_description/urdf/xarm7.urdf"),
    "so101": ("SO-101, with its own jaw", "so_arm_description/urdf/so101.urdf"),
}
"""Each one's summary, and its file in example-robot-data."""
_STS3215 = DriveTable(
    rotor_inertia=0.028, backlash=0.01745, dry_friction=0.052, viscous_friction=0.059, stall_torque=3.35,
    no_load_speed=6.1, servo_stiffness=17.8, servo_damping=0.549, encoder_counts=4096, joint_encoders=True,
)  # fmt: skip
"""The SO-101's servo, from its makers' MJCF and Rhoban's measurements."""
_STS3215_LIMITS = {"torque_limit": 2.94, "speed_limit": 4.0}
"""Its URDF has tens in their place. At that speed a third of the stall torque is left."""
SUFFIXES = (".urdf", ".xacro")
_COMMENTS = {
    "base_radius": "kept free around the z axis",
    "rest": "where the tool starts",
    "posture": "joint values with the tool down; inverse kinematics stays on their branch",
    "spare": "joints, from 1, that keep their value of the posture",
    "file": "from this file's folder; or a named arm",
    "tool": "the link that ends the arm",
    "opening": "gap between the pads, as far as they are opened",
    "finger_length": "palm to the middle of the pads",
    "force": "N on each pad, at most",
    "speed": "m/s of each finger",
    "own": "the URDF's gripper; if false, ours is fitted to the flange",
    "pad": "its depth, width and height",
    "centre": "middle of the playing surface",
    "yaw": "direction from file a to file h",
    "king_height": "scales the whole set",
}


def located(source: UrdfSource) -> UrdfSource:
    """With a named arm's file in place of its name."""
    if source.file not in ROBOTS:
        return source
    try:
        data = distribution("example-robot-data").locate_file("cmeel.prefix/share/example-robot-data/robots")
    except PackageNotFoundError:
        raise BadInput("it needs the `robots` extra: pip install 'example-robot-data>=6,<7'") from None
    return replace(source, file=str(Path(str(data), ROBOTS[source.file][1])))


def mechanism_of(source: UrdfSource, own_gripper: bool | None) -> Mechanism:
    return read_mechanism(located(source), own_gripper)


def chosen(source: UrdfSource, own_gripper: bool | None = None) -> tuple[UrdfWorkcellFile, Mechanism]:
    mechanism = mechanism_of(source, own_gripper)
    digest = hashlib.sha256(
        repr((mechanism.digest, bool(own_gripper), choosing.METHOD, __version__)).encode()
    ).hexdigest()[:24]

    def choose() -> bytes:
        try:
            file = choosing.choose(mechanism.name, source, mechanism)
        except Unreachable:
            if own_gripper or not mechanism.hand:
                raise
            file = choosing.choose(mechanism.name, source, mechanism_of(source, own_gripper=False))
        return archive({"choices": np.array(msgspec.json.encode(file))})

    file = msgspec.json.decode(
        np.load(io.BytesIO(cached(f"arm-{digest}", choose)))["choices"].item(), type=UrdfWorkcellFile
    )
    if mechanism.hand and not file.gripper.own:
        mechanism = mechanism_of(source, own_gripper=False)
        note = "our parallel gripper is fitted, since no set suits the file's"
        mechanism = dataclasses.replace(mechanism, notes=(*mechanism.notes, note))
    if source.file == "so101":
        file = replace(file, drives=_STS3215, joints=tuple(replace(joint, **_STS3215_LIMITS) for joint in file.joints))
    name, summary = (
        (source.file, ROBOTS[source.file][0])
        if source.file in ROBOTS
        else (file.name, f"From {Path(source.file).name}")
    )
    return replace(file, name=name, summary=summary, urdf=replace(source, tool=mechanism.tool)), mechanism


def rooted(source: UrdfSource, folder: Path) -> UrdfSource:
    """With its paths taken from that folder."""
    paths = source.file, *source.package_paths
    file, *packages = (os.path.normpath(folder.absolute() / expanded(path)) for path in paths)
    return replace(source, file=source.file if source.file in ROBOTS else file, package_paths=tuple(packages))


def toml_text(arm: Arm, folder: Path) -> str:
    """For a file in `folder`. Paths within it are relative, so that it can move."""
    file, mechanism, home = arm.file, arm.mechanism, folder.absolute()
    assert isinstance(file, UrdfWorkcellFile)
    assert mechanism is not None
    path, *packages = (
        Path(each).relative_to(home).as_posix() if Path(each).is_relative_to(home) else each
        for each in (file.urdf.file, *file.urdf.package_paths)
    )
    keys: dict[str, Any] = {"format": file.format} | asdict(
        replace(file, urdf=replace(file.urdf, file=path, package_paths=tuple(packages)))
    )
    tables = [(f"[{name}]", keys.pop(name)) for name in ("urdf", "gripper", "drives", "board", "pieces") if keys[name]]
    tables += [
        (f"[[joints]]  # {toml_value(name)}", joint)
        for name, joint in zip(mechanism.joint_names, keys.pop("joints"), strict=True)
    ]
    tables += [(f"[cameras.{toml_value(name)}]", camera) for name, camera in keys.pop("cameras").items()]
    lines = ["# SI units and radians, in the frame of the URDF's root.", *_lines(keys)]
    for heading, table in tables:
        lines += ["", heading, *_lines(asdict(table))]
    return "\n".join(lines) + "\n"


def _lines(keys: dict[str, Any]) -> list[str]:
    return [
        f"{key} = {toml_value(value)}" + (f"  # {_COMMENTS[key]}" if key in _COMMENTS else "")
        for key, value in keys.items()
        if value is not None
    ]
