"""The relaxation as the searches use it: run a round of the ascent, and read what it found."""

from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.bounds.priced import NO_PRICES, Prices
from scheduling.budget import BudgetTracker, clock
from scheduling.model.problem import NEVER, Floats, Ints, Problem, with_terms
from scheduling.objectives import KINDS, Rates
from scheduling.techniques.time_indexed import ascent, paths
from scheduling.techniques.time_indexed.network import ALONE, OVERFLOW, Network

OPERATIONS_IN_WORK = 200
_WORK_OF_A_ROUND = 300  # in Python, apart from its evaluations
_SLICE = 10**7  # operations, between looks at the clock
_MOST_OPERATIONS = 5 * 10**8  # in one evaluation, which cannot be interrupted
_HASTE = 3.0

Opening: TypeAlias = tuple[tuple[int, ...], int]  # (machine, *jobs), and how often it came first


class Round(NamedTuple):
    """A round of the ascent: its evaluations, its first and last step, and its momentum."""

    length: int
    first_step: float
    last_step: float
    inertia: float


class Relaxation:
    """A network, with the state of the search for its prices. It counts its work in a tracker."""

    def __init__(self, problem: Problem, network: Network, tracker: BudgetTracker) -> None:
        self.problem, self.network, self.tracker = problem, network, tracker
        self.evaluations = 0
        self.is_too_dear = False  # an evaluation has been given up
        # Stated with terms, every objective has the same type, so the kernel is compiled only once.
        rates = {KINDS[problem.objective]: 1}
        self._stated = problem if problem.terms else with_terms(problem, Rates(**rates))
        self._paths = paths.new_paths(problem, network)
        self._ascent = ascent.new_ascent(len(problem.size))
        self._round = self._ascent.round[0]

    @property
    def has_ended(self) -> bool:
        """Whether no further round can run."""
        return self.is_too_dear or self.tracker.exhausted

    def all_windows(self) -> Ints:
        """[0, job] and [1, job], the first and the last node at which a job may end."""
        count = len(self.problem.size)
        return np.array([np.zeros(count, np.int64), np.full(count, self.network.nodes)])

    def restrict(self, windows: Ints, free: Ints, done: NDArray[np.bool_] | None = None) -> None:
        """Have the jobs end in these windows, but for those `done`, on machines free from then."""
        network, jobs = self.network, self._paths.jobs
        jobs[paths.FROM_NODE], jobs[paths.TO_NODE] = windows
        may_overflow = windows[1] == network.nodes
        jobs[paths.MOST_PRICE] = np.where(may_overflow, network.jobs[OVERFLOW], network.most_price)
        if done is not None:
            jobs[paths.MOST_PRICE, done] = 0
        self._paths.free[:] = network.node_at(free)

    def run(self, prices: Floats, plan: Round, cutoff: int = NEVER, urgent: int = -1) -> int:
        """The best bound of a round from these prices. The price of job `urgent` moves faster."""
        own, at, tracker = self._ascent.jobs, self._paths.at, self.tracker
        own[:] = 0
        own[[ascent.CURRENT, ascent.MEAN, ascent.BEST]] = np.minimum(
            prices, self._paths.jobs[paths.MOST_PRICE]
        )
        own[ascent.HASTE] = 1
        if urgent >= 0:
            own[ascent.HASTE, urgent] = _HASTE
        decay = (plan.last_step / plan.first_step) ** (1 / plan.length)
        memory = min(1.0, max(6 / plan.length, 0.01))
        settings = plan.length, 0, plan.first_step, decay, plan.inertia, memory
        self._ascent.round[0] = (*settings, -NEVER, min(cutoff, NEVER), ascent.RUNNING)
        while self._round["outcome"] == ascent.RUNNING and not tracker.exhausted:
            clock.wait_while_paused()
            before = int(at[paths.OPERATIONS])
            until = before + min(_SLICE, tracker.work_left * OPERATIONS_IN_WORK)
            at[paths.MOST_OPERATIONS] = until + _MOST_OPERATIONS
            ascent.ascend(self._stated, self.network, self._paths, self._ascent, until)
            after = int(at[paths.OPERATIONS])
            tracker.work += after // OPERATIONS_IN_WORK - before // OPERATIONS_IN_WORK
        tracker.work += _WORK_OF_A_ROUND
        self.evaluations += int(self._round["done"])
        self.is_too_dear |= bool(self._round["outcome"] == ascent.TOO_DEAR)
        return int(self._round["bound"])

    def prices(self) -> Floats:
        """The prices from which to go on after the last round."""
        return self._ascent.jobs[ascent.MEAN].copy()

    def best_prices(self) -> Floats:
        """The prices of the last round's bound."""
        return self._ascent.jobs[ascent.BEST].copy()

    def tables(self, prices: Floats) -> Prices:
        """What the exact search needs in order to prune by these prices, if the budget allows."""
        network = self.network
        self.restrict(self.all_windows(), self.problem.ready)
        self.run(prices, Round(1, 1.0, 1.0, 0.0))
        if not self._round["done"]:
            return NO_PRICES
        jobs = np.array([network.jobs[ALONE], self._paths.jobs[paths.PRICE]])
        profits = self._paths.profit[network.group, : network.nodes]
        machines = np.vstack([network.earliest[: network.nodes], profits])
        return Prices(jobs, np.ascontiguousarray(machines), network.halvings, network.doublings)

    def ends(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the nodes at which each job ended."""
        runs, nodes, squares = self._ascent.jobs[ascent.ALL_RUNS :]
        mean = nodes / np.maximum(runs, 1)
        return mean, np.sqrt(np.maximum(squares / np.maximum(runs, 1) - mean**2, 0))

    def openings(self) -> list[Opening]:
        """The batches that ended first in the last evaluations, the most frequent first."""
        rows = self._ascent.openings[: self._round["done"]]
        if self._round["outcome"] == ascent.IS_PLAN:
            rows = rows[[(self._round["done"] - 1) % ascent.KEPT_OPENINGS]]
        found = Counter((int(row[0]), *row[2 : 2 + row[1]].tolist()) for row in rows if row[1])
        return found.most_common()

    def places(self) -> Ints | None:
        """If the last paths held each priced job once: each job's runs, machine and node."""
        if self._round["outcome"] != ascent.IS_PLAN:
            return None
        return self._paths.jobs[[paths.RUNS, paths.MACHINE, paths.NODE]]
