"""The figures of the twin in docs/so101.md."""

from itertools import islice
from pathlib import Path
from time import process_time

import chess.pgn
import numpy as np

import chessarm_sim as cs
from chessarm_sim.identification.lerobot_dataset import read_dataset
from chessarm_sim.identification.lerobot_scales import JointRecording, in_radians
from figures.runs import GAME_HEADER, Runs, game_cells, table
from tests.identification.recordings import COUNT, NAMES, in_pybullet, simulated, write_dataset


def _real(runs: Runs) -> JointRecording:
    return in_radians(read_dataset(runs.inputs / "record-test", NAMES[:5]), cs.load_arm("so101"), None, None)


def _twin(runs: Runs, unseen: int) -> tuple[Path, float]:
    """The arm file that is fitted without that episode, and the seconds that it took."""
    folder, file = runs.inputs / "record-test", runs.keep / f"twin-{unseen}.toml"
    dataset = read_dataset(folder, NAMES[:5])
    if unseen != len(dataset.episodes) - 1 and not (folder := runs.keep / f"without-{unseen}").exists():
        order = [*dataset.episodes[:unseen], *dataset.episodes[unseen + 1 :], dataset.episodes[unseen]]
        write_dataset(folder, [(dataset.goals[rows], dataset.positions[rows]) for rows in order], unit=np.asarray)
    started = process_time()
    if failure := cs.identify(folder, arm="so101", out=file).failure:
        raise SystemExit(failure)
    return file, process_time() - started


def _error_cells(source: str | Path, recording: JointRecording, rows: slice) -> list[str]:
    """Of the arm in PyBullet, and not of the fit's own simulation."""
    arm = cs.load_arm(source)
    zeros = np.array([joint.lerobot_zero or 0.0 for joint in arm.file.joints])
    real = recording.positions[rows] + zeros
    squares = np.degrees(in_pybullet(arm, recording.goals[rows] + zeros, real[0]) - real) ** 2
    return [f"{each:.2f}" for each in np.sqrt([*squares.mean(axis=0), squares.mean()])]


def twin_of_a_real_arm(runs: Runs) -> str:
    recording, rows = _real(runs), []
    for unseen, episode in reversed(list(enumerate(recording.episodes))):
        file, seconds = _twin(runs, unseen)
        rows.append([str(unseen + 1), "`so101`", *_error_cells("so101", recording, episode), ""])
        rows.append(["", "fitted", *_error_cells(file, recording, episode), f"{seconds:.0f}"])
    return table(
        ["unseen episode", "arm", "base (°)", "shoulder", "elbow", "wrist", "roll", "all", "fit time (s)"], rows
    )


def twin_of_a_simulated_arm(runs: Runs) -> str:
    arm, rows = cs.load_arm("so101"), []
    for seed, delay in enumerate((0.002, 0.0171, 0.0385, 0.0823), start=100):
        rng = np.random.default_rng(seed)
        true = {
            "servo_stiffness": rng.uniform(5, 14),
            "servo_damping": rng.uniform(0.35, 0.8),
            "servo_dead_band": rng.uniform(0, 0.012),
            "servo_acceleration_limit": rng.uniform(25, 70),
            "rotor_inertia": rng.uniform(0.01, 0.04),
            "dry_friction": tuple(rng.uniform(0.04, 0.25, 5)),
        }
        episodes = simulated(arm, rng, episodes=4, rows=180, servo_delay=delay, link_error=0.05, **true)
        episodes[1][1][70:85, 1] -= np.radians(4) // COUNT
        if not (folder := runs.keep / f"simulated-{seed}").exists():
            write_dataset(folder, episodes)
        twin = cs.identify(folder, arm=arm)
        delays = f"{1000 * delay:.1f}", f"{1000 * twin.drives['servo_delay'][0]:.1f}"
        stiffnesses = f"{true['servo_stiffness']:.1f}", f"{np.mean(twin.drives['servo_stiffness']):.1f}"
        rows.append([*delays, *stiffnesses, f"{twin.rms_deg.before:.2f}", f"{twin.rms_deg.after:.2f}"])
    return table(["delay (ms)", "found", "stiffness (N·m/rad)", "found", "error before (°)", "after"], rows)


def games_of_a_twin(runs: Runs) -> str:
    if not (file := runs.keep / "twin-3.toml").exists():
        _twin(runs, 3)
    with runs.pgn.open(encoding="utf-8") as stream:
        games = islice(iter(lambda: chess.pgn.read_game(stream), None), 100, None)
        usual = islice((game for game in games if 60 <= game.end().ply() <= 80), 10)
        (pgn := runs.keep / "usual.pgn").write_text("\n\n".join(map(str, usual)), encoding="utf-8")
    rows = []
    for name, arm in ("standard", "so101"), ("fitted", file):
        played = runs.played(pgn, arm=arm)
        shares = (max(getattr(game, key) for game in played) for key in ("peak_torque_share", "peak_speed_share"))
        rows.append([name, *game_cells(played), ", ".join(f"{share:.2f}" for share in shares)])
    return table(["servos", *GAME_HEADER, "peak share of the torque, speed limit"], rows)
