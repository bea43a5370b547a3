"""A scheduling instance and its solution, with the author's own names and quantities."""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from numbers import Real
from typing import Any, Literal, NamedTuple, cast

from scheduling.arguments import wrong_type
from scheduling.errors import InputError, argument_place, placed, suggest
from scheduling.frames import is_frame, records
from scheduling.model.exact_numbers import Number, Rational, exact, plain, rational
from scheduling.objectives import OBJECTIVES, Objective, WeightedSum, weights_of

LARGEST_NUMBER = 10**15


@dataclass(frozen=True, kw_only=True)
class Job:
    """A job, to be processed once and whole, in a batch of its own family."""

    id: str
    duration: Number | Mapping[str, Number]  # or by machine id; those left out cannot take it
    release: Number = 0
    size: Number = 1
    due: Number | None = None
    weight: Number = 1
    family: str | None = None

    def __post_init__(self) -> None:
        owner = f"job '{self.id}'"
        _check_name("id", self.id)
        if self.family is not None:
            _check_name("family", self.family)
        times = self.duration.values() if isinstance(self.duration, Mapping) else [self.duration]
        for time in times:
            _check(owner, "duration", time, "above 0")
        _check(owner, "release", self.release, "0 or more")
        _check(owner, "size", self.size, "above 0")
        _check(owner, "weight", self.weight, "0 or more")
        if self.due is not None:
            _check(owner, "due time", self.due)

    def duration_on(self, machine: "Machine") -> Number | None:
        """How long the job needs there, or None if that machine cannot take it."""
        if self.size > machine.capacity and exact(self.size) > exact(machine.capacity):
            return None
        if isinstance(self.duration, Mapping):
            return self.duration.get(machine.id)
        return self.duration


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A batch machine. It runs one batch at a time, for as long as the longest job in it needs."""

    id: str
    capacity: Number
    ready: Number = 0
    stops: Sequence[tuple[Number, Number]] = ()  # no batch overlaps one
    closed: Sequence[tuple[Number, Number]] = ()  # no batch starts in one

    def __post_init__(self) -> None:
        owner = f"machine '{self.id}'"
        _check_name("id", self.id)
        _check(owner, "capacity", self.capacity, "above 0")
        _check(owner, "ready time", self.ready, "0 or more")
        for kind, periods in (("stop", self.stops), ("closed period", self.closed)):
            for start, end in _pairs(periods, "stops" if kind == "stop" else "closed"):
                _check(owner, f"{kind}'s start", start)
                _check(owner, f"{kind}'s end", end)
                if end <= start:
                    raise InputError(
                        f"{owner} has a {kind} from {plain(start)} to {plain(end)}",
                        "Give it an end after its start",
                    )


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A scheduling instance: jobs to batch on machines, and the objective to minimise.

    The objective is a name, or a weighted sum such as `{"flow_time": 1, "batches": 30}`.
    `jobs` and `machines` may also be DataFrames, or lists of mappings, with the same keys.
    """

    machines: Sequence[Machine]
    jobs: Sequence[Job]
    objective: Objective | Mapping[str, Number] = "flow_time"
    name: str = ""
    break_ties: bool = False  # among schedules of equal value, prefer the least weighted flow time

    def __post_init__(self) -> None:
        with placed(argument_place("objective")):
            object.__setattr__(self, "objective", checked_objective(self.objective))
        object.__setattr__(self, "machines", _all_of(Machine, self.machines, "machines"))
        object.__setattr__(self, "jobs", _all_of(Job, self.jobs, "jobs"))
        _check_name("name", self.name)
        if str(self.break_ties) not in ("True", "False", "1", "0", "None"):
            raise wrong_type(self.break_ties, "True or False", argument_place("break_ties"))
        if not self.machines:
            raise InputError("there are no machines", "List one at least under 'machines'")
        for kind, items in (("machine", self.machines), ("job", self.jobs)):
            for name, count in Counter(item.id for item in items).items():
                if count > 1:
                    raise InputError(f"{count} {kind}s have the id '{name}'", "Give each its own")
        for job in self.jobs:
            check_machines_take(job, self.machines)


def _all_of(kind: type[Job | Machine], given: Any, name: str) -> Any:
    """The jobs or the machines, from the objects themselves, mappings or a DataFrame."""
    if isinstance(given, list | tuple) and all(isinstance(each, kind) for each in given):
        return given
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise wrong_type(given, f"a list of {kind.__name__}, or a DataFrame", argument_place(name))
    table: Any = given
    with placed(argument_place(name)):
        rows = (
            zip(table.index, records(table), strict=True) if is_frame(given) else enumerate(given)
        )
    found = []
    for label, row in rows:
        try:
            found.append(row if isinstance(row, kind) else _built(kind, row))
        except InputError as error:
            raise InputError(error.cause, error.remedy, f"{name}, index {label}", name) from None
    return found


