"""The built-in sensor for colour alone."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.vision.protocol import Frame, Prior, Sighting
from chessarm_sim.vision.recognition import Recognized, best_of, recognize


class WebcamSensor:
    """The built-in sensor for a camera with no depth. It finds the board itself, and the pieces by their outlines.

    Of a frame's stated pose it needs only which way up the board is. It checks each move against its last picture, as
    `read_move` does, and searches the squares that have changed. If anything is amiss, it searches them all.
    It needs the `vision` extra.

    Args:
        prior: The board's geometry and the set's meshes.

    Raises:
        BadInput: The extra is not installed.
    """

    def __init__(self, prior: Prior) -> None:
        from chessarm_sim.vision.board_tracker import BoardTracker  # It needs OpenCV.

        self.prior = prior
        self._trackers: dict[str, BoardTracker] = defaultdict(partial(BoardTracker, prior))

    def locate(self, frames: Mapping[str, Frame], expected: Mapping[int, str] | None = None) -> list[Sighting]:
        """Every piece that the frames show on the board, and those in the trays that are `expected`.

        Args:
            frames: By their cameras' names. Their depth is not read.
            expected: The FEN letter that should be on each place, by its row of `prior.places`. Far fewer pieces are
                misnamed if it is given.
        """
        return list(best_of([self._seen_by(name, frame, expected or {}) for name, frame in frames.items()]).values())

    def _seen_by(self, camera: str, frame: Frame, expected: Mapping[int, str]) -> dict[int, Recognized]:
        tracker = self._trackers[camera]
        if (pose := tracker.find_camera(frame)) is None:
            return {}
        position = {place: symbol for place, symbol in expected.items() if place < SQUARES}
        changed = tracker.changed_squares(position)
        found = {} if changed is None else recognize(self.prior, frame, pose, expected, changed)
        if changed is None or _position(found) != position:
            found = recognize(self.prior, frame, pose, expected, range(SQUARES))
        tracker.remember(_position(found))
        return found


def _position(found: Mapping[int, Recognized]) -> dict[int, str]:
    return {place: each.sighting.symbol for place, each in found.items() if place < SQUARES}
