"""The choices for an arm of which there is only a URDF: its gripper's size, its posture, and its board.

It is a search, whose every result is checked. Its steps, shares and weights were found by trial. They decide
which good workcell is found, and how soon. With coarser steps an arm gets a smaller set than it could work.
"""

from collections.abc import Iterator
from itertools import islice, product
from math import ceil
from typing import Any

import numpy as np
from msgspec.structs import replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import UrdfGripper, UrdfSource
from chessarm_sim.arms.geometry import ArmGeometry
from chessarm_sim.arms.importing.imported_arm import ImportedArm
from chessarm_sim.arms.importing.mounting import with_gripper
from chessarm_sim.arms.importing.own_gripper import OwnGripper
from chessarm_sim.arms.newton import gauss_newton, ik_problem
from chessarm_sim.arms.shapes import Jaws
from chessarm_sim.arms.solver import poses_at
from chessarm_sim.dynamics.chain import Chain
from chessarm_sim.dynamics.kinematics import ORIGIN, Z, link_frames
from chessarm_sim.errors import BadInput, Unreachable
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.workcell import proximity
from chessarm_sim.workcell.description import LIGHTEST_PIECE, BoardTable, PieceTable, SetTable, UrdfWorkcellFile
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.pieces import PieceShape, fit_set
from chessarm_sim.workcell.sets.folder import load_set
from chessarm_sim.workcell.trays import lay_out

METHOD = 2
"""Choices that another version made are made again."""
_KING, _SQUARE = 0.095, 0.06
_MASSES = {"pawn": 0.015, "knight": 0.035, "bishop": 0.032, "rook": 0.038, "queen": 0.052, "king": 0.06}
_GRIPPER = 0.044, 0.072, 0.02, 12.0, 0.15
"""chess4's tournament set, and its gripper's opening, finger length, finger mass, force and speed. They are scaled."""
_TRIAL_SCALES = 0.9 ** np.arange(12)
_GUESSES, _POSTURES = 48, 4
_TABLE_HEIGHTS = 0.0, -0.4, 0.4, -0.8, 0.8
"""Above the base, in reaches."""
_TOOL_HEIGHT = 1.2
"""Of a posture's tool above the table, in kings: about the middle of the heights at which it works."""
_GRAVITY_SHARE = 0.85
"""Of a torque limit, that holding the arm up may take. The rest is for moving it."""


def set_up(source: UrdfSource, imported: ImportedArm) -> UrdfWorkcellFile:
    """The largest set, up to a tournament's, with which the arm works every square and slot."""
    largest = _KING
    if imported.gripper:
        # The palm must stay above the king while the pads are on a pawn's head, and the jaws must pass round a king.
        largest = min(_KING, imported.gripper.table.finger_length / 0.62, imported.gripper.table.opening / 0.42)
    faults: dict[float, str] = {}
    for king in (largest * _TRIAL_SCALES).round(3).tolist():
        gripper, scale = _gripper(imported.gripper, king), king / _KING
        square = ceil(1000 * max(scale * _SQUARE, Jaws.of(gripper).spacing(king)) - 1e-6) / 1000
        kinds = {kind: PieceTable(max(round(mass * scale**1.5, 3), LIGHTEST_PIECE)) for kind, mass in _MASSES.items()}
        pieces = SetTable(king, **kinds)  # type: ignore[arg-type]
        unplaced: dict[str, Any] = {"rest": (0.0, 0.0, 0.0), "board": BoardTable(square, (0.0, 0.0, 0.0), 0.0, 0.0)}
        chain, *_ = with_gripper(imported, gripper)
        for posture, spare in islice(_postures(chain, imported, king), _POSTURES):
            file = UrdfWorkcellFile(
                imported.name, source, round(imported.base_radius, 3), posture=posture, joints=imported.joints,
                gripper=gripper, spare=spare, pieces=pieces, **unplaced,
            )  # fmt: skip
            try:
                return _with_board(file, imported)
            except BadInput as fault:
                if isinstance(fault, Unreachable) or not faults:
                    faults.setdefault(king, f"with squares down to {1000 * square:g} mm, {fault}")
    cause = (
        "it cannot point its tool down over a table, within its joints' ranges. Its tool is taken to be the link "
        f"{imported.tool!r}: if that or the way up is wrong, use `chessarm arms FILE --tool LINK --up AXIS --toml OUT`"
    )
    if faults:
        cause = f"no board suits it: {faults[min(faults)]}"
    raise Unreachable(". Note: ".join([cause, *imported.range_notes[:3]]))


