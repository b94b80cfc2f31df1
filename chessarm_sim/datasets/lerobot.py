"""LeRobot's format, v3.0. Each episode has files of its own, and `info.json`, which counts them, is written last."""

import json
import tempfile
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from PIL import Image

from chessarm_sim.datasets.demonstration import Demonstration
from chessarm_sim.datasets.folder import Folder
from chessarm_sim.datasets.schema import IMAGES, STATES, DatasetSchema, Features
from chessarm_sim.envs.pick_place import PickPlaceEnv
from chessarm_sim.numeric import Array
from chessarm_sim.views.encoding import encoder

_CHUNK = 1000  # Files in a folder, as in LeRobot's own datasets.
_FILE = "chunk-{chunk_index:03d}/file-{file_index:03d}"
_DATA, _VIDEO, _EPISODE = f"data/{_FILE}.parquet", f"videos/{{video_key}}/{_FILE}.mp4", f"meta/episodes/{_FILE}.parquet"
_INFO = "meta/info.json"
_TASKS_INDEX = {"index_columns": ["task"], "column_indexes": [], "columns": [
    {"name": "task_index", "field_name": "task_index", "pandas_type": "int64", "numpy_type": "int64", "metadata": None},
    {"name": "task", "field_name": "task", "pandas_type": "unicode", "numpy_type": "object", "metadata": None},
]}  # fmt: skip
"""LeRobot reads the tasks with pandas, and takes each sentence from the table's index."""
_MOMENTS = ("min", "max", "mean", "std")
_QUANTILES = (1, 10, 50, 90, 99)
_SAMPLE = 8192
"""Halving leaves at least 4,096 rows, so 40 lie beyond the outer quantiles."""


