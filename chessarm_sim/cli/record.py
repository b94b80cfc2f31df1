"""`chessarm record`."""

from dataclasses import asdict
from typing import Any

from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import print_json, tell, working
from chessarm_sim.cli.preparing import prepare_workcell
from chessarm_sim.datasets.options import RecordOptions


@flags_of(RecordOptions)
def record(keywords: dict[str, Any], as_json: bool) -> None:
    """Write the teacher's successful episodes as a LeRobot or Minari dataset.

    However it is stopped, the same command goes on from the last finished episode. It overwrites nothing.
    """
    from chessarm_sim.datasets import record as recording

    options, held = RecordOptions(**keywords), 0
    prepare_workcell(keywords, v0=True)
    try:
        with working("episodes") as bar:

            def progress(done: int, total: int) -> None:
                nonlocal held
                bar(held := done, total)

            result = recording.record(options, progress)
    except BaseException:
        if held:
            tell(f"{options.out} holds {held:,} of {options.episodes:,} episodes: the same command goes on from there")
        raise
    if as_json:
        print_json({"ok": True} | asdict(result))
        return
    print(f"{result.out} holds {result.episodes:,} episodes ({result.added:,} new) and {result.frames:,} frames.")
    if result.passed_over:
        failed = f"The teacher failed with {result.passed_over:,} of the new ones' seeds"
        print(f"{failed}, and later seeds took their place.")
