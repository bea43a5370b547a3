"""The registry of metrics: how each is measured on a run, and pooled over replications.

An undefined metric, such as the mean wait of no sets, is NaN.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.metrics import costs, loop
from analysis.metrics.costs import running_costs
from analysis.metrics.run import Run
from analysis.metrics.waits import WAIT_CAUSES, split_waits
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scheduling.objectives import is_sum, weights_of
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
    over: str = ""  # `sets`, `cases`, a station's `visits`, or one of `COUNTS`
    at_risk: str = ""  # likewise: the sets that could raise it, even if none did
    lowest: float = 0  # only the user's own can be negative

    @property
    def highest(self) -> float:
        """The most that it can be."""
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
    objective = run.scenario.objective
    if objective == "case_delay":
        return _mean(_cases(run).delay)
    if objective == "loop_time" and not run.reaches_store:
        return math.nan
    total = sum(float(x) * _TERMS[term](run) for term, x in weights_of(objective).items())
    return _ratio(total, run.weight.sum()) if is_sum(objective) else total


def _max_lateness(run: Run) -> float:
    lateness = (run.end - run.due)[np.isfinite(run.due)]
    return float(lateness.max()) if len(lateness) else 0.0


_TERMS: dict[str, Callable[[Run], float]] = {
    "makespan": lambda run: run.makespan,
    "flow_time": lambda run: (run.weight * run.flow_time).sum(),
    "tardiness": lambda run: (run.weight * run.tardiness).sum(),
    "late_jobs": lambda run: run.weight[run.tardiness > 0].sum(),
    "max_lateness": _max_lateness,
    "batches": lambda run: run.counted_cycles.sum(),
    "cost": costs.cycles_cost,
    "loop_time": lambda run: (run.weight * run.once(loop.loop_times)).sum(),
}


def _objective_weight(run: Run) -> float:
    if run.scenario.objective == "case_delay":
        return len(_cases(run).number)
    return run.weight.sum() if is_sum(run.scenario.batch_objective) else 1


def _cases(run: Run) -> loop.CountedCases:
    return run.once(loop.counted_cases)


def _loop_times(run: Run) -> Floats:
    return run.once(loop.loop_times)


def _over_cases(
    title: str,
    unit: Literal["min", "share"],
    values: Callable[[loop.CountedCases], NDArray[Any]],
    at_risk: str,
) -> Metric:
    return Metric(title, unit, lambda run: _mean(values(_cases(run))), False, "cases", at_risk)


def _span(run: Run) -> float:
    """A figure that tells any two draws apart."""
    span = run.makespan + run.arrival.sum()
    return float(
        span + _loop_times(run).sum() + _cases(run).delay.sum() if run.records.loop else span
    )


def _capacity_utilisation(run: Run) -> float:
    loaded = (run.open_running_time * run.cycles.units).sum()
    return min(_ratio(loaded, (run.open_time * run.capacity).sum()), 1.0)


def _staff_utilisation(run: Run) -> float:
    """Time at tasks over time on duty, both within the crews' hours and the loop's window.

    Those who are absent are not on duty.
    """
    staff, tasks, absences = run.scenario.staff, run.records.tasks, run.records.absences
    if staff is None or not run.records.simulated:
        return math.nan
    start, end = np.clip((tasks.start, tasks.end), *run.loop_window)
    since, until = np.clip((absences.start, absences.end), *run.loop_window)
    busy = on_duty = 0.0
    for position, crew in enumerate(staff.crews):
        own = tasks.crew == position
        busy += crew.hours.open_minutes(start[own], end[own]).sum()
        on_duty += crew.count * float(crew.hours.open_minutes(*run.loop_window))
        if crew.absence:
            away = absences.people * crew.hours.open_minutes(since, until)
            on_duty -= away[absences.crew == position].sum()
    return min(busy / on_duty, 1.0) if on_duty > 0 else math.nan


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


def station_metric(station: str, figure: str) -> str:
    """The name of a station's metric, such as `stations.packing.mean_wait`."""
    return f"stations.{station}.{figure}"


