"""What happened to each set and in each cycle, in one form for a log and for a simulated run.

A run is given only the scans that its log has, and is cut off where the log ends, so that both are
measured by the same code.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from analysis.studies.fit.cycles import recorded_cycles
from analysis.studies.fit.department import FittedDepartment
from analysis.studies.fit.sample import CountedDays, LogSample, column
from analysis.studies.fit.validation import replayed
from scenarios.logs.trips import Trips
from scenarios.model import BatchSpec, Floats, Scenario, Stream, Washer
from scheduling.model.problem import Ints
from simulation import records
from simulation.engine import simulate
from simulation.policies.registry import make_policy
from simulation.workload import Workload, draw_workload

_ONE_LOADING = 2  # minutes between two scans of one load, where no machine is named
_NEVER = 1e-9  # the chance of what a stream does not bring


class Step(NamedTuple):
    """A point on a set's way at which it is scanned."""

    station: str  # empty for the arrival and the store
    event: Literal["arrival", "start", "end", "stored"]


ARRIVAL, STORED = Step("", "arrival"), Step("", "stored")
WASH = Step("washers", "start")


class History(NamedTuple):
    """The sets and cycles of a log or of a run."""

    entry: Floats  # when each set came, which for a log may be an estimate
    times: Mapping[Step, Floats]  # when each first passed a step, or NaN; in the route's order
    cycles: pd.DataFrame  # `station`, `start`, `sets` and `fill`


@dataclass(frozen=True)
class RealHistory:
    """What a log says really happened, with what it takes to bring the same sets again."""

    history: History
    sets: pd.DataFrame  # `time`, `size` and `program`, row for row with the history
    days: CountedDays
    names_machines: bool = True  # if not, cycles that start together count as one

    @property
    def end(self) -> float:
        """The time of the last scan."""
        every = (self.history.entry, *self.history.times.values())
        return max(float(np.nanmax(each, initial=0)) for each in every)


def history_of_scans(trips: Trips, fitted: FittedDepartment, scenario: Scenario) -> RealHistory:
    """The history in a log of scans. Scans that were missed stay unknown.

    A cycle's fill is of the capacity in the `scenario` that is checked, as a run's is.
    """
    sets, cycles = fitted.sets, fitted.cycles
    first = fitted.visits.drop_duplicates(["trip", "station"])
    times = {ARRIVAL: column(sets, "arrival")}
    for station in trips.stations:
        own = first[first["station"] == station.name].set_index("trip").reindex(sets.index)
        if station.start_labels:
            times[Step(station.name, "start")] = column(own, "start")
        if station.end_labels:
            times[Step(station.name, "end")] = column(own, "end")
    times[STORED] = column(sets, "stored")
    stations = _machines(scenario)
    by_id = {each.id: float(each.capacity) for each in scenario.machines}
    largest = {name: float(max(x.capacity for x in each)) for name, each in stations.items()}
    capacity = cycles["machine"].map(by_id).fillna(cycles["station"].map(largest))
    cycles = cycles.assign(fill=cycles["load"] / capacity)
    history = History(column(sets, "time"), _scanned(times), cycles)
    return RealHistory(history, sets, fitted.days)


def history_of_washes(sample: LogSample, scenario: Scenario) -> RealHistory:
    """The history in a log with one row for each set, which may give its wash's start and end."""
    sets = sample.sets
    arrival, start = column(sets, "time"), column(sets, "start")
    start = np.where(start >= arrival - _ONE_LOADING, start, np.nan)
    times = {ARRIVAL: arrival, WASH: start, Step("washers", "end"): column(sets, "end")}
    cycles, known = recorded_cycles(sets), float(np.isfinite(start).mean())
    named = bool(cycles["washer"].notna().all())
    capacities = {each.id: float(each.capacity) for each in scenario.washers}
    capacity = cycles["washer"].map(capacities).fillna(max(capacities.values()))
    # A cycle's sets that have no start are missing from its load.
    cycles = cycles.assign(
        station="washers",
        sets=cycles["sets"] / (known or 1),
        fill=cycles["load"] / (known or 1) / capacity.astype(float),
    ).iloc[: None if known > 0.8 else 0]
    history = History(arrival, _scanned(times), cycles if named else _joined(cycles))
    return RealHistory(history, sets, sample.days, named)


def _scanned(times: Mapping[Step, Floats]) -> dict[Step, Floats]:
    return {step: each for step, each in times.items() if np.isfinite(each).any()}


def _joined(cycles: pd.DataFrame) -> pd.DataFrame:
    """The washers' cycles as they look without the washers' names."""
    cycles = cycles[cycles["station"] == "washers"].sort_values("start")
    groups = cycles.groupby((cycles["start"].diff() > _ONE_LOADING).cumsum())
    joined = groups.agg(start=("start", "max"), sets=("sets", "sum"))
    return joined.assign(station="washers", fill=np.nan)


