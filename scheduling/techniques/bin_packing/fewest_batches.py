"""The objective `batches`, which is plain bin packing for each family.

Releases, durations and calendars only delay a batch. So if a largest machine takes every job, a
family's fewest batches are its least makespan on that machine alone, with durations of 1.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.model.problem import NEVER, Incumbent, Plan, Problem, batches_of, no_periods
from scheduling.objectives import MAKESPAN
from scheduling.techniques.bin_packing import technique
from scheduling.timing import dispatch, lay_out


class _FamilyIncumbent(Incumbent):
    """The best packing of one family, which passes each gain on to the whole problem's."""

    def __init__(
        self, problem: Problem, whole: Incumbent, family: int, bounds: dict[int, int]
    ) -> None:
        """`bounds` has the fewest batches of each family, as far as that is proven."""
        self._problem, self._whole, self._family, self._bounds = problem, whole, family, bounds
        self._jobs = np.flatnonzero(problem.family == family)
        zeros = np.zeros_like(self._jobs)
        self.packing = Problem(
            objective=MAKESPAN,
            break_ties=False,
            release=zeros,
            size=problem.size[self._jobs],
            duration=np.ones((len(zeros), 1), np.int64),
            due=zeros + NEVER,
            weight=zeros + 1,
            family=zeros,
            capacity=problem.capacity.max(keepdims=True),
            ready=np.zeros(1, np.int64),
            stops=no_periods(1),
            closed=no_periods(1),
        )
        own = [np.searchsorted(self._jobs, jobs).tolist() for jobs in self._batches(own=True)]
        super().__init__(lay_out(self.packing, [own], bounds[family]))

    def offer(self, plan: Plan) -> None:
        is_better = plan.value < self.plan.value
        super().offer(plan)
        if is_better:
            own = [self._jobs[jobs].tolist() for _, _, jobs in batches_of(plan)]
            batches, release = own + self._batches(own=False), self._problem.release
            batches.sort(key=lambda jobs: release[jobs].max())
            self._whole.offer(dispatch(self._problem, batches))
        self._bounds[self._family] = self.plan.bound
        self._whole.prove(sum(self._bounds.values()))

    def _batches(self, *, own: bool) -> list[list[int]]:
        """Those of the whole problem's best plan that are, or are not, of this family."""
        batches = (jobs for _, _, jobs in batches_of(self._whole.plan))
        return [jobs for jobs in batches if (self._problem.family[jobs[0]] == self._family) == own]


def _by_family(
    pack: Callable[[Problem, Budget, Incumbent], int],
    problem: Problem,
    budget: Budget,
    incumbent: Incumbent,
) -> int:
    """Run a bin-packing technique on each family, smallest first. Return the work."""
    tracker, capacity = BudgetTracker(budget), int(problem.capacity.max())
    families, counts = np.unique(problem.family, return_counts=True)
    bounds = {
        family: -(-int(problem.size[problem.family == family].sum()) // capacity)
        for family in families[np.argsort(counts, kind="stable")].tolist()
    }
    for done, family in enumerate(list(bounds)):
        if tracker.exhausted:
            break
        own = _FamilyIncumbent(problem, incumbent, family, bounds)
        if not own.closed.is_set():
            tracker.work += pack(own.packing, tracker.share(1 / (len(bounds) - done)), own)
    return tracker.work


improve = partial(_by_family, technique.improve)
polish = partial(_by_family, technique.polish)