def station_and_figure(metric: str) -> tuple[str, str] | None:
    """The two parts of the name of a station's metric, or None for any other name."""
    station, _, figure = metric.removeprefix("stations.").rpartition(".")
    is_one = metric.startswith("stations.") and station and figure in loop.StationFigures._fields
    return (station, figure) if is_one else None


class _Registry(dict[str, Metric]):
    """The metrics that every run has. A station's and the user's own are not listed."""

    def __missing__(self, name: str) -> Metric:
        if name.isidentifier():  # the user's own, which the experiment measures
            title = name[0].upper() + name[1:].replace("_", " ")
            return Metric(title, "", lambda _: math.nan, lowest=-math.inf)
        if (parts := station_and_figure(name)) is None:
            raise KeyError(name)
        station, figure = parts

        def measure(run: Run) -> float:
            figures = run.once(loop.measure_stations).get(station)
            return getattr(figures, figure, math.nan)

        if figure == "mean_wait":
            visits = station_metric(station, "visits")
            return Metric(f"Mean wait at {station}", "min", measure, over=visits, at_risk=visits)
        if figure == "utilisation":
            return Metric(f"Utilisation of {station}", "share", measure)
        return Metric(f"{'Cycles' if figure == 'batches' else 'Visits'} at {station}", "", measure)


_OF_EVERY_RUN = {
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
    "utilisation": Metric("Utilisation", "share", lambda run: run.utilisation),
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
    "mean_loop_time": _over_sets("Mean loop time", "min", _loop_times, "sets"),
    "p95_loop_time": _95th_percentile("loop time", _loop_times),
    "back_late_share": _over_sets("Sets back late", "share", loop.back_late, "with_back_by"),
    "unfinished": Metric("Unfinished sets", "", loop.unfinished, by_stream=True),
    "cases": Metric(
        "Cases", "", lambda run: len(_cases(run).number) if run.scenario.has_cases else math.nan
    ),
    "cancelled_share": _over_cases("Cancelled cases", "share", lambda c: c.cancelled, "may_cancel"),
    "delayed_share": _over_cases("Delayed cases", "share", lambda c: c.held, "cases"),
    "mean_case_delay": _over_cases("Mean case delay", "min", lambda c: c.delay, "may_wait"),
}
METRICS = _Registry(_OF_EVERY_RUN)

# What pooling needs to know of a run beside its metrics.
COUNTS: dict[str, Callable[[Run], float]] = {
    "washed": _washed,
    "objective_weight": _objective_weight,
    "objective_lowest": lambda run: -math.inf if run.scenario.objective == "max_lateness" else 0,
    "objective_highest": lambda run: 1 if run.scenario.objective == "late_jobs" else math.inf,
    "with_due": lambda run: np.isfinite(run.due).sum(),
    "with_soak_limit": lambda run: np.isfinite(run.max_soak).sum(),
    "with_back_by": lambda run: (
        np.isfinite(run.records.loop.back_by[run.counted]).sum() if run.records.loop else 0
    ),
    "may_wait": lambda run: (_cases(run).patience > 0).sum(),
    "may_cancel": lambda run: np.isfinite(_cases(run).patience).sum(),
    "span": _span,
}


def measure(run: Run) -> dict[str, float]:
    """The run's own metrics and `COUNTS`."""
    figures = {name: metric.measure(run) for name, metric in METRICS.items()}
    return figures | {name: float(count(run)) for name, count in COUNTS.items()}


def measure_by_station(run: Run) -> dict[str, float]:
    """Every metric of every station, by its name."""
    return {
        station_metric(station, figure): value
        for station, figures in loop.measure_stations(run).items()
        for figure, value in figures._asdict().items()
    }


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
        "water": counted(cycles.water) + of_tests(tests.water) + costs.standby_use(run, "water"),
        "energy": counted(cycles.energy)
        + of_tests(tests.energy)
        + costs.standby_use(run, "energy"),
        "cost": counted(running_costs(cycles, prices))
        + of_tests(running_costs(tests, prices))
        + costs.standby_costs(run)
        + days,
    }
