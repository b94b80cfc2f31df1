"""Write docs/reference.md from the package's signatures, docstrings and flags. A test fails if it is stale."""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import gymnasium
import msgspec
import typer
from figures.runs import table

import chessarm_sim as cs
from chessarm_sim.bench.scores import Confidence, Interval, Row, Tuning
from chessarm_sim.bench.verify import Verification
from chessarm_sim.cli.main import app_for
from chessarm_sim.envs.base import WorkcellEnv
from chessarm_sim.envs.transfer_env import TransferEnv
from chessarm_sim.episode.results import Error, Failure, Placement, TransferResult

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
UNEXPORTED = (Error, Placement, Failure, TransferResult, Row, Confidence, Interval, Tuning, Verification)
RETURNED = (*UNEXPORTED, cs.PlayResult, cs.GameResult, cs.MoveResult, cs.MoveReading, cs.Benchmark)
BUILT_BY_US = (*RETURNED, cs.Arm, cs.Controller, cs.Log, cs.Model, cs.Prior, cs.Sensor, cs.Step)
_SECTION = re.compile(r"^(Args|Keyword Args|Attributes|Returns|Yields|Raises):\n", re.MULTILINE)
_NOT_LISTED = {
    "to_dict",  # It is said once, above the entries. The others are not for users.
    *("begin", "renew_terms", "jaw_heading", "episode", "spec", "of", "sensing", "stretched", "sort_key", "sampled"),
    *("tool_angles", "riser_box", "joint_units", "poses", "places_on_board"),
}
_PAGES_OF_KEYS = ("scenarios.md", "cameras.md", "drives.md")


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _ours(kind: type) -> list[type]:
    return [base for base in kind.__mro__ if base.__module__.startswith("chessarm_sim")]


def _parameters(thing: Any) -> list[str]:
    """Without their types, which would be as long again."""
    shown = []
    for each in inspect.signature(thing).parameters.values():
        if each.name != "self" and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            shown.append(each.name + f"={each.default!r}".replace("'", '"') * (each.default is not each.empty))
    return shown


