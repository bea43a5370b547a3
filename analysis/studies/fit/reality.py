"""Check a fitted scenario against what really happened, and write the outcome as `calibration`.

The department is tested sharply by putting the log's own arrivals through it, since busy days then
fall alike in both. The model's arrivals are tested apart, in runs that draw their own.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from analysis.report.kit.wording import counted
from analysis.studies.fit.entries import Entry, estimated, flow_map, lines, text
from analysis.studies.fit.history import (
    ARRIVAL,
    STORED,
    WASH,
    History,
    RealHistory,
    Step,
    simulated_history,
    with_real_sets,
)
from analysis.studies.fit.sample import CountedDays, column
from analysis.studies.fit.validation import Check, range_of_logs
from scenarios.format.calibration import UNKNOWN
from scenarios.model import CalibratedFigure, Calibration, Floats, Scenario
from scenarios.model.calendars import DAY, WEEK
from scenarios.reading.fields import at_least_zero, read_time
from scheduling.errors import InputError, argument_place, placed, setting
from scheduling.model.problem import Ints

ONLY_ARRIVALS = "The log shows only arrivals, so the waits were not checked against reality."
TOO_VARIED = "The waits vary too much to tell from so few days. A longer log would settle it."

_MOST_WEEKS_HELD = 4
_WARM_UP = 4  # days, which span a weekend
_MOST_SETS = 6_000  # that are compared, unless one week has more
_SETS_IN_ALL = 16_000  # in the runs of each kind
_FEWEST_RUNS, _MOST_RUNS = 5, 10
FEWEST_SETS, _FEWEST_DAYS = 100, 3  # to confirm a model or to refute it
_FEWEST_VALUES = 20  # for a measure to be taken
_QUANTILE = 0.995
_TOO_NOISY = 0.5  # a range of this share of a figure either way can confirm nothing
_MAIN = ("mean_wait", "mean_loop_time")


class Tolerance(NamedTuple):
    """A difference does not matter if it is within either of these."""

    share: float  # of the log's figure
    amount: float = 0

    def of(self, value: float) -> float:
        return max(self.share * abs(value), self.amount)


_WHOLE, _PART, _LOADS = Tolerance(0.15, 5), Tolerance(0.25, 5), Tolerance(0.1)
_LONG = Tolerance(0.25, 10)
_QUEUE = Tolerance(0.3, 2)  # the share is of the longest queue of the day


def read_holdout(written: object) -> float | None:
    """The minutes that the user wants held back, or None for the default."""
    if written is None:
        return None
    with placed(argument_place("holdout")):
        if 0 < (length := float(at_least_zero(read_time, written))) < DAY:
            raise InputError("this is less than a day", "Give its unit, as in '4 w' or '10 d'")
    return length


def first_day_held_back(days: CountedDays, holdout: float | None) -> int | None:
    """Where the held-back days begin, or None if there are none.

    By default they are a third of the log, in whole weeks, and at most four.
    """
    span = int(days.counted[-1] - days.counted[0]) + 1
    if holdout is None:
        holdout = min(round(span / 7) // 3, _MOST_WEEKS_HELD) * WEEK
    elif holdout and (days.single or span - holdout / DAY < 7):
        raise InputError(
            f"the log covers {counted(span, 'day')}, so less than a week would be left to fit",
            f"Hold back less, or check on the fitted days with {setting(holdout=0)}",
            argument_place("holdout"),
        )
    first = int(days.counted[-1]) + 1 - round(holdout / DAY)
    return first if holdout and not days.single else None


class Queue(NamedTuple):
    """The mean number of sets that wait for a station, in each hour of a working day."""

    log: Floats
    model: Floats


@dataclass(frozen=True)
class Comparison:
    """A model beside what really happened.

    Attributes:
        checks: by measure. That of one station is called STATION.MEASURE.
        unclear: the measures that are further apart than their tolerance, but within chance.
        queues: by station.
        waits: of the sets for their wash, in the log and in all runs. Empty if none are known.
        days: the working days that were compared.
        sets: how many came on them.
        runs: of each kind.
        doubt: a sentence on why the log cannot confirm the model, or empty text.
    """

    checks: Mapping[str, Check]
    unclear: frozenset[str]
    queues: Mapping[str, Queue]
    waits: tuple[Floats, ...]
    days: CountedDays
    sets: int
    runs: int
    doubt: str

    @property
    def agreed(self) -> bool | None:
        """Whether the model matched, or None if the log cannot tell."""
        is_enough = self.sets >= FEWEST_SETS and len(self.days.counted) >= _FEWEST_DAYS
        if is_enough and not all(each.matches for each in self.checks.values()):
            return False
        return None if self.doubt else True


def compare_with_reality(
    scenario: Scenario,
    real: RealHistory,
    first_day: int | None = None,
    on_run: Callable[[int, int], object] = lambda *_: None,
) -> Comparison:
    """Compare the scenario, under its first policy, with the log from a day on, or with all of it.

    `on_run` is told the runs that are done, and their total.
    """
    days = _compared_days(real, first_day)
    since = max(int(days.counted[0]) - _WARM_UP, 0)
    origin = since // 7 * WEEK
    until = min(real.end + 1, (days.counted[-1] + 1 + _WARM_UP) * DAY)
    scenario = replace(scenario, run_length=float(until - origin), warmup=0)
    sets = int(days.holds(real.history.entry).sum())
    runs = int(np.clip(_SETS_IN_ALL // max(sets, 1), _FEWEST_RUNS, _MOST_RUNS))
    histories = []
    for each in (with_real_sets(scenario, real, since * DAY, origin), scenario):
        for number in range(1, runs + 1):
            histories.append(simulated_history(each, number, real, origin))
            on_run(len(histories), 2 * runs)
    judge = _Judge(real.history, histories[:runs], histories[runs:], days)
    checks = {each.measure: each for each in judge.checks()}
    doubt = _doubt(real.history, checks, sets, days)
    unclear = frozenset(judge.unclear)
    return Comparison(checks, unclear, judge.queues, judge.waits, days, sets, runs, doubt)


def _compared_days(real: RealHistory, first_day: int | None) -> CountedDays:
    """Working days, but for those next to a holiday, which the model does not have."""
    entry, every = real.history.entry, real.days
    working = every.working(entry[every.holds(entry)]).counted
    after = np.searchsorted(working, np.array(every.quiet, np.int64))
    # On its first day, a log lacks the sets that were in the department already.
    usual = np.delete(working, np.intersect1d([0, *after, *(after - 1)], np.arange(len(working))))
    days = usual[usual >= (first_day or 0)]
    if len(days) < _FEWEST_DAYS:
        days = working[working >= min(first_day or 0, working[-1])]
    sets = np.bincount((entry[np.isfinite(entry)] // DAY).astype(np.int64), minlength=days[-1] + 1)
    weeks = (days[-1] - days) // 7
    most = np.searchsorted(np.cumsum(np.bincount(weeks, sets[days])), _MOST_SETS)
    return replace(every, counted=days[weeks < max(most, 1)])


def _doubt(log: History, checks: Mapping[str, Check], sets: int, days: CountedDays) -> str:
    if ARRIVAL not in log.times:
        return "The log does not show when sets arrive, so their first wait is unknown."
    if len(log.times) == 1:
        return ONLY_ARRIVALS
    if sets < FEWEST_SETS or len(days.counted) < _FEWEST_DAYS:
        extent = f"{counted(sets, 'set')} on {counted(len(days.counted), 'day')}"
        return f"With {extent}, there is too little to tell."
    if not any(name in _MAIN or name.endswith(".wait") for name in checks):
        return "The log shows too few waits to tell."
    for check in (checks[name] for name in _MAIN if name in checks):
        is_far = abs(check.model - check.log) > 2 * _WHOLE.of(check.log)
        if is_far or check.high - check.model > max(_TOO_NOISY * check.log, 2 * _WHOLE.amount):
            return TOO_VARIED
    return ""


class _ByDay(NamedTuple):
    """A mean, as the total and the count of its values on each day that is compared."""

    totals: Floats
    counts: Floats

    @property
    def mean(self) -> float:
        return float(self.totals.sum() / self.counts.sum()) if self.counts.any() else math.nan

    @property
    def residuals(self) -> Floats:
        """How far each day pulls the mean, times the number of days."""
        return np.asarray((self.totals - self.mean * self.counts) / (self.counts.mean() or 1))


class _Judge:
    """Measures the log and the runs alike, and judges each difference."""

    def __init__(
        self, log: History, replays: Sequence[History], drawn: Sequence[History], days: CountedDays
    ) -> None:
        self._steps = list(replays[0].times)
        self._log, self._replays, self._drawn, self._days = log, replays, drawn, days
        self.unclear: set[str] = set()
        self.queues: dict[str, Queue] = {}
        self.waits: tuple[Floats, ...] = ()

    def checks(self) -> Iterator[Check]:
        spans = {"mean_wait": (ARRIVAL, WASH), "mean_loop_time": (ARRIVAL, STORED)}
        spans = {name: ends for name, ends in spans.items() if set(ends) <= set(self._steps)}
        for name, ends in spans.items():
            for check in self._paired(name, self._span(*ends), _WHOLE):
                yield check
                if name == "mean_wait":
                    yield self._long_waits(check)
        for place, step in enumerate(self._steps):
            if place:
                yield from self._leg(place)
            if not place or step.station != self._steps[place - 1].station:
                yield from self._cycles(step.station)
        yield from self._apart("sets_per_day", lambda h: self._a_day(h.entry), _LOADS)
        for name, ends in spans.items():
            yield from self._apart(f"drawn_{name}", self._span(*ends), _PART)

    def _by_day(self, times: Floats, values: Floats) -> _ByDay:
        kept = self._days.holds(times) & np.isfinite(values)
        day, count = self._days.position(times[kept]), len(self._days.counted)
        return _ByDay(*(np.bincount(day, x, count).astype(float) for x in (values[kept], None)))

    def _a_day(self, times: Floats) -> _ByDay:
        counts = self._by_day(times, times).counts
        return _ByDay(counts, np.ones(len(counts)))

    def _span(self, first: Step, last: Step) -> Callable[[History], _ByDay]:
        return lambda each: self._by_day(each.entry, each.times[last] - each.times[first])

    def _long_waits(self, mean: Check) -> Check:
        """The 95th percentile, which is taken to be as uncertain as the mean, in proportion."""

        def waits(history: History) -> Floats:
            every = history.times[WASH] - history.times[ARRIVAL]
            return every[self._days.holds(history.entry) & np.isfinite(every)]

        def percentile(values: Floats) -> float:
            return float(np.quantile(values, 0.95)) if len(values) else mean.model

        runs = list(map(waits, self._replays))
        self.waits = waits(self._log), np.concatenate(runs)
        log, model = map(percentile, self.waits)
        half = max(
            (mean.high - mean.model) * model / max(mean.model, 1),
            _half_width(np.array(list(map(percentile, runs)))),
        )
        return self._judged("p95_wait", log, model, half, _LONG.of(log))

    def _leg(self, place: int) -> Iterator[Check]:
        """The time from the scan before a step to that step, and the queue that it makes."""
        step = self._steps[place]
        # In a log, any other step before this one means that a scan was missed.
        usual = np.unique(np.concatenate([self._before(h, place)[0] for h in self._replays]))

        def since(history: History) -> Floats:
            before, time = self._before(history, place)
            return np.where(np.isin(before, usual[usual >= 0]), time, np.nan)

        def leg(history: History) -> _ByDay:
            return self._by_day(history.entry, history.times[step] - since(history))

        name = f"{step.station}.{'wait' if step.event == 'start' else 'time'}"
        checks = list(self._paired("to_store" if step == STORED else name, leg, _PART))
        yield from (
            checks if self._steps[: place + 1] != [ARRIVAL, WASH] else ()
        )  # that one is the mean wait
        if checks and step.station not in ("", self._steps[place - 1].station):
            # The sets that missed one of the two scans were in the queue too.
            scale = max(leg(self._replays[0]).counts.sum() / leg(self._log).counts.sum(), 1)
            log = scale * self._hourly(since(self._log), self._log.times[step])
            runs = np.array([self._hourly(since(h), h.times[step]) for h in self._replays])
            yield self._queue(step.station, log, runs)

    def _before(self, history: History, place: int) -> tuple[Ints, Floats]:
        """For each set that passed a step, the last one that it passed before, and when."""
        before, time = np.full(len(history.entry), -1), np.full(len(history.entry), np.nan)
        reached = np.isfinite(history.times[self._steps[place]])
        for at, step in enumerate(self._steps[:place]):
            passed = reached & np.isfinite(history.times[step])
            before[passed], time[passed] = at, history.times[step][passed]
        return before, time

    def _hourly(self, since: Floats, until: Floats) -> Floats:
        """The mean number of sets that are between two times, by day and hour."""
        edges = self._days.counted[:, None] * DAY + 60.0 * np.arange(25)
        kept, areas = until > since, []
        for times in (np.sort(since[kept]), np.sort(until[kept])):
            passed = np.searchsorted(times, edges)
            areas.append(passed * edges - np.append(0, times.cumsum())[passed])
        return np.asarray(np.maximum(np.diff(areas[0] - areas[1]) / 60, 0))

    def _queue(self, station: str, log: Floats, runs: Floats) -> Check:
        """The hour that is furthest beyond what chance and the tolerance allow."""
        self.queues[station] = queue = Queue(log.mean(axis=0), runs.mean(axis=(0, 1)))
        halves = [
            max(
                _half_width(runs[:, :, hour].mean(axis=1)),
                _half_width(log[:, hour] - runs[:, :, hour].mean(axis=0), of_mean=True),
            )
            for hour in range(24)
        ]
        allowed = _QUEUE.of(queue.log.max())
        hour = int(np.argmax(abs(queue.model - queue.log) / np.maximum(halves, allowed)))
        figures = queue.log[hour], queue.model[hour], halves[hour], allowed
        return self._judged(f"{station}.queue", *figures)

    def _cycles(self, station: str) -> Iterator[Check]:
        def measure(name: str) -> Callable[[History], _ByDay]:
            def of(history: History) -> _ByDay:
                own = history.cycles[history.cycles["station"] == station]
                starts = column(own, "start")
                return self._by_day(starts, column(own, name)) if name else self._a_day(starts)

            return of

        if measure("sets")(self._log).counts.sum() >= _FEWEST_VALUES:
            yield from self._paired(f"{station}.cycles_per_day", measure(""), _LOADS, 1)
            yield from self._paired(f"{station}.sets_per_cycle", measure("sets"), _LOADS)
            yield from self._paired(f"{station}.fill", measure("fill"), _LOADS)

    def _paired(
        self,
        name: str,
        of: Callable[[History], _ByDay],
        tolerance: Tolerance,
        fewest: int = _FEWEST_VALUES,
    ) -> Iterator[Check]:
        """Chance is the larger of how the runs differ, and how the days' differences do."""
        log, runs = of(self._log), [of(each) for each in self._replays]
        if log.counts.sum() < fewest:
            return
        model = _ByDay(*np.mean(runs, axis=0))
        if math.isnan(model.mean):  # no set got that far before the log ended, or no cycle ran
            lasted = (np.ptp(self._days.counted) + 1.0) * DAY * (tolerance.amount > 0)
            yield Check(name, log.mean, lasted, lasted, lasted, False)
            return
        half = max(
            _half_width(np.array([each.mean for each in runs])),
            _half_width(log.residuals - model.residuals, of_mean=True),
        )
        yield self._judged(name, log.mean, model.mean, half, tolerance.of(log.mean))

    def _judged(self, name: str, log: float, model: float, half: float, allowed: float) -> Check:
        log, model, half = max(float(log), 0), max(float(model), 0), float(half)
        if allowed < (apart := abs(model - log)) <= half:
            self.unclear.add(name)
        matches = bool(apart <= max(allowed, half))
        return Check(name, log, model, max(model - half, 0), model + half, matches)

    def _apart(
        self, name: str, of: Callable[[History], _ByDay], tolerance: Tolerance
    ) -> Iterator[Check]:
        """The log against the runs that draw their own arrivals."""
        log, values = max(of(self._log).mean, 0), np.array([of(h).mean for h in self._drawn])
        if not math.isnan(log) and len(values := values[np.isfinite(values)]) > 1:
            model, (low, high) = float(values.mean()), range_of_logs(values)
            matches = abs(model - log) <= tolerance.of(log) or low <= log <= high
            yield Check(name, log, model, low, high, matches)


