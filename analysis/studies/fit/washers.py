"""The programs and the washers: as given, or as the log records them, or else assumed."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.report.kit.wording import counted
from analysis.studies.fit.arrivals import spelt_hours
from analysis.studies.fit.assumptions import FitNotes, GivenOptions
from analysis.studies.fit.cycles import kept_apart, most_at_once, opening_hours, recorded_cycles
from analysis.studies.fit.entries import Entry, estimated, flow_map, text
from analysis.studies.fit.sample import LogSample, column
from scenarios.format.calibration import path_step
from scenarios.model.calendars import ALWAYS, WEEK
from scenarios.reading.limits import MOST_WASHERS
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, argument, argument_place, listed

_USUAL_CYCLE = 60  # minutes; with the next, those of the hospital in Ozturk et al. (2012)
_USUAL_CAPACITY = 6
_USUAL_FILL = 0.8
_BUSY_HOURS = 4  # assumed washers keep up with the busiest stretch of this length
_ENOUGH_CYCLES = 30  # for a washer to have been full, or to show its hours
_MOST_LISTED = 20
_WASHERS = "washers.*"


class WasherFitter:
    """Writes a scenario's programs and washers: as given, as the log has them, or assumed."""

    def __init__(self, sample: LogSample, given: GivenOptions, notes: FitNotes) -> None:
        self._sample, self._given, self._notes = sample, given, notes
        self._largest, size = float(sample.sets["size"].max()), given.values.size
        if size and not sample.sized and math.isfinite(size.highest):
            self._largest = size.highest
        self._washed = sample.sets.iloc[:0] if sample.days.pooled else sample.sets
        cycles = recorded_cycles(self._washed)
        self._cycles = self._without_stray_washers(cycles)
        self._strays = cycles["washer"].nunique() - self._cycles["washer"].nunique()
        self._timed = self._cycles[self._cycles["minutes"] > 0]

    def programs(self) -> list[Entry]:
        """The entries under `programs`, the most common first."""
        names = self._sample.sets["program"].value_counts().index
        apart = kept_apart(self._washed) if len(names) > 1 else set()
        if len(names) - len(apart) > 1:
            self._notes.assume(
                "Programs without a family may share a cycle. Give a 'family' to keep one apart.",
                "programs.*.family",
            )
        programs = []
        for name in names:
            family = Entry("family", text(name), "no cycle in the log mixes it with another")
            programs.append(Entry(text(name), [self._duration(name), *[family] * (name in apart)]))
        return programs

    def washers(self) -> list[Sequence[Entry]]:
        """The entries of each item under `washers`."""
        given, hours = self._given.values, self._hours()
        if given.capacity and self._largest > given.capacity * (1 + 1e-12):
            cause = f"a set of size {self._largest:g} does not fit in {float(given.capacity):g}"
            raise InputError(cause, "Raise it, or check the sizes", argument_place("capacity"))
        own = {} if given.washers or given.capacity else self._capacities()
        if len(set(own.values())) > 1 and len(own) <= _MOST_LISTED:
            return [
                [Entry("id", text(name)), self._largest_load(most), *hours]
                for name, most in own.items()
            ]
        capacity, entry = self._capacity()
        return [[Entry("id", "W"), self._count(capacity), entry, *hours]]

    def _duration(self, program: str) -> Entry:
        if self._given.values.cycle:
            return self._given.entry("duration", "cycle")
        if (timed := self._timed).empty:
            sentence = f"A cycle lasts {_USUAL_CYCLE} minutes. Give {argument('cycle')}."
            return self._notes.assumed("duration", str(_USUAL_CYCLE), sentence, "programs.*")
        minutes = column(timed[timed["program"] == program], "minutes")
        if not len(minutes):
            sentence = "A program that the log never shows alone in a cycle lasts the usual time."
            usual, path = estimated(timed["minutes"].median()), f"programs.{path_step(program)}"
            return self._notes.assumed("duration", usual, sentence, path)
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

    def _largest_load(self, load: int) -> Entry:
        sentence = (
            f"A washer takes no more than the largest load in the log. Give {argument('capacity')}."
        )
        return self._notes.assumed("capacity", str(load), sentence, _WASHERS)

    def _capacity(self) -> tuple[float, Entry]:
        if given := self._given.values.capacity:
            return float(given), self._given.entry("capacity", "capacity")
        if named := self._capacities():
            most = max(named.values())
            return most, self._largest_load(most)
        # Cycles that start together look like one, so the very largest loads may be two.
        usual = _USUAL_CAPACITY if self._cycles.empty else self._cycles["load"].quantile(0.9)
        capacity = _rounded_up(max(float(usual), self._largest))
        sentence = f"A washer takes a total size of {capacity}. Give {argument('capacity')}."
        return capacity, self._notes.assumed("capacity", str(capacity), sentence, _WASHERS)

    def _count(self, capacity: float) -> Entry:
        if self._given.values.washers:
            return self._given.entry("count", "washers")
        if 0 < (named := self._sample.sets["washer"].nunique() - self._strays) <= MOST_WASHERS:
            return Entry("count", str(named), "as many as the log names")
        if (timed := self._timed).empty:
            count, reason = self._enough(capacity), "enough for the busiest hours"
        else:
            count, reason = most_at_once(timed, capacity), "as many as ran at once"
        count = min(count, MOST_WASHERS)
        sentence = (
            f"The department has {counted(count, 'washer')}, {reason}. Give {argument('washers')}."
        )
        return self._notes.assumed("count", str(count), sentence, _WASHERS)

    def _enough(self, capacity: float) -> int:
        days, given, sets = self._sample.days, self._given.values, self._sample.usual
        period = 24 if days.single else 7 * 24
        hour = (column(sets, "time") // 60 % period).astype(np.int64)
        # Small sets pack well, but one of over half the capacity takes a cycle nearly to itself.
        room = np.minimum(column(sets, "size") / capacity / _USUAL_FILL, 1)
        seen = [len(days.counted)] if days.single else np.bincount(days.counted % 7, minlength=7)
        loads = np.bincount(hour, room, period) / np.repeat(np.maximum(seen, 1), 24)
        open_share = float((given.hours or ALWAYS).open_minutes(0, WEEK)) / WEEK or 1
        busiest = np.convolve(loads, np.ones(_BUSY_HOURS)).max() / _BUSY_HOURS
        cycle = given.cycle.mean if given.cycle else _USUAL_CYCLE
        return int(max(busiest, loads.mean() / open_share) * cycle / 60) + 1

    def _hours(self) -> list[Entry]:
        if self._given.values.hours:
            return [self._given.entry("hours", "hours")]
        enough = len(self._cycles) >= _ENOUGH_CYCLES
        hours = opening_hours(self._sample, self._cycles) if enough else ALWAYS
        if hours.always:
            self._notes.assume(
                f"Cycles may start at any hour of any day. Give {argument('hours')} if not.",
                f"{_WASHERS}.hours",
            )
            return []
        value, words = spelt_hours(hours)
        sentence = f"Cycles start only {words}, as in the log."
        days = self._sample.days
        if not days.single and len(np.unique(days.counted % 7)) < 7:
            sentence += " Days of the week that it lacks have the hours of its workdays."
        if strays := int((~hours.is_open(column(self._cycles, "start"))).sum()):
            self._notes.remarks.append(
                f"Left out of the washers' hours as exceptions: {counted(strays, 'cycle')}."
            )
        sentence += f" Give {argument('hours')}."
        return [self._notes.assumed("hours", value, sentence, _WASHERS)]

    def _without_stray_washers(self, cycles: pd.DataFrame) -> pd.DataFrame:
        """A name with hardly any cycles is a slip or a stand-in, and no washer to count on."""
        counts = cycles["washer"].value_counts()
        strays = counts.index[counts * _ENOUGH_CYCLES <= counts.max()]
        if len(strays) and not self._given.values.washers:
            names = listed([quoted(str(name)) for name in strays])
            self._notes.remarks.append(
                f"Left out as washers with hardly any cycles: {names}. "
                f"Give {argument('washers')} to set the number."
            )
        return cycles[~cycles["washer"].isin(strays)]


def _rounded_up(load: float) -> int:
    return max(math.ceil(load - 1e-9), 1)
