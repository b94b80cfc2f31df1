"""One draw of a scenario: the world with its pieces, its sensors and its pushes."""

from functools import partial
from math import cos, sin, sqrt, tau
from typing import TYPE_CHECKING

import numpy as np

from chessarm_sim.dynamics.chain import Vector
from chessarm_sim.episode.hardware import random_stream
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput
from chessarm_sim.game.transfers import Position
from chessarm_sim.numeric import Array
from chessarm_sim.physics.sensors import GripperSensors, JointSensors, PieceSensor
from chessarm_sim.physics.world import World
from chessarm_sim.workcell.pieces import PieceShape

if TYPE_CHECKING:
    from chessarm_sim.episode.cameras import SimulatedCameras

Seed = tuple[int, ...]
_GRIPPER = 10
"""The random stream after those of `Hardware`."""


class Simulation:
    """The plant and its sensors. Each kind of draw has its own random stream, so every controller meets the same."""

    def __init__(self, setup: Setup, position: Position, seed: Seed, start: Array | None = None) -> None:
        self._scenario = scenario = setup.scenario
        self._workcell, arm = setup.workcell, setup.arm
        streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(7))
        _, offset, scatter, encoders, camera, self._masses, self._pushes = streams
        self.start = np.array(arm.file.rest) if start is None else start
        """Where the tool's reference begins."""
        plant = setup.plant(seed)
        self.world = World(setup.workcell, self._starting_joints(offset) - plant.encoder_offsets, setup.physics, plant)
        self.shapes: list[PieceShape] = []
        for place, symbol in position.items():
            radius, bearing = scenario.scatter * sqrt(scatter.random()), tau * scatter.random()
            self.add_piece(symbol, place, (radius * cos(bearing), radius * sin(bearing), 0))
        self.encoders = JointSensors(self.world, setup.hardware.true_sensing, encoders)
        self.sensor = PieceSensor(self.world, scenario.piece_noise, camera)
        self.gripper = GripperSensors(
            self.world, scenario.touch_noise, scenario.opening_noise, partial(random_stream, seed, _GRIPPER)
        )
        self._camera_draws = camera

    def new_cameras(self, depth: bool) -> "SimulatedCameras":
        """The cameras, which take the place of `sensor` and so its random stream."""
        from chessarm_sim.episode.cameras import SimulatedCameras  # Slow to import.

        return SimulatedCameras(self._workcell, self._scenario, self._camera_draws, self.world.arm, depth)

    def add_piece(self, symbol: str, place: int, off_centre: Vector = (0.0, 0.0, 0.0)) -> int:
        shape, masses = self._workcell.shapes[symbol], self._scenario.mass_range
        self.shapes.append(shape)
        mass = float(self._masses.uniform(*masses)) if masses else shape.mass
        layout = self.world.layout
        return self.world.pieces.add(symbol, layout.places[place] + off_centre, mass, layout.heading_of(symbol))

    def draw_push(self) -> Array:
        return self._scenario.push * _direction(self._pushes)

    def _starting_joints(self, rng: np.random.Generator) -> Array:
        arm, yaw = self._workcell.arm, self._workcell.layout.tool_yaw
        for _ in range(100):
            start = self.start + self._scenario.offset * _direction(rng)
            if arm.reaches(start[None], yaw)[0]:
                return arm.ik(start, yaw)
        raise BadInput(f"{arm.name} cannot start {self._scenario.offset:g} m from its rest point: lessen the offset")


def _direction(rng: np.random.Generator) -> Array:
    vector = rng.standard_normal(3)
    return vector / np.linalg.norm(vector)
