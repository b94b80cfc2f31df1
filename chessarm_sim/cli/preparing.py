"""`--arm` and `--pieces`, for every command that takes them."""

from typing import Any

from chessarm_sim.cli.output import tell, working


def prepare_workcell(keywords: dict[str, Any], say: bool = True, v0: bool = False) -> None:
    """Work out a new set or arm under a progress bar, so that `keywords` find it ready; say what was assumed."""
    from chessarm_sim.arms import DEFAULT_ARM
    from chessarm_sim.workcell.catalogue import builtin_arms
    from chessarm_sim.workcell.sets.folder import load_set
    from chessarm_sim.workcell.workcell import PlacedArm, load_workcell

    arm, folder = keywords.get("arm", DEFAULT_ARM), keywords.get("pieces")
    if folder is not None:
        with working("preparing the pieces") as progress:
            load_set(folder, progress)
    elif arm in builtin_arms():
        return
    with working("preparing the arm"):
        workcell = load_workcell(arm, folder, v0=v0)
    if workcell.arm.imported and folder is None:
        keywords["arm"] = PlacedArm(workcell, arm)
    for note in workcell.notes if say else ():
        tell(f"note: {note}")
