"""A day's forecast: its runs, the ranges that they give, and the search for sets to put first."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.experiments.preparation import CONFIDENCE
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Estimate, estimate
from analysis.studies.day.runs import DayTask, Outcome, Pick, hour_edges, simulate_day
from scenarios.day import Day
from scenarios.model import Floats
from simulation.policies.registry import warm_up_planners

REPLICATIONS = 199  # the 10th and the 190th of these bound exactly 90% of further days
FEWEST = 19  # for which the least and the greatest do
AT_RISK = 0.05  # the chance from which a case is named
_IN_A_TASK = 20
_TRIAL_SHARE = 0.2  # of the replications, on which the sets to put first are chosen
_LENGTHS = (2, 5, 12)  # of the lists of such sets that are tried
_NEARLY = 0.9  # of the best gain, for which a shorter list is preferred
_CANCELLATION = 240  # minutes of delay that a cancelled case counts for, beyond its wait


class Range(NamedTuple):
    """The median of a figure, and the bounds within which it falls on 90% of days."""

    median: float
    low: float
    high: float

    @staticmethod
    def of(values: NDArray[Any]) -> "Range":
        """From order statistics, which needs no assumption on the distribution. NaN is left out.

        A further day falls below the k-th least of n with a chance of k / (n + 1) at most.
        """
        ordered = np.sort(values[~np.isnan(values)]).astype(np.float64).tolist()
        if not ordered:
            return Range(math.nan, math.nan, math.nan)
        k = max((len(ordered) + 1) // (FEWEST + 1), 1)
        return Range(ordered[(len(ordered) - 1) // 2], ordered[k - 1], ordered[-k])


class Runs:
    """The replications of a day, with a row for each in every array."""

    def __init__(self, day: Day, outcomes: Sequence[Outcome]) -> None:
        self.day, self.outcomes = day, outcomes
        self.clears, self.left, self.sets = map(self._stacked, ("clears", "left", "sets"))
        self.arrivals, self.present = self._stacked("arrivals"), self._stacked("present")
        self.waiting, self.start = self._stacked("waiting"), self._stacked("start")
        self.delay, self.cancelled = self._stacked("delay"), self._stacked("cancelled")
        self.short = self._stacked("short")
        self.held = self.cancelled | (self.delay > 0)
        self.loss = (self.delay + _CANCELLATION * self.cancelled).sum(axis=1)

    def _stacked(self, name: str) -> NDArray[Any]:
        return np.array([getattr(each, name) for each in self.outcomes])

    @cached_property
    def edges(self) -> Floats:
        """The bounds of the hours."""
        return hour_edges(self.day)

    @cached_property
    def busiest(self) -> NDArray[np.intp]:
        """In each run, the first of the open hours with the most sets in the department."""
        is_open = self.day.hours.open_minutes(self.edges[:-1], self.edges[1:]) > 0
        return np.asarray(np.where(is_open | ~is_open.any(), self.present, -1).argmax(axis=1))

    @cached_property
    def peak(self) -> Floats:
        """In each run, the mean number of sets in the department in its busiest hour."""
        return np.asarray(self.present[np.arange(len(self.busiest)), self.busiest], np.float64)


@dataclass(frozen=True)
class Priorities:
    """Sets that were tried on the fast track, and what that changed.

    Each change is paired, and is taken over the replications that had no part in choosing the sets.
    """

    picks: tuple[Pick, ...]
    runs: Runs  # every replication, with those sets first
    compared: int
    delay: Estimate  # of all cases together, in minutes
    held: Estimate  # the number of cases that are late or cancelled
    cancelled: Estimate
    clears: Estimate
    is_shown: bool  # to do the cases good


@dataclass(frozen=True)
class Forecast:
    """What the runs of a day show."""

    runs: Runs
    searched: bool  # for sets to put first
    priorities: Priorities | None  # None if no list of sets helped in the trials

    @property
    def at_risk(self) -> list[int]:
        """The cases that are worth naming, by position, with the likeliest to be held up first."""
        chance = self.runs.held.mean(axis=0)
        return [at for at in np.argsort(-chance, kind="stable").tolist() if chance[at] >= AT_RISK]


def forecast_day(runner: ExperimentRunner, day: Day, *, priorities: bool) -> Forecast:
    """Simulate a day, and with `priorities` look for the sets whose going first helps its cases."""
    warm_up_planners(day.scenario)
    every = range(1, day.scenario.replications + 1)
    (usual,) = _simulate(runner, day, every, [()])
    found = Forecast(Runs(day, usual), searched=False, priorities=None)
    if not (priorities and found.at_risk):
        return found
    return Forecast(found.runs, True, _search(runner, found.runs, every))


def _simulate(
    runner: ExperimentRunner, day: Day, replications: range, lists: Sequence[Sequence[Pick]]
) -> list[list[Outcome]]:
    """The outcomes with each of the lists of sets put first."""
    parts = [replications[at : at + _IN_A_TASK] for at in range(0, len(replications), _IN_A_TASK)]
    tasks = [DayTask(day, part, frozenset(picks)) for picks in lists for part in parts]
    done = iter(runner.map(simulate_day, tasks))
    return [[each for _ in parts for each in next(done)] for _ in lists]


def _search(runner: ExperimentRunner, usual: Runs, every: range) -> Priorities | None:
    """Try the most awaited sets on some replications, and measure the best list on the others."""
    day, count = usual.day, math.ceil(_TRIAL_SHARE * len(every))
    awaited = Counter[Pick]()
    for outcome in usual.outcomes[:count]:
        awaited.update(outcome.awaited)
    ranked = [pick for pick, _ in awaited.most_common()]
    if not (lists := list(dict.fromkeys(tuple(ranked[:n]) for n in _LENGTHS if ranked))):
        return None
    trials = _simulate(runner, day, every[:count], lists)
    gains = [float((usual.loss[:count] - Runs(day, each).loss).mean()) for each in trials]
    if max(gains) <= 0:
        return None
    best = next(at for at, gain in enumerate(gains) if gain >= _NEARLY * max(gains))
    (rest,) = _simulate(runner, day, every[count:], [lists[best]])
    runs = Runs(day, [*trials[best], *rest])

    def change(before: NDArray[Any], after: NDArray[Any]) -> Estimate:
        with np.errstate(invalid="ignore"):
            differences = after.astype(np.float64) - before
        if len(every) == 1:  # nothing is random
            return Estimate(*[float(differences[0])] * 3)
        return estimate(np.where(np.isfinite(differences), differences, np.nan)[count:], CONFIDENCE)

    return Priorities(
        picks=lists[best],
        runs=runs,
        compared=len(rest) or 1,
        delay=change(usual.delay.sum(axis=1), runs.delay.sum(axis=1)),
        held=change(usual.held.sum(axis=1), runs.held.sum(axis=1)),
        cancelled=change(usual.cancelled.sum(axis=1), runs.cancelled.sum(axis=1)),
        clears=change(usual.clears, runs.clears),
        is_shown=change(usual.loss, runs.loss).high < 0,
    )
