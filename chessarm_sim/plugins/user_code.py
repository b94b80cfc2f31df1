"""A user's own controller or sensor class, in a form that can be sent to another process or machine."""

import hashlib
import importlib
import inspect
import pickle
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from chessarm_sim.errors import BadInput
from chessarm_sim.plugins.fingerprint import Fingerprint
from chessarm_sim.plugins.sources import SourceFile, gather_sources, imported_by, imports_late, is_users
from chessarm_sim.plugins.user_modules import UserModules

Builder = Callable[..., Any]

_latest: dict[tuple[Path, str], "FileCode"] = {}
"""By folder and place. A file is run again only when it, or one that it imports, has been edited."""
_scripts: WeakKeyDictionary[UserModules, ModuleType] = WeakKeyDictionary()


class Code(ABC):
    """Where a class or function comes from, with the user's modules that it imports."""

    imports_late = False
    """Whether it imports when it is called, so that every call must be made within `running`."""

    @abstractmethod
    def load(self) -> Builder:
        """The class or function itself."""

    @abstractmethod
    def fingerprint(self) -> str:
        """A digest of the code, its imports and the values that it refers to. A sweep resumes only with the same."""

    def running(self) -> AbstractContextManager[None]:
        """Within it, what the code imports is its own."""
        return nullcontext()

    def digest(self) -> str:
        """Of its own source text alone, for results and logs."""
        builder = self.load()
        with suppress(OSError, TypeError):  # Typed at a prompt, or compiled.
            return _digest(inspect.getsource(builder))
        return _digest(getattr(builder, "__qualname__", type(builder).__qualname__))


@dataclass(frozen=True)
class FileCode(Code):
    """A class in a Python file or module. The text of the user's files travels with it, so a worker needs no copies."""

    place: str
    """The file's path, or the module's name."""
    source: str | None
    """The file's text; None for a module."""
    attribute: str
    imports: UserModules
    imports_late: bool = False
    """It is found where the files are read. In Python 3.11.7, `ast.parse` can fail among a worker's threads."""

    def load(self) -> Builder:
        module = self.module()
        with load_errors_named(self.place):
            return getattr(module, self.attribute)

    def module(self) -> ModuleType:
        with self.running(), load_errors_named(self.place):
            if self.source is None:
                return importlib.import_module(self.place)
            if self.imports not in _scripts:
                # Under a name of its own, so that a file called control.py or random.py hides no other module.
                module = ModuleType(f"chessarm_user_{_digest(f'{self.place}{self.source}')}")
                module.__file__ = self.place
                sys.modules[module.__name__] = module
                exec(compile(self.source, self.place, "exec", dont_inherit=True), module.__dict__)
                _scripts[self.imports] = module
            return _scripts[self.imports]

    def running(self) -> AbstractContextManager[None]:
        return self.imports.active()

    def digest(self) -> str:
        with self.running():
            return super().digest() if self.source is None else _digest(self.source)

    def fingerprint(self) -> str:
        builder = self.load()
        sources = self.imports.sources
        # The calling program may have changed a module that it shares, or imported it before an edit.
        shared = (sources.keys() - self.imports.modules.keys()) & sys.modules.keys()
        with self.running():
            return _digest(f"{self.source}{_texts(sources)}{Fingerprint(builder).digest if shared else ''}")


@dataclass(frozen=True)
class ObjectCode(Code):
    """A class or function in memory. Unless it is installed, it is pickled with its code and not only its name."""

    builder: Builder
    kind: type | None = None
    """The user's class, where the builder is ours and only gives instances of it."""

    def load(self) -> Builder:
        return self.builder

    def digest(self) -> str:
        return ObjectCode(self.kind).digest() if self.kind else super().digest()

    def fingerprint(self) -> str:
        return _digest(f"{Fingerprint(self.builder).digest}{_texts(self._imports.sources)}")

    @cached_property
    def _imports(self) -> UserModules:
        sources: dict[str, SourceFile] = {}
        gather_sources(Fingerprint(self.builder).modules, sources)
        return UserModules(None, sources)

    def __reduce__(self) -> tuple[Any, ...]:
        return PickledCode, (_pickle_with_code(self.builder, self.kind or self.builder), self._imports)


@dataclass(frozen=True)
class PickledCode(Code):
    """An `ObjectCode` on a worker. It is unpickled among the modules that came with it."""

    pickled: bytes
    imports: UserModules

    def load(self) -> Builder:
        return self._builder

    def running(self) -> AbstractContextManager[None]:
        return self.imports.active() if self.imports.sources else nullcontext()

    def fingerprint(self) -> str:
        with self.running():
            return _digest(f"{Fingerprint(self._builder).digest}{_texts(self.imports.sources)}")

    @cached_property
    def _builder(self) -> Builder:
        with self.running(), load_errors_named("your class on a worker"):
            return pickle.loads(self.pickled)

    def __reduce__(self) -> tuple[Any, ...]:
        return PickledCode, (self.pickled, self.imports)


def read_code(folder: Path, place: str, source: str | None, attribute: str) -> FileCode:
    """Run a user's file or module, which may import from `folder`, unless it has been run as it now is."""
    known = _latest.get((folder, place))
    if known and known.source == source and all(each.is_current() for each in known.imports.sources.values()):
        return replace(known, attribute=attribute)
    importlib.invalidate_caches()
    code = FileCode(place, source, attribute, UserModules(folder, {}))
    code.module()
    with code.running():  # A method may import when it is first called.
        gather_sources([place] if source is None else imported_by(source), code.imports.sources)
    if others := [each.text for each in code.imports.sources.values()]:
        code = replace(code, imports_late=imports_late(source or "") or any(map(imports_late, others)))
    _latest[folder, place] = code
    return code


@contextmanager
def load_errors_named(name: str) -> Iterator[None]:
    """Turn whatever the user's code raises into a BadInput of one line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == name]
        where = f", line {lines[-1]}" if lines else ""
        raise BadInput(f"cannot load {name}{where}: {type(error).__name__}: {error}") from error


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _texts(sources: dict[str, SourceFile]) -> str:
    return repr([(name, sources[name].text.splitlines()) for name in sorted(sources)])


def _pickle_with_code(builder: Builder, innermost: Builder) -> bytes:
    while isinstance(innermost, partial):
        innermost = innermost.func
    module = sys.modules.get(getattr(innermost, "__module__", ""))
    if module is None or not (module.__spec__ is None or is_users(module.__spec__)):
        return cloudpickle.dumps(builder)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(builder)
    except (TypeError, pickle.PicklingError):  # It uses a global such as an open file: the worker must import it.
        return pickle.dumps(builder)
    finally:
        cloudpickle.unregister_pickle_by_value(module)
