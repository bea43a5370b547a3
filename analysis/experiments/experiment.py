"""A finished experiment, how it is assembled from stored runs, and its tables."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.experiments.own_metrics import RunTables, measure_own
from analysis.experiments.preparation import Inference
from analysis.experiments.replication import RunKey, RunReader, Trace
from analysis.metrics import loop
from analysis.metrics.intervals import Estimate, Key, Replications, Samples, holm
from analysis.metrics.registry import COUNTS, METRICS, measure_washers
from analysis.metrics.run import Run, station_names
from scenarios.model import BatchSpec, Floats, PolicyEntry, Scenario
from scheduling.errors import listed
from scheduling.objectives import uses_due_times, weights_of
from simulation.clock import snap_all
from simulation.planning.epochs import Solve
from simulation.policies.registry import POLICIES, planners, settings_of
from simulation.records import CALLED_OFF, CASE_OUTCOMES, NO_BATCH, OUTCOMES, PERFORMED, Visits
from simulation.workload.columns import due_times

_ROWS_AT_ONCE = 2000  # as Python objects, rows take ten times the memory

Columns: TypeAlias = dict[str, NDArray[Any]]  # NaN and None are empty cells


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """The runs of some scenarios under their policies, and the estimates from them."""

    scenarios: tuple[Scenario, ...]
    runs: pd.DataFrame
    samples: Samples
    inference: Inference
    traces: RunReader
    warnings: tuple[str, ...]
    overloaded: Mapping[Key, str] = field(default_factory=dict)  # each with the evidence in words
    failures: Mapping[Key, str] = field(default_factory=dict)  # why each has no runs
    baselines: Mapping[str, str] = field(default_factory=dict)  # each option's scenario as written
    jobs: int | None = 1  # processes that may help to write its tables

    @property
    def assumptions(self) -> list[str]:
        """What was assumed in reading the scenarios, each sentence once."""
        return list(dict.fromkeys(line for each in self.scenarios for line in each.assumptions))

    @property
    def metrics(self) -> list[str]:
        """The names of the metrics that every run has, with the user's own last."""
        return [*METRICS, *self.inference.metrics]

    def summary(self) -> pd.DataFrame:
        """Each metric's estimate and interval, for each scenario and policy."""
        rows = [
            (*key, metric, *self.samples.of(key, metric), key in self.overloaded)
            for key in self.samples
            for metric in self.metrics
        ]
        return _estimates(rows, ["metric"], ["overloaded"])

    def differences(self) -> pd.DataFrame:
        """The table of paired differences. Holm's correction takes a metric's rows as a family."""
        samples = self.samples
        asked = [(key, base, metric) for key, base in self._pairs() for metric in self.metrics]
        rows = [
            (*key, metric, base.policy, base.scenario, *samples.difference(key, base, metric))
            for key, base, metric in asked
        ]
        table = _estimates(rows, ["metric", "baseline", "baseline_scenario"], [])
        if self.inference.all_pairs:
            p_values = np.array([samples.p_value(*each) for each in asked], np.float64)
            adjusted = [holm(each) for each in p_values.reshape(-1, len(self.metrics)).T]
            table = table.assign(p_value=p_values, p_adjusted=np.transpose(adjusted).ravel())
        return table

    def _pairs(self) -> list[tuple[Key, Key]]:
        """Each policy in a scenario with a baseline that it is set against."""
        first_of: dict[str, Key] = {}
        pairs = []
        for key in self.samples:
            first_policy = first_of.setdefault(key.scenario, key)
            first_scenario = Key(next(iter(first_of)), key.policy)
            as_written = Key(self.baselines.get(key.scenario, key.scenario), key.policy)
            pairs += [(key, base) for base in (first_policy, first_scenario, as_written)]
        if self.inference.all_pairs:
            for scenario in first_of:
                keys = (key for key in self.samples if key.scenario == scenario)
                pairs += [(later, earlier) for earlier, later in combinations(keys, 2)]
        sound = (pair for pair in pairs if pair[0] != pair[1] and pair[1] in self.samples)
        return list(dict.fromkeys(sound))

    def keeps_up(self, key: Key) -> bool:
        """Whether a policy is not overloaded, and leaves no set unfinished.

        Without the second test, washing nothing would save the most cycles.
        """
        left = (self.samples.of(key, name).mean for name in ("unwashed", "unfinished"))
        return key not in self.overloaded and not any(count > 0 for count in left)

    def with_warnings(self, *warnings: str) -> "Experiment":
        """A copy with these warnings added."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def each_run(self) -> Iterator[tuple[RunKey, Scenario]]:
        """Each run's key and scenario, in the order of `runs`."""
        scenarios = {scenario.name: scenario for scenario in self.scenarios}
        for key in map(RunKey._make, self.runs[list(RunKey._fields)].itertuples(index=False)):
            yield key, scenarios[key.scenario]

    def table(self, name: str) -> pd.DataFrame:
        """One of `RUN_TABLES`, for all runs."""
        runs = ((key, scenario, self.traces[key]) for key, scenario in self.each_run())
        return _frame(name, runs)

    def each_solve(self) -> Iterator[tuple[RunKey, str, Solve]]:
        """Each solve that was kept, with its run and the name of its instance."""
        for key, _ in self.each_run() if self.inference.epochs else ():
            for number, solve in enumerate(self.traces.stored(key).solves, 1):
                yield key, "/".join(map(str, (*key, number))), solve

    def planner_at(self, scenario: str, policy: str, station: str) -> PolicyEntry:
        """The entry that decides at a station under a policy, unless the station has its own."""
        found = next(each for each in self.scenarios if each.name == scenario)
        later = (x.policy for x in found.stations if isinstance(x, BatchSpec) and x.name == station)
        return next(later, None) or next(x for x in found.policies if x.label == policy)

    @cached_property
    def epochs(self) -> pd.DataFrame:
        """A row for each solve that was kept."""

        @cache
        def horizon(*where: str) -> float:
            entry = self.planner_at(*where)
            minutes = getattr(entry.name in POLICIES and settings_of(entry), "horizon", None)
            return math.nan if minutes is None else float(minutes)

        rows = [
            (*key, *solve[:-1], horizon(key.scenario, key.policy, solve.station), name)
            for key, name, solve in self.each_solve()
        ]
        columns = [*RunKey._fields, *Solve._fields[:-1], "horizon", "instance"]
        return pd.DataFrame(rows, columns=columns)


