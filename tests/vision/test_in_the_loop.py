"""Games by camera."""

import json

import chess
import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.episode import judge
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.loop import complete
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.robot.options import RobotOptions
from chessarm_sim.robot.setup import setup_of
from chessarm_sim.vision.registry import load_sensor, sightings_of
from chessarm_sim.workcell.catalogue import builtin_arms

FAULTS = cs.Scenario(scatter=0.006, depth_noise=0.002, calibration_error=0.005)
KINGS = "4k3/8/8/8/8/8/8/4K3 w - - 0 1"
FEW = {chess.E2: "P", chess.B7: "n", chess.G5: "Q"}
AFTER = {chess.E4: "P", chess.B7: "n", chess.G5: "Q"}
SENSORS = """
import chessarm_sim as cs

class Blind:
    def __init__(self, prior): pass
    def locate(self, frames): return []

class Off(cs.CameraSensor):
    def locate(self, frames):
        return [cs.Sighting(each.symbol, each.position + (0.003, 0, 0)) for each in super().locate(frames)]
"""


def answering(answer):
    class Fixed:
        def __init__(self, prior):
            pass

        def locate(self, frames):
            return answer()

    return Fixed


@pytest.fixture
def episode():
    with Episode(setup_of(RobotOptions(sensor="camera", scenario=FAULTS)), FEW, (0,)) as episode:
        episode.change_to(FEW)
        yield episode


def displace(episode, square, shift, turn=(0, 0, 0, 1)):
    """Behind the robot's back."""
    pieces, client, piece = episode.world.pieces, episode.world.client, list(FEW).index(square)
    pieces.wake(piece)
    position, facing = pybullet.getBasePositionAndOrientation(pieces.body(piece), client)
    orientation = pybullet.multiplyTransforms((0, 0, 0), turn, (0, 0, 0), facing)[1]
    pybullet.resetBasePositionAndOrientation(pieces.body(piece), np.add(position, shift), orientation, client)
    complete(episode.loop.following(episode.controller, episode.pick_and_place.planner.wait(0.6)))
    pieces.mark()


def test_a_game_with_a_capture_and_a_spare_piece_never_asks_for_the_true_poses(monkeypatch, tmp_path):
    monkeypatch.delattr("chessarm_sim.physics.sensors.PieceSensor.read")
    monkeypatch.delattr("chessarm_sim.physics.sensors.PieceSensor.at_rest")
    fen, report = "1n2k3/P7/8/8/8/8/8/4K2R w K - 0 1", tmp_path / "game.html"
    (game,) = cs.play(fen=fen, moves="axb8=N Kd8 O-O", sensor="camera", scenario=FAULTS, report=report).games
    assert (game.ok, game.good_transfers, game.retries, game.vision.wrong_squares) == (True, 6, 0, 0)
    assert game.vision.squares == 64 * game.vision.looks >= 64 * 4
    assert max(game.vision.error_mm.max, game.placement_mm.max) < 1
    assert "What the robot saw" in report.read_text() and "data:image/jpeg" in report.read_text()


def test_a_piece_that_was_moved_to_another_square_is_reported(episode):
    displace(episode, chess.B7, np.subtract(*episode.setup.layout.places[[chess.B6, chess.B7]]))
    with pytest.raises(cs.RobotFailure, match="3 looks: b6 shows a black knight in place of nothing; b7 shows nothing"):
        episode.change_to(AFTER)
    assert episode.perception.score.wrong_squares == 0


def test_a_piece_that_was_nudged_is_seen_and_put_back(episode):
    displace(episode, chess.G5, (0.012, 0.012, 0))
    episode.change_to(AFTER)
    assert [outcome.target for outcome in episode.metrics.outcomes] == [chess.E4, chess.G5]
    assert episode.metrics.outcomes[-1].placement < 0.001


