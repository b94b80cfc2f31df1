"""What docs/benchmark.md claims, on short runs."""

import pytest

import chessarm_sim as cs
from chessarm_sim.episode.scenario import SCENARIOS


def bench(controllers, scenarios, **options):
    return cs.benchmark(controllers, scenarios, **{"seeds": 2, "transfers": 6} | options)


def test_linearising_beats_gravity_compensation():
    table = bench(["gravity", "pd", "payload"], "nominal", seeds=1)
    assert [row.controller for row in table.ranking("nominal")] == ["payload", "pd", "gravity"]
    assert table["gravity", "nominal"].tracking_mm.rms > 3 * table["pd", "nominal"].tracking_mm.rms


def test_an_unknown_heavy_piece():
    table = bench(["pd", "pid", "robust", "observer", "adaptive"], "heavy")
    carry = {row.controller: row.carry_mm.rms for row in table.results}
    assert carry["pd"] > carry["pid"] > carry["robust"] > carry["observer"]
    assert carry["pd"] > 20 * carry["observer"] and carry["pd"] > 15 * carry["adaptive"]
    assert table["observer", "heavy"].gains == table["pd", "heavy"].gains


def test_after_an_offset_pd_arrives_closer_than_pid():
    pd, pid = bench(["pd", "pid"], "offset", transfers=1).results
    assert 5 * pd.arrival_rms_mm < pid.arrival_rms_mm


def test_adaptive_weighs_each_piece():
    assert bench("adaptive", "mixed", transfers=10)["adaptive", "mixed"].weighing_error_g < 2


def test_the_kalman_filter_chatters_less_than_differences_and_tracks_better():
    kalman, differences = bench(["pd", "pd@estimator=differences"], "noise").results
    assert kalman.tracking_mm.rms < differences.tracking_mm.rms
    assert 3 * kalman.torque_rate_rms < differences.torque_rate_rms


@pytest.fixture(scope="module")
def nominal():
    return bench("observer", "nominal", seeds=1).results[0]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_default_law_copes_with_every_scenario(scenario, nominal):
    (row,) = bench("observer", scenario, seeds=1).results
    assert row.success_rate == 1
    assert row.carry_mm.rms < (5 if scenario == "uncalibrated" else 1)  # No law can see wrong zeros and lengths.
    assert (row.tracking_mm == nominal.tracking_mm) == (scenario == "nominal")


@pytest.mark.slow
def test_harsh():
    (row,) = bench("observer", "harsh", transfers=25).results
    assert (row.success_rate, row.carry_mm.rms < 0.7, row.placement_mm.mean < 0.3) == (1, True, True)
