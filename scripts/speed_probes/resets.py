"""Resets of `PickPlace`, after one that builds what is kept. Usage: resets.py COUNT [CAMERA ...]"""

import sys

import gymnasium

import chessarm_sim  # noqa: F401 - it registers the environments

count, *cameras = sys.argv[1:]
env = gymnasium.make("ChessArm/PickPlace-v0", control="joint", cameras=cameras)
for seed in range(1 + int(count)):
    env.reset(seed=seed)
