import gc
import shlex
import shutil
import subprocess
import sys
import threading
import time
from contextlib import closing

import chess
import gymnasium
import psutil
import pytest

import chessarm_sim as cs
from chessarm_sim.errors import BadInput, RobotFailure
from chessarm_sim.game.engine import EnginePlayer
from tests.helpers import said

FAKE = """#!{python} -S
import os, subprocess, sys, time
def say(text): print(text, flush=True)
def note(text): print(text, file=open(sys.argv[0] + ".log", "a"))
for line in sys.stdin:
    note(line.strip())
    if line.startswith("uci\\n"): {on_uci}
    if line.startswith("isready"): {on_ready}
    if line.startswith("go"): {on_go}
    if line.startswith("quit"): break
"""


@pytest.fixture(autouse=True)
def nothing_is_left_behind(capfd, caplog):
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    yield
    for thread in set(threading.enumerate()) - threads:
        assert thread.daemon
        thread.join(2)
        assert not thread.is_alive()
    assert set(psutil.Process().children()) <= children
    assert capfd.readouterr() == ("", "")
    assert not [record for record in caplog.get_records("call") if record.levelname in ("WARNING", "ERROR")]


@pytest.fixture
def fake(tmp_path):
    def make(on_go="say('bestmove e2e4')", on_uci="say('id name Fake\\nuciok')", on_ready="say('readyok')"):
        path = tmp_path / "my engine"
        path.write_text(FAKE.format(python=sys.executable, on_go=on_go, on_uci=on_uci, on_ready=on_ready))
        path.chmod(0o755)
        return str(path)

    return make


def test_a_path_with_spaces_gets_the_time_and_a_depth_for_its_level(fake, tmp_path):
    with closing(EnginePlayer(fake(), move_time=0.25, level=3)) as player:
        assert (player.name, player.choose(chess.Board()).uci()) == ("Fake", "e2e4")
    assert "go depth 4 movetime 250" in (tmp_path / "my engine.log").read_text()


def test_arguments_reach_the_engine_without_a_shell(fake, tmp_path):
    path = fake(on_uci="note(sys.argv[1:]); say('option name Skill Level type spin default 20 min 0 max 20\\nuciok')")
    EnginePlayer(f"{shlex.quote(path)} $HOME ';' 'a b'", level=3).close()
    log = (tmp_path / "my engine.log").read_text()
    assert "['$HOME', ';', 'a b']" in log
    assert "setoption name Skill Level value 3" in log


@pytest.mark.parametrize(
    ("command", "settings", "message"),
    [
        ("no-such-engine", {}, "no engine 'no-such-engine' was found"),
        ("", {}, "no engine"),
        ("'open", {}, "no closing quotation"),
        (__file__, {}, "not an executable program"),
        ("stockfish", {"level": 21}, "from 0 to 20"),
        ("stockfish", {"move_time": float("nan")}, "above 0 seconds"),
        ("stockfish", {"timeout": 0}, "timeout must be above 0 seconds"),
    ],
    ids=["missing", "empty", "quote", "not a program", "level", "time", "timeout"],
)
def test_unusable_commands_and_settings(command, settings, message):
    with pytest.raises(BadInput, match=message):
        EnginePlayer(command, **settings)


@pytest.mark.parametrize(
    ("on_uci", "timeout", "message"),
    [("sys.exit(3)", 10, "crashed or quit"), ("time.sleep(60)", 0.5, "no UCI answer")],
)
def test_an_engine_that_does_not_start(fake, on_uci, timeout, message):
    with pytest.raises(BadInput, match=message):
        EnginePlayer(fake(on_uci=on_uci), timeout=timeout)


