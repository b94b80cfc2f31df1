"""Which triangles of a file are the piece. The file may also hold copies of it, the rest of the set, or a board."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.files.meshes import MeshObject
from chessarm_sim.workcell.sets.bodies import Body, Shells
from chessarm_sim.workcell.sets.geometry import MeshSource
from chessarm_sim.workcell.sets.names import SETTINGS_NAME, parse_object
from chessarm_sim.workcell.sets.upright import up_axis

_Objects = tuple[MeshObject, ...]
_LISTED = 14
"""Names or shapes in an error: enough for two colours and a board."""


@dataclass(frozen=True)
class MeshChoice:
    """One piece, and what was assumed in choosing it."""

    source: MeshSource
    body: Body
    notes: tuple[str, ...] = ()


def choose(sources: Mapping[str, MeshSource], files: Mapping[Path, Sequence[MeshObject]]) -> dict[str, MeshChoice]:
    """By FEN letter. Black also gets pieces of its own where one file names both colours, and their shapes differ."""
    shells = cache(lambda objects: Shells(np.concatenate([each.triangles for each in objects])))
    shapes = cache(lambda objects, up: shells(objects).shapes(up))
    both = {**sources} | {name.lower(): each for name, each in sources.items() if name.lower() not in sources}
    candidates = {}
    for name, source in both.items():
        shared = any(other.path == source.path and other.kind != source.kind for other in sources.values())
        candidates[name] = _named(source, tuple(files[source.path]), "white" if name.isupper() else "black", shared)
    heaps = [shells(objects) for objects in dict.fromkeys(candidates[name] for name in sources if not both[name].up)]
    usual_up = up_axis(triangles for heap in heaps for triangles in (heap.triangles, heap.largest_lump()))
    numbered = {source.path for source in sources.values() if isinstance(source.object, int)}
    choices: dict[str, MeshChoice] = {}
    for name, source in both.items():
        objects = candidates[name]
        is_whole_file = len(objects) == len(files[source.path]) and not isinstance(source.object, str)
        try:
            found = shapes(objects, source.up or usual_up)
            choice = _one_shape(source, found, is_whole_file, may_guess=source.path not in numbered)
        except BadInput as fault:
            names = _names(objects, source) if is_whole_file else ""
            raise BadInput(f"{source.path}: {fault}{names}") from None
        if name in sources or not choice.body.is_like(choices[name.upper()].body):
            choices[name] = choice
    return choices


def _named(source: MeshSource, objects: _Objects, colour: str, shared: bool) -> _Objects:
    """The objects whose names say that they are this piece; all of them, if the names do not tell pieces apart."""
    labels = {each: parse_object(each.names) for each in objects}
    if isinstance(source.object, str):
        if named := tuple(each for each in objects if source.object in each.names):
            return named
        raise BadInput(f"{source.path} has no object named {source.object!r}{_names(objects, source)}")
    # In a piece's own file, a part may keep the name of the piece that it was copied from.
    if source.object or len({kind for kind, _ in labels.values()} - {None}) < (2 if shared else 3):
        return objects
    colours = {each: own for each, (kind, own) in labels.items() if kind == source.kind}
    if not colours:
        raise BadInput(f"{source.path} has no object with {source.kind!r} in its name{_names(objects, source)}")
    best = colour if colour in colours.values() else next(iter(colours.values()))
    named = tuple(each for each, own in colours.items() if own in (best, None))
    # A part with a name of its own, such as a king's cross, lies within the piece's box and within no other's.
    boxes = {each: np.array([each.triangles.min(axis=(0, 1)), each.triangles.max(axis=(0, 1))]) for each in objects}
    parts = []
    for part in (each for each in objects if labels[each][0] is None):
        holders = [each for each in objects if labels[each][0] and _holds(boxes[each], boxes[part])]
        if holders and set(holders) <= set(named):
            parts.append(part)
    return (*named, *parts)


def _holds(box: np.ndarray, part: np.ndarray) -> bool:
    """Whether a part's box touches a piece's, and sticks out along one axis at most."""
    room = 0.02 * np.ptp(box, axis=0).max()
    touches = (part[0] < box[1] + room).all() and (part[1] > box[0] - room).all()
    return bool(touches and ((part[0] < box[0] - room) | (part[1] > box[1] + room)).sum() <= 1)


def _one_shape(source: MeshSource, shapes: list[list[Body]], is_whole_file: bool, may_guess: bool) -> MeshChoice:
    heights = [copies[0].height for copies in shapes]
    if isinstance(source.object, int):
        if source.object <= len(shapes):
            return MeshChoice(source, shapes[source.object - 1][0])
        fault = f"it has no shape {source.object}"
    elif not (source.whole_set and is_whole_file) and min(heights) >= 0.95 * max(heights):
        several = is_whole_file and sum(map(len, shapes)) > 1
        return MeshChoice(source, shapes[0][0], ("one is taken from the several in its file",) if several else ())
    elif source.whole_set and is_whole_file and len(shapes) < 6:
        fault = f"a set has six shapes, and it holds {len(shapes)}, counting those that overlap as one"
        raise BadInput(f"{fault}. Give the set's folder, or a file in which all the pieces stand apart")
    elif is_whole_file and may_guess and (kinds := _staunton_kinds(shapes)):
        return MeshChoice(
            source, kinds[source.kind], ("told apart by their shapes, since the file does not name them",)
        )
    else:
        fault = f"nothing says which of its shapes is the {source.kind}"
    if not is_whole_file:
        raise BadInput(f'{fault}. Name one object in {SETTINGS_NAME}, as {source.kind}.object = "NAME"')
    listed = [f"{k + 1} is {heights[k]:.3g} tall (×{len(shapes[k])})" for k in range(len(shapes))[:_LISTED]]
    raise BadInput(
        f"{fault}. Of its {len(shapes)} shapes, {', '.join(listed)}. "
        f"Give each piece's number in {SETTINGS_NAME}, as {source.kind}.object = 1"
    )


def _staunton_kinds(shapes: list[list[Body]]) -> dict[str, Body] | None:
    """Which shape is which kind, if there are six and they clearly have a usual set's proportions.

    The king is the tallest, and then the queen. Of the others, the knight alone has an oblong head, the rook has by far
    the broadest top, and the bishop is taller than the pawn, of which there are most.
    """
    if len(shapes) != 6:
        return None
    counts = {copies[0]: len(copies) for copies in shapes}
    king, queen, *others = counts
    *others, knight = sorted(others, key=Body.head_oblongness)
    *others, rook = sorted(others, key=lambda body: body.end_area(-1))
    pawn, bishop = sorted(others, key=lambda body: body.height)
    clear = (
        king.height > 1.02 * queen.height
        and queen.height > 1.02 * max(body.height for body in (knight, rook, bishop))
        and knight.head_oblongness() > 1.2 * max(body.head_oblongness() for body in (pawn, bishop, rook))
        and rook.end_area(-1) > 1.5 * max(pawn.end_area(-1), bishop.end_area(-1))
        and bishop.height > 1.1 * pawn.height
        and counts[pawn] == max(counts.values())
    )
    kinds = {"pawn": pawn, "knight": knight, "bishop": bishop, "rook": rook, "queen": queen, "king": king}
    return kinds if clear else None


def _names(objects: _Objects, source: MeshSource) -> str:
    """The end of an error, which says how to choose among the objects' names."""
    names = list(dict.fromkeys(each.names[0][:60] for each in objects if each.names))
    if len(names) < 2:
        return ""
    listed = ", ".join(map(repr, names[:_LISTED])) + (", …" if len(names) > _LISTED else "")
    return f'. Its objects are {listed}: {source.kind}.object = "NAME" in {SETTINGS_NAME} takes one by name'
