"""Named state for kernels. It is one array because each array that is passed to a kernel costs time."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.numeric import Array


def records(count: int, **fields: ArrayLike) -> Array:
    """`count` records of floats, with these first values. A kernel reads `table[i].name`, and NumPy `table["name"]`."""
    table = np.empty(count, _record_type(*fields))
    for name, values in fields.items():
        table[name] = values
    return table


@cache
def _record_type(*names: str) -> np.dtype:
    """At each call of a kernel, Numba compares a type that is not the very one it knows field by field."""
    return np.dtype((np.record, [(name, float) for name in names]))
