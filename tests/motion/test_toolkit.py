import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import chessarm_sim as cs
from chessarm_sim.motion.limits import check_motion
from chessarm_sim.motion.orientation import Turn, tool_down
from chessarm_sim.motion.paths import Cubics, Line, lines_through, sample_times
from chessarm_sim.motion.profiles import PROFILES
from chessarm_sim.motion.resolved_rate import joint_rates, resolved_rate
from chessarm_sim.motion.retiming import arrival_times, fastest_speeds

POINTS = np.array([[0, 0, 0], [0, 0, 1], [2, 0, 1], [2, 1, 0]], dtype=float)
PATHS = {name: Line(POINTS[0], POINTS[3], 2.0, profile) for name, profile in PROFILES.items()} | {
    "stopping": Cubics(POINTS, 3.0),
    "smooth": Cubics(POINTS, 3.0, smooth=True),
    "given velocities": Cubics(POINTS, 3.0, velocities=[[0, 0, 0], [1, 0, 1], [1, 1, 0], [0, 0, 0]]),
    "lines": lines_through(POINTS, [1, 2, 1], pause=0.5),
}


@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
def test_rates_are_the_exact_derivatives(path):
    t = np.random.default_rng(0).uniform(0, path.duration, 200)
    before, now, after = path(t - 1e-6), path(t), path(t + 1e-6)
    assert_allclose(now.velocity, (after.position - before.position) / 2e-6, atol=1e-7)
    assert_allclose(now.acceleration, (after.velocity - before.velocity) / 2e-6, atol=1e-6)
    assert_allclose(path([0, path.duration]).position, POINTS[[0, 3]], atol=1e-12)
    assert_allclose(path([0, path.duration]).velocity, 0, atol=1e-12)


@pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)
def test_a_profile_knows_its_peaks(profile):
    _, speed, acceleration = profile(np.linspace(0, 1, 100_001))
    assert (speed.max(), np.abs(acceleration).max()) == pytest.approx((profile.peak_speed, profile.peak_acceleration))


def test_cubics_pass_their_via_points_at_times_in_proportion_to_length():
    path, lengths = PATHS["given velocities"], np.array([1, 2, 2**0.5])
    assert_allclose(np.diff(path.times), 3 * lengths / lengths.sum())
    assert_allclose(path(path.times).position, POINTS, atol=1e-12)
    assert_allclose(path(path.times[1]).velocity, (1, 0, 1))


@pytest.mark.parametrize("angle", [0, 1e-10, 0.4, np.pi - 1e-9, np.pi, 4.0])
def test_a_turn_takes_the_short_way_about_one_axis(angle):
    turn, t = Turn(tool_down(0.3), tool_down(0.3 + angle), 2.0), np.linspace(0.1, 1.9, 10)
    assert turn.angle == pytest.approx(min(angle, 2 * np.pi - angle), abs=1e-12)
    assert abs(turn(2.0).quaternion @ tool_down(0.3 + angle)) == pytest.approx(1)
    before, after = (Rotation.from_quat(turn(t + nudge).quaternion) for nudge in (-1e-6, 1e-6))
    assert_allclose(turn(t).angular_velocity, (after * before.inv()).as_rotvec() / 2e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("end", "duration", "found"),
    [((0.1, 0.4, 0.1), 2, set()), ((0.1, 0.9, 0.1), 4, {"reach"}), ((-0.3, 0.3, 0.1), 0.15, {"speed", "torque"})],
)
def test_a_check_says_what_fails_and_when(end, duration, found):
    arm, t = cs.load_arm(), sample_times(duration, 0.002)
    motion = Line((0.2, 0.2, 0.1), end, duration)(t)
    breaches = check_motion(arm, t, *arm.joint_motion(*motion))
    assert {breach.what for breach in breaches} >= found
    assert bool(breaches) == bool(found)
    for breach in breaches:
        if breach.what == "reach":
            assert breach.time == t[~arm.reaches(motion.position)][0]


@pytest.mark.parametrize(("top_speed", "seconds"), [(100.0, 2 * (3 / 2) ** 0.5), (1.0, 3 / 1 + 1 / 2)])
def test_retiming_finds_the_bang_bang_solution(top_speed, seconds):
    s, ones = np.linspace(0, 3, 601), np.ones((601, 1))
    speeds = fastest_speeds(s, ones / 2, 0 * ones, 0 * ones, np.full(601, top_speed**2))
    assert arrival_times(s, speeds)[-1] == pytest.approx(seconds, rel=1e-4)


def test_resolved_rate_follows_a_line_on_any_arm(arm_name):
    arm = cs.load_arm(arm_name)
    rates = [0.01, 0.02, -0.01, 0][: arm.dof]
    plain, fed_back = (resolved_rate(arm, arm.ik(arm.file.rest), rates, 1, 0.02, gain) for gain in (0, 50))
    assert plain.stop is None
    assert 10 * fed_back.drift.max() < plain.drift.max() < 1e-3


def test_resolved_rate_stops_at_a_limit_and_is_damped_at_a_singularity():
    arm = cs.load_arm("scara")
    run = resolved_rate(arm, (0, 1, 0.3, 0), (0, 0, 0.1, 0), 5, 0.01)
    assert (run.stop.what, run.stop.joint, run.stop.time) == ("range", 3, pytest.approx(1.23))
    stretched, outward = (0, 1e-6, 0.3, 0), (0.1, 0, 0, 0)
    assert np.abs(joint_rates(arm, stretched, outward)).max() > 1e4
    assert np.linalg.norm(joint_rates(arm, stretched, outward, damping=0.05)) <= 0.1 / 0.05
