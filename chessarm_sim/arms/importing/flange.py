"""Where our gripper goes on an arm's last link."""

from typing import NamedTuple

import numpy as np

from chessarm_sim.arms.importing import topology
from chessarm_sim.arms.importing.link_shapes import SMALLEST_BODY, LinkShape
from chessarm_sim.arms.importing.tree import Node
from chessarm_sim.arms.transforms import frame_along
from chessarm_sim.numeric import Array

_GAP = 0.005
"""m. Meshes are often a little short of their frames, and a wider gap is air."""


class Flange(NamedTuple):
    """The face on which a gripper goes."""

    frame: Array
    """In the root's, with z along the tool."""
    tool: Node
    """The link that shows the way there."""
    beyond: set[Node]
    """Links whose shapes lie wholly past the face, and so come off."""
    solid_length: float | None
    """If there is air behind the face: how far from the last joint the arm itself ends, m."""


def find_flange(
    way: list[Node], tool: Node | None, shapes: dict[Node, LinkShape], apart: set[Node], length: float | None
) -> Flange:
    """At `length` from the last joint. If None, clear of the last link's shapes, or else at the `tool`'s origin.

    The links that are `apart` have been taken off.
    """
    last = way[-1]

    def remoteness(node: Node) -> tuple[bool, float]:
        offset = node.origin - last.origin
        return abs(offset @ last.axis) > 1e-3, float(np.linalg.norm(offset))

    kept = [node for node in last.subtree() if node not in apart]
    points = LinkShape.of(shapes[node] for node in kept).points()
    tool = tool or max((node for node in kept if "cam" not in node.name.lower()), key=remoteness, default=last)
    tip = tool.origin
    if np.linalg.norm(tip - last.origin) < 1e-3 and len(points):
        fingers = LinkShape.of(shapes[each] for finger in topology.fingers_on(last) for each in finger.subtree())
        # One finger alone may be well to the side of a wrist that rolls.
        tip = (fingers.points() if len(topology.jaws_on(last)) > 1 and fingers.collisions else points).mean(axis=0)
    approach = topology.approach(way, tip)

    def depths(points: Array) -> Array:
        return (points - last.origin) @ approach

    spans = {node: depths(shapes[node].points()) for node in kept if shapes[node].collisions}
    beyond, solid = set(), None
    if length is None:
        length = round(depths(points).max() if len(points) else max(float(depths(tip)), 0.0), 4)
        wrist = LinkShape.of(shapes[node] for node in last.lineage()[len(way[-2].lineage()) - 1 : -1])
        if wrist.collisions:
            end = _solid_end(spans, last, depths(wrist.points()).max(initial=0.0))
            solid = round(end, 4) if end < length - _GAP else None
    else:
        beyond = {node for node, span in spans.items() if span.min() > length and node is not last}
    opening = last.axis if abs(approach @ last.axis) < 0.5 else None
    return Flange(frame_along(approach, last.origin + length * approach, opening), tool, beyond, solid)


def _solid_end(spans: dict[Node, Array], last: Node, wrist_end: float) -> float:
    """How far the shapes go on with no gap. A small one past a gap only marks a tool's centre point."""
    end = wrist_end
    for node, span in sorted(spans.items(), key=lambda each: each[1].min()):
        is_marker = node is not last and span.min() > end + _GAP and np.ptp(span) < SMALLEST_BODY
        if not is_marker:
            end = max(end, span.max())
    return float(end)
