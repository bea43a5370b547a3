"""A scenario's changes in words, and when two scenarios are the same department."""

import pytest

from analysis.report.kit.changes import (
    as_advice,
    in_words,
    naming_sterilisers,
    path_in_words,
    same_department,
)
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


LOOP = {
    "run_length": "1 d",
    "programs": {"standard": {"duration": 60}},
    "washers": [{"id": "W", "count": 2, "capacity": 6}],
    "staff": {
        "preclean": 5,
        "shifts": [
            {"name": "dirty", "hours": "07:00-19:00", "tasks": "preclean", "breaks": "12:00-12:30"},
            {"name": "early", "count": 2, "hours": "07:00-15:00", "tasks": ["packing"]},
            {"name": "late", "count": 0, "hours": "12:00-20:00", "tasks": ["packing"]},
        ],
    },
    "stations": [
        {"name": "packing", "time": 10, "places": 2},
        {
            "name": "steam",
            "programs": {"wrapped": {"duration": 50}},
            "machines": [{"id": "S", "count": 2, "capacity": 8}],
        },
    ],
    "trays": {name: {"stock": 4} for name in ("hip", "knee", "eye")},
    "cases": [{"name": "all", "rate": 1, "needs": {"hip": 1, "knee": 1, "eye": 1}, "duration": 60}],
}
PACKER = {"staff.shifts.early.count": 1, "staff.shifts.late.count": 1}


def loop(changes=None):
    return load_scenario(LOOP, changes or {})


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"trays.hip.stock": 6} | PACKER, "Buy 2 hip trays and move one packer to 12:00"),
        ({"trays.*.stock": 5}, "Buy 3 trays (1 hip, 1 knee, 1 eye)"),
        ({"trays.eye.stock": 3}, "Do with 1 eye tray fewer"),
        ({"stations.packing.places": 3}, "Add a third place at packing"),
        ({"stations.steam.machines.0.count": 3}, "Add a third steam steriliser"),
        (
            {"stations.steam.programs.wrapped.duration": 40},
            "Change the cycle time at steam from 50 min to 40 min",
        ),
        ({"stations.steam.policy": "full-load"}, "Change the policy at steam to full-load"),
        ({"staff.shifts.dirty.start": "09:00"}, "Move the dirty shift to 09:00"),
        ({"staff.shifts.dirty.start": "07:00"}, "Keep today's department"),
        ({"cases.all.transport": 15}, "Change the transport time to 15 min"),
    ],
)
def test_a_change_to_the_loop_is_put_into_words(changes, advice):
    assert as_advice(loop(), loop(changes)) == advice


def test_the_loops_paths_have_headings():
    assert path_in_words(loop(), "trays.hip.stock") == "Hip trays"
    assert path_in_words(loop(), "stations.1.machines.0.count") == "Steam sterilisers"
    names = ["one machine fewer at Plasma", "machines at sterilizers", "machines at steam dryer"]
    assert list(map(naming_sterilisers, names)) == [
        "one plasma steriliser fewer",
        "sterilizers",
        "machines at steam dryer",
    ]


def test_equal_loops_are_found_and_tasks_tell_crews_apart():
    split = {"stations.steam.machines": "[{id: A, capacity: 8}, {id: B, capacity: 8}]"}
    moved = {"staff.shifts.dirty.hours": "09:00-21:00", "staff.shifts.dirty.breaks": "14:00-14:30"}
    assert same_department(loop(), loop(split))
    assert same_department(loop(), loop(PACKER | {"staff.shifts.late.start": "07:00"}))
    assert same_department(loop(moved), loop({"staff.shifts.dirty.start": "09:00"}))
    assert not same_department(loop(), loop({"staff.shifts.dirty.tasks": "[preclean, packing]"}))
    assert not same_department(loop(), loop({"staff.shifts.early.absence": "5%"}))


def test_a_long_plan_names_each_change_or_says_that_there_are_others():
    plan = {
        "washers.0.count": 3,
        "washers.0.capacity": 8,
        "staff.sinks": 3,
        "staff.preclean": 4,
        "staff.shifts.night.count": 2,
        "programs.standard.duration": 55,
        "demand": 1.25,
    }
    advice = as_advice(ward(), ward(plan)).lower()
    for path, value in plan.items():
        assert as_advice(ward(), ward({path: value})).lower() in advice
    plan |= {"staff.load": 1, "staff.unload": 2, "arrivals.0.rate": 3, "arrivals.1.notice": 20}
    assert in_words(ward(), ward(plan)).endswith(" and 2 other changes")
