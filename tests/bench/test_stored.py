"""The files in stored/ that name no release were written by 0.1.0, with the commands below."""

import json
import math
import shutil
from pathlib import Path

import pytest

import chessarm_sim as cs
from chessarm_sim.bench.releases import changed_settings

STORED = Path(__file__).with_name("stored")
BENCH = "bench --controllers pd,observer --scenarios heavy --seeds 1 --transfers 1 --out out --json"
PLAY = "play games.pgn --game all --out out --json"
pytestmark = pytest.mark.filterwarnings("default:.*made by release")


@pytest.fixture
def runs(tmp_path):
    shutil.copy(STORED / "games.pgn", tmp_path)
    (tmp_path / "out").mkdir()
    return tmp_path / "out" / "runs.jsonl"


def holds(new, old):
    """Whether `new` has all that `old` has."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


@pytest.mark.parametrize(("command", "key"), [(BENCH, "results"), (PLAY, "games")])
def test_a_complete_sweep_gives_its_own_results_with_a_note(chessarm, runs, command, key):
    stored = STORED / f"{command.split()[0]}.jsonl"
    shutil.copy(stored, runs)
    ran = chessarm(*command.split())
    assert holds(ran.json[key], json.loads(stored.with_suffix(".json").read_text())[key])
    assert "made by release 0.1.0" in ran.json["notes"][-1] and ran.json["notes"][-1] in ran.err
    assert runs.read_bytes() == stored.read_bytes()


def test_an_incomplete_sweep_is_finished_with_a_note_and_kept(chessarm, runs):
    half = "".join((STORED / "bench.jsonl").read_text().splitlines(keepends=True)[:2])
    runs.write_text(half)
    first, again = chessarm(*BENCH.split()), chessarm(*BENCH.split())
    assert first.json == again.json and "1 of 2 runs were made by release 0.1.0" in again.err
    assert "made by release 0.1.0" in runs.with_name("report.html").read_text(encoding="utf-8")
    assert runs.with_name("runs-0.1.0.jsonl").read_text() == half


def test_a_damaged_run_is_refused(chessarm, runs):
    runs.write_text((STORED / "bench.jsonl").read_text().replace('"planned": 1', '"planned": "one"'))
    ran = chessarm(*BENCH.split())
    assert (ran.status, "damaged run" in ran.err) == (2, True)


def test_fresh_keeps_another_releases_runs(chessarm, runs):
    shutil.copy(STORED / "bench.jsonl", runs)
    assert chessarm(*BENCH.split(), "--fresh").json["notes"] == []
    assert runs.with_name("runs-0.1.0.jsonl").read_bytes() == (STORED / "bench.jsonl").read_bytes()


@pytest.mark.parametrize(
    "command",
    [
        *(f"{BENCH} {more}" for more in ("--arm desk4", "--iterations 77", "--pace fast", "--seed 4")),
        *(BENCH.replace("pd,", other) for other in ("", "pd@kp=900,")),
        BENCH.replace("heavy", "noise"),
        *(f"{PLAY} {more}" for more in ("--scenario heavy", "--controller pd", "--piece-mass 100")),
    ],
)
def test_an_old_sweep_with_other_settings_is_refused(chessarm, runs, command):
    shutil.copy(STORED / f"{command.split()[0]}.jsonl", runs)
    ran = chessarm(*command.split())
    assert (ran.status, "other settings" in ran.err) == (2, True)


@pytest.mark.parametrize(("physics", "changed"), [({}, []), ({"iterations": 20}, []), ({"rolling": 9}, ["physics"])])
def test_a_later_release_may_have_other_defaults_and_more_settings(physics, changed):
    saved = json.loads((STORED / "bench.jsonl").read_text().splitlines()[0])
    old = saved["settings"]
    defaults = {
        "arm": old["arm"] | {"base_radius": 0.07, "camera": "top"},
        "physics": old["physics"] | {"iterations": 30, "rolling": 1},
        "scenarios": {"heavy": old["scenarios"]["heavy"] | {"piece_mass": 0.25, "backlash": 0}},
    }
    settings = old | defaults | {"physics": defaults["physics"] | physics, "version": "9.0"}
    assert changed_settings(saved, {"settings": settings, "defaults": defaults}) == changed


@pytest.mark.parametrize(("name", "kind"), [("play", "PlayResult"), ("verify", "Verification"), ("bench", "Benchmark")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_results_are_read_whole(tmp_path, name, kind, encoding):
    text = (STORED / f"{name}.json").read_text()
    (tmp_path / "a.json").write_text(text, encoding=encoding)
    result = cs.load_results(tmp_path / "a.json")
    assert type(result).__name__ == kind and holds(result.to_dict(), json.loads(text))


def test_loaded_results_behave_as_new_ones():
    assert math.isnan(cs.load_results(STORED / "bench.json")["pd", "heavy"].spread.carry_mm)
    table = cs.load_results(STORED / "bench.json")
    assert "kp=400" in table._repr_html_() and table.plot().get_suptitle() == "RMS carry error (mm)"
    first, _, third = cs.load_results(STORED / "play.json").games
    assert (first.placement_mm.max < 1, third.refused) == (True, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not one JSON"),
        ("[1]", "not a result"),
        ('{"held": []}', "damaged"),
        ('{"games": 0, "format": 2}', "newer"),
    ],
)
def test_another_file_is_refused(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(cs.BadInput, match=message):
        cs.load_results(tmp_path / "a.json")