@pytest.mark.parametrize(
    ("on_go", "message"),
    [
        ("sys.exit('boom')", "crashed or quit"),
        ("time.sleep(60)", "no UCI answer within 2.1 s"),
        ("say('bestmove e2e5')", "illegal move 'e2e5'"),
        ("say('bestmove hello')", "hello"),
        ("say('bestmove (none)')", "gave no move"),
        ("say('bestmove 0000')", "gave no move"),
    ],
)
def test_an_engine_that_fails_during_the_game(fake, on_go, message):
    player = EnginePlayer(fake(on_go), timeout=2)
    with pytest.raises(RobotFailure, match=f"'Fake' failed at move 1: .*{message}"):
        player.choose(chess.Board())


def test_what_an_engine_started_ends_with_it(fake):
    player = EnginePlayer(fake("subprocess.Popen(['sleep', '60']); say('bestmove e2e4')"))
    player.choose(chess.Board())
    for _ in range(100):  # A process that has only just started may not show its command line yet.
        children = psutil.Process().children(recursive=True)
        if sleeping := [each for each in children if each.cmdline() == ["sleep", "60"]]:
            break
        time.sleep(0.05)
    (child,) = sleeping
    player.close()
    for _ in range(100):
        try:
            if child.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.05)
    pytest.fail("the engine's child is still running")


@pytest.mark.parametrize("when", ["on_uci", "on_ready"])
def test_a_slow_start_names_the_flag_that_allows_for_it(fake, when):
    with pytest.raises(BadInput, match=r"did not start: .* within 0.3 s .*--engine-timeout"):
        cs.play(white=fake(**{when: "time.sleep(60)"}), engine_timeout=0.3)


@pytest.mark.parametrize(
    ("on_go", "ending"),
    [
        (r"sys.exit('\x1b[31mout of\x07 memory\x1b[0m')", "(exit code 1). Its last words: out of memory"),
        ("say('info depth 1\\ninfo string ERROR: no network'); break", "Its last words: ERROR: no network"),
        (r"os.write(2, b'gr\xf6\xdfe'); break", "Its last words: größe"),
        ("[say(n) for n in range(10_000)]; break", "Its last words: 9995 | 9996 | 9997 | 9998 | 9999"),
        ("say('x' * 3_000_000); break", f"Its last words: {'x' * 300}"),
        ("os.kill(os.getpid(), 9)", "(signal 9: Killed)"),
    ],
    ids=["coloured", "info", "unfinished Latin-1", "many", "long", "signal"],
)
def test_its_last_words_are_quoted_as_plain_text(fake, on_go, ending):
    with pytest.raises(RobotFailure) as failure:
        EnginePlayer(fake(on_go)).choose(chess.Board())
    assert str(failure.value).endswith(ending)


def test_a_noisy_engine_plays_in_silence(fake):
    on_uci = r"os.write(1, b'Hello\n\nid name F\xe9e\x1b[2J\r\noption name Hash type dial min x\nuciok \n')"
    on_go = r"print('warm', file=sys.stderr); say('readyok\nhmm\ninfo pv a1a8\nbestmove e2e4 ponder a1a8')"
    with closing(EnginePlayer(fake(on_go, on_uci, r"say('loading\nreadyok\nreadyok')"))) as player:
        assert (player.name, player.choose(chess.Board()).uci()) == ("Fée", "e2e4")


@pytest.mark.parametrize(("level", "sent"), [(0, 1), (7, 7), (20, 10)])
def test_a_level_stays_in_the_range_that_the_engine_has(fake, tmp_path, level, sent):
    path = fake(on_uci=r"say('option name Skill Level type spin default 5 min 1 max 10\nuciok')")
    EnginePlayer(path, level=level).close()
    assert f"setoption name Skill Level value {sent}\n" in (tmp_path / "my engine.log").read_text()


