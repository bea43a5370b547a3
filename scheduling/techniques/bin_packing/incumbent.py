"""Translate between packings and the plans of the shared incumbent.

A packing's cost is the total duration of its bins. It becomes a plan by the longest processing time
rule (Graham 1969), followed by pairwise swaps.
"""

import numpy as np

from scheduling.kernels.packing import bins_as_lists
from scheduling.model.problem import Incumbent, Ints, Plan, Problem
from scheduling.techniques.bin_packing.instance import BinPackingInstance
from scheduling.timing import lay_out

_MOST_SWAPS = 200


class PackingIncumbent:
    """The cheapest packing seen, kept in step with the shared incumbent.

    Costs are in units that divide every duration.
    """

    def __init__(self, problem: Problem, incumbent: Incumbent) -> None:
        self._problem, self._incumbent = problem, incumbent
        self._durations, level = np.unique(problem.duration[:, 0], return_inverse=True)
        self._unit = int(np.gcd.reduce(self._durations))
        marginal_cost = np.diff(self._durations // self._unit, prepend=0)
        self.instance = BinPackingInstance(
            problem.size, level, int(problem.capacity[0]), marginal_cost
        )
        self._seen = incumbent.plan
        self._best = _packing_of(self._seen)
        self._cost = self.instance.cost(self.instance.counts(self._best))
        self.offer(self._best)

    @property
    def best(self) -> Ints:
        """The cheapest packing, which may come from another search's plan."""
        self._read_incumbent()
        return self._best

    @property
    def cutoff(self) -> int:
        """The least cost that is of no interest: it is known, or cannot give a better plan."""
        self._read_incumbent()
        return min(self._cost, self._machine_time(self._seen.value - 1) + 1)

    def offer(self, bin_of: Ints) -> None:
        """Keep the packing unless a cheaper one is known, and offer it as a plan."""
        if self._keep(bin_of):
            levels, bins = self.instance.bin_levels(bin_of), bins_as_lists(bin_of)
            lengths = np.where(levels < 0, 0, self._durations[levels])
            machine = assign_machines(lengths, self._problem.ready)
            sequences = [[bins[at] for at in each] for each in bins_as_lists(machine)]
            self._incumbent.offer(lay_out(self._problem, sequences))

    def prove(self, cost: int) -> None:
        """Turn a lower bound on the cost of packings into one on the makespan."""
        low, high = 0, self._incumbent.plan.value
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._machine_time(middle) < cost else (low, middle)
        self._incumbent.prove(low)

    def _machine_time(self, end: int) -> int:
        return sum(max(0, end - ready) // self._unit for ready in self._problem.ready.tolist())

    def _read_incumbent(self) -> None:
        if (plan := self._incumbent.plan).value < self._seen.value:
            self._seen = plan
            self._keep(_packing_of(plan))

    def _keep(self, bin_of: Ints) -> bool:
        cost = self.instance.cost(self.instance.counts(bin_of))
        if kept := cost <= self._cost:
            self._best, self._cost = bin_of, cost
        return kept


def _packing_of(plan: Plan) -> Ints:
    turn = np.unique(plan.start, return_inverse=True)[1]
    return np.unique(plan.machine * len(turn) + turn, return_inverse=True)[1]


def assign_machines(length: Ints, ready: Ints) -> Ints:
    """[batch]: its machine. Longest first, and then swaps between the last machine and others."""
    machine, end = np.zeros_like(length), ready.copy()
    for batch in np.argsort(-length, kind="stable").tolist() if len(ready) > 1 else []:
        machine[batch] = end.argmin()
        end[machine[batch]] += length[batch]
    # An empty batch on each machine makes a move one more kind of swap.
    length = np.append(length, np.zeros_like(ready))
    for _ in range(_MOST_SWAPS):
        owner = np.append(machine, np.arange(len(ready)))
        if not (swap := _best_swap(length, owner, end)):
            break
        given, taken = swap
        end[owner[given]] -= length[given] - length[taken]
        end[owner[taken]] += length[given] - length[taken]
        machine[given] = owner[taken]
        if length[taken]:
            machine[taken] = owner[given]
    return machine


def _best_swap(length: Ints, owner: Ints, end: Ints) -> tuple[int, int] | None:
    """A batch of the last machine, and a shorter one for which it is best exchanged."""
    busy = np.flatnonzero(length)
    last = owner[busy[end[owner[busy]].argmax()]]
    own = busy[owner[busy] == last]
    own = own[np.argsort(length[own], kind="stable")]
    lead = end[last] - end[owner]
    above = np.searchsorted(length[own], length + lead // 2)
    given = own[np.clip([above - 1, above], 0, len(own) - 1)]
    shift = length[given] - length
    gain = np.minimum(shift, lead - shift)
    side, taken = np.unravel_index(gain.argmax(), gain.shape)
    return (int(given[side, taken]), int(taken)) if gain[side, taken] > 0 else None
