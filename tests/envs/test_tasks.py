import chess
import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from tests.envs.helpers import finish, make, slow
from tests.helpers import ARMS, exhaustive

CONTROLS = ["torque", "residual", "cartesian", "joint"]


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("task", ["PickPlace", "Track"])
@pytest.mark.parametrize("arm", ["chess4", *slow(*(name for name in ARMS if name != "chess4"))])
@pytest.mark.parametrize("turn", [0, *exhaustive(1, 2)])
def test_the_expert_succeeds(task, control, arm, turn):
    """Each arm and each mode meets three seeds in one turn, and each pair of them does in all three."""
    env = make(task, control=control, arm=arm)
    env.reset(seed=(ARMS.index(arm) + CONTROLS.index(control) + turn) % 3)
    assert env.expert_action() in env.action_space
    *_, terminated, _, info = finish(env)
    assert terminated and info["is_success"]


@pytest.mark.parametrize("control", ["cartesian", *slow("torque", "residual", "joint")])
def test_random_actions_fail_and_sometimes_topple(control):
    env, endings = make("PickPlace", control=control, time_limit=4), []
    env.action_space.seed(0)
    for seed in range(6):
        env.reset(seed=seed)
        _, reward, terminated, _, info = finish(env, env.action_space.sample)
        assert (reward, info["is_success"], terminated) == (0, False, info["toppled"])
        endings.append(terminated)
    assert any(endings)


@pytest.mark.parametrize("control", ["torque", "cartesian"])
def test_the_expert_takes_over_from_any_step(control):
    env = make("PickPlace", control=control)
    env.reset(seed=1)
    for _ in range(round(0.06 / env.dt) + 1):
        env.step([0.1, 0.3, 0.3, 0, -1] if control == "torque" else [0.5, 0.5, 0.3, -1])
    assert finish(env)[4]["is_success"]


@pytest.mark.parametrize(("control", "tolerance"), [("residual", 0), ("torque", 1e-3)])
def test_the_built_in_controller_gives_the_trajectory_of_play(tmp_path, control, tolerance):
    """Torque actions are rounded to float32, which contact magnifies. A residual of zero is exact."""
    cs.play(moves="Nf3", log=tmp_path / "play.npz")
    wanted, env, reached = (
        cs.load_log(tmp_path / "play.npz")["q"],
        make("PickPlace", control=control, control_rate=250),
        [],
    )
    env.reset(options={"fen": chess.STARTING_FEN, "move": "g1f3"})
    closed = []

    def recording_expert():
        reached.append(env.episode.world.robot.q)
        closed.append(env.episode.world.robot.closed)
        return env.expert_action()

    assert finish(env, recording_expert)[4]["is_success"]
    reached = reached[: np.flatnonzero(closed)[-1]]  # Then `play` leaves before the jaws are fully open.
    assert len(reached) > 0.85 * len(wanted)
    assert_allclose(reached, wanted[: len(reached)], rtol=0, atol=tolerance)
    assert_allclose(reached[:150], wanted[:150], rtol=0, atol=1e-8)  # Before the jaws touch the piece.


@pytest.mark.parametrize(("fen", "move", "goal"), [
    ("4k3/8/8/3p4/4P3/8/8/4K3 w - - 0 1", "exd5", chess.D5),
    ("4k3/8/8/8/8/8/8/4K2R w K - 0 1", "e1g1", chess.G1),
    ("4k3/P7/8/8/8/8/8/4K3 w - - 0 1", "a8=N", chess.A8),
])  # fmt: skip
def test_a_task_can_be_given(fen, move, goal):
    env = make("PickPlace", control="cartesian")
    seen, _ = env.reset(options={"fen": fen, "move": move})
    assert_allclose(seen["desired_goal"], cs.load_arm().layout.places[goal], atol=1e-7)
    assert finish(env)[4]["is_success"]
    with pytest.raises(cs.BadInput, match="illegal"):
        env.reset(options={"fen": fen, "move": "Ke5"})


@pytest.mark.parametrize("reward_type", ["sparse", "dense", "staged"])
def test_rewards_can_be_recomputed_in_batches(reward_type):
    env, steps = make("PickPlace", control="cartesian", reward_type=reward_type), []
    env.reset(seed=0)
    while not steps or not steps[-1][2]:
        steps.append(env.step(env.expert_action()))
    seen, rewards, _, _, infos = zip(*steps, strict=True)
    achieved, desired = (np.array([each[name] for each in seen]) for name in ("achieved_goal", "desired_goal"))
    assert env.compute_reward(achieved, desired, np.array(infos)).tolist() == list(rewards)
    assert rewards[-1] > sum(rewards[:-1]) >= 0
    if reward_type != "staged":
        assert (env.compute_reward(achieved, achieved, [{}] * len(seen)) >= rewards[-1]).all()


