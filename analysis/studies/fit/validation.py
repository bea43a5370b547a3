"""Check a fitted scenario's arrivals against its log's, both put through the same washers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from analysis.metrics.run import Run
from analysis.studies.fit.bunches import SLACK, resolution
from analysis.studies.fit.rates import HOURS, count_arrivals, dispersion
from analysis.studies.fit.sample import CountedDays, LogSample, column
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
_CLOSE = 2  # minutes
WAITS = ("mean_wait", "p95_wait")
WORKLOAD = ("sets_per_day", "busiest_hour", "mean_size")  # times of day alone can show these


class Observations(NamedTuple):
    """The arrival times, sizes and simulated waits of the log, or of one replication."""

    times: Floats
    sizes: Floats
    waits: Floats  # of the first `_MOST_SETS` sets


class ValidationRuns(NamedTuple):
    """The log and the fitted scenario's replications, each simulated on the same days."""

    days: CountedDays  # those compared, with the weeks between them taken out
    working: CountedDays  # those on a weekday with more than stray arrivals in the log
    log: Observations
    model: list[Observations]  # its replications


def compare(sample: LogSample, scenario: Scenario) -> ValidationRuns:
    """Simulate the log's own sets, and replications of the scenario, under one rule."""
    days, sets = _some_weeks(sample)
    scenario = replace(scenario, run_length=float(days.counted[-1] + 1) * DAY)
    own = replayed(sets, scenario.streams[0], scenario)
    log = _observe(replace(scenario, streams=(own,)), days, 0)
    runs = np.clip(_SETS_IN_ALL // len(sets), _FEWEST_REPLICATIONS, _MOST_REPLICATIONS)
    step = resolution(column(sample.sets, "time"))
    model = [_observe(scenario, days, number, step) for number in range(1, runs + 1)]
    return ValidationRuns(days, days.working(log.times), log, model)


def _some_weeks(sample: LogSample) -> tuple[CountedDays, pd.DataFrame]:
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
    days = CountedDays(moved(counted[np.isin(counted // 7, weeks)]))
    return days, sets.assign(time=moved(day.astype(np.int64)) * DAY + minute)


def replayed(sets: pd.DataFrame, fitted: Stream, scenario: Scenario) -> Stream:
    """A stream that brings just these sets, at just their times."""
    sizes = {size: exact(float(size)) for size in sets["size"].unique()}
    listed = Listed(
        arrival=column(sets, "time"),
        size=tuple(map(sizes.get, sets["size"])),
        program=tuple(name if name in scenario.programs else None for name in sets["program"]),
    )
    plain = replace(fitted, rounds=None, transport=None, spacing=None, day_variation=0)
    return replace(plain, source=listed, hours=ALWAYS, sets=ONE)


def _observe(
    scenario: Scenario, days: CountedDays, replication: int, step: float = 0
) -> Observations:
    """Simulate one replication. Arrivals are rounded to `step`, as a log's clock would."""
    workload = draw_workload(scenario, replication)
    sets = workload.sets.rows(days.holds(workload.sets.arrival))
    workload = replace(workload, sets=sets.rows(slice(_MOST_SETS)))
    records = simulate(scenario, workload, StartAtOnce(BY_ARRIVAL, pass_over=True), RULE)
    times = np.floor(sets.arrival / step + 1e-6) * step if step else sets.arrival
    return Observations(
        times, sets.units / workload.units_per_din, Run(scenario, workload, records).wait
    )


class Measure(NamedTuple):
    """A statistic on which the model should agree with its log, and how closely."""

    title: str
    unit: str
    of: Callable[[Observations, ValidationRuns], float]
    miss: str  # completes "In the model, ...", with a choice of two words: {less|more}
    small: float  # a difference of this much does not matter,
    small_share: float  # and nor does this share of the log's value
    pooled: bool = False  # it is taken over sets, and so over those of all replications together


class Check(NamedTuple):
    """One measure of the log and of the model, and whether they match."""

    measure: str
    log: float
    model: float  # over the sets of all its replications, or else the mean of their figures
    low: float  # 99 in 100 logs that the model could give lie between these two
    high: float
    matches: bool


def _mean(values: Floats | NDArray[np.bool_]) -> float:
    return float(values.mean()) if len(values) else math.nan


def _close_share(times: Floats) -> float:
    gaps = np.diff(times)  # negative where one replication's sets follow another's
    return _mean(gaps[gaps >= 0] <= _CLOSE + SLACK)


def hourly_means(seen: Observations, comparison: ValidationRuns) -> Floats:
    """The sets in each hour of a working day."""
    days = comparison.working
    return np.asarray(count_arrivals(seen.times[days.holds(seen.times)], days, HOURS).mean(axis=0))


def _dispersion(edges: Floats) -> Callable[[Observations, ValidationRuns], float]:
    def measure(seen: Observations, comparison: ValidationRuns) -> float:
        weekday = comparison.days.counted % 7
        kinds = weekday if len(weekday) >= 14 else weekday // 5
        return dispersion(count_arrivals(seen.times, comparison.days, edges), kinds)[0]

    return measure


MEASURES = {
    "sets_per_day": Measure(
        "Sets a working day",
        "",
        lambda seen, comparison: hourly_means(seen, comparison).sum(),
        "{fewer|more} sets arrive",
        0,
        0.03,
    ),
    "busiest_hour": Measure(
        "Sets in the busiest hour",
        "",
        lambda seen, comparison: hourly_means(seen, comparison).max(),
        "the peak of the day is {lower|higher}",
        0,
        0.1,
    ),
    "mean_size": Measure(
        "Mean size",
        "",
        lambda seen, _: _mean(seen.sizes),
        "sets are {smaller|larger}",
        0,
        0.03,
        pooled=True,
    ),
    "close_share": Measure(
        f"Sets within {_CLOSE} min of the one before",
        "share",
        lambda seen, _: _close_share(seen.times),
        "{fewer|more} sets come close together",
        0.05,
        0.1,
        pooled=True,
    ),
    "hourly_dispersion": Measure(
        "Hourly variation (1 is random)",
        "",
        _dispersion(HOURS),
        "an hour's count varies {less|more} from day to day",
        0.15,
        0.2,
    ),
    "daily_dispersion": Measure(
        "Daily variation (1 is random)",
        "",
        _dispersion(np.array([0.0, DAY])),
        "busy and quiet days differ {less|more}",
        0.25,
        0.25,
    ),
    "mean_wait": Measure(
        "Mean wait",
        "min",
        lambda seen, _: _mean(seen.waits),
        "the mean wait is {shorter|longer}",
        0.5,
        0.1,
        pooled=True,
    ),
    "p95_wait": Measure(
        "95th percentile wait",
        "min",
        lambda seen, _: float(np.quantile(seen.waits, 0.95)) if len(seen.waits) else math.nan,
        "the 95th percentile wait is {shorter|longer}",
        2,
        0.1,
        pooled=True,
    ),
}


def run_checks(comparison: ValidationRuns, *, sized: bool) -> Iterator[Check]:
    """Check each measure that the log has the data for."""
    together = Observations(*map(np.concatenate, zip(*comparison.model, strict=True)))
    for name, measure in MEASURES.items():
        if (comparison.days.pooled and name not in WORKLOAD) or (name == "mean_size" and not sized):
            continue
        log = float(measure.of(comparison.log, comparison))
        values = np.array([measure.of(each, comparison) for each in comparison.model])
        values = values[~np.isnan(values)]
        if math.isnan(log) or len(values) < 2:
            continue
        model = float(measure.of(together, comparison) if measure.pooled else values.mean())
        low, high = range_of_logs(values)
        high = min(high, 1) if measure.unit == "share" else high
        near = abs(model - log) <= max(measure.small, measure.small_share * log)
        yield Check(name, log, model, low, high, near or low <= log <= high)


def range_of_logs(values: Floats) -> tuple[float, float]:
    """Student's prediction interval, on cube roots because waits and variances are skewed."""
    roots = np.cbrt(values)
    half = stdtrit(len(roots) - 1, 0.995) * roots.std(ddof=1) * math.sqrt(1 + 1 / len(roots))
    return float(max(roots.mean() - half, 0) ** 3), float((roots.mean() + half) ** 3)
