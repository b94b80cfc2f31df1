"""Photographs that are drawn here, with no help from the package: a pinhole camera, a lens, and pieces of discs."""

from dataclasses import dataclass

import chess
import cv2
import numpy as np

SIZE = (640, 480)
HEIGHTS = dict(zip("prnbqk", (0.85, 0.95, 1.05, 1.2, 1.45, 1.65), strict=True))
LIGHT, DARK, RIM, TABLE = (215, 205, 175), (130, 95, 65), (190, 180, 150), (90, 90, 100)
WHITE, BLACK, SKIN = (225, 190, 120), (50, 38, 35), (205, 150, 135)


@dataclass(frozen=True)
class View:
    """Lengths are in squares, with (0, 0) at a1's outer corner. Angles are in degrees."""

    slant: float = 15
    bearing: float = 0
    distance: float = 16
    focal: float = 640
    distortion: float = 0
    shift: tuple = (0, 0)

    def pose(self):
        slant, bearing = np.radians([self.slant, self.bearing])
        back = np.array([np.sin(slant) * np.sin(bearing), -np.sin(slant) * np.cos(bearing), np.cos(slant)])
        right = np.array([np.cos(bearing), np.sin(bearing), 0])
        return np.array([right, np.cross(-back, right), -back]), (4, 4, 0) + self.distance * back

    def pixels(self, points):
        """By OpenCV's own model of a camera."""
        rotation, position = self.pose()
        (x, y), focal = np.add(self.shift, (319.5, 239.5)), self.focal
        matrix, lens = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]), np.array([self.distortion, 0, 0, 0.0])
        points = (np.array(points, float) - position) @ rotation.T
        return cv2.projectPoints(points, np.zeros(3), np.zeros(3), matrix, lens)[0][:, 0]

    @property
    def corners(self):
        return self.pixels([(0, 0, 0), (8, 0, 0), (8, 8, 0), (0, 8, 0)])

    def photograph(self, board, offsets=None, hand=None, light=LIGHT, dark=DARK):
        """`offsets` are pieces' distances from their squares' middles, by name. A hand reaches from and to (x, y)."""
        image = np.full((*SIZE[::-1], 3), TABLE, np.uint8)

        def fill(outline, z, colour):
            pixels = self.pixels(np.column_stack([outline, np.full(len(outline), z)]))
            cv2.fillPoly(image, [np.round(pixels * 16).astype(np.int32)], colour, cv2.LINE_AA, 4)

        unit = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        circle = np.column_stack([np.cos(np.arange(12) * np.pi / 6), np.sin(np.arange(12) * np.pi / 6)])
        fill(unit * 9 - 0.5, 0, RIM)
        for rank, file in np.ndindex(8, 8):
            fill(unit + np.array([file, rank]), 0, light if (file + rank) % 2 else dark)
        for share in np.linspace(0, 1, 9):  # From below, so that what is higher hides what is lower.
            for square, piece in board.piece_map().items():
                middle = np.add(divmod(square, 8)[::-1], 0.5) + (offsets or {}).get(chess.square_name(square), 0)
                colour = np.multiply(WHITE if piece.color else BLACK, 0.7 + 0.35 * share).tolist()
                radius = np.interp(share, (0, 0.2, 0.6, 0.85, 1), (0.32, 0.27, 0.15, 0.2, 0.12))
                fill(middle + radius * circle, share * HEIGHTS[piece.symbol().lower()], colour)
        for point in np.linspace(*hand, 30) if hand else ():
            fill(point + 0.6 * circle, 1.8, SKIN)
        return cv2.add(cv2.GaussianBlur(image, (0, 0), 0.7), _NOISE[len(board.fen()) % 7 :][: SIZE[1]])


_NOISE = np.random.default_rng(0).integers(0, 8, (SIZE[1] + 7, SIZE[0], 3), np.uint8)
