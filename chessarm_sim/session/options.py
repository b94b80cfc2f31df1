"""The options of `play`. Each is the command line's flag of the same name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from chessarm_sim.arms.arm import DEFAULT_ARM, Arm, load_arm
from chessarm_sim.control.registry import DEFAULT_CONTROLLER, load_controller
from chessarm_sim.episode.scenario import Scenario, adjusted, load_scenario
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput, unknown_name, whole_number
from chessarm_sim.game.engine import DEFAULT_MOVE_TIME
from chessarm_sim.motion.style import Style
from chessarm_sim.physics.settings import Physics

File = str | Path | None
WATCHING = ("gui", "video", "png", "report", "log")


@dataclass(frozen=True)
class Options:
    # What to play.
    pgn: File = None
    moves: str | None = None
    fen: str | None = None
    game: int | str | None = None
    max_plies: int | None = None
    notation: str | None = None
    # The robot.
    arm: str | Path | Arm = DEFAULT_ARM
    controller: Any = DEFAULT_CONTROLLER
    options: Mapping[str, Any] | None = None
    """The controller's."""
    pace: str = "normal"
    profile: str | None = None
    reference: str = "ik"
    # Its world.
    scenario: str | Path | Scenario = "nominal"
    piece_mass: float | None = None
    """g."""
    scatter: float | None = None
    """mm, like the next."""
    piece_noise: float | None = None
    seed: int = 0
    parking: bool = True
    rate: float = Physics.rate
    iterations: int = Physics.iterations
    # How to run.
    dry_run: bool = False
    reset_by_arm: bool = False
    jobs: int = 1
    cluster: str | None = None
    out: File = None
    fresh: bool = False
    progress: Callable[[int, int | None], None] | None = None
    """Is told how many plies of one game, or how many of several games, are done, and of how many."""
    # Live players.
    white: str | None = None
    black: str | None = None
    move_time: float = DEFAULT_MOVE_TIME
    level: int | None = None
    save: File = None
    # Watching.
    gui: bool = False
    video: File = None
    png: File = None
    ply: int | None = None
    camera: str | None = None
    size: str | tuple[int, int] | None = None
    speed: float | None = None
    report: File = None
    log: File = None

    @classmethod
    def named(cls, given: Mapping[str, Any]) -> "Options":
        known = [each.name for each in fields(cls)]
        for name in given:
            if name not in known:
                raise unknown_name("option of play:", name, known)
        return cls(**given)

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number("the seed", self.seed, 0))
        for what, value in (("the most plies", self.max_plies), ("the ply to draw", self.ply)):
            if value is not None:
                whole_number(what, value, 0)
        if self.pgn is not None and self.moves is not None:
            raise BadInput("give a PGN file or --moves, not both")
        if self.dry_run and (self.watched or self.live):
            raise BadInput("--dry-run runs no physics, so it takes no window, pictures, report, log or live players")
        if self.live and self.all_games:
            raise BadInput("--white and --black play on from one game, so they do not go with --game all")
        if self.ply is not None and self.png is None:
            raise BadInput("--ply chooses what --png FILE draws: add that, or did you mean --max-plies?")
        if self.speed is not None and not 0.01 <= self.speed <= 1000:
            raise BadInput(f"the speed-up must be from 0.01 to 1000, not {self.speed:g}")
        if self.in_turn and (self.cluster is not None or self.out is not None):
            raise BadInput("--cluster and --out do not go with --reset-by-arm, live players, or any kind of watching")
        if self.save is not None and (self.all_games or self.dry_run):
            raise BadInput("--save writes one game as it is played, so it does not go with --game all or --dry-run")

    @property
    def all_games(self) -> bool:
        return str(self.game).strip().lower() == "all"

    @property
    def live(self) -> bool:
        return self.white is not None or self.black is not None

    @property
    def watched(self) -> bool:
        return any(getattr(self, name) not in (None, False) for name in WATCHING)

    @property
    def in_turn(self) -> bool:
        """The games must be played one after another, in this process."""
        return self.watched or self.live or self.reset_by_arm or self.save is not None

    def setup(self) -> Setup:
        return Setup(
            load_arm(self.arm),
            load_controller(self.controller, self.options),
            adjusted(load_scenario(self.scenario), self.piece_mass, self.scatter, self.piece_noise),
            Style(self.pace, self.profile, self.reference),
            Physics(self.rate, self.iterations, parking=self.parking),
        )
