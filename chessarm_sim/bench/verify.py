"""The derived model against PyBullet: empty, and holding each kind of piece."""

from dataclasses import dataclass, replace

import chess
import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.fitted_model import DRIVE_KEYS
from chessarm_sim.bench.options import VerifyOptions
from chessarm_sim.control import DEFAULT_CONTROLLER
from chessarm_sim.control.registry import load_controller
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.dynamics.inertia import inertial_parameters, mass_properties
from chessarm_sim.dynamics.model import Model
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.results import RESULT_FORMAT, Record
from chessarm_sim.episode.scenario import Scenario, load_scenario, scenario_of
from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.trace import Trace
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import whole_number
from chessarm_sim.keywords import takes
from chessarm_sim.numeric import Array
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.physics.world import World
from chessarm_sim.workcell.compatibility import fit_for
from chessarm_sim.workcell.grips import Grip
from chessarm_sim.workcell.pieces import PieceShape
from chessarm_sim.workcell.sets.names import KINDS
from chessarm_sim.workcell.workcell import Workcell, load_workcell

TORQUE_TOLERANCE = 1e-9
"""N·m."""
ACCELERATION_TOLERANCE = 1e-6
"""rad/s²."""
EXPLAINED = 0.9
"""The least share of a carry's torque residual that the model with the payload must explain."""
SHARE_TOLERANCE = 0.05
"""Of each torque limit. It takes the place of those three for a fit or a scenario, where no model is exact."""
_ACCELERATION = 20.0
"""rad/s², the most in a random state."""
_BACKLASH_WINDOW = 0.1
"""s over which a residual is averaged, which is several of a link's bounces within its backlash."""
_CONVERGED = Physics(iterations=2000, residual=0.0)
"""The solver holds the fingers and any linkage, and its own error is not the model's."""


@dataclass(frozen=True, eq=False)
class Empty(Record):
    """The worst differences between the model and PyBullet, with no piece in the jaws."""

    ok: bool
    states: int
    max_torque_error_nm: float
    max_acceleration_error: float
    """rad/s², or m/s² on a slide."""
    max_share_of_limit: float | None = None
    """The worst torque error beside its joint's limit, where that is what is judged."""


@dataclass(frozen=True, eq=False)
class Held(Record):
    """The RMS of τ − (Mq̈ + Cq̇ + g) while the piece is in the air, by each model."""

    ok: bool
    piece: str
    mass_g: float
    nominal_rms_nm: float
    with_payload_rms_nm: float
    explained: float


@dataclass(frozen=True, eq=False)
class Verification(Record):
    """What `verify` found: `empty` over the random states, and one of `held` for each kind of piece."""

    ok: bool
    arm: str
    empty: Empty
    held: list[Held]
    format: int = RESULT_FORMAT


@takes(VerifyOptions)
def verify(options: VerifyOptions) -> Verification:
    """Compare the model with PyBullet over random states, and then over a real carry of each kind of piece.

    Each flag of `chessarm verify` is a keyword here.

    Returns:
        A `Verification`, whose `ok` says whether the two agree.

    Raises:
        BadInput: The arm, set, model or scenario cannot be used.
        RobotFailure: The arm could not carry a piece.
    """
    workcell = load_workcell(options.arm, options.pieces, board=options.board)
    seed = whole_number("the seed", options.seed, 0)
    states = whole_number("the number of states", options.states, 1)
    fit = fit_for(workcell, options.model)
    if options.scenario is not None:
        scenario = load_scenario(options.scenario)
    elif fit:
        scenario = scenario_of(fit.scenario or {}, "the model's scenario")
    else:
        scenario = Scenario(ideal_drives=True)
    unrelated = dict.fromkeys(("push", "scatter", "piece_noise", "joint_offset", "board_error"), 0.0)
    scenario = msgspec.structs.replace(scenario, piece_mass=None, **unrelated)
    setup = Setup(workcell, load_controller(DEFAULT_CONTROLLER), scenario, fit=fit)
    plant = None if fit is None and options.scenario is None else setup.plant((seed, 1))
    empty = compare_empty(workcell, setup.new_model(), states, np.random.default_rng(seed), plant)
    held = [compare_held(setup, letter, seed, plant) for letter in KINDS]
    return Verification(empty.ok and all(each.ok for each in held), workcell.arm.name, empty, held)


