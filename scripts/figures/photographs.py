"""`read_move` on other people's photographs of real games, which are in INPUTS/photographs."""

import csv
import time
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import chess
import chess.pgn
import cv2
import numpy as np

import chessarm_sim as cs
from chessarm_sim.game.inference import move_between
from chessarm_sim.game.transfers import position_of
from figures.runs import Runs, table

TOURNAMENT, OVERHEAD = "yonatanarbel17+deep_learning_project1", "adithyar262+ChessVision"
VIDEO = "WolfgangFahl+play-chess-with-a-webcam/testMedia/scholarsmate.avi"
TUNED_ON, UNSEEN = ("game2", "game4", "img_pgn1", "scholarsmate"), ("game5", "game6", "game7", "img_pgn2")
VIDEO_MOVES = ("e4", "e5", "Qh5", "Nc6", "Bc4", "Nf6", "Qxf7#")
VIDEO_RESTS = (3, 44, 60, 85, 112, 188, 212, 270)
"""Model-labelled: a frame, counted from 0, that shows each position with no hand over the board."""
WHOLE_PICTURE = ((0, 479), (479, 479), (479, 0), (0, 0))
OVERHEAD_CORNERS = ((198, 356), (469, 361), (481, 88), (202, 77))
VIDEO_CORNERS = ((505, 376), (504, 13), (144, 12), (139, 373))
"""Model-labelled, as are those above. They only score the corners that are found."""


class Ply(NamedTuple):
    board: chess.Board
    move: chess.Move
    before: Any
    after: Any


class Answer(NamedTuple):
    ply: Ply
    reading: cs.MoveReading
    seconds: float

    @property
    def is_right(self) -> bool:
        """A promotion is right if its squares are."""
        if self.reading.reason == "promotion":
            return self.ply.move in self.reading.candidates
        return self.reading.move == self.ply.move

    @property
    def is_wrong(self) -> bool:
        return (self.reading.sure or self.reading.reason == "promotion") and not self.is_right


def real_games(runs: Runs) -> str:
    rows = []
    for title, games in (("tuned on", TUNED_ON), ("never seen", UNSEEN)):
        answers = {f"`{game}`": _answers(runs.inputs, game) for game in games}
        answers[f"**all {title}**"] = [answer for each in answers.values() for answer in each]
        for name, each in answers.items():
            right, wrong = sum(answer.is_right for answer in each), sum(answer.is_wrong for answer in each)
            unsure = [answer.reading for answer in each if not answer.is_right and not answer.is_wrong]
            hands = sum(reading.reason == "hand" for reading in unsure)
            seconds = np.quantile([answer.seconds for answer in each], [0.5, 0.95])
            shares = (f"{count} ({100 * count / len(each):.1f} %)" for count in (right, wrong))
            rows.append(
                [name, str(len(each)), *shares, f"{hands}, {len(unsure) - hands}", "{:.2f}, {:.2f}".format(*seconds)]
            )
    return table(
        ["game", "plies", "right", "wrong", "not sure: hand, other", "s a pair: median, 95th percentile"], rows
    )


def real_video(runs: Runs) -> str:
    frames, board, outcomes = _frames(runs.inputs), chess.Board(), []
    for san, (first, last) in zip((*VIDEO_MOVES, None), pairwise((*VIDEO_RESTS, len(frames) - 1)), strict=True):
        move = board.parse_san(san) if san else None
        for frame in [*frames[: first * (first == VIDEO_RESTS[0])], *frames[first + 1 : last + 1]]:
            reading = cs.read_move(board, frames[first], frame)
            outcomes.append(reading.reason or ("right" if reading.move == move else "wrong"))
        board.push(move or chess.Move.null())
    counts = [outcomes.count(each) for each in ("right", "wrong", "unmoved", "hand")]
    header = ["frames", "the move being made", "another move", "`unmoved`", "`hand`", "other reasons"]
    return table(header, [[str(each) for each in (len(outcomes), *counts, len(outcomes) - sum(counts))]])


def real_corners(runs: Runs) -> str:
    rows = []
    for game, corners in (
        ("img_pgn1", OVERHEAD_CORNERS),
        ("scholarsmate", VIDEO_CORNERS),
        ("game2", WHOLE_PICTURE),
        ("game4", WHOLE_PICTURE),
    ):
        answers = _answers(runs.inputs, game)
        found = np.array([answer.reading.corners for answer in answers if answer.reading.corners])
        square = np.linalg.norm(np.subtract(corners[1], corners[0])) / 8
        errors = np.linalg.norm(found - corners, axis=2).max(axis=1) / square
        rows.append([f"`{game}`", f"{(errors < 0.25).sum()} of {len(answers)}", f"{errors.max():.2f}"])
    return table(["game", "pairs with all four corners right", "worst corner (squares)"], rows)


@cache
def _answers(inputs: Path, game: str) -> list[Answer]:
    cv2.setNumThreads(1)
    answers = []
    for ply in plies(inputs, game):
        started = time.process_time()
        reading = cs.read_move(ply.board, ply.before, ply.after)
        answers.append(Answer(ply, reading, time.process_time() - started))
    return answers


def plies(inputs: Path, game: str) -> Iterator[Ply]:
    """Each ply of a game that has a picture before it and one after it."""
    if game == "scholarsmate":
        board, frames = chess.Board(), _frames(inputs)
        moves, pictures = [board.push_san(san) for san in VIDEO_MOVES], [frames[at] for at in VIDEO_RESTS]
    elif game.startswith("img_"):
        folder = inputs / "photographs" / OVERHEAD / "scripts"
        with (folder / f"{game}.pgn").open(encoding="utf-8") as stream:
            moves = list(chess.pgn.read_game(stream).mainline_moves())
        pictures = [folder / game / f"frame_{number + 1}.jpg" for number in range(len(moves) + 1)]
    else:
        moves, pictures = _labelled(inputs / "photographs" / TOURNAMENT / "data" / f"{game}_per_frame", game)
    board = chess.Board()
    for move, (before, after) in zip(moves, pairwise(pictures), strict=True):
        if before is not None and after is not None:
            yield Ply(board.copy(stack=False), move, before, after)
        board.push(move)


def _labelled(folder: Path, game: str) -> tuple[list[chess.Move], list[Path | None]]:
    """The moves between the authors' positions, and each position's picture if the repository has it."""
    with (folder / f"{game}.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    board = chess.Board()
    for row in rows[1:]:
        board.push(move_between(board, position_of(board), position_of(chess.BaseBoard(row["fen"]))))
    paths = [folder / "tagged_images" / f"frame_{int(row['from_frame']):06d}.jpg" for row in rows]
    return board.move_stack, [path if path.exists() else None for path in paths]


@cache
def _frames(inputs: Path) -> list[np.ndarray]:
    video, frames = cv2.VideoCapture(str(inputs / "photographs" / VIDEO)), []
    while (frame := video.read()[1]) is not None:
        frames.append(frame[..., ::-1].copy())
    return frames
