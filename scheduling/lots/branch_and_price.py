"""Branch and price (Barnhart et al. 1998) on the Dantzig-Wolfe decomposition by machine.

Only the demand ties the machines together, so prices on it set them apart. A node limits how many
units of each job each machine makes. The boxstep method (Marsten, Hogan and Blankenship 1975) keeps
the prices steady.
"""

import heapq
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.highs.linear import LinearProgramme
from scheduling.lots import proposed
from scheduling.lots.pricing import LimitError, MachinePlans, Pricer, Subproblem, planned_lots
from scheduling.lots.problem import LotPlan, LotProblem, cost_ceiling, flow_time
from scheduling.model.problem import NEVER, Floats, Ints

_TOLERANCE = 1e-6
_PLANS_FOR_A_ROW = 12  # beyond which the costlier half is forgotten
_WORK_FOR_A_SOLVE = 200

_MOST_WAITING = 100_000  # nodes; beyond it the search goes depth first
_FIRST_BOX = 0.03  # of a price, either way
_ROUNDING_INTERVAL = 8  # rounds of pricing

_MOST_MOVES = 100


class _MasterSolution(NamedTuple):
    """The restricted master's prices, and its fractional allocation of units."""

    price: Floats  # [job], in ticks
    units: Floats  # [job, machine], the mean over the machine's plans
    spread: Floats  # [job, machine], their mean distance from it
    at_box_edge: bool  # whether units were bought or sold at the edge of the box


class _RestrictedMaster:
    """The linear programme that combines each machine's known plans so as to meet the demand.

    It only suggests prices and branches. No bound rests on its floating-point answers.
    """

    def __init__(
        self, demand: Ints, machines: int, typical_price: float, tracker: BudgetTracker
    ) -> None:
        self._jobs, self._machines, self._tracker = len(demand), machines, tracker
        self._cost_unit = typical_price / 100
        self._plans = np.zeros((0, 1 + self._jobs), np.int64)  # its machine, then its units
        self._known: set[bytes] = set()
        self._reduced_costs = np.zeros(0)  # [plan], the size of its reduced cost at the last solve
        self._lp = LinearProgramme("primal")
        needed = np.array([1] * machines + demand.tolist(), float)
        self._lp.add_empty_rows(needed, needed)
        for sign in (1.0, -1.0):
            for job in range(self._jobs):
                self._lp.add_column(0, np.array([machines + job]), np.array([sign]))

    def add(self, plans: MachinePlans) -> bool:
        """Whether any of them was new."""
        offered = np.column_stack([np.arange(self._machines), plans.units.T])
        new = [plan for plan in offered if plan.tobytes() not in self._known]
        for plan in new:
            self._known.add(plan.tobytes())
            made = np.flatnonzero(plan[1:])
            rows = np.concatenate([plan[:1], self._machines + made])
            cost = plans.costs[plan[0]] / self._cost_unit
            self._lp.add_column(cost, rows, np.concatenate([[1.0], plan[1 + made]]))
        self._plans = np.vstack([self._plans, *new])
        return bool(new)

    def restrict(self, fewest: Ints, most: Ints) -> None:
        """Allow only the plans within these ranges."""
        self._drop_costly_columns()
        machine, units = self._plans[:, 0], self._plans[:, 1:]
        allowed = ((fewest.T[machine] <= units) & (units <= most.T[machine])).all(axis=1)
        self._lp.set_most(2 * self._jobs, np.where(allowed, np.inf, 0))

    def box(self, low: Floats, high: Floats) -> None:
        """Keep prices steady, by letting units be bought at `high` and sold at `low`."""
        self._lp.set_costs(np.concatenate([high, -low]) / self._cost_unit)

    def solve(self) -> _MasterSolution:
        self._tracker.work += _WORK_FOR_A_SOLVE
        self._lp.run(seconds=self._tracker.seconds_left)
        solution = self._lp.solution()
        if self._tracker.exhausted or not (solution.value_valid and solution.dual_valid):
            raise LimitError
        self._reduced_costs = np.abs(solution.col_dual[2 * self._jobs :])
        slacks, weights = np.split(np.array(solution.col_value), [2 * self._jobs])
        used = np.flatnonzero(weights > _TOLERANCE)
        machine, units = self._plans[used, 0], self._plans[used, 1:]
        shares = (machine == np.arange(self._machines)[:, None]) * weights[used]
        mean = shares @ units
        price = np.array(solution.row_dual[self._machines :]) * self._cost_unit
        spread = shares @ abs(units - mean[machine])
        return _MasterSolution(price, mean.T, spread.T, bool(slacks.max() > _TOLERANCE))

    def _drop_costly_columns(self) -> None:
        if len(self._plans) > _PLANS_FOR_A_ROW * (self._jobs + self._machines):
            costly = np.flatnonzero(
                self._reduced_costs > max(_TOLERANCE, np.median(self._reduced_costs))
            )
            self._reduced_costs = np.delete(self._reduced_costs, costly)
            self._lp.drop_columns(2 * self._jobs + costly)
            self._plans = np.delete(self._plans, costly, axis=0)
            self._known = {plan.tobytes() for plan in self._plans}


class _Range(NamedTuple):
    """A branching decision: limits on the units of one job on one machine."""

    job: int
    machine: int
    fewest: int
    most: int


