"""Reading a TOML file into a typed structure, with errors that name the key at fault; and spelling its values."""

import difflib
import json
import math
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import msgspec.inspect

from chessarm_sim.errors import BadInput
from chessarm_sim.files.text import read_text, source_name
from chessarm_sim.files.typography import DOUBLE_QUOTES, SINGLE_QUOTES, plain_marks, printable

StructT = TypeVar("StructT", bound=msgspec.Struct)
KeyPath = tuple[str | int, ...]

MAX_CHARACTERS = 1_000_000

_LEXEME = re.compile(
    r'(?P<verbatim>"""(?:\\.|[^\\])*?"{3,5}' + r"|'''.*?'{3,5}" + r'|"(?:\\.|[^"\\\n])*"' + r"|'[^'\n]*'|#[^\n]*)"
    rf'|["{DOUBLE_QUOTES}](?P<double>[^\n"{DOUBLE_QUOTES}]*)["{DOUBLE_QUOTES}]'
    rf"|['{SINGLE_QUOTES}](?P<single>[^\n'{SINGLE_QUOTES}]*)['{SINGLE_QUOTES}]"
    r"|.",
    re.DOTALL,
)
_TYPE_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}
_BOUND_WORDS = {">": "above", ">=": "at least", "<": "below", "<=": "at most"}


def read_toml(path: str | Path, struct_type: type[StructT]) -> StructT:
    """Read and check a TOML file. Raises BadInput with the file's name and the key; list items count from 1."""
    return convert_table(read_table(path), struct_type, source_name(path))


def read_table(path: str | Path, or_json: bool = False) -> dict[str, Any]:
    name = source_name(path)
    excess = f"{name} has more than {MAX_CHARACTERS:,} characters, which is too many for a TOML file"
    text = re.sub(r"(?m)^```.*", "", read_text(path, MAX_CHARACTERS, excess))  # A code fence, copied with its block.
    text = _LEXEME.sub(_plain_lexeme, text)
    if or_json and text.lstrip().startswith("{"):
        try:
            return dict(json.loads(text))
        except (ValueError, RecursionError) as error:
            raise BadInput(f"{name} is not valid JSON: {error}") from None
    return _parse(text, name)


def convert_table(table: dict[str, Any], struct_type: type[StructT], name: str) -> StructT:
    """Check the keys and values of such a file, wherever they came from. Errors begin with `name`."""
    _check_format(table, struct_type, name)
    try:
        return msgspec.convert(_checked(table, msgspec.inspect.type_info(struct_type), (), name), struct_type)
    except RecursionError:
        raise BadInput(f"{name} is nested too deeply") from None
    except msgspec.ValidationError as error:
        raise BadInput(f"{name}: {_in_plain_words(str(error))}") from None


