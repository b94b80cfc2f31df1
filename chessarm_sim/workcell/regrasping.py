"""Which tilts and swivels serve each place, and where a piece is set down if no tilt serves both ends of a carry."""

from collections.abc import Collection

import numpy as np

from chessarm_sim.workcell.limits import Limit, LimitCheck

_MOST_PIECES = 32


class TiltTable:
    """The tilts and swivels with which each place is worked.

    At a place where all break a limit, as in a file that was edited, it has those that come nearest.
    """

    def __init__(self, check: LimitCheck) -> None:
        arm, self._layout = check.arm, check.layout
        self._angles = np.array(arm.tool_angles)
        self.tilts = np.array(sorted(arm.tilts, key=abs))
        self._usual = self.tilts.tolist().index(arm.tilts[0])
        self._serves = np.ones((len(self._layout.places), 1), bool)
        if len(self._angles) > 1:
            limits = check.outcomes(self._layout.places)["limit"]
            self._serves = limits == limits.max(axis=1, keepdims=True)
            self._serves[limits.max(axis=1) <= Limit.RANGE] = True
        self.tilts_at = np.asarray(self._serves.reshape(len(self._serves), -1, len(self.tilts)).any(axis=1))
        """For each place and each of `tilts`, whether it serves."""

    def usual_tilt_serves(self, *places: int) -> bool:
        return bool(self.tilts_at[list(places), self._usual].all())

    def common_tilts(self, source: int, target: int) -> list[float]:
        """The least first."""
        return self.tilts[self.tilts_at[source] & self.tilts_at[target]].tolist()

    def swivel(self, place: int, tilt: float) -> float:
        """The least that serves there."""
        return float(self._angles[(self._serves[place] & (self._angles[:, 0] == tilt)).argmax(), 1])

    def stopover(self, source: int, target: int, taken: Collection[int]) -> int | None:
        """The free place on the shortest way that shares a tilt with each end. None if there is no need of one."""
        if self.common_tilts(source, target):
            return None
        shared = [(self.tilts_at & self.tilts_at[end]).sum(axis=1) for end in (source, target)]
        free = [place for place in np.flatnonzero(np.minimum(*shared)).tolist() if place not in taken]
        distances = self._layout.distances
        return min(free, key=lambda place: distances[source, place] + distances[place, target], default=None)

    def always_has_a_stopover(self) -> bool:
        """Whether any two places share a tilt, or else share one each with more places than there are pieces."""
        shares = (self.tilts_at @ self.tilts_at.T).astype(int)
        return bool(((shares > 0) | (shares @ shares > _MOST_PIECES)).all())
