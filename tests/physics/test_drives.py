"""Each key of a drive against its closed form, on the base joint, about which gravity has no moment."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.episode.hardware import Hardware
from chessarm_sim.episode.scenario import load_scenario
from chessarm_sim.physics.sensors import JointSensors
from chessarm_sim.physics.world import World

ARM = cs.load_arm()
REST = ARM.ik(ARM.file.rest)
INERTIA = ARM.model.mass_matrix(REST)[0, 0]
DT = cs.Physics().dt


def built(arm=ARM, **keys):
    hardware = Hardware(arm, load_scenario(cs.Scenario(**keys)))
    return World(
        arm.workcell, arm.ik(arm.file.rest), cs.Physics(), hardware.draw((0,), 0.06), furniture=False
    ), hardware


def base_driven(commands, **keys):
    """Rows of the base's q, q̇, rotor angle and motor torque after each step. Friction holds the other joints."""
    keys = {key: (value, *[0.0] * 3) for key, value in keys.items()}
    keys["dry_friction"] = (keys.get("dry_friction", [0.0])[0], *[100.0] * 3)
    (world, _), rows = built(**keys), []
    for command in commands:
        world.step(np.array([command, 0, 0, 0], float))
        motors = world.robot.motors
        rows.append((world.robot.q[0] - REST[0], world.robot.qd[0], motors.angles[0] - REST[0], motors.torque[0]))
    world.close()
    return np.array(rows).T


def test_a_lagging_torque_gives_the_speed_of_a_first_order_step():
    t, (_, qd, _, _) = DT * np.arange(1, 41), base_driven([0.0] + [0.2] * 40, motor_lag=0.02)
    assert_allclose(qd[1:], 0.2 / INERTIA * (t - 0.02 * (1 - np.exp(-t / 0.02))), rtol=1e-4)


@pytest.mark.parametrize(("error", "rotor"), [(0.0, 0.0), (-0.3, 0.0), (0.0, 0.05), (0.2, 5.0)])
def test_gain_and_rotor_set_the_acceleration(error, rotor):
    _, qd, _, _ = base_driven([0.2] * 25, motor_gain_error=error, rotor_inertia=rotor)
    assert qd[-1] == pytest.approx(0.2 * (1 + error) / (INERTIA + rotor) * 25 * DT, rel=1e-4)


def test_the_rotor_crosses_the_backlash_alone_and_then_shares_its_momentum():
    q, qd, angle, _ = base_driven([0.02] * 80, backlash=0.04, rotor_inertia=0.01)
    assert DT * np.argmax(qd > 1e-6) == pytest.approx(np.sqrt(2 * 0.02 * 0.01 / 0.02), abs=1.5 * DT)
    assert angle[-1] - q[-1] == pytest.approx(0.02, rel=1e-3)
    assert qd[-1] == pytest.approx(0.02 * 80 * DT / (INERTIA + 0.01), rel=1e-3)


def test_the_torque_falls_along_its_line_to_the_no_load_speed():
    _, qd, _, torque = base_driven([5.0] * 200, stall_torque=0.8, no_load_speed=1.5)
    assert_allclose(torque, 0.8 * (1 - qd / 1.5), atol=1e-4)
    assert_allclose(qd, 1.5 * (1 - (1 + DT * 0.8 / 1.5 / INERTIA) ** -np.arange(1, 201)), rtol=1e-3)


@pytest.mark.parametrize("keys", [{"dry_friction": 0.06}, {"coulomb": 0.06 / ARM.torque_limits[0]}])
def test_dry_friction_holds_and_then_takes_its_share(keys):
    assert abs(base_driven([0.059] * 50, **keys)[0][-1]) < 1e-7
    assert base_driven([0.1] * 50, **keys)[1][-1] == pytest.approx(0.04 / INERTIA * 50 * DT, rel=1e-3)


@pytest.mark.parametrize("share", [0.05, 0.15, 0.9])
def test_viscous_friction_gives_a_terminal_speed(share):
    _, qd, _, _ = base_driven([0.2] * 400, viscous=share)
    assert qd[-1] == pytest.approx(0.2 / (share * ARM.torque_limits[0]), rel=1e-3)
    assert (np.diff(qd) > -1e-6).all()


def test_a_servo_is_a_damped_spring_to_its_commanded_position():
    stiffness = 1.0
    damping, t = 2 * np.sqrt(stiffness * INERTIA), DT * np.arange(1, 301)
    q, _, _, _ = base_driven([REST[0] + 0.1] * 300, servo_stiffness=stiffness, servo_damping=damping)
    phase = np.sqrt(stiffness / INERTIA) * t
    assert_allclose(q, 0.1 * (1 - (1 + phase) * np.exp(-phase)), atol=1e-3)


def set_points(goals, **keys):
    """A servo's set point at each step, less its start. Friction holds the joint, so its torque shows the error."""
    *_, torque = base_driven(REST[0] + goals, servo_stiffness=1.0, dry_friction=100.0, **keys)
    return torque


@pytest.mark.parametrize("delay", [0.001, 0.012, 0.0377])
def test_a_goal_arrives_after_the_delay_even_within_a_step(delay):
    ends = DT * np.arange(1, 16)
    assert_allclose(
        set_points(np.full(15, 0.1), servo_delay=delay), 0.1 * np.clip((ends - delay) / DT, 0, 1), atol=1e-7
    )


