"""The figures of whole games: accuracy, arms, sets, and large files."""

import bz2
import gzip
import lzma
import random
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import zstandard

import chessarm_sim as cs
from chessarm_sim.workcell.catalogue import ROBOTS, builtin_arms
from chessarm_sim.workcell.sets.names import KINDS
from figures.runs import CHESSARM, GAME_HEADER, Runs, game_cells, table
from tests.workcell import made_up
from tests.workcell.probing import surface_errors

ARMS = (*builtin_arms(), *ROBOTS)
_ARM_HEADER = "square, king (mm)", *GAME_HEADER, "peak share of a speed limit, of a torque limit"


def all_masters(runs: Runs) -> tuple[Any, list[float]]:
    """The games, in one process, and its megabytes meanwhile."""
    output, _, sizes = runs.watched("masters", "play", runs.pgn, "--game", "all", "--json")
    return cs.load_results(output).games, sizes


def accuracy(runs: Runs) -> str:
    rows = {
        "(the defaults)": all_masters(runs)[0],
        "`--pace fast`": runs.games(1, 100, pace="fast"),
        "`--scatter 6 --piece-noise 2`": runs.games(1, 10, scatter=6, piece_noise=2),
        "`--piece-noise 4`": runs.games(1, 10, piece_noise=4),
        "`--controller pd`": runs.games(1, 10, controller="pd"),
        "`--reset-by-arm`": runs.games(1, 10, reset_by_arm=True),
    }
    header = ["`chessarm play masters.pgn --game all …`", *GAME_HEADER]
    return table(header, [[name, *game_cells(games)] for name, games in rows.items()])


def arms(runs: Runs) -> str:
    rows = [[f"`{arm}`", *_arm_cells(arm, runs.games(1, 10, arm=arm))] for arm in builtin_arms() if arm != "chess4"]
    return table(["arm", *_ARM_HEADER], rows)


def tournament_games(runs: Runs) -> str:
    rows = []
    for scenario, first, last in (("nominal", 121, 140), ("real", 141, 145)):
        for arm in ("panda", "ur5", "xarm7"):
            rows.append(
                [f"`{arm}`", f"`{scenario}`", *_arm_cells(arm, runs.games(first, last, arm=arm, scenario=scenario))]
            )
    return table(["arm", "scenario", *_ARM_HEADER], rows)


def _arm_cells(arm: str, games: Any) -> list[str]:
    placed = cs.load_arm(arm)
    sizes = f"{1000 * placed.layout.square:.0f}, {1000 * placed.pieces['king'].height:.0f}"
    peaks = ", ".join(f"{max(game[f'peak_{what}_share'] for game in games):.2f}" for what in ("speed", "torque"))
    return [sizes, *game_cells(games), peaks]


def shapes(runs: Runs) -> str:
    workcell = cs.load_arm().workcell
    parts = [str(len(workcell.shapes[letter].geometry.parts) - 4) for letter in KINDS]
    errors = [f"{1000 * np.percentile(surface_errors(workcell, letter.upper()), 95):.2f}" for letter in KINDS]
    rows = ["convex parts, without the studs", *parts], ["from the mesh, 95th percentile (mm)", *errors]
    return table(["", *KINDS.values()], rows)


def sets(runs: Runs) -> str:
    folders = {path.name.replace("+", "/"): path for path in sorted((runs.inputs / "sets").iterdir())}
    folders["squat blocks and drums"] = made_up.save(made_up.squat(), runs.keep / "squat")
    folders["tall and thin, y up"] = made_up.save(made_up.thin(), runs.keep / "thin", transform=made_up.Y_UP)
    rows = [[name, *game_cells(runs.games(1, 4, pieces=folder))[:3]] for name, folder in folders.items()]
    return table(["set", *GAME_HEADER[:3]], rows)


def large_files(runs: Runs) -> str:
    """Compressed streams may be joined, so a gigabyte of each is quickly made."""
    rng = random.Random(0)
    text = "".join(f'[Event "{rng.randbytes(200).hex()}"]\n\n1. e4 e5 *\n\n' for _ in range(5000)).encode()

    def seconds(*arguments: object, stdin: Any = None) -> str:
        started, flags = time.perf_counter(), ("--dry-run", "--max-plies", "1")
        subprocess.run([*CHESSARM, "play", *map(str, arguments), *flags], stdin=stdin, capture_output=True, check=True)
        return f"{time.perf_counter() - started:.1f}"

    rows = [['`--moves "e4"`', seconds("--moves", "e4"), "–"]]
    for name, module in {"Zstandard": zstandard, "gzip": gzip, "bzip2": bz2, "xz": lzma, "zip": None}.items():
        with tempfile.TemporaryDirectory() as folder:
            path, packed = Path(folder, "games"), module.compress(text) if module else text
            with zipfile.ZipFile(path, "w") if module is None else path.open("wb") as file:
                for index in range(10**9 // len(packed) + 1):
                    file.write(packed) if module else file.writestr(f"{index}.pgn", packed)
            with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
                rows.append([f"1 GB of {name}", seconds(path), seconds("-", stdin=cat.stdout)])
    return table(["`chessarm play … --dry-run --max-plies 1`", "from a file (s)", "from a pipe (s)"], rows)
