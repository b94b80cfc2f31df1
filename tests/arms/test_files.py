import numpy as np
import pinocchio
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.arms.export import urdf_files
from chessarm_sim.arms.geometry import ArmGeometry
from chessarm_sim.workcell.workcell import builtin_arms


def edited(tmp_path, name, *changes):
    text = builtin_arms()[name].read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return tmp_path / "mine.toml"


def test_the_committed_urdf_is_fresh(arm_name):
    committed = (builtin_arms()[arm_name].parent / "arm.urdf").read_text(encoding="utf-8")
    assert committed == urdf_files(cs.load_arm(arm_name))["arm.urdf"], "run scripts/generate_assets.py"


def test_pinocchio_finds_our_dynamics_in_the_urdf(arm_name):
    arm, rng = cs.load_arm(arm_name), np.random.default_rng(1)
    judge, body = pinocchio.buildModelFromUrdf(str(builtin_arms()[arm_name].parent / "arm.urdf")), ArmGeometry(arm)
    for q, qd, qdd in rng.uniform(-2, 2, (50, 3, arm.dof)):
        motion = body.joints(q, arm.gripper.opening), body.joints(qd, 0.0), body.joints(qdd, 0.0)
        torque = body.joints(np.eye(arm.dof), 0.0) @ pinocchio.rnea(judge, judge.createData(), *motion)
        gravity = arm.model.gravity(q) * (9.81 / 9.8 - 1)  # Pinocchio's own is 9.81.
        assert_allclose(arm.model.inverse_dynamics(q, qd, qdd) + gravity, torque, atol=1e-10)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("chess4", [("upper_arm = 0.3048", "upper_arm = 0.35"), ("mass = 0.5261671", "mass = 0.8")]),
        pytest.param("dobot", [("forearm = 0.147", "forearm = 0.152")], marks=pytest.mark.slow),
        ("scara", [("forearm = 0.25", "forearm = 0.28"), ("square = 0.04", "square = 0.042")]),
    ],
)
def test_an_arm_of_ones_own_plays_with_no_code(tmp_path, name, changes):
    path = edited(tmp_path, name, *changes)
    (game,) = cs.play(moves="e4 d5 exd5", arm=path).games
    assert (game.ok, game.good_transfers) == (True, 4)
    assert cs.verify(path, states=50).ok


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("upper_arm = 0.3048", "upper_arm = 0.24", "these squares: .*a8 .*h8"),
        ("upper_arm = 0.3048", "uper_arm = 0.3048", "Did you mean 'upper_arm'"),
        ("torque_limit = 12.0", "torque_limit = -1", r"joints\[2\].torque_limit"),
        ("mass = 0.3447302", 'mass = "heavy"', r"links\[1\].mass"),
        ("range = [-3.2, 3.2]", "range = [3.2, -3.2]", r"joints\[1\].range"),
        ("0.000708188", "0.708188", r"links\[1\].inertia"),
        ("opening = 0.044", "opening = 0.02", "gripper.opening"),
        ("format = 1", "format = 4", "format"),
    ],
)
def test_a_wrong_file_names_its_fault(tmp_path, old, new, message):
    with pytest.raises(cs.BadInput, match=message):
        cs.load_arm(edited(tmp_path, "chess4", (old, new)))