def _frame(name: str, runs: Iterable[tuple[RunKey, Scenario, Trace]]) -> pd.DataFrame:
    table = pd.DataFrame(joined_rows(name, runs))
    return table.astype({"batch": "Int64"}) if "batch" in table else table


def own_figures(inference: Inference, key: RunKey, scenario: Scenario, trace: Trace) -> list[float]:
    """A run's value of each of the user's own metrics."""
    table = cache(lambda name: _frame(name, [(key, scenario, trace)]))
    return measure_own(inference.metrics, RunTables(key, scenario.warmup, table))


def _estimates(rows: Sequence[object], before: list[str], after: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[*Key._fields, *before, *Estimate._fields, *after])
    return table.astype(dict.fromkeys(Estimate._fields, float))


def joined_rows(table: str, runs: Iterable[tuple[RunKey, Scenario, Trace]]) -> Columns:
    """The rows of one of `RUN_TABLES` for these runs, each with its run's key."""
    pieces = {key: RUN_TABLES[table](scenario, trace) for key, scenario, trace in runs}
    first = next(iter(pieces.values()))
    lengths = [len(next(iter(columns.values()))) for columns in pieces.values()]
    scenarios, policies, replications = zip(*pieces, strict=True)
    keys = (np.array(scenarios, object), np.array(policies, object), np.array(replications))
    return {name: key.repeat(lengths) for name, key in zip(RunKey._fields, keys, strict=True)} | {
        name: np.concatenate([columns[name] for columns in pieces.values()]) for name in first
    }


