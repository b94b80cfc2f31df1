"""A gripper and the pieces' masses for a size of set, and fingers that are just long enough for it."""

from dataclasses import dataclass
from math import ceil
from typing import Any, TypeVar

from msgspec.structs import replace

from chessarm_sim.arms.description import GripperTable, UrdfGripper
from chessarm_sim.arms.importing.fingertips import with_fingertips
from chessarm_sim.arms.importing.own_gripper import OwnGripper
from chessarm_sim.dynamics.chain import GRAVITY
from chessarm_sim.workcell.description import HEAVIEST_PIECE, LIGHTEST_PIECE, PieceTable, SetTable
from chessarm_sim.workcell.grips import FRICTION_IN_WEIGHTS

KING = 0.095
_MASSES = {"pawn": 0.015, "knight": 0.035, "bishop": 0.032, "rook": 0.038, "queen": 0.052, "king": 0.06}
_GRIPPER = 0.044, 0.072, 0.02, 12.0, 0.15
"""chess4's tournament set, and its gripper's opening, finger length, finger mass, force and speed. They are scaled."""
_WIDEST_OPENING = 0.62
"""In kings. Wider jaws would only come nearer to the neighbours."""
_Gripper = TypeVar("_Gripper", bound=GripperTable)


def usual_set(king: float) -> SetTable:
    """The masses go with the size to the power 1.5, which keeps a small set from being too light to stand firm."""
    masses = {kind: round(mass * (king / KING) ** 1.5, 3) for kind, mass in _MASSES.items()}
    kinds: dict[str, Any] = {
        kind: PieceTable(min(max(mass, LIGHTEST_PIECE), HEAVIEST_PIECE)) for kind, mass in masses.items()
    }
    return SetTable(king, **kinds)


def our_gripper(king: float) -> UrdfGripper:
    """In a step, a pad must move less than PyBullet looks ahead for contacts, which goes by the piece's size."""
    opening, length, mass, force, speed = (round(king / KING * size, 3) for size in _GRIPPER)
    return UrdfGripper(opening, length, mass, force, speed)


def restrained(gripper: _Gripper, king: float, hinged: bool = False) -> _Gripper:
    """The same hardware, opened no wider and moved no faster than suits this set."""
    speed = our_gripper(king).speed
    if hinged:
        speed = round(0.6 * speed, 3)
    opening = round(_WIDEST_OPENING * king, 3)
    return replace(gripper, opening=min(gripper.opening, opening), speed=min(gripper.speed, speed))


@dataclass(frozen=True)
class Fingers:
    """A gripper for one set, and whether its fingers can be made longer."""

    gripper: GripperTable
    king: float
    can_grow: bool = False
    own: OwnGripper | None = None
    """What fingertips are fitted to."""

    @classmethod
    def with_tips(cls, own: OwnGripper, king: float, length: float = 0.0) -> "Fingers":
        """They open as far as our gripper would, and are strong enough to squeeze the king."""
        force = FRICTION_IN_WEIGHTS * GRAVITY * usual_set(king).king.mass
        gripper = with_fingertips(own, length, our_gripper(king).opening, force)
        return cls(restrained(gripper, king, own.hinge is not None), king, True, own)

    def longer(self, by: float) -> "Fingers":
        """By at least this much, in whole millimetres."""
        gripper, by = self.gripper, ceil(1000 * by - 1e-6) / 1000
        if self.own and isinstance(gripper, UrdfGripper):
            return Fingers.with_tips(self.own, self.king, ceil(1000 * (gripper.extension + by) - 1e-6) / 1000)
        gripper = replace(gripper, finger_length=round(gripper.finger_length + by, 4))
        if not isinstance(gripper, UrdfGripper):  # The file's lengths end at the tool point, so the pads hang below it.
            gripper = replace(gripper, drop=round(gripper.drop + by, 4))
        return Fingers(gripper, self.king, True)
