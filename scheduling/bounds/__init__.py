"""Lower bounds that are cheap at any size, and the choice among them for a whole problem.

Every bound works on the tables of `subproblem.py`, and declares the objectives that it is valid
for.
"""

from scheduling.bounds.makespan import makespan_bound
from scheduling.bounds.min_sum import overdue_bound, summed_bound
from scheduling.bounds.subproblem import Remainder, root_cuts, survey, whole_problem
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import NEVER, Problem
from scheduling.objectives import MAKESPAN, TARDINESS


@kernel
def lower_bound(problem: Problem) -> int:
    """A value that no plan goes below. It takes about n log n steps for n jobs."""
    return _bound(problem, whole_problem(problem))


@step
def _bound(problem: Problem, rest: Remainder) -> int:
    survey(problem, rest)
    cuts = root_cuts(problem)
    if problem.objective == MAKESPAN:
        return makespan_bound(problem, rest, NEVER, cuts)
    due = problem.due if problem.objective == TARDINESS else problem.release
    bound = summed_bound(problem, rest, due, NEVER)
    if problem.objective == TARDINESS:
        bound = max(bound, overdue_bound(problem, rest, cuts))
    return bound