def with_real_sets(scenario: Scenario, real: RealHistory, since: float, origin: float) -> Scenario:
    """The scenario with the log's own sets from `since` on, on a clock that starts at `origin`."""
    time = column(real.sets, "time")
    rows = np.flatnonzero((time >= since) & (time < origin + scenario.run_length))
    rows = rows[np.argsort(time[rows], kind="stable")]
    sets = real.sets.iloc[rows].assign(time=time[rows] - origin)
    stream = _likely_streams(scenario, sets, {k: v[rows] for k, v in real.history.times.items()})
    streams = [
        replayed(own, fitted, scenario)
        for at, each in enumerate(scenario.streams)
        for own, fitted in _by_type(sets[stream == at], each)
    ]
    return replace(scenario, streams=tuple(streams), demand=1)


def _by_type(sets: pd.DataFrame, stream: Stream) -> Iterator[tuple[pd.DataFrame, Stream]]:
    """A stream that draws types as one for each, so that every set keeps its type's route."""
    if stream.types and "type" in sets:
        for name, own in sets.groupby("type", observed=True):
            if name in stream.types:
                yield own, replace(stream, name=f"{stream.name}/{name}", types={str(name): 1.0})
        sets = sets[~sets["type"].isin(list(stream.types))]
    yield sets, stream


def _likely_streams(scenario: Scenario, sets: pd.DataFrame, times: Mapping[Step, Floats]) -> Ints:
    """Draw a stream for each set, among those that bring its size and program on its route."""
    if len(scenario.streams) == 1:
        return np.zeros(len(sets), np.int64)
    workload = draw_workload(scenario, 0)
    drawn, chances = workload.sets, []
    sizes, size = np.unique(column(sets, "size").round(3), return_inverse=True)
    for position, stream in enumerate(scenario.streams):
        own = (drawn.units[drawn.stream == position] / workload.units_per_din).round(3)
        alike = np.searchsorted(np.sort(own), sizes, "right") - np.searchsorted(np.sort(own), sizes)
        chance = alike[size] + 1e-3 * len(own) + _NEVER
        chance *= sets["program"].astype(str).map(dict(stream.programs)).fillna(_NEVER).to_numpy()
        routes = [each.route for each in scenario.trays if each.name in stream.types]
        steps = (step for route in routes or [stream.route] for step in route.steps)
        visited = {scenario.stations[step.station].name for step in steps}
        for step, passed in times.items():
            if step.station not in ("", "sink", "washers"):
                was_there = np.isfinite(passed)
                on_route = step.station in visited
                chance *= np.where(was_there, 1 if on_route else _NEVER, 0.05 if on_route else 1)
        chances.append(chance)
    tops = np.cumsum(chances, axis=0)
    return np.asarray((tops < np.random.default_rng(0).random(len(sets)) * tops[-1]).sum(axis=0))


def simulated_history(
    scenario: Scenario, replication: int, real: RealHistory, origin: float
) -> History:
    """One run under the first policy, as the log would have shown it.

    `origin` is the log's time at the run's start. Steps that the model lacks are left out.
    """
    workload, entry = draw_workload(scenario, replication), scenario.policies[0]
    workload = replace(workload, cutoff=min(workload.cutoff, real.end - origin + 1))
    run = simulate(scenario, workload, make_policy(entry, scenario), entry.label)
    arrival, visits = (run.loop or workload).sets.arrival, run.visits
    positions = {each.name: at for at, each in enumerate(scenario.stations, records.FIRST_LATER)}
    positions["washers"] = records.WASHERS
    if scenario.staff and scenario.staff.preclean:
        positions["sink"] = records.SINK
    times = {}
    for step in real.history.times:
        if step in (ARRIVAL, STORED):
            time = arrival if step == ARRIVAL else run.stored
        elif step.station in positions:
            own = np.flatnonzero(visits.station == positions[step.station])
            sets, first = np.unique(visits.set[own], return_index=True)
            time = np.full(len(arrival), np.nan)
            time[sets] = getattr(visits, step.event)[own[first]]
        else:
            continue
        times[step] = np.where(time + origin <= real.end, time + origin, np.nan)
    cycles = pd.concat(_cycles(scenario, workload, run, positions), ignore_index=True)
    cycles["start"] += origin
    return History(arrival + origin, times, cycles if real.names_machines else _joined(cycles))


def _cycles(
    scenario: Scenario, workload: Workload, run: records.Records, positions: Mapping[str, int]
) -> Sequence[pd.DataFrame]:
    tables = []
    for name, machines in _machines(scenario).items():
        cycles = run.batches[positions[name]].cycles
        room = np.array([float(each.capacity) for each in machines]) * workload.units_per_din
        fill = cycles.units / room[cycles.washer]
        tables.append(
            pd.DataFrame(
                {"station": name, "start": cycles.start, "sets": cycles.sets, "fill": fill}
            )
        )
    return tables


def _machines(scenario: Scenario) -> dict[str, Sequence[Washer]]:
    later = {each.name: each.machines for each in scenario.stations if isinstance(each, BatchSpec)}
    return {"washers": scenario.washers, **later}
