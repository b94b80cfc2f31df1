"""The surfaces of the table, board, trays, marks and pieces. Furniture is in the board's frame."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from PIL import Image

from chessarm_sim.arms.meshes import Mesh, block, circle, joined, rounded_rectangle, skin
from chessarm_sim.files.assets import ASSETS
from chessarm_sim.numeric import Array
from chessarm_sim.render.surfaces import Surface
from chessarm_sim.workcell.layout import Layout, Slab, Tray

FRAME_WOOD = (84, 52, 36)
_FRAME = tuple(channel / 255 for channel in FRAME_WOOD)
_BOXWOOD, _EBONY = (0.97, 0.90, 0.74), (0.26, 0.22, 0.21)
_FELT, _SLOT, _RESERVE = (0.17, 0.38, 0.31), (0.27, 0.50, 0.41), (0.80, 0.68, 0.38)
_TABLE_EDGE, _STAND = (0.46, 0.45, 0.44), (0.42, 0.44, 0.48)
_LAYER_GAP = 1e-4
"""How far a painted layer lies above the one beneath, m: enough for a depth buffer, too little to see."""
MARKS = {
    "move": ((1.0, 0.56, 0.08), 1, False),
    "choice": ((0.25, 0.75, 0.95), 2, False),
    "source": ((0.1, 0.4, 1.0), 1, True),
    "goal": ((0.1, 0.85, 0.2), 1, True),
}
"""A square's: its colour; its layer, which hides lower ones; and whether it is filled, or an outline."""


@cache
def wood(name: str) -> Image.Image:
    with Image.open(ASSETS / "boards" / f"{name}.jpg") as image:
        return image.convert("RGB")


def table(layout: Layout) -> list[Surface]:
    top, body = _top_and_body(layout, layout.table, layout.table.size[2], 0.3 * layout.square, 0.04 * layout.square)
    return [Surface(top, image=wood("table")), Surface(body, _TABLE_EDGE)]


def board(layout: Layout) -> list[Surface]:
    top, body = _top_and_body(layout, layout.board, _thickness(layout), 0.06 * layout.square, 0.0)
    return [Surface(top, image=wood("board")), Surface(body, _FRAME), *_stand(layout, layout.board)]


def tray(layout: Layout, which: Tray) -> list[Surface]:
    """Felt in a wooden surround, with a ring for each slot and a golden one where spare pieces appear."""
    pitch = layout.slot_pitch
    felt, body = _top_and_body(layout, which.slab, _thickness(layout), 0.2 * pitch, 0.1 * pitch)
    ring = skin([circle(0.4 * pitch, _LAYER_GAP, 28), circle(0.365 * pitch, _LAYER_GAP, 28)])
    *slots, reserve = (ring.moved((*layout.to_board(layout.places[at]), 0)) for at in (*which.slots, which.reserve))
    surfaces = [Surface(felt, _FELT), Surface(body, _FRAME), Surface(joined(slots), _SLOT), Surface(reserve, _RESERVE)]
    return surfaces + _stand(layout, which.slab)


def mark(layout: Layout, colour: Sequence[float], layer: int, filled: bool) -> list[Surface]:
    """About the square's centre."""
    outlines = [(0.5, 0.01), (0.0, 0.0) if filled else (0.41, 0.1)]
    rings = [rounded_rectangle(half, half, radius, 0.0) * layout.square for half, radius in outlines]
    return [Surface(skin(rings).moved((0, 0, layer * _LAYER_GAP)), colour)]


def piece(symbol: str, mesh: Mesh) -> list[Surface]:
    return [Surface(mesh, _BOXWOOD) if symbol.isupper() else Surface(mesh, _EBONY, glossy=True)]


def _thickness(layout: Layout) -> float:
    """A board that is much higher than this is drawn on a stand."""
    rise = layout.height - layout.table_height
    return rise if rise < 0.7 * layout.square else 0.3 * layout.square


def _top(layout: Layout, slab: Slab) -> Array:
    return np.append(layout.to_board(slab.top), slab.top[2] - layout.height)


def _top_and_body(layout: Layout, slab: Slab, thickness: float, radius: float, rim: float) -> tuple[Mesh, Mesh]:
    """A slab's top within a rim, and the rest of it."""
    x, y = slab.size[:2] / 2
    outer, inner = (rounded_rectangle(x - inset, y - inset, radius - inset, 0.0) for inset in (0.0, rim))
    below = outer - (0, 0, thickness)
    top, body = skin([inner, 0 * inner]), skin([below * (0, 0, 1), below, below, outer, outer, inner])
    return top.moved(_top(layout, slab)), body.moved(_top(layout, slab))


def _stand(layout: Layout, slab: Slab) -> list[Surface]:
    height = slab.size[2] - _thickness(layout)
    if height < 1e-9:
        return []
    plinth = block((*(slab.size[:2] / 2 - 0.15 * layout.square), height / 2), 0.1 * layout.square)
    return [Surface(plinth.moved(_top(layout, slab) - (0, 0, slab.size[2] - height / 2)), _STAND)]
