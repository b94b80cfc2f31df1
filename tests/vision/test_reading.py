"""The built-in sensor in open loop, against the poses that the frames were drawn from."""

from dataclasses import replace

import chess
import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.workcell.catalogue import builtin_arms
from tests.workcell import made_up

FAULTS = cs.Scenario(scatter=0.004, depth_noise=0.002, calibration_error=0.005)
MIDDLE = chess.Board("r3k2r/1P1n1pp1/2bq4/3pP3/1b6/2N2Q2/P4PB1/R3K2R b KQkq - 0 1")


@pytest.fixture(scope="module")
def studio():
    return cs.Studio(scenario=FAULTS)


def errors_of(studio, frames):
    """Each piece's position error, having checked that just the true pieces were seen."""
    seen = studio.prior.by_place(cs.CameraSensor(studio.prior).locate(frames))
    assert {at: [(each.symbol, each.toppled) for each in found] for at, found in seen.items()} == {
        at: [(true.symbol, False)] for at, true in studio.truth.items()
    }
    for at, true in studio.truth.items():
        if true.symbol in "Nn":
            assert np.cos(seen[at][0].heading - true.heading) > 0.97
    return np.array([np.linalg.norm(seen[at][0].position - true.position) for at, true in studio.truth.items()])


@pytest.mark.parametrize(
    "more",
    [{}, {"depth_holes": 0.8, "brightness": 0.5, "light_elevation": 0.4, "colour_noise": 0.02}],
    ids=["plain", "holes and dusk"],
)
def test_each_piece_is_found_in_the_trays_too_though_the_calibration_is_wrong(more):
    studio = cs.Studio(scenario=cs.Scenario(scatter=0.006, depth_noise=0.002, calibration_error=0.01, **more), seed=1)
    assert errors_of(studio, studio.frames(MIDDLE, captured="PPNBPPpnppp")).mean() < 0.0003


@pytest.mark.slow
def test_a_set_that_it_has_never_seen(tmp_path):
    studio = cs.Studio(pieces=made_up.save(made_up.squat(), tmp_path / "squat"), scenario=FAULTS)
    assert errors_of(studio, studio.frames(MIDDLE, captured="Nn")).mean() < 0.0005


def test_a_camera_at_the_side_will_do_alone_and_with_others(tmp_path):
    x, y, z = cs.load_arm("chess4").layout.centre
    side = f"[cameras.side]\nposition = [{x + 0.45}, {y + 0.1}, 0.75]\nlook_at = [{x}, {y}, {z}]\n"
    side += "[cameras.wrist]\nmount = 'tool'\nsize = [320, 240]"
    (arm := tmp_path / "arm.toml").write_text(f"{builtin_arms()['chess4'].read_text()}\n{side}")
    studio = cs.Studio(arm, scenario=FAULTS)
    frames = studio.frames(chess.Board("4k2r/2q5/8/1n6/4B3/8/P7/4K3"))
    assert list(frames) == ["overhead", "side", "wrist"]
    assert max(errors_of(studio, frames).mean(), errors_of(studio, {"side": frames["side"]}).mean()) < 0.0005


def test_a_frame_without_a_board_shows_nothing(studio):
    (frame,), sensor = studio.frames(MIDDLE).values(), cs.CameraSensor(studio.prior)
    assert not sensor.locate({"dark": replace(frame, colour=0 * frame.colour)})
    assert not sensor.locate({"covered": replace(frame, depth=np.nan * frame.depth)})


def test_frames_that_make_no_sense_are_refused(studio):
    (frame,) = studio.frames(MIDDLE).values()
    with pytest.raises(cs.BadInput, match=r"colour must be an array of shape \(720, 1280, 3\)"):
        replace(frame, colour=frame.colour[::2])
    with pytest.raises(cs.BadInput, match="before must be a dictionary"):
        cs.read_move(MIDDLE, frame, frame, studio.prior)
    with pytest.raises(cs.BadInput, match="by their cameras' names"):
        cs.read_move(MIDDLE, {"overhead": frame}, {"overhead": frame.colour}, studio.prior)


def test_the_opponents_move_is_named(studio):
    board = chess.Board("r3k2r/1P3p2/8/4P3/8/8/8/R3K2R b KQkq - 0 1")
    before = studio.frames(board)
    for san in ("f5", "exf6", "O-O", "bxa8=N"):
        known, move = board.copy(), board.push_san(san)
        after = studio.frames(board)
        assert cs.read_move(known, before, after, studio.prior) == move
        before = after
    with pytest.raises(cs.NoLegalMove, match=r"before the move.*a8 shows a white knight in place of a black rook"):
        cs.read_move(known, before, before, studio.prior)


def test_extra_pieces_that_good_depth_shows_stand_however_faint_their_colour(studio):
    frames = studio.frames(chess.Board("4k3/8/8/1Q3R2/4Q3/1R5Q/2Q5/3QKR1R"))
    seen = studio.prior.by_place(cs.CameraSensor(studio.prior).locate(frames, {chess.E1: "K", chess.E8: "k"}))
    assert seen.keys() == studio.truth.keys()
