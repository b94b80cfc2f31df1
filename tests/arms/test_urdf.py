"""Arms from URDF and xacro files, and our own export."""

import pickle
from importlib.metadata import PackageNotFoundError

import gymnasium
import numpy as np
import pinocchio
import pytest
import trimesh
import yourdfpy
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import chessarm_sim as cs
from chessarm_sim.arms.description import UrdfSource
from chessarm_sim.arms.export import write_urdf
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.arms.overlap import overlaps
from chessarm_sim.control.registry import CONTROLLERS
from chessarm_sim.files import robot_xml
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.physics.world import World
from chessarm_sim.workcell import robots
from chessarm_sim.workcell.workcell import builtin_arms, load_workcell
from tests.arms.made_up import LIMIT, ROD, added, imported, inertial, joint, rod, saved

MOVES = "e4 d5 exd5 Qxd5 Nf3"


@pytest.fixture(params=robots.ROBOTS, scope="module")
def robot(request):
    return cs.load_arm(request.param)


@pytest.mark.slow
def test_a_urdf_plays_with_no_other_set_up(chessarm, tmp_path):
    outputs = "--png", "it.png", "--report", "it.html", "--log", "it.csv"
    ran = chessarm("play", "--arm", saved(tmp_path), "--moves", MOVES, "--json", *outputs)
    (game,) = ran.json["games"]
    assert (ran.status, ran.json["arm"], game["good_transfers"]) == (0, "six", 7)
    assert game["placement_mm"]["mean"] < 0.3
    assert cs.load_log(tmp_path / "it.csv")["q"].shape[1] == 6


@pytest.mark.parametrize("pace", ["normal", pytest.param("fast", marks=pytest.mark.slow)])
def test_a_named_arm_plays_within_its_limits(robot, pace):
    (game,) = cs.play(moves=MOVES, arm=robot, pace=pace, scenario=cs.Scenario(ideal_drives=True)).games
    assert (game.ok, game.good_transfers, game.placement_mm.mean < 0.3) == (True, 7, True)
    assert max(game.peak_speed_share, game.peak_torque_share) < 1
    assert robot.gripper.own == (robot.name in ("panda", "so101"))


@pytest.mark.slow
def test_a_named_arm_agrees_with_pybullet(robot):
    result = cs.verify(robot, states=50)
    assert (result.ok, result.empty.max_torque_error_nm < 1e-9) == (True, True)