class _Node(NamedTuple):
    """An open node: its bound, and the branching decisions that lead to it."""

    bound: int
    order: int  # the newest comes first among equals
    price: Ints  # [job], where its search for prices begins
    ranges: tuple[_Range, ...]


def solve(problem: LotProblem, budget: Budget) -> LotPlan:
    """Start from the Proposed Algorithm's schedule, and search within the budget."""
    tracker = BudgetTracker(budget)
    search = _BranchAndPrice(problem, tracker, proposed.solve(problem, budget))
    with suppress(LimitError):
        search.run()
    return search.result()


class _BranchAndPrice:
    """The tree search, which dives from the open node of least bound."""

    def __init__(self, problem: LotProblem, tracker: BudgetTracker, start: LotPlan) -> None:
        self._problem, self._start = problem, start
        self._pricer = Pricer(problem, tracker)
        price = self._whole_prices(_guessed_prices(problem) * self._pricer.ticks)
        self._master = _RestrictedMaster(
            problem.demand, problem.setup.shape[1], float(price.mean()), tracker
        )
        self._best: MachinePlans | None = None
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
        solution = self._raise_bound(fewest, most)
        if solution is None:
            return []
        self._try_rounding(solution)
        node = self._dive[-1]
        return [
            node._replace(order=next(self._order), ranges=(*node.ranges, half))
            for half in _split_range(solution, fewest, most)
        ]

    def _raise_bound(self, fewest: Ints, most: Ints) -> _MasterSolution | None:
        """Generate plans until the prices settle. None if the node holds nothing better."""
        self._master.restrict(fewest, most)
        centre = price = self._dive[-1].price
        width: Floats = _FIRST_BOX * (abs(centre) + 1.0)
        best, solution = -NEVER, None
        for rounds in count(1):
            plans = self._pricer.best_plans(Subproblem(price, fewest, most))
            if plans is None or plans.bound >= self._cutoff:
                return None
            if plans.bound > best:
                centre, best, node = price, plans.bound, self._dive[-1]
                self._dive[-1] = node._replace(bound=max(best, node.bound), price=price)
            if not self._master.add(plans) and solution:
                if not solution.at_box_edge or width.min() > self._pricer.highest_price:
                    break
                width *= 4
            self._master.box(centre - width, centre + width)
            solution = self._master.solve()
            price = self._whole_prices(solution.price)
            if rounds % _ROUNDING_INTERVAL == 0:
                self._try_rounding(solution)
        return solution

    def _try_rounding(self, solution: _MasterSolution) -> None:
        units = round_allocation(self._problem.demand, solution.units)
        if repair_allocation(self._problem, units):
            self._try_allocation(units)

    def _try_allocation(self, units: Ints) -> None:
        plans = self._pricer.best_plans(
            Subproblem(np.zeros_like(self._problem.demand), units, units)
        )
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


def _split_range(solution: _MasterSolution, fewest: Ints, most: Ints) -> list[_Range]:
    """Split the open range on which a machine's plans disagree most. The nearer half is last."""
    spread = np.where(fewest < most, solution.spread, -1)
    job, machine = divmod(int(spread.argmax()), spread.shape[1])
    low = int(fewest[job, machine])
    high = int(most[job, machine])
    mean = solution.units[job, machine]
    cut = min(max(low, int(mean + _TOLERANCE)), high - 1)
    halves = [_Range(job, machine, low, cut), _Range(job, machine, cut + 1, high)]
    return halves if mean > cut + 0.5 else halves[::-1]


def round_allocation(demand: Ints, mean_units: Floats) -> Ints:
    """Scale each job's units to its demand, and round the largest remainders up."""
    wanted = mean_units + _TOLERANCE
    wanted *= (demand / wanted.sum(axis=1))[:, None]
    units = np.ascontiguousarray(wanted, np.int64)
    places = np.argsort(units - wanted, axis=1, kind="stable").argsort(axis=1)
    units += places < (demand - units.sum(axis=1))[:, None]
    return units


def repair_allocation(problem: LotProblem, units: Ints) -> bool:
    """Move units off machines that would start before time 0. Whether that succeeded."""
    for _ in range(_MOST_MOVES):
        busy = units * problem.unit_time + (units > 0) * problem.setup
        slack = problem.due[:, None] - busy[::-1].cumsum(axis=0)[::-1]  # with one lot of each job
        if slack.min() >= 0:
            return True
        if not _move_units(problem, units, slack):
            break
    return False


def _move_units(problem: LotProblem, units: Ints, slack: Ints) -> bool:
    """Relieve the earliest due date that is missed, adding least time for the time freed."""
    missed, source = np.argwhere(slack < 0)[-1]
    time, new_setup = problem.unit_time, (units == 0) * problem.setup
    fit = (np.minimum.accumulate(slack, axis=0) - new_setup) // time
    enough = np.minimum(units[:, source], -(slack[missed, source] // time[:, source]))
    enough[:missed] = 0
    moved = np.minimum(fit, enough[:, None])
    if moved.max() < 1:
        return False
    emptied = moved == units[:, [source]]
    freed = moved * time[:, [source]] + emptied * problem.setup[:, [source]]
    ratio = np.where(moved > 0, (moved * time + new_setup) / np.maximum(freed, 1), np.inf)
    job, target = np.unravel_index(ratio.argmin(), ratio.shape)
    units[job, source] -= moved[job, target]
    units[job, target] += moved[job, target]
    return True
