import chess
import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.loop import complete
from chessarm_sim.game.transfers import Transfer, position_of
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.robot.options import RobotOptions
from chessarm_sim.robot.setup import setup_of

START, AFTER_E4 = (
    position_of(chess.Board()),
    position_of(chess.BaseBoard("rnbqkbnr/pppppppp/8/8/4P3/8/PPPP1PPP/RNBQKBNR")),
)


def answering(answer):
    class Fixed:
        def __init__(self, model, dt):
            pass

        def torque(self, state, target):
            return answer()

    return Fixed


def knock(episode, square, velocity):
    """A fault for the arm to meet: a piece is set moving, as by a sleeve."""
    piece = list(START).index(square)
    episode.world.pieces.wake(piece)
    pybullet.resetBaseVelocity(episode.world.pieces.body(piece), *velocity, physicsClientId=episode.world.client)


@pytest.mark.parametrize(
    ("options", "what"),
    [
        ({"controller": answering(lambda: np.zeros(4))}, "collided"),
        ({"controller": answering(lambda: [0, np.nan, 0, 0])}, "not finite"),
        ({"controller": answering(lambda: [0, 0])}, "not 4 torques"),
        ({"controller": answering(lambda: None)}, "returned None"),
        ({"controller": answering(lambda: 1 / 0)}, "raised ZeroDivisionError"),
        ({"scenario": cs.Scenario(grip_force=0.5), "piece_mass": 200}, "dropped|collided|toppled|missed|board shows"),
    ],
    ids=["zeros", "nan", "shape", "none", "raises", "weak grip"],
)
def test_a_fault_ends_the_game_and_names_the_ply_and_the_piece(options, what):
    import re

    result = cs.play(moves="e4 e5", **options)
    (game,) = result.games
    assert (result.ok, game.plies, game.failure.ply, game.failure.piece) == (False, 0, 1, "white pawn from e2 to e4")
    assert re.search(what, game.failure.what)


def test_scattered_pieces_are_grasped_where_they_stand():
    (game,) = cs.play(max_plies=10, scatter=6).games
    assert (game.ok, game.good_transfers, game.retries) == (True, game.transfers, 0)
    assert game.placement_mm.max < 1
    assert max(abs(piece.position[1] / 0.06 - round(piece.position[1] / 0.06)) for piece in game.pieces[:8]) > 0.04


@pytest.mark.parametrize("error", [(0.0, 0.024), (0.0, -0.024), (0.021, 0.0), (-0.021, 0.0)])
def test_a_piece_that_is_not_where_it_was_seen_is_tried_again_and_counted(error):
    """Along one axis the jaws close on air, and along the other a finger lands on the piece."""
    with Episode(setup_of(RobotOptions()), {chess.E4: "P"}, (0,)) as episode:
        # The first reading is the look at the board, and the second the one before the grasp.
        sensor, errors = episode.simulation.sensor, 2 * [np.array([*error, 0.0])]
        honest = sensor.read
        sensor.read = lambda: honest() + (errors.pop() if errors else 0)
        episode.change_to({chess.E5: "P"})
        assert 1 <= episode.pick_and_place.retries <= 2
        assert episode.metrics.outcomes[0].is_good(0.06)


def test_a_finger_that_lands_on_a_piece_stops_before_it_does_harm():
    with Episode(setup_of(RobotOptions()), {chess.E4: "R"}, (0,)) as episode:
        sensor, world, tilts = episode.simulation.sensor, episode.world, []
        honest, step = sensor.read, world.step
        heading = world.arm.jaw_heading(world.layout.places[chess.E4] + (0, 0, 0.04), 0.0)
        sensor.read = lambda: (
            honest() + 0.012 * np.array([np.cos(heading), np.sin(heading), 0]) * (not world.robot.closed)
        )
        world.step = lambda torques: (step(torques), tilts.append(world.pieces.tilts[0]))
        episode.begin(Transfer("R", chess.E4, chess.E5))
        complete(episode.executing(episode.pick_and_place.fetch(chess.E5)))
        assert (episode.pick_and_place.retries, episode.pick_and_place.grasped) == (1, True)
        assert max(tilts) < np.radians(10)


@pytest.mark.parametrize(("noise", "mean"), [(2, 0.6), (4, 0.8)])
def test_a_noisy_sensor_is_averaged_until_it_is_good_enough(noise, mean):
    (game,) = cs.play(max_plies=14, scatter=6, piece_noise=noise).games
    assert (game.ok, game.good_transfers) == (True, game.transfers)
    assert 0.1 < game.placement_mm.mean < mean


def test_a_nudged_piece_is_adjusted():
    with Episode(setup_of(RobotOptions()), START, (0,)) as episode:
        knock(episode, chess.A7, [(0, -0.24, 0)])
        episode.change_to(AFTER_E4)
        move, adjustment = episode.metrics.outcomes
        assert not move.is_good(0.06)
        assert (adjustment.adjustment, adjustment.target) == (True, chess.A7)
        assert adjustment.placement < 1e-3


def test_a_toppled_piece_ends_the_game():
    with Episode(setup_of(RobotOptions()), START, (0,)) as episode:
        knock(episode, chess.A7, [(0, -0.6, 0), (40, 0, 0)])
        with pytest.raises(cs.RobotFailure, match="the black pawn on a7 toppled"):
            episode.change_to(AFTER_E4)


def test_the_arm_sets_up_one_position_from_another():
    goal = "4k3/8/8/8/8/8/8/BRN1K2Q"
    result = cs.arrange("4k3/p7/8/8/8/8/8/RNB1K3", goal, pace="fast")
    assert (result.ok, result.fen, result.setup_transfers) == (True, goal, 6)


def test_games_follow_each_other_on_one_set(tmp_path):
    (tmp_path / "games.pgn").write_text("1. e4 d5 2. exd5 Qxd5 *\n\n" * 4)
    games = cs.play(tmp_path / "games.pgn", game="all", reset_by_arm=True, pace="fast").games
    assert [(game.ok, game.setup_transfers, len(game.pieces)) for game in games] == [(True, 0, 32)] + [
        (True, 3, 32)
    ] * 3
    assert games[-1].placement_mm.max < 0.6
