"""Teach a small network `ChessArm/PickPlace-v0` from states with DAgger, and test it on seeds that it has not seen.

In each round the network drives, the teacher says what it would have done, and the network is fitted to all of that.
It needs `pip install torch`; a CPU build will do.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import repeat
from multiprocessing import get_context
from typing import Any

import gymnasium
import numpy as np

import chessarm_sim  # noqa: F401 - registers the environments

UNSEEN_SEEDS = range(1_000_000, 1_000_100)
EPISODES_A_ROUND, UPDATES_A_ROUND, BATCH, WIDTH = 40, 1500, 256, 128
NOISE = 0.03
"""On the actions while it learns, so that it sees the states beside its way."""
Layers = list[tuple[np.ndarray, np.ndarray]]


@cache
def environment(arm: str) -> Any:
    return gymnasium.make("ChessArm/PickPlace-v0", arm=arm, control="cartesian", time_limit=5)


def features(observation: dict[str, np.ndarray], square: float) -> np.ndarray:
    """The ways to the piece and on to the goal are given at two scales, since the last millimetres count."""
    state = observation["observation"][:-64]  # Less the other pieces, which the teacher passes over in any case.
    arm, (foot, to_piece), rest = state[-25:-15], state[-15:-9].reshape(2, 3), state[-9:]
    ways = np.array([to_piece, observation["desired_goal"] - foot]) / square
    ways = np.append(ways, np.hypot(ways[:, 0], ways[:, 1]))
    return np.concatenate([arm[:3] / square / 4, arm[3:], rest[:4], rest[-2:], ways / 4, np.tanh(4 * ways)])


def act(layers: Layers, values: np.ndarray) -> np.ndarray:
    for weight, bias in layers[:-1]:
        values = np.maximum(weight @ values + bias, 0)
    return layers[-1][0] @ values + layers[-1][1]


def play(arm: str, layers: Layers | None, seed: int, noise: float) -> tuple[list[Any], list[Any], bool]:
    """One episode by the network, or else by the teacher: what was seen, the teacher's actions, and the success."""
    env, rng = environment(arm), np.random.default_rng(seed)
    (observation, _), seen, advice, over = env.reset(seed=seed), [], [], False
    while not over:
        seen.append(features(observation, env.unwrapped.setup.layout.square))
        if seed not in UNSEEN_SEEDS:
            advice.append(env.unwrapped.expert_action())
        action = act(layers, seen[-1]) if layers else advice[-1]
        observation, _, terminated, truncated, info = env.step(action + rng.normal(0, noise, action.shape))
        over = terminated or truncated or info["collided"]
    return seen, advice, info["is_success"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arm", default="chess4")
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0, choices=range(10))
    parser.add_argument("--curve", action="store_true", help="test after every round, and not only the last")
    arguments = parser.parse_args()
    started, testing = time.perf_counter(), 0.0
    import torch  # Here, so that the workers do without it.

    torch.set_num_threads(1)
    torch.manual_seed(arguments.seed)
    linear = [torch.nn.LazyLinear(size) for size in (WIDTH, WIDTH, WIDTH, 4)]
    network = torch.nn.Sequential(*(part for layer in linear for part in (torch.nn.ReLU(), layer)))[1:]
    layers, inputs, targets, wins = None, [], [], 0
    print("| round | episodes | minutes of training | successes |\n| --- | --- | --- | --- |")
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        for number in range(1, arguments.rounds + 1):
            first = 100_000 * arguments.seed + number * EPISODES_A_ROUND
            seeds = range(first, first + EPISODES_A_ROUND)
            for seen, advice, _ in pool.map(play, repeat(arguments.arm), repeat(layers), seeds, repeat(NOISE)):
                inputs += seen
                targets += advice
            x, y = (torch.tensor(np.array(each), dtype=torch.float32) for each in (inputs, targets))
            network(x[:1])  # Which gives the layers their sizes.
            optimizer = torch.optim.Adam(network.parameters(), fused=True)
            schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 3e-3, UPDATES_A_ROUND, pct_start=0.1)
            for rows in torch.randint(len(x), (UPDATES_A_ROUND, BATCH)):
                optimizer.zero_grad()
                torch.nn.functional.smooth_l1_loss(network(x[rows]), y[rows], beta=0.05).backward()
                optimizer.step()
                schedule.step()
            layers = [(layer.weight.detach().numpy().copy(), layer.bias.detach().numpy().copy()) for layer in linear]
            trained, score = time.perf_counter(), ""
            minutes = (trained - started - testing) / 60
            if arguments.curve or number == arguments.rounds:
                tests = pool.map(play, repeat(arguments.arm), repeat(layers), UNSEEN_SEEDS, repeat(0.0))
                wins = sum(success for *_, success in tests)
                score = f"{wins} of {len(UNSEEN_SEEDS)}"
            testing += time.perf_counter() - trained
            print(f"| {number} | {number * EPISODES_A_ROUND} | {minutes:.1f} | {score} |", flush=True)
    sys.exit(wins < 90)


if __name__ == "__main__":
    main()
