"""A user's controller runs its own code, as that is now, and its fingerprint changes with it."""

import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.control.registry import load_controller

LAW = """
{top}
class Law:
    def __init__(self, model, dt): ...
    def torque(self, state, target):
        {late}
        return gains.KP
"""
ON_PATH = "import sys, os; sys.path.append(os.path.dirname(__file__) + '/lib'); import gains"
WAYS = {
    "top": ("gains.py", LAW.format(top="import gains", late="")),
    "late": ("gains.py", LAW.format(top="", late="import gains")),
    "by name": ("gains.py", LAW.format(top="import importlib; gains = importlib.import_module('gains')", late="")),
    "package": ("lib/gains.py", LAW.format(top="from lib import gains", late="")),
    "path": ("lib/gains.py", LAW.format(top=ON_PATH, late="")),
}
SCRIPT = """
from chessarm_sim.control.registry import load_controller
import gains
TABLE = {"kd": 20, "modes": {"a", "b", "c"}}
class Law:
    def __init__(self, model, dt): ...
    def torque(self, state, target):
        return gains.KP, TABLE
jobs = 2
with load_controller(Law).fingerprinted() as digest:
    print(digest)
"""


class Law:
    built = 0

    def __init__(self, model, dt, kp=1):
        Law.built += 1

    def torque(self, state, target): ...


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())


def write(folder, way, kp):
    sibling, law = WAYS[way]
    (folder / "lib").mkdir(parents=True, exist_ok=True)
    (folder / sibling).write_text(f"KP = {kp}")
    (folder / "users_law.py").write_text(law)
    return f"{folder / 'users_law.py'}:Law"


def answer(factory):
    return factory(cs.load_arm().model, 1).torque(None, None)


def fingerprint(spec, **options):
    with load_controller(spec, options).fingerprinted() as digest:
        return digest


def test_two_folders_each_get_their_own_sibling(tmp_path):
    cases = list(enumerate([*WAYS] * 2))
    factories, gains = (
        [load_controller(write(tmp_path / str(kp), way, kp)) for kp, way in cases],
        [kp for kp, _ in cases],
    )
    assert [answer(factory) for factory in factories * 2] == gains * 2
    assert not {"gains", "lib"} & sys.modules.keys()
    parcel = pickle.dumps(factories)
    for path in tmp_path.rglob("*.py"):
        path.unlink()
    script = "import pickle, sys, chessarm_sim as cs\n"
    script += "print([f(cs.load_arm().model, 1).torque(0, 0) for f in pickle.load(sys.stdin.buffer)])"
    assert subprocess.check_output([sys.executable, "-c", script], input=parcel).strip() == str(gains).encode()


def test_a_worker_builds_a_controller_without_parsing_it(tmp_path, monkeypatch):
    """In Python 3.11.7, `ast.parse` may raise if another thread is in it too."""
    parcel = pickle.dumps(load_controller(write(tmp_path, "late", 7)))
    monkeypatch.delattr("chessarm_sim.plugins.sources.ast")
    assert answer(pickle.loads(parcel)) == 7


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("as_module", [False, True])
def test_an_edited_sibling_is_run_and_changes_the_fingerprint(tmp_path, monkeypatch, way, as_module):
    monkeypatch.chdir(tmp_path)
    digests = []
    for kp in (4, 9, 4):
        file = write(tmp_path, way, kp)
        spec = "users_law:Law" if as_module else file
        digests.append(fingerprint(spec))
        assert answer(load_controller(spec)) == kp
    assert digests[0] == digests[2] != digests[1]


def test_the_callers_module_is_shared_only_with_its_own_folder(tmp_path, monkeypatch):
    own, other = (write(tmp_path / str(kp), "top", kp) for kp in (1, 2))
    monkeypatch.syspath_prepend(tmp_path / "1")
    import gains

    try:
        before, gains.KP = fingerprint(own), 5
        assert (answer(load_controller(own)), answer(load_controller(other))) == (5, 2)
        assert fingerprint(own) != before and sys.modules["gains"] is gains
    finally:
        del sys.modules["gains"]


def test_values_change_the_fingerprint_but_the_controllers_own_counting_does_not():
    wide = np.zeros(5000)
    other = np.where(np.arange(5000) == 2500, 1.0, 0.0)
    laws = [partial(Law, kp=kp) for kp in (1, 2, wide, other)] + [lambda m, dt, k=k: Law(m, dt, k) for k in (1, 2)]
    digests = [*map(fingerprint, laws), fingerprint(Law, kp=wide), fingerprint(Law, kp=other)]
    assert len(set(digests)) == 8
    with load_controller(laws[0]).fingerprinted():
        laws[0](cs.load_arm().model, 1)
    assert fingerprint(partial(Law, kp=1)) == digests[0]


@pytest.mark.slow
def test_a_scripts_fingerprint_follows_only_what_its_controller_uses(tmp_path):
    def digest(script, kp=1):
        (tmp_path / "gains.py").write_text(f"KP = {kp}")
        (tmp_path / "script.py").write_text(script)
        return subprocess.check_output([sys.executable, "-B", tmp_path / "script.py"])

    first = digest(SCRIPT)
    assert digest(SCRIPT.replace("jobs = 2", "jobs = 8")) == first
    assert first not in (digest(SCRIPT.replace("20", "30")), digest(SCRIPT, kp=2))
