"""A run's metrics for each washer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.metrics.costs import running_costs
from analysis.metrics.run import Run
from scenarios.model import Floats
from simulation.records import ABORTED, DONE, FAILED


def measure_washers(run: Run) -> dict[str, NDArray[Any]]:
    """They mean what the run's metrics of the same names do, but `cost` leaves out the staff."""
    cycles, tests, washers = run.cycles, run.tests, run.scenario.washers

    def total(values: ArrayLike) -> Floats:
        return np.bincount(cycles.washer, values, len(washers)).astype(np.float64)

    def counted(values: ArrayLike) -> Floats:
        return total(np.multiply(values, run.counted_cycles))

    def of_tests(values: ArrayLike | None) -> Floats:
        return np.bincount(tests.washer, values, len(washers)).astype(np.float64)

    def ratio(part: Floats, whole: Floats) -> Floats:
        return np.asarray(part / np.where(whole > 0, whole, np.nan))

    batches, prices = counted(1), run.scenario.prices
    days = np.array([washer.cost_per_day for washer in washers]) * run.days_begun
    return {
        "batches": batches.astype(np.int64),
        "sets": counted(cycles.sets * (cycles.outcome == DONE)).astype(np.int64),
        "failed": counted(cycles.outcome == FAILED).astype(np.int64),
        "aborted": counted(cycles.outcome == ABORTED).astype(np.int64),
        "test_cycles": of_tests(None).astype(np.int64),
        "utilisation": np.minimum(ratio(total(run.open_running_time), run.open_time), 1),
        "fill": ratio(counted(cycles.units) / run.capacity, batches),
        "overtime": total(run.overtime),
        "downtime": run.downtime,
        "water": counted(cycles.water) + of_tests(tests.water),
        "energy": counted(cycles.energy) + of_tests(tests.energy),
        "cost": counted(running_costs(cycles, prices))
        + of_tests(running_costs(tests, prices))
        + days,
    }
