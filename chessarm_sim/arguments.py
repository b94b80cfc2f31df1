"""Checking what a user passes against the annotations, so that a wrong type is refused by its name."""

import inspect
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from functools import cache, wraps
from numbers import Integral, Real
from pathlib import Path
from types import UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

from chessarm_sim.errors import BadInput

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_WORDS = {
    "NoneType": "None", "str": "text", "Path": "a path", "bool": "a bool", "int": "a whole number",
    "float": "a number", "Callable": "a callable", "Mapping": "a dictionary", "Iterable": "a list",
    "Sequence": "a list", "tuple": "a pair of numbers", "PlacedArm": "an Arm",
}  # fmt: skip
_METHODS = {"Controller": "torque", "Sensor": "locate"}
"""The protocols, by the method that an object needs to meet each."""


class _Unimported:
    """Stands for a class that its module imports for the type checker alone, so as to stay light."""


def checked(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Have a public function refuse an argument of the wrong type."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*values: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        check_types(function, signature.bind(*values, **keywords).arguments)
        return function(*values, **keywords)

    return call


def plain_scalar(value: Any) -> Any:
    """One of NumPy's scalars as Python's own, which can be stored and sent. Anything else is left as it is."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def check_types(owner: Any, given: Mapping[str, Any]) -> None:
    """Raise BadInput for a value that is not of the type which the function or dataclass `owner` declares for it."""
    declared = _annotations(owner)
    for name, value in given.items():
        if name in declared and not _fits(value, declared[name]):
            *others, last = dict.fromkeys(map(_in_words, _choices(declared[name])))
            wanted = f"{', '.join(others)} or {last}" if others else last
            raise BadInput(f"{name} must be {wanted}, not {reprlib.repr(value)}")


@cache
def _annotations(owner: Any) -> dict[str, Any]:
    stand_ins: dict[str, type] = {}
    while True:
        try:
            return get_type_hints(owner, localns=stand_ins)
        except NameError as error:
            stand_ins[str(error.name)] = type(str(error.name), (_Unimported,), {})


def _choices(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _in_words(kind: Any) -> str:
    if kind == tuple[int, int]:
        return "a pair of whole numbers"
    name = (get_origin(kind) or kind).__name__
    return _WORDS.get(name, f"a {name}")


def _fits(value: Any, kind: Any) -> bool:
    """As lenient as the code behind it: it takes 1 for True, None for False, 3.0 for 3 and a list for a tuple."""
    if len(choices := _choices(kind)) > 1:
        return any(_fits(value, choice) for choice in choices)
    value = plain_scalar(value)
    base = get_origin(kind) or kind
    if base is Any or not isinstance(base, type):
        return True
    if base is bool:
        return value is None or (isinstance(value, Integral) and value in (0, 1))
    if base in (int, float):
        return isinstance(value, Real) and not isinstance(value, bool) and (base is float or value % 1 == 0)
    if base is Path:
        return isinstance(value, os.PathLike)
    if base.__name__ in _METHODS:
        return callable(getattr(value, _METHODS[base.__name__], None))
    if issubclass(base, _Unimported):
        return any(each.__name__ == base.__name__ for each in type(value).__mro__)
    if base.__name__ in ("tuple", "Sequence", "Iterable"):
        if isinstance(value, list | tuple):
            return all(_fits(item, get_args(kind)[0]) for item in value)
        return isinstance(value, Iterable) and not isinstance(value, bytes)
    return isinstance(value, base)
