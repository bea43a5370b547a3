"""The linear programme that mixes each machine's known plans so as to meet the demand.

It only suggests prices and branches. No bound rests on its floating-point answers.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.highs.linear import LinearProgramme
from scheduling.lots.pricing import LimitError, Plans
from scheduling.model.problem import Floats, Ints

TOLERANCE = 1e-6
_PLANS_FOR_A_ROW = 12  # beyond which the dearer half is forgotten
_WORK_FOR_A_SOLVE = 200


class Mix(NamedTuple):
    price: Floats  # [job], in ticks
    units: Floats  # [job, machine], the mean over the machine's plans
    spread: Floats  # [job, machine], their mean distance from it
    traded: bool  # whether units were bought or sold at the edge of the box


class Master:
    def __init__(self, demand: Ints, machines: int, typical_price: float, meter: Meter) -> None:
        self._jobs, self._machines, self._meter = len(demand), machines, meter
        self._cost_unit = typical_price / 100
        self._plans = np.zeros((0, 1 + self._jobs), np.int64)  # its machine, then its units
        self._known: set[bytes] = set()
        self._dearness = np.zeros(0)  # [plan], the size of its reduced cost at the last solve
        self._lp = LinearProgramme("primal")
        needed = np.array([1] * machines + demand.tolist(), float)
        self._lp.add_empty_rows(needed, needed)
        for sign in (1.0, -1.0):
            for job in range(self._jobs):
                self._lp.add_column(0, np.array([machines + job]), np.array([sign]))

    def add(self, plans: Plans) -> bool:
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
        self._forget_dear_plans()
        machine, units = self._plans[:, 0], self._plans[:, 1:]
        allowed = ((fewest.T[machine] <= units) & (units <= most.T[machine])).all(axis=1)
        self._lp.set_most(2 * self._jobs, np.where(allowed, np.inf, 0))

    def box(self, low: Floats, high: Floats) -> None:
        """Keep prices steady, by letting units be bought at `high` and sold at `low`."""
        self._lp.set_costs(np.concatenate([high, -low]) / self._cost_unit)

    def solve(self) -> Mix:
        self._meter.work += _WORK_FOR_A_SOLVE
        self._lp.run(seconds=self._meter.seconds_left)
        solution = self._lp.solution()
        if self._meter.exhausted or not (solution.value_valid and solution.dual_valid):
            raise LimitError
        self._dearness = np.abs(solution.col_dual[2 * self._jobs :])
        trades, weights = np.split(np.array(solution.col_value), [2 * self._jobs])
        used = np.flatnonzero(weights > TOLERANCE)
        machine, units = self._plans[used, 0], self._plans[used, 1:]
        shares = (machine == np.arange(self._machines)[:, None]) * weights[used]
        mean = shares @ units
        price = np.array(solution.row_dual[self._machines :]) * self._cost_unit
        spread = shares @ abs(units - mean[machine])
        return Mix(price, mean.T, spread.T, bool(trades.max() > TOLERANCE))

    def _forget_dear_plans(self) -> None:
        if len(self._plans) > _PLANS_FOR_A_ROW * (self._jobs + self._machines):
            dear = np.flatnonzero(self._dearness > max(TOLERANCE, np.median(self._dearness)))
            self._dearness = np.delete(self._dearness, dear)
            self._lp.drop_columns(2 * self._jobs + dear)
            self._plans = np.delete(self._plans, dear, axis=0)
            self._known = {plan.tobytes() for plan in self._plans}
