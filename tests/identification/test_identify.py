import json
import tomllib
from functools import cache

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.arms.fitted_model import load_fit
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.dynamics.chain import GRAVITY
from chessarm_sim.dynamics.inertia import pseudo_of
from chessarm_sim.identification.excitation import exciting_motion
from chessarm_sim.identification.regression import GaussianPrior
from chessarm_sim.identification.smoothing import smoothed
from chessarm_sim.identification.torque_log import read_torque_log
from chessarm_sim.tables.table import TableOptions
from tests.identification.helpers import named, pinocchio_log, save, waves

OFF = cs.Scenario("off", link_error=0.3, coulomb=0.02, viscous=0.02)


@cache
def chess4_log():
    arm, t = cs.load_arm(), np.arange(1500) / 100
    q, qd, qdd = waves(arm, t, np.random.default_rng(0))
    return t, q, qd, arm.model.with_payload(0.1).inverse_dynamics(q, qd, qdd)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    return cs.identify(scenario=OFF, out=folder / "fit.toml", urdf=folder, motion=folder / "motion.csv"), folder


@pytest.mark.slow
@pytest.mark.parametrize(("rates", "shape"), [(True, np.sign), (False, lambda qd: np.tanh(qd / 0.1))])
def test_a_log_by_pinocchio_is_fitted_to_its_noise(tmp_path, rates, shape):
    log, friction = pinocchio_log(tmp_path / "log.csv", 6000, noise := 0.05, rates, shape)
    result = cs.identify(log, arm="panda")
    assert (result.ok, result.rows, result.poorly_known) == (True, 6000, [])
    assert noise * 0.95 < result.rms_nm.after < noise * 1.2 < result.rms_nm.before / 10
    assert_allclose([result.model["dry_friction"], result.model["viscous_friction"]], friction, atol=0.03)
    assert np.linalg.eigvalsh(pseudo_of(np.array(result.model["parameters"]))).min() > 0


@pytest.mark.slow
def test_pd_tracks_ten_times_better_with_the_fit(simulated):
    options = {"controllers": "pd", "scenarios": [OFF], "seeds": 1, "transfers": 3}
    fitted, plain = (cs.benchmark(**options, model=model).results[0] for model in (simulated[1] / "fit.toml", None))
    assert fitted.success_rate == 1
    assert fitted.arrival_rms_mm < plain.arrival_rms_mm / 10
    assert_allclose(simulated[0].model["dry_friction"], 0.02 * cs.load_arm().torque_limits, rtol=0.02)


@pytest.mark.slow
def test_verify_passes_the_fit_and_fails_the_arms_own_model(simulated):
    assert cs.verify(model=simulated[1] / "fit.toml", states=100).ok
    assert not cs.verify(scenario=OFF, states=100).ok


@pytest.mark.slow
def test_pinocchio_reads_the_fit_from_its_urdf(simulated):
    arm, judge = cs.load_arm(), pin.buildModelFromUrdf(str(simulated[1] / "arm.urdf"))
    judge.gravity.linear = np.array([0, 0, -GRAVITY])
    model, data = load_fit(simulated[1] / "fit.toml", arm).model(arm), judge.createData()
    for q, qd, qdd in np.random.default_rng(0).uniform(-1, 1, (5, 3, 4)):
        motion = [np.append(q, [arm.gripper.opening / 2] * 2), np.append(qd, [0, 0]), np.append(qdd, [0, 0])]
        links = model.inverse_dynamics(q, qd, qdd) - model.drives.rotor_inertia * qdd
        assert_allclose(pin.rnea(judge, data, *motion)[:4], links, atol=1e-9)
    assert_allclose([judge.friction[:4], judge.damping[:4]], [model.drives.dry_friction, model.drives.viscous_friction])


