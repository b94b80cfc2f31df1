"""Timing our code and the peers in short turns, so that a machine whose speed drifts treats them alike."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import numpy as np

PEERS = {
    "panda-gym": (["panda-gym"], "panda_gym", "PandaPickAndPlace-v3"),
    "Fetch": (["gymnasium-robotics", "mujoco==3.3.7"], "gymnasium_robotics", "FetchPickAndPlace-v4"),
}
_OUR_TURN, _THEIR_TURN = 0.3, 0.1
"""s."""
Tick = Callable[..., None]
Probe = Callable[[Tick], float]
"""It calls the tick often, and returns its simulated seconds."""


class Peer:
    """Installed in `folder` on first use. Its process ends with this one."""

    def __init__(self, folder: Path, packages: list[str], module: str, name: str) -> None:
        python = folder / "bin" / "python"
        if not (folder / "installed").exists():
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
            (folder / "installed").touch()
        command, pipe = [python, Path(__file__).with_name("peer.py"), module, name], subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True)
        self.run()

    def run(self) -> list[float]:
        """Its simulated and its wall seconds in one turn."""
        assert self._process.stdout
        print(_THEIR_TURN, file=self._process.stdin, flush=True)
        answer = next(line for line in self._process.stdout if line.startswith("ran "))
        return [float(word) for word in answer.split()[1:]]


def side_by_side(probe: Probe, peers: list[Peer]) -> list[float]:
    """The probe's real-time factor, and that over each peer's."""
    theirs, ours, began = np.zeros((len(peers), 2)), 0.0, perf_counter()

    def tick(*_: object, last: bool = False) -> None:
        nonlocal ours, began
        if (spent := perf_counter() - began) > _OUR_TURN or last:
            theirs[:] += [peer.run() for peer in peers]
            ours, began = ours + spent, perf_counter()

    simulated = probe(tick)
    tick(last=True)
    return [simulated / ours, *(simulated / ours / (theirs[:, 0] / theirs[:, 1]))]
