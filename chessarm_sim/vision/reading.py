"""What `read_move` makes of two photographs."""

from dataclasses import dataclass
from typing import Literal

import chess

Reason = Literal["hand", "ambiguous", "promotion", "unmoved", "illegal", "position", "board"]


@dataclass(frozen=True)
class MoveReading:
    """The move that two photographs show, or why they do not tell it."""

    move: chess.Move | None
    """The move, if it is sure. It is never a guess."""
    reason: Reason | None
    """Why it is not sure: `hand`, `ambiguous`, `promotion`, `unmoved`, `illegal`, `position` or `board`."""
    message: str
    """The same in words, for the player. It is empty if the move is sure."""
    candidates: tuple[chess.Move, ...] = ()
    """The legal moves that the pictures allow, with the likeliest first."""
    corners: tuple[tuple[float, float], ...] | None = None
    """The pixels of the outer corners of a1, h1, h8 and a8 in the second picture, if they are known."""

    @property
    def sure(self) -> bool:
        """Whether `move` is given."""
        return self.move is not None
