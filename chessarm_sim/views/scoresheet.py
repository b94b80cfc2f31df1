"""The players and the moves so far, and the panel that shows them in the window and in videos."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import chess
from PIL import Image, ImageDraw

from chessarm_sim.episode.metrics import Outcome
from chessarm_sim.episode.results import GameResult
from chessarm_sim.episode.watcher import Watcher
from chessarm_sim.game.pgn.reader import Game
from chessarm_sim.physics.world import World
from chessarm_sim.views.lettering import ACCENT, FAINT_INK, INK, PANEL, font, shortened

PROMOTIONS = (chess.QUEEN, chess.ROOK, chess.BISHOP, chess.KNIGHT)
# The panel is laid out on this grid, and scaled to its height in pixels.
_WIDTH, _HEIGHT, _MARGIN, _LINE = 280, 720, 22, 26
_LIST_TOP = 204
_BUTTON_TOP, _BUTTON = 196, 59
_RULE = (58, 64, 76)


@dataclass(frozen=True)
class Scoresheet:
    """The players and the moves so far."""

    white: str = "White"
    black: str = "Black"
    first_ply: int = 0
    """How many plies the starting position has behind it."""
    moves: tuple[str, ...] = ()
    note: str = ""
    """Under the last move: what is happening, or how the game ended."""
    promoting: bool = False
    """Show a button for each of `PROMOTIONS`."""

    @property
    def last_move(self) -> str:
        if not self.moves:
            return ""
        number, black = divmod(self.first_ply + len(self.moves) - 1, 2)
        return f"{number + 1}{'…' if black else '.'} {self.moves[-1]}"


class Spectator(Watcher):
    """A watcher whose scoresheet keeps up with the game."""

    def __init__(self) -> None:
        self.sheet = Scoresheet()
        self.marked: tuple[int, ...] = ()
        """The last move's squares."""
        self._board = chess.Board()

    def begin(self, game: Game, world: World) -> None:
        self._board = game.board()
        white, black = (game.tags.get(side, "").strip("? ") or side for side in ("White", "Black"))
        self.sheet = Scoresheet(white, black, self._board.ply())
        self.marked = ()

    def move(self, board: chess.Board, move: chess.Move) -> None:
        piece = chess.piece_name(board.piece_type_at(move.from_square) or chess.PAWN)
        way = f"{piece} {chess.square_name(move.from_square)} → {chess.square_name(move.to_square)}"
        note = "castles" if board.is_castling(move) else way
        self.sheet = replace(self.sheet, moves=(*self.sheet.moves, board.san(move)), note=note if move else "pass")
        self.marked = (move.from_square, move.to_square)

    def moved(self, board: chess.Board, world: World) -> None:
        self._board = board

    def end(self, result: GameResult, outcomes: list[Outcome], world: World) -> None:
        outcome = self._board.outcome()
        ending = f"{outcome.termination.name.replace('_', ' ').lower()}, {outcome.result()}" if outcome else "the end"
        self.sheet = replace(self.sheet, note=ending if result.ok else "the robot failed")


def live_figures(seconds: float, error: float, speed: str) -> list[tuple[str, str]]:
    return [("simulated time", f"{seconds:.1f} s"), ("tracking error", f"{1000 * error:.2f} mm"), ("speed", speed)]


def panel_width(height: int) -> int:
    return round(height * _WIDTH / _HEIGHT)