@pytest.mark.parametrize(("rate", "delay"), [(30, 0.0), (30, 0.0417), (50, 0.02), (173, 0.003)])
def test_goals_are_sampled_at_their_rate_and_held(rate, delay):
    goals = 0.001 * np.arange(1, 61)
    instants = (np.arange(60 * 1000) + 0.5) * DT / 1000
    sent = np.floor((instants - delay) * rate) / rate
    held = np.where(sent < 0, 0.0, goals[(sent / DT + 1e-9).astype(int)])
    assert_allclose(set_points(goals, servo_rate=rate, servo_delay=delay), held.reshape(60, -1).mean(axis=1), atol=1e-5)


def test_the_dead_band_is_taken_off_the_error():
    goals = np.array([0.0, 0.012, -0.012, 0.03, -0.05])
    assert_allclose(set_points(goals, servo_dead_band=0.013), [0, 0, 0, 0.017, -0.037], atol=1e-7)


@pytest.mark.parametrize(("speed", "acceleration"), [(1.3, 0.0), (0.0, 21.0), (1.3, 21.0)])
def test_the_set_point_takes_the_quickest_way_within_its_limits(speed, acceleration):
    t, way, most = DT * (np.arange(70) + 0.5), 0.2, acceleration or 1e7
    peak = min(speed or np.inf, np.sqrt(way * most))
    corners = 0, peak / most, way / peak, way / peak + peak / most
    trapezoid = sum(sign * np.maximum(t - at, 0) ** 2 for sign, at in zip((1, -1, -1, 1), corners, strict=True))
    found = set_points(np.full(70, -way), servo_speed_limit=speed, servo_acceleration_limit=acceleration)
    assert_allclose(found, -most / 2 * trapezoid, atol=1e-6)


def test_a_set_point_that_is_called_back_brakes_first():
    found = set_points(np.repeat([1.0, 0.0], [25, 100]), servo_acceleration_limit=20.0)
    assert found.max() == pytest.approx(20.0 * (25 * DT) ** 2, rel=1e-3)
    assert found[-1] == pytest.approx(0.0, abs=1e-7)


def test_each_encoder_counts_in_its_own_steps():
    world, hardware = built(encoder_counts=(1000, 4096, 500, 64))
    reading, _ = JointSensors(world, hardware.sensing, np.random.default_rng(0)).read()
    count = 2 * np.pi / np.array([1000, 4096, 500, 64])
    assert_allclose(reading, count * np.rint(REST / count))


@pytest.mark.parametrize("keys", [{}, {"geared": True}])
def test_the_stops_hold_against_the_whole_torque(arm_name, keys):
    arm = cs.load_arm(arm_name)
    (world, _), beyond = built(arm, **keys), []
    for step in range(600):
        world.step(arm.torque_limits * (1 if step < 300 else -1))
        beyond.append(max(*(world.robot.q - arm.upper), *(arm.lower - world.robot.q)))
    assert_allclose([beyond[299], beyond[599]], 0, atol=0.002)
    # PyBullet's own solver holds a linkage, which gives for a few steps when it is struck at 50 rad/s.
    assert max(beyond) < (0.2 if arm.dof < len(arm.chain.links) else 0.01)


@pytest.mark.parametrize("seed", range(12))
def test_no_values_in_range_give_a_falling_arm_energy(seed):
    rng = np.random.default_rng(seed)
    most = {"motor_lag": 0.2, "rotor_inertia": 1e6, "backlash": 0.1, "dry_friction": 1e6, "viscous_friction": 1e6}
    most |= {"coulomb": 0.9, "viscous": 0.9, "no_load_speed": 1e6}
    keys = {
        key: tuple(value * 10 ** rng.uniform(-np.log10(value) - 4, 0, 4) * rng.integers(2, size=4))
        for key, value in most.items()
    }
    world, _ = built(**keys)
    start = ARM.model.energy(world.robot.q, world.robot.qd)
    for _ in range(400):
        world.step(np.zeros(4))
        assert ARM.model.energy(world.robot.q, world.robot.qd) < start + 0.01


def test_the_sheet_is_the_arms_and_the_plant_is_the_scenarios():
    arm = cs.load_arm()
    arm.data_sheet = {"motor_lag": np.full(4, 0.02)}
    try:
        hardware = Hardware(arm, cs.Scenario(motor_lag=0.026, coulomb=0.01))
    finally:
        arm.data_sheet = {}
    assert_allclose([hardware.sheet.motor_lag, hardware.draw((0,), 0.06).drives.motor_lag], [[0.02] * 4, [0.026] * 4])
    assert not hardware.sheet.dry_friction.any()


def test_the_lag_scenario_draws_lags_of_14_to_26_ms_under_a_sheet_of_20():
    hardware = Hardware(ARM, load_scenario("lag"))
    lags = [hardware.draw((seed,), 0.06).drives.motor_lag for seed in range(100)]
    assert_allclose([np.min(lags), np.max(lags), *hardware.sheet.motor_lag], [0.014, 0.026, *[0.02] * 4], atol=2e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("motor_lag = [0.01, 0.02]", "motor_lag must have one value, or one for each of the 4 joints, not 2"),
        ("motor_lag = 20", "motor_lag must be at most 0.2"),
        ("backlash = [0, 0, -1, 0]", r"backlash\[3\] must be at least 0"),
        ("rotor_inertia = 'big'", "rotor_inertia must be a number or a list, not text"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(cs.BadInput, match=message):
        cs.play(moves="e4", scenario=tmp_path / "bad.toml")
