"""The planned references of a transfer, read one physics step at a time."""

from itertools import chain

from chessarm_sim.control.protocol import Target
from chessarm_sim.episode.loop import targets_of
from chessarm_sim.episode.pick_and_place import PickAndPlace
from chessarm_sim.errors import RobotFailure, Unreachable
from chessarm_sim.motion.reference import Reference
from chessarm_sim.numeric import Array


class ReferenceStream:
    """Fetch the piece unless it is `in_hand`, deliver it to `place`, and lift clear if it is to `leave`.

    Each reference is planned only when its first row is read. When there are no more, the last row stays.
    """

    def __init__(self, routine: PickAndPlace, place: int, dt: float, in_hand: bool = False, leave: bool = True) -> None:
        self._references = chain(
            () if in_hand else routine.fetch(place), routine.deliver(place), routine.leave() if leave else ()
        )
        self._dt, self._done = dt, False
        self._reference = routine.planner.wait(dt)  # To rest on, if nothing can be planned.
        self._row = len(self._reference)
        self._targets: list[Target] = []

    @property
    def done(self) -> bool:
        self.now()
        return self._done

    def now(self) -> tuple[Reference, int]:
        """The reference, and its present row."""
        if self._row >= len(self._reference):
            try:
                following = None if self._done else next(self._references, None)
            except (RobotFailure, Unreachable):
                following = None
            self._done = following is None
            self._reference = self._reference.rows(slice(-1, None)) if following is None else following
            self._row, self._targets = 0, []
        return self._reference, self._row

    @property
    def closed(self) -> bool:
        reference, row = self.now()
        return bool(reference.closed[row])

    def tool(self, ahead: int = 0) -> Array:
        reference, row = self.now()
        return reference.tool[min(row + ahead, len(reference) - 1)]

    def q(self, ahead: int = 0) -> Array:
        reference, row = self.now()
        return reference.q[min(row + ahead, len(reference) - 1)]

    def target(self) -> Target:
        reference, row = self.now()
        self._targets = self._targets or list(targets_of(reference, self._dt))
        return self._targets[row]

    def advance(self, steps: int = 1) -> None:
        self._row += steps
