"""One look: frames from the plant, the sensor's answer for the robot, and its score for the judge."""

from collections.abc import Sequence

import numpy as np

from chessarm_sim.episode import judge
from chessarm_sim.episode.cameras import SimulatedCameras
from chessarm_sim.episode.loop import Loop
from chessarm_sim.episode.results import VisionScore
from chessarm_sim.episode.watcher import CameraObservation, Watcher
from chessarm_sim.game.transfers import SQUARES, Position
from chessarm_sim.vision.protocol import Prior, Sensor, Sighting
from chessarm_sim.vision.registry import sightings_of


class Perception:
    """Joins a sensor to the simulated cameras, and scores each of its answers against the truth."""

    def __init__(self, sensor: Sensor, cameras: SimulatedCameras, loop: Loop, watchers: Sequence[Watcher]) -> None:
        self._sensor, self._cameras, self._loop, self._watchers = sensor, cameras, loop, watchers
        self._prior = Prior.of(loop.world.workcell)
        self.score = VisionScore()

    def look(self, in_view: np.ndarray, expected: Position) -> dict[int, list[Sighting]]:
        """What the sensor finds on each of the places that are `in_view`. `expected` is the robot's record."""
        snapshot, squares = self._loop.world.snapshot(), np.flatnonzero(in_view[:SQUARES]).tolist()
        frames = self._cameras.frames(snapshot, self._loop.state.q)
        sightings = sightings_of(self._sensor, frames, expected)
        seen = {place: found for place, found in self._prior.by_place(sightings).items() if in_view[place]}
        wrong, errors = judge.compare_sightings(self._loop.world, seen, squares)
        self.score += VisionScore(1, len(squares), len(wrong), len(errors), sum(errors), max(errors, default=0.0))
        for watcher in self._watchers:
            watcher.looked(CameraObservation(frames, self._cameras.true_poses(snapshot), sightings, wrong))
        return seen
