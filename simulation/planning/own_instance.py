"""An epoch's problem in the form that the user's own solver takes."""

import math
from collections.abc import Sequence
from fractions import Fraction

from scheduling.exact_numbers import rational
from scheduling.instance import OBJECTIVES, Instance, Job, Machine
from scheduling.problem import TARDINESS, Periods, Problem
from simulation.planning.problems import planned_due
from simulation.sets import Set
from simulation.view import View


def as_instance(view: View, sets: Sequence[Set], problem: Problem) -> Instance:
    """In minutes from now and in DIN. Jobs are numbered, since ids of sets may repeat."""
    per_din = view.units_per_din

    def periods(kind: Periods, machine: int) -> list[tuple[float, float]]:
        spans = kind.spans[kind.first[machine] : kind.first[machine + 1]] / 60
        return [(start, end) for start, end in spans.tolist()]

    machines = [
        Machine(
            id=washer.id,
            capacity=rational(Fraction(washer.units, per_din)),
            ready=int(problem.ready[position]) / 60,
            stops=periods(problem.stops, position),
            closed=periods(problem.closed, position),
        )
        for position, washer in enumerate(view.washers)
    ]
    jobs = []
    for position, item in enumerate(sets):
        needs = {washer.id: washer.occupancy_of(item) for washer in view.washers}
        able = {name: minutes for name, minutes in needs.items() if minutes is not None}
        due = planned_due(item) if problem.objective == TARDINESS else item.due
        same_everywhere = len(set(needs.values())) == 1
        jobs.append(
            Job(
                id=str(position + 1),
                release=max(item.arrival - view.now, 0),
                size=rational(Fraction(item.units, per_din)),
                duration=max(able.values()) if same_everywhere else able,
                due=None if due == math.inf else due + view.washers[0].unloading - view.now,
                weight=item.weight,
                family=item.family,
            )
        )
    return Instance(machines=machines, jobs=jobs, objective=OBJECTIVES[problem.objective])
