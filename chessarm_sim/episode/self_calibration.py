"""Calibrating a workcell with the robot's own sensors: the board's pose, and the encoders' zeros."""

from dataclasses import replace
from itertools import takewhile
from math import cos, pi, sin

import chess
import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.episode.ideal_tracker import POLL_TIME
from chessarm_sim.episode.loop import Loop
from chessarm_sim.episode.pick_and_place import PickAndPlace
from chessarm_sim.episode.piece_tracker import Steps
from chessarm_sim.episode.setup import Setup
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.pieces import PieceShape

_LEAST_BOARD_ERROR = 0.005
"""In squares. A board that is nearer than this to its stated pose is left there."""
_FALSE_ALARMS = 1e-4
"""How often pieces that are merely scattered may be taken for a board that is off."""
_LEAST_GRASP_ERROR = 0.03
"""In squares. Gripped pieces that are further than this from where the encoders put them mean wrong zeros.

Found by trial: with exact zeros, grasps came to two fifths of it and its allowance for backlash.
"""
ZERO_DEVIATION, _FIT_DEVIATION, _ACROSS_DEVIATION = 0.005, 3e-4, 0.01
"""Assumed: of an encoder's zero (rad), of what zeros cannot explain (m), and of a piece across the pads (m)."""
_READINGS, _ZERO_STEPS = 10, 15
"""At each stop; and the steps in which new zeros are brought in, so that the arm does not jump."""
_STOPS = ((chess.A1, -pi / 4), (chess.A8, pi / 4), (chess.H8, -pi / 4), (chess.H1, pi / 4))
"""Squares, and the wrist's turn from its usual yaw. Turning tells the piece's offset in the jaws from the tool's."""
_MOST_RISE = 8
"""In squares: how far above the usual height the piece is taken."""


class SelfCalibration:
    """Does nothing until the sensors contradict the description. It needs a sensor that sees a piece in the jaws."""

    def __init__(self, setup: Setup, pick_and_place: PickAndPlace, loop: Loop) -> None:
        self._arm, self._layout = setup.arm, setup.layout
        self._workcell = setup.workcell
        self._pick_and_place, self._loop = pick_and_place, loop
        self._is_on = setup.self_calibration
        self._board_is_off: bool | None = None
        self._zeros_are_off = False

    @property
    def is_due(self) -> bool:
        """Whoever did not measure where the board is will not have measured the arm, so either is reason enough."""
        return self._loop.zeros is None and bool(self._board_is_off or self._zeros_are_off)

    def check_grasp(self, piece: int) -> None:
        """Closing centres a round piece between the pads, so the sensor then shows where the jaws truly are."""
        tracker, planner = self._pick_and_place.tracker, self._pick_and_place.planner
        grasp = planner.pose
        if self._is_on and tracker.reading_error is not None and not self._zeros_are_off:
            x, y = self._arm.fk(self._loop.state.q)[:2] - tracker.sight(piece)
            error = abs(x * cos(grasp.heading) + y * sin(grasp.heading) - grasp.grip.along)
            allowance = 4 * (planner.tool_play + tracker.reading_error)
            self._zeros_are_off = error > _LEAST_GRASP_ERROR * self._layout.square + allowance

    def locate_board(self, piece_at: dict[int, int]) -> Steps:
        """Once, before any piece has been moved: aim at the squares as the pieces show them."""
        pick_and_place = self._pick_and_place
        if self._is_on and self._board_is_off is None and pick_and_place.tracker.reading_error is not None:
            yield from pick_and_place.tracker.localize(pick_and_place.planner)
            found = fit_board(self._layout, list(piece_at), pick_and_place.tracker.poses[list(piece_at.values()), :2])
            self._board_is_off = found is not None
            pick_and_place.places = (found or self._layout).places

    def easiest_piece(self, shapes: list[PieceShape]) -> int:
        """For jaws that may be millimetres off: the slimmest, then the least crowded, then the nearest to the base."""
        feet = self._pick_and_place.tracker.poses[:, :2]
        neighbours = (np.linalg.norm(feet[:, None] - feet, axis=2) < 1.7 * self._layout.square).sum(axis=1)
        widths = [shape.grips.widest(self._arm.has_wrist_roll).passage for shape in shapes]
        return int(np.lexsort((np.hypot(*feet.T), neighbours, widths))[0])

    def find_zeros(self, piece: int, shape: PieceShape) -> Steps:
        """Carry the piece that is in the jaws over the board's corners, and correct the encoders by what is seen."""
        arm, layout, planner = self._arm, self._layout, self._pick_and_place.planner
        others, first_yaw = np.delete(self._pick_and_place.obstacles(), piece, axis=0), planner.pose.angles.yaw
        at_grasp = self._loop.state.q.copy()
        height = layout.height + layout.work_heights[-1]
        tilt = planner.pose.angles.tilt
        corners = [np.append(self._served_near(square, tilt)[:2], height) for square, _ in _STOPS]
        stops = [(corner, layout.tool_yaw + turn) for corner, (_, turn) in zip(corners, _STOPS, strict=True)]
        stops += [(point, layout.tool_yaw) for point in self._high_points(corners, tilt)]
        stops.append((np.append(planner.pose.tool[:2], height), first_yaw))
        readings = np.empty((len(stops), _READINGS, arm.dof + 2))
        for (tool, yaw), rows in zip(stops, readings, strict=True):
            can_turn = arm.has_wrist_roll and geometry_of(arm).works(np.array([planner.pose.tool, tool]), yaw)
            yield (carry := planner.carry(shape, tool, yaw if can_turn else planner.pose.angles.yaw, others))
            hold = carry.rows(np.full(round(POLL_TIME / self._loop.world.dt), -1))
            for row in rows:
                yield hold
                row[:] = *self._loop.state.q, *self._pick_and_place.tracker.sight(piece)
        zeros = fit_zeros(arm, readings[..., :-2], readings[..., -2:], planner.pose.grip.along)
        # The jaws took the piece at another height than they meant to, and must put it down from that one.
        rise = float(arm.fk(at_grasp - zeros)[2] - arm.fk(at_grasp)[2])
        planner.pose = replace(planner.pose, grip=replace(planner.pose.grip, height=planner.pose.grip.height + rise))
        for step in range(1, _ZERO_STEPS + 1):
            self._loop.zeros = zeros * step / _ZERO_STEPS
            yield hold
        seen = []
        for _ in range(_READINGS):
            yield hold
            seen.append(self._pick_and_place.tracker.sight(piece))
        self._pick_and_place.tracker.predict(piece, np.mean(seen, axis=0))

    def _served_near(self, corner: int, tilt: float) -> Array:
        """The nearest square to which the piece can be carried upright, with the elbow as it usually is."""
        layout, table = self._layout, self._workcell.tilt_table
        squares = np.argsort(layout.distances[corner, :SQUARES], kind="stable").tolist()
        served = (at for at in squares if tilt in table.common_tilts(at, at) and not table.swivel(at, tilt))
        return layout.places[next(served, corner)]

    def _high_points(self, corners: list[Array], tilt: float) -> list[Array]:
        """Over the board's corners, as high as the arm reaches with room to spare.

        A zero that lowers the tool at the board moves it sideways up there, where a view from above can tell.
        """
        geometry, layout, points = geometry_of(self._arm), self._layout, []
        for corner in corners:
            column = [corner + np.array([0, 0, rise]) for rise in layout.square * np.arange(_MOST_RISE + 2)]
            reached = list(takewhile(lambda point: geometry.works(point[None], layout.tool_yaw, tilt), column))
            if len(reached) > 2:
                points.append(reached[-2])
        return points


