"""Fitting position servos to goals and measured positions, by simulating the arm under gravity.

Positions alone show only ratios, such as damping to stiffness. The scale in N·m comes from how far the arm's known
weight pulls each joint from its goal, and on an unloaded joint from the other servos, which are taken to be alike.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.optimize import least_squares

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.lerobot_units import LeRobotUnits
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.identification.lerobot_scales import JointRecording
from chessarm_sim.numeric import Array
from chessarm_sim.physics.free_motion import FreeMotion
from chessarm_sim.physics.settings import Plant


@dataclass(frozen=True)
class _Unknown:
    """A key of the drives, or the joints' zeros. Deviations are of its logarithm, unless it has a `unit`."""

    common: float
    """The prior's deviation from the data sheet, for all joints together."""
    each: float
    """And for each joint apart from the others. At zero they share one value."""
    least: float
    most: float
    """Bounds: on its factor, or with a `unit` on its value."""
    unit: float = 0.0
    """The size that counts as 1."""


# The deviations are assumed. They are wide enough for a 12 V servo, or one with twice the gain.
_UNKNOWNS = {
    "servo_stiffness": _Unknown(0.7, 0.15, 0.1, 10.0),
    "servo_damping": _Unknown(0.7, 0.15, 0.1, 10.0),
    "dry_friction": _Unknown(0.7, 0.5, 0.05, 20.0),
    "rotor_inertia": _Unknown(0.5, 0.15, 0.1, 10.0),
    "servo_dead_band": _Unknown(0.5, 0.2, 0.0, 0.1, unit=0.01),
    "backlash": _Unknown(0.5, 0.3, 0.05, 5.0),
    "servo_delay": _Unknown(1.0, 0.0, 0.0, 0.2, unit=0.04),
    "servo_acceleration_limit": _Unknown(0.7, 0.0, 0.1, 10.0),
    "servo_speed_limit": _Unknown(0.3, 0.0, 0.1, 10.0),
    "stall_torque": _Unknown(0.5, 0.0, 0.3, 4.0),
    "zeros": _Unknown(0.0, 0.1, -0.6, 0.6, unit=0.5),
}
FITTED_KEYS = (*(key for key in _UNKNOWNS if key != "zeros"), "no_load_speed")
_MOST_BACKLASH = 0.1
"""rad, as an arm file allows."""
_DIFFERENCE = 0.04
"""The step of the finite differences. Friction sticks, so much smaller ones show only which rows it stuck in."""
_ROUNDS, _EVALUATIONS = 3, 8
"""Each joint's noise is estimated anew for each round, which tries that many steps."""
_INDEPENDENT = 0.3
"""s. A model's errors last, so the rows in about this time count as one."""
_OUTLIER = 2.5
"""Standard deviations, at which a row has half its weight: the scale of Cauchy's loss."""
_LEAST_NOISE = 5e-4
"""rad: a third of an STS3215's count."""
_STILL_TIME, _STILL, _STILL_WEIGHT = 0.5, 0.004, 0.2
"""A joint that keeps within that angle (rad) for that time (s) tells little that is new."""
_AT_END, _NEAR_STOP = 0.05, 0.25
"""rad from the furthest that a joint was seen, and from its stop in the arm's file."""


@dataclass(frozen=True)
class FittedServos:
    drives: DriveParameters
    strength: float
    """The factor on the torque limits, as on the torque–speed line: that of the supply's voltage."""
    zeros: Array
    """Each joint's value where it reads 0, rad."""
    zero_deviations: Array
    """How well those are known, rad; NaN where the recording adds next to nothing to the prior."""


