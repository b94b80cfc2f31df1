"""A user's picture, from an array or a file however it was saved, as RGB bytes of a size that is quick to work on."""

import io
import os
from typing import Any, NamedTuple

import numpy as np
import PIL.Image
import PIL.ImageOps
from numpy.typing import NDArray

from chessarm_sim.errors import BadInput
from chessarm_sim.files.text import opened, source_name
from chessarm_sim.files.typography import printable
from chessarm_sim.numeric import Array

Image = NDArray[np.uint8]
"""(height, width, 3), RGB."""
LONGEST_SIDE = 1280
"""Pixels. A larger picture is shrunk to this."""
SHORTEST_SIDE, MOST_PIXELS, MOST_BYTES = 96, 120_000_000, 500_000_000
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "AVIF", "BMP", "GIF", "PPM", "JPEG2000", "TGA")
_ORIENTATION_TAG, _TURNED_ON_ITS_SIDE = 0x0112, (5, 6, 7, 8)


class Photograph(NamedTuple):
    image: Image
    full_size: tuple[int, int]
    """The width and height that it had, upright, before it was shrunk."""

    def to_image(self, pixels: Array) -> Array:
        """Pixels (x, y) of the full picture, as pixels of `image`."""
        return (pixels + 0.5) * size_of(self.image) / self.full_size - 0.5

    def to_full(self, pixels: Array) -> Array:
        return (pixels + 0.5) * self.full_size / size_of(self.image) - 0.5


def size_of(image: Array) -> tuple[int, int]:
    """Its width and height."""
    return image.shape[1], image.shape[0]


def load_photograph(source: Any, name: str) -> Photograph:
    """From a path, an array or a Pillow image. `name` is what an error calls it, if it has no path."""
    if isinstance(source, str | os.PathLike):
        return _from_file(os.fspath(source))
    if isinstance(source, PIL.Image.Image):
        return _from_pillow(source, name)
    if not hasattr(source, "__array__"):
        raise BadInput(f"{name} must be a picture, as an array or a path, not a {type(source).__name__}")
    array = np.asarray(source)
    if array.ndim not in (2, 3) or (array.ndim == 3 and array.shape[2] not in (1, 2, 3, 4)):
        raise BadInput(f"{name} must have the shape (height, width) or (height, width, 1 to 4), not {array.shape}")
    _check_size(size_of(array), name)
    return _shrunk(_from_levels(array, name), size_of(array))


def _from_file(path: str) -> Photograph:
    name = source_name(path)
    with opened(path) as stream:
        data = stream.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise BadInput(f"{name} is over {MOST_BYTES // 10**6} MB, which is the limit for a picture")
    PIL.Image.init()
    try:
        with PIL.Image.open(io.BytesIO(data), formats=[each for each in _FORMATS if each in PIL.Image.OPEN]) as picture:
            return _from_pillow(picture, name, may_draft=True)
    except BadInput:
        raise
    except PIL.UnidentifiedImageError:
        kind = "is a HEIC picture or a video" if data[4:8] == b"ftyp" else "is not a picture that can be read"
        raise BadInput(f"{name} {kind}. Save it as JPEG or PNG") from None
    except PIL.Image.DecompressionBombError:
        raise BadInput(f"{name} has over {MOST_PIXELS // 10**6} million pixels, which is the limit") from None
    except Exception as error:  # Each of Pillow's decoders has its own errors for a damaged file.
        raise BadInput(f"{name} is a damaged picture: {printable(str(error))[:200]}") from error


def _from_pillow(picture: PIL.Image.Image, name: str, may_draft: bool = False) -> Photograph:
    width, height = picture.size
    _check_size(picture.size, name)
    is_on_its_side = picture.format != "TIFF" and picture.getexif().get(_ORIENTATION_TAG) in _TURNED_ON_ITS_SIDE
    if may_draft:  # A JPEG is decoded several times faster at a half or a quarter of its size.
        picture.draft(None, _working_size(picture.size))
    upright = PIL.ImageOps.exif_transpose(picture)
    if upright.mode == "F" or upright.mode.startswith("I"):  # More than 8 bits.
        rgb = _from_levels(np.asarray(upright), name)
    else:
        rgb = upright.convert("RGBA" if upright.mode == "P" else "RGB")
    return _shrunk(rgb.convert("RGB"), (height, width) if is_on_its_side else (width, height))


def _from_levels(array: Array, name: str) -> PIL.Image.Image:
    """Any alpha is dropped. Full scale is the least of 1, 255, and 10, 12, 14 or 16 bits that holds every level."""
    array = np.atleast_3d(array)
    array = array[..., :3] if array.shape[2] >= 3 else array[..., 0]
    if array.dtype != np.uint8:
        if array.dtype.kind not in "uif" or not (array.min() >= 0 and array.max() < 2**16):
            raise BadInput(f"the levels of {name} must be numbers from 0 to 1, to 255 or to 65,535")
        highest = array.max()
        full_scale = next(each for each in (1, 255, 2**10, 2**12, 2**14, 2**16) if highest < each + 0.5)
        array = np.minimum(array.astype(np.float32) * (255 / full_scale) + 0.5, 255).astype(np.uint8)
    return PIL.Image.fromarray(array).convert("RGB")


def _check_size(size: tuple[int, int], name: str) -> None:
    if size[0] * size[1] > MOST_PIXELS:
        raise BadInput(f"{name} has over {MOST_PIXELS // 10**6} million pixels, which is the limit")
    if min(size) < SHORTEST_SIDE or min(_working_size(size)) < SHORTEST_SIDE:
        raise BadInput(f"{name} is {size[0]} × {size[1]} pixels, which is too small or too narrow to show a board")


def _working_size(size: tuple[int, int]) -> tuple[int, int]:
    scale = min(1, LONGEST_SIDE / max(size))
    return round(size[0] * scale), round(size[1] * scale)


def _shrunk(picture: PIL.Image.Image, full_size: tuple[int, int]) -> Photograph:
    return Photograph(np.asarray(picture.resize(_working_size(full_size), PIL.Image.Resampling.BOX)), full_size)
