"""How the arm moves: its pace, its time profile, and how joint motion is found from the tool's."""

from dataclasses import dataclass, replace

import numpy as np

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.motion.profiles import PROFILES, Profile

# These were found by trial: less error costs time. docs/motion.md gives what halving and doubling the first three does.
_UNCORRECTED_DISTANCE = 0.147
"""The most that acceleration · reaction time² may be, in squares. It allows 120 squares/s² at 35 ms."""
_RAMP, _SETTLE, _SLIDE = 2.45, 2.45, 5.0
"""The least that each of these lasts, in reaction times."""
_SET_POINT_STEP = 0.05
"""rad: about how far a servo's set point must jump when its friction turns."""
_FILTER_TIME = 0.032
"""s that an estimator takes to show a load on a joint with no rotor, however good the readings. With less, a heavy
piece swings the light wrist at the fast pace."""


@dataclass(frozen=True)
class Pace:
    """How briskly the arm works. Lengths are in the set's own sizes, so that one pace suits every arm."""

    headroom: float
    """Kept above each piece that is passed over, in king heights."""
    side_room: float
    """Kept beside each piece that is passed by, in squares."""
    speed: float
    """Of the tool on a straight leg, in squares a second."""
    acceleration: float
    """Of the tool, in squares a second squared."""
    blended: bool
    """Corners are rounded, paths are timed at the limits, and the jaws move while the arm does."""
    squeeze: float
    """s from the pads meeting a piece to lifting it."""
    settle: float
    """s from bringing a piece down to opening the jaws."""
    release: float
    """s from opening the jaws to leaving."""
    ramp: float = 0.032
    """s over which an arch's acceleration builds up."""
    slide: float = 0.08
    """s for a few millimetres sideways, to bring a fixed jaw to a piece."""

    def allowing_for(self, reaction: float) -> "Pace":
        """No quicker than suits a loop that takes this long to answer a torque that it did not expect, s.

        Such torques grow with the acceleration, and have moved the tool by about a·reaction² before they are met.
        """
        if not reaction:
            return self
        return replace(
            self,
            acceleration=min(self.acceleration, _UNCORRECTED_DISTANCE / reaction**2),
            ramp=max(self.ramp, _RAMP * reaction),
            settle=max(self.settle, _SETTLE * reaction),
            slide=max(self.slide, _SLIDE * reaction),
        )


def reaction_time(drives: DriveParameters, sensing: Sensing) -> float:
    """The sensors' and the servos' delays, then the longer of the drives' time and an estimator's, if one is needed.

    The first is 1.5 lags, or what a servo's set point takes for a step. The second is the filter's own time, or the
    time for a jerk of 10 rad/s³ to show through noise or play.
    """
    deviation = np.sqrt(np.maximum(sensing.variance, drives.backlash**2 / 12))
    filtering = _FILTER_TIME * sensing.needs_estimator(drives) * (drives.rotor_inertia == 0)
    estimating = np.maximum(np.cbrt(deviation / 10), filtering)
    lagging = np.maximum(1.5 * drives.motor_lag, 2 * np.sqrt(_SET_POINT_STEP * drives.servo_ramp))
    return float(np.max(sensing.delay + drives.servo_latency + np.maximum(lagging, estimating)))


PACES = {
    "normal": Pace(
        headroom=0.18, side_room=0.12, speed=15.0, acceleration=60.0,
        blended=False, squeeze=0.036, settle=0.12, release=0.048,
    ),
    "fast": Pace(
        headroom=0.07, side_room=0.07, speed=30.0, acceleration=260.0,
        blended=True, squeeze=0.016, settle=0.012, release=0.012,
    ),
}  # fmt: skip
REFERENCES = ("ik", "resolved-rate")


@dataclass(frozen=True)
class MotionSettings:
    """The user's choices, by name."""

    pace: str = "normal"
    profile: str | None = None
    """The time law of each straight leg; quintic if left out."""
    reference: str = "ik"

    def __post_init__(self) -> None:
        for what, name, known in (
            ("pace", self.pace, PACES),
            ("profile", self.profile or "quintic", PROFILES),
            ("reference", self.reference, REFERENCES),
        ):
            check_name(what, name, known)
        if self.profile and self.parameters.blended:
            raise BadInput(f"the {self.pace} pace times each path at the arm's limits, so it takes no profile")

    @property
    def parameters(self) -> Pace:
        return PACES[self.pace]

    @property
    def time_law(self) -> Profile:
        return PROFILES[self.profile or "quintic"]