def assemble(
    scenarios: Sequence[Scenario],
    counts: Mapping[Key, int],
    traces: RunReader,
    jobs: int | None,
    inference: Inference,
    own: Callable[[RunKey, Scenario], list[float]] = lambda *_: [],
) -> Experiment:
    """Build an experiment from stored runs, of which each policy has its number in `counts`.

    `own` gives a run's values of the user's own metrics.
    """
    table, kept, failures = _RunTable(list(inference.metrics)), [], {}
    warnings = {warning for scenario in scenarios for warning in scenario.warnings}
    warnings.update(_objective_warnings(scenarios))
    for scenario in scenarios:
        objectives = {
            label: str(planner.objective) for label, planner in planners(scenario).items()
        }
        for entry in scenario.policies:
            key = Key(scenario.name, entry.label)
            for replication in range(1, counts[key] + 1):
                run_key = RunKey(*key, replication)
                run = traces.stored(run_key)
                warnings.update(run.warnings)
                if run.failure:
                    failures[key] = run.failure
                    break
                plans_for = objectives.get(entry.label, math.nan)
                table.add(
                    [
                        *run_key,
                        *(run.metrics[name] for name in (*METRICS, *COUNTS)),
                        plans_for,
                        *own(run_key, scenario),
                    ]
                )
        sound = [each for each in scenario.policies if (scenario.name, each.label) not in failures]
        if sound:
            most = max(counts[Key(scenario.name, entry.label)] for entry in sound)
            kept.append(replace(scenario, policies=tuple(sound), replications=most))
    runs = table.frame()
    if failures:
        failed = pd.MultiIndex.from_frame(runs[list(Key._fields)]).isin(list(failures))
        runs = runs[~failed].reset_index(drop=True)
    first_of: dict[str, str] = {}
    return Experiment(
        scenarios=tuple(kept),
        runs=runs.drop(columns=list(COUNTS)),
        samples=Samples(_by_key(runs, kept, traces, list(inference.metrics)), inference.confidence),
        inference=inference,
        traces=traces,
        warnings=(*sorted(warnings), *_unwashed_warnings(runs), *_unfinished_warnings(runs)),
        failures=failures,
        baselines={each.name: first_of.setdefault(each.origin, each.name) for each in kept},
        jobs=jobs,
    )


def _by_key(
    runs: pd.DataFrame, scenarios: Sequence[Scenario], traces: RunReader, added: list[str]
) -> dict[Key, Replications]:
    names, found = [*METRICS, *COUNTS, *added], {}
    by_name = {each.name: each for each in scenarios}
    for (scenario, policy), own in runs.groupby(list(Key._fields), sort=False):
        key = Key(str(scenario), str(policy))
        columns = dict(zip(names, own[names].to_numpy(np.float64).T, strict=True))
        whole = partial(traces.runs, by_name[key.scenario], key.policy, len(own))
        found[key] = Replications(columns, partial(traces.times, *key), whole)
    return found


class _RunTable:
    """Collects the rows of `Experiment.runs` in blocks, to save memory."""

    def __init__(self, own: list[str]) -> None:
        self._columns = [*RunKey._fields, *METRICS, *COUNTS, "plans_for", *own]
        self._frames: list[pd.DataFrame] = []
        self._rows: list[list[Any]] = []

    def add(self, row: list[Any]) -> None:
        if len(self._rows) == _ROWS_AT_ONCE:
            self._frames.append(self._latest())
            self._rows = []
        self._rows.append(row)

    def frame(self) -> pd.DataFrame:
        return pd.concat([*self._frames, self._latest()], ignore_index=True)

    def _latest(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=self._columns)


