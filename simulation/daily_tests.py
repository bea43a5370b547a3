"""Which test cycles were run. Their time is always kept free, but they run only on days of use."""

from typing import NamedTuple

import numpy as np

from scenarios.model import Floats, Scenario
from scenarios.washer_calendars import daily_test_periods
from scheduling.problem import Ints
from simulation.records import CycleColumns


class TestColumns(NamedTuple):
    washer: Ints
    start: Floats
    end: Floats
    water: Floats
    energy: Floats
    cost: Floats


def tests_run(scenario: Scenario, cycles: CycleColumns) -> TestColumns:
    """Those after which their washer starts a cycle before its next test."""
    rows = []
    for position, washer in enumerate(scenario.washers):
        if (test := washer.test_cycle) is None:
            continue
        used = cycles.start[cycles.washer == position]
        until = float(used.max(initial=0)) + 1
        periods = (each for stop in daily_test_periods(washer) for each in stop.between(0, until))
        starts = np.sort([start for start, _ in periods])
        latest = np.unique(np.searchsorted(starts, used, "right")) - 1
        rows += [
            (position, start, start + test.duration, test.water, test.energy, test.cost)
            for start in starts[latest[latest >= 0]].tolist()
        ]
    washers, *rest = np.array(rows, np.float64).reshape(-1, len(TestColumns._fields)).T
    return TestColumns(washers.astype(np.int64), *rest)