def _gripper(own: OwnGripper | None, king: float) -> UrdfGripper:
    """In a step, a pad must move less than PyBullet looks ahead for contacts, which goes by the piece's size."""
    opening, length, mass, force, speed = (round(king / _KING * size, 3) for size in _GRIPPER)
    if own is None:
        return UrdfGripper(opening, length, mass, force, speed)
    if own.hinge is not None:
        speed = round(0.6 * speed, 3)
    widest = round(0.62 * king, 3)  # Wider jaws would only come nearer to the neighbours.
    return replace(own.table, opening=min(own.table.opening, widest), speed=min(own.table.speed, speed))


def _postures(chain: Chain, imported: ImportedArm, king: float) -> Iterator[tuple[tuple[float, ...], tuple[int, ...]]]:
    """Of different branches, the best first. A table at the base's level is tried before a lower or a higher one."""
    given: list[Array] = []
    for rise in _TABLE_HEIGHTS:
        found = _scored_postures(chain, imported, imported.underside + _TOOL_HEIGHT * king + rise * _reach(chain))
        for _, q, spare in sorted(found, key=lambda each: -each[0]):
            if all(np.abs(q - other)[1:-1].max() > 0.7 for other in given):  # Nearer, in rad, is the same branch.
                given.append(q)
                yield tuple((q.round(4) + 0.0).tolist()), tuple(joint + 1 for joint in spare)
        if given:
            return


def _scored_postures(chain: Chain, imported: ImportedArm, z: float) -> Iterator[tuple[float, Array, tuple[int, ...]]]:
    """From random guesses. The best has its elbow up, is far from the joints' stops, and faces along +x."""
    table, reach, dof = chain.table(), _reach(chain), chain.dof
    rng = np.random.default_rng(0)
    lower, upper = np.array([joint.range for joint in imported.joints]).T
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    turns = 2 * np.pi * np.array([not link.prismatic for link in chain.links if not link.passive])
    ample = np.minimum(half, [2.6, *[1.0] * (dof - 2), 2.6])  # The first and the last joint swing widest.
    holds = [((), middle)] if dof < 7 else list(product([(2,), (3,)], (np.clip(0.0, lower, upper), middle)))
    for quarter, share, (spare, held), rolls in product((0, 1, -1, 2), (0.55, 0.4, 0.7), holds, {True, dof > 5}):
        bearing = quarter * np.pi / 2
        problem = ik_problem(chain, spare, rolls)
        point = share * reach * np.cos(bearing), share * reach * np.sin(bearing), z
        targets = poses_at(np.tile(point, (_GUESSES, 1)), bearing - np.pi / 4 + np.pi * (np.arange(_GUESSES) % 2))
        guesses = np.where(problem.free, middle + np.minimum(half, np.pi) * rng.uniform(-1, 1, (_GUESSES, dof)), held)
        gauss_newton(problem, targets, guesses, 0.0)
        guesses -= turns * np.round((guesses - middle) / (2 * np.pi))
        preference = rolls + 0.3 * (not quarter) + 0.2 * (share == 0.55) + 0.3 * (spare == (2,))
        for q in guesses[(np.abs(guesses - middle) < half).all(axis=1)]:
            room = np.minimum((half - np.abs(q - middle)) / ample, 1)
            heights = link_frames(table, q)[2:-1, Z, ORIGIN] / reach
            elbow_up = heights.mean() + heights.min() + heights.max()
            score = (
                2 * elbow_up + room.mean() + room[[0, -1]].min() + 0.5 * room.min() - 0.02 * np.abs(q - middle).sum()
            )
            yield preference + score, q, spare


def _reach(chain: Chain) -> float:
    """About how far the wrist gets from the base's axis, m."""
    lengths = [float(np.linalg.norm(link.fixed[:3, 3])) for link in chain.links]
    return sum(lengths[1:-1]) + float(np.hypot(*chain.links[0].fixed[:2, 3]))


