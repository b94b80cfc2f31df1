"""What a controller believes about the arm: τ = M(q)q̈ + C(q, q̇)q̇ + g(q)."""

import inspect
from functools import lru_cache
from importlib import import_module
from math import isnan, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chessarm_sim.dynamics.chain import GRAVITY, IDENTITY, SERIAL, Chain
from chessarm_sim.dynamics.drives import DriveParameters
from chessarm_sim.dynamics.elimination import eliminate
from chessarm_sim.dynamics.inertia import inertial_parameters, pseudo_of
from chessarm_sim.dynamics.kinematics import Z, fill_tool_points, geometric_jacobian, link_frames
from chessarm_sim.dynamics.structures import STRUCTURES
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.numeric import Array, kernel, lean_kernel

Terms = tuple[Array, Array, Array]


class Model:
    """The dynamics of an arm's links, without friction. It never asks the simulator.

    `q`, `qd` and `qdd` are one value for each motor, in rad, rad/s and rad/s², and torques are in N·m; on a slide, read
    m for rad and N for N·m. Every method raises `BadInput` for an argument that is not numbers of the right shape.

    Args:
        chain: The links' geometry and masses.
        torque_limits: Each motor's greatest torque.
        parameters: If given, they replace the inertial parameters that the chain's links state.
        drives: The drives' data sheet, whose rotors are a part of M. By default they are ideal.

    Attributes:
        dof: The number of motors.
    """

    def __init__(
        self,
        chain: Chain,
        torque_limits: ArrayLike,
        parameters: ArrayLike | None = None,
        drives: DriveParameters | None = None,
    ) -> None:
        self._links = _checked_table(chain).copy()
        self.chain = chain
        self.dof = chain.dof
        self.drives = drives or DriveParameters.ideal(self.dof)
        self._rotors = self.drives.rotor_inertia if self.drives.rotor_inertia.any() else None
        self._shape = (self.dof,)
        self._square = (self.dof, self.dof)
        self._at_rest = np.zeros(self.dof)
        code = "recursive" if chain.kind == SERIAL else f"generated.{chain.kind}"
        self._code = import_module(f"chessarm_sim.dynamics.{code}")
        self.torque_limits = _numbers("torque_limits", torque_limits, self._shape).copy()
        if parameters is not None:
            self._links["parameters"][1:] = _numbers("parameters", parameters, self.parameters.shape).reshape(-1, 10)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.chain, self.torque_limits, self.parameters, self.drives)

    @property
    def parameters(self) -> Array:
        """Ten inertial parameters a link, base first, in the order of `inertia.PARAMETER_NAMES`."""
        return self._links["parameters"][1:].flatten()

    def with_payload(self, mass: float, centre: ArrayLike = (0, 0, 0), inertia: ArrayLike = (0, 0, 0)) -> "Model":
        """A new model that also carries a rigid body: by default a point mass at the tool point.

        Args:
            mass: In kg.
            centre: The centre of mass in the last link's frame, m.
            inertia: The moments about that centre, along the same frame's axes, kg·m².

        Raises:
            BadInput: If a value is not finite, or the mass or a moment is negative.
        """
        centre, inertia = _numbers("centre", centre, (3,)), _numbers("inertia", inertia, (3,))
        if not (np.isfinite([mass, *centre, *inertia]).all() and min(mass, *inertia) >= 0):
            raise BadInput(f"a payload needs finite values, and no negative mass or inertia; got {mass} kg, {inertia}")
        parameters = self.parameters
        parameters[-10:] += inertial_parameters(mass, centre, inertia)
        return Model(self.chain, self.torque_limits, parameters, self.drives)

    def terms(self, q: ArrayLike, qd: ArrayLike) -> Terms:
        """The tuple of M(q), C(q, q̇) and g(q), for the price of one."""
        terms = np.empty(self._square), np.empty(self._square), np.empty(self._shape)
        self.renew_terms(_numbers("q", q, self._shape), _numbers("qd", qd, self._shape), terms)
        return terms

    def renew_terms(self, q: Array, qd: Array, terms: Terms) -> None:
        """Write over an earlier answer of `terms`. For a law's every step: it checks nothing."""
        mass, coriolis, gravity = terms
        self._code.terms(self._links, q, qd, mass, coriolis, gravity)
        if self._rotors is not None:
            _add_to_diagonal(mass, self._rotors)

    def mass_matrix(self, q: ArrayLike) -> Array:
        """M(q), dof × dof, in kg·m². It is symmetric and positive definite."""
        return self.terms(q, self._at_rest)[0]

    def coriolis(self, q: ArrayLike, qd: ArrayLike) -> Array:
        """C(q, q̇), dof × dof, from the Christoffel symbols, so that Ṁ − 2C is skew. The torque is C @ q̇."""
        return self.terms(q, qd)[1]

    def gravity(self, q: ArrayLike) -> Array:
        """g(q): the torques that hold the arm still."""
        return self.terms(q, self._at_rest)[2]

    def inverse_dynamics(self, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike) -> Array:
        """The torques τ = Mq̈ + Cq̇ + g, for one state or for each row of three (n, dof) arrays."""
        q = _numbers("q", q, self._shape, rows=True)
        qd, qdd = _numbers("qd", qd, q.shape), _numbers("qdd", qdd, q.shape)
        torque = np.empty(q.shape)
        self._code.torques(self._links, _rows(q), _rows(qd), _rows(qdd), _rows(torque))
        return torque if self._rotors is None else torque + self._rotors * qdd

    def forward_dynamics(self, q: ArrayLike, qd: ArrayLike, torque: ArrayLike) -> Array:
        """The accelerations q̈ = M⁻¹(τ − Cq̇ − g). The torque limits are not applied."""
        return self.forward_terms(q, qd, torque)[0]

    def forward_terms(self, q: ArrayLike, qd: ArrayLike, torque: ArrayLike) -> tuple[Array, Array]:
        """The tuple of q̈ and its sensitivity to torque, M⁻¹, for the price of one."""
        qd = _numbers("qd", qd, self._shape)
        matrix, coriolis, vector = self.terms(q, qd)
        invert_in_place(matrix, coriolis, vector, qd, _numbers("torque", torque, self._shape))
        return vector, matrix

    def regressor(
        self, q: ArrayLike, qd: ArrayLike, qd_r: ArrayLike, qdd_r: ArrayLike, basis: ArrayLike | None = None
    ) -> Array:
        """Slotine and Li's Y, for which Y @ parameters = M(q)q̈_r + C(q, q̇)q̇_r + g(q), without the rotors.

        Args:
            qd_r, qdd_r: The reference rates and accelerations.
            basis: A few parameter vectors, as rows.

        Returns:
            Y, with a row for each motor and ten columns a link; or only Y @ basis.T, which is that much quicker.
        """
        shape = self._shape
        count = 10 * len(self.chain.links)
        basis = np.eye(count) if basis is None else _rows(_numbers("basis", basis, (count,), rows=True))
        q, qd = _numbers("q", q, shape), _numbers("qd", qd, shape)
        qd_r, qdd_r = _numbers("qd_r", qd_r, shape), _numbers("qdd_r", qdd_r, shape)
        columns = np.empty((len(basis), self.dof))
        self._code.regressor(self._links, basis, q, qd, qd_r, qdd_r, columns)
        return columns.T

    def energy(self, q: ArrayLike, qd: ArrayLike) -> float:
        """Kinetic plus potential energy, J, with heights from the base frame's origin."""
        qd = _numbers("qd", qd, self._shape)
        frames = link_frames(self._links, _numbers("q", q, self._shape))
        moments = pseudo_of(self._links["parameters"])[:, -1]  # Each link's first moment, and then its mass.
        return float(qd @ self.mass_matrix(q) @ qd / 2 + GRAVITY * np.sum(frames[:, Z] * moments))

    def tool_point(self, q: ArrayLike) -> Array:
        """The tool point in the base frame, m, for one state or for each row of an (n, dof) array."""
        q = _numbers("q", q, self._shape, rows=True)
        points = np.empty((*q.shape[:-1], 3))
        fill_tool_points(self._links, _rows(q), _rows(points))
        return points

    def tool_jacobian(self, q: ArrayLike) -> Array:
        """∂(tool point)/∂q, 3 × dof, in the base frame: the first three rows of the arm's `geometric_jacobian`."""
        frames = link_frames(self._links, _numbers("q", q, self._shape))
        return geometric_jacobian(self._links, frames, self.dof)[:3]


