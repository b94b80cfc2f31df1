"""Lines of PGN as a stream of tags and main-line text, with comments and variations left out."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chessarm_sim.files.typography import DOUBLE_QUOTES, SINGLE_QUOTES, plain_marks, plain_spaces
from chessarm_sim.game.pgn.faults import MAX_BRACKETS_ON_A_LINE, MAX_COMMENT_CHARACTERS, MAX_NESTING, Fault
from chessarm_sim.game.pgn.movetext import A_MOVE, LETTER
from chessarm_sim.game.pgn.position import leading_fen


class Tag(NamedTuple):
    """A tag pair, such as `[White "Morphy"]`."""

    line: int
    name: str
    value: str
    bare: bool = False  # a position on a line of its own, as in a file of FENs or EPD


class Text(NamedTuple):
    """A stretch of one line that is outside comments and variations. Empty for a blank line."""

    line: int
    text: str


Token = Tag | Text | Fault

_QUOTES = f'"{DOUBLE_QUOTES}'
_NAME = r"\[\s*+([A-Za-z][\w+#=-]{0,99}+):?\s*+"
_PLAIN_TAG_LINE = re.compile(r'\[(\w+) "([^"\\]*)"\]')
_TAG = re.compile(rf'{_NAME}(?:"((?:[^"\\]|\\.)*+)"|[{_QUOTES}]([^][]*)[{_QUOTES}])\s*+\]')
# A tag alone on its line may lack its quotes or its closing bracket.
_LOOSE_TAG_LINE = re.compile(rf"(?!\[\s*{A_MOVE}){_NAME}(?<=[\s:])(.*)")
_WRAPPED_TAG_START = re.compile(rf'{_NAME}"[^]"]*+')
_WRAPPED_TAG_END = re.compile(r'[^["]*+"\]\s*+')
_BEFORE_A_FEN = re.compile(r"(?:[0-9]+[.):]\s*)?(?i:(?:position )?FEN:?\s*)?[\"']?")
_START_OF_A_GAME = re.compile(rf"\[(?:Event|Site|Date|White|Black|FEN)\s+[{_QUOTES}]", re.IGNORECASE)
_OPENER = re.compile(rf"[\[{{;]|\((?!(?<=[18=]\(){LETTER}\))")  # but not the bracket of "e8(Q)"
_IN_A_VARIATION = re.compile(r"[(){;]")
_BRACE = re.compile(r"[{}]")
_CLOSED_TWICE = re.compile(r"[^{}]*+\}[^{}]*+\}")
_MARKUP = re.compile(r"\[(?:%[^][]*|/?pgn|#)\]", re.IGNORECASE)
# These are slow to compile and most games need neither, so they are left to the cache of `re`.
_NUMBERED_MOVE = rf"[0-9]\.+ *{A_MOVE}"
_SEPARATOR = rf"(?<=\S); *[0-9]+\. *{A_MOVE}(?![^;{{(]{{0,40}}[a-z]{{2}} )"


def tokens(lines: Iterable[str]) -> Iterator[Token]:
    """Never raises: a fault is a token, after which the stream resumes at the next game's tags."""
    scanner = _Scanner()
    for number, line in _unwrapped(lines):
        if not scanner.open_since:
            if tag := _PLAIN_TAG_LINE.fullmatch(line):
                yield Tag(number, tag[1], tag[2])
                continue
        elif _START_OF_A_GAME.match(line):
            yield from scanner.finish()
        yield from scanner.scan(number, line)
    yield from scanner.finish()