def _objective_warnings(scenarios: Sequence[Scenario]) -> list[str]:
    """Of terms in an objective that are 0 under every policy, for want of prices or due times."""
    unpriced = [
        each.name
        for each in scenarios
        if "cost" in weights_of(each.objective)
        and not any(each.prices.of_cycle(p) for x in each.machines for p in x.programs.values())
    ]
    never_due = [
        each.name
        for each in scenarios
        if uses_due_times(each.objective)
        and not any(
            x.due is not None or getattr(x.source, "due", None) is not None or x.max_soak < math.inf
            for x in each.streams
        )
    ]
    faults = {
        "counts cost, but no cycle has a price. Give the programs a 'cost', or water and energy "
        "with 'prices'.": unpriced,
        "counts lateness, but no set has a due time. Give the arrivals a 'due'.": never_due,
    }
    return [
        f"The objective of {listed(list(map(repr, names)))} {fault}"
        for fault, names in faults.items()
        if names
    ]


def _unwashed_warnings(runs: pd.DataFrame) -> list[str]:
    left = runs[runs["unwashed"] > 0].groupby(["scenario", "policy"], sort=False)["unwashed"].max()
    return [
        f"In '{scenario}', {policy} left up to {count:,} of a run's sets unwashed 30 days after "
        "the last arrival. Their waits count only until then, so the true waits are longer."
        for scenario, policy, count in left.reset_index().itertuples(index=False)
    ]


def _unfinished_warnings(runs: pd.DataFrame) -> list[str]:
    """For sets that are left at a later station, since the unwashed have their own warning."""
    stuck = runs[runs["unfinished"] > runs["unwashed"]]
    left = stuck.groupby(["scenario", "policy"], sort=False)["unfinished"].max()
    return [
        f"In '{scenario}', {policy} left up to {count:,.0f} of a run's sets unfinished: they were "
        "not in the store 30 days after the last set was due to arrive. Their loop times, and the "
        "delays of cases that wait for them, count only until then, so the true ones are longer."
        for scenario, policy, count in left.reset_index().itertuples(index=False)
    ]


def _set_columns(scenario: Scenario, trace: Trace) -> Columns:
    sets, cycles, cycle = trace.sets, trace.records.cycles, trace.records.cycle_of_set
    # NO_BATCH is -1, which picks the empty cell appended to the washers and the batches.
    washers = _names([*(washer.id for washer in scenario.washers), None])
    trays = _names([*(tray.name for tray in scenario.trays), None])  # NO_TRAY is -1 too
    whole, stored = trace.records.loop, _known(trace.records.stored)
    return {
        "set": sets.id,
        "arrival": sets.arrival,
        "size": sets.units / trace.units_per_din,
        "program": _names(list(scenario.programs))[sets.program],
        "due": _known(due_times(scenario, sets)),
        "start": trace.records.for_each_set(cycles.start, np.nan),
        "end": trace.records.for_each_set(cycles.end, np.nan),
        "washer": washers[np.append(cycles.washer, NO_BATCH)[cycle]],
        "batch": _names([*range(1, len(cycles.start) + 1), None])[cycle],
        "stream": _names([stream.name for stream in scenario.streams])[sets.stream],
        "weight": sets.weight,
        "used": sets.used,
        "tray": trays[whole.tray] if whole else np.full(len(cycle), np.nan),
        "stored": stored if whole or not scenario.stations else np.full(len(cycle), np.nan),
    }


def _batch_columns(scenario: Scenario, trace: Trace) -> Columns:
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


def _stream_columns(scenario: Scenario, trace: Trace) -> Columns:
    runs = [Run(scenario, trace, trace.records, stream=at) for at in range(len(scenario.streams))]
    return {"stream": _names([stream.name for stream in scenario.streams])} | {
        name: np.array([metric.measure(run) for run in runs])
        for name, metric in METRICS.items()
        if metric.by_stream
    }


def _washer_columns(scenario: Scenario, trace: Trace) -> Columns:
    names = _names([washer.id for washer in scenario.washers])
    return {"washer": names} | measure_washers(Run(scenario, trace, trace.records))


