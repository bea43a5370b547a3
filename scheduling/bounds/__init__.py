"""Lower bounds that are cheap at any size, and the choice among them for a whole problem.

Every bound works on the tables of `subproblem.py`, and declares the objectives that it is valid
for.
"""

from typing import Any

import numpy as np

from scheduling.bounds.makespan import MAKESPAN_BOUND_VALID_FOR, makespan_bound
from scheduling.bounds.min_sum import (
    MIN_SUM_BOUND_VALID_FOR,
    OVERDUE_BOUND_VALID_FOR,
    min_sum_bound,
    overdue_bound,
)
from scheduling.bounds.subproblem import Subproblem, root_cuts, update_earliest_ends, whole_problem
from scheduling.bounds.terms import TERMS_BOUND_VALID_FOR, terms_bound
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import NEVER, Problem
from scheduling.objectives import WITH_DUE_TIMES, Terms, covers

_ZERO: Any = np.int64(0)  # a literal argument would have its callee compiled a second time


@kernel
def lower_bound(problem: Problem) -> int:
    """A value that no plan goes below. It takes about n log n steps for n jobs."""
    return _bound(problem, problem.terms, whole_problem(problem))


@inline_kernel
def _bound(problem: Problem, terms: Terms | None, rest: Subproblem) -> int:
    update_earliest_ends(problem, rest)
    cuts = root_cuts(problem)
    if terms is not None and covers(TERMS_BOUND_VALID_FOR, problem.objective):
        return terms_bound(problem, terms, rest, _ZERO, _ZERO + NEVER, cuts)
    if covers(MAKESPAN_BOUND_VALID_FOR, problem.objective):
        return makespan_bound(problem, rest, NEVER, cuts)
    if not covers(MIN_SUM_BOUND_VALID_FOR, problem.objective):
        raise NotImplementedError("no lower bound is declared valid for this objective")
    due = problem.due if covers(WITH_DUE_TIMES, problem.objective) else problem.release
    bound = min_sum_bound(problem, rest, due, NEVER)
    if covers(OVERDUE_BOUND_VALID_FOR, problem.objective):
        bound = max(bound, overdue_bound(problem, rest, cuts))
    return bound