def promotion_at(column: float, row: float, height: int) -> chess.PieceType | None:
    """The piece whose button is at this pixel of the panel."""
    x, y = column * _HEIGHT / height - _MARGIN, row * _HEIGHT / height - _BUTTON_TOP
    return PROMOTIONS[int(x // _BUTTON)] if 0 <= x < 4 * _BUTTON and 0 <= y < _BUTTON else None


def panel(
    sheet: Scoresheet, height: int, figures: Sequence[tuple[str, str]], keys: tuple[tuple[str, str], ...] = ()
) -> Image.Image:
    """`figures` and `keys` are rows of a name and a value, at the panel's foot."""
    pen = _Pen(_steady_part(sheet, height, tuple(name for name, _ in figures), keys).copy())
    for line, (_, value) in enumerate(figures, 1):
        pen.text(_WIDTH - _MARGIN, _foot_top(len(figures), len(keys)) + line * _LINE, value, 16, anchor="rs")
    return pen.image


def captioned(image: Image.Image, text: str) -> Image.Image:
    """For a picture with no room for a panel: `text` on a label in its corner."""
    draw, size = ImageDraw.Draw(image), max(image.height // 18, 9)
    if text:
        typeface = font(size, "Sans-Bold")
        left, top, right, bottom = draw.textbbox((size, size), text, typeface)
        draw.rounded_rectangle((left - size / 2, top - size / 3, right + size / 2, bottom + size / 3), size / 3, PANEL)
        draw.text((size, size), text, INK, typeface)
    return image


class _Pen:
    """Draws in the panel's grid."""

    def __init__(self, image: Image.Image) -> None:
        self.image, self._draw, self._scale = image, ImageDraw.Draw(image), image.height / _HEIGHT

    def text(
        self, x: float, y: float, text: str, size: int, ink: tuple = INK, face: str = "Sans", anchor: str = "ls"
    ) -> None:
        typeface = font(round(size * self._scale), face)
        room = (_WIDTH - _MARGIN / 2 - x if anchor == "ls" else _WIDTH / 2) * self._scale
        self._draw.text((x * self._scale, y * self._scale), shortened(text, typeface, room), ink, typeface, anchor)

    def box(self, x: float, y: float, width: float, height: float, fill: tuple, radius: float = 5) -> None:
        corners = [round(value * self._scale) for value in (x, y, x + width, y + height)]
        self._draw.rounded_rectangle(corners, radius * self._scale, fill)

    def rule(self, y: float) -> None:
        self.box(_MARGIN, y, _WIDTH - 2 * _MARGIN, 0, _RULE, radius=0)


def _foot_top(figures: int, keys: int) -> float:
    return _HEIGHT - _MARGIN - figures * _LINE - (keys * 20 + 16 if keys else 0)


@lru_cache(maxsize=2)
def _steady_part(
    sheet: Scoresheet, height: int, names: tuple[str, ...], keys: tuple[tuple[str, str], ...]
) -> Image.Image:
    pen = _Pen(Image.new("RGB", (panel_width(height), height), PANEL))
    for y, disc, name in ((42, "●", sheet.white), (72, "○", sheet.black)):
        pen.text(_MARGIN, y, disc, 19)
        pen.text(_MARGIN + 26, y, name, 18)
    pen.rule(92)
    pen.text(_MARGIN, 138, sheet.last_move, 30, ACCENT, "Sans-Bold")
    pen.text(_MARGIN, 168, sheet.note, 16, INK)
    pen.rule(186)
    foot = _foot_top(len(names), len(keys))
    if sheet.promoting:
        _draw_buttons(pen)
    else:
        _draw_moves(pen, sheet, rows=int((foot - _LIST_TOP) // _LINE))
    pen.rule(foot)
    for line, name in enumerate(names, 1):
        pen.text(_MARGIN, foot + line * _LINE, name, 16, FAINT_INK)
    if keys:
        pen.rule(foot + len(names) * _LINE + 14)
    for line, (key, job) in enumerate(reversed(keys)):
        pen.text(_MARGIN, _HEIGHT - _MARGIN + 4 - 20 * line, key, 13, INK)
        pen.text(_MARGIN + 84, _HEIGHT - _MARGIN + 4 - 20 * line, job, 13, FAINT_INK)
    return pen.image


def _draw_moves(pen: _Pen, sheet: Scoresheet, rows: int) -> None:
    last_ply = sheet.first_ply + len(sheet.moves) - 1
    first_row = max(sheet.first_ply // 2, last_ply // 2 - rows + 1)
    for ply in range(max(2 * first_row, sheet.first_ply), last_ply + 1):
        x = (_MARGIN + 54, _MARGIN + 148)[ply % 2]
        y = _LIST_TOP + 12 + (ply // 2 - first_row) * _LINE
        if ply % 2 == 0 or ply == sheet.first_ply:
            pen.text(_MARGIN + 36, y, f"{ply // 2 + 1}.", 16, FAINT_INK, anchor="rs")
        pen.text(x, y, sheet.moves[ply - sheet.first_ply], 17, ACCENT if ply == last_ply else INK)


def _draw_buttons(pen: _Pen) -> None:
    for index, kind in enumerate(PROMOTIONS):
        middle = _MARGIN + (index + 0.5) * _BUTTON
        pen.box(middle - _BUTTON / 2 + 3, _BUTTON_TOP, _BUTTON - 6, _BUTTON, _RULE)
        pen.text(middle, _BUTTON_TOP + 45, chess.Piece(kind, chess.BLACK).unicode_symbol(), 44, anchor="ms")
        pen.text(middle, _BUTTON_TOP + _BUTTON + 20, chess.piece_symbol(kind), 15, FAINT_INK, anchor="ms")