@pytest.mark.slow
def test_the_saved_motion_starts_and_ends_at_rest(simulated):
    rows, arm = np.loadtxt(simulated[1] / "motion.csv", delimiter=",", skiprows=1), cs.load_arm()
    assert_allclose(rows[[0, -1], 1:], [[*arm.ik(arm.file.rest), *[0] * 8]] * 2, atol=1e-6)
    assert_allclose(np.gradient(rows[:, 1:5], rows[:, 0], axis=0), rows[:, 5:9], atol=0.01)


def test_the_motion_keeps_within_the_limits_and_above_the_pieces(arm_name, monkeypatch):
    monkeypatch.setattr("chessarm_sim.identification.excitation.DURATION", 12)
    arm = cs.load_arm(arm_name)
    q, qd, qdd = exciting_motion(arm.workcell, arm.model, 0.004, np.random.default_rng(3))
    assert ((arm.lower < q) & (q < arm.upper) & (np.abs(qd) < 0.51 * arm.speed_limits)).all()
    assert (np.abs(arm.model.inverse_dynamics(q, qd, qdd)) < 0.87 * arm.torque_limits).all()
    assert arm.fk(q)[:, 2].min() > arm.layout.height + arm.workcell.tallest
    capsules = geometry_of(arm).empty_capsules(len(q))
    geometry_of(arm).place(geometry_of(arm).joints(q, arm.gripper.opening), capsules)
    assert not arm.layout.is_struck(capsules)


def test_our_own_log_is_fitted_without_its_carries(chessarm):
    cs.play(moves="e4 e5 Nf3 Nc6 Bb5 a6", scenario=OFF, seed=4, log="log.npz")
    ran = chessarm("identify", "log.npz", "--out", "fit.json", "--json")
    assert (ran.status, ran.json["model"]["seed"]) == (0, 4)
    assert ran.json["rms_nm"]["after"] < ran.json["rms_nm"]["before"] / 3
    assert chessarm("play", "--moves", "e4", "--model", "fit.json").status == 0
    assert "is a log of chess4" in chessarm("identify", "log.npz", "--arm", "scara").err


def test_a_poor_motion_is_called_so_and_leaves_the_model_near_the_arms(chessarm, tmp_path):
    arm, (t, q, _, _) = cs.load_arm(), chess4_log()
    q = np.column_stack([q[:, 0], np.tile(arm.ik(arm.file.rest)[1:], (len(t), 1))])
    qd = np.gradient(q, t, axis=0)
    torque = arm.model.inverse_dynamics(q, qd, np.gradient(qd, t, axis=0))
    save("log.csv", ["t", *named("q{}", "torque{}")], t, q, torque + np.random.default_rng(0).normal(0, 0.01, q.shape))
    ran = chessarm("identify", "log.csv", "--out", "fit.toml")
    assert (ran.status, "too poor to fit: it shows little of joints 2, 3, 4" in ran.err) == (1, True)
    assert_allclose(np.ravel(load_fit("fit.toml", arm).parameters), arm.model.parameters, rtol=0.1, atol=1e-3)
    assert (tmp_path / "fit.toml.png").stat().st_size > 10_000


def test_torques_of_another_arm_are_not_called_a_fit(tmp_path):
    t, q, _, torque = chess4_log()
    result = cs.identify(save(tmp_path / "log.csv", ["t", *named("q{}", "torque{}")], t, q, torque[::-1]))
    assert not result.ok


