"""The log and the fitted scenario, each put through the same washers on the same days."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.metrics.run import Run
from analysis.studies.fitting.arrivals.bunches import resolution
from analysis.studies.fitting.days import Days
from analysis.studies.fitting.sample import Sample, column
from scenarios.distributions.discrete import ONE
from scenarios.model import Floats, Listed, Scenario, Stream
from scenarios.model.calendars import ALWAYS, DAY, WEEK
from scheduling.model.exact_numbers import exact
from scheduling.model.problem import Ints
from simulation.engine import simulate
from simulation.policies.rules import StartAtOnce
from simulation.queue import BY_ARRIVAL
from simulation.workload import draw_workload

RULE = "first-fit"

_MOST_SETS = 20_000  # in a replication
_SETS_IN_ALL = 40_000
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 8, 40


class Observed(NamedTuple):
    times: Floats
    sizes: Floats
    waits: Floats  # of the first `_MOST_SETS` sets


class Comparison(NamedTuple):
    days: Days  # those compared, with the weeks between them taken out
    working: int  # how many of them are on a weekday with more than stray arrivals in the log
    log: Observed
    model: list[Observed]  # its replications


def compare(sample: Sample, scenario: Scenario) -> Comparison:
    days, sets = _some_weeks(sample)
    scenario = replace(scenario, run_length=float(days.counted[-1] + 1) * DAY)
    log = _observe(replace(scenario, streams=(_replay(sets, scenario.streams[0]),)), days, 0)
    runs = np.clip(_SETS_IN_ALL // len(sets), _FEWEST_REPLICATIONS, _MOST_REPLICATIONS)
    step = resolution(column(sample.sets, "time"))
    model = [_observe(scenario, days, number, step) for number in range(1, runs + 1)]
    return Comparison(days, days.working(log.times), log, model)


def _some_weeks(sample: Sample) -> tuple[Days, pd.DataFrame]:
    """All of a short log, and evenly spaced weeks of a long one."""
    sets, counted = sample.usual, sample.days.counted
    if sample.days.pooled:  # its days were dealt, so only all of them together are like the log
        return sample.days, sets
    weeks = np.unique(counted // 7)
    if len(sets) > _MOST_SETS:
        weeks = np.unique(column(sets, "time") // WEEK).astype(np.int64)
        wanted = max(len(weeks) * _MOST_SETS // len(sets), 1)
        weeks = weeks[((np.arange(wanted) + 0.5) * len(weeks) / wanted).astype(np.int64)]

    def moved(day: Ints) -> Ints:
        return 7 * np.searchsorted(weeks, day // 7) + day % 7

    sets = sets[np.isin(sets["time"] // WEEK, weeks)]
    day, minute = np.divmod(column(sets, "time"), DAY)
    days = Days(moved(counted[np.isin(counted // 7, weeks)]))
    return days, sets.assign(time=moved(day.astype(np.int64)) * DAY + minute)


def _replay(sets: pd.DataFrame, fitted: Stream) -> Stream:
    """A stream that brings just these sets, at just their times."""
    sizes = {size: exact(float(size)) for size in sets["size"].unique()}
    listed = Listed(
        arrival=column(sets, "time"),
        size=tuple(map(sizes.get, sets["size"])),
        program=tuple(sets["program"]),
    )
    return replace(fitted, source=listed, hours=ALWAYS, sets=ONE, rounds=None, transport=None)


def _observe(scenario: Scenario, days: Days, replication: int, step: float = 0) -> Observed:
    """Arrivals are rounded to `step`, as a log's clock would round them."""
    workload = draw_workload(scenario, replication)
    sets = workload.sets.rows(days.holds(workload.sets.arrival))
    workload = replace(workload, sets=sets.rows(slice(_MOST_SETS)))
    records = simulate(scenario, workload, StartAtOnce(BY_ARRIVAL, pass_over=True), RULE)
    times = np.floor(sets.arrival / step + 1e-6) * step if step else sets.arrival
    return Observed(
        times, sets.units / workload.units_per_din, Run(scenario, workload, records).wait
    )
