"""Correcting a robot's aim from where its camera sees the pieces that it has put down."""

from collections import deque
from dataclasses import dataclass
from functools import partial
from math import ceil, hypot

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.episode.camera_tracker import CameraTracker
from chessarm_sim.episode.ideal_tracker import POLL_TIME
from chessarm_sim.episode.loop import Loop
from chessarm_sim.episode.pick_and_place import PickAndPlace
from chessarm_sim.episode.piece_tracker import Steps
from chessarm_sim.episode.self_calibration import ZERO_DEVIATION, board_slopes, jaw_axes
from chessarm_sim.episode.setup import Setup
from chessarm_sim.episode.trace import Trace
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.layout import Layout

_BOARD_DEVIATIONS = 0.003, 0.003, 0.01
"""Assumed: of the board's x and y (m), and of its turn (rad)."""
_SCATTER = 0.008
"""Assumed, in squares: the standard deviation of where a piece is put and seen, apart from backlash."""
_LEAST_ERROR = 3
"""In such deviations. The aim is left alone until the fit explains an error of this size."""
_HUBER, _REWEIGHTINGS = 1.345, 20
"""Huber's usual threshold, in deviations; and the passes of reweighting."""
_GATE = 4.0
"""A transfer that is further than this from what the fit predicts, by Mahalanobis distance, is taken for a knock."""
_REMEMBERED = 100
"""Transfers."""
_READINGS = 8
"""Of the encoders, which are averaged at each grasp and release."""
_ZERO_STEP = 3e-4
"""The most by which a zero changes at once, rad, so that the arm does not jump."""


@dataclass(frozen=True)
class SeenTransfer:
    """The encoders' own readings as a piece was gripped and let go; and its (x, y) on the stated board, m."""

    grasp: Array
    release: Array
    before: Array
    after: Array
    along: float
    """Where closing sets the tool point, from the piece and in the way that the jaws open, m."""


class AimCorrection:
    """Learns the encoders' zeros and the board's pose, and does nothing until placements contradict them."""

    def __init__(self, setup: Setup, pick_and_place: PickAndPlace, tracker: CameraTracker, loop: Loop) -> None:
        self._arm, self._layout = setup.arm, setup.layout
        self._pick_and_place, self._tracker, self._loop = pick_and_place, tracker, loop
        priors = np.array([*[ZERO_DEVIATION] * setup.arm.dof, *_BOARD_DEVIATIONS])
        self._fit = RobustFit(priors, hypot(_SCATTER * setup.layout.square, pick_and_place.planner.tool_play))
        self._closed_at = np.zeros(setup.arm.dof)
        """The encoders' own reading when the jaws were last closed."""
        self._unseen: dict[int, partial[SeenTransfer]] = {}
        """By piece, the transfers that still lack a sighting of where they ended."""
        self._has_news = False

    def note_readings(self, trace: Trace) -> None:
        """The encoders tell where the jaws were, so that a controller's sag is not taken for a wrong zero."""
        closed = np.flatnonzero(trace.reference.closed[: len(trace)])[-_READINGS:]
        if closed.size:
            self._closed_at = trace.sensed_q[closed].mean(axis=0) + self._zeros

    def deliver(self, place: int) -> Steps:
        """`PickAndPlace.deliver`, with a note of the transfer."""
        self._take_in_sightings()
        piece = self._loop.world.active_piece
        grasp, before = self._closed_at, self._tracker.sighting(piece)
        along = self._pick_and_place.planner.pose.grip.along
        yield from self._pick_and_place.deliver(place)
        if before is not None:
            self._unseen[piece] = partial(SeenTransfer, grasp, self._closed_at, before, along=along)

    def correct(self) -> Steps:
        """After a look, with the jaws clear of the pieces: fit again, and aim by the fit."""
        self._take_in_sightings()
        has_news, self._has_news = self._has_news, False
        if not has_news or (self._loop.zeros is None and self._fit.most_explained < _LEAST_ERROR):
            return
        found = self._fit.estimate
        board = self._layout.moved(*found[-3:])
        self._tracker.move_board(board)
        self._pick_and_place.places = board.places
        old, new = self._zeros, found[:-3]
        for zeros in np.linspace(old, new, 1 + ceil(np.abs(new - old).max() / _ZERO_STEP))[1:]:
            self._loop.zeros = zeros
            yield self._pick_and_place.planner.wait(POLL_TIME)

    @property
    def _zeros(self) -> Array:
        return np.zeros(self._arm.dof) if self._loop.zeros is None else self._loop.zeros

    def _take_in_sightings(self) -> None:
        for piece in list(self._unseen):
            if (after := self._tracker.sighting(piece)) is not None:
                self._fit.add(*equations_of(self._arm, self._layout, self._unseen.pop(piece)(after)))
                self._has_news = True


