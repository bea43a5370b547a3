import pytest
from hypothesis import given, settings

from scheduling.bounds import lower_bound
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.scaling import scale
from tests.scheduling.enumerator import optimum
from tests.scheduling.strategies import instances


def bound_of(instance):
    scaled = scale(instance)
    return scaled.true_bound(lower_bound(scaled.problem))


@settings(max_examples=300)
@given(instances(max_jobs=5))
def test_the_bound_is_never_above_the_optimum(instance):
    assert bound_of(instance) <= optimum(instance)


@given(instances(max_jobs=1))
def test_the_bound_on_one_job_is_exact(instance):
    assert bound_of(instance) == optimum(instance)


ONE = [{}]
TIGHT = {
    "large jobs run alone": ("makespan", ONE, [{"size": 6}] * 3),
    "room that no job fits": ("makespan", ONE, [{"size": size} for size in (7, 7, 4, 4, 4)]),
    "families": ("makespan", ONE, [{"family": name} for name in "abc"]),
    "durations": ("makespan", ONE, [{"size": 5, "duration": time} for time in (9, 8, 3, 2, 1)]),
    "late releases": ("makespan", ONE, [{}] + [{"size": 6, "release": 50}] * 3),
    "whole batches": ("makespan", [{}, {}], [{"size": 6}] * 5),
    "a busy machine": ("makespan", [{}, {"ready": 15}], [{"size": 6}] * 4),
    "a small machine": ("makespan", [{"capacity": 3}, {"capacity": 1}], [{}] * 5),
    "closed hours": ("makespan", [{"closed": [(5, 40)]}], [{"size": 6}] * 3),
    "a queue": ("flow_time", [{}, {"ready": 3}], [{"size": 5}] * 5),
    "a stop": ("flow_time", [{"stops": [(15, 30)]}], [{"size": 6}] * 3),
    "weights": ("flow_time", ONE, [{"size": 8, "weight": w, "duration": 9 - w} for w in (1, 2, 5)]),
    "due times": ("tardiness", ONE, [{"size": 6, "due": due} for due in (10, 12, 25, None)]),
    "weighted due times": (
        "tardiness",
        ONE,
        [{"size": 6, "due": due, "weight": w} for due, w in ((0, 5), (0, 3), (0, 2), (99, 1))],
    ),
}


@pytest.mark.parametrize(("objective", "machines", "jobs"), TIGHT.values(), ids=TIGHT)
def test_the_bound_sees(objective, machines, jobs):
    instance = Instance(
        objective=objective,
        machines=[Machine(id=f"M{at}", **{"capacity": 10} | m) for at, m in enumerate(machines)],
        jobs=[Job(id=f"J{at}", **{"duration": 10} | job) for at, job in enumerate(jobs)],
    )
    assert bound_of(instance) == optimum(instance)


def test_it_sees_a_backlog_that_builds_up_behind_the_due_times():
    # A job falls due every 8 minutes and takes 10, so job k is 2k late at best.
    jobs = [Job(id=str(k), duration=10, size=6, due=8 * k) for k in range(1, 201)]
    jobs += [Job(id=f"s{k}", duration=1, size=6, due=2500) for k in range(200)]
    machines = [Machine(id="A", capacity=10)]
    bound = bound_of(Instance(machines=machines, jobs=jobs, objective="tardiness"))
    assert 0.8 * 200 * 201 < bound <= 200 * 201
