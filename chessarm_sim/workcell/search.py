"""Fitting an arm to a board: its fingers, its posture and whether its tool tilts, and then where the board goes."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np
from msgspec.structs import replace

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.description import GripperTable, UrdfGripper
from chessarm_sim.arms.importing.imported_arm import ImportedArm
from chessarm_sim.arms.importing.mounting import with_gripper
from chessarm_sim.arms.outline import outline_around
from chessarm_sim.dynamics.chain import as_matrix
from chessarm_sim.errors import BadInput
from chessarm_sim.workcell.boards import USUAL_BOARDS, BoardSize
from chessarm_sim.workcell.description import AnyWorkcellFile, UrdfWorkcellFile
from chessarm_sim.workcell.limits import headroom
from chessarm_sim.workcell.open_keys import Fixed, fixed_by
from chessarm_sim.workcell.pieces import PALM_ROOM, PieceShape, fit_set, highest_grip
from chessarm_sim.workcell.placement import PlacementSearch, ScoredFile, TooShort
from chessarm_sim.workcell.postures import HEIGHTS_BETWEEN, Posture, for_tilting, postures, wrist_reach
from chessarm_sim.workcell.sets.folder import ChessSet
from chessarm_sim.workcell.sizing import Fingers, our_gripper, restrained, usual_set

_POSTURES = 3
_TILTS = tuple(np.radians([0, 7.5, -7.5, 15, -15, 22.5, 30, 37.5, 45]).round(3).tolist())
_SWIVELS = 0.0, 0.5, -0.5, 1.0, -1.0
_LEAST_MANIPULABILITY = 0.01
"""A two-link arm is then within a hundredth of a millimetre of its full stretch."""
_TILTING_EFFORT = 0.3
"""As a site's effort: a tool that tilts cannot turn its jaws to where there is most room."""
_FINE_STEP, _ROUNDING = 0.003, 0.0001
"""m. Fingers grow by no less unless less will do; and an arm's file shows no finer."""
_LENGTHENINGS, _LONGEST_FINGERS = 14, 3.0
"""How often the fingers are made longer, and to how many kings at most."""
_FORMAT = 3
_NO_POSTURE = (
    "it cannot point its tool down over a table, within its joints' ranges. Its tool is taken to be the link {!r}: "
    "if that or the way up is wrong, use `chessarm arms FILE --tool LINK --up AXIS --toml OUT`"
)


