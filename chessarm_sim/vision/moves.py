"""The move that somebody else made, from photographs or from RGB-D frames."""

import os
from collections.abc import Mapping
from typing import Any, overload

import chess
from numpy.typing import ArrayLike

from chessarm_sim.arguments import check_types, checked
from chessarm_sim.errors import BadInput
from chessarm_sim.game.inference import NoLegalMove, move_between
from chessarm_sim.game.transfers import SQUARES, position_of
from chessarm_sim.vision.camera import CameraSensor
from chessarm_sim.vision.protocol import Frame, Prior, Sensor, Sighting
from chessarm_sim.vision.reading import MoveReading
from chessarm_sim.vision.registry import sightings_of

Picture = str | os.PathLike[str] | ArrayLike


@overload
def read_move(
    board: chess.Board, before: Picture, after: Picture, *, corners: ArrayLike | None = None
) -> MoveReading: ...


@overload
def read_move(
    board: chess.Board,
    before: Mapping[str, Frame],
    after: Mapping[str, Frame],
    prior: Prior,
    sensor: Sensor | None = None,
) -> chess.Move: ...


def read_move(
    board: chess.Board, before: Any, after: Any, prior: Any = None, sensor: Any = None, *, corners: Any = None
) -> MoveReading | chess.Move:
    """The legal move on `board` that was made between two photographs, or between two sets of RGB-D frames.

    Photographs come from a fixed camera, and need the `vision` extra. Frames need a `prior`.

    Args:
        board: The position before the move. It is not changed.
        before, after: Photographs, as paths or as RGB or grey arrays; or frames by their cameras' names.
        prior: For frames, the board's geometry and the set's meshes, as in `Studio.prior`.
        sensor: What reads the frames; by default a `CameraSensor`.
        corners: For photographs, the pixels (x, y) of the outer corners of a1, h1, h8 and a8, to within a quarter of a
            square. They are found if left out.

    Returns:
        For photographs a `MoveReading`, which has the move or says why it is not sure. For frames, the move.

    Raises:
        BadInput: An argument is of another type, a picture cannot be read, or the corners are not a board's.
        NoLegalMove: No legal move fits the frames. The message says why, by square.
        RobotFailure: The sensor raised an error, or gave an answer that cannot be used.
    """
    if isinstance(before, Mapping | Frame) or isinstance(prior, Prior):
        if corners is not None:
            raise BadInput("corners are for photographs. With frames and a prior, the board's place is known")
        return _read_frames(board, before, after, prior, sensor)
    if prior is not None or sensor is not None:
        raise BadInput("photographs take no prior and no sensor. Give the board's corners by name, as corners=...")
    check_types(read_move, {"board": board})
    from chessarm_sim.vision.photographs import read_photographs  # It needs OpenCV.

    return read_photographs(board, before, after, corners)


@checked
def _read_frames(
    board: chess.Board, before: Mapping[str, Frame], after: Mapping[str, Frame], prior: Prior, sensor: Sensor | None
) -> chess.Move:
    for frames in (before, after):
        if not all(isinstance(frame, Frame) for frame in frames.values()):
            raise BadInput('the frames must be given by their cameras\' names, as in {"overhead": cs.Frame(...)}')
    sensor = CameraSensor(prior) if sensor is None else sensor
    known = position_of(board)
    first = _position(sightings_of(sensor, before, known), prior, "before")
    second = _position(sightings_of(sensor, after, known), prior, "after")
    return move_between(board, first, second)


def _position(sightings: list[Sighting], prior: Prior, when: str) -> dict[int, str]:
    squares = {at: seen for at, seen in prior.by_place(sightings).items() if at < SQUARES}
    for square, seen in sorted(squares.items()):
        if seen[0].toppled or len(seen) > 1:
            fault = f"{len(seen)} pieces are" if len(seen) > 1 else "a piece lies toppled"
            raise NoLegalMove(f"{when} the move, {fault} on {chess.square_name(square)}")
    return {square: seen[0].symbol for square, seen in squares.items()}
