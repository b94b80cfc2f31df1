"""A motion that shows an arm's dynamics, within its limits and clear of the pieces; and a simulated run of it."""

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.control.protocol import Controller, State, Target
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.dynamics.model import Model
from chessarm_sim.dynamics.servos import SetPoints
from chessarm_sim.episode.loop import Loop, complete
from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.simulation import Simulation
from chessarm_sim.errors import RobotFailure, Unreachable
from chessarm_sim.identification.regression import GaussianPrior, regressor
from chessarm_sim.identification.torque_log import TorqueLog
from chessarm_sim.motion.profiles import PROFILES
from chessarm_sim.motion.reference import Reference
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.workcell import Workcell

DURATION = 60.0
"""s, about."""
# The margins are chosen, not derived. Smaller ones show more of the dynamics, and are less safe on hardware.
_SPEED_SHARE, _TORQUE_SHARE = 0.5, 0.5
"""Of each speed limit, and of the torque that gravity leaves."""
_FROM_STOPS, _FROM_REST = 0.1, 1.3
"""A share of each range, and rad."""
_HEADROOM = 0.02
"""m, above the tallest piece."""
_SHORTEST_LEG = 0.5
"""s."""
_CHOICES, _TRIES, _CHECKS = 8, 400, 40
"""Legs compared each time, goals drawn to find them, and poses checked along each."""


def exciting_motion(workcell: Workcell, model: Model, dt: float, rng: np.random.Generator) -> Array:
    """Rows of q, q̇ and q̈ every `dt`, (3, rows, dof), from the rest pose and back to it.

    It is a chain of quintic legs between random poses. Of several legs, each time the one is taken that adds most to
    log det of the information about θ for its duration: a greedy D-optimal design.
    """
    legs = _Legs(workcell, model)
    information = GaussianPrior(model).information
    here = legs.rest
    chain: list[Array] = []
    while sum(leg.shape[1] for leg in chain) * dt < DURATION:
        choices = []
        for _ in range(_TRIES):
            goal = here + rng.uniform(0.3, 1) * (rng.uniform(legs.lower, legs.upper) - here)
            # The way home is tried too, so that the motion can end after any leg.
            duration = legs.duration(here, goal)
            if duration and legs.duration(goal, legs.rest):
                duration *= rng.choice([1.0, 1.0, 2.5])  # Slow legs tell dry friction from viscous.
                rows = regressor(model, *_leg(here, goal, duration, 12)) / (0.01 * model.torque_limits[:, None])
                more = information + duration * np.einsum("rja,rjb->ab", rows, rows)
                gain = (np.linalg.slogdet(more)[1] - np.linalg.slogdet(information)[1]) / np.sqrt(duration)
                choices.append((gain, goal, duration, more))
            if len(choices) == _CHOICES:
                break
        if not choices:
            raise Unreachable(f"{workcell.arm.name} has no room to move freely above the pieces")
        _, goal, duration, information = max(choices, key=lambda choice: choice[0])
        chain.append(_leg(here, goal, *_whole_steps(duration, dt)))
        here = goal
    chain.append(_leg(here, legs.rest, *_whole_steps(legs.duration(here, legs.rest), dt)))
    return np.concatenate([*chain, _leg(legs.rest, legs.rest, dt, 1)], axis=1)


class _Legs:
    """The poses that a leg may end in, and how quickly it may be run."""

    def __init__(self, workcell: Workcell, model: Model) -> None:
        self._arm = arm = workcell.arm
        self._model = model
        self._body = geometry_of(arm)
        self.rest = arm.ik(arm.file.rest, workcell.layout.tool_yaw)
        margin = _FROM_STOPS * (arm.upper - arm.lower)
        self.lower = np.maximum(arm.lower + margin, self.rest - _FROM_REST)
        self.upper = np.minimum(arm.upper - margin, self.rest + _FROM_REST)
        # What is lower at rest, as the shoulder may be, goes no lower than it is.
        clear = workcell.layout.height + workcell.tallest + _HEADROOM
        self._floor = np.minimum(self._undersides(self.rest[None]) - 1e-3, clear)

    def duration(self, start: Array, goal: Array) -> float:
        """The least within the limits, s; or 0 if the way is not clear."""
        arm, model = self._arm, self._model
        q, qd, qdd = _leg(start, goal, 1.0, _CHECKS)
        q[0] = goal  # The rows stop short of it, and the start has been checked.
        if (self._undersides(q) < self._floor).any() or self._body.touches_itself(self._joints(q)):
            return 0.0
        duration = max(_SHORTEST_LEG, float(np.abs(qd / arm.speed_limits).max()) / _SPEED_SHARE)
        gravity = np.abs(model.inverse_dynamics(q, 0 * q, 0 * q))
        allowed = np.minimum(gravity + _TORQUE_SHARE * (arm.torque_limits - gravity), 0.85 * arm.torque_limits)
        for slowed in duration * 1.2 ** np.arange(12):
            torque = model.inverse_dynamics(q, qd / slowed, qdd / slowed**2)
            if (np.abs(model.drives.equivalent(torque, qd / slowed, arm.torque_limits)) < allowed).all():
                return float(slowed)
        return 0.0

    def _joints(self, q: Array) -> Array:
        return self._body.joints(q, self._arm.gripper.opening)

    def _undersides(self, q: Array) -> Array:
        """The height of the lowest point at each end of each capsule, (2, rows, capsules)."""
        capsules = self._body.empty_capsules(len(q))
        self._body.place(self._joints(q), capsules)
        return np.array([capsules[end][..., 2] - capsules["radius"] for end in ("start", "end")])


