import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import washplan
from tests.analysis.fitting.fitted_logs import DAY, at_random, draft, write_log

WORKDAYS = [day for day in range(56) if day % 7 < 5]


@pytest.fixture
def fit(tmp_path):
    def of(arrival, options=None, **columns):
        log = write_log(tmp_path / "log.csv", {"arrival": arrival, **columns})
        return draft(log, **(options or {}))

    return of


def weekdays(sets):
    return set(sets["arrival"] // DAY % 7)


def test_one_day_is_run_as_one_day(fit):
    times = at_random([2], 80)
    found = fit(times)
    assert found.scenario.run_length == DAY
    assert len(found.sets(200)) / 200 == pytest.approx(len(times), rel=0.03)


def test_one_night_is_not_two_half_days(fit):
    times = at_random([2], 80, 22 * 60, 30 * 60)
    sets = fit(times).sets(200)
    assert len(sets) / 200 == pytest.approx(len(times), rel=0.03)
    assert not (sets["arrival"] % DAY).between(6 * 60, 22 * 60).any()


def test_one_instant_is_a_round(fit):
    sets = fit([600] * 50).sets(100)
    assert set(sets["arrival"] % DAY) == {600}
    assert len(sets) / 100 == pytest.approx(50, rel=0.05)


def test_an_early_round_keeps_its_day(fit):
    times = np.add.outer(np.arange(5) * DAY, [360, 840, 1320]).ravel()
    sets = fit(np.repeat(times, 20)).sets(7)
    assert set(sets["arrival"]) == set(times)


def test_weekends_alone(fit):
    assert weekdays(fit(at_random([5, 6, 12, 13, 19, 20], 30)).sets(28)) == {5, 6}


def test_a_log_that_starts_on_a_wednesday_keeps_its_weekdays(fit):
    assert weekdays(fit(at_random([2, 3, 9, 10, 16, 17], 30)).sets(28)) == {2, 3}


def test_weekdays_beyond_a_short_log_are_assumed(fit):
    found = fit(at_random([0, 1, 2], 40))
    assert weekdays(found.sets(28)) == {0, 1, 2, 3, 4}
    assert "Workdays that the log lacks" in found.assumptions
    assert "No sets arrive on days of the weekend" in found.assumptions


def test_holidays_are_named_and_do_not_lower_the_rate(fit):
    holidays = [14, 25]
    times = at_random([day for day in WORKDAYS if day not in holidays], 40)
    found = fit(np.append(times, 14 * DAY + 600))
    assert "holidays or breaks: 2026-03-16 and 2026-03-27." in found.remarks
    rate = float(found.written["arrivals"][0]["rate"]["mon-fri"]["08:00-18:00"])
    assert rate == pytest.approx(len(times) / 38 / 10, rel=0.005)


def test_a_day_that_the_export_cuts_short_is_left_out(fit):
    times = at_random(range(15), 60)
    assert "as incomplete: 2026-03-16." in fit(times[times < 14 * DAY + 660]).remarks


def test_a_row_with_a_wrong_year_does_not_thin_out_the_rest(fit):
    times = at_random(WORKDAYS, 30)
    sets = fit(np.append(times, 3654 * DAY + 600)).sets(560)
    assert len(sets) == pytest.approx(10 * len(times), rel=0.04)


def test_growth_is_reported_with_the_demand_that_follows_it(fit):
    assert fit(at_random(range(112), 30)).remarks == ""
    times = np.append(at_random(range(84), 30), at_random(range(84, 112), 50, seed=2))
    level = (times >= 84 * DAY).mean() * 4
    assert f"'demand: {level:.2f}'" in fit(times).remarks


def test_theatre_lists_that_repeat_are_not_rounds(fit):
    generator = np.random.default_rng(1)
    lists = [np.floor(generator.uniform(480, 960, 25)) for _ in range(3)]
    times = np.concatenate([day * DAY + lists[day % 3] for day in WORKDAYS])
    assert "rounds" not in fit(times).patterns


def test_times_of_day_are_one_day_unless_the_days_are_given(tmp_path):
    (log := tmp_path / "times.txt").write_text("\n".join(map(str, at_random([0], 600).round())))
    rows = len(log.read_text().split())
    one, pooled = draft(log), draft(log, days=20)
    assert "Give `days`" in one.assumptions
    assert len(one.sets(20)) / 20 == pytest.approx(rows, rel=0.04)
    assert len(pooled.sets(400)) / 20 == pytest.approx(rows, rel=0.04)


def test_any_name_of_a_program_stays_that_name(fit):
    names = ["=1+2", "no", 'a: "b", c\'s #1', "</script>", "<<", "1e3", "007", "é*&\\", "choice"]
    times = at_random(range(5), 40)
    found = fit(times, program=np.resize(names, len(times)))
    assert set(found.scenario.programs) == set(found.sets(7)["program"]) == set(names)


def test_rare_programs_are_merged(fit):
    found = fit(np.arange(100.0), program=[f"p{number}" for number in range(100)])
    assert len(found.scenario.programs) == 30
    assert "merged into 'other'" in found.remarks


def test_only_the_sets_with_a_due_time_get_one(fit):
    times = at_random(range(14), 40)
    urgent = np.random.default_rng(1).random(len(times)) < 0.2
    with_due, without = fit(times, due=np.where(urgent, times + 180, np.nan)).scenario.streams
    assert (with_due.due.mean, without.due) == (180, None)


def test_a_due_time_on_the_clock(fit):
    times = at_random(range(5), 40)
    found = fit(times, due=(times // DAY + 1) * DAY + 420)
    assert found.written["arrivals"][0]["due"] == "next 07:00"


def test_a_row_may_bring_several_sets(fit):
    times = at_random(range(14), 20)
    assert fit(times, sets=3).scenario.streams[0].sets.mean == pytest.approx(3, rel=0.02)


def test_missing_sizes_are_the_given_size_or_like_the_others(fit):
    times = at_random(range(5), 40)
    sizes = np.where(np.arange(len(times)) % 2, 4, np.nan)
    alike, told = fit(times, size=sizes), fit(times, {"size": 2}, size=sizes)
    assert (alike.scenario.streams[0].size.mean, "like the others" in alike.assumptions) == (
        4,
        True,
    )
    assert told.scenario.streams[0].size.mean == pytest.approx(3, abs=0.02)


def test_every_guess_about_the_washers_is_stated_until_it_is_given(fit):
    times = at_random(range(5), 40)
    options = {"washers": 3, "capacity": 8, "cycle": "1.5 h", "size": "1/6"}
    options["hours"] = "mon-fri 07:00-22:00"
    guessed, told = fit(times), fit(times, options)
    assert [key for key in options if f"`{key}`" not in guessed.assumptions] == []
    assert "`" not in told.assumptions
    washers = told.scenario.washers
    assert (len(washers), washers[0].capacity, washers[0].hours.always) == (3, 8, False)
    assert told.scenario.programs["standard"].duration.mean == 90


def test_recorded_washes_give_the_washers_and_the_programs(tmp_path):
    hours = "07:00-20:00"
    truth = {
        "run_length": "21 d",
        "programs": {"steel": {"duration": 50}, "eye": {"duration": 75, "family": "eye"}},
        "washers": [
            {"id": "A", "count": 2, "capacity": 6, "hours": hours},
            {"id": "Big", "capacity": 10, "hours": hours},
        ],
        "arrivals": [{"rate": {"06:00-21:00": 4}, "size": 2, "program": {"steel": 4, "eye": 1}}],
    }
    sets = washplan.run(truth, policies=["full-load"], replications=1, jobs=1).sets
    columns = ["arrival", "size", "program", "start", "end", "washer"]
    result = washplan.fit(write_log(tmp_path / "log.csv", sets[columns]))
    written = result.scenario
    assert {each["id"]: (each["capacity"], each["hours"]) for each in written["washers"]} == {
        "A1": ("6", hours),
        "A2": ("6", hours),
        "Big": ("10", hours),
    }
    assert written["programs"] == {
        "steel": {"duration": "50", "family": "steel"},
        "eye": {"duration": "75", "family": "eye"},
    }
    assert f"really was {(sets['start'] - sets['arrival']).mean():.1f} min" in result.verdict


def test_unnamed_washers_are_as_many_as_ran_at_once(fit):
    starts = np.add.outer(np.arange(600, 1000, 60), [0, 10, 20]).ravel()
    found = fit(starts - 5, start=starts, end=starts + 45)
    assert len(found.scenario.washers) == 3
    assert found.scenario.programs["standard"].duration.mean == 45


MINUTES = st.one_of(
    st.integers(0, 30 * DAY),
    st.builds(lambda day, at: day * DAY + at, st.integers(0, 9), st.sampled_from([0, 600, 1439])),
    st.integers(0, 400).map(lambda steps: 15 * steps),
)


@settings(max_examples=30)
@given(st.lists(st.tuples(MINUTES, st.integers(1, 12), st.sampled_from("ab")), min_size=1))
def test_any_log_gives_a_scenario_that_loads(tmp_path_factory, rows):
    log = pd.DataFrame(rows, columns=["arrival", "sets", "program"])
    found = draft(write_log(tmp_path_factory.mktemp("log") / "log.csv", log))
    assert set(found.scenario.programs) == set(log["program"])
    assert len(found.sets(210))
