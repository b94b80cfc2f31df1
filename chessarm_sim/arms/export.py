"""An arm as files that other tools read: a URDF with its meshes, and fingertips to print."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.importing.mounting import fitted_fingertips
from chessarm_sim.arms.urdf import Visual, urdf_text
from chessarm_sim.arms.visuals import colour_of, parts
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import expanded, output_folder, whole_file, writing_to

URDF_NAME = "arm.urdf"
FINGERTIP_NAMES = "fingertip.stl", "fingertip-moving.stl", "fingertip-fixed.stl"
"""Two sliding fingers take the same one, and a hinged gripper one for each jaw."""
STL_HEADER = b"A fingertip from chessarm-sim, in millimetres".ljust(80)


def urdf_files(arm: Arm, drives: DriveParameters | None = None) -> dict[str, str]:
    """The text of the URDF and of each mesh, by path within their folder.

    A URDF is a tree, so a parallelogram's rods are fixed to their links, where they are in the arm's rest pose.
    """
    rest = arm.frames(arm.ik_nearest(arm.file.rest)[0])[:, :, :3]
    to_link = {f"link{number}": rotation.T @ rest[1] for number, rotation in enumerate(rest)}
    files, visuals = {}, defaultdict(list)
    for part in parts(arm):
        shift = to_link[part.link] @ part.offset if any(part.offset) else part.offset
        for paint, mesh in part.meshes.items():
            name = f"meshes/{part.name}_{paint}.obj"
            files[name] = mesh.moved(shift).obj_text()
            visuals[part.link].append(Visual(name, (*colour_of(paint), 1.0)))
    return {**files, URDF_NAME: urdf_text(arm, visuals, drives)}


def urdf_paths(arm: Arm, folder: str | Path) -> list[Path]:
    """What `write_urdf` would write. It refuses to replace a URDF that names none of our meshes."""
    names, urdf = urdf_files(arm), expanded(folder) / URDF_NAME
    with writing_to(urdf):
        if urdf.is_file() and not any(f'filename="{name}"'.encode() in urdf.read_bytes() for name in names):
            raise BadInput(f"{urdf} exists, and may be an arm of your own: choose another folder")
    return [urdf.parent / name for name in names]


def write_urdf(arm: Arm, folder: str | Path, drives: DriveParameters | None = None) -> Path:
    """Write `arm.urdf` and `meshes/` into `folder`, which is made if need be, and return the URDF's path."""
    files = urdf_files(arm, drives)
    folder = output_folder(folder)
    output_folder(folder / "meshes")
    for name, text in files.items():
        with whole_file(Path(folder, name)) as path:
            path.write_text(text, encoding="utf-8")
    return Path(folder, URDF_NAME)


def fingertip_files(arm: Arm) -> dict[str, bytes]:
    """Binary STL in millimetres, by name. Each lies on its back on z = 0, so that its layers run along the shank."""
    import trimesh

    names = FINGERTIP_NAMES[:1] if arm.fingers.hinge is None else FINGERTIP_NAMES[1:]
    files = {}
    for name, tip in zip(names, fitted_fingertips(arm.file, arm.imported), strict=False):
        lying = tip.mesh.mapped(1000 * np.array([[tip.side, 0, 0], [0, 0, 1], [0, -tip.side, 0]]))
        solid = trimesh.Trimesh(lying.vertices - lying.vertices.min(axis=0), lying.faces, process=False)
        files[name] = STL_HEADER + trimesh.exchange.stl.export_stl(solid)[len(STL_HEADER) :]
    return files
