"""What the three environments share: seeding, pictures, saved states and copying."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from chessarm_sim.arguments import checked
from chessarm_sim.arms import DEFAULT_ARM
from chessarm_sim.control import DEFAULT_CONTROLLER
from chessarm_sim.control.protocol import Controller
from chessarm_sim.control.registry import load_controller
from chessarm_sim.dynamics.model import Model
from chessarm_sim.envs.observations import ObservationLayout
from chessarm_sim.envs.randomizing import Randomizer
from chessarm_sim.envs.spec import fit_of, physics_of, plain_settings, scenario_of, workcell_of
from chessarm_sim.envs.viewer import Viewer, picture_size
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.margins import check_margins
from chessarm_sim.episode.scenario import Scenario
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput, check_name, unknown_name
from chessarm_sim.game.transfers import Position
from chessarm_sim.motion.settings import MotionSettings
from chessarm_sim.physics.settings import Physics
from chessarm_sim.render.cameras import DEFAULT_CAMERA
from chessarm_sim.render.window_process import display_fault, require_display
from chessarm_sim.workcell.workcell import PlacedArm

Info = dict[str, Any]
Step = tuple[Any, float, bool, bool, Info]
_RESET_OPTIONS = ("fen", "move")


@dataclass(frozen=True)
class SavedState:
    """How an episode began and all that was done in it. PyBullet's own saved states do not replay exactly."""

    settings: dict[str, Any]
    seed: int
    options: dict[str, Any]
    history: tuple[Any, ...]
    generator: np.random.Generator


