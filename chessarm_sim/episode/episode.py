"""An arm at a board: it carries out transfers, tries a missed grasp again, and straightens what has strayed."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import chess
import numpy as np

from chessarm_sim.control.protocol import Controller
from chessarm_sim.episode import judge
from chessarm_sim.episode.aim import AimCorrection
from chessarm_sim.episode.camera_tracker import CameraTracker
from chessarm_sim.episode.ideal_tracker import IdealTracker
from chessarm_sim.episode.loop import Loop, Stepping, Touch, complete
from chessarm_sim.episode.metrics import GOOD_PLACEMENT, EpisodeMetrics, Outcome
from chessarm_sim.episode.pick_and_place import PickAndPlace
from chessarm_sim.episode.piece_tracker import PieceTracker, Steps
from chessarm_sim.episode.results import VisionScore
from chessarm_sim.episode.self_calibration import SelfCalibration
from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.simulation import Seed, Simulation
from chessarm_sim.episode.trace import Trace
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import RobotFailure, Unreachable
from chessarm_sim.game.inference import name_of
from chessarm_sim.game.transfers import Arrangement, Position, Transfer, position_of
from chessarm_sim.motion.joining import TrajectoryPlanner
from chessarm_sim.motion.reference import Reference
from chessarm_sim.numeric import Array

if TYPE_CHECKING:
    from chessarm_sim.episode.perception import Perception
    from chessarm_sim.vision.protocol import Sensor

_ADJUSTING_TRIES = 3
_LOST = 3.0
"""The tracking error, in squares, at which the controller has lost its reference: more than any law sags."""


class Episode:
    """Its methods raise `RobotFailure` when the game cannot go on. `moving` then names the piece in hand.

    A method whose name ends in -ing makes its steps as it is iterated, and `complete` makes them all.
    """

    def __init__(
        self,
        setup: Setup,
        position: Position,
        seed: Seed,
        watchers: Sequence[Watcher] = (),
        start: Array | None = None,
        fixed_grasps: bool = False,
    ) -> None:
        """The tool starts at `start`, or else at the arm's rest point. `Planner` says what `fixed_grasps` are."""
        self.setup = setup
        self.controller = setup.new_controller()
        sensor = setup.new_sensor()
        self.simulation = Simulation(setup, position, seed, start)
        self.world = self.simulation.world
        self.watchers = watchers
        self.loop = Loop(self.world, self.simulation.encoders, watchers, setup.hardware.sheet, self.simulation.gripper)
        self.perception = None if sensor is None else self._new_perception(sensor)
        self.pick_and_place = PickAndPlace(setup, self.simulation, self._new_tracker(position), fixed_grasps)
        self.calibration = SelfCalibration(setup, self.pick_and_place, self.loop)
        self.aim = self._new_aim()
        self.trajectories = TrajectoryPlanner(setup.workcell, self.pick_and_place.planner, self.world.dt)
        self.arrangement = Arrangement(setup.layout, position, tidy=not setup.motion.parameters.blended)
        self.metrics = EpisodeMetrics()
        self.ply = 0
        self.moving: str | None = None
        self.piece_at = {place: index for index, place in enumerate(position)}
        """The index of the piece that should stand on each place."""
        self._last_torque: Array | None = None
        self._released: tuple[int, Outcome] | None = None

    def _new_perception(self, sensor: "Sensor") -> "Perception":
        from chessarm_sim.episode.perception import Perception  # The cameras are slow to import.

        has_depth = bool(self.setup.sensor and self.setup.sensor.gets_depth)
        return Perception(sensor, self.simulation.new_cameras(has_depth), self.loop, self.watchers)

    def _new_tracker(self, position: Position) -> PieceTracker:
        if self.perception:
            return CameraTracker(self.setup.workcell, self.perception.look, position)
        return IdealTracker(self.simulation.sensor, self.setup.layout.square)

    def _new_aim(self) -> AimCorrection | None:
        tracker = self.pick_and_place.tracker
        if self.setup.self_calibration and isinstance(tracker, CameraTracker):
            return AimCorrection(self.setup, self.pick_and_place, tracker, self.loop)
        return None

    def restart_measures(self) -> None:
        """For the next game on the same pieces."""
        self.metrics = EpisodeMetrics()
        self.ply = self.pick_and_place.retries = 0
        self.moving = None
        if self.perception:
            self.perception.score = VisionScore()

    def __enter__(self) -> "Episode":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.world.close()

    def change_to(self, position: Position) -> None:
        complete(self.changing_to(position))

    def playing(self, board: chess.Board, move: chess.Move) -> Stepping[None]:
        """Carry out a legal move, and push it on `board` once the bodies show it."""
        self.ply += 1
        for watcher in self.watchers:
            watcher.move(board, move)
        board.push(move)
        wanted = position_of(board)
        board.pop()
        yield from self.changing_to(wanted)
        board.push(move)
        for watcher in self.watchers:
            watcher.moved(board, self.world)

    def changing_to(self, position: Position) -> Stepping[None]:
        """Make the board show `position`, and check from the bodies that it does."""
        for transfer in self.arrangement.change_to(position):
            yield from self.carrying(transfer)
        yield from self._straightening()
        found = judge.read_position(self.world)
        if found != (wanted := sorted(position.items())):
            raise RobotFailure(f"the board shows {judge.board_fen(found)}, not {judge.board_fen(wanted)}")

    def withdrawing(self, to_rest: bool = False) -> Stepping[None]:
        return self.executing(self.pick_and_place.leave(to_rest))

    def begin(self, transfer: Transfer) -> Outcome:
        """Let the arm touch the transfer's piece and no other, and start measuring."""
        world, layout = self.world, self.setup.layout
        source, target = layout.place_name(transfer.source), layout.place_name(transfer.target)
        self.moving = f"{name_of(transfer.symbol)} from {source} to {target}"
        if transfer.spare:
            self.piece_at[transfer.source] = self.simulation.add_piece(transfer.symbol, transfer.source)
            self.pick_and_place.tracker.add(transfer.symbol, transfer.source)
        world.active_piece = self.piece_at[transfer.target] = self.piece_at.pop(transfer.source)
        world.pieces.mark()
        world.robot.wanted_force = self.pick_and_place.planner.force_for(self.simulation.shapes[world.active_piece])
        self.tell_payload(self.controller)
        mass = world.pieces.masses[world.active_piece]
        return Outcome(self.ply, transfer.symbol, transfer.source, transfer.target, mass)

    def tell_payload(self, controller: Controller) -> None:
        """Tell the known-mass reference, and no other controller, the mass of the piece that is to be moved."""
        if self.setup.controller.traits.told_mass:
            controller.set_payload(self.world.pieces.masses[self.world.active_piece])  # type: ignore[attr-defined]

    def carrying(self, transfer: Transfer) -> Stepping[None]:
        """If the workcell is not as it is described, the robot first finds its encoders' zeros with a piece."""
        yield from self.executing(self.calibration.locate_board(self.piece_at))
        if self.calibration.is_due:
            piece = self.calibration.easiest_piece(self.simulation.shapes)
            place = next(place for place, index in self.piece_at.items() if index == piece)
            yield from self._carrying(Transfer(self.world.pieces.symbols[piece], place, place), finding_zeros=True)
        stopover = self.setup.workcell.tilt_table.stopover(transfer.source, transfer.target, self.piece_at)
        if stopover is not None:  # No one tilt serves both ends.
            self.metrics.stopovers += 1
            yield from self._carrying(replace(transfer, target=stopover))
            transfer = Transfer(transfer.symbol, stopover, transfer.target)
        yield from self._carrying(transfer)

    def _carrying(self, transfer: Transfer, finding_zeros: bool = False) -> Stepping[None]:
        outcome = self.begin(transfer)
        yield from self.executing(self.pick_and_place.fetch(transfer.target))
        outcome.bumped = bool(self.world.bumped_pieces)
        self.world.bumped_pieces.clear()
        piece = self.world.active_piece
        self.calibration.check_grasp(piece)
        if finding_zeros:
            yield from self.executing(self.calibration.find_zeros(piece, self.simulation.shapes[piece]))
        yield from self.executing((self.aim or self.pick_and_place).deliver(transfer.target))
        outcome.disturbance = judge.disturbance(self.world)[1]
        if isinstance(weighed := getattr(self.controller, "payload_estimate", None), Real):
            outcome.weighed = float(weighed)
        judge.measure_placement(self.world, self.world.active_piece, outcome)
        self._released = self.world.active_piece, outcome
        self.metrics.outcomes.append(outcome)

    def executing(self, steps: Steps) -> Stepping[None]:
        """Follow each reference as it is planned, once the arm is back from any trajectory of the user's."""
        for line in self.trajectories.take_exit():
            yield from self.following(line)
        touch = None
        while True:
            try:
                reference = steps.send(touch)
            except StopIteration:
                return
            except Unreachable as error:
                raise RobotFailure(str(error)) from error
            touch = yield from self.following(reference)

    def following(self, reference: Reference) -> Stepping[Touch | None]:
        """Track one reference, measure it, and check the workcell."""
        scenario = self.setup.scenario
        if scenario.push and reference.holding.any() and reference.qd.any():
            # Two fifths of the way is where a carry crosses the board.
            self.loop.schedule_push(self.simulation.draw_push(), len(reference) * 2 // 5, scenario.push_time)
        try:
            touch = yield from self.loop.following(self.controller, reference)
        finally:
            if trace := self.loop.take_trace():
                self._measure(trace)
        assert trace is not None
        self._check(trace, touch)
        self._measure_released(reference)
        return touch

    def _measure(self, trace: Trace) -> None:
        self.metrics.add(trace, self.setup.arm, self._last_torque)
        self._last_torque = trace.torque[-1].copy()
        if self.aim:
            self.aim.note_readings(trace)
        for watcher in self.watchers:
            watcher.trace(trace)

    def _check(self, trace: Trace, touch: Touch | None) -> None:
        world = self.world
        held = trace.opening[trace.reference.holding]
        if held.size and held[-1] < self.pick_and_place.least_opening:
            raise RobotFailure("the piece was dropped")
        if touch and isinstance(world.collision, int):  # The arm backs off, but the transfer is no longer a good one.
            world.bumped_pieces.add(world.collision)
            world.collision = None
        judge.check_workcell(world)
        if (error := trace.error.max()) > _LOST * world.layout.square:
            raise RobotFailure(f"the controller lost its reference, by {1000 * error:.0f} mm")

    def _measure_released(self, reference: Reference) -> None:
        """The jaws leave a piece only on the reference after they let go, so its placement is measured again then."""
        if self._released:
            piece, outcome = self._released
            gripped_again = piece == self.world.active_piece and reference.closed.any()
            if not gripped_again:
                judge.measure_placement(self.world, piece, outcome)
            self._released = None

    def _straightening(self) -> Stepping[None]:
        """Put back each piece that the sensor shows to be off centre by more than a good transfer allows."""
        layout, places, tracker = self.setup.layout, list(self.piece_at), self.pick_and_place.tracker
        allowed = GOOD_PLACEMENT * layout.square + 4 * tracker.standard_error
        for _ in range(_ADJUSTING_TRIES):
            yield from self.executing(tracker.localize(self.pick_and_place.planner))
            if self.aim:
                yield from self.executing(self.aim.correct())
            seen = tracker.poses[[self.piece_at[place] for place in places], :2]
            strays = np.flatnonzero(np.hypot(*(seen - self.pick_and_place.places[places, :2]).T) > allowed)
            if not strays.size:
                return
            for place in (places[index] for index in strays):
                yield from self.carrying(Transfer(self.arrangement.pieces[place], place, place))
