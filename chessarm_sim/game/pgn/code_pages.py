"""The code page of a file whose moves are not in ASCII. They have too few such letters for the usual guess."""

import re
from contextlib import suppress

from chessarm_sim.errors import BadInput
from chessarm_sim.files.text import guess_code_page
from chessarm_sim.game.pgn.faults import Fault
from chessarm_sim.game.pgn.languages import LANGUAGES
from chessarm_sim.game.pgn.movetext import A_MOVE, WrittenMove, words
from chessarm_sim.game.pgn.notation import Reading

_PAGES = {
    "cp1251": ("russian", "ukrainian", "bulgarian", "serbian"),
    "koi8_r": ("russian", "ukrainian"),
    "cp1253": ("greek",),
    "cp1254": ("turkish", "azerbaijani"),
    "cp1257": ("lithuanian",),
}
_MOVE = rf"(?<![^\s.]){A_MOVE}"  # Slow to compile, and seldom needed.
_COMMENT = re.compile(rb'\{[^{}]*+\}|"[^"\n]*+"')
_SAMPLED_MOVES = 300


def code_page(sample: bytes, name: str, language: str | None) -> str:
    """The page in which most of the sample's moves are in one language. Raises BadInput if two mean other moves."""
    usual, bare = guess_code_page(sample), _COMMENT.sub(b" ", sample)
    # The usual guess comes first, to win where another page changes no move.
    pages = {usual: tuple(LANGUAGES)} | _PAGES
    scores: dict[tuple[str, str], tuple[int, int, int]] = {}
    meanings = {}
    for page, languages in pages.items():
        moves = _moves(bare.decode(page, "replace"))
        foreign = [move for move in moves if not move.text.isascii()]
        for each in languages if language is None else {language} & set(languages):
            loose, strict = Reading(each, loose=True), Reading(each, lookalikes=False)
            meanings[page, each] = [list(loose.intents(move)) for move in foreign]
            scores[page, each] = (_known(loose, foreign), _known(strict, foreign), _known(strict, moves))
    top = max(scores.values(), default=(0, 0, 0))
    if not top[0]:
        return usual
    best, *others = (key for key, score in scores.items() if score == top)
    for other in others:
        if all(meanings[other] != meanings[key] for key in scores if key[0] == best[0]):
            raise BadInput(
                f"{name} is not in UTF-8, and its moves could be {best[1].title()} or {other[1].title()}; "
                f"choose with --notation {best[1]} or --notation {other[1]}"
            )
    return best[0]


def _moves(text: str) -> list[WrittenMove]:
    moves = []
    for found in re.findall(_MOVE, text)[:_SAMPLED_MOVES]:
        with suppress(Fault):
            moves += [word for word in words(found, 1) if isinstance(word, WrittenMove)]
    return moves


def _known(reading: Reading, moves: list[WrittenMove]) -> int:
    return sum(any(reading.intents(move)) for move in moves)
