"""The typeface and colours of text drawn into pictures."""

from functools import cache
from pathlib import Path

import matplotlib
from PIL import ImageFont

INK, FAINT_INK, ACCENT, PANEL = (240, 238, 232), (158, 166, 178), (255, 184, 76), (24, 27, 34)


@cache
def font(size: int, face: str = "Sans") -> ImageFont.FreeTypeFont:
    """DejaVu, which comes with Matplotlib and has chess pieces and most alphabets. `face` is e.g. "Serif-Bold"."""
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVu{face}.ttf"), size)


def shortened(text: str, typeface: ImageFont.FreeTypeFont, width: float) -> str:
    """`text` on one line, ending in an ellipsis if it would be wider than `width` pixels."""
    line = " ".join(text.split())[:300]
    while len(line) > 1 and typeface.getlength(line) > width:
        line = line[:-2] + "…"
    return line
