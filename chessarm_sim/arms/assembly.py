"""From an arm's file to its parts, refusing values that contradict each other.

A file that gives its own links and one that names a URDF part ways here, and end as the same `Assembly`.
"""

import inspect
from dataclasses import dataclass, field, replace

import numpy as np

from chessarm_sim.arms import shapes
from chessarm_sim.arms.closed_form import CLOSED_FORMS, ClosedFormSolver
from chessarm_sim.arms.data_sheet import with_friction
from chessarm_sim.arms.description import ArmFile, DriveTable, UrdfArmFile
from chessarm_sim.arms.fingers import FingerModel
from chessarm_sim.arms.importing.imported_arm import ImportedArm
from chessarm_sim.arms.importing.mounting import TOOL_AXES, with_gripper
from chessarm_sim.arms.newton import NewtonSolver
from chessarm_sim.arms.solver import Solver
from chessarm_sim.dynamics.chain import Chain
from chessarm_sim.dynamics.structures import STRUCTURES
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.numeric import Array


@dataclass(frozen=True)
class Assembly:
    """The parts of an `Arm` that are found in one way for a URDF and in another without."""

    chain: Chain
    solver: Solver
    tool_axes: shapes.ToolAxes
    capsules: list[shapes.Capsule]
    fingers: FingerModel
    forearm: int
    """The forearm's link number, from 1."""
    base_height: float
    """z of the top of the column that stands on the floor: under the shoulder, or under a URDF's base."""
    drives: DriveTable | None
    posture: Array
    """Joint values of a usual pose: a URDF's `posture`, or else the middle of each range."""
    underside: float | None = None
    """z of the base's underside, unless the base is made to stand on whatever floor there is."""
    tilts: tuple[float, ...] = (0.0,)
    swivels: tuple[float, ...] = (0.0,)
    notes: tuple[str, ...] = ()
    """What had to be assumed about the arm."""
    joint_names: tuple[str, ...] = ()
    """Of the motors' joints, if they have names."""
    digests: dict[str, str] = field(default_factory=dict)
    """Of the files that the arm's file names, by key."""


def assemble(file: ArmFile | UrdfArmFile, imported: ImportedArm | None) -> Assembly:
    if isinstance(file, ArmFile):
        return _from_lengths(file)
    assert imported is not None
    return _from_urdf(file, imported)


def _from_lengths(file: ArmFile) -> Assembly:
    chain, form = _chain(file), CLOSED_FORMS[file.chain]
    gripper = shapes.gripper_capsules(file.gripper, form.tool_axes, len(chain.links))
    return Assembly(
        chain,
        ClosedFormSolver(chain, file.lengths, facing=sum(file.joints[0].range) / 2),
        form.tool_axes,
        shapes.link_capsules(file, chain, form.tool_axes) + gripper,
        FingerModel(np.array(form.tool_axes.opening), shapes.finger_inertias(gripper, file.gripper.finger_mass)),
        form.forearm,
        base_height=chain.links[0].d - file.links[1].radius,
        drives=file.drives,
        posture=np.mean([joint.range for joint in file.joints], axis=1),
    )


def _from_urdf(file: UrdfArmFile, imported: ImportedArm) -> Assembly:
    chain, capsules, fingers = with_gripper(imported, file.gripper)
    dof = chain.dof
    _check_joints(file, dof)
    if file.gripper.own and file.gripper.drop:
        raise BadInput("gripper.drop must be 0 for the URDF's own gripper")
    if len(file.posture) != dof:
        raise BadInput(f"posture must have {dof} values, not {len(file.posture)}")
    if max(file.spare, default=0) > dof or dof - len(set(file.spare)) > 6:
        raise BadInput(f"spare must name joints from 1 to {dof}, and leave at most 6 free")
    spare = tuple(joint - 1 for joint in file.spare)
    solver = NewtonSolver(chain, np.array(file.posture), spare, file.least_manipulability)
    if any(file.tilts) and solver.has_wrist_roll:
        raise BadInput("a tool that tilts keeps a piece upright only if its wrist does not roll: see spare")
    if any(file.swivels) and not spare:
        raise BadInput("swivels needs a joint in spare")
    drives, notes = with_friction(file.drives or DriveTable(), imported.drives, file.joints)
    return Assembly(
        chain,
        solver,
        TOOL_AXES,
        capsules,
        fingers,
        forearm=max(len(chain.links) - 3, 3),  # The link before a wrist of three joints.
        base_height=imported.underside,
        drives=drives,
        posture=np.array(file.posture),
        underside=imported.underside,
        tilts=file.tilts,
        swivels=file.swivels,
        notes=(*imported.notes, *notes),
        joint_names=imported.joint_names,
        digests={"urdf": imported.digest},
    )


def _chain(file: ArmFile) -> Chain:
    structure = STRUCTURES[file.chain]
    names = list(inspect.signature(structure).parameters)
    for name in file.lengths:
        check_name("key in lengths:", name, names)
    for name in names:
        if name not in file.lengths:
            raise BadInput(f"lengths.{name} is missing")
    bare = Chain(file.chain, structure(**file.lengths))
    if len(file.links) != len(bare.links):
        raise BadInput(f"the {file.chain} chain needs {len(bare.links)} [[links]] tables, not {len(file.links)}")
    _check_joints(file, bare.dof)
    links = []
    for number, (link, table) in enumerate(zip(bare.links, file.links, strict=True), start=1):
        if 2 * max(table.inertia) > sum(table.inertia) * (1 + 1e-9):
            raise BadInput(f"links[{number}].inertia is impossible: one moment exceeds the sum of the other two")
        x, y, z = table.centre or (shapes.joint_origin(link) / 2).tolist()
        links.append(replace(link, mass=table.mass, centre=(x, y, z), inertia=table.inertia))
    return Chain(file.chain, tuple(links))


def _check_joints(file: ArmFile | UrdfArmFile, dof: int) -> None:
    if len(file.joints) != dof:
        raise BadInput(f"the {file.chain} chain needs {dof} [[joints]] tables, not {len(file.joints)}")
    for number, joint in enumerate(file.joints, start=1):
        if joint.range[0] >= joint.range[1]:
            raise BadInput(f"joints[{number}].range must give the lower end first")
