"""What the staff record: the state of the floor, the actions that change it, and its log.

Times are seconds since 1970, so that lengths of time are right when the clocks change.
"""

import codecs
import csv
import io
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import chain, islice
from time import gmtime, strftime
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from scenarios.logs.tables.files import formula_safe
from scenarios.reading.quantities import one_line, parse_number
from scheduling.errors import InputError, listed
from washplan._app.floor.department import Department, spelled_size
from washplan._app.floor.journal import Journal, Transaction

_LONGEST_CODE = 200
_LONGEST_DELAY = 30 * 86_400  # seconds for which a tablet may have kept a request
_SOONEST_END = 0.5  # of a cycle's mean length, before which its end is doubted
_ROWS_AT_ONCE = 500
_FINEST_SIZE = 1000  # parts of one unit
_COLUMNS = ("id", "arrival", "size", "program", "start", "end", "washer", "type", "urgent", "fails")


@dataclass(frozen=True)
class FloorSet:
    """A set that waits or is being washed. `id` and `revision` are numbers of events."""

    id: int
    revision: int
    code: str
    arrival: float
    offset: float  # of the local clock from UTC, on arrival
    size: str
    program: str
    type: str
    urgent: bool
    guessed: bool  # nobody has confirmed its size
    failures: int = 0

    @property
    def room(self) -> Fraction:
        """Its size as a number."""
        return Fraction(self.size)


@dataclass(frozen=True)
class Machine:
    """What was last recorded of a washer, under the name that it had then."""

    name: str
    revision: int = 0  # the number of that event
    state: Literal["free", "running", "out"] = "free"
    since: float | None = None  # None if a cycle ended at an unknown time
    offset: float = 0
    end: float = 0  # as expected
    sets: Sequence[int] = ()
    among: Sequence[str] = ()  # the department's washers then, by which a new name is recognised


class Floor:
    """The state of the floor at one instant.

    Attributes:
        sets: by id, in order of arrival.
        machines: by present name, the department's washers, and then any that it no longer has
            but that still hold sets.
        waiting: the sets that are in no machine, urgent ones first.
        last: the `number` of the latest event that stands, its `name` and any `doubt`; or None.
    """

    def __init__(self, state: Transaction, department: Department | None) -> None:
        self.revision, self.rule, self.last = state.revision, state.get("rule"), state.get("last")
        sets = (FloorSet(**each) for each in state.all("set").values())
        self.sets = {each.id: each for each in sorted(sets, key=lambda x: (x.arrival, x.id))}
        recorded = {name: Machine(**each) for name, each in state.all("machine").items()}
        names = list(department.washers) if department else []
        self.machines = {name: recorded.get(name, Machine(name)) for name in names}
        for old in recorded.values():
            if old.name not in names and old.state != "free":
                new = _new_name(old, names)
                if new and self.machines[new].state == "free":
                    self.machines[new] = old
                elif old.sets:
                    self.machines[old.name] = old
        self.washing = {x: name for name, each in self.machines.items() for x in each.sets}
        waiting = (each for each in self.sets.values() if each.id not in self.washing)
        self.waiting = sorted(waiting, key=lambda each: not each.urgent)


def _new_name(machine: Machine, names: Sequence[str]) -> str | None:
    """The names that have gone are paired in order with those that have come."""
    gone = [name for name in machine.among if name not in names]
    come = [name for name in names if name not in machine.among]
    if len(gone) > len(come):  # some were removed, and only a place in the list tells which
        place = machine.among.index(machine.name)
        return next((name for name in names[place : place + 1] if name in come), None)
    return dict(zip(gone, come, strict=False)).get(machine.name)


class Request(BaseModel):
    """One scan or tap. A value of a set that is left empty is to be the usual one."""

    id: str = Field(pattern=r"^[\w-]{8,64}$")  # the same if it is sent again
    action: Literal[
        "add", "correct", "remove", "start", "finish", "fail", "out", "back", "rule", "undo"
    ]
    age: float = Field(0, allow_inf_nan=False)  # seconds since it was made
    revision: int = -1  # of the set or the machine, as it was shown; or the event to undo
    code: str | None = None  # None for a set that has none
    set: int = 0
    machine: str = ""
    sets: list[int] = []
    size: str = ""
    program: str = ""
    type: str | None = None
    urgent: bool | None = None
    rule: str = ""
    untimed: bool = False  # the cycle ended earlier, and nobody knows when


class _Done(NamedTuple):
    message: str
    name: str  # completes "Undo ..."
    doubt: str = ""  # why it may have been a slip


