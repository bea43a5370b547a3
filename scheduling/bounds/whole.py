"""The bound for a problem's own objective."""

from scheduling.bounds.makespan import makespan_bound
from scheduling.bounds.remainder import Remainder, root_cuts, survey, whole_problem
from scheduling.bounds.summed import summed_bound
from scheduling.bounds.tardiness import overdue_bound
from scheduling.kernels.compiled import kernel, step
from scheduling.problem import MAKESPAN, NEVER, TARDINESS, Problem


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
