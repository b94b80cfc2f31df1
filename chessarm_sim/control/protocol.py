"""All that a controller is given, and all that it must offer."""

from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from chessarm_sim.numeric import Array


@dataclass(slots=True)
class State:
    """What the sensors report at time `t` (s): joint positions `q` and rates `qd`, in rad or m, and per second."""

    t: float
    q: Array
    qd: Array


@dataclass(slots=True)
class Target:
    """This step's reference: joint positions `q`, rates `qd` and accelerations `qdd`, and what the plan is doing."""

    q: Array
    qd: Array
    qdd: Array
    holding: bool = False
    """The jaws are closed on a piece."""
    grounded: bool = False
    """The piece in or between the jaws stands on the board, or is within a few millimetres of it."""


class Controller(Protocol):
    """Built as `Controller(model, dt)`, then asked for joint torques (N·m, or N on a slide) every `dt` seconds."""

    def torque(self, state: State, target: Target) -> ArrayLike: ...
