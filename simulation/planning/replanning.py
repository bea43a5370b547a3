"""Plan again cheaply: follow the last plan while it holds, and otherwise search on from it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from scheduling.budget import Budget
from scheduling.model.problem import CANNOT, Plan, Problem
from simulation.planning.problems import seconds_until_free
from simulation.sets import Set
from simulation.view import View

# (seconds from now, place in `view.washers`, sets), in order of start
Batches: TypeAlias = list[tuple[int, int, list[Set]]]

ALWAYS_EXACT = 12  # sets; up to here a proof is so likely that it is always tried, and from scratch
_ROUNDING = 2 / 60  # minutes by which a plan in whole seconds may lag behind the department
_WARM_SHARE = 0.2  # of the budget, for a local search that starts from the last plan
_SIZE_CLASS = 4  # problems whose numbers of sets differ by less count as equally hard
_BACKOFF, _LONGEST_PAUSE = 4, 100  # in problems of one class

_traits = attrgetter("arrival", "units", "program", "duration", "due", "weight")


class Remainder(NamedTuple):
    """What is left of a plan that the department has kept to."""

    batches: Batches
    new: list[Set]  # announced since, and so in none of the batches
    has_begun: bool  # some of the plan's loads have been started


class LastPlan:
    """An epoch's plan, in the department's time, against which later epochs are compared."""

    def __init__(self, view: View, batches: Batches, problem: Problem, proven: bool) -> None:
        self.proven = proven
        self._free = [view.now + seconds / 60 for seconds in problem.ready.tolist()]
        self._batches = [(view.now + at / 60, machine, sets) for at, machine, sets in batches]

    def remainder(self, view: View, sets: Sequence[Set]) -> Remainder | None:
        """The rest of the plan for these sets, or None after any news but an announcement."""
        now, free, rest = view.now, list(self._free), []
        unplanned = {_identity(item): item for item in sets}
        for start, machine, planned in self._batches:
            washer = view.washers[machine]
            found: list[Any] = [unplanned.pop(_identity(item), None) for item in planned]
            if start <= now + _ROUNDING and not any(found):
                free[machine] = start + max(washer.occupancy_of(item) or 0 for item in planned)
                continue
            if start < now - _ROUNDING or (found != planned and not _are_alike(found, planned)):
                return None
            if start > now + _ROUNDING:
                rest.append((math.ceil((start - now) * 60), machine, found))
            elif (
                washer in view.free
                and not any(each[1] == machine for each in rest)
                and all(item in view.queue and washer.can_take(item, now) for item in found)
            ):
                rest.append((0, machine, found))
            else:
                return None
        if any(item.arrival <= now for item in unplanned.values()):
            return None
        for washer, expected in zip(view.washers, free, strict=True):
            if abs(seconds_until_free(washer, now) / 60 - max(expected - now, 0)) > _ROUNDING:
                return None
        return Remainder(rest, list(unplanned.values()), len(rest) < len(self._batches))

    def as_start(self, sets: Sequence[Set], problem: Problem) -> Plan:
        """A plan for a later problem, which keeps the loads and their order, whatever happened.

        Each further job joins the first load after its release that has room, or else goes last.
        """
        from scheduling.timing import lay_out

        size, release = problem.size.tolist(), problem.release.tolist()
        duration, capacity = problem.duration.tolist(), problem.capacity.tolist()
        left = {_identity(item): job for job, item in enumerate(sets)}
        free = problem.ready.tolist()
        loads: list[tuple[int, int, list[int]]] = []

        def append(machine: int, jobs: list[int]) -> None:
            start = max(free[machine], *(release[job] for job in jobs))
            free[machine] = start + max(duration[job][machine] for job in jobs)
            loads.append((start, machine, jobs))

        def fits(job: int, machine: int, jobs: list[int]) -> bool:
            return (
                duration[job][machine] != CANNOT
                and size[job] + sum(size[each] for each in jobs) <= capacity[machine]
                and (not jobs or sets[job].family == sets[jobs[0]].family)
            )

        for _, machine, planned in self._batches:
            jobs: list[int] = []
            for key in map(_identity, planned):
                if key in left and fits(left[key], machine, jobs):
                    jobs.append(left.pop(key))
            if jobs:
                append(machine, jobs)
        for job in left.values():
            able = (m for m, time in enumerate(duration[job]) if time != CANNOT)
            alone = min(able, key=free.__getitem__)
            later = (jobs for at, m, jobs in loads if at >= release[job] and fits(job, m, jobs))
            if joined := next(later, None):
                joined.append(job)
            else:
                append(alone, [job])
        sequences: list[list[list[int]]] = [[] for _ in capacity]
        for _, machine, jobs in loads:
            sequences[machine].append(jobs)
        return lay_out(problem, sequences)


def _are_alike(found: list[Set], planned: list[Set]) -> bool:
    return all(found) and list(map(_traits, found)) == list(map(_traits, planned))


def _identity(item: Set) -> int:
    """The same before and after a set's arrival, for as long as somebody holds the set."""
    return id(item.announcement or item)


def only_plan(view: View, sets: Sequence[Set]) -> Batches | None:
    """One load of all the sets, now, if no plan could end any of them sooner."""
    if not view.free or any(item.arrival > view.now for item in sets):
        return None
    washer, family = view.free[0], sets[0].family
    if sum(item.units for item in sets) > washer.units or not all(
        item.family == family and washer.can_take(item, view.now) for item in sets
    ):
        return None
    length = max(washer.duration_of(item) or 0 for item in sets)
    times = (each.duration_of(item) for each in view.washers for item in sets)
    if any(time is not None and time < length for time in times):
        return None
    return [(0, view.washers.index(washer), list(sets))]


class AdaptiveSearch:
    """Solves one run's larger problems exactly wherever that has been succeeding.

    After a failed proof, the next problems of about that size get the local search alone: more of
    them after each failure, and fewer after each proof. It counts work, and never reads the clock.
    """

    def __init__(self) -> None:
        self._pause: defaultdict[int, int] = defaultdict(int)
        self._to_skip: defaultdict[int, int] = defaultdict(int)

    def solve(self, problem: Problem, budget: Budget, start: Plan | None) -> Plan:
        """A plan that is no worse than `start`."""
        from scheduling import branch_and_bound, local_search

        kind, spent = len(problem.size) // _SIZE_CLASS, 0
        # The annealing needs its whole budget to settle ties, or to weigh several terms.
        is_warm = start is not None and not problem.break_ties and problem.terms is None
        moves = math.ceil(budget.work * _WARM_SHARE) if is_warm else budget.work
        if self._to_skip[kind]:
            self._to_skip[kind] -= 1
        else:
            nodes = max(1, budget.work - moves, budget.work // 2)
            start = branch_and_bound.solve(problem, Budget(work=nodes), start)
            if start.bound == start.value and not (problem.break_ties and start.work >= nodes):
                self._pause[kind] //= 2
                return start
            pause = min(_BACKOFF * (self._pause[kind] + 1), _LONGEST_PAUSE)
            self._pause[kind] = self._to_skip[kind] = pause
            spent, moves = start.work, min(moves, budget.work - start.work)
        plan = local_search.solve(problem, Budget(work=moves), start)
        return plan._replace(work=spent + plan.work)
