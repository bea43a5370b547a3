"""The keys of a stream that say how to read its log."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scenarios.documents import nested
from scenarios.fields import Name, Section
from scheduling.errors import InputError


class LogKeys(Section):
    file: Name | None = Field(None, description="A log of arrivals, relative to the scenario.")
    columns: dict[Name, Name] = Field({}, description="The log's own name for each column.")
    where: dict[Name, Name] = Field({}, description="Keeps the log's rows with these values.")
    dates: Literal["month-first", "day-first"] | None = Field(
        None, description="How to read a date such as 03/04/2026 in the log."
    )

    @model_validator(mode="after")
    def _check_has_log(self) -> Self:
        for key in LogKeys.model_fields:
            if self.file is None and getattr(self, key):
                raise nested(InputError(f"'{key}' is for a log", "Remove it, or give 'file'"), key)
        return self
