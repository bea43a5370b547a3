"""The efficient points, the frontier through them, and what a step along it saves.

The frontier is the lower convex hull of the points' means, since a department can reach any place
between two points by using each on a share of its days. Points are picked on the runs that measure
them, so every comparison has an interval that is widened for their number (Bonferroni).
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.experiments.experiment import Experiment
from analysis.metrics.costs import runs_per_year
from analysis.metrics.intervals import Estimate, Key, contrast
from analysis.report.answer.comparison import LOOP_TIME, SAME
from analysis.studies.frontier.points import Point
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scheduling.errors import InputError
from simulation.policies.registry import is_simple
from simulation.workload.randomness import has_random_draws

CYCLES, YEARLY_COST = "batches", "cost_per_year"
_SECOND = 1 / 60  # planners count in seconds


class Step(NamedTuple):
    """A move along the frontier, to surely longer waits and surely fewer cycles."""

    start: Point
    end: Point


class TradeOff:
    """The simulated points of one scenario. If `has_today`, the first is today's policy.

    `max_wait` is the limit on waits that the planners were given.
    """

    def __init__(
        self,
        experiment: Experiment,
        points: Sequence[Point],
        *,
        has_today: bool,
        max_wait: float | None = None,
    ) -> None:
        self.experiment, self.points, self.max_wait = experiment, points, max_wait
        (self.scenario,) = experiment.scenarios
        self.today = points[0] if has_today else None
        self.waiting = LOOP_TIME if self.scenario.has_loop else "mean_wait"
        self.replications = self.scenario.replications
        self.is_exact = self.replications == 1 and not has_random_draws(self.scenario)
        self._rows: dict[str, dict[str, Floats]] = {}
        if all(math.isnan(self.mean(each, self.waiting)) for each in points):
            remedy = "Check the scenario's arrivals, run_length and warmup"
            raise InputError("no set arrives, so there is nothing to trade", remedy)
        self.sound = [each for each in points if self.keeps_up(each)]

    def key(self, point: Point) -> Key:
        """The point's runs."""
        return Key(self.scenario.name, point.label)

    def keeps_up(self, point: Point) -> bool:
        """Whether it is not overloaded, and leaves no set unfinished."""
        return self.experiment.keeps_up(self.key(point))

    def is_over_limit(self, point: Point) -> bool:
        """Whether a typical run's longest wait is beyond `max_wait`."""
        return self.max_wait is not None and self.mean(point, "max_wait") > self.max_wait + _SECOND

    @cached_property
    def best_within_limit(self) -> Point | None:
        """The point with the fewest cycles that keeps to `max_wait`, if that was given."""
        within = [x for x in self.sound if self.max_wait is not None and not self.is_over_limit(x)]
        return min(within, key=lambda each: self._place(each, CYCLES), default=None)

    def of(self, point: Point, metric: str) -> Estimate:
        """A metric with its ordinary interval."""
        return self.experiment.samples.of(self.key(point), metric)

    def mean(self, point: Point, metric: str) -> float:
        """A metric's estimate, without rounding error, so that equal points tie."""
        return round(float(self._row(point, metric)[0]), 9)

    @cached_property
    def measures(self) -> list[str]:
        """Cycles, and those of water, energy and cost that differ between the points."""
        spread = {
            name: np.ptp([self.mean(each, name) for each in self.points])
            for name in ("water", "energy", "cost")
        }
        return [CYCLES, *(name for name, width in spread.items() if width > 1e-6)]

    @cached_property
    def _periods(self) -> tuple[float, float]:
        (run,) = self.experiment.traces.runs(self.scenario, self.points[0].label, 1)
        since, until = run.paid
        return max(1, (until - since) / DAY), runs_per_year(run)

    def daily(self, total: Estimate) -> Estimate:
        """A run's total for each simulated day."""
        return Estimate._make(each / self._periods[0] for each in total)

    def yearly(self, total: Estimate, metric: str) -> Estimate:
        """A run's total for the year that `cost_per_year` prices."""
        factor = 1 if metric == YEARLY_COST else self._periods[1]
        return Estimate._make(each * factor for each in total)

    def _place(self, point: Point, metric: str) -> tuple[float, float]:
        return self.mean(point, metric), self.mean(point, self.waiting)

    def efficient(self, among: Sequence[Point], metric: str = CYCLES) -> list[Point]:
        """Those that no other matches in both waiting and the metric, and beats in one.

        They come from the least waiting to the most. Of equal points, a simple rule is first.
        """
        places = [self._place(each, metric) for each in among]
        found = [
            point
            for point, (x, y) in zip(among, places, strict=True)
            if not any(u <= x and v <= y and (u, v) != (x, y) for u, v in places)
        ]
        return sorted(found, key=lambda x: (self.mean(x, self.waiting), not is_simple(x.entry)))

    def hull(self, among: Sequence[Point], metric: str = CYCLES) -> list[Point]:
        """The efficient points that no mix of two others beats, from the least waiting on."""
        kept: list[Point] = []
        for point in self.efficient(among, metric):
            x, y = self._place(point, metric)
            if kept and self._place(kept[-1], metric) == (x, y):
                continue
            while len(kept) > 1:
                (x0, y0), (x1, y1) = (self._place(each, metric) for each in kept[-2:])
                if (y1 - y0) * (x0 - x) < (y - y0) * (x0 - x1):
                    break
                kept.pop()
            kept.append(point)
        return kept

    @cached_property
    def frontier(self) -> list[Point]:
        """The corners of the frontier of waiting against cycles."""
        return self.hull(self.sound)

    @cached_property
    def best_rules(self) -> list[Point]:
        """The corners of the frontier that the simple rules have by themselves."""
        return self.hull([each for each in self.sound if is_simple(each.entry)])

    def difference(self, ours: Point, theirs: Point, metric: str) -> Estimate:
        """Ours less theirs, paired by replication."""
        return self._estimate(self._change(theirs, ours, metric), metric)

    def excess(self, point: Point) -> Estimate:
        """How much longer a sound point waits than the frontier does with as many cycles.

        The interval allows for the error in the cycles too, by the delta method.
        """
        cycles = self.mean(point, CYCLES)
        row = self._change(self.frontier[0], point, self.waiting)
        for start, end in pairwise(self.frontier):
            if self.mean(end, CYCLES) <= cycles < self.mean(start, CYCLES):
                across, up = (self._change(start, end, x) for x in (CYCLES, self.waiting))
                along = self._change(start, point, CYCLES)
                share, slope = along[0] / across[0], up[0] / across[0]
                row = self._change(start, point, self.waiting) - share * up
                row -= slope * (along - share * across)
        return self._estimate(row, CYCLES)

    @cached_property
    def steps(self) -> list[Step]:
        """The frontier in steps. A corner that is within noise of the last one is passed over."""
        corners = self.frontier[:1]
        for point in self.frontier[1:]:
            longer = self.difference(point, corners[-1], self.waiting)
            if longer.low > SAME and self.difference(point, corners[-1], CYCLES).high < -SAME:
                corners.append(point)
        return [Step(*each) for each in pairwise(corners)]

    def saving(self, step: Step, metric: str) -> Estimate:
        """What a step saves of a run's total for each minute that it adds, by the delta method."""
        saved, longer = -self._change(*step, metric), self._change(*step, self.waiting)
        ratio = saved[0] / longer[0]
        row = (saved - ratio * longer) / longer[0]
        row[0] = ratio
        return self._estimate(row, CYCLES)

    @cached_property
    def alternative(self) -> Point | None:
        """The point with the fewest cycles that is surely better than today's policy.

        That is one which is surely no worse in waiting and in cycles, and surely better in one.
        Failing that, it has surely fewer cycles, and waits no longer in these runs. In either
        group, those that keep to `max_wait` come first.
        """
        if (today := self.today) is None or not self.keeps_up(today):
            return None
        sure, likely = [], []
        for point in self.sound:
            wait, cycles = (self.difference(point, today, x) for x in (self.waiting, CYCLES))
            if wait.high <= SAME and cycles.high <= SAME and min(wait.high, cycles.high) < -SAME:
                sure.append(point)
            elif wait.mean <= SAME and cycles.high < -SAME:
                likely.append(point)
        return min(
            sure or likely,
            key=lambda x: (self.is_over_limit(x), self._place(x, CYCLES), not is_simple(x.entry)),
            default=None,
        )

    def _change(self, start: Point, end: Point, metric: str) -> Floats:
        return self._row(end, metric) - self._row(start, metric)

    def _row(self, point: Point, metric: str) -> Floats:
        """The estimate, and then each replication's residual."""
        if metric not in self._rows:
            rows = self.experiment.samples.linearised(list(map(self.key, self.points)), metric)
            self._rows[metric] = {x.label: row for x, row in zip(self.points, rows, strict=True)}
        return self._rows[metric][point.label]

    def _estimate(self, row: Floats, like: str) -> Estimate:
        risk = (1 - self.experiment.samples.confidence) / max(1, len(self.points) - 1)
        found, _ = contrast(row, like, 1 - risk)
        return Estimate(*[found.mean] * 3) if self.is_exact else found
