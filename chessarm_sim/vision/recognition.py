"""Finding the pieces in a frame's colour by their outlines, with the expected position as the first guess.

The thresholds were found by trial. A bare square scores up to about 0.22, an empty slot's round marking up to 0.45, a
white piece on a light square down to about 0.3, and most pieces about 0.8.
"""

from collections.abc import Collection, Mapping
from math import tau
from typing import NamedTuple

import numpy as np

from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.vision.edges import PIXELS, PlaneImage, plane_image, vertex
from chessarm_sim.vision.outlines import REACH, EdgeMap, Outline, OutlineFit, fit_anywhere, fit_near, outline_of
from chessarm_sim.vision.protocol import Frame, Prior, Sighting
from chessarm_sim.vision.templates import templates_of

_ON_THE_BOARD, _IN_A_TRAY = (0.24, 0.33), (0.45, 0.6)
"""The score that confirms an expected piece, and the one that finds another."""
_NO_SHADOW = 0.52
"""The score that finds an extra piece while none is missing. A neighbour's shadow can score 0.42."""
_CLEAR, _OVERRULING = 0.6, 1.4
"""Below this score other kinds are tried too. One takes the expected kind's place with so many times its evidence."""
_PROBES, _PROMISING = "PB", 0.8
"""On a place that should be empty, the other kinds are tried if one of these has so much of the score that finds."""
_ASYMMETRIC = 0.15
"""The `asymmetry` from which headings are tried. A knight has more, and a rook's or a queen's crown gives less."""
_HEADINGS, _HEADING_LEAD = 16, 1.08
"""In a turn. A heading is reported if it is so many times better than any that is a quarter turn or more away."""
_NEAR = 6
"""Pixels: how far another kind or heading may move a foot that has been found."""
_WHITE, _DOUBTFUL = 0.62, 0.13
"""A white piece is lighter than this share of the board's grey. Within the second of it, the record decides."""
_EYE_STEP = 0.1
"""In squares. The camera's place is rounded to this, so that outlines can be kept from look to look."""
_LONGEST_LEAN = 4
"""In squares: the most that the picture of the plane is widened for pieces that lean out of it."""
_KINDS = "PNBRQK"
_AROUND = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])


class Recognized(NamedTuple):
    score: float
    sighting: Sighting


class _Match(NamedTuple):
    """A kind of piece, by White's letter, fitted on one place."""

    kind: str
    fit: OutlineFit
    outline: Outline
    heading: float | None
    """In the board's frame."""


def recognize(
    prior: Prior, frame: Frame, pose: Array, expected: Mapping[int, str], doubted: Collection[int]
) -> dict[int, Recognized]:
    """The piece on each place that is `expected` to have one, or is `doubted`. `pose` is the camera's over the board.

    The nearest places come first, since their pieces hide those behind.
    """
    places = prior.places_on_board
    wanted = sorted({*expected, *doubted}, key=lambda place: np.linalg.norm(places[place] - pose[:3, 3]))
    if not wanted or pose[2, 3] < 2 * prior.tallest:
        return {}
    search = _Search(prior, plane_image(frame, pose, _bounds(prior, places[wanted], pose[:3, 3]), prior.square))
    tried = {place: search.on(places[place], expected.get(place), place >= SQUARES) for place in wanted}
    found = {place: each for place, each in tried.items() if each}
    if expected and all(place in found for place in expected if place < SQUARES):
        return {place: each for place, each in found.items() if place in expected or each.score > _NO_SHADOW}
    return found


def best_of(cameras: list[dict[int, Recognized]]) -> dict[int, Sighting]:
    """For each place, the sighting of the camera that saw its piece best."""
    ranked = sorted((pair for found in cameras for pair in found.items()), key=lambda pair: pair[1].score)
    return {place: each.sighting for place, each in ranked}


def _bounds(prior: Prior, places: Array, eye: Array) -> Array:
    """The least and the greatest x and y at which the board, and pieces on those places, may be seen."""
    leans = (places - eye)[:, :2] * prior.tallest / (eye[2] - prior.tallest)
    tops = places[:, :2] + leans.clip(-_LONGEST_LEAN * prior.square, _LONGEST_LEAN * prior.square)
    points = np.vstack([places[:, :2], tops, 3.5 * prior.square * np.array([(-1, -1), (1, 1)])])
    return np.array([points.min(axis=0) - prior.square, points.max(axis=0) + prior.square])


