"""The options of `record`. Light, for the sake of `--help`."""

from dataclasses import dataclass
from pathlib import Path

from chessarm_sim.bench.options import BenchOptions, JobOptions
from chessarm_sim.keywords import flag, like
from chessarm_sim.robot.options import ROBOT

_DATASET, _EPISODES = "The dataset", "The episodes"
MOST_EPISODES = 100_000


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    """What `chessarm record` writes, and where."""

    out: str | Path | None = flag(None, _DATASET, "A new folder, or one in which a recording is to go on.", "DIR")
    format: str = flag("lerobot", _DATASET, "lerobot (default) or minari.", "NAME")
    episodes: int = flag(50, _DATASET, f"How many the dataset is to hold (50), up to {MOST_EPISODES:,}.", "N")
    cameras: str | None = flag(
        None,
        _DATASET,
        "Up to four of front, side, overhead, wrist and the arm file's own; or none. top=overhead renames one. "
        "The default is front,wrist for lerobot, and none for minari.",
        "A,B",
    )
    match: str | Path | None = flag(
        None,
        _DATASET,
        "A real arm's LeRobot dataset, to be merged with: take its rate, cameras and features. Needs --control servo.",
        "DIR",
    )
    image_size: str = flag("224", _DATASET, "The pictures' side (224), or their width and height.", "N|WxH")
    marks: bool = flag(True, _DATASET, "Do not colour the piece's square and the goal.", name="--no-marks")
    control: str = flag("joint", _EPISODES, "joint (default), cartesian, or servo: a real arm's goals.", "NAME")
    noise: float = flag(
        0.0, _EPISODES, "The deviation of Gaussian noise on each action (0), up to 1, in its units.", "SIGMA"
    )
    randomize: bool = flag(
        False, _EPISODES, "Vary masses, friction, drives, colours, textures, light and camera poses."
    )
    reward_type: str = flag("sparse", _EPISODES, "sparse (default), dense or staged.", "NAME")
    seed: int = flag(0, _EPISODES, "The first episode's seed (0).", "N")
    arm: str | Path = like(BenchOptions, "arm")
    board: str | None = like(BenchOptions, "board")
    pieces: str | Path | None = like(BenchOptions, "pieces")
    model: str | Path | None = like(BenchOptions, "model")
    scenario: str | Path = flag("nominal", ROBOT, "A scenario of bench (nominal), or a TOML file.", "NAME|FILE")
    jobs: int = like(JobOptions, "jobs")
    cluster: str | None = like(JobOptions, "cluster")
