"""What a log cannot tell: the values that the user gives, and the notes on what was assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.studies.fit.entries import Entry, as_given
from scenarios.distributions import RandomDuration, RandomSize
from scenarios.format.calibration import path_step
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
    about: dict[str, tuple[str, ...]] = field(default_factory=dict)  # dotted paths, by assumption

    def assume(self, sentence: str, *about: str) -> None:
        """Note an assumption, once. It lapses when a value at one of the paths `about` changes."""
        self.about[sentence] = about
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def assumed(self, key: str, value: str, sentence: str, *within: str) -> Entry:
        """Note an assumption about `key` at the paths `within`, and return its marked entry."""
        self.assume(sentence, *(f"{path}.{key}" for path in within))
        return Entry(key, value, "ASSUMED")


def station_path(name: str) -> str:
    """The dotted path of a later station, for `FitNotes.assume`."""
    return f"stations.{path_step(name)}"
