"""What a sensor is given, and what it answers. Metres and radians, in the arm's base frame."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chessarm_sim.arms.meshes import Mesh
from chessarm_sim.arms.transforms import transform_points
from chessarm_sim.errors import BadInput
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.optics import NO_DISTORTION, Optics, checked_distortion
from chessarm_sim.workcell.workcell import Workcell

_ON_A_SLOT = 0.75
"""In squares, from its centre."""


@dataclass(frozen=True, eq=False)
class Frame:
    """One camera's picture, in OpenCV's convention. A pixel's colour and depth are of the same ray.

    Raises:
        BadInput: A field is not an array of its shape.
    """

    colour: NDArray[np.uint8]
    """(height, width, 3), RGB."""
    depth: NDArray[np.float32]
    """(height, width), along the camera's z. NaN where nothing was measured."""
    intrinsics: Array
    """K, 3 × 3. With no distortion, the point at column u and row v is depth · K⁻¹ (u, v, 1) in the camera's frame."""
    pose: Array
    """The camera's 4 × 4 frame in the base's, as it was calibrated, which may be wrong."""
    distortion: Array = field(default_factory=lambda: np.array(NO_DISTORTION))
    """OpenCV's `distCoeffs`: k1, k2, p1, p2, k3, and so on. The pictures are as the lens distorts them."""

    def __post_init__(self) -> None:
        size = np.shape(self.depth)[:2]
        for name, shape in (("depth", size), ("colour", (*size, 3)), ("intrinsics", (3, 3)), ("pose", (4, 4))):
            if len(size) < 2 or getattr(getattr(self, name), "shape", None) != shape:
                wanted = shape if len(size) == 2 else "(height, width)"
                raise BadInput(f"a frame's {name} must be an array of shape {wanted}")
        checked_distortion("a frame's distortion", self.distortion)

    @property
    def rays(self) -> Array:
        """Each pixel's (x, y, 1) in the camera's frame, (height, width, 3), so that its point is its depth times that.

        It allows for the distortion, and is NaN where that gives a pixel no ray. It is shared, and so is read-only.
        """
        return self._optics.rays

    def project(self, points: ArrayLike) -> Array:
        """The column and row at which each point (..., 3) of the camera's frame is seen; NaN if the lens cannot."""
        return self._optics.project(np.asarray(points, float))

    @property
    def _optics(self) -> Optics:
        height, width = self.depth.shape
        distortion = checked_distortion("a frame's distortion", self.distortion)
        return Optics(width, height, tuple(self.intrinsics.flat), distortion)


@dataclass(frozen=True, eq=False)
class Sighting:
    """One piece that was seen."""

    symbol: str
    """Its FEN letter."""
    position: Any
    """x, y and optionally z of the middle of its underside, m in the arm's base frame."""
    heading: float | None = None
    """The angle about z of its mesh's +x, rad, where that can be told."""
    toppled: bool = False
    """Whether it lies on its side."""


@dataclass(frozen=True, eq=False)
class Prior:
    """What is known before looking: the board's geometry and the set's meshes."""

    square: float
    """The side of one, m."""
    board_pose: Array
    """4 × 4, in the middle of the playing surface, with x towards file h and y towards rank 8. a1 is dark."""
    places: Array
    """The centres of a1, b1, … h8 and then of the tray slots, (n, 3). All are at the board's level."""
    meshes: Mapping[str, Mesh]
    """By FEN letter, each with `vertices` and `faces`. The origin is the middle of the underside, and z is up."""

    @classmethod
    def of(cls, workcell: Workcell) -> "Prior":
        """In copies, so that nothing a sensor does to it reaches the robot."""
        layout, shapes = workcell.layout, workcell.shapes
        meshes = {each: deepcopy(each.geometry.mesh) for each in shapes.values()}
        return cls(layout.square, layout.pose, layout.places.copy(), {key: meshes[shapes[key]] for key in shapes})

    @property
    def places_on_board(self) -> Array:
        """`places`, in the board's frame."""
        return transform_points(np.linalg.inv(self.board_pose), self.places)

    @property
    def tallest(self) -> float:
        """The height of the tallest piece, m."""
        return max(float(mesh.vertices[:, 2].max()) for mesh in self.meshes.values())

    def place_at(self, position: ArrayLike) -> int | None:
        """The row of `places` for the square or slot that lies under (x, y), if one does."""
        point = np.asarray(position, float)[:2]
        file, rank = np.floor((point - self.board_pose[:2, 3]) @ self.board_pose[:2, :2] / self.square + 4)
        if 0 <= file < 8 and 0 <= rank < 8:
            return int(8 * rank + file)
        distances = np.hypot(*(self.places[SQUARES:, :2] - point).T)
        return SQUARES + int(distances.argmin()) if distances.min() < _ON_A_SLOT * self.square else None

    def by_place(self, sightings: Iterable[Sighting]) -> dict[int, list[Sighting]]:
        """The sightings on each place, by its row of `places`. Those that are on none are left out."""
        found: dict[int, list[Sighting]] = {}
        for sighting in sightings:
            if (place := self.place_at(sighting.position)) is not None:
                found.setdefault(place, []).append(sighting)
        return found


class Sensor(Protocol):
    """Built as `Sensor(prior)`, once for each episode."""

    def locate(self, frames: Mapping[str, Frame]) -> Iterable[Sighting]:
        """Every piece that the cameras show, by the cameras' names.

        If it has a parameter called `expected`, that gets the robot's record: the FEN letter that should be on each
        place, by its row of `prior.places`.
        """
