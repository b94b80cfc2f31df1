"""A snapshot of a position that no physics has played: the pieces on their squares, the arm wherever it is put."""

import chess
import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.arm import Arm
from chessarm_sim.physics.snapshot import Snapshot


def posed(arm: Arm, board: chess.BaseBoard, tool: ArrayLike | None = None) -> Snapshot:
    """The jaws are open at the point `tool`, or at the rest point. Knights face the other side."""
    layout = arm.layout
    q = arm.ik(arm.file.rest if tool is None else tool, layout.tool_yaw)
    joints = [link.ratio * q[link.motor] for link in arm.chain.links] + [arm.gripper.opening / 2] * 2
    pieces = dict(sorted(board.piece_map().items()))
    headings = np.array([layout.yaw + (np.pi / 2 if piece.color else -np.pi / 2) for piece in pieces.values()])
    turns = np.column_stack([np.zeros((len(pieces), 2)), np.sin(headings / 2), np.cos(headings / 2)])
    symbols = tuple(piece.symbol() for piece in pieces.values())
    return Snapshot(0.0, np.array(joints), symbols, layout.places[list(pieces)], turns)
