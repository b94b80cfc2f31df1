"""A drawing to scale of where the arm, the board and the trays go, with the dimensions to measure out."""

from itertools import chain
from math import floor
from textwrap import wrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chessarm_sim.arms.description import GripperTable, UrdfGripper
from chessarm_sim.arms.outline import gap_between
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.views.plan import (
    AHEAD,
    RIGHT,
    UP,
    Plan,
    base_parts,
    board_in_words,
    holding_a_king,
    hull,
    posed_parts,
)
from chessarm_sim.views.sheet import HEIGHT, LINE, WIDTH, View, new_sheet, scale_bar, scale_for, signed
from chessarm_sim.views.style import ALARM, COLOURS, DARK_SQUARE, FELT, INK, LIGHT_SQUARE, MUTED, styled
from chessarm_sim.workcell.workcell import Workcell

_CORNERS = {"a1": 0, "h1": 7, "h8": 63, "a8": 56}
_METAL, _RISER, _RESERVE, _DATUM = "#D5D9E0", "#F3E9D8", "#E8C35A", COLOURS[0]
# On the paper, mm.
_MARGIN, _FOR_DIMENSIONS, _FOR_NAMES = 12.0, 19.0, 42.0
_VIEWS_BOTTOM, _VIEWS_TOP = 82.0, HEIGHT - 54
_TEXT_TOP = _VIEWS_BOTTOM - _FOR_DIMENSIONS - 5
_NOTES_LEFT, _NOTES_LETTERS = 168.0, 132


@styled
def setup_drawing(workcell: Workcell, works: bool) -> Figure:
    """An A3 sheet with a plan, a side view, a table of corners and notes; and a warning, unless the set-up `works`."""
    arm, layout, plan = workcell.arm, workcell.layout, Plan(workcell)
    slabs = [plan.outline(slab) for slab in (layout.board, *(tray.slab for tray in layout.trays))]
    from_above = np.vstack([plan.base, plan.stand, *slabs])
    square, q = _furthest_held(workcell, plan)
    links = base_parts(arm) + ([] if q is None else posed_parts(arm, q))
    silhouettes = [hull(plan.of(points)[:, AHEAD:]) for points in links]
    king_top = 1000 * (layout.height - layout.table_height + workcell.tallest)
    from_side = np.vstack([*silhouettes, [(from_above[:, AHEAD].min(), 0), (from_above[:, AHEAD].max(), king_top)]])

    paper = new_sheet()
    top_view, side_view = _side_by_side(paper, from_above, from_side)
    _heading(paper, workcell, top_view.scale, works)
    side_title = "From the right" + ("" if q is None else f", holding a king on {layout.place_name(square)}")
    for left, title in ((_MARGIN, "From above"), (side_view.at(side_view.low)[0], side_title)):
        paper.text(left, _VIEWS_TOP + _FOR_DIMENSIONS, title, size=12, weight="bold")
    _furniture_from_above(top_view, workcell, plan)
    _base_from_above(top_view, workcell, plan)
    _from_the_side(side_view, workcell, plan, silhouettes, square)
    _corner_table(paper, workcell, plan)
    bullets = (wrap(f"•  {note}", _NOTES_LETTERS, subsequent_indent="    ") for note in _notes(workcell, plan))
    for row, line in enumerate(chain.from_iterable(bullets)):
        paper.text(_NOTES_LEFT, _TEXT_TOP - LINE * row, line, size=9.5)
    assert isinstance(paper.figure, Figure)
    return paper.figure


def _side_by_side(paper: Axes, left: Array, right: Array) -> tuple[View, View]:
    """Views that hold these two sets of points, at the largest usual scale that leaves room for their dimensions."""
    (left_width, left_height), (right_width, right_height) = np.ptp(left, axis=0), np.ptp(right, axis=0)
    height = max(left_height, right_height)
    room_across = WIDTH - 3 * _MARGIN - 2 * _FOR_DIMENSIONS - _FOR_NAMES
    scale = scale_for(max((left_width + right_width) / room_across, height / (_VIEWS_TOP - _VIEWS_BOTTOM)))
    bottom = (_VIEWS_BOTTOM + _VIEWS_TOP - height / scale) / 2

    def view(points: Array, edge: float) -> View:
        low, high = points.min(axis=0), points.max(axis=0)
        return View(paper, (edge, bottom) - low / scale, scale, low, high)

    return view(left, _MARGIN + _FOR_DIMENSIONS), view(right, WIDTH - _MARGIN - _FOR_NAMES - right_width / scale)


def _furthest_held(workcell: Workcell, plan: Plan) -> tuple[int, Array | None]:
    """The square furthest ahead that the arm reaches, and its joint values there. Of a rank, a middle one is taken."""
    right, ahead, _ = plan.of(workcell.layout.places[:SQUARES]).T
    squares = np.argsort(np.abs(right) / 100 - ahead, kind="stable").tolist()
    poses = ((square, holding_a_king(workcell, square)) for square in squares)
    return next(((square, q) for square, q in poses if q is not None), (squares[0], None))


