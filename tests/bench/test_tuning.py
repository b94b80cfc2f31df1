import csv
import json
import multiprocessing
import shlex
from functools import partial

import pytest

import chessarm_sim as cs
from chessarm_sim.bench.trial import Trial
from chessarm_sim.bench.tuning import SEARCH_SEEDS, OptionRange, tune
from chessarm_sim.episode.metrics import RunningRms
from tests.bench.helpers import measured

pytestmark = pytest.mark.filterwarnings("ignore::chessarm_sim.control.gains.RateWarning")
MINE = """
class Mine:
    ranges = {"kp": (100, 5000), "repeats": (1, 3)}

    def __init__(self, model, dt, kp=100.0, repeats=1):
        self.model, self.kp, self.kd = model, kp, 2 * kp**0.5
        range(repeats)

    def torque(self, state, target):
        wanted = target.qdd + self.kd * (target.qd - state.qd) + self.kp * (target.q - state.q)
        return self.model.inverse_dynamics(state.q, state.qd, wanted)
"""
RANGES = {"gain": OptionRange(1, 1000), "bias": OptionRange(-1, 1)}
SMALL = {"seeds": 2, "transfers": 1, "tune": True, "tune_budget": 4}


def made_up(candidates, seeds, tried, lost_above=lambda seed: 1000):
    """The error falls with the gain and is least at a bias of 0.3. The torque rate is the gain."""

    def trial(seed, gain=2, bias=0):
        error = (1 + (bias - 0.3) ** 2) / gain
        measures = {"carry": RunningRms(1, error**2), "torque_rate": RunningRms(1, gain**2)}
        return Trial(seed=seed, planned=2, good=2 - (gain > lost_above(seed)), **measures)

    tried += candidates if seeds == SEARCH_SEEDS else []
    return [[[trial(seed, **options) for seed in seeds]] for options in candidates]


@pytest.mark.parametrize(("lost_above", "bound", "best"), [(1000, 137, 137), (61, 137, 61), (1000, 2000, 1000)])
def test_it_finds_the_least_error_that_loses_nothing_within_the_bound(lost_above, bound, best):
    options, score = tune(RANGES, partial(made_up, tried=[], lost_above=lambda _: lost_above), 80, bound)
    assert 0.9 * best < options["gain"] / (1 + (options["bias"] - 0.3) ** 2) <= options["gain"] <= best
    assert score[:2] == (0, 0)


@pytest.mark.parametrize("budget", [2, 3, 7, 40, 150])
def test_the_budget_is_spent_and_no_more(budget):
    tune(RANGES, partial(made_up, tried=(tried := [])), budget, 137)
    assert 0.9 * budget <= len({str(each) for each in tried}) == len(tried) <= budget


def test_options_that_suit_only_the_searchs_seeds_are_passed_over():
    run = partial(made_up, tried=[], lost_above=lambda seed: 100 if seed in SEARCH_SEEDS else 80)
    assert 30 < tune(RANGES, run, 40, 2000)[0]["gain"] <= 80


def test_a_law_that_never_starts_keeps_its_options():
    def run(candidates, seeds):
        return [[[Trial(seed=seed, planned=2) for seed in seeds]] for _ in candidates]

    assert tune(RANGES, run, 10, 1)[0] == {}


def test_a_laws_own_options_stay_if_they_are_the_best():
    options, score = tune({"gain": OptionRange(5, 50)}, partial(made_up, tried=[]), 10, 1)
    assert (options, score.excess_torque_rate) == ({}, 1)


@pytest.mark.parametrize("ends", [(1e-9, 1e9), (0.99991, 0.99997), (-5, -1), (0, 1e-4)])
def test_values_are_rounded_within_their_range(ends):
    values = [OptionRange(*ends).at(step / 50) for step in range(51)]
    assert values == sorted(set(values)) and (values[0], values[-1]) == ends


