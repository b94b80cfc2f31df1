"""`environment_state` in `PickPlace` under `servo` control: what the teacher reads, and nothing else."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from chessarm_sim.numeric import Array


class CompactState:
    """Made from the task's own observation, whose `space` is given, on a board with squares of that side (m).

    It leaves out the other pieces' heights, by which a small network would learn each demonstration by heart. The two
    offsets that matter come twice, the second time as tanh(offset / half a square): once a library has scaled an
    offset by its spread over the board, the last millimetres are too small to learn from.
    """

    def __init__(self, space: spaces.Box, dof: int, square: float) -> None:
        self._dof, self._near = dof, square / 2
        low, high = (np.concatenate(self._copied(ends)) for ends in (space.low, space.high))
        reach = np.append(np.full(3, 2 * space.high[2 * dof]), np.ones(6))
        self.space = spaces.Box(np.append(low, -reach).astype(np.float32), np.append(high, reach).astype(np.float32))

    def __call__(self, own: Mapping[str, Any]) -> NDArray[np.float32]:
        *copied, to_piece = self._copied(own["observation"])
        to_goal = own["desired_goal"] - own["achieved_goal"]
        near = np.tanh(np.append(to_piece, to_goal) / self._near)
        return np.concatenate([*copied, to_piece, to_goal, near], dtype=np.float32)

    def _copied(self, vector: Array) -> list[Array]:
        parts = np.split(vector, np.cumsum([self._dof, self._dof, 3, 1, 3, 3, 4, 3, 2]))
        q, _rates, _tool, opening, foot, to_piece, orientation, _velocity, grip, _heights = parts
        return [q, opening, foot, orientation, grip, to_piece]
