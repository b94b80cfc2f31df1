"""A command's flags, made from the dataclass that declares the options of its Python function."""

import inspect
from collections.abc import Callable
from dataclasses import MISSING, Field, fields
from typing import Annotated, Any, get_args

import typer

from chessarm_sim.keywords import Flag

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else, on standard output.")]
Command = Callable[..., None]


def flags_of(options: type, argument: str | None = None) -> Callable[[Callable[[dict[str, Any], bool], None]], Command]:
    """Give a command `--json` and a flag for each field, but for `argument`, which is given bare.

    The command gets the keywords that were given, so that each default has one home.
    """
    offered = {each.name: each for each in fields(options) if "flag" in each.metadata}

    def decorate(run: Callable[[dict[str, Any], bool], None]) -> Command:
        def command(as_json: bool, **values: Any) -> None:
            given = {name: value for name, value in values.items() if value is not None and value is not False}
            run({name: _value(offered[name], value) for name, value in given.items()}, as_json)

        parameters = [_parameter(each, each.name == argument) for each in offered.values()]
        parameters.append(inspect.Parameter("as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Json))
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        command.__name__, command.__doc__ = run.__name__, run.__doc__
        return command

    return decorate


def _parameter(option: Field[Any], bare: bool) -> inspect.Parameter:
    flag: Flag = option.metadata["flag"]
    first = (*get_args(option.type), option.type)[0]
    kind: Any = first if first in (int, float, bool) else str
    if flag.gather:
        kind = list[str]
    look: dict[str, Any] = {"help": flag.help, "metavar": flag.metavar, "show_default": False}
    name = flag.name or f"--{option.name.replace('_', '-')}"
    declared = typer.Argument(**look) if bare else typer.Option(*name.split(), rich_help_panel=flag.section, **look)
    annotation = Annotated[kind if kind is bool else kind | None, declared]  # type: ignore[valid-type]
    unset = False if kind is bool else None
    default = inspect.Parameter.empty if option.default is MISSING else unset
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _value(option: Field[Any], given: Any) -> Any:
    if given is True:  # A switch turns its field from the default.
        return not option.default
    gather = option.metadata["flag"].gather
    return gather(given) if gather else given
