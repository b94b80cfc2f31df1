"""Saving a game as standard PGN."""

import re
from collections.abc import Mapping
from pathlib import Path

import chess
import chess.pgn

from chessarm_sim.files.writing import whole_file

_FROM_THE_BOARD = ("FEN", "SetUp", "Variant", "PlyCount", "Notation")


def write_pgn(path: str | Path, board: chess.Board, tags: Mapping[str, str]) -> None:
    """Write the moves on `board`'s stack in UTF-8. The result comes from the board unless `tags` gives one."""
    game = chess.pgn.Game.from_board(board)
    for name, value in tags.items():
        if name not in _FROM_THE_BOARD:
            game.headers[re.sub(r"[^A-Za-z0-9_]", "_", name)] = " ".join(value.split())
    letters = set(re.findall("[NBRQK]", board.root().variation_san(board.move_stack)))
    if letters == {"R"}:
        # R alone could also be the king of French, Spanish and Italian.
        game.headers["Notation"] = "English"
    with whole_file(path) as temporary:
        temporary.write_text(game.accept(chess.pgn.StringExporter()) + "\n", encoding="utf-8", errors="replace")
