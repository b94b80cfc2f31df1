"""One arm at one board, driven a move or a physics step at a time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any, Self

import chess
import numpy as np
from numpy.typing import NDArray

from chessarm_sim.arguments import checked
from chessarm_sim.control.pipeline import law_of
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.loop import Stepping, complete
from chessarm_sim.episode.results import Failure, GameResult
from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.errors import BadInput, RobotFailure, whole_number
from chessarm_sim.files.writing import check_written
from chessarm_sim.game.human import legal_move
from chessarm_sim.game.pgn.reader import Game, game_from_moves
from chessarm_sim.game.transfers import Position, position_of
from chessarm_sim.keywords import method_takes
from chessarm_sim.motion.trajectories import JointTrajectory, ToolTrajectory
from chessarm_sim.numeric import Array, seconds_since
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.robot import actions
from chessarm_sim.robot.options import ProgramOptions, fen_of
from chessarm_sim.robot.outputs import checked_paths, open_files, open_log, open_window
from chessarm_sim.robot.results import MoveMeter, MoveResult, Step, game_result
from chessarm_sim.robot.setup import setup_of
from chessarm_sim.signals import uninterrupted
from chessarm_sim.vision.protocol import Sighting
from chessarm_sim.workcell.workcell import PlacedArm

if TYPE_CHECKING:
    from chessarm_sim.render.headless import Renderer
    from chessarm_sim.views.log import Log, LogRecorder


class Robot:
    """An arm at a board, which your own program drives. Use it in a `with` block, or call `close`.

    It takes the keywords of `play` for the robot, its world and the watching. Simulated time passes only while it acts.
    An action that cannot be done raises `BadInput` with nothing moved. One in which the robot fails says so in its
    result and in `failure`. The log and the picture can then still be read, but a further action raises `RobotFailure`.

    Args:
        fen: The starting position.
        controller: As in `play`. An instance is used itself, so it can be read and changed between steps.
        log: False keeps no log. A file's name also has it written there when the robot is closed.

    Attributes:
        failure: What went wrong, as a `Failure`, or None.
        stopped: An action was broken off, by Ctrl-C or by closing. Nothing can follow.
        last_result: The `MoveResult` of the last action that ended.

    Raises:
        BadInput: A file or a setting cannot be used.
    """

    failure: Failure | None = None
    stopped = False
    last_result: MoveResult
    _resources: ExitStack
    _game: Game | None = None
    _recorder: "LogRecorder | None" = None

    @method_takes(ProgramOptions)
    def __init__(self, options: ProgramOptions) -> None:
        game = game_from_moves("", chess.STARTING_FEN if options.fen is None else fen_of(options.fen))
        setup, seed = setup_of(options, copies=False), whole_number("the seed", options.seed, 0)
        paths, unwritten = checked_paths(options), list[str]()
        with ExitStack() as stack:
            stack.callback(check_written, unwritten, None)
            watchers = open_files(options, paths, setup, seed, stack, unwritten)
            if options.gui:
                watchers.append(open_window(options, setup, [], stack))
            if options.log is not False:
                self._recorder = open_log(setup, seed)
                watchers.append(self._recorder)
            self._open(setup, position_of(game.board()), (seed, game.index), watchers)
            stack.callback(self._resources.close)
            self.begin(game)
            self._resources = stack.pop_all()

    @classmethod
    def of(cls, setup: Setup, position: Position, seed: tuple[int, ...], watchers: Sequence[Watcher] = ()) -> Self:
        """One whose pieces stand in `position`, for callers that keep the outputs themselves. `begin` comes next."""
        robot = cls.__new__(cls)
        robot._open(setup, position, seed, watchers)
        return robot

    def _open(self, setup: Setup, position: Position, seed: tuple[int, ...], watchers: Sequence[Watcher]) -> None:
        self._meter = MoveMeter()
        self.episode = Episode(setup, position, seed, [self._meter, *watchers])
        self._resources = ExitStack()
        self._resources.callback(self.episode.close)
        self._action: Stepping[None] | None = None
        """The one that is under way."""
        self._final: GameResult | None = None
        self._renderer: Renderer | None = None
        self._last_snapshot: Snapshot | None = None
        """What there was to see when the world was closed."""

    def begin(self, game: Game) -> None:
        """Start measuring a game, and have the arm set up its position if the pieces stand otherwise."""
        self._game, self._board, self._moves = game, game.board(), list[chess.Move]()
        self._next_board = self._board
        """As it will be once the move that is under way has been made."""
        self._started, self._first_step = perf_counter(), self.episode.world.steps
        self._final, self.stopped = None, False
        self.episode.restart_measures()
        self._do(actions.beginning(self.episode, game))

    @property
    def board(self) -> chess.Board:
        """A copy of the game so far. A move is on it once the bodies show it."""
        return self._board.copy()

    @cached_property
    def arm(self) -> PlacedArm:
        """Its `Arm`, with the kinematics, the limits and the board's `layout`."""
        return PlacedArm(self.episode.setup.workcell)

    @property
    def controller(self) -> Any:
        """The control law itself, without any estimator around it."""
        return law_of(self.episode.controller)

    @property
    def dt(self) -> float:
        """The length of a physics step, s."""
        return self.episode.world.dt

    @property
    def q(self) -> Array:
        """The joint values at which the reference rests after the last action. A trajectory may start from them."""
        return self.episode.trajectories.q

    @property
    def log(self) -> "Log":
        """Every step so far, as `load_log` gives it. Each reading makes a new copy."""
        if self._recorder is None:
            raise BadInput("this robot keeps no log, since it was made with log=False")
        return self._recorder.log(self.episode.loop.trace_so_far())

    @checked
    def move(self, move: str | chess.Move) -> MoveResult:
        """Make a legal move, given in SAN, in UCI or as a `chess.Move`, and give its measures."""
        self._start_move(move)
        return self._finish()

    @checked
    def steps(self, action: str | chess.Move | JointTrajectory | ToolTrajectory | None = None) -> Iterator[Step]:
        """Do what `move` or `track` does, a physics step at a time. Its measures are then in `last_result`.

        If you leave the loop half way, `steps()` with no argument goes on from there, and any other action first
        finishes this one.

        Yields:
            Each `Step`, once it has been made.
        """
        if isinstance(action, JointTrajectory | ToolTrajectory):
            self._start_tracking(action)
        elif action is not None:
            self._start_move(action)
        self.episode.loop.pauses = True
        return map(Step, self._action or ())

    @checked
    def carry(self, source: str | int, target: str | int) -> MoveResult:
        """Carry a piece to an empty place, whatever the rules say. The `board` follows, and forgets its moves.

        Args:
            source: A square such as "e2" or `chess.E2`, or a tray's slot such as "tray slot 3".
            target: Likewise, or "tray" for the next free slot. The result's `outcomes` name the one that was taken.
        """
        self._get_ready()
        transfer = actions.transfer_between(self.episode, source, target)
        return self._do(actions.carrying(self.episode, transfer, self._board))

    @checked
    def arrange(self, position: str | chess.BaseBoard) -> MoveResult:
        """Have the arm set up a position, given as a FEN or a board. It need not be legal, and becomes the `board`."""
        goal = actions.board_of(position)
        self._get_ready()
        return self._do(actions.arranging(self.episode, goal, self._board))

    @checked
    def track(self, trajectory: JointTrajectory | ToolTrajectory) -> MoveResult:
        """Go to the start of your own trajectory, and follow it with open jaws. The errors are the trajectory's alone.

        Raises:
            Unreachable: It passes a limit of the arm's, or would touch a piece, the table or the arm itself.
        """
        self._start_tracking(trajectory)
        return self._finish()

    def rest(self) -> MoveResult:
        """Take the arm to its rest point, out of a person's way."""
        self._get_ready()
        return self._do(self.episode.withdrawing(to_rest=True))

    def look(self) -> dict[str, Sighting]:
        """Find the pieces afresh with the sensor. For a camera, the arm first gets out of its way.

        Returns:
            Each piece as the robot now believes it to stand, by the name of its square or slot.

        Raises:
            RobotFailure: The sensor failed, or shows another position than the robot expects.
        """
        self._get_ready()
        if failure := self._do(actions.looking(self.episode)).failure:
            raise RobotFailure(str(failure))
        return actions.sightings(self.episode)

    @checked
    def picture(self, camera: str = "corner", size: str | tuple[int, int] = (640, 480)) -> NDArray[np.uint8]:
        """Draw the arm and the board as they are now.

        Args:
            camera: A view, as in `play`.
            size: The width and the height, in pixels.

        Returns:
            RGB, of shape (height, width, 3).
        """
        from chessarm_sim.render.headless import Renderer
        from chessarm_sim.views.video import frame_size

        self._renderer = self._renderer or Renderer(self.episode.setup.workcell)
        self._renderer.show(self._last_snapshot or self.episode.world.snapshot())
        return self._renderer.render(camera, *frame_size(size))

    def end(self) -> GameResult:
        """Lift the jaws clear of the last piece, as `play` does, and give the measures of all that the robot has done.

        No action can follow. It may be called again, and after a failure.
        """
        assert self._game is not None
        if not self.stopped:
            self._finish()
        if not (self._final or self.failure or self.stopped):
            self._do(self.episode.withdrawing())
        return self._conclude(self._game)

    def close(self) -> None:
        """Stop where it is, write any files, and free the world. The log and the picture can still be read."""
        with self._resources:
            self._last_snapshot = self._last_snapshot or self.episode.world.snapshot()
            if self._game:
                self._conclude(self._game)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        setup = self.episode.setup
        return f"<Robot {setup.arm.name} with {setup.controller.name}: {self.failure or self._board.fen()}>"

    def _start_move(self, given: str | chess.Move) -> None:
        self._check_able()
        move = legal_move(self._next_board, given)
        self._get_ready()
        self._next_board = self._board.copy(stack=False)
        self._next_board.push(move)
        self._start(self._playing(move))

    def _playing(self, move: chess.Move) -> Stepping[None]:
        yield from self.episode.playing(self._board, move)
        self._moves.append(move)
        self._next_board = self._board

    def _start_tracking(self, trajectory: JointTrajectory | ToolTrajectory) -> None:
        self._get_ready()
        self._start(actions.tracking(self.episode, trajectory), only_tracking=True)

    def _get_ready(self) -> None:
        """Finish what was left half way."""
        self._finish()
        self._check_able()

    def _check_able(self) -> None:
        if self.failure:
            raise RobotFailure(f"the robot cannot go on after its failure ({self.failure}): make a new one")
        if self._final or self.stopped:
            raise RobotFailure(f"the robot has been {'stopped' if self.stopped else 'ended or closed'}: make a new one")

    def _do(self, action: Stepping[None]) -> MoveResult:
        self._start(action)
        return self._finish()

    def _start(self, action: Stepping[None], only_tracking: bool = False) -> None:
        self._meter.restart(self.episode, only_tracking)
        self._action = self._measuring(action)

    def _measuring(self, action: Stepping[None]) -> Stepping[None]:
        try:
            yield from action
        except RobotFailure as error:
            self.failure = Failure(self.episode.ply, self.episode.moving, str(error))
        except BaseException:  # Ctrl-C, or a closed window. A plan that was broken off cannot be taken up again.
            self.stopped = True
            raise
        finally:
            self._action = None
            self.last_result = self._meter.result(self.failure)

    def _finish(self) -> MoveResult:
        if self._action:
            with self.episode.setup.controller.running():
                self.episode.loop.pauses = False
                complete(self._action)
        return self.last_result

    def _conclude(self, game: Game) -> GameResult:
        with uninterrupted():
            if self._action:
                self._action.close()
                self._action = None
            if self._final is None:
                episode = self.episode
                times = (episode.world.steps - self._first_step) * self.dt, seconds_since(self._started)
                self._final = game_result(episode, game, self._moves, self.failure, self.stopped, *times)
                for watcher in episode.watchers:
                    watcher.end(self._final, episode.metrics.outcomes, episode.world)
        return self._final