def _unwrapped(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered, trimmed lines, in which a tag that a mail program broke in two is whole again."""
    held = None
    for number, line in enumerate(lines, 1):
        line = (line if line.isascii() else plain_spaces(line)).strip()
        if held:
            first, held = held, None
            if _WRAPPED_TAG_END.fullmatch(line):
                yield first[0], f"{first[1]} {line}"
                continue
            yield first
        if line[:1] == "[" and line[-1] != "]" and _WRAPPED_TAG_START.fullmatch(line):
            held = number, line
        else:
            yield number, line
    if held:
        yield held


class _Scanner:
    """Carries open comments and variations from one line to the next."""

    def __init__(self) -> None:
        self._reset()

    def _reset(self) -> None:
        self.open_since = 0  # the line where the outermost comment or variation began
        self._given_up = False
        self._variations = 0
        self._braces = 0
        self._brackets = 0
        self._comment_line = 0
        self._comment_size = 0
        self._comment_has_moves = False

    def finish(self) -> Iterator[Fault]:
        if self.open_since and not self._given_up:
            if self._braces:
                yield Fault("a comment is never closed: '{' has no '}'", self._comment_line)
            else:
                yield Fault("a variation is never closed: '(' has no ')'", self.open_since)
        self._reset()

    def scan(self, number: int, line: str) -> list[Token]:
        found: list[Token] = []
        if self._given_up or (line[:1] == "%" and not self._braces):
            return found
        if not self.open_since:
            if not line:
                return [Text(number, "")]
            if position := _position_line(line):
                fen, line = position
                found.append(Tag(number, "FEN", fen, bare=True))
        at = self._brackets = 0
        try:
            while at < len(line):
                self._count_a_bracket(number)
                if self._braces:
                    at = self._in_comment(line, at)
                elif self._variations:
                    at = self._in_variation(number, line, at)
                else:
                    at = self._in_main_line(number, line, at, found)
        except Fault as fault:
            self._given_up = True
            found.append(fault)
        if not (self._braces or self._variations or self._given_up):
            self.open_since = 0
        return found

    def _count_a_bracket(self, number: int) -> None:
        self._brackets += 1
        if self._brackets > MAX_BRACKETS_ON_A_LINE:
            self.open_since = number
            raise Fault(f"a game has more than {MAX_BRACKETS_ON_A_LINE:,} brackets on one line", number)

    def _in_main_line(self, number: int, line: str, start: int, found: list[Token]) -> int:
        at = start
        while opener := _OPENER.search(line, at):
            at = opener.start()
            if opener[0] == "[":
                if _TAG.match(line, at) or _MARKUP.match(line, at) or (at == 0 and _LOOSE_TAG_LINE.match(line)):
                    break
            elif not re.compile(_SEPARATOR).match(line, at):
                break
            at += 1
            self._count_a_bracket(number)
        if text := line[start : at if opener else None].strip():
            found.append(Text(number, text if text.isascii() else plain_marks(text)))
        if not opener:
            return len(line)
        if opener[0] == "[":
            if _START_OF_A_GAME.match(line, at):
                self._brackets = 0
            return _bracket(number, line, at, found)
        self.open_since = number
        return self._in_variation(number, line, at)

    def _in_variation(self, number: int, line: str, at: int) -> int:
        mark = _IN_A_VARIATION.search(line, at)
        if not mark or mark[0] == ";":
            return len(line)
        if mark[0] == "{":
            self._braces, self._comment_line, self._comment_size, self._comment_has_moves = 1, number, 0, False
        else:
            self._variations += 1 if mark[0] == "(" else -1
            if self._variations > MAX_NESTING:
                raise Fault(f"variations are nested more than {MAX_NESTING:,} deep", number)
        return mark.end()

    def _in_comment(self, line: str, at: int) -> int:
        brace = _BRACE.search(line, at)
        end = brace.end() if brace else len(line)
        self._comment_size += end - at
        if self._comment_size > MAX_COMMENT_CHARACTERS:
            raise Fault(f"a comment is longer than {MAX_COMMENT_CHARACTERS:,} characters", self._comment_line)
        if brace and brace[0] == "}":
            self._braces -= 1
            return end
        self._comment_has_moves = self._comment_has_moves or bool(re.compile(_NUMBERED_MOVE).search(line, at, end))
        # By the standard, comments do not nest. But a "{" after moves most likely opens the next comment, and
        # taking its "}" for the one that was forgotten would drop those moves without a word.
        if brace and (self._comment_has_moves or _CLOSED_TWICE.match(line, end, end + 200)):
            self._braces += 1
        return end


def _position_line(line: str) -> tuple[str, str] | None:
    if line.count("/") + line.count("%2") < 5:
        return None
    return leading_fen(_BEFORE_A_FEN.sub("", plain_marks(line), count=1))


def _bracket(number: int, line: str, at: int, found: list[Token]) -> int:
    if markup := _MARKUP.match(line, at):
        return markup.end()
    if tag := _TAG.match(line, at):
        found.append(Tag(number, tag[1], tag[3] if tag[2] is None else re.sub(r'\\(["\\])', r"\1", tag[2])))
        return tag.end()
    loose = _LOOSE_TAG_LINE.match(line)
    assert loose is not None
    closing = re.search(rf"[{_QUOTES}]\s*+\]", loose[2]) or re.search(r"\]|$", loose[2])
    assert closing is not None
    found.append(Tag(number, loose[1], loose[2][: closing.start()].strip(f" '{SINGLE_QUOTES}{_QUOTES}")))
    return loose.start(2) + closing.end()
