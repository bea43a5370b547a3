"""The section `calibration`: how the scenario compared with the log that it was fitted to."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Annotated

from pydantic import Field, PlainValidator, WithJsonSchema

from scenarios.model import CalibratedFigure, Calibration
from scenarios.reading.documents import as_text, describe
from scenarios.reading.fields import Amount, Name, Names, Section, read_proportion, read_time
from scheduling.errors import InputError

UNKNOWN = "unknown"
_OUTCOMES = {"true": True, "yes": True, "false": False, "no": False, UNKNOWN: None}
# What decides how sets move. Prices, options, further policies and the size of a run do not.
_CHECKED = ("programs", "washers", "stations", "staff", "arrivals", "cases", "demand", "policies")
_ONLY_PRICES = {"cost", "cost_per_day", "cost_per_hour", "sink_cost_per_day", "back_by"}
_ONLY_PRICES |= {"water", "energy", "standby_water", "standby_energy"}
_ASSUMED = re.compile(r"^# (?:ASSUMED|How the log was read).*\n((?:# [- ] .*\n)+)", re.MULTILINE)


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
            text = json.dumps(value, sort_keys=True)
            # The letter keeps other YAML parsers from taking it for a number.
            digests[key] = "h" + hashlib.sha256(text.encode()).hexdigest()[:7]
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
