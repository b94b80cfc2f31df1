"""A peer under random actions, in an environment of its own. Usage: peer.py MODULE ENVIRONMENT [SETTINGS]

SETTINGS are its keywords, as JSON; with them it draws a picture after each step and reset.
For each line of standard input it runs on for that many seconds of CPU, and prints its simulated seconds, its steps and
those seconds.
"""

import importlib
import json
import sys
import time

import gymnasium

module, name, *settings = sys.argv[1:]
importlib.import_module(module)
env = gymnasium.make(name, **json.loads(settings[0]) if settings else {})
draw = env.render if settings else lambda: None
env.reset(seed=0)
env.action_space.seed(0)
draw()
dt = getattr(env.unwrapped, "dt", None) or env.unwrapped.sim.dt
for line in sys.stdin:
    steps, started = 0, time.process_time()
    while (elapsed := time.process_time() - started) < float(line):
        _, _, terminated, truncated, _ = env.step(env.action_space.sample())
        draw()
        steps += 1
        if terminated or truncated:
            env.reset()
            draw()
    print(f"\nran {steps * dt} {steps} {elapsed}", flush=True)
env.close()
