"""Fit a scenario to a log: group its sets into streams, write the YAML, and validate it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from analysis.experiments.preparation import prepare, unused
from analysis.report.kit.wording import clock_time
from analysis.studies.fit.arrivals import ArrivalPattern, day_entries, fit_arrivals, run_entries
from analysis.studies.fit.assumptions import FitNotes, GivenOptions
from analysis.studies.fit.entries import (
    Entry,
    choice,
    comment,
    empirical,
    estimated,
    exactly,
    flow_list,
    flow_map,
    lines,
    list_item,
    text,
    written_once,
)
from analysis.studies.fit.history import history_of_washes
from analysis.studies.fit.loading import Rule, infer_rule
from analysis.studies.fit.machines import find_machines, find_programs, left_waiting, rebuild_cycles
from analysis.studies.fit.rates import cluster_rows, variance_ratio
from analysis.studies.fit.reality import (
    FEWEST_SETS,
    ONLY_ARRIVALS,
    Comparison,
    compare_with_reality,
    figures_of,
    first_day_held_back,
    period_of,
)
from analysis.studies.fit.rounds import find_rounds
from analysis.studies.fit.sample import LogSample, column, take_sample
from analysis.studies.fit.validation import (
    WAITS,
    WORKLOAD,
    Check,
    ValidationRuns,
    compare,
    run_checks,
)
from analysis.studies.fit.washers import WasherFitter
from scenarios.format.policies import DEFAULT_POLICIES
from scenarios.logs.exports import Export
from scenarios.logs.period import EVERY_DATE, DateRange
from scenarios.model import Calibration, Floats, Scenario
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted
from scenarios.reading.yaml_text import parse_yaml
from scheduling.errors import InputError, listed, placed

_CLEAR = 2.0  # standard errors
_MOST_GROUPS = 6
_SIZE_CLASSES = 8
_PART_OF_A_DAY = 180  # minutes
_NEARLY_ALL = 0.9
_MOSTLY = 0.7  # of the starts, for a rule to be the one that is followed
_MOST_BROKEN = 1.15  # bunches after a split by program, for each one before it


@dataclass(frozen=True)
class FittedModel:
    """A scenario that was fitted to a log, with all that the fit found and checked."""

    log: Path
    export: Export
    body: str  # the scenario's YAML, without its opening comment
    scenario: Scenario
    sample: LogSample
    patterns: Sequence[str]  # a sentence on how each kind of set arrives
    notes: FitNotes
    comparison: ValidationRuns
    checks: Mapping[str, Check]  # by measure; those of `reality` take the place of simulated ones
    reality: Comparison | None  # where the log has real washes, or days were held back
    calibration: Calibration

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the fit assumed, and then what reading the log assumed."""
        return (*self.notes.assumptions, *self.export.assumptions)

    @property
    def has_real_waits(self) -> bool:
        """Whether the checks' waits in the log are real ones, and not simulated."""
        return bool(self.reality and self.reality.waits)


