"""A chess set at one arm's board: each piece's size, mass and grips, checked against the squares and the gripper."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chessarm_sim.arms.description import GripperTable
from chessarm_sim.arms.meshes import joined
from chessarm_sim.arms.shapes import Jaws
from chessarm_sim.errors import BadInput
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.description import SetTable
from chessarm_sim.workcell.grips import Grips, cached_grips, find_grips
from chessarm_sim.workcell.sets.folder import ChessSet
from chessarm_sim.workcell.sets.geometry import PieceGeometry
from chessarm_sim.workcell.sets.names import KINDS, SETTINGS_NAME

_WIDEST, _USUAL_WIDTH = 0.9, 0.7
"""Of a square: the most that a piece may span; and what it does if its size is left to us, as in a usual set."""
_TRIAL_SCALES = 0.93 ** np.arange(8)
"""Down to 60 %. Each trial searches for every piece's grips, so finer steps would be slow."""
_GRIP_STEPS = 40
"""Of a piece's height."""
PALM_ROOM = 1.04
"""The palm stays this many times the tallest piece's height above the board: 4 mm over a tournament's king."""
_SLUG_RADIUS, _SLUG_HEIGHT = 0.7, 0.4
"""A weighted base's cylinder, in foot radii. They are an assumption, which fits inside a Staunton foot."""


@dataclass(frozen=True, eq=False)
class PieceShape:
    """A piece at its size, in metres and kilograms and in its own frame. Two cylinders, foot and column, bound it."""

    geometry: PieceGeometry
    mass: float
    centre: Array
    inertia: Array
    """The tensor about the centre of mass, for each kilogram."""
    grips: Grips
    foot_radius: float
    foot_height: float
    column_radius: float
    height: float

    @property
    def grip_height(self) -> float:
        return self.grips.height


@lru_cache(maxsize=8)
def fit_set(
    chess_set: ChessSet, table: SetTable, square: float, gripper: GripperTable, rolls: bool
) -> dict[str, PieceShape]:
    """Each piece by its FEN letter. A user's set whose size is not given is made as large as suits this arm."""
    settings = chess_set.settings
    if chess_set.folder is None:
        return _sized(chess_set, table, square, gripper, rolls, table.king_height)
    given = table.king_height if table.exact else settings.king_height or settings.king.height
    heights = [given] if given else (_largest_king(chess_set, table, square) * _TRIAL_SCALES).tolist()
    faults = []
    for height in heights:
        try:
            return _sized(chess_set, table, square, gripper, rolls, height)
        except BadInput as fault:
            faults.append(fault)
    tried = f"a king of {1000 * heights[0]:.0f} mm" + ("" if given else f", or of down to {1000 * heights[-1]:.0f}")
    raise BadInput(f"{chess_set.folder}, with {tried}: {faults[0]}")


def _largest_king(chess_set: ChessSet, table: SetTable, square: float) -> float:
    """Its height when the pieces that are to its scale are as tall as the arm's king, or as wide as is usual."""
    geometries, settings = chess_set.geometries, chess_set.settings
    scaled = [each for symbol, each in geometries.items() if not getattr(settings, KINDS[symbol.lower()]).height]
    widest = max(each.radius for each in scaled) / geometries["K"].height
    tallest = max(each.height for each in scaled) / geometries["K"].height
    return min(table.king_height / tallest, _USUAL_WIDTH * square / 2 / widest)


def _sized(
    chess_set: ChessSet, table: SetTable, square: float, gripper: GripperTable, rolls: bool, king: float
) -> dict[str, PieceShape]:
    settings = chess_set.settings
    geometries, shapes = {}, {}
    for symbol, geometry in chess_set.geometries.items():
        kind = KINDS[symbol.lower()]
        given = getattr(settings, kind).height
        if given and table.exact:  # The set keeps its proportions.
            given *= king / (settings.king.height or settings.king_height or king)
        scale = given / geometry.height if given else king / chess_set.geometries["K"].height
        geometries[symbol] = geometry.scaled(scale)
        ratio = geometries[symbol].height / king
        if not 0.15 < ratio < 2:  # No set has such a piece, so its file has other units.
            remedy = f"give {kind}.height in {SETTINGS_NAME}"
            raise BadInput(f"the {kind} is {ratio:.3g} times as tall as the king: {remedy}")
    usual_radius = np.median([geometry.radius for geometry in geometries.values()])
    for symbol, geometry in geometries.items():
        if geometry.radius > 2 * usual_radius:
            raise BadInput(
                f"the {KINDS[symbol.lower()]} is {geometry.radius / usual_radius:.2g} times as wide as the others. If "
                "its file holds several that touch, or a raft or supports, export one piece alone"
            )
    tallest = max(geometry.height for geometry in geometries.values())
    lowest = max(PALM_ROOM * tallest - gripper.finger_length, table.lowest_grip or 0.0)
    slug = table.weighted_base if settings.weighted_base is None else settings.weighted_base
    for symbol, geometry in geometries.items():
        kind = KINDS[symbol.lower()]
        if (width := 2 * geometry.radius) > _WIDEST * square:
            raise BadInput(f"the {kind} is {1000 * width:.3g} mm wide, too wide for board.square: lessen king_height")
        centre, inertia = _weighted(geometry, slug)
        wanted = None if chess_set.folder else getattr(table, kind).grip_height
        grips = _grips(kind, geometry, centre, gripper, lowest, wanted)
        mass = getattr(settings, kind).mass or getattr(table, kind).mass
        shapes[symbol] = PieceShape(geometry, mass, centre, inertia, grips, *_outline(geometry))
    _check_room(shapes, square, gripper, rolls)
    return {symbol.lower(): shape for symbol, shape in shapes.items() if symbol.isupper()} | shapes