def _half_width(values: Floats, *, of_mean: bool = False) -> float:
    """Half of Student's 99% interval, for one more such value or for their mean."""
    count = len(values := values[np.isfinite(values)])
    if count < 2:
        return 0.0
    spread = values.std(ddof=1) * math.sqrt(1 / count + (not of_mean))
    return float(stdtrit(count - 1, _QUANTILE) * spread)


def period_of(days: CountedDays) -> str:
    """The first and last of some days in words."""
    return " to ".join(dict.fromkeys(days.name(int(day)) for day in days.counted[[0, -1]]))


def figures_of(checks: Sequence[Check], unclear: frozenset[str]) -> tuple[CalibratedFigure, ...]:
    """Checks as a calibration records them, rounded as its text has them."""

    def rounded(value: float) -> float:
        """A table shows one decimal, and rounding twice could give another."""
        return round(value, 1) if 1 <= value < 10 else float(estimated(value))

    return tuple(
        CalibratedFigure(
            each.measure,
            rounded(each.log),
            rounded(each.model),
            None if each.measure in unclear else each.matches,
        )
        for each in checks
    )


def calibration_text(
    calibration: Calibration, digests: Mapping[str, str], assumed: Mapping[str, Mapping[str, str]]
) -> str:
    """The section `calibration` as YAML."""

    def outcome(agreed: bool | None) -> str:
        return UNKNOWN if agreed is None else str(agreed).lower()

    entries = [Entry("agreed", outcome(calibration.agreed))]
    for key in ("reason", "log", "period", "held_back"):
        entries += [Entry(key, text(words))] if (words := getattr(calibration, key)) else []
    figures = [
        Entry(
            text(name),
            flow_map({"log": estimated(log), "model": estimated(model), "agreed": outcome(agreed)}),
        )
        for name, log, model, agreed in calibration.figures
    ]
    entries += [Entry("figures", figures)] if figures else []
    entries.append(Entry("digests", flow_map(digests), "by which later edits are noticed"))
    about = [
        Entry(name, flow_map({text(path): digest for path, digest in each.items()}))
        for name, each in assumed.items()
    ]
    entries.append(Entry("assumed", about or "{}", "an assumption lapses when its values change"))
    limits = [f"    - {text(each)}" for each in calibration.limits]
    remark = "how the model compared with the log; it changes no result"
    written = [*lines([Entry("calibration", entries, remark)]), *["  limits:"] * bool(limits)]
    return "\n".join([*written, *limits, ""])