def toml_value(value: Any) -> str:
    """On one line, as it stands after a key's equals sign."""
    if isinstance(value, msgspec.Struct):
        given = {key: each for key, each in msgspec.structs.asdict(value).items() if each is not None}
        return "{ " + ", ".join(f"{key} = {toml_value(each)}" for key, each in given.items()) + " }"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml_value(key)} = {toml_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple) and any(isinstance(each, msgspec.Struct) for each in value):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _plain_lexeme(match: re.Match[str]) -> str:
    if match["double"] is not None:
        return f'"{match["double"]}"'
    if match["single"] is not None:
        return f"'{match['single']}'"
    return match["verbatim"] or plain_marks(match[0])


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise BadInput(f"{name} is not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = "; write decimals with a point" if re.search(r"=\s*-?\d+,\d", line) else ""
        raise BadInput(f"{name} is not valid TOML: {error}" + (f": {line[:60]!r}{hint}" if line else "")) from None


def _check_format(table: dict[str, Any], struct_type: type[msgspec.Struct], name: str) -> None:
    known = next((field.default for field in msgspec.structs.fields(struct_type) if field.name == "format"), None)
    given = table.get("format")
    if isinstance(known, int) and isinstance(given, int) and given > known:
        raise BadInput(f"{name} has format {given}, but this version reads up to format {known}: update chessarm-sim")


def _checked(value: Any, kind: Any, keys: KeyPath, name: str) -> Any:
    """`value` with its texts made plain. `kind` is its declared type, or None where that is not plain."""
    kind = _declared(kind)
    if isinstance(value, str):
        value = printable(value)
        if isinstance(kind, msgspec.inspect.LiteralType):
            value = _respelt(value, kind.values)
    if isinstance(value, dict):
        fields = {field.encode_name: field.type for field in getattr(kind, "fields", ())}
        respelt = {_respelt(printable(key), fields): item for key, item in value.items()}
        if len(respelt) < len(value):
            raise BadInput(f"{name}: {_spelt(keys) or 'it'} has one key twice, in two spellings")
        value = respelt
    if problem := _problem(keys, value, kind):
        raise BadInput(f"{name}: {problem}")
    if isinstance(value, dict):
        other = getattr(kind, "value_type", None)
        return {key: _checked(item, fields.get(key, other), (*keys, key), name) for key, item in value.items()}
    if isinstance(value, list):
        return [_checked(item, getattr(kind, "item_type", None), (*keys, at), name) for at, item in enumerate(value)]
    return value


def _respelt(word: str, known: Iterable[Any]) -> Any:
    """The known word that differs from `word` only in letter case, or by a dash or space for an underscore."""
    plain = re.sub(r"[- ]", "_", plain_marks(word).strip().casefold())
    return next((each for each in known if str(each).casefold().replace("-", "_") == plain), word)


def _declared(kind: Any) -> Any:
    if isinstance(kind, msgspec.inspect.Metadata):
        return _declared(kind.type)
    if isinstance(kind, msgspec.inspect.UnionType):
        options = [option for option in kind.types if not isinstance(option, msgspec.inspect.NoneType)]
        return _declared(options[0]) if len(options) == 1 else None
    return kind


def _problem(keys: KeyPath, value: Any, kind: Any) -> str | None:
    """The faults that msgspec lets through, or reports without the right spelling."""
    if isinstance(value, float) and not math.isfinite(value):
        return f"{_spelt(keys)} must be a finite number, not {value}"
    if isinstance(kind, msgspec.inspect.LiteralType) and value not in kind.values:
        return f"{_spelt(keys)} must be {' or '.join(map(repr, kind.values))}, not {value!r}"
    if isinstance(kind, msgspec.inspect.StructType) and isinstance(value, dict) and kind.forbid_unknown_fields:
        known = [field.encode_name for field in kind.fields]
        for key in value:
            if key not in known and key != kind.tag_field:
                nearest = difflib.get_close_matches(key.lower(), known, n=1)
                hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The keys here are: {', '.join(known)}"
                return f"unknown key {_spelt((*keys, key))}. {hint}"
    return None


def _spelt(keys: KeyPath) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def _in_plain_words(message: str) -> str:
    """Reword a msgspec message such as "Expected `float` > 0.0 - at `$.links[1].mass`"."""
    fault, _, place = message.partition(" - at ")
    place = place.rpartition("$")[2].strip("`").removeprefix(".")
    key = re.sub(r"\[(\d+)\]", lambda index: f"[{int(index[1]) + 1}]", place)
    if match := re.fullmatch(r"Object missing required field `(.*)`", fault):
        return f"{key}.{match[1]} is missing".removeprefix(".")
    if match := re.fullmatch(r"Expected `\w+` ([<>]=?) (\S+)", fault):
        return f"{key} must be {_BOUND_WORDS[match[1]]} {float(match[2]):g}"
    if match := re.match(r"Expected `(\w+)` of (?:at (?:least|most) )?length ([<>]=)? ?(\d+)", fault):
        bound = f"{_BOUND_WORDS[match[2]]} " if match[2] else ""
        unit = "character" if match[1] == "str" else "item"
        return f"{key} must have {bound}{match[3]} {unit}{'' if match[3] == '1' else 's'}"
    if match := re.fullmatch(r"Expected `(.*)`, got `(.*)`", fault):
        wanted = " or ".join(_TYPE_WORDS.get(word, word) for word in match[1].split(" | ") if word != "null")
        return f"{key} must be {wanted}, not {_TYPE_WORDS.get(match[2], match[2])}"
    return f"{key}: {fault}" if key else fault
