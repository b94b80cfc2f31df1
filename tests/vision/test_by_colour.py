"""The built-in sensors with no depth or with a real camera's, against the poses that the frames were drawn from."""

import sys
from dataclasses import replace

import chess
import numpy as np
import pytest
from msgspec import structs

import chessarm_sim as cs
from chessarm_sim.episode.scenario import load_scenario
from chessarm_sim.game.transfers import position_of
from chessarm_sim.vision.board_tracker import BoardTracker
from chessarm_sim.vision.recognition import Recognized, recognize
from chessarm_sim.vision.registry import load_sensor, sightings_of
from chessarm_sim.workcell.catalogue import builtin_arms

REAL_CAMERA = structs.replace(load_scenario("uncalibrated"), scatter=0.0057)
BEFORE = chess.Board("r3k3/1p6/2b5/8/8/8/P3P3/3QK2R w - - 0 1")
AFTER = chess.Board("r3k3/1p6/2b5/8/4P3/8/P7/3QK2R b - - 0 1")
SLANT = "[cameras.overhead]\nposition = [0.03, 0.73, 0.77]\nlook_at = [0, 0.3, 0]\ndistortion = [-0.13, 0.03, 0, 0]"


@pytest.fixture(scope="module")
def studio():
    return cs.Studio(scenario=REAL_CAMERA, seed=3)


def without_depth(frames):
    return {name: replace(frame, depth=np.nan * frame.depth) for name, frame in frames.items()}


def read(studio, sensor, frames, expected):
    """The position that is seen, and the mean error of its sightings."""
    seen = {at: each for at, (each,) in studio.prior.by_place(sensor.locate(frames, position_of(expected))).items()}
    errors = [np.linalg.norm(seen[at].position - true.position) for at, true in studio.truth.items() if at in seen]
    return {at: each.symbol for at, each in seen.items()}, np.mean(errors)


def test_a_webcam_at_a_slant_finds_itself_and_the_pieces_from_a_wrong_stated_pose(tmp_path):
    (arm := tmp_path / "arm.toml").write_text(f"{builtin_arms()['chess4'].read_text()}\n{SLANT}")
    studio = cs.Studio(arm, scenario=structs.replace(REAL_CAMERA, calibration_error=0.07))
    position, error = read(studio, cs.WebcamSensor(studio.prior), without_depth(studio.frames(BEFORE)), BEFORE)
    position.pop(chess.A8, None)  # So far out, the camera has the rook's crown alone of rank 8.
    assert position == {at: symbol for at, symbol in position_of(BEFORE).items() if at < chess.A8}
    assert error < 0.0006


def test_poor_depth_is_made_up_for_by_the_colour(studio):
    position, error = read(studio, cs.CameraSensor(studio.prior), studio.frames(BEFORE), BEFORE)
    assert position == position_of(BEFORE)
    assert error < 0.001


def test_the_board_is_found_though_poor_depth_takes_black_pieces_for_squares():
    studio = cs.Studio(scenario=structs.replace(REAL_CAMERA, scatter=0, board_error=0, depth_noise=0.006), seed=8)
    board = chess.Board()
    assert read(studio, cs.CameraSensor(studio.prior), studio.frames(board), board)[0] == position_of(board)


def test_a_camera_whose_stated_pose_is_a_square_off_is_left_out():
    studio = cs.Studio(scenario=structs.replace(REAL_CAMERA, scatter=0, board_error=0, calibration_error=0.025))
    board = chess.Board()
    assert cs.CameraSensor(studio.prior).locate(studio.frames(board), position_of(board)) == []


def test_the_move_is_checked_against_the_last_picture(studio):
    tracker = BoardTracker(studio.prior)
    tracker.find_camera(studio.frames(BEFORE)["overhead"])
    tracker.remember(position_of(BEFORE))
    tracker.find_camera(studio.frames(AFTER)["overhead"])
    assert {chess.E2, chess.E4} <= set(tracker.changed_squares(position_of(AFTER)))
    assert tracker.changed_squares(position_of(chess.Board("r3k3/1p6/2b5/8/8/4P3/P7/3QK2R"))) is None


@pytest.mark.slow
@pytest.mark.parametrize("sensor_type", [cs.CameraSensor, cs.WebcamSensor])
@pytest.mark.parametrize(
    "fen",
    ["r3k3/8/1pb5/8/4P3/8/P7/3QK2R", "r3k3/1p6/2b5/7p/4P3/8/P7/3QK2R", "r3k3/1p6/2b5/8/4P3/8/p7/3QK2R"],
    ids=["moved", "added", "of the other colour"],
)
def test_what_differs_from_the_record_is_seen_as_it_is(studio, sensor_type, fen):
    sensor = sensor_type(studio.prior)
    sensor.locate(studio.frames(BEFORE), position_of(BEFORE))
    assert read(studio, sensor, studio.frames(chess.Board(fen)), AFTER)[0] == position_of(chess.Board(fen))


def test_a_webcam_that_sees_no_board_sees_no_pieces(studio):
    frame = studio.frames(BEFORE)["overhead"]
    assert not cs.WebcamSensor(studio.prior).locate({"dark": replace(frame, colour=0 * frame.colour)}, {4: "K"})


@pytest.mark.slow
def test_a_game_by_webcam_has_no_depth_and_no_true_poses(monkeypatch):
    monkeypatch.delattr("chessarm_sim.physics.sensors.PieceSensor.read")
    monkeypatch.delattr("chessarm_sim.episode.depth_error.DepthError.measure")
    fen = "1r2k3/P7/8/8/8/8/8/4K3 w - - 0 1"
    (game,) = cs.play(fen=fen, moves="axb8=Q+ Kd7", sensor="webcam", scatter=6).games
    assert (game.ok, game.good_transfers, game.vision.wrong_squares) == (True, 4, 0)
    assert game.vision.error_mm.mean < 1


def test_only_a_sensor_that_asks_is_given_the_record():
    class Released:
        def __init__(self, prior):
            pass

        def locate(self, frames):
            return [cs.Sighting("k", (0, 0))]

    class Asking(Released):
        def locate(self, frames, expected):
            return [cs.Sighting(expected.pop(4), (0, 0))]

    record = {4: "K"}
    assert [sightings_of(load_sensor(each)(None), {}, record)[0].symbol for each in (Released, Asking)] == ["k", "K"]
    assert record == {4: "K"}


def test_without_opencv_a_webcam_is_refused_before_the_game(chessarm, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    monkeypatch.delitem(sys.modules, "chessarm_sim.vision.opencv")
    ran = chessarm("play", "--moves", "e4", "--sensor", "webcam")
    assert ran.status == 2
    assert "needs the `vision` extra" in ran.err


@pytest.mark.parametrize(("score", "with_none_missing"), [(0.42, False), (0.7, True)])
def test_what_may_be_a_shadow_counts_only_when_a_piece_is_missing(studio, monkeypatch, score, with_none_missing):
    prior, frame = studio.prior, studio.frames(chess.Board(None))["overhead"]

    def fit(_, place, *__):
        square = prior.place_at(prior.board_pose @ (*place, 1))
        return {0: Recognized(0.9, None), 1: Recognized(score, None)}.get(square)

    monkeypatch.setattr("chessarm_sim.vision.recognition._Search.on", fit)
    pose = np.linalg.inv(prior.board_pose) @ frame.pose
    assert (1 in recognize(prior, frame, pose, {0: "R"}, [1])) == with_none_missing
    assert 1 in recognize(prior, frame, pose, {0: "R", 2: "B"}, [1])
