import pytest

from chessarm_sim.bench.tuning import SEARCH_SEEDS


@pytest.fixture
def short_tuning(monkeypatch):
    monkeypatch.setattr("chessarm_sim.bench.tuning.SEARCH_SEEDS", SEARCH_SEEDS[:2])
    monkeypatch.setattr("chessarm_sim.bench.tuning.FINAL_SEEDS", SEARCH_SEEDS[2:3])
    monkeypatch.setattr("chessarm_sim.bench.sweep.TRANSFERS", 1)