def compare_empty(
    workcell: Workcell, model: Model, states: int, rng: np.random.Generator, plant: Plant | None = None
) -> Empty:
    """By PyBullet's inverse dynamics, and by the change of q̇ in one step under the model's torques.

    Of a `plant`'s drives, the gains, rotors and friction count: what a torque depends on with no memory of the past.
    """
    arm = workcell.arm
    # Clear of the ranges' ends, where the plant has stops and the model has none.
    positions = arm.lower + (arm.upper - arm.lower) * rng.uniform(0.1, 0.9, (states, arm.dof))
    rates = arm.speed_limits * rng.uniform(-0.5, 0.5, (states, arm.dof))
    accelerations = _ACCELERATION * rng.uniform(-1, 1, (states, arm.dof))
    torques = model.inverse_dynamics(positions, rates, accelerations) + model.drives.friction(rates)
    true, drives = plant or Plant(), DriveParameters.ideal(arm.dof)
    if true.drives:
        drives = replace(drives, **{key: getattr(true.drives, key) for key in DRIVE_KEYS})
    world = World(workcell, positions[0], _CONVERGED, replace(true, drives=drives, limited=False), furniture=False)
    torque_errors, acceleration_errors = [], []
    for q, qd, qdd, torque in zip(positions, rates, accelerations, torques, strict=True):
        needed = world.robot.inverse_dynamics(q, qd, qdd) + drives.rotor_inertia * qdd + drives.friction(qd)
        torque_errors.append(needed / (1 + true.gain_error) - torque)
        world.robot.place(q, qd)
        world.step(torque)
        acceleration_errors.append((world.robot.qd - qd) / world.dt - qdd)
    world.close()
    torque_error, acceleration_error = float(np.abs(torque_errors).max()), float(np.abs(acceleration_errors).max())
    if plant:
        share = float((np.abs(torque_errors) / arm.torque_limits).max())
        return Empty(share < SHARE_TOLERANCE, states, torque_error, acceleration_error, share)
    ok = torque_error < TORQUE_TOLERANCE and acceleration_error < ACCELERATION_TOLERANCE
    return Empty(ok, states, torque_error, acceleration_error)


class _Carries(Watcher):
    def __init__(self) -> None:
        self.traces: list[Trace] = []

    def trace(self, trace: Trace) -> None:
        if trace.reference.holding.any():
            self.traces.append(trace)


def compare_held(setup: Setup, letter: str, seed: int, plant: Plant | None) -> Held:
    """Carry one piece by friction across the board, over a king, and read the torques that this took."""
    arm, model, kind = setup.arm, setup.new_model(), KINDS[letter]
    shape, king, carries = setup.workcell.pieces[kind], {chess.D4: "k"}, _Carries()
    with Episode(setup, {chess.B2: letter.upper()} | king, (seed, 1), [carries]) as episode:
        episode.change_to({chess.G7: letter.upper()} | king)
        jaws = episode.pick_and_place.planner.pose
        angle = jaws.heading - episode.pick_and_place.tracker.poses[0, 2]
    if arm.fingers.stout:  # With fingertips a hinged jaw swings so far that its weight's shift rivals a light piece's.
        model = _with_jaws_at(model, arm, jaws.grip.width)
    (trace,) = carries.traces
    window = 1
    if plant:
        trace = replace(trace, torque=trace.torque / (1 + plant.gain_error))
        # Links rattle within their backlash, while a model has them fixed to their rotors. That averages out.
        if plant.drives and plant.drives.backlash.any():
            window = round(_BACKLASH_WINDOW / trace.dt)
    empty = _mean_square_residuals(trace, model, window)
    loaded = _mean_square_residuals(trace, _with_piece(model, arm, shape, jaws.grip, angle), window)
    empty_rms, loaded_rms = np.sqrt(np.mean([empty, loaded], axis=1)).tolist()
    explained = 1 - loaded_rms / empty_rms
    ok = bool((np.sqrt(loaded) < SHARE_TOLERANCE * arm.torque_limits).all()) if plant else explained >= EXPLAINED
    return Held(ok, kind, 1000 * shape.mass, empty_rms, loaded_rms, explained)


def _mean_square_residuals(trace: Trace, model: Model, window: int) -> Array:
    """By joint, while the piece is in the air, after a moving average over `window` steps."""
    airborne = (trace.reference.holding & ~trace.reference.grounded)[:-1]
    averaged = sliding_window_view(trace.residual(model)[airborne], window, axis=0).mean(axis=2)
    return np.mean(averaged**2, axis=0)


def _with_piece(model: Model, arm: Arm, shape: PieceShape, grip: Grip, angle: float) -> Model:
    """With the piece in that grip, and the jaws' heading `angle` (rad) on from the piece's."""
    axes, c, s = arm.tool_axes.matrix(), np.cos(angle), np.sin(angle)
    turn = axes @ np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])  # From the piece's frame to the last link's.
    centre = turn @ shape.centre - axes @ (grip.along, grip.across, grip.height + arm.gripper.drop)
    return model.with_payload(shape.mass, centre, shape.mass * np.diag(turn @ shape.inertia @ turn.T))


def _with_jaws_at(model: Model, arm: Arm, gap: float) -> Model:
    """A model has the fingers fully open. This one has them at `gap`, m."""
    now, opened = (mass_properties(arm.fingers.inertia_at(each)) for each in (gap, arm.gripper.opening))
    parameters = model.parameters
    parameters[-10:] += inertial_parameters(*now) - inertial_parameters(*opened)
    return Model(model.chain, model.torque_limits, parameters, model.drives)