def _rows(array: Array) -> Array:
    return array if array.ndim == 2 else array[None]


def _numbers(name: str, values: ArrayLike, shape: tuple[int, ...], rows: bool = False) -> Array:
    """Floats of this shape, or `rows` of it. The compiled code checks no bounds, so every argument passes here."""
    try:
        array = np.ascontiguousarray(values, float)
    except (TypeError, ValueError) as error:
        raise BadInput(f"{name} must be numbers of shape {shape}: {error}") from error
    if array.shape == shape or (rows and array.shape[1:] == shape):
        return array
    raise BadInput(f"{name} must have shape {shape}, not {np.shape(values)}")


@lru_cache(maxsize=16)
def _checked_table(chain: Chain) -> Array:
    if chain.kind != SERIAL:
        _check_structure(chain)
    elif {link.motor for link in chain.links} != set(range(chain.dof)):
        raise BadInput("a chain's motors must be numbered from 0, one for each joint that is not passive")
    return chain.table()


def _check_structure(chain: Chain) -> None:
    """The generated code holds for any lengths, but for no other change to a kind's geometry."""
    check_name("kind of chain", chain.kind, STRUCTURES)
    structure = STRUCTURES[chain.kind]
    pattern = structure(*(nan for _ in inspect.signature(structure).parameters))
    if len(pattern) != len(chain.links):
        raise BadInput(f"a chain of kind {chain.kind!r} has {len(pattern)} links, not {len(chain.links)}")
    if any(frame != IDENTITY for frame in (chain.mount, *(link.offset for link in chain.links))):
        raise BadInput(f"a chain with a mount or offsets must be of kind {SERIAL!r}")
    for number, (expected, link) in enumerate(zip(pattern, chain.links, strict=True), 1):
        for field in ("a", "alpha", "d", "theta", "motor", "ratio", "prismatic", "passive"):
            value = getattr(expected, field)
            if not isnan(value) and getattr(link, field) != value:
                raise BadInput(f"link {number} of a chain of kind {chain.kind!r} must have {field} = {value}")


@lean_kernel
def _add_to_diagonal(matrix: Array, values: Array) -> None:
    for i, value in enumerate(values):
        matrix[i, i] += value


@kernel
def invert_in_place(matrix: Array, coriolis: Array, vector: Array, qd: Array, torque: Array) -> None:
    """Turn `matrix` from M into M⁻¹ and `vector` from g into q̈, by elimination on [M | 1 | τ − Cq̇ − g]."""
    dof = len(qd)
    system = np.empty((dof, 2 * dof + 1))
    for i in range(dof):
        system[i, -1] = torque[i] - vector[i]
        for j in range(dof):
            system[i, j] = matrix[i, j]
            system[i, dof + j] = i == j
            system[i, -1] -= coriolis[i, j] * qd[j]
    eliminate(system)
    for i in range(dof):
        vector[i] = system[i, -1]
        for j in range(dof):
            matrix[i, j] = system[i, dof + j]
