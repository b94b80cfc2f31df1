"""A benchmark's rows as text, for the terminal and the page."""

from collections import defaultdict
from math import isnan
from typing import TYPE_CHECKING

from chessarm_sim.files.typography import printable
from chessarm_sim.views.notebook import html_table
from chessarm_sim.views.wording import counted, figure

if TYPE_CHECKING:
    from chessarm_sim.bench.scores import Benchmark, Interval, Row

_HEADER = (
    "good\ntransfers",
    "carry\nRMS mm",
    "its 95%\ninterval",
    "tracking\nRMS mm",
    "arrival\nRMS mm",
    "placement\nmean mm",
    "torque\nRMS N·m",
    "torque rate\nRMS N·m/s",
    "time at\nlimits",
    "phase\nmargin",
    "cost\nµs",
)
_LONGEST_VALUE = 60
DETAILS = ("good transfers\n95% interval", "carry over\nthe first's", "its 95%\ninterval", "settings")


def header(table: "Benchmark") -> tuple[str, ...]:
    return _HEADER + ("squares\nmisread", "sighting\nmean mm") * bool(table.sensor)


def cells(row: "Row") -> list[str]:
    """The controller with its rank, and then the measures of the `header`."""
    seen = row.vision
    return [
        f"{row.rank}. {row.controller}{' (failed)' * bool(row.failure)}",
        _percent(row.success_rate),
        figure(row.carry_mm.rms),
        _ends(row.confidence.carry_mm) if row.confidence else "–",
        figure(row.tracking_mm.rms),
        figure(row.arrival_rms_mm),
        figure(row.placement_mm.mean),
        figure(row.torque_rms_nm),
        figure(row.torque_rate_rms),
        "–" if isnan(row.time_at_limits) else f"{row.time_at_limits:.1%}",
        "–" if row.phase_margin_deg is None else f"{row.phase_margin_deg:.0f}°",
        figure(row.controller_us),
        *([f"{seen.wrong_squares:,} of {seen.squares:,}", figure(seen.error_mm.mean)] if seen else []),
    ]


def details(row: "Row") -> list[str]:
    """Under `DETAILS`, for tables that have more room than a terminal."""
    if not (intervals := row.confidence):
        return ["–", "–", "–", _listed(_settings(row))]
    good = f"{_percent(intervals.success_rate.low)}–{_percent(intervals.success_rate.high)}"
    return [good, figure(row.carry_ratio), _ends(intervals.carry_ratio), _listed(_settings(row))]


def ties(table: "Benchmark", case: str) -> str:
    """A sentence on which controllers cannot be told apart. Empty if there was nothing to compare."""
    rows = [row for row in table.ranking(case) if row.tied_with is not None and not row.broken]
    if len(rows) < 2 or len(table.seeds) < 2:
        return ""
    if not (groups := _tied_groups(rows)):
        return "Every difference in rank is more than chance."
    names = (" ≈ ".join(row.controller for row in sorted(group, key=lambda row: row.rank)) for group in groups)
    return f"These seeds cannot tell apart: {'; '.join(names)}."


def footnotes(table: "Benchmark") -> list[str]:
    size = f"{counted(table.results[0].transfers, 'transfer')} a row, over {counted(len(table.seeds), 'seed')}"
    sensor = f", with the sensor {table.sensor}" if table.sensor else ""
    notes = [f"{table.arm} at {table.pace} pace{sensor}; {size}."]
    if len(table.seeds) < 2:
        notes.append("One seed cannot show which differences are chance: take several.")
    if {"observer", "robust"} & set(table.controllers):
        notes.append("observer and robust have a faster loop of their own, on top of their feedback gains.")
    for name in table.controllers:
        rows = [row for row in table.results if row.controller == name and row.weighing_error_g is not None]
        if rows:
            misses = ", ".join(f"{row.weighing_error_g:.1f} g in {row.case}" for row in rows)
            notes.append(f"{name} weighed each piece within {misses}.")
    return notes


def settings_notes(table: "Benchmark") -> list[str]:
    """Every row's settings in few lines: first those that a controller has in every scenario, and then the others."""
    lines = []
    sharing: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name in table.controllers:
        by_case = {row.case: _settings(row) for row in table.results if row.controller == name}
        first, *others = by_case.values()
        fixed = {key: value for key, value in first.items() if all(each.get(key) == value for each in others)}
        if fixed:
            lines.append(f"  {name}: {_listed(fixed)}")
        for case, settings in by_case.items():
            if rest := {key: value for key, value in settings.items() if key not in fixed}:
                sharing[case, _listed(rest)].append(name)
    cases = defaultdict(list)
    for (case, text), names in sharing.items():
        who = "all" if len(names) == len(table.controllers) > 1 else ", ".join(names)
        cases[who, text].append(case)
    lines += [f"  {who} in {'; '.join(where)}: {text}" for (who, text), where in cases.items()]
    return ["Settings:", *lines] if lines else []


def tuning_note(table: "Benchmark") -> str:
    if not (tuning := table.tuning):
        return ""
    return (
        f"Tuned on {len(tuning.seeds)} other seeds, with up to {tuning.budget:,} tries each "
        f"and a bound of {tuning.max_torque_rate:g} N·m/s on RMS torque rate{':' if tuning.controllers else '.'}"
    )


def tuned_lines(table: "Benchmark") -> list[str]:
    return list(table.tuning.controllers.values()) if table.tuning else []


def as_html(table: "Benchmark") -> str:
    rows = [[case, *cells(row), *details(row)] for case in table.scenarios for row in table.ranking(case)]
    verdicts = [f"{case}: {said}" for case in table.scenarios if (said := ties(table, case))]
    notes = [*footnotes(table), *verdicts, tuning_note(table), *tuned_lines(table), *faults(table)]
    return html_table(["scenario", "controller", *header(table), *DETAILS], rows, "\n".join(filter(None, notes)))


def faults(table: "Benchmark") -> list[str]:
    return [f"{row.controller} in {row.case}, {row.fault}. See: {row.replay}" for row in table.results if row.fault]


def _tied_groups(rows: list["Row"]) -> list[list["Row"]]:
    """Groups in which every two rows are tied, and which between them hold every tie. Ties are not transitive."""
    groups: list[list[Row]] = []
    for at, row in enumerate(rows):
        later = rows[at + 1 :]
        for other in later:
            if _tied(row, other) and not any(_holds(group, row, other) for group in groups):
                group = [row, other]
                for further in later:
                    if all(_tied(member, further) for member in group):
                        group.append(further)
                groups.append(group)
    return groups


def _tied(row: "Row", other: "Row") -> bool:
    return other.controller in (row.tied_with or ())


def _holds(group: list["Row"], *rows: "Row") -> bool:
    return {row.controller for row in rows} <= {row.controller for row in group}


def _settings(row: "Row") -> dict[str, str]:
    """As text. Earlier releases kept only a built-in law's gains."""
    if row.settings is None:
        return {"gains": f"({row.gains})"} if row.gains else {}
    return {key: f"{value:g}" if isinstance(value, float) else str(value) for key, value in row.settings.items()}


def _listed(settings: dict[str, str]) -> str:
    cut = {key: text[:_LONGEST_VALUE] + "…" * (len(text) > _LONGEST_VALUE) for key, text in settings.items()}
    return printable(", ".join(f"{key}={text}" for key, text in cut.items()))


def _percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{int(1000 * share) / 10:g}%"


def _ends(interval: "Interval") -> str:
    return "–" if isnan(interval.low) else f"{figure(interval.low)}–{figure(interval.high)}"
