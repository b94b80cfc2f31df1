"""Lens distortion against OpenCV's own and against a ray caster; blur; and the built-in sensor through such a lens."""

import chess
import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.render.headless import Renderer
from chessarm_sim.render.scene import Props
from chessarm_sim.workcell.catalogue import builtin_arms
from chessarm_sim.workcell.description import CameraTable
from chessarm_sim.workcell.workcell import load_workcell
from tests.render.helpers import LOOK, away_from_edges, cast, scattered

K = np.array([[150.0, 0, 101.5], [0, 146.0, 73.0], [0, 0, 1]])
BARREL = (-0.29, 0.11, 0.002, -0.003, -0.017)
FULL = (0.4, 0.05, 0.001, 0.002, 0.03, 0.7, -0.1, 0.01, 0.002, -0.001, 0.003, 0.0004, 0.0, 0.0)


def frame_with(distortion):
    return cs.Frame(np.zeros((150, 200, 3), np.uint8), np.ones((150, 200), np.float32), K, np.eye(4), distortion)


@pytest.mark.parametrize("distortion", [(0.15, -0.05, 0.004, 0.0), BARREL, FULL[:8], FULL])
def test_rays_and_projection_are_opencv_s(distortion):
    cv2 = pytest.importorskip("cv2")
    frame, pixels = frame_with(np.array([distortion])), np.indices((200, 150)).T
    points = frame.rays.astype(float) * np.random.default_rng(0).uniform(0.3, 2, (150, 200, 1))
    theirs = cv2.projectPoints(points.reshape(-1, 3), np.zeros(3), np.zeros(3), K, np.array(distortion))[0]
    np.testing.assert_allclose(theirs.reshape(pixels.shape), pixels, atol=1e-4)
    np.testing.assert_allclose(frame.project(points), theirs.reshape(pixels.shape), atol=1e-9)


def test_where_the_model_folds_over_there_is_no_ray_and_nothing_is_seen():
    frame = frame_with(np.array([-0.25, 0, 0, 0]))  # r (1 − r²/4) is greatest at r = 1.155, where it is 0.770.
    radii = np.hypot(*np.moveaxis((np.indices((200, 150)).T - K[:2, 2]) / K.diagonal()[:2], -1, 0))
    assert np.isnan(frame.rays[radii > 0.771]).all()
    assert np.isfinite(frame.rays[radii < 0.769]).all()
    assert np.isnan(frame.project([[1.9, 0, 1], [0, 0, -1]])).all()


def test_a_frame_has_no_distortion_unless_it_is_given_one():
    frame = cs.Frame(np.zeros((150, 200, 3), np.uint8), np.ones((150, 200), np.float32), K, np.eye(4))
    assert frame.distortion.tolist() == [0.0] * 5
    assert frame.rays[20, 30] == pytest.approx(np.linalg.solve(K, (30, 20, 1)))
    with pytest.raises(cs.BadInput, match="4, 5, 8, 12 or 14"):
        frame_with(np.zeros(3))


def test_a_distorted_picture_shows_each_pixel_s_ray_and_blur_spares_the_depth():
    workcell = load_workcell("chess4")
    renderer, snapshot = Renderer(workcell), scattered(workcell, np.random.default_rng(3))
    renderer.show(snapshot)
    keys = {"position": (0.3, 0.55, 0.35), "look_at": tuple(workcell.layout.centre), "size": (200, 150)}
    keys |= {"intrinsics": (150.0, 146.0, 101.5, 73.0), "distortion": BARREL}
    sharp, soft = (workcell.mount_camera("side", CameraTable(**keys, blur=blur)) for blur in (0.0, 1.5))
    (colour, depth), (blurred, same) = (renderer.expose(each, each.mount, LOOK) for each in (sharp, soft))
    true, labels = cast(Props(workcell).scene(snapshot, {}), sharp.mount, sharp.optics.rays)
    errors = abs(depth - true)[away_from_edges(true, labels) & (labels > 0)]
    assert np.quantile(errors, 0.9) < 1e-5  # A pixel is 3 mm wide here, and only curved faces differ.
    assert errors.mean() < 1e-4
    np.testing.assert_array_equal(depth, same)
    waves = [abs(np.fft.rfft(np.hanning(200) * each[..., 0]))[:, 18:23].sum() for each in (colour, blurred)]
    assert 0.3 < waves[1] / waves[0] < np.exp(-2 * (np.pi * 1.5 / 10) ** 2) + 0.05  # At a wavelength of ten pixels.


def test_the_built_in_sensor_sees_through_a_distorting_lens(tmp_path):
    camera = f"[cameras.overhead]\nintrinsics = [800, 800, 639.5, 359.5]\ndistortion = {list(BARREL)}\nblur = 0.8\n"
    (tmp_path / "arm.toml").write_text(f"{builtin_arms()['chess4'].read_text()}\n{camera}")
    faults = cs.Scenario(scatter=0.006, depth_noise=0.002, calibration_error=0.005)
    studio = cs.Studio(tmp_path / "arm.toml", scenario=faults)
    frames = studio.frames(chess.Board(), captured="Qn")
    assert frames["overhead"].distortion.tolist() == list(BARREL)
    seen = studio.prior.by_place(cs.CameraSensor(studio.prior).locate(frames))
    assert {at: [each.symbol for each in found] for at, found in seen.items()} == {
        at: [true.symbol] for at, true in studio.truth.items()
    }
    assert np.mean([np.linalg.norm(seen[at][0].position - true.position) for at, true in studio.truth.items()]) < 3e-4
