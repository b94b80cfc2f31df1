"""Where a robot with a camera believes that the pieces stand. It has its own actions and its looks, and no plant."""

from collections.abc import Callable

import numpy as np

from chessarm_sim.episode.piece_tracker import SETTLING_TIME, Steps
from chessarm_sim.errors import RobotFailure
from chessarm_sim.game.inference import listed, name_of
from chessarm_sim.game.transfers import SQUARES, Position
from chessarm_sim.motion.planner import Planner
from chessarm_sim.motion.viewpoints import viewpoints_of
from chessarm_sim.numeric import Array
from chessarm_sim.vision.protocol import Sighting
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.proximity import obstacles_at
from chessarm_sim.workcell.workcell import Workcell

LOOKS = 3
"""At a place that is not as it should be, each from another pose, before giving up."""
_ERROR = 0.005
"""In squares: the standard error that the planner allows a sighting."""
_EXPOSURE = 1 / 30
"""s for which the arm stands still for a frame."""
Looking = Callable[[np.ndarray, Position], dict[int, list[Sighting]]]
"""From which places are in view, and what should be on each, to the sightings on each."""


class CameraTracker:
    """A `PieceTracker` by cameras."""

    reading_error: float | None = None

    def __init__(self, workcell: Workcell, look: Looking, position: Position) -> None:
        self._workcell, self._layout, self._look = workcell, workcell.layout, look
        self._viewpoints = viewpoints_of(workcell)
        self.standard_error = _ERROR * self._layout.square
        self.poses = np.zeros((0, 3))
        self._symbols: list[str] = []
        self._places: list[int] = []
        self._unseen: set[int] = set()
        """The pieces that have not been seen since they may have moved."""
        for place, symbol in position.items():
            self.add(symbol, place)

    def add(self, symbol: str, place: int) -> None:
        self._unseen.add(len(self._symbols))
        self._symbols.append(symbol)
        self._places.append(place)
        self.poses = np.vstack([self.poses, (*self._layout.places[place, :2], self._layout.heading_of(symbol))])

    def move_board(self, board: Layout) -> None:
        """Believe that the board stands there. Sightings are on the stated board, so they move with it."""
        self.poses[:, :2] = _carried(self.poses[:, :2], self._layout, board)
        self._layout = board

    def sighting(self, piece: int) -> Array | None:
        """Its (x, y) on the stated board, as the last look showed it. None if it may have moved since."""
        return None if piece in self._unseen else _carried(self.poses[piece, :2], self._layout, self._workcell.layout)

    def update(self) -> None:
        """Nothing is seen while the arm is at work."""

    def sight(self, piece: int) -> Array:
        return self.poses[piece, :2]

    def predict(self, piece: int, at: Array, turn: float = 0.0) -> None:
        self.poses[piece] = at[0], at[1], self.poses[piece, 2] + turn
        self._places[piece] = self._layout.nearest_place(np.array([at[0], at[1], self._layout.height]))
        self._unseen.add(piece)

    def invalidate(self) -> None:
        self._unseen.update(range(len(self._symbols)))

    def wait_for_rest(self, planner: Planner, piece: int) -> Steps:
        yield planner.wait(SETTLING_TIME)  # The arm hides the piece.

    def localize(self, planner: Planner, piece: int | None = None) -> Steps:
        """Get out of the way and look, until each place has been seen to be as it should, or fail by its name.

        For one `piece`, the last look will do if it showed that piece where it now is.
        """
        if piece is not None and piece not in self._unseen:
            return
        viewpoints = self._viewpoints
        needed = None if piece is None else self._places[piece]
        wanted = np.arange(len(self._layout.places)) < SQUARES
        wanted[self._places] |= viewpoints.shows[:, self._places].any(axis=0)
        faults = {} if needed is None else {needed: "is in no camera's view"}
        looks = np.zeros(len(wanted), int)
        used: list[int] = []
        shapes = [self._workcell.shapes[symbol] for symbol in self._symbols]
        while choices := viewpoints.ranked(wanted, planner.pose.tool):
            choices.sort(key=used.count)
            choice, way = viewpoints.travel(planner, choices, obstacles_at(shapes, self.poses, self._layout.height))
            yield way
            yield planner.wait(_EXPOSURE)
            used.append(choice)
            in_view = viewpoints.shows[choice]
            faults = {place: fault for place, fault in faults.items() if not in_view[place]}
            seen = self._look(in_view, dict(zip(self._places, self._symbols, strict=True)))
            faults |= self._match(seen, np.flatnonzero(in_view & (wanted | (looks == 0))), needed)
            looks += in_view
            wanted &= ~in_view
            wanted[list(faults)] = looks[list(faults)] < LOOKS
        if faults:
            named = {self._layout.place_name(place): faults[place] for place in sorted(faults)}
            raise RobotFailure(f"the camera, after {len(used)} looks: {listed(named)}")

    def _match(self, seen: dict[int, list[Sighting]], places: np.ndarray, needed: int | None) -> dict[int, str]:
        """Believe what agrees with the record, and say what does not.

        Pieces in a tray hide each other, so one of those may be missed or misnamed until it is `needed`.
        """
        piece_at = {place: piece for piece, place in enumerate(self._places)}
        faults = {}
        for place in places.tolist():
            piece, found = piece_at.get(place), seen.get(place, [])
            names = [f"a {'toppled ' * each.toppled}{name_of(each.symbol)}" for each in found]
            known = [] if piece is None else [f"a {name_of(self._symbols[piece])}"]
            if names != known:
                stored_in_tray = known and place >= SQUARES and place != needed
                if not stored_in_tray or any(each.toppled for each in found):
                    shown, meant = (" and ".join(each[:3]) or "nothing" for each in (names, known))
                    faults[place] = f"shows {shown} in place of {meant}"
            elif piece is not None:
                self.poses[piece, :2] = _carried(found[0].position[:2], self._workcell.layout, self._layout)
                if found[0].heading is not None:
                    self.poses[piece, 2] = found[0].heading
                self._unseen.discard(piece)
        return faults


def _carried(points: Array, source: Layout, target: Layout) -> Array:
    """The (x, y) of points that keep their places on the board while it goes from one pose to another."""
    if source is target:
        return np.array(points)
    motion = target.pose @ np.linalg.inv(source.pose)
    return np.asarray(points @ motion[:2, :2].T + motion[:2, 3])
