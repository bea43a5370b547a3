"""The keys of an instance, and its conversion to and from the types of `scheduling`."""

import json
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from scenarios.reading.documents import NestedError, describe, nested, under
from scenarios.reading.fields import (
    InstanceObjective,
    Name,
    Section,
    Switch,
    at_least_zero,
    check_known,
    read_name,
    read_number,
    read_time,
)
from scenarios.reading.limits import MOST_JOBS, MOST_MACHINES, check_limit
from scenarios.reading.quantities import quoted
from scenarios.reading.validation import validate
from scheduling.errors import InputError
from scheduling.model.charges import ChargedInstance, ChargedJob
from scheduling.model.exact_numbers import Number, exact, plain, rational
from scheduling.model.instance import Instance, Job, Machine, check_machines_take

_CHARGES = {"price", "latest_start"}


def _time(written: object) -> Number:
    return rational(read_time(written))


def _amount(written: object) -> Number:
    return rational(at_least_zero(read_number, written))


def _by_machine(read: Callable[[object], Number], written: object) -> Number | dict[str, Number]:
    if not isinstance(written, Mapping):
        return read(written)
    by_machine = {}
    for machine, time in written.items():
        if time is not None:
            with under(machine):
                by_machine[read_name(machine)] = read(time)
    return by_machine


def _period(written: object) -> tuple[Number, Number]:
    if not isinstance(written, list) or len(written) != 2:
        raise InputError(
            f"{describe(written)} is given as a period", "Give a list of pairs: [[start, end], ...]"
        )
    return _time(written[0]), _time(written[1])


_Exact: TypeAlias = Annotated[Number, PlainValidator(lambda v: rational(read_number(v)))]
_Time: TypeAlias = Annotated[Number, PlainValidator(_time)]
_ByMachine: TypeAlias = Number | dict[str, Number]
_Price: TypeAlias = Annotated[_ByMachine, PlainValidator(partial(_by_machine, _amount))]
# An accented letter has two encodings that look alike, and must not make two families.
_Family: TypeAlias = Annotated[Name, AfterValidator(partial(unicodedata.normalize, "NFC"))]
_Periods: TypeAlias = tuple[Annotated[tuple[Number, Number], PlainValidator(_period)], ...]


class _MachineSection(Section):
    """The keys of an instance's machine."""

    id: Name = Field(description="Its name in the schedule.")
    capacity: _Exact = Field(description="The total size that one batch may have.")
    ready: _Time = Field(0, description="When it is first free.")
    stops: _Periods = Field((), description="Periods that no batch overlaps.")
    closed: _Periods = Field((), description="Periods in which no batch starts.")


class _JobSection(Section):
    """The keys of an instance's job."""

    id: Name = Field(description="Its name in the schedule.")
    duration: Annotated[_ByMachine, PlainValidator(partial(_by_machine, _time))] = Field(
        description="The time that it needs, or that time for each machine that can take it."
    )
    release: _Time = Field(0, description="Its earliest start.")
    size: _Exact = Field(1, description="The room that it takes.")
    due: _Time | None = Field(None, description="It is late if it ends after this.")
    weight: _Exact = Field(1, description="How much it counts in the objective.")
    family: _Family | None = Field(None, description="Different families never share a batch.")
    price: _Price = Field(1, description="What a batch counts for if it is charged to this job.")
    latest_start: _Time | None = Field(None, description="Starting after this costs `overdue`.")


class _InstanceSection(Section):
    """The keys of a batch-scheduling instance."""

    name: Name | None = Field(None, description="Its name in results.")
    objective: InstanceObjective = Field("flow_time", description="What to minimise.")
    break_ties: Switch = Field(False, description="Among equals, prefer the least flow time.")
    overdue: Annotated[Number, PlainValidator(_amount)] | None = Field(
        None, description="The cost of a minute by which a job starts after its latest start."
    )
    machines: list[object] = Field(min_length=1, description="The machines.")
    jobs: list[object] = Field(description="The jobs.")
    reference: Annotated[None, BeforeValidator(lambda _: None)] = Field(
        None, description="A benchmark's known values, which no method sees."
    )


