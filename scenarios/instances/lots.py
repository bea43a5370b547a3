"""Reads lot-sizing instances, from the same kinds of file as other instances."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator

from scenarios.instances.files import read_with
from scenarios.instances.schema import check_counts
from scenarios.reading.documents import as_list, nested, under
from scenarios.reading.fields import Count, Name, Section, above_zero, at_least_zero, read_time
from scenarios.reading.limits import MOST_UNITS, check_limit
from scenarios.reading.quantities import quoted
from scenarios.reading.validation import validate
from scheduling.errors import InputError
from scheduling.lots.instance import LotInstance, LotJob

_Time: TypeAlias = Annotated[Fraction, PlainValidator(partial(at_least_zero, read_time))]
_PositiveTime: TypeAlias = Annotated[Fraction, PlainValidator(partial(above_zero, read_time))]


class _JobSection(Section):
    """The keys of a lot-sizing job."""

    id: Name = Field(description="Its name in the schedule.")
    demand: Count = Field(description="The units to make.")
    due: _Time = Field(description="When all of them must be done.")
    unit_time: list[_PositiveTime] = Field(description="For one unit, on each machine.")
    setup: list[_Time] = Field(description="Before each lot, on each machine.")


class _InstanceSection(Section):
    """The keys of a lot-sizing instance."""

    name: Name | None = Field(None, description="Its name in results.")
    machines: Annotated[list[Name], BeforeValidator(as_list)] = Field(
        min_length=1, description="The machines' names."
    )
    jobs: list[object] = Field(description="The jobs.")
    reference: object = Field(None, description="A benchmark's known values, which go unread.")


def read_lot_instances(source: str | Path | Mapping[str, object]) -> list[LotInstance]:
    """Read every lot-sizing instance of a file, in order, or the one that a mapping states."""
    return read_with(_build, source)


def _build(data: object, default_name: str) -> LotInstance:
    written = validate(data, _InstanceSection)
    check_counts(len(written.machines), len(written.jobs))
    _refuse_repeats("machines", written.machines)
    jobs = []
    for position, entry in enumerate(written.jobs):
        with under("jobs", position):
            jobs.append(_job(validate(entry, _JobSection), len(written.machines)))
    _refuse_repeats("jobs", [job.id for job in jobs])
    with under("jobs"):
        units = sum(job.demand for job in jobs)
        check_limit(units, MOST_UNITS, "units of demand", "Count in larger units")
    return LotInstance(written.name or default_name, tuple(written.machines), tuple(jobs))


def _job(job: _JobSection, machines: int) -> LotJob:
    for key, times in (("unit_time", job.unit_time), ("setup", job.setup)):
        if len(times) != machines:
            cause = f"job {quoted(job.id)} lists {len(times)} under '{key}', not {machines}"
            raise nested(InputError(cause, "Give one time for each machine, in order"), key)
    return LotJob(job.id, job.demand, job.due, tuple(job.unit_time), tuple(job.setup))


def _refuse_repeats(key: str, names: Sequence[str]) -> None:
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        if first.setdefault(name, position) != position:
            error = InputError(f"two {key} are called {quoted(name)}", "Give each its own name")
            raise nested(error, key, position)
