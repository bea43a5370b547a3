"""What the user says about the department, in place of what a log cannot tell."""

from collections.abc import Mapping
from typing import NamedTuple

from analysis.studies.fitting.entries import Entry, as_given
from scenarios.distributions import RandomDuration, RandomSize
from scenarios.logs.exports import option_value
from scenarios.reading.documents import NestedError
from scenarios.reading.fields import PositiveCount, Section, Size
from scenarios.reading.timetables import WeeklyHours
from scenarios.reading.validation import validate
from scheduling.errors import InputError


class Values(Section):
    washers: PositiveCount | None = None
    capacity: Size | None = None
    cycle: RandomDuration | None = None
    size: RandomSize | None = None
    hours: WeeklyHours | None = None
    days: PositiveCount | None = None


class Given(NamedTuple):
    values: Values
    spellings: Mapping[str, str]  # as YAML

    def entry(self, key: str, option: str) -> Entry:
        return Entry(key, self.spellings[option], f"from --{option}")


def read_given(options: Mapping[str, object]) -> Given:
    """Text is read as it would be in a scenario."""
    written = {
        key: option_value(options, key).plain()
        for key in Values.model_fields
        if options.get(key) is not None
    }
    try:
        values = validate(written, Values)
    except NestedError as error:
        raise InputError(error.cause, error.remedy, f"--{error.keys[0]}") from None
    return Given(values, {key: as_given(value) for key, value in written.items()})
