"""The table of metrics. An undefined one, such as the mean wait of no sets, is NaN."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from analysis.metrics import costs
from analysis.metrics.morning_backlog import backlog
from analysis.metrics.run import Run
from analysis.metrics.staff import staff_utilisation
from analysis.metrics.waits import WAIT_CAUSES, split_waits


@dataclass(frozen=True)
class Metric:
    title: str
    unit: Literal["min", "share", "s", ""]
    measure: Callable[[Run], float]
    by_stream: bool = False  # it reads only the counted sets, so each stream has its own


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _mean(values: NDArray[Any]) -> float:
    return _ratio(values.sum(), len(values))


def _percentile(values: NDArray[Any], percent: float) -> float:
    return float(np.percentile(values, percent)) if len(values) else math.nan


def _objective(run: Run) -> float:
    if run.scenario.objective == "makespan":
        return run.makespan
    minutes = run.flow_time if run.scenario.objective == "flow_time" else run.tardiness
    return _ratio((run.weight * minutes).sum(), run.weight.sum())


def _utilisation(run: Run) -> float:
    return min(_ratio(run.open_running_time.sum(), run.open_time.sum()), 1.0)


def _capacity_utilisation(run: Run) -> float:
    loaded = (run.open_running_time * run.cycles.units).sum()
    return min(_ratio(loaded, (run.open_time * run.capacity).sum()), 1.0)


def _fill(run: Run) -> float:
    return _mean((run.cycles.units / run.capacity[run.cycles.washer])[run.counted_cycles])


def _per_set(total: Callable[[Run], float]) -> Callable[[Run], float]:
    return lambda run: _ratio(total(run), int((~run.unwashed).sum()))


def _wait_for(cause: str) -> Callable[[Run], float]:
    return lambda run: run.once(split_waits)[cause]


def _of_solves(run: Run, total: float) -> float:
    return total if run.solver.solves else math.nan


METRICS = {
    "sets": Metric("Sets", "", lambda run: len(run.arrival), by_stream=True),
    "unwashed": Metric("Unwashed sets", "", lambda run: int(run.unwashed.sum()), by_stream=True),
    "batches": Metric("Cycles", "", lambda run: int(run.counted_cycles.sum())),
    "makespan": Metric("Makespan", "min", lambda run: run.makespan),
    "daily_finish": Metric("Daily finish", "min", lambda run: _mean(run.daily_finishes)),
    "mean_wait": Metric("Mean wait", "min", lambda run: _mean(run.wait), by_stream=True),
    "p95_wait": Metric(
        "95th percentile wait", "min", lambda run: _percentile(run.wait, 95), by_stream=True
    ),
    "max_wait": Metric(
        "Longest wait", "min", lambda run: _percentile(run.wait, 100), by_stream=True
    ),
    "mean_flow_time": Metric(
        "Mean flow time", "min", lambda run: _mean(run.flow_time), by_stream=True
    ),
    "p95_flow_time": Metric(
        "95th percentile flow time",
        "min",
        lambda run: _percentile(run.flow_time, 95),
        by_stream=True,
    ),
    "mean_tardiness": Metric(
        "Mean tardiness", "min", lambda run: _mean(run.tardiness), by_stream=True
    ),
    "late_share": Metric(
        "Late sets", "share", lambda run: _mean(run.tardiness > 0), by_stream=True
    ),
    "objective": Metric("Objective", "min", _objective),
    "hindsight_bound": Metric("Proven bound on the objective", "min", lambda run: run.bound),
    "utilisation": Metric("Utilisation", "share", _utilisation),
    "fill": Metric("Fill", "share", _fill),
    "capacity_utilisation": Metric("Capacity utilisation", "share", _capacity_utilisation),
    "overtime": Metric("Overtime", "min", lambda run: run.overtime.sum()),
    "downtime": Metric("Downtime", "min", lambda run: run.downtime.sum()),
    "water": Metric("Water", "", costs.water),
    "energy": Metric("Energy", "", costs.energy),
    "cost": Metric("Cost", "", costs.cost),
    "proven_share": Metric(
        "Plans proven optimal", "share", lambda run: _ratio(run.solver.proven, run.solver.solves)
    ),
    "solver_work": Metric("Solver work", "", lambda run: _of_solves(run, run.solver.work)),
    "solver_seconds": Metric("Solver time", "s", lambda run: _of_solves(run, run.solver.seconds)),
    "mean_turnaround": Metric(
        "Mean turnaround", "min", lambda run: _mean(run.journey + run.flow_time), by_stream=True
    ),
    "over_soak_share": Metric(
        "Sets soaked too long", "share", lambda run: _mean(run.over_soak), by_stream=True
    ),
    "backlog": Metric("Backlog", "", backlog),
    "staff_utilisation": Metric("Staff utilisation", "share", staff_utilisation),
    "test_cycles": Metric("Test cycles", "", lambda run: len(run.tests.start)),
    "water_per_set": Metric("Water for each set", "", _per_set(costs.water)),
    "energy_per_set": Metric("Energy for each set", "", _per_set(costs.energy)),
    "cost_per_set": Metric("Cost for each set", "", _per_set(costs.cost)),
    **{name: Metric(words, "min", _wait_for(name)) for name, words in WAIT_CAUSES.items()},
}


def measure(run: Run) -> dict[str, float]:
    return {name: metric.measure(run) for name, metric in METRICS.items()}
