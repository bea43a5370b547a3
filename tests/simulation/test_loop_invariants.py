"""In any loop and under any policy, no tray is lost and nobody does two things at once."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.loading import load_scenario
from simulation.engine import simulate
from simulation.policies.registry import make_policy
from simulation.records import CALLED_OFF, CANCELLED, DONE, FAILED, PERFORMED, TaskKind
from simulation.workload import draw_workload
from tests.model_rules import is_open, open_minutes

EPS = 1e-6
RULES = ["first-fit", "needed-first", "edd", "full-load", "best-arrival"]
# Any two of these share three hours. With less, a crew that is often absent may not get every tray
# through its machine before the run is cut off, whatever the policy.
HOURS = ["00:00-24:00", "00:00-06:00", "03:00-15:00", "22:00-06:00"]


def some(*values):
    return st.sampled_from(values)


def keys(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


# Round numbers, so that much happens at the same instant.
TIMES = some(10, 0, 5, 20, {"uniform": [0, 30]}, {"integers": [0, 2], "scale": 10})
LENGTHS = some(20, 40, {"exponential": 30})
PROGRAMS = keys({"only": keys({"duration": LENGTHS}, fail_rate=some(0.3))})
MACHINES = keys(
    {"count": some(1, 2), "capacity": some(3, 6)},
    breakdowns=some(
        {"at": [60, 100], "repair": 40}, {"between": 200, "repair": {"exponential": 30}}
    ),
    test_cycle=some({"duration": 20, "at": "02:00"}),
    hours=some(*HOURS[:3]),
)
MANUAL = keys({"time": TIMES}, places=some(1, 2), send_back=some(0.3))
BATCH = keys(
    {"programs": PROGRAMS, "machines": MACHINES},
    load=TIMES,
    unload=TIMES,
    on_failure=some("sink", "washers", "a"),
)
SOURCE = keys(
    {"times": st.lists(st.integers(0, 30).map(lambda n: 10 * n), min_size=2, max_size=6)},
    transport=TIMES,
    collect=some(60),
    soak=some({"min": 30, "max": 60}),
    fast_track=st.booleans(),
    notice=some(60),
)
CREW = keys(
    {"count": some(1, 2), "hours": some(*HOURS)},
    breaks=some("03:30-04:00", "05:30-06:00"),
    absence=some(0.3),
)


@st.composite
def loops(draw):
    kinds = draw(st.lists(MANUAL | BATCH | keys({"delay": TIMES}), min_size=1, max_size=4))
    stations = [{"name": name, **kind} for name, kind in zip("abcd", kinds, strict=False)]
    route = keys(
        route=st.lists(some(*(each["name"] for each in stations)), unique=True),
        back_by=some(200, "next 07:00"),
        size=some(2, 3),
    )
    trays = {name: {"stock": draw(some(2, 3)), **draw(route)} for name in ("hip", "lap", "eye")}
    needs = st.dictionaries(some(*trays), some(1, 2), min_size=1)
    case = keys({"needs": needs, "duration": TIMES}, cancel_after=some(0, 60), called_off=some(0.3))
    scenario = {
        "seed": draw(st.integers(0, 99)),
        "objective": draw(some("case_delay", "loop_time", "flow_time")),
        "programs": draw(PROGRAMS),
        "washers": [draw(MACHINES)],
        "stations": stations,
        "trays": trays,
        "cases": [draw(SOURCE) | draw(case) for _ in range(draw(some(2, 1, 3)))],
        "arrivals": [draw(SOURCE) | draw(route) for _ in range(draw(some(0, 1)))],
    }
    needed = {name for each in scenario["cases"] for name in each["needs"]}
    for station in stations:
        if station.get("on_failure") == "a" and "route" in trays[min(needed)]:
            station["on_failure"] = "washers"  # perhaps no route has it earlier, which is refused
    if draw(some(True, True, False)):
        tasks = ["preclean", "washers", *(each["name"] for each in stations if "delay" not in each)]
        skills = st.lists(some(*tasks), min_size=1, unique=True)
        shifts = [draw(CREW) | {"tasks": draw(skills)} for _ in range(draw(some(1, 2)))]
        if rest := [task for task in tasks if all(task not in each["tasks"] for each in shifts)]:
            shifts.append(draw(CREW) | {"tasks": rest})
        times = draw(keys(preclean=TIMES, load=TIMES, unload=TIMES, sinks=some(1)))
        scenario["staff"] = {"shifts": shifts, **times}
    return scenario


def under_way(time, start, end):
    return (start <= time + EPS) & (time + EPS < end)


def check_sets(written, records, names):
    """Each set is in one place from its arrival to the store, and misses no station."""
    loop, visits = records.loop, records.visits
    stations = {each["name"]: each for each in written["stations"]}
    for number, tray in enumerate(loop.tray):
        kinds = list(written["trays"].values())
        kind = kinds[tray] if tray >= 0 else written["arrivals"][0]
        route = ["washers", *kind.get("route", stations)]
        time, done = loop.sets.arrival[number], 0
        for row in np.flatnonzero(visits.set == number):
            _, position, batch, arrival, start, end = (column[row] for column in visits)
            assert arrival == time
            assert arrival <= start <= end
            name, time = names[position], end
            if name in ("sink", "soak"):
                assert done == 0 or "send_back" in stations[route[done - 1]]
                done = 0
                continue
            if name == "washers" and done:
                assert "send_back" in stations[route[done - 1]]
                done = 0
            assert name == route[done]
            if batch < 0:
                done += 1
                continue
            cycles = records.batches[position].cycles
            assert (start, end) == (cycles.start[batch], cycles.end[batch])
            time, back = cycles.emptied[batch], stations.get(name, {}).get("on_failure")
            if cycles.outcome[batch] == DONE:
                done += 1
            elif cycles.outcome[batch] == FAILED and back in ("sink", *route[:done]):
                done = 0 if back == "sink" else route.index(back)
        assert done == len(route)
        assert loop.stored[number] == time


def check_store(written, records):
    """Trays are only in the store or on a trip, and a case waits only if it lacks one."""
    loop, stock = records.loop, np.array([each["stock"] for each in written["trays"].values()])
    cases, (asked, decided, outcome) = loop.cases, loop.outcomes
    performed = outcome == PERFORMED
    assert ((outcome == CALLED_OFF) == cases.called_off).all()
    for number, needs in enumerate(cases.needs):
        own = loop.case == number
        assert (np.bincount(loop.tray[own], minlength=3) == needs * performed[number]).all()
        ends = decided[number] + cases.duration[number]
        assert loop.sets.used[own] == pytest.approx(ends, abs=EPS)
    outside = sum(len(each["times"]) for each in written["arrivals"])
    assert (loop.tray < 0).sum() == outside
    for time in np.unique([*asked, *decided, *loop.stored]):
        back = np.bincount(loop.tray[(loop.tray >= 0) & (loop.stored <= time)], minlength=3)
        level = stock + back - cases.needs[performed & (decided <= time)].sum(axis=0)
        assert ((level >= 0) & (level <= stock)).all()
        lacking = under_way(time, asked, decided) | ((outcome == CANCELLED) & (decided == time))
        assert (cases.needs[lacking] > level).any(axis=1).all()
    assert (level == stock).all()


def check_machines(written, records, names):
    groups = {each["name"]: each.get("machines") for each in written["stations"]}
    for position, (cycles, *_) in records.batches.items():
        group = groups.get(names[position], written["washers"][0])
        assert (cycles.units <= group["capacity"]).all()
        for machine in range(group["count"]):
            for one, following in pairwise(np.flatnonzero(cycles.washer == machine)):
                assert cycles.emptied[one] <= cycles.taken[following]


def check_people(written, records, names):
    """Each task has its own person and place, and no set waits while it could have both."""
    tasks, visits, absences = records.tasks, records.visits, records.absences
    staff = written.get("staff", {"shifts": [{"count": 10**6, "hours": "always"}]})
    places = {
        each["name"]: each.get("places", 999) for each in written["stations"] if "time" in each
    }
    places["sink"] = staff.get("sinks", 999)
    weeks = [
        open_minutes(each["hours"]) & ~open_minutes(each.get("breaks", "closed"))
        for each in staff["shifts"]
    ]

    def spare(crew, name, time):
        """Of a crew that may begin that station's task then, how many are idle; or else -1."""
        shift, task = staff["shifts"][crew], "preclean" if name == "sink" else name
        if task not in shift.get("tasks", [task]) or not is_open(weeks[crew], time):
            return -1
        away = (absences.crew == crew) & under_way(time, absences.start, absences.end)
        busy = (tasks.crew == crew) & (tasks.start <= time) & (time < tasks.end)
        return shift["count"] - absences.people[away].sum() - busy.sum()

    for position, crew, start in zip(tasks.station, tasks.crew, tasks.start, strict=True):
        assert spare(crew, names[position], start) >= 0

    served, manual = tasks.kind == TaskKind.SERVE, []
    for number, position, _, arrival, start, end in zip(*visits, strict=True):
        if (name := names[position]) not in places or start == end:
            continue
        manual.append((number, position, start, end))
        here = served & (tasks.station == position)
        for time in (start, arrival, *tasks.end[(arrival < tasks.end) & (tasks.end < start)][:3]):
            taken = (here & (tasks.start <= time) & (time < tasks.end)).sum()
            assert taken <= places[name]
            if time < start and taken < places[name]:
                assert all(spare(crew, name, time) <= 0 for crew in range(len(weeks)))
    done = (column[served] for column in (tasks.subject, tasks.station, tasks.start, tasks.end))
    assert sorted(manual) == sorted(zip(*done, strict=True))


def check_loop(written, policy):
    scenario = load_scenario(written | {"policies": [policy]})
    workload = draw_workload(scenario, 1)
    records = simulate(scenario, workload, make_policy(scenario.policies[0], scenario), policy)
    assert records.stored.max(initial=0) < workload.cutoff
    names = ["sink", "soak", "washers", *(each["name"] for each in written["stations"])]
    check_sets(written, records, names)
    check_store(written, records)
    check_machines(written, records, names)
    check_people(written, records, names)


@settings(max_examples=40)
@given(loops(), some(*RULES, "rolling"))
def test_the_rules_of_the_loop_hold(written, policy):
    check_loop(written, policy)


@pytest.mark.thorough
@pytest.mark.parametrize("policy", [*RULES, "rolling", "lookahead"])
@settings(max_examples=150)
@given(written=loops())
def test_the_rules_of_the_loop_hold_in_many_more(policy, written):
    check_loop(written, policy)
