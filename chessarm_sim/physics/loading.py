"""Loading a URDF that exists only as text."""

import tempfile
from pathlib import Path
from typing import Any

from chessarm_sim.physics.bullet import pybullet

# Left to itself PyBullet recomputes inertias from the shapes, and turns cylinders into meshes.
_FLAGS = pybullet.URDF_USE_INERTIA_FROM_FILE | pybullet.URDF_USE_IMPLICIT_CYLINDER | pybullet.URDF_IGNORE_VISUAL_SHAPES


def load_urdf(client: int, text: str, **options: Any) -> int:
    with tempfile.NamedTemporaryFile("w", suffix=".urdf", encoding="utf-8", delete=False) as file:
        file.write(text)
    try:
        return int(pybullet.loadURDF(file.name, flags=_FLAGS, physicsClientId=client, **options))
    finally:
        Path(file.name).unlink()
