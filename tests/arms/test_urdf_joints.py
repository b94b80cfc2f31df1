"""What a URDF says of its joints and its pose, beyond the plain limits."""

import numpy as np
import pinocchio
import pytest
from msgspec.structs import replace
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.dynamics.kinematics import link_frames
from chessarm_sim.workcell import choices, v0_boards
from chessarm_sim.workcell.workcell import PlacedArm, Workcell
from tests.arms.made_up import LIMIT, added, imported, joint, rod, saved


def within(name, more, limit=LIMIT):
    """The change that gives the joint j1…j6 more tags, or another limit."""
    child = f'<child link="l{name[1]}"/>'
    return child, f"{child}{limit if limit != LIMIT else ''}{more}"  # The first <limit> counts.


def soft(lower, upper):
    return f'<safety_controller k_velocity="10" soft_lower_limit="{lower}" soft_upper_limit="{upper}"/>'


def crank(name, more):
    return added(rod(name, 0.05, 0.1) + joint(name, "revolute", "l1", name, (0, 0.1, 0), (0, 1, 0), more=more))


@pytest.mark.parametrize(
    ("tag", "ends"),
    [
        (soft(-1.3, 2.1), (-1.3, 2.1)),
        (soft(-5, 2.1), (-3, 2.1)),
        ('<safety_controller soft_lower_limit="-0.7"/>', (-0.7, 3)),
        (soft(0, 0), (-3, 3)),
        (soft(-3, 3), (-3, 3)),
    ],
)
def test_soft_limits_narrow_the_range(tmp_path, tag, ends):
    arm = imported(saved(tmp_path, within("j1", tag)))
    assert (arm.joints[0].range, len(arm.notes)) == (ends, ends != (-3, 3))


@pytest.mark.slow
def test_a_refusal_names_the_soft_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(v0_boards, "_TRIAL_SCALES", np.ones(1))
    monkeypatch.setattr(choices, "_smaller_than", lambda _: [])
    with pytest.raises(cs.Unreachable, match=r"soft limits narrow the joint 'j1' to -0\.02 to 0\.02"):
        cs.load_arm(saved(tmp_path, within("j1", soft(-0.02, 0.02))))


def test_limits_in_degrees_get_a_note_and_two_turns_do_not(tmp_path):
    def limited(lower, upper):
        return imported(
            saved(tmp_path, within("j2", "", LIMIT.replace('"-3" upper="3"', f'"{lower}" upper="{upper}"')))
        )

    (note,) = limited(-109, 45).notes
    assert ("'j2'" in note, "degrees, write -1.902 and 0.7854" in note, limited(-12.57, 12.57).notes) == (
        True,
        True,
        (),
    )
    with pytest.raises(cs.BadInput, match=r"'j2' has no room.*radians"):
        limited(10, 170)


def test_the_ones_that_onshape_writes_are_no_torque_limit(tmp_path):
    arm = imported(saved(tmp_path, ('effort="60" velocity="3"', 'effort="1" velocity="1"')))
    assert arm.joints[1].torque_limit > 15 and "no sound torque limit" in arm.notes[1]


@pytest.mark.slow
@pytest.mark.parametrize(("effort", "believed"), [(0.12, False), (3, True)])
def test_efforts_that_are_nowhere_near_the_arms_weight_are_not_believed(tmp_path, effort, believed):
    """The shoulder needs 13 N·m. With 3 the arm is too weak, which is for the search to say."""
    arm = imported(saved(tmp_path, ('effort="60"', f'effort="{effort}"')))
    assert (arm.joints[1].torque_limit == effort, "under a twentieth" in str(arm.notes)) == (believed, not believed)


def test_a_weak_motor_about_an_upright_axis_is_believed(tmp_path):
    level = '0.12" rpy="0.0 0.0 0.0"', '0.12" rpy="0 1.57 0"'
    arm = imported(saved(tmp_path, level, within("j1", "", LIMIT.replace('"60"', '"0.12"'))))
    assert (arm.joints[0].torque_limit, arm.notes) == (0.12, ())


