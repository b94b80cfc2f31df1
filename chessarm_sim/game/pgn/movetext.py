"""The words of a main line: move numbers, moves, and the marks that say nothing about which move was made."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from chessarm_sim.game.pgn.faults import Fault, quoted

LETTER = "[A-WYZa-wyz♔-♟]"
_DIGITS = "[0-9]{1,5}"
_NUMBER = rf"(?P<number>{_DIGITS})(?:(?P<dot> ?[.…)])[.…]*|(?![^\s]))"
_ROUND = "[Oo0ОΟ]"  # also the Cyrillic and Greek letters
_CASTLING = rf"(?P<castling>{_ROUND}(?:(?:--?| - ){_ROUND}){{1,2}}|[Oo]{{2,3}})"
_TO_A_SQUARE = (
    rf"(?P<head>(?:[♔-♟] |{LETTER})?[a-hA-H]?[1-8]?)(?P<link>[-xX:×*]|(?<=\w) [x×] |(?<=[1-8]) - )?"
    r"(?P<target>[a-hA-H][1-8])(?P<colon>:)?"
)
_FILE_TAKES_FILE = r"(?P<files>(?:a[x:]?b|b[x:]?[ac]|c[x:]?[bd]|d[x:]?[ce]|e[x:]?[df]|f[x:]?[eg]|g[x:]?[fh]|h[x:]?g))"
_PROMOTION = rf"(?:(?:(?<=[18:])|(?=[=(]))(?:=| = |/|\()?(?P<promotion>{LETTER})\)?)?"
_EN_PASSANT = r"e\.? ?p\.?"
_END_OF_MOVE = rf"(?=(?![\w♔-♟]|-\w)|{_DIGITS}\.)"
_SUFFIX = rf"{_PROMOTION}(?:{_EN_PASSANT})?(?P<check>\+\+?(?![-/=])|[#†‡])?(?:(?<=[+#†‡])|{_END_OF_MOVE})"
_SIGNS = "!?+#†‡‼⁇⁈⁉±∓⩲⩱∞=□⊙⨀→↑⇆⟳∆~"
_REMARK = (
    rf"\$[0-9]+|[.…]+(?=\s|$)|\.\.+|…|[,;|]|```|(?:{_EN_PASSANT}|TN)(?!\w)"
    r"|(?:[-+][0-9]+\.[0-9]+|[0-9]+(?:\.[0-9])?s|[0-9]+(?::[0-9]{2})+)(?!\S)"  # a web page's evaluations and clocks
    # Not before a letter: "?f3" is a figurine that was lost in saving, and must not become a pawn's move.
    rf"|[-/]?[{_SIGNS}][-/{_SIGNS}]*+(?![^\W\d])"
    r"|(?i:(?:white |black )?(?:resign(?:s|ed)|wins)|drawn?(?: agreed)?|(?:check|stale)?mate|check|ch)(?!\w)"
)
_WORD = re.compile(
    rf"\s*+(?:(?P<remark>{_REMARK})|(?P<null>--|[Zz]0|0000|@@@@)(?![\w-])|{_NUMBER}"
    rf"|(?P<move>(?:{_CASTLING}|{_TO_A_SQUARE}|{_FILE_TAKES_FILE}){_SUFFIX})|(?P<unknown>\S))"
)

# Without group names, for telling moves from prose. Two bare files ("be", "de") are too much like words.
A_MOVE = re.sub(r"\?P<\w+>", "?:", rf"(?:{_CASTLING}|{_TO_A_SQUARE}){_SUFFIX}")


@dataclass(frozen=True, slots=True)
class MoveNumber:
    line: int
    value: int
    dotted: bool


@dataclass(frozen=True, slots=True)
class WrittenMove:
    """A move cut into its parts, whose letters have no meaning until a language is chosen."""

    line: int
    text: str
    head: str = ""  # the piece's letter and the file and rank it leaves, as far as given
    target: str = ""  # a square, or only a file in the old form "ed"
    promotion: str = ""
    castling: int = 0  # how many O's
    claims_capture: bool = False
    claims_check: bool = False
    null: bool = False


def words(text: str, line: int) -> Iterator[MoveNumber | WrittenMove]:
    """The numbers and moves in main-line text with plain marks. Raises Fault at anything that is not understood."""
    text = " ".join(text.split())
    for match in _WORD.finditer(text):
        if match["move"]:
            yield _written_move(match, line)
        elif match["number"]:
            yield MoveNumber(line, int(match["number"]), bool(match["dot"]))
        elif match["null"]:
            yield WrittenMove(line, match["null"], null=True)
        elif match["unknown"]:
            start = text.rfind(" ", 0, match.end()) + 1
            raise not_a_move(text[start:].partition(" ")[0], line)


def not_a_move(word: str, line: int) -> Fault:
    descriptive = re.search(r"\b(?:P|Kt|[NBRQK]{1,2})[-x](?:[KQ]?(?:Kt|[BNR])?[1-8]|[PNBRQ])\b", word)
    hint = "; descriptive notation is not read" if descriptive else ""
    return Fault(f"{quoted(word)} is not a move{hint}", line)


def _written_move(match: re.Match[str], line: int) -> WrittenMove:
    files = match["files"]
    return WrittenMove(
        line,
        match["move"],
        head=files[0] if files else (match["head"] or "").replace(" ", ""),
        target=files[-1] if files else match["target"] or "",
        promotion=match["promotion"] or "",
        castling=len(re.findall(_ROUND, match["castling"] or "")),
        claims_capture=bool(files or match["colon"] or (match["link"] or "").strip(" -")),
        claims_check=bool(match["check"]),
    )
