"""Plans from the relaxation, by a beam search that fixes one batch at a time.

A partial plan is continued with the batches that its relaxation most often runs first. Each child
is priced afresh, and those with the least bounds are kept.
"""

import copy
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import CANNOT, Floats, Ints, Plan, Problem
from scheduling.objectives import load_costs
from scheduling.techniques.time_indexed.network import ALONE
from scheduling.techniques.time_indexed.relaxation import Opening, Relaxation, Round
from scheduling.timing import earliest_start, lay_out

_MOST_CHILDREN = 3
_MOST_HOSTS = 60  # batches that are tried for a job which the relaxation leaves out
_RARE = 0.1  # a batch that comes first less than this share as often as the usual one is not tried


class Beam(NamedTuple):
    """How thoroughly a beam search works."""

    width: int  # the partial plans that it keeps
    repricing: Round


class _Batch(NamedTuple):
    machine: int
    jobs: list[int]
    start: int
    length: int
    room: int  # that is left


class _PartialPlan:
    """The first batches of each machine, as early as can be."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.batches: list[_Batch] = []
        self.free = problem.ready.copy()
        self.is_done = np.zeros(len(problem.size), bool)
        self.cost = 0  # of the batches and their jobs

    def followed_by(self, machine: int, jobs: list[int]) -> "_PartialPlan":
        longer = copy.copy(self)
        longer.batches = self.batches.copy()
        longer.free, longer.is_done = self.free.copy(), self.is_done.copy()
        longer.append(machine, jobs)
        return longer

    def append(self, machine: int, jobs: list[int]) -> None:
        """Run those of the jobs that really fit, since the relaxation may have rounded sizes."""
        problem, taken = self.problem, []
        room = int(problem.capacity[machine])
        for job in jobs:
            if problem.size[job] <= room:
                room -= int(problem.size[job])
                taken.append(job)
        length = int(problem.duration[taken, machine].max())
        ready = max(int(self.free[machine]), int(problem.release[taken].max()))
        start = int(earliest_start(problem, machine, ready, length))
        self.cost += int(load_costs(problem, machine, taken, start, start + length)[0])
        self.batches.append(_Batch(machine, taken, start, length, room))
        self.free[machine], self.is_done[taken] = start + length, True

    def completed(self) -> Plan:
        """The plan in which each job that is left joins one of the last batches, or else runs last.

        It ends this partial plan's use.
        """
        problem, batches = self.problem, self.batches
        for job in np.flatnonzero(~self.is_done).tolist():
            size, durations = int(problem.size[job]), problem.duration[job].tolist()
            for place in range(max(0, len(batches) - _MOST_HOSTS), len(batches)):
                host = batches[place]
                if (
                    size <= host.room
                    and 0 < durations[host.machine] <= host.length
                    and problem.release[job] <= host.start
                    and problem.family[job] == problem.family[host.jobs[0]]
                ):
                    batches[place] = host._replace(jobs=[*host.jobs, job], room=host.room - size)
                    break
            else:
                able = [machine for machine, time in enumerate(durations) if time != CANNOT]
                self.append(min(able, key=self.free.__getitem__), [job])
        sequences: list[list[list[int]]] = [[] for _ in problem.ready]
        for batch in batches:
            sequences[batch.machine].append(batch.jobs)
        return lay_out(problem, sequences)


def plan_of_paths(problem: Problem, places: Ints) -> Plan:
    """The plan of paths that hold no job twice. See `Relaxation.places`."""
    batches: dict[tuple[int, int], list[int]] = {}
    for job, (runs, machine, node) in enumerate(places.T.tolist()):
        if runs:
            batches.setdefault((node, machine), []).append(job)
    partial = _PartialPlan(problem)
    for (_, machine), jobs in sorted(batches.items()):
        partial.append(machine, jobs)
    return partial.completed()


class _State(NamedTuple):
    """A partial plan, with what the relaxation says of the rest."""

    bound: int  # in the network's units
    partial: _PartialPlan
    prices: Floats
    openings: list[Opening]


def beam_search(
    relaxation: Relaxation, prices: Floats, beam: Beam, first: Iterable[tuple[int, list[int]]] = ()
) -> Plan | None:
    """The best plan that the search completes within the budget.

    It begins with the batches `first`, each of which is a machine and its jobs.
    """
    windows, plans = relaxation.all_windows(), []

    def priced(partial: _PartialPlan, prices: Floats, plan: Round = beam.repricing) -> _State:
        relaxation.restrict(windows, partial.free, partial.is_done)
        spent = partial.cost - relaxation.network.jobs[ALONE, partial.is_done].sum()
        bound = relaxation.network.in_units(spent) + relaxation.run(prices, plan)
        return _State(bound, partial, relaxation.prices(), relaxation.openings())

    root = _PartialPlan(relaxation.problem)
    for machine, jobs in first:
        root.append(machine, jobs)
    states = [priced(root, prices, beam.repricing._replace(length=4 * beam.repricing.length))]
    while states and not relaxation.has_ended:
        children: dict[bytes, tuple[_PartialPlan, _State]] = {}
        for state in states:
            if not state.openings and not relaxation.has_ended:
                plans.append(state.partial.completed())
            for (machine, *jobs), count in state.openings[:_MOST_CHILDREN]:
                child = state.partial.followed_by(machine, jobs)
                key = child.is_done.tobytes() + child.free.tobytes()
                is_new = key not in children or child.cost < children[key][0].cost
                if is_new and count >= _RARE * state.openings[0][1]:
                    children[key] = child, state
        states = [priced(child, parent.prices) for child, parent in children.values()]
        states = sorted(states, key=lambda state: state.bound)[: beam.width]
    return min(plans, key=lambda plan: plan.value, default=None)
