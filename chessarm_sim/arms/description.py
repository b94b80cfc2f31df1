"""The keys of an arm's TOML file that describe the arm alone, in SI units and radians."""

from typing import Annotated, Literal, TypeAlias, TypeVar

from msgspec import Meta, Struct, field

from chessarm_sim.dynamics.chain import SERIAL

Positive = Annotated[float, Meta(gt=0)]
NotNegative = Annotated[float, Meta(ge=0)]
Point = tuple[float, float, float]
_Angles = Annotated[tuple[Annotated[float, Meta(ge=-1.4, le=1.4)], ...], Meta(min_length=1, max_length=32)]
_Outline = Annotated[tuple[tuple[float, float], ...], Meta(max_length=256)]


class TomlTable(Struct, frozen=True, forbid_unknown_fields=True):
    """A table of a TOML file, in which a misspelt key is an error."""


class JointTable(TomlTable, frozen=True):
    """One motor. A slide's values are in m, m/s and N."""

    range: tuple[float, float]
    speed_limit: Positive
    torque_limit: Positive
    lerobot_zero: Annotated[float, Meta(ge=-7, le=7)] | None = None
    """The joint's value where LeRobot reads 0. If left out, 0."""
    lerobot_span: Annotated[float, Meta(ge=0.01, le=7)] | None = None
    """The way that the joint turns while LeRobot reads from −100 to 100. If left out, it reads degrees."""


_One = TypeVar("_One")
PerJoint: TypeAlias = _One | tuple[_One, ...]
"""One value, or one for each joint."""
Amount = PerJoint[Annotated[float, Meta(ge=0, le=1e6)]]


class DriveTable(TomlTable, frozen=True, kw_only=True):
    """The drives' data sheet, with one value or one for each joint. `DriveParameters` gives the meanings."""

    motor_lag: PerJoint[Annotated[float, Meta(ge=0, le=0.2)]] | None = None
    rotor_inertia: Amount | None = None
    backlash: PerJoint[Annotated[float, Meta(ge=0, le=0.1)]] | None = None
    dry_friction: Amount | None = None
    viscous_friction: Amount | None = None
    stall_torque: Amount | None = None
    no_load_speed: Amount | None = None
    servo_stiffness: Amount | None = None
    servo_damping: Amount | None = None
    servo_delay: PerJoint[Annotated[float, Meta(ge=0, le=0.2)]] | None = None
    servo_rate: Amount | None = None
    servo_dead_band: PerJoint[Annotated[float, Meta(ge=0, le=0.1)]] | None = None
    servo_speed_limit: Amount | None = None
    servo_acceleration_limit: Amount | None = None
    encoder_counts: PerJoint[Annotated[int, Meta(ge=64, le=2**40)]] | None = None
    """In a turn of the joint, or in 2π m of a slide."""
    joint_encoders: bool | None = None
    """The encoders are behind the backlash, and not on the rotors."""


class LinkTable(TomlTable, frozen=True):
    """One link, in its DH frame. The last includes the gripper at its full opening."""

    mass: Positive
    inertia: tuple[Positive, Positive, Positive]
    radius: Positive
    centre: Point | None = None
    """Centre of mass; mid-link if left out."""


class GripperTable(TomlTable, frozen=True):
    """A gripper with two fingers."""

    opening: Positive
    """The gap between the open pads."""
    finger_length: Positive
    """From the palm's underside to the middle of the pads."""
    finger_mass: Positive
    force: Positive
    """The most that each pad can press with, N."""
    speed: Positive
    """Of each finger, m/s."""
    friction: Positive = 1.0
    """Coulomb coefficient between pad and piece."""
    drop: NotNegative = 0.0
    """How far the middle of the pads hangs below the tool point."""


class ArmFile(TomlTable, frozen=True):
    """An arm whose file gives its links, in one of the kinds of chain."""

    name: Annotated[str, Meta(min_length=1)]
    chain: Literal["articulated", "parallelogram", "scara"]
    lengths: dict[str, Positive]
    base_radius: Positive
    rest: Point
    """The tool point at which the arm starts."""
    joints: tuple[JointTable, ...]
    links: tuple[LinkTable, ...]
    gripper: GripperTable
    summary: str = ""
    format: Annotated[int, Meta(ge=1)] = 3
    drives: DriveTable | None = None
    base_outline: _Outline = ()
    """Points (x, y) around what is kept free, in place of the circle of `base_radius`."""


class UrdfSource(TomlTable, frozen=True):
    """Where a URDF is, and how to read it."""

    file: str
    """A URDF or xacro file. Paths are taken from the TOML file's folder."""
    package_paths: tuple[str, ...] = ()
    xacro_args: dict[str, str] = field(default_factory=dict)
    tool: str | None = None
    """The link that ends the arm."""
    up: Point | None = None
    """The direction in the file that is turned to +z."""
    dynamics: bool = True
    """Whether its joints' friction and damping go on the drives' data sheet."""
    flange: Annotated[float, Meta(ge=0, le=2)] | None = None
    """From the last joint to our gripper, along the tool. If left out, past the last link's shapes, or at `tool`."""


class UrdfGripper(GripperTable, frozen=True):
    """The gripper of an arm from a URDF."""

    own: bool = False
    """The URDF's own, with its masses and visuals. Otherwise ours is fitted to the flange."""
    pad: tuple[Positive, Positive, Positive] | None = None
    """How far it stands out from the shank, its width and its height. If left out, in proportion to the opening."""
    shank_radius: Positive | None = None
    extension: Annotated[float, Meta(ge=0, le=0.3)] = 0.0
    """How far printed fingertips move the own gripper's pads out. The other sizes are then those of the fingertips."""


class UrdfArmFile(TomlTable, frozen=True):
    """An arm whose links are those of a URDF."""

    name: Annotated[str, Meta(min_length=1)]
    urdf: UrdfSource
    base_radius: Positive
    rest: Point
    posture: tuple[float, ...]
    """Joint values with the tool pointing down, whose branch the inverse kinematics stays on."""
    joints: tuple[JointTable, ...]
    gripper: UrdfGripper
    spare: tuple[Annotated[int, Meta(ge=1)], ...] = ()
    """The joints, from 1, that keep their value of the posture."""
    summary: str = ""
    format: Annotated[int, Meta(ge=1)] = 3
    drives: DriveTable | None = None
    base_outline: _Outline = ()
    """Points (x, y) around what is kept free, in place of the circle of `base_radius`."""
    tilts: _Angles = (0.0,)
    """The angles by which the tool may point outwards from straight down, the usual one first."""
    swivels: _Angles = (0.0,)
    """How far the first spare joint may be moved from the posture, the usual amount first."""
    least_manipulability: Annotated[float, Meta(gt=0, lt=1)] = 0.1
    """As a share of the posture's. A pose with less counts as out of reach."""

    @property
    def chain(self) -> str:
        return SERIAL
