"""Instances with one machine and no releases."""

from scheduling.budget import Budget
from scheduling.methods import METHODS
from tests.scheduling.helpers import on_like_machines, problem_of

NAMES = ("fflpt", "bflpt", "skp", "dupont-2002")


def instance_of(capacity, sizes, durations, ready=0):
    return on_like_machines("makespan", capacity, [ready], size=sizes, duration=durations)


def drawn(rng, count, capacities=(6, 10, 20, 37, 2**30)):
    """Jobs are listed longest first, and are of sizes that first fit often packs badly."""
    capacity, longest = rng.choice(capacities), rng.choice([1, 3, 40])
    sizes = [rng.randint(capacity // 6, capacity * 3 // 5) for _ in range(count)]
    durations = sorted((rng.randint(1, longest) for _ in range(count)), reverse=True)
    return instance_of(capacity, sizes, durations, ready=rng.choice([0, 7]))


def planned(instance, method, **limits):
    return METHODS[method].solve(problem_of(instance), Budget(**limits))


def loads(solution):
    return [sorted(map(int, batch.jobs)) for batch in solution.batches]
