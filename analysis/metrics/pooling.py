"""Estimators over the sets of all replications together, with replications as the units.

The sets of one run depend on each other, so every estimator is linearised: each replication gets
a residual, and the residuals' spread gives the standard error (Cochran, Sampling Techniques, on
ratio estimators under cluster sampling). Residuals of the same replications subtract, which pairs
two estimators.

A few bad days dominate a queue's waits, and a sample that lacks them looks both low and steady.
Student's interval then misses far too often, so each estimator has an interval that allows for it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from scenarios.model import Floats

_MOST_POINTS = 2_000_000  # of one percentile in memory, for all replications together
_FEWEST_POINTS = 200  # for each replication, however many there are
_GRID = np.linspace(0, 1, 2001)  # shares at which the pooled distribution is kept
_FOR_SLOPE = 0.95  # the level of the interval across which a distribution's slope is taken
_ROUNDING = 1e-12  # relative


@dataclass(frozen=True)
class Statistic:
    """An estimate with a residual for each replication. It has Student's interval."""

    value: float
    residuals: Floats

    @property
    def standard_error(self) -> float:
        """The standard error, from the spread of the residuals."""
        return float(self.residuals.std(ddof=1) / math.sqrt(len(self.residuals)))

    def interval(self, confidence: float) -> tuple[float, float]:
        """The confidence interval's ends. It needs two replications or more."""
        half = _student(len(self.residuals), confidence) * self.standard_error
        return self.value - half, self.value + half

    def t_statistic(self) -> float:
        """Student's quantile at which the interval just reaches 0. It needs a standard error."""
        return abs(self.value) / self.standard_error


@dataclass(frozen=True)
class PooledMean(Statistic):
    """A mean over sets. Its interval is Student's, widened on the side of any skew.

    The widening is Willink's (Metrologia 42, 2005). Even if none of n sets was delayed, about 3.7
    in n may be, so the upper end also leaves room for that many delays of the usual length.
    """

    sets_at_risk: float = 0
    usual_delay: float = 0

    def interval(self, confidence: float) -> tuple[float, float]:
        low, high = _skewed_interval(self, confidence)
        if self.sets_at_risk:
            unseen = _clopper_pearson(0, self.sets_at_risk, confidence)[1]
            high = max(high, self.value + unseen * self.usual_delay)
        return low, high

    def t_statistic(self) -> float:
        """The lesser of Student's and Willink's, for a difference, which has no sets at risk."""
        plain, skew = super().t_statistic(), _skew(self) * math.copysign(1, self.value)
        return max(0, min(plain, plain + skew + 2 * skew * plain**2 + 4 / 3 * skew**2 * plain**3))


@dataclass(frozen=True)
class PooledShare(Statistic):
    """A share of sets, with Korn and Graubard's interval (Survey Methodology 24, 1998).

    That is the exact binomial interval for as many independent sets as would give this variance.
    It has a width even if no set was counted.
    """

    sets: float

    def interval(self, confidence: float) -> tuple[float, float]:
        return _clopper_pearson(self.value, self.effective_sample_size(confidence), confidence)

    def effective_sample_size(self, confidence: float) -> float:
        """The number of independent sets that would give this variance."""
        variance, sets = self.standard_error**2, self.sets
        if variance:
            sets = min(sets, self.value * (1 - self.value) / variance)
        normal = float(ndtri((1 + confidence) / 2))
        return sets * (normal / _student(len(self.residuals), confidence)) ** 2


@dataclass(frozen=True)
class PooledPercentile(Statistic):
    """A percentile over sets. Its interval is Woodruff's (JASA 47, 1952), widened for skew.

    Woodruff's takes the interval of the share of sets above the percentile, and reads its ends
    off the pooled distribution. Alone, it could never reach beyond the worst day that was drawn.
    """

    tail: float  # the share that the percentile leaves above it
    above: PooledShare
    quantiles: Floats  # at `_GRID`

    def interval(self, confidence: float) -> tuple[float, float]:
        low, high = self.read_off(self.tail_interval(confidence))
        return min(low, self.value), max(high, _skewed_interval(self, confidence)[1])

    def tail_interval(self, confidence: float) -> tuple[float, float]:
        """The interval of the share of sets above the percentile."""
        return _clopper_pearson(self.tail, self.above.effective_sample_size(confidence), confidence)

    def read_off(self, tails: tuple[float, float]) -> tuple[float, float]:
        """The percentiles that leave these shares above them."""
        high, low = np.interp(1 - np.array(tails), _GRID, self.quantiles).tolist()
        return low, high


