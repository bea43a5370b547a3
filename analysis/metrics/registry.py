"""The registry of metrics: how each is measured on a run, and pooled over replications.

An undefined metric, such as the mean wait of no sets, is NaN.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, assert_never

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.metrics import costs
from analysis.metrics.costs import running_costs
from analysis.metrics.run import Run
from analysis.metrics.waits import WAIT_CAUSES, split_waits
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scheduling.objectives import DEFINITIONS
from simulation.clock import snap_all
from simulation.records import ABORTED, DONE, FAILED


@dataclass(frozen=True)
class Metric:
    """A figure of one run, and how it is estimated from many.

    With `over`, the sets of all replications are pooled, and it names the count that weighs each
    run. Without it, the estimate is the mean of the runs' own figures.
    """

    title: str
    unit: Literal["min", "share", "s", ""]
    measure: Callable[[Run], float]
    by_stream: bool = False  # it reads only the counted sets, so each stream has its own
    over: str = ""  # `sets`, or one of `COUNTS`
    at_risk: str = ""  # likewise: the sets that could raise it, even if none did

    @property
    def highest(self) -> float:
        """The most that it can be. No metric is negative."""
        return 1 if self.unit == "share" else math.inf


@dataclass(frozen=True)
class Percentile:
    """The measure of a percentile of some time of the sets."""

    times: Callable[[Run], Floats]
    percent: float

    def __call__(self, run: Run) -> float:
        times = self.times(run)
        return float(np.percentile(times, self.percent)) if len(times) else math.nan


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _mean(values: NDArray[Any]) -> float:
    return _ratio(values.sum(), len(values))


def _over_sets(
    title: str, unit: Literal["min", "share"], values: Callable[[Run], NDArray[Any]], at_risk: str
) -> Metric:
    return Metric(title, unit, lambda run: _mean(values(run)), True, "sets", at_risk)


def _95th_percentile(time: str, times: Callable[[Run], Floats]) -> Metric:
    return Metric(f"95th percentile {time}", "min", Percentile(times, 95), True, "sets")


def _objective(run: Run) -> float:
    match run.scenario.objective:
        case "makespan":
            return run.makespan
        case "flow_time":
            minutes = run.flow_time
        case "tardiness":
            minutes = run.tardiness
        case "loop_time":
            stored = np.minimum(run.records.stored, run.workload.cutoff)
            minutes = (stored - run.workload.sets.used)[run.counted]
        case "case_delay":
            assert run.records.loop is not None
            cases, outcomes = run.records.loop.cases, run.records.loop.outcomes
            counted = (cases.scheduled >= run.scenario.warmup) & ~cases.called_off
            return _mean((outcomes.decided - outcomes.asked)[counted])
        case _:
            assert_never(run.scenario.objective)
    return _ratio((run.weight * minutes).sum(), run.weight.sum())


def _utilisation(run: Run) -> float:
    return min(_ratio(run.open_running_time.sum(), run.open_time.sum()), 1.0)


def _capacity_utilisation(run: Run) -> float:
    loaded = (run.open_running_time * run.cycles.units).sum()
    return min(_ratio(loaded, (run.open_time * run.capacity).sum()), 1.0)


def _staff_utilisation(run: Run) -> float:
    """Time at tasks over time on duty, both within the crews' hours and the window."""
    staff, tasks = run.scenario.staff, run.records.tasks
    if staff is None or not run.records.simulated:
        return math.nan
    start, end = np.clip(tasks.start, *run.window), np.clip(tasks.end, *run.window)
    busy = on_duty = 0.0
    for position, crew in enumerate(staff.crews):
        own = tasks.crew == position
        busy += crew.hours.open_minutes(start[own], end[own]).sum()
        on_duty += crew.count * float(crew.hours.open_minutes(*run.window))
    return min(busy / on_duty, 1.0) if on_duty else math.nan