@pytest.mark.parametrize(
    ("header", "factors", "first"),
    [
        (["t", "q{}", "torque{}"], (1, 1, 1), 1),
        (["Time (ms)", "Joint {} angle [deg]", "Joint {} torque [N·m]"], (1000, 180 / np.pi, 1), 1),
        (["time", "pos_{}", "tau_{}_mNm"], (1, 180 / np.pi, 1000), 0),
        (["timestamp", "actual_q_{}", "target_moment_{}"], (1, 1, 1), 0),
        (["Zeit", "A{}", "M{} (Ncm)"], (1, 1, 100), 1),
        (["t", "q[{}]", "tau_J[{}]"], (1, 1, 1), 0),
        (["t", "J{}", "T{}"], (1, 1, 1), 1),
    ],
)
def test_other_names_and_units_give_the_same_log(tmp_path, header, factors, first):
    t, q, _, torque = chess4_log()
    names = [header[0], *named(*header[1:], "q_ref{}", "temperature {}", first=first)]
    columns = np.column_stack([factors[0] * t, factors[1] * q, factors[2] * torque, 0 * q, 0 * q + 30])
    order = np.random.default_rng(0).permutation(len(names))
    path = save(tmp_path / "log.csv", [names[at] for at in order], columns[:, order], delimiter=";")
    log = read_torque_log(path, cs.load_arm(), TableOptions())
    assert_allclose(np.column_stack([log.t, log.q, log.torque]), np.column_stack([t, q, torque]), atol=1e-7)


@pytest.mark.parametrize(
    ("header", "rows", "scale", "message"),
    [
        (["t", *named("q{}", "current{}")], 1500, 1, "has no torques"),
        (["t", *named("q{}", "torque{} (%)")], 1500, 1, "turn it into N·m"),
        (["t", *named("q{}", "torque{}")], 30, 1, "a fit needs 100"),
        (["t", *named("q{}", "torque{}")], 1500, 1000, "the range of chess4"),
        (["t", *named("q{}", dof=5), *named("torque{}", dof=3)], 1500, 1, "chess4 has 4 joints"),
    ],
)
def test_a_bad_log_is_refused_and_nothing_is_written(chessarm, tmp_path, header, rows, scale, message):
    t, q, _, torque = chess4_log()
    save("log.csv", header, t[:rows], scale * q[:rows], torque[:rows])
    ran = chessarm("identify", "log.csv", "--out", "fit.toml")
    assert (ran.status, message in ran.err) == (2, True), ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]
    assert "would overwrite the log" in chessarm("identify", "log.csv", "--out", "log.csv").err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "has format 3"),
        ({"arm": "desk4"}, "was fitted to desk4, not chess4"),
        ({"dry_friction": [0.1]}, "dry_friction must have 4 items"),
        ({"parameters": [[1, 9, 0, 0, 1, 0, 1, 0, 0, 1]] * 4}, r"no body has .* parameters\[1\]"),
    ],
)
def test_a_model_that_does_not_suit_is_refused(simulated, tmp_path, change, message):
    (tmp_path / "fit.json").write_text(json.dumps(tomllib.loads((simulated[1] / "fit.toml").read_text()) | change))
    with pytest.raises(cs.BadInput, match=message):
        cs.play(moves="e4", model=tmp_path / "fit.json")


def test_the_smoother_halves_its_cutoff_and_leaves_gaps_alone():
    t = np.sort(np.random.default_rng(0).uniform(0, 10, 8000))
    t = np.append(t, 20)
    values = smoothed(t, np.sin(2 * np.pi * t[:, None] * [1, 5]), 5.0)
    assert_allclose(np.abs(values[0, 2000:6000]).max(axis=0), [1, 0.5], atol=0.08)
    assert_allclose(values[2, 500:-500, 0], -4 * np.pi**2 * values[0, 500:-500, 0], atol=0.05)
    assert np.isnan(values[:, -1]).all()


def test_the_priors_gradient_is_that_of_its_cost():
    prior = GaussianPrior(cs.load_arm().model)
    at = 1.1 * prior.mode + 1e-7
    nudges = 1e-9 * np.eye(len(at))
    differences = [(prior.cost(at + nudge) - prior.cost(at - nudge)) / 2e-9 for nudge in nudges]
    assert_allclose(prior.derivatives(at)[0], differences, rtol=1e-3, atol=0.01)


@pytest.mark.slow
def test_verify_allows_for_links_that_rattle_in_their_backlash():
    assert cs.verify("so101", scenario="nominal", states=20).ok