class _Search:
    """In one picture. Each piece that is found hides its part of the picture from the later ones."""

    def __init__(self, prior: Prior, image: PlaneImage) -> None:
        self._prior, self._image = prior, image
        self._templates = templates_of(prior)
        self._eye = _EYE_STEP * prior.square * np.rint(image.eye / (_EYE_STEP * prior.square))
        self._edges = EdgeMap(image.edges.real.copy(), image.edges.imag.copy(), np.isnan(image.grey))
        left, top = np.rint((-4 * prior.square - image.origin) / image.step).astype(int)
        board = image.grey[top : top + 8 * PIXELS : 4, left : left + 8 * PIXELS : 4]
        self._board_grey = float(np.nansum(board) / max(np.isfinite(board).sum(), 1))

    def on(self, place: Array, expected: str | None, is_in_a_tray: bool) -> Recognized | None:
        """`place` is its centre, in the board's frame."""
        foot = np.rint((place[:2] - self._image.origin) / self._image.step).astype(int)
        confirming, least = _IN_A_TRAY if is_in_a_tray else _ON_THE_BOARD
        best = self._expected(expected.upper(), foot) if expected else None
        if best and best.fit.score < confirming:
            best = None
        if best and best.fit.score < _CLEAR:
            kinds = [kind for kind in _KINDS if kind != best.kind and self._may_beat(kind, foot, best.fit)]
            rivals = [self._match(kind, foot, best.fit.shift) for kind in kinds]
            rivals = [each for each in rivals if each.fit.evidence > _OVERRULING * best.fit.evidence]
        elif not best and any(self._anywhere(kind, foot).score > _PROMISING * least for kind in _PROBES):
            rivals = [self._match(kind, foot, self._anywhere(kind, foot).shift) for kind in _KINDS]
        else:
            rivals = []
        rivals = [each for each in rivals if each.fit.score > least]
        best = max(rivals, key=lambda each: each.fit.evidence, default=best)
        return self._accept(best, foot, expected) if best else None

    def _expected(self, kind: str, foot: Array) -> _Match:
        """It is looked for near the middle of its place, and over all of it unless it is clearly there."""
        match = self._match(kind, foot, np.zeros(2), REACH)
        if match.fit.score < _CLEAR:
            elsewhere = self._match(kind, foot, self._anywhere(kind, foot).shift)
            match = max(match, elsewhere, key=lambda each: each.fit.score)
        return match

    def _anywhere(self, kind: str, foot: Array) -> OutlineFit:
        outlines = [self._outline(kind, foot, turn) for turn in self._turns(kind)[:: _HEADINGS // 4]]
        return max((fit_anywhere(each, self._edges, foot) for each in outlines), key=lambda fit: fit.score)

    def _match(self, kind: str, foot: Array, start: Array, reach: int = _NEAR) -> _Match:
        """At the best heading, within about `reach` pixels of the shift `start`."""
        outlines = [self._outline(kind, foot, turn) for turn in self._turns(kind)]
        fits = [fit_near(outline, self._edges, foot, start, reach) for outline in outlines]
        evidence = np.array([fit.evidence for fit in fits])
        best = int(evidence.argmax())
        centred = fit_near(outlines[best], self._edges, foot, fits[best].shift, _NEAR)
        return _Match(kind, centred, outlines[best], _heading(evidence))

    def _may_beat(self, kind: str, foot: Array, best: OutlineFit) -> bool:
        """At one heading alone, since the others are slow to try."""
        fit = fit_near(self._outline(kind, foot, 0), self._edges, foot, best.shift, _NEAR)
        return fit.evidence > best.evidence

    def _turns(self, kind: str) -> range:
        return range(_HEADINGS if self._templates[kind].asymmetry > _ASYMMETRIC else 1)

    def _outline(self, kind: str, foot: Array, turn: int) -> Outline:
        x, y, z = (self._eye - (*(self._image.origin + self._image.step * foot), 0)).round(6).tolist()
        return outline_of(self._templates[kind], (x, y, z), tau * turn / _HEADINGS, self._image.step)

    def _accept(self, match: _Match, foot: Array, expected: str | None) -> Recognized:
        """Tell the piece's colour, and hide what it covers."""
        image, board = self._image, self._prior.board_pose
        covered = match.outline.silhouette + foot + np.rint(match.fit.shift).astype(int)
        columns, rows = covered.clip(1, np.subtract(image.grey.shape[::-1], 2)).T
        greys = image.grey[rows, columns][~self._edges.hidden[rows, columns]]
        lightness = float(np.median(greys)) / self._board_grey if greys.size else _WHITE
        is_white = expected.isupper() if expected and abs(lightness - _WHITE) < _DOUBTFUL else lightness > _WHITE
        for right, down in _AROUND:
            self._edges.hide(rows + down, columns + right)

        position = board @ (*(image.origin + image.step * (foot + match.fit.shift)), 0, 1)
        heading = None if match.heading is None else match.heading + float(np.arctan2(board[1, 0], board[0, 0]))
        symbol = match.kind if is_white else match.kind.lower()
        return Recognized(match.fit.score, Sighting(symbol, position[:3], heading))


def _heading(evidence: Array) -> float | None:
    """From the evidence for each of `_HEADINGS`. None for a piece that looks alike from several sides."""
    best, quarter = int(evidence.argmax()), _HEADINGS // 4
    from_best = np.roll(evidence, -best)
    if len(evidence) == 1 or from_best[0] < _HEADING_LEAD * from_best[quarter : 1 - quarter].max():
        return None
    return float(tau * (best + vertex(from_best[-1], from_best[0], from_best[1])) / _HEADINGS)
