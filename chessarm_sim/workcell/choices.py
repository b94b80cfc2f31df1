"""The arm file that is chosen for an arm and a board, or why there is none. Either is kept in the cache."""

import hashlib
import io
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import chain, tee

import msgspec
import numpy as np
from msgspec.structs import replace

from chessarm_sim.arms.importing.imported_arm import ImportedArm
from chessarm_sim.files.cache import archive, cached
from chessarm_sim.version import __version__
from chessarm_sim.workcell import v0_boards
from chessarm_sim.workcell.boards import USUAL_BOARDS, BoardSize
from chessarm_sim.workcell.description import AnyWorkcellFile, UrdfWorkcellFile
from chessarm_sim.workcell.open_keys import Fixed
from chessarm_sim.workcell.search import BoardSearch
from chessarm_sim.workcell.sets.folder import ChessSet, load_set

METHOD = 7
"""Choices that another version made are made again."""
_SMALLER, _SMALLEST_SQUARE = 0.88, 0.015
_REFINEMENTS = 2
"""Halvings of the step between the largest board that works and the next, which leave 3 %."""
Progress = Callable[[int, int | None], None]
Variant = tuple[AnyWorkcellFile, ImportedArm | None]
"""A way to take an arm: with its own gripper or ours, and standing or as it lies."""


@dataclass(frozen=True)
class Request:
    """With no `board`, the largest of the usual ones is wanted; or, for `v0`, the one of `v0_boards`."""

    board: BoardSize | None
    chess_set: ChessSet
    fixed: Fixed = field(default_factory=Fixed)
    preferred: Fixed | None = None
    """Tried before `fixed`."""
    v0: bool = False
    keeps_gripper: bool = False
    """Ours may not take the place of the arm's own."""
    progress: Progress | None = None


@dataclass(frozen=True)
class Choice:
    """With a `fault`, the `file` is the nearest miss, if there is one."""

    file: AnyWorkcellFile | None
    fault: str = ""


def choose(first: Variant, others: Iterable[Variant], request: Request) -> Choice:
    """The `others` follow from the `first`, and are read only if that will not do."""
    file, imported = first
    # With no board, the choice is made for the bundled set, whichever is asked for.
    chess_set = request.board and (request.chess_set.digest, request.chess_set.settings)
    wanted = request.board, chess_set, request.fixed, request.preferred, request.v0 and not request.board
    inputs = _without_paths(file), imported and imported.digest, request.keeps_gripper, wanted, METHOD, __version__
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]

    def packed() -> bytes:
        choice = _Chooser(request).choose(chain([first], others))
        return archive({"keys": np.array(msgspec.json.encode(choice.file)), "fault": np.array(choice.fault)})

    stored = np.load(io.BytesIO(cached(f"arm-{digest}", packed)))
    return Choice(msgspec.json.decode(stored["keys"].item(), type=type(file) | None), str(stored["fault"]))


def _without_paths(file: AnyWorkcellFile) -> object:
    """A URDF is known by its content, wherever it lies."""
    if isinstance(file, UrdfWorkcellFile):
        return replace(file, urdf=replace(file.urdf, file="", package_paths=()))
    return file


class _Chooser:
    """It counts the boards that it has tried, for the progress bar."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._tried, self._total = 0, 1

    def choose(self, variants: Iterable[Variant]) -> Choice:
        if self._request.board:
            return self._for_board(variants, self._request.board)
        for_search, for_v0 = tee(variants)
        if self._request.v0:
            return _on_a_v0_board(for_v0) or self._on_a_usual_board(for_search)
        choice = self._on_a_usual_board(for_search)
        if not choice.fault:
            return choice
        # A board of `v0_boards` has squares that are wide for its king, and so may suit where the usual ones do not.
        return _on_a_v0_board(for_v0) or choice

    def _on_a_usual_board(self, variants: Iterable[Variant]) -> Choice:
        boards = [*USUAL_BOARDS.values(), *_smaller_than(USUAL_BOARDS["travel"])]
        failed = []
        for file, imported in variants:
            search = BoardSearch(file, imported, load_set())
            if found := self._first_that_works(search, boards):
                return Choice(replace(found, pieces=replace(found.pieces, exact=False)))
            failed.append(search)
        _, fault = next((search for search in failed if not search.cannot_hold), failed[0]).nearest_miss()
        return Choice(None, f"no board suits it. With squares of {1000 * boards[-1].square:g} mm, {fault}")

    def _for_board(self, variants: Iterable[Variant], board: BoardSize) -> Choice:
        request = self._request
        nearest: BoardSearch | None = None  # The first that can hold the pieces, or else the last.
        for file, imported in variants:
            if nearest and not nearest.cannot_hold and _differs_by_gripper(nearest.file, file):
                continue  # A gripper that holds the pieces is not taken off to gain reach.
            search = BoardSearch(file, imported, request.chess_set)
            for fixed in filter(None, (request.preferred, request.fixed)):
                if found := self._fit(search, board, fixed):
                    return Choice(found)
            if not nearest or nearest.cannot_hold:
                nearest = search
        assert nearest is not None
        miss, fault = nearest.nearest_miss()
        refusal = f"a board of {board} mm does not work: {fault}"
        if isinstance(nearest.file, UrdfWorkcellFile):  # Postures, tilts and fingers make each further board slow.
            warnings.warn(f"{refusal}. Finding the largest that does can take a minute", stacklevel=1)
        largest = self._largest(nearest, board)
        advice = f"The largest in its proportions that does is {largest}" if largest else "Nor does any smaller one"
        return Choice(miss, f"{refusal}. {advice}")

    def _largest(self, search: BoardSearch, board: BoardSize) -> BoardSize | None:
        found = self._first_that_works(search, _smaller_than(board), self._request.fixed)
        if found is None:
            return None
        works, fails = found.board.square, min(found.board.square / _SMALLER, board.square)
        for _ in range(_REFINEMENTS):
            if works < (middle := round((works + fails) / 2, 3)) < fails:
                fitted = self._fit(search, board.scaled_to(middle), self._request.fixed)
                works, fails = (middle, fails) if fitted else (works, middle)
        return board.scaled_to(works)

    def _first_that_works(
        self, search: BoardSearch, boards: list[BoardSize], fixed: Fixed | None = None
    ) -> AnyWorkcellFile | None:
        self._total = self._tried + len(boards)
        return next(filter(None, (self._fit(search, board, fixed or Fixed()) for board in boards)), None)

    def _fit(self, search: BoardSearch, board: BoardSize, fixed: Fixed) -> AnyWorkcellFile | None:
        if self._request.progress:
            self._request.progress(self._tried, max(self._total, self._tried + 1))
        self._tried += 1
        return search.fit(board, fixed)


def _differs_by_gripper(file: AnyWorkcellFile, other: AnyWorkcellFile) -> bool:
    return isinstance(file, UrdfWorkcellFile) and isinstance(other, UrdfWorkcellFile) and file.urdf.up == other.urdf.up


def _smaller_than(board: BoardSize) -> list[BoardSize]:
    """In its proportions, the largest first."""
    squares = (board.square * _SMALLER ** np.arange(1, 30)).round(3)
    return [board.scaled_to(square) for square in squares[squares >= _SMALLEST_SQUARE].tolist()]


def _on_a_v0_board(variants: Iterable[Variant]) -> Choice | None:
    for file, imported in variants:
        if isinstance(file, UrdfWorkcellFile) and imported and (found := v0_boards.set_up(file.urdf, imported)):
            return Choice(replace(found, drives=file.drives, joints=file.joints))
    return None
