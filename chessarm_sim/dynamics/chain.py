"""A serial chain of rigid links, in standard Denavit–Hartenberg form."""

from dataclasses import dataclass

GRAVITY = 9.8
"""m/s², along −z of the base frame."""

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Link:
    """One link and the joint before it. Its frame is Rz(θ) Tz(d) Tx(a) Rx(α) from the previous link's.

    The joint's value is `ratio · q[motor]`, added to θ (rad), or to d (m) if `prismatic`. A `passive` joint has no
    motor of its own: a linkage ties it to that motor's joint.
    """

    a: float
    alpha: float
    d: float
    theta: float
    motor: int
    ratio: float = 1.0
    prismatic: bool = False
    passive: bool = False
    mass: float = 0.0
    centre: Vector = (0.0, 0.0, 0.0)
    """Centre of mass in the link's frame, m."""
    inertia: Vector = (0.0, 0.0, 0.0)
    """Principal moments about the centre of mass, along the link frame's axes, kg·m²."""


@dataclass(frozen=True)
class Chain:
    """Links from base to tool. The tool point is the origin of the last link's frame.

    `kind` names the chain's structure, and so the generated code that serves it.
    """

    kind: str
    links: tuple[Link, ...]

    @property
    def dof(self) -> int:
        """The number of motors."""
        return sum(not link.passive for link in self.links)
