"""Recordings under `servo` control, `record --match`, and LeRobot's plugin."""

import json
import os
import re
import subprocess
from pathlib import Path

import gymnasium
import imageio_ffmpeg
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chessarm_sim as cs
from chessarm_sim.datasets.evaluation import evaluation_keywords
from chessarm_sim.datasets.options import RecordOptions
from chessarm_sim.datasets.record import record

SERVO = ("record", "--arm", "so101", "--control", "servo", "--episodes", 1)
NAMES = [
    f"{name}.pos" for name in ("shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll", "gripper")
]
INDICES = ("frame_index", "episode_index", "index", "task_index")
TOP = "observation.images.top"


def video(width, height, codec="av1"):
    about = {"height": height, "width": width, "codec": codec, "pix_fmt": "yuv420p", "is_depth_map": False}
    info = {f"video.{key}": value for key, value in (about | {"fps": 30, "channels": 3}).items()}
    names = ["height", "width", "channels"]
    return {"dtype": "video", "shape": [height, width, 3], "names": names, "info": info | {"has_audio": False}}


def features_of_a_real_arm():
    features = {key: {"dtype": "float32", "shape": [6], "names": NAMES} for key in ("action", "observation.state")}
    features["timestamp"] = {"dtype": "float32", "shape": [1], "names": None}
    return features | {key: {"dtype": "int64", "shape": [1], "names": None} for key in INDICES}


def real_dataset(more, count=360 / 4095, fps=30):
    """As much of one as `--match` reads. `count` is what a step of the encoders reads."""
    info = {"robot_type": "so101_follower", "fps": fps, "features": features_of_a_real_arm() | more}
    for folder in ("real/meta", "real/data/chunk-000"):
        Path(folder).mkdir(parents=True)
    Path("real/meta/info.json").write_text(json.dumps(info))
    readings = (count * (np.random.default_rng(0).integers(-900, 900, (200, 6)) + 0.5)).astype(np.float32)
    pq.write_table(pa.table({"observation.state": readings.tolist()}), "real/data/chunk-000/file-000.parquet")
    return info


def read(name):
    return json.loads(Path(name).read_text())


def test_a_recording_is_a_real_arm_s_and_its_actions_give_it_again(chessarm):
    assert chessarm(*SERVO, "--cameras", "none", "--noise", 0.2, "--seed", 3, "--out", "set").status == 0
    info, rows = read("set/meta/info.json"), pq.read_table("set/data").to_pydict()
    del info["features"]["observation.environment_state"]
    assert (info["robot_type"], info["fps"], info["features"]) == ("so_follower", 30, features_of_a_real_arm())
    env = gymnasium.make("ChessArm/PickPlace-v0", **evaluation_keywords("set", {"image_size": 16}))
    seen, _ = env.reset(seed=pq.read_table("set/meta/episodes")["seed"][0].as_py())
    for frame, action in enumerate(rows["action"]):
        assert_allclose(rows["timestamp"][frame], env.unwrapped.episode.world.t, atol=1e-6)
        assert_array_equal(rows["observation.state"][frame], seen["agent_pos"])
        assert_array_equal(rows["observation.environment_state"][frame], seen["environment_state"])
        seen, *_, outcome = env.step(action)
    assert outcome["is_success"] and list(seen["pixels"]) == ["front"]


@pytest.mark.slow
def test_it_takes_the_features_of_the_dataset_that_it_is_to_match(chessarm):
    cameras = {"top": (96, 64, "av1"), "laptop": (64, 64, "h264"), "hand_eye": (64, 80, "hevc")}
    real = real_dataset({f"observation.images.{name}": video(*each) for name, each in cameras.items()})
    assert chessarm(*SERVO, "--match", "real", "--cameras", "laptop=side", "--out", "set").status == 0
    info = read("set/meta/info.json")
    assert {key: info[key] for key in real} == real
    assert pq.read_table("set/data").column_names == list(features_of_a_real_arm())
    assert read("set/chessarm.json")["environment"]["cameras"] == ["top=overhead", "laptop=side", "hand_eye=wrist"]
    for name, (width, height, codec) in cameras.items():
        about, *frames = imageio_ffmpeg.read_frames(f"set/videos/observation.images.{name}/chunk-000/file-000.mp4")
        assert (about["size"], about["codec"], len(frames)) == ((width, height), codec, info["total_frames"])


@pytest.mark.parametrize(("dataset", "options", "message"), [
    ({"more": {}, "count": 200 / 2700}, {}, "shoulder_pan.pos has other units"),
    ({"more": {}, "fps": 60}, {}, "to the 30 Hz"),
    ({"more": {"observation.images.laptop": video(64, 64)}}, {}, "--cameras laptop=front"),
    ({"more": {TOP: video(64, 64)}}, {"cameras": "front"}, "its cameras are top"),
    ({"more": {TOP: video(64, 64, "vp9")}}, {}, "in vp9"),
    ({"more": {"observation.images.../top": video(64, 64)}}, {}, "folder's"),
    ({"more": {"observation.effort": {"dtype": "float32"}}}, {}, "cannot write 'observation.effort'"),
    ({"more": {"action": {"dtype": "float32", "shape": [12]}}}, {}, "has the shape [12]"),
    ({"more": {"action": None}}, {}, "is not as LeRobot writes it"),
    ({"more": {}}, {"control": "joint"}, "needs --control servo"),
    ({"more": {}}, {"image_size": "64"}, "leave out --image-size"),
    ({"more": {}}, {"match": "real/data"}, "has no meta/info.json"),
])  # fmt: skip
def test_a_dataset_that_cannot_be_matched_is_refused(dataset, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    real_dataset(**dataset)
    options = {"arm": "so101", "control": "servo", "match": "real", "out": "set", "episodes": 1} | options
    with pytest.raises(cs.BadInput, match=re.escape(message)):
        record(RecordOptions(**options), print)
    assert not Path("set").exists()


def test_evaluation_needs_a_folder_that_record_wrote(tmp_path):
    assert evaluation_keywords(None, {"arm": "mine.toml"})["arm"] == "mine.toml"
    with pytest.raises(cs.BadInput, match="holds no dataset that chessarm record wrote"):
        evaluation_keywords(tmp_path, {})


@pytest.mark.slow
@pytest.mark.skipif("LEROBOT_PYTHON" not in os.environ, reason="LEROBOT_PYTHON names no Python that has LeRobot")
def test_lerobot_itself_trains_and_evaluates(tmp_path):
    programs = Path(os.environ["LEROBOT_PYTHON"]).parent
    settings = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "HF_HOME": str(tmp_path / "cache")}
    settings = os.environ | settings | {"EPISODES": "2", "STEPS": "2"}
    two_workers = "--eval.n_episodes=2", "--eval.batch_size=2", "--eval.max_episode_steps=5"
    script = Path(__file__).parents[2] / "scripts/train_lerobot"
    subprocess.run([script, tmp_path / "out", "", *two_workers], env=settings, check=True)
    assert read(tmp_path / "out/score/eval_info.json")["overall"]["n_episodes"] == 2
