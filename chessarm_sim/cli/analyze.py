"""`chessarm analyze`: fit and check a recorded tool path, or check a joint log."""

from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import show_findings
from chessarm_sim.cli.preparing import prepared_workcell
from chessarm_sim.errors import BadInput
from chessarm_sim.keywords import flag

_PATH, _LOG, _READING = "A tool path", "A joint log", "Reading the table"
_BARE = "A bare number is in the table's unit; but 10 or more is mm/s2 for a table in m, without --length-unit."


@dataclass(frozen=True)
class AnalyzeOptions:
    """The flags of `analyze`. Those for reading the table are the fields of `TableOptions`."""

    table: str = flag(MISSING, "", "A CSV, TSV, XLSX, Parquet, MAT or NPZ file; - is standard input.", "TABLE")
    max_axis_acceleration: str | None = flag(None, _PATH, f"On each axis, as in 25mm/s2 (default). {_BARE}", "LIMIT")
    max_acceleration: str | None = flag(None, _PATH, "Likewise, in all (50mm/s2).", "LIMIT")
    joints: bool = flag(False, _LOG, "The table holds x, y, z and the joint values.")
    arm: str | None = flag(None, _LOG, "The arm that made the log.", "NAME|FILE")
    board: str | None = flag(None, _LOG, "Its board, as in play, which decides its fingertips.", "BOARD")
    max_error: str | None = flag(None, _LOG, "Greatest error allowed, as in 0.1mm (default).", "LIMIT")
    length_unit: str | None = flag(None, _READING, "mm (default), cm, m, um, in, ft.", "UNIT", "--length-unit --units")
    time_unit: str | None = flag(None, _READING, "s (default), ms, us, 100ns, ns, min, hours or days.", "UNIT")
    angle_unit: str | None = flag(None, _READING, "deg (default) or rad.", "UNIT")
    columns: str | None = flag(None, _READING, "The columns in order, as in t,x,y,z; - skips one.", "A,B")
    decimal: str | None = flag(None, _READING, "The decimal mark, where 1,234 could be either.", "point|comma")
    sheet: str | None = flag(None, _READING, "The workbook's sheet to read.", "NAME")
    out: str | None = flag(None, "Outputs", "Write pictures and tables here.", "DIR")


@flags_of(AnalyzeOptions, argument="table")
def analyze(keywords: dict[str, Any], as_json: bool) -> None:
    """Fit and check a recorded tool path (x, y, z, t); with --joints, check a joint log against an arm.

    The figures of --json are in the table's units.
    """
    from chessarm_sim.analysis.recordings import read_joint_log, read_tool_path
    from chessarm_sim.tables.table import TableOptions
    from chessarm_sim.views.log_findings import check_joint_log
    from chessarm_sim.views.path_findings import check_tool_path
    from chessarm_sim.workcell.compatibility import v0_arm

    given = AnalyzeOptions(**keywords)
    reading = TableOptions(
        **{each.name: getattr(given, each.name) for each in fields(TableOptions) if hasattr(given, each.name)}
    )
    limits = given.max_axis_acceleration, given.max_acceleration
    if given.joints:
        if limits != (None, None):
            raise BadInput("acceleration limits are for a tool path: leave out --joints to check them")
        workcell = prepared_workcell(DEFAULT_ARM if given.arm is None else given.arm, None, given.board)
        log = read_joint_log(given.table, workcell.arm, reading)
        findings = check_joint_log(log, workcell.arm, given.max_error)
        if not (findings.ok or given.board) and (older := check_joint_log(log, v0_arm(workcell), given.max_error)).ok:
            findings = older
            findings.notes.append("its tool point is that of the arm in release 0.2.0 and in the -v0 environments")
    else:
        if given.arm is not None or given.max_error is not None:
            raise BadInput("--arm and --max-error are for a joint log: add --joints")
        if given.board is not None:
            raise BadInput("--board is for a joint log: add --joints")
        findings = check_tool_path(read_tool_path(given.table, reading), *limits)
    inputs: dict[str, str | int] = {"standard input": 0} if given.table == "-" else {given.table: given.table}
    if given.arm:
        inputs[given.arm] = given.arm
    out = None if given.out is None else Path(given.out)
    show_findings(findings, out, findings.figures if as_json else None, inputs)
