"""A scenario's changes in words, and when two scenarios are the same department."""

import pytest

from analysis.report.kit.changes import as_advice, in_words, path_in_words, same_department
from scenarios.loading import load_scenario

WARD = {
    "run_length": "1 d",
    "programs": {"standard": {"duration": 60}, "eye": {"duration": 50}},
    "washers": [{"id": "W", "count": 2, "capacity": 6}],
    "staff": {
        "sinks": 2,
        "preclean": 5,
        "shifts": [
            {"name": "day", "count": 2, "hours": "06:00-22:00"},
            {"name": "night", "count": 1, "hours": "22:00-06:00"},
        ],
    },
    "arrivals": [{"name": "theatres", "rate": 2}, {"name": "clinic", "gap": 90, "notice": 10}],
    "policies": ["fifo", "full-load"],
}


def ward(changes=None):
    return load_scenario(WARD, changes or {})


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("staff.sinks", 3, "a third sink"),
        ("staff.sinks", 1, "one sink fewer"),
        ("washers.W.count", 5, "three more washers"),
        ("washers[0].count", 3, "a third washer"),
        ("demand", 1.25, "25% more surgery"),
        ("demand", "90%", "10% less surgery"),
        ("staff.shifts.1.count", 2, "one more person on the night shift"),
        ("staff.shifts.night", "null", "no night shift"),
        ("washers.big", "{capacity: 12}", "a new washer of capacity 12"),
        ("washers.*.hours", "07:00-24:00", "washer hours 07:00-24:00"),
        ("programs.eye.duration", "0.5 h", "a cycle time of 30 min for the eye program"),
        ("washers.0.programs.eye.duration", 40, "an eye cycle time of 40 min"),
        ("arrivals.*.notice", 30, "a notice period of 30 min"),
        ("arrivals.clinic.collect", 20, "collection rounds every 20 min for clinic"),
        ("arrivals.0.soak.max", "3 h", "a maximum soak of 3 h for theatres"),
        ("washers.0.test_cycle", "{duration: 20}", "a daily test cycle (duration 20)"),
        ("policies.full-load.fill", 0.9, "a fill of 0.9 under full-load"),
        ("programs.standard.duration", "1 h", "today's department"),
    ],
)
def test_a_change_is_put_into_words(path, value, words):
    assert in_words(ward(), ward({path: value})) == words


def test_the_words_are_against_today_and_not_against_the_defaults():
    today = ward({"demand": 2, "staff.sinks": 3})
    other = ward({"demand": 3, "staff.sinks": 4})
    assert in_words(today, other) == "50% more surgery and a fourth sink"
    assert as_advice(today, other) == "Plan for 50% more surgery and add a fourth sink"
    assert as_advice(today, today) == "Keep today's department"


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("staff.shifts.1.count", "People on the night shift"),
        ("washers.0.count", "Washers"),
        ("programs.eye.duration", "Cycle time for the eye program (min)"),
        ("washers.big", "washers.big"),
    ],
)
def test_a_path_has_a_heading(path, words):
    assert path_in_words(ward(), path) == words


def test_names_and_grouping_make_no_other_department():
    split = {"washers.W.count": 1, "washers.new": "{capacity: 6}", "name": "other"}
    halves = {"staff.shifts.day.count": 1, "staff.shifts.2": "{count: 1, hours: 06:00-22:00}"}
    assert same_department(ward(), ward(split))
    assert same_department(ward(), ward(halves))
    assert same_department(ward(), ward({"staff.sinks": "null"}))
    assert not same_department(ward(), ward(split | {"washers.new.cost_per_day": 1}))
    assert not same_department(ward(), ward({"staff.sinks": 3}))
