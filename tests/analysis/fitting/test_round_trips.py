"""A scenario that is fitted to the sets of a known one brings the same sets."""

import numpy as np
import pytest

from tests.analysis.fitting.fitted_logs import DAY, draft, drawn, write_log

LOGGED, LONG = 56, 700  # days
SIZES = {"choice": {1: 5, 2: 3, 3: 2}}
SIXTHS = {"integers": [1, 36], "scale": "1/6"}
WEEK = {"mon-fri": {"08:00-12:00": 8, "12:00-18:00": 4}, "sat": {"09:00-13:00": 2}}
RANDOM, EVEN = "one by one, at random", "one by one, more evenly"

# The streams, the log's clock, and how the fit must describe them.
TRUTHS = {
    "by hour and weekday": ([{"rate": WEEK, "size": SIZES}], "s", RANDOM),
    "a busy Monday": ([{"rate": {"mon": {"07:30-16:00": 9}, "tue-fri": 2}}], "min", RANDOM),
    "ties by chance": ([{"rate": {"08:00-11:00": 40}}], "min", RANDOM),
    "nights": ([{"rate": {"mon-fri": {"22:00-06:00": 6}}}], "s", RANDOM),
    "bunches": (
        [{"rate": {"08:00-18:00": 2}, "sets": {"choice": {1: 2, 3: 5, 5: 3}}}],
        "min",
        "in bunches of 3.",
    ),
    "even gaps": ([{"gap": {"uniform": [0, 40]}, "size": SIXTHS}], "s", EVEN),
    "even gaps by day": ([{"gap": {"uniform": [5, 25]}, "hours": "08:00-18:00"}], "min", EVEN),
    "fixed rounds": (
        [{"gap": 40, "hours": "08:00-18:00", "sets": {"integers": [1, 3]}}],
        "min",
        "in rounds, every 40 minutes",
    ),
    "hourly collection": (
        [{"rate": WEEK, "collect": 60, "transport": 10}],
        "min",
        "in rounds, every 60 minutes",
    ),
    "three collections": (
        [{"rate": {"08:00-16:00": 6}, "collect": ["10:30", "12:30", "16:30"]}],
        "s",
        "in rounds, at 10:30, 12:30 and 16:30",
    ),
    "continuous sizes": (
        [{"rate": 2, "size": {"triangular": [0.2, 1, 5]}}],
        "s",
        RANDOM,
    ),
}


def department(streams):
    programs = {"standard": {"duration": 60}, "eye": {"duration": 60}}
    return {"programs": programs, "washers": [{"count": 9, "capacity": 6}], "arrivals": streams}


def round_trip(streams, folder, clock="s", **options):
    log = drawn(department(streams), LOGGED)
    fit = draft(write_log(folder / "log.csv", log, clock), **options)
    return fit, fit.sets(LONG), drawn(department(streams), LONG, seed=2)


