"""The user's board: how it is named, where it goes, and what the arm then needs."""

import json

import gymnasium
import msgspec
import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial import ConvexHull, Delaunay

import chessarm_sim as cs
from chessarm_sim.arms.fitted_model import DRIVE_KEYS, LastLink, load_fit
from chessarm_sim.arms.outline import gap_between, outline_around
from chessarm_sim.dynamics.inertia import inertial_parameters
from chessarm_sim.workcell import choices
from chessarm_sim.workcell.boards import board_size
from chessarm_sim.workcell.compatibility import fit_for
from chessarm_sim.workcell.workcell import NoPlacement, PlacedArm, Workcell, load_workcell
from chessarm_sim.workcell.writing import toml_text
from tests.arms.made_up import saved
from tests.workcell import made_up

BASE = '<origin xyz="0 0 0.04"/><geometry><cylinder radius="0.025" length="0.08"/>'
FLANGE = '<cylinder radius="0.025" length="0.06"/>'


def size_of(workcell):
    return round(1000 * workcell.layout.square), round(1000 * workcell.pieces["king"].height)


def edited(workcell, folder, without=(), **values):
    """Its arm file, with the lines of some keys left out, and other values on some."""
    lines = []
    for line in toml_text(workcell.arm, folder).splitlines():
        key = line.partition(" = ")[0]
        if key not in without:
            lines.append(f"{key} = {values[key]}" if key in values else line)
    (path := folder / "edited.toml").write_text("\n".join(lines), encoding="utf-8")
    return path


@pytest.mark.parametrize("given", ["45x76", " Club ", "45 × 76 mm", "45,0mm X 76.0mm", (45, 76), [45.0, 76]])
def test_a_board_is_named_as_people_write_it(given):
    assert board_size(given) == (0.045, 0.076)


@pytest.mark.parametrize(
    "given", ["large", "45", "45x76x3", "0.045x0.076", "45x7600", "nanxnan", (45,), ("a", "b"), 45]
)
def test_another_board_is_refused(given):
    with pytest.raises(cs.BadInput, match="a board"):
        board_size(given)


def test_outlines_and_their_gaps_agree_with_qhull():
    rng = np.random.default_rng(0)
    for _ in range(50):
        first, second = rng.uniform(-1, 1, (2, 8, 2)) + rng.uniform(-1.2, 1.2, (2, 1, 2))
        outline = outline_around(first)
        assert (Delaunay(outline).find_simplex(first, tol=1e-9) >= 0).all()
        assert ConvexHull(outline).volume < 1.25 * ConvexHull(first).volume
        other = outline_around(second)
        differences = (outline[:, None] - other).reshape(-1, 2)  # It holds the origin if and only if they overlap.
        assert (gap_between(outline, other) < 0) == (Delaunay(differences).find_simplex((0, 0)) >= 0)


@pytest.mark.parametrize("name", ["panda", "ur5", "xarm7"])
def test_a_named_arm_gets_a_tournament_board_on_its_own_table(name):
    workcell = load_workcell(name)
    assert (size_of(workcell), round(workcell.arm.riser, 3), set(workcell.margins.limit)) == ((57, 95), 0, {""})
    assert workcell.layout.height - workcell.layout.table_height == pytest.approx(0.014, abs=1e-4)
    assert any("fingertips" in note for note in workcell.notes) == (name == "panda")


def test_the_environments_keep_the_board_that_they_had():
    with gymnasium.make("ChessArm/PickPlace-v0", arm="panda") as env:
        workcell = env.unwrapped.setup.workcell
    assert (size_of(workcell), workcell.file.board.centre) == ((43, 62), (0.5635, 0.0, 0.0))
    assert workcell.layout.places[-1] == pytest.approx((0.37393, -0.30933, 0.0), abs=1e-6)


def test_fingertips_are_no_longer_than_the_palm_needs():
    workcell = load_workcell("panda")
    palm = workcell.pieces["pawn"].grip_height + workcell.arm.gripper.finger_length
    assert 0.003 < palm - workcell.tallest < 0.006


