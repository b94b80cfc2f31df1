"""What was made for an arm from a URDF on another board, where it had other fingers and another tool point."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import UNSET
from msgspec.structs import replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.fitted_model import FittedModel, LastLink, load_fit
from chessarm_sim.dynamics.model import Model
from chessarm_sim.workcell.description import UrdfWorkcellFile
from chessarm_sim.workcell.workcell import Workcell, load_workcell


def v0_arm(workcell: Workcell) -> Arm:
    """The arm as release 0.2.0 had it. That of one of that release's arm files is as it was."""
    file = workcell.file
    if not isinstance(file, UrdfWorkcellFile) or file.format <= 2:
        return workcell.arm
    return load_workcell(replace(file.urdf, flange=None), own_gripper=file.gripper.own or None, v0=True).arm


def fit_for(workcell: Workcell, source: str | Path | Mapping[str, Any] | Model | None) -> FittedModel | None:
    """A fitted model as `load_fit` takes it, for this workcell's gripper."""
    if source is None:
        return None
    fit = load_fit(source, workcell.arm)
    if fit.format == 1 and fit.last_link is UNSET and (then := v0_arm(workcell)) is not workcell.arm:
        fit = replace(fit, last_link=LastLink.of(then))
    return fit.with_gripper_of(workcell.arm)
