"""The log and the fitted scenario, each put through the same washers on the same days."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.metrics.run import Run
from analysis.studies.fitting.bunches import resolution
from analysis.studies.fitting.days import Days
from analysis.studies.fitting.sample import Sample, column
from scenarios.calendars import DAY
from scenarios.model import Floats, Listed, Scenario
from scheduling.exact_numbers import exact
from scheduling.problem import Ints
from simulation.department import simulate
from simulation.policies.start_at_once import StartAtOnce
from simulation.queue import BY_ARRIVAL
from simulation.workload import draw_workload

RULE = "first-fit"

_MOST_SETS = 20_000  # in a replication
_MOST_WEEKS = 104
_SETS_IN_ALL = 100_000
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 5, 20


class Observed(NamedTuple):
    times: Floats
    sizes: Floats
    waits: Floats  # of the first `_MOST_SETS` sets


class Comparison(NamedTuple):
    days: Days  # those compared, with the weeks between them taken out
    log: Observed
    model: list[Observed]  # its replications


def compare(sample: Sample, scenario: Scenario, replay: Scenario) -> Comparison:
    """`replay` is the scenario with one stream, which gives a size to the sets that have none."""
    days, sets = _some_weeks(sample)
    run_length = float(days.counted[-1] + 1) * DAY
    stream = replace(replay.streams[0], source=_listed(sets))
    log = _observe(replace(replay, streams=(stream,), run_length=run_length), days, 0)
    runs = np.clip(_SETS_IN_ALL // max(len(sets), 1), _FEWEST_REPLICATIONS, _MOST_REPLICATIONS)
    scenario, step = (
        replace(scenario, run_length=run_length),
        resolution(column(sample.sets, "time")),
    )
    model = [_observe(scenario, days, number, step) for number in range(1, runs + 1)]
    return Comparison(days, log, model)


def _some_weeks(sample: Sample) -> tuple[Days, pd.DataFrame]:
    """All of a short log, and evenly spaced weeks of a long one."""
    sets, counted = sample.usual, sample.days.counted
    weeks = np.unique(counted // 7)
    wanted = min(max(len(weeks) * _MOST_SETS // len(sets), 1), len(weeks), _MOST_WEEKS)
    if sample.days.pooled:  # its days were dealt, so only all of them together are like the log
        return sample.days, sets
    weeks = weeks[((np.arange(wanted) + 0.5) * len(weeks) / wanted).astype(np.int64)]

    def moved(day: Ints) -> Ints:
        return 7 * np.searchsorted(weeks, day // 7) + day % 7

    sets = sets[np.isin(sets["time"] // DAY // 7, weeks)]
    day, minute = np.divmod(column(sets, "time"), DAY)
    days = Days(moved(counted[np.isin(counted // 7, weeks)]))
    return days, sets.assign(time=moved(day.astype(np.int64)) * DAY + minute)


def _listed(sets: pd.DataFrame) -> Listed:
    sizes = {size: exact(float(size)) for size in sets["size"].dropna().unique()}
    return Listed(
        arrival=column(sets, "time"),
        size=tuple(map(sizes.get, sets["size"])) if sizes else None,
        program=tuple(sets["program"]),
    )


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
