"""Opening hours and weekly totals, from logs of departments with known calendars."""

import numpy as np
import pandas as pd
import pytest

import washplan
from analysis.studies.fit.sample import CountedDays
from analysis.studies.fit.validation import MEASURES, Observations, ValidationRuns, run_checks
from scenarios.reading.timetables import read_hours
from tests.analysis.fitting.fitted_logs import DAY, at_random, draft, write_log

WEEKDAYS = {"mon-fri": "06:00-19:00"}
CALENDARS = [
    "always",
    "08:00-21:00",
    WEEKDAYS,
    {"mon-fri": "always"},
    {"mon-fri": "21:00-05:00"},
    {"sun-thu": "07:00-17:00"},
    {"mon-fri": "07:00-20:00", "sat": "09:00-13:00"},
    {"mon-thu": "07:00-20:00", "fri": "07:00-14:00"},
    {"mon,wed,fri": "08:00-18:00"},
    {"mon-sat": ["06:00-11:00", "16:00-22:00"]},
]


def washed(arrival, hours):
    """One washer without a limit to its load, which starts whenever it may."""
    calendar, start, starts = read_hours(hours), -np.inf, []
    for time in arrival:
        if time > start:
            start = calendar.next_open(max(time, start + 45))
        starts.append(start)
    return pd.DataFrame(
        {"arrival": arrival, "start": starts, "end": np.add(starts, 45), "washer": "A"}
    )


@pytest.fixture
def fit(tmp_path):
    return lambda log: draft(write_log(tmp_path / "log.csv", log))


@pytest.mark.parametrize("days", [range(28), range(3, 23)], ids=["whole weeks", "mid-week"])
@pytest.mark.parametrize("hours", CALENDARS, ids=str)
def test_the_calendar_is_recovered(fit, hours, days):
    found = fit(washed(at_random(days, 50, 0, DAY), hours))
    assert found.scenario.washers[0].hours == read_hours(hours)
    assert "exceptions" not in found.remarks


@pytest.mark.parametrize("arrivals", [(0, DAY), (300, 1110)])
@pytest.mark.parametrize(
    "stray", [2 * DAY + 130, 8 * DAY + 1210, 9 * DAY + 310, 5 * DAY + 600, 13 * DAY + 1300]
)
def test_a_stray_wash_does_not_widen_the_hours(fit, stray, arrivals):
    log = washed(at_random(range(21), 40, *arrivals), WEEKDAYS)
    log.loc[len(log)] = [stray - 5, stray, stray + 45, "A"]
    found = fit(log)
    assert not found.scenario.washers[0].hours.is_open(np.array([stray])).item()
    assert "only on Monday to Friday in 06:00-" in found.assumptions
    assert "exceptions: 1 cycle" in found.remarks


def test_a_weekend_without_sets_or_washes_is_closed(fit):
    times = at_random([day for day in range(19) if day % 7 < 5], 40, 300, 1100)
    assert fit(washed(times, WEEKDAYS)).scenario.washers[0].hours == read_hours(WEEKDAYS)


def test_a_holiday_does_not_close_its_weekday(fit):
    log = washed(at_random(range(28), 40, 0, DAY), WEEKDAYS)
    log.loc[log["start"] // DAY == 9, ["start", "end"]] = 10 * DAY + 360, 10 * DAY + 405
    assert fit(log).scenario.washers[0].hours == read_hours(WEEKDAYS)


@pytest.mark.parametrize("seed", range(5))
def test_quiet_hours_in_which_no_set_is_held_up_stay_open(fit, seed):
    busy = at_random([day for day in range(28) if day % 7 < 5], 20, seed=seed)
    times = np.sort(np.append(busy, at_random(range(28), 0.5, 0, DAY, seed=seed + 9)))
    assert fit(washed(times, "always")).scenario.washers[0].hours.always


def test_a_stray_wash_is_no_further_washer(fit):
    log = washed(at_random(range(10), 30), "always")
    log.loc[len(log)] = [700, 700, 745, "Loan"]
    found = fit(log)
    assert len(found.scenario.washers) == 1
    assert "hardly any cycles: 'Loan'" in found.remarks


@pytest.mark.parametrize("days", [range(12), range(2, 17), range(4, 9), range(1, 4), range(14)])
def test_the_sets_of_a_run_are_those_of_whole_weeks(tmp_path, monkeypatch, days):
    monkeypatch.setattr("analysis.studies.fit.validation._SETS_IN_ALL", 0)
    times = [day * DAY + 500 + 37 * n for day in days if day % 7 < 5 for n in range(15)]
    result = washplan.fit(write_log(tmp_path / "log.csv", {"arrival": times}))
    assert result.scenario["run_length"] == "28 d"
    assert "about 300 sets" in result.text


def test_a_stray_set_makes_no_working_day():
    times = [day * DAY + 500 + n for day in range(12) if day % 7 < 5 for n in range(15)]
    days, times = CountedDays(np.arange(12)), np.array([*times, 5 * DAY + 600.0])
    assert days.working(times).counted.tolist() == [0, 1, 2, 3, 4, 7, 8, 9, 10, 11]
    seen = Observations(times, np.ones(len(times)), np.zeros(len(times)))
    runs = ValidationRuns(days, days.working(times), seen, [])
    assert MEASURES["sets_per_day"].of(seen, runs) == pytest.approx((len(times) - 1) / 10)


def test_the_models_figures_are_over_the_sets_of_all_replications():
    def seen(sets, wait):
        return Observations(10.0 * np.arange(sets), np.full(sets, wait + 1.0), np.full(sets, wait))

    runs = [seen(10, 0.0), seen(10, 0.0), seen(80, 50.0)]
    checks = run_checks(
        ValidationRuns(*[CountedDays(np.arange(1))] * 2, seen(30, 5.0), runs), sized=True
    )
    model = {check.measure: check.model for check in checks}
    figures = [model[name] for name in ("mean_wait", "p95_wait", "mean_size", "close_share")]
    assert figures == [40, 50, 41, 0]
