"""The correction of a robot's aim by its camera."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chessarm_sim as cs
from chessarm_sim.episode.aim import RobustFit, SeenTransfer, equations_of
from chessarm_sim.episode.perception import Perception
from chessarm_sim.episode.self_calibration import jaw_axes

PRIORS, TRUTH = np.array([0.005, 0.003, 0.01]), np.array([0.004, -0.002, 0.007])


def test_a_transfers_equations_hold_for_the_true_zeros_and_board():
    arm, rng = cs.load_arm("chess4"), np.random.default_rng(0)
    stated, zeros, pose = arm.layout, rng.normal(0, 0.004, arm.dof), (0.002, -0.0013, 0.006)
    true = stated.moved(*pose)
    readings, seen = [], []
    for square in (3, 45):
        q = arm.ik(stated.places[square] + (0, 0, 0.04))
        piece = arm.fk(q)[:2] - jaw_axes(arm, q) @ (0.0011, -0.0027)
        readings.append(q + zeros)
        seen.append(stated.to_base(true.to_board(np.append(piece, stated.height)))[:2])
    slopes, errors = equations_of(arm, stated, SeenTransfer(*readings, *seen, along=0.0011))
    assert np.abs(errors).min() > 5e-4
    assert_allclose(slopes @ [*zeros, *pose], errors, atol=5e-5)


def fitted(knocks, count=30):
    """The estimates after each of some transfers, of which those in `knocks` are off by that much."""
    fit, rng, estimates = RobustFit(PRIORS, 5e-4), np.random.default_rng(0), []
    for index in range(count):
        slopes = rng.normal(size=(2, 3))
        fit.add(slopes, slopes @ TRUTH + rng.normal(0, 5e-4, 2) + knocks.get(index, 0))
        estimates.append(fit.estimate)
    return np.array(estimates)


def test_a_knocked_piece_is_left_out_or_soon_outvoted():
    assert_allclose(fitted({})[-1], TRUTH, atol=2e-4)
    assert_allclose(*fitted({3: 0.011})[2:4])
    assert_allclose(fitted({0: 0.011})[5], TRUTH, atol=7e-4)


@pytest.fixture
def exact_sightings(monkeypatch):
    """In place of frames, which are slow: each piece where it is on the board."""

    def look(self, in_view, *_):
        world = self._loop.world
        stated = world.workcell.layout
        feet = stated.to_base(world.layout.to_board(world.pieces.poses()[0]))
        found = zip(world.pieces.symbols, feet, strict=True)
        return {stated.nearest_place(foot): [cs.Sighting(symbol, foot[:2])] for symbol, foot in found}

    monkeypatch.setattr(Perception, "look", look)


def last_placements(scenario, **options):
    fen, moves = "r3k3/8/8/8/8/8/8/4K2R w - - 0 1", ("Rh5", "Ra2", "Rb5", "Rg2", "Rb8+", "Ke7")
    with cs.Robot(fen=fen, sensor="camera", scenario=scenario, **options) as robot:
        return [robot.move(move).placement_mm.max for move in moves][-2:]


@pytest.mark.slow
def test_a_robot_learns_its_aim_unless_told_not_to(exact_sightings):
    scenario = cs.Scenario(board_error=0.003, joint_offset=0.004)
    assert max(last_placements(scenario)) < 0.5 < 1.5 < max(last_placements(scenario, self_calibration=False))


@pytest.mark.slow
def test_a_sagging_controller_is_not_taken_for_a_wrong_aim(exact_sightings):
    with cs.Robot(sensor="camera", controller="pd", scenario="heavy", fen="4k3/8/8/8/8/8/8/4K2R w - - 0 1") as robot:
        done = robot.move("Rh7")
        assert done.ok
        assert done.carry_mm.max > 5
        assert robot.episode.loop.zeros is None
