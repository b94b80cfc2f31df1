"""Random textures for the table and the board, which a policy should learn to look past."""

from functools import cache

import numpy as np
from PIL import Image, ImageChops

from chessarm_sim.numeric import Array
from chessarm_sim.render.scenery import wood
from chessarm_sim.render.surfaces import mipmaps

_TABLE_SIDE, _BOARD_SIDE = 256, 512
"""Pixels: enough for a policy's pictures, and few enough to make at each reset."""
_GREYS = (0, 70, 100, 140, 180, 255)
"""Of the bundled board: its border lies between the first two, its dark squares the next two, and its light squares
and its lettering the last two."""


def random_textures(rng: np.random.Generator) -> tuple[Array, Array]:
    """The table in any two colours, and the board in any three whose light squares stay the lighter."""
    table = _coloured(_pattern(rng, _TABLE_SIDE), (0, 255), rng.uniform(20, 235, (2, 3)))
    border, dark, light = (rng.uniform(*levels, 3) for levels in ((10, 130), (55, 150), (175, 255)))
    board = _coloured(_board_in_grey(), _GREYS, np.repeat([border, dark, light], 2, axis=0))
    grain = _coloured(_pattern(rng, _BOARD_SIDE), (0, 255), np.array([np.full(3, rng.uniform(190, 255)), (255,) * 3]))
    return mipmaps(table), mipmaps(ImageChops.multiply(board, grain))


def _pattern(rng: np.random.Generator, side: int) -> Image.Image:
    """Noise with its own scale along each axis: clouds, grain or speckle if it is smooth, and else tiles or planks."""
    cells = np.exp(rng.uniform(np.log(2), np.log(side / 2), 2)).astype(int)
    smoothing = Image.Resampling.BILINEAR if rng.random() < 0.7 else Image.Resampling.NEAREST
    return Image.fromarray(rng.integers(256, size=cells, dtype=np.uint8)).resize((side, side), smoothing)


def _coloured(grey: Image.Image, levels: tuple[int, ...], colours: Array) -> Image.Image:
    """With these colours at these grey levels, and blends between them."""
    palette, image = np.column_stack([np.interp(range(256), levels, each) for each in colours.T]), grey.copy()
    image.putpalette(palette.astype(np.uint8).tobytes())
    return image.convert("RGB")


@cache
def _board_in_grey() -> Image.Image:
    return wood("board").convert("L").resize((_BOARD_SIDE, _BOARD_SIDE), Image.Resampling.BOX)
