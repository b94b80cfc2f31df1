"""Sweeps and recordings on a real Dask cluster."""

import json
import logging
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import pytest

import chessarm_sim as cs
from chessarm_sim.bench.jobs import Workers
from chessarm_sim.workcell.catalogue import builtin_arms
from tests.bench.helpers import MINE, measured, saved_runs, timeless
from tests.helpers import contents
from tests.workcell import made_up

pytestmark = pytest.mark.slow
TUNING = {"seeds": 2, "transfers": 1, "tune": True, "tune_budget": 4}


@contextmanager
def running_cluster(folder, workers):
    """A scheduler and its workers on 127.0.0.1, in a folder without the user's files."""
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:

        def launch(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json", *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = launch("scheduler", "--port", "0")
        processes = [launch("worker", "--nthreads", "1", "--no-nanny") for _ in range(workers)]
        with distributed.Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False) as client:
            client.wait_for_workers(workers, 120)
            address = client.scheduler.address
        yield address, processes, scheduler


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of one that the tests share, since starting it takes longer than most of them."""
    with running_cluster(tmp_path_factory.mktemp("cluster"), workers=2) as (address, *_):
        yield address


@pytest.fixture
def own_cluster(tmp_path_factory):
    """Starts one for a test that kills some of it."""
    with ExitStack() as stack:
        yield lambda workers: stack.enter_context(running_cluster(tmp_path_factory.mktemp("cluster"), workers))


def test_a_cluster_gives_the_same_results_though_a_worker_dies(own_cluster, start, chessarm, tmp_path):
    address, workers, _ = own_cluster(workers=2)
    (tmp_path / "mine.py").write_text(MINE)
    sweep = (
        "bench",
        "--controllers",
        "mine.py:Mine,pd",
        "--scenarios",
        "noise",
        "--seeds",
        6,
        "--transfers",
        3,
        "--json",
    )
    running = start(*sweep, "--cluster", address, "--out", "out")
    while running.poll() is None and len(saved_runs(tmp_path / "out")) < 2:
        time.sleep(0.02)
    workers[0].send_signal(signal.SIGKILL)
    assert len(saved_runs(tmp_path / "out")) < 12
    out, err = running.communicate(timeout=300)
    assert running.returncode == 0, err
    assert len(set(saved_runs(tmp_path / "out"))) == len(saved_runs(tmp_path / "out")) == 12
    assert timeless(json.loads(out)) == timeless(chessarm(*sweep).json)


@pytest.mark.filterwarnings("default:the cluster")
@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_lost_cluster_is_told_and_the_finished_runs_are_kept(
    own_cluster, tmp_path, monkeypatch, caplog, recwarn, lost
):
    address, workers, scheduler = own_cluster(workers=1)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)

    def kill(done, total):
        # Not sooner: a scheduler that is still importing may take longer than this to answer.
        monkeypatch.setattr("chessarm_sim.bench.cluster.WORKER_SECONDS", 3)
        for process in workers if lost == "workers" else [scheduler]:
            process.kill()

    with pytest.raises(cs.RobotFailure, match="no worker for 3 s" if lost == "workers" else "no longer answers") as end:
        cs.benchmark("pd", "nominal", seeds=40, transfers=2, cluster=address, out=tmp_path, progress=kill)
    assert "same command resumes" in str(end.value) and 0 < len(saved_runs(tmp_path)) < 40
    assert any("has no worker" in str(each.message) for each in recwarn) == (lost == "workers")
    assert not caplog.records


def test_a_users_urdf_set_and_sensor_reach_workers_that_lack_the_files(cluster, chessarm, tmp_path):
    folder = tmp_path / "mine"
    assert chessarm("arms", "desk4", "--urdf", folder).status == 0
    made_up.save(made_up.squat(), folder / "set")
    (folder / "eyes.py").write_text("import chessarm_sim as cs\nclass Eyes(cs.CameraSensor): pass")
    files = {"arm": folder / "arm.urdf", "pieces": folder / "set", "sensor": f"{folder / 'eyes.py'}:Eyes"}
    here = cs.benchmark("observer", "nominal", seeds=2, transfers=1, **files)
    run = Workers.run

    def run_without_the_files(*arguments):
        shutil.rmtree(folder)
        return run(*arguments)

    with patch.object(Workers, "run", run_without_the_files):
        there = cs.benchmark("observer", "nominal", seeds=2, transfers=1, cluster=cluster, **files)
    assert here.results[0].success_rate == 1
    assert timeless(there.to_dict()) == timeless(here.to_dict())


def test_a_worker_runs_the_code_as_it_is_now(cluster, tmp_path):
    (tmp_path / "tuned.py").write_text("import gains" + MINE.replace("500", "gains.KP"))
    script = (
        "import chessarm_sim as cs, tuned; laws = ['tuned.py:Mine', tuned.Mine]\n"
        f"for where in ({cluster!r}, None):\n"
        "    table = cs.benchmark(laws, 'heavy', seeds=2, transfers=1, cluster=where)\n"
        "    print([(row.carry_mm.rms, row.failure) for row in table.results])"
    )
    found = []
    for kp in (500, 900):
        (tmp_path / "gains.py").write_text(f"KP = {kp}")
        found += subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path).splitlines()
    assert found[0] == found[1] != found[2] == found[3], found


@pytest.mark.filterwarnings("ignore::chessarm_sim.control.gains.RateWarning")
def test_a_cluster_tunes_alike(cluster, short_tuning):
    here, there = (cs.benchmark("pd", "nominal", cluster=where, **TUNING).results[0] for where in (None, cluster))
    assert here.tuned and measured(here.to_dict()) == measured(there.to_dict())


def test_a_cluster_without_the_user_s_files_gives_the_same_dataset(cluster, chessarm, tmp_path):
    (tmp_path / "arm.toml").write_text(builtin_arms()["desk4"].read_text())
    (tmp_path / "case.toml").write_text("piece_mass = 0.02")
    made_up.save(made_up.squat(), tmp_path / "set")
    command = (
        "record",
        "--cameras",
        "none",
        "--noise",
        0.05,
        "--episodes",
        3,
        "--arm",
        "arm.toml",
        "--scenario",
        "case.toml",
        "--pieces",
        "set",
        "--out",
    )
    assert chessarm(*command, "here").status == 0
    run = Workers.run

    def run_without_the_files(*arguments):
        for name in ("arm.toml", "case.toml", "set"):
            (tmp_path / name).rename(tmp_path / f"{name}.away")
        return run(*arguments)

    with patch.object(Workers, "run", run_without_the_files):
        assert chessarm(*command, "there", "--cluster", cluster).status == 0
    assert contents("there") == contents("here")


@pytest.mark.filterwarnings("error")
def test_a_task_as_large_as_a_robots_meshes_is_sent_in_silence(cluster):
    assert list(Workers(cluster=cluster).run(len, [("large", (bytes(12_000_000),))])) == [12_000_000]


def test_games_and_a_sensors_second_file_reach_the_workers(cluster, chessarm, tmp_path):
    (tmp_path / "games.pgn").write_text("1. e4 *\n\n1. d4 *\n")
    there, here = (
        chessarm("play", "games.pgn", "--game", "all", "--json", *where) for where in (("--cluster", cluster), ())
    )
    assert [game["pieces"] for game in there.json["games"]] == [game["pieces"] for game in here.json["games"]]

    (tmp_path / "answer.py").write_text("SEEN = 'this came from a second file'")
    (tmp_path / "eyes.py").write_text(
        "class Eyes:\n def __init__(self, prior): pass\n def locate(self, _): import answer; raise OSError(answer.SEEN)"
    )
    sweep = "bench", "--controllers", "pd", "--scenarios", "nominal", "--seeds", 2, "--sensor", "eyes.py:Eyes"
    assert "raised OSError: this came from a second file" in chessarm(*sweep, "--cluster", cluster).err
