"""`chessarm arms`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chessarm_sim.cli import flags
from chessarm_sim.cli.flags import flag
from chessarm_sim.cli.output import print_json, print_table, tell
from chessarm_sim.errors import BadInput

if TYPE_CHECKING:
    from chessarm_sim.arms.arm import Arm


def arms(
    name: Annotated[str | None, typer.Argument(metavar="[NAME|FILE]", help="One arm; a file is checked too.")] = None,
    workspace: Annotated[str | None, flag(None, "Draw its reach over its board.", "FILE.png")] = None,
    urdf: Annotated[str | None, flag(None, "Write its URDF and meshes into this folder.", "DIR")] = None,
    toml: Annotated[str | None, flag(None, "Write its TOML file, to start your own from.", "FILE.toml")] = None,
    as_json: flags.Json = False,
) -> None:
    """List the arms; draw one's workspace, or write its URDF or TOML file."""
    from chessarm_sim.arms.arm import DEFAULT_ARM, builtin_arms, load_arm
    from chessarm_sim.arms.export import write_urdf
    from chessarm_sim.files.text import read_text
    from chessarm_sim.files.writing import check_writable, whole_file

    known = builtin_arms()
    sources = [name] if name else [DEFAULT_ARM] if workspace or urdf or toml else list(known)
    loaded = [load_arm(source) for source in sources]
    for path, suffixes in ((workspace, (".png", ".svg", ".pdf")), (toml, (".toml",))):
        if path:
            check_writable(path, suffixes)
    if toml:
        if Path(toml).expanduser().exists():
            raise BadInput(f"{toml} exists, and may be an arm of your own: choose another name")
        with whole_file(toml) as temporary:
            temporary.write_text(read_text(known.get(sources[0], sources[0])), encoding="utf-8")
        tell(f"Wrote {toml}")
    if urdf:
        tell(f"Wrote {write_urdf(loaded[0], urdf)}")
    if workspace:
        from chessarm_sim.views.style import save_figure
        from chessarm_sim.views.workspace import workspace_figure

        save_figure(workspace_figure(loaded[0]), workspace)
        tell(f"Wrote {workspace}")
    facts = [_facts(arm) for arm in loaded]
    if as_json:
        print_json({"arms": facts})
    else:
        rows = [[f"{value:g}" if isinstance(value, int | float) else value for value in arm.values()] for arm in facts]
        print_table(["arm", "chain", "", "motors", "square\nmm", "king\nmm"], rows, text_columns=3)


def _facts(arm: "Arm") -> dict[str, Any]:
    file = arm.file
    sizes = {"square_mm": 1000 * file.board.square, "king_mm": 1000 * file.pieces.king_height}
    return {"name": arm.name, "chain": file.chain, "summary": file.summary, "motors": arm.dof, **sizes}
