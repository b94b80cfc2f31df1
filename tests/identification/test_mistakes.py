"""A log that contradicts physics gives no model, and an honest one does."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from tests.helpers import exhaustive
from tests.identification.helpers import SPOILS, honest_log, named, outcome, save

HEADER = ["t", *named("q{}", "effort{}")]


@pytest.mark.parametrize(("seed", "kind"), list(enumerate((None, *SPOILS))))
def test_a_mistake_is_named(tmp_path, seed, kind):
    verdict, message = outcome(tmp_path, cs.load_arm(), seed, kind)
    assert verdict == ("named" if kind else "right"), message


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scara", *exhaustive("dobot", "ur5")])
@pytest.mark.parametrize("every", [True, *exhaustive(False)], ids=["every joint", "one joint"])
def test_no_spoiled_log_gives_a_wrong_model_in_silence(tmp_path, name, every):
    arm = cs.load_arm(name)
    assert outcome(tmp_path, arm, 100, None)[0] == "right"
    for seed, kind in enumerate(2 * SPOILS, start=101):
        if seed % 2 == every:
            verdict, message = outcome(tmp_path, arm, seed, kind, every)
            assert verdict != "wrong", (seed, kind, message)


@pytest.mark.slow
def test_amperes_give_no_model_until_their_constants_are_given(chessarm, tmp_path):
    t, q, torque, _ = honest_log(cs.load_arm(), np.random.default_rng(0))
    honest = cs.identify(save("log.csv", HEADER, t, q, torque))
    save("log.csv", HEADER, t, q, torque / [12, 12, 11, 9.5])
    ran = chessarm("identify", "log.csv", "--out", "fit.toml", "--urdf", "fitted", "--json")
    assert (ran.status, ran.json["model"], ran.json["written"]) == (1, {}, ["fit.toml.png"])
    assert re.search(r"about (a tenth|0\.0[6-9]).*--torque-constants", ran.json["failure"])
    assert not [*tmp_path.glob("*.toml"), *tmp_path.rglob("*.urdf")]
    ran = chessarm("identify", "log.csv", "--torque-constants", "12,12,11,9.5", "--json")
    assert ran.status == 0
    assert_allclose(ran.json["model"]["dry_friction"], honest.model["dry_friction"], rtol=1e-3)
    chessarm("identify", "log.csv", "--out", "fit.toml", "--no-check")
    assert (tmp_path / "fit.toml").exists()


@pytest.mark.slow
def test_a_zero_is_measured_and_that_of_an_upright_axis_is_called_unchecked(tmp_path):
    t, q, torque, _ = honest_log(cs.load_arm(), np.random.default_rng(3))
    result = cs.identify(save(tmp_path / "log.csv", HEADER, t, q + np.array([0.7, 0, 0, 0]), torque))
    assert result.ok and 1 in result.unchecked["zero"] and 2 not in result.unchecked["zero"]
    result = cs.identify(save(tmp_path / "log.csv", HEADER, t, q + np.array([0, 0.62, 0, 0]), torque))
    found = re.match(r"joint 2's zero is wrong: it reads about (\S+) rad", result.failure)
    assert float(found[1]) == pytest.approx(0.62, abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(("arm", "scenario"), [("chess4", "real"), ("scara", "harsh"), ("so101", "real")])
def test_a_games_log_passes_as_an_object(arm, scenario):
    log = cs.play(moves="e4 e5 Nf3 Nc6", arm=arm, scenario=scenario, log=True).log
    result = cs.identify(log, arm=arm)
    assert (result.rows, bool(result.model)) == (len(log["t"]), True), result.failure
