"""The pictures that `chessarm arms --out` gives a builder."""

from matplotlib.figure import Figure
from PIL import Image

from chessarm_sim.views.margin_map import margin_map
from chessarm_sim.views.setup_drawing import setup_drawing
from chessarm_sim.workcell.workcell import load_workcell
from figures.runs import Runs


def drawing_of_a_panda(runs: Runs) -> str:
    figure = setup_drawing(load_workcell("panda", board="tournament"), works=True)
    return f"![The drawing for a Panda on a tournament board]({_saved(runs, figure, 'drawing.png')})"


def margins_of_a_panda(runs: Runs) -> str:
    figure = margin_map(load_workcell("panda", board="tournament"))
    return f"![The margins of the same set-up]({_saved(runs, figure, 'margins.png')})"


def _saved(runs: Runs, figure: Figure, name: str) -> str:
    """With few colours, to keep the file small. Returns its path from the pages."""
    figure.savefig(path := runs.docs / "images" / name, dpi=90)
    Image.open(path).convert("RGB").quantize(128, dither=Image.Dither.NONE).save(path, optimize=True)
    return f"images/{name}"
