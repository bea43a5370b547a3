import random

import pytest

from scheduling.papers.single_machine.branch_and_bound import (
    empty_schedule,
    is_full,
    next_candidate,
    place,
)
from scheduling.papers.single_machine.longest_first import longest_first
from tests.scheduling.helpers import problem_of, quick_and_thorough, solved
from tests.scheduling.papers.single_machine.cases import drawn, instance_of, loads


class PlainSearch:
    """Algorithm 2 by recursion, cutting only between batches."""

    def __init__(self, instance):
        self.capacity = instance.machines[0].capacity
        self.size = [job.size for job in instance.jobs]
        self.duration = [job.duration for job in instance.jobs]
        self.best = min((loads(solved(instance, n)) for n in ("fflpt", "bflpt")), key=self.length)
        self.extend([], [0], list(range(1, len(self.size))))

    def length(self, batches):
        return sum(self.duration[batch[0]] for batch in batches)

    def room(self, batch):
        return self.capacity - sum(self.size[job] for job in batch)

    def first_fit(self, left):
        batches = []
        for job in left:
            if able := [batch for batch in batches if self.room(batch) >= self.size[job]]:
                able[0].append(job)
            else:
                batches.append([job])
        return batches

    def extend(self, closed, batch, left):
        firsts = {self.size[job]: job for job in reversed(left)}
        fitting = sorted(job for size, job in firsts.items() if size <= self.room(batch))
        for job in fitting:
            if job > batch[-1]:
                self.extend(closed, [*batch, job], [other for other in left if other != job])
        if not fitting:
            closed = [*closed, batch]
            units = [self.duration[job] for job in left for _ in range(self.size[job])]
            self.best = min(self.best, closed + self.first_fit(left), key=self.length)
            if self.length(closed) + sum(units[:: self.capacity]) < self.length(self.best):
                self.extend(closed, left[:1], left[1:])


@pytest.mark.parametrize("count", quick_and_thorough(200, 3000))
def test_cutting_within_a_batch_gives_the_schedule_of_the_papers_search(count):
    rng, improved = random.Random(count), 0
    for _ in range(count):
        instance = drawn(rng, rng.randint(8, 14), capacities=[10, 20, 37])
        solution = solved(instance, "dupont-2002")
        assert loads(solution) == PlainSearch(instance).best
        improved += solution.value < solved(instance, "bflpt").value
    assert improved > count / 10


def opened(capacity, sizes):
    jobs = longest_first(problem_of(instance_of(capacity, sizes, [1] * len(sizes))))
    node = empty_schedule(jobs)
    place(jobs, node, 0, 0, True)
    return jobs, node


def test_a_job_is_no_candidate_while_a_longer_one_of_its_size_waits():
    jobs, node = opened(10, [3, 2, 2, 8, 3])
    assert next_candidate(jobs, node, 1, 7) == 4
    place(jobs, node, 1, 1, False)
    assert next_candidate(jobs, node, 1, 5) == 2


def test_a_batch_is_not_full_while_a_job_that_was_passed_over_fits():
    jobs, node = opened(10, [3, 2, 5, 6])
    place(jobs, node, 1, 2, False)
    assert not is_full(jobs, node, 2)
    assert is_full(jobs, node, 1)


def test_equal_sizes_are_proven_in_one_descent():
    solution = solved(instance_of(10, [3] * 90, range(90, 0, -1)), "dupont-2002", work=200)
    assert (solution.status, solution.value) == ("optimal", sum(range(90, 0, -3)))
