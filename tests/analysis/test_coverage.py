"""How often 95% intervals hold the truth, in 200 experiments of ten replications each.

Every set fills a washer, so the department is a queue with several servers. The truth comes from
Kiefer and Wolfowitz's recursion for it, over far more runs, and shares no code with washplan.
"""

import numpy as np
import pytest

from analysis.experiments.preparation import prepare
from analysis.metrics.intervals import Key, Replications, Samples
from analysis.metrics.run import Run
from simulation.engine import simulate
from simulation.policies.registry import make_policy
from simulation.workload import draw_workload
from tests.departments import department

EXPERIMENTS, REPLICATIONS, CYCLE, DUE = 200, 10, 60, 90
METRICS = ("mean_wait", "late_share", "p95_wait")


def truth(washers, per_hour, minutes, runs):
    rng = np.random.default_rng(0)
    now, free, waits = np.zeros(runs), np.zeros((runs, washers)), []
    while (now := now + rng.exponential(60 / per_hour, runs)).min() < minutes:
        start = np.maximum(now, free[:, 0])
        waits.append((start - now)[now < minutes])
        free[:, 0] = start + CYCLE
        free.sort(axis=1)
    waits = np.concatenate(waits)
    figures = waits.mean(), np.mean(waits + CYCLE > DUE), np.percentile(waits, 95)
    return dict(zip(METRICS, figures, strict=True))


def experiments(washers, per_hour, minutes):
    stream = {"rate": per_hour, "size": 6, "due": DUE}
    (scenario,) = prepare(
        [department(stream, washer={"count": washers}, run_length=minutes)], {}, []
    )
    policy = make_policy(scenario.policies[0], scenario)
    for first in range(1, EXPERIMENTS * REPLICATIONS, REPLICATIONS):
        drawn = [draw_workload(scenario, number) for number in range(first, first + REPLICATIONS)]
        runs = [Run(scenario, each, simulate(scenario, each, policy, "fifo")) for each in drawn]
        yield Replications.of_streams(runs)


def share_covered(intervals, true_value):
    return np.mean([each.low <= true_value <= each.high for each in intervals])


@pytest.mark.parametrize(
    ("washers", "per_hour", "minutes"),
    [
        pytest.param(3, 2, 480, marks=pytest.mark.thorough),
        (2, 1.5, 1440),
        pytest.param(1, 0.95, 5 * 1440, marks=pytest.mark.thorough),
    ],
    ids=["one shift", "one day", "heavy load"],
)
def test_intervals_cover_the_truth(washers, per_hour, minutes):
    known = truth(washers, per_hour, minutes, runs=40_000)
    found = list(experiments(washers, per_hour, minutes))
    for metric in METRICS:
        intervals = [runs.of(metric, 0.95) for runs in found]
        assert share_covered(intervals, known[metric]) >= 0.9, metric
        widths = [each.high - each.low for each in intervals]
        assert np.median(widths) < 3 * known[metric], metric


@pytest.mark.thorough
def test_paired_differences_cover_the_truth():
    fewer, more = (truth(washers, 2.5, 1440, runs=40_000) for washers in (3, 4))
    keys = Key("3", "fifo"), Key("4", "fifo")
    pairs = zip(experiments(3, 2.5, 1440), experiments(4, 2.5, 1440), strict=True)
    samples = [Samples(dict(zip(keys, pair, strict=True)), 0.95) for pair in pairs]
    for metric in METRICS:
        intervals = [each.difference(*keys, metric) for each in samples]
        assert share_covered(intervals, fewer[metric] - more[metric]) >= 0.9, metric