def _outline(geometry: PieceGeometry) -> tuple[float, float, float, float]:
    """The two cylinders of least volume around the convex parts. The lower is no narrower, and in the lowest 40 %."""
    radii = np.array([np.hypot(*part.vertices[:, :2].T).max() for part in geometry.parts])
    tops = np.array([part.vertices[:, 2].max() for part in geometry.parts])
    columns = np.array([radii[tops > top].max(initial=0.0) or radii.max() for top in tops])
    volumes = radii.max() ** 2 * tops + columns**2 * (tops.max() - tops)
    too_high = tops > 0.4 * tops.max()  # As a 1, it outweighs any volume.
    best = (volumes + too_high).argmin()
    return float(radii.max()), float(tops[best]), float(columns[best]), float(tops.max())


def _weighted(geometry: PieceGeometry, share: float) -> tuple[Array, Array]:
    """The centre of mass and the inertia for each kilogram, with this share of the mass in a slug in the foot."""
    underside = geometry.mesh.vertices[geometry.mesh.vertices[:, 2] < 0.02 * geometry.height]
    radius, height = np.abs(underside[:, :2]).max(axis=0).min() * np.array([_SLUG_RADIUS, _SLUG_HEIGHT])
    slug = np.diag([radius**2 / 4 + height**2 / 12] * 2 + [radius**2 / 2])
    apart = np.array([0, 0, height / 2]) - geometry.centre
    parallel_axis = apart @ apart * np.eye(3) - np.outer(apart, apart)
    inertia = (1 - share) * geometry.inertia + share * slug + share * (1 - share) * parallel_axis
    return geometry.centre + share * apart, inertia


def _grips(
    kind: str, geometry: PieceGeometry, centre: Array, gripper: GripperTable, lowest: float, wanted: float | None
) -> Grips:
    jaws, surface = Jaws.of(gripper), joined(geometry.parts)
    lowest = max(1.5 * jaws.tip, lowest)  # The tips stay off the board.
    highest = geometry.height - jaws.pad_height / 4  # Three quarters of each pad are beside the piece.
    if lowest > highest:
        raise BadInput(
            f"the gripper cannot reach down to the {kind}, which is {1000 * geometry.height:.3g} mm tall, and keep its "
            f"palm above the tallest piece: see gripper.finger_length and gripper.opening"
        )
    if wanted is not None and not jaws.tip < wanted < geometry.height:
        allowed = f"from {jaws.tip:.4g} to {geometry.height:.4g}"
        raise BadInput(f"pieces.{kind}.grip_height must be {allowed}, not {wanted:.4g}")
    grips = cached_grips(surface, centre, gripper, lowest, highest)
    if wanted is not None and wanted >= lowest:
        grips = cached_grips(surface, centre, gripper, wanted, wanted).or_else(grips)
    if any(grips.infeasible):
        raise BadInput(
            f"the gripper cannot hold the {kind}{'' if all(grips.infeasible) else ' whichever way it faces'}: "
            f"it is too wide for gripper.opening, or its sides too sloping for gripper.friction"
        )
    return grips


def highest_grip(piece: PieceShape, gripper: GripperTable) -> float:
    """The highest, m, at which it is held nearly as well as at its best: the one that takes the shortest fingers."""
    surface, step, pad = joined(piece.geometry.parts), piece.height / _GRIP_STEPS, Jaws.of(gripper).pad_height
    for height in np.arange(piece.height - pad / 4, piece.grip_height, -step).tolist():
        if find_grips(surface, piece.centre, gripper, height, height).is_nearly_as_good_as(piece.grips):
            return max(height - pad / 3, piece.grip_height)  # There it is held by the pads' lower edges.
    return piece.grip_height


def _check_room(shapes: dict[str, PieceShape], square: float, gripper: GripperTable, rolls: bool) -> None:
    """The fingers must come down around any piece, with any other on the next square."""
    jaws = Jaws.of(gripper)
    for symbol, shape in shapes.items():
        grip = shape.grips.widest(rolls)
        reach = jaws.outer_radius - (gripper.opening - grip.passage) / 2 + abs(grip.along)
        for other, beside in shapes.items():
            tip = grip.height - jaws.tip
            radius = beside.foot_radius if tip < beside.foot_height else beside.column_radius
            if tip < beside.height and not _passes(reach, jaws.half_width, radius, square, rolls):
                raise BadInput(
                    f"the fingers cannot pass between a {KINDS[symbol.lower()]} and a {KINDS[other.lower()]} on the "
                    "next square: see gripper.opening and board.square"
                )


def _passes(reach: float, half_width: float, radius: float, square: float, rolls: bool) -> bool:
    """A wrist that rolls can open its jaws along a diagonal."""
    diagonal = np.sqrt(2) * square
    fits_diagonally = reach + radius < 0.9 * diagonal and half_width + radius < diagonal / 2
    return reach + radius <= square or (rolls and fits_diagonally)
