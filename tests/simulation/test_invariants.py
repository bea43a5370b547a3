"""Random departments under every policy, checked from their description and their records alone."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from analysis.experiments.preparation import prepare
from analysis.experiments.replication import Task, replicate
from analysis.metrics.waits import WAIT_CAUSES
from scheduling.errors import InputError
from scheduling.objectives import PLAIN_OBJECTIVES
from simulation.records import DONE, TaskKind

TICK = 1e-7
CYCLES = {"standard": 30, "eye": 45}
POLICIES = [
    "fifo",
    "edd",
    "full-load",
    "best-arrival",
    {"name": "rolling", "work": 300},
    {"name": "lookahead", "work": 300},
    {"name": "hindsight", "work": 2000},
]
HOURS = {
    "always": (0, 1440),
    "01:00-04:00": (60, 240),
    "00:00-02:30": (0, 150),
    "02:00-09:00": (120, 540),
}

hours = st.sampled_from(list(HOURS))
task_times = st.sampled_from([0, 4, 11, {"uniform": [1, 14]}])
streams = st.fixed_dictionaries(
    {
        "gap": st.just({"uniform": [0, 60]}),
        "count": st.integers(1, 4),
        "size": st.just({"integers": [1, 4]}),
    },
    optional={
        "collect": st.sampled_from([25, ["01:00", "03:00"]]),
        "transport": st.sampled_from([7, {"exponential": 9}]),
        "soak": st.sampled_from([{"min": 20}, {"min": 5, "max": 40}]),
        "fast_track": st.booleans(),
        "program": st.just("eye"),
        "notice": st.just(25),
        "due": st.just(70),
    },
)
washers = st.fixed_dictionaries(
    {"capacity": st.integers(4, 6), "hours": hours},
    optional={
        "end_by_closing": st.booleans(),
        "test_cycle": st.just({"duration": 20}),
        "stops": st.just([{"start": 130, "end": 135}]),
        "breakdowns": st.just({"between": {"exponential": 150}, "repair": {"exponential": 15}}),
    },
)
crews = st.fixed_dictionaries({"count": st.integers(1, 2), "hours": hours})
staff = st.fixed_dictionaries(
    {
        "shifts": st.lists(crews, min_size=1, max_size=2),
        "preclean": task_times,
        "load": task_times,
        "unload": task_times,
    },
    optional={"sinks": st.integers(1, 2)},
)
departments = st.fixed_dictionaries(
    {
        "programs": st.sampled_from([0, 0.25]).map(
            lambda rate: {
                "standard": {"duration": CYCLES["standard"], "fail_rate": rate},
                "eye": {"duration": CYCLES["eye"], "family": "eye"},
            }
        ),
        "washers": st.lists(washers, min_size=1, max_size=3),
        "arrivals": st.lists(streams, min_size=1, max_size=3),
        "staff": staff,
        "objective": st.sampled_from(PLAIN_OBJECTIVES),
        "warmup": st.sampled_from([0, 0, 30]),
        "seed": st.integers(0, 99),
        "policies": st.just(POLICIES),
    }
)


def within(hours, times):
    opens, closes = HOURS[hours]
    return all(opens <= time % 1440 < closes for time in times)


def most_at_once(start, end):
    return max((((start <= time) & (time < end)).sum() for time in start), default=0)


def check_staff(staff, sets, records):
    tasks, cycles = records.tasks, records.cycles
    for position, crew in enumerate(staff["shifts"]):
        own = tasks.crew == position
        assert most_at_once(tasks.start[own], tasks.end[own]) <= crew["count"]
        assert within(crew["hours"], tasks.start[own])
    at_sink = tasks.kind == TaskKind.SERVE
    assert most_at_once(tasks.start[at_sink], tasks.end[at_sink]) <= staff.get("sinks", 99)
    cleaned = tasks.subject[at_sink]
    assert sorted(cleaned) == list(range(len(sets.id) if staff["preclean"] else 0))
    assert (tasks.start[at_sink] >= sets.arrival[cleaned]).all()
    assert (tasks.end[at_sink] <= cycles.taken[records.cycle_of_set[cleaned]]).all()
    if staff["load"]:
        loaded = zip(
            tasks.subject[tasks.kind == TaskKind.LOAD],
            tasks.end[tasks.kind == TaskKind.LOAD],
            strict=True,
        )
        assert set(zip(cycles.washer, cycles.start, strict=True)) <= set(loaded)
    assert (tasks.kind == TaskKind.UNLOAD).sum() == len(cycles.start) * bool(staff["unload"])


def check_washer(washer, position, trace):
    tasks, cycles = trace.records.tasks, trace.records.cycles
    own, handled = (
        cycles.washer == position,
        (tasks.kind != TaskKind.SERVE) & (tasks.subject == position),
    )
    runs = list(zip(cycles.start[own], cycles.end[own], strict=True))
    occupied = sorted([*runs, *zip(tasks.start[handled], tasks.end[handled], strict=True)])
    assert all(before[1] <= after[0] for before, after in pairwise(occupied))
    assert (cycles.units[own] <= washer["capacity"] * trace.units_per_din).all()
    assert within(washer["hours"], cycles.start[own])
    opens, closes = HOURS[washer["hours"]]
    for start, end in runs:
        midnight = start // 1440 * 1440
        barred = [(stop["start"], stop["end"]) for stop in washer.get("stops", [])]
        barred += trace.outages[position][:200]
        if "test_cycle" in washer:
            barred += [(midnight + day + opens, midnight + day + opens + 20) for day in (0, 1440)]
        if washer.get("end_by_closing") and closes < 1440:
            barred.append((midnight + closes, midnight + 1440))
        assert all(end <= since or until <= start for since, until in barred)


def check_sets(streams, sets, records, metrics, warmup):
    assert (records.cycles.outcome[records.cycle_of_set] == DONE).all()
    start = records.cycles.start[records.cycle_of_set]
    soaks = [streams[position].get("soak", {}) for position in sets.stream]
    assert (start >= sets.arrival).all()
    assert (start - sets.used >= np.array([soak.get("min", 0) for soak in soaks]) - TICK).all()
    if (counted := sets.arrival >= warmup).any():
        over = start - sets.used > np.array([soak.get("max", np.inf) for soak in soaks]) + TICK
        assert metrics["over_soak_share"] == pytest.approx(over[counted].mean())
        split = [metrics[name] for name in WAIT_CAUSES]
        assert min(split) >= 0
        assert sum(split) == pytest.approx((start - sets.arrival)[counted].mean(), abs=1e-9)


def check_department(written):
    try:
        [scenario] = prepare([written], {}, [])
    except InputError:
        assume(False)
    runs = replicate(Task(scenario, 1, scenario.policies))
    bound = runs["hindsight"].metrics["hindsight_bound"]
    for policy, run in runs.items():
        metrics, trace = run.metrics, run.trace
        assert metrics["unwashed"] == 0
        check_sets(written["arrivals"], trace.sets, trace.records, metrics, written["warmup"])
        check_staff(written["staff"], trace.sets, trace.records)
        for position, washer in enumerate(written["washers"]):
            check_washer(washer, position, trace)
        assert not metrics["objective"] < bound - 1e-6
        if policy in ("fifo", "edd"):
            assert not metrics["wait_held"] > TICK


def seeded(examples):
    return settings(max_examples=examples, suppress_health_check=list(HealthCheck))


@seeded(30)
@given(departments)
def test_every_policy_keeps_every_rule_and_none_beats_the_bound(written):
    check_department(written)


@pytest.mark.thorough
@seeded(1500)
@given(departments)
def test_the_same_on_many_more_departments(written):
    check_department(written)
