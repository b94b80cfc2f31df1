"""A model that was fitted to a log, as its file holds it."""

import json
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import UNSET, Meta, UnsetType

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import NotNegative, Point, TomlTable, UrdfArmFile
from chessarm_sim.arms.importing.mounting import tool_offset
from chessarm_sim.arms.transforms import translation
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.dynamics.inertia import PARAMETER_NAMES, inertial_parameters, mass_properties, pseudo_of
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import BadInput
from chessarm_sim.files.text import source_name
from chessarm_sim.files.toml import convert_table, read_table, toml_value
from chessarm_sim.files.writing import whole_file

DRIVE_KEYS = ("rotor_inertia", "dry_friction", "viscous_friction", "torque_offset", "creep_rate")
_Parameters = Annotated[tuple[float, ...], Meta(min_length=10, max_length=10)]


class LastLink(TomlTable, frozen=True):
    """Of an arm from a URDF, as its file describes it. Its gripper, and so its frame, depend on the board."""

    tool_offset: Point
    """From the URDF's flange, or its own pads, to the tool point."""
    parameters: _Parameters

    @classmethod
    def of(cls, arm: Arm) -> "LastLink | UnsetType":
        if not (isinstance(arm.file, UrdfArmFile) and arm.imported):
            return UNSET
        x, y, z = tool_offset(arm.imported, arm.file.gripper).tolist()
        return cls((x, y, z), tuple(arm.model.parameters[-10:].tolist()))


class FittedModel(TomlTable, frozen=True):
    """In SI units, with one value for each joint as in `DriveParameters`."""

    arm: str
    parameters: tuple[_Parameters, ...]
    """For each link, in the order of `inertia.PARAMETER_NAMES`."""
    rotor_inertia: tuple[NotNegative, ...]
    dry_friction: tuple[NotNegative, ...]
    viscous_friction: tuple[NotNegative, ...]
    torque_offset: tuple[float, ...]
    creep_rate: tuple[NotNegative, ...]
    seed: Annotated[int, Meta(ge=0)] | None = None
    """Of the simulated arm that it was fitted to. Runs that believe it meet that same draw of their scenario."""
    scenario: dict[str, Any] | None = None
    """The keys of that arm's scenario."""
    format: Annotated[int, Meta(ge=1)] = 2
    last_link: LastLink | UnsetType = UNSET
    """That of the arm that it was fitted to. Format 1 does not have it."""

    def with_gripper_of(self, arm: Arm) -> "FittedModel":
        """For the same arm with other fingers. What the fit found beyond the description stays where it is."""
        then, now = self.last_link, LastLink.of(arm)
        if then is UNSET or now is UNSET or then == now:
            return self
        shift = translation(np.subtract(then.tool_offset, now.tool_offset))
        beyond = pseudo_of(np.subtract(self.parameters[-1], then.parameters))
        last = inertial_parameters(*mass_properties(pseudo_of(np.array(now.parameters)) + shift @ beyond @ shift.T))
        parameters = *self.parameters[:-1], tuple(last.tolist())
        return msgspec.structs.replace(self, parameters=parameters, last_link=now, format=2)

    def model(self, arm: Arm, sheet: DriveParameters | None = None) -> Model:
        """With the rest of the drives' figures from `sheet`."""
        drives = replace(
            sheet or DriveParameters.ideal(arm.dof), **{key: np.array(getattr(self, key)) for key in DRIVE_KEYS}
        )
        return Model(arm.chain, arm.torque_limits, np.ravel(self.parameters), drives)

    def applied_to(self, arm: Arm) -> Arm:
        """A copy with these masses. The fingers keep theirs, as far as the last link, which includes them, has room."""
        fitted = copy(arm)
        bodies = pseudo_of(np.array(self.parameters))
        links = (link.with_mass(body) for link, body in zip(arm.chain.links, bodies, strict=True))
        fitted.chain = replace(arm.chain, links=tuple(links))
        fitted.model = Model(fitted.chain, arm.torque_limits)
        most = np.linalg.eigvals(np.linalg.solve(bodies[-1], arm.fingers.inertia_at(arm.gripper.opening))).real.max()
        fingers = {side: pseudo * min(1.0, 0.99 / most) for side, pseudo in arm.fingers.pseudo_inertias.items()}
        fitted.fingers = replace(arm.fingers, pseudo_inertias=fingers)
        return fitted


def load_fit(source: str | Path | Mapping[str, Any] | Model, arm: Arm) -> FittedModel:
    """From a TOML or JSON file, its keys, the result of `identify`, or a `Model`.

    Raises BadInput unless it is a possible model of this arm.
    """
    if isinstance(source, Model):
        drives = {key: getattr(source.drives, key).tolist() for key in DRIVE_KEYS}
        source = {"arm": arm.name, "parameters": source.parameters.reshape(-1, 10).tolist(), **drives}
    name = "the model" if isinstance(source, Mapping) else source_name(source)
    keys = dict(source.get("model", source)) if isinstance(source, Mapping) else read_table(source, or_json=True)
    fit = convert_table(keys, FittedModel, name)
    if fit.arm != arm.name:
        raise BadInput(f"{name} was fitted to {fit.arm}, not {arm.name}. If they are one arm, change `arm` in it")
    for key, count in {"parameters": len(arm.chain.links), **dict.fromkeys(DRIVE_KEYS, arm.dof)}.items():
        if len(getattr(fit, key)) != count:
            raise BadInput(f"{name}: {key} must have {count} items for {arm.name}, not {len(getattr(fit, key))}")
    for number, moments in enumerate(np.linalg.eigvalsh(pseudo_of(np.array(fit.parameters))), 1):
        if not moments[0] > -1e-9 * moments[-1]:
            raise BadInput(f"{name}: no body has the mass, centre and inertia of parameters[{number}]")
    return fit


def save_fit(fit: FittedModel, path: str | Path) -> None:
    """As JSON if the name ends so, and else as TOML."""
    keys: dict[str, Any] = {"format": fit.format}
    keys |= {key: value for key, value in msgspec.to_builtins(fit).items() if value is not None}
    if str(path).lower().endswith(".json"):
        lines = [json.dumps(keys, indent=1)]
    else:
        links, tables = keys.pop("parameters"), {name: keys.pop(name, None) for name in ("last_link", "scenario")}
        lines = [f"{key} = {toml_value(value)}" for key, value in keys.items()]
        lines += [f"parameters = [  # for each link: {', '.join(PARAMETER_NAMES)}"]
        lines += [*(f"    {toml_value(link)}," for link in links), "]"]
        for name, table in tables.items():
            if table is not None:
                lines += ["", f"[{name}]", *(f"{key} = {toml_value(value)}" for key, value in table.items())]
    with whole_file(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")
