"""Printed extensions of a URDF's own fingers."""

import numpy as np
import pytest
import trimesh
import yourdfpy
from msgspec.structs import replace
from numpy.testing import assert_allclose

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.export import write_urdf
from chessarm_sim.arms.fingers import PARALLEL_AT
from chessarm_sim.arms.importing.fingertips import fingertips, with_fingertips
from chessarm_sim.arms.transforms import transform_points
from chessarm_sim.dynamics.inertia import mass_properties
from chessarm_sim.errors import BadInput
from chessarm_sim.workcell.workcell import load_workcell

WANTED = {"panda": (0.0283, 0.044, 9.4), "so101": (0.0417, 0.026, 3.7)}


@pytest.fixture(params=WANTED, scope="module")
def arms(request):
    """The arm without fingertips, and with them."""
    arm = load_workcell(request.param, v0=True).arm
    own = arm.imported.gripper
    tables = own.table, with_fingertips(own, *WANTED[request.param])
    return [Arm(replace(arm.file, gripper=table), arm.floor, arm.imported) for table in tables]


def test_fingertips_are_solids_that_bear_the_squeeze(arms):
    own, rng = arms[0].imported.gripper, np.random.default_rng(0)
    for length, opening, force in rng.uniform((0.001, 0.008, 0.5), (0.08, 0.1, 25), (12, 3)):
        table = with_fingertips(own, length, opening, force)
        assert (table.extension >= length, table.opening <= opening + 1e-4, table.force <= force + 0.01) == (True,) * 3
        for tip in fingertips(own, table):
            solid = trimesh.Trimesh(tip.mesh.vertices, tip.mesh.faces)
            solid.density = 1240
            assert solid.is_volume
            mass, centre, tensor = mass_properties(tip.pseudo_inertia)
            assert_allclose([mass, *centre], [solid.mass, *solid.center_mass], atol=1e-12)
            assert_allclose(tensor, solid.moment_inertia, atol=1e-15)
            lever = tip.free_length + table.pad[2] / 2
            assert table.force * lever * table.shank_radius / (np.pi * table.shank_radius**4 / 4) < 50e6 / 2.4


def test_the_own_fingers_stay_on_their_joints_and_carry_the_mounting_faces(arms):
    bare, tipped = arms
    q = np.array(bare.file.posture)
    to_bare = np.linalg.inv(bare.tool_pose(q)) @ tipped.tool_pose(q)
    assert to_bare[2, 3] == pytest.approx(tipped.gripper.extension)
    for tip in fingertips(bare.imported.gripper, tipped.gripper):
        values = np.array([0, 0.02]) * tipped.fingers.joint_per_gap[tip.side < 0]
        for pose in (to_bare @ tipped.fingers.pose(tip.side, value) @ tip.own_pose for value in values):
            if bare.fingers.hinge is None:
                value = tip.side * pose[1, 3]
            else:
                value = (tip.side > 0) * (PARALLEL_AT + np.arctan2(pose[1, 2], pose[2, 2]))
            assert_allclose(pose, bare.fingers.pose(tip.side, value), atol=1e-12)
        x, y, z = transform_points(np.linalg.inv(tip.own_pose), tip.mesh.vertices).T
        on_face, beside = np.abs(y) < 1e-12, z < bare.jaws.pad_height / 2 + 1e-9
        assert (tip.side * y[beside]).max() < 1e-12
        assert np.ptp(x[on_face & beside]) == pytest.approx(bare.jaws.pad_width)
        assert np.ptp(z[on_face & beside]) == pytest.approx(bare.jaws.pad_height)


def test_only_the_new_pads_can_touch_a_piece_and_the_planner_knows_the_rest(arms):
    bare, tipped = arms
    jaws, stout = tipped.jaws, tipped.fingers.stout
    tips = fingertips(bare.imported.gripper, tipped.gripper)
    added = tipped.chain.links[-1].mass - bare.chain.links[-1].mass
    assert added == pytest.approx(sum(tip.pseudo_inertia[3, 3] for tip in tips))
    for tip in tips:
        x, y, z = (tip.mesh.vertices * (1, tip.side, 1)).T
        assert y[z < -jaws.pad_height / 2 - 1e-9].min() == pytest.approx(jaws.pad_depth)
        slim = z > 1e-9 - stout.rise
        assert y[slim].max() == pytest.approx(jaws.pad_depth + 2 * jaws.shank_radius)
        assert (np.abs(x[slim]).max() <= jaws.half_width, z.max() <= jaws.tip) == (True, True)
        assert (np.abs(x).max() <= stout.half_width, y.max() < stout.thickness) == (True, True)
    across_pad = tipped.capsules[-1].end - tipped.capsules[-1].start
    assert_allclose(np.abs(across_pad), (jaws.pad_width - jaws.pad_depth, 0, 0))


def test_fingertips_are_exported(arms, tmp_path):
    urdf = yourdfpy.URDF.load(write_urdf(arms[1], tmp_path), load_meshes=False)
    for name in ("finger_left", "finger_right"):
        link = urdf.link_map[name]
        assert sum(each.geometry.box is not None for each in link.collisions) == 2
        assert trimesh.load(tmp_path / link.visuals[-1].geometry.mesh.filename).extents[2] > arms[1].gripper.extension


@pytest.mark.parametrize(("key", "value"), [("extension", 0.003), ("finger_length", 0.03), ("opening", 0.078)])
def test_sizes_that_contradict_the_own_gripper_are_refused(arms, key, value):
    tipped = arms[1]
    with pytest.raises(BadInput, match=f"^gripper.{key}"):
        Arm(replace(tipped.file, gripper=replace(tipped.gripper, **{key: value})), 0.0, tipped.imported)
