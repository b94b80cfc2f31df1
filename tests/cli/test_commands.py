import json
import re
import signal
import subprocess
import sys
import time

import chess
import pytest

import chessarm_sim as cs
from chessarm_sim.control.registry import CONTROLLERS
from chessarm_sim.episode.scenario import SCENARIOS
from chessarm_sim.render.cameras import CAMERAS
from tests.helpers import ARMS

GAMES = "1. e4 e5 *\n\n1. e4 e4 *\n\n1. d4 *\n"
CHATTY = """
class Chatty:
    def __init__(self, model, dt, scale=0.0):
        print("built")
        self.model, self.scale = model, scale

    def torque(self, state, target):
        wanted = target.qdd + 20 * (target.qd - state.qd) + 400 * (target.q - state.q)
        return self.scale * self.model.inverse_dynamics(state.q, state.qd, wanted)
"""


def test_json_has_the_fields_of_the_interface(chessarm):
    ran = chessarm("play", "--moves", "e4 d5 exd5", "--controller", "pd", "--json")
    document, (game,) = ran.json, ran.json["games"]
    assert (ran.status, ran.err, document["ok"], document["arm"], document["controller"]) == (
        0,
        "",
        True,
        "chess4",
        "pd",
    )
    assert (game["index"], game["plies"], game["transfers"], game["moves"][-1], game["failure"]) == (
        1,
        3,
        4,
        "e4d5",
        None,
    )
    assert set(game["pieces"][0]) == {"symbol", "square", "position", "tilt_deg"}
    assert [list(game[f"{name}_mm"]) for name in ("placement", "tracking", "carry")] == [
        ["mean", "max"],
        *[["rms", "max"]] * 2,
    ]
    in_python = cs.play(moves="e4 d5 exd5", controller="pd").to_dict()["games"][0]
    assert in_python | {"wall_s": 0} == game | {"wall_s": 0}


def test_a_dry_run_plans_what_a_real_run_plays(chessarm):
    planned, played = (
        chessarm("play", "--max-plies", 8, "--json", *dry).json["games"][0] for dry in (["--dry-run"], [])
    )
    for name in ("index", "ok", "plies", "transfers", "moves", "fen"):
        assert planned[name] == played[name]
    assert planned["sim_s"] == pytest.approx(played["sim_s"], rel=0.05)


def test_a_users_controller_may_print_take_options_and_fail(chessarm, tmp_path):
    (tmp_path / "mine.py").write_text(CHATTY)
    command = ("play", "--moves", "e4", "--controller", "mine.py:Chatty", "--json")
    good, limp = chessarm(*command, "--option", "scale=1"), chessarm(*command)
    assert (good.status, good.json["ok"], "built" in good.err) == (0, True, True)
    assert (limp.status, limp.json["games"][0]["failure"]["ply"]) == (1, 1)
    assert "ply 1, white pawn from e2 to e4" in limp.err


def test_gains_that_the_rate_cannot_carry_get_a_warning(chessarm):
    ran = chessarm("play", "--dry-run", "--moves", "e4", "--controller", "pd", "--option", "settling_time=0.05")
    assert re.fullmatch("warning: the gains .* need a control rate .*\n", ran.err)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_game_is_reported_and_the_rest_are_played(chessarm, tmp_path, jobs):
    (tmp_path / "games.pgn").write_text(GAMES)
    ran = chessarm("play", "games.pgn", "--game", "all", "--jobs", jobs, "--json")
    assert (ran.status, [game["ok"] for game in ran.json["games"]]) == (2, [True, False, True])
    assert "games.pgn: game 2, line 3" in ran.err
    third = chessarm("play", "games.pgn", "--game", 3, "--json").json["games"][0]
    assert third["pieces"] == ran.json["games"][2]["pieces"]
    assert "has 2 more games" in chessarm("play", "games.pgn", "--dry-run").err


