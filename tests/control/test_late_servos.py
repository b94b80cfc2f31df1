"""The compensation for servos whose goals are held, late and limited."""

from dataclasses import replace

import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.dynamics.drives import DriveParameters, ramp_delay
from chessarm_sim.dynamics.servos import SetPoints
from chessarm_sim.envs.smoothing import Smoother


@pytest.mark.parametrize("rate", [0, 30, 47])
@pytest.mark.parametrize("speed", [0.1, 0.31, 0.9, 2.3])
def test_the_lead_is_how_far_a_set_point_trails_steady_goals(rate, speed):
    keys = {"servo_rate": rate, "servo_delay": 0.013, "servo_acceleration_limit": 39.0}
    drives, dt = replace(DriveParameters.ideal(1), **{key: np.full(1, value) for key, value in keys.items()}), 0.001
    points, t = SetPoints(drives, dt), dt * np.arange(2000)
    points.rest_at(np.zeros(1))
    trailing = t - np.array([points.step(speed * t[k : k + 1])[0] for k in range(len(t))]) / speed
    lead = drives.servo_latency + ramp_delay(drives.servo_ramp * speed, drives.servo_period)
    assert trailing[1000:].mean() == pytest.approx(lead[0], abs=0.0015)


def test_a_smoothed_set_point_has_its_lag_and_its_own_derivatives():
    t, dt = 0.004 * np.arange(500), 0.004
    q, qd, qdd = Smoother(0.17, dt, np.zeros(1)).motion(t[:, None])[..., 0]
    assert t[-1] - q[-1] == pytest.approx(0.17 + 3 * dt)
    assert np.diff(q) / dt == pytest.approx(qd[:-1])
    assert np.diff(qd) / dt == pytest.approx(qdd[:-1], abs=1e-9)


@pytest.mark.slow
def test_a_stretched_so101_does_not_swing_in_its_backlash():
    (game,) = cs.play(arm="so101", fen="rnbqk2r/pppp1ppp/8/8/8/8/8/4K3 b kq - 0 1", moves="O-O").games
    assert game.ok
    assert game.placement_mm.max < 1.8  # Swinging, it is 3 mm off.


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_late_servos_track_only_when_they_are_led_and_other_drives_beside_them_are_left_alone():
    late = {"servo_rate": 30, "servo_delay": 0.041, "servo_dead_band": 0.005}
    mixed = cs.Scenario("mixed-drives", servo=True, geared=True, servo_stiffness=(60.0, 0.0, 0.0, 0.0), **late)
    table = cs.benchmark(["observer", "observer@drive_compensation=none"], mixed, seeds=1, transfers=1)
    assert [row.success_rate for row in table.results] == [1, 0]
