"""The linear relaxation of the path model, solved by column generation."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from scheduling.budget import Meter
from scheduling.highs.integer import whole_bound
from scheduling.model.problem import NEVER, Floats
from scheduling.papers.path_model.graph import Arcs, Graph, distinct, joined
from scheduling.papers.path_model.master import Master
from scheduling.papers.path_model.preemptive_bound import preemptive_bound
from scheduling.papers.path_model.pricing import Pricer, estimated_duals
from scheduling.papers.path_model.schedules import Schedule, rounded

_ASCENT_STEPS_FOR_A_JOB = 8
_ARCS_FOR_A_JOB = 2  # looked at in each round
_SMOOTHING = (0.9, 0.7, 0.4, 0.0)  # the weight of the best duals, lowered until an arc improves
_WORK_FOR_A_ROUND = 800  # outside the kernels and HiGHS


class Relaxation:
    """Its bound is valid at every moment. The graph must be one that `can_price` accepts.

    `schedule` supplies the first columns, and gives way to any better one that rounding finds.
    """

    def __init__(
        self,
        graph: Graph,
        schedule: Schedule,
        pricer: Pricer | None = None,
        duals: Floats | None = None,
    ) -> None:
        self.graph = graph
        self.schedule = schedule
        self.pricer = pricer or Pricer(graph)
        self.duals = estimated_duals(graph) if duals is None else duals  # the best so far
        self.dual_bound = -np.inf  # what they prove
        self.generated: list[Arcs] = []  # all that have been in the master
        self.master_duals: list[Floats] = []  # of each round
        self._preemptive = preemptive_bound(graph)

    @property
    def bound(self) -> int:
        return max(self._preemptive, whole_bound(self.dual_bound))

    def solve(self, meter: Meter, columns: Sequence[Arcs] = (), cutoff: int = NEVER) -> None:
        """Go on until the bound is the relaxation's own, or reaches the cutoff or the schedule."""
        graph, jobs = self.graph, int(self.graph.todo.sum())
        target = min(cutoff, self.schedule.cost)
        if self.bound < target and not meter.exhausted:
            steps = min(_ASCENT_STEPS_FOR_A_JOB * jobs, meter.work_left // (3 * self.pricer.work))
            self._keep(*self.pricer.improve(graph.todo, self.duals, target, steps, meter))
        if self.bound >= target or meter.exhausted:
            return
        self._price(self.duals, meter)
        cheap = self.pricer.cheapest_arcs(_ARCS_FOR_A_JOB * jobs)
        self._round(cheap, np.zeros(len(cheap.tail)))
        self.generated.append(distinct(joined([self.schedule.arcs(graph), cheap, *columns])))
        master = Master(graph, self.generated[-1])
        while master.solve(meter):
            meter.work += _WORK_FOR_A_ROUND
            self.master_duals.append(master.job_duals)
            used = master.flow > 1e-6
            self._round(master.arcs.pick(used), master.flow[used])
            arcs = self._improving_arcs(master, _ARCS_FOR_A_JOB * jobs, meter)
            if self.bound >= min(cutoff, whole_bound(master.value)) or not len(arcs.tail):
                return
            master.add(arcs)
            self.generated.append(arcs)

    def _improving_arcs(self, master: Master, most: int, meter: Meter) -> Arcs:
        """The master's duals swing widely, so pricing uses a point between them and the best."""
        for weight in _SMOOTHING:
            self._price(weight * self.duals + (1 - weight) * master.job_duals, meter)
            arcs = master.improving(self.pricer.cheapest_arcs(most))
            if len(arcs.tail) or meter.exhausted:
                break
        return arcs

    def _round(self, arcs: Arcs, flow: Floats) -> None:
        found = rounded(self.graph, arcs, flow)
        self.schedule = min(self.schedule, found, key=attrgetter("cost"))

    def _price(self, duals: Floats, meter: Meter) -> None:
        meter.work += self.pricer.work
        self._keep(self.pricer.price(self.graph.todo, duals), duals)

    def _keep(self, bound: float, duals: Floats) -> None:
        if bound > self.dual_bound:
            self.dual_bound, self.duals = bound, duals
