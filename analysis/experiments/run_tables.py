"""The tables that have rows for each run."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analysis.experiments.replication import Trace
from analysis.metrics.by_washer import measure_washers
from analysis.metrics.run import Run
from analysis.metrics.table import METRICS
from scenarios.model import Scenario
from simulation.records import NO_BATCH, OUTCOMES
from simulation.workload.columns import due_times

Columns: TypeAlias = dict[str, NDArray[Any]]  # NaN and None are empty cells


def set_columns(scenario: Scenario, trace: Trace) -> Columns:
    sets, cycles, cycle = trace.sets, trace.records.cycles, trace.records.cycle_of_set
    # NO_BATCH is -1, which picks the empty cell appended to the washers and the batches.
    washers = _names([*(washer.id for washer in scenario.washers), None])
    due = due_times(scenario, sets)
    return {
        "set": sets.id,
        "arrival": sets.arrival,
        "size": sets.units / trace.units_per_din,
        "program": _names(list(scenario.programs))[sets.program],
        "due": np.where(np.isinf(due), np.nan, due),
        "start": trace.records.for_each_set(cycles.start, np.nan),
        "end": trace.records.for_each_set(cycles.end, np.nan),
        "washer": washers[np.append(cycles.washer, NO_BATCH)[cycle]],
        "batch": _names([*range(1, len(cycles.start) + 1), None])[cycle],
        "stream": _names([stream.name for stream in scenario.streams])[sets.stream],
        "weight": sets.weight,
        "used": sets.used,
    }


def batch_columns(scenario: Scenario, trace: Trace) -> Columns:
    cycles = trace.records.cycles
    return {
        "batch": np.arange(1, len(cycles.start) + 1),
        "washer": _names([washer.id for washer in scenario.washers])[cycles.washer],
        "start": cycles.start,
        "end": cycles.end,
        "load": cycles.units / trace.units_per_din,
        "sets": cycles.sets,
        "outcome": _names(list(OUTCOMES))[cycles.outcome],
    }


def stream_columns(scenario: Scenario, trace: Trace) -> Columns:
    runs = [Run(scenario, trace, trace.records, stream=at) for at in range(len(scenario.streams))]
    return {"stream": _names([stream.name for stream in scenario.streams])} | {
        name: np.array([metric.measure(run) for run in runs])
        for name, metric in METRICS.items()
        if metric.by_stream
    }


def washer_columns(scenario: Scenario, trace: Trace) -> Columns:
    names = _names([washer.id for washer in scenario.washers])
    return {"washer": names} | measure_washers(Run(scenario, trace, trace.records))


def _names(names: list[Any]) -> NDArray[np.object_]:
    return np.array(names, object)


RUN_TABLES: dict[str, Callable[[Scenario, Trace], Columns]] = {
    "sets": set_columns,
    "batches": batch_columns,
    "streams": stream_columns,
    "washers": washer_columns,
}
