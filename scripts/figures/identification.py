"""The figures of docs/identify.md that are about logs."""

import subprocess
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np

import chessarm_sim as cs
from chessarm_sim.arms.fitted_model import load_fit
from chessarm_sim.identification.smoothing import smoothed
from figures.runs import Runs, table
from tests.identification.helpers import SPOILS, honest_log, named, outcome, pinocchio_log, write_bag

UR10E_GAINS = (14.87, 13.26, 11.13, 10.62, 11.03, 11.47)
"""N·m/A, from the data set's main.m, as are the two runs and the rows of the second."""
# Linux's own count, since getrusage carries the parent's peak over to its child.
_PEAK_MEMORY = """
import sys, chessarm_sim as cs
print(cs.identify(sys.argv[1], arm="ur5").rows, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def fit_of_logs(runs: Runs) -> str:
    made, _ = pinocchio_log(runs.keep / "pinocchio.csv", rows=20_000, noise=0.05)
    cs.identify(made, arm="panda")  # Which compiles.
    rows = []
    for name, log in (("Pinocchio's, with 0.05 N·m of noise", made), ("a real Panda's", runs.inputs / "panda-log.csv")):
        started, fit = process_time(), cs.identify(log, arm="panda")
        if not fit.ok:
            raise SystemExit(f"{log}: {fit.failure}")
        errors = (f"{value:.3g}" for value in (fit.rms_nm.before, fit.rms_nm.after))
        rows.append([name, f"{fit.rows:,}", *errors, f"{process_time() - started:.0f}"])
    return table(["log", "rows", "torque error before (N·m)", "after", "time on one core (s)"], rows)


def fit_of_currents(runs: Runs) -> str:
    source = runs.inputs / "dynamic_calibration"
    arm = cs.load_arm(source / "URe/urdf/ur10e.urdf")
    log = source / "dataset_ur10e/identification_data/ur-20_02_10-30sec_12harm.csv"
    columns = ",".join(["t", *named("q{}", "qd{}", "torque{}", dof=6)])
    fit = cs.identify(log, arm=arm, columns=columns, torque_constants=UR10E_GAINS)
    if not fit.ok:
        raise SystemExit(f"{log}: {fit.failure}")
    run = np.loadtxt(source / "dataset_ur10e/validation_data/ur-20_01_17-ptp_10_points.csv", delimiter=",")[699:4200]
    motion = run[:, 1:7], *smoothed(run[:, 0], run[:, 7:13], cutoff=5.0)[:2]
    errors = []
    for model in (arm.model, load_fit(fit.model, arm).model(arm)):
        missed = run[:, 13:19] * UR10E_GAINS - model.inverse_dynamics(*motion) - model.drives.friction(motion[1])
        errors.append([*np.sqrt(np.mean(missed**2, axis=0)), np.sqrt(np.mean(missed**2))])
    lines = zip(("the URDF", "the fit", "ratio"), (*errors, np.divide(*errors)), strict=True)
    rows = [[name, *(f"{value:.1f}" for value in values)] for name, values in lines]
    return table(["RMS torque error (N·m)", "joint 1", *"23456", "all"], rows)


def spoiled_logs(runs: Runs) -> str:
    """On arms and seeds that had no part in choosing the check's constants."""
    arms = [(cs.load_arm(name), seeds) for name, seeds in (("desk4", 6), ("dobot", 6), ("so101", 3), ("xarm7", 3))]
    verdicts = ("named", "refused", "right", "unchecked", "wrong")
    rows = []
    for number, kind in enumerate((None, *SPOILS), start=1):
        cases = [(arm, 1000 * number + seed, kind, seed % 3 == 0) for arm, seeds in arms for seed in range(seeds)]
        found = Counter(outcome(runs.keep, *case)[0] for case in cases)
        rows.append([kind or "none", *(str(found[verdict]) for verdict in verdicts)])
    header = "cause named", "refused, cause not named", "fit right", "fit wrong, joint listed as unchecked", "fit wrong"
    return table(["mistake", *header], rows)


def large_bags(runs: Runs) -> str:
    arm = cs.load_arm("ur5")
    t, q, torque, _ = honest_log(arm, np.random.default_rng(0), seconds=60, rate=500)
    stamps = (1_700_000_000 * 10**9 + (t * 1e9).astype(int)).tolist()
    states = [(stamp, list(arm.joint_names), *row) for stamp, *row in zip(stamps, q, q[:, :0], torque, strict=True)]
    rows = []
    for container in ("bag", "db3", "mcap"):
        with TemporaryDirectory() as folder:
            bag = write_bag(Path(folder, "run"), container, {"/joint_states": states}, pictures=1800, side=432)
            size = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
            count, kilobytes = map(int, subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, bag]).split())
        rows.append([f"`.{container}`", f"{size / 1e9:.2f}", f"{count:,}", f"{kilobytes * 1024 / 1e6:.0f}"])
    return table(["bag", "GB", "joint states", "peak resident memory of the whole fit (MB)"], rows)
