"""Each metric's estimate and confidence interval over replications, and paired differences."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from analysis.metrics.pooling import (
    PooledMean,
    PooledShare,
    Statistic,
    pooled_percentile,
    weighted_mean,
)
from analysis.metrics.registry import (
    COUNTS,
    METRICS,
    Percentile,
    measure_by_station,
    station_and_figure,
)
from analysis.metrics.run import Run
from scenarios.model import Floats

_ROUNDING = 1e-9


class Estimate(NamedTuple):
    """A value and its interval, which need not be symmetric, and is NaN for one replication."""

    mean: float
    low: float
    high: float

    def within(self, lowest: float, highest: float) -> "Estimate":
        """The same, with its interval cut to what the figure can be."""
        return Estimate(self.mean, *np.clip([self.low, self.high], lowest, highest).tolist())


class Key(NamedTuple):
    """A scenario's name and a policy's label."""

    scenario: str
    policy: str


def estimate(values: Floats, confidence: float) -> Estimate:
    """The mean of one figure for each replication, with Student's interval. NaN is left out."""
    return _estimate(_mean(values), confidence)


class Replications:
    """The runs of one policy in one scenario, from which its metrics are estimated."""

    def __init__(
        self,
        columns: Mapping[str, Floats],
        times: Callable[[str, int], Iterable[Floats]],
        runs: Callable[[], Iterable[Run]] = tuple,
    ) -> None:
        """Take the runs' figures.

        Args:
            columns: each run's own metrics and `COUNTS`.
            times: yields a percentile metric's times, set by set, for each of the first n runs.
            runs: yields the runs themselves, if a station's metric is asked for.
        """
        self._columns, self._times, self._runs = columns, times, runs
        self._percentiles: dict[tuple[str, int], Statistic] = {}

    @staticmethod
    def of_streams(runs: Sequence[Run]) -> "Replications":
        """Build it from runs that each count one stream, for the metrics that a stream has."""
        measures = {name: each.measure for name, each in METRICS.items() if each.by_stream}
        columns = {
            name: np.array([measure(run) for run in runs], np.float64)
            for name, measure in (measures | COUNTS).items()
        }
        return Replications(
            columns, lambda metric, count: map(_percentile_of(metric).times, runs[:count])
        )

    def __len__(self) -> int:
        return len(self._columns["sets"])

    def values(self, metric: str) -> Floats:
        """Each run's own figure."""
        if station_and_figure(metric):
            return np.array([each.get(metric, math.nan) for each in self._by_station], np.float64)
        return self._columns[metric]

    @cached_property
    def _by_station(self) -> list[dict[str, float]]:
        return list(map(measure_by_station, self._runs()))

    def of(self, metric: str, confidence: float) -> Estimate:
        """The estimate, with an interval within what the metric can be."""
        found = _estimate(self.statistic(metric, len(self)), confidence)
        return found.within(*self.limits(metric))

    def limits(self, metric: str) -> tuple[float, float]:
        """The least and the most that a metric can be. The objective's depend on the scenario."""
        if METRICS[metric].over == "objective_weight" and len(self):
            lowest, highest = (self._columns[f"objective_{x}"][0] for x in ("lowest", "highest"))
            return float(lowest), float(highest)
        return METRICS[metric].lowest, METRICS[metric].highest

    def statistic(self, metric: str, count: int) -> Statistic:
        """The estimator over the first `count` runs."""
        kind, values = METRICS[metric], self.values(metric)[:count]
        if len(values) < 2 or not kind.over:
            return _mean(values)
        if isinstance(kind.measure, Percentile) and self._varies:
            if (metric, count) not in self._percentiles:
                found = pooled_percentile(self._times(metric, count), count, kind.measure.percent)
                self._percentiles[metric, count] = found
            return self._percentiles[metric, count]
        weights = self.values(kind.over)[:count]
        mean = weighted_mean(values, weights)
        if math.isnan(mean.value) or not self._varies:
            return mean
        at_risk = self.values(kind.at_risk)[:count].sum() if kind.at_risk else 0
        if kind.unit != "share":
            usual_delay = self._loop_time if kind.over == "cases" else self._wash_time
            return PooledMean(mean.value, mean.residuals, at_risk, usual_delay)
        return PooledShare(mean.value, mean.residuals, weights.sum()) if at_risk else mean

    @cached_property
    def _varies(self) -> bool:
        """Whether the runs differ at all. If not, they are one run repeated."""
        figures = (self._columns[name] for name in ("sets", "mean_flow_time", "p95_wait", "span"))
        return any(len(np.unique(each)) > 1 for each in figures)

    @property
    def _loop_time(self) -> float:
        """A case that lacks a tray waits for one to come round."""
        return weighted_mean(self._columns["mean_loop_time"], self._columns["sets"]).value

    @cached_property
    def _wash_time(self) -> float:
        washes = self._columns["mean_flow_time"] - self._columns["mean_wait"]
        return weighted_mean(washes, self._columns["sets"]).value


