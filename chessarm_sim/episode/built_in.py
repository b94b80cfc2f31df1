"""The built-in scenarios, as the keys of a `Scenario`. It imports nothing heavy, since `--help` lists them."""

from math import radians
from typing import Any

_MIXED: dict[str, Any] = {"piece_mass": (0.01, 0.2)}
_MODEL_ERROR = {"link_error": 0.2}
_FRICTION = {"coulomb": 0.01, "viscous": 0.01}
_NOISE = {"encoder_bits": 14, "noise": 2e-4, "velocity": False}
_DELAY = {"delay": 0.004}
_HARSH = _MIXED | _MODEL_ERROR | _FRICTION | _NOISE | _DELAY
_LAG = {"motor_lag": 0.02, "drive_error": 0.3}
_GEARED = _FRICTION | {"geared": True, "drive_error": 0.3}
_REAL = _HARSH | _LAG | _GEARED | {"motor_gain_error": 0.1, "depth_noise": 0.002, "calibration_error": 0.005}
# docs/scenarios.md says where these sizes come from.
_ON_NO_SHEET = {
    "extra_delay": 0.002,
    "extra_noise": 1e-4,
    "joint_offset": radians(0.25),
    "length_error": 0.001,
    "board_error": 0.002,
    "gripper_delay": 0.1,
    "touch_noise": 0.05,
    "opening_noise": 2e-4,
    "bearing_share": 0.4,
}
_REAL_CAMERA = {
    "depth_noise": 0.0045,
    "depth_patch": 0.018,
    "depth_fixed_share": 0.6,
    "depth_blur": 0.01,
    "depth_dropout": 0.025,
    "colour_noise": 0.01,
    "light_change": 0.1,
}

SCENARIO_KEYS: dict[str, dict[str, Any]] = {
    "nominal": {},
    "heavy": {"piece_mass": 0.2},
    "mixed": _MIXED,
    "model-error": _MODEL_ERROR,
    "friction": _FRICTION,
    "noise": _NOISE,
    "delay": _DELAY,
    "push": {"push": 5.0},
    "offset": {"offset": 0.02},
    "harsh": _HARSH,
    "lag": _MIXED | _LAG,
    "geared": _GEARED,
    "servo": _GEARED | {"servo": True, "encoder_bits": 12},
    "real": _REAL,
    "uncalibrated": _REAL | _ON_NO_SHEET | _REAL_CAMERA,
}
