"""Scenarios: how the plant, its sensors and the pieces differ from what the controller's model assumes."""

from math import tau
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from chessarm_sim.arms.description import DriveTable, NotNegative, PerJoint, Positive
from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.episode.built_in import SCENARIO_KEYS
from chessarm_sim.errors import BadInput, unknown_name
from chessarm_sim.files.toml import convert_table, read_toml
from chessarm_sim.files.typography import printable
from chessarm_sim.workcell.description import HEAVIEST_PIECE, LIGHTEST_PIECE, PieceMass

LOWEST_LAMP, HIGHEST_LAMP = 0.2, 1.5

Share = Annotated[float, Meta(ge=0, le=0.9)]
Small = Annotated[float, Meta(ge=0, le=0.1)]
# Not a tuple of two: msgspec corrupts memory on a union of that and a bounded number.
MassRange = Annotated[tuple[PieceMass, ...], Meta(min_length=2, max_length=2)]


class Scenario(DriveTable, frozen=True):
    """How the plant, its sensors and the pieces differ from the model: the keys of a scenario's TOML file, in SI units.

    Those of a data sheet take the place of the arm's. A value out of range raises `BadInput` where it is used.
    """

    name: str = ""
    piece_mass: PieceMass | MassRange | None = None
    """Of every piece, or the range from which each one's is drawn. If left out, the set's own."""
    link_error: Share = 0.0
    """Each link's mass, and its inertia, is off by up to this share."""
    coulomb: PerJoint[Share] = 0.0
    """Dry friction in each joint, as a share of its torque limit. Like `viscous`, it is on no data sheet."""
    viscous: PerJoint[Share] = 0.0
    """Viscous friction at 1 rad/s, as a share of the torque limit."""
    encoder_bits: PerJoint[Annotated[int, Meta(ge=6, le=40)]] | None = None
    noise: Small = 0.0
    """Standard deviation of each joint reading."""
    velocity: bool = True
    """Whether joint rates are measured."""
    delay: Small = 0.0
    push: NotNegative = 0.0
    """A force on the forearm in the middle of each carry, in a random direction."""
    push_time: Positive = 0.1
    offset: Small = 0.0
    """How far from its reference the tool starts."""
    scatter: Small = 0.0
    """The pieces start up to this far off centre."""
    piece_noise: Small = 0.0
    """Standard deviation of the piece-position sensor, on each axis."""
    grip_force: Positive | None = None
    """On each pad, in place of the arm's own. The planner is not told."""
    format: Annotated[int, Meta(ge=1)] = 1
    motor_gain_error: PerJoint[Annotated[float, Meta(ge=-0.9, le=0.9)]] = 0.0
    """Each motor gives this share more than it is asked for."""
    drive_error: Share = 0.0
    """Each drive's lag, rotor, backlash, friction and damping is off its stated value by up to this share."""
    geared: bool = False
    """Typical gears, wherever neither the arm nor the scenario states a figure."""
    servo: bool = False
    """Typical position servos, likewise."""
    ideal_drives: bool = False
    """Leave the arm's own data sheet out."""
    depth_noise: Annotated[float, Meta(ge=0, le=0.05)] = 0.0
    """Standard deviation of each pixel's depth at the overhead camera's range. It grows with the range squared."""
    depth_holes: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """The share of the pixels at an edge that have no depth."""
    calibration_error: Small = 0.0
    """Each camera is this far from its stated pose, and turned by the angle that this makes at the board."""
    brightness: Annotated[float, Meta(ge=0, le=4)] = 1.0
    """Of the light, as a factor on every colour."""
    light_elevation: Annotated[float, Meta(ge=LOWEST_LAMP, le=HIGHEST_LAMP)] = 0.93
    """Of the lamp, whose bearing is drawn at random."""
    colour_noise: Share = 0.0
    """Standard deviation of each pixel's red, green and blue, as a share of full scale."""
    extra_delay: Small = 0.0
    """The joint readings are this much older than `delay` says. Like the keys below, it is on no data sheet."""
    extra_noise: Small = 0.0
    """Added to `noise`, the standard deviation of each joint reading."""
    joint_offset: PerJoint[Annotated[float, Meta(ge=0, le=0.05)]] = 0.0
    """Each encoder's zero is off by exactly this much, with a drawn sign."""
    length_error: Annotated[float, Meta(ge=0, le=0.02)] = 0.0
    """Each link is longer or shorter by exactly this share, as drawn."""
    board_error: Annotated[float, Meta(ge=0, le=0.01)] = 0.0
    """The board is this far off in a drawn direction, and turned so that its corner squares move as far again."""
    gripper_delay: Annotated[float, Meta(ge=0, le=0.5)] = 0.0
    """Each command reaches the jaws this late."""
    touch_noise: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """Standard deviation of the force that each finger senses."""
    opening_noise: Annotated[float, Meta(ge=0, le=0.002)] = 0.0
    """Standard deviation of the sensed gap between the pads."""
    bearing_share: Share = 0.2
    """Of a joint's dry friction, the share that is behind its backlash. The drive compensation assumes 0.2."""
    depth_patch: Small = 0.0
    """The angle of view over which the correlation of `depth_noise` falls to a half. At 0, each pixel has its own."""
    depth_fixed_share: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """The share of the variance of `depth_noise` that is the same in every frame."""
    depth_blur: Small = 0.0
    """Standard deviation of a Gaussian blur of the depth, as an angle of view."""
    depth_dropout: Share = 0.0
    """The share of all pixels that have no depth. They lie in patches that follow `depth_patch`, and mostly stay."""
    light_change: Annotated[float, Meta(ge=0, le=0.5)] = 0.0
    """Standard deviation of the brightness from look to look, as a share. The tint and the lamp vary with it."""

    @property
    def sensing(self) -> Sensing:
        """As far as the scenario's own keys tell. An arm's data sheet may add to it."""
        count = tau / 2.0 ** np.array(self.encoder_bits or np.inf)
        return Sensing(tuple(count.tolist()) if count.ndim else float(count), self.noise, self.delay, self.velocity)

    @property
    def mass_range(self) -> tuple[float, float] | None:
        if self.piece_mass is None:
            return None
        masses = self.piece_mass if isinstance(self.piece_mass, tuple) else (self.piece_mass,)
        return min(masses), max(masses)


