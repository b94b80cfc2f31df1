"""`identify`: read or make a log, fit it, and write what was asked for."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from matplotlib.figure import Figure

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.export import urdf_paths, write_urdf
from chessarm_sim.arms.fitted_model import DRIVE_KEYS, FittedModel, LastLink, save_fit
from chessarm_sim.arms.lerobot_units import LeRobotUnits
from chessarm_sim.control import DEFAULT_CONTROLLER
from chessarm_sim.control.registry import load_controller
from chessarm_sim.episode.results import RESULT_FORMAT, Record
from chessarm_sim.episode.scenario import Scenario, load_scenario
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput, whole_number
from chessarm_sim.files.writing import check_apart, check_writable, check_written, output_folder, write_each
from chessarm_sim.identification.excitation import exciting_motion, run_motion
from chessarm_sim.identification.fitting import FitResult, fit_log
from chessarm_sim.identification.lerobot_dataset import is_dataset, read_dataset
from chessarm_sim.identification.lerobot_scales import in_radians
from chessarm_sim.identification.mistakes import LogCheck, check_log
from chessarm_sim.identification.options import IdentifyOptions
from chessarm_sim.identification.torque_log import TorqueLog, read_torque_log
from chessarm_sim.identification.twin import Twin, check_servos, fit_twin
from chessarm_sim.keywords import files_named, takes
from chessarm_sim.numeric import Array
from chessarm_sim.tables.table import TableOptions
from chessarm_sim.tables.writing import TABLE_SUFFIXES, motion_columns, write_table
from chessarm_sim.views.style import COLOURS, MUTED, panels, save_figure, styled
from chessarm_sim.workcell.workcell import load_workcell

_OUTPUTS = {"out": (), "plot": (".png", ".svg", ".pdf"), "motion": TABLE_SUFFIXES}
_READING = ("time_unit", "angle_unit", "columns", "sheet", "decimal", "joint_names", "torque_constants")
_SIMULATING = ("scenario", "seed", "motion")
_FOR_DATASETS = ("angle_unit", "joint_names")
"""Those of the options for reading that also serve a LeRobot dataset."""
_UNEXPLAINED = 0.7
"""Of the logged torques' own spread. A fit that leaves more explains nothing."""
_MOST_POINTS = 6000


@dataclass(frozen=True, eq=False)
class TorqueErrors(Record):
    """RMS torque errors over the log's last quarter, which the fit has not seen, in N·m (N for a slide).

    Attributes:
        before: Of the arm's own model.
        after: Of the fitted model.
    """

    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Identification(Record):
    """What `identify` found.

    Attributes:
        ok: Whether the fit can be trusted.
        arm: The arm's name.
        rows: How many rows the log has.
        rms_nm: The errors over all joints.
        joints: The errors of each joint.
        poorly_known: The joints, from 1, of which the motion showed too little.
        failure: Why the fit is not `ok`, or None.
        model: The keys of the model's file, in SI units, which `model=` takes too. Empty if the log contradicts
            physics.
        notes: What was assumed about the log, or left out of it.
        written: The paths of the files that were written.
        format: The version of these fields.
        unchecked: Under "scale", "sign" and "zero", the joints, from 1, in which the log could not show such a mistake.
    """

    ok: bool
    arm: str
    rows: int
    rms_nm: TorqueErrors
    joints: list[TorqueErrors]
    poorly_known: list[int]
    failure: str | None
    model: dict[str, Any]
    notes: list[str]
    written: list[str]
    format: int = RESULT_FORMAT
    unchecked: dict[str, list[int]] = field(default_factory=dict)


