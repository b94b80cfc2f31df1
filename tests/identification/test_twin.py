"""Reading LeRobot's datasets, and fitting servos to them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.arms.lerobot_units import SO_JOINTS, LeRobotUnits
from chessarm_sim.episode.hardware import Hardware
from chessarm_sim.identification.lerobot_dataset import read_dataset
from chessarm_sim.identification.lerobot_scales import JointRecording, in_radians
from chessarm_sim.identification.servo_fit import ServoFit
from chessarm_sim.identification.twin import split
from chessarm_sim.physics.free_motion import FreeMotion
from tests.identification.recordings import COUNT, NAMES, in_degrees, in_pybullet, simulated, wandering, write_dataset

RANGES = np.array([2549, 2303, 2205, 2275, 3835])
"""In counts. At 2,275 a normalised step is that of degrees."""


@pytest.fixture(scope="module")
def arm():
    return cs.load_arm("so101")


@pytest.fixture(scope="module")
def episodes():
    """Counts that are no arm's, for the readers."""
    goals = [np.rint(wandering(np.random.default_rng(seed), 90) / COUNT) for seed in range(3)]
    return [(each, np.roll(each, 3, axis=0)) for each in goals]


def normalised(counts):
    return 200 * counts / RANGES


def calibration(path, ranges=RANGES):
    motors = zip(SO_JOINTS, ranges.tolist(), strict=True)
    path.write_text(json.dumps({name: {"range_min": 200, "range_max": 200 + counts} for name, counts in motors}))
    return path


def read(arm, source, unit=None, file=None):
    return in_radians(read_dataset(source, NAMES[:5]), arm, unit, file)


