"""`chessarm arms`."""

import os
from dataclasses import dataclass
from math import degrees
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import print_json, print_table, tell
from chessarm_sim.cli.preparing import prepared_workcell
from chessarm_sim.errors import BadInput, RobotFailure, check_name
from chessarm_sim.files.typography import printable
from chessarm_sim.files.writing import check_apart, check_writable, check_written, expanded, output_folder, write_text
from chessarm_sim.keywords import flag
from chessarm_sim.robot.options import BOARDS
from chessarm_sim.workcell.catalogue import ROBOTS, builtin_arms

if TYPE_CHECKING:
    from chessarm_sim.arms.description import UrdfSource
    from chessarm_sim.workcell.workcell import Workcell

_AXES = {
    "+x": (1.0, 0.0, 0.0), "+y": (0.0, 1.0, 0.0), "+z": (0.0, 0.0, 1.0),
    "-x": (-1.0, 0.0, 0.0), "-y": (0.0, -1.0, 0.0), "-z": (0.0, 0.0, -1.0),
}  # fmt: skip


@dataclass(frozen=True)
class ArmsOptions:
    """The flags of `arms`."""

    name: str | None = flag(None, "", "One arm; a file is checked too.", "[NAME|FILE]")
    board: str | None = flag(None, "", BOARDS, "BOARD")
    out: str | None = flag(None, "", "Write its arm file, a drawing, a map of margins and any fingertips here.", "DIR")
    workspace: str | None = flag(None, "", "Draw its reach over its board.", "FILE.png")
    urdf: str | None = flag(None, "", "Write its URDF and meshes into this folder.", "DIR")
    toml: str | None = flag(None, "", "Write its TOML file, to start your own from.", "FILE.toml")
    package_path: tuple[str, ...] = flag((), "", "Look for a URDF's packages here too.", "DIR", gather=tuple)
    xacro_arg: tuple[str, ...] = flag((), "", "Set an argument of a xacro file.", "KEY=VALUE", gather=tuple)
    tool: str | None = flag(None, "", "The URDF's link that ends the arm.", "LINK")
    gripper: str | None = flag(None, "", "The URDF's own, or ours.", "own|parallel")
    up: str | None = flag(None, "", "The URDF's axis that points up, such as +y.", "AXIS")


@flags_of(ArmsOptions, argument="name")
def arms(keywords: dict[str, Any], as_json: bool) -> None:
    """List the arms; find where a board goes and write what a builder needs; or write an arm's URDF or TOML file.

    With --board or --out, the exit status is 1 if the arm cannot work the board.
    """
    from chessarm_sim.workcell.limits import broken_limits
    from chessarm_sim.workcell.workcell import NoPlacement, load_workcell

    given = ArmsOptions(**keywords)
    placing = given.board is not None or given.out is not None
    source, own_gripper = _source(given)
    _check_outputs(given)
    if not (given.name or placing or given.workspace or given.urdf or given.toml):
        _show([load_workcell(name) for name in builtin_arms()], as_json)
        return
    failure = None
    try:
        workcell: Workcell | None = prepared_workcell(source, None, given.board, own_gripper=own_gripper)
    except NoPlacement as miss:
        if not placing:
            raise
        workcell, failure = miss.workcell, str(miss)
    # An arm's file that fixes its board is loaded if the arm reaches it, and may yet break another limit.
    if workcell and placing and not failure and (broken := broken_limits(workcell.layout, workcell.margins.limit)):
        failure = f"{workcell.arm.name}: {broken}"
    written, failures = _write(workcell, given, not failure) if workcell else ([], [])
    for note in workcell.notes if workcell and (given.name or placing) else ():
        tell(f"note: {note}")
    outcome = {"ok": not failure, "failure": failure, "written": list(map(str, written))}
    _show([workcell] if workcell else [], as_json, outcome if placing else None)
    check_written(failures and [*failures, *filter(None, [failure])], None)
    if failure:
        raise RobotFailure(failure)