def _whole_steps(duration: float, dt: float) -> tuple[float, int]:
    steps = int(np.ceil(duration / dt))
    return steps * dt, steps


def _leg(start: Array, goal: Array, duration: float, rows: int) -> Array:
    progress = np.array(PROFILES["quintic"](np.arange(rows) / rows)) / duration ** np.arange(3)[:, None]
    leg = progress[:, :, None] * (goal - start)
    leg[0] += start
    return leg


class _Logged:
    """A controller that keeps each reading of q with the command that it gave."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self.rows: list[Array] = []

    def torque(self, state: State, target: Target) -> ArrayLike:
        q = state.q.copy()
        command = self._controller.torque(state, target)
        self.rows.append(np.array([q, command]))
        return command


def _spring_torques(sheet: DriveParameters, dt: float, readings: Array, commands: Array) -> Array:
    """What the servos make of the goals that these commands stand for. Other drives' commands stay as they are."""
    is_servo = sheet.servo_stiffness > 0
    goals = readings + commands / np.where(is_servo, sheet.servo_stiffness, np.inf)
    points = SetPoints(sheet, dt)
    points.rest_at(goals[0])
    errors = np.array([points.step(row).copy() for row in goals]) - readings
    errors -= errors.clip(-sheet.servo_dead_band, sheet.servo_dead_band)
    return np.where(is_servo, sheet.servo_stiffness * errors, commands)


def run_motion(setup: Setup, motion: Array, seed: int) -> TorqueLog:
    """The torques are what the data sheet makes of the commands, at the times of the readings."""
    arm, dt = setup.arm, setup.physics.dt
    sheet, delay = setup.hardware.sheet, setup.hardware.sensing.delay
    q, qd, qdd = motion
    logged = _Logged(setup.new_controller())
    simulation = Simulation(setup, {}, (seed, 1))
    try:
        loop = Loop(simulation.world, simulation.encoders, sheet=sheet)
        complete(loop.following(logged, Reference.free(q, qd, qdd, arm.fk(q), arm.gripper.opening)))
    finally:
        simulation.world.close()
    if len(logged.rows) < len(q):
        raise RobotFailure(f"the arm struck something {len(logged.rows) * dt:.1f} s into the exciting motion")
    readings, commands = np.swapaxes(logged.rows, 0, 1)
    commands = np.clip(commands, -arm.torque_limits, arm.torque_limits)
    if sheet.shapes_goals:
        commands = _spring_torques(sheet, dt, readings, commands)
    commands -= sheet.servo_stiffness * delay * qd
    # Each step's torque is the mean of the motor's first-order lag over it, less the servo's damping.
    decay = np.exp(-dt / np.maximum(sheet.motor_lag, 1e-12))
    lagged = commands[0]
    torques = -sheet.servo_damping * qd
    for torque, command in zip(torques, commands, strict=True):
        torque += command + (lagged - command) * (1 - decay) * sheet.motor_lag / dt
        lagged = command + (lagged - command) * decay
    t = dt * np.arange(len(q))
    torques = np.column_stack([np.interp(t - delay, t, column) for column in torques.T])
    origin = {"seed": seed, "scenario": msgspec.to_builtins(setup.scenario)}
    return TorqueLog(f"the exciting motion in {setup.scenario.name}", t, readings, torques, origin=origin)
