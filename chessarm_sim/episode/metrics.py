"""The measures of an episode, summed as it runs so that no step needs to be kept."""

from dataclasses import dataclass, field
from math import degrees, radians, sqrt

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.episode.trace import Trace
from chessarm_sim.motion.reference import Phase
from chessarm_sim.numeric import Array, lean_kernel

# What counts as a good transfer. These define the measure, and are not tuned.
GOOD_PLACEMENT = 0.1  # squares
GOOD_TILT = radians(2)
GOOD_DISTURBANCE = 0.001  # m


@dataclass
class Outcome:
    """How one transfer went, in SI units."""

    ply: int
    symbol: str
    source: int
    target: int
    mass: float
    weighed: float | None = None
    """The controller's own estimate of the mass, if it has one."""
    placement: float = 0.0
    tilt: float = 0.0
    disturbance: float = 0.0
    bumped: bool = False
    """A finger touched another piece on the way down."""

    @property
    def adjustment(self) -> bool:
        """The piece was only put back in the middle of its place."""
        return self.source == self.target

    def is_good(self, square: float) -> bool:
        return self.fault(square) is None

    def fault(self, square: float) -> str | None:
        """Why it is not a good transfer. One in which the arm collides ends the game, and has no outcome."""
        if not self.placement < GOOD_PLACEMENT * square:
            return f"it was placed {1000 * self.placement:.1f} mm off"
        if not self.tilt < GOOD_TILT:
            return f"it was left tilted by {degrees(self.tilt):.1f}°"
        if not self.disturbance < GOOD_DISTURBANCE:
            return f"another piece was shifted {1000 * self.disturbance:.1f} mm"
        return "a finger touched another piece" if self.bumped else None


@dataclass
class RunningRms:
    """Enough of a series for its RMS and its greatest size."""

    count: int = 0
    total: float = 0.0
    peak: float = 0.0

    def add(self, values: Array) -> None:
        total, peak = _squares(values.ravel())
        self.count += values.size
        self.total += total
        self.peak = max(self.peak, peak)

    def __add__(self, other: "RunningRms") -> "RunningRms":
        return RunningRms(self.count + other.count, self.total + other.total, max(self.peak, other.peak))

    @property
    def rms(self) -> float:
        return sqrt(self.total / self.count) if self.count else 0.0


@lean_kernel
def _squares(values: Array) -> tuple[float, float]:
    total = peak = 0.0
    for value in values:
        total, peak = total + value * value, max(peak, abs(value))
    return total, peak


@dataclass
class StepMetrics:
    """What is summed over the physics steps. Torques and their rates are pooled over the joints."""

    tracking: RunningRms = field(default_factory=RunningRms)
    carry: RunningRms = field(default_factory=RunningRms)
    arrival: RunningRms = field(default_factory=RunningRms)
    """The tracking error as the jaws begin to close."""
    torque: RunningRms = field(default_factory=RunningRms)
    torque_rate: RunningRms = field(default_factory=RunningRms)
    limited_steps: int = 0
    """Steps in which the controller asked some motor for its limit or more."""


@dataclass
class EpisodeMetrics(StepMetrics):
    """An episode's measures, with its peaks and each transfer's outcome."""

    speed_share: float = 0.0
    """The greatest true joint speed, as a share of its limit."""
    torque_share: float = 0.0
    """The greatest commanded torque, as a share of its limit."""
    outcomes: list[Outcome] = field(default_factory=list)
    stopovers: int = 0
    """How often a piece was set down on its way, which makes two transfers of one."""

    def add(self, trace: Trace, arm: Arm, torque_before: Array | None) -> None:
        self.tracking.add(trace.error)
        self.carry.add(trace.error[trace.reference.holding])
        self.arrival.add(trace.error[trace.reference.phase == Phase.GRASP.value][:1])
        self.torque.add(trace.torque)
        torques = trace.torque if torque_before is None else np.vstack([torque_before, trace.torque])
        self.torque_rate.add(np.diff(torques, axis=0) / trace.dt)
        shares = np.abs(trace.command) / arm.torque_limits
        if (peak := float(shares.max())) >= 1:
            self.limited_steps += int((shares >= 1).any(axis=1).sum())
        self.torque_share = max(self.torque_share, peak)
        self.speed_share = max(self.speed_share, float(np.abs(trace.qd / arm.speed_limits).max()))

    @property
    def transfers(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if not outcome.adjustment]
