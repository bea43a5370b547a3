"""When a washer can be loaded and run, given its stops, tests, hours and the staff."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from scenarios.model import WASHERS_TASK, BatchSpec, Crew, Listed, Route, Scenario, Staff, Washer
from scenarios.model.calendars import ALWAYS, DAY, WEEK, Hours, Stop

# Who does the tasks at later stations in a scenario without `staff`.
ANYBODY = Crew(count=10**9, hours=ALWAYS, cost_per_hour=0)


def blocked_periods(washer: Washer) -> tuple[Stop, ...]:
    """The periods that no cycle may overlap: stops, tests, and perhaps the closed hours."""
    closed = washer.hours.closed_between(0, WEEK) if washer.end_by_closing else []
    closings = (Stop(start, min(end, WEEK), WEEK) for start, end in closed)
    return (*washer.stops, *daily_test_periods(washer), *closings)


def daily_test_periods(washer: Washer) -> tuple[Stop, ...]:
    """The time that is kept free for each day's test cycle."""
    test = washer.test_cycle
    if test is None:
        return ()
    starts = _test_starts(washer.hours, test.at)
    if len(starts) == 7 and len({start % DAY for start in starts}) == 1:
        return (Stop(starts[0], starts[0] + test.duration, DAY),)
    return tuple(Stop(start, start + test.duration, WEEK) for start in starts)


@lru_cache(maxsize=256)
def _test_starts(hours: Hours, at: float | None) -> list[float]:
    """In the first week: at `at` on each open day, or else on opening and each 24 hours later."""
    if at is not None:
        days = range(0, WEEK, DAY)
        return [day + at for day in days if hours.next_open(day) < day + DAY]
    first_of_day: dict[float, float] = {}
    for opens, closes in hours.openings(0):
        if opens >= WEEK:
            break
        while opens < min(closes, WEEK):
            first_of_day.setdefault(opens // DAY, opens)
            opens += DAY
    return [start for start in first_of_day.values() if start >= 0]


def loading_hours(washer: Washer, staff: Staff | None) -> Hours:
    """When loading may begin: somebody is there, and the cycle should start before closing."""
    if staff is None or staff.load is None:
        return washer.hours
    return washer.hours.closing_earlier(staff.load.mean).shared_with(
        staff.doing(WASHERS_TASK).hours
    )


def mean_handling(staff: Staff | None) -> tuple[float, float]:
    """The mean minutes for which loading, and unloading, block a washer."""
    tasks = (staff.load, staff.unload) if staff else (None, None)
    loading, unloading = (task.mean if task else 0.0 for task in tasks)
    return loading, unloading


def as_washers(scenario: Scenario, station: BatchSpec) -> Scenario:
    """A scenario whose washers are a later batch station's machines, with those who load them.

    So whatever serves or measures the washers does the same for that station. Its streams keep
    their places and bring nothing, since only a run shows when sets get there.
    """
    crews = scenario.staff.doing(station.name).crews if scenario.staff else (ANYBODY,)
    crews = tuple(replace(crew, tasks=None) for crew in crews)
    staff = Staff(crews=crews, sinks=None, preclean=None, load=station.load, unload=station.unload)
    streams = tuple(
        replace(
            stream,
            source=Listed(arrival=np.empty(0)),
            count=None,
            programs={next(iter(station.programs)): 1.0},
            duration=None,
            notice=0,
            forecast=None,
            min_soak=0,
            max_soak=np.inf,
            route=Route(),
            cases=None,
        )
        for stream in scenario.streams
    )
    return replace(
        scenario,
        run_length=np.inf,  # sets go on reaching it after the last has been used
        programs=station.programs,
        washers=station.machines,
        streams=streams,
        staff=staff,
        stations=(),
        trays=(),
    )
