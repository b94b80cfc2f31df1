"""`chessarm record`: what it writes, and that it never loses or overwrites an episode."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import gymnasium
import imageio_ffmpeg
import minari
import numpy as np
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from chessarm_sim.datasets.lerobot import Statistics
from tests.helpers import contents

STATES = ("record", "--cameras", "none", "--noise", 0.05)
FILMED = ("record", "--out", "set", "--episodes", 2, "--cameras", "front", "--image-size", "64x48", "--noise", 0.05)
FRONT = "observation.images.front"


def replayed(folder, seed, actions):
    """The observation before each action."""
    env = gymnasium.make(**json.loads(Path(folder, "chessarm.json").read_text())["environment"])
    seen = [env.reset(seed=int(seed))[0]]
    for action in actions:
        observation, *_, info = env.step(action)
        seen.append(observation)
    assert info["is_success"]
    return seen[:-1]


def assert_in_step(frames, seen):
    """Compression blurs a frame, but leaves it nearer to its own picture than to those before and after."""
    pictures = np.array([each["pixels"]["front"] for each in seen], dtype=float)
    assert np.shape(frames) == pictures.shape
    errors = [np.square(frames[1:-1] - pictures[shift:][: len(pictures) - 2]).mean() for shift in range(3)]
    assert errors[1] < min(errors[0], errors[2], 400)


def test_a_lerobot_dataset_holds_what_its_actions_give_again(chessarm):
    assert chessarm(*FILMED, "--randomize", "--json").json["episodes"] == 2
    info, stats = (json.loads(Path(f"set/meta/{name}.json").read_text()) for name in ("info", "stats"))
    data, tasks = pq.read_table("set/data").to_pydict(), pq.read_table("set/meta/tasks.parquet").to_pydict()
    about = pq.read_table("set/meta/episodes").to_pylist()[1]
    rows = {key: np.array(values)[about["dataset_from_index"] :] for key, values in data.items()}
    assert (data["index"], set(stats)) == (list(range(info["total_frames"])), set(info["features"]))
    assert [tasks["task"][rows["task_index"][0]]] == about["tasks"] == ["Move the white bishop from f1 to g2."]
    assert 0.03 < (rows["action"] - rows["teacher_action"]).std() < 0.06
    assert_allclose(stats["action"]["std"], np.std(data["action"], axis=0))
    seen = replayed("set", rows["seed"][0], rows["action"])
    assert_array_equal(rows["observation.state"], [each["agent_pos"] for each in seen])
    _, *frames = imageio_ffmpeg.read_frames(f"set/videos/{FRONT}/chunk-000/file-001.mp4")
    assert_in_step(np.frombuffer(b"".join(frames), np.uint8).reshape(-1, 48, 64, 3), seen)


READER = """
import numpy
from lerobot.datasets.lerobot_dataset import LeRobotDataset
rows = [row for row in LeRobotDataset("local/set", "set", video_backend="pyav") if row["episode_index"] == 1]
numpy.savez("read.npz", **{key: [numpy.asarray(row[key]) for row in rows] for key in rows[0]})
"""


@pytest.mark.slow
@pytest.mark.skipif("LEROBOT_PYTHON" not in os.environ, reason="LEROBOT_PYTHON names no Python that has LeRobot")
def test_lerobot_itself_reads_it(chessarm, tmp_path):
    assert chessarm(*FILMED).status == 0
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path / "cache")}
    subprocess.run([os.environ["LEROBOT_PYTHON"], "-c", READER], env=offline, check=True)
    rows = np.load("read.npz")
    seen = replayed("set", rows["seed"][0], rows["action"])
    assert_array_equal(rows["observation.state"], [each["agent_pos"] for each in seen])
    assert_in_step(255 * rows[FRONT].transpose(0, 2, 3, 1), seen)
    assert set(rows["task"]) == {"Move the white bishop from f1 to g2."}


@pytest.mark.slow
def test_minari_itself_reads_it(chessarm, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    command = "record --format minari --out chess/moves-v0 --control cartesian --cameras front --image-size 48"
    for episodes in (1, 2):
        assert chessarm(*command.split(), "--noise", 0.05, "--episodes", episodes).status == 0
    dataset = minari.load_dataset("chess/moves-v0")
    assert (list(minari.list_local_datasets()), dataset.total_steps) == ([dataset.id], sum(map(len, dataset)))
    episode, (about,) = dataset[1], dataset.storage.get_episode_metadata([1])
    seen = replayed("chess/moves-v0", about["seed"], episode.actions)
    assert_array_equal(episode.observations["observation"][:-1], [each["observation"] for each in seen])
    assert_in_step(episode.observations["pixels"]["front"][:-1], seen)
    assert (episode.rewards.sum(), episode.terminations[-1], about["task"][:4]) == (1, True, "Move")
    assert_array_equal(dataset.recover_environment().reset(seed=about["seed"])[0]["agent_pos"], seen[0]["agent_pos"])


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["stopped", "killed"])
def test_it_goes_on_to_the_same_dataset(number, chessarm, start, tmp_path):
    running = start(*STATES, "--out", "cut", "--episodes", 1000, "--jobs", 2)
    while not (tmp_path / "cut/data/chunk-000/file-001.parquet").exists():
        assert running.poll() is None
        time.sleep(0.01)
    running.send_signal(number)
    assert ("goes on from there" in running.communicate()[1]) == (number == signal.SIGINT)
    kept = json.loads((tmp_path / "cut/meta/info.json").read_text())["total_episodes"]
    assert chessarm(*STATES, "--out", "cut", "--episodes", kept + 2, "--json").json["added"] == 2
    chessarm(*STATES, "--out", "whole", "--episodes", kept + 2)
    assert contents("cut") == contents("whole")


def test_it_overwrites_nothing(chessarm, tmp_path):
    chessarm(*STATES, "--out", "set", "--episodes", 2)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/notes.txt").write_text("mine")
    before = contents(tmp_path)
    assert chessarm(*STATES, "--out", "set", "--episodes", 1, "--json").json["episodes"] == 2
    for arguments, message in (
        (("--out", "mine"), "is not empty"),
        (("--out", "set", "--seed", 1, "--arm", "dobot"), "other settings (arm, seed)"),
        (("--out", "set", "--format", "minari"), "dataset"),
    ):
        ran = chessarm(*STATES, *arguments)
        assert (ran.status, message in ran.err, contents(tmp_path) == before) == (2, True, True)
    (tmp_path / "set/data/chunk-000/file-001.parquet").write_text("cut short")
    assert "is damaged" in chessarm(*STATES, "--out", "set").err


@pytest.mark.slow
def test_a_teacher_that_cannot_win_ends_the_recording(chessarm, tmp_path):
    ran = chessarm("record", "--out", "set", "--noise", 1, "--control", "cartesian")
    assert (ran.status, "lessen --noise" in ran.err, contents(tmp_path)) == (1, True, {})


@pytest.mark.parametrize(("arguments", "message"), [
    ("--format hdf5", "unknown format"),
    ("--episodes 0", "1 or more"),
    ("--episodes 100001", "up to 100,000"),
    ("--noise nan", "from 0 to 1"),
    ("--control torque", "joint, cartesian"),
    ("--control servo", "position servo"),
    ("--cameras top", "unknown camera"),
    ("--cameras ../up", "folder's"),
    ("--image-size 225", "even numbers"),
    ("--scenario absent.toml", "absent.toml"),
])  # fmt: skip
def test_bad_input_is_refused_before_the_folder_is_made(arguments, message, chessarm, tmp_path):
    ran = chessarm("record", "--out", "set", *arguments.split())
    assert (ran.status, message in ran.err, (tmp_path / "set").exists()) == (2, True, False)


def test_statistics_gathered_in_parts_are_those_of_the_whole():
    rows, gathered = (
        np.random.default_rng(0).gamma(2, size=(50_000, 2)) + np.linspace(0, 9, 50_000)[:, None],
        Statistics(),
    )
    for part in np.array_split(rows, 700):
        gathered.add_rows(part)
    found = gathered.summary()
    for name in ("min", "max", "mean", "std"):
        assert_allclose(found[name], getattr(rows, name)(axis=0))
    assert_allclose([found["q10"], found["q90"]], np.percentile(rows, [10, 90], axis=0), atol=0.15)


def test_a_recording_goes_on_in_a_release_that_has_more_settings(chessarm):
    assert chessarm(*STATES, "--out", "set", "--episodes", 1).status == 0
    manifest = json.loads(Path("set/chessarm.json").read_text())
    del manifest["defaults"], manifest["settings"]["scenario"]["extra_delay"]
    manifest["settings"]["version"] = "0.1.9"
    Path("set/chessarm.json").write_text(json.dumps(manifest))
    for other in (("--scenario", "heavy"), ("--seed", 1), ("--arm", "desk4")):
        assert "other settings" in chessarm(*STATES, "--out", "set", "--episodes", 2, *other).err
    assert chessarm(*STATES, "--out", "set", "--episodes", 2, "--json").json["added"] == 1