def weighted_mean(values: Floats, weights: Floats) -> Statistic:
    """The ratio estimator, from each run's own mean and the sets behind it.

    A run without sets, or with an undefined mean, has no weight but is still a replication.
    """
    weights = np.where(np.isnan(values), 0, weights)
    defined = values[weights > 0]
    if not len(defined):
        return Statistic(math.nan, np.zeros(len(values)))
    if np.ptp(defined) <= _ROUNDING * abs(defined[0]):
        return Statistic(float(defined[0]), np.zeros(len(values)))
    mean = float(np.average(defined, weights=weights[weights > 0]))
    return Statistic(mean, np.where(weights > 0, values - mean, 0) * weights / weights.mean())


def pooled_percentile(runs: Iterable[Floats], count: int, percent: float) -> Statistic:
    """A percentile of all the values of `count` runs. It interpolates as numpy's does.

    Each run is reduced to a mergeable summary as it is read. The result is exact until the runs
    have about two million distinct values in all. Beyond that it is within a quarter of a
    percentile rank.
    """
    most = max(_FEWEST_POINTS, _MOST_POINTS // count)
    summaries = [_summarise(values, most) for values in runs]
    sizes = np.array([weights.sum() for _, weights in summaries])
    if not sizes.any():
        return Statistic(math.nan, np.zeros(count))
    points, weights = (np.concatenate(part) for part in zip(*summaries, strict=True))
    order = points.argsort()
    found = _quantiles(points[order], weights[order].cumsum(), np.append(_GRID, percent / 100))
    value, tail = float(found[-1]), 1 - percent / 100
    if count < 2:
        return Statistic(value, np.zeros(count))
    over = np.array([weights[points > value].sum() for points, weights in summaries])
    share = weighted_mean(over / np.maximum(sizes, 1), sizes)
    above = PooledShare(share.value, share.residuals, sizes.sum())
    unscaled = PooledPercentile(value, above.residuals, tail, above, found[:-1])
    return PooledPercentile(value, above.residuals * _slope(unscaled), tail, above, found[:-1])


def _summarise(values: Floats, most: int) -> tuple[Floats, Floats]:
    """At most `most` sorted points, and how many of the values each stands for."""
    points, weights = np.unique(values, return_counts=True)
    if len(points) > most:
        edges = np.linspace(0, len(values), most + 1).round().astype(np.int64)
        points, weights = np.sort(values)[(edges[:-1] + edges[1:]) // 2], np.diff(edges)
    return points, weights.astype(np.float64)


def _quantiles(points: Floats, cumulative: Floats, shares: Floats) -> Floats:
    ranks = shares * (cumulative[-1] - 1)
    below, above = (
        points[cumulative.searchsorted(rounded(ranks), "right")] for rounded in (np.floor, np.ceil)
    )
    return np.asarray(below + (above - below) * (ranks % 1))


def _slope(percentile: PooledPercentile) -> float:
    """Minutes for each unit of the share above, taking the tail to fall off exponentially."""
    least, most = tails = percentile.tail_interval(_FOR_SLOPE)
    low, high = percentile.read_off(tails)
    below = (percentile.value - low) / math.log(most / percentile.tail)
    across = (high - low) / math.log(most / least) if least else 0
    return max(below, across) / percentile.tail


def _student(count: int, confidence: float) -> float:
    return float(stdtrit(count - 1, (1 + confidence) / 2))


def _skew(statistic: Statistic) -> float:
    """Willink's coefficient: the residuals' skewness over six times the root of their number."""
    residuals, count = statistic.residuals, len(statistic.residuals)
    if count <= 2 or not statistic.standard_error:
        return 0.0
    third = count * (residuals**3).sum() / ((count - 1) * (count - 2))
    return float(third / residuals.std(ddof=1) ** 3 / (6 * math.sqrt(count)))


def _skewed_interval(statistic: Statistic, confidence: float) -> tuple[float, float]:
    """The wider, at each end, of Student's interval and Willink's."""
    skew, error = _skew(statistic), statistic.standard_error
    down = up = quantile = _student(len(statistic.residuals), confidence)
    if abs(skew) > 1e-9:
        down = max(down, (np.cbrt(1 + 6 * skew * (quantile - skew)) - 1) / (2 * skew))
        up = max(up, (1 - np.cbrt(1 - 6 * skew * (quantile + skew))) / (2 * skew))
    return float(statistic.value - down * error), float(statistic.value + up * error)


def _clopper_pearson(share: float, trials: float, confidence: float) -> tuple[float, float]:
    hits, misses, risk = share * trials, (1 - share) * trials, (1 - confidence) / 2
    return (
        float(betaincinv(hits, misses + 1, risk)) if hits > 0 else 0.0,
        float(betaincinv(hits + 1, misses, 1 - risk)) if misses > 0 else 1.0,
    )
