import json
import logging
import threading
from pathlib import Path

import pytest
import yaml

import washplan
from analysis.experiments import runner
from analysis.studies.tune.ranges import read_ranges
from tests.departments import RANDOM_SETS, department, estimate_of
from washplan._run_options import scenarios_for

DAY = department(RANDOM_SETS, washer={"count": 3}, run_length="6 h", replications=3)
# Holding the first set for 17 minutes, and no longer, lets the second share its cycle.
PAIR = department({"times": [0, 17], "size": 1})
RULE = """
import washplan

def hold(view, minutes, share=0.5, count=2, order="old"):
    if view.now < (until := view.queue[0].arrival + minutes):
        return washplan.Decision(ask_again_at=until)
    return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})
"""
exec(RULE, OWN := {})


@pytest.fixture(scope="module")
def thrifty(tmp_path_factory):
    out = tmp_path_factory.mktemp("tuned")
    goal = {"metric": "batches", "targets": "mean_wait<=50", "trials": 12}
    return washplan.tune(DAY, "full-load", **goal, out=out, jobs=1), out


@pytest.mark.parametrize(
    ("policy", "key", "written", "start", "last"),
    [
        ("min-batch", "sets", "1..4", (1, 2, 3), 4),
        ("min-batch", "sets", range(2, 9, 3), (2, 5, 8), 8),
        ("full-load", "fill", "0..1", (0, 0.01, 0.02), 1),
        ("full-load", "fill", "50%..90%:20%", (0.5, 0.7, 0.9), 0.9),
        ("full-load", "patience", "90 s..2 h", (1.5, 2, 3), 120),
        ("full-load", "patience", "0:30..2:00:15", (30, 45, 60), 120),
        ("full-load", "patience", "1 h,5,30", (5, 30, 60), 60),
        ("full-load", "patience", "auto", (0, 1, 2), 120),
        ("lookahead", "work", (100, 100_000), (100, 110, 120), 100_000),
        (OWN["hold"], "count", (0, 3), (0, 1, 2), 3),
        (OWN["hold"], "count", "0.0..3.0", (0, 0.1, 0.2), 3),
        (OWN["hold"], "share", "0..1", (0, 0.01, 0.02), 1),
        (OWN["hold"], "order", ["old", "new", True], ("old", "new", True), True),
    ],
)
def test_a_range_has_values_of_the_keys_kind(policy, key, written, start, last):
    (scenario,) = scenarios_for([PAIR], {"policies": [policy]}, check_keys=False)
    ranges = {key: written} | ({"minutes": [1]} if callable(policy) else {})
    values = read_ranges(ranges, scenario.policies[0], scenario)[0].values
    assert (values[:3], values[-1]) == (start, last)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--policy: no policy is given"),
        ("--policy ful-load", "Did you mean 'full-load'"),
        ("--policy fifo", "fifo has no keys to tune"),
        ("--policy hindsight", "hindsight has no keys to tune"),
        ("--policy rolling", "rolling has no usual ranges"),
        ("--policy rolling --range method=auto,guess", "--range method: "),
        ("--policy soak --range sok=0..9", "--range sok: there is no key 'sok'. Did you mean"),
        ("--policy soak --range soak=9..0", "--range soak: the range '9..0' runs backwards"),
        ("--policy soak --range soak=0..", "lacks an end"),
        ("--policy soak --range soak=0..soon", "'soon' is not a number"),
        ("--policy soak --range soak=-5..9", "is negative"),
        ("--policy soak --range soak=0..9:0", "not above 0"),
        ("--policy soak --range soak=0..9:0.00001", "over 10,000 values"),
        ("--policy soak --range soak=0-9", "Write 0..9"),
        ("--policy soak --range soak=1..2 soak=3..4", "varied twice"),
        ("--policy full-load --range fill=0..80", "--range fill: '80' is not between 0 and 1"),
        ("--policy min-batch --range sets=1..4:0.5", "not a whole number"),
        ("--policy rule.py:hold --range minuts=0..9", "Did you mean 'minutes'"),
        ("--policy rule.py:hold --range count=0..9", "missing a required argument: 'minutes'"),
        ("--policy soak --metric wait", "--metric: there is no metric 'wait'"),
        ("--policy soak --target backlog<=3", "not measured"),
        ("--policy soak --trials 0", "--trials: 0 is given"),
    ],
)
def test_bad_input_is_named_before_anything_runs(words, message, command, monkeypatch):
    monkeypatch.delattr(runner.ExperimentRunner, "run")
    Path("pair.json").write_text(json.dumps(PAIR))
    Path("rule.py").write_text(RULE)
    status, _, errors = command(f"tune pair.json {words}")
    assert (status, message in errors) == (2, True), errors