def fit_board(layout: Layout, places: list[int], seen: Array) -> Layout | None:
    """The layout, shifted and turned to fit pieces that stand on those `places` and are `seen` at rows of (x, y).

    It is None unless that fits them better than chance would, by an F-test.
    """
    if len(places) < 3:
        return None
    errors = (seen - layout.places[places, :2]).ravel()
    slopes = board_slopes(layout, layout.places[places, :2])
    offset = np.linalg.lstsq(slopes, errors, rcond=None)[0]
    explained, spare = slopes @ offset, len(errors) - 3
    if np.abs(explained).max() < _LEAST_BOARD_ERROR * layout.square:
        return None
    from scipy.special import fdtri  # Slow to import, and a board that is where it is stated never needs it.

    by_chance = fdtri(3, spare, 1 - _FALSE_ALARMS) * np.sum((errors - explained) ** 2) / spare
    return layout.moved(*offset) if np.sum(explained**2) / 3 > by_chance else None


def fit_zeros(arm: Arm, q: Array, seen: Array, along: float) -> Array:
    """What each encoder reads at its joint's zero, from readings `q` and a held piece's (x, y), by stop and by reading.

        seen = fk(q) − J(q)·zeros − along·u − across·v

    where u is the way that the jaws open and v is level and square to it. It is solved by least squares, with the
    zeros drawn towards none, since a view from above shows only some of their combinations. Closing has set `along`.
    """
    priors = 1 / np.array([*[ZERO_DEVIATION] * arm.dof, _FIT_DEVIATION, _ACROSS_DEVIATION])
    slopes, errors = [np.diag(priors)], [priors * np.array([*np.zeros(arm.dof), along, 0.0])]
    for rows, sightings in zip(q, seen, strict=True):
        mean, apart = rows.mean(axis=0), arm.fk(rows)[:, :2] - sightings
        weight = 1 / np.sqrt(_FIT_DEVIATION**2 + apart.var(axis=0).mean() / len(rows))
        slopes.append(weight * np.hstack([arm.geometric_jacobian(mean)[:2], jaw_axes(arm, mean)]))
        errors.append(weight * apart.mean(axis=0))
    return np.linalg.lstsq(np.vstack(slopes), np.concatenate(errors), rcond=None)[0][: arm.dof]


def board_slopes(layout: Layout, points: Array) -> Array:
    """How each (x, y) of `points` moves with the arguments of `Layout.moved`: a row for its x, and one for its y."""
    x, y = (points - layout.centre[:2]).T
    return np.column_stack([np.tile(np.eye(2), (len(points), 1)), np.column_stack([-y, x]).ravel()])


def jaw_axes(arm: Arm, q: Array) -> Array:
    """Seen from above, as columns: the way that the first finger opens, and a quarter turn on from that."""
    x, y, _ = arm.tool_pose(q)[:3, 1]
    heading = np.arctan2(y, x)
    return np.array([[cos(heading), -sin(heading)], [sin(heading), cos(heading)]])
