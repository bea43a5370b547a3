"""Where a cycle has a price, hold a part load for sets that nobody has announced.

A plan knows only the sets at hand, so it starts the last of them at once, whatever a cycle costs.
A load of q sets waits instead if the expected cost of waiting for the next set is less than
2 / (q + 1) of its price. For Poisson arrivals and ample washers, that is the control limit with the
least average cost. The next set's arrival is sampled, so hours, rounds and the run's end all count.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.model import Floats, Scenario
from scenarios.model.calendars import DAY
from scheduling.model.problem import CANNOT, Problem
from scheduling.objectives import load_costs, peak_rate
from simulation.planning.futures import FutureSampler, SampledFutures
from simulation.sets import Set
from simulation.view import View, WasherState

LONGEST_HOLD = DAY  # from when a set was ready, so that none is stranded
_FUTURES = 64
_PARTS = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)  # of the longest hold, which are compared

Batches = Sequence[tuple[int, int, list[int]]]  # (start, machine, jobs), in order of start


class Hold(NamedTuple):
    """Waiting sets of one family that are kept back, until another comes or some time is up."""

    sets: list[Set]
    seconds: int


class Holding:
    """Decides which of the loads that a plan starts now had better wait."""

    def __init__(self, scenario: Scenario, shortest: float) -> None:
        """No hold is shorter than `shortest` minutes."""
        self._sampler, self._programs = FutureSampler(scenario), list(scenario.programs.values())
        self._shortest = max(1, math.ceil(shortest * 60))

    def holds(
        self,
        view: View,
        sets: Sequence[Set],
        problem: Problem,
        batches: Batches,
        settled: Collection[str | None],
    ) -> list[Hold]:
        """At most one for each family that is not `settled`, and has no later batch in the plan."""
        passed = {*settled, *(sets[jobs[0]].family for start, _, jobs in batches if start > 0)}
        by_family: dict[str | None, list[tuple[int, list[int]]]] = {}
        for _, machine, jobs in batches:
            if sets[jobs[0]].family not in passed:
                by_family.setdefault(sets[jobs[0]].family, []).append((machine, jobs))
        found, sampled = [], None
        for loads in by_family.values():
            machine, jobs = _remainder(problem, loads)
            washer, held = view.washers[machine], [sets[job] for job in jobs]
            room = washer.units - sum(item.units for item in held)
            if jobs and room and (longest := _longest(view, problem, machine, jobs, held)) > 0:
                sampled = sampled or self._sampler.sample(view, _FUTURES)
                comes, fits = self._next_set(view.now, sampled, washer, held[0].family, room)
                if seconds := self._best_wait(problem, machine, jobs, longest, comes, fits):
                    found.append(Hold(held, seconds))
        return found

    def _next_set(
        self,
        now: float,
        sampled: SampledFutures,
        washer: WasherState,
        family: str | None,
        room: int,
    ) -> tuple[Floats, Floats]:
        """In each future, the seconds until the family's next unknown set, and 1 if that fits."""
        sets = sampled.sets
        suits = np.array(
            [p.family == family and p.name in washer.durations for p in self._programs]
        )
        rows = np.flatnonzero(suits[sets.program] & (sets.announced > now))
        futures, first = np.unique(sampled.future[rows], return_index=True)
        comes, fits = np.full(sampled.futures, math.inf), np.zeros(sampled.futures)
        comes[futures] = np.maximum(sets.arrival[rows[first]] - now, 0) * 60
        fits[futures] = sets.units[rows[first]] <= room
        return comes, fits

    def _best_wait(
        self,
        problem: Problem,
        machine: int,
        jobs: list[int],
        longest: int,
        comes: Floats,
        fits: Floats,
    ) -> int:
        """The seconds to wait at most that gain most on average, or 0 if none gains."""
        assert problem.terms is not None
        length = int(problem.duration[jobs, machine].max())
        longest = min(longest, math.ceil(comes[fits > 0].max(initial=0)))
        slacks = (problem.due[jobs] - length).tolist()  # where a cost bends or jumps
        times = {*(int(part * longest) for part in _PARTS), *slacks, *(each + 1 for each in slacks)}
        waits = [0, *sorted(time for time in times if 0 < time <= longest)]
        costs = [load_costs(problem, machine, jobs, wait, wait + length)[0] for wait in waits]
        price = problem.terms.rates.batches * float(problem.terms.price[jobs, machine].max())
        limits = np.array(waits)[:, None]
        gains = (
            2 * price / (len(jobs) + 1) * fits * (comes <= limits)
            - np.interp(np.minimum(comes, limits), waits, np.array(costs) - costs[0])
            - float(peak_rate(problem)) * limits * np.isinf(comes)  # if it is the last load
        ).mean(axis=1)
        gains[limits[:, 0] < self._shortest] = 0
        return waits[int(gains.argmax())] if gains.max() > 0 else 0


def _remainder(problem: Problem, loads: list[tuple[int, list[int]]]) -> tuple[int, list[int]]:
    """The smallest of a family's loads, less the jobs for which the others have room."""
    (machine, jobs), *others = sorted(loads, key=lambda load: problem.size[load[1]].sum())
    left = list(jobs)
    for other, members in others:
        room = problem.capacity[other] - problem.size[members].sum()
        length = problem.duration[members, other].max()
        for job in list(left):
            if problem.size[job] <= room and CANNOT < problem.duration[job, other] <= length:
                room -= problem.size[job]
                left.remove(job)
    return machine, left


def _longest(view: View, problem: Problem, machine: int, jobs: list[int], held: list[Set]) -> int:
    """The seconds after which the load must start: before closing, a stop or a limit on waits."""
    assert problem.terms is not None
    washer, now = view.washers[machine], view.now
    until = min(
        min(map(view.ready_at, held)) + LONGEST_HOLD,
        next(washer.hours.openings(now))[1] - 1 / 60,
        washer.next_stop - int(problem.duration[jobs, machine].max()) / 60,
    )
    return min(math.floor((until - now) * 60), int(problem.terms.latest_start[jobs].min()))
