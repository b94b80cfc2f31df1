"""The manual's pictures of the arms, their grips and a policy's cameras, and those that a builder gets."""

from typing import Any

import chess
import gymnasium
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import chessarm_sim as cs
from chessarm_sim.arms.transforms import frame_along
from chessarm_sim.numeric import Array
from chessarm_sim.render.cameras import toward_lamp
from chessarm_sim.render.canvas import Look
from chessarm_sim.render.headless import Renderer
from chessarm_sim.render.lens import Lens
from chessarm_sim.views.margin_map import margin_map
from chessarm_sim.views.setup_drawing import setup_drawing
from chessarm_sim.workcell.cameras import MountedCamera
from chessarm_sim.workcell.workcell import load_workcell
from figures.games import ARMS
from figures.runs import Runs, table


def arm_pictures(runs: Runs) -> str:
    """Two arms a row, each half way through carrying a knight."""
    cells = []
    for arm in ARMS:
        with cs.Robot(arm=arm, fen="rnbqkbnr/ppp1pppp/8/3p4/2PP4/8/PP2PPPP/RNBQKBNR b KQkq - 0 2") as robot:
            halfway = robot.arm.layout.places[[chess.G8, chess.F6]].mean(axis=0)
            for step in robot.steps("Nf6"):
                aside = np.linalg.norm((robot.arm.fk(step.target.q) - halfway)[:2])
                if step.target.holding and aside < robot.arm.layout.square / 2:
                    break
            cells.append(f"![{arm}]({_photograph(runs, robot.picture(), f'{arm}.jpg')}) `{arm}`")
    header, *rows = (cells[first : first + 2] for first in range(0, len(cells), 2))
    return table(header, rows)


def grips(runs: Runs) -> str:
    """Each kind of piece as it leaves the board, seen from a little to one side of the arm."""
    pictures = []
    for move, rank in ("e5", "4P3"), ("Nf6", "4N3"), ("Bd5", "4B3"), ("Re5", "4R3"), ("Qe5", "4Q3"), ("Ke5", "4K3"):
        first_rank = "8" if "K" in rank else "7K"
        with cs.Robot(fen=f"8/k7/8/8/{rank}/8/8/{first_rank} w - - 0 1") as robot:
            next(step for step in robot.steps(move) if step.target.holding and not step.target.grounded)
            target = robot.arm.layout.places[chess.E4] + (0, 0, 0.065)
            bearing, dip = np.arctan2(-target[1], -target[0]) + 0.5, 0.15
            forward = np.array([np.cos(bearing), np.sin(bearing), -np.tan(dip)]) * np.cos(dip)
            pose = frame_along(forward, target - 0.4 * forward, np.array([0, 0, -1]))
            camera = MountedCamera(260, 440, Lens.centred(pose, 21, 260, 440).matrix, pose, on_tool=False)
            renderer = Renderer(robot.episode.setup.workcell)
            renderer.show(robot.episode.world.snapshot())
            pictures.append(renderer.expose(camera, pose, Look(tuple(toward_lamp(pose))), smooth=True)[0].copy())
    return f"![Each kind of piece between the pads]({_photograph(runs, np.hstack(pictures), 'grips.jpg')})"


def policy_pictures(runs: Runs) -> str:
    """A row for each camera, and a column for each of four moments of an episode."""
    env: Any = gymnasium.make("ChessArm/PickPlace-v0", control="joint", cameras=["front", "wrist"]).unwrapped
    observation, _ = env.reset(seed=0, options={"fen": chess.STARTING_FEN, "move": "e4"})
    columns, over = [], False
    while not over:
        columns.append(np.vstack(list(observation["pixels"].values())))
        observation, _, terminated, truncated, _ = env.step(env.expert_action())
        over = terminated or truncated
    env.close()
    picture = np.hstack([columns[int(share * len(columns))] for share in (0, 0.4, 0.65, 0.9)])
    return f"![The front and wrist cameras, as the teacher carries a piece]({_photograph(runs, picture, 'policy.jpg')})"


def drawing_of_a_panda(runs: Runs) -> str:
    figure = setup_drawing(load_workcell("panda", board="tournament"), works=True)
    return f"![The drawing for a Panda on a tournament board]({_saved(runs, figure, 'drawing.png')})"


def margins_of_a_panda(runs: Runs) -> str:
    figure = margin_map(load_workcell("panda", board="tournament"))
    return f"![The margins of the same set-up]({_saved(runs, figure, 'margins.png')})"


def _photograph(runs: Runs, picture: Array, name: str) -> str:
    """Returns its path from the pages."""
    Image.fromarray(picture).save(runs.docs / "images" / name, quality=88)
    return f"images/{name}"


def _saved(runs: Runs, figure: Figure, name: str) -> str:
    """With few colours, to keep the file small. Returns its path from the pages."""
    figure.savefig(path := runs.docs / "images" / name, dpi=90)
    Image.open(path).convert("RGB").quantize(128, dither=Image.Dither.NONE).save(path, optimize=True)
    return f"images/{name}"
