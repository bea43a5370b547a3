"""The search's answers, held to the enumerator."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scheduling.branch_and_bound import solve
from scheduling.budget import Budget
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import NEVER
from scheduling.model.scaling import scale
from scheduling.model.verify import verify
from scheduling.objectives import PLAIN_OBJECTIVES
from scheduling.solving import solve_instance
from tests.scheduling.branch_and_bound.bare_search import at_root, resume
from tests.scheduling.enumerator import optimum_with_ties
from tests.scheduling.helpers import problem_of
from tests.scheduling.strategies import instances, random_instance


def check_against_enumerator(instance):
    value, flow = optimum_with_ties(instance)
    scaled = scale(instance)
    for break_ties in (False, True):
        problem = scaled.problem._replace(break_ties=break_ties)
        plan = solve(problem, Budget())
        batches = scaled.true_batches(plan)
        assert verify(instance, batches) == scaled.true_bound(plan.value) == value
        assert plan.bound == plan.value
        _, bare_value, bare_tie, _, _ = resume(problem, at_root(problem), NEVER)
        assert bare_value == plan.value
        assert bare_tie * scaled.tick * scaled.weight_unit == flow * break_ties
        for work in range(1, plan.work, 1 + plan.work // 8):
            assert solve(problem, Budget(work=work)).bound <= plan.value
    assert verify(replace(instance, objective="flow_time"), batches) == flow


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@settings(max_examples=120)
@given(data=st.data())
def test_it_proves_the_optimum(objective, data):
    check_against_enumerator(data.draw(instances(min_jobs=2, objective=objective)))


# Each case defeats a rule if one of its conditions is dropped. A job is (duration, its other keys).
TRAPS = {
    "a short job waits for another machine": (
        [{"capacity": 3}, {"capacity": 3, "ready": 5}],
        [(100, {"due": 100}), (100, {"due": 100}), (10, {"due": 15})],
    ),
    "a small heavy job goes before a large one": (
        [{"capacity": 3}],
        [(5, {"size": 3, "due": 0}), (5, {"size": 2, "weight": 4, "due": 0})],
    ),
    "a small urgent job goes before a large one": (
        [{"capacity": 3}],
        [(5, {"size": 3, "due": 10}), (5, {"size": 2, "due": 5})],
    ),
    "a long small job cannot take a short one's place": (
        [{"capacity": 4}],
        [(9, {"size": 2}), (9, {}), (1, {"size": 2}), (1, {"size": 2, "release": 9})],
    ),
    "a slow machine stays unused": (
        [{"capacity": 1}, {"capacity": 1, "ready": 1}],
        [({"M0": 50, "M1": 2}, {"due": 0}), ({"M0": 40, "M1": 3}, {"due": 0})],
    ),
    "a machine waits for a release": (
        [{"capacity": 2}],
        [(10, {"due": 11}), (10, {"release": 1, "due": 11})],
    ),
    "a short job goes first to fit before a stop": (
        [{"capacity": 1, "stops": [(3, 5)]}],
        [(6, {"weight": 9, "due": 0}), (3, {})],
    ),
    "a long job goes last to run into closed hours": (
        [{"capacity": 1, "closed": [(4, 50)]}],
        [(9, {"weight": 9, "due": 0}), (3, {})],
    ),
    "machines differ only in their calendars": (
        [{"capacity": 1, "closed": [(0, 20)]}, {"capacity": 1}],
        [(5, {"due": 5}), (5, {"due": 10})],
    ),
    "a job that is early anyway still counts in a tie": (
        [{"capacity": 2}, {"capacity": 2, "ready": 1}],
        [(30, {"due": 30}), (2, {"due": 99}), (2, {"due": 99, "family": "eye"})],
    ),
}


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@pytest.mark.parametrize(("machines", "jobs"), TRAPS.values(), ids=TRAPS)
def test_no_rule_cuts_the_optimum_when(objective, machines, jobs):
    check_against_enumerator(
        Instance(
            objective=objective,
            machines=[Machine(id=f"M{at}", **keys) for at, keys in enumerate(machines)],
            jobs=[Job(id=f"J{at}", duration=time, **keys) for at, (time, keys) in enumerate(jobs)],
        )
    )


def proven_value(instance):
    solution = solve_instance(instance, "branch-and-bound", Budget())
    assert solution.status == "optimal"
    return solution.value


def retimed(instance, factor, shift):
    def moved(time):
        return None if time is None else time * factor + shift

    def periods(spans):
        return [(moved(start), moved(end)) for start, end in spans]

    def stretched(duration):
        if isinstance(duration, dict):
            return {machine: time * factor for machine, time in duration.items()}
        return duration * factor

    machines = [
        replace(m, ready=moved(m.ready), stops=periods(m.stops), closed=periods(m.closed))
        for m in instance.machines
    ]
    jobs = [
        replace(j, release=moved(j.release), due=moved(j.due), duration=stretched(j.duration))
        for j in instance.jobs
    ]
    return replace(instance, machines=machines, jobs=jobs)


@settings(max_examples=60)
@given(instances(min_jobs=8, max_jobs=11), st.randoms(use_true_random=True))
def test_the_optimum_does_not_depend_on_the_order_of_the_input(instance, rng):
    shuffled = replace(
        instance,
        jobs=rng.sample(instance.jobs, len(instance.jobs)),
        machines=rng.sample(instance.machines, len(instance.machines)),
    )
    assert proven_value(shuffled) == proven_value(instance)


@settings(max_examples=40)
@given(instances(min_jobs=8, max_jobs=10))
def test_the_optimum_follows_a_change_of_clock(instance):
    expected = 7 * proven_value(instance) + 1000 * (instance.objective == "makespan")
    assert proven_value(retimed(instance, 7, 1000)) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_huge_integers_give_the_same_optimum(seed):
    features = {"sizes", "releases", "durations", "weights", "ready"}
    instance = random_instance(random.Random(seed), min_jobs=8, max_jobs=8, features=features)
    problem, factor = problem_of(instance), 10**11
    late = problem.due.copy()
    late[late < factor] *= factor
    huge = problem._replace(
        release=problem.release * factor,
        duration=problem.duration * factor,
        ready=problem.ready * factor,
        due=late,
    )
    assert solve(huge, Budget()).value == factor * solve(problem, Budget()).value