def _source(given: ArmsOptions) -> "tuple[str | UrdfSource, bool | None]":
    """The arm, and whether it is to have its own gripper."""
    from chessarm_sim.arms.description import UrdfSource
    from chessarm_sim.workcell.workcell import is_urdf

    if not (given.name and is_urdf(given.name)):
        if given.package_path or given.xacro_arg or given.tool or given.gripper or given.up:
            raise BadInput("--package-path, --xacro-arg, --tool, --gripper and --up are for a URDF or xacro file")
        return given.name or DEFAULT_ARM, None
    if given.gripper is not None:
        check_name("gripper", given.gripper, ("own", "parallel"))
    arguments = {}
    for key, equals, value in (argument.partition("=") for argument in given.xacro_arg):
        if not (key and equals):
            raise BadInput(f"--xacro-arg takes KEY=VALUE, not {key!r}")
        arguments[key.removesuffix(":")] = value
    if given.up is not None:
        check_name("axis", given.up, _AXES)
    source = UrdfSource(given.name, given.package_path, arguments, given.tool, _AXES.get(given.up or ""))
    return source, None if given.gripper is None else given.gripper == "own"


def _check_outputs(given: ArmsOptions) -> dict[str, Path]:
    """Return them by what a message calls them, but for the URDF's, which are known only with the arm."""
    for path, suffixes in ((given.workspace, (".png", ".svg", ".pdf")), (given.toml, (".toml",))):
        if path:
            check_writable(path, suffixes)
    if given.toml and expanded(given.toml).exists():
        raise BadInput(f"{given.toml} exists, and may be an arm of your own: choose another name")
    named = {"toml": given.toml, "workspace": given.workspace}
    outputs = {f"--{kind} {path}": Path(path) for kind, path in named.items() if path}
    if given.out is not None:
        from chessarm_sim.views.setup_files import setup_paths

        outputs |= {f"--out {given.out} ({path.name})": path for path in setup_paths(given.out, _redraws(given))}
    return outputs


def _is_in_out(given: ArmsOptions) -> bool:
    """Whether the arm's file is the one in the folder of --out."""
    if given.out is None or given.name is None:
        return False
    from chessarm_sim.views.setup_files import ARM_NAME

    return os.path.realpath(expanded(given.out) / ARM_NAME) == os.path.realpath(expanded(given.name))


def _redraws(given: ArmsOptions) -> bool:
    """The arm's file then stays as it is."""
    return given.board is None and _is_in_out(given)


def _write(workcell: "Workcell", given: ArmsOptions, works: bool) -> tuple[list[Path], list[str]]:
    """Return the files that were written, and why any of --out were not."""
    from chessarm_sim.arms.export import urdf_paths, write_urdf
    from chessarm_sim.files.text import read_text
    from chessarm_sim.workcell.writing import toml_text

    outputs, name, written = _check_outputs(given), given.name or DEFAULT_ARM, []
    if given.urdf:
        outputs |= {f"--urdf {given.urdf} ({path.name})": path for path in urdf_paths(workcell.arm, given.urdf)}
    replaced = _is_in_out(given) and not _redraws(given)  # It is among the outputs, and was found to be unedited.
    check_apart(outputs, {f"the arm's file {name}": name} if given.name and not replaced else {})
    folder = None if given.out is None else output_folder(given.out)
    if given.toml:
        if workcell.arm.has_urdf or given.board:
            text = toml_text(workcell.arm, expanded(given.toml).parent)
        else:  # With its comments.
            text = read_text(builtin_arms().get(name, name))
        write_text(given.toml, text)
        written.append(Path(given.toml))
    if given.urdf:
        written.append(write_urdf(workcell.arm, given.urdf))
    if given.workspace:
        from chessarm_sim.views.style import save_figure
        from chessarm_sim.views.workspace import workspace_figure

        save_figure(workspace_figure(workcell), given.workspace)
        written.append(Path(given.workspace))
    failures: list[str] = []
    if folder:
        from chessarm_sim.views.setup_files import write_setup

        paths, failures = write_setup(workcell, folder, _redraws(given), works)
        written += paths
    for path in written:
        tell(f"Wrote {path}")
    return written, failures