@takes(IdentifyOptions)
def identify(options: IdentifyOptions) -> Identification | Twin:
    """Fit the links' inertial parameters, and each drive's rotor inertia, friction and offset, to a `log`.

    With no log, it designs an exciting motion, runs it in the `scenario`, and fits that. If `log` is a LeRobot
    dataset, it fits the arm's servos to the goals and positions there, and returns a `Twin`.

    Returns:
        The model and its errors. It is not `ok` if the motion was too poor or the fit explains little; the files are
        written all the same. Nor is it if the log contradicts physics, as by a wrong scale, sign, zero or order of its
        joints: then `failure` says which, and only the plot is written.

    Raises:
        BadInput: An option or the log cannot be used; or a file could not be written, when it carries the `result`.
        Unreachable: With no log, the arm has no room to move above the pieces.
        RobotFailure: With no log, the arm struck something during the motion.
    """
    if is_dataset(options.log):
        return _identify_servos(options)
    _refuse(options, ["calibration"], "is for a LeRobot dataset: its folder, or one of its Parquet files")
    if options.log is None:
        _refuse(options, _READING, "is for reading a log, and none is given")
    else:
        _refuse(options, _SIMULATING, "is for a simulated run: leave out the log")
    workcell = load_workcell(options.arm, board=options.board)
    seed = whole_number("the seed", options.seed or 0, 0)
    arm = workcell.arm
    paths = _checked_outputs(options, arm)
    scenario = msgspec.structs.replace(load_scenario(options.scenario or "nominal"), offset=0.0)
    setup = Setup(workcell, load_controller(DEFAULT_CONTROLLER), scenario)
    motion = np.empty(0)
    if options.log is None:
        motion = exciting_motion(workcell, setup.new_model(), setup.physics.dt, np.random.default_rng(seed))
        log = run_motion(setup, motion, seed)
    else:
        log = read_torque_log(options.log, arm, _table_options(options, arm), _torque_constants(options, arm))
    fitted = fit_log(log, arm, setup.new_model())
    check = LogCheck(None, {})
    if options.log is not None and options.check:
        check = check_log(arm, setup.new_model(), *fitted.training)
    if log.out_of_range:
        cause = f"It seems that {check.failure}" if check.failure else "Check --arm, and each joint's unit and zero"
        raise BadInput(f"{log.out_of_range}. {cause}")
    if check.failure:
        paths = {name: path for name, path in paths.items() if name == "plot"}
    fit = _as_file(fitted, log, arm)
    writers: dict[str, Callable[[Path], object]] = {
        "out": lambda path: save_fit(fit, path),
        "plot": lambda path: save_figure(_fit_figure(fitted, arm), path),
        "motion": lambda path: write_table(path, motion_columns(log.t.round(9), motion)),
        "urdf": lambda path: write_urdf(fit.applied_to(arm), path, fitted.model.drives),
    }
    written, failures = write_each({path: writers[name] for name, path in paths.items()})
    before, after = (np.mean((fitted.logged - each) ** 2, axis=0) for each in (fitted.before, fitted.after))
    whole = TorqueErrors(float(np.sqrt(before.mean())), float(np.sqrt(after.mean())))
    joints = list(map(TorqueErrors, np.sqrt(before).tolist(), np.sqrt(after).tolist()))
    notes, failure = _verdict(fitted, log, whole, check)
    keys = {} if check.failure else msgspec.json.decode(msgspec.json.encode(fit))
    result = Identification(
        ok=not failure,
        arm=arm.name,
        rows=len(log.t),
        rms_nm=whole,
        joints=joints,
        poorly_known=fitted.poorly_known,
        failure=failure,
        model=keys,
        notes=notes,
        written=[*map(str, written)],
        unchecked=check.unchecked,
    )
    check_written(failures, result)
    return result


def _refuse(options: IdentifyOptions, names: Iterable[str], why: str) -> None:
    """Raise `BadInput` for the first of these options that is given."""
    for name in names:
        if getattr(options, name) is not None:
            raise BadInput(f"--{name.replace('_', '-')} {why}")


def _identify_servos(options: IdentifyOptions) -> Twin:
    useless = [name for name in (*_READING, "urdf", *_SIMULATING) if name not in _FOR_DATASETS]
    _refuse(options, useless, "has no use with a LeRobot dataset")
    arm = load_workcell(options.arm, board=options.board).arm
    check_servos(arm)
    if options.out is not None:
        check_writable(options.out, (".toml",))
    paths = _checked_outputs(options, arm)
    dataset = read_dataset(str(options.log), _joint_names(options, arm) or LeRobotUnits(arm).names[:-1])
    return fit_twin(arm, in_radians(dataset, arm, options.angle_unit, options.calibration), paths)


def _joint_names(options: IdentifyOptions, arm: Arm) -> list[str] | None:
    if (given := options.joint_names) is None:
        return None
    names = [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]
    if len(set(names) - {""}) != arm.dof or len(names) != arm.dof:
        raise BadInput(f"--joint-names needs {arm.dof} different names for {arm.name}, base first")
    if options.columns is not None:
        raise BadInput("--columns and --joint-names each say where the joints are: give one of them")
    return names


def _table_options(options: IdentifyOptions, arm: Arm) -> TableOptions:
    names = _joint_names(options, arm)
    return TableOptions(
        None, options.time_unit, options.angle_unit, options.columns, options.sheet, options.decimal, names
    )


def _torque_constants(options: IdentifyOptions, arm: Arm) -> Array | None:
    if (given := options.torque_constants) is None:
        return None
    with suppress(ValueError, TypeError):
        constants = np.array(given.split(",") if isinstance(given, str) else given, float)
        if constants.shape in ((), (1,), (arm.dof,)) and ((np.abs(constants) > 1e-9) & (np.abs(constants) < 1e9)).all():
            return constants
    raise BadInput(
        f"--torque-constants needs {arm.dof} numbers for {arm.name}, or one for all, and none 0; not {given!r}"
    )