@pytest.mark.parametrize(
    ("script", "command", "message"),
    [
        ("", "mine --uci", r"give \./mine$"),
        ("echo uciok\n", "./mine", "no #! line"),
        ("#!/bin/sh\r\n", "./mine", "Windows line ends"),
        ("#!/bin/sh\necho no libdemo.so >&2; exit 127\n", "./mine", r"127\)\. Its last words: no libdemo.so$"),
    ],
)
def test_a_program_that_cannot_be_run_says_why(tmp_path, monkeypatch, script, command, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").write_text(script)
    (tmp_path / "mine").chmod(0o755)
    with pytest.raises(BadInput, match=message):
        EnginePlayer(command)


def test_chess960_is_refused_before_anything_moves(fake, tmp_path):
    fen = chess.Board.from_chess960_pos(7).shredder_fen()
    with pytest.raises(BadInput, match="Chess960"):
        cs.play(fen=fen, white="random", black=fake(), save=tmp_path / "game.pgn")
    assert not (tmp_path / "game.pgn").exists()
    with gymnasium.make("ChessArm/Game-v0", opponent=fake()) as env, pytest.raises(BadInput, match="Chess960"):
        env.reset(options={"fen": fen})


def test_one_that_is_forgotten_ends_too(fake):
    before = set(psutil.Process().children())
    player = EnginePlayer(fake())
    (process,) = set(psutil.Process().children()) - before
    del player
    gc.collect()
    assert not process.is_running()


def test_python_exits_without_close_and_takes_a_deaf_engine_with_it(fake):
    path = fake(on_uci="say(f'id name {os.getpid()}\\nuciok')", on_ready="say('readyok'); time.sleep(600)")
    script = f"from chessarm_sim.game.engine import EnginePlayer; kept = EnginePlayer({path!r}); print(kept.name)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=True)
    assert (psutil.pid_exists(int(done.stdout)), said(done.stderr)) == (False, "")


def test_each_episode_is_a_new_game_and_a_crash_ends_only_one(fake, tmp_path):
    log = tmp_path / "my engine.log"
    on_go = "say('bestmove e7e5') if open(sys.argv[0] + '.log').read().count('go ') > 1 else sys.exit('oops')"
    with gymnasium.make("ChessArm/Game-v0", opponent=fake(on_go)).unwrapped as env:
        env.reset(seed=0)
        with pytest.warns(RuntimeWarning, match="oops"):
            _, reward, terminated, truncated, info = env.step(env.action_of("e4"))
        assert (reward, terminated, truncated, "oops" in info["failure"]) == (0, False, True, True)
        env.set_state(env.get_state())
        assert not env.action_masks().any()
        log.write_text("go \n")
        for _ in range(2):
            env.reset()
            assert env.step(env.action_of("e4"))[4]["fen"].startswith("rnbqkbnr/pppp1ppp/8/4p3/4P3")
    said = [line.split()[0] for line in log.read_text().splitlines()[1:]]
    assert said == ["uci", *["ucinewgame", "isready", "position", "go"] * 2, "quit"]


@pytest.mark.filterwarnings("ignore:the engine")
def test_reset_never_gives_a_game_that_the_engine_has_ended(fake):
    with gymnasium.make("ChessArm/Game-v0", opponent=fake("say('bestmove a1a8')"), colour="black") as env:
        with pytest.raises(BadInput, match="at once with Ra8#"):
            env.reset(options={"fen": "6k1/5ppp/8/8/8/8/8/R3K3 w - - 0 1"})
        with pytest.raises(RobotFailure, match=r"failed 5 times: .*illegal move"):
            env.reset()


@pytest.mark.skipif(not (shutil.which("stockfish") or shutil.which("/usr/games/stockfish")), reason="no stockfish")
def test_stockfish_finds_a_mate_and_plays_chess960():
    with closing(EnginePlayer("stockfish", move_time=0.1, level=20)) as player:
        assert player.name.startswith("Stockfish")
        assert player.choose(chess.Board("6k1/5ppp/8/8/8/8/8/R3K3 w - - 0 1")).uci() == "a1a8"
        board = chess.Board.from_chess960_pos(7)
        assert board.is_legal(player.choose(board))
