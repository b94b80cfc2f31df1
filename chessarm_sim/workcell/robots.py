"""Arms from URDFs: the named ones, and the ways in which a file can be taken."""

import os
from collections.abc import Iterator
from dataclasses import replace as replace_fields
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from msgspec.structs import replace

from chessarm_sim.arms.description import DriveTable, UrdfSource
from chessarm_sim.arms.importing.imported_arm import ImportedArm, import_arm
from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import expanded
from chessarm_sim.workcell.catalogue import ROBOTS, SERVOS
from chessarm_sim.workcell.choices import Choice, Request, Variant, choose
from chessarm_sim.workcell.description import BoardTable, UrdfWorkcellFile
from chessarm_sim.workcell.sizing import KING, our_gripper, usual_set

SUFFIXES = (".urdf", ".xacro")


def located(source: UrdfSource) -> UrdfSource:
    """With a named arm's file in place of its name. Its <dynamics> was tuned for Gazebo, and is no measurement."""
    if source.file not in ROBOTS:
        return source
    try:
        data = distribution("example-robot-data").locate_file("cmeel.prefix/share/example-robot-data/robots")
    except PackageNotFoundError:
        raise BadInput("it needs the `robots` extra: pip install 'example-robot-data>=6,<7'") from None
    return replace(source, file=str(Path(str(data), ROBOTS[source.file]["urdf"])), dynamics=False)


def from_urdf(source: UrdfSource, own_gripper: bool | None, request: Request) -> tuple[Choice, ImportedArm]:
    """What is chosen for it, and the arm. Our gripper replaces one that cannot hold the pieces."""
    imported = import_arm(located(source), own_gripper)
    variants = _variants(source, imported, own_gripper, request.v0 and not request.board)
    choice = choose(next(variants), variants, replace_fields(request, keeps_gripper=bool(own_gripper)))
    if not isinstance(file := choice.file, UrdfWorkcellFile):
        return choice, imported
    if file.urdf.up != source.up:
        source = replace(source, up=file.urdf.up)
        imported = import_arm(located(source), own_gripper)
    if imported.gripper and not file.gripper.own:
        imported = import_arm(located(source), own_gripper=False)
        note = "our parallel gripper is fitted, since no set suits the file's"
        imported = replace_fields(imported, notes=(*imported.notes, note))
    if file.urdf.flange != source.flange:
        source = replace(source, flange=file.urdf.flange)
        mounted = import_arm(located(source), own_gripper=False)
        note = "its last frame is in the air, as a tool's centre point is, so our gripper goes where the arm ends"
        imported = replace_fields(mounted, notes=(*imported.notes, note))
    file = replace(file, summary=f"From {Path(source.file).name}", urdf=replace(source, tool=imported.tool))
    if robot := ROBOTS.get(source.file):
        file = replace(file, name=source.file, summary=robot["summary"])
    return Choice(file, choice.fault), imported


def _variants(source: UrdfSource, imported: ImportedArm, own_gripper: bool | None, v0: bool) -> Iterator[Variant]:
    def variant(posed: UrdfSource, arm: ImportedArm) -> Variant:
        if arm.solid_flange is not None and not v0:  # Policies were trained with the gripper at the file's frame.
            posed = replace(posed, flange=arm.solid_flange)
            arm = import_arm(located(posed), own_gripper=False)
        return _unplaced(posed, arm), arm

    for posed in _poses(source, imported):
        arm = imported if posed is source else import_arm(located(posed), own_gripper)
        yield variant(posed, arm)
        if arm.gripper and not own_gripper:
            yield variant(posed, import_arm(located(posed), own_gripper=False))


def _unplaced(source: UrdfSource, imported: ImportedArm) -> UrdfWorkcellFile:
    """With its joints and its drives. It has no posture yet, and its gripper, set and board are placeholders."""
    joints, drives = imported.joints, None
    if servo := SERVOS.get(ROBOTS.get(source.file, {}).get("servo", "")):
        joints, drives = tuple(replace(joint, **servo["joints"]) for joint in joints), DriveTable(**servo["drives"])
    return UrdfWorkcellFile(
        imported.name,
        source,
        round(imported.base_radius, 3),
        rest=(0.0, 0.0, 0.0),
        posture=(),
        joints=joints,
        gripper=imported.gripper.table if imported.gripper else our_gripper(KING),
        drives=drives,
        board=BoardTable(1.0, (0.0, 0.0, 1.0), 0.0, 0.0),
        pieces=usual_set(KING),
    )


def _poses(source: UrdfSource, imported: ImportedArm) -> list[UrdfSource]:
    """An arm on its side is a CAD export with another axis up, unless its file has put it so in a world."""
    if source.up or not imported.lying_along:
        return [source]
    standing = replace(source, up=imported.lying_along)
    return [source, standing] if imported.in_a_world else [standing, source]


def rooted(source: UrdfSource, folder: Path) -> UrdfSource:
    """With its paths taken from that folder."""
    paths = source.file, *source.package_paths
    file, *packages = (os.path.normpath(folder.absolute() / expanded(path)) for path in paths)
    return replace(source, file=source.file if source.file in ROBOTS else file, package_paths=tuple(packages))
