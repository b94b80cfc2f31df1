"""The options of `identify`. Light, for the sake of `--help`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.keywords import flag, like
from chessarm_sim.robot.options import ARMS, ROBOT, WorkcellOptions

if TYPE_CHECKING:
    from chessarm_sim.episode.scenario import Scenario
    from chessarm_sim.views.log import Log
    from chessarm_sim.workcell.workcell import PlacedArm

_NO_LOG, _READING, _OUTPUTS = "With no log", "Reading the log", "Outputs"


@dataclass(frozen=True)
class IdentifyOptions:
    """The keywords of `identify`, which are also its flags."""

    log: "str | Path | Log | None" = flag(
        None,
        "",
        "A log of play, a ROS bag, a table of t, q1…, torque1… and perhaps qd1…, or a LeRobot dataset.",
        "[LOG]",
    )
    _: KW_ONLY
    arm: "str | Path | PlacedArm" = flag(DEFAULT_ARM, ROBOT, ARMS, "NAME|FILE")
    board: str | tuple[float, float] | None = like(WorkcellOptions, "board")
    out: str | Path | None = flag(
        None,
        _OUTPUTS,
        "Write the model for --model (TOML or .json); from a dataset, an arm file for --arm.",
        "FILE",
    )
    plot: str | Path | None = flag(None, _OUTPUTS, "The unseen rows (default: --out with .png added).", "FILE")
    urdf: str | Path | None = flag(None, _OUTPUTS, "Write the fitted arm's URDF and meshes into this folder.", "DIR")
    scenario: "str | Path | Scenario | None" = flag(None, _NO_LOG, "Run the motion in this (nominal).", "NAME|FILE")
    seed: int | None = flag(None, _NO_LOG, "Of the motion, and of the scenario's arm (0).", "N")
    motion: str | Path | None = flag(None, _NO_LOG, "Save the motion as CSV or XLSX, to run on hardware.", "FILE")
    columns: str | None = flag(None, _READING, "The columns in order, as in t,q1,q2,…; - skips one.", "A,B")
    joint_names: str | Sequence[str] | None = flag(None, _READING, "The log's names for the joints, base first.", "A,B")
    torque_constants: str | float | Sequence[float] | None = flag(
        None, _READING, "N·m/A at each joint, or one for all, for a log of currents.", "A,B"
    )
    angle_unit: str | None = flag(
        None, _READING, "rad, deg or, for a dataset, normalised; if the values do not show it.", "UNIT"
    )
    time_unit: str | None = flag(None, _READING, "s (default), ms, us or ns.", "UNIT")
    decimal: str | None = flag(None, _READING, "The decimal mark, where 1,234 could be either.", "point|comma")
    sheet: str | None = flag(None, _READING, "The workbook's sheet, or the bag's topic.", "NAME", "--sheet --topic")
    check: bool = flag(
        True, _READING, "Write the model even if the log seems to contradict physics.", name="--no-check"
    )
    calibration: str | Path | None = flag(None, _READING, "LeRobot's calibration of the dataset's arm.", "FILE.json")