def test_friction_goes_on_the_data_sheet_unless_the_arm_file_has_its_own(chessarm, tmp_path):
    path = saved(tmp_path, (LIMIT, f'{LIMIT}<dynamics damping="2.5" friction="0.8"/>'))
    result = cs.play(moves="e4 d5 exd5", arm=path)
    (game,) = result.games
    assert (game.good_transfers, game.placement_mm.max < 0.1, game.peak_speed_share < 1) == (4, True, True)
    assert "dry_friction = [0.8, 0.8" in result.notes[0] and "viscous_friction = [2.5, 2.5" in result.notes[0]
    chessarm("arms", path, "--toml", "mine.toml")
    text = (tmp_path / "mine.toml").read_text(encoding="utf-8")
    (tmp_path / "mine.toml").write_text(f"{text}[drives]\ndry_friction = 0.1\nrotor_inertia = 0.3")
    sheet = {key: set(values) for key, values in cs.load_arm("mine.toml").data_sheet.items()}
    assert sheet == {"dry_friction": {0.1}, "viscous_friction": {2.5}, "rotor_inertia": {0.3}}
    (tmp_path / "mine.toml").write_text(text.replace("dynamics = true", "dynamics = false"))
    assert cs.load_arm("mine.toml").data_sheet == {}


def test_friction_that_would_jam_a_joint_is_left_out_with_a_note(tmp_path):
    arm = imported(saved(tmp_path, within("j1", '<dynamics damping="100"/>'), within("j2", '<dynamics friction="2"/>')))
    assert (arm.drives.dry_friction, arm.drives.viscous_friction) == ((0, 2, 0, 0, 0, 0), None)
    assert "'j1' could hardly move" in arm.notes[0]


def test_a_followers_range_speed_and_friction_bind_its_leader(tmp_path):
    tags = '<mimic joint="j2" multiplier="-2" offset="0.4"/><dynamics damping="0.5" friction="0.3"/>'
    arm = imported(saved(tmp_path, within("j3", tags)))
    assert (arm.joints[1].range, arm.joints[1].speed_limit) == (pytest.approx((-1.3, 1.7)), 1.5)
    assert (arm.drives.dry_friction[1], arm.drives.viscous_friction[1]) == (0.6, 2.0)


@pytest.mark.parametrize(("upper", "most"), [(2 * np.pi, 1.5), (3, 0)])
def test_a_followers_range_of_a_whole_turn_from_zero_is_no_limit(tmp_path, upper, most):
    leader = within("j2", "", LIMIT.replace('"-3" upper="3"', '"-0.1" upper="1.5"'))
    limit = LIMIT.replace('"-3" upper="3"', f'"0" upper="{upper}"')
    arm = imported(saved(tmp_path, leader, within("j3", '<mimic joint="j2" multiplier="-1"/>', limit)))
    assert arm.joints[1].range == (-0.1, most)


@pytest.mark.parametrize(("mount", "axis", "dof"), [("gripper", "y", 6), ("plate", "y", 7), ("gripper", "z", 7)])
def test_a_grippers_servo_is_no_joint_of_the_wrist(tmp_path, mount, axis, dof):
    text = rod(mount, 0.02, 0.05) + joint("bolts", "fixed", "l6", mount, (0, 0, 0.03))
    text += rod("horn", 0.02, 0.02) + joint(
        "servo", "revolute", mount, "horn", (0, 0, 0.02), (0, axis == "y", axis == "z")
    )
    for side in (-1, 1):
        text += rod(name := f"bar{side}", 0.05, 0.01, 0.004)
        text += joint(name, "revolute", "horn", name, (0.02 * side, 0, 0.02), (0, 1, 0))
    assert imported(saved(tmp_path, added(text))).chain.dof == dof


@pytest.mark.parametrize(("aside", "dof"), [(0.012, 6), (0, 7)])
def test_the_moving_part_of_a_gripper_is_told_from_a_wrist_by_its_hinge(tmp_path, aside, dof):
    jaw = rod("grip_b", 0.05, 0.01, 0.004) + joint("j7", "revolute", "l6", "grip_b", (aside, 0, 0.02), (0, 1, 0))
    assert imported(saved(tmp_path, added(jaw), ('"l6"', '"grip_a"'))).chain.dof == dof


