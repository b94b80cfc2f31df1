"""From an arm's file to its chain and chess set, refusing values that contradict each other."""

import inspect
from dataclasses import replace

from chessarm_sim.arms.description import ArmFile
from chessarm_sim.arms.pieces import TOURNAMENT_SET, PieceShape
from chessarm_sim.arms.shapes import Jaws, joint_origin
from chessarm_sim.dynamics.chain import Chain
from chessarm_sim.dynamics.structures import STRUCTURES
from chessarm_sim.errors import BadInput, unknown_name


def build_chain(file: ArmFile) -> Chain:
    structure = STRUCTURES[file.chain]
    names = list(inspect.signature(structure).parameters)
    for name in file.lengths:
        if name not in names:
            raise unknown_name("key in lengths:", name, names)
    for name in names:
        if name not in file.lengths:
            raise BadInput(f"lengths.{name} is missing")
    bare = Chain(file.chain, structure(**file.lengths))
    for key, found, wanted in (("links", file.links, len(bare.links)), ("joints", file.joints, bare.dof)):
        if len(found) != wanted:
            raise BadInput(f"the {file.chain} chain needs {wanted} [[{key}]] tables, not {len(found)}")
    for number, joint in enumerate(file.joints, start=1):
        if joint.range[0] >= joint.range[1]:
            raise BadInput(f"joints[{number}].range must give the lower end first")

    links = []
    for number, (link, table) in enumerate(zip(bare.links, file.links, strict=True), start=1):
        if 2 * max(table.inertia) > sum(table.inertia) * (1 + 1e-9):
            raise BadInput(f"links[{number}].inertia is impossible: one moment exceeds the sum of the other two")
        x, y, z = table.centre or (joint_origin(link) / 2).tolist()
        links.append(replace(link, mass=table.mass, centre=(x, y, z), inertia=table.inertia))
    return Chain(file.chain, tuple(links))


def build_set(file: ArmFile, jaws: Jaws) -> dict[str, PieceShape]:
    """Each kind of piece at the file's scale, checked against the board and the gripper."""
    scale = file.pieces.king_height / TOURNAMENT_SET["king"].height
    pieces = {}
    for name, shape in TOURNAMENT_SET.items():
        table = getattr(file.pieces, name)
        piece = pieces[name] = shape.resized(scale, table.mass, table.grip_height)
        lowest, highest = piece.foot_height + jaws.tip, piece.height - jaws.tip
        if not lowest <= piece.grip_height <= highest:
            raise BadInput(
                f"pieces.{name}.grip_height is {piece.grip_height:.4g}, but jaws of this gripper.opening hold a "
                f"{name} only between {lowest:.4g} and {highest:.4g}"
            )
    square, gripper = file.board.square, file.gripper
    widest = max(piece.column_radius for piece in pieces.values())
    if 2 * pieces["king"].foot_radius > 0.75 * square:
        raise BadInput("pieces.king_height is too large for board.square: a foot may span three quarters of a square")
    if gripper.opening < 2.3 * widest:
        raise BadInput(f"gripper.opening must be at least {2.3 * widest:.4g} to pass over the widest piece")
    if jaws.outer_radius + widest > 0.8 * square:
        raise BadInput("gripper.opening is too wide for board.square: the open jaws would touch the next piece")
    needed = 1.04 * file.pieces.king_height - min(piece.grip_height for piece in pieces.values())
    if gripper.finger_length < needed:
        raise BadInput(f"gripper.finger_length must be at least {needed:.4g}, for the palm to stay above a king")
    return pieces
