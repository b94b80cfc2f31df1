"""The benchmark's table: the runs of one controller in one scenario, pooled into a row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import reduce
from math import exp, inf, isnan, nan
from operator import add
from statistics import stdev
from typing import TYPE_CHECKING, Any

from chessarm_sim.bench.intervals import Estimate, carry_of, share_interval, tied_pairs
from chessarm_sim.bench.trial import Trial
from chessarm_sim.bench.varying import Varied, label
from chessarm_sim.episode.margins import linear_loop_of
from chessarm_sim.episode.metrics import RunningRms
from chessarm_sim.episode.results import HIDDEN, OPTIONAL, RESULT_FORMAT, Error, Placement, Record, Vision
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import check_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Spread(Record):
    """Standard deviations over the seeds. They are NaN with one seed."""

    success_rate: float
    carry_mm: float
    tracking_mm: float
    placement_mm: float
    torque_rms_nm: float
    torque_rate_rms: float
    time_at_limits: float


@dataclass(frozen=True, eq=False)
class Interval(Record):
    """The ends of a 95 % confidence interval. Those of an error or a torque rate are NaN with one seed."""

    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Confidence(Record):
    """Where each measure would lie over endless seeds. Errors are RMS, but for the placement's mean."""

    success_rate: Interval
    carry_mm: Interval
    tracking_mm: Interval
    placement_mm: Interval
    torque_rate_rms: Interval
    carry_ratio: Interval


@dataclass(frozen=True, eq=False)
class Tuning(Record):
    """How the controllers were tuned."""

    budget: int
    """The most sets of options that each one tried."""
    seeds: list[int]
    max_torque_rate: float
    """N·m/s."""
    controllers: dict[str, str]
    """By its name in the rows, what to paste for each controller that has tuned options."""


@dataclass(frozen=True, eq=False, repr=False)
class Row(Record):
    """One controller in one scenario, pooled over the seeds.

    A measure that no run got far enough to take is NaN, so that no comparison with it passes. In JSON it is null.
    """

    controller: str
    scenario: str
    rank: int
    """In its scenario: by success rate, then by RMS carry error."""
    gains: str | None
    """A built-in law's feedback gains."""
    runs: int
    transfers: int
    """Planned, over all the runs."""
    success_rate: float
    """Good transfers as a share of those planned. A failed run loses all that it had left."""
    failure: str | None
    """Why the first run that failed did so."""
    carry_mm: Error
    """The tracking error while the jaws hold a piece."""
    tracking_mm: Error
    """From the true tool point to the reference's, at every step."""
    arrival_rms_mm: float
    """The tracking error as the jaws begin to close. It shows what is left of an offset or of the last load."""
    placement_mm: Placement
    """From each piece to its target, once it is at rest."""
    torque_rms_nm: float
    torque_rate_rms: float
    """N·m/s."""
    time_at_limits: float
    """The share of the steps in which some motor was asked for its limit or more."""
    controller_us: float
    """Wall time of one call, with its estimator. The only measure that differs between two runs."""
    weighing_error_g: float | None
    """The worst, from a controller that weighs the pieces."""
    spread: Spread
    phase_margin_deg: float | None = None
    """Of a built-in law's whole sampled loop, by the data sheets and the sensors' true delay."""
    varied: Varied = field(default_factory=dict)
    """The key that `vary` changed in the scenario, with its value here."""
    vision: Vision | None = field(default=None, metadata=OPTIONAL)
    """None with the ideal sensor."""
    fault: str | None = None
    """The first transfer that was not good: its seed, ply and piece, and the cause."""
    replay: str | None = None
    """A command, or a line of Python, that plays that run again in the window."""
    settings: dict[str, Any] | None = None
    """Every option that the controller ran with, given or not. None if a release before 0.3.0 made a run."""
    tuned: dict[str, int | float] | None = field(default=None, metadata=OPTIONAL)
    """With `tune`, the options that tuning chose."""
    carry_ratio: float = nan
    """Its RMS carry error over that of the first row in its scenario."""
    confidence: Confidence | None = None
    tied_with: list[str] | None = None
    """The controllers in its scenario that these seeds cannot tell from it."""

    def __repr__(self) -> str:
        """pytest shows only 240 characters of it, so a row that lost a transfer says just why."""
        return f"<{self.fault}. See: {self.replay}>" if self.fault else self._fields_repr()

    @property
    def case(self) -> str:
        """The scenario, and what was varied in it."""
        return label(self.scenario, self.varied)

    @property
    def broken(self) -> bool:
        """It failed without one good transfer."""
        return bool(self.failure) and not self.success_rate

    @property
    def sort_key(self) -> tuple[float, float]:
        """Less is better."""
        return -self.success_rate, inf if isnan(self.carry_mm.rms) else self.carry_mm.rms


