"""The window under Xvfb, with real clicks and keys."""

import json
import subprocess
import time

import chess
import numpy as np
import pytest
from PIL import ImageGrab

import chessarm_sim as cs
from chessarm_sim.render.cameras import WINDOW_FOV, window_camera
from chessarm_sim.render.lens import Lens
from chessarm_sim.render.window import WINDOW_SIZE
from chessarm_sim.views.lettering import PANEL
from chessarm_sim.views.scoresheet import panel_width
from tests.helpers import exhaustive

pytestmark = pytest.mark.slow
WIDTH, HEIGHT = WINDOW_SIZE
PANEL_LEFT = WIDTH - panel_width(HEIGHT)
SCENE, NOTE, FIGURES = (0, 0, PANEL_LEFT, HEIGHT), (PANEL_LEFT, 150, WIDTH, 190), (PANEL_LEFT, 520, WIDTH, 615)


class Screen:
    def __init__(self, environment):
        self.environment = environment

    def do(self, *arguments):
        subprocess.run(["xdotool", *map(str, arguments)], env=self.environment, check=True)

    def look(self, box):
        return np.asarray(ImageGrab.grab(box, xdisplay=self.environment["DISPLAY"]).convert("RGB"), dtype=int)

    def wait_until(self, happened):
        deadline = time.monotonic() + 90
        while not happened():
            assert time.monotonic() < deadline, "the window did not respond"
            time.sleep(0.1)

    def wait_for_the_panel(self):
        self.wait_until(lambda: np.abs(np.median(self.look(FIGURES), axis=(0, 1)) - PANEL).max() < 8)
        self.do("mousemove", 300, 300)

    def wait_until_still(self, box):
        def still():
            before = self.look(box)
            time.sleep(1.5)
            return (before == self.look(box)).all()

        self.wait_until(still)

    def changing(self, box, *arguments):
        before = self.look(box)
        self.do(*arguments)
        self.wait_until(lambda: (before != self.look(box)).any())

    def click(self, square):
        arm = cs.load_arm()
        pose, _ = window_camera(arm.workcell, "top", WIDTH / HEIGHT, 1 - PANEL_LEFT / WIDTH)
        seen = Lens.centred(pose, WINDOW_FOV, WIDTH, HEIGHT).to_pixels @ np.append(arm.layout.places[square], 1)
        column, row = seen[:2] / seen[2]
        self.changing(NOTE, "mousemove", round(column), round(row), "click", 1)


@pytest.fixture
def screen(display):
    return Screen(display)


def test_keys_work_and_the_numbers_are_the_headless_ones(start, screen):
    process = start("play", "--gui", "--max-plies", 6, "--speed", 0.125, "--json", env=screen.environment)
    screen.wait_for_the_panel()
    screen.do("key", "space")
    screen.wait_until_still(FIGURES)
    screen.changing(SCENE, "key", "c")
    for _ in range(7):
        screen.changing(FIGURES, "key", "Up")
    for _ in range(2):
        screen.wait_until_still(FIGURES)
        screen.changing(FIGURES, "key", "Right")
    screen.do("key", "space")
    out, _ = process.communicate(timeout=120)
    (watched,), (headless,) = json.loads(out)["games"], cs.play(max_plies=6).games
    assert watched | {"wall_s": 0} == headless.to_dict() | {"wall_s": 0}


def test_a_person_clicks_types_and_quits(start, screen, tmp_path):
    game = ("--fen", "8/1P6/8/7k/8/8/7P/4K2R w K - 0 1", "--white", "human", "--black", "human", "--save", "game.pgn")
    watching = ("--gui", "--camera", "top", "--speed", 16, "--log", "log.npz", "--json")
    process = start("play", *game, *watching, env=screen.environment)

    def saved(move):
        screen.wait_until(lambda: (tmp_path / "game.pgn").exists() and move in (tmp_path / "game.pgn").read_text())
        screen.wait_until_still(FIGURES)

    screen.wait_for_the_panel()
    screen.wait_until_still(NOTE)
    for square in (chess.H1, chess.D4, chess.B7, chess.B8):
        screen.click(square)
    screen.do("mousemove", WIDTH - 60, 240, "click", 1)
    saved("b8=N")
    process.stdin.write("Kg5\n")
    process.stdin.flush()
    saved("Kg5")
    screen.click(chess.E1)
    screen.click(chess.G1)
    saved("O-O")
    screen.do("key", "q")
    out, err = process.communicate(timeout=120)
    assert (process.returncode, json.loads(out)["games"][0]["moves"]) == (0, ["b7b8n", "h5g5", "e1g1"])
    assert "h1d4 is illegal" in err
    assert cs.load_log(tmp_path / "log.npz")["ply"].max() == 3


@pytest.mark.parametrize("closing", ["search --name Bullet windowkill", *exhaustive("key Escape")])
def test_closing_the_window_keeps_the_outputs(start, screen, tmp_path, closing):
    """PyBullet's window cannot be asked to close, so a window manager's button cuts its connection."""
    process = start("play", "--gui", "--log", "log.npz", "--json", env=screen.environment)
    screen.wait_for_the_panel()
    screen.changing(SCENE, "sleep", 0)
    screen.do(*closing.split())
    out, err = process.communicate(timeout=120)
    assert (process.returncode, json.loads(out)["stopped"], err) == (0, True, "Wrote log.npz\n")
    assert len(cs.load_log(tmp_path / "log.npz")["t"]) > 0
