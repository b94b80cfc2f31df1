"""HTML pages that are one file and work offline. Every value is escaped, so users' text stays text."""

import base64
import io
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure
from PIL import Image

from chessarm_sim.files.writing import whole_file
from chessarm_sim.version import __version__
from chessarm_sim.views.style import save_figure
from chessarm_sim.views.wording import counted, figure

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"figure": figure, "counted": counted}


def write_page(path: Path, template: str, **values: Any) -> None:
    page = _TEMPLATES.get_template(template).render(version=__version__, **values)
    with whole_file(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def embedded(picture: Figure) -> str:
    """A plot as a data address. A palette makes it a third of the size."""
    drawn, packed = io.BytesIO(), io.BytesIO()
    save_figure(picture, drawn)
    with Image.open(drawn) as image:
        image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(packed, "png")
    return f"data:image/png;base64,{base64.b64encode(packed.getvalue()).decode()}"
