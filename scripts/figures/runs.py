"""Games and benchmarks whose results are kept, and their results as Markdown."""

import hashlib
import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import chess.pgn
import psutil

import chessarm_sim as cs

GAME_HEADER = ("games right", "good transfers", "placement mean, worst (mm)", "s per transfer")
CHESSARM = (sys.executable, "-m", "chessarm_sim")


@dataclass(frozen=True)
class Runs:
    pgn: Path
    inputs: Path
    jobs: int
    keep: Path
    docs: Path

    def read(self, first: int, last: int, pgn: Path | None = None) -> list[chess.pgn.Game]:
        """Those games, counted from 1. By default they are the masters'."""
        with (pgn or self.pgn).open(encoding="utf-8") as stream:
            return list(islice(iter(lambda: chess.pgn.read_game(stream), None), first - 1, last))

    def part(self, first: int, last: int, pgn: Path | None = None) -> Path:
        """A file of the games that `read` gives."""
        part = self.keep / f"{(pgn or self.pgn).stem}-{first}-{last}.pgn"
        part.write_text("\n\n".join(map(str, self.read(first, last, pgn))), encoding="utf-8")
        return part

    def games(self, first: int, last: int, **options: Any) -> Any:
        return self.played(self.part(first, last), **options)

    def played(self, pgn: Path, **options: Any) -> Any:
        return self._kept(cs.play, pgn, game="all", **options).games

    def bench(self, controllers: Any, scenarios: Any, **options: Any) -> Any:
        return self._kept(cs.benchmark, controllers, scenarios, **options)

    def watched(self, name: str, *arguments: object) -> tuple[Path, float, list[float]]:
        """A command's output, its seconds, and the megabytes of its largest process, five times a second."""
        output, notes = self.keep / f"{name}.json", self.keep / f"{name}-memory.json"
        if not notes.exists():
            started, sizes = time.perf_counter(), []
            with output.open("w") as stream, psutil.Popen([*CHESSARM, *map(str, arguments)], stdout=stream) as process:
                while process.poll() is None:
                    with suppress(psutil.Error):
                        sizes.append(max(each.memory_info().rss for each in (process, *process.children())) / 1e6)
                    time.sleep(0.2)
            notes.write_text(json.dumps([time.perf_counter() - started, sizes]))
        return output, *json.loads(notes.read_text())

    def _kept(self, run: Callable[..., Any], *values: Any, **options: Any) -> Any:
        folder = self.keep / hashlib.sha256(repr((values, options)).encode()).hexdigest()[:12]
        if not (done := folder / "done.json").exists():
            jobs = 1 if options.get("reset_by_arm") else self.jobs
            with warnings.catch_warnings(action="ignore"):
                result = run(*values, **options, jobs=jobs, out=None if options.get("reset_by_arm") else folder)
            folder.mkdir(parents=True, exist_ok=True)
            done.write_text(json.dumps(result.to_dict()))
        return cs.load_results(done)


def script(name: str, *arguments: object) -> str:
    """What another of the scripts prints. One that misses its own mark has a figure too."""
    command = [sys.executable, Path(__file__).parents[1] / name, *map(str, arguments)]
    if not (printed := subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout.strip()):
        raise SystemExit(f"{name} failed")
    return printed


def game_cells(games: Sequence[Any]) -> list[str]:
    """Under `GAME_HEADER`."""
    moved = [game.transfers + game.setup_transfers for game in games]
    mean = sum(game.placement_mm.mean * count for game, count in zip(games, moved, strict=True)) / sum(moved)
    return [
        f"{sum(game.ok for game in games)} of {len(games)}",
        f"{sum(game.good_transfers for game in games):,} of {sum(game.transfers for game in games):,}",
        f"{mean:.2g}, {max(game.placement_mm.max for game in games):.2g}",
        f"{sum(game.sim_s for game in games) / sum(moved):.2f}",
    ]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