def _checked_outputs(options: IdentifyOptions, arm: Arm) -> dict[str, Path]:
    given = {name: getattr(options, name) for name in (*_OUTPUTS, "urdf")}
    if str(options.out).lower().endswith(".urdf") or str(options.urdf).lower().endswith(".urdf"):
        raise BadInput("--out names the model's own file, and --urdf a folder for the URDF and its meshes")
    if options.out is not None and options.plot is None:
        given["plot"] = f"{options.out}.png"
    paths = {name: Path(path) for name, path in given.items() if path is not None}
    files = {f"--{name} {paths[name]}": paths[name] for name in _OUTPUTS if name in paths}
    for name in _OUTPUTS.keys() & paths.keys():
        check_writable(paths[name], _OUTPUTS[name])
    if "urdf" in paths:
        files |= {f"--urdf {options.urdf} ({path.name})": path for path in urdf_paths(arm, paths["urdf"])}
    inputs = files_named(options, but=["log", "urdf", *_OUTPUTS])
    if isinstance(options.log, str | Path):
        inputs["the log"] = 0 if str(options.log) == "-" else options.log
    check_apart(files, inputs)
    if "urdf" in paths:
        output_folder(paths["urdf"])
    return paths


def _as_file(fitted: FitResult, log: TorqueLog, arm: Arm) -> FittedModel:
    origin: dict[str, Any] = {}
    keys, seed = log.origin.get("scenario"), log.origin.get("seed")
    if isinstance(keys, dict) and isinstance(seed, int):
        usual = msgspec.to_builtins(Scenario())
        origin = {"seed": seed, "scenario": {key: value for key, value in keys.items() if value != usual.get(key)}}
    drives: dict[str, Any] = {key: tuple(getattr(fitted.model.drives, key).tolist()) for key in DRIVE_KEYS}
    links = tuple(map(tuple, fitted.model.parameters.reshape(-1, 10).tolist()))
    return FittedModel(arm.name, links, last_link=LastLink.of(arm), **(drives | origin))


def _verdict(fitted: FitResult, log: TorqueLog, errors: TorqueErrors, check: LogCheck) -> tuple[list[str], str | None]:
    """The notes, and why the fit is not to be trusted, if it is not."""
    poor = _listed(fitted.poorly_known)
    advice = "Move every joint both ways over its range, slowly and quickly; --motion, with no log, saves such a motion"
    refusal = f"{check.failure}. No model is written; if the log is right after all, give --no-check"
    if 2 * len(fitted.poorly_known) > log.q.shape[1]:
        besides = f". It also seems that {refusal}" if check.failure else ""
        return log.notes, f"the motion is too poor to fit: it shows little of {poor}. {advice}{besides}"
    if check.failure:
        return log.notes, refusal
    notes = list(log.notes)
    if fitted.poorly_known:
        notes.append(f"the motion shows little of {poor}, where the fit stays near the arm's file")
    if check.unchecked:
        kinds = "; ".join(f"{kind} on {_listed(joints)}" for kind, joints in check.unchecked.items())
        notes.append(f"the torques could not show these mistakes, so check them yourself: a wrong {kinds}")
    spread = float(np.sqrt(log.torque.var(axis=0).mean()))
    if errors.after > _UNEXPLAINED * spread:
        return notes, "the fit explains little of the torques: check --arm, and each joint's order, zero, sign and unit"
    if errors.after > 1.1 * errors.before + 0.02 * spread:
        return notes, f"the fit is worse than the arm's own model on the rows that it has not seen. {advice}"
    return notes, None


def _listed(joints: list[int]) -> str:
    return f"joint{'s' * (len(joints) > 1)} {', '.join(map(str, joints))}"


@styled
def _fit_figure(fitted: FitResult, arm: Arm) -> Figure:
    title = f"{arm.name}: the last quarter of the log, which the fit has not seen"
    figure, grid = panels(title, arm.dof, 2, size=(12, 1.2 + 1.5 * arm.dof))
    rows = slice(None, None, 1 + len(fitted.t) // _MOST_POINTS)
    t = fitted.t[rows].copy()
    t[1:][np.diff(t) > 10 * np.median(np.diff(t))] = np.nan  # No line is drawn across a gap.
    for joint, ((torque, error), unit) in enumerate(zip(grid, arm.joint_units("N·m", "N"), strict=True)):
        logged = fitted.logged[rows, joint]
        torque.plot(t, logged, color=MUTED, alpha=0.45, linewidth=2.2, label="logged")
        for name, model, colour in (("before", fitted.before, COLOURS[1]), ("after", fitted.after, COLOURS[0])):
            torque.plot(t, model[rows, joint], color=colour, linewidth=1.0, label=name)
            error.plot(t, logged - model[rows, joint], color=colour, linewidth=0.8)
        torque.set_ylabel(f"joint {joint + 1} ({unit})")
    grid[0, 0].set_title("torque")
    grid[0, 1].set_title("logged less modelled")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure
