"""Loading a URDF that exists only as text."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from chessarm_sim.physics.bullet import pybullet

# Left to itself PyBullet recomputes inertias from the shapes, and turns cylinders into meshes.
_FLAGS = pybullet.URDF_USE_INERTIA_FROM_FILE | pybullet.URDF_USE_IMPLICIT_CYLINDER | pybullet.URDF_IGNORE_VISUAL_SHAPES
_HAS_MEMORY_FILES = sys.platform == "linux" and hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir()
_MOST_KEPT = 64
_kept: dict[str, int] = {}


def load_urdf(client: int, text: str, **options: Any) -> int:
    options |= {"flags": _FLAGS, "physicsClientId": client}
    if _HAS_MEMORY_FILES and (text in _kept or len(_kept) < _MOST_KEPT):
        return int(pybullet.loadURDF(f"/proc/self/fd/{_in_memory(text)}", **options))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "body.urdf")).write_text(text, encoding="utf-8")
        return int(pybullet.loadURDF(str(path), **options))


def _in_memory(text: str) -> int:
    """Writing a file to disk for each piece would take a third of an environment's reset."""
    if text not in _kept:
        descriptor = os.memfd_create("urdf")
        os.write(descriptor, text.encode())
        _kept[text] = descriptor
    return _kept[text]
