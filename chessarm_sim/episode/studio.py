"""Frames of any position, with no physics: for trying a vision method in open loop."""

from math import cos, sin, sqrt, tau
from pathlib import Path

import chess
import numpy as np

from chessarm_sim.arguments import checked
from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.episode.cameras import SimulatedCameras
from chessarm_sim.episode.scenario import Scenario, load_scenario
from chessarm_sim.errors import BadInput, whole_number
from chessarm_sim.game.transfers import SQUARES, position_of
from chessarm_sim.motion.viewpoints import viewpoints_of
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.vision.protocol import Frame, Prior, Sighting
from chessarm_sim.workcell.workcell import PlacedArm, load_workcell


class Studio:
    """An arm's cameras in one draw of a scenario, with the arm out of their way.

    Its keywords are those of `play`, and it raises `BadInput` as that does.
    """

    @checked
    def __init__(
        self,
        arm: str | Path | PlacedArm = DEFAULT_ARM,
        pieces: str | Path | None = None,
        scenario: str | Path | Scenario = "nominal",
        seed: int = 0,
        *,
        board: str | tuple[float, float] | None = None,
    ) -> None:
        self._workcell = workcell = load_workcell(arm, pieces, board=board)
        self._scenario = load_scenario(scenario)
        self._rng, cameras = np.random.default_rng(whole_number("the seed", seed, 0)).spawn(2)
        self._cameras = SimulatedCameras(workcell, self._scenario, cameras)
        viewpoints = viewpoints_of(workcell)
        hidden = ~viewpoints.shows
        self._q = viewpoints.q[np.lexsort((hidden.sum(axis=1), hidden[:, :SQUARES].sum(axis=1)))[0]]
        self.prior = Prior.of(workcell)
        """What a sensor is built from."""
        self.truth: dict[int, Sighting] = {}
        """The pieces of the last frames, by their rows of `prior.places`."""

    @checked
    def frames(self, board: chess.BaseBoard, captured: str = "") -> dict[str, Frame]:
        """Draw a position. A piece that has moved is off centre by the scenario's `scatter`, and faces any way.

        Args:
            board: The position.
            captured: The FEN letters of the pieces in the trays.

        Returns:
            Each camera's `Frame`, by the camera's name.

        Raises:
            BadInput: `board` is not a board, or `captured` has other letters or more than the trays hold.
        """
        workcell, position = self._workcell, position_of(board)
        free = [list(tray.slots) for tray in workcell.layout.trays]
        for symbol in captured:
            if symbol not in workcell.shapes or not free[symbol.islower()]:
                raise BadInput(
                    f"`captured` takes FEN letters, up to {len(workcell.layout.trays[0].slots)} of each colour"
                )
            position[free[symbol.islower()].pop(0)] = symbol
        self.truth = {place: self._put(symbol, place) for place, symbol in position.items()}
        pieces = self.truth.values()
        halves = np.array([each.heading for each in pieces], float) / 2
        snapshot = Snapshot(
            0.0,
            geometry_of(workcell.arm).joints(self._q, workcell.arm.gripper.opening),
            tuple(position.values()),
            np.array([each.position for each in pieces]).reshape(-1, 3),
            np.column_stack([0 * halves, 0 * halves, np.sin(halves), np.cos(halves)]),
        )
        return self._cameras.frames(snapshot, self._q)

    def _put(self, symbol: str, place: int) -> Sighting:
        if place in self.truth and self.truth[place].symbol == symbol:
            return self.truth[place]
        share, bearing, heading = self._rng.random(3) * (1, tau, tau)
        offset = self._scenario.scatter * sqrt(share) * (place < SQUARES) * np.array([cos(bearing), sin(bearing), 0])
        return Sighting(symbol, self._workcell.layout.places[place] + offset, heading)
