"""The `chessarm` command, ended just before anything moves. Usage: first_step.py ARGUMENTS"""

import os
import sys
from pkgutil import resolve_name

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command itself does.

import pybullet

sys.orig_argv[1] = "chessarm"  # The package looks at this when it is imported.
pybullet.stepSimulation = lambda *_, **__: os._exit(0)
resolve_name("chessarm_sim.cli.main:main")()
raise SystemExit("nothing moved")
