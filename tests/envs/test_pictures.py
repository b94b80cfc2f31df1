"""A policy's cameras, LeRobot's layout, and what `randomize` varies."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import chessarm_sim as cs
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.workcell.catalogue import builtin_arms
from tests.envs.helpers import PICK_PLACE, make, same, slow, stored


def coloured(picture, channel):
    """Where one channel far outweighs the others, as on a marked square."""
    values = picture.astype(int)
    return values[..., channel] > 1.8 * np.delete(values, channel, axis=-1).max(axis=-1) + 10


@pytest.mark.slow
@pytest.mark.parametrize(("task", "options"), [
    ("PickPlace", {"control": "joint", "obs_type": "pixels_agent_pos", "reward_type": "staged", "randomize": True}),
    ("PickPlace", {"control": "cartesian", "cameras": ["overhead", "side"], "images": ["depth"]}),
    ("PickPlace", {"control": "torque", "obs_type": "environment_state_agent_pos", "reward_type": "staged"}),
    ("Track", {"control": "joint", "obs_type": "pixels", "cameras": ["front"], "randomize": ["drives"]}),
    ("Game", {"cameras": ["front"], "randomize": True, "pace": "fast"}),
])  # fmt: skip
def test_check_env_has_nothing_to_say(task, options):
    with warnings.catch_warnings(action="error"):
        check_env(make(task, image_size=32, **options), skip_render_check=True)


def test_it_has_the_layout_and_the_attributes_that_lerobot_reads():
    env = gymnasium.make(PICK_PLACE, control="joint", obs_type="pixels_agent_pos")
    assert env.task_description == env.task
    seen, _ = env.reset(options={"move": "Nf3"})
    assert {name: each.shape for name, each in seen["pixels"].items()} == dict.fromkeys(
        ["front", "wrist"], (224, 224, 3)
    )
    assert (set(seen), seen["agent_pos"].shape) == ({"pixels", "agent_pos"}, env.action_space.shape)
    assert env.task_description == "Move the white knight from g1 to f3."
    assert (env._max_episode_steps, env.metadata["render_fps"]) == (200, 25)
    assert stored(env).observation_space == env.observation_space


def test_the_piece_and_the_goal_show_where_they_are():
    env = make("PickPlace", control="joint", cameras=["overhead", "front", "wrist"], image_size=(128, 96))
    seen, _ = env.reset(seed=0, options={"move": "e4"})
    source, goal = (np.argwhere(coloured(seen["pixels"]["overhead"], channel)).mean(axis=0) for channel in (2, 1))
    assert 8 < (source - goal)[0] / 2 < 12  # Rank 8 is at the top.
    camera = env._viewer.appearance.cameras["overhead"]
    e4 = np.linalg.solve(camera.mount, np.append(env.setup.layout.places[28], 1))[:3]
    assert goal[::-1] == pytest.approx(camera.optics.project(e4), abs=0.6)
    assert min(coloured(seen["pixels"]["front"], channel).sum() for channel in (2, 1)) > 15
    while env.expert_action()[-1] < 0:
        seen, *_ = env.step(env.expert_action())
    assert coloured(seen["pixels"]["wrist"], 2).mean() > 0.02
    unmarked = make("PickPlace", cameras=["overhead"], image_size=96, marks=False).reset(seed=0)[0]["pixels"]
    assert not coloured(unmarked["overhead"], 1).any()


def test_an_arm_file_s_camera_keeps_its_view(tmp_path):
    camera = "\n[cameras.mine]\nposition = [0.03, 0.8, 0.5]\nlook_at = [0.03, 0.3, 0.0]\n"  # At e4.
    (tmp_path / "arm.toml").write_text(builtin_arms()["chess4"].read_text() + camera)
    env = make("PickPlace", arm=tmp_path / "arm.toml", cameras=["mine"], image_size=(100, 120))
    picture = env.reset(options={"move": "e4"})[0]["pixels"]["mine"]
    assert coloured(picture, 1)[59:61, 49:51].all()


def drawn(env, seed):
    seen, world = env.reset(seed=seed, options={"move": "e4"})[0], env.episode.world
    scenario, appearance = env.episode.setup.scenario, env._viewer.appearance
    return {
        "masses": (world.pieces.masses, pybullet.getDynamicsInfo(world.robot.id, 1, world.client)[0]),
        "friction": (pybullet.getDynamicsInfo(world.pieces.body(0), -1, world.client)[1], scenario.coulomb),
        "drives": (scenario.motor_lag, scenario.motor_gain_error),
        "light": appearance.look.light,
        "cameras": appearance.cameras["front"].mount,
        "picture": seen["pixels"]["front"],
    }


@pytest.mark.parametrize("kind", ["masses", "light", "textures", *slow("friction", "drives", "colours", "cameras")])
def test_each_kind_varies_by_the_seed_and_alone(kind):
    env = make("PickPlace", cameras=["front"], image_size=32, randomize=[kind])
    first, second, again = (drawn(env, seed) for seed in (1, 2, 1))
    assert same(first, again)
    expected = {kind} if kind in ("masses", "friction", "drives") else {kind, "picture"} - {"colours", "textures"}
    assert {name for name in first if not same(first[name], second[name])} == expected


def test_a_scenario_s_own_keys_are_not_randomized():
    env = make("PickPlace", scenario="heavy", randomize=True)
    env.reset(seed=0)
    assert set(env.episode.world.pieces.masses) == {0.2}


@pytest.mark.parametrize(("options", "message"), [
    ({"cameras": ["wirst"]}, "Did you mean 'wrist'"),
    ({"cameras": 2}, "cameras must be a list"),
    ({"cameras": {"front"}}, "list of names"),
    ({"obs_type": "pixel"}, "Did you mean 'pixels'"),
    ({"obs_type": "pixels", "cameras": []}, "needs cameras"),
    ({"obs_type": "pixels", "images": ["depth"]}, "no place for images"),
    ({"randomize": ["mass"]}, "Did you mean 'masses'"),
    ({"randomize": 0.5}, "randomize must be a bool or a list"),
    ({"randomize": {"masses": 1}}, "randomize is True"),
    ({"model": "absent.toml"}, "absent.toml"),
])  # fmt: skip
def test_bad_settings_are_refused(options, message):
    with pytest.raises(cs.BadInput, match=message):
        make("PickPlace", **options)
