"""How an observation is laid out: the task's own, with any pictures beside it; or as LeRobot's environments have it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from chessarm_sim.arms.lerobot_units import LeRobotUnits
from chessarm_sim.envs.cameras import DEFAULT_CAMERAS, policy_cameras
from chessarm_sim.envs.compact_state import CompactState
from chessarm_sim.envs.set_points import working_range
from chessarm_sim.envs.viewer import Viewer, picture_size
from chessarm_sim.episode.episode import Episode
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.numeric import Array
from chessarm_sim.render.lens import FAR
from chessarm_sim.workcell.workcell import Workcell

OBS_TYPES = {
    "pixels": ("pixels",),
    "pixels_agent_pos": ("pixels", "agent_pos"),
    "environment_state_agent_pos": ("environment_state", "agent_pos"),
    "pixels_environment_state_agent_pos": ("pixels", "environment_state", "agent_pos"),
}
_LAYERS: dict[str, Any] = {"depth": (FAR, np.float32), "segmentation": (255, np.int16)}
"""The greatest value and the type of each image that is not in colour."""


class ObservationLayout:
    """Turns a task's own observation, and its space, into those that `obs_type`, `cameras` and `images` ask for."""

    def __init__(self, workcell: Workcell, obs_type: str | None, cameras: Any, images: Any, image_size: Any) -> None:
        if cameras is None:
            cameras = DEFAULT_CAMERAS if "pixels" in OBS_TYPES.get(str(obs_type), ()) else ()
        usual_size = 224 if cameras else 96  # The first is what pretrained image encoders take.
        own_sizes = image_size if isinstance(image_size, Mapping) else {}
        self._size = picture_size("image_size", usual_size if image_size is None or own_sizes else image_size)
        sizes = {name: picture_size("image_size", size) for name, size in own_sizes.items()}
        self.cameras = policy_cameras(workcell, cameras, self._size, sizes)
        self.units: LeRobotUnits | None = None
        """Of `agent_pos`. With none, it has those of `joint`'s action."""
        self.state: CompactState | None = None
        """Gives `environment_state`. With none, that is the task's whole observation."""
        self._images = [images] if isinstance(images, str) else list(images)
        for name in self._images:
            check_name("kind of image", name, ("colour", *_LAYERS, "color", "rgb"))
        if obs_type is not None:
            check_name("obs_type", obs_type, OBS_TYPES)
        self._keys = OBS_TYPES[obs_type or "pixels_agent_pos"] if obs_type or self.cameras else ()
        if self._images and obs_type:
            raise BadInput(f"obs_type={obs_type!r} has no place for images: use cameras, or leave obs_type out")
        if bool(self.cameras) != ("pixels" in self._keys):
            raise BadInput(f"obs_type={obs_type!r} {'has no place for' if self.cameras else 'needs'} cameras")
        self._workcell, self._keeps_own = workcell, not obs_type

    def space(self, own: spaces.Box | spaces.Dict) -> spaces.Space:
        if not (self._keys or self._images):
            return own
        self._own, arm = own, self._workcell.arm
        low, high = working_range(self._workcell)
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        ends = [self._in_units(arm.lower, arm.gripper.opening), self._in_units(arm.upper, 0.0)]
        if self.units:
            ends[0][-1], ends[1][-1] = 0.0, 100.0
        self._agent = spaces.Box(*np.array(ends, np.float32))
        sizes = {name: (camera.width, camera.height) for name, camera in self.cameras.items()}
        offered: dict[str, Any] = {
            "pixels": spaces.Dict({name: _image_space("colour", size) for name, size in sizes.items()}),
            "agent_pos": self._agent,
            "environment_state": self.state.space if self.state else spaces.flatten_space(own),
        }
        images = {name: _image_space(name, self._size) for name in self._images}
        return spaces.Dict(self._parts(own) | images | {key: offered[key] for key in self._keys})

    def arrange(self, own: Any, viewer: Viewer, episode: Episode) -> Any:
        if not (self._keys or self._images):
            return own
        offered: dict[str, Callable[[], Any]] = {
            "pixels": lambda: viewer.pixels(episode.world),
            "agent_pos": lambda: self._agent_pos(episode),
            "environment_state": lambda: self.state(own) if self.state else spaces.flatten(self._own, own),
        }
        images = {}
        if self._images:
            picture = viewer.picture(episode.world, self._size, **{name: name in self._images for name in _LAYERS})
            images = {name: getattr(picture, name if name in _LAYERS else "colour") for name in self._images}
        return self._parts(own) | images | {key: offered[key]() for key in self._keys}

    def _parts(self, own: Any) -> dict[str, Any]:
        parts = dict(own) if isinstance(own, Mapping) else {"observation": own}
        return parts if self._keeps_own else {}

    def _agent_pos(self, episode: Episode) -> np.ndarray:
        values = self._in_units(episode.loop.state.q, episode.simulation.gripper.opening)
        return np.fmin(np.fmax(values, self._agent.low, dtype=np.float32), self._agent.high)

    def _in_units(self, q: Array, gap: float) -> Array:
        if self.units:
            return self.units.row(q, gap)
        return np.append((q - self._middle) / self._half, 1 - 2 * (gap / self._workcell.arm.gripper.opening))


def _image_space(kind: str, size: tuple[int, int]) -> spaces.Box:
    width, height = size
    greatest, dtype = _LAYERS.get(kind, (255, np.uint8))
    return spaces.Box(0, greatest, (height, width) if kind in _LAYERS else (height, width, 3), dtype)