def test_standard_input(start):
    out, _ = start("play", "-", "--dry-run", "--json").communicate("1. e4 e5 2. Sf3 Sc6")
    assert json.loads(out)["games"][0]["moves"][-1] == "b8c6"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("play missing.pgn", "no such file"),
        ("play .", "is a folder"),
        ("play --moves e5", "illegal"),
        ("play --fen 8/8", "not a FEN"),
        ("play --game 2", "no game 2"),
        ("play --game first", "number"),
        ("play --arm ches4", "Did you mean 'chess4'"),
        ("play --controller obsrver", "Did you mean 'observer'"),
        ("play --scenario hevy", "Did you mean 'heavy'"),
        ("play --pace fsat", "Did you mean 'fast'"),
        ("play --option kq=3", "Did you mean|Choose from"),
        ("play --option kp", "KEY=VALUE"),
        ("play --piece-mass 400", "5 to 250 g"),
        ("play --piece-mass nan", "5 to 250 g"),
        ("play --scatter 25", "overlap"),
        ("play --seed -1", "seed"),
        ("play --jobs 0", "jobs"),
        ("play --max-plies -1", "plies"),
        ("play --log nowhere/a.csv", "no folder"),
        ("play --log a.txt", "must end in"),
        ("play --video a.mp4 --size big", "1280x720"),
        ("play --video a.mp4 --camera tpo", "Did you mean 'top'"),
        ("play --png a.png --ply 99", "no ply 99"),
        ("play --dry-run --report a.html", "no physics"),
        ("play --black no-such-engine", "no engine"),
        ("play --gui --log a.csv", "--video"),
        ("bench --controllers pd,pdi", "Did you mean"),
        ("bench --seeds 0", "seeds"),
        ("study circel", "Did you mean 'circle'"),
        ("analyze missing.csv", "no such file"),
        ("verify --arm missing.toml", "no such file"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(chessarm, tmp_path, monkeypatch, arguments, message):
    monkeypatch.delenv("DISPLAY", raising=False)
    ran = chessarm(*arguments.split(), "--json")
    assert (ran.status, ran.out, ran.err.count("\n"), list(tmp_path.iterdir())) == (2, "", 1, [])
    assert re.search(message, ran.err)


def test_help_loads_nothing_heavy_and_names_what_exists(chessarm):
    script = (
        "import sys; from chessarm_sim.cli.main import app_for; app_for(); "
        "print({'numba', 'scipy', 'pybullet', 'chess', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
    play, bench = (re.sub(r"-\n +", "-", chessarm(command, "--help").out) for command in ("play", "bench"))
    assert all(name in play for name in [*CONTROLLERS, *CAMERAS, *ARMS])
    assert all(name in bench for name in [*CONTROLLERS, *SCENARIOS])
    assert chessarm("--version").out == f"chessarm {cs.__version__}\n"


def test_shell_completion(chessarm, monkeypatch):
    for name, value in {"_CHESSARM_COMPLETE": "complete_bash", "COMP_WORDS": "chessarm pl", "COMP_CWORD": "1"}.items():
        monkeypatch.setenv(name, value)
    assert chessarm().out.split() == ["play"]


def test_arms_lists_draws_and_writes(chessarm, tmp_path):
    assert [arm["name"] for arm in chessarm("arms", "--json").json["arms"]] == sorted(ARMS)
    assert chessarm("arms", "scara", "--toml", "my.toml", "--urdf", "robot", "--workspace", "reach.png").status == 0
    assert cs.load_arm(tmp_path / "my.toml").file == cs.load_arm("scara").file
    assert (tmp_path / "robot" / "arm.urdf").exists() and (tmp_path / "reach.png").exists()
    assert chessarm("arms", "dobot", "--toml", "my.toml").status == 2


def test_a_person_types_moves_and_the_game_is_saved(start, tmp_path):
    process = start("play", "--white", "human", "--black", "human", "--pace", "fast", "--json")
    out, err = process.communicate("f3\ne5\nKe3\ng4\nQh4\n")
    assert (process.returncode, json.loads(out)["games"][0]["plies"], "Ke3 is illegal" in err) == (0, 4, True)
    assert "After 1... e5. Move 2, White" in err
    (saved,) = tmp_path.glob("chessarm-*.pgn")
    assert "1. f3 e5 2. g4 Qh4# 0-1" in saved.read_text()


def test_engine_against_engine(chessarm, needs):
    needs("stockfish")
    engines = ("--white", "stockfish", "--black", "stockfish", "--move-time", 0.01, "--level", 3)
    game = chessarm("play", *engines, "--max-plies", 4, "--save", "game.pgn", "--json").json["games"][0]
    assert (game["ok"], game["plies"]) == (True, 4)
    assert chessarm("play", "game.pgn", "--dry-run", "--json").json["games"][0]["moves"] == game["moves"]


@pytest.mark.slow
def test_ctrl_c_keeps_the_outputs_so_far(start, tmp_path):
    process = start(
        "play", "--white", "random", "--save", "game.pgn", "--log", "log.npz", "--report", "page.html", "--json"
    )
    while process.poll() is None and not (tmp_path / "game.pgn").exists():
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=120)
    (game,) = json.loads(out)["games"]
    assert (process.returncode, game["stopped"], "Traceback" in err) == (0, True, False)
    assert len(cs.load_log(tmp_path / "log.npz")["t"]) * 0.004 == pytest.approx(game["sim_s"], abs=2)
    assert "Stopped after" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert chess.Move.from_uci(game["moves"][0]) in chess.Board().legal_moves
