"""`gravity`: PD with gravity compensation alone."""

from chessarm_sim.control.gains import PD_GAINS, Gains
from chessarm_sim.control.protocol import State, Target
from chessarm_sim.dynamics.model import Model
from chessarm_sim.numeric import Array


class Gravity:
    """τ = D(kd·ė + kp·e) + g(q), where the constant D is the diagonal of M at the first target.

    D gives each joint, taken alone, the bandwidth of `pd` at that pose. The law holds any fixed pose (Takegaki and
    Arimoto), but lags by about q̈_d/kp in motion: it is the baseline that shows what linearising buys.
    """

    def __init__(self, model: Model, dt: float, gains: Gains = PD_GAINS) -> None:
        self._model = model
        self._gains = gains
        self._inertia: Array | None = None

    def torque(self, state: State, target: Target) -> Array:
        if self._inertia is None:
            self._inertia = self._model.mass_matrix(target.q).diagonal()
        feedback = self._gains.kd * (target.qd - state.qd) + self._gains.kp * (target.q - state.q)
        return self._inertia * feedback + self._model.gravity(state.q)
