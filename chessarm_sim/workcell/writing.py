"""A workcell as an arm's TOML file."""

from pathlib import Path
from typing import Any

from msgspec import UNSET
from msgspec.structs import asdict, replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.files.toml import toml_value
from chessarm_sim.workcell.description import UrdfWorkcellFile

_COMMENTS = {
    "base_radius": "how far the base reaches from the z axis",
    "base_outline": "x and y around what is kept free: the base, or its riser",
    "rest": "where the tool starts",
    "posture": "joint values with the tool down; inverse kinematics stays on their branch",
    "spare": "joints, from 1, that inverse kinematics does not move",
    "tilts": "how far the tool may point outwards, the usual one first",
    "swivels": "how far the first spare joint may be moved",
    "least_manipulability": "as a share of the posture's",
    "file": "from this file's folder; or a named arm",
    "tool": "the link that ends the arm",
    "flange": "from the last joint to our gripper, along the tool",
    "up": "the direction in the URDF that is turned to +z",
    "dynamics": "take the joints' friction and damping, where [drives] has none; never for a named arm",
    "opening": "gap between the pads, as far as they are opened",
    "finger_length": "palm to the middle of the pads",
    "force": "N on each pad, at most",
    "speed": "m/s of each finger",
    "own": "the URDF's gripper; if false, ours is fitted to the flange",
    "pad": "its depth, width and height",
    "extension": "how far printed fingertips move the pads out",
    "centre": "middle of the playing surface",
    "yaw": "direction from file a to file h",
    "slot_pitch": "between the trays' slots",
    "king_height": "scales the whole set",
    "exact": "a set of your own gets king_height too",
    "lowest_grip": "no piece is held lower",
    "shift": "of its middle from the board's, towards rank 8",
    "gap": "further from the board than it must be",
}
_TABLES = "urdf", "lengths", "gripper", "drives", "board", "pieces"


def toml_text(arm: Arm, folder: Path) -> str:
    """The arm's whole file, with its board, for `folder`. Paths within that are relative, so that it can move."""
    file, home = arm.file, folder.absolute()
    frame = "the base"
    if isinstance(file, UrdfWorkcellFile):
        frame = "the URDF's root, once that is upright"
        path, *packages = (
            Path(each).relative_to(home).as_posix() if Path(each).is_relative_to(home) else each
            for each in (file.urdf.file, *file.urdf.package_paths)
        )
        file = replace(file, urdf=replace(file.urdf, file=path, package_paths=tuple(packages)))
    keys: dict[str, Any] = {"format": file.format} | asdict(file)
    tables = [(f"[{name}]", table) for name in _TABLES if (table := keys.pop(name, None))]
    tables += [(f"[[trays]]  # beside file {name}", tray) for name, tray in zip("ah", keys.pop("trays"), strict=False)]
    comments = [f"  # {toml_value(name)}" for name in arm.joint_names] or [""] * arm.dof
    tables += [(f"[[joints]]{comment}", joint) for comment, joint in zip(comments, keys.pop("joints"), strict=True)]
    tables += [("[[links]]", link) for link in keys.pop("links", ())]
    tables += [(f"[cameras.{toml_value(name)}]", camera) for name, camera in keys.pop("cameras").items()]
    lines = [f"# SI units and radians, in the frame of {frame}.", *_lines(keys)]
    for heading, table in tables:
        commented = heading not in ("[[links]]", "[lengths]")  # Their keys, such as `centre`, mean other things.
        lines += ["", heading, *_lines(table if isinstance(table, dict) else asdict(table), commented)]
    return "\n".join(lines) + "\n"


def _lines(keys: dict[str, Any], commented: bool = True) -> list[str]:
    return [
        f"{key} = {toml_value(value)}" + (f"  # {_COMMENTS[key]}" if commented and key in _COMMENTS else "")
        for key, value in keys.items()
        if value is not None and value is not UNSET
    ]
