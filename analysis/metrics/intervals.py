"""Student's 95% intervals over replications, and paired differences."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from analysis.metrics.table import METRICS
from scenarios.model import Floats

_NAMES = list(METRICS)


class Estimate(NamedTuple):
    """`low` and `high` are NaN when there is one replication."""

    mean: float
    low: float
    high: float


class Key(NamedTuple):
    scenario: str
    policy: str


def estimate(values: Floats, confidence: float = 0.95) -> Estimate:
    """Replications in which the metric is undefined are left out."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else np.nan, np.nan, np.nan)
    if values.min() == values.max():
        return Estimate(*[float(values[0])] * 3)
    mean = float(values.mean())
    quantile = stdtrit(len(values) - 1, (1 + confidence) / 2)
    half = float(quantile * values.std(ddof=1) / np.sqrt(len(values)))
    return Estimate(mean, mean - half, mean + half)


class Samples:
    """The table of runs, by scenario and policy in their given order."""

    def __init__(self, runs: pd.DataFrame, baselines: Mapping[str, str] | None = None) -> None:
        """`baselines` names a further scenario against which each is to be paired."""
        self._baselines = baselines or {}
        self._values = {
            Key(str(scenario), str(policy)): group[_NAMES].to_numpy(np.float64)
            for (scenario, policy), group in runs.groupby(["scenario", "policy"], sort=False)
        }

    def __iter__(self) -> Iterator[Key]:
        return iter(self._values)

    def of(self, key: Key, metric: str, confidence: float = 0.95) -> Estimate:
        return estimate(self._values[key][:, _NAMES.index(metric)], confidence)

    def count(self, key: Key) -> int:
        return len(self._values[key])

    def difference(self, key: Key, baseline: Key, metric: str, its_metric: str = "") -> Estimate:
        """`key` less `baseline`, replication by replication, by default on the same metric."""
        ours = self._values[key][:, _NAMES.index(metric)]
        theirs = self._values[baseline][:, _NAMES.index(its_metric or metric)]
        # A scenario with nothing random is run once, and that run pairs with every other.
        if min(len(ours), len(theirs)) > 1:
            ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
        return estimate(ours - theirs)

    def summary(self) -> pd.DataFrame:
        rows = [(*key, metric, *self.of(key, metric)) for key in self for metric in METRICS]
        return _table(rows, ["metric"])

    def differences(self) -> pd.DataFrame:
        rows = [
            (*key, metric, base.policy, base.scenario, *self.difference(key, base, metric))
            for key, base in self._pairs()
            for metric in METRICS
        ]
        return _table(rows, ["metric", "baseline", "baseline_scenario"])

    def _pairs(self) -> Iterator[tuple[Key, Key]]:
        first_of: dict[str, Key] = {}
        for key in self:
            first_policy = first_of.setdefault(key.scenario, key)
            first_scenario = Key(next(iter(first_of)), key.policy)
            as_written = Key(self._baselines.get(key.scenario, key.scenario), key.policy)
            for baseline in dict.fromkeys((first_policy, first_scenario, as_written)):
                if baseline != key and baseline in self._values:
                    yield key, baseline


def _table(rows: list[Any], names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[*Key._fields, *names, *Estimate._fields])
    return table.astype(dict.fromkeys(Estimate._fields, float))
