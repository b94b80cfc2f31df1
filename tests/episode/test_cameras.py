"""The cameras' faults, against their stated statistics and against SciPy's filter."""

import chess
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter, label

import chessarm_sim as cs
from chessarm_sim.episode.cameras import measured_colour
from chessarm_sim.episode.depth_error import DepthError, blurred
from chessarm_sim.workcell.cameras import MountedCamera


def depth_error(focal=(500, 500), **keys):
    intrinsics = np.array([[focal[0], 0, 300], [0, focal[1], 200], [0, 0, 1.0]])
    camera = MountedCamera(600, 400, intrinsics, np.eye(4), on_tool=False)
    return DepthError(camera, cs.Scenario(**keys), 1.0, np.random.default_rng(0))


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


WALL = np.ones((400, 600), np.float32)


@pytest.mark.parametrize("patch", [0, 0.0007, 0.0043])
def test_depth_noise_grows_with_range_and_holes_are_at_edges(patch):
    depth = WALL * np.repeat(np.float32([1, 2]), 300)
    measured = depth_error(depth_noise=0.001, depth_holes=0.5, depth_patch=patch).measure(depth)
    assert [measured[:, :299].std(), measured[:, 301:].std()] == pytest.approx([0.001, 0.004], rel=0.03)
    assert np.isnan(measured[:, 299:301]).mean() == pytest.approx(0.5, abs=0.1)


def test_patches_have_their_angle_on_each_axis_and_partly_stay():
    error = depth_error((700, 400), depth_noise=0.003, depth_patch=0.01, depth_fixed_share=0.37)
    first, second = error.measure(WALL), error.measure(WALL)
    assert correlation(first[:, 7:], first[:, :-7]) == pytest.approx(0.5, abs=0.05)
    assert correlation(first[4:], first[:-4]) == pytest.approx(0.5, abs=0.05)
    assert correlation(first, second) == pytest.approx(0.37, abs=0.05)
    assert second.std() == pytest.approx(0.003, rel=0.05)


def test_dropout_has_its_share_and_lies_in_patches():
    holes = np.isnan(depth_error(depth_dropout=0.07, depth_patch=0.005).measure(WALL))
    assert holes.mean() == pytest.approx(0.07, rel=0.15)
    assert holes.sum() / label(holes)[1] > 15


@pytest.mark.parametrize("deviations", [(0.01, 0.01), (1.3, 2.9), (9.3, 6.1)])
def test_the_blur_is_gaussian_and_spreads_no_hole(deviations):
    image = np.ones((200, 240), np.float32)
    image[90:113, 100:131] = 2
    expected = gaussian_filter(image, deviations)
    image[:30, :50] = expected[:30, :50] = np.nan
    assert_allclose(blurred(image, np.array(deviations)), expected, atol=0.003)


def test_colour_has_its_gains_and_noise():
    grey = np.full((203, 300, 3), 100, np.uint8)
    measured = measured_colour(grey, np.array([0.8, 1.0, 1.3]), 0.03, np.random.default_rng(0))
    assert measured.mean(axis=(0, 1)) == pytest.approx([80, 100, 130], abs=0.2)
    assert measured.std(axis=(0, 1)) == pytest.approx([0.03 * 255] * 3, rel=0.02)


def test_the_light_changes_from_look_to_look_only_when_asked():
    steady, changing = (cs.Studio(scenario=cs.Scenario(light_change=change)) for change in (0, 0.1))
    assert_array_equal(*(steady.frames(chess.Board())["overhead"].colour for _ in range(2)))
    first, second = (changing.frames(chess.Board())["overhead"] for _ in range(2))
    assert_array_equal(first.depth, second.depth)
    gains = (second.colour[::4, ::4] + 1.0) / (first.colour[::4, ::4] + 1.0)
    usual = np.median(gains, axis=(0, 1))
    assert np.ptp(usual) > 0.005  # The tint.
    assert (abs(gains / usual - 1) > 0.2).any()  # Shadows have moved.
