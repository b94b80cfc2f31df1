"""What collides is the drawn mesh, and it is gripped where the mesh says."""

import chess
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import chessarm_sim as cs
from chessarm_sim.episode.episode import Episode
from chessarm_sim.episode.loop import complete
from chessarm_sim.files.assets import ASSETS
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.physics.world import World
from chessarm_sim.robot.options import RobotOptions
from chessarm_sim.robot.setup import setup_of
from chessarm_sim.workcell.catalogue import builtin_arms
from chessarm_sim.workcell.sets.folder import BUNDLED, read_folder
from chessarm_sim.workcell.sets.geometry import digest_of
from chessarm_sim.workcell.sets.names import KINDS
from chessarm_sim.workcell.sets.solid import VoxelSolid
from chessarm_sim.workcell.workcell import load_workcell
from tests.workcell.probing import surface_errors


def heading(world):
    return Rotation.from_quat(world.pieces.poses()[1][0]).as_euler("xyz")[2]


@pytest.mark.parametrize("symbol", ["P", "N", *(pytest.param(each, marks=pytest.mark.slow) for each in "BRQK")])
def test_a_piece_collides_within_0_6_mm_of_its_mesh(symbol):
    assert np.percentile(surface_errors(load_workcell(), symbol), 95) < 0.0006


def test_the_bundled_geometry_is_fresh():
    stored = np.load(BUNDLED)["digest"]
    assert stored == digest_of(read_folder(ASSETS / "pieces")[1]), "run scripts/generate_assets.py"


def test_mass_properties_are_the_closed_forms():
    cone = trimesh.creation.cone(0.2, 0.8, 96)
    centre, inertia = VoxelSolid(cone.triangles, 1 / 240).mass_properties()
    assert_allclose(centre, (0, 0, 0.2), atol=3e-3)
    assert_allclose(inertia, np.diag([3 * 0.2**2 / 20 + 3 * 0.8**2 / 80] * 2 + [0.3 * 0.2**2]), rtol=0.03, atol=1e-5)


def test_an_open_and_inside_out_surface_weighs_as_the_solid_does():
    block = trimesh.creation.box((0.3, 0.2, 0.5)).apply_translation((0, 0, 0.25))
    without_floor = block.triangles[block.face_normals[:, 2] > -0.5][:, ::-1]
    centre, inertia = VoxelSolid(without_floor, 1 / 240).mass_properties()
    assert_allclose(centre, (0, 0, 0.25), atol=3e-3)
    assert_allclose(inertia, block.moment_inertia / block.mass, rtol=0.03, atol=1e-5)


def test_pybullet_is_given_the_knights_centre_and_tensor():
    workcell = load_workcell()
    knight, world = workcell.shapes["N"], World(workcell, np.zeros(4), Physics(parking=False), Plant())
    body = world.pieces.body(world.pieces.add("N", np.zeros(3), 0.05, heading=0.0))
    centre, turn = pybullet.getBasePositionAndOrientation(body, world.client)
    axes, moments = Rotation.from_quat(turn).as_matrix(), pybullet.getDynamicsInfo(body, -1, world.client)[2]
    assert abs(knight.inertia[0, 2]) > 1e-3 * knight.inertia[0, 0]
    assert_allclose(centre, knight.centre, atol=1e-12)
    assert_allclose(axes * moments @ axes.T, 0.05 * knight.inertia, atol=1e-12)


def test_a_weighted_base_lowers_the_centre(tmp_path):
    text = builtin_arms()["chess4"].read_text(encoding="utf-8").replace("[pieces]", "[pieces]\nweighted_base = 0.5")
    (tmp_path / "weighted.toml").write_text(text, encoding="utf-8")
    plain, weighted = (cs.load_arm(arm).pieces["king"] for arm in ("chess4", tmp_path / "weighted.toml"))
    assert weighted.centre[2] == pytest.approx((plain.centre[2] + 0.2 * plain.foot_radius) / 2, abs=3e-4)
    assert weighted.mass == plain.mass


@pytest.mark.parametrize("letter", KINDS)
def test_the_pads_close_on_the_drawn_surface(letter):
    with Episode(setup_of(RobotOptions()), {chess.E4: letter}, (0,)) as episode:
        world, mesh = episode.world, episode.setup.workcell.shapes[letter].geometry.mesh
        episode.begin(episode.arrangement.change_to({chess.E5: letter})[0])
        complete(episode.executing(episode.pick_and_place.fetch(chess.E5)))
        pressed = []
        # After about one step in eight, PyBullet lists none of the contacts that held the jaws apart in it.
        for _ in episode.following(episode.pick_and_place.planner.wait(0.02, gripping=True)):
            contacts = pybullet.getContactPoints(world.robot.id, physicsClientId=world.client)
            pressed += [each for each in contacts if each[9]]
        (foot,), (turn,) = world.pieces.poses()
    points = Rotation.from_quat(turn).inv().apply([each[5] for each in pressed] - foot)
    assert len({each[3] for each in pressed}) == 2
    assert trimesh.proximity.closest_point_naive(trimesh.Trimesh(mesh.vertices, mesh.faces), points)[1].max() < 0.0007


@pytest.mark.slow
@pytest.mark.parametrize("arm", ["chess4", "scara"])
def test_a_knight_is_carried_whichever_way_it_faces(arm):
    setup = setup_of(RobotOptions(arm=arm))
    for facing in np.radians(np.arange(4, 360, 25)):
        with Episode(setup, {chess.C3: "N", chess.C4: "K", chess.D3: "Q"}, (0,)) as episode:
            world = episode.world
            body, place = world.pieces.body(0), setup.layout.places[chess.C3]
            centre, orientation = pybullet.getBasePositionAndOrientation(body, world.client)
            turn = Rotation.from_euler("z", facing)
            pose = place + turn.apply(centre - place), (turn * Rotation.from_quat(orientation)).as_quat()
            pybullet.resetBasePositionAndOrientation(body, *pose, world.client)
            before = heading(world)
            episode.change_to({chess.E4: "N", chess.C4: "K", chess.D3: "Q"})
            (outcome,) = episode.metrics.outcomes
            assert outcome.is_good(setup.layout.square) and outcome.placement < 0.001
            assert arm != "scara" or abs(np.angle(np.exp(1j * (heading(world) - before)))) < np.radians(3)


@pytest.mark.parametrize(("height", "followed"), [(0.031, True), (0.025, False)])
def test_a_grip_height_in_an_arms_file_is_followed_or_a_note_says_why_not(tmp_path, height, followed):
    text = builtin_arms()["desk4"].read_text(encoding="utf-8")
    (path := tmp_path / "old.toml").write_text(text.replace("mass = 0.024", f"mass = 0.024, grip_height = {height}"))
    result = cs.play(moves="e4 e5 Ke2", arm=path)
    assert (result.ok, not result.notes, cs.load_arm(path).pieces["king"].grip_height == height) == (
        True,
        followed,
        followed,
    )