def test_lerobots_units_go_both_ways(arm):
    units = LeRobotUnits(arm)
    assert (units.names, units.robot_type) == (NAMES, "so_follower")
    row = units.row(COUNT * np.array([0, 1, -700, 4095 / 4, 3]), 0.0)
    assert_allclose(row, [*in_degrees(np.array([0, 1, -700])), 90, in_degrees(3), 0])
    assert_allclose(units.row(*units.joints_and_gap([1, 2, 3, 4, 5, 6])), [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("unit", [in_degrees, normalised, lambda counts: counts * COUNT], ids=["deg", "norm", "rad"])
def test_every_layout_and_unit_gives_the_same_radians(arm, episodes, tmp_path, version, unit):
    recording = read(arm, write_dataset(tmp_path, episodes, unit, version))
    assert (recording.rate, recording.episodes) == (30, [slice(0, 90), slice(90, 180), slice(180, 270)])
    assert_allclose([recording.goals, recording.positions], np.hstack(episodes) * COUNT, atol=1e-6)
    assert (recording.spans is not None) == (unit is normalised)


def test_a_lone_parquet_file_is_timed_by_its_rows(arm, episodes, tmp_path):
    file = next(write_dataset(tmp_path / "set", episodes, fps=50).rglob("*.parquet")).rename(tmp_path / "a.parquet")
    recording = read(arm, file)
    assert recording.rate == 50
    assert "taken as shoulder_pan" in recording.notes[0]


def test_columns_are_found_by_name_and_a_gap_ends_an_episode(arm, episodes, tmp_path):
    spoilt = [(goals[:, ::-1].copy(), positions[:, ::-1]) for goals, positions in episodes]
    spoilt[0][0][40, 2] = np.nan
    recording = read(arm, write_dataset(tmp_path, spoilt, names={"motors": [*NAMES[4::-1], NAMES[5]]}))
    assert recording.episodes[:2] == [slice(0, 40), slice(40, 89)]
    assert_allclose(recording.goals[:40], episodes[0][0][:40] * COUNT, atol=1e-6)


def test_the_first_calibration_is_turned_into_todays(arm, episodes, tmp_path):
    def first(counts):
        return in_degrees(counts) * [1, -1, 1, 1, 1] + [0, 90, 90, 0, 0]

    names = [f"main_{name.removesuffix('.pos')}" for name in NAMES]
    recording = read(arm, write_dataset(tmp_path, episodes, first, 2, names))
    assert_allclose(recording.positions[:90], episodes[0][1] * COUNT, atol=5e-4)


def test_a_calibration_gives_the_range_of_a_joint_that_stood_still_and_must_be_the_arms_own(arm, episodes, tmp_path):
    still = [tuple(rows * [1, 1, 1, 1, 0] for rows in episode) for episode in episodes]
    folder = write_dataset(tmp_path / "set", still, normalised)
    assert "joint 5 do not show" in read(arm, folder).notes[-1]
    assert_allclose(read(arm, folder, file=calibration(tmp_path / "own.json")).spans, RANGES * COUNT)
    with pytest.raises(cs.BadInput, match="joint 1 a range of 2609 counts, and the dataset shows 2549"):
        read(arm, folder, file=calibration(tmp_path / "leader.json", RANGES + 60))


def test_an_arm_whose_joints_have_no_names_finds_its_calibration_by_the_datasets(episodes, tmp_path):
    arm = cs.load_arm("desk4")
    middle = np.append(np.rint((arm.lower + arm.upper) / 2 / COUNT), 0)
    near = [tuple(middle + rows // 8 for rows in episode) for episode in episodes]
    dataset = read_dataset(write_dataset(tmp_path / "set", near), NAMES[:4])
    recording = in_radians(dataset, arm, "deg", calibration(tmp_path / "own.json", np.full(5, 200)))
    assert np.abs(recording.goals).max() == pytest.approx(100 * COUNT)


@pytest.mark.parametrize(
    ("written", "options", "message"),
    [
        ({}, {"arm": "chess4"}, "position servos"),
        ({}, {"seed": 1}, "--seed has no use"),
        ({}, {"out": "fit.json"}, "toml"),
        ({}, {"angle_unit": "rad"}, "beyond the range"),
        ({}, {"calibration": "set/meta/info.json"}, "needs a range_min"),
        ({"names": [f"joint{number}.pos" for number in range(6)]}, {}, "no value for shoulder_pan"),
        ({"fps": 1e6}, {}, "fps from 5 to 1000"),
        ({"fps": 200}, {}, "needs 4 s or more"),
        ({"unit": lambda counts: counts * np.nan}, {}, "no rows of numbers"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_its_cause(arm, episodes, tmp_path, monkeypatch, written, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cs.BadInput, match=message):
        cs.identify(write_dataset(tmp_path / "set", episodes, **written), **{"arm": arm} | options)


def test_a_damaged_file_and_actions_that_are_positions_are_refused(arm, episodes, tmp_path):
    folder = write_dataset(tmp_path, [(positions, positions) for _, positions in episodes])
    with pytest.raises(cs.BadInput, match="copies of its positions"):
        cs.identify(folder, arm=arm)
    next(folder.rglob("*.parquet")).write_text("version https://git-lfs.github.com/spec/v1")
    with pytest.raises(cs.BadInput, match="not a readable Parquet file"):
        cs.identify(folder, arm=arm)


@pytest.mark.parametrize("lengths", [[200], [40_000], [373] * 4, [600] * 50, [5000, 31, 31, 9, 31, 4000, 77]])
def test_no_scored_row_is_fitted_and_the_work_is_bounded(lengths):
    ends, nothing = np.cumsum(lengths), np.zeros((sum(lengths), 5))
    seen, unseen = split(JointRecording(30.0, nothing, nothing, list(map(slice, ends - lengths, ends)), None, []))
    assert 0 < seen[-1].stop <= unseen[0].start < unseen[-1].stop
    assert min(sum(lengths) / 12, 900) < sum(rows.stop - rows.start for rows in seen) <= 2700


def test_rows_on_a_stop_are_told_from_rows_at_rest(arm):
    positions = np.zeros((120, 5))
    positions[60:, 2] = arm.upper[2] - 0.1
    recording = JointRecording(30.0, positions + 0.04, positions, [slice(0, 120)], None, [])
    fit = ServoFit(arm, Hardware(arm, cs.Scenario()).draw((0,), 1.0), recording, recording.episodes)
    assert fit.on_a_stop[70:].all()
    assert not fit.on_a_stop[:60].any()


@pytest.mark.slow
def test_a_delay_is_found_from_a_data_sheet_that_has_none(arm):
    goals = wandering(np.random.default_rng(0), 45)
    prompt, late = (Hardware(arm, cs.Scenario(servo_delay=delay)).draw((0,), 1.0) for delay in (0.0, 0.06))
    positions = FreeMotion(arm, 30, (arm.lower, arm.upper), arm.torque_limits).positions(late, goals[0], goals)
    recording = JointRecording(30.0, goals, positions, [slice(0, len(goals))], None, [])
    assert_allclose(ServoFit(arm, prompt, recording, recording.episodes).solve().drives.servo_delay, 0.06, atol=0.02)


@pytest.mark.slow
def test_the_fits_simulation_is_the_plants(arm):
    keys = {"servo_delay": 0.0213, "encoder_counts": 2**40}
    goals = wandering(np.random.default_rng(1), 90)
    goals[60:, 3] = 2.0  # Past the wrist's stop.
    plant = Hardware(arm, cs.Scenario(**keys)).draw((0,), 1.0)
    ours = FreeMotion(arm, 30, (arm.lower, arm.upper), arm.torque_limits).positions(plant, goals[0], goals)
    assert_allclose(ours, in_pybullet(arm, goals, goals[0], physics_rate=240, **keys), atol=1e-3)


@pytest.mark.slow
def test_the_fit_finds_a_simulated_arms_servos_and_its_file_plays(arm, chessarm, tmp_path):
    true = {"servo_delay": 0.047, "servo_stiffness": 7.7, "dry_friction": (0.07, 0.2, 0.2, 0.1, 0.07)}
    episodes = simulated(arm, np.random.default_rng(2), episodes=3, rows=110, **true)
    episodes[0][1][50:62, 1] -= 40  # Something holds the shoulder back.
    write_dataset(tmp_path / "set", episodes, normalised)
    ran = chessarm("identify", "set", "--arm", "so101", "--out", "mine.toml", "--json")
    twin = json.loads(ran.out)
    assert ran.status == 0
    assert twin["rms_deg"]["after"] < 0.3 < 1 < twin["rms_deg"]["before"]
    assert twin["drives"]["servo_delay"][0] == pytest.approx(0.047, abs=0.01)
    assert twin["drives"]["servo_stiffness"][1] == pytest.approx(7.7, rel=0.15)
    mine = cs.load_arm(tmp_path / "mine.toml")
    assert_allclose(LeRobotUnits(mine).scales, RANGES * COUNT / 200)
    assert cs.play(moves="e4", arm=mine).ok