def _built(kind: type[Job | Machine], row: object) -> Job | Machine:
    if not isinstance(row, Mapping):
        raise wrong_type(row, f"a {kind.__name__}", "")
    keys = {each.name: each.default is MISSING for each in fields(kind)}
    for key in row:
        if key not in keys:
            raise InputError(f"a {kind.__name__.lower()} has no '{key}'", suggest(str(key), keys))
    if lacking := [key for key, is_needed in keys.items() if is_needed and key not in row]:
        raise InputError(f"'{lacking[0]}' is missing", "Give it for each")
    names = {key: str(row[key]) for key in ("id", "family") if row.get(key) is not None}
    return kind(**{**row, **names})


def _check_name(key: str, name: object) -> None:
    if not isinstance(name, Hashable) or name is None:
        raise wrong_type(name, "text", argument_place(key))


def _pairs(periods: Any, key: str) -> Any:
    with suppress(TypeError):
        if isinstance(periods, Sized) and all(len(each) == 2 for each in cast(Any, periods)):
            return periods
    raise wrong_type(periods, "a list of pairs: [(start, end), ...]", argument_place(key))


def checked_objective(objective: object, terms: Collection[str] = OBJECTIVES) -> Objective:
    """The name of one of the terms, or a map of them as a `WeightedSum` with exact weights."""
    is_map = isinstance(objective, Mapping)
    weights = dict(objective) if isinstance(objective, Mapping) else {str(objective): 1}
    for term, weight in weights.items():
        if term == "cost" and term not in terms:
            cause = "the objective 'cost' needs a scenario's prices"
            raise InputError(cause, "Price each batch instead, as in {flow_time: 1, batches: 30}")
        if term not in terms:
            raise InputError(f"there is no objective '{term}'", suggest(str(term), terms))
        _check(f"the term {term}", "weight", weight, "0 or more")
    if not (counted := weights_of(weights)):
        cause = "no term of the objective has a weight above 0"
        raise InputError(cause, "Give one at least, as in {flow_time: 1, batches: 30}")
    if "max_lateness" in counted:
        if counted != {"max_lateness": 1}:
            cause = "max_lateness stands alone, and cannot be part of a weighted sum"
            raise InputError(cause, "Give it as the whole objective, or weigh tardiness instead")
        return "max_lateness"
    if not is_map:
        return cast(Objective, objective)
    return WeightedSum({term: rational(weight) for term, weight in weights.items()})


def check_machines_take(job: Job, machines: Sequence[Machine]) -> None:
    """Refuse a job that names an unknown machine, or that no machine can take."""
    if isinstance(job.duration, Mapping):
        ids = [machine.id for machine in machines]
        for name in job.duration:
            if name not in ids:
                raise InputError(
                    f"job '{job.id}' has a duration for '{name}', which is not a machine",
                    suggest(str(name), ids),
                )
        machines = [machine for machine in machines if machine.id in job.duration]
        if not machines:
            raise InputError(f"job '{job.id}' has a duration for no machine", "Name one at least")
    if all(job.duration_on(machine) is None for machine in machines):
        largest = max(machine.capacity for machine in machines)
        raise InputError(
            f"job '{job.id}' has size {plain(job.size)}, but the largest machine that may take "
            f"it has capacity {plain(largest)}",
            "Lower the size or raise a capacity",
        )


def _check(
    owner: str, what: str, number: object, rule: Literal["above 0", "0 or more", ""] = ""
) -> None:
    if isinstance(number, bool) or not isinstance(number, Real):
        raise InputError(f"the {what} of {owner} is {number!r:.60}", "Give a number", owner)
    value = float(number) if abs(number) <= LARGEST_NUMBER else math.inf  # type: ignore[operator]
    if not math.isfinite(value):
        raise InputError(
            f"the {what} of {owner} is out of range", f"Give a number up to {LARGEST_NUMBER:.0e}"
        )
    if (rule and value < 0) or (rule == "above 0" and value == 0):
        raise InputError(f"the {what} of {owner} is {plain(value)}", f"Give a number {rule}")


class ExactBatch(NamedTuple):
    """A batch before its times become floats, which is how the verifier sees it."""

    machine: str
    start: Rational
    end: Rational
    jobs: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Jobs that run together on one machine, with their start and end."""

    machine: str
    start: float
    end: float
    jobs: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A verified schedule, and how far from the optimum it can be."""

    name: str
    status: Literal["optimal", "feasible"]
    objective: str | dict[str, float]  # a name, or each term's weight
    value: float
    bound: float  # proven: no schedule has a lower value
    method: str
    seconds: float  # without start-up and compilation
    batches: tuple[Batch, ...]

    def to_dict(self) -> dict[str, Any]:
        """The object that `washplan solve` prints as JSON."""
        batches = [vars(batch) | {"jobs": list(batch.jobs)} for batch in self.batches]
        return vars(self) | {"batches": batches}