def test_a_toppled_piece_is_seen_as_toppled(episode):
    displace(episode, chess.G5, (0, 0, 0), (0.68, 0, 0, 0.7332))
    seen = episode.perception.look(np.ones(len(episode.setup.layout.places), bool), FEW)
    assert sorted((each.symbol, each.toppled) for (each,) in seen.values()) == [("P", False), ("Q", True), ("n", False)]
    assert judge.toppled_piece(episode.world) == 2 and episode.perception.score.wrong_squares == 0


def test_a_misreading_is_looked_at_again_and_scored():
    class Blinks(cs.CameraSensor):
        looks = 0

        def locate(self, frames):
            self.looks += 1
            return super().locate(frames)[self.looks == 2 :]

    (game,) = cs.play(fen=KINGS, moves="Kd2", sensor=Blinks).games
    assert (game.ok, game.vision.looks, game.vision.wrong_squares) == (True, 3, 1)


def test_a_sensor_that_sees_nothing_ends_the_game(chessarm, tmp_path):
    (tmp_path / "eyes.py").write_text(SENSORS)
    ran = chessarm("play", "--fen", KINGS, "--moves", "Kd2", "--sensor", "eyes.py:Blind", "--json")
    assert ran.status == 1 and "e1 shows nothing in place of a white king; e8 shows nothing" in ran.err
    assert ran.json["games"][0]["vision"]["wrong_squares"] == 6 and ran.json["games"][0]["transfers"] == 0
    (tmp_path / "result.json").write_text(ran.out)
    assert cs.load_results("result.json").to_dict() == ran.json


@pytest.mark.slow
def test_a_sensor_that_is_3_mm_off_is_scored_so_and_misleads_the_arm(chessarm, tmp_path):
    (tmp_path / "eyes.py").write_text(SENSORS)
    sweep = ["bench", "--controllers", "observer", "--scenarios", "nominal"]
    sweep += ["--seeds", 2, "--transfers", 1, "--out", "out"]
    ran = chessarm(*sweep, "--sensor", "eyes.py:Off", "--jobs", 2, "--json")
    (row,) = ran.json["results"]
    assert row["vision"]["error_mm"]["mean"] == pytest.approx(3, abs=0.1) and row["placement_mm"]["mean"] > 1
    assert cs.load_results("out/results.json").to_dict() == json.loads(ran.out)
    assert "vision_error_mm_mean" in (tmp_path / "out" / "results.csv").read_text()
    (tmp_path / "eyes.py").write_text(SENSORS.replace("0.003", "0.002"))
    for sensor in ("eyes.py:Off", "ideal"):
        assert "other settings (sensor)" in chessarm(*sweep, "--sensor", sensor).err


@pytest.mark.parametrize(
    ("answer", "what"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: None, "returned None"),
        (lambda: [("K", (0, 0))], "a tuple in place of a Sighting"),
        (lambda: [cs.Sighting("king", (0, 0))], "the symbol 'king'"),
        (lambda: [cs.Sighting("K", (np.nan, 0))], "the position"),
        (lambda: iter(lambda: cs.Sighting("K", (0, 0)), None), "more than 256"),
    ],
)
def test_a_faulty_answer_is_a_failure_of_the_robot(answer, what):
    with pytest.raises(cs.RobotFailure, match=what):
        sightings_of(load_sensor(answering(answer))(None), {})


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--sensor", "camra"), "camera"),
        (("--sensor", "eyes.py"), "needs the name of a class"),
        (("--sensor", "eyes.py:Bling"), "Blind"),
        (("--sensor", "fractions:Fraction"), "no method locate(frames)"),
        (("--sensor", "camera", "--piece-noise", 2), "depth_noise"),
        (("--sensor", "camera", "--arm", "arm.toml"), "no camera on the base shows any square"),
    ],
)
def test_bad_input_is_refused(chessarm, tmp_path, flags, cause):
    (tmp_path / "eyes.py").write_text(SENSORS)
    (tmp_path / "arm.toml").write_text(f"{builtin_arms()['chess4'].read_text()}\n[cameras.overhead]\nmount = 'tool'")
    ran = chessarm("play", *flags)
    assert ran.status == 2 and cause in ran.err
