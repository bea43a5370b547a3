"""The programs and the washers: as given, or as the log records them, or else assumed."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.report.kit.wording import clock_time, counted
from analysis.studies.fitting.entries import Entry, estimated, flow_map, text
from analysis.studies.fitting.given import Given
from analysis.studies.fitting.notes import Notes
from analysis.studies.fitting.sample import Sample, column
from scenarios.calendars import ALWAYS, DAY, WEEK
from scenarios.limits import MOST_WASHERS
from scheduling.errors import InputError

_USUAL_CYCLE = 60  # minutes; with the next, those of the hospital in Ozturk et al. (2012)
_USUAL_CAPACITY = 6
_USUAL_FILL = 0.8
_BUSY_HOURS = 4  # assumed washers keep up with the busiest stretch of this length
_ONE_LOADING = 5  # minutes over which the sets of one cycle may be scanned
_ENOUGH_CYCLES = 30  # for a washer to have been full, or to show its hours
_MOST_LISTED = 20


class Washing:
    def __init__(self, sample: Sample, given: Given, notes: Notes) -> None:
        self._sample, self._given, self._notes = sample, given, notes
        size, sizes = given.values.size, sample.sets["size"]
        usual = size.mean if size else sizes.mean()
        self._sizes = sizes.fillna(
            float(min(given.values.capacity or 1, 1)) if math.isnan(usual) else usual
        )
        self._largest = float(self._sizes.max())
        if size and sizes.isna().any() and math.isfinite(size.highest):
            self._largest = max(self._largest, size.highest)
        self._cycles = _cycles(
            sample.sets.assign(size=self._sizes).iloc[: 0 if sample.days.pooled else None]
        )

    def programs(self) -> list[Entry]:
        names = self._sample.sets["program"].value_counts().index
        return [Entry(text(name), [self._duration(name)]) for name in names]

    def washers(self) -> list[Sequence[Entry]]:
        given, hours = self._given.values, self._hours()
        if given.capacity and self._largest > given.capacity * (1 + 1e-12):
            cause = f"a set of size {self._largest:g} does not fit in {float(given.capacity):g}"
            raise InputError(cause, "Raise it, or check the sizes", "--capacity")
        own = {} if given.washers or given.capacity else self._capacities()
        if len(set(own.values())) > 1 and len(own) <= _MOST_LISTED:
            return [
                [Entry("id", text(name)), Entry("capacity", str(most), "its largest load"), *hours]
                for name, most in own.items()
            ]
        capacity, entry = self._capacity()
        return [[Entry("id", "W"), self._count(capacity), entry, *hours]]

    def _duration(self, program: str) -> Entry:
        if self._given.values.cycle:
            return self._given.entry("duration", "cycle")
        timed = self._cycles[self._cycles["minutes"] > 0]
        if timed.empty:
            sentence = f"A cycle lasts {_USUAL_CYCLE} minutes. Give --cycle."
            return self._notes.assumed("duration", str(_USUAL_CYCLE), sentence)
        minutes = column(timed[timed["program"] == program], "minutes")
        if not len(minutes):
            sentence = "A program that the log never shows alone in a cycle lasts the usual time."
            return self._notes.assumed("duration", estimated(timed["minutes"].median()), sentence)
        # A scan that was forgotten until the next morning says nothing about the program.
        median = np.quantile(minutes, 0.5, method="lower")
        minutes = minutes[(minutes >= median / 3) & (minutes <= 3 * median)]
        value, origin = estimated(minutes.mean()), f"from {counted(len(minutes), 'cycle')}"
        if minutes.std() > 0.02 * minutes.mean():
            value = flow_map(
                {"lognormal": flow_map({"mean": value, "sd": estimated(minutes.std())})}
            )
        return Entry("duration", value, origin)

    def _capacities(self) -> dict[str, int]:
        """Of each washer that the log names. One with few cycles is like the largest."""
        loads = self._cycles.groupby("washer")["load"].agg(["max", "count"])
        most = loads["max"].where(loads["count"] >= _ENOUGH_CYCLES, loads["max"].max())
        if len(most) and most.max() < self._largest:
            most[most == most.max()] = self._largest
        return {str(name): _rounded_up(load) for name, load in most.items()}

    def _capacity(self) -> tuple[float, Entry]:
        if given := self._given.values.capacity:
            return float(given), self._given.entry("capacity", "capacity")
        if named := self._capacities():
            most = max(named.values())
            return most, Entry("capacity", str(most), "the largest load in the log")
        # Cycles that start together look like one, so the very largest loads may be two.
        usual = _USUAL_CAPACITY if self._cycles.empty else self._cycles["load"].quantile(0.9)
        capacity = _rounded_up(max(float(usual), self._largest))
        sentence = f"A washer takes a total size of {capacity}. Give --capacity."
        return capacity, self._notes.assumed("capacity", str(capacity), sentence)

    def _count(self, capacity: float) -> Entry:
        if self._given.values.washers:
            return self._given.entry("count", "washers")
        if 0 < (named := self._sample.sets["washer"].nunique()) <= MOST_WASHERS:
            return Entry("count", str(named), "as many as the log names")
        timed = self._cycles[self._cycles["minutes"] > 0]
        if timed.empty:
            count, reason = self._enough(capacity), "enough for the busiest hours"
        else:
            count, reason = _most_at_once(timed, capacity), "as many as ran at once"
        count = min(count, MOST_WASHERS)
        sentence = f"The department has {counted(count, 'washer')}, {reason}. Give --washers."
        return self._notes.assumed("count", str(count), sentence)

    def _enough(self, capacity: float) -> int:
        days, given, times = (
            self._sample.days,
            self._given.values,
            column(self._sample.sets, "time"),
        )
        usual = days.holds(times)
        period = 24 if days.single else 7 * 24
        hour = (times[usual] // 60 % period).astype(np.int64)
        # Small sets pack well, but one of over half the capacity takes a cycle nearly to itself.
        room = np.minimum(self._sizes.to_numpy()[usual] / capacity / _USUAL_FILL, 1)
        seen = [len(days.counted)] if days.single else np.bincount(days.counted % 7, minlength=7)
        loads = np.bincount(hour, room, period) / np.repeat(np.maximum(seen, 1), 24)
        open_share = float((given.hours or ALWAYS).open_minutes(0, WEEK)) / WEEK or 1
        busiest = np.convolve(loads, np.ones(_BUSY_HOURS)).max() / _BUSY_HOURS
        cycle = given.cycle.mean if given.cycle else _USUAL_CYCLE
        return int(max(busiest, loads.mean() / open_share) * cycle / 60) + 1

    def _hours(self) -> list[Entry]:
        if self._given.values.hours:
            return [self._given.entry("hours", "hours")]
        if len(self._cycles) < _ENOUGH_CYCLES:
            self._notes.assumptions.append("Cycles may start at any hour. Give --hours if not.")
            return []
        # The washers are closed in the longest run of hours without a start, if sets came then.
        started = np.unique(column(self._cycles, "start") % DAY // 60)
        idle = np.diff(started, append=started[0] + 24) - 1
        closes, closed = started[idle.argmax()] + 1, idle.max()
        if ((self._sample.sets["time"] // 60 - closes) % 24 < closed).sum() < 5:
            return []
        until = "24:00" if closes == 24 else clock_time(60 * closes)
        hours = f"{clock_time(60 * (closes + closed))}-{until}"
        return [Entry("hours", hours, "no cycle in the log starts at another time")]


def _cycles(sets: pd.DataFrame) -> pd.DataFrame:
    """Each recorded cycle's `washer`, `start`, `minutes`, `load` and, unless mixed, `program`."""
    washed = sets.dropna(subset="start").sort_values(["washer", "start"])
    named = washed["washer"].notna()
    washer = washed["washer"].fillna("")
    later = washed["start"].diff() > _ONE_LOADING * named
    cycles = washed.groupby(((washer != washer.shift()) | later).cumsum().to_numpy()).agg(
        washer=("washer", "first"),
        start=("start", "max"),
        end=("end", "min"),
        load=("size", "sum"),
        program=("program", "first"),
        programs=("program", "nunique"),
    )
    return cycles.assign(
        minutes=cycles["end"] - cycles["start"],
        program=cycles["program"].where(cycles["programs"] == 1),
    )


def _most_at_once(cycles: pd.DataFrame, capacity: float) -> int:
    washers = np.ceil(column(cycles, "load") / capacity - 1e-9)
    # Ends come first, so that a washer is free for a cycle that starts as another ends.
    order = np.argsort(np.append(cycles["end"], cycles["start"]), kind="stable")
    return max(int(np.append(-washers, washers)[order].cumsum().max()), 1)


def _rounded_up(load: float) -> int:
    return max(math.ceil(load - 1e-9), 1)
