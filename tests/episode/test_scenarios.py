"""What a scenario hides from the robot, and how the robot bears it."""

from functools import cache

import gymnasium
import msgspec
import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.control.protocol import State
from chessarm_sim.episode.loop import targets_of
from chessarm_sim.episode.scenario import SCENARIOS
from chessarm_sim.episode.self_calibration import fit_board
from chessarm_sim.episode.simulation import Simulation
from chessarm_sim.render.headless import Renderer
from chessarm_sim.robot.options import RobotOptions
from chessarm_sim.robot.setup import setup_of
from chessarm_sim.workcell.proximity import obstacles_at
from tests.episode.helpers import CAMERA_RANGES, RANGES, recoveries, scenarios_along
from tests.helpers import exhaustive

ON_A_SHEET = {
    *("piece_mass", "encoder_bits", "encoder_counts", "noise", "motor_lag", "rotor_inertia", "backlash"),
    *("dry_friction", "viscous_friction", "stall_torque", "no_load_speed", "servo_stiffness", "servo_damping"),
    *("servo_delay", "servo_rate", "servo_dead_band", "servo_speed_limit", "servo_acceleration_limit"),
}
SLOWING = ("servo_rate", "servo_speed_limit", "servo_acceleration_limit")
"""The planner answers these with so slow a pace that a sweep of them takes too long."""


def simulated(arm="chess4", seed=0, position=None, **keys):
    setup = setup_of(RobotOptions(arm=arm, scenario=cs.Scenario(**keys)))
    return setup, Simulation(setup, position or {}, (seed,))


@cache
def beliefs(scenario):
    """The sheets and the model, and what the planner, and the filter with the law, make of the same inputs."""
    setup = setup_of(RobotOptions(scenario=scenario))
    planner, controller, model = setup.new_planner(), setup.new_controller(), setup.new_model()
    pawn, e2 = setup.workcell.shapes["P"], setup.layout.places[12]
    reference = planner.pick(pawn, e2, obstacles_at([pawn], e2[None], 0.0), setup.layout.places[28])
    targets = list(targets_of(reference, setup.physics.dt))[:20]
    torques = [controller.torque(State(0.0, each.q + 1e-4, each.qd), each).tolist() for each in targets]
    sheets = {key: value.tolist() for key, value in vars(setup.hardware.sheet).items()}, setup.hardware.sensing
    return sheets, model.chain, model.parameters.tolist(), reference.q.tolist(), planner.force_for(pawn), torques


def test_every_numeric_key_has_a_range_to_sweep():
    others = {"name", "format", "velocity", "geared", "servo", "ideal_drives", "joint_encoders", "delay"}
    assert {key for key, *_ in RANGES + CAMERA_RANGES} == set(cs.Scenario.__struct_fields__) - others


@pytest.mark.filterwarnings("ignore")  # That a value is beyond the law's margins.
@pytest.mark.parametrize("key_range", RANGES + CAMERA_RANGES, ids=lambda each: each[0])
def test_only_the_keys_of_a_sheet_reach_the_model_the_filter_or_the_planner(key_range):
    key, base = key_range[0], SCENARIOS["servo" if key_range[0].startswith("servo") else "real"]
    value = getattr(scenarios_along(*key_range, 5)[1], key)
    assert (beliefs(msgspec.structs.replace(base, **{key: value})) != beliefs(base)) == (key in ON_A_SHEET)


def test_each_zero_is_off_by_all_of_the_offset_with_either_sign():
    simulations = [simulated(seed=seed, joint_offset=0.004)[1] for seed in range(8)]
    errors = np.array([each.encoders.read()[0] - each.world.robot.q for each in simulations])
    assert_allclose(np.abs(errors), 0.004)
    assert (np.ptp(errors, axis=0) > 0.004).all()


def test_a_servo_holds_a_position_by_its_own_wrong_zero():
    _, simulation = simulated(joint_offset=0.03, servo=True, geared=True)
    world, goal = simulation.world, simulation.encoders.read()[0]
    for _ in range(100):
        world.step(goal)
    assert simulation.encoders.read()[0][0] == pytest.approx(goal[0], abs=0.003)


