"""The HTML report of a game, or of many."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import chess
from matplotlib.figure import Figure

from chessarm_sim.episode import judge
from chessarm_sim.episode.metrics import Outcome
from chessarm_sim.episode.results import GameResult
from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.trace import Trace
from chessarm_sim.episode.watcher import CameraObservation
from chessarm_sim.game.pgn.reader import Game, Refusal
from chessarm_sim.physics.world import World
from chessarm_sim.views import game_plots, sightings
from chessarm_sim.views.history import History, Ply, Signals
from chessarm_sim.views.pages import embedded, write_page
from chessarm_sim.views.scoresheet import Spectator

_DETAILED_GAMES = 2
_DETAILED_FAILURES = 2
"""The first games, and the first that fail after those, are shown in full. That keeps the page under 5 MB."""
_LONGEST_TAG = 200


class _Reporter(Spectator):
    """Gathers what the page shows of each game."""

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self._arm, self._model = setup.arm, setup.new_model()
        self._history = History(self._model, "")
        self._in_full = 0
        self._last_look: tuple[Ply, CameraObservation] | None = None
        self._last_misreading: tuple[Ply, CameraObservation] | None = None
        self.games: list[dict[str, Any]] = []

    def begin(self, game: Game, world: World) -> None:
        super().begin(game, world)
        self._history = History(self._model, game.board().board_fen())
        self._tags = game.tags
        self._last_look = self._last_misreading = None

    def refused(self, game: Refusal) -> None:
        self.games.append({"refusal": game.message, "result": {"index": game.index, "ok": False}})

    def move(self, board: chess.Board, move: chess.Move) -> None:
        super().move(board, move)
        self._history.next_ply(Ply(self.sheet.last_move, self.marked))

    def trace(self, trace: Trace) -> None:
        self._history.add(trace)

    def looked(self, look: CameraObservation) -> None:
        self._last_look = self._history.plies[-1], look
        if look.wrong_squares:
            self._last_misreading = self._last_look

    def moved(self, board: chess.Board, world: World) -> None:
        super().moved(board, world)
        self._history.plies[-1].fen = judge.board_fen(judge.read_position(world))

    def end(self, result: GameResult, outcomes: list[Outcome], world: World) -> None:
        super().end(result, outcomes, world)
        facts = (self._tags.get(tag, "").strip("?.- ")[:_LONGEST_TAG] for tag in ("Event", "Site", "Date"))
        game = {
            "title": f"{self.sheet.white[:_LONGEST_TAG]} – {self.sheet.black[:_LONGEST_TAG]}",
            "facts": [fact for fact in facts if fact],
            "ending": self.sheet.note,
            "result": {name: value for name, value in result.items() if name not in ("pieces", "moves", "outcomes")},
        }
        if self._in_full < _DETAILED_GAMES + _DETAILED_FAILURES * (not result.ok):
            self._in_full += 1
            game |= self._details(result, outcomes)
            if shown := (self._last_misreading if result.ok else None) or self._last_look:
                ply, look = shown
                game["look"] = {"ply": ply.label, "pictures": sightings.pictures(look, world.workcell)}
        self.games.append(game)

    def _details(self, result: GameResult, outcomes: list[Outcome]) -> dict[str, Any]:
        history = self._history
        history.plies[-1].fen = result.fen
        for outcome in outcomes:
            history.plies[outcome.ply].outcomes.append(outcome)
        sections = []
        if whole := history.whole():
            sections.append(("Placement and mass", [game_plots.placement_and_mass(result.outcomes, history.weighed)]))
            sections.append(("The whole game", self._plots(whole, close_up=False)))
            if hardest := history.close_up():
                title = f"The move with the greatest error: {history.hardest.label}. Shading marks a piece in the jaws"
                sections.append((title, self._plots(hardest, close_up=True)))
        return {"plies": history.plies, "sections": [(title, list(map(embedded, plots))) for title, plots in sections]}

    def _plots(self, signals: Signals, close_up: bool) -> list[Figure]:
        units, limits = self._arm.joint_units(), self._arm.torque_limits
        return [game_plots.motion(units, signals, close_up), game_plots.torques(units, limits, signals, close_up)]


@contextmanager
def report(path: Path, setup: Setup, seed: int) -> Iterator[Spectator]:
    """A watcher that gathers the report. The file appears when the block ends."""
    reporter = _Reporter(setup)
    yield reporter
    write_page(path, "game.html", games=reporter.games, setup=setup, seed=seed)
