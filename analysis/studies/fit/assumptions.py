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
    """The checked values that the user gives in place of what a log cannot tell."""

    washers: PositiveCount | None = None
    capacity: Size | None = None
    cycle: RandomDuration | None = None
    size: RandomSize | None = None
    hours: WeeklyHours | None = None
    days: PositiveCount | None = None


class GivenOptions(NamedTuple):
    """The user's values, both checked and as they were spelt."""

    values: OptionValues
    spellings: Mapping[str, str]  # as YAML

    def entry(self, key: str, option: str) -> Entry:
        """The scenario's entry for a key that an option gives."""
        return Entry(key, self.spellings[option], f"from {argument(option)}")


def read_given(options: Mapping[str, object]) -> GivenOptions:
    """Check the options of `fit`. Text is read as it would be in a scenario."""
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
    """The sentences that the reader of a fitted scenario must be told."""

    assumptions: list[str] = field(default_factory=list)  # what nobody gave, with how to give it
    remarks: list[str] = field(default_factory=list)

    def assume(self, sentence: str) -> None:
        """Note an assumption, once."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def assumed(self, key: str, value: str, sentence: str) -> Entry:
        """Note an assumption, and return the entry that is marked as assumed."""
        self.assume(sentence)
        return Entry(key, value, "ASSUMED")
