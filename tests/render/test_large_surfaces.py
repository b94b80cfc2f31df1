"""A user's piece or link may be finer than PyBullet takes in one shape."""

import numpy as np
import pytest

from chessarm_sim.arms.meshes import Mesh, ball
from chessarm_sim.render import visual_bodies


def unshared(mesh):
    return Mesh(mesh.vertices[mesh.faces].reshape(-1, 3), np.arange(mesh.faces.size).reshape(-1, 3))


@pytest.mark.parametrize(
    "mesh", [ball(1, 110), unshared(ball(1, 60)), ball(1, 300)], ids=["indices", "vertices", "both"]
)
def test_no_shape_passes_the_limits_of_macos_and_together_they_are_the_surface(monkeypatch, mesh):
    shapes = []
    monkeypatch.setattr(visual_bodies.pybullet, "createVisualShape", lambda _, **shape: shapes.append(shape))
    monkeypatch.setattr(visual_bodies.pybullet, "createMultiBody", lambda *_, **__: len(shapes))
    visual_bodies.VisualBody(-1, visual_bodies.Surface(mesh))
    assert len(shapes) > 1
    assert all(len(shape["vertices"]) <= 8192 and len(shape["indices"]) <= 32768 for shape in shapes)
    for key, whole in ("vertices", mesh.vertices), ("normals", mesh.normals().astype(np.float32)):
        drawn = np.vstack([np.array(shape[key])[shape["indices"]] for shape in shapes])
        assert np.array_equal(drawn, whole[mesh.faces.ravel()])