class Statistics:
    """A feature's statistics as LeRobot keeps them, gathered in memory that does not grow.

    The moments are exact. The quantiles are those of evenly spaced rows, at most `_SAMPLE` of them.
    """

    def __init__(self) -> None:
        self._count, self._stride = 0, 1
        self._least: Any = np.inf
        self._greatest: Any = -np.inf
        self._mean: Any = 0.0
        self._variance: Any = 0.0
        self._sample: Array | None = None

    def add_rows(self, values: np.ndarray) -> "Statistics":
        rows = np.asarray(values, dtype=float).reshape(len(values), -1)
        taken = rows[-self._count % self._stride :: self._stride]
        self._sample = taken if self._sample is None else np.vstack([self._sample, taken])
        while len(self._sample) > _SAMPLE:
            self._sample, self._stride = self._sample[::2], 2 * self._stride
        return self.add({"count": [len(rows)]} | {key: getattr(rows, key)(0) for key in _MOMENTS})

    def add_picture(self, picture: np.ndarray) -> "Statistics":
        """By channel, from 0 to 1. A picture counts as one."""
        shares = np.reshape(Image.fromarray(picture).histogram(), (3, 256)) / (picture.size // 3)
        levels = np.where(shares > 0, np.arange(256) / 255, np.nan)
        mean = np.nansum(shares * levels, axis=1)
        deviation = np.sqrt(np.nansum(shares * (levels - mean[:, None]) ** 2, axis=1))
        found = np.array([np.fmin.reduce(levels, axis=1), np.fmax.reduce(levels, axis=1), mean, deviation])
        moments = dict(zip(_MOMENTS, found.reshape(4, 3, 1, 1), strict=True))
        return self.add({"count": [1]} | moments)

    def add(self, summary: dict[str, Any]) -> "Statistics":
        """Join what another's `summary` says, by Chan's rule for the variance."""
        self._count += summary["count"][0]
        share = summary["count"][0] / self._count
        apart = np.asarray(summary["mean"], float) - self._mean
        self._variance = (1 - share) * (self._variance + share * apart**2) + share * np.square(summary["std"])
        self._mean = self._mean + share * apart
        self._least, self._greatest = np.fmin(self._least, summary["min"]), np.fmax(self._greatest, summary["max"])
        return self

    def summary(self) -> dict[str, Any]:
        values = {"min": self._least, "max": self._greatest, "mean": self._mean, "std": np.sqrt(self._variance)}
        if self._sample is not None:
            found = np.percentile(self._sample, _QUANTILES, axis=0)
            values |= {f"q{each:02}": row for each, row in zip(_QUANTILES, found, strict=True)}
        return {key: value.tolist() for key, value in values.items()} | {"count": [self._count]}


class LeRobotWriter:
    """The `Writer` of LeRobot's format."""

    def __init__(self, folder: Folder, schema: DatasetSchema) -> None:
        self._folder, self._robot, self._fps = folder, schema.robot_type, schema.fps
        self._features = schema.features
        self.pack = partial(_pack, schema.features)
        self._statistics = {key: Statistics() for key in self._features}
        self._tasks: dict[str, int] = {}
        self.episodes = self.frames = 0
        for index in range((folder.read_json(_INFO) or {}).get("total_episodes", 0)):
            (metadata,) = _read(folder.path / _EPISODE.format(**_place(index))).to_pylist()
            table = _read(folder.path / _DATA.format(**_place(index)))
            self._count({key: np.array(table[key].to_pylist()) for key in table.column_names}, metadata)

    def add(self, packed: dict[str, Any]) -> None:
        folder, place = self._folder, _place(self.episodes)
        length = len(packed["columns"]["action"])
        columns = self._columns(packed, length)
        metadata = {"episode_index": self.episodes, "tasks": [packed["task"]], "length": length}
        if "seed" not in columns:  # A real arm's frames have none, and LeRobot merges only equal features.
            metadata["seed"] = packed["seed"]
        metadata |= {"dataset_from_index": self.frames, "dataset_to_index": self.frames + length}
        for kind in ("data", "meta/episodes", *(f"videos/{key}" for key in packed["videos"])):
            metadata |= {f"{kind}/{name}": number for name, number in place.items()}
        for key, video in packed["videos"].items():
            metadata |= {f"videos/{key}/from_timestamp": 0.0, f"videos/{key}/to_timestamp": length / self._fps}
            folder.write(_VIDEO.format(video_key=key, **place), video)
        summaries = {key: Statistics().add_rows(values).summary() for key, values in columns.items()}
        for key, summary in (summaries | packed["pictures"]).items():
            metadata |= {f"stats/{key}/{name}": value for name, value in summary.items()}
        self._count(columns, metadata)
        tasks = pa.table({"task_index": list(self._tasks.values()), "task": list(self._tasks)})
        tasks = tasks.replace_schema_metadata({"pandas": json.dumps(_TASKS_INDEX)})
        self._write_table("meta/tasks.parquet", tasks)
        self._write_table(_EPISODE.format(**place), pa.Table.from_pylist([metadata]))
        self._write_table(_DATA.format(**place), pa.table({key: _array(each) for key, each in columns.items()}))
        folder.write_json("meta/stats.json", {key: each.summary() for key, each in self._statistics.items()})
        folder.write_json(_INFO, self._info())

    def _write_table(self, name: str, table: pa.Table) -> None:
        stream = pa.BufferOutputStream()
        pq.write_table(table, stream)
        self._folder.write(name, bytes(stream.getvalue()))

    def _columns(self, packed: dict[str, Any], length: int) -> dict[str, np.ndarray]:
        frames = np.arange(length)
        values = packed["columns"] | {
            "next.done": frames == length - 1,
            "next.success": frames == length - 1,
            "seed": np.full(length, packed["seed"]),
            "timestamp": frames / self._fps,
            "frame_index": frames,
            "episode_index": np.full(length, self.episodes),
            "index": self.frames + frames,
            "task_index": np.full(length, self._tasks.get(packed["task"], len(self._tasks))),
        }
        return {key: np.asarray(values[key], each["dtype"]) for key, each in self._features.items() if key in values}

    def _count(self, columns: dict[str, np.ndarray], metadata: dict[str, Any]) -> None:
        for key, statistics in self._statistics.items():
            if key in columns:
                statistics.add_rows(columns[key])
            else:
                statistics.add({name: metadata[f"stats/{key}/{name}"] for name in ("count", *_MOMENTS)})
        self._tasks.setdefault(metadata["tasks"][0], len(self._tasks))
        self.episodes, self.frames = self.episodes + 1, self.frames + metadata["length"]

    def _info(self) -> dict[str, Any]:
        has_videos = any(feature["dtype"] == "video" for feature in self._features.values())
        return {
            "codebase_version": "v3.0",
            "robot_type": self._robot,
            "total_episodes": self.episodes,
            "total_frames": self.frames,
            "total_tasks": len(self._tasks),
            "chunks_size": _CHUNK,
            "data_files_size_in_mb": 100,
            "video_files_size_in_mb": 200,
            "fps": self._fps,
            "splits": {"train": f"0:{self.episodes}"},
            "data_path": _DATA,
            "video_path": _VIDEO if has_videos else None,
            "features": self._features,
        }


def _pack(features: Features, env: PickPlaceEnv, episode: Demonstration, index: int) -> dict[str, Any]:
    """Frame k has the observation that action k answers, so the last observation is left out."""
    states: dict[str, list[Any]] = {}
    pictures = {key: Statistics() for key, feature in features.items() if feature["dtype"] == "video"}
    with tempfile.TemporaryDirectory() as scratch:
        paths = {key: Path(scratch, f"{number}.mp4") for number, key in enumerate(pictures)}
        with ExitStack() as stack:
            writers = {}
            for key, path in paths.items():
                (height, width, _), codec = features[key]["shape"], features[key]["info"]["video.codec"]
                writers[key] = stack.enter_context(encoder(path, (width, height), env.metadata["render_fps"], codec))
            for observation, _ in pairwise(episode.observations(env)):
                for key in STATES.keys() & observation.keys():
                    states.setdefault(STATES[key], []).append(observation[key].tolist())
                for name, picture in observation.get("pixels", {}).items():
                    writers[IMAGES + name](picture)
                    pictures[IMAGES + name].add_picture(picture)
        videos = {key: path.read_bytes() for key, path in paths.items()}
    steps = {"action": episode.actions, "teacher_action": episode.teacher_actions, "next.reward": episode.rewards}
    return {
        "seed": episode.seed,
        "task": episode.task,
        "columns": states | {key: values.tolist() for key, values in steps.items()},
        "videos": videos,
        "pictures": {key: each.summary() for key, each in pictures.items()},
    }


def _place(episode: int) -> dict[str, int]:
    return {"chunk_index": episode // _CHUNK, "file_index": episode % _CHUNK}


def _array(values: np.ndarray) -> pa.Array:
    return pa.array(values) if values.ndim == 1 else pa.FixedSizeListArray.from_arrays(values.ravel(), values.shape[1])


def _read(path: Path) -> pa.Table:
    """With no threads, since the workers are forked afterwards."""
    return pq.ParquetFile(path).read(use_threads=False)