@pytest.mark.parametrize("arm", ["chess4", "dobot", "scara", pytest.param("panda", marks=pytest.mark.slow)])
def test_pybullets_own_links_have_the_wrong_lengths_and_the_tool_point_follows(arm):
    def origins(world):
        robot = world.robot
        states = world.client.getLinkStates(robot.id, range(robot.geometry.size), computeForwardKinematics=True)
        return np.array([state[4] for state in states])

    exact, wrong = (simulated(arm, length_error=share)[1].world for share in (0.0, 0.02))
    lengths = [np.linalg.norm(np.diff(origins(world)[:-2], axis=0), axis=1) for world in (exact, wrong)]
    rigid = (lengths[0] > 1e-3) & [not link.prismatic for link in exact.arm.chain.links[1:]]
    assert rigid.sum() >= 1
    assert_allclose(np.abs(lengths[1][rigid] / lengths[0][rigid] - 1), 0.02, atol=1e-5)
    # The fingers' frames are evenly about the tool point.
    assert_allclose(origins(wrong)[-2:].mean(axis=0), wrong.robot.tool_point, atol=1e-6)
    assert np.linalg.norm(wrong.robot.tool_point - exact.robot.tool_point) > 0.002


def test_the_board_is_shifted_and_turned_with_its_trays_and_pieces():
    setup, simulation = simulated(position={0: "R", 70: "p"}, board_error=0.004)
    true = simulation.world.layout
    moves = true.places - setup.layout.places
    shift = moves[:64].mean(axis=0)
    assert np.linalg.norm([shift, *(moves[[0, 7, 56, 63]] - shift)], axis=1) == pytest.approx(0.004, rel=1e-4)
    assert_allclose(simulation.world.pieces.poses()[0], true.places[[0, 70]], atol=1e-9)
    for slab, described in ((true.board, setup.layout.board), (true.trays[0].slab, setup.layout.trays[0].slab)):
        assert_allclose(true.to_board(slab.top), setup.layout.to_board(described.top), atol=1e-12)


@pytest.mark.slow
def test_pictures_show_the_true_board_and_arm_and_then_the_described_ones_again():
    setup, exact = simulated()
    worlds = [simulated(board_error=0.01)[1].world, simulated(length_error=0.02)[1].world]
    renderer, pictures = Renderer(setup.workcell), []
    for world in (exact.world, *worlds, exact.world):
        renderer.show(world.snapshot())
        pictures.append(renderer.layers("corner", 320, 240)[1])
    first, board, arm, last = pictures
    assert (first == last).all()
    assert ((board == 2) != (first == 2)).sum() > 100 < ((arm == 4) != (first == 4)).sum()


def test_the_gripper_is_late_and_its_sensors_are_noisy():
    setup, simulation = simulated(gripper_delay=0.101, opening_noise=0.001, touch_noise=0.5)
    world, gripper, holding = simulation.world, simulation.gripper, setup.arm.model.gravity(simulation.world.robot.q)
    world.robot.grip(0)
    rows = []
    for _ in range(400):
        world.step(holding)
        rows.append((world.robot.opening, gripper.opening, gripper.opening, gripper.touched_finger()))
    true, sensed, again, touched = np.transpose(rows)
    assert np.argmax(true < setup.arm.gripper.opening - 1e-5) == 26  # 101 ms, rounded up to steps of 4.
    assert np.std(sensed - true) == pytest.approx(0.001, rel=0.1)
    assert (sensed == again).all() and not touched.any()


def test_a_rate_is_the_difference_of_two_counts():
    _, simulation = simulated(encoder_bits=10)
    rows = []
    for _ in range(30):
        simulation.world.step(np.zeros(4))
        rows.append(simulation.encoders.read())
    q, qd = np.swapaxes(rows, 0, 1)
    assert qd.any()
    assert_allclose(qd[1:], np.diff(q, axis=0) / simulation.world.dt)


