import csv
import json
import math
import multiprocessing
import os
from contextlib import ExitStack

import msgspec
import numpy as np
import pytest

import chessarm_sim as cs
from chessarm_sim.bench.jobs import Workers
from chessarm_sim.bench.scores import pool_trials
from chessarm_sim.bench.trial import Trial
from chessarm_sim.control.registry import load_controller
from chessarm_sim.episode.setup import Setup
from tests.bench.helpers import MINE, saved_runs, timeless

SMALL = {"seeds": 2, "transfers": 1}


class Raises:
    def __init__(self, model, dt):
        raise RuntimeError("no licence")

    def torque(self, state, target): ...


class NotANumber:
    def __init__(self, model, dt): ...

    def torque(self, state, target):
        return np.full(4, np.nan)


class Unstable:
    def __init__(self, model, dt): ...

    def torque(self, state, target):
        return 50 * (state.q - target.q)


def test_a_bad_controller_fails_its_row_and_the_rest_go_on():
    table = cs.benchmark([Raises, NotANumber, Unstable, "pd"], ["nominal"], **SMALL)
    assert not table.ok
    assert (table.ranking("nominal")[0].controller, table["pd", "nominal"].success_rate) == ("pd", 1)
    for law, reason in ((Raises, "no licence"), (NotANumber, "not finite"), (Unstable, "collided")):
        row = table[law, "nominal"]
        assert (row.success_rate, reason in row.failure, math.isnan(row.carry_mm.rms)) == (0, True, True)


def test_jobs_change_nothing():
    one, two = (cs.benchmark([Unstable, "pd"], ["noise"], jobs=jobs, **SMALL).to_dict() for jobs in (1, 2))
    assert timeless(one) == timeless(two)


def test_a_scenario_of_ones_own(chessarm, tmp_path):
    (tmp_path / "lead.toml").write_text("piece_mass = 0.2\n")
    sweep = ("--controllers", "pd", "--seeds", 1, "--transfers", 1, "--json")
    heavy, lead = chessarm("bench", "--scenarios", "heavy,lead.toml", *sweep).json["results"]
    assert (lead["scenario"], lead["carry_mm"]) == ("lead", heavy["carry_mm"])
    (tmp_path / "lead.toml").write_text("piece_mas = 0.2\n")
    ran = chessarm("play", "--scenario", "lead.toml")
    assert (ran.status, "Did you mean 'piece_mass'" in ran.err) == (2, True)


def test_out_gets_tables_plots_and_a_page(chessarm, tmp_path):
    (tmp_path / "odd.toml").write_text('name = "=1+1<script>"\n')
    ran = chessarm("bench", "--controllers", "pd,pid", "--scenarios", "odd.toml", "--transfers", 1, "--out", "out")
    assert (ran.status, "  pid: kp=600" in ran.out) == (0, True)
    with (tmp_path / "out" / "results.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    document = json.loads((tmp_path / "out" / "results.json").read_text())
    assert [float(row["carry_mm_rms"]) for row in rows] == [row["carry_mm"]["rms"] for row in document["results"]]
    assert (rows[0]["scenario"], document["format"]) == ("'=1+1<script>", 1)
    assert "<script>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "carry.png").stat().st_size > 5000


def test_an_interrupted_sweep_resumes_and_a_changed_one_is_refused(tmp_path, monkeypatch):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    sweep = (["pd", "pid"], ["nominal"])
    with pytest.raises(KeyboardInterrupt):
        cs.benchmark(*sweep, out=tmp_path, progress=interrupt, **SMALL)
    first = (tmp_path / "runs.jsonl").read_text()
    (tmp_path / "runs.jsonl").write_text(first + '{"run": "cut sho')
    resumed = cs.benchmark(*sweep, out=tmp_path, **SMALL)
    assert (tmp_path / "runs.jsonl").read_text().startswith(first)
    assert len(set(saved_runs(tmp_path))) == len(saved_runs(tmp_path)) == 4
    assert timeless(resumed.to_dict()) == timeless(cs.benchmark(*sweep, **SMALL).to_dict())
    with pytest.raises(cs.BadInput, match=r"other settings \(transfers\)"):
        cs.benchmark(*sweep, out=tmp_path, seeds=2, transfers=2)
    assert cs.benchmark("pd", "nominal", out=tmp_path, fresh=True, **SMALL).ok


def test_an_edited_controller_is_a_changed_setting(tmp_path):
    for source, outcome in ((MINE, ExitStack()), (MINE.replace("500", "600"), pytest.raises(cs.BadInput))):
        (tmp_path / "mine.py").write_text(source)
        with outcome:
            cs.benchmark(f"{tmp_path / 'mine.py'}:Mine", "nominal", out=tmp_path / "out", seeds=1, transfers=1)


def test_no_more_processes_start_than_there_are_runs():
    counts = []

    def count(done, total):
        counts.append(len(multiprocessing.active_children()))

    cs.benchmark("pd", "nominal", seeds=1, transfers=1, jobs=24, progress=count)
    assert counts == [1]


def test_a_second_sweep_does_not_take_a_running_ones_folder(tmp_path):
    def intrude(done, total):
        with pytest.raises(cs.BadInput, match="another sweep is running"):
            cs.benchmark("pid", "nominal", out=tmp_path, fresh=True, **SMALL)

    cs.benchmark("pd", "nominal", out=tmp_path, progress=intrude, **SMALL)
    assert len(saved_runs(tmp_path)) == 2


def test_fresh_discards_nothing_until_a_run_has_finished(tmp_path):
    def stopped(model, dt):
        raise KeyboardInterrupt

    cs.benchmark("pd", "nominal", out=tmp_path, **SMALL)
    with pytest.raises(KeyboardInterrupt):
        cs.benchmark(stopped, "nominal", out=tmp_path, fresh=True, **SMALL)
    assert len(saved_runs(tmp_path)) == 2


def test_a_line_of_format_1_is_read_whole():
    squares = {"count": 4, "total": 16e-6, "peak": 3e-3}
    line = dict.fromkeys(("tracking", "carry", "arrival", "torque", "torque_rate"), squares)
    line |= {"seed": 7, "planned": 4, "good": 3, "failure": "it fell", "placements": [1e-3, 3e-3]}
    line |= {"weighings": [[0.05, 0.052]], "limited_steps": 1, "controller_seconds": 2e-5}
    row = pool_trials(
        "pd", "nominal", {}, Setup(cs.load_arm().workcell, load_controller("pd")), [msgspec.convert(line, Trial)] * 2
    )
    assert (row.runs, row.transfers, row.failure) == (2, 8, "seed 7: it fell")
    found = row.success_rate, *row.carry_mm.values(), *row.placement_mm.values(), row.time_at_limits
    assert (*found, row.controller_us, row.weighing_error_g) == pytest.approx((0.75, 2, 3, 2, 3, 0.25, 5, 2))


def crash(_):
    os._exit(1)


def test_a_crash_is_reported_though_tasks_larger_than_a_pipe_are_on_their_way():
    with pytest.raises(cs.RobotFailure, match="a worker process died"):
        list(Workers(jobs=2).run(crash, [(str(key), (bytes(1_000_000),)) for key in range(8)]))
