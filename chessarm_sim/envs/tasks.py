"""One transfer on a crowded board: drawn from legal positions, or given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import chess
import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.game.human import explain_move
from chessarm_sim.game.pgn.reader import game_from_moves
from chessarm_sim.game.transfers import SQUARES, Arrangement, Transfer, position_of
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.workcell import Workcell

_MOST_DRAWS = 200
_MOST_PLIES = 24
"""Enough to scatter the pieces, and few enough to leave the board crowded and a reset quick."""


@dataclass(frozen=True)
class Task:
    """A transfer, the pieces by their places before it, and the chess position and move that it comes from."""

    fen: str
    move: str
    position: dict[int, str]
    transfer: Transfer


def draw_task(workcell: Workcell, rng: np.random.Generator, options: Mapping[str, Any]) -> Task:
    """An action cannot change the tool's tilt, so it is a transfer that the usual tilt serves."""
    for _ in range(1 if "move" in options else _MOST_DRAWS):
        task = _any_task(workcell.layout, rng, options)
        if workcell.tilt_table.usual_tilt_serves(task.transfer.source, task.transfer.target):
            return task
    raise BadInput(f"{workcell.arm.name} must change its tool's tilt for {task.move}, which this environment cannot do")


def _any_task(layout: Layout, rng: np.random.Generator, options: Mapping[str, Any]) -> Task:
    """Of a move with several transfers it is the first onto a square: any captured piece is already in the tray."""
    if options:
        board = game_from_moves("", str(options.get("fen", chess.STARTING_FEN))).board()
        move = explain_move(board, str(options["move"])) if "move" in options else _random_move(board, rng)
        if move is None:
            raise BadInput(f"there is no legal move in {board.fen()}")
    else:
        board, move = _random_position(rng)
    fen, position = board.fen(), position_of(board)
    board.push(move)
    for transfer in Arrangement(layout, position).change_to(position_of(board)):
        if transfer.target < SQUARES:
            break
        position[transfer.target] = position.pop(transfer.source)
    return Task(fen, move.uci(), position, transfer)


def _random_position(rng: np.random.Generator) -> tuple[chess.Board, chess.Move]:
    board, plies = chess.Board(), rng.integers(_MOST_PLIES + 1)
    while True:
        move = _random_move(board, rng)
        if move is None:
            board.reset()
        elif board.ply() >= plies and not (board.is_capture(move) or board.is_castling(move) or move.promotion):
            return board, move
        else:
            board.push(move)


def _random_move(board: chess.Board, rng: np.random.Generator) -> chess.Move | None:
    """A random piece's random move. Listing every legal move would take most of a reset."""
    squares = list(chess.SquareSet(board.occupied_co[board.turn]))
    while squares:
        square = squares.pop(int(rng.random() * len(squares)))
        if moves := sorted(board.generate_legal_moves(chess.BB_SQUARES[square]), key=chess.Move.uci):
            return moves[int(rng.random() * len(moves))]
    return None
