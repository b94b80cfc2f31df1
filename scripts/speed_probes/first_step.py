"""The `chessarm` command, ended just before anything moves. Usage: first_step.py ARGUMENTS"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command itself does.

import pybullet

from chessarm_sim.cli.main import main

pybullet.stepSimulation = lambda *_, **__: os._exit(0)
main()
raise SystemExit("nothing moved")