def build_instance(data: object, default_name: str) -> Instance:
    """The instance that plain data states. An error carries its keys, for `located_in`."""
    written = validate(data, _InstanceSection)
    check_counts(len(written.machines), len(written.jobs))
    machines: list[Machine] = []
    jobs: list[Job] = []
    is_charged = any(isinstance(x, dict) and x.keys() & _CHARGES for x in written.jobs)
    for position, entry in enumerate(written.machines):
        with _about("machine", position, entry):
            machines.append(Machine(**vars(validate(entry, _MachineSection))))
    _check_ids("machine", machines)
    for position, entry in enumerate(written.jobs):
        with _about("job", position, entry):
            keys = vars(validate(entry, _JobSection))
            if is_charged:
                _check_charges(keys, machines, written.overdue)
                jobs.append(ChargedJob(**keys))
            else:
                jobs.append(Job(**{key: keys[key] for key in keys if key not in _CHARGES}))
            check_machines_take(jobs[-1], machines)
    _check_ids("job", jobs)
    kind = partial(ChargedInstance, overdue=written.overdue or 0) if is_charged else Instance
    return kind(
        name=written.name or default_name,
        objective=written.objective,
        break_ties=written.break_ties,
        machines=machines,
        jobs=jobs,
    )


def _check_charges(
    job: Mapping[str, object], machines: Sequence[Machine], overdue: Number | None
) -> None:
    for name in job["price"] if isinstance(job["price"], dict) else ():
        check_known(name, [machine.id for machine in machines], "machine", "price", name)
    if job["latest_start"] is not None and overdue is None:
        remedy = "Give the instance 'overdue', the cost of each minute by which a start is later"
        raise nested(InputError("a latest start has no cost", remedy), "latest_start")


def as_written(instance: Instance, **more: object) -> str:
    """One line of JSON that states the instance exactly. `more` are further keys."""
    return json.dumps(
        {"objective": _plain(instance.objective)} | _plain(instance) | more, separators=(",", ":")
    )


def _plain(value: Any) -> Any:
    """Keys that have their defaults are left out. A number that no float holds is a fraction."""
    if is_dataclass(value):
        given = ((each, getattr(value, each.name)) for each in fields(value))
        return {each.name: _plain(x) for each, x in given if x != each.default and x != []}
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, str | bool):
        return value
    is_exact = isinstance(value, int | float) or exact(plain(value)) == value
    return plain(value) if is_exact else str(value)


def check_counts(machines: int, jobs: int) -> None:
    """Refuse an instance with more machines or jobs than the limits allow."""
    with under("machines"):
        check_limit(machines, MOST_MACHINES, "machines in an instance", "Give fewer")
    with under("jobs"):
        check_limit(jobs, MOST_JOBS, "jobs in an instance", "Split it into several")


@contextmanager
def _about(kind: str, position: int, entry: object) -> Iterator[None]:
    """Errors raised inside name the job or machine."""
    try:
        yield
    except InputError as error:
        name = entry.get("id") if isinstance(entry, dict) else None
        # Those that are not nested come from `scheduling`, which names it already.
        if isinstance(error, NestedError) and name and isinstance(name, str | int):
            named = InputError(f"in {kind} {quoted(str(name))}, {error.cause}", error.remedy)
            error = nested(named, *error.keys)
        raise nested(error, f"{kind}s", position) from None


def _check_ids(kind: str, items: Sequence[Job | Machine]) -> None:
    seen = set()
    for position, item in enumerate(items):
        if item.id in seen:
            error = InputError(f"two {kind}s have the id '{item.id}'", "Give each its own")
            raise nested(error, f"{kind}s", position)
        seen.add(item.id)
