"""What `randomize=` varies from one episode to the next. Each kind has a random stream of its own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from chessarm_sim.envs.textures import random_textures
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.numeric import Array
from chessarm_sim.render.canvas import Look
from chessarm_sim.render.scene import FIRST_PIECE
from chessarm_sim.workcell.cameras import MountedCamera
from chessarm_sim.workcell.description import HEAVIEST_PIECE, LIGHTEST_PIECE

KINDS = ("masses", "friction", "drives", "colours", "light", "cameras", "textures")
_STREAM = 4
"""Of an episode's seed. The task, the expert and the piece sensor have those before it."""
_USUAL_LIGHT = (0.3, 0.3, 0.9055)  # A unit vector, 65° above the board.
_SHIFT, _TURN = 0.015, np.radians(4)
"""Along and about each of a camera's axes: a share of its distance from what it looks at, and rad."""


@dataclass(frozen=True)
class Appearance:
    """How one episode looks to the policy's cameras."""

    look: Look
    cameras: dict[str, MountedCamera]


class Randomizer:
    """Draws all of `KINDS` if `given` is True, or those that it names.

    The ranges are round choices, and not measurements of real robots. docs/learning.md lists them.
    """

    def __init__(self, given: Any) -> None:
        if given is None or isinstance(given, bool):
            given = KINDS if given else ()
        if not isinstance(given, Iterable) or isinstance(given, dict):
            raise BadInput(f"randomize is True, or a list of some of {', '.join(KINDS)}; not {given!r}")
        names = [given] if isinstance(given, str) else list(given)
        for name in names:
            check_name("thing to randomize:", name, KINDS)
        self.kinds = [kind for kind in KINDS if kind in names]

    def setup(self, setup: Setup, seed: int) -> Setup:
        """With keys drawn for its scenario, wherever that sets none of its own."""
        keys: dict[str, Any] = {}
        dof = setup.arm.dof
        if "masses" in self.kinds:  # The scenario draws these itself.
            masses = [shape.mass for shape in setup.workcell.shapes.values()]
            lightest, heaviest = max(0.7 * min(masses), LIGHTEST_PIECE), min(1.5 * max(masses), HEAVIEST_PIECE)
            keys |= {"piece_mass": (lightest, heaviest), "link_error": 0.1}
        if rng := self._stream("friction", seed):
            keys |= {key: tuple(rng.uniform(0, 0.01, dof).tolist()) for key in ("coulomb", "viscous")}
        if rng := self._stream("drives", seed):
            keys |= {"motor_gain_error": tuple(rng.uniform(-0.1, 0.1, dof).tolist()), "drive_error": 0.2}
            if not setup.hardware.sheet.motor_lag.any():
                keys["motor_lag"] = float(rng.uniform(0, 0.01))
        keys = {key: value for key, value in keys.items() if not getattr(setup.scenario, key)}
        return replace(setup, scenario=msgspec.structs.replace(setup.scenario, **keys)) if keys else setup

    def piece_friction(self, seed: int) -> float | None:
        """The factor on the pieces' friction, against the pads and the board alike."""
        rng = self._stream("friction", seed, 1)
        return float(rng.uniform(0.7, 1.3)) if rng else None

    def appearance(self, cameras: dict[str, MountedCamera], centre: Array, seed: int) -> Appearance:
        """`centre` is the board's."""
        light, tints = _USUAL_LIGHT, np.ones((FIRST_PIECE + 2, 3))
        if rng := self._stream("colours", seed):
            tints *= rng.uniform(0.8, 1.15, tints.shape) * rng.uniform(0.8, 1.1, (len(tints), 1))
        if rng := self._stream("light", seed):
            bearing, elevation = rng.uniform(0, 2 * np.pi), np.radians(rng.uniform(45, 85))
            light = np.cos(elevation) * np.cos(bearing), np.cos(elevation) * np.sin(bearing), np.sin(elevation)
            tints *= rng.uniform(0.7, 1.15) * (1 + rng.uniform(-0.08, 0.08) * np.array([1, 0, -1]))
        if "cameras" in self.kinds:
            cameras = {name: self._moved(name, camera, centre, seed) for name, camera in cameras.items()}
        rng = self._stream("textures", seed)
        return Appearance(Look(light, tints, random_textures(rng) if rng else ()), cameras)

    def _moved(self, name: str, camera: MountedCamera, centre: Array, seed: int) -> MountedCamera:
        from scipy.spatial.transform import Rotation

        rng, mount = self._stream("cameras", seed, *name.encode()), camera.mount.copy()
        assert rng
        distance = np.linalg.norm(mount[:3, 3] - (0 if camera.on_tool else centre))
        # It swings about what it looks at, and so keeps that in a narrow view.
        target = mount[:3, 3] + distance * mount[:3, 2]
        mount[:3, :3] = mount[:3, :3] @ Rotation.from_rotvec(rng.uniform(-_TURN, _TURN, 3)).as_matrix()
        mount[:3, 3] = target - distance * mount[:3, 2] + distance * rng.uniform(-_SHIFT, _SHIFT, 3)
        return replace(camera, mount=mount)

    def _stream(self, kind: str, seed: int, *more: int) -> np.random.Generator | None:
        return np.random.default_rng((seed, _STREAM, 1 + KINDS.index(kind), *more)) if kind in self.kinds else None