class AlreadyWaitingError(InputError):
    """A second scan of a set, which does no harm and needs no answer."""


def record(state: Transaction, department: Department, request: Request, now: datetime) -> str:
    """Make an event of a request, unless it has made one already, and say what was recorded.

    Raises:
        InputError: if it does not fit the floor's present state.
    """
    if (earlier := state.answer_to(request.id)) is not None:
        return earlier
    age = min(max(request.age, 0), _LONGEST_DELAY)
    time = datetime.fromtimestamp(now.timestamp() - age, now.tzinfo)
    if request.action == "undo":
        if not (last := state.get("last")) or last["number"] != request.revision:
            raise InputError("Nothing was undone, as more has happened since", "Look again")
        state.reverse(last["number"])
        message = f"Undid {last['name']}."
        state.append(time, request.action, request.id, message, undoes=last["number"])
        return message
    action: Callable[[], _Done] = getattr(
        _Actions(state, department, request, time), request.action
    )
    message, name, doubt = action()
    state.put("last", "", {"number": state.revision + 1, "name": name, "doubt": doubt})
    state.append(time, request.action, request.id, message)
    return message


class _Actions:
    """Checks one request against the floor, and puts its changes. Each action is a method."""

    def __init__(
        self, state: Transaction, department: Department, request: Request, time: datetime
    ) -> None:
        self._state, self._department, self._request = state, department, request
        self._floor, self._number = Floor(state, department), state.revision + 1
        self._time, self._offset = (
            time.timestamp(),
            (time.utcoffset() or timedelta()).total_seconds(),
        )

    def add(self) -> _Done:
        request, department = self._request, self._department
        code = f"No code {self._number}" if request.code is None else _tidy(request.code)
        for other in self._floor.sets.values():
            if other.code.casefold() == code.casefold():
                if washer := self._floor.washing.get(other.id):
                    remedy = f"If it has come out, mark {washer} finished, and scan it again"
                    raise InputError(f"{code} is in {washer}, so it was not added", remedy)
                raise AlreadyWaitingError(f"{code} is already waiting, so it was not added again")
        seen = self._state.get("seen", code.casefold()) or {}
        kind = request.type
        if kind is None and (kind := seen.get("type")) not in ("", *department.trays):
            kind = department.type_named_by(code)
        if seen and not (
            seen["type"] == kind or (not kind and seen["type"] not in department.trays)
        ):
            seen = {}  # it is another type of set than last time
        if seen and not department.takes(Fraction(seen["size"]), seen["program"]):
            seen = {}
        item = self._described(code, kind or "", seen)
        self._put_set(item)
        source = " (as last time)" if seen and not item.guessed else ""
        return _Done(f"Added {code}: {details(item, department)}{source}.", f"adding {code}")

    def correct(self) -> _Done:
        old = self._waiting_set()
        kind = old.type * (old.type in self._department.trays)
        kind = kind if self._request.type is None else self._request.type
        new = self._described(old.code, kind, asdict(old) if kind == old.type else {})
        new = replace(new, id=old.id, arrival=old.arrival, offset=old.offset, failures=old.failures)
        self._put_set(new)
        message = f"Changed {old.code}: {details(new, self._department)}."
        return _Done(message, f"the change to {old.code}")

    def remove(self) -> _Done:
        item = self._waiting_set()
        self._state.put("set", str(item.id), None)
        return _Done(f"Removed {item.code}.", f"removing {item.code}")

    def start(self) -> _Done:
        name, department = self._request.machine, self._department
        self._machine("free")
        washer, waiting = department.washers[name], {x.id: x for x in self._floor.waiting}
        if not self._request.sets:
            raise InputError(f"No set is chosen for {name}", "Tick the sets that you loaded")
        if not waiting.keys() >= set(self._request.sets):
            remedy = f"Check what is in {name}, and choose those sets"
            raise InputError(f"{name} was not started, as a set is no longer waiting", remedy)
        sets = [waiting[each] for each in dict.fromkeys(self._request.sets)]
        for item in sets:
            if item.program not in washer.programs:
                cause = f"{name} does not run the program {item.program}, which {item.code} needs"
                raise InputError(cause, "Take that set out, or change its program")
            if washer.programs[item.program].family != washer.programs[sets[0].program].family:
                cause = f"{sets[0].code} ({sets[0].program}) and {item.code} ({item.program})"
                raise InputError(f"{cause} may not be washed together", "Take one of them out")
        if (total := sum((each.room for each in sets), Fraction())) > washer.capacity:
            raise InputError(
                f"These sets add up to {spelled_size(total)}, and {name} holds "
                + spelled_size(washer.capacity),
                "Take a set out, or change a size that is wrong",
            )
        self._time = max(self._time, *(each.arrival for each in sets))
        minutes = department.cycle_minutes(washer, {each.program: each.urgent for each in sets})
        self._put_machine("running", end=self._time + 60 * minutes, sets=[x.id for x in sets])
        codes = listed([each.code for each in sets])
        return _Done(f"Started {name} with {codes}.", f"starting {name}")

    def finish(self) -> _Done:
        name, machine = self._request.machine, self._machine("running")
        for each in machine.sets:
            self._state.put("set", str(each), None)
        self._put_machine("free")
        message = f"{name} has finished, with {counted(len(machine.sets))} washed."
        began = machine.since or 0
        ran, usual = self._time - began, machine.end - began
        doubt = (
            f"{name} was marked finished after only {spelled_length(ran)} of "
            f"{spelled_length(usual + 30)}. If its sets are not washed, tap Undo."
        )
        return _Done(message, f"finishing {name}", doubt * (ran < _SOONEST_END * usual))

    def fail(self) -> _Done:
        name, again = self._request.machine, self._queue_again(self._machine("running"))
        self._put_machine("free")
        return _Done(f"The cycle of {name} failed.{again}", f"the failed cycle of {name}")

    def out(self) -> _Done:
        name, again = self._request.machine, self._queue_again(self._machine("free", "running"))
        self._put_machine("out")
        return _Done(f"{name} is out of service.{again}", f"taking {name} out of service")

    def back(self) -> _Done:
        name = self._request.machine
        self._machine("out")
        self._put_machine("free")
        return _Done(f"{name} is back in service.", f"putting {name} back in service")

    def rule(self) -> _Done:
        if (label := self._request.rule) not in self._department.rules:
            raise InputError("The department no longer has that loading rule", "Choose another")
        self._state.put("rule", "", label)
        return _Done(f"The advice follows the rule {label}.", f"choosing the rule {label}")

    def _described(self, code: str, kind: str, known: Mapping[str, Any]) -> FloorSet:
        """A set with the request's values, or else the `known` ones, or else the usual ones."""
        request, department = self._request, self._department
        if kind and kind not in department.trays:
            raise InputError(f"{code} was not recorded, as there is no such type", "Choose again")
        tray = department.trays.get(kind)
        urgent = known.get("urgent") if request.urgent is None else request.urgent
        program = request.program or known.get("program")
        program = program or department.usual_program(tray, bool(urgent))
        urgent = department.is_usually_urgent(program) if urgent is None else urgent
        if request.size:
            size, guessed = _size(request.size), False
        elif known:
            size, guessed = Fraction(known["size"]), known["guessed"]
        else:
            size, guessed = department.usual_size(tray, program, urgent)
            rooms = [x.capacity for x in department.washers.values() if program in x.programs]
            size = min(size, max(rooms, default=size))
        if not department.takes(size, program):
            raise InputError(
                f"{code} was not recorded, as no washer takes a size of {spelled_size(size)} with "
                f"the program {program[:_LONGEST_CODE]}",
                "Check the size and the program",
            )
        head = self._number, self._number, code, self._time, self._offset
        return FloorSet(*head, spelled_size(size), program, kind, urgent, guessed)

    def _put_set(self, item: FloorSet) -> None:
        self._state.put("set", str(item.id), values := asdict(item))
        kept = ("size", "program", "type", "urgent", "guessed")
        self._state.put("seen", item.code.casefold(), {key: values[key] for key in kept})

    def _waiting_set(self) -> FloorSet:
        item = self._floor.sets.get(self._request.set)
        if item is None or item.id in self._floor.washing:
            raise InputError("Nothing was recorded, as that set is no longer waiting")
        if item.revision != self._request.revision:
            raise InputError(f"Nothing was recorded, as {item.code} has changed", "Look again")
        return item

    def _machine(self, *states: str) -> Machine:
        """The request's machine, if it is still as the tablet showed it."""
        name = self._request.machine[:_LONGEST_CODE]
        if (machine := self._floor.machines.get(self._request.machine)) is None:
            raise InputError(f"Nothing was recorded, as the department has no washer {name}")
        if machine.revision != self._request.revision or machine.state not in states:
            cause = f"Nothing was recorded, as {name} has changed since the screen showed it"
            raise InputError(cause, "Look again")
        self._time = max(self._time, machine.since or 0) if machine.sets else self._time
        return machine

    def _put_machine(self, state: Literal["free", "running", "out"], **cycle: Any) -> None:
        """Record the machine's new state, under its present name."""
        name = self._request.machine
        if (old := self._floor.machines[name].name) != name:
            self._state.put("machine", old, None)
        since = None if self._request.untimed and self._request.action == "finish" else self._time
        among = [] if state == "free" else list(self._department.washers)
        among = among if name in among else []
        machine = Machine(name, self._number, state, since, self._offset, among=among, **cycle)
        self._state.put("machine", name, asdict(machine))

    def _queue_again(self, machine: Machine) -> str:
        """They keep their times of arrival, and so their places at the head of the queue."""
        for item in map(self._floor.sets.__getitem__, machine.sets):
            again = replace(item, failures=item.failures + 1)
            self._state.put("set", str(item.id), asdict(again))
        return f" Back in the queue: {counted(len(machine.sets))}." * bool(machine.sets)