@pytest.mark.slow
def test_a_users_law_is_tuned_and_its_line_gives_the_same_row(chessarm, tmp_path, short_tuning):
    (tmp_path / "mine.py").write_text(MINE)
    sweep = "bench", "--scenarios", "nominal", "--seeds", 2, "--transfers", 1, "--controllers"
    ran = chessarm(*sweep, "mine.py:Mine", "--tune", "--tune-budget", 4, "--out", "out")
    line, table = ran.out.split()[-1], cs.load_results(tmp_path / "out/results.json")
    (row,), (pasted,) = table.to_dict()["results"], chessarm(*sweep, line, "--json").json["results"]
    assert line == f"mine.py:Mine@kp={row['tuned']['kp']}@repeats={row['tuned']['repeats']}"
    assert measured(row) == measured(pasted) and row["tuned"].items() <= row["settings"].items()
    assert not set(table.seeds) & set(table.tuning.seeds)
    with (tmp_path / "out/results.csv").open(encoding="utf-8-sig") as stream:
        (cells,) = csv.DictReader(stream)
    assert float(cells["tuned_kp"]) == float(cells["settings_kp"]) == row["tuned"]["kp"]
    for text in (ran.out, table._repr_html_(), (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert line in text and f"kp={row['tuned']['kp']:g}, repeats=" in text


@pytest.mark.slow
def test_tuning_resumes_and_is_the_same_on_one_pool_of_two(tmp_path, short_tuning):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    def watch(done, total):
        steps.append((done, total))
        pools.add(frozenset(child.pid for child in multiprocessing.active_children()))

    steps, pools, sweep = [], set(), ("pd@kd=70", "noise")
    with pytest.raises(KeyboardInterrupt):
        cs.benchmark(*sweep, out=tmp_path, progress=interrupt, **SMALL)
    resumed = cs.benchmark(*sweep, out=tmp_path, **SMALL).results[0]
    keys = [json.loads(line)["run"] for line in (tmp_path / "runs.jsonl").read_text().splitlines()[1:]]
    at_once = cs.benchmark(*sweep, jobs=2, progress=watch, **SMALL).results[0]
    assert measured(resumed.to_dict()) == measured(at_once.to_dict()) and len(set(keys)) == len(keys)
    assert (list(resumed.tuned), resumed.settings["kd"], list(map(len, pools))) == (["kp"], 70, [2])
    assert steps == sorted(set(steps)) and steps[-1][0] == steps[-1][1]
    with pytest.raises(cs.BadInput, match=r"other settings \(tuning\)"):
        cs.benchmark(*sweep, out=tmp_path, **SMALL | {"tune_budget": 5})


@pytest.mark.slow
def test_a_lost_transfer_is_replayed_with_the_tuned_options(chessarm, tmp_path, short_tuning):
    (tmp_path / "mine.py").write_text(MINE.replace("5000", "250"))
    sweep = "--controllers", "mine.py:Mine", "--scenarios", "heavy", "--seeds", 1, "--transfers", 2
    ran = chessarm("bench", *sweep, "--tune", "--tune-budget", 3, "--json", "--out", "out")
    (row,) = ran.json["results"]
    assert f"@kp={row['tuned']['kp']}" in row["replay"] and "every transfer of Mine" in ran.err
    assert row["replay"] in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    (game,) = chessarm(*shlex.split(row["replay"])[1:-1], "--json").json["games"]
    assert game["good_transfers"] < game["transfers"]
    assert row["fault"].endswith(next(each["fault"] for each in game["outcomes"] if each["fault"]))


def law_with(ranges):
    namespace = {}
    exec(MINE, namespace)
    return type("Mine", (namespace["Mine"],), {"ranges": ranges})


def test_a_law_with_nothing_to_tune_is_run_as_it_is():
    instance = law_with({"kp": (1, 2)})(cs.load_arm().model, 0.004)
    with pytest.warns(UserWarning, match="is run as it is"):
        table = cs.benchmark([law_with({}), instance, "pd@settling_time=0.3"], "nominal", **SMALL)
    assert ([row.tuned for row in table.results], len(table.notes), table.tuning.controllers) == ([{}] * 3, 3, {})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"tune_budget": 1}, "2 or more"),
        ({"tune_budget": 10**6}, "up to 10,000"),
        ({"max_torque_rate": float("nan")}, "above zero"),
        ({"tune": False}, "settings of --tune"),
        ({"seed": 999_999_999}, "kept for tuning"),
        ({"controllers": law_with({"kq": (1, 2)})}, "Mine cannot be tuned.*kq"),
        ({"controllers": law_with({"kp": (2, 1)})}, "Mine cannot be tuned.*lower first"),
    ],
)
def test_bad_tuning_is_refused(keywords, message):
    with pytest.raises(cs.BadInput, match=message):
        cs.benchmark(**{"controllers": "pd", "scenarios": "nominal"} | SMALL | keywords)


@pytest.mark.slow
def test_tuning_makes_pd_five_times_better_under_a_heavy_piece(short_tuning):
    tuned, plain = (
        cs.benchmark("pd", "heavy", seeds=2, transfers=4, **keywords).results[0]
        for keywords in ({"tune": True, "tune_budget": 10}, {})
    )
    assert tuned.success_rate == 1 and 5 * tuned.carry_mm.rms < plain.carry_mm.rms
