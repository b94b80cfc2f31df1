"""The board that the `-v0` environments give an arm from a URDF, when they are not told one.

Policies and recordings depend on it, so its results must not change. It shrinks the set until the arm works it.
"""

from contextlib import suppress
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
from chessarm_sim.arms.shapes import Jaws
from chessarm_sim.errors import BadInput
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.workcell import proximity
from chessarm_sim.workcell.description import BoardTable, UrdfWorkcellFile
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.pieces import PieceShape, fit_set
from chessarm_sim.workcell.postures import TOOL_HEIGHT, postures, wrist_reach
from chessarm_sim.workcell.sets.folder import load_set
from chessarm_sim.workcell.sizing import KING, our_gripper, restrained, usual_set
from chessarm_sim.workcell.tray_search import rounded_point
from chessarm_sim.workcell.trays import lay_out

_SQUARE = 0.06
_TRIAL_SCALES = 0.9 ** np.arange(12)
_POSTURES = 4
_GRAVITY_SHARE = 0.85
"""Of a torque limit, that holding the arm up may take. The rest is for moving it."""


def set_up(source: UrdfSource, imported: ImportedArm) -> UrdfWorkcellFile | None:
    """The largest set, up to a tournament's, with which the arm works every square and slot."""
    largest = KING
    if imported.gripper:
        # The palm must stay above the king while the pads are on a pawn's head, and the jaws must pass round a king.
        largest = min(KING, imported.gripper.table.finger_length / 0.62, imported.gripper.table.opening / 0.42)
    for king in (largest * _TRIAL_SCALES).round(3).tolist():
        gripper, scale = _gripper(imported.gripper, king), king / KING
        square = ceil(1000 * max(scale * _SQUARE, Jaws.of(gripper).spacing(king)) - 1e-6) / 1000
        pieces = usual_set(king)
        unplaced: dict[str, Any] = {"rest": (0.0, 0.0, 0.0), "board": BoardTable(square, (0.0, 0.0, 0.0), 0.0, 0.0)}
        chain, *_ = with_gripper(imported, gripper)
        for posture, spare in islice(postures(chain, imported, king), _POSTURES):
            file = UrdfWorkcellFile(
                imported.name, source, round(imported.base_radius, 3), posture=posture, joints=imported.joints,
                gripper=gripper, spare=spare, pieces=pieces, format=2, **unplaced,
            )  # fmt: skip
            with suppress(BadInput):
                if found := _with_board(file, imported):
                    return found
    return None


def _gripper(own: OwnGripper | None, king: float) -> UrdfGripper:
    return our_gripper(king) if own is None else restrained(own.table, king, own.hinge is not None)


def _with_board(file: UrdfWorkcellFile, imported: ImportedArm) -> UrdfWorkcellFile | None:
    """With the board in the middle of the distances that do: under the posture's tool, or else lower."""
    arm, square, king = Arm(file, 0.0, imported), file.board.square, file.pieces.king_height
    shapes = list(fit_set(load_set(), file.pieces, square, file.gripper, arm.has_wrist_roll).values())
    start, geometry = arm.fk(file.posture), ArmGeometry(arm)
    bearing = round(float(np.arctan2(start[1], start[0])) / (np.pi / 2)) * np.pi / 2
    ahead, aside = (np.array([np.cos(angle), np.sin(angle), 0]).round() for angle in (bearing, bearing + np.pi / 2))
    grid = product((-3.5, 3.5), (-3.5, 0, 3.5), (0.3, 2))  # In squares, squares and kings.
    corners = np.array([square * (out * ahead + side * aside) + (0, 0, up * king) for out, side, up in grid])
    for drop in (0.0, 0.6, 1.2, 2.0, 3.0):
        level = np.array([0, 0, round(start[2] - (TOOL_HEIGHT + drop) * king, 3)])
        distances = np.arange(file.base_radius + 4.5 * square, 1.5 * wrist_reach(arm.chain), square / 8)
        fit = [at for at in distances if geometry.works(level + at * ahead + corners, bearing - np.pi / 4)]
        for share in (0.4, 0.25, 0.6, 0.1, 0.8, 1.0) if fit else ():
            centre = level + fit[round(share * (len(fit) - 1))] * ahead
            board = BoardTable(
                square, rounded_point(centre), bearing - np.pi / 2, round(float(level[2]) - square / 4, 4)
            )
            trial = replace(file, board=board, rest=rounded_point(centre - 2 * square * ahead + (0, 0, 2 * king)))
            with suppress(BadInput):
                if _works(arm, geometry, lay_out(trial, arm, shapes), shapes):
                    return trial
    return None


def _works(arm: Arm, geometry: ArmGeometry, layout: Layout, shapes: list[PieceShape]) -> bool:
    """At every place, low and high, and whichever way the tool turns, with kings on all the squares."""
    king = max(shapes, key=lambda shape: shape.height)
    kings = proximity.obstacles_at([king] * SQUARES, layout.places[:SQUARES], layout.height)
    for height in (min(shape.grip_height for shape in shapes), 1.3 * king.height, 1.95 * king.height):
        points = layout.places + np.array([0, 0, height])
        q = arm.solutions(points, layout.tool_yaw)
        capsules = geometry.empty_capsules(len(q))
        geometry.place(geometry.joints(q, arm.gripper.opening), capsules)
        turned = np.vstack([arm.solutions(points, layout.tool_yaw + turn) for turn in np.pi / 4 * np.arange(-2, 3)])
        load = np.abs(arm.model.with_payload(king.mass).inverse_dynamics(q, 0 * q, 0 * q)).max(axis=0)
        if (
            geometry.touches_itself(geometry.joints(turned, arm.gripper.opening))
            or layout.is_struck(capsules)
            or proximity.first_touch(np.ascontiguousarray(capsules[:, ~geometry.on_fingers]), kings) >= 0
            or (load > _GRAVITY_SHARE * arm.torque_limits).any()
        ):
            return False
    return True
