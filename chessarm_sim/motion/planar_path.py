"""The way across the workcell, seen from above."""

from dataclasses import dataclass
from math import atan2, hypot, remainder, tau

import numpy as np

from chessarm_sim.numeric import Array, kernel

_Pair = tuple[float, float]


@dataclass(frozen=True)
class PlanarPath:
    """A straight line, or a spiral whose radius and bearing change evenly.

    It is `origin` + u·`change` for u from 0 to 1, in x and y for a line, and in radius and bearing for a spiral.
    """

    origin: _Pair
    change: _Pair
    spiral: bool
    length: float
    """m; for a spiral, at its mean radius."""
    centre: _Pair = (0.0, 0.0)
    """From which x, y, the radius and the bearing are measured."""

    @classmethod
    def between(
        cls, start: Array, end: Array, inner_radius: float, front: Array, centre: _Pair = (0.0, 0.0)
    ) -> "PlanarPath":
        """Straight, unless that would bring the tool within `inner_radius` of the `centre`.

        A spiral goes round on the side of the point `front`.
        """
        x, y = (start[:2] - centre).tolist()
        dx, dy = (end - start)[:2].tolist()
        nearest = -(x * dx + y * dy) / (dx * dx + dy * dy + 1e-18)
        cuts_inside = 0 < nearest < 1 and hypot(x + nearest * dx, y + nearest * dy) < 0.98 * inner_radius
        end_x, end_y = x + dx, y + dy
        if not cuts_inside:
            return cls((x, y), (end_x - x, end_y - y), False, hypot(end_x - x, end_y - y), centre)
        radius, bearing = hypot(x, y), atan2(y, x)
        widening = hypot(end_x, end_y) - radius
        facing = atan2(front[1] - centre[1], front[0] - centre[0])
        turn = remainder(atan2(end_y, end_x) - facing, tau) - remainder(bearing - facing, tau)
        return cls((radius, bearing), (widening, turn), True, hypot(widening, (radius + widening / 2) * turn), centre)

    def to_cartesian(self, motion: Array) -> Array:
        """Turn (3, n, 2) distance along the path and height, with two derivatives, into (3, n, 3) x, y and z."""
        points = _to_cartesian(motion, self.origin, self.change, self.spiral, max(self.length, 1e-12))
        points[0, :, :2] += self.centre
        return points

    def points(self, distances: Array) -> Array:
        """The points (n, 3) at these distances along the path, at a height of zero."""
        motion = np.zeros((3, len(distances), 2))
        motion[0, :, 0] = distances
        return self.to_cartesian(motion)[0]


@kernel
def _to_cartesian(motion: Array, origin: _Pair, change: _Pair, spiral: bool, length: float) -> Array:
    """With the point p(u) as a complex number, the velocity is p′u̇ and the acceleration p′ü + p″u̇²."""
    result = np.empty((3, motion.shape[1], 3))
    for k in range(motion.shape[1]):
        u, u_dot, u_ddot = motion[0, k, 0] / length, motion[1, k, 0] / length, motion[2, k, 0] / length
        if spiral:
            widening, turn = change
            radius, bearing = origin[0] + widening * u, origin[1] + turn * u
            outward = np.exp(1j * bearing)
            p = radius * outward
            dp = (widening + 1j * radius * turn) * outward
            ddp = (2j * widening * turn - radius * turn * turn) * outward
        else:
            dx, dy = change
            p = complex(origin[0] + dx * u, origin[1] + dy * u)
            dp = complex(dx, dy)
            ddp = 0j
        for order, value in enumerate((p, dp * u_dot, dp * u_ddot + ddp * u_dot * u_dot)):
            result[order, k, 0], result[order, k, 1], result[order, k, 2] = value.real, value.imag, motion[order, k, 1]
    return result
