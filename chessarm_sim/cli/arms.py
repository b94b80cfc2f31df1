"""`chessarm arms`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import print_json, print_table, tell, working
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.files.typography import printable
from chessarm_sim.files.writing import check_apart, check_writable, expanded, whole_file
from chessarm_sim.keywords import flag
from chessarm_sim.workcell.catalogue import ROBOTS, builtin_arms

if TYPE_CHECKING:
    from chessarm_sim.workcell.workcell import Workcell

_AXES = {
    "+x": (1.0, 0.0, 0.0), "+y": (0.0, 1.0, 0.0), "+z": (0.0, 0.0, 1.0),
    "-x": (-1.0, 0.0, 0.0), "-y": (0.0, -1.0, 0.0), "-z": (0.0, 0.0, -1.0),
}  # fmt: skip


@dataclass(frozen=True)
class ArmsOptions:
    """The flags of `arms`."""

    name: str | None = flag(None, "", "One arm; a file is checked too.", "[NAME|FILE]")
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
    """List the arms; show what is chosen for a URDF; draw an arm's workspace, or write its URDF or TOML file."""
    from chessarm_sim.arms.export import urdf_paths, write_urdf
    from chessarm_sim.files.text import read_text
    from chessarm_sim.workcell.workcell import is_urdf, load_workcell
    from chessarm_sim.workcell.writing import toml_text

    given, known = ArmsOptions(**keywords), builtin_arms()
    name, workspace, urdf, toml = given.name, given.workspace, given.urdf, given.toml
    sources = [name] if name else [DEFAULT_ARM] if workspace or urdf or toml else list(known)
    if name and is_urdf(name):
        loaded = [_from_urdf(name, given)]
    elif given.package_path or given.xacro_arg or given.tool or given.gripper or given.up:
        raise BadInput("--package-path, --xacro-arg, --tool, --gripper and --up are for a URDF or xacro file")
    else:
        loaded = [load_workcell(source) for source in sources]
    for path, suffixes in ((workspace, (".png", ".svg", ".pdf")), (toml, (".toml",))):
        if path:
            check_writable(path, suffixes)
    if toml and expanded(toml).exists():
        raise BadInput(f"{toml} exists, and may be an arm of your own: choose another name")
    named = {"toml": toml, "workspace": workspace}
    outputs = {f"--{kind} {path}": Path(path) for kind, path in named.items() if path}
    if urdf:
        outputs |= {f"--urdf {urdf} ({path.name})": path for path in urdf_paths(loaded[0].arm, urdf)}
    check_apart(outputs, {f"the arm's file {name}": name} if name else {})
    if toml:
        with whole_file(toml) as temporary:
            text = toml_text(loaded[0].arm, expanded(toml).parent) if loaded[0].arm.imported else None
            temporary.write_text(text or read_text(known.get(sources[0], sources[0])), encoding="utf-8")
        tell(f"Wrote {toml}")
    if urdf:
        tell(f"Wrote {write_urdf(loaded[0].arm, urdf)}")
    if workspace:
        from chessarm_sim.views.style import save_figure
        from chessarm_sim.views.workspace import workspace_figure

        save_figure(workspace_figure(loaded[0]), workspace)
        tell(f"Wrote {workspace}")
    facts = [_facts(workcell) for workcell in loaded]
    for note in loaded[0].notes if name else ():
        tell(f"note: {note}")
    if as_json:
        print_json({"arms": facts})
    elif loaded[0].arm.imported:
        for what, choice in _choices(loaded[0]).items():
            print(printable(f"{what:9}{choice}"))
    else:
        rows = [[f"{value:g}" if isinstance(value, int | float) else value for value in arm.values()] for arm in facts]
        print_table(["arm", "chain", "", "motors", "square\nmm", "king\nmm"], rows, text_columns=3)
        if len(loaded) > 1:
            print(f"\nFrom the `robots` extra: {', '.join(ROBOTS)}. Or give your own URDF or xacro file.")


def _from_urdf(name: str, given: ArmsOptions) -> "Workcell":
    from chessarm_sim.arms.description import UrdfSource
    from chessarm_sim.workcell.workcell import load_workcell

    if given.gripper is not None:
        check_name("gripper", given.gripper, ("own", "parallel"))
    arguments = {}
    for key, equals, value in (argument.partition("=") for argument in given.xacro_arg):
        if not (key and equals):
            raise BadInput(f"--xacro-arg takes KEY=VALUE, not {key!r}")
        arguments[key.removesuffix(":")] = value
    if given.up is not None:
        check_name("axis", given.up, _AXES)
    source = UrdfSource(name, given.package_path, arguments, given.tool, _AXES.get(given.up or ""))
    with working("reading the arm"):
        return load_workcell(source, own_gripper=None if given.gripper is None else given.gripper == "own")


def _choices(workcell: "Workcell") -> dict[str, str]:
    arm, layout, imported = workcell.arm, workcell.layout, workcell.arm.imported
    assert imported is not None
    own = "its own hinged jaw" if arm.fingers.hinge is not None else "its own fingers"
    gripper = own if imported.gripper else "our parallel gripper"
    return {
        "arm": f"{arm.name}: {', '.join(imported.joint_names)}",
        "tool": imported.tool,
        "gripper": f"{gripper}, opened to {1000 * arm.gripper.opening:g} mm",
        "rest": f"{arm.file.rest} m, at q = {tuple((arm.ik(arm.file.rest, layout.tool_yaw).round(2) + 0.0).tolist())}",
        "board": f"squares of {1000 * layout.square:g} mm, centred at {workcell.file.board.centre} m",
        "king": f"{1000 * workcell.file.pieces.king_height:g} mm",
    }


def _facts(workcell: "Workcell") -> dict[str, Any]:
    arm, file = workcell.arm, workcell.file
    sizes = {"square_mm": 1000 * file.board.square, "king_mm": 1000 * file.pieces.king_height}
    facts = {"name": arm.name, "chain": file.chain, "summary": file.summary, "motors": arm.dof, **sizes}
    return facts | ({"choices": _choices(workcell)} if arm.imported else {})
