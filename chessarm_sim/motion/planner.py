"""The pick-and-place planner: from where the pieces are seen to stand, to a checked reference."""

from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np

from chessarm_sim.arms import proximity
from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.body import Body
from chessarm_sim.arms.pieces import PieceShape
from chessarm_sim.dynamics.chain import GRAVITY
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import Unreachable
from chessarm_sim.motion import timing
from chessarm_sim.motion.arch import Arch
from chessarm_sim.motion.limits import check_motion
from chessarm_sim.motion.reference import Phase, Reference
from chessarm_sim.motion.route import Route, needed_heights
from chessarm_sim.motion.style import Style
from chessarm_sim.motion.timing import ToolLimits
from chessarm_sim.numeric import Array

_GRIP_SHARE = 0.5
"""Of the acceleration at which a piece would slip or pivot in the pads."""
_STEPS_A_SQUARE = 40
_GROUNDED_BELOW = 0.03
"""In king heights."""


@dataclass(frozen=True)
class _Load:
    """What hangs from the tool on one leg."""

    piece: PieceShape | None
    model: Model
    opening: float
    skirts: Array
    limits: ToolLimits


class Planner:
    """Each method plans from `self.tool`, where the last plan ended, and raises `Unreachable` if a check fails.

    `standing` has a row for every piece that is not in the jaws, as `arms.proximity` describes. `rated_mass` is the
    most that a piece may weigh (kg) if that is not the set's own, and `doubt` how far off a piece may be seen (m).
    """

    def __init__(self, arm: Arm, style: Style, dt: float, rated_mass: float | None = None, doubt: float = 0.0) -> None:
        self._arm = arm
        self._body = Body(arm)
        self._style = style
        self._pace = style.rules
        self._dt = dt
        self._rated_mass = rated_mass
        self._doubt = doubt
        self._headroom = self._pace.headroom * arm.file.pieces.king_height
        self._load = cache(self._describe_load)
        self.tool = np.array(arm.file.rest)

    def pick(self, piece: PieceShape, at: Array, standing: Array) -> Reference:
        """Go to the piece at (x, y), and close the jaws on it."""
        gap = self._arm.gripper.opening / 2 - piece.column_radius
        closing = ceil(gap / self._arm.gripper.speed / self._dt)
        path, route = self._travel(self._grip_point(piece, at), self._load(None), standing)
        early = 0
        if self._pace.overlaps:  # Close on the way down, once the piece is between the pads with room to spare.
            aside = np.hypot(*(path[0, :, :2] - at).T) > gap / 4
            early = min(int(0.8 * closing), len(aside) - 1 - int(np.flatnonzero(aside).max(initial=-1)))
        wait = closing - early + self._steps(self._pace.squeeze)
        reference = self._finish(path, self._load(None), standing, Phase.APPROACH, wait)
        reference.phase[-wait - early :] = Phase.GRASP
        reference.closed[-wait - early :] = reference.grounded[-wait - early :] = True
        return reference

    def place(self, piece: PieceShape, at: Array, standing: Array) -> Reference:
        """Carry the held piece to (x, y), set it down, and open the jaws."""
        goal, load = self._grip_point(piece, at), self._load(piece)
        settle, release = self._steps(self._pace.settle), self._steps(self._pace.release)
        reference = self._finish(self._travel(goal, load, standing)[0], load, standing, Phase.CARRY, settle + release)
        reference.phase[-release:] = Phase.RELEASE
        reference.closed[:-release] = True
        reference.grounded[:] = reference.tool[:, 2] < goal[2] + _GROUNDED_BELOW * self._arm.file.pieces.king_height
        return reference

    def lift_clear(self, standing: Array) -> Reference:
        """Raise the open jaws above the piece between them."""
        load, goal = self._load(None), self.tool.copy()
        around = load.skirts * (1, 0, 1)
        goal[2] = needed_heights(goal[None], standing, around, 0.0, goal[2])[0]
        return self._finish(self._travel(goal, load, standing, needed=goal[2:])[0], load, standing, Phase.WITHDRAW, 1)

    def go_to_rest(self, standing: Array) -> Reference:
        path = self._travel(np.array(self._arm.file.rest), self._load(None), standing)[0]
        return self._finish(path, self._load(None), standing, Phase.WITHDRAW, 1)

    def wait(self, duration: float, closed: bool = False) -> Reference:
        steps = self._steps(duration)
        q = np.tile(self._arm.ik(self.tool, self._arm.layout.tool_yaw), (steps, 1))
        reference = Reference.free(q, np.zeros_like(q), np.zeros_like(q), np.tile(self.tool, (steps, 1)))
        reference.closed[:] = reference.grounded[:] = closed
        return reference

    def _steps(self, duration: float) -> int:
        return max(round(duration / self._dt), 1)

    def _grip_point(self, piece: PieceShape, at: Array) -> Array:
        return np.array([at[0], at[1], self._arm.layout.height + piece.grip_height + self._arm.gripper.drop])

    def _describe_load(self, piece: PieceShape | None) -> _Load:
        arm, gripper, pace = self._arm, self._arm.gripper, self._pace
        below = gripper.drop + self._headroom
        opening = gripper.opening if piece is None else 2 * piece.column_radius
        skirts = [(arm.jaws.outer_radius - (gripper.opening - opening) / 2, opening / 2, below + arm.jaws.tip)]
        size = arm.layout.square
        speed, acceleration = pace.speed * size, pace.acceleration * size
        if piece is None:
            return _Load(None, arm.model, opening, np.array(skirts), ToolLimits(acceleration, acceleration, speed))
        skirts.append((piece.foot_radius, 0.0, below + piece.grip_height))
        mass = self._rated_mass or piece.mass
        # Two pads hold 2µF against sliding, and 2µF·(ridge offset) against pivoting. The centre of mass hangs about
        # half the grip height below them.
        holding = _GRIP_SHARE * 2 * min(gripper.friction, 1.0) * gripper.force / mass
        pivoting = holding * arm.jaws.ridge_offset / (piece.grip_height / 2)
        sliding = max(holding - GRAVITY, 0.1 * GRAVITY)
        limits = ToolLimits(min(acceleration, pivoting), min(acceleration, sliding), speed)
        return _Load(piece, arm.model.with_payload(mass), opening, np.array(skirts), limits)

    def _needed_heights(self, route: Route, load: _Load, standing: Array) -> Array:
        layout = self._arm.layout
        samples = np.zeros((3, 2 + int(route.length / layout.square * _STEPS_A_SQUARE), 2))
        samples[0, :, 0] = np.linspace(0, route.length, samples.shape[1])
        margin = (self._pace.side_room + 1 / _STEPS_A_SQUARE) * layout.square + self._doubt
        floor = layout.height + load.skirts[:, 2].max()
        return needed_heights(route.lay_out(samples)[0], standing, load.skirts, margin, floor)

    def _travel(self, goal: Array, load: _Load, standing: Array, needed: Array | None = None) -> tuple[Array, Route]:
        raise NotImplementedError
