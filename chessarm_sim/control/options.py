"""A controller's options, from Python values or the command line's text to its constructor's arguments."""

import ast
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isfinite, nan
from typing import Any

from chessarm_sim.control.gains import Gains, design_gains
from chessarm_sim.errors import BadInput, unknown_name

_RESPONSE = ("settling_time", "overshoot")
_MAY_BE_ZERO = ("ki", "overshoot", "model_error", "max_payload")


def keyword_options(builder: Callable[..., object]) -> list[str]:
    """The options of a built-in controller or estimator: its keyword-only parameters."""
    parameters = inspect.signature(builder).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def number(name: str, value: Any) -> float:
    """A built-in option's value, which is a finite number or a percentage, and never negative."""
    text = str(value).strip()
    try:
        result = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        result = nan
    if not isfinite(result) or result < 0 or (result == 0 and name not in _MAY_BE_ZERO):
        wanted = "of zero or more" if name in _MAY_BE_ZERO else "above zero"
        raise BadInput(f"option {name} must be a number {wanted}, not {value!r}")
    return result


def wanted_response(options: Mapping[str, Any]) -> dict[str, float]:
    """The arguments of `design_gains` among a built-in law's options."""
    return {key: number(key, options[key]) for key in _RESPONSE if key in options}


def built_in_arguments(
    name: str, law: Callable[..., object], options: Mapping[str, Any], others: list[str]
) -> dict[str, Any]:
    """Keyword arguments for a built-in law, `gains` among them. `others` are further names to suggest."""
    gains: Gains = inspect.signature(law).parameters["gains"].default
    gain_names = ["kp", "kd", "ki"] if gains.ki else ["kp", "kd"]
    known = [*gain_names, *_RESPONSE, *keyword_options(law)]
    for key in options:
        if key not in known:
            raise unknown_name(f"option of {name}:", key, known + others)
    values = {key: number(key, value) for key, value in options.items()}
    if response := {key: values.pop(key) for key in wanted_response(options)}:
        if "kp" in values or "kd" in values:
            raise BadInput("give either kp and kd, or settling_time and overshoot, not both")
        gains = replace(design_gains(**response), ki=gains.ki)
    gains = replace(gains, **{key: values.pop(key) for key in gain_names if key in values})
    return {"gains": gains, **values}


def user_arguments(
    name: str, builder: Callable[..., object], options: Mapping[str, Any], others: list[str]
) -> dict[str, Any]:
    """Keyword arguments for a user's class. Text that spells a Python literal, `true` or `false` becomes that value."""
    arguments = {key: _literal(value) if isinstance(value, str) else value for key, value in options.items()}
    try:
        signature = inspect.signature(builder)
    except ValueError:  # A compiled class may not tell its parameters.
        return arguments
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        known = list(signature.parameters)[2:]
        for key in arguments:
            if key not in known:
                raise unknown_name(f"option of {name}:", key, known + others)
    try:
        signature.bind("model", "dt", **arguments)
    except TypeError as error:
        raise BadInput(f"{name} cannot be built as {name}(model, dt, **options): {error}") from error
    return arguments


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, TypeError, SyntaxError):
        return text
