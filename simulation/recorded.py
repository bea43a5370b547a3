"""What really happened, where a log has the start of each wash, as the records of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenarios.model import Floats, Listed, Scenario, Stream
from simulation.clock import snap, snap_all
from simulation.policies.registry import RECORDED
from simulation.records import DONE, WASHERS, Recorder, Records
from simulation.sets import Set, sets_of
from simulation.workload import Workload
from simulation.workload.columns import SetColumns

_Flags: TypeAlias = NDArray[np.bool_]
_Loads: TypeAlias = dict[tuple[float, bool, str], list[Set]]  # start, lacks a washer, washer

_LOADING = 5  # minutes, over which the sets of one load may be scanned
_JOINED = f"starts on one washer within {_LOADING} minutes are one cycle, which starts at the last"
_NO_WASHER = "the log names no washer for some cycles, so each is put on the one that is free first"
_UNKNOWN_WASHER = "the log names more washers than the scenario has, so their cycles share them"
_NO_END = "some cycles have no end after their start in the log, so they last their mean time"
_OVERLAP = "some cycles overlap on one washer, which the model forbids; is a washer missing?"
_OVERFULL = "some loads are over the washer's capacity, which the model forbids; are sizes right?"
_MIXED = "some loads mix families, or have a program that their washer lacks, as the model forbids"


class Recording(NamedTuple):
    """A log's real washes, in the form of a simulated run."""

    workload: Workload  # of the sets whose wash is known; its warnings say what was filled in
    records: Records


def has_record(scenario: Scenario) -> bool:
    """Whether the scenario's sets are those of a log that says when they were washed."""
    return scenario.demand == 1 and any(map(_logged_starts, scenario.streams))


def _logged_starts(stream: Stream) -> int:
    log = stream.source
    return (
        int(np.isfinite(log.start).sum())
        if isinstance(log, Listed) and log.start is not None
        else 0
    )


def replay_record(scenario: Scenario, workload: Workload) -> Recording:
    """The run that a log records. Sets that share a start, and any named washer, are one cycle."""
    start, end, names = _logged(scenario, workload)
    lacking, early = np.isnan(start), start < workload.sets.arrival
    notes = [f"{what} left out" for what in _left_out(scenario, workload.sets, lacking, early)]
    kept = ~lacking & ~early
    workload = replace(workload, sets=workload.sets.rows(kept))
    loads: _Loads = {}
    sets = sets_of(scenario, workload)[0]
    for item, time, name in zip(sets, start[kept].tolist(), names[kept].tolist(), strict=True):
        loads.setdefault((time, not name, name), []).append(item)
    replay = _Replay(scenario, workload, {name for _, _, name in loads if name})
    ends = np.nan_to_num(end[kept])
    cycles = _scans_joined(loads, ends)
    notes += [_JOINED] * (len(cycles) < len(loads))
    for (time, _, name), load in sorted(cycles.items()):
        replay.add(load, name, time, max(ends[item.number] for item in load))
    warnings = tuple(
        f"In '{RECORDED}', {note}" + "." * (note[-1] != "?") for note in (*notes, *replay.notes)
    )
    records = replace(replay.recorder.records(len(sets)), simulated=False)
    return Recording(
        replace(workload, warnings=warnings, outages=([],) * len(workload.outages)), records
    )


def _scans_joined(loads: _Loads, ends: Floats) -> _Loads:
    """Sets are scanned one by one. Without a washer's name, close starts could be of two."""
    joined: _Loads = {}
    latest: dict[str, tuple[float, float]] = {}  # each washer's first and last scan of a load
    for (time, unnamed, name), load in sorted(loads.items()):
        first, last = latest.get(name, (-np.inf, -np.inf))
        earlier = joined.get((last, False, name), [])
        has_ended = any(0 < ends[item.number] <= time for item in earlier)
        if earlier and time - first <= _LOADING and not has_ended:
            load = joined.pop((last, False, name)) + load
        else:
            first = time
        joined[time, unnamed, name], latest[name] = load, (first, time)
    return joined