def test_joints_that_mimic_each_other_are_refused(tmp_path):
    with pytest.raises(cs.BadInput, match="'j2' mimics a ring"):
        imported(saved(tmp_path, within("j2", '<mimic joint="j3"/>'), within("j3", '<mimic joint="j2"/>')))


def test_joints_that_mimic_one_on_a_side_branch_move_as_one(tmp_path):
    changes = (
        crank("crank", '<limit lower="-0.5" upper="0.25" effort="40" velocity="1"/>'),
        within("j3", '<mimic joint="crank" multiplier="2" offset="0.1"/>'),
        within("j5", '<mimic joint="j3" multiplier="-0.5" offset="0.3"/>'),
        within("j4", '<mimic joint="crank" multiplier="3"/>'),
    )
    arm = imported(saved(tmp_path, *changes))
    limits = arm.joints[2]
    assert (arm.joint_names, "'j3' mimics 'crank'" in arm.notes[0]) == (("j1", "j2", "j3", "j6"), True)
    assert (*limits.range, limits.speed_limit, limits.torque_limit) == pytest.approx((-0.9, 0.6, 2, 20))
    judge, turn = pinocchio.buildModelFromUrdf(str(saved(tmp_path))), 0.17
    elbow, data = 2 * turn + 0.1, judge.createData()
    pinocchio.forwardKinematics(judge, data, np.array([0.3, 0.5, elbow, 3 * turn, 0.3 - elbow / 2, 0.2]))
    tool = cs.Model(arm.chain, np.ones(4)).tool_point([0.3, 0.5, elbow, 0.2])
    assert_allclose(tool, data.oMi[6].act(np.array([0, 0, 0.03])), atol=1e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (within("j3", '<mimic joint="gone"/>'), "'j3' mimics 'gone': no such joint"),
        (within("j3", '<calibration rising="0.2"/>'), "'j3': a calibration"),
        (within("j3", '<calibration rising="0" falling="0"/>'), None),
        (within("j3", "", LIMIT.replace("/>", ' acceleration="4"/>')), "'j3': a limit on acceleration"),
        (added('<gazebo reference="j2"><springStiffness>4</springStiffness></gazebo>'), "'j2': a spring"),
        (added('<gazebo reference="l2"><gravity>false</gravity></gazebo>'), "'j2': Gazebo's setting of gravity"),
        (added('<gazebo reference="l2"><gravity>1</gravity><mu1>0.2</mu1></gazebo>'), None),
        (added("<gazebo><joint><parent>l4</parent><child>l0</child></joint></gazebo>"), "'j4': a loop"),
        (
            added('<transmission><joint name="j5"/><joint name="j6"/></transmission>'),
            "'j5', 'j6': a loop, or a coupling",
        ),
        (added('<transmission><joint name="j1"/><mechanicalReduction>50</mechanicalReduction></transmission>'), "gear"),
        (added('<transmission><joint name="j1"/><mechanicalReduction>1</mechanicalReduction></transmission>'), None),
        (
            added(
                '<ros2_control><joint name="j1"><command_interface name="position"><param name="min">-1</param>'
                '<param name="max">3</param></command_interface></joint></ros2_control>'
            ),
            "'j1': ros2_control's narrower range",
        ),
        (crank("camera", LIMIT), "held at zero: 'camera'"),
    ],
)
def test_what_would_change_the_motion_and_is_not_simulated_gets_a_note(tmp_path, change, words):
    assert [words in note for note in imported(saved(tmp_path, change)).notes] == [True] * bool(words)


def lying(rpy, root="cad"):
    return added(f'<link name="{root}"/>' + joint("bolts", "fixed", root, "l0", (0.02, 0.03, 0.01), rpy=rpy))


