"""From "FILE.py:CLASS", "MODULE:CLASS" or a class itself to a plugin: a user's controller or sensor."""

import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.text import read_text
from chessarm_sim.files.writing import expanded
from chessarm_sim.plugins.sources import is_users
from chessarm_sim.plugins.user_code import Code, ObjectCode, load_errors_named, read_code


@dataclass(frozen=True)
class Interface:
    """What one kind of plugin must offer: a constructor and one method. The parameters are quoted in messages."""

    kind: str
    built_from: str
    method: str
    parameters: str

    @property
    def signature(self) -> str:
        return f"{self.method}({self.parameters})"


@dataclass(frozen=True)
class Plugin:
    """A class or function that builds a controller or a sensor. It can be pickled with its code."""

    name: str
    code: Code
    interface: Interface

    def check(self, thing: object) -> None:
        """Raise BadInput unless this class or instance has the interface's method."""
        if not callable(getattr(thing, self.interface.method, None)):
            raise BadInput(f"{self.interface.kind} {self.name} has no method {self.interface.signature}")


class Isolated:
    """A plugin's instance, whose method runs with the plugin's own modules in place, whatever ran between calls."""

    def __init__(self, instance: object, plugin: Plugin) -> None:
        self.instance = instance
        self._plugin = plugin

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(object.__getattribute__(self, "instance"), name)
        return partial(self._call, attribute) if name == self._plugin.interface.method else attribute

    def _call(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        answer = self._run(partial(method, **keywords) if keywords else method, *arguments)
        return self._items(answer) if isinstance(answer, Iterator) else answer

    def _items(self, answer: Iterator[Any]) -> Iterator[Any]:
        """A generator's body runs only as it is read."""
        with suppress(StopIteration):
            while True:
                yield self._run(next, answer)

    def _run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._plugin.code.running():
            return function(*arguments)


@dataclass(frozen=True, eq=False)
class GivenInstance:
    """In place of a class: it gives the user's own instance, or with `copies` a deep copy of it."""

    instance: object
    copies: bool

    def __call__(self, *_: object) -> object:
        return deepcopy(self.instance) if self.copies else self.instance


def load_plugin(spec: Any, interface: Interface, built_in_names: Iterable[str], copies: bool = True) -> Plugin:
    """Load and check the user's class that `spec` names or is. A misspelt name gets `built_in_names` as hints.

    It may also be an instance, of which each run gets a copy unless `copies` is False.
    """
    if not inspect.isclass(spec) and callable(getattr(spec, interface.method, None)):
        try:
            given = GivenInstance(deepcopy(spec) if copies else spec, copies)
        except Exception as error:
            cause = f"each run needs its own {interface.kind}, and this {type(spec).__name__} cannot be copied"
            raise BadInput(f"{cause} ({error}): give its class instead") from error
        return Plugin(type(spec).__name__, ObjectCode(given, type(spec)), interface)
    if not isinstance(spec, str):
        plugin = Plugin(getattr(spec, "__name__", type(spec).__name__), ObjectCode(spec), interface)
    elif ":" in spec or spec.strip().lower().endswith(".py"):
        plugin = Plugin(spec.rpartition(":")[2], _find_code(spec, interface), interface)
    else:
        raise unknown_name(interface.kind, spec, [*built_in_names, "FILE.py:CLASS", "MODULE:CLASS"])
    builder = plugin.code.load()
    if not callable(builder):
        wanted = f"a name, a class built from ({interface.built_from}), or an instance with {interface.signature}"
        raise BadInput(f"a {interface.kind} is {wanted}; got a {type(builder).__name__}")
    if inspect.isclass(builder):
        plugin.check(builder)
    return plugin


def _find_code(spec: str, interface: Interface) -> Code:
    """The class named by "FILE.py:CLASS" or "MODULE:CLASS". A module is also looked for in the current folder."""
    place, _, name = spec.rpartition(":")
    if not place or not name.isidentifier():
        example = f"{spec.rstrip(':')}:My{interface.kind.title()}"
        raise BadInput(f"{interface.kind} {spec!r} needs the name of a class, as in {example}")
    if place.lower().endswith(".py") or not all(part.isidentifier() for part in place.split(".")):
        source = read_text(place)
        path = expanded(place).absolute()
        code = read_code(path.parent, str(path), source, name)
        place = path.name
    elif folder := _users_folder(place.partition(".")[0]):
        code = read_code(folder, place, None, name)
    else:
        with load_errors_named(place):
            module = importlib.import_module(place)
        _check_defined(module, name, place, interface)
        return ObjectCode(getattr(module, name))
    _check_defined(code.module(), name, place, interface)
    return code


def _users_folder(package: str) -> Path | None:
    """The folder to import a user's package from. None if it is installed, or the program has imported it."""
    if package in sys.modules:
        return None
    found = importlib.util.find_spec(package)
    if found is None:
        return Path.cwd()
    home = next(iter(found.submodule_search_locations or [str(found.origin)]))
    return Path(home).parent if is_users(found) else None


def _check_defined(module: ModuleType, name: str, place: str, interface: Interface) -> None:
    if hasattr(module, name):
        return
    classes = [key for key, each in vars(module).items() if isinstance(each, type) and hasattr(each, interface.method)]
    if not classes:
        raise BadInput(f"{place} has no {name!r}, nor any other class with a {interface.signature} method")
    raise unknown_name(f"class in {place}:", name, classes)
