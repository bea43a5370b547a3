"""Maximum lateness as the makespan of the same jobs with time running backwards.

A job that is due some time before the last due time is released that long after 0. Read from its
end, a schedule of either problem is then a schedule of the other, whose value is no worse apart
from a constant. So bounds carry over too.
"""

import numpy as np

from scheduling.model.problem import NEVER, Plan, Problem, batches_of
from scheduling.objectives import MAKESPAN, MAX_LATENESS
from scheduling.timing import has_calendar, lay_out


def is_reversible(problem: Problem) -> bool:
    """Whether the objective is maximum lateness, and all jobs and machines start together."""
    return bool(
        problem.objective == MAX_LATENESS
        and problem.due.min() <= 0
        and problem.release.max() <= problem.ready.min() == problem.ready.max()
        and not has_calendar(problem)
    )


class TimeReversal:
    """A reversible problem, and the makespan problem that is equivalent to it."""

    def __init__(self, problem: Problem) -> None:
        # A job that is due later than this is never the latest, unless a machine idles.
        due = problem.due.clip(max=problem.due.min() + problem.duration.max(axis=1).sum())
        self._original = problem
        self._offset = int(problem.ready[0] - due.max())  # lateness less makespan
        self.problem = problem._replace(
            objective=MAKESPAN,
            terms=None,
            release=due.max() - due,
            due=np.full_like(due, NEVER),
            ready=np.zeros_like(problem.ready),
        )

    def reverse(self, plan: Plan) -> Plan:
        """A plan and bound for the makespan problem, from those for the original."""
        return _mirrored(self.problem, plan, max(0, plan.bound - self._offset))

    def restore(self, plan: Plan) -> Plan:
        """A plan and bound for the original problem, from those for the makespan problem."""
        return _mirrored(self._original, plan, max(0, plan.bound + self._offset))


def _mirrored(problem: Problem, plan: Plan, bound: int) -> Plan:
    sequences: list[list[list[int]]] = [[] for _ in problem.capacity]
    for _, machine, jobs in reversed(batches_of(plan)):
        sequences[machine].append(jobs)
    return lay_out(problem, sequences, bound, plan.work)
