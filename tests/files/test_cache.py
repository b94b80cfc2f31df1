"""The user's cache folder gives what working it out again would."""

import numpy as np

from chessarm_sim.files.cache import cached_array


def test_an_array_is_worked_out_once_for_each_set_of_arguments(monkeypatch, tmp_path):
    monkeypatch.setattr("chessarm_sim.files.cache.user_cache_path", lambda _: tmp_path)
    calls = []

    def thirds(values):
        calls.append(values)
        return values / 3

    for values in (np.arange(3.0), np.arange(3.0), np.arange(3.0) + 1e-15):
        assert cached_array("thirds", thirds, values).tolist() == (values / 3).tolist()
    assert len(calls) == 2
