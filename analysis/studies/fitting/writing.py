"""Puts the fitted parts together as a commented scenario."""

from collections.abc import Iterator, Mapping, Sequence

from analysis.experiments.preparation import unused
from analysis.studies.fitting.arrivals.pattern import Pattern, fit_arrivals
from analysis.studies.fitting.arrivals.rounds import find_rounds
from analysis.studies.fitting.entries import Entry, comment, estimated, lines, list_item, text
from analysis.studies.fitting.given import Given
from analysis.studies.fitting.kinds import Kind, describe_sets, split_by_due, split_by_program
from analysis.studies.fitting.notes import Notes
from analysis.studies.fitting.sample import Sample, column
from analysis.studies.fitting.washing import Washing
from scenarios.format.policies import DEFAULT_POLICIES

_MOST_BROKEN = 1.15  # bunches after a split by program, for each one before it
_MOST_WEEKS = 4
_SETS_IN_A_REPLICATION = 1_000  # enough for a steady answer in seconds
_SETS_IN_A_RUN = 150_000
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 3, 30


def draft_scenario(
    name: str, sample: Sample, given: Given, notes: Notes, *, poisson: bool
) -> tuple[str, list[str]]:
    """The YAML without its opening comment, and a sentence on how each kind of set arrives."""
    streams, patterns = _streams(sample, given, notes, poisson)
    washing = Washing(sample, given, notes)
    parts = [
        lines([Entry("name", text(name)), *_extent(sample)]),
        lines([Entry("programs", washing.programs())]),
        ["washers:", *(line for each in washing.washers() for line in list_item(each))],
        ["arrivals:", *streams],
        lines([Entry("policies", f"[{', '.join(DEFAULT_POLICIES)}]", "the first is the baseline")]),
    ]
    notes.assume("Nothing waits for staff or sinks, no washer breaks down, and no cycle fails.")
    return "\n\n".join("\n".join(part) for part in parts) + "\n", patterns


def with_heading(body: str, paragraphs: Sequence[str], lists: Mapping[str, Sequence[str]]) -> str:
    heading = [line for each in paragraphs for line in (*comment(each), "#")]
    for title, items in lists.items():
        if items:
            bullets = (line for each in items for line in comment(each, bullet="- "))
            heading += [*comment(title), *bullets, "#"]
    return "\n".join([*heading, "# A bare time is minutes. Day 1 is a Monday.", "", body])


def _extent(sample: Sample) -> list[Entry]:
    a_day = sample.days.mean_a_day(column(sample.usual, "time"))
    weeks = min(max(round(_SETS_IN_A_REPLICATION / (7 * a_day)), 1), _MOST_WEEKS)
    days = 1 if sample.days.single else 7 * weeks
    runs = min(max(int(_SETS_IN_A_RUN / (a_day * days)), _FEWEST_REPLICATIONS), _MOST_REPLICATIONS)
    return [
        Entry("run_length", f"{days} d", f"about {estimated(a_day * days)} sets"),
        Entry("replications", str(runs), "the run is drawn this many times"),
        Entry("demand", "1", "1.2 brings 20% more sets"),
    ]


def _streams(
    sample: Sample, given: Given, notes: Notes, poisson: bool
) -> tuple[list[str], list[str]]:
    kinds = _kinds(sample, notes, poisson)
    written, patterns, names = list[str](), list[str](), set[str]()
    for number, (kind, pattern) in enumerate(kinds, 1):
        patterns.append(f"{kind.subject} arrive {pattern.description}.")
        for sentence in pattern.assumptions:
            notes.assume(sentence)
        written += comment(patterns[-1], "  ")
        if several := len(pattern.sources) > 1:
            written += comment("Each period is a stream. A *name repeats the value at &name.", "  ")
        shared = list(describe_sets(kind.sets, sample, given))
        for position, source in enumerate(pattern.sources):
            name = unused(f"{kind.name} {source.period}" if several else kind.name, names)
            names.add(name)
            suffix = str(number) * (len(kinds) > 1)
            values = _written_once(shared, suffix, first=not position) if several else shared
            written += list_item([Entry("name", text(name)), *source.entries, *values])
    return written, patterns


def _kinds(sample: Sample, notes: Notes, poisson: bool) -> list[tuple[Kind, Pattern]]:
    sets, days = sample.usual, sample.days
    rounds = None if days.pooled else find_rounds(column(sets, "time"))

    def fitted(kinds: Sequence[Kind]) -> list[tuple[Kind, Pattern]]:
        return [
            (kind, fit_arrivals(column(kind.sets, "time"), days, rounds, poisson=poisson))
            for each in kinds
            for kind in split_by_due(each)
        ]

    def arrivals(kinds: Sequence[tuple[Kind, Pattern]]) -> float:
        return sum(len(kind.sets) / pattern.bunch for kind, pattern in kinds)

    together, by_program = fitted([Kind(sets)]), split_by_program(sets)
    if len(by_program) == 1:
        return together
    # Streams are independent, so a stream for each program would break up mixed bunches.
    if arrivals(apart := fitted(by_program)) <= _MOST_BROKEN * arrivals(together):
        return apart
    notes.assume(
        "A set's program is drawn apart from its size and time. The log links them, but a stream "
        "for each program would break up the bunches."
    )
    return together


def _written_once(entries: Sequence[Entry], suffix: str, *, first: bool) -> Iterator[Entry]:
    """As YAML's anchors and aliases, so that one edit changes all the streams of a kind."""
    for key, value, remark in entries:
        yield (
            Entry(key, f"&{key}{suffix} {value}", remark)
            if first
            else Entry(key, f"*{key}{suffix}")
        )