class BoardSearch:
    """For the arm of a `file`. One that is made from a URDF alone has no posture, and its gripper is a placeholder."""

    def __init__(self, file: AnyWorkcellFile, imported: ImportedArm | None, chess_set: ChessSet) -> None:
        self.file, self._imported, self._chess_set = replace(file, format=_FORMAT), imported, chess_set
        self._is_new = isinstance(file, UrdfWorkcellFile) and not file.posture
        self._last_search: PlacementSearch | None = None
        self._fault: BadInput | None = None
        """Why the last board's pieces could not be held, if that is why it failed."""

    def fit(self, board: BoardSize, fixed: Fixed) -> AnyWorkcellFile | None:
        """The best arm file for this board, or None if there is none."""
        self._last_search, self._fault, closest = None, None, None
        for upright, tilting in self._designs():
            best = self._placement(upright, board, fixed)
            if tilting and (best is None or best.score < 0):
                tilted = self._placement(tilting, board, fixed)
                if tilted and (best is None or tilted.score - _TILTING_EFFORT > best.score):
                    best = tilted
            if best:
                return best.file
            closest = closest or self._last_search
        self._last_search = closest  # The best posture's miss says most.
        return None

    @property
    def cannot_hold(self) -> bool:
        """Whether the board that `fit` last failed with has pieces that no fingers of this gripper can hold."""
        return self._last_search is None and self._fault is not None

    def nearest_miss(self) -> tuple[AnyWorkcellFile | None, str]:
        """For the board that `fit` last failed with, the file that comes nearest, and why that does not work.

        There is no file if the arm has no posture, or if no fingers can hold the pieces.
        """
        notes = "".join(f". Note: {note}" for note in (self._imported.range_notes[:3] if self._imported else ()))
        if self._last_search:
            miss = self._last_search.nearest_miss()
            return miss, self._last_search.fault_of(miss) + notes
        fault = self._fault or _NO_POSTURE.format(self._imported and self._imported.tool)
        return None, f"{fault}{notes}"

    def _designs(self) -> Iterator[tuple[AnyWorkcellFile, AnyWorkcellFile | None]]:
        """The file as it is, and then in each posture, the best first: with its tool straight down, and tilting."""
        if not self._is_new:
            yield self.file, None
        for posture in self._postures if self._imported else ():
            upright = self._in_posture(posture)
            tilting = for_tilting(Arm(upright, imported=self._imported), posture)
            yield upright, replace(self._in_posture(tilting), tilts=_TILTS) if tilting else None

    def _placement(self, file: AnyWorkcellFile, board: BoardSize, fixed: Fixed) -> ScoredFile | None:
        """With the first fingers that work. Those that grew to suit one site may be too long for the one that won."""
        for fingers in self._fingers(board.king):
            if found := self._with_fingers(file, fingers, board, fixed):
                there = fixed_by(found.file, left_open=() if fixed.rest else ["rest"])
                again = fingers.can_grow and self._with_fingers(file, fingers, board, there)
                return ScoredFile(again.file, found.score) if again else found
        return None

    @cached_property
    def _postures(self) -> list[Posture]:
        """For a set that is in proportion to the arm."""
        assert self._imported is not None
        king = float(np.clip(wrist_reach(self._imported.chain) / 6, 0.02, USUAL_BOARDS["tournament"].king))
        own = self._imported.gripper
        chain, *_ = with_gripper(self._imported, own.table if own else our_gripper(king))
        slides = any(link.prismatic for link in chain.links)
        return list(islice(postures(chain, self._imported, king, HEIGHTS_BETWEEN if slides else ()), _POSTURES))

    def _in_posture(self, posture: Posture) -> UrdfWorkcellFile:
        assert isinstance(self.file, UrdfWorkcellFile)
        return replace(
            self.file,
            posture=posture.q,
            spare=posture.spare,
            tilts=(0.0,),
            swivels=_SWIVELS if len(posture.q) == 7 else (0.0,),
            least_manipulability=_LEAST_MANIPULABILITY,
            base_outline=self.file.base_outline or self._base_outline,
        )

    @cached_property
    def _base_outline(self) -> tuple[tuple[float, float], ...]:
        assert self._imported is not None
        points = self._imported.shapes[0].placed(as_matrix(self._imported.chain.mount)).points()
        return tuple(map(tuple, outline_around(points).round(4).tolist())) if len(points) else ()

    def _fingers(self, king: float) -> Iterator[Fingers]:
        """The file's, then the arm's own, and only then any that must be made."""
        given, own = self.file.gripper, self._imported and self._imported.gripper
        hinged = bool(own and own.hinge is not None)
        if not self._is_new:
            yield Fingers(restrained(given, king, hinged), king)
        if own:
            yield Fingers(restrained(own.table, king, hinged), king)
            try:
                yield Fingers.with_tips(own, king)
            except BadInput as fault:
                self._fault = fault
        elif isinstance(given, UrdfGripper):
            shortest = replace(our_gripper(king), finger_length=round(king / 3, 3), friction=given.friction)
            yield Fingers(shortest, king, can_grow=True)
        else:
            ours = our_gripper(king)
            yield Fingers(replace(given, opening=ours.opening, force=ours.force, speed=ours.speed), king, can_grow=True)

    def _with_fingers(
        self, file: AnyWorkcellFile, fingers: Fingers, board: BoardSize, fixed: Fixed
    ) -> ScoredFile | None:
        """With the pieces held no higher, and then the fingers no longer, than the links need to clear them."""
        pieces = file.pieces if file.pieces.king_height == board.king and not self._is_new else usual_set(board.king)
        pieces = replace(pieces, exact=True, lowest_grip=None, weighted_base=file.pieces.weighted_base)
        file = replace(file, pieces=pieces, board=replace(file.board, square=board.square))
        try:
            arm = self._arm(file, fingers.gripper)
            shapes = self._shapes(file, arm)
        except BadInput as fault:
            self._fault = fault
            return None
        tallest = max(shape.height for shape in shapes)
        room = headroom(arm, tallest)
        grip, highest = _lowest_grips(shapes, fingers, play=room - (PALM_ROOM - 1) * tallest)
        lift = tallest + room - grip - fingers.gripper.finger_length
        for _ in range(_LENGTHENINGS):
            rise = float(np.clip(lift + _ROUNDING, 0, highest - grip))
            grip, lift = grip + rise, lift - rise
            too_long = fingers.gripper.finger_length + lift > _LONGEST_FINGERS * tallest
            if lift > 0 and (too_long or not fingers.can_grow):
                return None
            try:
                fingers = fingers.longer(lift) if lift > 0 else fingers
                held = replace(file, gripper=fingers.gripper, pieces=replace(pieces, lowest_grip=round(grip, 4)))
                arm = self._arm(held, fingers.gripper)
                self._last_search = search = self._search(held, arm, fixed)
                return search.best()
            except TooShort as fault:
                # A link that is beside a piece may come clear of it long before it is above it.
                lift = max(fault.lift / 2, min(fault.lift, _FINE_STEP))
            except BadInput as fault:
                self._fault = fault
                return None
        return None

    def _arm(self, file: AnyWorkcellFile, gripper: GripperTable) -> Arm:
        return Arm(replace(file, gripper=gripper), self._underside, self._imported)

    def _shapes(self, file: AnyWorkcellFile, arm: Arm) -> list[PieceShape]:
        """As if the fingers were long enough for any grip."""
        gripper = replace(arm.gripper, finger_length=_LONGEST_FINGERS * file.pieces.king_height)
        shapes = fit_set(self._chess_set, file.pieces, file.board.square, gripper, arm.has_wrist_roll)
        return list(dict.fromkeys(shapes.values()))

    def _search(self, file: AnyWorkcellFile, arm: Arm, fixed: Fixed) -> PlacementSearch:
        """The arm faces along the axis that is nearest to its posture's tool; or, with no URDF, to its own board."""
        x, y = arm.fk(arm.posture)[:2] - arm.axis
        if not self._imported and any(self.file.board.centre[:2]):
            x, y = self.file.board.centre[:2] - arm.axis
        ahead = round(float(np.arctan2(y, x)) / (np.pi / 2)) * np.pi / 2
        return PlacementSearch(file, arm, self._shapes(file, arm), ahead, fixed)

    @property
    def _underside(self) -> float:
        return self._imported.underside if self._imported else self.file.board.table_height


def _lowest_grips(shapes: list[PieceShape], fingers: Fingers, play: float) -> tuple[float, float]:
    """The height of the lowest of the best grips, and how far it may be raised to spare the fingers some length, m.

    Our own fingers cost nothing to lengthen. An arm with `play` must aim that much below the highest good grip.
    """
    lowest = min(shapes, key=lambda shape: shape.grip_height)
    if fingers.can_grow and not fingers.own:
        return lowest.grip_height, lowest.grip_height
    return lowest.grip_height, max(highest_grip(lowest, fingers.gripper) - play, lowest.grip_height)