def _left_out(
    scenario: Scenario, sets: SetColumns, lacking: _Flags, early: _Flags
) -> Iterator[str]:
    """In words that do not depend on the replication, so that each warning comes once."""
    for position, stream in enumerate(scenario.streams):
        own = sets.stream == position
        if not (known := _logged_starts(stream)):
            yield f"'{stream.name}' has no log of its washes, so its sets are"
        elif (lacking & own).any():
            yield f"only {known:,} rows of '{stream.name}' have a start, and the others are"
        if (early & own).any():
            yield f"the sets of '{stream.name}' that start before they can have arrived are"


def _logged(scenario: Scenario, workload: Workload) -> tuple[Floats, Floats, np.ndarray]:
    """Each set's start, end and washer: NaN or empty where no log has it."""
    sets = workload.sets
    start, end = np.full((2, len(sets.id)), np.nan)
    names = np.full(len(sets.id), "", object)
    for position, stream in enumerate(scenario.streams):
        if isinstance(log := stream.source, Listed) and log.start is not None:
            own = sets.stream == position
            start[own] = log.start[sets.row[own]]
            if log.end is not None:
                end[own] = log.end[sets.row[own]]
            if log.washer is not None:
                names[own] = np.array([name or "" for name in log.washer], object)[sets.row[own]]
    return snap_all(start), snap_all(end), names


class _Replay:
    def __init__(self, scenario: Scenario, workload: Workload, names: set[str]) -> None:
        self._scenario, self._per_din = scenario, workload.units_per_din
        self._free = [0.0] * len(scenario.washers)
        self.recorder = Recorder()
        self._batches = self.recorder.batches_at(WASHERS)
        self.notes: dict[str, None] = {}  # in order, and each once
        self._positions = self._match(names)

    def _match(self, names: set[str]) -> dict[str, int]:
        """By id in any letter case, and then the others in order."""
        ids = [washer.id.casefold() for washer in self._scenario.washers]
        found = {name: ids.index(name.casefold()) for name in names if name.casefold() in ids}
        others = sorted(names - set(found), key=lambda name: (len(name), name))
        unclaimed = [position for position in range(len(ids)) if position not in found.values()]
        if paired := dict(zip(others, unclaimed, strict=False)):
            pairs = (f"'{name}' is {self._scenario.washers[at].id}" for name, at in paired.items())
            self.notes[f"the log's washers are taken in order: {', '.join(pairs)}"] = None
        return found | paired

    def add(self, load: Sequence[Set], name: str, start: float, end: float) -> None:
        position, units = self._positions.get(name), sum(item.units for item in load)
        if position is None:
            self.notes[_UNKNOWN_WASHER if name else _NO_WASHER] = None
            position = min(range(len(self._free)), key=lambda at: self._fitness(at, load, start))
        washer = self._scenario.washers[position]
        programs = {**self._scenario.programs, **washer.programs}

        def needs(item: Set) -> float:
            return item.duration or programs[item.program].duration.mean

        longest = max(load, key=needs)
        faults = {
            _NO_END: end <= start,
            _OVERLAP: start < self._free[position],
            _OVERFULL: units > washer.capacity * self._per_din,
            _MIXED: any(
                s.family != longest.family or s.program not in washer.programs for s in load
            ),
        }
        self.notes.update((note, None) for note, found in faults.items() if found)
        end = end if end > start else snap(start + needs(longest))
        program = programs[longest.program]
        cycle = self._batches.started(position, start, units, len(load), program, start)
        self._batches.ended(cycle, end, DONE)
        for item in load:
            self.recorder.visited((item.number, WASHERS, cycle, item.arrival, start, end))
        self._free[position] = max(self._free[position], end)

    def _fitness(self, position: int, load: Sequence[Set], start: float) -> tuple[float, ...]:
        """The lower the better: free soonest, and then able to take the load."""
        washer = self._scenario.washers[position]
        unable = any(item.program not in washer.programs for item in load)
        overfull = sum(item.units for item in load) > washer.capacity * self._per_din
        return (max(self._free[position], start), unable, overfull)
