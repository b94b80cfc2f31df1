"""LeRobot datasets of a simulated SO-101, made in PyBullet and written as LeRobot would write them."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import chessarm_sim as cs
from chessarm_sim.episode.hardware import Hardware
from chessarm_sim.episode.scenario import load_scenario
from chessarm_sim.physics.world import World

NAMES = [
    f"{name}.pos" for name in ("shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll", "gripper")
]
COUNT = 2 * np.pi / 4096


def wandering(rng, rows, rate=30):
    """Goals well above the table that move, with a rest now and then, as a leader arm's do: rad."""
    middle, swing = np.array([0.0, -0.5, 0.1, 0.5, 0.0]), np.array([0.6, 0.5, 0.6, 0.6, 0.8])
    t = np.arange(rows) / rate
    goals = np.tile(middle, (rows, 1))
    for joint in range(5):
        start, here = 0.2, 0.0
        while start < t[-1]:
            there, duration = rng.uniform(-1, 1) * swing[joint], rng.uniform(0.5, 1.2)
            goals[:, joint] += (there - here) * (1 - np.cos(np.pi * np.clip((t - start) / duration, 0, 1))) / 2
            start, here = start + duration + rng.choice([0.0, 0.4]), there
    return goals


def in_pybullet(arm, goals, start, rate=30, physics_rate=250, **keys):
    """The joints as each goal is sent, with the scenario's keys for the true servos."""
    plant = Hardware(arm, load_scenario(cs.Scenario(**keys))).draw((0,), 1.0)
    world, positions = World(arm.workcell, start, cs.Physics(physics_rate), plant, furniture=False), []
    for row, goal in enumerate(goals):
        positions.append(world.robot.q + world.robot.qd * (row / rate - world.t))
        while world.steps < int((row + 1) * physics_rate / rate + 1e-9):
            world.step(goal)
    world.close()
    return np.array(positions)


def simulated(arm, rng, episodes, rows, **keys):
    """For each episode, its goals and its readings in counts from the URDF's zeros."""
    goals = [np.rint(wandering(rng, rows) / COUNT) for _ in range(episodes)]
    return [(each, np.rint(in_pybullet(arm, each * COUNT, each[0] * COUNT, **keys) / COUNT)) for each in goals]


def in_degrees(counts):
    return counts * 360 / 4095


def write_dataset(folder, episodes, unit=in_degrees, version=3, names=NAMES, fps=30):
    """v2 has a file for each episode, and v3 one for all."""
    tables = []
    for number, (goals, positions) in enumerate(episodes):
        rows = np.arange(len(goals))
        columns = {
            key: pa.array(np.column_stack([unit(counts), 0 * rows + 5]).tolist(), pa.list_(pa.float32()))
            for key, counts in (("action", goals), ("observation.state", positions))
        }
        indices = {"timestamp": np.float32(rows / fps), "frame_index": rows, "episode_index": 0 * rows + number}
        tables.append(pa.table(columns | indices))
    files = {"file-000": pa.concat_tables(tables)}
    if version == 2:
        files = {f"episode_{number:06}": table for number, table in enumerate(tables)}
    for part in "data/chunk-000", "meta":
        (folder / part).mkdir(parents=True)
    for name, table in files.items():
        pq.write_table(table, folder / "data/chunk-000" / f"{name}.parquet")
    features = {key: {"dtype": "float32", "shape": [6], "names": names} for key in ("action", "observation.state")}
    info = {"codebase_version": f"v{version}.0", "fps": fps, "features": features}
    (folder / "meta/info.json").write_text(json.dumps(info, indent=4))
    return folder