@dataclass(frozen=True, eq=False)
class Benchmark(Record):
    """The benchmark's table. `table["pd", "heavy"]` is a `Row`; with `vary`, `table["pd", "heavy, delay=0.02"]`."""

    ok: bool
    """No row is broken: each has a good transfer, or at least no run that failed."""
    arm: str
    pace: str
    seeds: list[int]
    results: list[Row]
    format: int = RESULT_FORMAT
    notes: list[str] = field(default_factory=list)
    """Which runs another release made, and what tuning could not do."""
    sensor: str | None = field(default=None, metadata=OPTIONAL)
    """None for the ideal one."""
    given: dict[str, Any] = field(default_factory=dict, metadata=HIDDEN, repr=False)
    """Each controller as it was given, by its name in the rows."""
    tuning: Tuning | None = field(default=None, metadata=OPTIONAL)

    def __getitem__(self, key: str | tuple[Any, str]) -> Any:
        if isinstance(key, str):
            return super().__getitem__(key)
        names = (name for name, given in self.given.items() if given is key[0] and not isinstance(given, str))
        name = next(names, None) or str(getattr(key[0], "__name__", key[0]))
        rows = {row.controller: row for row in self.ranking(key[1])}
        check_name("controller", name, rows)
        return rows[name]

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys(row.case for row in self.results))

    @property
    def controllers(self) -> list[str]:
        return list(dict.fromkeys(row.controller for row in self.results))

    def ranking(self, scenario: str) -> list[Row]:
        """One scenario's rows, best first."""
        check_name("scenario", scenario, self.scenarios)
        return sorted((row for row in self.results if row.case == scenario), key=lambda row: row.rank)

    def plot(self, what: str = "carry") -> "Figure":
        """One of the report's figures: "carry", "success", "placement" or "torque-rate", for each row."""
        from chessarm_sim.bench.plots import plot_benchmark

        return plot_benchmark(self, what)

    def _repr_html_(self) -> str:
        from chessarm_sim.bench.ranking import as_html

        return as_html(self)


def pool_trials(controller: str, scenario: str, varied: Varied, setup: Setup, trials: Sequence[Trial]) -> Row:
    """The row of these runs, not yet ranked."""
    whole = reduce(add, trials)
    measures, by_seed = _measures(whole), [_measures(trial) for trial in trials]
    spread = Spread(*(_deviation([_headline(seed[each.name]) for seed in by_seed]) for each in fields(Spread)))
    failure = whole.failure and f"seed {whole.seed}: {whole.failure}"
    if loop := linear_loop_of(setup):
        measures["phase_margin_deg"] = loop.phase_margin_deg
    if setup.sensor:
        measures["vision"] = Vision.of(whole.vision)
    gains = whole.gains or (str(setup.controller.gains(setup.arm.model)) if setup.gains else None)
    measures |= {"failure": failure, "spread": spread, "varied": varied}
    if all(trial.settings is not None for trial in trials):
        measures["settings"] = whole.settings
    return Row(controller, scenario, 0, gains, len(trials), whole.planned, **measures)


def ranked(rows: Sequence[Row], trials: Sequence[Sequence[Trial]]) -> list[Row]:
    """One scenario's rows in the same order, with their ranks, intervals and ties. `trials` has each row's runs."""
    order = sorted(range(len(rows)), key=lambda at: rows[at].sort_key)
    compared = [at for at in order if not rows[at].broken]
    ties = {frozenset((compared[one], compared[other])) for one, other in tied_pairs([trials[at] for at in compared])}
    first = carry_of(trials[order[0]])
    finished = []
    for at, row in enumerate(rows):
        ratio = carry_of(trials[at]).over(first)
        rank = 1 + sum(other.sort_key < row.sort_key for other in rows)
        tied = [rows[other].controller for other in order if {at, other} in ties]
        confidence = _confidence(row, trials[at], ratio)
        finished.append(replace(row, rank=rank, carry_ratio=exp(ratio.log), confidence=confidence, tied_with=tied))
    return finished


def _confidence(row: Row, trials: Sequence[Trial], carry_ratio: Estimate) -> Confidence:
    placements = [trial.placements for trial in trials]
    ends = (
        share_interval(row.success_rate, len(trials)),
        carry_of(trials).interval(1000),
        Estimate.of_rms([trial.tracking for trial in trials]).interval(1000),
        Estimate.of_mean(list(map(sum, placements)), list(map(len, placements))).interval(1000),
        Estimate.of_rms([trial.torque_rate for trial in trials]).interval(),
        carry_ratio.interval(),
    )
    return Confidence(*(Interval(*each) for each in ends))


def _measures(trial: Trial) -> dict[str, Any]:
    """By the names of a row's fields."""
    steps, unmeasured = trial.tracking.count or nan, Error(nan, nan)
    return {
        "success_rate": trial.good / trial.planned,
        "carry_mm": Error.of(trial.carry) if trial.carry.count else unmeasured,
        "tracking_mm": Error.of(trial.tracking) if trial.tracking.count else unmeasured,
        "arrival_rms_mm": 1000 * _rms(trial.arrival),
        "placement_mm": Placement.of(trial.placements) if trial.placements else Placement(nan, nan),
        "torque_rms_nm": _rms(trial.torque),
        "torque_rate_rms": _rms(trial.torque_rate),
        "time_at_limits": trial.limited_steps / steps,
        "controller_us": 1e6 * trial.controller_seconds / steps,
        "weighing_error_g": max((1000 * abs(weighed - mass) for mass, weighed in trial.weighings), default=None),
    }


def _headline(measure: Error | Placement | float) -> float:
    if isinstance(measure, Error):
        return measure.rms
    return measure.mean if isinstance(measure, Placement) else measure


def _rms(series: RunningRms) -> float:
    return series.rms if series.count else nan


def _deviation(values: Sequence[float]) -> float:
    known = [value for value in values if not isnan(value)]
    return stdev(known) if len(known) > 1 else nan
