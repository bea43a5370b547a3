"""What a log cannot tell: the values that the user gives, and the notes on what was assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.studies.fit.entries import Entry, as_given
from scenarios.distributions import RandomDuration, RandomSize
from scenarios.logs.exports import option_value
from scenarios.reading.documents import NestedError
from scenarios.reading.fields import PositiveCount, Section, Size
from scenarios.reading.timetables import WeeklyHours
from scenarios.reading.validation import validate
from scheduling.errors import InputError, argument, argument_place


class OptionValues(Section):
    washers: PositiveCount | None = None
    capacity: Size | None = None
    cycle: RandomDuration | None = None
    size: RandomSize | None = None
    hours: WeeklyHours | None = None
    days: PositiveCount | None = None


class GivenOptions(NamedTuple):
    values: OptionValues
    spellings: Mapping[str, str]  # as YAML

    def entry(self, key: str, option: str) -> Entry:
        return Entry(key, self.spellings[option], f"from {argument(option)}")


def read_given(options: Mapping[str, object]) -> GivenOptions:
    """Text is read as it would be in a scenario."""
    written = {
        key: option_value(options, key).plain()
        for key in OptionValues.model_fields
        if options.get(key) is not None
    }
    try:
        values = validate(written, OptionValues)
    except NestedError as error:
        raise InputError(error.cause, error.remedy, argument_place(str(error.keys[0]))) from None
    return GivenOptions(values, {key: as_given(value) for key, value in written.items()})


@dataclass
class FitNotes:
    assumptions: list[str] = field(default_factory=list)  # what nobody gave, with how to give it
    findings: list[str] = field(default_factory=list)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def assumed(self, key: str, value: str, sentence: str) -> Entry:
        self.assume(sentence)
        return Entry(key, value, "ASSUMED")
