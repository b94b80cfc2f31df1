"""Timing our code and the peers in short turns of CPU time, so that a machine whose speed drifts treats them alike."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from time import process_time

import numpy as np

PEERS = {
    "panda-gym": (["panda-gym"], "panda_gym", "PandaPickAndPlace-v3"),
    "Fetch": (["gymnasium-robotics", "mujoco==3.3.7"], "gymnasium_robotics", "FetchPickAndPlace-v4"),
}
PICTURE_SIDE = 224
_PICTURES = {
    "panda-gym": {"render_mode": "rgb_array", "render_width": PICTURE_SIDE, "render_height": PICTURE_SIDE},
    "Fetch": {"render_mode": "rgb_array", "width": PICTURE_SIDE, "height": PICTURE_SIDE},
}
_ONE_CORE_NO_GPU = {"MUJOCO_GL": "egl", "LIBGL_ALWAYS_SOFTWARE": "1", "LP_NUM_THREADS": "0"}
"""MuJoCo then draws with Mesa's llvmpipe, which the system must have, in its own thread."""
_OUR_TURN, _THEIR_TURN = 0.3, 0.1
"""s."""
Tick = Callable[..., None]
Probe = Callable[[Tick], float]
"""It calls the tick often, and returns its simulated seconds; or beside peers that draw, its steps."""


class Peer:
    """Installed in `folder` on first use. Its process ends with this one."""

    def __init__(self, folder: Path, name: str, pictures: bool) -> None:
        (packages, *environment), self._pictures = PEERS[name], pictures
        python = folder / "bin" / "python"
        if not (folder / "installed").exists():
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
            (folder / "installed").touch()
        command, pipe = [python, Path(__file__).with_name("peer.py"), *environment], subprocess.PIPE
        command += [json.dumps(_PICTURES[name])] * pictures
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True, env=os.environ | _ONE_CORE_NO_GPU
        )
        self.run()

    def run(self) -> list[float]:
        """Its simulated seconds in one turn, or its steps if it draws; and its seconds of CPU."""
        assert self._process.stdout
        print(_THEIR_TURN, file=self._process.stdin, flush=True)
        if not (answer := next((line for line in self._process.stdout if line.startswith("ran ")), None)):
            raise SystemExit(f"a peer has ended. Run it to see why: {self._process.args!r}")
        simulated, steps, seconds = map(float, answer.split()[1:])
        return [steps if self._pictures else simulated, seconds]


def side_by_side(probe: Probe, peers: list[Peer]) -> list[float]:
    """What the probe does in a second, and that over each peer's."""
    theirs, ours, began = np.zeros((len(peers), 2)), 0.0, process_time()

    def tick(*_: object, last: bool = False) -> None:
        nonlocal ours, began
        if (spent := process_time() - began) > _OUR_TURN or last:
            theirs[:] += [peer.run() for peer in peers]
            ours, began = ours + spent, process_time()

    simulated = probe(tick)
    tick(last=True)
    return [simulated / ours, *(simulated / ours / (theirs[:, 0] / theirs[:, 1]))]
