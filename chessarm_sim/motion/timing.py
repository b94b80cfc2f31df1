"""Timing a lift, a crossing and a lowering: leg by leg with a profile, or as one arch at the limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, sqrt

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import Unreachable
from chessarm_sim.motion import retiming
from chessarm_sim.motion.arch import Arch
from chessarm_sim.motion.planar_path import PlanarPath
from chessarm_sim.motion.profiles import PROFILES, Profile
from chessarm_sim.numeric import Array

Timed = Callable[[float], Array]
"""For a factor on the duration, the way across and the height with two derivatives, (3, steps, 2)."""
_ACROSS, _HEIGHT = 0, 1

SPEED_SHARE = 0.92
TORQUE_SHARE = 0.7
"""Of each limit, for the reference. The rest is left to feedback."""
_GRID_POINTS = 10
"""In each of an arch's five parts."""
# A regular octagon stands for the circle of horizontal accelerations.
_DIRECTIONS = np.array([[np.cos(angle), np.sin(angle), 0.0] for angle in np.arange(4) * np.pi / 4] + [[0, 0, 1]]).T


@dataclass(frozen=True)
class ToolLimits:
    """The most that the tool may accelerate (m/s²), and its greatest speed (m/s)."""

    sideways: float
    vertical: float
    speed: float = np.inf


@lru_cache(maxsize=512)
def _unit_leg(profile: Profile, steps: int) -> Array:
    # Sampled in the middle of each step, so that a jump in acceleration falls between two of them.
    return np.array(profile((np.arange(steps) + 0.5) / steps))


def step_count(duration: float, dt: float) -> int:
    return max(round(duration / dt), 1)


def turning_time(arm: Arm, turn: float) -> float:
    """The least in which the wrist turns this far by `ramp`, s."""
    return float(PROFILES["quintic"].peak_speed * abs(turn) / (SPEED_SHARE * arm.speed_limits[-1]))


def leaning_time(arm: Arm, angle: float, limits: ToolLimits) -> float:
    """The least in which the tool tilts, or the elbow swivels, this far, s, with the wrist kept to the `limits`."""
    if not angle:
        return 0.0
    lever = float(np.linalg.norm(np.subtract(*arm.skeleton(arm.posture)[[-1, -3]])))
    return max(turning_time(arm, angle), sqrt(PROFILES["quintic"].peak_acceleration * lever * angle / limits.sideways))


def stop_and_go(
    start: float, top: float, end: float, span: float, profile: Profile, limits: ToolLimits, dt: float, turning: float
) -> Timed:
    """From the height `start` to `top`, across `span`, and to the height `end`, stopping at each corner.

    The way across takes at least the `turning` time.
    """
    # Each leg: where it starts, the axis that it follows, its distance, its acceleration and its least duration.
    legs = [
        ((0.0, start), _HEIGHT, top - start, limits.vertical, 0.0),
        ((0.0, top), _ACROSS, span, limits.sideways, 1.2 * turning),  # The base may turn against the wrist.
        ((span, top), _HEIGHT, end - top, limits.vertical, 0.0),
    ]

    def sample(slowdown: float) -> Array:
        samples = [np.zeros((3, 0, 2))]
        for corner, axis, distance, acceleration, least_duration in legs:
            if abs(distance) < 1e-9 and not least_duration:
                continue
            duration = slowdown * max(
                least_duration,
                profile.peak_speed * abs(distance) / limits.speed,
                sqrt(profile.peak_acceleration * abs(distance) / acceleration),
            )
            steps = 3 * ceil(duration / dt / 3)  # Parabolic blends take a third each.
            leg = np.zeros((3, steps, 2))
            rate = 1 / (steps * dt)
            leg[:, :, axis] = _unit_leg(profile, steps) * [[distance], [distance * rate], [distance * rate**2]]
            leg[0] += corner
            samples.append(leg)
        return np.concatenate(samples, axis=1)

    return sample


def path_limits(
    arm: Arm, model: Model, path: Array, angles: Sequence[float], limits: ToolLimits
) -> tuple[Array, Array, Array, Array]:
    """a, b, c and the ceiling on ṡ², as `retiming` takes them, for a path's points and derivatives by s, (3, n, 3).

    τ = M q′ s̈ + (M q″ + C(q, q′) q′) ṡ² + g, and the tool accelerates by p′ s̈ + p″ ṡ².
    """
    q, slope, bend = arm.joint_motion(*with_angles(path, angles))
    if np.isnan(q).any():
        raise Unreachable("the way leaves the arm's reach")
    still = np.zeros_like(q)
    gravity = model.inverse_dynamics(q, still, still)
    # Feedback's share is taken from what gravity leaves, so a weak arm still gets a timing.
    torques = np.abs(gravity) + TORQUE_SHARE * (arm.torque_limits - np.abs(gravity))
    directions = _DIRECTIONS / ([limits.sideways] * 4 + [limits.vertical])
    a = np.hstack([(model.inverse_dynamics(q, still, slope) - gravity) / torques, path[1] @ directions])
    b = np.hstack([(model.inverse_dynamics(q, slope, bend) - gravity) / torques, path[2] @ directions])
    c = np.zeros_like(a)
    c[:, : arm.dof] = gravity / torques
    # A little under the share, because the grid and the smoothing both overshoot.
    ceiling = (0.97 * SPEED_SHARE / np.abs(slope / arm.speed_limits).max(axis=1)) ** 2
    return a, b, c, ceiling


def arch_path(arch: Arch, path: PlanarPath) -> tuple[Array, Array]:
    """A grid of s, and the tool's points and two derivatives by s on it."""
    s = arch.grid(_GRID_POINTS)
    unit_rate = np.zeros((3, len(s)))
    unit_rate[0] = s
    unit_rate[1] = 1.0
    return s, path.to_cartesian(arch.follow(unit_rate))


def at_the_limits(
    arm: Arm,
    model: Model,
    arch: Arch,
    path: PlanarPath,
    angles: Sequence[float],
    limits: ToolLimits,
    dt: float,
    ramp: float,
) -> Timed:
    """As fast as the limits allow, with each change of acceleration spread over `ramp` seconds."""
    s, points = arch_path(arch, path)
    speeds = retiming.fastest_speeds(s, *path_limits(arm, model, points, angles, limits))
    if not (speeds[1:-1] > 0).all():
        raise Unreachable("the arm is too weak to move along the way")
    return lambda slowdown: arch.follow(retiming.sample_smoothly(s, speeds / slowdown, dt, round(ramp / dt)))


def ramp(rows: int, first: int, last: int, dt: float) -> Array:
    """From 0 to 1 between two rows by the quintic, with two derivatives: (3, rows)."""
    rate = 1 / ((last - first) * dt)
    tau = np.clip((np.arange(rows) - first) / (last - first), 0, 1)
    return np.array(PROFILES["quintic"](tau)) * [[1], [rate], [rate**2]]


def with_angles(path: Array, angles: Sequence[float]) -> Array:
    """The tool's motion (3, n, 3) with a fixed yaw, and optionally tilt and swivel, as further coordinates."""
    poses = np.zeros((*path.shape[:2], 3 + len(angles)))
    poses[:, :, :3] = path
    poses[0, :, 3:] = angles
    return poses
