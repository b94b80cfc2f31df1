"""Array type and the compiler for the loops that run at every physics step."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from operator import attrgetter, methodcaller
from pkgutil import resolve_name
from time import perf_counter
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Of float64. NumPy's stubs lose that in most arithmetic."""
_Function = TypeVar("_Function", bound=Callable[..., object])
_Result = TypeVar("_Result")
_SHORTEST_COMPILE = 0.001
"""s. Less is a look-up of compiled code, of which each episode makes many."""


def _internal(name: str, otherwise: Any = None) -> Any:
    """A name of Numba's core, which a later release may lack. Each is a help only."""
    try:
        return resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return otherwise


_Listener, _FunctionCache = _internal("event.Listener", object), _internal("caching.FunctionCache", object)
_start_runtime = _internal("runtime.rtsys.initialize", methodcaller("refresh"))


class _CompilerTime(_Listener):  # type: ignore[misc, valid-type]
    """The spans in which Numba has compiled or loaded a kernel, ours or a user's."""

    def __init__(self) -> None:
        self.spans: list[tuple[float, float]] = []
        self._starts: list[float] = []

    def on_start(self, _: Any) -> None:
        self._starts.append(perf_counter())

    def on_end(self, _: Any) -> None:
        started = self._starts.pop() if self._starts else perf_counter()
        if not self._starts and perf_counter() - started > _SHORTEST_COMPILE:
            self.spans.append((started, perf_counter()))


_compiler = _CompilerTime()
with suppress(Exception):
    _internal("event.register")("numba:compiler_lock", _compiler)


def correlation(first: Array, second: Array) -> float:
    """Pearson's, of two arrays of one shape. It is 0 if either is constant."""
    return float(((first - first.mean()) * second).mean() / (first.std() * second.std() + 1e-9))


def seconds_since(started: float) -> float:
    """From that value of `perf_counter` until now, without the time spent compiling."""
    return perf_counter() - started - sum(end - start for start, end in _compiler.spans if start >= started)


@cache
def _say_compiling() -> None:
    logging.getLogger(__package__).warning(
        "note: compiling for this machine, which can take a minute. The code is kept, and the timings leave this out"
    )


class _Cache(_FunctionCache):  # type: ignore[misc, valid-type]
    """Numba's cache on disk, as a help only: a damaged or full one just means compiling."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it needs for compiling, SciPy too. Compiled code needs only the runtime."""
        try:
            _start_runtime(context)
            if (compiled := self._load_overload(signature, context)) is not None:
                return compiled
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
        _say_compiling()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)

    def _index_key(self, *arguments: Any) -> Any:
        """Numba itself notices edits only in the kernel's own file."""
        return super()._index_key(*arguments), tuple(self._compiled_in())

    def _compiled_in(self) -> Iterator[str]:
        """The constants that the kernel reads, and the stamps of the files of the kernels that it calls; and theirs."""
        names = _names(self._py_func.__code__)
        values = [self._py_func.__globals__.get(name) for name in names]
        modules = [value for value in values if isinstance(value, ModuleType)]
        values += [vars(module).get(name) for module in modules for name in names]
        for value in values:
            if isinstance(value, int | float | tuple):
                yield repr(value)
            elif isinstance(callee := getattr(value, "_cache", None), _Cache) and callee is not self:
                yield repr(callee._cache_file._source_stamp)
                yield from callee._compiled_in()


def _names(code: CodeType) -> list[str]:
    """The global and attribute names in a function, with those in its comprehensions."""
    nested = [each for each in code.co_consts if isinstance(each, CodeType)]
    return [*code.co_names, *(name for each in nested for name in _names(each))]


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile plain Python with Numba, cached on disk where there is somewhere to write.

    It may call kernels and read constants of other files, and is compiled again when those change.
    """
    jit = partial(numba.njit, function, error_model="numpy", **options)
    compiled: Any = jit()
    with suppress(RuntimeError, OSError):  # A read-only install, and no home folder either.
        try:
            ours = _Cache(function)
            attrgetter("_py_func", "_cache_file._source_stamp", "_load_overload", "flush")(ours)
            attrgetter("_cache.load_overload")(compiled)
            attrgetter("_index_key")(_FunctionCache)
            compiled._cache = ours
        except (AttributeError, TypeError):  # A later Numba lacks one of these, so its own cache must do.
            compiled = jit(cache=True)
    return cast(_Function, compiled)


def lean_kernel(function: _Function, **options: Any) -> _Function:
    """A kernel that makes no array. It need not count references to those that it gets, which halves a call's cost."""
    return kernel(function, **options | ({"_nrt": False} if _internal("cpu.CPUTargetOptions._nrt") else {}))


def inlined(function: _Function) -> _Function:
    """A lean kernel that only other kernels call, and that becomes part of their loops."""
    return lean_kernel(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def bound(function: Callable[..., _Result], *arguments: Any, rest: tuple[Any, ...] = ()) -> Callable[..., _Result]:
    """A kernel's call with these very arguments, whose types are looked up now and not at every physics step.

    It takes further arguments with the types of those in `rest`. Nothing checks that, so they must not be a user's.
    """
    if not hasattr(function, "compile"):  # Under NUMBA_DISABLE_JIT.
        return partial(function, *arguments)
    return partial(function.compile(tuple(map(_type_of, arguments + rest))), *arguments)


_types: dict[tuple[object, ...], Any] = {}


def _type_of(value: Any) -> Any:
    """Of an array or a number. Numba takes a fifth of a millisecond over records, and each episode binds several."""
    key = (value.dtype, value.ndim, value.flags.num) if isinstance(value, np.ndarray) else (type(value),)
    if key not in _types:
        _types[key] = numba.typeof(value)
    return _types[key]
