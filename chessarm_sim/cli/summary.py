"""The short summary of `chessarm play`, for people."""

from collections import defaultdict
from math import sqrt

import chess

from chessarm_sim.episode.results import GameResult, PlayResult
from chessarm_sim.views.wording import counted


def print_summary(result: PlayResult) -> None:
    """Games are summed one at a time: there may be very many."""
    sums: dict[str, float] = defaultdict(int)
    worst: dict[str, float] = defaultdict(float)
    for game in result.games:
        for name in ("ok", "plies", "transfers", "sim_s"):
            sums[name] += game[name]
        if isinstance(game, GameResult):
            _add(game, sums, worst)
    count = len(result.games)
    sensor = f", sensor {result.sensor}" if result.sensor else ""
    print(f"{result.arm} with {result.controller}{sensor}, scenario {result.scenario}, seed {result.seed}")
    if count == 1 and result.games[0].fen:
        print(*(f"    {rank}" for rank in str(chess.BaseBoard(result.games[0].fen)).splitlines()), sep="\n")
    played = "wall_s" in sums
    verdict = "Failed" if not result.ok else "Stopped" if result.stopped else "Played" if played else "Planned"
    games = f"{sums['ok']:,} of {counted(count, 'game')} right, " * (count != 1)
    good = f" ({sums['good_transfers']:,} good)" * played
    print(f"{verdict}: {games}{counted(sums['plies'], 'ply')}, {counted(sums['transfers'], 'transfer')}{good}")
    carried = max(sums["transfers"] + sums["setup_transfers"], 1)
    pace = f"{sums['sim_s']:,.1f} simulated s, {sums['sim_s'] / carried:.2f} s a transfer"
    if not played:
        print(f"  time       {pace}")
        return
    if sums["transfers"] or sums["setup_transfers"]:
        print(f"  placement  {sums['placement'] / carried:.3f} mm on average, {worst['placement']:.3f} mm at worst")
        for name in ("tracking", "carry"):
            print(f"  {name:9}  {sqrt(sums[name] / sums['sim_s']):.3f} mm RMS, {worst[name]:.3f} mm at worst")
        print(f"  disturbed  {worst['disturbed_mm']:.3f} mm at worst")
        print(f"  limits     {worst['peak_speed_share']:.0%} of speed and {worst['peak_torque_share']:.0%} of torque")
        print(f"  time       {pace}, {sums['sim_s'] / sums['wall_s']:.3g} × real time")
    if sums["looks"]:
        misread = f"{sums['wrong_squares']:,} of {counted(sums['squares'], 'square')} misread"
        error = f"{sums['error'] / (sums['seen'] or 1):.3f} mm on average, {worst['error']:.3f} mm at worst"
        print(f"  vision     {misread} in {counted(sums['looks'], 'look')}" + f"; {error}" * bool(sums["seen"]))
    if worst["weighing_error_g"]:
        print(f"  weighing   {worst['weighing_error_g']:.1f} g off at worst")
    extras = (("retries", "retry"), ("adjustments", "adjustment"), ("setup_transfers", "set-up transfer"))
    if listed := [counted(sums[name], noun) for name, noun in extras if sums[name]]:
        print(f"  also       {', '.join(listed)}")


def _add(game: GameResult, sums: dict[str, float], worst: dict[str, float]) -> None:
    for name in ("good_transfers", "retries", "adjustments", "setup_transfers", "wall_s"):
        sums[name] += game[name]
    sums["placement"] += game.placement_mm.mean * (game.transfers + game.setup_transfers)
    for name in ("tracking", "carry"):
        sums[name] += game[f"{name}_mm"].rms ** 2 * game.sim_s
    for name in ("placement", "tracking", "carry"):
        worst[name] = max(worst[name], game[f"{name}_mm"].max)
    if vision := game.vision:
        for name in ("looks", "squares", "wrong_squares"):
            sums[name] += vision[name]
        if vision.sightings:
            sums["seen"] += vision.sightings
            sums["error"] += vision.error_mm.mean * vision.sightings
            worst["error"] = max(worst["error"], vision.error_mm.max)
    for name in ("disturbed_mm", "peak_speed_share", "peak_torque_share", "weighing_error_g"):
        worst[name] = max(worst[name], game[name] or 0.0)
