"""Go through a log's stations in order, and find what each does and when it passes a set on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from analysis.experiments.cancellation import check_cancelled
from analysis.studies.fit.assumptions import FitNotes, OptionValues
from analysis.studies.fit.cycles import opening_hours
from analysis.studies.fit.loading import Rule, infer_rule
from analysis.studies.fit.machines import (
    JITTER,
    USUAL_CYCLE,
    Cycles,
    Machines,
    Programs,
    find_machines,
    find_programs,
    left_waiting,
    rebuild_cycles,
    turnaround,
    with_own_hours,
)
from analysis.studies.fit.routes import Flags, entering_sets, find_kinds, integers
from analysis.studies.fit.sample import LogSample, column, usual_days
from analysis.studies.fit.staffing import SLOT, SLOTS, active_slots
from analysis.studies.fit.tasks import (
    Tasks,
    fit_tasks,
    fit_unscanned,
    transfer_time,
    with_neighbours,
)
from scenarios.logs.trips import ScannedStation, Trips
from scenarios.model import WASHERS_TASK, Floats
from scenarios.model.calendars import ALWAYS, Hours
from scenarios.reading.quantities import quoted
from scheduling.model.problem import Ints

SINK = "sink"

_ENOUGH_CYCLES = 30  # to show the machines' hours
_OFTEN_PASSED_OVER = 0.12  # of the cycles with room, if unscanned work comes before them
_LEAST_DELAY = 1.5  # minutes
_DOUBT = 20  # minutes by which the end of unscanned work may be misjudged


@dataclass(frozen=True)
class Step:
    """One step of the fitted route."""

    name: str
    goes: Flags  # by kind of set, whether it takes this step
    kind: Ints  # by visit


@dataclass(frozen=True)
class ManualStep(Step):
    """Work on one set at a time."""

    tasks: Tasks
    users: Ints
    send_back: float = 0


@dataclass(frozen=True)
class DelayStep(Step):
    """Time that passes without a line."""

    lengths: Floats
    is_scanned: bool


@dataclass(frozen=True)
class UnscannedWashers(Step):
    """The washers of a log that has no scan at them."""

    length: float


class Failures(NamedTuple):
    """The cycles whose sets had to be done again, and where they started again."""

    failed: Flags
    restart: str | None


@dataclass(frozen=True)
class BatchStep(Step):
    """Machines that take several sets at once."""

    cycles: Cycles
    programs: Programs
    machines: Machines
    rule: Rule
    hours: Hours
    turnaround: float
    failures: Failures
    follows_unscanned: bool


AnyStep: TypeAlias = ManualStep | DelayStep | UnscannedWashers | BatchStep


class Survey:
    """What the trips show, station by station.

    `visits` has the columns of `Trips.visits` as numbers, with `at` for the station's position,
    `onward` for the set's next scan, and `ready` and `left` for when it came and went.
    """

    def __init__(self, trips: Trips, given: OptionValues, notes: FitNotes) -> None:
        self.trips, self._given = trips, given
        self.sized = bool(trips.sets["size"].notna().any())
        sets = entering_sets(trips, given, notes)
        self.days = usual_days(np.sort(sets["time"].dropna()), trips.monday)
        self.stations = list(trips.stations)
        if all(each.name != WASHERS_TASK for each in self.stations):
            place = sum(each.name == SINK for each in self.stations)
            self.stations.insert(place, ScannedStation(WASHERS_TASK, "batch", (), ()))
        self.visits = self._numbered(sets)
        seen = np.zeros((len(sets), len(self.stations)), bool)
        seen[self.visits["row"], self.visits["at"]] = True
        kind, self.kinds = find_kinds(sets, seen, self.stations, notes)
        self.sets = sets.assign(kind=kind)
        self.visits["kind"] = kind[self.visits["row"]]
        # Washers without a scan are passed by all, so nothing is missing between the others.
        self._scanned_routes = self.kinds.routes & seen.any(axis=0)
        scans = [
            column(sets, "arrival"),
            np.fmin(*(column(self.visits, x) for x in ("start", "end"))),
        ]
        self.active = active_slots(np.concatenate(scans), self.days)
        self.steps: list[AnyStep] = []
        self._unseen = 0.0  # the minutes in washers that the log lacks
        for at, station in enumerate(self.stations):
            check_cancelled()
            self._visit(at, station)
        self._to_store()

    def _numbered(self, sets: pd.DataFrame) -> pd.DataFrame:
        visits, names = self.trips.visits, pd.Index([each.name for each in self.stations])
        row = sets.index.get_indexer(pd.Index(visits["trip"]))
        machines = visits["machine"].cat.categories
        machine = visits["machine"].cat.codes.to_numpy(np.int64)
        table = pd.DataFrame(
            {
                "row": row,
                "at": names.get_indexer(visits["station"].cat.categories)[
                    visits["station"].cat.codes
                ],
                "start": column(visits, "start"),
                "end": column(visits, "end"),
                "machine": np.where(np.append(machines == "", True)[machine], -1, machine),
                "user": integers(visits, "user"),
                "size": column(sets, "size")[row],
                "left": column(visits, "end"),
                "ready": np.nan,
                "cycle": -1,
            }
        )
        is_last = np.diff(row, append=-1) != 0
        following = table["start"].fillna(table["end"]).shift(-1)
        table["onward"] = np.where(is_last, column(sets, "stored")[row], following)
        table["next"] = np.where(is_last, len(names), table["at"].shift(-1, fill_value=0))
        is_manual = np.array([each.kind == "manual" for each in self.stations])[table["at"]]
        return table.join(with_neighbours(table[is_manual])[["before", "after"]])

    def _arrivals_at(self, at: int, rows: Ints) -> Floats:
        """When these visits' sets left the step before, unless the scan for that is missing."""
        visits, routes = self.visits, self._scanned_routes[:, :at]
        row, station = integers(visits, "row"), integers(visits, "at")
        usual = (routes * np.arange(1, at + 1)).max(axis=1, initial=0) - 1
        expected = usual[integers(visits, "kind")[rows]]
        is_first = (rows == 0) | (row[rows - 1] != row[rows])
        came = np.where(
            is_first, column(self.sets, "arrival")[row[rows]], column(visits, "left")[rows - 1]
        )
        ready = np.where(np.where(is_first, -1, station[rows - 1]) >= expected, came, np.nan)
        return np.asarray(
            ready + self._unseen * np.where(is_first, True, station[rows - 1] < self._washers_at)
        )

    @property
    def _washers_at(self) -> int:
        return [each.name for each in self.stations].index(WASHERS_TASK)

    def _visit(self, at: int, station: ScannedStation) -> None:
        rows, goes = np.flatnonzero(self.visits["at"] == at), self.kinds.routes[:, at]
        if not len(rows) or not goes.any():
            if station.name == WASHERS_TASK:
                self._unscanned_washers(at, goes)
            return
        own = self.visits.iloc[rows]
        first = np.fmin(column(own, "start"), column(own, "end"))
        own = own.assign(ready=np.minimum(self._arrivals_at(at, rows), first))
        if station.kind == "batch":
            own = self._batch(at, own, goes)
        elif station.kind == "manual":
            own = self._manual(at, own, goes)
        else:
            left = own["end"].fillna(own["onward"]) if own["end"].isna().all() else own["end"]
            lengths = (left - own["ready"].fillna(own["start"])).to_numpy(np.float64)
            self.steps.append(DelayStep(station.name, goes, integers(own, "kind"), lengths, True))
            own = own.assign(left=left)
        for name in ("ready", "left", "start", "end", "cycle"):
            values = self.visits[name].to_numpy().copy()
            values[rows] = own[name]
            self.visits[name] = values

    def _unscanned_washers(self, at: int, goes: Flags) -> None:
        later = self.visits[self.visits["at"] > at].drop_duplicates("row")
        gaps = later["start"].fillna(later["end"]) - self._arrivals_at(at, later.index.to_numpy())
        if later.empty:
            gaps = self.sets["stored"] - self.sets["time"]
        length = min(USUAL_CYCLE, float(gaps.quantile(0.02))) if gaps.count() else USUAL_CYCLE
        self._unseen = self._given.cycle.mean if self._given.cycle else max(length, 1)
        self.steps.append(UnscannedWashers(WASHERS_TASK, goes, np.empty(0, np.int64), self._unseen))

    def _manual(self, at: int, own: pd.DataFrame, goes: Flags) -> pd.DataFrame:
        name, kind = self.stations[at].name, integers(own, "kind")
        if name != SINK and (lag := transfer_time(own)):
            self.steps.append(
                DelayStep(self._unused(f"to {name}"), goes, kind[:1], np.array([lag]), False)
            )
            own = own.assign(ready=np.minimum(own["ready"] + lag, own["start"].fillna(own["end"])))
        tasks = fit_tasks(own, self.days, float(self.kinds.missed[at]), self._other_manual(at))
        sent_back = float((own["next"] <= self._washers_at).mean()) if name != SINK else 0
        self.steps.append(ManualStep(name, goes, kind, tasks, integers(own, "user"), sent_back))
        return own.assign(left=tasks.finish)

    def _other_manual(self, at: int) -> Iterator[pd.DataFrame]:
        for other, station in enumerate(self.stations):
            rows = np.flatnonzero(self.visits["at"] == other)
            if other != at and station.kind == "manual" and len(rows):
                yield self.visits.iloc[rows].assign(ready=self._arrivals_at(other, rows))

    def _batch(self, at: int, own: pd.DataFrame, goes: Flags) -> pd.DataFrame:
        name, kind = self.stations[at].name, integers(own, "kind")
        is_washers = name == WASHERS_TASK
        given = self._given.cycle if is_washers else None
        cycles = rebuild_cycles(own, given.mean if given else None)
        logged = self.kinds.programs if is_washers else [""] * len(goes)
        programs = find_programs(cycles, kind, logged)
        start, end = (column(cycles.table, each)[cycles.of_visit] for each in ("start", "end"))
        own = own.assign(ready=np.minimum(own["ready"], start))
        left = left_waiting(own, cycles, programs)
        machines = find_machines(cycles, programs, left, sized=self.sized)
        has_room = machines.room >= own["size"].median()
        passed_over = (left[0] <= column(cycles.table, "start") - 2 * JITTER) & (
            left[1] <= machines.room
        )
        before = [each for each in self.steps if (each.goes & goes).any()]
        is_hidden = not (before and isinstance(before[-1], ManualStep)) and bool(
            passed_over.sum() >= max(_OFTEN_PASSED_OVER * has_room.sum(), 10)
        )
        if is_hidden:
            tasks = self._unscanned_work(own, cycles, programs, machines)
            hidden = SINK if is_washers else self._unused(f"before {name}")
            self.steps.append(ManualStep(hidden, goes, kind, tasks, integers(own, "user")))
            own = own.assign(ready=tasks.finish)
            left = left_waiting(own, cycles, programs)
        newest = own["ready"].groupby(cycles.of_visit).max().to_numpy(np.float64)
        changeover = 0 if is_hidden else turnaround(cycles, newest, ~has_room)
        rule = infer_rule(own, cycles, machines, left, changeover, _DOUBT * is_hidden)
        hours = self._hours(np.minimum(column(own, "ready") + rule.patience, start), start, cycles)
        if cycles.named and len(cycles.table) >= _ENOUGH_CYCLES and not is_hidden:
            oldest = own["ready"].groupby(cycles.of_visit).min().to_numpy(np.float64)
            due = np.minimum(oldest + rule.patience, np.where(has_room, math.inf, newest))
            machines = with_own_hours(machines, cycles, programs, due, hours)
        failures = self._failures(at, own, cycles)
        found = (cycles, programs, machines, rule, hours, changeover, failures, is_hidden)
        self.steps.append(BatchStep(name, goes, kind, *found))
        return own.assign(start=start, end=end, left=end, cycle=cycles.of_visit)

    def _hours(self, due: Floats, start: Floats, cycles: Cycles) -> Hours:
        """When cycles may start, given when each set should have started and when it did."""
        sets = pd.DataFrame({"time": due, "start": start}).dropna()
        if len(cycles.table) < _ENOUGH_CYCLES or sets.empty:
            return ALWAYS
        # A scan that is a little early must not open the hour before.
        table = cycles.table.assign(start=cycles.table["start"] + JITTER / 2)
        return opening_hours(LogSample(sets + JITTER / 2, self.days, self.sized), table)

    def _unscanned_work(
        self, own: pd.DataFrame, cycles: Cycles, programs: Programs, machines: Machines
    ) -> Tasks:
        """A set was not ready for the last cycle that had room for it, and was for its own."""
        starts, ready = column(cycles.table, "start"), column(own, "ready")
        latest, earliest = starts[cycles.of_visit], np.full(len(own), np.nan)
        family = programs.families[programs.of_cycle]
        tops = np.unique(np.quantile(own["size"], np.linspace(0, 1, 21), method="higher"))
        classes = [family[cycles.of_visit], tops[np.searchsorted(tops, own["size"])]]
        for rows in own.groupby(classes).indices.values():
            number, size = (each[rows[0]] for each in classes)
            roomy = np.append(np.nan, starts[(family == number) & (machines.room >= size)])
            earliest[rows] = roomy[np.searchsorted(roomy[1:], latest[rows] - 2 * JITTER)]
        hours = self._hours(ready, latest, cycles)
        is_open = hours.is_open(np.arange(7.0 * SLOTS) * SLOT).reshape(7, SLOTS)
        return fit_unscanned(ready, (earliest, latest), is_open, self.active, self.days)

    def _failures(self, at: int, own: pd.DataFrame, cycles: Cycles) -> Failures:
        again = (own["next"] <= at).to_numpy()
        failed = np.bincount(cycles.of_visit, again) > 0.6 * integers(cycles.table, "sets")
        restarts = own["next"][again & failed[cycles.of_visit]]
        place = int(restarts.mode().iloc[0]) if len(restarts) else at
        return Failures(failed, self.stations[place].name if place < at else None)

    def _to_store(self) -> None:
        """The time from the last station to the store becomes a delay."""
        visits, stored = self.visits, column(self.sets, "stored")
        last = visits[visits["next"] == len(self.stations)]
        ends = (self._scanned_routes * np.arange(1, len(self.stations) + 1)).max(axis=1) - 1
        last = last[last["at"] >= ends[last["kind"]]]
        left = column(last, "left") + self._unseen * (integers(last, "at") < self._washers_at)
        lengths, kind = stored[integers(last, "row")] - left, integers(last, "kind")
        if visits.empty:
            lengths, kind = (
                stored - column(self.sets, "time") - self._unseen,
                integers(self.sets, "kind"),
            )
        if np.isfinite(lengths).any() and np.nanmean(lengths) >= _LEAST_DELAY:
            final = self.steps[-1]
            is_hot = isinstance(final, BatchStep) and final.name != WASHERS_TASK
            name = self._unused("cooling" if is_hot else "to store")
            everybody = np.ones(len(self.kinds.names), bool)
            self.steps.append(DelayStep(name, everybody, kind, lengths, False))

    def _unused(self, name: str) -> str:
        taken = {each.name for each in (*self.stations, *self.steps)}
        return next(x for n in range(len(taken) + 1) if (x := name + " 2" * n) not in taken)


def cut_at(trips: Trips, until: float) -> Trips:
    """The trips as a log that ended at that minute would show them."""
    visits, sets = trips.visits, trips.sets
    visits = visits.assign(**{x: visits[x].where(visits[x] < until) for x in ("start", "end")})
    visits = visits.dropna(subset=["start", "end"], how="all")
    sets = sets.assign(**{x: sets[x].where(sets[x] < until) for x in ("arrival", "stored")})
    sets = sets[sets["arrival"].notna() | sets.index.isin(visits["trip"])]
    return replace(trips, sets=sets, visits=visits)


def place_name(name: str) -> str:
    """A station, as a sentence names it."""
    return {SINK: "the sinks", WASHERS_TASK: "the washers"}.get(name, quoted(name))
