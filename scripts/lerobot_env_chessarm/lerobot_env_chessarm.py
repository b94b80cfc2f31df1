"""LeRobot's `--env.type=chessarm`: chessarm-sim's `PickPlace`, by default on the SO-101 under `servo` control."""

from dataclasses import dataclass, field, replace
from typing import Any

import gymnasium
from lerobot.envs.configs import EnvConfig

from chessarm_sim.datasets.evaluation import evaluation_keywords
from chessarm_sim.datasets.schema import STATES, schema_of

# LeRobot's workers import an id's namespace as a module, which ChessArm is not.
_SPEC = replace(gymnasium.spec("ChessArm/PickPlace-v0"), id=f"{__name__}/PickPlace-v0")
gymnasium.register(_SPEC.id, _SPEC.entry_point, additional_wrappers=_SPEC.additional_wrappers)


@EnvConfig.register_subclass("chessarm")
@dataclass
class ChessArmEnvConfig(EnvConfig):
    """Each field is a flag, such as `--env.arm`. Those that are given override the recording's."""

    task: str | None = "PickPlace-v0"
    # A folder that `chessarm record` wrote. The environment is then the one in which it was recorded.
    recording: str | None = None
    # An arm's name or file.
    arm: str | None = None
    # A scenario's name or file.
    scenario: str | None = None
    # Any other keywords of gymnasium.make, as JSON.
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def package_name(self) -> str:
        return __name__

    @property
    def gym_kwargs(self) -> dict[str, Any]:
        named = {name: value for name in ("arm", "scenario") if (value := getattr(self, name))}
        return evaluation_keywords(self.recording, named | self.settings)

    def sim_settings(self) -> dict[str, Any]:
        with gymnasium.make(self.gym_id, **self.gym_kwargs) as made:
            env: Any = made.unwrapped
            schema = schema_of(env)
        self.fps = schema.fps
        return super().sim_settings() | {
            "control_mode": "delta" if env.control == "cartesian" else "position",
            "semantics": f"chessarm-{env.control}-v1",
            "robot_type": schema.robot_type,
            "state_names": schema.features[STATES["agent_pos"]]["names"],
            "action_names": schema.features["action"]["names"],
        }
