import chess
import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.game.players import random_game
from chessarm_sim.physics.bullet import pybullet

MATE = "1n1Rkb1r/p4ppp/4q3/4p1B1/4P3/8/PPP2PPP/2K5"


def played(**options):
    (game,) = cs.play(**options).games
    return game


def timeless(game):
    return game.to_dict() | {"wall_s": None}


def test_pd_plays_the_classic_to_mate():
    game = played(controller="pd")
    assert (game.ok, game.fen, game.plies, game.transfers, game.good_transfers) == (True, MATE, 33, 46, 46)
    assert game.placement_mm.mean < 0.5
    assert game.placement_mm.max < 2
    assert game.sim_s / game.transfers < 5
    for piece in game.pieces:
        if piece.square:
            rank, file = divmod(chess.parse_square(piece.square), 8)
            assert piece.position == pytest.approx([0.06 * (file - 3.5), 0.12 + 0.06 * rank, 0], abs=0.002)
    assert sum(piece.square is None for piece in game.pieces) == 12


@pytest.mark.slow
def test_every_arm_plays_the_classic(arm_name):
    game = played(arm=arm_name)
    assert (game.fen, game.good_transfers) == (MATE, 46)
    assert game.placement_mm.mean < min(0.25, 10 * cs.load_arm(arm_name).layout.square)
    assert game.placement_mm.max < 1


@pytest.mark.slow
def test_every_arm_plays_fast_within_its_limits(arm_name):
    game = played(arm=arm_name, pace="fast")
    assert (game.fen, game.good_transfers) == (MATE, 46)
    assert game.sim_s / game.transfers < 1
    assert game.placement_mm.mean < 0.5
    assert max(game.peak_speed_share, game.peak_torque_share) < 1


@pytest.mark.parametrize("pace", ["normal", "fast"])
@pytest.mark.parametrize(
    ("fen", "moves", "transfers"),
    [
        ("r3k2r/8/8/8/8/8/8/R3K2R w KQkq - 0 1", "O-O O-O-O", 4),
        ("4k3/3p4/8/4P3/8/8/8/4K3 b - - 0 1", "d5 exd6", 3),
        ("1r2k3/P7/8/8/8/8/7p/4K3 w - - 0 1", "axb8=N h1=R+", 5),
        ("8/PPP5/8/7k/8/8/8/Q3K3 w - - 0 1", "a8=Q Kg5 b8=Q Kh5 c8=Q", 8),
        ("4k3/8/8/8/8/8/8/5KR1 w G - 0 1", "O-O", 3),
        ("4k3/8/8/8/8/8/8/6KR w H - 0 1", "O-O", 1),
    ],
    ids=["castling", "en passant", "under-promotion", "four queens", "king and rook swap", "king stays"],
)
def test_special_moves(fen, moves, transfers, pace):
    board = chess.Board(fen, chess960=fen.split()[2] in ("G", "H"))
    for move in moves.split():
        board.push_san(move)
    game = played(fen=fen, moves=moves, pace=pace)
    assert (game.fen, game.transfers, game.good_transfers) == (board.board_fen(), transfers, transfers)


@pytest.mark.slow
def test_a_random_game_with_promotions():
    moves = random_game(239, 80).moves
    assert sum(bool(move.promotion) for move in moves) >= 2
    game = played(moves=" ".join(map(str, moves)), pace="fast")
    assert (game.ok, game.plies, game.good_transfers) == (True, len(moves), game.transfers)


@pytest.mark.slow
def test_the_master_game_with_three_knights(masters):
    game = played(pgn=masters, game=190, pace="fast")
    assert (game.ok, game.good_transfers) == (True, game.transfers)


@pytest.mark.parametrize("options", [{"profile": "cubic"}, {"profile": "parabolic"}, {"reference": "resolved-rate"}])
def test_other_ways_to_make_the_reference(options):
    usual, other = played(max_plies=3), played(max_plies=3, **options)
    assert (other.good_transfers, other.fen) == (3, usual.fen)
    assert other.tracking_mm != usual.tracking_mm


def test_scara_keeps_its_knights_facing_forward():
    from chessarm_sim.episode.episode import Episode
    from chessarm_sim.robot.options import RobotOptions
    from chessarm_sim.robot.setup import setup_of

    with Episode(setup_of(RobotOptions(arm="scara")), {chess.B1: "N"}, (0,)) as episode:
        before = episode.world.pieces.poses()[1][0]
        episode.change_to({chess.H5: "N"})
        assert abs(before @ episode.world.pieces.poses()[1][0]) > np.cos(np.radians(1) / 2)


def test_a_seed_decides_everything():
    first, other, again = (played(max_plies=3, scenario="harsh", scatter=3, seed=seed) for seed in (5, 6, 5))
    assert timeless(first) == timeless(again) != timeless(other)


def test_parking_changes_no_outcome():
    parked, awake = (played(moves="e4 d5 exd5 Qxd5", parking=parking) for parking in (True, False))
    assert (parked.fen, parked.good_transfers) == (awake.fen, awake.good_transfers)
    assert (
        np.abs([np.subtract(a.position, b.position) for a, b in zip(parked.pieces, awake.pieces, strict=True)]).max()
        < 3e-4
    )


@pytest.mark.parametrize("parking", [False, True])
def test_nothing_but_torques_and_the_jaws_moves_anything(monkeypatch, parking):
    """A piece that has been parked from the start gets its body when it first wakes, where it has stood all along."""
    calls, running, made_at = set(), [], []

    def spy_on(name):
        real = getattr(pybullet, name)

        def spy(*args, **keywords):
            if name == "stepSimulation":
                running.append(True)
            elif running and not (name == "setJointMotorControl2" and args[1] >= 4):
                calls.add((name, args[2]) if name.startswith("setJointMotor") else name)
                if name == "createMultiBody" and keywords.get("useMaximalCoordinates"):
                    made_at.append(args[3])
            return real(*args, **keywords)

        monkeypatch.setattr(pybullet, name, spy)

    for name in dir(pybullet):
        if name.startswith(("reset", "apply", "create", "load", "remove", "restore", "setJointMotor", "stepSim")):
            spy_on(name)
    assert played(moves="e4 d5 exd5", parking=parking).ok
    calls.discard("resetSimulation")  # Of a world that has been closed.
    if parking:
        calls -= {"createCollisionShape", "createMultiBody", "removeBody"}
        layout = cs.load_arm().layout
        starts = layout.places[list(chess.Board().piece_map()), :2]
        assert made_at and all(np.hypot(*(starts - at[:2]).T).min() < 0.05 * layout.square for at in made_at)
    assert calls == {("setJointMotorControlArray", pybullet.TORQUE_CONTROL)}
