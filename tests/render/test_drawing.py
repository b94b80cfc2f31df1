"""The rasterizer against a ray caster, and that a picture depends on its scene alone."""

from dataclasses import replace

import numpy as np
import pytest

from chessarm_sim.render.canvas import Look
from chessarm_sim.render.headless import Renderer
from chessarm_sim.render.lens import FAR, NEAR
from chessarm_sim.render.scene import ARM, BOARD, FIRST_PIECE, NOTHING
from chessarm_sim.workcell.description import CameraTable
from chessarm_sim.workcell.workcell import load_workcell
from tests.render.helpers import against_rays, away_from_edges, scattered


@pytest.fixture(scope="module")
def workcell():
    return load_workcell("chess4")


@pytest.mark.parametrize("seed", range(4))
def test_depth_and_labels_are_a_ray_caster_s(workcell, seed):
    depth, labels, true_depth, true_labels = against_rays(workcell, seed)
    inner = away_from_edges(true_depth, true_labels)
    assert inner.mean() > 0.5
    assert (labels == true_labels)[inner].all()
    assert (labels == true_labels).mean() > 0.999
    np.testing.assert_allclose(depth[inner], true_depth[inner], atol=1e-5, rtol=0)
    if seed % 2:  # What crosses the near plane is drawn right up to it.
        assert NEAR <= np.nanmin(depth) < 1.02 * NEAR


def test_no_sample_falls_between_two_triangles(workcell):
    """Straight down and of odd sides, so that samples lie on the edges that meet in the board's middle."""
    x, y, z = workcell.layout.centre
    camera = workcell.mount_camera("down", CameraTable(position=(x, y, z + 0.05), look_at=(x, y, z), size=(33, 33)))
    renderer = Renderer(workcell)
    renderer.show(replace(scattered(workcell, np.random.default_rng(0), 0), joints=np.full(6, np.nan)))
    np.testing.assert_allclose(renderer.expose(camera, camera.mount, Look((0.0, 0.0, 1.0)))[1], 0.05, atol=1e-6)


@pytest.mark.parametrize("elevation", [0.25, 1.1])
def test_a_picture_does_not_depend_on_those_before_it(workcell, elevation):
    rng, kept = np.random.default_rng(1), Renderer(workcell)
    camera = workcell.mount_camera("above", CameraTable(size=(160, 90)))
    look = Look((0.6 * np.cos(elevation), -0.8 * np.cos(elevation), np.sin(elevation)))

    def pictures(renderer):
        mounted = renderer.expose(camera, camera.mount, look)
        return [*mounted, renderer.render("corner", 150, 100), *renderer.layers("corner", 150, 100)]

    snapshot = scattered(workcell, rng)
    for step in range(8):
        positions, joints = snapshot.positions.copy(), snapshot.joints.copy()
        positions[step] += rng.uniform(-0.1, 0.1, 3) + np.array([0, 0, 0.2 * (step % 3 - 0.5)])
        joints[step % 6] += 0.03 * (step % 2)
        # Two pictures share a shadow map, and one of them misses this scene.
        kept.show(replace(snapshot, positions=positions), move=(step // 4, 20))
        kept.layers("corner", 150, 100)
        snapshot, fresh = replace(snapshot, positions=positions, joints=joints), Renderer(workcell)
        for renderer in (kept, fresh):
            renderer.show(snapshot, move=(step // 4, 20))
        for ours, wanted in zip(pictures(kept), pictures(fresh), strict=True):
            np.testing.assert_array_equal(ours, wanted)


def test_a_shadow_falls_where_the_lamp_puts_it_and_has_a_soft_edge(workcell):
    layout, light = workcell.layout, np.array([0.6, 0.0, 0.8])
    x, y, z = layout.centre
    camera = workcell.mount_camera("down", CameraTable(position=(x, y, z + 0.5), look_at=(x, y, z), size=(200, 200)))
    empty = replace(scattered(workcell, np.random.default_rng(0), 1), joints=np.full(6, np.nan), symbols=("R",))
    renderer, greys = Renderer(workcell), []
    for height in (np.nan, 0.1):
        renderer.show(replace(empty, positions=np.array([[x, y, z + height]]), orientations=np.eye(4)[3:]))
        colour, depth = renderer.expose(camera, camera.mount, Look(tuple(light)))
        greys.append(colour.sum(axis=2, dtype=float))
    loss = np.where(depth > 0.499, 1 - greys[1] / greys[0], 0)
    points = camera.optics.rays[loss > 0.2] * 0.5 @ camera.mount[:3, :3].T + camera.mount[:3, 3]
    middle = 0.1 + workcell.pieces["rook"].height / 2
    assert points.mean(axis=0)[:2] == pytest.approx((x - middle * light[0] / light[2], y), abs=0.008)
    assert 0.3 < loss.max() < 0.5
    assert ((loss > 0.05) & (loss < 0.3)).sum() > 0.2 * (loss > 0.3).sum()


def test_smooth_colour_lies_where_the_labels_do(workcell):
    renderer, snapshot = Renderer(workcell), scattered(workcell, np.random.default_rng(2))
    renderer.show(snapshot)
    colour, (depth, labels) = renderer.render("side", 240, 160), renderer.layers("side", 240, 160)
    assert {NOTHING, BOARD, ARM, FIRST_PIECE} <= set(labels.flat)
    assert ((depth == FAR) == (labels == NOTHING)).all()
    renderer.show(replace(snapshot, joints=np.full(6, np.nan)))
    sky = renderer.layers("side", 240, 160)[1] == NOTHING
    changed = abs(colour.astype(int) - renderer.render("side", 240, 160)).sum(axis=2) * sky
    arm = (labels == ARM) & sky
    assert np.argwhere(changed).mean(axis=0) == pytest.approx(np.argwhere(arm).mean(axis=0), abs=1.5)
    assert (changed[arm] > 0).mean() > 0.99
    assert 0.02 < (changed[~arm] > 0).sum() / arm.sum() < 0.3  # Pixels that the arm covers in part.