class WorkcellEnv(gymnasium.Env, ABC):
    """An environment over the same loop and physics as `play`. A size is a width and a height, or one number for both.

    Args:
        arm: An arm's name, its TOML, URDF or xacro file, an `Arm`, or a dictionary of an arm file's keys.
        scenario: A scenario's name, its file, a `Scenario`, or a dictionary of its keys. Each reset draws from it.
        render_mode: "rgb_array", or "human" for a window.
        board: As in `play`. Without it, an arm from a URDF has the board that release 0.2.0 gave it.
        pieces: A chess set's folder, zip archive or mesh file.
        model: A fitted model's file or keys, which the controller and the planner then believe.
        controller: As in `play`. It follows references and set points, and is the expert where actions are torques.
        pace: "normal" or "fast", for the planner.
        physics: A `Physics`, or a dictionary of its fields.
        camera: The view of `render` and of `images`, as in `play`.
        images: Any of "colour", "depth" (m) and "segmentation", as more keys of the observation.
        image_size: Of `images` and `cameras`, in pixels: by default 224 with `cameras`, and else 96. A dictionary
            gives each camera its own.
        render_size: Of `render`'s picture, in pixels.
        cameras: Up to four of "front", "side", "overhead", "wrist" and the arm file's own, under the key `pixels`.
            "top=overhead" gives one another name.
        obs_type: One of LeRobot's layouts: "pixels", "pixels_agent_pos", "environment_state_agent_pos" or
            "pixels_environment_state_agent_pos".
        randomize: True, or some of "masses", "friction", "drives", "colours", "light", "cameras" and "textures".

    Raises:
        BadInput: A setting cannot be used; or, in `step`, an action is not finite or has the wrong shape.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 1}  # noqa: RUF012 - Gymnasium's own attribute
    dt: float
    """The simulated time of one step, s."""
    task: str
    """What is to be done in any episode. LeRobot reads this and `task_description`."""
    _reset_options: tuple[str, ...] = _RESET_OPTIONS
    _limit_is_set = False

    @checked
    def __init__(
        self,
        arm: str | Path | PlacedArm | Mapping[str, Any] = DEFAULT_ARM,
        scenario: str | Path | Scenario | Mapping[str, Any] = "nominal",
        render_mode: str | None = None,
        *,
        board: str | tuple[float, float] | None = None,
        pieces: str | Path | None = None,
        model: str | Path | Mapping[str, Any] | Model | None = None,
        controller: str | Callable[..., Any] | Controller = DEFAULT_CONTROLLER,
        pace: str = "normal",
        physics: Physics | Mapping[str, Any] | None = None,
        camera: str = DEFAULT_CAMERA,
        images: Sequence[str] = (),
        image_size: int | tuple[int, int] | Mapping[str, Any] | None = None,
        render_size: int | tuple[int, int] = (640, 480),
        cameras: Sequence[str] | None = None,
        obs_type: str | None = None,
        randomize: bool | Sequence[str] = False,
    ) -> None:
        if render_mode is not None:
            check_name("render mode", render_mode, self.metadata["render_modes"])
        if render_mode == "human":
            require_display('render_mode="rgb_array"')
        workcell, scenario = workcell_of(arm, board, pieces), scenario_of(scenario)
        fit = fit_of(model, workcell)
        motion = MotionSettings(pace)
        self.setup = Setup(workcell, load_controller(controller), scenario, motion, physics_of(physics), fit)
        check_margins(self.setup)
        self.render_mode, self._render_size = render_mode, picture_size("render_size", render_size)
        self.metadata = self.metadata | ({"render_modes": ["rgb_array"]} if display_fault() else {})
        self._viewer = Viewer(workcell, camera)
        self._layout = ObservationLayout(workcell, obs_type, cameras, images, image_size)
        self._randomizer = Randomizer(randomize)
        self._settings: dict[str, Any] = {"id": type(self).__name__, **self.setup.describe()}
        if self._randomizer.kinds:
            self._settings["randomize"] = self._randomizer.kinds
        self._episode: Episode | None = None
        self._seed, self._options = 0, dict[str, Any]()
        self._history: list[Any] = []

    @property
    def episode(self) -> Episode:
        return self._require_reset()

    @property
    def task_description(self) -> str:
        """What is to be done in this episode, as a sentence."""
        return self.task

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """`make` gives it the settings as they came, and `to_json` needs them plain."""
        vars(self)["spec"] = spec and replace(spec, kwargs=plain_settings(spec.kwargs))

    def reset(self, *, seed: int | None = None, options: Mapping[str, Any] | None = None) -> tuple[Any, Info]:
        """Begin an episode in a new world, and return its first observation and `info`.

        Args:
            seed: Decides this episode and those after it.
            options: `fen` sets the position, and `move` the transfer, in SAN or UCI. Other keys are passed over.

        Raises:
            BadInput: The position or the move is not legal, or a key looks like a misspelling of those two.
        """
        ours = _own_options(options or {}, self._reset_options)
        super().reset(seed=seed)
        self._restart(int(self.np_random.integers(2**63)), ours)
        return self._full_observation(self._observe()), self._info()

    def render(self) -> Any:
        """Under "rgb_array", a picture of shape (height, width, 3). Under "human", it updates the window."""
        if self.render_mode == "rgb_array":
            return self._viewer.picture(self.episode.world, self._render_size).colour
        if self.render_mode == "human":
            self._viewer.show(self.episode.world)
        return None

    def close(self) -> None:
        self._drop_episode()
        self._viewer.close()

    def get_state(self) -> SavedState:
        """The present state, for `set_state` on this environment or on another with the same settings."""
        self._require_reset()
        return SavedState(self._settings, self._seed, self._options, tuple(self._history), deepcopy(self.np_random))

    def set_state(self, state: SavedState) -> Any:
        """Go back to a saved state, bit for bit, by running its episode again, and return the observation.

        Raises:
            BadInput: `state` did not come from `get_state` in an environment with the same settings.
        """
        if not isinstance(state, SavedState) or state.settings != self._settings:
            raise BadInput("this is not a state that get_state() gave in an environment with the same settings")
        self.np_random = deepcopy(state.generator)
        self._restart(state.seed, state.options, state.history)
        return self._full_observation(self._observe())

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name != "_task_state"}
        unopened = {"_episode": None, "_viewer": Viewer(self.setup.workcell, self._viewer.camera)}
        return kept | unopened | {"_saved": self.get_state() if self._episode else None}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        saved = kept.pop("_saved")
        vars(self).update(kept)
        if saved:
            self._restart(saved.seed, saved.options, saved.history)

    def _require_reset(self) -> Episode:
        if self._episode is None:
            raise ResetNeeded("call reset() first")
        return self._episode

    def _full_observation(self, observation: Any) -> Any:
        """The task's own observation as it is laid out, with any pictures. The window follows it."""
        if self.render_mode == "human":
            self.render()
        return self._layout.arrange(observation, self._viewer, self.episode)

    def _new_episode(self, position: Position, seed: int, **settings: Any) -> Episode:
        """With this seed's draw of all that is randomized."""
        randomizer, cameras = self._randomizer, self._layout.cameras
        episode = Episode(randomizer.setup(self.setup, seed), position, (seed,), **settings)
        if factor := randomizer.piece_friction(seed):
            episode.world.pieces.scale_friction(factor)
        if cameras:
            self._viewer.appearance = randomizer.appearance(cameras, self.setup.layout.centre, seed)
        return episode

    def _restart(self, seed: int, options: dict[str, Any], history: Sequence[Any] = ()) -> None:
        self._drop_episode()
        self._seed, self._options, self._history = seed, options, []
        self._begin(seed, options, history)

    def _drop_episode(self) -> None:
        if self._episode is not None:
            self._episode.world.close()
        self._episode = None

    @property
    @abstractmethod
    def _max_episode_steps(self) -> int:
        """The most steps that an episode can have. Libraries read it by this name."""

    @abstractmethod
    def _allow_steps(self, steps: int) -> None:
        """Make room for this many steps, unless the user has set the limit in the environment's own unit."""

    @abstractmethod
    def _begin(self, seed: int, options: dict[str, Any], history: Sequence[Any]) -> None:
        """Make `_episode`, and replay `history`. Whatever refers to its world belongs in `_task_state`."""

    @abstractmethod
    def _observe(self) -> Any: ...

    @abstractmethod
    def _info(self) -> Info: ...


def _own_options(options: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """Libraries pass keys of their own to every environment, so only what looks meant for ours is refused."""
    for name in options:
        if name not in known and any(_is_typo(str(name).strip().lower(), ours) for ours in _RESET_OPTIONS):
            raise unknown_name("option of reset:", str(name), known)
    return {name: options[name] for name in known if name in options}


def _is_typo(typed: str, meant: str) -> bool:
    """Whether at most one letter is wrong, missing or extra, or the letters are out of order."""
    if len(typed) == len(meant):
        return sorted(typed) == sorted(meant) or sum(a != b for a, b in zip(typed, meant, strict=True)) == 1
    shorter, longer = sorted((typed, meant), key=len)
    return any(longer[:at] + longer[at + 1 :] == shorter for at in range(len(longer)))


def box(bounds: Sequence[tuple[Any, Any, int]]) -> spaces.Box:
    """A float32 space from the least value, the greatest, and the length of each part of a vector."""
    low = np.concatenate([np.broadcast_to(least, length) for least, _, length in bounds])
    high = np.concatenate([np.broadcast_to(greatest, length) for _, greatest, length in bounds])
    return spaces.Box(low.astype(np.float32), high.astype(np.float32))
