import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import chessarm_sim as cs

RIGHT = """\
import chessarm_sim as cs
cs.play("game.pgn", controller="pd", max_plies=3, arm=cs.load_arm("scara")).games
cs.benchmark(["pd"], ["heavy"], seeds=2).results
cs.arrange("8/8/8/8/8/8/8/K7", "8/8/8/8/8/8/8/1K6", pace="fast").fen
cs.load_arm().layout.square
"""
WRONG = ['cs.play(controler="pd")', 'cs.play(max_plies="3")', "cs.benchmark(sedes=2)", "cs.verify().okay", "cs.paly()"]


@pytest.mark.slow
def test_a_type_checker_knows_the_keywords(tmp_path):
    (tmp_path / "user.py").write_text(RIGHT + "\n".join(WRONG))
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]  # With no flag, it can use the cache of `mypy`.
    found = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True).stdout
    assert re.findall(r"user.py:(\d+): error", found) == [str(6 + line) for line in range(len(WRONG))], found


@pytest.mark.parametrize(("command", "function"), [("play", cs.play), ("bench", cs.benchmark), ("verify", cs.verify)])
def test_each_flag_is_a_keyword(chessarm, command, function):
    flags = set(re.findall(r"^  --([a-z-]+)", chessarm(command, "--help").out, re.MULTILINE)) - {"json"}
    names = {"options" if flag == "option" else flag.removeprefix("no-").replace("-", "_") for flag in flags}
    assert "arm" in names
    assert names <= set(inspect.signature(function).parameters)


def test_a_misspelt_keyword_is_named():
    with pytest.raises(cs.BadInput, match="Did you mean 'controller'"):
        cs.play(controler="pd")


@pytest.mark.parametrize("imports", ["chessarm_sim, gymnasium", "gymnasium, chessarm_sim"])
def test_importing_registers_the_environments_with_no_hook(imports):
    script = f"import sys; hooks = list(sys.meta_path); import {imports}; gymnasium.spec('ChessArm/Game-v0')"
    subprocess.run([sys.executable, "-c", f"{script}; assert hooks == sys.meta_path"], check=True)
