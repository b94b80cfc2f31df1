import shlex
import shutil
import sys
import threading
import time
from contextlib import closing

import chess
import psutil
import pytest

from chessarm_sim.errors import BadInput, RobotFailure
from chessarm_sim.game.players import EnginePlayer

FAKE = """#!{python} -S
import os, subprocess, sys, time
def say(text): print(text, flush=True)
def note(text): print(text, file=open(sys.argv[0] + ".log", "a"))
for line in sys.stdin:
    note(line.strip())
    if line.startswith("uci\\n"): {on_uci}
    if line.startswith("isready"): say("readyok")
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
    def make(on_go="say('bestmove e2e4')", on_uci="say('id name Fake\\nuciok')"):
        path = tmp_path / "my engine"
        path.write_text(FAKE.format(python=sys.executable, on_go=on_go, on_uci=on_uci))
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
    ],
    ids=["missing", "empty", "quote", "not a program", "level", "time"],
)
def test_unusable_commands_and_settings(command, settings, message):
    with pytest.raises(BadInput, match=message):
        EnginePlayer(command, **settings)


@pytest.mark.parametrize(
    ("on_uci", "patience", "message"),
    [("sys.exit(3)", 10, "crashed or quit"), ("time.sleep(60)", 0.5, "no UCI answer")],
)
def test_an_engine_that_does_not_start(fake, on_uci, patience, message):
    with pytest.raises(BadInput, match=message):
        EnginePlayer(fake(on_uci=on_uci), patience=patience)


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
    player = EnginePlayer(fake(on_go), patience=2)
    with pytest.raises(RobotFailure, match=f"'Fake' failed at move 1: .*{message}"):
        player.choose(chess.Board())


def test_what_an_engine_started_ends_with_it(fake):
    player = EnginePlayer(fake("subprocess.Popen(['sleep', '60']); say('bestmove e2e4')"))
    player.choose(chess.Board())
    (child,) = (
        process for process in psutil.Process().children(recursive=True) if process.cmdline() == ["sleep", "60"]
    )
    player.close()
    for _ in range(100):
        try:
            if child.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.05)
    pytest.fail("the engine's child is still running")


@pytest.mark.skipif(not (shutil.which("stockfish") or shutil.which("/usr/games/stockfish")), reason="no stockfish")
def test_stockfish_finds_a_mate_and_plays_chess960():
    with closing(EnginePlayer("stockfish", move_time=0.1, level=20)) as player:
        assert player.name.startswith("Stockfish")
        assert player.choose(chess.Board("6k1/5ppp/8/8/8/8/8/R3K3 w - - 0 1")).uci() == "a1a8"
        board = chess.Board.from_chess960_pos(7)
        assert board.is_legal(player.choose(board))