def _with_board(file: UrdfWorkcellFile, imported: ImportedArm) -> UrdfWorkcellFile:
    """With the board in the middle of the distances that do: under the posture's tool, or else lower."""
    arm, square, king = Arm(file, 0.0, imported), file.board.square, file.pieces.king_height
    shapes = list(fit_set(load_set(), file.pieces, square, file.gripper, arm.has_wrist_roll).values())
    start, geometry = arm.fk(file.posture), ArmGeometry(arm)
    bearing = round(float(np.arctan2(start[1], start[0])) / (np.pi / 2)) * np.pi / 2
    ahead, aside = (np.array([np.cos(angle), np.sin(angle), 0]).round() for angle in (bearing, bearing + np.pi / 2))
    grid = product((-3.5, 3.5), (-3.5, 0, 3.5), (0.3, 2))  # In squares, squares and kings.
    corners = np.array([square * (out * ahead + side * aside) + (0, 0, up * king) for out, side, up in grid])
    faults: list[BadInput] = []
    for drop in (0.0, 0.6, 1.2, 2.0, 3.0):
        level = np.array([0, 0, round(start[2] - (_TOOL_HEIGHT + drop) * king, 3)])
        distances = np.arange(file.base_radius + 4.5 * square, 1.5 * _reach(arm.chain), square / 8)
        fit = [at for at in distances if geometry.works(level + at * ahead + corners, bearing - np.pi / 4)]
        for share in (0.4, 0.25, 0.6, 0.1, 0.8, 1.0) if fit else ():
            centre = level + fit[round(share * (len(fit) - 1))] * ahead
            board = BoardTable(square, _point(centre), bearing - np.pi / 2, round(float(level[2]) - square / 4, 4))
            trial = replace(file, board=board, rest=_point(centre - 2 * square * ahead + (0, 0, 2 * king)))
            try:
                _check(arm, geometry, lay_out(trial, arm, shapes), shapes)
            except BadInput as fault:
                faults.append(fault)
            else:
                return trial
    if faults:
        raise faults[0]
    raise Unreachable(
        "it cannot reach the board's corners with its tool pointing down. Its wrist gets about "
        f"{_reach(arm.chain):.2g} m from the base's axis, of which the base's shape takes {file.base_radius:.2g} m: "
        "it needs a smaller base, longer links or wider ranges"
    )


def _check(arm: Arm, geometry: ArmGeometry, layout: Layout, shapes: list[PieceShape]) -> None:
    """At every place, low and high, and whichever way the tool turns, with kings on all the squares."""
    king = max(shapes, key=lambda shape: shape.height)
    kings = proximity.obstacles_at([king] * SQUARES, layout.places[:SQUARES], layout.height)
    for height in (min(shape.grip_height for shape in shapes), 1.3 * king.height, 1.95 * king.height):
        points = layout.places + np.array([0, 0, height])
        q = arm.solutions(points, layout.tool_yaw)
        capsules = geometry.empty_capsules(len(q))
        geometry.place(geometry.joints(q, arm.gripper.opening), capsules)
        turned = np.vstack([arm.solutions(points, layout.tool_yaw + turn) for turn in np.pi / 4 * np.arange(-2, 3)])
        if geometry.touches_itself(geometry.joints(turned, arm.gripper.opening)):
            raise Unreachable("it would touch itself")
        if layout.is_struck(capsules):
            raise Unreachable("it would touch the table")
        if proximity.first_touch(np.ascontiguousarray(capsules[:, ~geometry.on_fingers]), kings) >= 0:
            raise Unreachable("its links would not clear the pieces: a slim link on the flange would keep them higher")
        load = np.abs(arm.model.with_payload(king.mass).inverse_dynamics(q, 0 * q, 0 * q)).max(axis=0)
        for joint in np.flatnonzero(load > _GRAVITY_SHARE * arm.torque_limits):
            raise Unreachable(
                f"joint {joint + 1} needs {load[joint]:.3g} of its {arm.torque_limits[joint]:g} N·m to hold the "
                "arm up: check the links' masses, and the effort in its <limit>"
            )


def _point(point: Array) -> tuple[float, float, float]:
    x, y, z = (point.round(4) + 0.0).tolist()
    return x, y, z
