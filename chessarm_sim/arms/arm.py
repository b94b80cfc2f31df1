"""An arm: its limits, kinematics, derived model and gripper."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.arms.assembly import assemble
from chessarm_sim.arms.data_sheet import stated
from chessarm_sim.arms.description import ArmFile, UrdfArmFile
from chessarm_sim.arms.importing.imported_arm import ImportedArm
from chessarm_sim.arms.outline import footprint_of
from chessarm_sim.arms.shapes import Jaws
from chessarm_sim.arms.solver import POSE_SIZE, YAW, poses_at
from chessarm_sim.dynamics import kinematics
from chessarm_sim.dynamics.model import Model
from chessarm_sim.errors import BadInput, Unreachable
from chessarm_sim.numeric import Array

Angles = float | Array | None
"""One for all rows, one for each, or None for the usual one."""


class Arm:
    """A robot arm with its gripper. `load_arm` makes one.

    Points are in metres in the base frame, with z up. `q` has one value for each motor, in radians, or in metres on a
    slide. The tool point is between the pads, or on the fixed one. A `yaw` turns the tool about z, in radians, and
    counts only for a wrist that rolls. A `tilt` points it outwards from straight down, and a `swivel` moves a
    seventh joint; left out, each is the first of the arm file's `tilts` or `swivels`. A `q` or a `point` of the wrong
    size raises `BadInput`.

    Attributes:
        name: As its file gives it.
        dof: The number of motors.
        lower, upper: The ends of each joint's range.
        speed_limits: Of each motor, in rad/s or m/s.
        torque_limits: Of each motor, in N·m or N.
        gripper: The `[gripper]` table of its file.
    """

    def __init__(self, file: ArmFile | UrdfArmFile, floor: float = 0.0, imported: ImportedArm | None = None) -> None:
        """A file that names a URDF comes with what was `imported` from that."""
        parts = assemble(file, imported)
        self.chain = parts.chain
        self.solver = parts.solver
        self.tool_axes = parts.tool_axes
        self.capsules = parts.capsules
        self.fingers = parts.fingers
        self.forearm = parts.forearm
        self.base_height = parts.base_height
        self.notes = parts.notes
        self.joint_names = parts.joint_names
        self.digests = parts.digests
        self.file = file
        self.imported = imported
        """For building it again with other fingers or on another board, and for drawing it."""
        self.has_urdf = imported is not None
        self.tool_link = imported.tool if imported else ""
        """The URDF's link that ends the arm."""
        self.floor = floor
        """z of the surface on which its base stands."""
        self.underside = floor if parts.underside is None else parts.underside
        self.riser = max(self.underside - floor, 0.0)
        """The height of what the base stands on, m."""
        self.footprint = footprint_of(file)
        """The polygon that is kept free around the base."""
        self.posture = parts.posture
        self.tilts, self.swivels = parts.tilts, parts.swivels
        self.name = file.name
        self.gripper = file.gripper
        self.jaws = Jaws.of(file.gripper)
        self.has_wrist_roll = self.solver.has_wrist_roll
        self.dof = self.chain.dof
        self.lower, self.upper = np.array([joint.range for joint in file.joints]).T.copy()
        self.speed_limits = np.array([joint.speed_limit for joint in file.joints])
        self.torque_limits = np.array([joint.torque_limit for joint in file.joints])
        self.data_sheet = stated(parts.drives, self.dof, "drives.")
        """What its file, or else its URDF, says of its drives."""
        self._links = self.chain.table()
        self.axis = self._links[0].fixed[:2, kinematics.ORIGIN].copy()
        """x and y of the first joint."""

    def __repr__(self) -> str:
        return f"<Arm {self.name}: {self.file.chain}, {self.dof} motors>"

    @cached_property
    def model(self) -> Model:
        """The derived dynamics of the links alone, with the file's masses and empty jaws."""
        return Model(self.chain, self.torque_limits)

    @cached_property
    def tool_angles(self) -> list[tuple[float, float]]:
        """Each tilt and swivel that it may take, with the least swivel and then the least tilt first."""
        return [(tilt, swivel) for swivel in sorted(self.swivels, key=abs) for tilt in sorted(self.tilts, key=abs)]

    @property
    def riser_box(self) -> tuple[Array, Array]:
        """The size and the middle of the block around the footprint, from the floor to the base."""
        low = np.append(self.footprint.min(axis=0), self.floor)
        high = np.append(self.footprint.max(axis=0), self.underside)
        return high - low, (low + high) / 2

    def stretched(self, factors: Sequence[float]) -> "Arm":
        """For the plant: a copy with these factors on the length of the base and of each link. `ik` stays as it was.

        The last link's shapes, which are the gripper's, keep their size and their place about the tool point.
        """
        arm = copy(self)
        arm.chain = self.chain.stretched(factors)
        arm.model, arm._links = Model(arm.chain, self.torque_limits), arm.chain.table()
        scales = [*factors[:-1], 1.0]
        arm.capsules = [
            replace(each, start=each.start * scales[each.link], end=each.end * scales[each.link])
            for each in self.capsules
        ]
        return arm

    def joint_units(self, hinge: str = "rad", slide: str = "m") -> list[str]:
        """For each motor, the text `hinge` if it turns and `slide` if it slides."""
        return [slide if link.prismatic else hinge for link in self.chain.links if not link.passive]

    def fk(self, q: ArrayLike) -> Array:
        """The tool point, of shape (3,); for n rows of joint values, (n, 3)."""
        return self.model.tool_point(q)

    def frames(self, q: ArrayLike) -> Array:
        """[R | p] of the chain's mount and of each link's frame, with shape (links + 1, 3, 4)."""
        return kinematics.link_frames(self._links, _vector(q, self.dof, "q"))

    def skeleton(self, q: ArrayLike) -> Array:
        """The origins of those frames, from base to tool, with shape (links + 1, 3)."""
        return self.frames(q)[:, :, kinematics.ORIGIN]

    def tool_pose(self, q: ArrayLike) -> Array:
        """The tool's frame in the base frame, as a 4 × 4 matrix.

        Its origin is the tool point, its z the way that the fingers point, and its y the way that the first one opens.
        """
        approach, opening = self.tool_axes.approach, self.tool_axes.opening
        pose = np.vstack([self.frames(q)[-1], (0, 0, 0, 1)])
        pose[:3, :3] = pose[:3, :3] @ np.column_stack([np.cross(opening, approach), opening, approach])
        return pose

    def geometric_jacobian(self, q: ArrayLike) -> Array:
        """The Jacobian of `tool_pose`, 6 × dof for every arm.

        Returns:
            J, for which J @ q̇ is the tool point's velocity (m/s) and then the tool's angular velocity (rad/s), both
            along the base frame's axes. J.T @ (force, moment) gives the torques that exert those at the tool point.
        """
        return kinematics.geometric_jacobian(self._links, self.frames(q), self.dof)

    def pose(self, q: ArrayLike) -> Array:
        """The task coordinates, one a motor: the tool point, then the tool's pitch or yaw if the arm can turn it.

        An arm from a URDF gives the tool point alone. Rows of joint values give rows of coordinates.
        """
        point = self.fk(q)
        if not self.solver.angle_row.size:
            return point
        angle = np.asarray(q, dtype=float) @ self.solver.angle_row
        return np.concatenate([point, angle[..., None]], axis=-1)

    def jacobian(self, q: ArrayLike) -> Array:
        """The square matrix ∂pose/∂q. For an arm from a URDF it is the `geometric_jacobian` instead."""
        jacobian = self.geometric_jacobian(q)
        if not self.solver.is_square:
            return jacobian
        return np.vstack([jacobian[:3], self.solver.angle_row.reshape(-1, self.dof)])

    def jaw_heading(self, point: Array, yaw: float, tilt: float | None = None, swivel: float | None = None) -> float:
        """The way that the first finger opens with the tool at `point`, rad about z. NaN where it cannot be."""
        if self.solver.heading_offset is not None:
            return yaw + self.solver.heading_offset
        (q,) = self.solver.solve(self.poses([point], yaw, tilt, swivel))
        x, y, _ = kinematics.link_frames(self._links, q)[-1, :, :3] @ self.tool_axes.opening
        return float(np.arctan2(y, x))

    def ik(self, point: ArrayLike, yaw: float = 0.0, tilt: float | None = None, swivel: float | None = None) -> Array:
        """The joint values that put the tool, pointing down, at `point`.

        Where the usual tilt and swivel will not do, those that are left out are the least of the file's that will.

        Raises:
            Unreachable: If the point is out of reach, or needs a joint outside its range.
        """
        target = _vector(point, 3, "a tool point")
        (q,) = self.solver.solve(self.poses([target], yaw, tilt, swivel))
        if self._in_range(q).all():
            return q
        for other_tilt, other_swivel in self.tool_angles:
            angles = other_tilt if tilt is None else tilt, other_swivel if swivel is None else swivel
            if np.isfinite(other := self.solutions(target[None], yaw, *angles)[0]).all():
                return np.asarray(other)
        where = ", ".join(f"{value:.4g}" for value in target)
        if not np.isfinite(q).all():
            raise Unreachable(f"({where}) is out of {self.name}'s reach")
        joint = self._in_range(q).argmin()
        raise Unreachable(
            f"({where}) needs joint {joint + 1} of {self.name} at {q[joint]:.4g}, "
            f"outside its range {self.lower[joint]:.4g} to {self.upper[joint]:.4g}"
        )

    def ik_nearest(self, point: ArrayLike, yaw: float = 0.0) -> tuple[Array, float]:
        """Inverse kinematics by least squares within the joints' ranges, for a point that may be out of reach.

        Returns:
            The joint values that come nearest, and the distance that is left, m.
        """
        from scipy.optimize import least_squares

        target = _vector(point, 3, "a tool point")
        angle = [yaw if self.has_wrist_roll else -np.pi / 2][: self.solver.angle_row.size]
        wanted = np.append(target, angle)
        fits = [
            least_squares(
                lambda q: self.pose(q) - wanted,
                self.lower + share * (self.upper - self.lower),
                lambda q: self.jacobian(q)[: len(wanted)],
                (self.lower, self.upper),
                xtol=1e-14,
                ftol=1e-14,
                gtol=1e-14,
            )
            for share in (0.5, 0.2, 0.8)  # The ranges' corners make local minima.
        ]
        q = min(fits, key=lambda fit: fit.cost).x
        return q, float(np.linalg.norm(self.fk(q) - target))

    def reaches(
        self, points: Array, yaw: float = 0.0, tilt: float | None = None, swivel: float | None = None
    ) -> np.ndarray:
        """For each row of the (n, 3) `points`, whether the tool can be put there."""
        return np.asarray(~np.isnan(self.solutions(points, yaw, tilt, swivel)).any(axis=1))

    def solutions(self, points: Array, yaw: float, tilt: Angles = None, swivel: Angles = None) -> Array:
        """`ik` for rows of points, with NaN in the rows for which it would raise."""
        q = self.solver.solve(self.poses(points, yaw, tilt, swivel))
        return np.where(self._in_range(q), q, np.nan)

    def poses(self, points: ArrayLike, yaw: float, tilt: Angles = None, swivel: Angles = None) -> Array:
        """Rows of x, y, z, yaw, tilt and swivel, as `joint_motion` takes them."""
        tilt = self.tilts[0] if tilt is None else tilt
        return poses_at(points, yaw, tilt, self.swivels[0] if swivel is None else swivel)

    def joint_motion(self, points: Array, velocities: Array, accelerations: Array) -> tuple[Array, Array, Array]:
        """The joint motion that gives a motion of the tool: q by `ik`, q̇ = J⁻¹Ẋ and q̈ = J⁻¹(Ẍ − J̇q̇).

        Args:
            points: X, as n rows of x, y, z and optionally yaw, tilt and swivel.
            velocities, accelerations: Its first and second derivatives in time, likewise.

        Returns:
            q, q̇ and q̈, each (n, dof). Rows out of reach are NaN; the joints' ranges are not checked.
        """
        given = np.zeros((3, len(points), POSE_SIZE))
        given[0, :, YAW + 1 :] = self.tilts[0], self.swivels[0]
        for padded, values in zip(given, (points, velocities, accelerations), strict=True):
            padded[:, : np.shape(values)[1]] = values
        if not self.has_wrist_roll:
            given[1:, :, YAW] = 0.0
        q = self.solver.solve(given[0])
        return q, *self.solver.joint_rates(q, given[1], given[2])

    def _in_range(self, q: Array) -> np.ndarray:
        return np.asarray((q >= self.lower - 1e-9) & (q <= self.upper + 1e-9))


def _vector(values: ArrayLike, size: int, what: str) -> Array:
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (size,) or not np.isfinite(vector).all():
        raise BadInput(f"{what} must be {size} finite numbers, not {values!r}")
    return vector
