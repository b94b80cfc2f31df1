"""Array type and the compiler for the loops that run at every physics step."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
"""Of float64. NumPy's stubs lose that in most arithmetic."""
_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile plain Python with Numba, cached on disk where there is somewhere to write.

    Numba notices edits only in a kernel's own file, so a kernel calls no kernel of another file.
    """
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # A read-only install, and no home folder either.
        compiled = numba.njit(error_model="numpy")(function)
    return cast(_Function, compiled)
