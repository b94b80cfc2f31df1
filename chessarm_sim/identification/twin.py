"""`identify` for a LeRobot dataset: fit the arm's servos, score them on unseen episodes, and write an arm file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from msgspec.structs import replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import DriveTable
from chessarm_sim.arms.lerobot_units import LeRobotUnits
from chessarm_sim.episode.hardware import Hardware
from chessarm_sim.episode.results import RESULT_FORMAT, Record
from chessarm_sim.episode.scenario import Scenario
from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import check_written, expanded, write_each, write_text
from chessarm_sim.identification.lerobot_scales import JointRecording
from chessarm_sim.identification.servo_fit import FITTED_KEYS, FittedServos, ServoFit, replayed, stops_of
from chessarm_sim.numeric import Array
from chessarm_sim.physics.free_motion import FreeMotion
from chessarm_sim.physics.settings import Plant
from chessarm_sim.views.style import COLOURS, MUTED, panels, save_figure, styled
from chessarm_sim.workcell.writing import toml_text

_FITTED_SECONDS, _SCORED_SECONDS, _LEAST_SECONDS = 90.0, 600.0, 4.0
"""Of a recording: the most that is fitted, the most that is scored, and the least that it may have."""
_LEAST_EPISODES = 3
"""Longer episodes are cut, so that this many have a part."""
_SHORTEST_EPISODE = 1.0
"""s."""
_LEAST_TRAVEL = 0.1
"""rad. A joint that moves less shows little but its friction."""
_UNEXPLAINED = 0.5
"""Of the positions' own spread."""
_PLOTTED_SECONDS = 40.0


@dataclass(frozen=True, eq=False)
class AngleErrors(Record):
    """RMS differences from the real joints over every row of the unseen episodes, in degrees.

    Attributes:
        before: Of the arm as it was given.
        after: Of the fitted arm.
    """

    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Twin(Record):
    """What `identify` found in a LeRobot dataset.

    Attributes:
        ok: Whether the fit can be trusted.
        arm: The name of the arm that was given.
        rows: How many rows the dataset has.
        fitted_rows, unseen_rows: How many were fitted, and how many others were scored.
        rms_deg: The errors over all the arm's joints.
        joints: The errors of each joint.
        poorly_known: The joints, from 1, that hardly moved.
        failure: Why the fit is not `ok`, or None.
        drives: The keys of the arm file's `[drives]`, in SI units.
        zeros_deg: Each joint's value where the dataset reads 0.
        notes: What was assumed about the dataset, or left out of it.
        written: The paths of the files that were written.
        format: The version of these fields.
    """

    ok: bool
    arm: str
    rows: int
    fitted_rows: int
    unseen_rows: int
    rms_deg: AngleErrors
    joints: list[AngleErrors]
    poorly_known: list[int]
    failure: str | None
    drives: dict[str, Any]
    zeros_deg: list[float]
    notes: list[str]
    written: list[str]
    format: int = RESULT_FORMAT


def check_servos(arm: Arm) -> None:
    if not (np.all(arm.data_sheet.get("servo_stiffness", 0)) and set(arm.joint_units()) == {"rad"}):
        raise BadInput(
            f"a LeRobot dataset holds the goals of position servos on hinges, which {arm.name} lacks: "
            "give --arm so101, or an arm file whose [drives] has servo_stiffness"
        )


def fit_twin(arm: Arm, recording: JointRecording, paths: dict[str, Path]) -> Twin:
    """`paths` may have the arm file's as "out", and the plot's as "plot"."""
    seen, unseen = split(recording)
    fit = ServoFit(arm, _plant_of(arm), recording, seen)
    servos = fit.solve()
    twin = twin_of(arm, servos, recording)
    goals, real = (_joined(rows, unseen) for rows in (recording.goals, recording.positions))
    before, after = (positions_of(each, recording, unseen) for each in (arm, twin))
    writers: dict[str, Callable[[Path], object]] = {
        "out": lambda path: write_text(path, toml_text(twin, expanded(path).parent)),
        "plot": lambda path: save_figure(_figure(arm, recording.rate, goals, real, before, after), path),
    }
    written, failures = write_each({path: writers[name] for name, path in paths.items()})
    squares = np.mean(np.degrees([before - real, after - real]) ** 2, axis=1)
    whole = AngleErrors(*np.sqrt(squares.mean(axis=1)).tolist())
    poorly_known = (1 + np.flatnonzero(np.ptp(_joined(recording.positions, seen), axis=0) < _LEAST_TRAVEL)).tolist()
    failure = _failure(whole, poorly_known, recording)
    result = Twin(
        ok=not failure,
        arm=arm.name,
        rows=len(recording.goals),
        fitted_rows=len(fit.on_a_stop),
        unseen_rows=len(real),
        rms_deg=whole,
        joints=[AngleErrors(*each) for each in np.sqrt(squares).T.tolist()],
        poorly_known=poorly_known,
        failure=failure,
        drives={key: np.asarray(value).tolist() for key, value in twin.data_sheet.items()},
        zeros_deg=np.degrees(LeRobotUnits(twin).zeros).tolist(),
        notes=recording.notes + _notes(fit, servos, poorly_known),
        written=[*map(str, written)],
    )
    check_written(failures, result)
    return result


