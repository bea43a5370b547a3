"""Instances within the paper's assumptions."""

from scheduling.papers.path_model.graph import graph_of
from tests.scheduling.helpers import on_like_machines, problem_of
from tests.scheduling.strategies import random_instance


def shop(durations, sizes, capacity, machines=1):
    return on_like_machines("flow_time", capacity, [0] * machines, duration=durations, size=sizes)


def paper_shop(rng, jobs, machines=1, capacity=10):
    durations = [rng.randint(1, 100) for _ in range(jobs)]
    return shop(durations, [rng.randint(1, 8) for _ in range(jobs)], capacity, machines)


def small_shop(rng, max_machines, max_jobs=7):
    """Machines may be busy, unrelated, and of different capacities."""
    optional = ("machine_durations", "capacities", "ready", "fractions")
    features = {"sizes", "durations", *(name for name in optional if rng.random() < 0.5)}
    return random_instance(
        rng, max_jobs=max_jobs, max_machines=max_machines, objective="flow_time", features=features
    )


def graph_for(instance):
    return graph_of(problem_of(instance))
