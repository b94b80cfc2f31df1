"""What a study or an analysis hands back: its verdict, figures, table and pictures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from chessarm_sim.files.writing import output_folder, whole_file
from chessarm_sim.numeric import Array
from chessarm_sim.views.style import save_figure
from chessarm_sim.views.tables import TABLE_SUFFIXES, write_table


@dataclass(frozen=True)
class Film:
    """An animation: its frames, and how long each shows."""

    frames: list[Image.Image]
    frame_seconds: float


@dataclass(frozen=True)
class Findings:
    """`summary` is for people and `figures` for programs. Each picture is drawn only when it is asked for."""

    name: str
    ok: bool
    summary: list[str]
    figures: dict[str, object]
    columns: dict[str, Array]
    pictures: Mapping[str, Callable[[], Figure | Film]]
    notes: list[str] = field(default_factory=list)
    """What was assumed about the input, or left out of it."""

    def save(self, folder: str | Path) -> list[Path]:
        """Write the table as CSV and XLSX, and every picture, and return their paths."""
        folder = output_folder(folder)
        written = [folder / f"{self.name}{suffix}" for suffix in TABLE_SUFFIXES]
        for path in written:
            write_table(path, self.columns)
        for name, draw in self.pictures.items():
            picture = draw()
            written.append(folder / f"{name}.{'gif' if isinstance(picture, Film) else 'png'}")
            if isinstance(picture, Film):
                _save_film(picture, written[-1])
            else:
                save_figure(picture, written[-1])
        return written


def _save_film(film: Film, path: Path) -> None:
    # One palette for all frames keeps the colours from flickering.
    palette = film.frames[-1].quantize(method=Image.Quantize.MAXCOVERAGE)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in film.frames)
    milliseconds = [round(1000 * film.frame_seconds)] * len(others) + [1000]
    with whole_file(path) as temporary:
        first.save(temporary, save_all=True, append_images=others, duration=milliseconds, loop=0)