class ServoFit:
    """Minimises Cauchy's loss of the simulated positions' errors, with a Gaussian prior about the data sheet.

    Rows in which the arm rests on a stop are left out, and a touch is an outlier. The Jacobian changes a key on all
    joints at once, since one servo's values hardly reach another's joint. Only the zeros do, through gravity.
    """

    def __init__(self, arm: Arm, plant: Plant, recording: JointRecording, episodes: list[slice]) -> None:
        assert plant.drives is not None
        self._arm, self._recording, self._episodes = arm, recording, episodes
        self._zeros = LeRobotUnits(arm).zeros
        self._plant = replace(plant, resolution=0.0)  # Counts would hide the effect of a small change.
        self._sheet = replace(plant.drives, servo_rate=np.full(arm.dof, recording.rate))
        self._measured = np.concatenate([recording.positions[rows] for rows in episodes])
        self.on_a_stop = np.concatenate([_on_a_stop(arm, recording, rows) for rows in episodes])
        still = np.concatenate([_still(recording, rows) for rows in episodes])
        shares = np.where(still, _STILL_WEIGHT, 1.0) * ~self.on_a_stop[:, None] / (_INDEPENDENT * recording.rate)
        self._weights, self._noise = np.sqrt(shares), np.ones(arm.dof)
        sizes = [arm.dof if unknown.each else 1 for unknown in _UNKNOWNS.values()]
        ends = np.cumsum(sizes)
        self._places = dict(zip(_UNKNOWNS, map(slice, ends - sizes, ends), strict=True))
        """Of each unknown in x, which is zero at the data sheet."""
        covariances = [
            unknown.common**2 + unknown.each**2 * np.eye(size)
            for unknown, size in zip(_UNKNOWNS.values(), sizes, strict=True)
        ]
        self._prior = np.linalg.inv(np.linalg.cholesky(block_diag(*covariances)))
        self._last: tuple[bytes, Array] = b"", self._measured
        """The x that was last simulated, and its errors. The Jacobian asks for them again."""

    def solve(self) -> FittedServos:
        x = np.zeros(len(self._prior))
        for _ in range(_ROUNDS):
            errors = self._errors(x)
            self._noise = np.array([_deviation(*each) for each in zip(errors.T, self._weights.T, strict=True)])
            found = least_squares(
                self._residuals, x, self._jacobian, self._bounds(), "trf", ftol=2e-3, max_nfev=_EVALUATIONS
            )
            x = found.x
        deviations = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())[self._places["zeros"]]
        deviations[deviations > 0.9 * _UNKNOWNS["zeros"].each] = np.nan
        return replace(self._servos(x), zero_deviations=deviations * _UNKNOWNS["zeros"].unit)

    def _start(self, key: str) -> Array:
        """An unknown's value where x is zero."""
        if key == "zeros":
            return self._zeros
        values: Array = getattr(self._sheet, key)
        return values if _UNKNOWNS[key].each or not _UNKNOWNS[key].unit else np.full(len(values), values.mean())

    def _bounds(self) -> tuple[Array, Array]:
        bounds = np.empty((2, len(self._prior)))
        for key, unknown in _UNKNOWNS.items():
            ends, place = np.array([[unknown.least], [unknown.most]]), self._places[key]
            start = self._start(key)[: place.stop - place.start]
            bounds[:, place] = (ends - start) / unknown.unit if unknown.unit else np.log(ends)
        # From a start on a bound, as with no delay, SciPy's first trust region would be too small to leave it.
        return np.minimum(bounds[0], -1e-6), np.maximum(bounds[1], 1e-6)

    def _servos(self, x: Array) -> FittedServos:
        values = {}
        for key, unknown in _UNKNOWNS.items():
            start, change = self._start(key), x[self._places[key]]
            values[key] = start + unknown.unit * change if unknown.unit else start * np.exp(change)
        zeros, strength = values.pop("zeros"), float(np.exp(x[self._places["stall_torque"]][0]))
        values["backlash"] = np.minimum(values["backlash"], _MOST_BACKLASH)
        for key in ("servo_delay", "servo_dead_band"):  # Their bounds may leave a hair's room.
            values[key] = values[key].clip(_UNKNOWNS[key].least, _UNKNOWNS[key].most)
        drives = replace(self._sheet, **values, no_load_speed=strength * self._sheet.no_load_speed)
        return FittedServos(drives, strength, zeros, 0 * zeros)

    def _errors(self, x: Array) -> Array:
        if self._last[0] != x.tobytes():
            servos, recording = self._servos(x), self._recording
            stops = stops_of(self._arm, recording, servos.zeros)
            motion = FreeMotion(self._arm, recording.rate, stops, servos.strength * self._arm.torque_limits)
            plant = replace(self._plant, drives=servos.drives)
            self._last = x.tobytes(), replayed(motion, plant, servos.zeros, recording, self._episodes) - self._measured
        return self._last[1]

    def _residuals(self, x: Array) -> Array:
        """Their squares sum to twice the negative logarithm of the posterior."""
        errors = self._errors(x) / self._noise
        losses = np.sign(errors) * _OUTLIER * np.sqrt(np.log1p((errors / _OUTLIER) ** 2))
        return np.concatenate([(self._weights * losses).ravel(), self._prior @ x])

    def _jacobian(self, x: Array) -> Array:
        errors = self._errors(x)
        squares = np.maximum((errors / self._noise / _OUTLIER) ** 2, 1e-12)
        slopes = self._weights / self._noise * np.sqrt(squares / np.log1p(squares)) / (1 + squares)
        columns = np.zeros((*errors.shape, len(x)))
        for key, place in self._places.items():
            indices = np.arange(len(x))[place]
            for changed in indices[:, None] if key == "zeros" else [indices]:
                moved = x.copy()
                moved[changed] += _DIFFERENCE
                change = slopes * (self._errors(moved) - errors) / _DIFFERENCE
                columns[:, np.arange(self._arm.dof), changed] = change
        return np.vstack([columns.reshape(-1, len(x)), self._prior])