def _show(workcells: "list[Workcell]", as_json: bool, outcome: dict[str, Any] | None = None) -> None:
    """With the `outcome` of placing a board, also what is to spare there."""
    facts = [_facts(workcell) for workcell in workcells]
    if as_json:
        if outcome and facts:
            facts[0] |= {"choices": _choices(workcells[0]), "margins": _margins(workcells[0])}
        print_json((outcome or {}) | {"arms": facts})
    elif outcome or workcells[0].arm.has_urdf:
        for workcell in workcells:
            for what, choice in (_choices(workcell) | (_to_spare(workcell) if outcome else {})).items():
                print(printable(f"{what:9}{choice}"))
    else:
        rows = [[f"{value:g}" if isinstance(value, int | float) else value for value in arm.values()] for arm in facts]
        print_table(["arm", "chain", "", "motors", "square\nmm", "king\nmm"], rows, text_columns=3)
        if len(workcells) > 1:
            print(f"\nFrom the `robots` extra: {', '.join(ROBOTS)}. Or give your own URDF or xacro file.")


def _margins(workcell: "Workcell") -> dict[str, dict[str, Any]]:
    """By the place's name."""
    return {
        workcell.layout.place_name(place): {
            "reach_mm": round(1000 * float(reach), 1),
            "torque_share": round(float(torque), 3),
            "clearance_mm": round(1000 * float(clearance), 1),
            "tilt_deg": round(degrees(tilt), 1),
            "limit": limit or None,
        }
        for place, (reach, torque, clearance, tilt, limit) in enumerate(zip(*workcell.margins, strict=True))
    }


def _to_spare(workcell: "Workcell") -> dict[str, str]:
    """The least of each margin, if every place works."""
    margins = workcell.margins
    if any(margins.limit):
        return {}
    reach, clearance = f"{1000 * margins.reach.min():.0f} mm of reach", f"{1000 * margins.clearance.min():.1f} mm"
    return {"to spare": f"{reach}, {margins.torque.min():.0%} of torque and {clearance} of clearance, at the least"}


def _choices(workcell: "Workcell") -> dict[str, str]:
    import numpy as np

    arm, layout = workcell.arm, workcell.layout
    own = "its own hinged jaw" if arm.fingers.hinge is not None else "its own fingers"
    gripper = own if getattr(arm.gripper, "own", False) else "our parallel gripper"
    if arm.fingers.stout:
        gripper += " with fingertips"
    rest = arm.solutions(np.array([arm.file.rest]), layout.tool_yaw)[0].round(2) + 0.0
    names = {"arm": f"{arm.name}: {', '.join(arm.joint_names)}", "tool": arm.tool_link} if arm.has_urdf else {}
    return (names or {"arm": arm.name}) | {
        "gripper": f"{gripper}, opened to {1000 * arm.gripper.opening:g} mm",
        "rest": f"{arm.file.rest} m, at q = {tuple(rest.tolist())}",
        "board": f"squares of {1000 * layout.square:g} mm, centred at {workcell.file.board.centre} m",
        "king": f"{1000 * workcell.file.pieces.king_height:g} mm",
    }


def _facts(workcell: "Workcell") -> dict[str, Any]:
    arm, file = workcell.arm, workcell.file
    sizes = {"square_mm": 1000 * file.board.square, "king_mm": 1000 * file.pieces.king_height}
    facts = {"name": arm.name, "chain": file.chain, "summary": file.summary, "motors": arm.dof, **sizes}
    return facts | ({"choices": _choices(workcell)} if arm.has_urdf else {})
