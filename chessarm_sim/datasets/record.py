"""Recording the teacher's episodes into a dataset, on cores or a cluster, and going on with one that was stopped."""

import pickle
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from importlib import import_module
from typing import Any, Protocol

import gymnasium

from chessarm_sim.bench.jobs import Workers
from chessarm_sim.datasets.demonstration import Demonstration, demonstrate
from chessarm_sim.datasets.folder import Folder
from chessarm_sim.datasets.options import MOST_EPISODES, RecordOptions
from chessarm_sim.datasets.schema import schema_of
from chessarm_sim.datasets.template import DatasetTemplate
from chessarm_sim.envs.cameras import DEFAULT_CAMERAS
from chessarm_sim.envs.pick_place import PickPlaceEnv
from chessarm_sim.errors import BadInput, check_name, whole_number
from chessarm_sim.files.writing import expanded, locked, output_folder
from chessarm_sim.signals import uninterrupted
from chessarm_sim.workcell.boards import board_size

_ENVIRONMENT = "ChessArm/PickPlace-v0"
_FORMATS = ("lerobot", "minari")
_CONTROLS = ("joint", "cartesian", "servo")
_LAST_SEED = 2**62
_SIDES = range(32, 1025, 2)
Packer = Callable[[PickPlaceEnv, Demonstration, int], dict[str, Any]]


class Writer(Protocol):
    """A format. It opens what the folder holds already, and after each `add` that is a whole dataset."""

    episodes: int
    frames: int

    @property
    def pack(self) -> Packer:
        """For a worker: it encodes an episode with its index as plain values for `add`."""

    def add(self, packed: dict[str, Any]) -> None: ...


@dataclass(frozen=True)
class Recording:
    """What `record` has done, as `--json` prints it."""

    out: str
    dataset: str
    episodes: int
    frames: int
    added: int
    passed_over: int
    """How many of those added have a later seed, because the teacher failed with their first."""


def record(options: RecordOptions, progress: Callable[[int, int], object]) -> Recording:
    """Add episodes to the dataset in `options.out` until it holds `options.episodes`."""
    if not options.out:
        raise BadInput("name the dataset's folder with --out DIR")
    _check(options)
    workers = Workers(options.jobs, options.cluster)
    module = _format_module(options.format)
    template = DatasetTemplate(options.match) if options.match else None
    keywords = _keywords(options, template)
    made: Any = gymnasium.make(_ENVIRONMENT, **keywords)
    env = blind_env = made.unwrapped
    if keywords["cameras"]:
        no_pictures: dict[str, Any] = {"cameras": (), "image_size": None, "obs_type": None}
        blind_env = PickPlaceEnv(**keywords | no_pictures)
    if template:
        template.check(env)
    if options.format == "lerobot":
        open_writer = partial(module.LeRobotWriter, schema=template.schema if template else schema_of(env))
    else:
        open_writer = partial(module.MinariWriter, env=env, spec=made.spec)
    # An environment takes its arm, set, scenario and model with it, so a worker needs none of their files.
    sent = pickle.dumps((blind_env, env))
    settings = keywords | env.setup.describe()
    settings |= {"dataset": options.format, "noise": options.noise, "seed": options.seed}
    if template:
        settings["match"] = asdict(template.schema)
    path = output_folder(options.out)
    with locked(path, "recording"):
        folder = Folder(path, settings, {"id": _ENVIRONMENT} | keywords)
        with folder.reading():
            writer: Writer = open_writer(folder)
        had, passed_over = writer.episodes, 0
        tasks = (
            (str(index), (writer.pack, sent, index, options.seed + index, options.noise))
            for index in range(had, options.episodes)
        )
        progress(had, options.episodes)
        with closing(workers.run(_episode, tasks, folder)) as results:
            for index, packed in enumerate(results, had):
                with uninterrupted():
                    writer.add(packed)
                    folder.forget(str(index))
                passed_over += packed["seed"] != options.seed + index
                progress(writer.episodes, options.episodes)
        folder.tidy()
    added = writer.episodes - had
    return Recording(str(options.out), options.format, writer.episodes, writer.frames, added, passed_over)


def _episode(pack: Packer, sent: bytes, index: int, seed: int, noise: float) -> dict[str, Any]:
    blind_env, env = pickle.loads(sent)
    with closing(blind_env), closing(env):
        return pack(env, demonstrate(blind_env, seed, noise), index)


def _check(options: RecordOptions) -> None:
    if whole_number("the number of episodes", options.episodes, 1) > MOST_EPISODES:
        raise BadInput(f"a dataset can hold up to {MOST_EPISODES:,} episodes, not {options.episodes:,}")
    if whole_number("the seed", options.seed, 0) > _LAST_SEED:
        raise BadInput("the seed must be at most 2^62")
    if not 0 <= options.noise <= 1:
        raise BadInput(f"the noise must be from 0 to 1, not {options.noise:g}")
    check_name("control for the teacher:", options.control, _CONTROLS)
    if options.match and (options.control, options.format) != ("servo", "lerobot"):
        raise BadInput("--match needs --control servo, and the format lerobot")
    if options.match and options.image_size != RecordOptions.image_size:
        raise BadInput("--match takes the pictures' sizes from its dataset: leave out --image-size")


def _format_module(name: str) -> Any:
    check_name("format", name, _FORMATS)
    try:
        import pyarrow  # noqa: F401 - Minari would miss it only once an episode is made

        return import_module(f"{__package__}.{name}")
    except ImportError as error:
        raise BadInput(f"record needs {error.name}: pip install 'chessarm-sim[datasets]'") from None


def _keywords(options: RecordOptions, template: DatasetTemplate | None) -> dict[str, Any]:
    """Of the environment, as plain values."""
    for_lerobot = options.format == "lerobot"
    if options.cameras is None:
        cameras = list(DEFAULT_CAMERAS) if for_lerobot and not template else []
    else:
        cameras = [name for name in map(str.strip, options.cameras.split(",")) if name not in ("", "none")]
    keywords: dict[str, Any] = template.keywords(cameras) if template else {"cameras": cameras}
    cameras = keywords["cameras"]
    for name in ("control", "reward_type", "randomize", "arm", "pieces", "model", "scenario"):
        if (value := getattr(options, name)) is not None:
            is_file = name in ("pieces", "model") or (name in ("arm", "scenario") and expanded(value).is_file())
            keywords[name] = str(expanded(value).absolute()) if is_file else value
    if options.board is not None:
        keywords["board"] = str(board_size(options.board))
    if for_lerobot:
        keywords["obs_type"] = "pixels_agent_pos" if cameras else "environment_state_agent_pos"
    for name in cameras:
        if not re.fullmatch(r"[\w-][\w.-]{0,63}", name.partition("=")[0]):
            raise BadInput(f"a camera's name becomes a folder's, so it takes letters, digits, _, - and .: not {name!r}")
    size = keywords.get("image_size") or _image_size(options.image_size)
    return keywords | ({"image_size": size, "marks": options.marks} if cameras else {})


def _image_size(text: str) -> list[int]:
    if given := re.fullmatch(r"(\d{1,9})(?:[xX×](\d{1,9}))?", text):
        sides = [int(given[1]), int(given[2] or given[1])]
        if all(side in _SIDES for side in sides):
            return sides
    raise BadInput(f"--image-size is one or two even numbers from {_SIDES[0]} to {_SIDES[-1]}, as in 224 or 320x240")