def _heading(paper: Axes, workcell: Workcell, scale: float, works: bool) -> None:
    paper.text(_MARGIN, HEIGHT - 17, board_in_words(workcell), size=17, weight="bold")
    if not works:
        warning = "This does not work. Places at which the arm breaks a limit are crossed out."
        paper.text(_MARGIN, HEIGHT - 24, warning, size=11, color=ALARM, weight="bold")
    right = WIDTH - _MARGIN - 6
    paper.text(right, HEIGHT - 14, f"Millimetres. Scale 1 : {scale:g} on A3", ha="right", size=11)
    scale_bar(paper, right, HEIGHT - 19, scale)


def _furniture_from_above(view: View, workcell: Workcell, plan: Plan) -> None:
    layout, places = workcell.layout, plan.of(workcell.layout.places)[:, :UP]
    view.polygon(plan.outline(layout.board), edgecolor=MUTED, linestyle="dashed")
    for square, centre in enumerate(layout.places[:SQUARES]):
        colour = LIGHT_SQUARE if (square + square // 8) % 2 else DARK_SQUARE
        view.polygon(plan.square_around(centre, layout.square), colour, lw=0)
    squares = plan.square_around(layout.centre, 8 * layout.square)
    view.polygon(squares, lw=1.0)
    for name, square in _CORNERS.items():
        view.text(places[square], name, weight="bold")
    trays = [plan.outline(tray.slab) for tray in layout.trays]
    for tray, outline in zip(layout.trays, trays, strict=True):
        view.polygon(outline, FELT)
        for slot in (*tray.slots, tray.reserve):
            colour = _RESERVE if slot == tray.reserve else "white"
            view.circle(places[slot], 300 * layout.slot_pitch, color=colour, lw=0)
    for place, limit in zip(places, workcell.margins.limit, strict=True):
        if limit:  # Crossed out.
            for slope in (1, -1):
                view.line(place + 330 * layout.square * np.array([(-1, -slope), (1, slope)]), color=ALARM, lw=1.2)

    view.ordinates(np.vstack([squares, *trays]), RIGHT, 1)
    base = plan.base[[plan.base[:, AHEAD].argmin(), plan.base[:, AHEAD].argmax()]]
    riser = [plan.stand] if workcell.arm.riser else []
    for side, more in ((-1, [base]), (1, riser)):
        beside = [outline for outline in trays if np.sign(outline[:, RIGHT].mean()) == side]
        view.ordinates(np.vstack([squares, *beside, *more]), AHEAD, side)


def _base_from_above(view: View, workcell: Workcell, plan: Plan) -> None:
    arm, base = workcell.arm, plan.base
    view.polygon(plan.stand, _RISER if arm.riser else "none", edgecolor=MUTED, linestyle="dashed")
    view.polygon(base, _METAL, lw=1.0)
    sides = base[[base[:, RIGHT].argmin(), base[:, RIGHT].argmax()]]
    view.ordinates(np.vstack([sides, (0, view.low[AHEAD])]), RIGHT, -1)
    view.line([(0, view.low[AHEAD]), (0, view.high[AHEAD])], color=_DATUM, linestyle="dashdot")
    view.line([(view.low[RIGHT], 0), (view.high[RIGHT], 0)], color=_DATUM, linestyle="dashdot")
    view.circle((0, 0), 0.9 * view.scale, color=_DATUM, zorder=5)
    view.text((0, 0), "O", (-2.8, -2.6), color=_DATUM, weight="bold", size=10)
    origin, along_x = plan.of(np.array([(0, 0), (0.25 * np.ptp(base, axis=0).min() / 1000, 0)]))
    tip = plan.axis + along_x - origin
    view.line([plan.axis], marker="+", markersize=7)
    view.arrow(plan.axis, tip, "->", INK)
    view.text((plan.axis + tip) / 2, "x", (2.2, 0) if abs(tip[RIGHT]) < 1 else (0, -2.2))


def _from_the_side(view: View, workcell: Workcell, plan: Plan, silhouettes: list[Array], held: int) -> None:
    arm, layout = workcell.arm, workcell.layout
    level, riser = 1000 * (layout.height - layout.table_height), 1000 * arm.riser

    def block(outline: Array, top: float, colour: str) -> Array:
        near, far = outline[:, AHEAD].min(), outline[:, AHEAD].max()
        view.polygon(corners := np.array([(near, 0), (far, 0), (far, top), (near, top)]), colour)
        return corners

    for tray in layout.trays:
        block(plan.outline(tray.slab), level, FELT)
    block(plan.outline(layout.board), level, LIGHT_SQUARE)
    squares = block(plan.square_around(layout.centre, 8 * layout.square), level, DARK_SQUARE)
    king, centres = _profile(workcell), plan.of(layout.places[:SQUARES])[:, AHEAD]
    for ahead in (centres.min(), centres[held]):
        view.polygon(king + np.array([ahead, level]), LIGHT_SQUARE)
    for outline in silhouettes:  # Every edge first, so that only those of the whole arm stay in view.
        view.polygon(outline, lw=1.2, zorder=2)
        view.polygon(outline, _METAL, lw=0, zorder=3)
    view.line([(view.low[0], 0), (view.high[0], 0)], lw=1.6)
    view.line([(0, 0), (0, view.high[1])], color=_DATUM, linestyle="dashdot", zorder=4)

    heights = {"table": squares[1], "playing surface": squares[2], "king": (centres[held], level + king[:, 1].max())}
    if riser:
        heights["riser"] = block(plan.stand, riser, _RISER)[2]
        if round(riser) == round(level):
            heights["surface, riser"] = heights.pop("playing surface")
            del heights["riser"]
    view.ordinates(np.array(list(heights.values())), 1, 1, list(heights))
    view.ordinates(np.vstack([squares[:2], (0, 0)]), 0, -1)


def _profile(workcell: Workcell) -> Array:
    """The king's outline from the side, mm."""
    points = 1000 * workcell.pieces["king"].geometry.mesh.vertices
    heights, at_height = np.unique(points[:, UP].round(1), return_inverse=True)
    radii = np.zeros(len(heights))
    np.maximum.at(radii, at_height, np.hypot(*points[:, :UP].T))
    return np.vstack([np.column_stack([radii, heights]), np.column_stack([-radii, heights])[::-1]])


def _corner_table(paper: Axes, workcell: Workcell, plan: Plan) -> None:
    layout = workcell.layout
    corners = plan.square_around(layout.centre, 8 * layout.square)
    points = {f"outer corner of {name}": corner for name, corner in zip(_CORNERS, corners, strict=True)}
    points["middle of the board"] = plan.of(layout.centre[:2])
    for file, tray in zip("ah", layout.trays, strict=False):
        points[f"middle of the tray by file {file}"] = plan.of(tray.slab.top[:2])
    rows = [("", "to the right", "ahead", "straight from O")]
    rows += [
        (name, signed(point[RIGHT]), signed(point[AHEAD]), signed(np.hypot(*point))) for name, point in points.items()
    ]
    for row, (name, *cells) in enumerate(rows):
        paper.text(_MARGIN, _TEXT_TOP - LINE * row, name, size=9.5)
        for right, cell in zip((88, 112, 148), cells, strict=True):
            paper.text(right, _TEXT_TOP - LINE * row, cell, ha="right", size=9.5, weight="normal" if row else "bold")


def _notes(workcell: Workcell, plan: Plan) -> list[str]:
    arm, layout = workcell.arm, workcell.layout
    quarters = round(plan.turn / 90)
    nearest = ("White's side", "File a", "Black's side", "File h")[quarters % 4]
    turn = plan.turn - 90 * quarters
    way = "anticlockwise" if turn > 0 else "clockwise"
    turned = f", and the board is turned {abs(turn):.1f}° {way}" if abs(turn) >= 0.05 else ""
    squares = plan.square_around(layout.centre, 8 * layout.square)
    around = plan.stand, *(plan.outline(tray.slab) for tray in layout.trays)
    border = max(min(gap_between(squares, each) for each in around), 0)
    trays = dict.fromkeys("{:.0f} × {:.0f}".format(*1000 * tray.slab.size[:2]) for tray in layout.trays)
    level = 1000 * (layout.height - layout.table_height)
    stand = "the table"
    if round(1000 * arm.riser):
        width, depth = np.ptp(plan.stand, axis=0)
        stand = (
            f"a riser that is {1000 * arm.riser:.0f} mm high, and no more than {width:.0f} wide and {depth:.0f} deep"
        )
    return [
        "Measure from O, on the table. It is under the front edge of the arm's base, straight ahead of the first "
        "joint's axis (the cross). Use a set square where the base overhangs. The arrow is the arm file's +x.",
        f"The dimensions are to the edges of the squares, which are {8000 * layout.square:g} mm across. {nearest} is "
        f"nearest to the arm{turned}. There is room for a border of {floor(border + 1e-6)} mm.",
        f"The playing surface and the trays' floors are {level:.0f} mm above the table. The base stands on {stand}.",
        f"The trays are {' and '.join(trays)} mm, with slots {1000 * layout.slot_pitch:.1f} mm apart. "
        "A spare piece for a promotion goes on a yellow slot.",
        _gripper_note(arm.gripper),
    ]


def _gripper_note(gripper: GripperTable) -> str:
    opening = f"{1000 * gripper.opening:.0f} mm"
    if not isinstance(gripper, UrdfGripper) or not gripper.own:
        return (
            f"It needs a parallel gripper that opens to {opening} and presses with {gripper.force:.3g} N, with "
            f"{1000 * gripper.finger_length:.0f} mm from the palm to the middle of the pads."
        )
    if gripper.extension:
        return (
            f"Print the fingertips, which move the pads out by {1000 * gripper.extension:g} mm. Open them to "
            f"{opening}, and squeeze with no more than {gripper.force:.3g} N."
        )
    return f"The arm's own fingers serve as they are. Open them to {opening}."
