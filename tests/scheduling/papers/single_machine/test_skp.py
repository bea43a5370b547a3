import random
from itertools import combinations

from tests.scheduling.helpers import solved
from tests.scheduling.papers.single_machine.cases import drawn, instance_of, loads


def test_each_batch_has_the_longest_job_left_and_the_greatest_area():
    rng = random.Random(1)
    for _ in range(100):
        instance = drawn(rng, 10)
        size = [job.size for job in instance.jobs]
        area = [job.size * job.duration for job in instance.jobs]
        left = list(range(10))
        for opener, *others in loads(solved(instance, "skp")):
            assert opener == left.pop(0)
            assert sum(area[job] for job in others) == max(
                sum(area[job] for job in chosen)
                for count in range(7)
                for chosen in combinations(left, count)
                if sum(size[job] for job in (opener, *chosen)) <= instance.machines[0].capacity
            )
            left = [job for job in left if job not in others]


def test_a_knapsack_with_too_many_fillings_still_gives_a_full_batch():
    rng = random.Random(1)
    sizes = [rng.randint(2**24, 2**25) for _ in range(60)]
    first, second = loads(solved(instance_of(2**30, sizes, [1] * 60), "skp"))
    assert sum(sizes[job] for job in first) + min(sizes[job] for job in second) > 2**30
