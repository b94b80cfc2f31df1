"""Print seeded random legal games as PGN. They promote far more than real ones.

.venv/bin/python scripts/random_games.py 20 | scripts/chessarm play - --game all
"""

import argparse

import chess.pgn

from chessarm_sim.game.players import random_game

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("games", type=int)
    parser.add_argument("--plies", type=int, default=300)
    arguments = parser.parse_args()
    for seed in range(arguments.games):
        record, game = chess.pgn.Game(), random_game(seed, arguments.plies)
        record.headers.update(game.tags)
        record.add_line(game.moves)
        print(record, end="\n\n")
