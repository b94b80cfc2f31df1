"""Inside a program that has a locale, threads, PyBullet worlds and a disk of its own."""

import logging
import os
import resource
import shutil
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import gymnasium
import matplotlib
import pytest

import chessarm_sim as cs
from chessarm_sim.physics import world
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.process import no_logging, no_warnings
from chessarm_sim.views.style import styled

PLAY = """
import locale, chessarm_sim as cs
locale.setlocale(locale.LC_ALL, "")
from concurrent.futures import ThreadPoolExecutor
from chessarm_sim.physics.bullet import as_file
theirs = locale.str(0.5)
with as_file("", ".obj"):
    assert (locale.str(0.5), ThreadPoolExecutor().submit(locale.str, 0.5).result()) == ("0.5", theirs)
print(cs.play(moves="e4").games[0].pieces, locale.localeconv()["decimal_point"])
"""
UNUSED = """
import sys, chessarm_sim as cs
unused = {"chess.engine", "scipy.spatial", "PIL", "chessarm_sim.render", "chessarm_sim.bench.scores"}
print(cs.play(moves="e4").ok, unused & set(sys.modules))
"""
KERNEL = """
from chessarm_sim.numeric import kernel
@kernel
def double(x):
    return 2 * x
print(double(21), sum(double.stats.cache_hits.values()))
"""
COMPILING = """
from numba.core import event
from chessarm_sim import numeric
ticks = []  # A clock that moves only while the compiler works.
numeric.perf_counter = lambda: float(len(ticks))
@numeric.kernel
def double(x):
    return 2 * x
class Ticking(event.Listener):
    on_start = on_end = ticks.append
with event.install_listener("numba:run_pass", Ticking()):
    double(1), double(1.0)
print(numeric.seconds_since(0.0), bool(ticks))
"""
THREADS = """
import os, pickle, sys, threading, gymnasium, chessarm_sim as cs
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-4)
done, said = threading.Event(), []
def chatter():
    while not done.wait(0.002):
        said.append([os.write(descriptor, b"#") for descriptor in (1, 2)])
def ended(seed):
    with gymnasium.make("ChessArm/PickPlace-v0", control="joint") as env:
        env.reset(seed=seed)
        return [pickle.dumps(env.step(env.unwrapped.expert_action())[:2]) for _ in range(10)]
with ThreadPoolExecutor(5) as pool:
    pool.submit(chatter)
    try:
        together = list(pool.map(ended, range(8)))
    finally:
        done.set()
print("", len(said), together == list(map(ended, range(8))))
"""


def python(*arguments, env=None, **options):
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=os.environ | (env or {}), text=True, **options).strip()


@pytest.mark.slow
def test_a_decimal_comma_changes_no_number_and_is_left_as_it_was(tmp_path):
    command = ["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"]
    if not shutil.which("localedef") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("the German locale cannot be built")
    plain, german = (
        python("-c", PLAY, env={"LOCPATH": str(tmp_path), "LC_ALL": name}) for name in ("C", "de_DE.UTF-8")
    )
    assert (german[:-1], german[-1], plain[-1]) == (plain[:-1], ",", ".")


def test_our_worlds_and_the_users_never_meet():
    env = gymnasium.make("ChessArm/PickPlace-v0", images=["depth"], image_size=(8, 8))
    before, alone = env.reset(seed=0)[0], cs.play(moves="e4").games[0].pieces
    assert pybullet.connect(pybullet.DIRECT) == 0
    try:
        pybullet.createMultiBody(1, pybullet.createCollisionShape(pybullet.GEOM_SPHERE, 0.5))
        assert cs.play(moves="e4").games[0].pieces == alone
        env.step(env.unwrapped.expert_action())
        assert (pybullet.getNumBodies(), pybullet.getBasePositionAndOrientation(0)[0]) == (1, (0, 0, 0))
    finally:
        pybullet.disconnect()
    assert cs.play(moves="e4").games[0].pieces == alone
    assert (env.reset(seed=0)[0]["depth"] == before["depth"]).all()
    env.close()


def test_an_idle_client_that_the_user_has_taken_over_is_left_alone():
    cs.play(moves="e4")
    (ours,) = world._idle_clients
    pybullet.disconnect(ours)
    with ExitStack() as stack:
        while not pybullet.isConnected(ours):
            stack.callback(pybullet.disconnect, pybullet.connect(pybullet.DIRECT))
        ours.createMultiBody(1, ours.createCollisionShape(pybullet.GEOM_SPHERE, 0.5))
        assert (cs.play(moves="e4").ok, ours.getNumBodies()) == (True, 1)


