"""Print a peer's real-time factor under random actions. It runs in the peer's own environment.

Usage: peer.py MODULE ENVIRONMENT SECONDS
"""

import importlib
import sys
import time

import gymnasium

module, name, seconds = sys.argv[1:]
importlib.import_module(module)
env = gymnasium.make(name)
env.reset(seed=0)
env.action_space.seed(0)
dt = getattr(env.unwrapped, "dt", None) or env.unwrapped.sim.dt
steps, started = 0, time.perf_counter()
while (elapsed := time.perf_counter() - started) < float(seconds):
    _, _, terminated, truncated, _ = env.step(env.action_space.sample())
    steps += 1
    if terminated or truncated:
        env.reset()
env.close()
print(f"\n{steps * dt / elapsed}", flush=True)
