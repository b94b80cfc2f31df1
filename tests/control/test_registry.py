import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.control.computed_torque import PD
from chessarm_sim.control.estimated import Estimated
from chessarm_sim.control.protocol import State
from chessarm_sim.control.registry import CONTROLLERS, load_controller
from chessarm_sim.errors import BadInput
from tests.control.ode_plant import DT, hold

USER_FILE = """\
from __future__ import annotations
from dataclasses import dataclass

@dataclass
class Mine:  # Größe
    model: object
    dt: float
    level: float = 1.0

    def torque(self, state, target):
        return [self.level]
"""


class Constant:
    def __init__(self, model, dt, level=1.0):
        self.level = level

    def torque(self, state, target):
        return [self.level]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(USER_FILE, encoding="utf-8")
    yield tmp_path
    sys.modules.pop("mine", None)


def test_only_payload_is_told_the_mass():
    factories = [pickle.loads(pickle.dumps(load_controller(name))) for name in CONTROLLERS]
    assert [factory.name for factory in factories] == list(CONTROLLERS)
    assert [factory.name for factory in factories if factory.told_mass] == ["payload"]


def test_gains_come_from_text(model, pose):
    controller = load_controller("PD", {"kp": "100", "kd": " 1e1"})(model, DT)
    state = State(0.0, pose - 0.01, np.full(4, 0.2))
    expected = model.inverse_dynamics(state.q, state.qd, np.full(4, 100 * 0.01 - 10 * 0.2))
    assert_allclose(controller.torque(state, hold(pose, DT)[0]), expected)


def test_an_estimator_is_added_only_where_needed_or_asked_for(model):
    assert type(load_controller("pd")(model, DT)) is PD
    assert type(load_controller("pd", {"estimator": "none"})(model, DT, Sensing(noise=1e-3))) is PD
    assert type(load_controller("pd", {"estimator": "kalman"})(model, DT)) is Estimated
    for sensing in Sensing(noise=1e-3), Sensing(velocity=False), Sensing(delay=DT):
        assert type(load_controller(Constant)(model, DT, sensing).controller) is Constant


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_however_it_was_saved(folder, encoding):
    (folder / "my law.py").write_text(USER_FILE, encoding=encoding, newline="\r\n")
    factory = load_controller("my law.py:Mine", {"level": "2.5"})
    assert (factory.name, factory(cs.load_arm().model, DT).torque(None, None)) == ("Mine@level=2.5", [2.5])


def test_a_file_can_import_its_neighbours(folder):
    (folder / "child.py").write_text("from mine import Mine\nclass Child(Mine): ...")
    assert load_controller("child.py:Child")(cs.load_arm().model, DT).level == 1


@pytest.mark.parametrize(("text", "value"), [("3", 3), ("1,2", (1, 2)), ("false", False), ("soft one", "soft one")])
def test_a_users_options_become_python_values(text, value):
    assert load_controller(Constant, {"level": text})(cs.load_arm().model, DT).level == value


def test_a_users_code_travels_to_a_process_that_lacks_it(folder):
    specs = ["mine.py:Mine", "mine:Mine", Constant, lambda model, dt, level: Constant(model, dt, level)]
    parcel = pickle.dumps([load_controller(spec, {"level": 7}) for spec in specs])
    (folder / "mine.py").unlink()
    script = "import pickle, sys, chessarm_sim as cs\n"
    script += "print([f(cs.load_arm().model, 1).torque(0, 0)[0] for f in pickle.load(sys.stdin.buffer)])"
    assert subprocess.check_output([sys.executable, "-c", script], input=parcel).strip() == b"[7, 7, 7, 7]"


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("obsrver", {}, "Did you mean 'observer'"),
        ("mine.py", {}, "as in mine.py:MyController"),
        ("absent.py:Mine", {}, "no such file"),
        ("mine.py:Min", {}, "Choose from: Mine"),
        ("no_such_module:Mine", {}, "No module named"),
        ("fractions:Fraction", {}, "no method torque"),
        (Constant(None, DT), {}, "got a Constant"),
        (lambda model: None, {}, "cannot be built"),
        (Constant, {"levl": 1}, "Did you mean 'level'"),
        ("pd", {"setling_time": 1}, "Did you mean 'settling_time'"),
        ("pd", {"ki": 1}, "unknown option of pd"),
        ("pd", {"kp": "stiff"}, "kp must be a number"),
        ("pd", {"kp": "nan"}, "kp must be a number"),
        ("observer", {"bandwidth": 0}, "above zero"),
        ("pd", {"overshoot": 5}, "0.05 or 5%"),
        ("pd", {"kp": 1, "overshoot": 0.1}, "not both"),
        ("pd", {"estimator": "kalmann"}, "Did you mean 'kalman'"),
        ("pd", {"differences_cutoff": 9}, "needs estimator=differences"),
    ],
)
def test_bad_input_is_named(folder, spec, options, message):
    with pytest.raises(BadInput, match=message):
        load_controller(spec, options)


@pytest.mark.parametrize(
    ("source", "message"),
    [("x = 1\nx / 0", "line 2: ZeroDivisionError"), ("def f(:", "SyntaxError"), ("exit(3)", "SystemExit")],
)
def test_a_file_that_fails_to_run_gives_one_line(folder, source, message):
    (folder / "broken.py").write_text(source)
    with pytest.raises(BadInput, match=message):
        load_controller("broken.py:Mine")
