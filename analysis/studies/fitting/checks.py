"""The measures on which a fitted scenario should agree with its log."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from analysis.studies.fitting.bunches import SLACK
from analysis.studies.fitting.comparison import RULE, Comparison, Observed
from analysis.studies.fitting.days import Days
from analysis.studies.fitting.profile import HOURS, count_arrivals, dispersion
from scenarios.calendars import DAY
from scenarios.model import Floats

_CLOSE = 2  # minutes


class Measure(NamedTuple):
    title: str
    unit: str
    of: Callable[[Observed, Days], float]
    small: float  # a difference of this much does not matter,
    small_share: float = 0.1  # and nor does this share of the log's value
    needs_days: bool = True  # it cannot be told from times of day alone


class Check(NamedTuple):
    measure: str
    log: float
    model: float  # the mean of its replications
    low: float  # 99 in 100 logs that the model could give lie between these two
    high: float
    matches: bool


def _mean(values: Floats | NDArray[np.bool_]) -> float:
    return float(values.mean()) if len(values) else math.nan


def _dispersion(edges: Floats) -> Callable[[Observed, Days], float]:
    def measure(seen: Observed, days: Days) -> float:
        weekday = days.counted % 7
        kinds = weekday if len(weekday) >= 14 else weekday // 5
        return dispersion(count_arrivals(seen.times, days, edges), kinds)[0]

    return measure


MEASURES = {
    "sets_per_day": Measure(
        "Sets a day", "", lambda seen, days: len(seen.times) / len(days.counted), 0, 0.03, False
    ),
    "busiest_hour": Measure(
        "Sets in the busiest hour of the day",
        "",
        lambda seen, days: count_arrivals(seen.times, days, HOURS).mean(axis=0).max(),
        0,
        needs_days=False,
    ),
    "close_share": Measure(
        f"Sets within {_CLOSE} min of the one before",
        "share",
        lambda seen, _: _mean(np.diff(seen.times) <= _CLOSE + SLACK),
        0.03,
    ),
    "hourly_dispersion": Measure("Dispersion of hourly counts", "", _dispersion(HOURS), 0.15, 0.2),
    "daily_dispersion": Measure(
        "Dispersion of daily totals", "", _dispersion(np.array([0.0, DAY])), 0.25, 0.25
    ),
    "mean_size": Measure("Mean size", "", lambda seen, _: _mean(seen.sizes), 0, 0.03, False),
    "mean_wait": Measure(f"Mean wait under {RULE}", "min", lambda seen, _: _mean(seen.waits), 0.5),
    "p95_wait": Measure(
        f"95th percentile wait under {RULE}",
        "min",
        lambda seen, _: float(np.quantile(seen.waits, 0.95)) if len(seen.waits) else math.nan,
        2,
    ),
}


def run_checks(comparison: Comparison, *, sized: bool) -> Iterator[Check]:
    """Those that the log has the data for."""
    days = comparison.days
    for name, measure in MEASURES.items():
        if (days.pooled and measure.needs_days) or (name == "mean_size" and not sized):
            continue
        log = float(measure.of(comparison.log, days))
        values = np.array([measure.of(each, days) for each in comparison.model])
        values = values[~np.isnan(values)]
        if math.isnan(log) or len(values) < 2:
            continue
        model = float(values.mean())
        spread = values.std(ddof=1) * math.sqrt(1 + 1 / len(values))
        half = float(stdtrit(len(values) - 1, 0.995) * spread)
        matches = abs(model - log) <= max(half, measure.small, measure.small_share * log)
        yield Check(name, log, model, max(model - half, 0), model + half, matches)
