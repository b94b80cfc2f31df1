import json
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

from chessarm_sim.cli.main import main
from chessarm_sim.workcell.workcell import builtin_arms

ARMS = tuple(builtin_arms())


def said(errors):
    """A process's standard error, without the note that comes only while the compile cache is cold."""
    return re.sub(r"note: compiling .*\n", "", errors)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """In place of the user's, so that no test meets what an earlier version of the code worked out."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("chessarm_sim.files.cache.user_cache_path", lambda name: folder)
        yield folder


@pytest.fixture(params=ARMS)
def arm_name(request):
    return request.param


@pytest.fixture
def chessarm(capfd, tmp_path, monkeypatch):
    """The command line, run in this process from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Ran(ended.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def start(tmp_path):
    """Start the command line as a process of its own, which is ended with the test."""
    started = []

    def popen(*arguments, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-m", "chessarm_sim", *map(str, arguments)]
        # A shell that runs the tests in the background makes its children ignore Ctrl-C.
        heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        started.append(subprocess.Popen(command, cwd=tmp_path, preexec_fn=heed_ctrl_c, **pipes | options))
        return started[-1]

    yield popen
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def masters():
    path = Path(__file__).parents[2] / "shared" / "pgn" / "masters.pgn"
    if not path.exists():
        pytest.skip("../shared/pgn is absent")
    return path


@pytest.fixture
def needs():
    def check(*programs):
        for program in programs:
            if not (shutil.which(program) or shutil.which(program, path="/usr/games")):
                pytest.skip(f"{program} is not installed")

    return check


@pytest.fixture
def display(needs):
    """The environment variables for a virtual screen of its own."""
    needs("Xvfb", "xdotool")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()
