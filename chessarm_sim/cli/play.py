"""`chessarm play`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from chessarm_sim.cli import flags
from chessarm_sim.cli.flags import ROBOT, RUNNING, flag
from chessarm_sim.cli.output import print_json, tell, working
from chessarm_sim.errors import BadInput

_GAME, _WORLD, _PLAYERS, _WATCHING = "The game", "Its world", "Live players", "Watching"
_PLAYER = "human, random, or a UCI engine's command such as stockfish."
_CONTROLLERS = "observer (default), pd, pid, gravity, payload, adaptive, robust, lqr; or FILE.py:CLASS or MODULE:CLASS."
_INTERRUPTED = 130


def play(
    pgn: Annotated[str | None, typer.Argument(metavar="[PGN]", help="A PGN file; - is standard input.")] = None,
    moves: Annotated[str | None, flag(_GAME, 'Typed moves, as in "e4 e5 Nf3".', "TEXT")] = None,
    fen: Annotated[
        str | None, flag(_GAME, "The starting position, unless the game names its own.", "FEN", "--fen")
    ] = None,
    game: Annotated[str | None, flag(_GAME, "Which game of the file, from 1 (1).", "N|all")] = None,
    max_plies: Annotated[int | None, flag(_GAME, "Stop each game after this many plies.", "N")] = None,
    notation: Annotated[
        str | None, flag(_GAME, "The language of the piece letters, if it is in doubt.", "LANGUAGE")
    ] = None,
    arm: flags.Arm = None,
    controller: Annotated[str | None, flag(ROBOT, _CONTROLLERS, "NAME")] = None,
    option: Annotated[
        list[str] | None, flag(ROBOT, "A controller's option, as in kp=900. Repeatable.", "KEY=VALUE")
    ] = None,
    pace: flags.Pace = None,
    profile: Annotated[
        str | None, flag(ROBOT, "quintic (default), cubic or parabolic, at normal pace.", "NAME")
    ] = None,
    reference: Annotated[str | None, flag(ROBOT, "Joint motion by ik (default) or resolved-rate.", "NAME")] = None,
    scenario: Annotated[str | None, flag(_WORLD, "One of bench's scenarios, or a TOML file.", "NAME|FILE")] = None,
    piece_mass: Annotated[float | None, flag(_WORLD, "The mass of every piece, from 5 to 250.", "GRAMS")] = None,
    scatter: Annotated[float | None, flag(_WORLD, "Pieces start up to this far off centre.", "MM")] = None,
    piece_noise: Annotated[float | None, flag(_WORLD, "Noise of the piece-position sensor (0).", "MM")] = None,
    seed: Annotated[int | None, flag(_WORLD, "Of every random draw (0).", "N")] = None,
    white: Annotated[str | None, flag(_PLAYERS, _PLAYER, "PLAYER")] = None,
    black: Annotated[
        str | None, flag(_PLAYERS, "Likewise. A side that is not named plays at random.", "PLAYER")
    ] = None,
    move_time: Annotated[float | None, flag(_PLAYERS, "An engine's time for a move (0.1).", "SECONDS")] = None,
    level: Annotated[int | None, flag(_PLAYERS, "An engine's strength, from 0 to 20.", "N")] = None,
    save: Annotated[
        str | None, flag(_PLAYERS, "Save the game here, not in chessarm-DATE-TIME.pgn.", "FILE.pgn")
    ] = None,
    gui: Annotated[bool, flag(_WATCHING, "Watch in a window.", None, "--gui")] = False,
    video: Annotated[str | None, flag(_WATCHING, "Film it, with no display.", "FILE.mp4|.gif")] = None,
    png: Annotated[str | None, flag(_WATCHING, "Draw the last position, or the one after --ply.", "FILE.png")] = None,
    ply: Annotated[int | None, flag(_WATCHING, "The ply for --png; 0 is the start.", "N")] = None,
    camera: Annotated[
        str | None, flag(_WATCHING, "corner (default), close, side, white, black or top.", "NAME")
    ] = None,
    size: Annotated[str | None, flag(_WATCHING, "Of the video or picture, as in 1280x720.", "WxH")] = None,
    speed: Annotated[float | None, flag(_WATCHING, "Times real time: 1 in the window, 3 in a video.", "FACTOR")] = None,
    report: Annotated[
        str | None, flag(_WATCHING, "Write a page with the moves, errors and torques.", "FILE.html")
    ] = None,
    log: Annotated[str | None, flag(_WATCHING, "Record every step, as .csv, .xlsx or .npz.", "FILE")] = None,
    dry_run: Annotated[bool, flag(RUNNING, "Read and plan, with no physics.", None, "--dry-run")] = False,
    reset_by_arm: Annotated[bool, flag(RUNNING, "The arm sets up each next game.", None, "--reset-by-arm")] = False,
    jobs: flags.Jobs = None,
    cluster: flags.Cluster = None,
    out: Annotated[str | None, flag(RUNNING, "Keep finished games here, and resume from them.", "DIR")] = None,
    fresh: flags.Fresh = False,
    rate: flags.Rate = None,
    iterations: flags.Iterations = None,
    no_parking: flags.NoParking = False,
    as_json: flags.Json = False,
) -> None:
    """Play games by contact, under torque control. With no PGN, --moves or players: Morphy's Opera game."""
    keywords = flags.given(**locals())
    from chessarm_sim.cli.summary import print_summary
    from chessarm_sim.session.api import Interrupted
    from chessarm_sim.session.api import play as play_games

    for name in ("option", "no_parking", "as_json"):
        keywords.pop(name, None)
    players = {player.strip().lower() for player in (white, black) if player is not None}
    if save is None and players - {"random"} and not dry_run:
        keywords["save"] = _unused_name()
    unit = "games" if str(game).lower() == "all" else "filming" if video else "plies"
    with working(unit, bar="human" not in players) as progress:
        try:
            result = play_games(options=_options(option or []), parking=not no_parking, progress=progress, **keywords)
        except Interrupted as interruption:
            result = interruption.result

    for note in result.notes:
        tell(f"note: {note}")
    refused = failed = False
    for each in result.games:
        for note in each.notes:
            tell(f"note: game {each.index}: {note}")
        if each.failure:
            tell(f"error: {each.failure}" if each.refused else f"error: game {each.index}, {each.failure}")
        refused, failed = refused or each.refused, failed or not (each.ok or each.refused)
    print_json(result) if as_json else print_summary(result)
    for path in (keywords.get(name) for name in ("video", "png", "report", "log", "save")):
        if path and Path(path).expanduser().exists():
            tell(f"Wrote {path}")
    interrupted = result.stopped and not (gui or players)
    raise typer.Exit(1 if failed else 2 if refused else _INTERRUPTED if interrupted else 0)


def _options(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise BadInput(f"--option takes KEY=VALUE, as in kp=900, not {pair!r}")
    return dict(pair.split("=", 1) for pair in pairs)


def _unused_name() -> str:
    stem, number = f"chessarm-{datetime.now():%Y%m%d-%H%M%S}", 1
    while Path(name := f"{stem}{f'-{number}' * (number > 1)}.pgn").exists():
        number += 1
    return name