@pytest.mark.parametrize("name", ["panda", "so101"])
def test_the_model_is_that_of_the_makers_file(name):
    """On the environments' boards these arms have no fingertips."""
    arm, path = load_workcell(name, v0=True).arm, robots.located(UrdfSource(name)).file
    judge, rng = pinocchio.buildModelFromUrdf(path), np.random.default_rng(0)
    judge.gravity.linear, data, still = np.array([0, 0, -9.8]), judge.createData(), np.zeros(judge.nq - arm.dof)
    q, qd, qdd = rng.uniform(-1, 1, (3, 20, arm.dof))

    def errors(jaws):
        rows = zip(q, qd, qdd, strict=True)
        found = [
            pinocchio.rnea(judge, data, *map(np.append, row, (jaws, still, still)))[: arm.dof].copy() for row in rows
        ]
        return (found - arm.model.inverse_dynamics(q, qd, qdd)).ravel()

    # The model has the jaws at their working opening, and the file measures that from a zero of its own.
    fit = least_squares(errors, still + 0.02, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    assert np.abs(fit.fun).max() < 1e-9


def test_inverse_kinematics_is_a_smooth_function_of_the_pose(robot):
    """An arm that can tilt its tool, or move a seventh joint, does so on the way."""
    places, step = robot.layout.places, 1e-3
    t = np.arange(0, 1, step)[:, None]
    tilt, swivel = 0.25 * any(robot.tilts), 0.4 * any(robot.swivels)
    start = np.append(places[17] + robot.layout.square * np.eye(3)[2], (-0.5, 0, 0))
    way = np.append(places[62] - places[17], (-0.6, tilt, swivel))
    poses = start + t**2 * way
    q, qd, qdd = robot.joint_motion(poses, 2 * t * way, 2 * way + 0 * t)
    assert_allclose(robot.fk(q), poses[:, :3], atol=1e-7)
    _, opening, fingers, point = robot.tool_pose(q[-1])[:3].T
    outwards = (point[:2] - robot.axis) / np.hypot(*(point[:2] - robot.axis))
    assert_allclose((opening[2], fingers[2]), (0, -np.cos(poses[-1, 4])), atol=1e-4)
    assert fingers[:2] @ outwards == pytest.approx(np.sin(poses[-1, 4]), abs=1e-3)
    assert q[-1, 2] - q[0, 2] == pytest.approx(poses[-1, 5]) or not swivel
    assert_allclose(np.gradient(q, step, axis=0)[1:-1], qd[1:-1], rtol=1e-3, atol=1e-3)
    assert_allclose(np.gradient(qd, step, axis=0)[1:-1], qdd[1:-1], rtol=1e-3, atol=1e-3)
    assert_allclose(robot.ik(point, *poses[-1, 3:]), q[-1], atol=1e-5)
    assert_allclose((robot.jacobian(q[9]) @ qd[9])[:3], 2 * t[9] * way[:3], atol=1e-6)
    with pytest.raises(cs.Unreachable):
        robot.ik((2.0, 0.0, 0.1))


@pytest.mark.slow
def test_the_experts_succeed(robot):
    for task, control in (("PickPlace", "cartesian"), ("Track", "torque")):
        with gymnasium.make(f"ChessArm/{task}-v0", arm=robot, control=control) as env:
            env.reset(seed=1)
            while not any((step := env.step(env.unwrapped.expert_action()))[2:4]):
                pass
            assert step[4]["is_success"]


@pytest.mark.slow
def test_every_law_and_the_filter_work_on_the_panda():
    laws = [name for name in CONTROLLERS if name != "gravity"]
    table = cs.benchmark(laws, ["nominal", "noise"], arm="panda", seeds=1, transfers=2)
    assert [(row.controller, row.scenario) for row in table.results if row.success_rate < 1] == []


def test_the_plant_collides_with_itself_where_the_planner_says():
    arm, found = cs.load_arm("panda"), []
    for q in ([0, 0.3, 0, -2.4, 0, 2.7, 0], [0, 0.3, 0, -3.0, 0, 0.6, 0]):
        world = World(arm.workcell, np.array(q, dtype=float), Physics(), Plant())
        world.step(arm.model.gravity(q))
        found.append(("itself" in world.touching(), geometry_of(arm).touches_itself(world.robot.joints[None])))
    assert found == [(False, False), (True, True)]


def test_capsules_overlap_as_their_points_say():
    ends, t = np.random.default_rng(0).uniform(-1, 1, (200, 2, 6)), np.linspace(0, 1, 100)[:, None]
    first, second = (ends[:, k, None, :3] * t + ends[:, k, None, 3:] * (1 - t) for k in (0, 1))
    apart = np.linalg.norm(first[:, :, None] - second[:, None], axis=3).min(axis=(1, 2))
    clear = np.abs(apart - 0.5) > 0.01
    assert (overlaps(ends, np.array([0.2, 0.3]), np.array([[0, 1]]))[:, 0] == (apart < 0.5))[clear].all()


@pytest.mark.slow
def test_the_choices_are_printed_written_and_can_be_edited(chessarm, tmp_path):
    ran = chessarm("arms", saved(tmp_path, name="robot/six.urdf"), "--toml", "mine.toml", "--workspace", "reach.png")
    text = (tmp_path / "mine.toml").read_text(encoding="utf-8")
    assert (ran.status, "our parallel gripper" in ran.out, 'file = "robot/six.urdf"' in text) == (0, True, True)
    assert cs.load_arm("mine.toml").file == cs.load_arm("robot/six.urdf").file
    (tmp_path / "mine.toml").write_text(text.replace("speed_limit = 3.0", "speed_limit = 1.0"), encoding="utf-8")
    assert cs.load_arm("mine.toml").speed_limits.tolist() == [1.0] * 6
    (tmp_path / "mine.toml").write_text(f'{text}[cameras.wrist]\nmount = "tool"', encoding="utf-8")
    assert chessarm("arms", "mine.toml", "--toml", "again.toml").status == 0
    assert cs.load_arm("again.toml").file.cameras["wrist"].mount == "tool"


def test_an_arm_travels_without_its_files(tmp_path):
    arm = cs.load_arm(path := saved(tmp_path))
    sent = pickle.dumps(arm)
    path.unlink()
    assert_allclose(pickle.loads(sent).model.parameters, arm.model.parameters, atol=0)


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(robots, "distribution", missing)
    with pytest.raises(cs.BadInput, match="pip install 'example-robot-data"):
        cs.load_arm("ur5")


@pytest.mark.parametrize(
    ("name", "address", "mesh", "given"),
    [
        ("ws/arm/urdf/six.urdf", "package://arm/meshes/a.stl", "ws/arm/meshes/a.stl", ()),
        ("ws/arm/urdf/six.urdf", "package://parts/a b.STL", "ws/parts/a b.STL", ()),
        ("arm-main/urdf/six.urdf", "package://arm/meshes/a.obj", "arm-main/meshes/a.obj", ()),
        ("arm/six.urdf", "meshes\\a.dae", "arm/meshes/a.dae", ()),
        ("arm/six.urdf", "package://parts/a.stl", "far/away/parts/a.stl", ("far/away",)),
        ("arm/urdf/six.urdf.xacro", "file://$(find arm)/a.stl", "arm/a.stl", ()),
    ],
)
def test_meshes_are_found_and_scaled(tmp_path, name, address, mesh, given):
    (tmp_path / mesh).parent.mkdir(parents=True)
    trimesh.creation.box((40, 50, 360)).export(tmp_path / mesh)
    path = saved(tmp_path, (ROD, f'<mesh filename="{address}" scale="0.001 0.001 0.001"/>'), name=name)
    upper_arm = imported(path, package_paths=tuple(str(tmp_path / each) for each in given)).shapes[2]
    assert_allclose(np.sort(np.ptp(upper_arm.points(), axis=0)), (0.04, 0.05, 0.36), atol=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding):
    plain = imported(saved(tmp_path)).chain
    changes = ("<?xml", "\n<?xml"), ("\n<link", "\r\n<link"), added("<!-- Größe --><gazebo><sensor:camera/></gazebo>")
    assert imported(saved(tmp_path, *changes, encoding=encoding)).chain == plain


def test_xacro_is_expanded_with_its_arguments(chessarm, tmp_path):
    opening = (
        '<robot name="six" xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:property name="m" value="$(arg mass)"/>'
    )
    path = saved(
        tmp_path, ('<robot name="six">', opening), ('<mass value="0.8"', '<mass value="${2 * m}"'), name="six.xacro"
    )
    assert "--xacro-arg" in chessarm("arms", path).err
    assert chessarm("arms", path, "--xacro-arg", "mass=0.45", "--toml", "mine.toml").status == 0
    assert cs.load_arm("mine.toml").chain.links[2].mass == pytest.approx(0.9)
    with pytest.raises(cs.BadInput, match="if you trust it"):
        imported(path.rename(tmp_path / "six.urdf"))


def test_xacro_has_a_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(robot_xml, "XACRO_SECONDS", 0.001)
    with pytest.raises(cs.BadInput, match="did not finish"):
        imported(saved(tmp_path, name="six.xacro"))


def test_what_is_missing_or_absurd_gets_a_sound_value_and_a_note(tmp_path):
    forearm = rod("l4", 0.18, 0.6)
    changes = [
        (forearm, forearm.partition("<inertial>")[0] + "</link>"),
        (
            wrist := rod("l5", 0.06, 0.3),
            wrist.partition("<inertial>")[0] + inertial(0.3, np.ones(3), (0, 0, 0.03)) + "</link>",
        ),
        (
            f'"l6"/><origin xyz="0.0 0.0 0.06" rpy="0.0 0.0 0.0"/><axis xyz="0.0 0.0 1.0"/>{LIMIT}',
            '"l6"/><origin xyz="0 0 0.06"/><axis xyz="0 0 1"/><limit effort="0" velocity="1000"/>',
        ),
    ]
    sound, mended = imported(saved(tmp_path)), imported(saved(tmp_path, *changes))
    assert [note.split("link '")[1][:2] for note in mended.notes] == ["l4", "l5", "l6", "l6", "l6"]
    assert mended.chain.links[3].mass == pytest.approx(1200 * np.pi * 0.025**2 * 0.18, rel=0.06)
    assert_allclose(mended.chain.links[4].tensor, sound.chain.links[4].tensor, rtol=0.1, atol=2e-6)
    assert 0 < mended.joints[5].torque_limit < 10 and mended.joints[5].speed_limit == 2


def test_a_camera_on_its_own_joints_is_carried_as_mass(tmp_path):
    branch = rod("pan", 0.03, 0.1) + joint("pan", "continuous", "l3", "pan", (0.05, 0, 0))
    found = imported(saved(tmp_path, added(branch)))
    assert (found.joint_names, found.chain.links[2].mass) == (tuple(f"j{i}" for i in range(1, 7)), pytest.approx(0.9))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (added(joint("back", "fixed", "l6", "l2")), "'back' closes a loop"),
        (added(joint("round", "fixed", "l6", "l0")), "'round' closes a loop"),
        ((ROD, '<mesh filename="package://lost/a.stl"/>'), "'l2', the mesh 'package://lost/a.stl' is missing"),
        (('"j3" type="revolute"', '"j3" type="screw"'), "'j3' has the unknown type 'screw'"),
        (('"j3" type="revolute"', '"j3" type="planar"'), "'j3' is planar"),
        (('type="revolute"', 'type="fixed"'), "3 to 7 joints from base to tool, and it has 0"),
        (('<parent link="l3"/>', '<parent link="l9"/>'), "'j4' is 'l9', and there is no such link"),
        (('<mass value="0.8"', '<mass value="0,8"'), "'l3', <mass value='0,8'> must be a finite number"),
        (("</robot>", ""), "not valid XML"),
        (('<robot name="six">', '<!DOCTYPE robot [<!ENTITY a "b">]><robot name="six">'), "entity 'a'"),
        ((ROD, '<box size="40 50 360"/>'), "360 m across"),
        (('lower="-3" upper="3"', 'lower="-0.2" upper="0.2"'), "cannot point its tool down"),
    ],
)
def test_a_file_that_will_not_do_is_refused_by_name(tmp_path, change, message):
    with pytest.raises(cs.BadInput, match=f"six.urdf: .*{message}"):
        cs.load_arm(saved(tmp_path, change))