def test_a_board_is_found_from_its_pieces_and_scatter_is_not_taken_for_an_error():
    layout, places, rng = cs.load_arm().layout, [*range(16), *range(48, 64)], np.random.default_rng(0)
    true = layout.moved(0.002, -0.001, 0.007)
    assert_allclose(fit_board(layout, places, true.places[places, :2]).places, true.places, atol=2e-5)
    for count in (2, 3, 5, 32):
        scattered = layout.places[places[:count], :2] + rng.normal(0, 0.003, (50, count, 2))
        assert not any(fit_board(layout, places[:count], seen) for seen in scattered)


@pytest.mark.parametrize(
    ("scenario", "calibrations"), [("real", 0), ("uncalibrated", 1), (cs.Scenario(joint_offset=0.006), 1)]
)
def test_the_robot_calibrates_itself_once_and_only_if_its_sensors_give_cause(scenario, calibrations):
    (game,) = cs.play(moves="e4 h5 Nf3 a5", scenario=scenario).games
    assert (game.good_transfers, game.adjustments) == (4, calibrations)
    assert game.outcomes[-1].placement_mm < 1


def test_self_calibration_can_be_turned_off():
    (game,) = cs.play(moves="e4", scenario=cs.Scenario(board_error=0.002), self_calibration=False).games
    assert (game.transfers, game.adjustments) == (1, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arm", "scenario"),
    [("panda", "uncalibrated"), ("scara", "uncalibrated"), ("so101", cs.Scenario(gripper_delay=0.33))],
)
def test_other_arms_bear_what_they_are_not_told(arm, scenario):
    (game,) = cs.play(moves="Nf3 e5 Nxe5", arm=arm, scenario=scenario, seed=3).games
    assert game.good_transfers == 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1020, 1024])
def test_calibration_finds_the_tools_height_and_puts_its_piece_down_from_the_true_one(seed):
    """With these seeds' zeros, a `panda` grips the piece 3 to 4 mm too high, or too low."""
    (row,) = cs.benchmark("observer", "uncalibrated", arm="panda", seed=seed, seeds=1, transfers=2).results
    assert row.success_rate == 1


def test_an_environment_shows_sensed_goals_and_rewards_by_the_true_ones():
    scenario = cs.Scenario(piece_noise=0.001, board_error=0.004)
    env = gymnasium.make("ChessArm/PickPlace-v0", scenario=scenario, control="cartesian", reward_type="dense").unwrapped
    env.reset(seed=0)
    seen, reward, *_, info = env.step(env.expert_action())
    world, goals = env.episode.world, (seen["achieved_goal"], seen["desired_goal"])
    assert np.abs(seen["achieved_goal"] - world.pieces.positions[world.active_piece]).max() > 1e-5
    assert np.linalg.norm(env.setup.layout.places - seen["desired_goal"], axis=1).min() < 1e-6
    assert reward == pytest.approx(env.dt * (1 - np.tanh(info["placement_mm"] / 60 / 4)), rel=1e-5)
    assert env.compute_reward(*np.stack([goals, goals], axis=1), [info, info]) == pytest.approx([reward] * 2)


def test_a_recovery_is_told_from_a_plain_edge():
    assert recoveries([1, 0.8, 1, 0.2, 0.6, 0]) == []
    assert recoveries([1, 0, 0.9, 1, 0]) == [3]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("key_range", [each for each in RANGES if each[0] not in SLOWING], ids=lambda each: each[0])
@pytest.mark.parametrize("every", [2, *exhaustive(1)])
def test_no_cliff_is_followed_by_a_recovery(key_range, every):
    scenarios = scenarios_along(*key_range, 5)[::every]
    table = cs.benchmark("observer", scenarios, seeds=1, transfers=2)
    rates = [table["observer", scenario.name].success_rate for scenario in scenarios]
    assert rates[0] == 1
    assert not recoveries(rates)
