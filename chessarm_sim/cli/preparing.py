"""`--arm`, `--board` and `--pieces`, for every command that takes them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from chessarm_sim.cli.output import tell, working

if TYPE_CHECKING:
    from chessarm_sim.arms.description import UrdfSource
    from chessarm_sim.workcell.workcell import Workcell


def prepared_workcell(
    arm: "str | UrdfSource",
    pieces: str | Path | None,
    board: str | None,
    own_gripper: bool | None = None,
    v0: bool = False,
) -> "Workcell":
    """`load_workcell`, with a progress bar for a new set and for the search."""
    from chessarm_sim.workcell.sets.folder import load_set
    from chessarm_sim.workcell.workcell import load_workcell

    if pieces is not None:
        with working("preparing the pieces") as progress:
            load_set(pieces, progress)
    with working("placing the board") as progress:
        return load_workcell(arm, pieces, own_gripper, board=board, v0=v0, progress=progress)


def prepare_workcell(keywords: dict[str, Any], say: bool = True, v0: bool = False) -> None:
    """Work out a new set, arm or board under a progress bar, so that `keywords` find it ready; say what was assumed."""
    from chessarm_sim.arms import DEFAULT_ARM
    from chessarm_sim.workcell.catalogue import builtin_arms
    from chessarm_sim.workcell.workcell import PlacedArm

    arm, folder, board = keywords.get("arm", DEFAULT_ARM), keywords.get("pieces"), keywords.get("board")
    if folder is None and board is None and arm in builtin_arms():
        return
    workcell = prepared_workcell(arm, folder, board, v0=v0)
    if workcell.arm.has_urdf and folder is None:
        keywords["arm"] = PlacedArm(workcell, arm)
    for note in workcell.notes if say else ():
        tell(f"note: {note}")
