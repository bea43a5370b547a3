"""The exact search without its first plan, which is often optimal and would hide a faulty rule."""

from scheduling.branch_and_bound.tree import BEST, advance, make_search
from scheduling.model.problem import NEVER

_NOTHING_KNOWN = (NEVER, NEVER, 0)


def at_root(problem):
    search = make_search(*problem.duration.shape, 10**6)
    advance(problem, search, _NOTHING_KNOWN, True, 0)
    search.at[BEST] = NEVER - 1
    return search


def resume(problem, search, work):
    return advance(problem, search, _NOTHING_KNOWN, False, work)
