"""An epoch's problem in the form that the user's own solver takes."""

import math
from collections.abc import Sequence
from fractions import Fraction

from scheduling.exact_numbers import plain, rational
from scheduling.instance import OBJECTIVES, Instance, Job, Machine
from scheduling.problem import CANNOT, NEVER, TARDINESS, Periods, Problem
from simulation.sets import Set
from simulation.view import View


def as_instance(view: View, sets: Sequence[Set], problem: Problem) -> Instance:
    """The problem that a built-in method gets, in minutes from now and in DIN.

    Jobs are numbered, since ids of sets may repeat.
    """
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
    for position, (item, weight) in enumerate(zip(sets, _weights(sets, problem), strict=True)):
        needs = problem.duration[position].tolist()
        able = {m.id: time / 60 for m, time in zip(machines, needs, strict=True) if time != CANNOT}
        due = item.due + view.washers[0].unloading - view.now
        if problem.objective == TARDINESS:
            due = math.inf if problem.due[position] == NEVER else int(problem.due[position]) / 60
        jobs.append(
            Job(
                id=str(position + 1),
                release=int(problem.release[position]) / 60,
                size=rational(Fraction(item.units, per_din)),
                duration=needs[0] / 60 if len(set(needs)) == 1 else able,
                due=None if due == math.inf else due,
                weight=weight,
                family=item.family,
            )
        )
    objective = OBJECTIVES[problem.objective]
    return Instance(
        machines=machines, jobs=jobs, objective=objective, break_ties=problem.break_ties
    )


def _weights(sets: Sequence[Set], problem: Problem) -> list[float]:
    """The problem's weights on the scale of the sets' own, in decimals that keep their ratios."""
    steps = problem.weight.tolist()
    unit = Fraction(f"{(max(item.weight for item in sets) or 1) / max(steps):.6g}")
    return [plain(step * unit) for step in steps]