def _call(name: str, parameters: list[str]) -> str:
    lines = textwrap.wrap(f"{name}({', '.join(parameters)})", 116, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(["```text", *lines, "```"])


def _sections(thing: Any) -> tuple[str, dict[str, list[str]]]:
    """A docstring's text, and the items of each of its sections."""
    text, *rest = _SECTION.split(inspect.cleandoc(thing.__doc__ or ""))
    sections = {}
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        if title in ("Returns", "Yields"):
            sections[title] = [" ".join(body.split())]
        elif title != "Keyword Args":  # The command's table of flags has them.
            items = (" ".join(item.split()) for item in re.split(r"\n(?=    \S)", body))
            sections[title] = [re.sub(r"^([\w*, ]+):", r"`\1`:", item) for item in items]
    return text.strip(), sections


def _listed(sections: dict[str, list[str]]) -> list[str]:
    lead_ins = {"Returns": "**Returns**: ", "Yields": "**Yields**: ", "Raises": "**Raises** "}
    return [lead_ins.get(title, "") + item for title, items in sections.items() for item in items]


def _field_notes(kind: type) -> dict[str, str]:
    """Each field, with the string that follows it if there is one."""
    notes = {}
    for base in reversed(_ours(kind)):
        body = ast.parse(inspect.getsource(base)).body[0].body
        for field, after in pairwise([*body, None]):
            if isinstance(field, ast.AnnAssign) and not field.target.id.startswith("_"):
                notes[field.target.id] = after.value.value if isinstance(after, ast.Expr) else ""
    return notes


def _keys_in_the_manual() -> set[str]:
    """The scenario's keys that head a row in one of the manual's own tables."""
    text = "".join((PAGE.parent / name).read_text(encoding="utf-8") for name in _PAGES_OF_KEYS)
    text = re.sub(r"<!-- figure.*?<!-- end -->", "", text, flags=re.DOTALL)
    tables = re.findall(r"^\| key \|.*?\n\n", text, re.MULTILINE | re.DOTALL)
    return {key for cell in re.findall(r"^\|([^|]*)", "".join(tables), re.MULTILINE) for key in cell.split("`")[1::2]}


def _members(kind: type) -> Iterator[list[str]]:
    if dataclasses.is_dataclass(kind) or issubclass(kind, msgspec.Struct):
        notes = _field_notes(kind)
        if kind is cs.Scenario:
            notes = notes | dict.fromkeys(_keys_in_the_manual(), "")
            yield ["most keys", "See " + ", ".join(f"[{name[:-3]}]({name})" for name in _PAGES_OF_KEYS) + "."]
        if plain := [f"`{name}`" for name, note in notes.items() if not note and kind in RETURNED]:
            yield [", ".join(plain), "As in the command's JSON."]
        yield from ([f"`{name}`", _cell(note)] for name, note in notes.items() if note)
    bases = [kind] if issubclass(kind, WorkcellEnv) else _ours(kind)  # What environments share has entries of its own.
    for name in dict.fromkeys(name for base in bases for name in vars(base)):
        member = inspect.getattr_static(kind, name)
        if name.startswith("_") or name in _NOT_LISTED or not getattr(member, "__doc__", None):
            continue
        text, sections = _sections(member)
        meaning = _cell("<br>".join([text, *_listed(sections)]))
        if inspect.isfunction(member):
            yield [f"`{name}({', '.join(_parameters(member))})`", meaning]
        elif hasattr(member, "fget") or hasattr(member, "func"):
            yield [f"`{name}`", meaning]


def _entry(title: str, thing: Any, parameters: list[str] | None) -> Iterator[str]:
    yield f"### `{title}`"
    if parameters is not None:
        yield _call(title.removeprefix("cs."), parameters)
    for documented in reversed(_ours(thing)) if thing is cs.Arm else [thing]:
        text, sections = _sections(documented)
        yield text
        yield "\n".join(f"- {item}" for item in _listed(sections))
    if inspect.isclass(thing) and (rows := list(_members(thing))):
        yield table(["member", "meaning"], rows)


def _commands() -> Iterator[str]:
    of_play: list[list[str]] = []
    for name, command in typer.main.get_command(app_for()).commands.items():
        yield f"### `chessarm {name}`"
        yield inspect.cleandoc(command.help)
        rows = []
        for each in command.params:
            flag = [] if each.param_type_name == "argument" else each.opts
            value = each.metavar or ("" if getattr(each, "is_flag", False) else each.name.upper())
            usual = f" The default is {shown}." if isinstance(shown := each.show_default, str) else ""
            rows.append([_cell(f"`{' '.join([', '.join(flag), value]).strip()}`"), _cell(each.help + usual)])
        shared = [row for row in rows if row in of_play]
        if shared:
            rows = [row for row in rows if row not in shared]
            rows.append([", ".join(flag.split()[0].rstrip("`") + "`" for flag, _ in shared), "As in `play`."])
        if name == "play":
            of_play = rows
        yield table(["flag", "meaning"], rows)


def _python() -> Iterator[str]:
    for name in sorted(set(cs.__all__) - {"__version__"}, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(cs, name)
        built_by_us = thing in BUILT_BY_US or (inspect.isclass(thing) and issubclass(thing, Exception))
        if thing is cs.arrange:
            yield from _entry(f"cs.{name}", thing, ["start", "goal", "**keywords"])
        else:
            yield from _entry(f"cs.{name}", thing, None if built_by_us else _parameters(thing))
    for kind in UNEXPORTED:
        yield from _entry(kind.__name__, kind, None)


def _environments() -> Iterator[str]:
    for title, shared in (("Every environment", WorkcellEnv), ("`PickPlace` and `Track`", TransferEnv)):
        _, *rest = _entry(title, shared, None)
        yield from (f"### {title}", *rest)
    for name in (name for name in gymnasium.registry if name.startswith("ChessArm/")):
        kind = gymnasium.envs.registration.load_env_creator(gymnasium.spec(name).entry_point)
        settings: dict[str, str] = {}
        for base in _ours(kind):
            for parameter in _parameters(base.__init__):
                settings.setdefault(parameter.partition("=")[0], parameter)
        title, *rest = _entry(name, kind, None)
        yield from (title, _call("gymnasium.make", [f'"{name}"', *settings.values()]), *rest)


def reference() -> str:
    blocks = [
        "# Reference",
        "`scripts/generate_reference.py` writes this page from the source.",
        "## Commands",
        inspect.cleandoc(typer.main.get_command(app_for()).help),
        *_commands(),
        "## Python",
        "With `import chessarm_sim as cs`. A keyword of `play`, `benchmark`, `verify` or `identify` means what its "
        "flag does. Each result and its parts have `to_dict()`, which gives plain values for `json.dumps`.",
        *_python(),
        "## Environments",
        *_environments(),
    ]
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join(blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
