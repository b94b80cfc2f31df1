"""The figures of docs/vision.md: whole games by camera, and the built-in sensors in open loop."""

import random
import re
from base64 import b64decode
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from itertools import islice
from pathlib import Path
from typing import Any

import chess
import numpy as np
from msgspec.structs import replace

import chessarm_sim as cs
from chessarm_sim.episode.scenario import load_scenario
from chessarm_sim.game.transfers import position_of
from chessarm_sim.workcell.catalogue import builtin_arms
from figures.runs import GAME_HEADER, Runs, game_cells, table

_LONGEST_GAME = 160
_POSITIONS, _EVERY, _PLIES = 40, 7, 500
_SLANTED_CAMERA = """
[cameras.overhead]
position = [0, 0.75, 0.78]
look_at = [0, 0.30, 0]
distortion = [-0.12, 0.03, 0.001, -0.001, 0]
blur = 0.7
"""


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
        return [
            *game_cells(games),
            f"{total('wrong_squares')} of {total('squares'):,}",
            f"{error:.2f}",
        ]

    header = ["", *GAME_HEADER, "squares misread", "sighting, mean (mm)"]
    return table(header, [[name, *cells(games)] for name, games in rows.items()])


def _uncalibrated(**changes: Any) -> cs.Scenario:
    return replace(load_scenario("uncalibrated"), **changes)


def _real_camera() -> cs.Scenario:
    """Of a `Studio`, which takes the cameras' keys alone."""
    return _uncalibrated(scatter=0.006)


def _slanted(runs: Runs) -> Path:
    """`chess4`, with its camera 30° from the vertical on Black's side."""
    (arm := runs.keep / "slanted.toml").write_text(builtin_arms()["chess4"].read_text() + _SLANTED_CAMERA)
    return arm


def games_by_camera(runs: Runs) -> str:
    options = {"sensor": "camera", "scenario": _faults()}
    others = runs.inputs / "sets/majvie+chessboard"
    return _seen_games({
        "white noise, `chess4`": runs.games(161, 170, **options),
        "white noise, `panda`": runs.games(171, 172, arm="panda", **options),
        "white noise, majvie/chessboard": runs.games(173, 174, pieces=others, **options),
        "`uncalibrated`, `chess4`": runs.games(181, 200, sensor="camera", scenario="uncalibrated"),
    })  # fmt: skip


def games_by_webcam(runs: Runs) -> str:
    options = {"sensor": "webcam", "scenario": "real", "scatter": 6}
    changing = {"scenario": replace(load_scenario("real"), light_change=0.1, colour_noise=0.01)}
    return _seen_games({
        "from above": runs.games(31, 50, **options),
        "with majvie/chessboard": runs.games(51, 55, pieces=runs.inputs / "sets/majvie+chessboard", **options),
        "from a slant of 30°": runs.games(56, 60, arm=_slanted(runs), **options | changing),
    })  # fmt: skip


def everything(runs: Runs) -> str:
    workcell = {"arm": "panda", "board": "tournament", "pieces": runs.inputs / "sets/valaisu+3D-chess"}
    pgn = runs.part(11, 20, runs.inputs / "fischer.pgn")
    games = runs.played(pgn, sensor="webcam", scenario="uncalibrated", scatter=4, **workcell)
    return _seen_games({"everything at once": games})


def corrected_aim(runs: Runs) -> str:
    rows = []
    for sensor in ("camera", "webcam"):
        off, on = (_late_placements(runs, sensor, corrects) for corrects in (False, True))
        cells = [f"{np.mean(each):.2f}, {max(each):.2f} ({len(each)} transfers)" for each in (off, on)]
        rows.append([f"`{sensor}`", *cells, f"{np.mean(off) / np.mean(on):.1f}"])
    return table(["sensor", "not corrected: mean, worst (mm)", "corrected", "ratio of the means"], rows)


def _late_placements(runs: Runs, sensor: str, corrects: bool) -> list[float]:
    """Of the second ten plies of some games, mm."""
    placements: list[float] = []
    options = {"sensor": sensor, "scenario": _uncalibrated(board_error=0.003), "self_calibration": corrects}
    for seed, game in enumerate(runs.read(151, 156), 3000):
        with cs.Robot(seed=seed, **options) as robot:
            for ply, move in enumerate(islice(game.mainline_moves(), 20)):
                if not (done := robot.move(move)).ok:
                    print(f"{sensor}, corrected {corrects}, seed {seed}, ply {ply + 1}: {done.failure}")
                    break
                placements += [each.placement_mm for each in done.outcomes if ply >= 10]
    return placements