def test_the_reach_margin_is_how_far_a_square_could_move():
    workcell = load_workcell("chess4")
    arm, layout, margins = workcell.arm, workcell.layout, workcell.margins.reach
    square = margins.argmin()
    for distance, reached in ((margins[square], True), (margins[square] + 0.002, False)):
        shifts = distance * np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)])
        points = [layout.places[square] + shift + (0, 0, z) for shift in shifts for z in layout.work_heights]
        assert all(arm.ik_nearest(point)[1] < 1e-7 for point in points if not arm.reaches(point[None])[0]) == reached


def test_a_built_in_arm_takes_a_board_and_the_search_is_made_once(monkeypatch):
    workcell = load_workcell("chess4", board="45x76")
    assert (size_of(workcell), workcell.file.board.centre) == ((45, 76), (0.0, 0.33, 0.0))
    monkeypatch.delattr(choices, "BoardSearch")
    assert load_workcell("chess4", board=(45, 76)).file == workcell.file


def test_a_board_fixes_the_king_of_any_set(tmp_path):
    folder = made_up.save(made_up.thin(), tmp_path / "thin")
    assert size_of(load_workcell("chess4", folder, board="50x83")) == (50, 83)


def test_a_board_that_cannot_work_names_the_squares_and_one_that_can():
    with pytest.raises(NoPlacement, match=r"a8 .*h8, it cannot reach.*largest .* is (\d+x\d+)") as refusal:
        load_workcell("desk4", board="80x95")
    assert "it cannot reach" in refusal.value.workcell.margins.limit[63]
    largest = str(refusal.value).rpartition(" ")[2]
    assert "x".join(map(str, size_of(load_workcell("desk4", board=largest)))) == largest


def test_an_arm_file_fixes_some_of_the_placement_and_leaves_the_rest(tmp_path):
    chosen = load_workcell("ur5")
    assert load_workcell(edited(chosen, tmp_path)).file == chosen.file
    raised = load_workcell(edited(chosen, tmp_path, without=("centre", "rest"), table_height=-0.103, yaw=-1.4))
    assert (round(raised.arm.riser, 3), raised.layout.yaw, set(raised.margins.limit)) == (0.1, -1.4, {""})
    assert raised.layout.height == pytest.approx(-0.089)
    with pytest.raises(NoPlacement, match="h8"):
        load_workcell(edited(chosen, tmp_path, centre=[0.9, 0, 0.011]))


def test_only_the_true_outline_of_a_base_is_kept_free(tmp_path):
    tail = '<origin xyz="-0.2 0 0.02"/><geometry><box size="0.5 0.1 0.04"/>'
    workcell = load_workcell(saved(tmp_path, (BASE, tail)))
    outline = workcell.layout.outline(workcell.layout.board)
    assert (size_of(workcell), workcell.file.base_radius > 0.45) == ((57, 95), True)
    assert 0.05 < outline[:, 0].min() < 0.3


def test_our_fingers_are_longer_under_a_wrist_that_hangs_low(tmp_path):
    motor = '</geometry></collision><collision><origin xyz="0 0.09 0.09"/><geometry><sphere radius="0.04"/>'
    plain = load_workcell(saved(tmp_path)).arm.gripper.finger_length
    closing = f"{FLANGE}</geometry></collision>"
    thick = load_workcell(
        saved(tmp_path, (closing, closing.replace("</geometry></collision>", motor) + "</geometry></collision>"))
    )
    assert 0.005 < thick.arm.gripper.finger_length - plain < 0.04
    assert (size_of(thick), set(thick.margins.limit)) == ((57, 95), {""})


def test_a_seventh_joint_moves_only_where_the_others_do_not_suffice():
    """With its first joint held to ±0.4 rad, the Panda gets to the sides of the board by its third."""
    usual = load_workcell("panda")
    first, *others = usual.file.joints
    narrow = replace(usual.file, joints=(replace(first, range=(-0.4, 0.4)), *others))
    with pytest.raises(cs.Unreachable, match="a1"):
        Workcell(replace(narrow, swivels=(0.0,)), usual.chess_set, usual.arm.imported)
    arm = PlacedArm(Workcell(narrow, usual.chess_set, usual.arm.imported))
    for move, swivels in (("e4", False), ("Na3", True)):
        result = cs.play(moves=move, arm=arm, log=True)
        assert (result.games[0].good_transfers, np.ptp(result.log["q"][:, 2]) > 0.3) == (1, swivels)