def _tidy(code: str) -> str:
    """A code with plain spaces in place of whatever cannot be seen, such as a scanner's marks."""
    code = " ".join(one_line(unicodedata.normalize("NFC", code)).split())
    if not 0 < len(code) <= _LONGEST_CODE:
        raise InputError(f"A code has 1 to {_LONGEST_CODE} characters", "Scan or type it again")
    return code


def _size(text: str) -> Fraction:
    try:
        size = parse_number(text.replace(",", ".")).limit_denominator(_FINEST_SIZE)
    except InputError:
        size = Fraction()
    if size <= 0:
        raise InputError("The size must be a number above 0", "Type one such as 2 or 0.5")
    return size


def counted(sets: int) -> str:
    """So many sets, in words."""
    return f"{sets} set{'s' * (sets != 1)}"


def details(item: FloorSet, department: Department) -> str:
    """What there is to know of a set, in a few words."""
    program = item.program * (list(department.scenario.programs) != [item.program])
    size = f"size {item.size}" + " (a guess)" * item.guessed
    return ", ".join(filter(None, (item.type, size, program, "urgent" * item.urgent)))


def spelled_length(seconds: float) -> str:
    """A length of time in whole minutes, hours or days."""
    hours, minutes = divmod(int(max(seconds, 0) // 60), 60)
    if hours >= 48:
        return f"{hours // 24} days"
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def as_log(journal: Journal) -> Iterator[bytes]:
    """The history as a CSV log, piece by piece, with a row for each set that was not removed.

    The washed sets come first, in the order of their cycles' ends.

    Raises:
        InputError: at once, if there is no such set.
    """
    rows = _rows(journal)
    if (first := next(rows, None)) is None:
        raise InputError("No set has been recorded yet", "Scan some sets first")
    return _as_csv(chain([_COLUMNS, first], rows))


def _as_csv(rows: Iterator[Sequence[str]]) -> Iterator[bytes]:
    yield codecs.BOM_UTF8
    while piece := list(islice(rows, _ROWS_AT_ONCE)):
        csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(piece)
        yield text.getvalue().encode()


def _rows(journal: Journal) -> Iterator[list[str]]:
    with journal.transaction() as state:
        floor = Floor(state, None)
    for changes in journal.history("finish", floor.revision):
        own = [each for each in changes if each.kind == "machine"]
        cycle, end = own[0].before, own[-1].after["since"]
        wash = _wash(Machine(**cycle), end)
        sets = (each.before for each in changes if each.kind == "set")
        for values in sorted(sets, key=lambda each: each["arrival"]):
            yield _row(values, cycle["offset"], wash)
    for item in floor.sets.values():
        if machine := floor.machines.get(floor.washing.get(item.id, "")):
            yield _row(vars(item), machine.offset, _wash(machine, None))
        else:
            yield _row(vars(item), item.offset, ["", "", ""])


def _wash(cycle: Machine, end: float | None) -> list[str]:
    return [_shown(cycle.since, cycle.offset), _shown(end, cycle.offset), formula_safe(cycle.name)]


def _row(item: Mapping[str, Any], offset: float, wash: Sequence[str]) -> list[str]:
    """All its times are on the clock of its cycle's start, so a change of the clocks bends none."""
    code, program, kind = (formula_safe(item[key]) for key in ("code", "program", "type"))
    rest = kind, "yes" if item["urgent"] else "no", str(item["failures"])
    return [code, _shown(item["arrival"], offset), item["size"], program, *wash, *rest]


def _shown(time: float | None, offset: float) -> str:
    return "" if time is None else strftime("%Y-%m-%d %H:%M:%S", gmtime(round(time + offset, 6)))
