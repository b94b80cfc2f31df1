"""The built-in sensor for RGB-D frames. It goes by the depth, and by the colour where the depth is poor."""

from collections.abc import Collection, Mapping

import numpy as np

from chessarm_sim.vision.calibration import Calibration, calibrated
from chessarm_sim.vision.cloud import cloud_of, raised_places
from chessarm_sim.vision.matching import CloudMatcher
from chessarm_sim.vision.protocol import Frame, Prior, Sighting
from chessarm_sim.vision.recognition import best_of, recognize

_MOST_PATCH_NOISE = 0.012
"""In heights of the tallest piece. With more error that smoothing leaves, the depth no longer tells the kinds apart."""


class CameraSensor:
    """The built-in sensor, which finds the pieces in RGB-D frames by their meshes.

    It corrects each camera's pose from the board, and leaves out one that shows too little of it. Where the depth is
    good, it fits the meshes to the cloud of points. Where it is poor, it fits their outlines to the colour. It keeps
    nothing from one call to the next, and does not use the rules.

    Args:
        prior: The board's geometry and the set's meshes.
    """

    def __init__(self, prior: Prior) -> None:
        self.prior = prior
        self._matcher = CloudMatcher(prior)

    def locate(self, frames: Mapping[str, Frame], expected: Mapping[int, str] | None = None) -> list[Sighting]:
        """Every piece that the frames show, in the arm's base frame.

        Args:
            frames: By their cameras' names.
            expected: The FEN letter that should be on each place, by its row of `prior.places`. With poor depth, far
                fewer pieces are misnamed if it is given.
        """
        prior = self.prior
        views = [(frame, found) for frame in frames.values() if (found := calibrated(frame, prior))]
        good = [(frame, each) for frame, each in views if each.patch_noise < _MOST_PATCH_NOISE * prior.tallest]
        if not good:
            raised = {place for view in views for place in raised_places(*view, prior)}
            return list(self._by_colour(views, expected or {}, raised.difference(expected or ())).values())
        sightings = self._matcher.find(np.vstack([cloud_of(*view, prior) for view in good]))
        return sightings if expected is None else self._checked(sightings, views, expected)

    def _checked(
        self, sightings: list[Sighting], views: list[tuple[Frame, Calibration]], expected: Mapping[int, str]
    ) -> list[Sighting]:
        """Where the depth misses or misnames an expected piece and the colour confirms it, the colour is believed.

        An extra piece that the depth shows always stands, since the colour can miss a faint one.
        """
        seen = self.prior.by_place(sightings)
        named = {place: "".join(each.symbol for each in found) for place, found in seen.items()}
        disputed = {place for place in expected if named.get(place) != expected[place]}
        disputed -= {place for place, found in seen.items() if any(each.toppled for each in found)}
        if not disputed:
            return sightings
        by_colour = self._by_colour(views, expected, ())
        for place in disputed & by_colour.keys():
            if by_colour[place].symbol == expected[place]:
                sightings = [each for each in sightings if each not in seen.get(place, ())] + [by_colour[place]]
        return sightings

    def _by_colour(
        self, views: list[tuple[Frame, Calibration]], expected: Mapping[int, str], doubted: Collection[int]
    ) -> dict[int, Sighting]:
        return best_of([recognize(self.prior, frame, each.pose, expected, doubted) for frame, each in views])