def moves_named(runs: Runs) -> str:
    made, named = Counter[str](), Counter[str]()
    for index, (board, move) in enumerate(islice(plies(), _PLIES)):
        if not board.ply():
            studio = cs.Studio(scenario=_faults(), seed=index)
            after = studio.frames(board)
        (moved := board.copy()).push(move)
        before, after, kind = after, studio.frames(moved), kind_of(board, move)
        made[kind] += 1
        with suppress(cs.NoLegalMove):
            named[kind] += cs.read_move(board, before, after, studio.prior) == move
    counts = [f"{named[kind]:,} of {made[kind]:,}" for kind in made] + [f"{named.total():,} of {made.total():,}"]
    return table(["", *made, "all"], [["named correctly", *counts]])


def tampering(runs: Runs) -> str:
    """After a legal move that the sensor expects, one more piece is interfered with."""
    rows, ways = [], ("moved", "removed", "added", "exchanged for another kind")
    for name, sensor_type in (("camera", cs.CameraSensor), ("webcam", cs.WebcamSensor)):
        rng, noticed = random.Random(0), Counter[str]()
        for index, (board, move) in enumerate(islice(plies(), 0, _POSITIONS * _EVERY, _EVERY)):
            if not index % 20:
                studio = cs.Studio(scenario=_real_camera(), seed=index)
            sensor = sensor_type(studio.prior)
            sensor.locate(studio.frames(board), position_of(board))
            board.push(move)
            for way in ways:
                seen = deepcopy(sensor).locate(studio.frames(_tampered(board, way, rng)), position_of(board))
                found = {place: each[0].symbol for place, each in studio.prior.by_place(seen).items() if place < 64}
                noticed[way] += found != position_of(board)
        rows.append([f"`{name}`", *(f"{noticed[way]} of {_POSITIONS}" for way in ways)])
    return table(["a piece is", *ways], rows)


def _tampered(board: chess.Board, way: str, rng: random.Random) -> chess.Board:
    changed, pieces = board.copy(), board.piece_map()
    square, piece = rng.choice(sorted(pieces.items()))
    if way in ("moved", "removed"):
        changed.remove_piece_at(square)
    if way in ("moved", "added"):
        changed.set_piece_at(rng.choice([each for each in chess.SQUARES if each not in pieces]), piece)
    if way.startswith("exchanged"):
        kind = rng.choice([each for each in chess.PIECE_TYPES if each != piece.piece_type])
        changed.set_piece_at(square, chess.Piece(kind, piece.color))
    return changed


def depth_noise(runs: Runs) -> str:
    rows = [[f"white, {noise} mm", "no", *_one_look_each(_faults(noise), False)] for noise in (2, 6, 10)]
    for told in (False, True):
        rows.append(["a real camera's", "yes" if told else "no", *_one_look_each(_real_camera(), told)])
    return table(["depth error", "told what to expect", "squares misread", "sighting, mean (mm)"], rows)


def _one_look_each(scenario: cs.Scenario, told: bool) -> list[str]:
    wrong, errors = 0, []
    for index, (board, _) in enumerate(islice(plies(), 0, _POSITIONS * _EVERY, _EVERY)):
        if not index % 10:
            studio = cs.Studio(scenario=scenario, seed=index)
            sensor = cs.CameraSensor(studio.prior)
        seen = studio.prior.by_place(sensor.locate(studio.frames(board), position_of(board) if told else None))
        for place in {*seen, *studio.truth}:
            true, found = studio.truth.get(place), seen.get(place, [])
            if true and [(each.symbol, each.toppled) for each in found] == [(true.symbol, False)]:
                errors.append(1000 * np.linalg.norm(found[0].position - true.position))
            else:
                wrong += 1
    return [f"{wrong} of {64 * _POSITIONS:,}", f"{np.mean(errors):.2f}"]


def sightings(runs: Runs) -> str:
    """The picture of a game's report, after an opening."""
    report = runs.keep / "sightings.html"
    options = {"sensor": "webcam", "scenario": "real", "scatter": 6, "arm": _slanted(runs)}
    cs.play(moves="e4 e5 Nf3 Nc6 Bb5 a6 Bxc6 dxc6", report=report, **options)
    (encoded,) = re.findall(r"data:image/jpeg;base64,([^\"]+)", report.read_text(encoding="utf-8"))
    (runs.docs / "images" / "sightings.jpg").write_bytes(b64decode(encoded))
    return "![A webcam's frame from a slant, with a ring and a letter for each sighting](images/sightings.jpg)"
