"""Completing an arm file whose board has a place: its trays, the tilts that it needs, and its rest point."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import Point
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.arms.outline import gap_between
from chessarm_sim.errors import BadInput
from chessarm_sim.game.transfers import SQUARES
from chessarm_sim.numeric import Array
from chessarm_sim.workcell.description import AnyWorkcellFile, TrayTable
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.limits import Limit, LimitCheck
from chessarm_sim.workcell.open_keys import Fixed
from chessarm_sim.workcell.pieces import PieceShape
from chessarm_sim.workcell.regrasping import TiltTable
from chessarm_sim.workcell.trays import find_tray, with_plain_trays

_FEW_SQUARES = 16
_TRAY_CLEARANCE = 0.75
"""Of the board's. Slots are closer than squares only where that leaves this much, or where nothing else fits."""


@dataclass(frozen=True)
class TraySearch:
    """Finds the trays for files of this arm and these pieces, and then the tilts and the rest point that suit them."""

    arm: Arm
    pieces: Sequence[PieceShape]
    fixed: Fixed
    unlinked: list[AnyWorkcellFile] = field(default_factory=list)
    """Those in which every place worked, but a piece could not always be carried from one to another."""

    def check(self, file: AnyWorkcellFile) -> LimitCheck:
        return LimitCheck(self.arm, self.pieces, Layout(file, self.pieces))

    def completed(self, file: AnyWorkcellFile) -> AnyWorkcellFile | None:
        """None unless every square and slot then works."""
        check = self.check(file)
        layout = check.layout
        squares = check.best_outcomes(layout.places)
        if gap_between(self.arm.footprint, layout.outline(layout.board)) < 0 or squares["limit"].min() != Limit.NONE:
            return None
        close, wide = round(layout.slot_pitch, 4), self.fixed.slot_pitch or layout.square
        enough = _TRAY_CLEARANCE * min(squares["clearance"].min(), check.room)
        for pitch, clearance in dict.fromkeys([(close, enough), (wide, enough), (wide, 0.0), (close, 0.0)]):
            spaced = replace(file, board=replace(file.board, slot_pitch=pitch))
            with suppress(BadInput):
                whole = replace(spaced, trays=self._trays(spaced, clearance))
                check = self.check(whole)
                slots = check.best_outcomes(check.layout.places[SQUARES:])
                if slots["limit"].min() == Limit.NONE:
                    if (table := TiltTable(check)).always_has_a_stopover():
                        return self._with_tilts_and_rest(whole, table)
                    self.unlinked.append(whole)
                    return None  # Other trays would hardly help.
        return None

    def completed_anyhow(self, file: AnyWorkcellFile) -> AnyWorkcellFile:
        """For a board that does not work, so its trays may be out of reach."""
        whole = replace(file, trays=with_plain_trays(self.fixed.trays))
        return self._with_tilts_and_rest(whole, TiltTable(self.check(whole)))

    def _trays(self, file: AnyWorkcellFile, clearance: float) -> tuple[TrayTable, ...]:
        check, failed = self.check(file), np.empty((0, 3))

        def workable(slots: Array) -> bool:
            """The trays that are tried overlap, so a slot that has failed rules out any that is near it."""
            nonlocal failed
            if (np.linalg.norm(slots[:, None] - failed, axis=2) < check.layout.slot_pitch / 2).any():
                return False
            works = check.reachable(slots)
            if works.all():
                outcomes = check.best_outcomes(slots)
                works = (outcomes["limit"] == Limit.NONE) & (outcomes["clearance"] >= clearance)
            failed = np.vstack([failed, slots[~works]])
            return bool(works.all())

        sides = (-1, 1)[len(self.fixed.trays) :]
        return *self.fixed.trays, *(find_tray(side, file, check.layout, workable) for side in sides)

    def _with_tilts_and_rest(self, file: AnyWorkcellFile, table: TiltTable) -> AnyWorkcellFile:
        """It keeps the tilts that serve some place. The usual one is straight down, unless that serves few."""
        usual = self.arm.tilts[0]
        if len(self.arm.tilts) > 1:
            served = table.tilts_at[:SQUARES].sum(axis=0)
            usual = float(table.tilts[0 if served[0] >= _FEW_SQUARES else served.argmax()])
            others = set(table.tilts[table.tilts_at.any(axis=0)].tolist()) - {usual}
            file = replace(file, tilts=(usual, *sorted(others)))
        return replace(file, rest=self.fixed.rest or self._rest(Layout(file, self.pieces), usual))

    def _rest(self, layout: Layout, tilt: float) -> Point:
        """Over White's pawns, or as near as will do. A tilted tool has most room over the middle."""
        wanted = layout.centre if any(self.arm.tilts) else layout.to_base(np.array([0, -2 * layout.square]))
        squares = sorted(layout.places[:SQUARES], key=lambda square: np.linalg.norm(square - wanted))
        height, geometry = np.array([0, 0, layout.work_heights[-1]]), geometry_of(self.arm)
        points = [rounded_point(place + height) for place in (wanted, *squares)]
        return next((at for at in points if geometry.works(np.array([at]), layout.tool_yaw, tilt)), points[0])


def rounded_point(point: Array | Point) -> Point:
    """As an arm's file shows it."""
    x, y, z = (np.round(point, 4) + 0.0).tolist()
    return x, y, z
