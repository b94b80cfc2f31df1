"""PyBullet as a guest in someone's program: without its banner, off their client, and whatever their locale."""

import ctypes
import locale
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from chessarm_sim.process import ForkSafeLock

_locale_lock = ForkSafeLock()


@contextmanager
def _without_banner() -> Iterator[None]:
    """Drop the banner, which C code prints past `sys.stderr`. All else that is written meanwhile is passed on."""
    with ExitStack() as stack:
        with suppress(OSError):  # A daemon may have closed it, or have no folder to write in.
            theirs = stack.enter_context(os.fdopen(os.dup(2), "wb", buffering=0))
            caught = stack.enter_context(tempfile.TemporaryFile(buffering=0))
            stack.callback(_pass_on, caught, theirs)
            os.dup2(caught.fileno(), 2)
        yield


def _pass_on(caught: IO[bytes], theirs: IO[bytes]) -> None:
    os.dup2(theirs.fileno(), 2)
    with suppress(OSError):
        caught.seek(0)
        theirs.write(re.sub(rb"pybullet build time: .*\n", b"", caught.read()))


with _without_banner():
    import pybullet

OTHER_BODY, OWN_LINK, DISTANCE, NORMAL_FORCE = 2, 3, 8, 9
"""In the tuple that PyBullet gives for a contact, or for a pair of closest points."""


class Client(int):
    """A client's id, which has PyBullet's functions as methods. The calls of every step pass the id, to save time."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(getattr(pybullet, name), physicsClientId=self)


def connect() -> Client:
    """A new client with no window. It is never client 0, where every call goes that names none."""
    client = pybullet.connect(pybullet.DIRECT)
    if client == 0:
        client = pybullet.connect(pybullet.DIRECT)
        pybullet.disconnect(0)
    return Client(client)


@contextmanager
def _decimal_points() -> Iterator[None]:
    """Bullet reads a file's numbers by the C library's locale, in which 0.5 can be 0. Qt sets that, for one."""
    with _locale_lock.held(), ExitStack() as stack:
        if locale.localeconv()["decimal_point"] != ".":
            if os.name == "posix":  # There one thread can have a locale of its own.
                libc = ctypes.CDLL(None)
                libc.newlocale.restype = libc.uselocale.restype = ctypes.c_void_p
                plain = ctypes.c_void_p(libc.newlocale(1 << locale.LC_NUMERIC, b"C", None))
                stack.callback(libc.freelocale, plain)
                stack.callback(libc.uselocale, ctypes.c_void_p(libc.uselocale(plain)))
            else:
                stack.callback(locale.setlocale, locale.LC_NUMERIC, locale.setlocale(locale.LC_NUMERIC))
                locale.setlocale(locale.LC_NUMERIC, "C")
        yield


@contextmanager
def as_file(text: str, suffix: str) -> Iterator[str]:
    """The name of a file for Bullet to read, which is the only way to give it a robot or convex parts."""
    with tempfile.NamedTemporaryFile("w", suffix=suffix, encoding="utf-8", delete=False) as file:
        file.write(text)
    try:
        with _decimal_points():
            yield file.name
    finally:
        Path(file.name).unlink()
