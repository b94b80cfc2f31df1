"""`--board` in the commands, and what `arms --out` gives a builder."""

import json
import re
import shutil
from pathlib import Path

import gymnasium
import msgspec
import numpy as np
import pytest
import trimesh
from matplotlib.patches import Polygon
from msgspec.structs import replace

import chessarm_sim as cs
from chessarm_sim.arms.export import fingertip_files
from chessarm_sim.bench.options import BenchOptions
from chessarm_sim.bench.releases import changed_settings, defaults_of
from chessarm_sim.bench.replay import replay_line
from chessarm_sim.views import setup_files
from chessarm_sim.views.margin_map import margin_map
from chessarm_sim.views.setup_drawing import setup_drawing
from chessarm_sim.workcell.workcell import Workcell, load_workcell

STORED = Path(__file__).parents[1] / "bench" / "stored"
BOARD = "47x78"


@pytest.fixture
def no_pictures(monkeypatch):
    for name in ("setup_drawing", "margin_map"):
        monkeypatch.setattr(setup_files, name, lambda *arguments: None)
    monkeypatch.setattr(setup_files, "save_figure", lambda figure, path: path.write_text("a picture"))


@pytest.fixture(scope="module")
def turned():
    """chess4 with its board turned and pushed partly out of reach. Its round base has a radius of 60 mm."""
    usual = load_workcell()
    board = replace(usual.file.board, centre=(0.031, 0.527, 0.0), yaw=0.3)
    return Workcell(replace(usual.file, board=board), usual.chess_set, checked=False)


@pytest.mark.usefixtures("no_pictures")  # The manual's example draws them for this arm and board.
@pytest.mark.slow
def test_a_builder_gets_files_that_play_and_print(chessarm, tmp_path):
    ran = chessarm("arms", "panda", "--board", "tournament", "--out", "it", "--json")
    names = ["arm.toml", "drawing.pdf", "drawing.svg", "fingertip.stl", "margins.png"]
    assert (ran.status, sorted(path.name for path in (tmp_path / "it").iterdir())) == (0, names)
    assert min(each["reach_mm"] for each in ran.json["arms"][0]["margins"].values()) > 0
    arm, tip = cs.load_arm("it/arm.toml"), trimesh.load("it/fingertip.stl")
    assert np.array_equal(arm.layout.places, cs.load_arm("panda", board=(57, 95)).layout.places)
    assert tip.is_volume and 0 < tip.extents[1] - 1000 * arm.gripper.extension < 20
    assert tip.area_faces[tip.triangles_center[:, 2] < 1e-4].sum() == pytest.approx(
        17.5**2, rel=0.02
    )  # The Panda's pad.
    assert chessarm("play", "--arm", "it/arm.toml", "--moves", "Nf3").status == 0


def test_the_drawing_is_to_scale_and_measured_from_the_front_of_the_base(turned):
    figure = setup_drawing(turned, works=False)
    (paper,) = figure.axes
    texts = [text.get_text().replace("−", "-") for text in paper.texts]
    scale = float(re.search(r"Scale 1 : ([\d.]+)", " ".join(texts))[1])
    c, s = np.cos(0.3), np.sin(0.3)
    for name, (x, y) in {"a1": (-240, -240), "h1": (240, -240), "h8": (240, 240), "a8": (-240, 240)}.items():
        right, ahead = 31 + c * x - s * y, 527 - 60 + s * x + c * y
        row = texts.index(f"outer corner of {name}")
        assert texts[row + 1 : row + 4] == [f"{value:.0f}" for value in (right, ahead, np.hypot(right, ahead))]
        assert min(texts.count(f"{value:.0f}") for value in (right, ahead)) > 1
    square = [patch for patch in paper.patches if isinstance(patch, Polygon)][1]
    corners = paper.transData.transform(square.get_xy()) / figure.dpi * 25.4
    assert np.hypot(*np.diff(corners, axis=0).T) == pytest.approx(60 / scale)
    assert "17.2° anticlockwise" in " ".join(" ".join(texts).split())


def test_the_map_has_each_margin_or_limit(turned):
    figure, margins = margin_map(turned), turned.margins
    assert (bool(margins.limit[0]), bool(margins.limit[63])) == (False, True)
    (legend,) = figure.legends
    letters = dict(text.get_text().split(": ", 1)[::-1] for text in legend.texts)
    for plot, values in zip(figure.axes, (1000 * margins.reach, 100 * margins.torque), strict=False):
        shown = [text.get_text() for text in plot.texts[-len(values) :]]
        for text, limit, value in zip(shown, margins.limit, values, strict=True):
            assert text == letters[limit] if limit else abs(float(text) - value) <= 0.5


