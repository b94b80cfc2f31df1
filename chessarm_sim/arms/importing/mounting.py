"""An imported arm with its gripper, at the sizes that the arm's file gives."""

from dataclasses import replace

import msgspec
import numpy as np

from chessarm_sim.arms.description import ArmFile, UrdfArmFile, UrdfGripper
from chessarm_sim.arms.fingers import FingerModel, FingerSection
from chessarm_sim.arms.importing.fingertips import Fingertip, fingertips, tool_shift
from chessarm_sim.arms.importing.imported_arm import ImportedArm
from chessarm_sim.arms.shapes import Capsule, Jaws, ToolAxes, finger_inertias, gripper_capsules, rod_inertia
from chessarm_sim.arms.transforms import translation
from chessarm_sim.dynamics.chain import Chain, as_frame, as_matrix
from chessarm_sim.dynamics.inertia import pseudo_inertia
from chessarm_sim.numeric import Array

TOOL_AXES = ToolAxes(approach=(0.0, 0.0, 1.0), opening=(0.0, 1.0, 0.0))
_PALM_MASS = 8.0
"""Of our gripper, in fingers. It is assumed."""


def tool_offset(imported: ImportedArm, gripper: UrdfGripper) -> Array:
    """From the imported chain's last frame to the tool point, m."""
    if imported.gripper:
        return tool_shift(imported.gripper, gripper)
    return np.array([0, 0, gripper.finger_length + 2 * Jaws.of(gripper).palm_radius - gripper.drop])


def with_gripper(imported: ImportedArm, gripper: UrdfGripper) -> tuple[Chain, list[Capsule], FingerModel]:
    """Its chain with open jaws, its capsules and its fingers. The last frame moves to the tool point."""
    *links, last = imported.chain.links
    number = len(imported.chain.links)
    shift = -tool_offset(imported, gripper)
    to_tool = translation(shift)
    own = imported.gripper
    tips = fingertips(own, gripper)
    bare = msgspec.structs.replace(own.table, opening=gripper.opening) if own and tips else gripper
    palm, *shapes = gripper_capsules(bare, TOOL_AXES, number)
    inertias = finger_inertias(shapes, gripper.finger_mass)
    body = to_tool @ pseudo_inertia(last.mass, last.centre, last.tensor) @ to_tool.T
    if own is None:
        shapes.insert(0, palm)
        body += rod_inertia(palm, _PALM_MASS * gripper.finger_mass)
    else:
        inertias |= {side: finger.pseudo_inertia for side, finger in own.fingers.items() if finger.mass}
        inertias |= {tip.side: tip.own_pose @ inertias[tip.side] @ tip.own_pose.T for tip in tips}
        if own.hinge is not None:  # The fixed finger is in the last link's mass, and its pad takes a share.
            inertias[-1] = body / 10
            body *= 0.9
    hinge = own.hinge + shift if own and own.hinge is not None else None
    fingers = FingerModel(np.array(TOOL_AXES.opening), inertias, hinge)
    if tips:
        fingers, shapes = _with_tips(fingers, tips), _tip_capsules(tips, shapes, gripper)
    last = replace(last, offset=as_frame(as_matrix(last.offset) @ np.linalg.inv(to_tool)))
    last = last.with_mass(body + fingers.inertia_at(gripper.opening))
    capsules = [
        replace(each, start=each.start + shift, end=each.end + shift) if each.link == number else each
        for each in imported.capsules
    ]
    return replace(imported.chain, links=(*links, last)), capsules + shapes, fingers


def _with_tips(fingers: FingerModel, tips: list[Fingertip]) -> FingerModel:
    inertias = {tip.side: fingers.pseudo_inertias[tip.side] + tip.pseudo_inertia for tip in tips}
    rises, thicknesses, half_widths = zip(*(tip.section for tip in tips), strict=True)
    stout = FingerSection(min(rises), max(thicknesses), max(half_widths))
    return replace(fingers, pseudo_inertias=inertias, stout=stout)


def _tip_capsules(tips: list[Fingertip], own_shapes: list[Capsule], gripper: UrdfGripper) -> list[Capsule]:
    """Each finger's, from the top down. So the last lies across a pad, as it does without fingertips."""
    new_shapes = gripper_capsules(gripper, TOOL_AXES, own_shapes[0].link)
    shapes = []
    for tip in tips:
        own_shank, *_ = (each for each in own_shapes if each.finger == tip.side)
        shank, *pad = (each for each in new_shapes if each.finger == tip.side)
        shapes += [*tip.capsules(own_shank, shank), *pad]
    return shapes


def fitted_fingertips(file: ArmFile | UrdfArmFile, imported: ImportedArm | None) -> list[Fingertip]:
    """Of any arm: two, or none."""
    return fingertips(imported.gripper, file.gripper) if imported and isinstance(file, UrdfArmFile) else []
