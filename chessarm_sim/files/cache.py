"""What takes long to work out, kept in the user's cache folder. It is a help only: it may be damaged, or full."""

import hashlib
import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

import numpy as np
from platformdirs import user_cache_path

from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import output_folder, whole_file
from chessarm_sim.version import __version__


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """An archive of arrays, whose `name` holds a digest of all that it depends on."""
    path = user_cache_path("chessarm-sim") / f"{name}.npz"
    with suppress(Exception):  # A damaged archive fails in many ways.
        if ZipFile(io.BytesIO(packed := path.read_bytes())).testzip() is None:
            return packed
    packed = make()
    with suppress(BadInput), whole_file(output_folder(path.parent) / path.name) as temporary:
        temporary.write_bytes(packed)
    return packed


def cached_array(name: str, function: Callable[..., np.ndarray], *arguments: object) -> np.ndarray:
    """`function(*arguments)`, kept until the arguments, the function's file or the release changes."""
    source = Path(function.__code__.co_filename).read_bytes()
    digest = hashlib.sha256(pickle.dumps((arguments, source, __version__))).hexdigest()[:24]
    packed = cached(f"{name}-{digest}", lambda: archive({name: function(*arguments)}))
    return np.asarray(np.load(io.BytesIO(packed))[name])


def archive(arrays: dict[str, np.ndarray]) -> bytes:
    np.savez_compressed(stream := io.BytesIO(), allow_pickle=False, **arrays)
    return stream.getvalue()
