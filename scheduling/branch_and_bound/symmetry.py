"""Which machines are interchangeable."""

from scheduling.kernels.compiled import step
from scheduling.problem import Ints, Periods, Problem
from scheduling.timing import run_alike


@step
def find_kinds(problem: Problem, kind: Ints) -> None:
    """Note for each machine the first that differs from it in nothing but its ready time."""
    for machine in range(len(kind)):
        first = machine
        for other in range(machine):
            if kind[other] == other and _alike(problem, machine, other):
                first = other
        kind[machine] = first


@step
def _alike(problem: Problem, one: int, other: int) -> bool:
    return (
        run_alike(problem, one, other)
        and _same(problem.stops, one, other)
        and _same(problem.closed, one, other)
    )


@step
def _same(periods: Periods, one: int, other: int) -> bool:
    first, spans = periods
    count = first[one + 1] - first[one]
    if count != first[other + 1] - first[other]:
        return False
    for row in range(count):
        for edge in range(2):
            if spans[first[one] + row, edge] != spans[first[other] + row, edge]:
                return False
    return True
