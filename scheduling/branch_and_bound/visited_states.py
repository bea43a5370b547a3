"""Memory-based dominance: drop a node that is no better than a visited one with the same jobs."""

from typing import NamedTuple

import numpy as np

from scheduling.branch_and_bound.nodes import COST, COUNT, HASH, PEAK, TIE, TIMES, WEIGHT
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import NEVER, Ints, Problem
from scheduling.objectives import (
    BATCHES,
    Terms,
    covers,
    peak_rate,
    valid_for,
)
from scheduling.timing import has_calendar

_NO_LATER_VALID_FOR = valid_for("makespan")  # a state dominates if it is no later and no dearer
_DELAYED_COPY_VALID_FOR = valid_for("flow_time", "tardiness")  # or if it can pay for being later
_BY_RATES_VALID_FOR = valid_for(  # likewise, at the rates of its `Terms`
    "late_jobs", "max_lateness", "batches", "weighted_sum", "sum_with_maximum"
)

_MOST_CELLS = 2**26  # half a gigabyte, of which only what is used is touched
_MOST_CHAINS = 2**20

# An entry has these columns, then the free times, then the waiting set.
_NEXT, _COST, _TIE, _PEAK, _TIMES = range(5)


class VisitedStates(NamedTuple):
    """The states that the search has met: a hash table with a chain for each waiting set's hash."""

    chains: Ints  # [hash], the first entry, or 0
    entries: Ints  # [entry, column]; the first row's _NEXT is the number of rows in use


def make_visited_states(job_count: int, node_width: int, work: int) -> VisitedStates:
    """Allocate for what a search can meet within `work`. `clear_states` prepares the table."""
    width = node_width - TIMES + _TIMES
    rows = max(3, min(_MOST_CELLS // width, work, 4 << min(3 * job_count // 2, 30)))
    chain_count = 1 << (min(_MOST_CHAINS, rows, 1 << min(job_count, 30)) - 1).bit_length()
    return VisitedStates(np.empty(chain_count, np.int64), np.empty((rows, width), np.int64))


@inline_kernel
def store_unless_dominated(
    problem: Problem, visited: VisitedStates, kind: Ints, node: Ints
) -> tuple[bool, int]:
    """Store the node unless a stored one is as good. Returns (stored, entries looked at).

    Every stored node is searched or is ruled out by its bound, so nothing is lost.
    """
    entries, terms = visited.entries, problem.terms
    if entries[0, _NEXT] == len(entries):
        clear_states(visited)
    new = entries[0, _NEXT]
    _write(entries[new], kind, node)
    chain = node[HASH] & (len(visited.chains) - 1)
    previous, old, looked = 0, visited.chains[chain], 0
    while old:
        looked += 1
        following = entries[old, _NEXT]
        same, old_lag, new_lag = _compare(entries[old], entries[new], len(kind))
        if same and _dominates(problem, terms, entries[old], entries[new], old_lag, node):
            if previous:  # to the front, as it is likely to serve again
                entries[previous, _NEXT], entries[old, _NEXT] = following, visited.chains[chain]
                visited.chains[chain] = old
            return False, looked
        if not (same and _dominates(problem, terms, entries[new], entries[old], new_lag, node)):
            previous = old
        elif previous:
            entries[previous, _NEXT] = following
        else:
            visited.chains[chain] = following
        old = following
    entries[new, _NEXT], visited.chains[chain] = visited.chains[chain], new
    entries[0, _NEXT] += 1
    return True, looked


@inline_kernel
def clear_states(visited: VisitedStates) -> None:
    """Empty the table."""
    for chain in range(len(visited.chains)):
        visited.chains[chain] = 0
    visited.entries[0, _NEXT] = 1


@inline_kernel
def _write(entry: Ints, kind: Ints, node: Ints) -> None:
    """Copy the node, with its free times sorted among the machines of each kind."""
    entry[_COST], entry[_TIE], entry[_PEAK] = node[COST], node[TIE], node[PEAK]
    for cell in range(len(node) - TIMES):
        entry[_TIMES + cell] = node[TIMES + cell]
    for one in range(len(kind)):
        for other in range(one):
            if kind[one] == kind[other]:
                first, second = entry[_TIMES + other], entry[_TIMES + one]
                entry[_TIMES + other], entry[_TIMES + one] = min(first, second), max(first, second)


@inline_kernel
def _compare(one: Ints, other: Ints, machine_count: int) -> tuple[bool, int, int]:
    """Whether the same jobs wait, and the most by which each one's machines lag the other's."""
    for cell in range(_TIMES + machine_count, len(one)):
        if one[cell] != other[cell]:
            return False, 0, 0
    lag = lead = 0
    for cell in range(_TIMES, _TIMES + machine_count):
        lag, lead = max(lag, one[cell] - other[cell]), max(lead, other[cell] - one[cell])
    return True, lag, lead


@inline_kernel
def _dominates(
    problem: Problem, terms: Terms | None, one: Ints, other: Ints, lag: int, node: Ints
) -> bool:
    """Whether `one` can copy any plan that follows `other`, `lag` later, and do no worse.

    Both have the waiting jobs of `node`.
    """
    weight = node[WEIGHT]
    if covers(_NO_LATER_VALID_FOR, problem.objective):
        return lag == 0 and one[_COST] <= other[_COST] and one[_TIE] <= other[_TIE]
    # A calendar can add to a delay, which only a count of batches does not mind.
    is_timed = problem.objective != BATCHES or problem.break_ties
    if lag > (0 if is_timed and has_calendar(problem) else NEVER // 2):
        return False
    cost = one[_COST] + lag * weight
    if terms is not None and covers(_BY_RATES_VALID_FOR, problem.objective):
        rates = terms.rates
        slope = (rates.flow_time + rates.tardiness) * weight + rates.overdue * node[COUNT]
        cost = one[_COST] + lag * slope + (rates.late_jobs * weight if lag else 0)
        cost += peak_rate(problem) * max(lag + other[_PEAK] - one[_PEAK], 0)
    elif not covers(_DELAYED_COPY_VALID_FOR, problem.objective):
        return False
    if cost != other[_COST] or not problem.break_ties:
        return cost <= other[_COST]
    return one[_TIE] + lag * weight <= other[_TIE]