def _visit_columns(scenario: Scenario, trace: Trace) -> Columns:
    records, names = trace.records, station_names(scenario)
    order = records.visits.set.argsort(kind="stable")
    visits = Visits._make(column[order] for column in records.visits)
    machine, batch = np.full((2, len(visits.set)), None)
    for position, station in Run(scenario, trace, records).batch_stations.items():
        own = (visits.station == position) & (visits.batch != NO_BATCH)
        ids = _names([each.id for each in station.scenario.washers])
        machine[own], batch[own] = (
            ids[station.cycles.washer[visits.batch[own]]],
            visits.batch[own] + 1,
        )
    return {
        "set": trace.sets.id[visits.set],
        "station": _names([names.get(at) for at in range(max(names) + 1)])[visits.station],
        "arrival": visits.arrival,
        "start": _known(visits.start),
        "end": _known(visits.end),
        "machine": machine,
        "batch": batch,
    }


def _station_columns(scenario: Scenario, trace: Trace) -> Columns:
    found = loop.measure_stations(Run(scenario, trace, trace.records))
    columns = map(np.array, zip(*found.values(), strict=True))
    return {"station": _names(list(found))} | dict(
        zip(loop.StationFigures._fields, columns, strict=True)
    )


def _case_columns(scenario: Scenario, trace: Trace) -> Columns:
    if (whole := trace.records.loop) is None:
        times = dict.fromkeys(("scheduled", "start", "end", "delay"), np.empty(0))
        return {"case": _names([]), **times, "outcome": _names([]), "short_of": _names([])}
    cases, (asked, decided, outcome) = whole.cases, whole.outcomes
    trays = _names([tray.name for tray in scenario.trays])
    lacking = loop.short_of(Run(scenario, trace, trace.records))
    start = np.where(outcome == PERFORMED, decided, np.nan)
    return {
        "case": cases.id,
        "scheduled": cases.scheduled,
        "start": start,
        "end": snap_all(start + cases.duration),
        "delay": np.where(outcome == CALLED_OFF, np.nan, snap_all(decided - asked)),
        "outcome": _names(list(CASE_OUTCOMES))[outcome],
        "short_of": _names([", ".join(trays[row]) or None for row in lacking]),
    }


def _tray_columns(scenario: Scenario, trace: Trace) -> Columns:
    run = Run(scenario, trace, trace.records)
    levels = run.once(loop.stock_levels)
    return {
        "tray": _names(list(levels)),
        "stock": np.array([tray.stock for tray in scenario.trays if levels], np.int64),
        "least": np.array(
            [each.least_since(scenario.warmup) for each in levels.values()], np.int64
        ),
        "cases_held": loop.short_of(run)[loop.counted_cases(run).number].sum(axis=0)[: len(levels)],
        "back_late_share": np.array(
            [late.mean() if len(late) else np.nan for late in loop.back_late_by_type(run).values()],
            np.float64,
        ),
    }


def _known(times: Floats) -> Floats:
    """The times, with an empty cell for each that never came."""
    return np.where(np.isinf(times), np.nan, times)


def _names(names: list[Any]) -> NDArray[np.object_]:
    return np.array(names, object)


# The tables that have rows for each run.
RUN_TABLES: dict[str, Callable[[Scenario, Trace], Columns]] = {
    "sets": _set_columns,
    "batches": _batch_columns,
    "streams": _stream_columns,
    "washers": _washer_columns,
    "visits": _visit_columns,
    "stations": _station_columns,
    "cases": _case_columns,
    "trays": _tray_columns,
}
_OF_THE_LOOP = ("visits", "stations", "cases", "trays")


def saved_tables(scenarios: Iterable[Scenario]) -> list[str]:
    """Those of `RUN_TABLES` that are saved. The loop's are only if some scenario has a loop."""
    has_loop = any(scenario.has_loop for scenario in scenarios)
    return [name for name in RUN_TABLES if has_loop or name not in _OF_THE_LOOP]