@pytest.mark.parametrize("rpy", [(-1.5708, 0, 0), (1.5708, 0, 0), (0, 1.5708, 0), (0, -1.5708, 0.6)])
@pytest.mark.parametrize("axis", ["1.0", "-1.0"])
def test_an_arm_on_its_side_is_stood_on_its_base(tmp_path, rpy, axis):
    path = saved(tmp_path, lying(rpy), ('<axis xyz="0.0 0.0 1.0"', f'<axis xyz="0 0 {axis}"'))
    arm = imported(path, up=imported(path).lying_along)
    tool = cs.Model(arm.chain, np.ones(6)).tool_point(np.zeros(6))
    assert (tool[2] - arm.underside, arm.lying_along) == (pytest.approx(0.99, abs=1e-4), None)


@pytest.mark.slow
def test_a_y_up_arm_plays_and_its_arm_file_remembers_the_way_up(chessarm, tmp_path):
    result = cs.play(moves="e4", arm=(path := saved(tmp_path, lying((-np.pi / 2, 0, 0)))))
    assert (result.ok, "stood up, with the file's (0, 1, 0) as +z" in result.notes[0]) == (True, True)
    assert chessarm("arms", path, "--toml", "mine.toml").status == 0
    assert cs.load_arm("mine.toml").chain == cs.load_arm(path).chain
    assert "stood up" not in chessarm("arms", path, "--up", "+z").err


def test_a_tool_points_away_from_the_forearm_where_the_wrist_is_one_point(tmp_path):
    backwards = '0.06" rpy="0.0 0.0 0.0"/><axis xyz="0.0 0.0 1.0"', '0"/><axis xyz="0 0 -1"'
    arm = imported(saved(tmp_path, (rod("l6", 0.03, 0.2), '<link name="l6"/>'), backwards))
    assert link_frames(arm.chain.table(), np.zeros(6))[-1, 2, 2] == pytest.approx(1)


MARKER = '<visual><geometry><box size="0.01 0.01 0.01"/></geometry></visual>'


@pytest.mark.parametrize(
    ("shape", "last", "solid"),
    [(MARKER, rod("l6", 0.03, 0.2), 0.03), ("", '<link name="l6"/>', 0.0), ("", rod("l6", 0.03, 0.2), None)],
    ids=["marker", "bare last link", "frame alone"],
)
def test_our_gripper_does_not_hang_in_the_air_at_a_tools_centre_point(tmp_path, shape, last, solid):
    centre = added(f'<link name="tcp">{shape}</link>' + joint("to_tcp", "fixed", "l6", "tcp", (0, 0, 0.13)))
    path = saved(tmp_path, centre, (rod("l6", 0.03, 0.2), last))
    assert imported(path).solid_flange == solid
    arm = imported(path, flange=solid)
    assert link_frames(arm.chain.table(), np.zeros(6))[-1, 2, 3] == pytest.approx(
        0.96 + (0.03 if solid is None else solid)
    )
    assert arm.shapes[-1].points()[:, 2].max(initial=0) < 1e-6


def test_the_files_own_table_is_no_part_of_the_base(tmp_path):
    slab = '<collision><origin xyz="0.3 0 -0.02"/><geometry><box size="1.6 1.2 0.04"/></geometry></collision>'
    arm = imported(saved(tmp_path, added(f'<link name="desk">{slab}</link>' + joint("bolts", "fixed", "desk", "l0"))))
    assert (arm.base_radius, "'desk' has a table" in arm.notes[0]) == (pytest.approx(0.03), True)


@pytest.mark.slow
def test_a_wrist_that_cannot_turn_to_a_yaw_of_zero_plays(tmp_path):
    arm = cs.load_arm(saved(tmp_path, lying((0, 0, np.pi)), within("j1", soft(-1.5, 1.5)), within("j3", soft(0, 3))))
    file, roll = arm.file, arm.ik(arm.file.rest, arm.layout.tool_yaw)[5]
    joints = (*file.joints[:5], replace(file.joints[5], range=(roll - 2, roll + 2)))
    narrow = PlacedArm(Workcell(replace(file, joints=joints), arm.workcell.chess_set, arm.imported))
    assert (narrow.reaches(np.array([file.rest]))[0], cs.play(moves="e4", arm=narrow).ok) == (False, True)