SCENARIOS = {name: Scenario(name, **keys) for name, keys in SCENARIO_KEYS.items()}


def _plain(value: Any) -> Any:
    """NumPy's values as Python's. Anything else becomes text, which the check then refuses by its key."""
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def load_scenario(source: str | Path | Scenario = "nominal") -> Scenario:
    """The scenario with this name, or from this TOML file. A file with no `name` goes by its own."""
    if isinstance(source, Scenario):
        try:  # A structure built in Python has not had its bounds checked.
            checked = msgspec.json.decode(msgspec.json.encode(source, enc_hook=_plain), type=Scenario)
        except msgspec.ValidationError as error:
            raise BadInput(f"scenario {source.name!r}: {error}") from None
        return msgspec.structs.replace(checked, name=printable(checked.name) or "custom")
    if str(source) in SCENARIOS:
        return SCENARIOS[str(source)]
    path = Path(source)
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise unknown_name("scenario", str(source), SCENARIOS)
    scenario = read_toml(path, Scenario)
    return msgspec.structs.replace(scenario, name=scenario.name or printable(path.stem))


def scenario_of(keys: dict[str, Any], source: str) -> Scenario:
    """From the keys of a scenario's file, wherever they came from."""
    return convert_table(keys, Scenario, source)


def adjusted(scenario: Scenario, grams: float | None, scatter_mm: float | None, noise_mm: float | None) -> Scenario:
    """The scenario with the pieces' mass, scatter and sensor noise replaced, where they are given."""
    changes: dict[str, Any] = {}
    for key, value, lowest, highest, unit in (
        ("piece_mass", grams, 1000 * LIGHTEST_PIECE, 1000 * HEAVIEST_PIECE, "g"),
        ("scatter", scatter_mm, 0, 100, "mm"),
        ("piece_noise", noise_mm, 0, 100, "mm"),
    ):
        if value is not None:
            if not lowest <= value <= highest:
                raise BadInput(f"the {key.replace('_', ' ')} must be {lowest:g} to {highest:g} {unit}, not {value:g}")
            changes[key] = value / 1000
    return msgspec.structs.replace(scenario, **changes)