def test_the_search_nears_a_known_optimum_and_claims_nothing_for_other_days(capfd):
    results = washplan.tune(PAIR, "soak", {"soak": (0, 100)}, trials=25, jobs=1)
    assert 17 <= results.best["soak"] <= 20
    assert results.rounded == {"soak": 20}
    assert results.trials["soak"].is_unique
    assert not results.confirmed
    assert "fresh seeds confirm nothing" in results.verdict
    assert "edge" not in results.verdict
    assert "[I " not in capfd.readouterr().err
    assert logging.getLogger("optuna").level != logging.ERROR


def test_a_files_policy_without_defaults_is_tuned(command):
    Path("pair.json").write_text(json.dumps(PAIR))
    Path("rule.py").write_text(RULE)
    line = "tune pair.json --policy rule.py:hold --range minutes=15..17 order=old,new --jobs 1"
    found = json.loads(command(f"{line} --json")[1])
    assert found["best"] == {"minutes": 17, "order": "old"}
    assert found["at_edge"] == {"minutes": "top"}
    assert "so a wider range may do better" in found["verdict"]
    assert [row["difference"] for row in found["confirmation"]] == [17 / 2 - 43 / 2, None]
    assert not Path("results/card.html").exists()


def test_a_class_is_tuned_and_may_be_no_better_than_its_defaults():
    class Hold:
        def __init__(self, minutes=17):
            self.minutes = minutes

        def decide(self, view):
            return OWN["hold"](view, self.minutes)

    same = washplan.tune(PAIR, Hold, {"minutes": [10, 17, 30]}, jobs=1)
    assert same.verdict.startswith("Nothing that was tried beats Hold with its defaults")
    worse = washplan.tune(PAIR, Hold, {"minutes": [20, 30]}, jobs=1)
    assert "but they are worse than Hold with its defaults" in worse.verdict


def test_the_figures_are_those_of_the_pasted_line_on_fresh_seeds(thrifty):
    results, _ = thrifty
    scenario = DAY | {"policies": yaml.safe_load(results.line)}
    fresh = washplan.run(scenario, seed=1 + 1_000_003, replications=10, jobs=1)
    rows = results.confirmation
    (tuned,) = rows[rows["role"].str.contains("tuned")].itertuples()
    assert tuned.mean == estimate_of(fresh, "batches", "full-load").mean
    assert list(rows["role"][:2]) == ["baseline", "written defaults"]
    searched = washplan.run(scenario, jobs=1)
    (best,) = results.trials.query("best").itertuples()
    assert best.mean == estimate_of(searched, "batches", "full-load").mean
    assert estimate_of(searched, "mean_wait", "full-load").high <= 50
    assert best.mean == results.trials.query("meets_targets and keeps_up")["mean"].min()
    assert best.mean > results.trials["mean"].min()


def test_the_card_has_round_values_that_were_run(command):
    """Only a load of 5 in 6 spares both the second set a cycle and the first a needless hold."""
    scenario = department({"times": [0], "size": 4}, {"times": [10], "size": 1})
    Path("ward.json").write_text(json.dumps(scenario))
    line = "tune ward.json --policy full-load --range fill=0.7..0.9:0.1 patience=33..63:30 --jobs 1"
    found = json.loads(command(f"{line} --json")[1])
    assert found["rounded"] == {"fill": 0.8333, "patience": 35}
    card = Path("results/card.html").read_text(encoding="utf-8")
    assert "filled to 5 out of 6" in card
    assert "ready to load for 35 minutes" in card
    assert "mean flow time was 65.0 min, against 85.0 min" in card


def test_an_unreachable_target_is_said_on_the_card_too(tmp_path):
    goal = {"targets": "mean_wait<=1", "out": tmp_path}
    results = washplan.tune(PAIR, "soak", {"soak": [0, 20]}, **goal, jobs=1)
    assert results.verdict.startswith("No values tried for soak surely meet the targets")
    assert "did not surely meet" in (tmp_path / "card.html").read_text(encoding="utf-8")


def test_an_interrupted_search_resumes_to_the_same_answer(thrifty, tmp_path):
    def search(**more):
        goal = {"metric": "batches", "targets": "mean_wait<=50", "trials": 12}
        return washplan.tune(DAY, "full-load", **goal, out=tmp_path, jobs=1, **more)

    cancel, done, whole = threading.Event(), [], thrifty[0]
    with pytest.raises(washplan.Cancelled):
        search(cancel=cancel, progress=lambda count, _: count >= 32 and cancel.set())
    resumed = search(progress=lambda count, _: done.append(count))
    assert resumed.trials.equals(whole.trials)
    assert resumed.verdict == whole.verdict
    assert done[-1] <= 3 * len(whole.trials) + len(whole.runs) - 32
