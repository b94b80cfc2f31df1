import csv
import re
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import chessarm_sim as cs
from chessarm_sim.tables import writing
from chessarm_sim.views.encoding import encoder

HOSTILE = '[White "<script>document.title=1</script>"]\n[Black "=cmd() $x^$ Zoë"]\n\n1. e4 d5 2. exd5 *'


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".npz"])
def test_a_log_holds_the_run_that_was_measured(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(writing, "XLSX_ROWS", 500)
    (game,) = cs.play(moves="e4 e5", seed=7, controller="pd", pace="fast", log=tmp_path / f"log{suffix}").games
    log = cs.load_log(tmp_path / f"log{suffix}")
    error = 1000 * np.linalg.norm([log[axis] - log[f"{axis}_ref"] for axis in "xyz"], axis=0)
    assert error[log["phase"] == "carry"].max() == pytest.approx(game.carry_mm.max)
    assert_allclose(log["t"], 0.004 * np.arange(round(game.sim_s / 0.004)), atol=1e-9)
    assert_allclose(cs.load_arm().fk(log["q"])[:, 2], log["z"], atol=1e-12)
    assert (set(log["ply"]), log["torque"].shape[1]) == ({1, 2}, 4)
    assert (log.settings["format"], log.settings["seed"], log.settings["controller"]["name"]) == (2, 7, "pd")


def test_a_log_of_format_1_opens():
    log = cs.load_log(Path(__file__).with_name("format-1.csv"))
    assert (log.settings["arm"]["name"], log["q"].shape, log["phase"][0]) == ("chess4", (3, 4), "approach")
    assert_allclose(log["x_ref"][0], 0.21, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"), [("a,b\n1,2\n", "not a chessarm log"), ('t,settings\n0,"{""format"": 9}"\n', "format 9")]
)
def test_what_is_not_a_log_is_refused(tmp_path, text, message):
    (tmp_path / "other.csv").write_text(text)
    with pytest.raises(cs.BadInput, match=message):
        cs.load_log(tmp_path / "other.csv")


def test_text_never_becomes_a_formula_and_long_tables_go_on_in_more_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "XLSX_ROWS", 3)
    columns = {"name": ["=1+1", "@x", "plain"], "value": [-1.5, 2, 3]}
    for name in ("table.csv", "table.xlsx"):
        writing.write_table(tmp_path / name, columns)
    first, second = openpyxl.load_workbook(tmp_path / "table.xlsx").worksheets
    assert (first["A2"].value, first["A2"].data_type, list(second.values)) == (
        "=1+1",
        "s",
        [("name", "value"), ("plain", 3)],
    )
    assert list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))[1] == ["'=1+1", "-1.5"]


@pytest.mark.parametrize("suffix", [".mp4", pytest.param(".gif", marks=pytest.mark.slow)])
def test_a_video_shows_the_game_and_changes_nothing(tmp_path, suffix):
    path = tmp_path / f"game{suffix}"
    (filmed,), (plain,) = cs.play(moves="e4", video=path, size="321x200", speed=4).games, cs.play(moves="e4").games
    assert filmed.pieces == plain.pieces
    facts, *frames = imageio_ffmpeg.read_frames(str(path))
    assert facts["size"] == (322 if suffix == ".mp4" else 321, 200)
    assert facts["duration"] == pytest.approx(plain.sim_s / 4 + 1.5, abs=0.2)
    assert np.abs(np.frombuffer(frames[0], np.uint8) - np.frombuffer(frames[-1], np.uint8).astype(int)).mean() > 1


@pytest.mark.parametrize("codec", [None, "h264"])
def test_a_video_keeps_its_colours(tmp_path, codec):
    colours = np.array([[(255, 0, 0), (30, 200, 60), (20, 90, 255)], [(0, 0, 0), (255, 255, 255), (158, 108, 68)]])
    with encoder(tmp_path / "patches.mp4", (96, 64), 24, codec) as write:
        write(colours.astype(np.uint8).repeat(32, axis=0).repeat(32, axis=1))
    _, frame = imageio_ffmpeg.read_frames(str(tmp_path / "patches.mp4"))
    assert np.frombuffer(frame, np.uint8).reshape(64, 96, 3)[16::32, 16::32] == pytest.approx(colours, abs=4)


def test_a_picture_of_any_ply(tmp_path):
    pictures = []
    for moves, ply in (("e4 e5", 1), ("e4 d5", 1), ("e4 d5", 2)):
        cs.play(moves=moves, png=tmp_path / "ply.png", ply=ply, size=(200, 150), camera="black")
        with Image.open(tmp_path / "ply.png") as picture:
            pictures.append(picture.tobytes())
    assert pictures[0] == pictures[1] != pictures[2]


@pytest.mark.slow
def test_the_report_works_in_a_browser_and_keeps_text_as_text(tmp_path, needs):
    needs("chromium")
    (tmp_path / "game.pgn").write_text(HOSTILE, encoding="utf-8")
    cs.play(tmp_path / "game.pgn", report=tmp_path / "game.html")
    page = (tmp_path / "game.html").read_text(encoding="utf-8")
    assert not re.search(r"""(src|href)=["']?(?!data:|["'])""", page)
    click = "<script>document.querySelector('button').click(); document.querySelector('button').click()</script>"
    (tmp_path / "clicked.html").write_text(page + click, encoding="utf-8")
    for name, pieces, move in (("game.html", 31, "2. exd5"), ("clicked.html", 32, "1. e4")):
        browser = ["chromium", "--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
        browser += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / name).as_uri()]
        shown = subprocess.run(browser, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
        assert "<title>&lt;script&gt;document.title=1&lt;/script&gt; – =cmd() $x^$ Zoë</title>" in shown
        assert len(re.findall("[♚♛♜♝♞♟]\ufe0e", shown)) == pieces
        assert re.search('class="shown"><td>(.*?)<', shown)[1] == move
        assert shown.count("<img") == 5


@pytest.mark.slow
def test_the_report_of_many_games_shows_a_failure(tmp_path):
    (tmp_path / "games.pgn").write_text("1. e4 *\n\n" * 6)
    cs.play(tmp_path / "games.pgn", game="all", scenario=cs.Scenario(grip_force=0.01), report=tmp_path / "all.html")
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    assert "0 of 6 games ended right" in page
    assert page.count("Failed at ply 1, white pawn from e2 to e4") == 4
    assert len(page) < 5e6
