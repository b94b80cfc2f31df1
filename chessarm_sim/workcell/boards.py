"""The sizes of boards that people own, and how a user names one."""

import re
from numbers import Real
from typing import NamedTuple

from chessarm_sim.errors import BadInput
from chessarm_sim.files.typography import plain_marks

_SQUARES, _KINGS = (10, 200), (10, 400)
"""The least and the most, mm."""
_NUMBER = r"(\d+(?:[.,]\d*)?)\s*(?:mm)?"


class BoardSize(NamedTuple):
    """A square's side and the king's height, m."""

    square: float
    king: float

    def __str__(self) -> str:
        return f"{1000 * self.square:g}x{1000 * self.king:g}"

    def scaled_to(self, square: float) -> "BoardSize":
        """In the same proportions, to whole millimetres."""
        return BoardSize(round(square, 3), round(self.king * square / self.square, 3))


USUAL_BOARDS = {"tournament": BoardSize(0.057, 0.095), "club": BoardSize(0.045, 0.076), "travel": BoardSize(0.03, 0.05)}
"""The largest first."""
Board = str | tuple[float, float] | list[float]
"""As a user gives it: a name, SQUARExKING, or those two numbers, in mm."""


def board_size(board: Board) -> BoardSize:
    if isinstance(board, BoardSize):
        return board
    sizes: list[object] = []
    if isinstance(board, str):
        text = plain_marks(board).strip().casefold()
        if text in USUAL_BOARDS:
            return USUAL_BOARDS[text]
        if match := re.fullmatch(rf"{_NUMBER}\s*[x×*]\s*{_NUMBER}", text):
            sizes = [float(each.replace(",", ".")) for each in match.groups()]
    elif isinstance(board, tuple | list):
        sizes = list(board)
    numbers = [float(each) for each in sizes if isinstance(each, Real)]
    if len(sizes) != 2 or len(numbers) != 2:
        forms = f"{', '.join(USUAL_BOARDS)}, or SQUARExKING in mm, as in 45x76"
        raise BadInput(f"a board is {forms}; not {str(board)[:60]!r}")
    for what, size, (least, most) in zip(("squares", "king"), numbers, (_SQUARES, _KINGS), strict=True):
        if not least <= size <= most:
            raise BadInput(f"a board's {what} must be from {least} to {most} mm, not {size:g}")
    return BoardSize(*(round(size / 1000, 6) for size in numbers))