def fit_log(
    path: Path,
    export: Export,
    given: GivenOptions,
    *,
    poisson: bool,
    holdout: float | None = None,
    dates: DateRange = EVERY_DATE,
) -> FittedModel:
    """Fit a scenario to a log, read its text back, and check it against the log.

    With a `holdout`, in minutes, what really happened in that last stretch is compared with a
    scenario that was fitted to the rest.
    """
    notes, name = FitNotes(), path.stem.strip() or "log"
    with placed(str(path)):
        sample = take_sample(export.log, given.values, notes, dates)
    first_held = first_day_held_back(sample.days, holdout or 0)
    body, patterns = draft_scenario(name, sample, given, notes, poisson=poisson)
    if export.log.listed.expected is not None:
        notes.remarks.append("Expected times are not fitted. Add 'notice' and 'forecast' for them.")
    scenario = tested = runnable(body, path)
    comparison = compare(sample, scenario)
    checks = {each.measure: each for each in run_checks(comparison, sized=sample.sized)}
    if first_held is not None:
        earlier = sample._replace(
            sets=sample.sets[sample.sets["time"] < first_held * DAY],
            days=replace(
                sample.days, counted=sample.days.counted[sample.days.counted < first_held]
            ),
        )
        tested = runnable(
            draft_scenario(name, earlier, given, FitNotes(), poisson=poisson)[0], path
        )
    reality = None
    if first_held is not None or (sample.sets["start"].notna().any() and not sample.days.pooled):
        reality = compare_with_reality(tested, history_of_washes(sample, tested), first_held)
        checks |= {k: v for k, v in reality.checks.items() if first_held or k not in WORKLOAD}
    calibration = replace(
        _outcome(sample, checks, reality),
        log=path.name,
        period="" if sample.days.pooled else period_of(sample.days),
        held_back=period_of(reality.days) if reality and first_held is not None else "",
    )
    return FittedModel(
        path,
        export,
        body,
        scenario,
        sample,
        patterns,
        notes,
        comparison,
        checks,
        reality,
        calibration,
    )


def _outcome(
    sample: LogSample, checks: Mapping[str, Check], reality: Comparison | None
) -> Calibration:
    """Only real figures are recorded, and only real waits can confirm a model."""
    real = [each for name, each in checks.items() if name in WORKLOAD]
    real += [
        each for name, each in (reality.checks if reality else {}).items() if name not in WORKLOAD
    ]
    figures = figures_of(real, reality.unclear if reality else frozenset())
    agreed, reason = (reality.agreed, reality.doubt) if reality else (None, ONLY_ARRIVALS)
    if agreed is False:
        reason = ""
    elif len(sample.usual) >= FEWEST_SETS:
        if not all(checks[name].matches for name in WORKLOAD if name in checks):
            agreed = False
        elif not all(checks[name].matches for name in WAITS if name in checks) and not reality:
            agreed = False
            reason = f"On the same washers, its sets do not wait as the log's do. {reason}"
    return Calibration(agreed=agreed, reason=reason, figures=figures)


def runnable(body: str, log: Path) -> Scenario:
    """The scenario that a fit wrote, as `washplan run` will load it."""
    try:
        return prepare([as_mapping(body)], {}, [])[0]
    except InputError as error:
        cause = f"the fitted scenario could not run: {error.cause}"
        raise InputError(cause, error.remedy, str(log)) from None


def as_mapping(body: str) -> dict[str, Any]:
    """The scenario's keys, as `washplan run` will read them from the text."""
    return cast(dict[str, Any], parse_yaml(body, str)[0].plain())


class SetGroup(NamedTuple):
    """Sets that one stream can bring, since a stream draws each of their values separately."""

    sets: pd.DataFrame
    name: str = "sets"  # of its stream
    subject: str = "Sets"  # of a sentence


