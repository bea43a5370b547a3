import json
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

from scheduling.errors import InputError
from tests.scheduling.enumerator import optimum
from tests.scheduling.papers.equal_durations.cases import draw, make
from washplan._solving import split_job


def test_the_split_schedule_is_feasible_and_its_makespan_a_bound():
    rng = random.Random(1)
    for _ in range(100):
        instance = draw(rng, most_jobs=6)
        schedule = split_job(instance)
        jobs, done = {job.id: job for job in instance.jobs}, Counter()
        for batch in schedule.batches:
            shares = dict(zip(batch.jobs, batch.shares, strict=True))
            done.update(shares)
            load = sum(jobs[job].size * share for job, share in shares.items())
            assert load <= instance.machines[0].capacity + 1e-9
            assert all(jobs[job].release <= batch.start for job in shares)
        for machine in instance.machines:
            own = [(b.start, b.end) for b in schedule.batches if b.machine == machine.id]
            assert all(a[1] <= b[0] for a, b in pairwise([(0, machine.ready), *own]))
        assert dict(done) == pytest.approx(dict.fromkeys(jobs, 1))
        assert schedule.bound == max(batch.end for batch in schedule.batches) <= optimum(instance)


def test_it_equals_the_optimum_of_the_jobs_cut_into_units():
    rng = random.Random(2)
    for _ in range(40):
        sizes = [rng.randint(1, 2) for _ in range(4)]
        releases = [rng.randint(0, 4) for _ in sizes]
        machines = {"ready": [rng.randint(0, 6) for _ in range(2)], "duration": 3}
        units = [at for at, size in zip(releases, sizes, strict=True) for _ in range(size)]
        best = optimum(make([1] * len(units), 2, releases=units, **machines))
        assert split_job(make(sizes, 2, releases=releases, **machines)).bound == best


def test_parts_use_the_room_that_whole_jobs_cannot():
    schedule = split_job(make([0.2, 0.2, 0.2], 0.3, releases=[7, 7, 7], duration=1.5))
    assert schedule.bound == 10
    assert [(batch.jobs, batch.shares) for batch in schedule.batches] == [
        (("0", "1"), (1, 0.5)),
        (("1", "2"), (0.5, 1)),
    ]


def test_no_jobs_take_no_time():
    assert split_job(make([], 1)).bound == 0


def test_capacities_that_differ_only_in_spare_room_are_refused():
    instance = make([2, 2, 2], 3, ready=(0, 0))
    machines = [instance.machines[0], replace(instance.machines[1], capacity=2)]
    with pytest.raises(InputError, match="identical machines"):
        split_job(replace(instance, machines=machines))


def test_it_reads_a_file_of_one_instance_for_the_makespan(tmp_path):
    line = json.dumps(
        {"machines": [{"id": "W", "capacity": 1}], "jobs": [{"id": 1, "duration": 5}]}
    )
    (file := tmp_path / "day.jsonl").write_text(line)
    assert split_job(file, objective="makespan").bound == 5
    with pytest.raises(InputError, match="objective makespan"):
        split_job(file)
    file.write_text(f"{line}\n{line}")
    with pytest.raises(InputError, match="2 instances"):
        split_job(file, objective="makespan")
