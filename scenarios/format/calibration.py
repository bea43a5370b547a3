"""The section `calibration`: how the scenario compared with the log that it was fitted to."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Annotated

from pydantic import Field, PlainValidator, WithJsonSchema

from scenarios.model import CalibratedFigure, Calibration
from scenarios.reading.documents import as_text, describe
from scenarios.reading.fields import Amount, Name, Names, Section, read_proportion, read_time
from scenarios.reading.quantities import one_line
from scheduling.errors import InputError

UNKNOWN = "unknown"
_OUTCOMES = {"true": True, "yes": True, "false": False, "no": False, UNKNOWN: None}
# What decides how sets move. Prices, options, further policies and the size of a run do not.
_CHECKED = ("programs", "washers", "stations", "staff", "arrivals", "cases", "demand", "policies")
_ONLY_PRICES = {"cost", "cost_per_day", "cost_per_hour", "sink_cost_per_day", "back_by"}
_ONLY_PRICES |= {"water", "energy", "standby_water", "standby_energy"}
_ASSUMED = re.compile(r"^# (?:ASSUMED|How the log was read).*\n((?:# [- ] .*\n)+)", re.MULTILINE)
_SOME_LEFT_OUT = "Assumptions about values that have been changed since then are left out."
_MAY_BE_STALE = (
    "The department has been changed since the following was assumed, so some may not hold."
)


def _read_outcome(written: object) -> bool | None:
    word = as_text(written, f"true, false or {UNKNOWN}").strip().lower()
    if word not in _OUTCOMES:
        raise InputError(f"{describe(written)} is given", f"Give true, false or {UNKNOWN}")
    return _OUTCOMES[word]


Outcome = Annotated[
    bool | None,
    PlainValidator(_read_outcome),
    WithJsonSchema({"enum": [True, False, "yes", "no", UNKNOWN]}),
]


class FigureSection(Section):
    """The keys of one entry of `calibration.figures`."""

    log: Amount = Field(description="What really happened.")
    model: Amount = Field(description="What the model gave.")
    agreed: Outcome = Field(description="Whether the two are close enough.")


class CalibrationSection(Section):
    """The keys of `calibration`."""

    agreed: Outcome = Field(description="Whether the model matched the log, or unknown.")
    reason: Name | None = Field(None, description="A sentence on why not, or why it is unknown.")
    log: Name | None = Field(None, description="The name of the log. The file is not read.")
    period: Name | None = Field(None, description="The days that the log covers.")
    held_back: Name | None = Field(None, description="The days that were kept for the check.")
    figures: dict[Name, FigureSection] = Field({}, description="The log's and the model's.")
    limits: Names = Field([], description="Sentences on what the log cannot answer.")
    digests: dict[Name, Name] = Field({}, description="Of each section, to notice later edits.")
    assumed: dict[Name, dict[Name, Name]] | None = Field(
        None, description="By a digest of each assumption, those of the values that it is about."
    )


def build_calibration(
    written: CalibrationSection | None, present: Mapping[str, str], assumed: tuple[str, ...] = ()
) -> Calibration | None:
    """The record of the check. `present` has the `section_digests` of the file as it is now."""
    if written is None:
        return None
    then = written.digests
    return Calibration(
        agreed=written.agreed,
        reason=written.reason or "",
        log=written.log or "",
        period=written.period or "",
        held_back=written.held_back or "",
        figures=tuple(CalibratedFigure(name, **dict(x)) for name, x in written.figures.items()),
        limits=tuple(written.limits),
        edited=tuple(key for key in _CHECKED if then and then.get(key) != present.get(key)),
        assumed=assumed,
    )


def assumed_in(text: str) -> tuple[str, ...]:
    """The assumptions that `fit` lists in the comment that opens a scenario's text."""
    lines = takewhile(lambda line: line.startswith("#") or not line.strip(), text.splitlines())
    lists = _ASSUMED.findall("".join(f"{line.rstrip()}\n" for line in lines))
    items = (item for each in lists for item in f"\n{each}".split("\n# - ")[1:])
    return tuple(" ".join(item.replace("\n#", " ").split()) for item in items)


