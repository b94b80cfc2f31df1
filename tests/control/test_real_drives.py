"""The laws on drives that lag, and the design of their gains for them."""

import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.control.gains import Gains, RateWarning

STIFF = "pd@kp=12000@kd=150@drive_compensation=losses"
LATE = "pd@kp=3000@kd=80@drive_compensation=losses"


def released_from_one(gains, lag, delay=0.0, step=1e-4):
    """The error of ë = τ, with lag·τ̇ = −kp·e − kd·ė − τ as they were `delay` ago, over two seconds."""
    rows, torque = [(1.0, 0.0)], 0.0
    for k in range(round(2 / step)):
        (e, rate), (late, late_rate) = rows[-1], rows[max(k - round(delay / step), 0)]
        torque += (-gains.kp * late - gains.kd * late_rate - torque) * step / (lag + step)
        rows.append((e + step * (rate + step * torque), rate + step * torque))
    return np.array(rows)[:, 0]


@pytest.mark.parametrize(("lag", "delay"), [(0.02, 0.0), (0.0, 0.012), (0.01, 0.008)])
def test_gains_that_allow_for_a_lag_keep_the_overshoot(lag, delay):
    designed, naive = (
        -released_from_one(cs.design_gains(0.4, 0.16, *given), lag, delay).min() for given in ((lag, delay), ())
    )
    assert designed == pytest.approx(0.16, abs=0.05)
    assert abs(naive - 0.16) > abs(designed - 0.16)


def test_the_poles_are_where_they_were():
    gains, ideal = cs.design_gains(lag=0.02), cs.design_gains()
    poles = np.roots([0.02, 1, gains.kd, gains.kp])
    assert np.abs(poles[:, None] - np.roots([1, ideal.kd, ideal.kp])).min(axis=0).max() < 1e-9


def test_a_response_that_the_lag_forbids_is_slowed_with_a_warning():
    with pytest.warns(RateWarning, match="allow a settling time of 0.3"):
        assert cs.design_gains(0.05, lag=0.02).margins.phase_deg > 20


def test_the_margins_are_where_the_loop_goes_unstable():
    gains = Gains(400, 30, lag=0.01, delay=0.005)
    margins = gains.margins
    for share, grows in ((0.95, False), (1.05, True)):
        factor = share * margins.gain
        for errors in (
            released_from_one(gains, 0.01, 0.005 + share * margins.delay_s),
            released_from_one(Gains(400 * factor, 30 * factor), 0.01, 0.005),
        ):
            assert (np.abs(errors[-5000:]).max() > np.abs(errors[5000:10000]).max()) == grows
    assert Gains(400, 20).margins.phase_deg == pytest.approx(51.83, abs=0.01)
    assert Gains(400, 20, lag=0.05).margins.phase_deg == pytest.approx(0, abs=0.01)  # Routh: kd = kp·lag.


def test_stiff_gains_fail_on_a_lag_that_is_not_undone():
    with pytest.warns(RateWarning):
        table = cs.benchmark([STIFF, "observer"], ["mixed", "lag"], seeds=1, transfers=4)
    assert [table[STIFF, case].success_rate == 1 for case in table.scenarios] == [True, False]
    assert table[STIFF, "lag"].phase_margin_deg < 0 < table[STIFF, "mixed"].phase_margin_deg
    assert (table["observer", "lag"].success_rate, table["observer", "lag"].carry_mm.rms < 0.4) == (1, True)


def test_the_lead_takes_away_most_of_a_lags_error():
    led, plain = cs.benchmark(["observer", "observer@drive_compensation=none"], "lag", seeds=1, transfers=4).results
    assert led.tracking_mm.rms < plain.tracking_mm.rms / 2


@pytest.mark.parametrize("scenario", [pytest.param("geared", marks=pytest.mark.slow), "servo", "real"])
def test_the_default_plays_on_real_drives(arm_name, scenario):
    (game,) = cs.play(moves="e4 d5 exd5", arm=arm_name, scenario=scenario).games
    assert game.ok
    assert scenario != "real" or game.peak_torque_share <= 1  # The lead would ask for several times the limit.


@pytest.mark.parametrize("scenario", [pytest.param("harsh", marks=pytest.mark.slow), "real"])
def test_the_fast_pace_allows_for_the_drives_and_sensors(scenario):
    (game,) = cs.play(max_plies=12, pace="fast", scenario=scenario).games
    assert (game.ok, game.placement_mm.mean < 0.7, game.sim_s / game.transfers < 1.4) == (True, True, True)


@pytest.mark.slow
def test_vary_runs_a_key_through_its_values(chessarm, tmp_path):
    arguments = ["bench", "--controllers", LATE, "--seeds", "1", "--transfers", "2", "--out", "sweep"]
    rows = chessarm(*arguments, "--vary", "motor_lag=0,0.08", "--json").json["results"]
    assert [(row["scenario"], row["varied"], row["success_rate"] == 1) for row in rows] == [
        ("nominal", {"motor_lag": 0}, True),
        ("nominal", {"motor_lag": 0.08}, False),
    ]
    assert "varied_motor_lag" in (tmp_path / "sweep/results.csv").read_text()
    table = cs.load_results(tmp_path / "sweep/results.json")
    assert table[LATE, "nominal, motor_lag=0.08"].failure


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("motor_lg=1", "motor_lag"),
        ("motor_lag", "1 to 200 values"),
        ("motor_lag=20", "at most 0.2"),
        ("motor_lag=a", "numbers in SI units"),
        ("motor_lag=nan", "finite"),
        ("velocity=3", "true or false"),
    ],
)
def test_a_wrong_vary_is_refused(vary, message):
    with pytest.raises(cs.BadInput, match=message):
        cs.benchmark("pd", vary=vary)
