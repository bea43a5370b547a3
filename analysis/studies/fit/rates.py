"""The rate of arrivals by weekday and time of day, as a piecewise-constant Poisson intensity.

Weekdays are merged by agglomerative clustering with chi-squared tests. A day's change points come
from optimal partitioning: a dynamic program over the penalised Poisson deviance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from analysis.studies.fit.sample import CountedDays
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scheduling.model.problem import Ints

HOURS = np.arange(0.0, DAY + 1, 60)

_LEAST_RATIO = 0.5  # or a very regular log would need a line for every hour
_FEWEST_COMPARISONS = 20
_FEWEST_DAYS = 8  # to show that days differ
_DAYS_FOR_WEEKDAYS = 19  # with fewer, the workdays are compared with each other
_LEAST_DAY_VARIATION = 0.04
_USUAL_DAY_VARIATION = 0.1
SIGNIFICANCE = 1e-3  # a difference is real when chance would give it less often than this
_CHANGE_POINT_PENALTY = 8.0  # the deviance that one more stretch must explain
_ENOUGH = 50_000  # more sets than this would only reveal differences too small to matter


class Stretch(NamedTuple):
    """A period of the day with one arrival rate, on some weekdays."""

    weekdays: tuple[int, ...]
    start: float
    end: float
    per_hour: float

    @property
    def sets(self) -> float:
        """The sets that it expects on one day."""
        return self.per_hour * (self.end - self.start) / 60


@dataclass(frozen=True)
class RateProfile:
    """A piecewise-constant arrival rate over the week, and the counts that it was fitted to."""

    days: CountedDays
    edges: Floats  # of the cells of a day, from 0 to 24:00
    counts: Floats  # by counted day and cell
    per_minute: Floats  # by weekday and cell

    def stretches(self) -> Iterator[Stretch]:
        """The periods of constant rate in which sets arrive."""
        alike: dict[tuple[float, ...], list[int]] = {}
        for weekday, rates in enumerate(self.per_minute):
            alike.setdefault(tuple(rates), []).append(weekday)
        for day, weekdays in alike.items():
            for rate, run in groupby(range(len(day)), day.__getitem__):
                if rate and (cells := list(run)):
                    start, end = self.edges[[cells[0], cells[-1] + 1]]
                    yield Stretch(tuple(weekdays), start, end, 60 * rate)

    def counts_in(self, stretch: Stretch) -> Floats:
        """The counts within a stretch, by day and cell."""
        days = np.isin(self.days.counted % 7, stretch.weekdays)
        return self.counts[days][
            :, (self.edges[:-1] >= stretch.start) & (self.edges[1:] <= stretch.end)
        ]

    @property
    def rates(self) -> Floats:
        """The arrivals a minute, in the shape of `counts`."""
        return self.per_minute[self.days.counted % 7]

    @property
    def expected(self) -> Floats:
        """The expected arrivals, in the shape of `counts`."""
        return self.rates * np.diff(self.edges)

    def expected_before(self, times: Floats) -> Floats:
        """The cumulative intensity at each time.

        On this clock the rate is always 1, so that gaps at any hour can be compared.
        """
        day, cell = _cells(times, self.days, self.edges)
        before = (np.cumsum(self.expected) - self.expected.ravel()).reshape(self.counts.shape)
        return np.asarray(
            before[day, cell] + self.rates[day, cell] * (times % DAY - self.edges[cell])
        )


def hourly_edges(times: Floats) -> Floats:
    """The hours, and the quarters at which the earliest arrivals start and the latest end."""
    quarters = times % DAY // 15
    return np.union1d(HOURS, [15 * quarters.min(), 15 * quarters.max() + 15])


def count_arrivals(times: Floats, days: CountedDays, edges: Floats) -> Floats:
    """The number of arrivals by counted day and cell."""
    counts = np.zeros((len(days.counted), len(edges) - 1))
    np.add.at(counts, _cells(times, days, edges), 1)
    return counts


def weekly_means(times: Floats, days: CountedDays) -> Floats:
    """Arrivals by weekday and hour; NaN on a weekday that is not among the days."""
    counts, means = count_arrivals(times, days, HOURS), np.full((7, 24), np.nan)
    for weekday in np.unique(days.counted % 7):
        means[weekday] = counts[days.counted % 7 == weekday].mean(axis=0)
    return means


def fit_profile(
    times: Floats, days: CountedDays, edges: Floats, bunching: float = 1
) -> RateProfile:
    """Fit the arrival rate of each weekday and cell.

    A weekday that the log does not reach is like its workdays, and such a weekend is empty.

    `bunching` stands in for the dispersion where there are too few days to measure it.
    """
    counts, weekday = count_arrivals(times, days, edges), days.counted % 7
    by_cell, by_day = _variance_ratios(counts, days, bunching)
    per_minute = np.zeros((7, len(edges) - 1))

    def rates(chosen: Floats) -> Floats:
        return _piecewise_rates(chosen.sum(axis=0), len(chosen) * np.diff(edges), by_cell)

    if days.single:
        per_minute[:] = rates(counts)
        return RateProfile(days, edges, counts, per_minute)
    workdays = counts[weekday < 5]
    per_minute[:5] = rates(workdays if len(workdays) else counts)
    # A weekend without any arrival is closed, however little the log has on other days.
    seen = np.array([day for day in np.unique(weekday) if day < 5 or counts[weekday == day].any()])
    totals = np.array([counts[weekday == day].sum(axis=0) for day in seen])
    for rows in cluster_rows(totals, np.bincount(weekday)[seen].astype(float), by_day):
        per_minute[seen[rows]] = rates(counts[np.isin(weekday, seen[rows])])
    return RateProfile(days, edges, counts, per_minute)


def dispersion(counts: Floats, kinds: Ints) -> tuple[float, int]:
    """The index of dispersion of the counts, and its degrees of freedom.

    It is the variance of a cell's count among days of a kind over its mean, and 1 for Poisson
    arrivals.
    """
    squares = weight = 0.0
    freedom = 0
    for kind in np.unique(kinds):
        own = counts[kinds == kind]
        means = own.mean(axis=0)
        squares += float(((own - means) ** 2).sum())
        weight += (len(own) - 1) * float(means.sum())
        freedom += (len(own) - 1) * int(np.count_nonzero(means))
    return squares / weight if weight else math.nan, freedom


def day_variation(times: Floats, days: CountedDays, certainty: float | None) -> float:
    """The standard deviation of a factor that the arrivals of one day share, or 0.

    It comes from the covariance between the parts of a day, which bunches do not raise. It must
    be `certainty` standard errors above 0. With None, it is instead shrunk toward what is usual:
    the variance is its posterior mean, under an exponential prior on the standard deviation.
    """
    if days.single:
        return 0
    counts, weekday = count_arrivals(times, days, HOURS[::2]), days.counted % 7
    kinds = weekday if len(weekday) >= _DAYS_FOR_WEEKDAYS else weekday // 5 * weekday
    covariance, scale = np.zeros((2, len(counts)))
    for kind in np.unique(kinds):
        if (seen := int((own := kinds == kind).sum())) > 1:
            means = counts[own].mean(axis=0)
            excess = counts[own] - means
            covariance[own] = excess.sum(axis=1) ** 2 - (excess**2).sum(axis=1)
            scale[own] = (means.sum() ** 2 - means @ means) * (seen - 1) / seen
    if scale.sum() <= 0 or np.count_nonzero(scale) < _FEWEST_DAYS:
        return 0
    variance = covariance.sum() / scale.sum()
    error = math.sqrt(((covariance - variance * scale) ** 2).sum()) / scale.sum()
    if certainty is None:
        sds = np.linspace(0, 1, 401)
        fit = -0.5 * ((variance - sds**2) / max(error, 1e-6)) ** 2 - sds / _USUAL_DAY_VARIATION
        variance = float(np.average(sds**2, weights=np.exp(fit - fit.max())))
    is_clear = variance > max((certainty or 0) * error, _LEAST_DAY_VARIATION**2)
    return min(math.sqrt(variance), 1) if is_clear else 0


def _variance_ratios(counts: Floats, days: CountedDays, bunching: float) -> tuple[float, float]:
    """The variance ratios for telling hours apart, and for telling weekdays apart."""
    if days.pooled:
        return variance_ratio(counts), variance_ratio(counts)
    weekday = days.counted % 7
    for kinds in (weekday, weekday // 5):
        by_cell, freedom = dispersion(counts, kinds)
        if freedom >= _FEWEST_COMPARISONS:
            by_day = dispersion(counts.sum(axis=1, keepdims=True), weekday)[0]
            by_cell = variance_ratio(counts, max(by_cell, _LEAST_RATIO))
            return by_cell, float(np.nanmax([by_cell, by_day, 1]))
    return variance_ratio(counts, bunching), variance_ratio(counts, bunching)


def _cells(times: Floats, days: CountedDays, edges: Floats) -> tuple[Ints, Ints]:
    return days.position(times), np.searchsorted(edges, times % DAY, "right") - 1


def variance_ratio(counts: Floats, dispersion: float = 1.0) -> float:
    """The variance of a count over its mean, as the tests should take it."""
    return max(dispersion, float(counts.sum()) / _ENOUGH)


def cluster_rows(
    counts: Floats, exposure: Floats, variance_ratio: float, most: int | None = None
) -> list[list[int]]:
    """Groups of rows with the same counts for each unit of exposure, in `most` groups at most."""
    groups = [[row] for row in range(len(counts))]

    def misfit(pair: tuple[list[int], list[int]]) -> tuple[float, float]:
        """How unlikely the difference is, in total or cell by cell, and how large it is."""
        ours, theirs = (counts[rows].sum(axis=0) for rows in pair)
        share = exposure[pair[0]].sum() / exposure[pair[0] + pair[1]].sum()
        both = ours + theirs
        if not both.any():
            return -1, 0
        excess, variance = (ours - share * both), both * share * (1 - share) * variance_ratio
        by_cell = float((excess[both > 0] ** 2 / variance[both > 0]).sum())
        in_total = excess.sum() ** 2 / variance.sum()
        return -min(chdtrc(1, in_total), chdtrc(np.count_nonzero(both), by_cell)), by_cell

    while len(groups) > 1:
        first, second = min(combinations(groups, 2), key=misfit)
        if -misfit((first, second))[0] < SIGNIFICANCE and len(groups) <= (most or len(groups)):
            break
        groups.remove(second)
        first += second
    return [sorted(group) for group in groups]


def _piecewise_rates(counts: Floats, exposure: Floats, variance_ratio: float) -> Floats:
    """Each cell's rate, constant over the best stretches. Empty cells at either end stay at 0."""
    rates = np.zeros(len(counts))
    if not counts.any():
        return rates
    first, last = np.flatnonzero(counts)[[0, -1]]
    sets, time = (np.append(0, np.cumsum(each[first : last + 1])) for each in (counts, exposure))
    cost, starts = np.zeros(len(sets)), [0]
    for end in range(1, len(sets)):
        within = sets[end] - sets[:end]
        costs = cost[:end] - 2 * xlogy(within, within / (time[end] - time[:end])) / variance_ratio
        starts.append(int(costs.argmin()))
        cost[end] = costs.min() + _CHANGE_POINT_PENALTY
    end = len(sets) - 1
    while end:
        start = starts[end]
        rates[first + start : first + end] = (sets[end] - sets[start]) / (time[end] - time[start])
        end = start
    return rates
