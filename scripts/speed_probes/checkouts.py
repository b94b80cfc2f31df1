"""Timing the same command in this checkout and in another, in turns, so that both meet the same machine."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

_TURN = 0.05
"""s, of this checkout."""


def cpu_seconds(arguments: list[str], checkouts: tuple[Path, Path], slower: float = 1.0) -> list[float]:
    """Of `python ARGUMENTS` in each checkout, with its children, such as ffmpeg. Each runs in an empty folder.

    The second's turns are `slower` times as long, so that the two end at about the same time.
    """
    seconds = [0.0, 0.0]
    with ExitStack() as stack:
        running = {side: _stopped(arguments, checkout, stack) for side, checkout in enumerate(checkouts)}
        while running:
            for side, process in list(running.items()):
                os.kill(process.pid, signal.SIGCONT)
                time.sleep(_TURN * (1, slower)[side])
                os.kill(process.pid, signal.SIGSTOP)
                _, status, usage = os.wait4(process.pid, os.WUNTRACED)
                if not os.WIFSTOPPED(status):
                    process.returncode = os.waitstatus_to_exitcode(status)
                    if process.returncode:
                        raise SystemExit(f"{' '.join(arguments)} failed in {checkouts[side]}")
                    seconds[side] = usage.ru_utime + usage.ru_stime
                    del running[side]
    return seconds


def _stopped(arguments: list[str], checkout: Path, stack: ExitStack) -> subprocess.Popen:
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "PYTHONDONTWRITEBYTECODE": ""}
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    stack.callback(process.kill)
    os.kill(process.pid, signal.SIGSTOP)
    return process
