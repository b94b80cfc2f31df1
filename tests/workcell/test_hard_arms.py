"""Arms whose joints leave the search for a board little room."""

import numpy as np
import pytest
from msgspec.structs import replace
from numpy.testing import assert_allclose

from chessarm_sim.arms.arm import Arm
from chessarm_sim.workcell import choices
from chessarm_sim.workcell.postures import HEIGHTS_BETWEEN, Posture, for_tilting, postures
from chessarm_sim.workcell.regrasping import TiltTable
from chessarm_sim.workcell.workcell import NoPlacement, load_workcell
from tests.arms.made_up import LIMIT, imported, joint, rod, saved


def test_a_scara_with_a_short_stroke_gets_a_posture(tmp_path):
    text = "".join(rod(f"l{i}", 0.05, 0.5) for i in range(5))
    text += joint("j1", "revolute", "l0", "l1", (0, 0, 0.3)) + joint("j2", "revolute", "l1", "l2", (0.3, 0, 0))
    stroke = LIMIT.replace('"-3" upper="3"', '"-0.03" upper="0.03"')
    text += joint("j3", "prismatic", "l2", "l3", (0.3, 0, 0), more=stroke)
    text += joint("j4", "revolute", "l3", "l4", (0, 0, -0.02), rpy=(3.141592653589793, 0, 0))
    (path := tmp_path / "scara.urdf").write_text(f'<robot name="scara">{text}</robot>')
    arm = imported(path)
    assert [any(postures(arm.chain, arm, 0.095, more)) for more in ((), HEIGHTS_BETWEEN)] == [False, True]


@pytest.mark.slow
def test_a_tilting_arm_passes_where_its_tool_is_in_line_with_its_forearm(tmp_path):
    workcell = load_workcell(saved(tmp_path))
    upright = replace(workcell.file, spare=(), tilts=(0.0,))
    posture = for_tilting(Arm(upright, imported=workcell.arm.imported), Posture(upright.posture, ()))
    arm = Arm(replace(upright, posture=posture.q, spare=posture.spare), imported=workcell.arm.imported)
    q = np.tile(posture.q, (201, 1))
    q[:, 4] = np.linspace(0.3, -0.3, len(q))
    q[:, 2] = np.pi - q[:, 1] - q[:, 4]  # The tool stays down.
    assert_allclose(arm.solver.solve(arm.poses(arm.fk(q), 0.0)), q, atol=1e-4)


@pytest.mark.slow
def test_the_search_soon_gives_up_on_tilts_that_do_not_link_the_squares_and_says_so(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(TiltTable, "always_has_a_stopover", lambda table: bool(asked.append(table)))
    monkeypatch.setattr(choices, "cached", lambda _, make: make())
    monkeypatch.setattr(choices, "_smaller_than", lambda _: [])
    monkeypatch.setattr("chessarm_sim.workcell.search._POSTURES", 1)
    cause = "it works every square, but each tilt serves too few"
    with pytest.warns(UserWarning, match=f"{cause}.* can take a minute"), pytest.raises(NoPlacement, match=cause):
        load_workcell(saved(tmp_path), board="travel")
    assert len(asked) <= 7  # Three with the tool down, three with it tilting, and one for the message.
