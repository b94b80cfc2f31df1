"""`record --match`: a real arm's LeRobot dataset, as the pattern of a recording that can be merged with it."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from chessarm_sim.arms.lerobot_units import COUNT, LeRobotUnits, step_of
from chessarm_sim.datasets.schema import IMAGES, STATES, DatasetSchema, schema_of
from chessarm_sim.envs.pick_place import PickPlaceEnv
from chessarm_sim.errors import BadInput
from chessarm_sim.files.text import read_text
from chessarm_sim.files.writing import expanded
from chessarm_sim.views.encoding import TRAINING_CODECS

_LARGEST_INFO = 10_000_000
"""Characters. A real one has a few thousand."""
_VIEWS = {
    "wrist": ("wrist", "hand", "gripper"),
    "overhead": ("overhead", "top", "above", "up"),
    "front": ("front",),
    "side": ("side", "left", "right"),
}
"""Each of our cameras, and the words by which owners name theirs in that place."""
_ROWS, _OFF_COUNT = 10_000, 0.005
"""The readings that show a dataset's units, and the share of a count by which their step may be off a whole number."""


class DatasetTemplate:
    """The dataset in `folder`. Its videos are not read.

    Raises:
        BadInput: The folder holds no LeRobot dataset, or one whose videos cannot be imitated.
    """

    def __init__(self, folder: str | Path) -> None:
        self._folder = expanded(folder)
        path = self._folder / "meta/info.json"
        if not path.is_file():
            raise BadInput(f"--match takes a LeRobot dataset's folder, and {folder} has no meta/info.json")
        try:
            info = json.loads(read_text(path, _LARGEST_INFO, f"{path} is too large for a dataset's info.json"))
            self._rate = float(info["fps"])
            self.schema = DatasetSchema(info.get("robot_type"), round(self._rate), dict(info["features"]))
            videos = {key: each for key, each in self.schema.features.items() if each["dtype"] == "video"}
            self.sizes = {key.removeprefix(IMAGES): self._size(key, each) for key, each in videos.items()}
            """Each camera's width and height."""
        except BadInput:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise BadInput(f"{path} is not as LeRobot writes it ({type(error).__name__}: {error})") from None

    def keywords(self, cameras: Sequence[str]) -> dict[str, Any]:
        """Of the environment. `cameras` are "NAME=VIEW", for those whose names do not tell their views."""
        views = {name: view or name for name, _, view in (each.partition("=") for each in cameras)}
        if unknown := views.keys() - self.sizes.keys():
            known = ", ".join(self.sizes) or "none"
            raise BadInput(f"{self._folder} has no camera {min(unknown)!r}: its cameras are {known}")
        named = [f"{name}={views.get(name) or _view(name)}" for name in self.sizes]
        return {"control_rate": self._rate, "cameras": named} | ({"image_size": self.sizes} if named else {})

    def check(self, env: PickPlaceEnv) -> None:
        """Raise `BadInput` unless `env` gives each of its features, in the same units."""
        ours = schema_of(env, extras=True).features
        for key, feature in self.schema.features.items():
            if key not in ours:
                raise BadInput(f"record cannot write {key!r} of {self._folder}: remove it with lerobot-edit-dataset")
            compared = ["dtype", "shape"] + (["names"] if key in ("action", STATES["agent_pos"]) else [])
            for item in compared:
                if feature.get(item) != ours[key][item]:
                    raise BadInput(
                        f"{key!r} has the {item} {feature.get(item)} in {self._folder}, "
                        f"and {ours[key][item]} on {env.setup.arm.name}"
                    )
        if missing := schema_of(env).features.keys() - self.schema.features.keys() - {STATES["environment_state"]}:
            raise BadInput(f"{self._folder} has no {min(missing)!r}, so it is no arm's recording")
        self._check_units(LeRobotUnits(env.setup.arm), env.setup.arm.name)

    def _size(self, key: str, feature: dict[str, Any]) -> list[int]:
        height, width, _ = map(int, feature["shape"])
        info = feature.get("info") or {}
        codec, pixels = info.get("video.codec"), info.get("video.pix_fmt")
        if codec not in TRAINING_CODECS or pixels != "yuv420p" or height % 2 or width % 2:
            raise BadInput(
                f"{key!r} of {self._folder} is {width}x{height} {pixels} in {codec}. record writes videos with even "
                f"sides, as yuv420p in {', '.join(TRAINING_CODECS)}"
            )
        return [width, height]

    def _check_units(self, units: LeRobotUnits, arm: str) -> None:
        """No file says whether it holds degrees or −100 to 100. But its readings come in steps of one encoder count."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        first = min(self._folder.glob("data/*/*.parquet"), default=None)
        if first is None:
            return
        try:
            batches = pq.ParquetFile(first).iter_batches(_ROWS, columns=[STATES["agent_pos"]], use_threads=False)
            readings = np.array(next(batches)[0].to_pylist(), float)[:, : len(units.scales)]
            counts = readings * units.scales / COUNT
        except (OSError, ValueError, IndexError, StopIteration, pa.ArrowException) as error:
            raise BadInput(f"cannot read the joints' readings in {first} ({error})") from None
        for name, column in zip(units.names, counts.T, strict=False):
            step = step_of(column)
            if np.isfinite(step) and abs(step - max(round(step), 1)) > _OFF_COUNT:
                raise BadInput(
                    f"{name} has other units in {self._folder} than on {arm}. chessarm identify DATASET --arm so101 "
                    "--out twin.toml finds the dataset's, and --arm twin.toml records in them"
                )


def _view(name: str) -> str:
    words = re.findall("[a-z]+", name.lower())
    for view, beginnings in _VIEWS.items():
        if any(word.startswith(beginnings) for word in words):
            return view
    raise BadInput(f"say which of {', '.join(_VIEWS)} stands for the camera {name!r}, as in --cameras {name}=front")