@pytest.mark.slow
def test_environments_in_threads_lose_no_output_and_step_as_they_do_alone():
    ran = subprocess.run([sys.executable, "-c", THREADS], capture_output=True, text=True, check=True)
    marks, count, same = ran.stdout.split()
    assert (len(marks), ran.stderr.count("#"), same) == (int(count), int(count), "True")
    assert "pybullet" not in ran.stderr


@pytest.mark.parametrize(
    "wrap", [styled, no_warnings(), no_logging("trimesh")], ids=["matplotlib", "warnings", "logging"]
)
def test_threads_that_leave_in_the_order_that_they_came_leave_nothing_changed(wrap):
    def state():
        return matplotlib.rcParams["axes.grid"], list(warnings.filters), list(logging.getLogger("trimesh").filters)

    before, first_in, second_in = state(), threading.Event(), threading.Event()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(wrap(lambda: (first_in.set(), second_in.wait(0.2), state())))
        first_in.wait()
        pool.submit(wrap(lambda: (second_in.set(), first.result()))).result()
    assert state() == before != first.result()[2]


def test_another_threads_warnings_are_heard_while_ours_are_not():
    with pytest.warns(UserWarning, match="theirs") as heard, no_warnings(), ThreadPoolExecutor() as pool:
        warnings.warn("ours", stacklevel=1)
        pool.submit(warnings.warn, "theirs").result()
    assert len(heard) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "loss",
    [
        "sys.modules['numba.core.event'] = None; del caching.FunctionCache, core.event, cpu.CPUTargetOptions",
        "caching.FunctionCache = type('Changed', (), {'__init__': lambda self, function: None})",
    ],
)
def test_a_numba_without_its_private_names_still_compiles_and_caches(tmp_path, loss):
    start = "import sys, numba; numba.njit(lambda: 0)(); from numba import core; from numba.core import caching, cpu"
    (tmp_path / "mine.py").write_text(f"{start}\n{loss}\n{KERNEL.replace('kernel', 'lean_kernel')}")
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [python(tmp_path / "mine.py", env=cache) for _ in range(2)] == ["42 0", "42 1"]


def test_a_plain_game_imports_no_cameras_engines_or_benchmarks(tmp_path):
    (tmp_path / "mine.py").write_text(UNUSED)
    assert python(tmp_path / "mine.py") == "True set()"


@pytest.mark.parametrize(("version", "compiles"), [((3, 11, 9), False), ((3, 13, 1), True)])
def test_the_setup_says_first_that_pybullet_will_compile(tmp_path, version, compiles):
    for folder in ("scripts", ".venv/bin"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "pyproject.toml").touch()
    script = shutil.copy(Path(__file__).parents[2] / "scripts" / "setup", tmp_path / "scripts")
    pretend = f"import sys, importlib.util; sys.version_info = {version}; $2"
    fake = tmp_path / ".venv/bin/python"
    fake.write_text(f'#!/bin/sh\n[ "$1" = -c ] && exec "{sys.executable}" -S -c "{pretend}"\necho "$3"\n')
    fake.chmod(0o755)
    before, _ = subprocess.run([script], capture_output=True, text=True, check=True).stderr.split("\ninstall\n")
    assert ("PYTHON set to" in before, "ten minutes" in before, "or two" not in before) == (compiles,) * 3


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_compile_cache_is_mended(tmp_path, suffix):
    (tmp_path / "mine.py").write_text(KERNEL)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    python(tmp_path / "mine.py", env=cache)
    (saved,) = tmp_path.rglob(f"*.{suffix}")
    saved.write_bytes(b"")
    assert [python(tmp_path / "mine.py", env=cache) for _ in range(2)] == ["42 0", "42 1"]


@pytest.mark.slow
def test_compiling_is_announced_once_and_left_out_of_the_time(tmp_path):
    (tmp_path / "mine.py").write_text(COMPILING)
    command, cache = [sys.executable, tmp_path / "mine.py"], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    cold, warm = (subprocess.run(command, env=cache, capture_output=True, text=True, check=True) for _ in range(2))
    assert (cold.stderr.count("compiling"), warm.stderr) == (1, "")
    assert cold.stdout == "0.0 True\n"


def test_a_compile_cache_that_cannot_be_saved_is_done_without(tmp_path):
    (tmp_path / "mine.py").write_text(KERNEL)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))}
    # The limit would also cut short Python's bytecode, and the file in which pytest keeps standard error.
    assert python("-B", tmp_path / "mine.py", env=cache, stderr=subprocess.DEVNULL, **full) == "42 0"


@pytest.mark.parametrize("settings", [{"iterations": 99999999999}, {"iterations": 2.5}, {"residual": float("nan")}])
def test_absurd_solver_settings_are_refused_by_name(settings):
    with pytest.raises(cs.BadInput, match=next(iter(settings))):
        cs.Physics(**settings)
