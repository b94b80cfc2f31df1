"""The marks that word processors and web pages put in place of plain ones."""

SPACES = "\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000\f\v"
INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2060\ufe0e\ufe0f\ufeff"
DASHES = "‐‑‒–—―−"
DOUBLE_QUOTES = "“”„‟«»″"
SINGLE_QUOTES = "‘’‚‛′"

_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1)}
_PLAIN = {
    ord(mark): plain
    for marks, plain in ((SPACES, " "), (INVISIBLE, ""), (DASHES, "-"), (DOUBLE_QUOTES, '"'), (SINGLE_QUOTES, "'"))
    for mark in marks
} | _FULL_WIDTH


def plain_marks(text: str) -> str:
    """`text` with ASCII spaces, dashes and quotes, and without invisible characters."""
    return text.translate(_PLAIN)
