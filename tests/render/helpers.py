"""Seeded scenes, and what trimesh's ray caster sees in them."""

import numpy as np
import trimesh
from scipy import ndimage
from scipy.spatial.transform import Rotation

from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.arms.transforms import frame_along, transform_points
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.render.canvas import Canvas, Look, ShadowMap
from chessarm_sim.render.lens import NEAR, Lens
from chessarm_sim.render.scene import Props

LOOK = Look((0.0, 0.6, 0.8))


def scattered(workcell, rng, count=12):
    """The arm over some square, and pieces on others, of which a third are tumbling."""
    arm, layout = workcell.arm, workcell.layout
    places = layout.places[rng.choice(64, count + 1, replace=False)]
    tools = np.vstack([places[::-1] + np.array([0, 0, workcell.tallest]), arm.file.rest])
    q = arm.ik(tools[arm.reaches(tools, layout.tool_yaw)][0], layout.tool_yaw)
    tumbling = (np.arange(count) % 3 == 0)[:, None]
    turns = Rotation.from_rotvec(rng.uniform(-3, 3, (count, 3)) * np.where(tumbling, 1, (0, 0, 1))).as_quat()
    positions = places[:-1] + tumbling * np.array([0, 0, workcell.tallest])
    joints = geometry_of(arm).joints(q, rng.uniform(0, arm.gripper.opening))
    return Snapshot(0.0, joints, tuple(rng.choice(list("PNBRQKpnbrqk"), count).tolist()), positions, turns)


def some_lens(rng, target, distance, size=(96, 72)):
    """Wide, rolled and off centre, and looking at `target` from above."""
    way = np.append(rng.normal(size=2), rng.uniform(0.3, 1.5))
    way /= np.linalg.norm(way)
    focal = size[0] * rng.uniform(0.5, 1.0, 2)
    centre = np.multiply(size, rng.uniform(0.4, 0.6, 2))
    matrix = np.array([[focal[0], 0, centre[0]], [0, focal[1], centre[1]], [0, 0, 1]])
    return Lens(frame_along(-way, target + distance * way, rng.normal(size=3)), matrix, *size)


def cast(scene, pose, rays):
    """Depth and label along each of `rays` (..., 3) from the near plane on. As in OpenGL, a face has only a front."""
    contents = scene.contents
    parts = [
        transform_points(frame, each.mesh.vertices)[each.mesh.faces]
        for each, frame in zip(contents.surfaces, scene.poses, strict=True)
    ]
    triangles = transform_points(np.linalg.inv(pose), np.vstack(parts))
    labels, front = np.repeat(contents.labels, list(map(len, parts))), np.linalg.det(triangles) < 0
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles[front]), process=False)
    ways = rays.reshape(-1, 3).astype(float)
    points, hit, faces = mesh.ray.intersects_location(NEAR * ways, ways, multiple_hits=False)
    depth, label = np.full(len(ways), np.nan), np.zeros(len(ways), int)
    depth[hit], label[hit] = points[:, 2], labels[front][faces]
    return depth.reshape(rays.shape[:-1]), label.reshape(rays.shape[:-1])


def away_from_edges(depth, label):
    """Whether a pixel's neighbours have its label, and about its depth."""
    depth = np.nan_to_num(depth, nan=99.0)
    same = ndimage.minimum_filter(label, 3) == ndimage.maximum_filter(label, 3)
    return same & (ndimage.maximum_filter(depth, 3) < 1.2 * ndimage.minimum_filter(depth, 3))


def against_rays(workcell, seed, size=(96, 72)):
    """Our depth and labels, and trimesh's. With an odd seed, the near plane cuts a piece or the table."""
    rng = np.random.default_rng(seed)
    snapshot = scattered(workcell, rng)
    scene = Props(workcell).scene(snapshot, {"move": (12, 28)})
    distance = 1.3 * NEAR if seed % 2 else rng.uniform(5, 14) * workcell.layout.square
    lens, canvas = some_lens(rng, snapshot.positions[1], distance, size), Canvas(*size, smooth=False)
    canvas.update(scene, lens, LOOK, ShadowMap(workcell, LOOK.light, 64))
    rows, columns = np.indices(size[::-1])
    rays = np.stack([columns, rows, np.ones_like(rows)], axis=-1) @ np.linalg.inv(lens.matrix).T
    return canvas.depth, canvas.labels, *cast(scene, lens.pose, rays)
