"""The options that describe a robot, its world and the watching. Light, for the sake of `--help`."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chessarm_sim import control
from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.control import DEFAULT_CONTROLLER
from chessarm_sim.errors import BadInput
from chessarm_sim.keywords import flag, like
from chessarm_sim.physics.settings import Physics
from chessarm_sim.workcell.catalogue import ROBOTS, builtin_arms

if TYPE_CHECKING:
    from chess import Board

    from chessarm_sim.control.protocol import Controller
    from chessarm_sim.dynamics.model import Model
    from chessarm_sim.episode.scenario import Scenario
    from chessarm_sim.vision.protocol import Sensor
    from chessarm_sim.workcell.workcell import PlacedArm

File = str | Path | None
ROBOT, RUNNING, WORLD, WATCHING = "The robot", "Running", "Its world", "Watching"
LAWS = f"{', '.join(control.LAWS)}; or FILE.py:CLASS or MODULE:CLASS"
_BUILT_IN_ARMS = [f"{name} (default)" if name == DEFAULT_ARM else name for name in builtin_arms()]
ARMS = f"{', '.join(_BUILT_IN_ARMS)}; {', '.join(ROBOTS)}; or a URDF, xacro or TOML file."
BOARDS = "Your board: tournament, club, travel, or its squares and king in mm, as in 45x76. The arm is fitted to it."
PIECES = "A chess set: a folder or zip of meshes, or one file of them all, as STL, OBJ, PLY, DAE, GLB, glTF or 3MF."
_SENSORS = "How the pieces are found: ideal (default), camera, webcam, or your own as FILE.py:CLASS or MODULE:CLASS."
_NO_CALIBRATION = "Trust the encoders' zeros and the board's stated pose, whatever the sensors show."
_MODEL = "The controller believes this model, which identify has fitted."


@dataclass(frozen=True, kw_only=True)
class WorkcellOptions:
    """The arm, its board and set, its pace, and how finely the physics is computed."""

    arm: "str | Path | PlacedArm" = flag(DEFAULT_ARM, ROBOT, ARMS, "NAME|FILE")
    board: str | tuple[float, float] | None = flag(None, ROBOT, BOARDS, "BOARD")
    pieces: str | Path | None = flag(None, ROBOT, PIECES, "PATH")
    model: "str | Path | Mapping[str, Any] | Model | None" = flag(None, ROBOT, _MODEL, "FILE")
    sensor: "str | Callable[..., object] | Sensor" = flag("ideal", ROBOT, _SENSORS, "NAME")
    pace: str = flag("normal", ROBOT, "normal (default), or fast: as quick as the limits allow.", "NAME")
    rate: float = flag(Physics.rate, RUNNING, f"Physics and control steps a second ({Physics.rate:g}).", "HZ")
    iterations: int = flag(
        Physics.iterations, RUNNING, f"The contact solver's most iterations a step ({Physics.iterations}).", "N"
    )
    parking: bool = flag(True, RUNNING, "Keep every piece in the physics at every step.", name="--no-parking")
    physics: Physics | None = None
    """In place of `rate`, `iterations` and `parking`."""

    def chosen_physics(self) -> Physics:
        by_keywords = Physics(self.rate, self.iterations, parking=self.parking)
        if self.physics and by_keywords != Physics():
            raise BadInput("give either physics, or rate, iterations and parking, not both")
        return self.physics or by_keywords


def _pairs(given: list[str]) -> dict[str, str]:
    for pair in given:
        if "=" not in pair:
            raise BadInput(f"--option takes KEY=VALUE, as in kp=900, not {pair!r}")
    return dict(pair.split("=", 1) for pair in given)


@dataclass(frozen=True, kw_only=True)
class RobotOptions(WorkcellOptions):
    """The robot and its world."""

    controller: "str | Callable[..., Any] | Controller" = flag(
        DEFAULT_CONTROLLER, ROBOT, f"{LAWS} ({DEFAULT_CONTROLLER}).", "NAME"
    )
    options: Mapping[str, Any] | None = flag(
        None, ROBOT, "A controller's option, as in kp=900. Repeatable.", "KEY=VALUE", name="--option", gather=_pairs
    )
    profile: str | None = flag(None, ROBOT, "quintic (default), cubic or parabolic, at normal pace.", "NAME")
    reference: str = flag("ik", ROBOT, "Joint motion by ik (default) or resolved-rate.", "NAME")
    self_calibration: bool = flag(True, ROBOT, _NO_CALIBRATION, name="--no-self-calibration")
    scenario: "str | Path | Scenario" = flag("nominal", WORLD, "One of bench's scenarios, or a TOML file.", "NAME|FILE")
    piece_mass: float | None = flag(None, WORLD, "The mass of every piece, from 5 to 250.", "GRAMS")
    scatter: float | None = flag(None, WORLD, "Pieces start up to this far off centre.", "MM")
    piece_noise: float | None = flag(None, WORLD, "Noise of the ideal sensor (0).", "MM")
    seed: int = flag(0, WORLD, "Of every random draw (0).", "N")


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """What to show, and what to write."""

    gui: bool = flag(False, WATCHING, "Watch in a window.")
    video: File = flag(None, WATCHING, "Film it, with no display.", "FILE.mp4|.gif")
    camera: str | None = flag(None, WATCHING, "corner (default), close, side, white, black or top.", "NAME")
    size: str | tuple[int, int] | None = flag(None, WATCHING, "Of the video or picture, as in 1280x720.", "WxH")
    speed: float | None = flag(None, WATCHING, "Times real time: 1 in the window, 3 in a video.", "FACTOR")
    report: File = flag(None, WATCHING, "Write a page with the moves, errors and torques.", "FILE.html")
    log: File | bool = flag(None, WATCHING, "Record every step, as .csv, .xlsx or .npz.", "FILE")

    def __post_init__(self) -> None:
        if self.speed is not None and not 0.01 <= self.speed <= 1000:
            raise BadInput(f"the speed-up must be from 0.01 to 1000, not {self.speed:g}")


@dataclass(frozen=True)
class ProgramOptions(OutputOptions, RobotOptions):
    """The keywords of `Robot`."""

    arm: "str | Path | PlacedArm" = like(WorkcellOptions, "arm")
    _: KW_ONLY
    fen: "str | Board | None" = None


def fen_of(position: "str | Board | None") -> str | None:
    """In Chess960 the castling rights name the rooks' files, which tells the reader the variant."""
    if position is None or isinstance(position, str):
        return position
    return position.fen(shredder=position.chess960)
