import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

from chessarm_sim.cli.main import main
from tests.helpers import ARMS

ROOT = Path(__file__).parents[1]
PREPARING_PACKAGES = ("arms", "dynamics", "files", "motion", "workcell")


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture(scope="session", autouse=True)
def cache():
    """In place of the user's: prepared arms and sets, shared by all workers and kept until their code changes."""
    sources = (path for package in PREPARING_PACKAGES for path in (ROOT / "chessarm_sim" / package).rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()
    home = ROOT / ".pytest_cache" / "prepared" / digest[:16]
    folder = home / "chessarm-sim"
    folder.mkdir(parents=True, exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("chessarm_sim.files.cache.user_cache_path", lambda name: folder)
        patch.setenv("XDG_CACHE_HOME", str(home))  # For the processes that tests start.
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
    path = ROOT.parent / "shared" / "pgn" / "masters.pgn"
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
        # PyBullet draws without a pause. So Mesa gets one core, and does not filter textures, which saves a third.
        mesa = {"LP_NUM_THREADS": "0", "LP_PERF": "no_mipmap,no_linear,no_mip_linear"}
        yield os.environ | mesa | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()