@pytest.mark.usefixtures("no_pictures")
def test_only_unedited_files_are_replaced(chessarm, tmp_path):
    file, tip = tmp_path / "it" / "arm.toml", tmp_path / "it" / "fingertip.stl"
    assert chessarm("arms", "--out", "it").status == 0
    tip.write_bytes(setup_files.STL_HEADER)
    assert chessarm("arms", "it/arm.toml", "--board", BOARD, "--out", "it").status == 0
    assert (cs.load_arm(file).layout.square, tip.exists()) == (0.047, False)
    file.write_text(edited := file.read_text() + "# Mine.\n")
    for arm in (["chess4"], ["it/arm.toml", "--board", BOARD]):
        ran = chessarm("arms", *arm, "--out", "it")
        assert (ran.status, "arm.toml has been edited" in ran.err) == (2, True)
    ran = chessarm("arms", "it/arm.toml", "--out", "it")
    assert (ran.status, "drawing.pdf" in ran.err, file.read_text()) == (0, True, edited)
    tip.write_text("solid adapted")
    assert (chessarm("arms", "it/arm.toml", "--out", "it").status, tip.read_text()) == (2, "solid adapted")


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.slow
def test_a_board_that_cannot_work_is_explained_and_still_written(chessarm, tmp_path):
    ran = chessarm("arms", "desk4", "--board", "80x95", "--out", "it", "--json")
    assert (ran.status, ran.json["ok"], len(ran.json["written"])) == (1, False, 4)
    assert re.search(r"h8, it cannot reach.* largest .* is \d+x\d+", ran.err)
    assert ran.json["arms"][0]["margins"]["h8"]["limit"] == "it cannot reach"
    (tmp_path / "it" / "drawing.pdf").unlink()
    again = chessarm("arms", "it/arm.toml", "--out", "it")
    assert (again.status, "h8" in again.err, (tmp_path / "it" / "drawing.pdf").exists()) == (1, True, True)


def test_every_way_to_name_an_arm_takes_a_board():
    with cs.Robot(board=(47, 78)) as robot:
        assert robot.arm.layout.square == 0.047
    arm = cs.load_arm(cs.load_arm(), board=BOARD)
    assert arm.pieces["king"].height == pytest.approx(0.078)
    assert np.array_equal(cs.Studio(board=BOARD).prior.places, arm.layout.places)
    for options in (BenchOptions(arm=arm), BenchOptions(board=(47, 78))):
        assert f"--board {BOARD}" in replay_line(options, "pd", {}, "nominal", 0, 1)
    with gymnasium.make("ChessArm/PickPlace-v0", board=(47, 78)) as env, gymnasium.make(env.spec) as again:
        assert again.unwrapped.setup.workcell.file == arm.file


@pytest.mark.parametrize("command", ["play", "bench", "verify", "identify", "record --out d", "analyze t --joints"])
def test_each_command_refuses_a_board_that_it_cannot_read(chessarm, command):
    ran = chessarm(*command.split(), "--board", "57")
    assert (ran.status, "a board is tournament" in ran.err) == (2, True)


def test_a_sweep_resumes_only_on_its_own_board(chessarm):
    bench = ["bench", "--controllers", "pd", "--scenarios", "nominal", "--seeds", "1", "--transfers", "1"]
    keywords = {"controllers": "pd", "scenarios": "nominal", "seeds": 1, "transfers": 1, "out": "out"}
    assert cs.benchmark(board=BOARD, **keywords).ok
    ran = chessarm(*bench, "--out", "out")
    assert (ran.status, "other settings (arm)" in ran.err) == (2, True)


def test_a_recording_of_0_2_0_goes_on_with_the_named_arms_present_servos_alone():
    saved = json.loads((STORED / "so101-0.2.0.json").read_text())
    arm = msgspec.json.decode(msgspec.json.encode(load_workcell("so101", v0=True).file))
    for drives, changed in (({}, []), ({"backlash": 0.01}, ["arm"])):
        settings = saved["settings"] | {"arm": arm | {"drives": arm["drives"] | drives}, "version": cs.__version__}
        assert changed_settings(saved, {"settings": settings, "defaults": defaults_of(settings)}) == changed


def test_what_0_2_0_made_with_a_urdf_keeps_its_board(tmp_path):
    shutil.copy(STORED / "panda-0.2.0.jsonl", tmp_path / "runs.jsonl")
    with pytest.warns(UserWarning, match="1 of 1 runs were made by release 0.2.0"):
        cs.benchmark("pd", "nominal", arm="panda", seeds=1, transfers=1, out=tmp_path)
    with gymnasium.make("ChessArm/PickPlace-v0", arm="panda") as env:
        workcell = env.unwrapped.setup.workcell
        assert (workcell.layout.square, fingertip_files(workcell.arm)) == (0.043, {})