def test_the_control_rate_is_a_setting():
    env = make("PickPlace", control="cartesian", control_rate=10)
    env.reset(seed=0)
    assert (env.dt, finish(env)[4]["is_success"]) == (0.1, True)
    with pytest.raises(cs.BadInput, match="divide the physics rate"):
        make("PickPlace", control_rate=60)


@pytest.mark.slow
def test_a_flailing_arm_hits_parked_pieces_as_it_hits_awake_ones():
    envs, hits = [make("PickPlace", physics=cs.Physics(parking=parking)) for parking in (True, False)], 0
    for seed in range(30):
        firsts = []
        for env in envs:
            env.reset(seed=seed)
            rng, world = np.random.default_rng(seed), env.episode.world
            while world.steps < 200 and world.pieces.shifts.max() < 2e-4:
                env.step(np.clip(rng.uniform(-1, 1, 5) + np.array([0.15, 0.15, 0.1, 0, 0]), -1, 1))
            firsts.append((world.steps, set(np.flatnonzero(world.pieces.shifts > 2e-4).tolist())))
        assert firsts[0][1] == firsts[1][1]
        assert abs(firsts[0][0] - firsts[1][0]) <= 1  # A woken piece's contacts with the board are new.
        hits += bool(firsts[0][1])
    assert hits >= 5


def test_a_game_is_played_to_mate_by_the_arm():
    env = make("Game")
    seen, info = env.reset(seed=0, options={"fen": "6k1/5ppp/8/8/8/8/1P6/R3K3 w Q - 0 1"})
    assert (seen[:768].sum(), env.action_masks().sum(), info["action_mask"].sum()) == (7, 18, 18)
    assert env.expert_action() == env.action_of("Ra8")
    seen, reward, terminated, _, info = env.step(env.expert_action())
    assert (reward, terminated, info["is_success"], info["good_transfers"], seen[3 * 64 + chess.A8]) == (
        1,
        True,
        True,
        1,
        1,
    )
    assert 1 < env.dt < 5


def test_every_legal_move_has_an_action_of_its_own():
    env = make("Game")
    env.reset(options={"fen": "r1r1k3/1P6/8/8/8/8/8/4K2R w K - 0 1"})
    assert env.action_masks().sum() == env.board.legal_moves.count()
    env.step(env.action_of("bxc8=B"))
    assert env.board.move_stack[0].uci() == "b7c8b"


def test_an_illegal_action_forfeits_and_moves_nothing():
    env = make("Game")
    before, _ = env.reset(seed=0)
    seen, reward, terminated, _, info = env.step(64 * chess.E2 + chess.E5)
    assert (reward, terminated, info["illegal"], (seen == before).all()) == (-1, True, True, True)


def test_an_engine_opens_against_black(needs):
    needs("stockfish")
    env = make("Game", opponent="stockfish", colour="black", move_time=0.01, pace="fast")
    _, info = env.reset(seed=0)
    assert (info["transfers"], env.step(env.expert_action())[4]["good_transfers"] >= 3) == (1, True)
    env.close()


@pytest.mark.parametrize(
    ("colour", "max_plies"), [("black", 2), ("black", 3), ("white", 1), ("white", 2), ("white", 3)]
)
def test_a_game_has_max_plies_and_no_more(colour, max_plies):
    env = make("Game", colour=colour, max_plies=max_plies, pace="fast")
    env.reset(seed=0)
    assert (finish(env)[2:4], env.board.ply()) == ((False, True), max_plies)


def test_reset_leaves_the_agent_a_move():
    env = make("Game", colour="black", pace="fast")
    for seed in range(8):  # Of White's two moves, Kxb1 leaves too little to mate with.
        _, info = env.reset(seed=seed, options={"fen": "7k/8/8/8/8/8/8/Kr6 w - - 0 1"})
        assert info["action_mask"].any()
    with pytest.raises(cs.BadInput, match="at once with Kxb2"):
        env.reset(options={"fen": "7k/8/8/8/8/8/1q6/K7 w - - 0 1"})
    with pytest.raises(cs.BadInput, match="leaves you no move"):
        make("Game", colour="black", max_plies=1).reset()
