"""What the whole process shares, changed so that threads cannot leave it changed."""

import gc
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any


class ForkSafeLock:
    """A reentrant lock that a fork gets anew, since the thread that held it is not there."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        self._lock = threading.RLock()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            yield


class _ThisThread:
    """Stands for the pattern of a warnings filter, and matches whatever one thread says."""

    pattern = ""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, _: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def no_warnings(category: type[Warning] = Warning) -> Iterator[None]:
    """In this thread alone. Two threads in `catch_warnings` would leave every warning off for good."""
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", ours := _ThisThread(), category, None, 0))
    try:
        yield
    finally:
        ours.thread = None  # Another thread may have copied the filters.
        with suppress(ValueError):
            filters.remove(entry)


@contextmanager
def no_collecting() -> Iterator[None]:
    """For a command's first imports. What they make lasts, so the garbage collector need never search it."""
    if gc.get_freeze_count() or not gc.isenabled():  # A program that runs many commands would keep each one's garbage.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def no_logging(library: str) -> Iterator[None]:
    """Each caller adds and removes a filter of its own, so the order in which threads leave does not matter."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    with ExitStack() as stack:
        for name in {library, *logging.root.manager.loggerDict.copy()}:
            if name.partition(".")[0] == library:
                logging.getLogger(name).addFilter(drop)
                stack.callback(logging.getLogger(name).removeFilter, drop)
        yield