def assumption_digests(
    about: Mapping[str, Sequence[str]], scenario: object
) -> dict[str, dict[str, str]]:
    """The key `assumed`, from each sentence's dotted paths and a scenario's plain keys."""
    return {
        _digest_of_words(sentence): {path: _digest_at(path, scenario) for path in paths}
        for sentence, paths in about.items()
        if paths
    }


def still_assumed(
    sentences: Sequence[str], written: CalibrationSection | None, scenario: object
) -> tuple[str, ...]:
    """A fit's assumptions, less those whose values have changed in the scenario's plain keys."""
    if written is None or not sentences:
        return tuple(sentences)
    if written.assumed is None:  # nothing tells which values they are about
        is_edited = written.digests and written.digests != section_digests(scenario)
        return (*[_MAY_BE_STALE] * bool(is_edited), *sentences)
    kept = [
        sentence
        for sentence in sentences
        if all(
            _digest_at(path, scenario) == then
            for path, then in written.assumed.get(_digest_of_words(sentence), {}).items()
        )
    ]
    return (*kept, *[_SOME_LEFT_OUT] * (len(kept) < len(sentences)))


def path_step(name: str) -> str:
    """A name as one step of an assumption's dotted path."""
    return " ".join(name.replace(".", " ").split())


def _digest_of_words(sentence: str) -> str:
    """Without its advice, which names a flag, a keyword or a field."""
    return _digest("".join(one_line(sentence).partition(". Give ")[0].split()))


def _digest_at(path: str, scenario: object) -> str:
    found = (_canonical(each) for each in _values_at(path.split("."), scenario))
    return _digest([each for each in found if each is not None])


def _values_at(steps: Sequence[str], value: object) -> Iterator[object]:
    """A step is a key, the name or position of a list's entry, or `*` for all.

    An entry with a `count` of 0, such as a shift that a study may fill, is as if it were not there.
    """
    if not steps:
        yield value
    elif isinstance(value, Mapping | list):
        entries = (
            value.items()
            if isinstance(value, Mapping)
            else ((x.get("name"), x) for x in value if isinstance(x, Mapping))
        )
        for position, (name, each) in enumerate(entries):
            is_empty = isinstance(each, Mapping) and str(each.get("count")) == "0"
            if steps[0] in ("*", str(position), path_step(str(name))) and not is_empty:
                yield from _values_at(steps[1:], each)


def _digest(value: object) -> str:
    # The letter keeps other YAML parsers from taking it for a number.
    return "h" + hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:7]


def section_digests(scenario: object) -> dict[str, str]:
    """A digest of each section that a check depends on, from a scenario's plain keys.

    It ignores comments, layout, the order of keys, how a quantity is spelt, and prices. Of the
    policies only the first counts, which is the one that was checked.
    """
    digests = {}
    for key in _CHECKED if isinstance(scenario, Mapping) else ():
        value = scenario.get(key)  # type: ignore[attr-defined]
        value = _canonical(value[:1] if key == "policies" and isinstance(value, list) else value)
        if value is not None and (key, value) != ("demand", "1"):
            digests[key] = _digest(value)
    return digests


def _canonical(value: object) -> object:
    if isinstance(value, Mapping):
        kept = (key for key in value if value[key] is not None and key not in _ONLY_PRICES)
        return {str(_canonical(key)): _canonical(value[key]) for key in kept}
    if isinstance(value, list):
        return _canonical(value[0]) if len(value) == 1 else list(map(_canonical, value))
    if value is None or value == "":
        return None
    for read in (read_time, read_proportion):
        with suppress(InputError):
            return str(read(value))
    word = " ".join(as_text(value).split())
    return _OUTCOMES.get(word.lower(), word)
