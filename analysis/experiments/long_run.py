"""One long run, to see whether a department that is behind would ever catch up."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.metrics.backlog import Backlog, backlog_of
from scenarios.calendars import DAY, WEEK
from scenarios.model import Listed, PolicyEntry, Rates, Scenario
from scheduling.errors import InputError
from simulation.department import simulate
from simulation.policies.table import is_simple, make_policy
from simulation.workload import Workload, draw_workload

A_SHIFT = 12 * 60  # minutes; a run as short as this stands for one working day
_SETS_FOR_A_RULE, _SETS_FOR_A_PLANNER = 20_000, 2_000
_MOST_SETS = 200_000
_LONGEST = 3 * 520 * WEEK


class LongRun(NamedTuple):
    scenario: Scenario
    policy: PolicyEntry


def can_go_on(scenario: Scenario) -> bool:
    return not any(isinstance(s.source, Listed) or s.count is not None for s in scenario.streams)


def period(scenario: Scenario) -> int:
    """After how many minutes its calendars repeat: 0 if it has none."""
    calendars = [washer.hours for washer in scenario.washers]
    for stream in scenario.streams:
        calendars.append(stream.hours)
        if isinstance(stream.source, Rates):
            calendars += [hours for hours, _ in stream.source.per_hour]
    calendars += [crew.hours for crew in scenario.staff.crews] if scenario.staff else []
    repeats = [stop.every for washer in scenario.washers for stop in washer.stops if stop.every]
    repeats += [DAY for each in scenario.washers if each.test_cycle]
    repeats += [DAY for each in scenario.streams if each.rounds]
    if all(hours.always for hours in calendars) and not repeats:
        return 0
    daily = all(hours.from_weekday(1) == hours for hours in calendars)
    return DAY if daily and max(repeats, default=0) <= DAY else WEEK


def long_run(scenario: Scenario, policy: PolicyEntry, sets_in_a_run: float) -> LongRun | None:
    """None if its own runs are long enough to judge by, or cannot be made longer."""
    if not can_go_on(scenario):
        return None
    repeats = period(scenario) or 1
    per_minute = sets_in_a_run / max(scenario.run_length, repeats)
    wanted = _SETS_FOR_A_RULE if is_simple(policy) else _SETS_FOR_A_PLANNER
    length = 3 * repeats * math.ceil(min(wanted / per_minute, _LONGEST) / (3 * repeats))
    if length <= scenario.run_length or length * per_minute > _MOST_SETS:
        return None
    longer = replace(scenario, name="", run_length=length, replications=1, policies=())
    return LongRun(longer, policy)


def overload_in(run: LongRun) -> str:
    """The evidence in words, or nothing if the department catches up."""
    scenario, entry = run
    try:
        workload = replace(draw_workload(scenario, 1), cutoff=scenario.run_length)
        load = _least_load(scenario, workload)
        if load > 1 + 3 / math.sqrt(len(workload.sets.arrival) + 1):
            return f"{load:.2f} times as much arrives as the washers could take with full loads"
        records = simulate(scenario, workload, make_policy(entry, scenario), entry.label)
    except InputError:
        return ""  # a fault that only this further run meets must not end the user's experiment
    backlog = backlog_of(workload.sets.arrival, records, len(scenario.washers))
    return growth_in_words(backlog) if backlog.grows else ""


def growth_in_words(backlog: Backlog) -> str:
    a_day = (backlog.last - backlog.middle) / (backlog.span / 3) * DAY
    return f"the queue grows by about {a_day:,.{0 if a_day >= 10 else 1}f} sets a day"


def _least_load(scenario: Scenario, workload: Workload) -> float:
    """Work over time, if each set shared a full load on its best washer and nothing failed."""
    sets, length = workload.sets, scenario.run_length
    least = np.full(len(sets.arrival), math.inf)
    available = 0.0
    for washer in scenario.washers:
        means = [
            washer.programs[name].duration.mean if name in washer.programs else math.inf
            for name in scenario.programs
        ]
        minutes = np.where(np.isnan(sets.duration), np.array(means)[sets.program], sets.duration)
        share = sets.units / float(washer.capacity * workload.units_per_din)
        least = np.minimum(least, minutes * share)
        # A cycle may start just before each closing.
        closings = 0 if washer.hours.always else len(washer.hours.periods) * length / WEEK
        overrun = closings * minutes[np.isfinite(minutes)].max(initial=0)
        available += min(length, float(washer.hours.open_minutes(0, length)) + overrun)
    return float(least.sum() / available)
