"""The figures of docs/vision.md: whole games by camera, and the built-in sensor in open loop."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from time import process_time
from typing import Any

import chess
import numpy as np

import chessarm_sim as cs
from figures.runs import GAME_HEADER, Runs, game_cells, table

_LONGEST_GAME = 160
_POSITIONS, _EVERY, _PLIES = 40, 7, 2000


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


def _faults(noise_mm: float = 2) -> cs.Scenario:
    return cs.Scenario("camera", scatter=0.006, depth_noise=noise_mm / 1000, calibration_error=0.005)


def _seen_games(rows: dict[str, Any]) -> str:
    def cells(games: Any) -> list[str]:
        def total(name: str) -> int:
            return sum(game.vision[name] for game in games)

        error = sum(game.vision.error_mm.mean * game.vision.sightings for game in games) / total("sightings")
        factor = sum(game.sim_s for game in games) / sum(game.wall_s for game in games)
        return [
            *game_cells(games),
            f"{total('wrong_squares')} of {total('squares'):,}",
            f"{error:.2f}",
            f"{factor:.1f}",
        ]

    header = ["", *GAME_HEADER, "squares misread", "sighting, mean (mm)", "× real time"]
    return table(header, [[name, *cells(games)] for name, games in rows.items()])


def games_by_camera(runs: Runs) -> str:
    options = {"sensor": "camera", "scenario": _faults()}
    return _seen_games({
        "`chess4`": runs.games(1, 30, **options),
        "`panda`": runs.games(1, 5, arm="panda", **options),
        "`chess4`, with majvie/chessboard": runs.games(1, 5, pieces=runs.inputs / "sets/majvie+chessboard", **options),
    })  # fmt: skip


def everything(runs: Runs) -> str:
    options = {"sensor": "camera", "scenario": "real", "scatter": 4, "pieces": runs.inputs / "sets/valaisu+3D-chess"}
    return _seen_games(
        {"`panda`, with valaisu/3D-chess": runs.played(runs.inputs / "other.pgn", arm="panda", **options)}
    )


def moves_named(runs: Runs) -> str:
    made, named = Counter[str](), Counter[str]()
    for index, (board, move) in enumerate(islice(plies(), _PLIES)):
        if not board.ply():
            studio = cs.Studio(scenario=_faults(), seed=index)
            sensor, after = Remembering(studio.prior), studio.frames(board)
        (moved := board.copy()).push(move)
        before, after, kind = after, studio.frames(moved), kind_of(board, move)
        made[kind] += 1
        with suppress(cs.NoLegalMove):
            named[kind] += cs.read_move(board, before, after, studio.prior, sensor) == move
    counts = [f"{named[kind]:,} of {made[kind]:,}" for kind in made] + [f"{named.total():,} of {made.total():,}"]
    return table(["", *made, "all"], [["named rightly", *counts]])


def depth_noise(runs: Runs) -> str:
    boards, rows = [board for board, _ in islice(plies(), 0, _POSITIONS * _EVERY, _EVERY)], []
    for noise in (2, 4, 6, 8, 10):
        wrong, errors, seconds = 0, [], []
        for index, board in enumerate(boards):
            if not index % 10:
                studio = cs.Studio(scenario=_faults(noise), seed=index)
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
        misread, usual, slow = f"{wrong} of {64 * len(boards):,}", *np.quantile(seconds, (0.5, 0.95))
        rows.append([str(noise), misread, f"{np.mean(errors):.2f}", f"{usual:.2f}, {slow:.2f}"])
    return table(
        ["depth noise (mm)", "squares misread", "sighting, mean (mm)", "s a frame: median, 95th percentile"], rows
    )