def _split_by_program(sets: pd.DataFrame) -> list[SetGroup]:
    """Group the sets by program. Programs stay together unless sizes, weekdays or hours differ."""
    programs = sets["program"].value_counts().index
    sizes, times = column(sets, "size"), column(sets, "time")
    tops = np.unique(np.quantile(sizes, np.arange(1, _SIZE_CLASSES) / _SIZE_CLASSES))
    # A size that is a class's top has a class of its own, or a rare small size would be hidden.
    size_class = np.searchsorted(tops, sizes) + np.searchsorted(tops, sizes, "right")
    row, tables = programs.get_indexer(pd.Index(sets["program"])), []
    for classes in (size_class, times // DAY % 7, times % DAY // _PART_OF_A_DAY):
        tables.append(np.zeros((len(programs), int(classes.max()) + 1)))
        np.add.at(tables[-1], (row, classes.astype(np.int64)), 1)
    groups = cluster_rows(
        np.hstack(tables), tables[0].sum(axis=1), variance_ratio(tables[0]), _MOST_GROUPS
    )
    if len(groups) == 1:
        return [SetGroup(sets)]
    return [
        SetGroup(
            sets[np.isin(row, rows)],
            programs[rows[0]] + " and others" * (len(rows) > 1),
            f"Sets of {listed([quoted(programs[each]) for each in rows], 3)}",
        )
        for rows in groups
    ]


def _split_by_due(kind: SetGroup) -> list[SetGroup]:
    """Split a group into the sets that have a due time and those that have none."""
    sets, name, subject = kind
    due = sets["due"].notna()
    if due.all() or not due.any():
        return [kind]
    return [
        SetGroup(sets[due], f"{name} with a due time", f"{subject} with a due time"),
        SetGroup(sets[~due], name, f"{subject} without a due time"),
    ]


def _describe_sets(sets: pd.DataFrame, sample: LogSample, given: GivenOptions) -> Iterator[Entry]:
    """The keys of a stream that brings these of the sample's sets."""
    sizes = column(sets, "size")
    if sample.sized:
        yield Entry(
            "size", empirical(sizes), f"{estimated(sizes.mean())} on average" * bool(np.ptp(sizes))
        )
    elif given.values.size:
        yield given.entry("size", "size")
    else:
        yield Entry("size", exactly(float(sizes[0])), "ASSUMED")
    programs = {text(str(name)): float(n) for name, n in sets["program"].value_counts().items()}
    if sample.sets["program"].nunique() > 1:
        yield Entry("program", choice(programs))
    if sets["due"].notna().all():
        yield _due(column(sets, "time"), column(sets, "due"))
    if sets["weight"].notna().any():
        yield Entry("weight", empirical(np.nan_to_num(column(sets, "weight"), nan=1)))


def _due(arrivals: Floats, due: Floats) -> Entry:
    after: Floats = np.maximum(due - arrivals, 0).round(2)
    clocks, counts = np.unique(np.rint(due) % DAY, return_counts=True)
    at_next = (np.rint(due) % DAY == clocks[counts.argmax()]) & (after > 0) & (after <= DAY)
    if at_next.mean() >= _NEARLY_ALL and np.ptp(after) > 0:
        return Entry("due", f"next {clock_time(clocks[counts.argmax()])}")
    return Entry("due", empirical(after), "minutes after arrival")


def draft_scenario(
    name: str, sample: LogSample, given: GivenOptions, notes: FitNotes, *, poisson: bool
) -> tuple[str, list[str]]:
    """The YAML without its opening comment, and a sentence on how each kind of set arrives."""
    streams, patterns = _streams(sample, given, notes, poisson)
    fitter = WasherFitter(sample, given, notes)
    days = day_entries(column(sample.usual, "time"), sample.days, _CLEAR)
    parts = [
        lines([Entry("name", text(name)), *run_entries(sample), *days]),
        lines([Entry("programs", fitter.programs())]),
        ["washers:", *(line for each in fitter.washers() for line in list_item(each))],
        ["arrivals:", *streams],
        lines([_policies(sample, given, notes)]),
    ]
    notes.assume(
        "Nothing waits for staff or sinks, no washer breaks down, and no cycle fails.",
        "staff",
        "washers.*.breakdowns",
        "programs.*.fail_rate",
    )
    return "\n\n".join("\n".join(part) for part in parts) + "\n", patterns


def _policies(sample: LogSample, given: GivenOptions, notes: FitNotes) -> Entry:
    """The usual policies, after the department's own rule where its washes show one."""
    if (rule := _todays_rule(sample, given)) is None:
        return Entry("policies", f"[{', '.join(DEFAULT_POLICIES)}]", "the first is the baseline")
    notes.remarks.append(f"A cycle starts {rule.words}. That rule is called 'today'.")
    today = flow_map({"name": rule.name, **rule.keys, "label": "today"})
    others = (name for name in DEFAULT_POLICIES if rule.keys or name != rule.name)
    return Entry("policies", flow_list([today, *others]), "the first is the rule in the log")


def _todays_rule(sample: LogSample, given: GivenOptions) -> Rule | None:
    """The loading rule that explains most of the real starts, if any does."""
    washed = sample.sets.dropna(subset="start").reset_index(drop=True)
    if sample.days.pooled or len(washed) < max(FEWEST_SETS, _NEARLY_ALL * len(sample.sets)):
        return None
    kind, names = pd.factorize(washed["program"])
    visits = washed[["start", "end", "size"]].assign(
        ready=washed[["time", "start"]].min(axis=1),
        machine=pd.factorize(washed["washer"])[0],
        kind=kind,
        onward=np.nan,
    )
    cycles = rebuild_cycles(visits, given.values.cycle.mean if given.values.cycle else None)
    programs = find_programs(cycles, kind, list(names))
    left = left_waiting(visits, cycles, programs)
    machines = find_machines(cycles, programs, left, sized=True)
    if capacity := given.values.capacity:
        room = machines.room + float(capacity) - machines.capacity
        machines = machines._replace(capacity=np.full(len(room), float(capacity)), room=room)
    rule = infer_rule(visits, cycles, machines, left, 0, 0)
    return rule if (rule.explained or 0) >= _MOSTLY else None


def with_heading(body: str, paragraphs: Sequence[str], lists: Mapping[str, Sequence[str]]) -> str:
    """The scenario's text under an opening comment of paragraphs and titled lists."""
    heading = [line for each in paragraphs for line in (*comment(each), "#")]
    for title, items in lists.items():
        if items:
            bullets = (line for each in items for line in comment(each, bullet="- "))
            heading += [*comment(title), *bullets, "#"]
    return "\n".join([*heading, "# A bare time is minutes. Day 1 is a Monday.", "", body])


def _streams(
    sample: LogSample, given: GivenOptions, notes: FitNotes, poisson: bool
) -> tuple[list[str], list[str]]:
    kinds = _kinds(sample, notes, poisson)
    written, patterns, names = list[str](), list[str](), set[str]()
    for number, (kind, pattern) in enumerate(kinds, 1):
        patterns.append(f"{kind.subject} arrive {pattern.description}.")
        for sentence in pattern.assumptions:
            notes.assume(sentence, "arrivals.*.collect")
        written += comment(patterns[-1], "  ")
        if several := len(pattern.sources) > 1:
            written += comment("Each period is a stream. A *name repeats the value at &name.", "  ")
        shared = list(_describe_sets(kind.sets, sample, given))
        for position, source in enumerate(pattern.sources):
            name = unused(f"{kind.name} {source.period}" if several else kind.name, names)
            names.add(name)
            suffix = str(number) * (len(kinds) > 1)
            values = written_once(shared, suffix, first=not position) if several else shared
            written += list_item([Entry("name", text(name)), *source.entries, *values])
    return written, patterns


def _kinds(
    sample: LogSample, notes: FitNotes, poisson: bool
) -> list[tuple[SetGroup, ArrivalPattern]]:
    sets, days = sample.usual, sample.days
    rounds = None if days.pooled else find_rounds(column(sets, "time"))

    def fitted(kinds: Sequence[SetGroup]) -> list[tuple[SetGroup, ArrivalPattern]]:
        return [
            (kind, fit_arrivals(column(kind.sets, "time"), days, rounds, poisson=poisson))
            for each in kinds
            for kind in _split_by_due(each)
        ]

    def arrivals(kinds: Sequence[tuple[SetGroup, ArrivalPattern]]) -> float:
        return sum(len(kind.sets) / pattern.bunch for kind, pattern in kinds)

    together, by_program = fitted([SetGroup(sets)]), _split_by_program(sets)
    if len(by_program) == 1:
        return together
    # Streams are independent, so a stream for each program would break up mixed bunches.
    if arrivals(apart := fitted(by_program)) <= _MOST_BROKEN * arrivals(together):
        return apart
    notes.assume(
        "A set's program is drawn apart from its size and time. The log links them, but a stream "
        "for each program would break up the bunches.",
        "arrivals.*.program",
    )
    return together
