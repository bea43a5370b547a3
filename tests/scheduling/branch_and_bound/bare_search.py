"""The exact search without its first plan, which is often optimal and would hide a faulty rule."""

from scheduling.branch_and_bound.state import BEST, make_search
from scheduling.branch_and_bound.tree import advance
from scheduling.problem import NEVER

_NOTHING_KNOWN = (NEVER, NEVER, 0)


def at_root(problem):
    search = make_search(*problem.duration.shape, 10**6)
    advance(problem, search, _NOTHING_KNOWN, True, 0)
    search.at[BEST] = NEVER - 1
    return search


def resume(problem, search, work):
    return advance(problem, search, _NOTHING_KNOWN, False, work)