def counts(sets):
    """By week, weekday and hour."""
    hours = (sets["arrival"] // 60).astype(int)
    return np.bincount(hours, minlength=24 * (LONG + 1))[: 24 * LONG].reshape(-1, 7, 24)


def dispersion(cells):
    return cells.var(axis=0, ddof=1).sum() / cells.mean(axis=0).sum()


@pytest.mark.parametrize("name", TRUTHS)
def test_the_truth_is_recovered(name, tmp_path):
    streams, clock, description = TRUTHS[name]
    fit, model, truth = round_trip(streams, tmp_path, clock)
    assert description in fit.patterns
    ours, theirs = counts(model), counts(truth)
    assert dispersion(ours) == pytest.approx(dispersion(theirs), rel=0.15, abs=0.05)
    for summed in ((2,), (1,), (1, 2)):  # by weekday, by hour, and in all
        found, true = ours.sum(axis=summed), theirs.sum(axis=summed)
        error = np.sqrt(true.var(axis=0) * (7 / LOGGED + 14 / LONG))
        assert (abs(found.mean(axis=0) - true.mean(axis=0)) <= 4 * error).all()
    assert model["size"].mean() == pytest.approx(truth["size"].mean(), rel=0.04)
    assert model["size"].std() == pytest.approx(truth["size"].std(), rel=0.06)


def test_a_simple_week_is_written_as_it_was(tmp_path):
    fit, _, _ = round_trip([{"rate": WEEK, "size": SIXTHS}], tmp_path)
    [stream] = fit.written["arrivals"]
    assert {days: list(rates) for days, rates in stream["rate"].items()} == {
        days: list(rates) for days, rates in WEEK.items()
    }
    assert stream["size"] == {"integers": ["1", "36"], "scale": "1/6"}


def test_programs_that_are_alike_share_a_stream(tmp_path):
    streams = [{"rate": WEEK, "size": SIZES, "program": {"standard": 3, "eye": 1}}]
    fit, _, _ = round_trip(streams, tmp_path)
    [stream] = fit.scenario.streams
    assert stream.programs == pytest.approx({"standard": 0.75, "eye": 0.25}, abs=0.03)


def test_a_program_keeps_its_own_sizes(tmp_path):
    streams = [{"rate": WEEK, "size": SIZES}, {"rate": WEEK, "size": 0.5, "program": "eye"}]
    _, model, _ = round_trip(streams, tmp_path)
    assert model.groupby("program")["size"].agg(set).to_dict() == {
        "eye": {0.5},
        "standard": {1, 2, 3},
    }


def test_a_program_keeps_its_own_days(tmp_path):
    streams = [{"rate": WEEK}, {"rate": {"tue": {"08:00-12:00": 5}}, "program": "eye"}]
    _, model, _ = round_trip(streams, tmp_path)
    assert set(model["arrival"][model["program"] == "eye"] // DAY % 7) == {1}


def test_bunches_of_mixed_programs_are_not_broken_up(tmp_path):
    stream = {"rate": {"08:00-18:00": 1}, "sets": 4, "program": {"standard": 2, "eye": 1}}
    log = drawn(department([stream]), LOGGED)
    log["size"] = np.where(log["program"] == "eye", 0.5, 2)
    fit = draft(write_log(tmp_path / "log.csv", log))
    assert [each.sets.mean for each in fit.scenario.streams] == pytest.approx([4], rel=0.02)
    assert "would break up the bunches" in fit.assumptions


def test_sets_that_are_scanned_one_after_another_are_a_bunch(tmp_path):
    log = drawn(department([{"rate": {"08:00-18:00": 1.5}, "sets": 3}]), LOGGED)
    log["arrival"] += np.random.default_rng(1).uniform(0, 1.5, len(log))
    fit = draft(write_log(tmp_path / "log.csv", log))
    assert fit.scenario.streams[0].sets.mean == pytest.approx(3, rel=0.05)
    assert fit.scenario.streams[0].spacing.mean == pytest.approx(1.5 / 4, rel=0.2)


def test_rounds_are_found_when_they_are_a_little_early_or_late(tmp_path):
    stream = {
        "rate": WEEK,
        "collect": ["10:00", "13:00", "18:00"],
        "transport": {"uniform": [5, 15]},
    }
    fit, _, _ = round_trip([stream], tmp_path)
    assert fit.scenario.streams[0].rounds.times == pytest.approx([610, 790, 1090], abs=2)
    assert "arrives on time" in fit.assumptions


def test_times_that_are_rounded_to_five_minutes_stay_so(tmp_path):
    fit, model, truth = round_trip([{"rate": {"08:00-12:00": 20}}], tmp_path, "5min")
    assert RANDOM in fit.patterns
    assert (model["arrival"] % 5 == 0).all()
    assert len(model) == pytest.approx(len(truth), rel=0.05)
    assert "delete 'collect'" in fit.assumptions


def test_a_table_of_rates_can_be_asked_for(tmp_path):
    fit, model, truth = round_trip([{"gap": {"uniform": [10, 30]}}], tmp_path, poisson=True)
    assert list(fit.written["arrivals"][0]["rate"]) == ["00:00-24:00"]
    assert len(model) == pytest.approx(len(truth), rel=0.03)
