"""`servo` control: an action is the servos' goals, in a real arm's units and at its rate."""

from copy import deepcopy
from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.envs.servo_teacher import ServoGoals
from tests.envs.helpers import finish, make, same

DEGREE = 2 * np.pi * 4095 / 4096 / 360  # LeRobot's.
STATES = "environment_state_agent_pos"


def so101(task="PickPlace", **settings):
    return make(task, arm="so101", control="servo", **settings)


def test_an_action_reaches_the_servos_as_it_is_for_a_thirtieth_of_a_second():
    env = so101(obs_type=STATES)
    env.reset(seed=0)
    world, action = env.episode.world, np.array([20.0, -10.0, 30.0, 60.0, 500.0, 5.0])
    with patch.object(world.robot.motors, "step", wraps=world.robot.motors.step) as step:
        for _ in range(30):
            seen, *_ = env.step(action)
    goals = np.append(DEGREE * action[:4], world.arm.upper[4])
    assert_allclose([call.args[0] for call in step.call_args_list], np.tile(goals, (270, 1)), rtol=1e-6)
    assert (env.dt, world.t, env.metadata["render_fps"]) == pytest.approx((1 / 30, 1, 30), abs=1e-12)
    assert_allclose(seen["agent_pos"][:5], world.robot.q / DEGREE, atol=0.05)
    assert seen["agent_pos"][[0, 5]] == pytest.approx([20, 5], abs=0.7)
    assert seen["agent_pos"][1] > -10 + 1  # Nothing makes up for the shoulder's sag.
    assert seen in env.observation_space


@pytest.mark.parametrize(("settings", "message"), [
    ({"arm": "chess4"}, "position servo on every joint, which chess4 lacks"),
    ({"arm": "so101", "control_rate": 50}, "to the 30 Hz"),
    ({"arm": "so101", "control_rate": float("nan")}, "not nan"),
    ({"arm": "so101", "cameras": ["top=front", "top=side"]}, "two cameras"),
    ({"arm": "so101", "cameras": ["front"], "image_size": {"top": 64}}, "camera in image_size"),
])  # fmt: skip
def test_what_cannot_be_done_is_refused(settings, message):
    with pytest.raises(cs.BadInput, match=message):
        make("PickPlace", control="servo", **settings)


def test_the_teacher_wins_with_safe_goals_that_need_no_memory():
    env = so101()
    env.reset(seed=0)
    arm, actions = env.setup.arm, []

    def teacher():
        actions.append(env.expert_action())
        return actions[-1]

    assert finish(env, teacher)[4]["is_success"]
    goals = DEGREE * np.array(actions)[:, :5]
    assert (goals > arm.lower).all() and (goals < arm.upper).all()
    assert arm.fk(goals)[:, 2].min() > env.setup.layout.height + arm.jaws.tip
    env.reset(seed=0)
    for action in actions[:50]:
        env.step(action)
    assert same(deepcopy(env).expert_action(), actions[50])


def test_no_goal_crosses_a_dead_band_into_the_board():
    scenario = {"servo": True, "servo_dead_band": 0.05, "servo_stiffness": 1000.0, "dry_friction": 100.0}
    setup = make("PickPlace", control="servo", scenario=scenario).setup
    arm, servos = setup.arm, ServoGoals(setup)
    for height, is_held_back in ((0.002, True), (0.15, False)):
        point = np.append(setup.layout.centre[:2], servos.lowest + height)
        goals = servos.towards(arm.ik(point), arm.ik(point + np.array([0, 0, 0.03])))
        assert arm.fk(goals)[2] >= servos.lowest
        assert (arm.fk(goals)[2] > point[2] - 0.01) == is_held_back


def test_jaws_that_a_piece_stops_short_of_their_goal_squeeze_it():
    env = so101()
    env.reset(seed=0)
    robot, forces = env.episode.world.robot, []

    def never_quite_shut():
        forces.append(min(robot.finger_forces()))
        action = env.expert_action()
        return np.append(action[:5], max(action[5], 2.0))

    assert finish(env, never_quite_shut)[4]["is_success"]
    assert np.median([force for force in forces if force]) == pytest.approx(robot.wanted_force, rel=0.1)


def test_the_state_has_the_offsets_to_the_piece_and_to_its_goal():
    env = so101(obs_type=STATES)
    state = env.reset(seed=0, options={"move": "e4"})[0]["environment_state"]
    world, places = env.episode.world, env.setup.layout.places
    offsets = np.append(places[12] - world.robot.tool_point, places[28] - places[12])
    assert_allclose(state[:9], [*world.robot.q, 1, *places[12]], atol=1e-3)
    assert_allclose(state[15:], [*offsets, *np.tanh(offsets / (env.setup.layout.square / 2))], atol=5e-3)


def test_a_camera_takes_another_name_and_a_size_of_its_own():
    renamed = so101(cameras=["top=overhead", "front"], image_size={"top": (48, 32), "front": 40})
    pixels = renamed.reset(seed=0)[0]["pixels"]
    assert pixels["front"].shape == (40, 40, 3)
    assert same(pixels["top"], so101(cameras=["overhead"], image_size=(48, 32)).reset(seed=0)[0]["pixels"]["overhead"])


def test_the_expert_follows_a_plan_through_the_servos():
    env = so101("Track", scenario="nominal")
    env.reset(seed=1)
    steps = []
    while not steps or not steps[-1][2]:
        steps.append(env.step(env.expert_action()))
    assert max(step[4]["tracking_mm"] for step in steps) < 4
    assert steps[-1][4]["is_success"] and steps[-1][0] in env.observation_space