def test_an_arm_that_stands_aside_and_turned_in_its_world_plays(tmp_path):
    world = '<link name="world"/>' + joint("bolts", "fixed", "world", "l0", (1.5, -0.7, 0.8), rpy=(0, 0, 3.0))
    result = cs.play(moves=MOVES, arm=saved(tmp_path, added(world)))
    assert (result.ok, result.games[0].good_transfers, "(1.5, -0.7)" in result.notes[0]) == (True, 7, True)


@pytest.mark.slow
def test_a_snake_is_refused_for_its_joints(tmp_path):
    tail = "".join(f'<link name="l{i + 1}"/>' + joint(f"s{i}", "revolute", f"l{i}", f"l{i + 1}") for i in range(6, 490))
    with pytest.raises(cs.BadInput, match="it has 490"):
        cs.load_arm(saved(tmp_path, added(tail)))


def test_our_export_opens_whole_and_reads_back_into_the_same_dynamics(arm_name):
    arm, path = cs.load_arm(arm_name), builtin_arms()[arm_name].parent / "arm.urdf"
    shapes = path.read_text(encoding="utf-8").count("<collision>")
    assert sum(len(link.collisions) for link in yourdfpy.URDF.load(path).robot.links) == shapes
    judge = pinocchio.buildModelFromUrdf(str(path))
    assert pinocchio.buildGeomFromUrdf(judge, str(path), pinocchio.COLLISION).ngeoms == shapes
    motion = np.random.default_rng(0).uniform(-2, 2, (3, 20, arm.dof))
    assert_allclose(cs.load_arm(path).model.inverse_dynamics(*motion), arm.model.inverse_dynamics(*motion), atol=1e-9)


@pytest.mark.slow
def test_a_named_arms_export_has_its_dynamics(robot, tmp_path):
    judge, body = pinocchio.buildModelFromUrdf(str(write_urdf(robot, tmp_path))), geometry_of(robot)
    judge.gravity.linear = np.array([0, 0, -9.8])
    q, qd, qdd = np.random.default_rng(0).uniform(-1, 1, (3, robot.dof))
    motion = (body.joints(*each)[: judge.nq] for each in ((q, robot.gripper.opening), (qd, 0.0), (qdd, 0.0)))
    assert_allclose(
        pinocchio.rnea(judge, judge.createData(), *motion)[: robot.dof],
        robot.model.inverse_dynamics(q, qd, qdd),
        atol=1e-9,
    )
