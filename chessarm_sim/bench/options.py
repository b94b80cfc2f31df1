"""The options of `benchmark` and `verify`, and those of any sweep. Light, for the sake of `--help`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.episode.built_in import SCENARIO_KEYS
from chessarm_sim.keywords import flag, like
from chessarm_sim.robot.options import ARMS, LAWS, PIECES, ROBOT, RUNNING, WorkcellOptions

if TYPE_CHECKING:
    from chessarm_sim.control.protocol import Controller
    from chessarm_sim.dynamics.model import Model
    from chessarm_sim.episode.scenario import Scenario
    from chessarm_sim.workcell.workcell import PlacedArm

Builder = Callable[..., object]
_SWEEP, _TUNING = "The sweep", "Tuning"
TUNE_BUDGET = 40


@dataclass(frozen=True, kw_only=True)
class JobOptions:
    """Where the runs are made, and where they are kept."""

    jobs: int = flag(1, RUNNING, "Use this many processes (1). The results are the same.", "N")
    cluster: str | None = flag(None, RUNNING, "Run on the Dask cluster whose scheduler is here.", "ADDRESS")
    out: str | Path | None = flag(None, RUNNING, "Keep the results here, and resume from them.", "DIR")
    fresh: bool = flag(False, RUNNING, "Discard the runs saved in --out, and start again.")
    progress: Callable[[int, Any], object] | None = None
    """Is told how many runs, games, or plies of one game are done, and of how many, or None if that is not known."""


def _names(lists: list[str]) -> list[str]:
    return [name.strip() for names in lists for name in names.split(",") if name.strip()]


@dataclass(frozen=True)
class BenchOptions(JobOptions, WorkcellOptions):
    controllers: "str | Builder | Controller | Iterable[str | Builder | Controller] | None" = flag(
        None,
        _SWEEP,
        f"{LAWS} (default: all built in). Options follow a name, as in pd@kp=900@kd=60.",
        "A,B",
        gather=_names,
    )
    scenarios: "str | Path | Scenario | Iterable[str | Path | Scenario] | None" = flag(
        None, _SWEEP, f"{', '.join(SCENARIO_KEYS)} (default: all), or TOML files.", "A,B", gather=_names
    )
    _: KW_ONLY
    seeds: int = flag(3, _SWEEP, "Runs of each pair (3).", "N")
    seed: int = flag(0, _SWEEP, "The first run's seed (0).", "N")
    transfers: int = flag(8, _SWEEP, "In each run (8).", "N")
    vary: "str | Mapping[str, Iterable[float]] | None" = flag(
        None, _SWEEP, "Run one scenario key through these values (in nominal, unless --scenarios is given).", "KEY=A,B"
    )
    tune: bool = flag(False, _TUNING, "First tune each controller's options, on seeds that are not used to rank.")
    tune_budget: int | None = flag(None, _TUNING, f"Sets of options to try for each controller ({TUNE_BUDGET}).", "N")
    max_torque_rate: float | None = flag(
        None, _TUNING, "Tuning's bound on RMS torque rate, in N·m/s (five RMS torque limits a second).", "RATE"
    )


@dataclass(frozen=True)
class VerifyOptions:
    arm: "str | Path | PlacedArm" = flag(DEFAULT_ARM, ROBOT, ARMS, "NAME|FILE")
    states: int = flag(1000, RUNNING, "How many random states to compare (1000).", "N")
    seed: int = flag(0, RUNNING, "Of those states (0).", "N")
    pieces: str | Path | None = flag(None, ROBOT, PIECES, "PATH")
    model: "str | Path | Mapping[str, Any] | Model | None" = flag(
        None, ROBOT, "Compare this model, which identify has fitted.", "FILE"
    )
    scenario: "str | Path | Scenario | None" = flag(
        None, ROBOT, "With this scenario's arm (default: the one that --model was fitted in, or nominal).", "NAME|FILE"
    )
    board: str | tuple[float, float] | None = like(WorkcellOptions, "board")
