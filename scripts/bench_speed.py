"""Our speed beside that of two one-cube environments in the same run, as Markdown.

    .venv/bin/python scripts/bench_speed.py [GAMES.pgn] [--only physics|pictures|commands] [--earlier CHECKOUT]

Each round plays the file's next game, or else the built-in one. The peers are installed under --peers on first use.
Whole commands are compared with those of another release, if --earlier names a checkout of it.
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from figures.runs import table
from speed_probes import ours
from speed_probes.checkouts import cpu_seconds
from speed_probes.turns import PEERS, Peer, side_by_side

GAMES = {
    "whole game": {},
    "whole game, fast pace": {"pace": "fast"},
    "whole game at 500 Hz": {"rate": 500},
    "whole game on `panda`": {"arm": "panda"},
    "20 plies on `panda`": {"arm": "panda", "max_plies": 20},
    "20 plies in `real`": {"scenario": "real", "max_plies": 20},
    "2 plies with `--no-parking`": {"parking": False, "max_plies": 2},
}
PROFILES = {"default": {}, "fast pace": {"pace": "fast"}, "`panda`": {"arm": "panda"}, "`real`": {"scenario": "real"}}
ROOT = Path(__file__).parents[1]
PROBES = ROOT.resolve() / "scripts" / "speed_probes"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pgn", nargs="?", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peers", type=Path, default=ROOT / "build" / "peers")
    parser.add_argument("--only", choices=("physics", "pictures", "commands"))
    parser.add_argument("--earlier", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    if arguments.only == "commands" and not arguments.earlier:
        parser.error("--only commands needs --earlier")
    if arguments.earlier and not (arguments.earlier / "chessarm_sim").is_dir():
        parser.error(f"{arguments.earlier} is not a checkout of chessarm-sim")
    for part in (physics, pictures):
        if arguments.only in (None, part.__name__):
            part(arguments, [Peer(arguments.peers / name, name, part is pictures) for name in PEERS])
            print()
    if arguments.earlier and arguments.only in (None, "commands"):
        commands(arguments)


def physics(arguments: argparse.Namespace, peers: list[Peer]) -> None:
    for options in GAMES.values():  # Compile everything first.
        ours.game(lambda *_: None, **options | {"max_plies": 2})
    environments = {
        f"`PickPlace`, `{control}`, {'expert' if expert else 'random actions'}": ours.environment(control, expert)
        for control in ("torque", "cartesian")
        for expert in (False, True)
    }
    rounds = []
    for number in range(1, arguments.rounds + 1):
        game = {"pgn": arguments.pgn, "game": number} if arguments.pgn else {}
        probes = {name: partial(ours.game, **options | game) for name, options in GAMES.items()} | environments
        rounds.append([side_by_side(probe, peers) for probe in probes.values()])
    rows = [
        [name, f"{own:.0f}", *(f"{ratio:.2f}" for ratio in ratios)]
        for name, (own, *ratios) in zip(probes, np.median(rounds, axis=0), strict=True)
    ]
    print(table([f"median of {arguments.rounds} rounds", "× real time", *(f"× {name}" for name in PEERS)], rows))
    shares = [ours.shares(**options) for options in PROFILES.values()]
    rows = [[part, *(f"{100 * each[part]:.0f} %" for each in shares)] for part in shares[0]]
    print(f"\n{table(['where the built-in game’s time goes', *PROFILES], rows)}")
    torque, cartesian = (100 * ours.resets(control=control)[1] for control in ("torque", "cartesian"))
    print(
        f"\nA reset adds {torque:.0f} % to an expert's episode under `torque`, and {cartesian:.0f} % under `cartesian`."
    )


def pictures(arguments: argparse.Namespace, peers: list[Peer]) -> None:
    rows = []
    for arm, camera in product(("chess4", "panda", "so101"), ("front", "wrist")):
        rows.append([f"`{arm}`, `{camera}`"])
        for expert in (False, True):
            probe = ours.with_camera(arm, camera, expert)
            own, *ratios = np.median([side_by_side(probe, peers) for _ in range(arguments.rounds)], axis=0)
            rows[-1] += [f"{own:.0f}", *(f"{ratio:.{1 + (ratio < 5)}f}" for ratio in ratios)]
    columns = [
        each
        for who in ("random actions", "expert")
        for each in (f"steps a second, {who}", *(f"× {name}" for name in PEERS))
    ]
    print(table([f"median of {arguments.rounds} rounds", *columns], rows))
    own, so101 = (ours.resets(arm=arm, control="joint", cameras=["front", "wrist"])[0] for arm in ("chess4", "so101"))
    print(f"\nWith both cameras a reset takes {1000 * own:.0f} ms on `chess4`, and {1000 * so101:.0f} ms on `so101`.")


def commands(arguments: argparse.Namespace) -> None:
    seconds = partial(cpu_seconds, checkouts=(ROOT, arguments.earlier))

    def resets(count: int, *cameras: str) -> np.ndarray:
        many, none = (seconds([str(PROBES / "resets.py"), str(n), *cameras], slower=3) for n in (count, 0))
        return np.subtract(many, none)

    start = [str(PROBES / "first_step.py"), "play", "--moves", "e4"]
    video = ["-m", "chessarm_sim", "play", "--video", "game.mp4"]
    record = ["-m", "chessarm_sim", "record", "--out", "dataset", "--episodes"]
    for command in ([*video, "--moves", "e4"], [*record, "1"]):  # Compile everything first.
        seconds(command)
    measured = {
        "`play --moves e4`, until the first step": np.median([seconds(start) for _ in range(arguments.rounds)], axis=0),
        "`play --video game.mp4`": seconds(video, slower=4),
        "`record --episodes 100`, with two cameras": seconds([*record, "100"], slower=6),
        "500 resets of `PickPlace`": resets(500),
        "200 resets with two cameras": resets(200, "front", "wrist"),
    }
    rows = [[name, f"{own:.3g}", f"{other:.3g}", f"{other / own:.2f}"] for name, (own, other) in measured.items()]
    print(table(["seconds of CPU", "this release", "the earlier one", "times as fast"], rows))


if __name__ == "__main__":
    main()
