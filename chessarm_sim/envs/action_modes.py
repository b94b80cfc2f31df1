"""How an action becomes a command to the drives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.envs.reference_stream import ReferenceStream
from chessarm_sim.episode.episode import Episode
from chessarm_sim.numeric import Array

RESIDUAL_SHARE = 0.15
"""Of each torque limit: the residual of a full action. It is small, so that the controller stays in charge."""


class ActionMode(ABC):
    """What `control=` chooses. It lasts one episode, and gives the command for each physics step of an action."""

    default_rate: float | None = None
    """Actions a second. None is one for each physics step."""

    def __init__(self, episode: Episode, plan: ReferenceStream | None, substeps: int) -> None:
        self.episode, self.plan, self.substeps = episode, plan, substeps
        self._arm, self._layout = episode.setup.arm, episode.setup.layout
        self.advance: Callable[[Array, float], None] = episode.loop.advance
        """Makes one physics step, with a `command` and the jaws' gap."""

    @staticmethod
    def sizes(arm: Arm) -> tuple[int, int]:
        """How many numbers its action has, and how many it adds to the observation."""
        return arm.dof, 0

    def jaws(self, action: float) -> float:
        """The gap that the gripper's action asks for, m. At 0 the jaws squeeze."""
        return 0.0 if action > 0 else inf

    def closes(self, gap: float) -> bool:
        """Whether jaws that are told to go to this gap are meant to grip."""
        return not gap

    @abstractmethod
    def begin_step(self, action: Array, closed: bool) -> None:
        """Take the action, without the gripper's number, for the next `substeps` physics steps."""

    @abstractmethod
    def command(self, substep: int) -> Array:
        """What `advance` takes: the joints' torques, unless the mode says otherwise."""

    def observe(self, tool: Array) -> Array:
        return np.zeros(0)


class TorqueMode(ActionMode):
    """τ = action · torque limit."""

    def begin_step(self, action: Array, closed: bool) -> None:
        self._torque = action * self._arm.torque_limits

    def command(self, substep: int) -> Array:
        return self._torque


class ResidualMode(ActionMode):
    """τ = the controller's torque for the planner's reference + action · `RESIDUAL_SHARE` · torque limit."""

    default_rate = 50.0

    def begin_step(self, action: Array, closed: bool) -> None:
        self._residual = RESIDUAL_SHARE * action * self._arm.torque_limits

    def command(self, substep: int) -> Array:
        assert self.plan is not None
        loop = self.episode.loop
        return loop.ask(self.episode.controller, loop.state, self.plan.target()) + self._residual
