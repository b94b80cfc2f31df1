"""What LeRobot compares before it merges two datasets: the robot's type, the frame rate and the features."""

from dataclasses import dataclass
from math import isclose
from typing import Any

from chessarm_sim.arms.lerobot_units import LeRobotUnits
from chessarm_sim.envs.pick_place import PickPlaceEnv
from chessarm_sim.errors import BadInput

Features = dict[str, dict[str, Any]]
IMAGES = "observation.images."
STATES = {"agent_pos": "observation.state", "environment_state": "observation.environment_state"}
_OUTCOMES = {"next.reward": "float32", "next.done": "bool", "next.success": "bool", "seed": "int64"}
_INDICES = {
    "timestamp": "float32", "frame_index": "int64", "episode_index": "int64", "index": "int64", "task_index": "int64",
}  # fmt: skip


@dataclass(frozen=True)
class DatasetSchema:
    """As `meta/info.json` has them."""

    robot_type: str | None
    fps: int
    features: Features


def schema_of(env: PickPlaceEnv, extras: bool | None = None) -> DatasetSchema:
    """Under `servo` control it is a real arm's, which by default has no `extras`: no reward, seed or second action."""
    fps, real = env.metadata["render_fps"], env.control == "servo"
    if not isclose(fps * env.dt, 1):
        raise BadInput(f"LeRobot needs a whole number of frames a second, not {1 / env.dt:g}: change servo_rate")
    extras = not real if extras is None else extras
    arm, units = env.setup.arm, LeRobotUnits(env.setup.arm)
    joints = units.names if real else [f"joint{number}.pos" for number in range(1, arm.dof + 1)] + ["gripper.pos"]
    actions = ["delta_x", "delta_y", "delta_z", "gripper"] if env.control == "cartesian" else joints
    vectors = {"action": actions} | ({"teacher_action": actions} if extras else {}) | {STATES["agent_pos"]: joints}
    features: Features = {
        key: {"dtype": "float32", "shape": [len(names)], "names": names} for key, names in vectors.items()
    }
    space: Any = env.observation_space
    if state := space.get("environment_state"):
        features[STATES["environment_state"]] = {"dtype": "float32", "shape": list(state.shape), "names": None}
    for name, picture in space.get("pixels", {}).items():
        features[IMAGES + name] = _video(picture.shape, fps, "av1" if real else "h264")
    for key, kind in ((_OUTCOMES if extras else {}) | _INDICES).items():
        features[key] = {"dtype": kind, "shape": [1], "names": None}
    return DatasetSchema(units.robot_type if real else arm.name, fps, features)


def _video(shape: tuple[int, int, int], fps: int, codec: str) -> dict[str, Any]:
    height, width, channels = shape
    metadata = {"height": height, "width": width, "codec": codec, "pix_fmt": "yuv420p", "is_depth_map": False}
    metadata |= {"fps": fps, "channels": channels}
    return {
        "dtype": "video",
        "shape": list(shape),
        "names": ["height", "width", "channels"],
        "info": {f"video.{key}": value for key, value in metadata.items()} | {"has_audio": False},
    }
