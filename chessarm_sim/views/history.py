"""What the report keeps of a game: its moves, thinned signals, and its hardest move at every step."""

from dataclasses import dataclass, field

import numpy as np

from chessarm_sim.dynamics.model import Model
from chessarm_sim.episode.metrics import Outcome
from chessarm_sim.episode.trace import Trace
from chessarm_sim.numeric import Array

Signals = dict[str, Array]
_THINNING = 10
_PEAKS = ("error", "torque", "residual")
"""Thinning keeps the greatest of these, so that no spike is lost."""


@dataclass
class Ply:
    """One move: its notation, the squares that it joins, and how the arm made it."""

    label: str
    squares: tuple[int, ...]
    fen: str = ""
    """The pieces after it, read from the bodies."""
    seconds: float = 0.0
    worst_error: float = 0.0
    outcomes: list[Outcome] = field(default_factory=list)


class History:
    """Gathers a game's traces, ply by ply."""

    def __init__(self, model: Model, start: str) -> None:
        self._model = model
        self.plies = [Ply("start", (), start)]
        self.weighed: list[float | None] = []
        """For each carry, the mass that its torques show, kg."""
        self._thinned: list[Signals] = []
        self._current: list[Signals] = []
        self.hardest = self.plies[0]
        """The ply with the greatest tracking error."""
        self._hardest_signals = self._current

    def next_ply(self, ply: Ply) -> None:
        self.plies.append(ply)
        self._current = []

    def add(self, trace: Trace) -> None:
        if len(trace) < 2:
            return
        wanted = trace.reference
        ply = self.plies[-1]
        residual = trace.residual(self._model)
        signals = {"t": trace.t, "tool": trace.tool, "tool_ref": wanted.tool, "q": trace.q, "q_ref": wanted.q}
        signals |= {"error": trace.error, "torque": trace.torque, "holding": wanted.holding.astype(float)}
        signals["residual"] = np.vstack([residual, residual[-1]])  # It has no row for the last step.
        self._current.append(signals)
        self._thinned.append({name: _thinned(values, name in _PEAKS) for name, values in signals.items()})
        if wanted.holding.any():
            self.weighed.append(trace.weigh(self._model))
        ply.seconds += len(trace) * trace.dt
        ply.worst_error = max(ply.worst_error, float(trace.error.max()))
        if ply.worst_error > self.hardest.worst_error:
            self.hardest = ply
            self._hardest_signals = self._current

    def whole(self) -> Signals:
        return _joined(self._thinned)

    def close_up(self) -> Signals:
        return _joined(self._hardest_signals)


def _thinned(values: Array, keep_peaks: bool) -> Array:
    if not keep_peaks:
        return values[::_THINNING].copy()
    starts = np.arange(0, len(values), _THINNING)
    highest, lowest = np.maximum.reduceat(values, starts), np.minimum.reduceat(values, starts)
    return np.where(highest > -lowest, highest, lowest)


def _joined(parts: list[Signals]) -> Signals:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}
