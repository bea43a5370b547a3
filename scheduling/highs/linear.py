"""A linear programme to minimise, which is changed a little and solved again many times."""

import math
from typing import Literal

import highspy
import numpy as np
from numpy.typing import NDArray

from scheduling.highs.engine import new_highs, require_accepted, set_options, solve
from scheduling.model.problem import Floats, Ints

# From its last basis, the primal method carries on after columns are added, and the dual one
# after bounds change.
_STRATEGIES = {"dual": 1, "primal": 4}
_NO_LIMIT = 2**31 - 1

Simplex = Literal["dual", "primal"]


class LinearProgramme:
    """A linear programme to minimise, re-solved from its last basis. Variables are 0 or more."""

    def __init__(self, simplex: Simplex, *, scaled: bool = True) -> None:
        self._highs = new_highs(presolve="off", **({} if scaled else {"simplex_scale_strategy": 0}))
        self.use(simplex)

    def use(self, simplex: Simplex) -> None:
        """Choose the simplex method for the runs that follow."""
        set_options(self._highs, simplex_strategy=_STRATEGIES[simplex])

    def add_empty_rows(self, low: Floats, high: Floats | float = math.inf) -> None:
        """Add rows with these limits and no entries yet."""
        none = np.zeros(0, np.int32)
        highs = np.full(len(low), high)
        status = self._highs.addRows(len(low), low, highs, 0, none, none, np.zeros(0))
        require_accepted(status, "the rows")

    def add_covering_row(self, low: float, columns: Ints) -> None:
        """Add a row by which these variables sum to `low` or more."""
        entries = len(columns), _indices(columns), np.ones(len(columns))
        require_accepted(self._highs.addRow(low, np.inf, *entries), "a row")

    def set_least(self, low: Floats) -> None:
        """Give the first rows these lower limits, and no upper ones."""
        rows, high = _indices(np.arange(len(low))), np.full(len(low), np.inf)
        status = self._highs.changeRowsBounds(len(low), rows, low, high)  # type: ignore[attr-defined]
        require_accepted(status, "the rows' limits")

    def add_column(self, cost: float, rows: Ints, entries: Floats) -> None:
        """Add a variable with these entries in these rows."""
        status = self._highs.addCol(cost, 0, np.inf, len(rows), _indices(rows), entries)
        require_accepted(status, "a column")

    def add_columns(self, cost: Floats, starts: Ints, rows: Ints, entries: Floats) -> None:
        """Add variables. Column k has the `rows` and `entries` from `starts[k]` on."""
        low, high = np.zeros(len(cost)), np.full(len(cost), np.inf)
        matrix = len(rows), _indices(starts), _indices(rows), entries
        require_accepted(self._highs.addCols(len(cost), cost, low, high, *matrix), "the columns")

    def drop_columns(self, columns: Ints) -> None:
        """Delete these variables."""
        require_accepted(self._highs.deleteCols(len(columns), _indices(columns)), "to drop columns")

    def set_most(self, first: int, most: Floats) -> None:
        """Give upper limits to the variables from `first` on."""
        columns = _indices(first + np.arange(len(most)))
        status = self._highs.changeColsBounds(len(most), columns, np.zeros(len(most)), most)
        require_accepted(status, "the columns' limits")

    def set_costs(self, costs: Floats) -> None:
        """Set the costs of the first variables."""
        columns = _indices(np.arange(len(costs)))
        require_accepted(self._highs.changeColsCost(len(costs), columns, costs), "the costs")

    def run(self, *, seconds: float = math.inf, pivots: int = _NO_LIMIT) -> int:
        """Go on from the last basis within these limits, and return the pivots made."""
        highs = self._highs
        until = highs.getRunTime() + max(seconds, 0)  # its limit counts all runs
        set_options(highs, simplex_iteration_limit=min(int(pivots), _NO_LIMIT), time_limit=until)
        try:
            solve(highs)
        except RuntimeError:  # the last basis may have become too ill-conditioned to go on from
            require_accepted(highs.clearSolver(), "to start afresh")
            solve(highs)
        return max(0, int(highs.getInfoValue("simplex_iteration_count")[1]))

    @property
    def is_optimal(self) -> bool:
        """Whether the last run reached the optimum."""
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    @property
    def needs_more_pivots(self) -> bool:
        """Whether the last run stopped at its limit on pivots."""
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kIterationLimit

    @property
    def value(self) -> float:
        """The objective value after the last run."""
        return self._highs.getObjectiveValue()

    def solution(self) -> highspy.HighsSolution:
        """The primal and dual values after the last run."""
        return self._highs.getSolution()


def _indices(positions: Ints) -> NDArray[np.int32]:
    return positions.astype(np.int32)
