"""What every environment owes its users, whatever its task."""

import copy
import gc
import os
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import chessarm_sim as cs
from tests.envs.helpers import every_mode, make, same, slow
from tests.helpers import exhaustive, said


def noisy_expert(env, rng):
    action = env.expert_action()
    return action if np.isscalar(action) else np.clip(action + 0.02 * rng.standard_normal(action.shape), -1, 1)


def roll(env, seed=0):
    rng = np.random.default_rng(seed)
    return [env.step(noisy_expert(env, rng)) for _ in range(2 if env.action_space.shape == () else 25)]


@every_mode
@pytest.mark.parametrize("extra", [{}, *slow({"scenario": "harsh", "arm": "dobot"})], ids=["plain", "harsh dobot"])
def test_check_env_has_nothing_to_say(task, options, extra, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with warnings.catch_warnings(action="error"):
        check_env(make(task, render_size=(64, 48), **options, **extra))


@pytest.mark.parametrize("task", ["PickPlace", *slow("Track", "Game")])
def test_camera_observations(task):
    env = make(task, images=("colour", "depth", "segmentation"), image_size=(80, 60), render_mode="rgb_array")
    with warnings.catch_warnings(action="error"):
        check_env(env, skip_render_check=True)
    seen, _ = env.reset(seed=0)
    assert (seen["colour"].shape, env.render().shape) == ((60, 80, 3), (480, 640, 3))
    assert len(np.unique(seen["segmentation"])) > 15
    assert 0.3 < seen["depth"][seen["segmentation"] > 0].mean() < 4


@pytest.mark.slow
def test_the_human_mode_opens_a_window_or_says_why_not(display, monkeypatch):
    script = """
import gymnasium, warnings, chessarm_sim
from gymnasium.utils.env_checker import check_env
env = gymnasium.make("ChessArm/Track-v0", render_mode="human", control="cartesian").unwrapped
with warnings.catch_warnings(action="error"):
    check_env(env)
env.reset(seed=0)
env.step(env.expert_action())
assert env._viewer._window.is_open
env.close()
"""
    subprocess.run([sys.executable, "-c", script], env=display, check=True, timeout=300)
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(cs.BadInput, match="rgb_array"):
        make("Track", render_mode="human")


@pytest.mark.parametrize("task", ["PickPlace", "Track"])
@pytest.mark.parametrize("steps", [500, *exhaustive(10_000)])
def test_observations_stay_inside_finite_bounds_under_random_torques(task, steps):
    env = make(task)
    env.reset(seed=0)
    env.action_space.seed(0)
    assert gymnasium.spaces.flatten_space(env.observation_space).is_bounded()
    for _ in range(steps):
        seen, reward, terminated, truncated, info = env.step(env.action_space.sample())
        assert seen in env.observation_space
        assert np.isfinite(reward) and not info["is_success"]
        if terminated or truncated:
            env.reset()


@every_mode
def test_a_seed_gives_the_same_episodes_whatever_ran_before(task, options):
    fresh, used = (make(task, scenario="harsh", **options) for _ in range(2))
    used.reset(seed=99)
    roll(used, 5)
    runs = [[(env.reset(seed=seed), roll(env)) for seed in (1, None, None)] for env in (fresh, used)]
    assert same(*runs)
    assert not same(runs[0][0], runs[0][1])


@pytest.mark.parametrize("control", ["torque", "cartesian"])
def test_asking_the_expert_changes_nothing(control):
    asked, silent = (make("PickPlace", control=control, scenario=cs.Scenario(piece_noise=0.001)) for _ in range(2))
    asked.reset(seed=0)
    silent.reset(seed=0)
    for _ in range(60):
        action = asked.expert_action()
        assert same(action, asked.expert_action())
        assert same(asked.step(action), silent.step(action))


@every_mode
def test_copies_and_saved_states_go_on_alike_with_physics_of_their_own(task, options):
    env = make(task, scenario="harsh", **options)
    env.reset(seed=3)
    roll(env)
    state, copies = env.get_state(), [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    following = roll(env, 1), env.reset()
    env.set_state(pickle.loads(pickle.dumps(state)))
    for other in (env, *copies):
        assert same((roll(other, 1), other.reset()), following)
        other.close()
        other.close()
    with pytest.raises(cs.BadInput, match="same settings"):
        make(task, **options).set_state(state)


@pytest.mark.slow
def test_vector_environments_agree_by_fork_and_by_spawn():
    runs = []
    for mode, options in (("sync", {}), ("async", {"context": "fork"}), ("async", {"context": "spawn"})):
        envs = gymnasium.make_vec("ChessArm/PickPlace-v0", 2, mode, options, control="cartesian", time_limit=0.2)
        envs.action_space.seed(0)
        runs.append([envs.reset(seed=0)[0], *(envs.step(envs.action_space.sample())[:4] for _ in range(8))])
        envs.close()
    assert same(runs[0], runs[1])
    assert same(runs[0], runs[2])


@every_mode
def test_a_bad_action_is_refused_and_moves_nothing(task, options):
    env = make(task, **options)
    env.reset(seed=0)
    size = env.action_space.shape or (2,)
    for action in (np.full(size, np.nan), np.full(size, np.inf), np.zeros(9), np.zeros((1, *size)), "e4", None, -1):
        with pytest.raises(cs.BadInput, match="an action"):
            env.step(action)
    assert env.episode.world.steps == 0


@pytest.mark.slow
@pytest.mark.parametrize("order", ["chessarm_sim, gymnasium", *exhaustive("gymnasium, chessarm_sim")])
def test_nothing_is_printed(order):
    script = (
        f"import {order}\nfor task in 'PickPlace', 'Track', 'Game': gymnasium.make(f'ChessArm/{{task}}-v0').reset()"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (ran.stdout, said(ran.stderr)) == ("", "")


@pytest.mark.slow
def test_play_loads_gymnasium_only_for_a_users_class(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import gymnasium\n"
        "gymnasium.spec('ChessArm/Track-v0')\n"
        "class Mine:\n"
        "    def __init__(self, model, dt): pass\n"
        "    def torque(self, state, target): pass\n"
    )
    command = [sys.executable, "-m", "chessarm_sim", "play", "--moves", "e4", "--dry-run"]
    options = {"env": os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, "capture_output": True, "text": True}
    assert "gymnasium" not in subprocess.run(command, check=True, **options).stderr
    subprocess.run([*command, "--controller", f"{tmp_path / 'mine.py'}:Mine"], check=True, **options)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("more", [500, *exhaustive(1800)])
def test_memory_is_flat_over_many_resets(more):
    """In a process of its own, since this one's heap holds what other tests have left."""
    script = f"""
import gc, pathlib, gymnasium, chessarm_sim
env = gymnasium.make("ChessArm/PickPlace-v0")
for first, count in ((0, 200), (200, {more})):
    for seed in range(first, first + count):
        env.reset(seed=seed)
    gc.collect()
    print(int(pathlib.Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    early, late = map(float, ran.stdout.split())
    assert late - early < more / 180


@pytest.mark.slow
def test_a_closed_environment_with_cameras_leaves_nothing_behind():
    objects = []
    for _ in range(3):
        with make("PickPlace", cameras=["front"], image_size=32) as env:
            env.reset(seed=0)
        gc.collect()
        objects.append(len(gc.get_objects()))
    assert objects[2] - objects[1] < 1000


def test_the_action_space_draws_what_gymnasiums_own_does():
    ours = gymnasium.make("ChessArm/PickPlace-v0").action_space
    theirs = gymnasium.spaces.Box(-1.0, 1.0, ours.shape, seed=ours.seed(3))
    assert ours == theirs
    assert all(data_equivalence(ours.sample(), theirs.sample(), exact=True) for _ in range(20))
