from dataclasses import replace
from itertools import permutations

import msgspec
import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.motion.checks import check_collisions
from chessarm_sim.motion.limits import check_motion
from chessarm_sim.motion.planar_path import PlanarPath
from chessarm_sim.motion.planner import Planner
from chessarm_sim.motion.settings import MotionSettings
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.physics.world import World
from chessarm_sim.workcell.proximity import OBSTACLE, obstacles_at
from chessarm_sim.workcell.workcell import Workcell
from tests.helpers import exhaustive

DT = 0.004
NOTHING = np.zeros(0, OBSTACLE)
PAIRS = list(permutations(range(64), 2))


def among_kings(arm, *without):
    places = np.delete(arm.layout.places[:64], without, axis=0)
    return obstacles_at([arm.pieces["king"]] * len(places), places, arm.layout.height)


def grip_of(shape):
    """As if the pads were on the piece's axis, where these tests put it."""
    return replace(shape.grips.at(0.0), along=0.0, across=0.0)


def carry(arm, planner, kind, source, target):
    shape, places = arm.pieces[kind], arm.layout.places
    planner.move_start(places[source] + (0, 0, grip_of(shape).height + arm.gripper.drop))
    return planner.place(shape, grip_of(shape), places[target], among_kings(arm, source, target))


def least_clearance(arm, pace, pairs):
    """By PyBullet's closest points, from the arm and the carried piece to kings on all the other squares."""
    planner, layout = Planner(arm.workcell, MotionSettings(pace), DT), arm.layout
    world = World(arm.workcell, arm.ik(arm.file.rest, layout.tool_yaw), Physics(), Plant())
    for place in layout.places[:64]:
        world.pieces.add("K", place, 0.05)
    carried = {
        kind: world.pieces.add(letter, layout.places[64], 0.05) for kind, letter in (("king", "K"), ("pawn", "P"))
    }
    least = np.inf
    for number, (source, target) in enumerate(pairs):
        kind = ("king", "pawn")[number % 2]
        reference, world.active_piece = carry(arm, planner, kind, source, target), carried[kind]
        grip = grip_of(arm.pieces[kind])
        sink = (0, 0, grip.height + arm.gripper.drop - arm.pieces[kind].centre[2])
        travelled = np.cumsum(np.linalg.norm(np.diff(reference.tool, axis=0), axis=1))
        for row in np.unique(travelled // (layout.square / 4), return_index=True)[1]:
            world.robot.place(reference.q[row], reference.qd[row])
            for finger in (-2, -1):
                joint = world.robot.geometry.size + finger
                pybullet.resetJointState(world.robot.id, joint, grip.width / 2, 0, world.client)
            pose = reference.tool[row] - sink, (0, 0, 0, 1)
            pybullet.resetBasePositionAndOrientation(world.pieces.body(world.active_piece), *pose, world.client)
            distances = np.hypot(*(layout.places[:64] - reference.tool[row])[:, :2].T)
            # The planner's own check covers the links, so the kings far from the tool are only sampled.
            near = distances < (1.01 if row % 16 else 20) * layout.square
            for king in set(np.flatnonzero(near).tolist()) - {source, target}:
                least = min(least, world.clearance(king, within=0.01))
    return least


@pytest.mark.parametrize("every", [67, *exhaustive(5)])
def test_the_fast_pace_clears_the_pieces_by_a_few_millimetres(every):
    assert 0.002 < least_clearance(cs.load_arm(), "fast", PAIRS[::every]) < 0.01


@pytest.mark.parametrize("pace", ["normal", "fast"])
@pytest.mark.parametrize("every", [41, *exhaustive(1)])
def test_every_arm_clears_the_tallest_pieces(arm_name, pace, every):
    arm, pairs = cs.load_arm(arm_name), PAIRS[::every]
    assert least_clearance(arm, pace, pairs) > 0.03 * arm.layout.square


@pytest.mark.parametrize("pace", ["normal", "fast"])
def test_a_plan_is_smooth_within_limits_and_clear_of_the_base(arm_name, pace):
    arm = cs.load_arm(arm_name)
    planner = Planner(arm.workcell, MotionSettings(pace), DT)
    for source, target in PAIRS[::97]:
        plan = carry(arm, planner, "king", source, target)
        loaded = arm.model.with_payload(arm.pieces["king"].mass)
        assert check_motion(arm, DT * np.arange(len(plan)), plan.q, plan.qd, plan.qdd, loaded) == []
        assert_allclose(np.diff(plan.q, axis=0) / DT, (plan.qd[1:] + plan.qd[:-1]) / 2, atol=0.06)
        assert_allclose(arm.fk(plan.q), plan.tool, atol=1e-9)
        assert np.hypot(*plan.tool[:, :2].T).min() > arm.file.base_radius + arm.pieces["king"].foot_radius


def test_the_fast_pace_lifts_only_as_high_as_it_must():
    arm = cs.load_arm()
    pawn, places, heights = arm.pieces["pawn"], arm.layout.places, []
    for in_the_way in (None, "pawn", "king"):
        planner = Planner(arm.workcell, MotionSettings("fast"), DT)
        planner.move_start(places[24] + (0, 0, grip_of(pawn).height))
        standing = obstacles_at([arm.pieces[in_the_way]], places[[27]], arm.layout.height) if in_the_way else NOTHING
        heights.append(planner.place(pawn, grip_of(pawn), places[31], standing).tool[:, 2].max() - grip_of(pawn).height)
    assert heights == pytest.approx([0.01, 0.06, 0.105], abs=0.005)


def test_a_motion_that_no_planner_made_is_checked_for_collisions():
    arm = cs.load_arm()
    places, king = arm.layout.places, arm.pieces["king"]
    obstacles = obstacles_at([king, king], places[[60, 27]], arm.layout.height)

    def check_sweep(height):
        points = np.linspace(places[24], places[31], 200) + np.array([0, 0, height])
        q = arm.solutions(points, arm.layout.tool_yaw)
        check_collisions(arm.workcell, q, np.full(len(q), arm.gripper.opening), obstacles)

    check_sweep(1.5 * king.height)
    with pytest.raises(cs.Unreachable, match="the piece on d4"):
        check_sweep(0.5 * king.height)
    with pytest.raises(cs.Unreachable, match="the board"):
        check_sweep(0.0)


def test_a_way_out_of_reach_is_refused_before_it_is_run():
    arm = cs.load_arm()
    with pytest.raises(cs.Unreachable, match=r"reach|range"):
        Planner(arm.workcell, MotionSettings(), DT).pick(
            arm.pieces["pawn"], np.array([0.0, 0.9, 0.0]), NOTHING, arm.layout.places[0]
        )


def test_an_arm_with_play_crosses_high_enough_for_its_palm():
    """chess4's palm is lowered until it would pass just over a king that stands beside the fingers' way."""
    usual = cs.load_arm().workcell
    gripper = msgspec.structs.replace(usual.file.gripper, finger_length=0.06)
    workcell = Workcell(msgspec.structs.replace(usual.file, gripper=gripper), usual.chess_set)
    arm, places, pawn = workcell.arm, workcell.layout.places, workcell.pieces["pawn"]
    king = obstacles_at([workcell.pieces["king"]], places[[27]] + (0.04, 0, 0), workcell.layout.height)
    tops = []
    for backlash in (0.0, 0.02):
        drives = replace(arm.model.drives, backlash=np.full(4, backlash))
        planner = Planner(workcell, MotionSettings(), DT, model=cs.Model(arm.chain, arm.torque_limits, drives=drives))
        clearance, start = planner._clearance, replace(planner.pose, tool=places[11] + (0, 0, pawn.grip_height))
        goal = replace(start, tool=places[43] + (0, 0, pawn.grip_height))
        path = PlanarPath.between(start.tool, goal.tool, 0.0, workcell.layout.centre)
        tops.append(pawn.grip_height + clearance.lift_for_links(path, start, goal, pawn.grip_height, king))
    assert tops[0] == pawn.grip_height
    assert 0 <= tops[1] + gripper.finger_length - (workcell.tallest + 2 * planner.tool_play) < 0.001
