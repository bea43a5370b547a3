"""Where a department is a textbook queue, its mean wait must be the textbook's."""

import math

import numpy as np
import pytest
from scipy.stats import poisson

from tests.departments import run

CYCLE = 60


def simulated_wait(per_hour, duration=CYCLE, washers=1, size=6, sets=6000):
    """The mean, and a tolerance of about four standard errors."""
    runs = run(
        {"rate": per_hour, "size": size, "count": sets},
        washer={"count": washers},
        programs={"standard": {"duration": duration}},
        warmup=round(200 * 60 / per_hour),
        replications=10,
    ).runs
    mean, tolerance = runs["mean_wait"].mean(), 4 * runs["mean_wait"].sem()
    assert tolerance < 0.12 * mean
    return pytest.approx(mean, abs=tolerance)


@pytest.mark.parametrize(
    ("duration", "second_moment"),
    [
        pytest.param(CYCLE, 3600, id="M/D/1", marks=pytest.mark.thorough),
        pytest.param(
            {"uniform": [20, 100]},
            3600 + 80**2 / 12,
            id="M/G/1 uniform",
            marks=pytest.mark.thorough,
        ),
        pytest.param({"gamma": {"mean": 60, "sd": 45}}, 3600 + 45**2, id="M/G/1 gamma"),
    ],
)
def test_one_washer_follows_pollaczek_khinchine(duration, second_moment):
    rate = 0.6 / 60
    assert simulated_wait(0.6, duration) == rate * second_moment / (2 * (1 - rate * CYCLE))


@pytest.mark.thorough
def test_three_washers_follow_erlang_c():
    load, washers = 2.0, 3
    crowded = load**washers / math.factorial(washers) / (1 - load / washers)
    must_wait = crowded / (crowded + sum(load**k / math.factorial(k) for k in range(washers)))
    expected = must_wait * CYCLE / (washers - load)
    assert simulated_wait(load, {"exponential": CYCLE}, washers, sets=20_000) == expected


def test_batches_of_three_follow_the_bulk_service_queue():
    """M/D^[3]/1, from the chain of queue lengths at the ends of cycles and Little's law."""
    arriving, room, states = 2.0, 3, np.arange(200)
    left_behind = np.maximum(states - room, 0)
    step = poisson.pmf(states[None, :] - left_behind[:, None], arriving)
    share = np.linalg.matrix_power(step, 4096)[0]
    queue_minutes = share @ left_behind * CYCLE + arriving * CYCLE / 2
    sets_per_cycle = arriving + share[0]  # an idle washer starts with the next arrival
    assert simulated_wait(arriving, size=2) == queue_minutes / sets_per_cycle