def equations_of(arm: Arm, layout: Layout, transfer: SeenTransfer) -> tuple[Array, Array]:
    """The two rows of slopes · (zeros, board's x, y and turn) = errors that one transfer gives.

    The tool's true offset from a piece is fk(q) − J(q)·zeros − (seen + B(seen)·board). Along the jaws' travel, closing
    has set it. Across, it is unknown, but the same at the release as at the grasp.
    """
    slopes, offsets = [], []
    for q, seen in ((transfer.grasp, transfer.before), (transfer.release, transfer.after)):
        to_jaws = jaw_axes(arm, q).T
        slopes.append(to_jaws @ np.hstack([arm.geometric_jacobian(q)[:2], board_slopes(layout, seen[None])]))
        offsets.append(to_jaws @ (arm.fk(q)[:2] - seen))
    along = slopes[1][0], offsets[1][0] - transfer.along
    across = slopes[1][1] - slopes[0][1], offsets[1][1] - offsets[0][1]
    return np.array([along[0], across[0]]), np.array([along[1], across[1]])


class RobustFit:
    """Least squares with a prior of zero, whose standard deviations are `priors`, for errors of that `deviation`.

    Equations that the fit so far makes very unlikely are left out, unless the last ones were too: then the fit is what
    is wrong. The rest are reweighted by Huber's rule, so that later ones outvote a bad one that came early.
    """

    def __init__(self, priors: Array, deviation: float) -> None:
        self._priors, self._deviation = priors, deviation
        # All that follows is scaled, so that the prior and each equation have unit variance.
        self._equations: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)
        self._mean, self._covariance = np.zeros(len(priors)), np.eye(len(priors))
        self._last_was_unlikely = False
        self.most_explained = 0.0
        """The largest error that the estimate accounts for, in deviations."""

    @property
    def estimate(self) -> Array:
        return self._mean * self._priors

    def add(self, slopes: Array, errors: Array) -> None:
        """Take in the equations slopes · parameters = errors, which stand or fall together."""
        slopes, errors = slopes * self._priors / self._deviation, errors / self._deviation
        innovation = errors - slopes @ self._mean
        spread = slopes @ self._covariance @ slopes.T + np.eye(len(errors))
        is_unlikely = bool(innovation @ np.linalg.solve(spread, innovation) > _GATE**2)
        if self._last_was_unlikely or not is_unlikely:
            self._equations.append((slopes, errors))
            self._solve()
        self._last_was_unlikely = is_unlikely

    def _solve(self) -> None:
        slopes, errors = (np.concatenate(each) for each in zip(*self._equations, strict=True))
        weights = np.ones(len(errors))
        for _ in range(_REWEIGHTINGS):
            weighted = slopes.T * weights
            self._covariance = np.linalg.inv(np.eye(len(self._mean)) + weighted @ slopes)
            self._mean = self._covariance @ weighted @ errors
            weights = _HUBER / np.maximum(np.abs(errors - slopes @ self._mean), _HUBER)
        self.most_explained = float(np.abs(slopes @ self._mean).max())
