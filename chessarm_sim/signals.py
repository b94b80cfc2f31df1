"""On the command line, SIGTERM and SIGHUP raise KeyboardInterrupt as Ctrl-C does, but not while results are saved.

Only `stopping_gently` sets handlers. In a program that calls the library, signals stay that program's affair.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import inf
from time import monotonic
from types import FrameType

STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_RETRY_SECONDS = 0.1
_ECHO_SECONDS = 1.0
"""`timeout` and some shells send one signal twice: to the process, and to its group."""


class Stopper:
    """The signal handler. While something `holds` it, it sends itself the signal again a little later."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self.holds = 0
        self._process = os.getpid()
        self._first_ctrl_c, self._raised = inf, -inf
        self._retry: threading.Timer | None = None

    def handle(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # A worker that has only just been forked.
            os._exit(128 + number)
        self.received.append(number)
        now = monotonic()
        if number == signal.SIGINT:
            self._first_ctrl_c = min(self._first_ctrl_c, now)
        if now < self._raised + _ECHO_SECONDS:
            return
        insisting = number == signal.SIGINT and now > self._first_ctrl_c + _ECHO_SECONDS
        if not insisting and (self.holds or _would_be_lost(frame)):
            self.retry_soon()
            return
        self.cancel()
        self._raised = now
        raise KeyboardInterrupt

    def retry_soon(self) -> None:
        self.cancel()
        self._raised = -inf
        # As SIGTERM, so that it is not taken for a second Ctrl-C. The first signal decides the exit status.
        self._retry = threading.Timer(_RETRY_SECONDS, _signal_main_thread, [signal.SIGTERM])
        self._retry.start()

    def cancel(self) -> bool:
        """Whether a signal was waiting."""
        retry, self._retry = self._retry, None
        if retry:
            retry.cancel()
        return retry is not None


_stopper = Stopper()


@contextmanager
def stopping_gently() -> Iterator[list[int]]:
    """Yield the list of the signals that arrive. One that is ignored, as under `nohup`, stays so."""
    global _stopper
    _stopper = stopper = Stopper()
    report = sys.unraisablehook

    def swallowed(event: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a finalizer or a callback."""
        if event.exc_type is KeyboardInterrupt:
            stopper.retry_soon()
        else:
            report(event)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in STOPPING:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, stopper.handle))
            stack.callback(setattr, sys, "unraisablehook", report)
            sys.unraisablehook = swallowed
        stack.callback(stopper.cancel)
        yield stopper.received


@contextmanager
def uninterrupted() -> Iterator[None]:
    """On the command line, a signal waits until shortly after this block. A second Ctrl-C does not."""
    _stopper.holds += 1
    try:
        yield
    finally:
        if _stopper.cancel():  # Afresh, so that it does not fall between this block and one that follows at once.
            _stopper.retry_soon()
        _stopper.holds -= 1


def _would_be_lost(frame: FrameType | None) -> bool:
    """Compiled code calls back into Numba to build its arrays, and turns an exception there into a SystemError."""
    return frame is not None and str(frame.f_globals.get("__name__")).startswith("numba.core.serialize")


def _signal_main_thread(number: int) -> None:
    if hasattr(signal, "pthread_kill"):  # Which also wakes it from a wait.
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        signal.raise_signal(number)
