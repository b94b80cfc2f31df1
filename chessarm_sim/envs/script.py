"""A routine's references, read one physics step at a time."""

from collections.abc import Iterator

from chessarm_sim.control.protocol import Target
from chessarm_sim.episode.loop import targets_of
from chessarm_sim.errors import RobotFailure, Unreachable
from chessarm_sim.motion.reference import Reference
from chessarm_sim.numeric import Array


class Script:
    """Each reference is planned only when its first row is read. When there are no more, the last row stays.

    `first` is a reference to rest on if not even one can be planned.
    """

    def __init__(self, references: Iterator[Reference], first: Reference, dt: float) -> None:
        self._references, self._dt = references, dt
        self._reference, self._row, self._done = first, len(first), False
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

    def target(self) -> Target:
        reference, row = self.now()
        self._targets = self._targets or targets_of(reference, self._dt)
        return self._targets[row]

    def advance(self, steps: int = 1) -> None:
        self._row += steps
