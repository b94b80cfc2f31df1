"""Laying out a board for an arm, with a tray on each side wherever the arm reaches it best."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress, product

import numpy as np
from msgspec.structs import replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.outline import footprint_of, gap_between
from chessarm_sim.errors import BadInput, Unreachable
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.description import AnyWorkcellFile, TrayTable
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.limits import reachable
from chessarm_sim.workcell.pieces import PieceShape

# 46 bodies can be off the board at once: 30 captured and 16 promoted pawns. Each tray also has a reserve slot.
_SHAPES = ((5, 5), (4, 7), (7, 4), (3, 9), (9, 3), (2, 13))
_WIDEST_SWING = np.radians(88)
"""Of a slot from the board's middle, about the base: the two trays stay less than half a turn apart."""


def lay_out(file: AnyWorkcellFile, arm: Arm, pieces: Sequence[PieceShape]) -> Layout:
    """The file's layout, with any tray that it leaves out. What is out of reach, or in the base's way, is refused."""
    layout = Layout(file, pieces)
    for name, slab in (("the board", layout.board), *(("a tray", tray.slab) for tray in layout.trays)):
        if gap_between(arm.footprint, layout.outline(slab)) < -1e-9:
            key = "base_outline" if file.base_outline else "base_radius"
            raise BadInput(f"{name} overlaps the arm's base: move board.centre, or lessen {key}")
    reached = partial(reachable, arm, layout.tool_yaw, layout.work_heights)
    if missed := list(compress(range(len(layout.places)), ~reached(layout.places))):
        names = " ".join(map(layout.place_name, missed))
        raise Unreachable(f"the arm cannot reach down to, or lift a piece over, these squares: {names}")
    if not arm.reaches(np.array([file.rest]), layout.tool_yaw)[0]:
        raise Unreachable(f"rest = {list(file.rest)} is out of the arm's reach")
    if len(file.trays) == 2:
        return layout

    def workable(slots: Array) -> bool:
        # Slots within 3 % of the edge of the reach would be slow, and unreachable for a piece that stands off centre.
        return all(reached(slots * (stretch, stretch, 1)).all() for stretch in (1.03, 0.97))

    found = (find_tray(side, file, layout, workable) for side in (-1, 1)[len(file.trays) :])
    return Layout(replace(file, trays=(*file.trays, *found)), pieces)


def with_plain_trays(given: tuple[TrayTable, ...]) -> tuple[TrayTable, ...]:
    """Two trays for a board that does not work: any that is not given stands beside its middle, in reach or not."""
    return (*given, *[TrayTable(*_SHAPES[0])] * 2)[:2]


def find_tray(side: int, file: AnyWorkcellFile, layout: Layout, workable: Callable[[Array], bool]) -> TrayTable:
    """Of all shapes, and shifts along the board's edge, the `workable` one whose slots are nearest to the board."""
    nearest, footprint = layout.inner_radius, footprint_of(file)
    if not file.base_outline:
        nearest = max(nearest, file.base_radius + layout.slot_pitch)
    tables = [TrayTable(*shape, step * layout.square / 2) for shape, step in product(_SHAPES, range(-20, 21))]
    options = [(table, layout.slots_of(side, table)) for table in tables]
    for table, slots in sorted(options, key=lambda option: np.hypot(*option[1].T).mean()):
        points = layout.to_base(slots)
        places = points[:, 0] + 1j * points[:, 1]
        radii, swings = abs(places), abs(np.angle(places / complex(*layout.centre[:2])))
        if radii.min() < nearest or swings.max() >= _WIDEST_SWING:
            continue
        if file.base_outline and gap_between(footprint, layout.outline(layout.slab_under(slots))) < 0:
            continue
        if workable(points[[radii.argmax()]]) and workable(points):  # The furthest mostly decides.
            return table
    raise Unreachable(f"the arm has no room for a tray beside file {'a' if side < 0 else 'h'} of the board")
