"""Prices the machines' plans within a budget, in whole numbers so that bounds are exact."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.lots import labels
from scheduling.lots.labels import Market
from scheduling.lots.problem import LARGEST_COST, LotProblem, PlannedLot
from scheduling.model.problem import Ints

_FINEST_PRICE = 2**16  # parts of a unit of time


class LimitError(Exception):
    """The budget, or the memory for labels, has run out."""


class Plans(NamedTuple):
    """One for each machine. Together they need not meet the demand."""

    units: Ints  # [job, machine], as is the next
    lots: Ints
    costs: Ints  # [machine], in ticks
    bound: int  # in units of time, on every schedule within the market's ranges


class Pricer:
    def __init__(self, problem: LotProblem, meter: Meter) -> None:
        demand, *times = problem
        longest, units = max(int(each.max()) for each in times), int(demand.sum())
        self.ticks = max(1, min(_FINEST_PRICE, LARGEST_COST // (longest * units * units)))
        self.highest_price = min(longest * units * self.ticks, LARGEST_COST // units)
        self._problem = LotProblem(demand, *(each * self.ticks for each in times))
        self._state = labels.new_pricing(problem)
        self._meter = meter

    def best_plans(self, market: Market) -> Plans | None:
        """None if some machine cannot make its fewest units in time. Prices are in ticks.

        Every schedule earns price · demand, and none has a lower net cost on any machine. So the
        sum of the two is a bound, whatever the prices.
        """
        state = self._state
        state.cursor.fill(0)
        for work in self._meter.slices():
            outcome, done = labels.advance(self._problem, market, state, 10 * work)
            self._meter.work += 1 + done // 10
            if outcome == labels.NO_PLAN:
                return None
            if outcome == labels.FULL:
                break
            if outcome == labels.DONE:
                total = sum(state.net_cost.tolist()) + int(market.price @ self._problem.demand)
                costs = state.net_cost + market.price @ state.units
                return Plans(state.units.copy(), state.lots.copy(), costs, -(-total // self.ticks))
        raise LimitError


def planned_lots(problem: LotProblem, plans: Plans) -> list[PlannedLot]:
    lots = []
    for job, machine in np.argwhere(plans.units).tolist():
        tables = plans.units, plans.lots, problem.unit_time, problem.setup
        sizes = _best_sizes(*(int(table[job, machine]) for table in tables))
        lots += [PlannedLot(job, machine, size) for size in sizes]
    return lots


def _best_sizes(units: int, lots: int, time: int, setup: int) -> list[int]:
    """The sizes that come of taking the lowest ranks, as `labels` does one at a time."""

    def up_to(rank: int) -> Ints:
        return np.maximum(0, (rank - setup * np.arange(lots)) // time + 1)

    last = bisect_left(range(units * time), units, key=lambda rank: int(up_to(rank).sum()))
    sizes = up_to(last - 1)
    sizes[np.flatnonzero(up_to(last) > sizes)[: units - sizes.sum()]] += 1
    return [size for size in sizes.tolist() if size]