class Samples:
    """An experiment's replications, by scenario and policy in their given order."""

    def __init__(self, runs: Mapping[Key, Replications], confidence: float) -> None:
        self._runs, self.confidence = runs, confidence

    def __iter__(self) -> Iterator[Key]:
        return iter(self._runs)

    def __contains__(self, key: Key) -> bool:
        return key in self._runs

    def of(self, key: Key, metric: str, confidence: float | None = None) -> Estimate:
        """A metric over all replications: pooled if it is over sets, or else the runs' mean."""
        return self._runs[key].of(metric, confidence or self.confidence)

    def count(self, key: Key) -> int:
        """The number of replications."""
        return len(self._runs[key])

    def difference(self, key: Key, baseline: Key, metric: str, its_metric: str = "") -> Estimate:
        """`key` less `baseline`, paired by replication, by default on the same metric."""
        found = _estimate(self._paired(key, baseline, metric, its_metric), self.confidence)
        ours, theirs = self._runs[key].limits(metric), self._runs[baseline].limits(metric)
        return found.within(ours[0] - theirs[1], ours[1] - theirs[0])

    def p_value(self, key: Key, baseline: Key, metric: str) -> float:
        """The least risk at which the interval of `difference` leaves out 0. NaN for one run."""
        return _p_value(self._paired(key, baseline, metric))

    def linearised(self, keys: Sequence[Key], metric: str) -> Floats:
        """A row for each key: its estimate, and then its residuals in the shared replications.

        Any weighted sum of the rows is one for `contrast`. A single run pairs with all.
        """
        every = [self._runs[key] for key in keys]
        shared = min((len(runs) for runs in every if len(runs) > 1), default=1)
        rows = np.full((len(keys), 1 + shared), np.nan)
        for row, runs in zip(rows, every, strict=True):
            count = min(shared, len(runs))
            if len((found := runs.statistic(metric, count)).residuals) == count:
                row[0], row[1:] = found.value, found.residuals
        return rows

    def _paired(self, key: Key, baseline: Key, metric: str, its_metric: str = "") -> Statistic:
        """The difference over the replications that both have. A single run pairs with all."""
        sides = (self._runs[key], metric), (self._runs[baseline], its_metric or metric)
        shared = min((len(runs) for runs, _ in sides if len(runs) > 1), default=1)
        if not METRICS[metric].over:
            first, second = (runs.values(name)[:shared] for runs, name in sides)
            return _mean(first - second)
        ours, theirs = (runs.statistic(name, min(shared, len(runs))) for runs, name in sides)
        if math.isnan(value := ours.value - theirs.value):
            return Statistic(value, np.zeros(0))
        residuals = ours.residuals - theirs.residuals
        if np.abs(residuals).max() < _ROUNDING:
            residuals = np.zeros_like(residuals)
            value = 0.0 if abs(value) < _ROUNDING else value
        return PooledMean(value, residuals)  # a difference in waits is as skewed as they are


def contrast(row: Floats, metric: str, confidence: float) -> tuple[Estimate, float]:
    """The estimate of a sum of `Samples.linearised` rows, and its p-value against 0."""
    value, residuals = float(row[0]), row[1:]
    if np.abs(residuals).max() < _ROUNDING:
        value, residuals = 0.0 if abs(value) < _ROUNDING else value, np.zeros_like(residuals)
    statistic = (PooledMean if METRICS[metric].over else Statistic)(value, residuals)
    return _estimate(statistic, confidence), _p_value(statistic)


def _p_value(paired: Statistic) -> float:
    if len(paired.residuals) < 2 or math.isnan(paired.value):
        return math.nan
    if not paired.standard_error:
        return float(paired.value == 0)
    return float(2 * stdtr(len(paired.residuals) - 1, -paired.t_statistic()))


def holm(p_values: Floats) -> Floats:
    """Holm's adjustment for testing them all at once. NaN stands for no test."""
    adjusted = np.full(len(p_values), np.nan)
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return adjusted


def _percentile_of(metric: str) -> Percentile:
    measure = METRICS[metric].measure
    assert isinstance(measure, Percentile)
    return measure


def _mean(values: Floats) -> Statistic:
    values = values[~np.isnan(values)]
    return weighted_mean(values, np.ones(len(values)))


def _estimate(statistic: Statistic, confidence: float) -> Estimate:
    if len(statistic.residuals) < 2 or math.isnan(statistic.value):
        return Estimate(statistic.value, math.nan, math.nan)
    return Estimate(statistic.value, *statistic.interval(confidence))
