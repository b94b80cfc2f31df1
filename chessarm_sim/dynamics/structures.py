"""The three kinds of chain, as massless links built from named lengths (m)."""

from collections.abc import Callable
from math import pi

from chessarm_sim.dynamics.chain import Link


def articulated(base: float, upper_arm: float, forearm: float, tool: float) -> tuple[Link, ...]:
    """A base yaw and three pitch joints. The tool points along the last frame's x."""
    return (
        Link(a=0.0, alpha=pi / 2, d=base, theta=0.0, motor=0),
        Link(a=upper_arm, alpha=0.0, d=0.0, theta=0.0, motor=1),
        Link(a=forearm, alpha=0.0, d=0.0, theta=0.0, motor=2),
        Link(a=tool, alpha=0.0, d=0.0, theta=0.0, motor=3),
    )


def parallelogram(upper_arm: float, forearm: float, tool: float) -> tuple[Link, ...]:
    """A base yaw and two parallelograms that keep the tool level, with the origin on the shoulder axis.

    q = (yaw, the upper arm's lean from the vertical, the forearm's angle below the horizontal). The first
    parallelogram holds the elbow bracket (third link) level, and the second holds the tool (fifth link) level.
    The last frame's x points outward and its y down.
    """
    return (
        Link(a=0.0, alpha=-pi / 2, d=0.0, theta=0.0, motor=0),
        Link(a=upper_arm, alpha=0.0, d=0.0, theta=-pi / 2, motor=1),
        Link(a=0.0, alpha=0.0, d=0.0, theta=pi / 2, motor=1, ratio=-1.0, passive=True),
        Link(a=forearm, alpha=0.0, d=0.0, theta=0.0, motor=2),
        Link(a=tool, alpha=0.0, d=0.0, theta=0.0, motor=2, ratio=-1.0, passive=True),
    )


def scara(base: float, upper_arm: float, forearm: float) -> tuple[Link, ...]:
    """Two revolute joints, a downward slide and a wrist roll. The last frame's z points down."""
    return (
        Link(a=upper_arm, alpha=0.0, d=base, theta=0.0, motor=0),
        Link(a=forearm, alpha=pi, d=0.0, theta=0.0, motor=1),
        Link(a=0.0, alpha=0.0, d=0.0, theta=0.0, motor=2, prismatic=True),
        Link(a=0.0, alpha=0.0, d=0.0, theta=0.0, motor=3),
    )


STRUCTURES: dict[str, Callable[..., tuple[Link, ...]]] = {
    "articulated": articulated,
    "parallelogram": parallelogram,
    "scara": scara,
}
