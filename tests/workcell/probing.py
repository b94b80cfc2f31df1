"""Measuring the shape of a piece in a running world."""

import chess
import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.physics.world import World


def surface_errors(workcell, symbol, rays=600):
    """From the drawn mesh to where level rays hit the piece in a running world, m.

    Each ray advances by PyBullet's least distance, since its own ray test stops up to a millimetre short.
    """
    shape, rng = workcell.shapes[symbol], np.random.default_rng(0)
    world = World(workcell, workcell.arm.ik(workcell.file.rest), Physics(parking=False), Plant())
    body = world.pieces.body(world.pieces.add(symbol, workcell.layout.places[chess.A8], shape.mass, heading=0.7))
    for _ in range(20):
        world.step(workcell.arm.model.gravity(world.robot.q))
    (foot,), (turn,) = world.pieces.poses()
    ball, hits = pybullet.createCollisionShape(pybullet.GEOM_SPHERE, 1e-5, physicsClientId=world.client), []
    for bearing, height in rng.uniform((0, 0.01 * shape.height), (2 * np.pi, 0.99 * shape.height), (rays, 2)):
        radius = 1.5 * shape.foot_radius
        while radius > 0:
            at = foot + np.array([radius * np.cos(bearing), radius * np.sin(bearing), height])
            found = pybullet.getClosestPoints(
                -1, body, 0.05, collisionShapeA=ball, collisionShapePositionA=at, physicsClientId=world.client
            )
            nearest = min(found, key=lambda point: point[8])
            if nearest[8] < 2e-5:
                hits.append(nearest[6])
                break
            radius -= nearest[8]
    assert len(hits) > 0.9 * rays
    drawn = trimesh.Trimesh(shape.geometry.mesh.vertices, shape.geometry.mesh.faces)
    local = Rotation.from_quat(turn).inv().apply(hits - foot)
    return np.concatenate([trimesh.proximity.closest_point_naive(drawn, part)[1] for part in np.array_split(local, 8)])
