"""A user's own controller class, in a form that can be sent to another process or machine."""

import hashlib
import importlib
import inspect
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from os.path import expanduser
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from chessarm_sim.control.protocol import Controller
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.text import read_text

Builder = Callable[..., Controller]


@dataclass(frozen=True)
class FromFile:
    """A class in a Python file. The file's text travels with it, so a worker needs no copy of the file."""

    path: Path
    source: str
    attribute: str

    def load(self) -> Builder:
        return _attribute(_run_file(self.path, self.source), self.attribute, self.path.name)

    def digest(self) -> str:
        return _digest(self.source)


@dataclass(frozen=True)
class FromObject:
    """A class or function in memory. Unless it is installed, it is pickled with its code and not only its name."""

    builder: Builder

    def load(self) -> Builder:
        return self.builder

    def digest(self) -> str:
        try:
            return _digest(inspect.getsource(self.builder))
        except (OSError, TypeError):  # Typed at a prompt, or compiled.
            return _digest(getattr(self.builder, "__qualname__", type(self.builder).__qualname__))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (_pickle_with_code(self.builder),)


def find_class(spec: str) -> FromFile | FromObject:
    """The class named by "FILE.py:CLASS" or "MODULE:CLASS". A module is also looked for in the current folder."""
    place, _, attribute = spec.rpartition(":")
    if not place or not attribute.isidentifier():
        raise BadInput(f"controller {spec!r} needs the name of a class, as in {spec.rstrip(':')}:MyController")
    if place.lower().endswith(".py") or not all(part.isidentifier() for part in place.split(".")):
        source = read_text(place)
        return FromFile(Path(expanduser(place)).absolute(), source, attribute)  # noqa: PTH111 - as read_text does
    with _importing(place, Path.cwd()):
        module = importlib.import_module(place)
    return FromObject(_attribute(module, attribute, place))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


@cache
def _run_file(path: Path, source: str) -> ModuleType:
    # Under a name of its own, so that a file called control.py or random.py hides no other module.
    module = ModuleType(f"chessarm_user_{_digest(f'{path}{source}')}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with _importing(str(path), path.parent):
        exec(compile(source, path, "exec"), module.__dict__)
    return module


@contextmanager
def _importing(name: str, folder: Path) -> Iterator[None]:
    """Let the user's code import its neighbours in `folder`, and turn whatever it raises into one line."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == name]
        where = f", line {lines[-1]}" if lines else ""
        raise BadInput(f"cannot load {name}{where}: {type(error).__name__}: {error}") from error


def _attribute(module: ModuleType, name: str, place: str) -> Builder:
    if hasattr(module, name):
        return getattr(module, name)
    classes = [key for key, value in vars(module).items() if isinstance(value, type) and hasattr(value, "torque")]
    if not classes:
        raise BadInput(f"{place} has no {name!r}, nor any other class with a torque(state, target) method")
    raise unknown_name(f"class in {place}:", name, classes)


def _pickle_with_code(builder: Builder) -> bytes:
    module = sys.modules.get(getattr(builder, "__module__", ""))
    installed = {"site-packages", "dist-packages"} & set(Path(getattr(module, "__file__", None) or "").parts)
    if module is None or installed or module.__name__.partition(".")[0] in ("chessarm_sim", *sys.stdlib_module_names):
        return cloudpickle.dumps(builder)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(builder)
    except (TypeError, pickle.PicklingError):  # It uses a global such as an open file: the worker must import it.
        return pickle.dumps(builder)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _unpickle(payload: bytes) -> FromObject:
    return FromObject(pickle.loads(payload))