def _backlog(run: Run) -> float:
    """The unwashed sets at the scenario's chosen time of day, averaged over the window's days.

    Sets of the warm-up count, as it is there to leave them.
    """
    at, (since, until) = run.scenario.backlog_at, run.window
    if at is None:
        return math.nan
    days = np.arange(math.ceil((since - at) / DAY), math.ceil((until - at) / DAY))
    times = snap_all(days * float(DAY) + at)
    ends = np.sort(run.records.for_each_set(run.cycles.end, math.inf))
    left = run.workload.sets.arrival.searchsorted(times, "right") - ends.searchsorted(
        times, "right"
    )
    return float(left.mean()) if len(left) else math.nan


def _fill(run: Run) -> float:
    return _mean((run.cycles.units / run.capacity[run.cycles.washer])[run.counted_cycles])


def _washed(run: Run) -> int:
    return int((~run.unwashed).sum())


def _per_set(what: str, total: Callable[[Run], float]) -> Metric:
    title = f"{what} for each set"
    return Metric(title, "", lambda run: _ratio(total(run), _washed(run)), over="washed")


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
    "mean_wait": _over_sets("Mean wait", "min", lambda run: run.wait, at_risk="sets"),
    "p95_wait": _95th_percentile("wait", lambda run: run.wait),
    "max_wait": Metric(
        "Typical run's longest wait", "min", Percentile(lambda run: run.wait, 100), True
    ),
    "mean_flow_time": _over_sets("Mean flow time", "min", lambda run: run.flow_time, "sets"),
    "p95_flow_time": _95th_percentile("flow time", lambda run: run.flow_time),
    "mean_tardiness": _over_sets("Mean tardiness", "min", lambda run: run.tardiness, "with_due"),
    "late_share": _over_sets("Late sets", "share", lambda run: run.tardiness > 0, "with_due"),
    "objective": Metric("Objective", "min", _objective, over="objective_weight"),
    "hindsight_bound": Metric(
        "Proven bound on the objective", "min", lambda run: run.bound, over="objective_weight"
    ),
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
    "mean_turnaround": _over_sets(
        "Mean turnaround", "min", lambda run: run.journey + run.flow_time, "sets"
    ),
    "over_soak_share": _over_sets(
        "Sets soaked too long", "share", lambda run: run.over_soak, "with_soak_limit"
    ),
    "backlog": Metric("Backlog", "", _backlog),
    "staff_utilisation": Metric("Staff utilisation", "share", _staff_utilisation),
    "test_cycles": Metric("Test cycles", "", lambda run: len(run.tests.start)),
    "water_per_set": _per_set("Water", costs.water),
    "energy_per_set": _per_set("Energy", costs.energy),
    "cost_per_set": _per_set("Cost", costs.cost),
    **{
        name: Metric(words, "min", _wait_for(name), over="sets")
        for name, words in WAIT_CAUSES.items()
    },
    "cost_per_year": Metric("Cost for a year", "", costs.cost_per_year),
}

# What pooling needs to know of a run beside its metrics.
COUNTS: dict[str, Callable[[Run], float]] = {
    "washed": _washed,
    "objective_weight": lambda run: (
        run.weight.sum() if DEFINITIONS[run.scenario.batch_objective].is_sum else 1
    ),
    "with_due": lambda run: np.isfinite(run.due).sum(),
    "with_soak_limit": lambda run: np.isfinite(run.max_soak).sum(),
    "span": lambda run: run.makespan + run.arrival.sum(),  # it tells any two draws apart
}


def measure(run: Run) -> dict[str, float]:
    """The run's own metrics and `COUNTS`."""
    figures = {name: metric.measure(run) for name, metric in METRICS.items()}
    return figures | {name: float(count(run)) for name, count in COUNTS.items()}


def percentile_times(run: Run) -> dict[str, Floats]:
    """For each pooled percentile, its time for every set of the run."""
    return {
        name: metric.measure.times(run)
        for name, metric in METRICS.items()
        if metric.over and isinstance(metric.measure, Percentile)
    }


def measure_washers(run: Run) -> dict[str, NDArray[Any]]:
    """A run's metrics for each washer.

    They mean what the run's metrics of the same names do, but `cost` leaves out the staff.
    """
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
