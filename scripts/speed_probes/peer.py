"""A peer under random actions, in an environment of its own. Usage: peer.py MODULE ENVIRONMENT

For each line of standard input it runs on for that many seconds, and prints the simulated seconds and the wall seconds.
"""

import importlib
import sys
import time

import gymnasium

module, name = sys.argv[1:]
importlib.import_module(module)
env = gymnasium.make(name)
env.reset(seed=0)
env.action_space.seed(0)
dt = getattr(env.unwrapped, "dt", None) or env.unwrapped.sim.dt
for line in sys.stdin:
    steps, started = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - started) < float(line):
        _, _, terminated, truncated, _ = env.step(env.action_space.sample())
        steps += 1
        if terminated or truncated:
            env.reset()
    print(f"\nran {steps * dt} {elapsed}", flush=True)
env.close()
