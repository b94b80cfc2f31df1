import random

import chess
import pytest

from chessarm_sim.game.inference import NoLegalMove, move_between
from chessarm_sim.game.transfers import position_of

SPECIAL = "r3k3/1P6/8/3pP3/8/8/4r3/R3K2R w KQq d6 0 1"


def test_every_legal_move_is_told_from_every_other():
    rng = random.Random(0)
    for board in (chess.Board(SPECIAL.replace("4r3", "8")), chess.Board.from_chess960_pos(3), chess.Board()):
        for _ in range(12):
            before = position_of(board)
            for move in (moves := list(board.legal_moves)):
                board.push(move)
                after = position_of(board)
                board.pop()
                assert move_between(board, before, after) == move
            board.push(rng.choice(moves))


@pytest.mark.parametrize(
    ("fen", "after", "cause"),
    [
        (SPECIAL, "r3k3/1P6/8/3pP3/8/8/4r3/R3K2R", "no piece has moved"),
        (SPECIAL, "r3k3/1P6/8/3pP3/8/7R/4r3/R3K3", "h1h3 would leave White's king in check"),
        (SPECIAL, "r3k3/1P6/8/4P3/3p4/8/4r3/R3K2R", "d5d4 is out of turn"),
        (
            SPECIAL,
            "r3k3/1P6/8/3pP3/8/8/4r3/R3K3",
            "no legal move of White's fits: h1 shows nothing in place of a white rook",
        ),
        (SPECIAL.replace("4r3", "8"), "r3k3/1P6/8/3pP3/8/8/8/R5KR", "O-O is only half made"),
        (SPECIAL.replace("4r3", "8"), "r3k3/1P6/3P4/3p4/8/8/8/R3K2R", "exd6 is only half made"),
        (SPECIAL.replace("4r3", "8"), "rP2k3/8/8/3pP3/8/8/8/R3K2R", "the promotion is only half made"),
    ],
)
def test_it_says_why_no_move_fits(fen, after, cause):
    board = chess.Board(fen)
    with pytest.raises(NoLegalMove, match=cause):
        move_between(board, position_of(board), position_of(chess.BaseBoard(after)))