def test_a_tilted_tool_lands_a_piece_upright_and_takes_it_again_where_it_must():
    arm = cs.load_arm("so101")
    assert (size_of(arm.workcell), arm.workcell.tilt_table.common_tilts(3, 63)) == ((30, 50), [])
    ideal = cs.Scenario(ideal_drives=True)
    with cs.Robot(arm=arm, scenario=ideal, fen="7r/8/k7/8/8/8/8/K2R4 w - - 0 1", log=True) as robot:
        done = robot.carry("d1", "g8")
        tilts = [np.arccos(-arm.tool_pose(q)[2, 2]) for q in robot.log["q"][::20]]
    assert (done.ok, done.transfers, done.good_transfers, max(tilts) > 0.2) == (True, 2, 2, True)
    assert max(outcome.tilt_deg for outcome in done.outcomes) < 0.1


def test_pieces_that_are_too_heavy_for_the_far_squares_get_a_warning_before_any_move():
    with pytest.warns(UserWarning, match="lacks the torque for a piece of 200 g at .*h8") as said:
        cs.play(arm="so101", piece_mass=200, max_plies=0, dry_run=True)
    assert "e4" not in str(said[0].message)


def test_a_dry_run_also_sets_a_piece_down_on_the_way():
    (plan,) = cs.play(arm="so101", fen="7r/8/k7/8/8/8/8/K2R4 w - - 0 1", moves="Rd8", dry_run=True).games
    assert (plan.ok, plan.transfers) == (True, 2)


@pytest.mark.parametrize("name", ["panda", "xarm7"])
@pytest.mark.parametrize("stored_format", [1, 2])
def test_a_fitted_model_is_carried_over_to_other_fingers(name, stored_format):
    """The fit has found half a kilogram beside the old tool point, which must weigh on the joints as it did."""
    old, new = load_workcell(name, v0=True).arm, load_workcell(name)
    parameters = old.model.parameters.reshape(-1, 10).copy()
    parameters[-1] += inertial_parameters(0.5, (0.03, 0, -0.1), (1e-3, 1e-3, 1e-3))
    keys = {
        "arm": name,
        "parameters": parameters.tolist(),
        **dict.fromkeys(DRIVE_KEYS, [0] * 7),
        "format": stored_format,
    }
    if stored_format == 2:
        keys["last_link"] = json.loads(msgspec.json.encode(LastLink.of(old)))
    motion = np.random.default_rng(0).uniform(-1, 1, (3, 10, 7))
    extra = [
        fit.model(arm).inverse_dynamics(*motion) - arm.model.inverse_dynamics(*motion)
        for fit, arm in ((load_fit(keys, old), old), (fit_for(new, keys), new.arm))
    ]
    assert np.abs(extra[0]).max() > 1 and np.abs(extra[1] - extra[0]).max() < 1e-9


def test_a_joint_log_with_the_earlier_tool_point_still_passes(chessarm, tmp_path):
    old, q = (
        load_workcell("panda", v0=True).arm,
        np.random.default_rng(0).uniform(-0.5, 0.5, (5, 7)) + np.array([0, 0, 0, -2, 0, 2, 0]),
    )
    header = ",".join([*(f"q{joint} (rad)" for joint in range(1, 8)), "x (m)", "y (m)", "z (m)"])
    np.savetxt(tmp_path / "log.csv", np.hstack([q, old.fk(q)]), delimiter=",", header=header, comments="")
    ran = chessarm("analyze", "log.csv", "--joints", "--arm", "panda")
    assert (ran.status, "release 0.2.0" in ran.err) == (0, True)
    assert chessarm("analyze", "log.csv", "--joints", "--arm", "panda", "--board", "tournament").status == 1
