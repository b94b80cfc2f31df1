"""Feedback gains, and their design from a wanted response."""

import warnings
from dataclasses import dataclass
from math import hypot, inf, log, pi

import numpy as np

from chessarm_sim.errors import BadInput

SETTLING_BAND = 0.02
_MAX_POLE_STEP = 0.25
"""The greatest |pole|·dt at which the sampled loop still responds like the continuous one: 25 steps a cycle."""


class RateWarning(UserWarning):
    """The control rate is too low for the gains."""


@dataclass(frozen=True)
class Gains:
    """The error dynamics ë + kd·ė + kp·e + ki·∫e = 0 of every joint, in 1/s, 1/s² and 1/s³."""

    kp: float
    kd: float
    ki: float = 0.0

    def __post_init__(self) -> None:
        if not (0 < self.kp < inf and 0 < self.kd < inf and 0 <= self.ki < inf):
            raise BadInput(f"kp and kd must be above zero and ki zero or more; got {self}")

    def __str__(self) -> str:
        return f"kp={self.kp:.4g}, kd={self.kd:.4g}, ki={self.ki:.4g}"

    @property
    def fastest_pole(self) -> float:
        """Its distance from the origin, rad/s."""
        return float(np.abs(np.roots([1, self.kd, self.kp, self.ki])).max())

    def check_rate(self, dt: float) -> None:
        """Warn if a loop that runs every `dt` seconds cannot give the response that these gains stand for."""
        needed = self.fastest_pole / _MAX_POLE_STEP
        if needed * dt > 1:
            message = f"the gains {self} need a control rate of {needed:.0f} Hz, and it is {1 / dt:.0f} Hz"
            warnings.warn(f"{message}: the response will differ, and may be unstable", RateWarning, stacklevel=2)


PD_GAINS = Gains(kp=400.0, kd=20.0)
PID_GAINS = Gains(kp=600.0, kd=25.0, ki=75.0)


def design_gains(settling_time: float = 0.404, overshoot: float = 0.163) -> Gains:
    """PD gains whose step response overshoots by this fraction, and is last outside 2 % at `settling_time` (s).

    The damping ratio ζ follows from the overshoot. The natural frequency ω scales the exact response to the wanted
    time, where the rule of thumb 4/ζω can be a third out. The defaults give `PD_GAINS`.
    """
    if not 1e-6 < settling_time < inf:
        raise BadInput(f"settling_time must be over a microsecond, not {settling_time}")
    if not 0 <= overshoot <= 0.9:
        raise BadInput(f"overshoot is a fraction from 0 to 0.9, such as 0.05 or 5%; got {overshoot}")
    damping = -log(overshoot) / hypot(pi, log(overshoot)) if overshoot else 1.0
    phase = np.linspace(0, 7 / damping, 50_000)  # ω·t
    swing = np.sqrt(1 - damping**2) * phase
    error = np.exp(-damping * phase) * (np.cos(swing) + damping * phase * np.sinc(swing / pi))
    frequency = float(phase[np.abs(error) > SETTLING_BAND][-1]) / settling_time
    return Gains(kp=frequency**2, kd=2 * damping * frequency)
