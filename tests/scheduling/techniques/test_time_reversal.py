import random
from dataclasses import replace

import pytest

from scheduling import branch_and_bound
from scheduling.budget import Budget
from scheduling.model.scaling import scale
from scheduling.techniques.time_reversal import TimeReversal, is_reversible
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import (
    checked_value,
    on_like_machines,
    poor_incumbent,
    problem_of,
    solved,
)


def drawn(seed, count, ready):
    rng = random.Random(seed)
    return on_like_machines(
        "max_lateness",
        10,
        ready,
        size=[rng.randint(2, 7) for _ in range(count)],
        duration=[rng.randint(1, 99) for _ in range(count)],
        due=[rng.randint(-9, 6 * count) for _ in range(count)],
    )


def test_the_reversed_optimum_is_the_optimum():
    for seed in range(60):
        rng = random.Random(seed)
        instance = drawn(seed, rng.randint(1, 6), [rng.choice([0, 7])] * rng.randint(1, 2))
        first, *others = instance.jobs
        others = [replace(job, due=rng.choice([job.due, job.due, None, 450])) for job in others]
        scaled = scale(instance := replace(instance, jobs=[first, *others]))
        assert is_reversible(scaled.problem)
        reversal, best = TimeReversal(scaled.problem), optimum(instance)
        plan = reversal.restore(branch_and_bound.solve(reversal.problem, Budget()))
        assert checked_value(scaled, plan) == scaled.true_bound(plan.bound) == best, seed
        back = reversal.reverse(plan)
        assert back.bound == back.value
        poor = poor_incumbent(scaled.problem).plan
        assert reversal.restore(reversal.reverse(poor)).value <= poor.value


@pytest.mark.parametrize(
    ("job", "machine"),
    [
        ({"release": 3}, {}),
        ({}, {"ready": 3}),
        ({}, {"stops": [(5, 9)]}),
        ({}, {"closed": [(5, 9)]}),
    ],
)
def test_what_time_reversal_cannot_express_is_declined(job, machine):
    instance = drawn(0, 4, [0, 0])
    jobs = [replace(instance.jobs[0], **job), *instance.jobs[1:]]
    machines = [replace(instance.machines[0], **machine), instance.machines[1]]
    assert not is_reversible(problem_of(replace(instance, jobs=jobs, machines=machines)))


def test_auto_proves_a_lateness_that_is_beyond_the_general_searches():
    instance = drawn(1, 30, [4])
    solution = solved(instance, "auto", work=1_500_000)
    assert solution.status == "optimal"
    assert solved(instance, "auto", work=500_000).bound < solution.value
