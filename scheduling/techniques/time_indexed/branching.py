"""Best-first branching on whether a job ends by a given node, which raises the bound.

The bound of the whole is the least among the open nodes. The job to branch on is chosen by
pseudo-costs, which are the gains that earlier branchings on it gave. Near the root, several jobs
are tried in earnest.
"""

import heapq
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import NEVER, Floats, Ints, Plan
from scheduling.techniques.time_indexed.beam import plan_of_paths
from scheduling.techniques.time_indexed.relaxation import Relaxation, Round

_FIRST_ROUND = Round(50, 0.04, 0.005, 0.75)  # of a new node
_SECOND_ROUND = Round(50, 0.02, 0.003, 0.85)  # once its bound is the least
_TRIALS = 14  # jobs, at the root; they fall with the square root of the branchings
_LEAST_SPREAD = 0.1  # nodes
_MOST_CELLS = 5_000_000  # open nodes times jobs, each of which takes 40 bytes


class Node(NamedTuple):
    """A part of the search: the plans whose jobs end in certain windows."""

    bound: int
    number: int  # breaks ties
    windows: Ints
    prices: Floats
    mean: Floats  # [job], of the nodes at which it ends in the relaxation
    spread: Floats
    is_settled: bool  # it has had a second round


class Branching:
    """The open nodes, and the pseudo-costs."""

    def __init__(self, relaxation: Relaxation, bound: int, prices: Floats) -> None:
        self._relaxation = relaxation
        self._made = self._branchings = 0
        self._floor = NEVER  # the least bound of the nodes that are cut off, or cannot be divided
        self._gains, self._tries = np.zeros(len(prices)), np.zeros(len(prices))
        self.plans: list[Plan] = []  # that nodes have met by chance; the caller takes them
        self._open = [Node(bound, 0, relaxation.all_windows(), prices, prices, prices, False)]

    @property
    def bound(self) -> int:
        """A bound on every plan, in the network's units."""
        return min(self._floor, self._open[0].bound) if self._open else self._floor

    def can_rise(self, cutoff: int) -> bool:
        """Whether more branching could prove more, within the memory allowed."""
        has_room = 0 < len(self._open) * len(self._gains) < _MOST_CELLS
        return has_room and self._open[0].bound < min(self._floor, cutoff)

    def advance(self, cutoff: int) -> None:
        """Work on the node of the least bound."""
        node = heapq.heappop(self._open)
        if node.is_settled:
            following = self._children(node, cutoff)
        else:
            following = [
                self._solved(node, node.windows, _SECOND_ROUND, cutoff)._replace(is_settled=True)
            ]
        for each in following:
            if each.bound >= cutoff:
                self._floor = min(self._floor, each.bound)
            else:
                heapq.heappush(self._open, each)

    def _solved(self, parent: Node, windows: Ints, plan: Round, cutoff: int, job: int = -1) -> Node:
        relaxation = self._relaxation
        relaxation.restrict(windows, relaxation.problem.ready)
        bound = max(parent.bound, relaxation.run(parent.prices, plan, cutoff, job))
        if (places := relaxation.places()) is not None:
            self.plans.append(plan_of_paths(relaxation.problem, places))
        self._made += 1
        return Node(bound, -self._made, windows, relaxation.prices(), *relaxation.ends(), False)

    def _children(self, node: Node, cutoff: int) -> list[Node]:
        candidates = np.flatnonzero(node.spread > _LEAST_SPREAD)
        if not len(candidates):
            self._floor = min(self._floor, node.bound)
            return []
        self._branchings += 1
        scale = np.sqrt(node.spread[candidates])
        tries = self._tries[candidates]
        usual = self._gains.sum() / max(self._tries.sum(), 1) or 1.0
        # A job that has seldom been tried gets the benefit of the doubt.
        hope = 2 * usual * node.prices[candidates] / max(node.prices[candidates].mean(), 1)
        promise = scale * (self._gains[candidates] + hope / 2) / (tries + 0.5)
        best: tuple[float, list[Node]] = (-1.0, [])
        proven, least = node.bound, (cutoff - node.bound) / 500
        for place in np.argsort(-promise, kind="stable")[
            : 1 + int(_TRIALS / self._branchings**0.5)
        ]:
            job = int(candidates[place])
            early, late = node.windows.copy(), node.windows.copy()
            early[1, job], late[0, job] = int(node.mean[job]), int(node.mean[job]) + 1
            children = [
                self._solved(node, each, _FIRST_ROUND, cutoff, job) for each in (early, late)
            ]
            gains = sorted(min(child.bound, cutoff) - node.bound + least for child in children)
            score = gains[0] ** 0.7 * gains[1] ** 0.3
            self._gains[job] += score / scale[place]
            self._tries[job] += 1
            proven = max(proven, min(child.bound for child in children))
            if score > best[0]:
                best = score, children
            if proven >= cutoff:
                break
        return [child._replace(bound=max(child.bound, proven)) for child in best[1]]
