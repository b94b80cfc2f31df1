"""The environment in which LeRobot scores a policy that it trained on a recording."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chessarm_sim.datasets.folder import recorded_environment
from chessarm_sim.envs.cameras import DEFAULT_CAMERAS

_DEFAULTS = {"arm": "so101", "control": "servo", "cameras": list(DEFAULT_CAMERAS)}


def evaluation_keywords(recording: str | Path | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """For `gymnasium.make`: those `given`, over those of the `recording`, or else of an SO-101 under servo control.

    The observation has both pictures and states, and a policy takes those that it knows. It has a camera even if the
    recording has none, because LeRobot makes its videos of the first one, and fails without.
    """
    keywords = (recorded_environment(recording) if recording else _DEFAULTS) | dict(given)
    keywords["cameras"] = keywords["cameras"] or ["front"]
    return keywords | {"obs_type": "pixels_environment_state_agent_pos"}
