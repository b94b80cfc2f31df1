"""Surfaces in PyBullet's window: bodies with visual shapes alone."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from chessarm_sim.arms.transforms import translation
from chessarm_sim.numeric import Array
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.render.surfaces import Surface

OUT_OF_SIGHT = translation((0.0, 0.0, -5000.0))
_MOST_VERTICES, _MOST_INDICES = 8192, 32768
"""PyBullet's limits on a shape on macOS. They are kept everywhere, so that every system draws the same."""


class VisualBody:
    """It is out of sight until it is placed."""

    def __init__(self, client: int, surface: Surface) -> None:
        self._client, self._colour, self._pose = client, surface.colour, OUT_OF_SIGHT
        self._bodies = [self._add(surface, faces) for faces in _batches(surface.mesh.faces)]

    def place(self, pose: Array) -> None:
        if abs(pose - self._pose).max() > 1e-6:
            self._pose, turn = pose, Rotation.from_matrix(pose[:3, :3]).as_quat()
            for body in self._bodies:
                pybullet.resetBasePositionAndOrientation(body, pose[:3, 3], turn, physicsClientId=self._client)

    def set_opacity(self, opacity: float) -> None:
        for body in self._bodies:
            pybullet.changeVisualShape(body, -1, rgbaColor=(*self._colour, opacity), physicsClientId=self._client)

    def _add(self, surface: Surface, faces: np.ndarray) -> int:
        """A body for some of its faces. Their normals are the whole surface's, so that no seam shows."""
        used, indices = np.unique(faces.ravel(), return_inverse=True)
        uvs = surface.attributes[used, 3:5] if surface.image else np.zeros((len(used), 2))
        shape = pybullet.createVisualShape(
            pybullet.GEOM_MESH,
            vertices=surface.mesh.vertices[used].tolist(),
            indices=indices.tolist(),
            normals=surface.attributes[used, :3].tolist(),
            uvs=(0.0005 + 0.999 * uvs).tolist(),  # At exactly 1 an image wraps round.
            rgbaColor=(*surface.colour, 1.0),
            specularColor=(0.0, 0.0, 0.0) if surface.image else (0.35, 0.35, 0.35),
            physicsClientId=self._client,
        )
        body: int = pybullet.createMultiBody(0, -1, shape, OUT_OF_SIGHT[:3, 3].tolist(), physicsClientId=self._client)
        if surface.image:
            with tempfile.TemporaryDirectory() as folder:
                surface.image.save(path := Path(folder, "texture.png"), compress_level=0)
                self.texture = pybullet.loadTexture(str(path), physicsClientId=self._client)
            pybullet.changeVisualShape(body, -1, textureUniqueId=self.texture, physicsClientId=self._client)
        return body


def _batches(faces: np.ndarray) -> list[np.ndarray]:
    """The faces, halved until PyBullet takes each batch as one shape."""
    if faces.size < _MOST_INDICES and len(np.unique(faces)) < _MOST_VERTICES:
        return [faces]
    return [batch for half in np.array_split(faces, 2) for batch in _batches(half)]
