"""Branch and price. Only the demand ties the machines together, so prices set them apart.

A node limits how many units of each job each machine makes.
"""

import heapq
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.lots import proposed
from scheduling.lots.labels import Market
from scheduling.lots.master import TOLERANCE, Master, Mix
from scheduling.lots.pricing import LimitError, Plans, Pricer, planned_lots
from scheduling.lots.problem import LotPlan, LotProblem, cost_ceiling, flow_time
from scheduling.lots.rounding import make_room, rounded
from scheduling.model.problem import NEVER, Floats, Ints

_MOST_WAITING = 100_000  # nodes; beyond it the search goes depth first
_FIRST_BOX = 0.03  # of a price, either way
_ROUNDING_INTERVAL = 8  # rounds of pricing


class _Range(NamedTuple):
    job: int
    machine: int
    fewest: int
    most: int


class _Node(NamedTuple):
    bound: int
    order: int  # the newest comes first among equals
    price: Ints  # [job], where its search for prices begins
    ranges: tuple[_Range, ...]


def solve(problem: LotProblem, budget: Budget) -> LotPlan:
    meter = Meter(budget)
    search = _Search(problem, meter, proposed.solve(problem, budget))
    with suppress(LimitError):
        search.run()
    return search.result()


class _Search:
    def __init__(self, problem: LotProblem, meter: Meter, start: LotPlan) -> None:
        self._problem, self._start = problem, start
        self._pricer = Pricer(problem, meter)
        price = self._whole_prices(_guessed_prices(problem) * self._pricer.ticks)
        self._master = Master(problem.demand, problem.setup.shape[1], float(price.mean()), meter)
        self._best: Plans | None = None
        self._cutoff = int(flow_time(problem, start.lots)) if start.lots else cost_ceiling(problem)
        self._order = count(0, -1)
        self._waiting: list[_Node] = []  # a heap
        self._dive = [_Node(int(start.bound), next(self._order), price, ())]  # the last is in hand

    def run(self) -> None:
        if self._start.lots:
            units = np.zeros_like(self._problem.setup)
            for job, machine, size in self._start.lots:
                units[job, machine] += size
            self._try_allocation(units)
        while self._dive or self._waiting:
            if not self._dive:
                self._dive.append(heapq.heappop(self._waiting))
            children = self._explore() if self._dive[-1].bound < self._cutoff else []
            self._dive[-1:] = children
            if len(children) == 2 and len(self._waiting) < _MOST_WAITING:
                heapq.heappush(self._waiting, self._dive.pop(-2))

    def result(self) -> LotPlan:
        lots = planned_lots(self._problem, self._best) if self._best else self._start.lots
        bound = min([self._cutoff, *(node.bound for node in self._dive + self._waiting[:1])])
        return LotPlan(lots, NEVER if bound == cost_ceiling(self._problem) else bound)

    def _explore(self) -> list[_Node]:
        """The children of the node in hand, with the more promising last."""
        demand = self._problem.demand[:, None]
        fewest = np.zeros_like(self._problem.setup)
        most = fewest + demand
        for job, machine, low, high in self._dive[-1].ranges:
            fewest[job, machine], most[job, machine] = low, high
        if (fewest.sum(axis=1) > demand.T).any() or (most.sum(axis=1) < demand.T).any():
            return []
        if (fewest == most).all():
            self._try_allocation(fewest)
            return []
        mix = self._raise_bound(fewest, most)
        if mix is None:
            return []
        self._try_rounding(mix)
        node = self._dive[-1]
        return [
            node._replace(order=next(self._order), ranges=(*node.ranges, half))
            for half in _halves(mix, fewest, most)
        ]

    def _raise_bound(self, fewest: Ints, most: Ints) -> Mix | None:
        """Generate plans until the prices settle. None if the node holds nothing better."""
        self._master.restrict(fewest, most)
        centre = price = self._dive[-1].price
        width: Floats = _FIRST_BOX * (abs(centre) + 1.0)
        best, mix = -NEVER, None
        for rounds in count(1):
            plans = self._pricer.best_plans(Market(price, fewest, most))
            if plans is None or plans.bound >= self._cutoff:
                return None
            if plans.bound > best:
                centre, best, node = price, plans.bound, self._dive[-1]
                self._dive[-1] = node._replace(bound=max(best, node.bound), price=price)
            if not self._master.add(plans) and mix:
                if not mix.traded or width.min() > self._pricer.highest_price:
                    break
                width *= 4
            self._master.box(centre - width, centre + width)
            mix = self._master.solve()
            price = self._whole_prices(mix.price)
            if rounds % _ROUNDING_INTERVAL == 0:
                self._try_rounding(mix)
        return mix

    def _try_rounding(self, mix: Mix) -> None:
        units = rounded(self._problem.demand, mix.units)
        if make_room(self._problem, units):
            self._try_allocation(units)

    def _try_allocation(self, units: Ints) -> None:
        plans = self._pricer.best_plans(Market(np.zeros_like(self._problem.demand), units, units))
        if plans and plans.bound < self._cutoff:  # with all the units fixed, it is the cost
            self._best, self._cutoff = plans, plans.bound

    def _whole_prices(self, price: Floats) -> Ints:
        highest = self._pricer.highest_price
        return np.rint(price.clip(-highest, highest)).astype(np.int64)


def _guessed_prices(problem: LotProblem) -> Floats:
    """What a last unit adds: about the job's time on all machines at once, and its last rank."""
    span = problem.demand / (1 / problem.unit_time).sum(axis=1)
    rank = np.minimum(span, np.sqrt(2 * span * problem.setup.mean(axis=1)))
    return np.asarray(np.maximum(span + rank, problem.unit_time.min(axis=1)))


def _halves(mix: Mix, fewest: Ints, most: Ints) -> list[_Range]:
    """Split the open range on which a machine's plans disagree most. The nearer half is last."""
    doubt = np.where(fewest < most, mix.spread, -1)
    job, machine = divmod(int(doubt.argmax()), doubt.shape[1])
    low, high, mean = int(fewest[job, machine]), int(most[job, machine]), mix.units[job, machine]
    cut = min(max(low, int(mean + TOLERANCE)), high - 1)
    halves = [_Range(job, machine, low, cut), _Range(job, machine, cut + 1, high)]
    return halves if mean > cut + 0.5 else halves[::-1]
