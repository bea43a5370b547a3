from fractions import Fraction

import pytest

from scheduling.model.instance import ExactBatch, Instance, Job, Machine
from scheduling.model.verify import ScheduleError, verify

MACHINES = [
    Machine(id="M", capacity=6, ready=2, stops=[(50, 60)], closed=[(70, 80)]),
    Machine(id="N", capacity=6),
]
JOBS = [
    Job(id="a", size=4, duration=10, release=5, weight=2, due=12),
    Job(id="b", size=2, duration={"M": 5}),
    Job(id="c", size=1, duration=5, family="eye"),
    Job(id="d", size=3, duration=5),
]


def batches(*rows):
    return [ExactBatch(m, Fraction(a), Fraction(b), tuple(jobs)) for m, a, b, jobs in rows]


REST = [("N", 0, 5, "c"), ("N", 5, 10, "d")]


@pytest.mark.parametrize(
    ("objective", "value"), [("makespan", 15), ("flow_time", 20 + 15 + 5 + 10), ("tardiness", 6)]
)
def test_it_prices_a_valid_schedule(objective, value):
    instance = Instance(machines=MACHINES, jobs=JOBS, objective=objective)
    assert verify(instance, batches(("M", 5, 15, "ab"), *REST)) == value


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (REST, "in 0 batches"),
        ([("M", 5, 15, "abb"), *REST], "in 2 batches"),
        ([("M", 5, 15, "abz"), *REST], "no job 'z'"),
        ([("X", 5, 15, "ab"), *REST], "unknown machine"),
        ([("M", 4, 14, "ab"), *REST], "before a job's release"),
        ([("M", 1, 6, "b"), ("M", 6, 16, "a"), *REST], "before its machine is free"),
        ([("M", 2, 7, "b"), ("M", 6, 16, "a"), *REST], "before its machine is free"),
        ([("M", 5, 10, "ab"), *REST], "as long as its longest"),
        ([("M", 41, 51, "ab"), *REST], "overlaps a stop"),
        ([("M", 70, 80, "ab"), *REST], "closed hours"),
        ([("N", 10, 20, "ab"), *REST], "cannot take"),
        ([("M", 5, 15, "abd"), REST[0]], "over capacity"),
        ([("M", 5, 15, "ab"), ("N", 0, 5, "cd")], "mixes families"),
    ],
)
def test_it_names_each_broken_rule(rows, fault):
    with pytest.raises(ScheduleError, match=fault):
        verify(Instance(machines=MACHINES, jobs=JOBS), batches(*rows))
