import chess
import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.game.transfers import position_of
from chessarm_sim.motion.resolved_rate import static_torques
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.physics.sensors import JointSensors
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.physics.world import World


def world_at_rest(name="chess4", plant=None, **physics):
    arm = cs.load_arm(name)
    return World(arm.workcell, arm.ik(arm.file.rest), Physics(**physics), plant or Plant())


def hold_still(world, steps):
    torque = world.arm.model.gravity(world.robot.q)
    for _ in range(steps):
        world.step(torque)


def test_the_derived_model_agrees_with_pybullet(arm_name):
    result = cs.verify(arm_name)
    assert (result.ok, result.empty.states, len(result.held)) == (True, 1000, 6)
    assert result.empty.max_torque_error_nm < 1e-9
    assert all(held.with_payload_rms_nm < 0.1 * held.nominal_rms_nm for held in result.held)


def test_verify_notices_a_model_that_is_one_gram_out():
    from chessarm_sim.bench.verify import compare_empty

    arm = cs.load_arm()
    found = compare_empty(arm.workcell, arm.model.with_payload(0.001), 20, np.random.default_rng(0))
    assert not found.ok
    assert min(found.max_torque_error_nm, found.max_acceleration_error) > 1e-3


def test_a_free_swing_keeps_its_energy_to_first_order():
    arm, drifts = cs.load_arm(), []
    for rate in (1000, 4000):
        world = World(arm.workcell, np.array([0, 1.5, -1.0, -0.5]), Physics(rate=rate), Plant(), furniture=False)
        start = arm.model.energy(world.robot.q, world.robot.qd)
        for _ in range(rate // 5):
            world.step(np.zeros(4))
        assert np.abs(world.robot.qd).max() > 1
        drifts.append(abs(arm.model.energy(world.robot.q, world.robot.qd) - start))
    assert drifts[0] < 0.01
    assert drifts[0] / drifts[1] == pytest.approx(4, rel=0.1)


def test_statics_balance_a_force_applied_in_pybullet(arm_name):
    world, force = world_at_rest(arm_name, iterations=500, residual=0), np.array([1.0, -0.7, 0.5])
    arm, q = world.arm, world.robot.q
    speeds = []
    for balance in (0, 1):
        world.robot.place(q, 0 * q)
        link = len(arm.chain.links) - 1
        pybullet.applyExternalForce(world.robot.id, link, -force, arm.fk(q), pybullet.WORLD_FRAME, world.client)
        world.step(arm.model.gravity(q) + balance * static_torques(arm, q, [*force, 0][: arm.dof]))
        speeds.append(np.abs(world.robot.qd).max())
    assert speeds[1] < 1e-6 * speeds[0]


def test_the_plant_stops_a_joint_at_the_end_of_its_range():
    arm = cs.load_arm()
    world = World(arm.workcell, arm.ik(arm.file.rest), Physics(), Plant(), furniture=False)
    furthest = 0
    for _ in range(500):
        furthest = max(furthest, world.robot.q[0])
        world.step(arm.model.gravity(world.robot.q) - 0.05 * world.robot.qd + (0.3, 0, 0, 0))
    assert furthest == pytest.approx(arm.upper[0], abs=0.02)


def test_the_jaws_press_with_their_force_and_no_more():
    arm = cs.load_arm()
    rook = arm.pieces["rook"]
    world = World(arm.workcell, arm.ik(arm.layout.places[27] + (0, 0, rook.grip_height)), Physics(), Plant())
    world.active_piece = world.pieces.add("R", arm.layout.places[27], rook.mass)
    world.robot.grip(0)
    hold_still(world, 50)
    assert world.touching() == {world.active_piece: pytest.approx(2 * arm.gripper.force, rel=0.02)}
    assert world.robot.opening == pytest.approx(rook.grips.narrowest, abs=3e-4)


@pytest.mark.parametrize(("symbol", "velocity"), [("q", (0.5, 0.1, 0)), ("r", (0.6, 0.1, 0)), ("q", (1, 0, 0))])
def test_a_piece_knocked_into_its_neighbours_ends_alike_parked_or_not(symbol, velocity):
    shifts = []
    for parking in (True, False):
        world = world_at_rest(parking=parking)
        for square, letter in position_of(chess.Board()).items():
            world.pieces.add(letter, world.layout.places[square], 0.03)
        hold_still(world, 10)
        start, knocked = world.pieces.poses()[0], world.pieces.symbols.index(symbol)
        world.pieces.wake(knocked)
        pybullet.resetBaseVelocity(world.pieces.body(knocked), velocity, physicsClientId=world.client)
        hold_still(world, 300)
        shifts.append(np.linalg.norm(world.pieces.poses()[0] - start, axis=1))
    assert (shifts[0] > 1e-3).tolist() == (shifts[1] > 1e-3).tolist()
    assert (shifts[0] > 1e-3).sum() >= 2
    # Rocking on four studs magnifies the order in which the solver meets the contacts.
    assert_allclose(*shifts, rtol=0.2, atol=5e-4)


def test_sensors_delay_round_and_add_noise():
    world = world_at_rest()
    rng, truth = np.random.default_rng(0), []
    late, coarse = (JointSensors(world, each, rng) for each in (Sensing(delay=0.008), Sensing(0.01, velocity=False)))
    noisy = JointSensors(world, Sensing(noise=2e-4), rng)
    assert np.std([noisy.read()[0] - world.robot.q for _ in range(2000)]) == pytest.approx(2e-4, rel=0.03)
    for _ in range(10):
        world.step(np.zeros(4))
        truth.append(world.robot.q)
        delayed, rounded = late.read(), coarse.read()
    assert_allclose(delayed[0], truth[-3], atol=0)
    assert_allclose(rounded[0], truth[-1].round(2), atol=1e-12)
    assert not rounded[1].any()
