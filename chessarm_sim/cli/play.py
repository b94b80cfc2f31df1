"""`chessarm play`."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from chessarm_sim.cli.flags import flags_of
from chessarm_sim.cli.output import print_json, result_of, tell, working
from chessarm_sim.cli.preparing import prepare_workcell
from chessarm_sim.files.writing import expanded, unused_path
from chessarm_sim.process import no_collecting
from chessarm_sim.session.options import PlayOptions
from chessarm_sim.signals import uninterrupted

if TYPE_CHECKING:
    from chessarm_sim.episode.results import PlayResult

_INTERRUPTED = 130


@flags_of(PlayOptions, argument="pgn")
def play(keywords: dict[str, Any], as_json: bool) -> None:
    """Play games by contact, under torque control. With no PGN, --moves or players: Morphy's Opera game."""
    with no_collecting():
        from chessarm_sim.bench.checkpoint import resumes_v0_board
        from chessarm_sim.cli.summary import print_summary
        from chessarm_sim.session.api import Interrupted
        from chessarm_sim.session.api import play as play_games

    options = PlayOptions(**keywords)
    if options.save is None and options.players - {"random"}:
        keywords["save"] = str(unused_path(Path(f"chessarm-{datetime.now():%Y%m%d-%H%M%S}.pgn")))
    prepare_workcell(keywords, say=False, v0=resumes_v0_board(options))  # The result has the note.
    unit = "games" if options.all_games else "filming" if options.video else "plies"
    before, problem = _stamps(keywords), None
    with working(unit, bar="human" not in options.players) as progress:
        try:
            result, problem = result_of(play_games, progress=progress, **keywords)
        except Interrupted as interruption:
            result = interruption.result
    with uninterrupted():
        refused, failed = _tell_notes_and_failures(result)
        if as_json:
            print_json(result)
        else:
            print_summary(result)
        for path, stamp in _stamps(keywords).items():
            if stamp != before.get(path):
                tell(f"Wrote {path}")
    if problem:
        raise problem
    if failed or refused:
        raise typer.Exit(1 if failed else 2)
    if result.stopped and not (options.gui or options.live):  # There, stopping is the usual way to leave.
        raise typer.Exit(_INTERRUPTED)


def _tell_notes_and_failures(result: "PlayResult") -> tuple[bool, bool]:
    """Whether some game was refused, and whether the robot failed in some."""
    for note in result.notes:
        tell(f"note: {note}")
    refused = failed = False
    for each in result.games:
        for note in each.notes:
            tell(f"note: game {each.index}: {note}")
        if each.failure:
            tell(f"error: {each.failure}" if each.refused else f"error: game {each.index}, {each.failure}")
        refused, failed = refused or each.refused, failed or not (each.ok or each.refused)
    return refused, failed


def _stamps(keywords: dict[str, Any]) -> dict[str, tuple[int, int]]:
    """For each output that exists, something that changes when it is written."""
    stamps = {}
    for path in filter(None, (keywords.get(name) for name in ("video", "png", "report", "log", "save"))):
        with suppress(OSError, ValueError):
            found = expanded(path).stat()
            stamps[path] = found.st_ino, found.st_mtime_ns
    return stamps
