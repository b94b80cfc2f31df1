"""The built-in sensor in open loop, on seeded random games: the moves that it names, or what noise does to it."""

import argparse
import random
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice
from time import process_time

import chess
import numpy as np

import chessarm_sim as cs

_LONGEST_GAME = 160
_POSITIONS, _EVERY = 40, 7


class Remembering(cs.CameraSensor):
    """One move's frames after are the next one's before, and need not be read twice."""

    _frames: object = None

    def locate(self, frames: Mapping[str, cs.Frame]) -> list[cs.Sighting]:
        if frames is not self._frames:
            self._frames, self._seen = frames, super().locate(frames)
        return self._seen


def kind_of(board: chess.Board, move: chess.Move) -> str:
    if move.promotion:
        return "promotion" if move.promotion == chess.QUEEN else "under-promotion"
    return "castling" if board.is_castling(move) else "en passant" if board.is_en_passant(move) else "other"


def plies() -> Iterator[tuple[chess.Board, chess.Move]]:
    """Without end. A special move is made whenever there is one, and kings wait to castle."""
    rng, board = random.Random(0), chess.Board()
    while True:
        if board.is_game_over() or board.ply() >= _LONGEST_GAME:
            board = chess.Board()
        moves = list(board.legal_moves)
        special = [move for move in moves if kind_of(board, move) != "other"]
        keeping = [move for move in moves if move.from_square != board.king(board.turn) or board.ply() > 60]
        yield board.copy(stack=False), (move := rng.choice(special or keeping or moves))
        board.push(move)


def studio_of(options: argparse.Namespace, noise_mm: float, seed: int) -> cs.Studio:
    scenario = cs.Scenario(scatter=options.scatter / 1000, depth_noise=noise_mm / 1000, calibration_error=0.005)
    return cs.Studio(options.arm, options.pieces, scenario, seed)


def check_moves(options: argparse.Namespace) -> None:
    made, named = Counter[str](), Counter[str]()
    for index, (board, move) in enumerate(islice(plies(), options.plies)):
        if not board.ply():
            studio = studio_of(options, 2, index)
            sensor, after = Remembering(studio.prior), studio.frames(board)
        (moved := board.copy()).push(move)
        before, after, kind = after, studio.frames(moved), kind_of(board, move)
        made[kind] += 1
        try:
            named[kind] += cs.read_move(board, before, after, studio.prior, sensor) == move
        except cs.NoLegalMove as error:
            print(f"{move} in {board.fen()}: {error}")
    print(f"{named.total()} of {made.total()} named:", ", ".join(f"{kind} {named[kind]}/{made[kind]}" for kind in made))


def check_noise(options: argparse.Namespace) -> None:
    boards = [board for board, _ in islice(plies(), 0, _POSITIONS * _EVERY, _EVERY)]
    for noise in options.noise:
        wrong, errors, seconds = 0, [], []
        for index, board in enumerate(boards):
            if not index % 10:
                studio = studio_of(options, noise, index)
                sensor = cs.CameraSensor(studio.prior)
            frames, started = studio.frames(board), process_time()
            seen = studio.prior.by_place(sensor.locate(frames))
            seconds.append(process_time() - started)
            for place in {*seen, *studio.truth}:
                true, found = studio.truth.get(place), seen.get(place, [])
                if true and [(each.symbol, each.toppled) for each in found] == [(true.symbol, False)]:
                    errors.append(1000 * np.linalg.norm(found[0].position - true.position))
                else:
                    wrong += 1
        print(
            f"{noise:g} mm: {wrong} of {64 * len(boards)} squares misread, {np.mean(errors):.2f} mm on average; "
            f"{np.median(seconds):.3f} s a frame, and {np.quantile(seconds, 0.95):.3f} at the 95th percentile",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=("moves", "noise"))
    parser.add_argument("--arm", default="chess4")
    parser.add_argument("--pieces")
    parser.add_argument("--scatter", type=float, default=6, help="mm")
    parser.add_argument("--plies", type=int, default=2000)
    parser.add_argument("--noise", type=float, nargs="+", default=[2, 4, 6, 8, 10, 12], help="mm")
    chosen = parser.parse_args()
    (check_moves if chosen.check == "moves" else check_noise)(chosen)
