"""Cameras in the arm file, and that their pictures follow OpenCV's convention."""

import numpy as np
import pytest

from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.errors import BadInput
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.render.canvas import Look
from chessarm_sim.render.headless import Renderer
from chessarm_sim.workcell.catalogue import builtin_arms
from chessarm_sim.workcell.workcell import load_workcell

LIGHT = (0.0, 0.6, 0.8)


@pytest.fixture
def with_cameras(tmp_path):
    def load(tables):
        (path := tmp_path / "arm.toml").write_text(f"{builtin_arms()['chess4'].read_text()}\n{tables}")
        return load_workcell(path)

    return load


def empty_cell(workcell):
    q = workcell.arm.ik(workcell.arm.file.rest, workcell.layout.tool_yaw)
    return q, Snapshot(0.0, geometry_of(workcell.arm).joints(q, 0.02), (), np.zeros((0, 3)), np.zeros((0, 4)))


def test_the_overhead_camera_shows_every_place(arm_name):
    workcell = load_workcell(arm_name)
    camera = workcell.cameras["overhead"]
    assert camera.shows(camera.mount, workcell.layout.places + np.array([0, 0, workcell.tallest])).all()


@pytest.mark.parametrize("name", ["side", "wrist"])
def test_depth_and_colour_are_where_the_intrinsics_say(with_cameras, name):
    x, y, z = load_workcell("chess4").layout.centre
    workcell = with_cameras(
        f"[cameras.side]\nposition = [{x + 0.4}, {y + 0.2}, 0.45]\nlook_at = [{x}, {y}, {z}]\nsize = [400, 300]\n"
        "intrinsics = [420, 380, 190.5, 161]\n[cameras.wrist]\nmount = 'tool'\nsize = [400, 300]"
    )
    camera, layout, (q, snapshot) = workcell.cameras[name], workcell.layout, empty_cell(workcell)
    pose = camera.pose(workcell.arm, q)
    renderer = Renderer(workcell)
    renderer.show(snapshot)
    colour, depth = renderer.expose(camera, pose, Look(LIGHT))
    rows, columns = np.indices(depth.shape)
    rays = np.stack([columns, rows, np.ones_like(rows)], axis=-1) @ np.linalg.inv(camera.intrinsics).T
    points = (rays * depth[..., None]) @ pose[:3, :3].T + pose[:3, 3]
    files, ranks = layout.to_board(points.reshape(-1, 3)).T / layout.square + 4
    height = points[..., 2].ravel() - layout.height
    on_board = (abs(files - 4) < 4) & (abs(ranks - 4) < 4) & (abs(height) < 0.005)
    assert on_board.sum() > 5000
    assert np.quantile(abs(height[on_board]), 0.99) < 5e-5  # A quarter of a pixel would be 3e-4.
    light = (np.floor(files) + np.floor(ranks))[on_board] % 2 == 1
    assert np.corrcoef(np.log(colour[..., 0].ravel()[on_board] + 1.0), light)[0, 1] > 0.6


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("position = [0, 0, 1]", "either rotation or look_at"),
        ("position = [0, 0, 1]\nlook_at = [0, 0, 1]", "must differ"),
        ("position = [0, 0, -1]\nlook_at = [0, 0, 1]", "above the board"),
        ("intrinsics = [0.004, 0.004, 640, 360]", "in pixels"),
        ("intrinsics = [nan, 900, 640, 360]", "intrinsics"),
        ("distortion = [0.1, 0.2, 0]", "4, 5, 8, 12 or 14"),
        ("distortion = [nan, 0, 0, 0]", "finite"),
        ("distortion = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0]", "tilted sensor"),
        ("distortion = [-3, 0, 0, 0]", "folds the picture over"),
        ("blur = -1", "blur"),
        ("size = [100000, 10]", "size"),
        ("mount = 'elbow'", "mount"),
        ("[cameras.'../up']", "a camera's name"),
    ],
)
def test_a_camera_that_makes_no_sense_is_refused(with_cameras, keys, cause):
    with pytest.raises(BadInput, match=cause):
        with_cameras(f"[cameras.side]\n{keys}")
