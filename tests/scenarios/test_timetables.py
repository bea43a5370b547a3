import pytest

from scenarios.model.calendars import DAY, WEEK
from scenarios.reading.timetables import read_hours, read_rates
from tests.scenarios.small_scenario import refusal


def test_a_range_runs_past_midnight_and_past_the_end_of_the_week():
    assert read_hours({"sun": "22:00-06:00"}).periods == ((0, 360), (WEEK - 120, WEEK))


@pytest.mark.parametrize(
    ("key", "days"),
    [("mon-wed", [0, 1, 2]), ("Sat, Sunday", [5, 6]), ("fri-mon", [0, 4, 5, 6]), ("thurs", [3])],
)
def test_weekdays(key, days):
    expected = tuple((day * DAY + 480, day * DAY + 540) for day in days)
    assert read_hours({key: "8:00 \u2013 9:00"}).periods == expected


def test_lists_whole_days_and_closed_days():
    assert read_hours("00:00-24:00").always
    assert read_hours(["08:00-12:00", "13:00-17:00"]).periods[:2] == ((480, 720), (780, 1020))
    assert read_hours({"mon": "always", "tue": "closed"}).periods == ((0, DAY),)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("8-18", "not a range"),
        ("08:00-08:00", "ends when it starts"),
        ({"mom": "08:00-09:00"}, "Did you mean 'mon'"),
        ({"mon-fri": "08:00-18:00", "fri": "08:00-12:00"}, "Friday is also in 'mon-fri'"),
        ({"sat": None}, "closed"),
    ],
)
def test_bad_hours(written, words):
    assert words in str(refusal(read_hours, written))


@pytest.mark.parametrize(
    ("written", "weekly"),
    [
        ("2", 2 * 168),
        ({"08:00-12:00": "6", "12:00-18:00": "3"}, 7 * 42),
        ({"mon-fri": {"22:00-02:00": "6"}, "sun": "1"}, 5 * 24 + 24),
    ],
)
def test_rates(written, weekly):
    per_hour = read_rates(written).per_hour
    assert sum(rate * hours.open_minutes(0, WEEK) / 60 for hours, rate in per_hour) == weekly


def test_rates_do_not_depend_on_the_order_of_keys():
    morning, evening = {"08:00-12:00": "6"}, {"18:00-20:00": "3"}
    assert read_rates(morning | evening) == read_rates(evening | morning)