def replayed(motion: FreeMotion, plant: Plant, zeros: Array, recording: JointRecording, episodes: list[slice]) -> Array:
    """The simulated arm's positions, given those episodes' goals. Each starts where the real arm did, and runs free."""
    starts = [recording.positions[rows.start] + zeros for rows in episodes]
    goals = [recording.goals[rows] + zeros for rows in episodes]
    return np.concatenate([motion.positions(plant, *each) for each in zip(starts, goals, strict=True)]) - zeros


def stops_of(arm: Arm, recording: JointRecording, zeros: Array) -> tuple[Array, Array]:
    """The arm's own, moved out to wherever the real joints went."""
    seen = recording.positions + zeros
    return np.minimum(arm.lower, seen.min(axis=0)), np.maximum(arm.upper, seen.max(axis=0))


def _still(recording: JointRecording, rows: slice) -> Array:
    positions, window = recording.positions[rows], max(round(_STILL_TIME * recording.rate), 2)
    return maximum_filter1d(positions, window, axis=0) - minimum_filter1d(positions, window, axis=0) < _STILL


def _on_a_stop(arm: Arm, recording: JointRecording, rows: slice) -> Array:
    """The rows in which a joint stands at the end of its travel, short of its goal."""
    positions, goals = recording.positions[rows], recording.goals[rows]
    top = np.maximum(recording.positions.max(axis=0) - _AT_END, arm.upper - _NEAR_STOP)
    bottom = np.minimum(recording.positions.min(axis=0) + _AT_END, arm.lower + _NEAR_STOP)
    pressing = ((positions > top) & (goals > positions)) | ((positions < bottom) & (goals < positions))
    return np.asarray((pressing & _still(recording, rows)).any(axis=1))


def _deviation(errors: Array, weights: Array) -> float:
    """Of a Gaussian with the same median size, which outliers do not move."""
    order = np.argsort(np.abs(errors))
    below = np.cumsum(weights[order] ** 2)
    return max(1.483 * abs(float(errors[order[np.searchsorted(below, below[-1] / 2)]])), _LEAST_NOISE)
