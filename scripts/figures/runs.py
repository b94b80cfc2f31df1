"""Games and benchmarks whose results are kept, and their results as Markdown."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import chess.pgn

import chessarm_sim as cs

GAME_HEADER = ("games right", "good transfers", "placement mean, worst (mm)", "s a transfer")


@dataclass(frozen=True)
class Runs:
    pgn: Path
    inputs: Path | None
    jobs: int
    keep: Path
    docs: Path

    def games(self, first: int, last: int, **options: Any) -> Any:
        """Those master games, counted from 1."""
        self.keep.mkdir(parents=True, exist_ok=True)
        with self.pgn.open(encoding="utf-8") as stream:
            games = islice(iter(lambda: chess.pgn.read_game(stream), None), first - 1, last)
            (part := self.keep / f"{first}-{last}.pgn").write_text("\n\n".join(map(str, games)), encoding="utf-8")
        return self._kept(cs.play, part, game="all", **options).games

    def bench(self, controllers: Any, scenarios: Any, **options: Any) -> Any:
        return self._kept(cs.benchmark, controllers, scenarios, **options)

    def _kept(self, run: Callable[..., Any], *values: Any, **options: Any) -> Any:
        folder = self.keep / hashlib.sha256(repr((values, options)).encode()).hexdigest()[:12]
        if not (done := folder / "done.json").exists():
            jobs = 1 if options.get("reset_by_arm") else self.jobs
            with warnings.catch_warnings(action="ignore"):
                result = run(*values, **options, jobs=jobs, out=None if options.get("reset_by_arm") else folder)
            folder.mkdir(parents=True, exist_ok=True)
            done.write_text(json.dumps(result.to_dict()))
        return cs.load_results(done)


def game_cells(games: Sequence[Any]) -> list[str]:
    """Under `GAME_HEADER`."""
    transfers, moved = (
        sum(game.transfers for game in games),
        sum(game.transfers + game.setup_transfers for game in games),
    )
    mean = sum(game.placement_mm.mean * (game.transfers + game.setup_transfers) for game in games) / moved
    return [
        f"{sum(game.ok for game in games)} of {len(games)}",
        f"{sum(game.good_transfers for game in games):,} of {transfers:,}",
        f"{mean:.2g}, {max(game.placement_mm.max for game in games):.2g}",
        f"{sum(game.sim_s for game in games) / moved:.2f}",
    ]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
