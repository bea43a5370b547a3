"""Puts the fitted parts together as a commented scenario."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from analysis.experiments.policy_choice import unused
from analysis.report.kit.wording import counted
from analysis.studies.fitting.arrivals import fit_arrivals
from analysis.studies.fitting.entries import Entry, comment, estimated, lines, list_item, text
from analysis.studies.fitting.given import Given
from analysis.studies.fitting.kinds import describe_sets, split_into_kinds
from analysis.studies.fitting.notes import Notes
from analysis.studies.fitting.rounds import find_rounds
from analysis.studies.fitting.sample import Sample, column
from analysis.studies.fitting.washing import Washing
from scenarios.quantities import quoted
from scenarios.schema import DEFAULT_POLICIES

_MOST_WEEKS = 4
_SETS_IN_A_REPLICATION = 1_000  # enough for a steady answer in seconds
_SETS_IN_A_RUN = 150_000
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 3, 30


class Draft(NamedTuple):
    body: str  # the scenario without its opening comment
    patterns: Sequence[str]  # a sentence on how each kind of set arrives


def draft_scenario(
    name: str, sample: Sample, given: Given, notes: Notes, *, poisson: bool
) -> Draft:
    streams, patterns = _streams(sample, given, notes, poisson)
    washing = Washing(sample, given, notes)
    parts = [
        lines([Entry("name", text(name)), *_extent(sample)]),
        lines([Entry("programs", washing.programs())]),
        ["washers:", *(line for each in washing.washers() for line in list_item(each))],
        ["arrivals:", *streams],
        lines([Entry("policies", f"[{', '.join(DEFAULT_POLICIES)}]", "the first is the baseline")]),
    ]
    return Draft("\n\n".join("\n".join(part) for part in parts) + "\n", patterns)


def with_heading(body: str, paragraphs: Sequence[str], assumptions: Sequence[str]) -> str:
    heading = [line for each in paragraphs for line in (*comment(each), "#")]
    if assumptions:
        heading.append("# ASSUMED, because the log does not say. Put in your own values:")
        heading += [line for each in assumptions for line in comment(each, bullet="- ")]
        heading.append("#")
    heading.append("# A bare time is minutes. Day 1 is a Monday.")
    return "\n".join([*heading, "", body])


def _extent(sample: Sample) -> list[Entry]:
    a_day = len(sample.usual) / len(sample.days.counted)
    weeks = min(max(round(_SETS_IN_A_REPLICATION / (7 * a_day)), 1), _MOST_WEEKS)
    days = 1 if sample.days.single else 7 * weeks
    runs = min(max(int(_SETS_IN_A_RUN / (a_day * days)), _FEWEST_REPLICATIONS), _MOST_REPLICATIONS)
    return [
        Entry("run_length", f"{days} d", f"about {estimated(a_day * days)} sets"),
        Entry("replications", str(runs), "it is drawn this many times"),
    ]


def _streams(
    sample: Sample, given: Given, notes: Notes, poisson: bool
) -> tuple[list[str], list[str]]:
    sets, days = sample.usual, sample.days
    rounds = None if days.pooled else find_rounds(column(sets, "time"))
    kinds = split_into_kinds(sets)
    written, patterns, names = list[str](), list[str](), set[str]()
    for number, kind in enumerate(kinds, 1):
        pattern = fit_arrivals(column(kind.sets, "time"), days, rounds, poisson=poisson)
        subject = (
            "Sets"
            if len(kinds) == 1
            else f"The {counted(len(kind.sets), 'set')} of {quoted(kind.name)}"
        )
        patterns.append(f"{subject} arrive {pattern.description}.")
        written += comment(patterns[-1], "  ")
        several = len(pattern.sources) > 1
        if several:
            written += comment(
                "Each period is a stream; *size stands for the value at &size.", "  "
            )
        shared = describe_sets(kind, given, notes)
        for position, source in enumerate(pattern.sources):
            name = unused(f"{kind.name} {source.period}" if several else kind.name, names)
            names.add(name)
            suffix = str(number) * (len(kinds) > 1)
            values = _written_once(shared, suffix, first=not position) if several else shared
            written += list_item([Entry("name", text(name)), *source.entries, *values])
    return written, patterns


def _written_once(entries: Sequence[Entry], suffix: str, *, first: bool) -> Iterator[Entry]:
    """As YAML's anchors and aliases, so that one edit changes all the streams of a kind."""
    for key, value, remark in entries:
        yield (
            Entry(key, f"&{key}{suffix} {value}", remark)
            if first
            else Entry(key, f"*{key}{suffix}")
        )
