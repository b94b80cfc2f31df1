"""What the controller and the planner get to see of the plant."""

from collections.abc import Callable, Iterator

import numpy as np

from chessarm_sim.arms.sensing import Sensing
from chessarm_sim.numeric import Array, bound, lean_kernel
from chessarm_sim.physics.world import World

_LEAST_FORCE = 0.05
"""N: the least that a finger senses."""
_TARING_READINGS, _TOUCH_IN_DEVIATIONS = 500, 5.0
"""Noise passes five standard deviations once in 3.5 million readings."""


class JointSensors:
    """Encoders: the joints as they were `delay` ago, plus Gaussian noise, rounded to the resolution.

    With noise or rounding, a rate is the difference of the last two readings, as a drive would report it.
    """

    def __init__(self, world: World, sensing: Sensing, rng: np.random.Generator) -> None:
        self._true = world.robot.motors.at_encoders
        self._perfect = sensing == Sensing()
        if not self._perfect:
            q, qd = self._true()
            self._noises = _noises(rng, sensing.noise, len(q))
            whole_steps, fraction = divmod(round(sensing.delay / world.dt, 9), 1)
            past, last_reading = np.array([(q, qd)] * (int(whole_steps) + 2)), np.full(len(q), np.nan)
            resolution = np.full(len(q), sensing.resolution, float)
            differenced = bool(sensing.noise or sensing.resolution)
            settings = float(fraction), resolution, bool(sensing.velocity), differenced, float(world.dt)
            self._degrade = bound(_degrade, past, last_reading, *settings, rest=(q, q, qd))

    def read(self) -> tuple[Array, Array]:
        """q and q̇. Call once a step."""
        q, qd = self._true()
        if not self._perfect:
            self._degrade(next(self._noises), q, qd)
        return q, qd


def _noises(rng: np.random.Generator, deviation: float, dof: int) -> Iterator[Array]:
    while True:  # A draw of many costs little more than a draw of one.
        yield from deviation * rng.standard_normal((64, dof))


@lean_kernel
def _degrade(
    past: Array, last_reading: Array, fraction: float, resolution: Array, has_rates: bool, differenced: bool, dt: float,
    noise: Array, q: Array, qd: Array,
) -> None:  # fmt: skip
    """From the true q and q̇ to the readings. `past` has the true ones, oldest first.

    The delay ends between its first two rows, `fraction` of a step before the second.
    """
    for i in range(len(q)):
        for row in range(len(past) - 1):
            past[row, 0, i], past[row, 1, i] = past[row + 1, 0, i], past[row + 1, 1, i]
        past[-1, 0, i], past[-1, 1, i] = q[i], qd[i]
        q[i] = past[1, 0, i] + fraction * (past[0, 0, i] - past[1, 0, i]) + noise[i]
        qd[i] = past[1, 1, i] + fraction * (past[0, 1, i] - past[1, 1, i])
        if resolution[i]:
            q[i] = np.rint(q[i] / resolution[i]) * resolution[i]
        if not has_rates:
            qd[i] = 0.0
        elif differenced and not np.isnan(last_reading[i]):
            qd[i] = (q[i] - last_reading[i]) / dt
        last_reading[i] = q[i]


class PieceSensor:
    """The ideal sensor: each piece's x and y, with Gaussian noise of `noise` metres on each, and its heading.

    The heading's noise is that of a point on the rim of the foot.
    """

    def __init__(self, world: World, noise: float, rng: np.random.Generator) -> None:
        self._world = world
        self.noise = noise
        self._rng = rng

    def read(self) -> Array:
        positions, orientations = self._world.pieces.poses()
        seen = np.column_stack([positions[:, :2], 2 * np.arctan2(orientations[:, 2], orientations[:, 3])])
        if self.noise:
            errors = self._rng.normal(0.0, self.noise, seen.shape)
            errors[:, 2] /= self._world.pieces.states["outline"]["foot_radius"]
            seen += errors
        return seen

    def at_rest(self, piece: int) -> bool | None:
        """None if there is noise, which hides the rocking of a piece."""
        return None if self.noise else self._world.pieces.at_rest(piece)


class GripperSensors:
    """The gap between the pads, the jaws' status, and a force sensor in each finger, with Gaussian noise (N and m).

    `noise_at` gives a step's random stream, so that reading twice, or not at all, changes nothing.
    """

    def __init__(
        self, world: World, touch_noise: float, opening_noise: float, noise_at: Callable[[int], np.random.Generator]
    ) -> None:
        self._world, self._robot = world, world.robot
        self._touch_noise, self._opening_noise, self._noise_at = touch_noise, opening_noise, noise_at
        self._least_touch = _LEAST_FORCE
        if touch_noise:  # Its size is on no sheet, so the sensors are read with nothing touching them.
            untouched = noise_at(0).normal(0.0, touch_noise, _TARING_READINGS)
            self._least_touch = max(_LEAST_FORCE, _TOUCH_IN_DEVIATIONS * float(untouched.std()))

    @property
    def opening(self) -> float:
        """m."""
        return self._robot.opening + (self._opening_noise and self._opening_noise * self._noise()[2])

    @property
    def told_to_close(self) -> bool:
        return not self._robot.wanted_opening

    @property
    def stalled(self) -> bool:
        """The gripper reports that its closing jaws have stopped."""
        return self._robot.squeezing

    def touched_finger(self) -> int:
        """1 or −1 if that finger is pressed, the harder of the two, and else 0."""
        first, second = self._robot.finger_forces() if self._world.pieces.awake else (0.0, 0.0)
        if self._touch_noise:
            first, second = (first, second) + self._touch_noise * self._noise()[:2]
        if max(first, second) < self._least_touch:
            return 0
        return 1 if first > second else -1

    def _noise(self) -> Array:
        return self._noise_at(self._world.steps).standard_normal(3)