def split(recording: JointRecording) -> tuple[list[slice], list[slice]]:
    """Rows to fit and rows to score: the last quarter of the episodes, or of the only one, is kept unseen."""
    rate = recording.rate
    episodes = [rows for rows in recording.episodes if rows.stop - rows.start >= _SHORTEST_EPISODE * rate]
    if sum(rows.stop - rows.start for rows in episodes) < _LEAST_SECONDS * rate:
        raise BadInput(f"a dataset needs {_LEAST_SECONDS:g} s or more, in episodes of {_SHORTEST_EPISODE:g} s or more")
    if len(episodes) == 1:
        (rows,) = episodes
        cut = rows.stop - (rows.stop - rows.start) // 4
        episodes = [slice(rows.start, cut), slice(cut, rows.stop)]
    kept = max(len(episodes) // 4, 1)
    seconds = _FITTED_SECONDS * min(1.0, 120 / rate)  # A faster rate is simulated in shorter steps.
    return _spread(episodes[:-kept], round(seconds * rate)), _spread(episodes[-kept:], round(_SCORED_SECONDS * rate))


def _spread(episodes: list[slice], most_rows: int) -> list[slice]:
    """Episodes from all through the list, or their beginnings, with no more rows than that."""
    longest = most_rows // min(len(episodes), _LEAST_EPISODES)
    cut = [slice(rows.start, min(rows.stop, rows.start + longest)) for rows in episodes]
    lengths = np.array([rows.stop - rows.start for rows in cut])
    count = min(len(cut), int(most_rows / lengths.mean()))
    while lengths[chosen := np.linspace(0, len(cut) - 1, count).round().astype(int)].sum() > most_rows:
        count -= 1
    return [cut[index] for index in chosen]


def twin_of(arm: Arm, servos: FittedServos, recording: JointRecording) -> Arm:
    """The arm with those servos, as its file will have them."""
    keys: dict[str, Any] = {"servo_rate": recording.rate}
    for key in FITTED_KEYS:
        values = _rounded(getattr(servos.drives, key))
        keys[key] = values[0] if len(set(values)) == 1 else values
    lower, upper = (stops.tolist() for stops in stops_of(arm, recording, servos.zeros))
    limits, zeros = _rounded(servos.strength * arm.torque_limits), (servos.zeros.round(4) + 0.0).tolist()
    spans = [None] * arm.dof if recording.spans is None else recording.spans.tolist()
    joints = tuple(
        replace(joint, range=(lower[i], upper[i]), torque_limit=limits[i], lerobot_zero=zeros[i], lerobot_span=spans[i])
        for i, joint in enumerate(arm.file.joints)
    )
    file = replace(
        arm.file,
        name=f"{arm.name.removesuffix('-twin')}-twin",
        summary="With servos that are fitted to a recording",
        drives=replace(arm.file.drives or DriveTable(), **keys),
        joints=joints,
    )
    return Arm(file, arm.floor, arm.imported)


def positions_of(arm: Arm, recording: JointRecording, episodes: list[slice]) -> Array:
    """Where this arm's joints go, given those episodes' goals."""
    motion = FreeMotion(arm, recording.rate, (arm.lower, arm.upper), arm.torque_limits)
    return replayed(motion, _plant_of(arm), LeRobotUnits(arm).zeros, recording, episodes)


def _plant_of(arm: Arm) -> Plant:
    return Hardware(arm, Scenario()).draw((0,), square=1.0)


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.4g}") for value in values.round(6))


def _joined(rows: Array, episodes: list[slice]) -> Array:
    return np.concatenate([rows[each] for each in episodes])


def _notes(fit: ServoFit, servos: FittedServos, poorly_known: list[int]) -> list[str]:
    deviations = np.degrees(servos.zero_deviations)
    known = [f"{i + 1} to about {each:.1f}°" for i, each in enumerate(deviations) if np.isfinite(each)]
    shown = f"here that of joint {', '.join(known)}, and no other" if known else "and here none does"
    notes = [f"a zero shows only in how the arm sags: {shown}"]
    if share := fit.on_a_stop.mean():
        notes.append(f"in {100 * share:.2g} % of the fitted rows the arm rests on a stop, so they count for nothing")
    if poorly_known:
        notes.append(f"joint {', '.join(map(str, poorly_known))} hardly moved, and is taken to be like the others")
    return notes


def _failure(errors: AngleErrors, poorly_known: list[int], recording: JointRecording) -> str | None:
    advice = "Record a few episodes in which every joint moves both ways, slowly and quickly, and touches nothing"
    if 2 * len(poorly_known) > recording.goals.shape[1]:
        return f"the motion is too poor to fit: most joints hardly moved. {advice}"
    if errors.after > _UNEXPLAINED * np.degrees(np.sqrt(recording.positions.var(axis=0).mean())):
        return "the fit explains little of the positions: check --arm, and that `action` holds the joints' goals"
    if errors.after > 1.1 * errors.before + 0.05:
        return f"the fit is worse than the arm as it was given, on the episodes that it has not seen. {advice}"
    return None


@styled
def _figure(arm: Arm, rate: float, goals: Array, real: Array, before: Array, after: Array) -> Figure:
    title = f"{arm.name}: episodes that the fit has not seen"
    figure, grid = panels(title, arm.dof, 2, size=(12, 1.2 + 1.5 * arm.dof))
    goals, real, before, after = np.degrees([goals, real, before, after])[:, : round(_PLOTTED_SECONDS * rate)]
    t = np.arange(len(real)) / rate
    for joint, (position, error) in enumerate(grid):
        position.plot(t, goals[:, joint], color=MUTED, linestyle=":", linewidth=1.0, label="goal")
        position.plot(t, real[:, joint], color=MUTED, alpha=0.45, linewidth=2.6, label="real")
        for name, simulated, colour in ("before", before, COLOURS[1]), ("after", after, COLOURS[0]):
            position.plot(t, simulated[:, joint], color=colour, linewidth=1.0, label=name)
            error.plot(t, (real - simulated)[:, joint], color=colour, linewidth=0.8)
        position.set_ylabel(f"joint {joint + 1} (°)")
    grid[0, 0].set_title("position")
    grid[0, 1].set_title("real less simulated")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return figure
