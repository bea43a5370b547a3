"""The check of a scenario against what really happened: it passes a right model, and no other."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import washplan
from analysis.experiments.preparation import prepare
from analysis.studies.fit.history import ARRIVAL, STORED, History, RealHistory, Step
from analysis.studies.fit.reality import compare_with_reality, first_day_held_back, read_holdout
from analysis.studies.fit.sample import CountedDays
from tests.analysis.fitting.fitted_logs import DAY, write_log

TRUTH = {
    "run_length": "14 d",
    "programs": {"standard": {"duration": 45}},
    "washers": [{"id": "W", "count": 2, "capacity": 6}],
    "staff": {
        "preclean": {"lognormal": {"mean": 13, "sd": 4}},
        "shifts": [{"name": "day", "count": 1, "hours": {"mon-fri": "08:00-20:00"}}],
    },
    "stations": [{"name": "cool", "delay": 30}],
    "arrivals": [{"rate": {"mon-fri": {"08:00-16:00": 2}}, "sets": 2, "size": 1}],
    "policies": [{"name": "full-load", "fill": 0.8, "patience": 40}],
}


@pytest.fixture(scope="module")
def happened():
    return washplan.run(TRUTH, replications=1, seed=77, jobs=1)


@pytest.fixture(scope="module")
def real(happened):
    """Built from the public tables, with one scan in twenty missed."""
    sets, visits = happened.sets, happened.visits
    times = {ARRIVAL: sets["arrival"].to_numpy()}
    sink = visits[visits["station"] == "sink"].set_index("set").loc[sets["set"]]
    times[Step("sink", "start")] = sink["start"].to_numpy()
    times |= {Step("washers", event): sets[event].to_numpy() for event in ("start", "end")}
    times[STORED] = sets["stored"].to_numpy()
    random = np.random.default_rng(1)
    scanned = {k: np.where(random.random(len(v)) < 0.05, np.nan, v) for k, v in times.items()}
    cycles = sets.groupby("batch").agg(start=("start", "first"), sets=("start", "size"))
    cycles = cycles.assign(station="washers", fill=cycles["sets"] / 6)
    table = pd.DataFrame({"time": times[ARRIVAL], "size": 1.0, "program": "standard"})
    return RealHistory(History(times[ARRIVAL], scanned, cycles), table, CountedDays(np.arange(12)))


def compared(real, first_day=None, **changes):
    return compare_with_reality(prepare([TRUTH], changes, [])[0], real, first_day)


@pytest.fixture(autouse=True)
def _few_runs(monkeypatch):
    monkeypatch.setattr("analysis.studies.fit.reality._MOST_RUNS", 5)


def test_the_right_model_matches_and_the_log_is_what_happened(real, happened):
    found = compared(real)
    assert found.agreed is True
    sets = happened.sets[happened.sets["arrival"] >= DAY]
    assert found.checks["mean_wait"].log == pytest.approx(
        (sets["start"] - sets["arrival"]).mean(), rel=0.03
    )
    sink = happened.visits.query("station == 'sink' and arrival >= @DAY")
    waited = (sink["start"] - sink["arrival"]).sum()
    assert found.queues["sink"].log.sum() * 60 * 9 == pytest.approx(waited, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "measure"),
    [
        ({"staff": None}, "mean_wait"),
        ({"staff.shifts.0.count": 2}, "sink.queue"),
        ({"policies": ["first-fit"]}, "washers.cycles_per_day"),
        ({"washers.0.capacity": 9}, "washers.fill"),
        ({"stations.0.delay": 50}, "to_store"),
        ({"demand": 2}, "sets_per_day"),
    ],
    ids=str,
)
def test_a_wrong_model_does_not(real, changes, measure):
    found = compared(real, **changes)
    assert (found.agreed, found.checks[measure].matches) == (False, False)


def test_a_day_or_two_cannot_tell(real):
    found = compared(real, first_day=10)
    assert found.agreed is None
    assert "too little to tell" in found.doubt


def test_the_days_around_a_holiday_are_not_compared(real):
    days = CountedDays(np.delete(np.arange(12), 7), quiet=(7,))
    assert compared(replace(real, days=days)).days.counted.tolist() == [1, 2, 3, 9, 10, 11]


@pytest.mark.parametrize(
    ("days", "holdout", "first"),
    [(12, None, None), (19, None, 12), (54, None, 40), (365, None, 337), (54, 0, None)],
)
def test_how_much_is_held_back(days, holdout, first):
    assert first_day_held_back(CountedDays(np.arange(days)), read_holdout(holdout)) == first


@pytest.mark.parametrize(("holdout", "words"), [(4, "Give its unit"), ("2 w", "less than a week")])
def test_a_holdout_that_cannot_be_is_refused(holdout, words):
    with pytest.raises(washplan.InputError, match=words):
        first_day_held_back(CountedDays(np.arange(19)), read_holdout(holdout))


def test_a_log_of_washes_that_hides_the_sinks_does_not_match(happened, tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.studies.fit.validation._SETS_IN_ALL", 1)
    sets = happened.sets[["arrival", "start", "end", "washer", "size"]]
    result = washplan.fit(write_log(tmp_path / "log.csv", sets), holdout="5 d")
    assert result.verdict.startswith("The model did not match the log 'log.csv' on 2026-03-09")
    held = sets[sets["arrival"] >= 7 * DAY]
    wait = result.summary.set_index("measure").loc["mean_wait", "log"]
    assert wait == pytest.approx((held["start"] - held["arrival"]).mean(), abs=0.1)
    later = washplan.run(result.scenario, policies=["fifo"], replications=1, jobs=1)
    assert "Do not buy" in later.verdict
    assert "edited" not in later.verdict


def test_a_log_of_washes_gives_todays_rule_and_matches(tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.studies.fit.validation._SETS_IN_ALL", 1)
    unstaffed = {**TRUTH, "staff": None, "stations": None}
    sets = washplan.run(unstaffed, replications=1, jobs=1).sets
    log = write_log(tmp_path / "log.csv", sets[["arrival", "start", "end", "washer", "size"]])
    result = washplan.fit(log, capacity=6)
    today = result.scenario["policies"][0]
    assert (today["label"], today["patience"], result.calibration["agreed"]) == (
        "today",
        "40",
        True,
    )
    assert "the days that it was fitted to" in result.verdict
