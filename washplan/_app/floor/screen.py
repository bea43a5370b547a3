"""One department's floor screen: its records, its advice, and the words that it shows."""

import logging
import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, NamedTuple

from analysis.studies.advice import Wait, next_step
from scenarios.loading import load_scenario
from scenarios.model import PolicyEntry, Washer
from scenarios.model.availability import mean_handling
from scenarios.model.calendars import WEEK
from scenarios.situation import WaitingSet, at_the_washers
from scheduling.confinement import is_within
from scheduling.errors import InputError, listed
from scheduling.model.exact_numbers import exact
from simulation.policies.registry import POLICIES, is_simple, settings_of
from washplan._app.floor.department import Department, spelled_size
from washplan._app.floor.journal import Journal, Transaction, UnavailableError
from washplan._app.floor.planner import Answer, Planner, Question
from washplan._app.floor.records import (
    Floor,
    FloorSet,
    Request,
    as_log,
    counted,
    details,
    record,
    spelled_length,
)
from washplan._app.wording import error_without_folder
from washplan._app.workspace import Workspace

FOLDER = "floor"
# All in seconds.
_FRESH = 20  # advice is worked out again after this, unless it is a planner's wait
_STILL_GOOD = 120  # a planner's advice stays so long while it works on the next
_LONGEST_WAIT = 3600  # that stands without a second look
_READ_AGAIN = 10  # or more, a faulty department is tried again, as a table may be at fault
_PATIENCE = 1  # with another request that is reading the department
_OVERDUE = 300  # an overdue cycle is expected to need so long still
_LONG_OVERDUE = 900  # from here, the end of a cycle may have been missed

_STAND_INS = {
    "preparing": "is being prepared, which can take a few minutes",
    "ready": "is taking too long",
    "failed": "has stopped working, and will be tried again",
}
_WAITS = {
    "closed": "The washer is outside its hours.",
    "staff": "Nobody is on duty to load it.",
    "stop": "A cycle would run into a planned stop, a test or closing time.",
    "soak": "The sets must soak first.",
}
_HOLDS = {
    "full-load": "More sets may come and fill the load.",
    "min-batch": "The load has too few sets so far.",
    "soak": _WAITS["soak"],
}


@dataclass(frozen=True)
class Moment:
    """An instant, in seconds since 1970, on the department's clock. No zone is the computer's."""

    seconds: float
    zone: tzinfo | None = None

    def local(self, seconds: float | None = None) -> datetime:
        """This or another instant, as the clock shows it."""
        instant = self.seconds if seconds is None else seconds
        return datetime.fromtimestamp(instant, UTC).astimezone(self.zone)

    def clock(self, seconds: float) -> str:
        """The time of day, after the day if that is not today."""
        then = self.local(seconds)
        days = (then.date() - self.local().date()).days
        day = {0: "", 1: "tomorrow ", -1: "yesterday "}.get(days)
        day = f"{then:%A} " if day is None and abs(days) < 7 else day
        return f"{then.day} {then:%b %H:%M}" if day is None else f"{day}{then:%H:%M}"


@dataclass(frozen=True)
class Card:
    """What the screen shows of one washer."""

    name: str
    revision: int
    state: Literal["load", "wait", "free", "running", "overdue", "out"]
    headline: str
    why: str = ""
    sets: Sequence[FloorSet] = ()
    until: float = math.inf  # when it next needs somebody
    note: str = ""
    program: str = ""  # to run its sets with, if the washer has several
    is_long_overdue: bool = False
    is_gone: bool = False  # from the department


class Board(NamedTuple):
    """Everything on the screen that changes."""

    clock: str
    headline: str
    cards: list[Card]
    queue: list[dict[str, Any]]
    notices: list[str]
    last: dict[str, Any] | None
    rule: str
    department: Department


class Screen:
    """The floor screen of one scenario file, which any number of tablets may show."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        path = workspace.folder / FOLDER / f"{name}.sqlite"
        if not is_within(path, workspace.folder):
            cause = "this leads out of the app's folder"
            raise UnavailableError(cause, "Put the records themselves there", FOLDER)
        self.journal = Journal(path)
        self._workspace, self._name, self._lock = workspace, name, threading.Lock()
        self._department: Department | None = None
        self._reading, self._version, self._read_again_at = threading.Lock(), "", 0.0
        self._fault: InputError | None = None
        self._planner: Planner | None = None
        self._by_rule: Answer | None = None

    def close(self) -> None:
        """End the planner's process, if there is one."""
        planner, self._planner = self._planner, None
        if planner:
            planner.close()

    def department(self) -> Department:
        """The department as its file has it, or while that is faulty or being read, as it was.

        A large table takes long to read, and the tablets' requests must not pile up meanwhile.
        """
        if not self._reading.acquire(timeout=_PATIENCE):
            if self._department is None:
                raise UnavailableError("the department is still being read", "Wait a moment")
            return self._department
        try:
            return self._read_if_changed()
        finally:
            self._reading.release()

    def _read_if_changed(self) -> Department:
        path, began = self._workspace.path(self._name), time.monotonic()
        version = repr((path.stat().st_mtime_ns, path.stat().st_size))
        with suppress(InputError):
            version = self._workspace.read(self._name)[1]
        if version != self._version or (self._fault and began > self._read_again_at):
            try:
                self._department, self._fault = Department(load_scenario(path)), None
            except InputError as error:
                self._fault = error_without_folder(error, self._workspace.folder)
            pause = _READ_AGAIN * max(1, time.monotonic() - began)
            self._version, self._read_again_at = version, began + pause
        if self._department is None:
            with self.journal.transaction() as state:
                text = state.get("department")
            with suppress(InputError):
                self._department = Department.from_text(text, path) if text else None
        if self._department is None:
            assert self._fault
            raise UnavailableError(self._fault.cause, self._fault.remedy, self._fault.place)
        return self._department

    def log(self, now: Moment) -> tuple[str, Iterator[bytes]]:
        """A name for the history as a log, and its content."""
        name = f"{Path(self._name).stem[:25]} floor {now.local():%Y-%m-%d}.csv"
        return name, as_log(self.journal)

    def floor(self) -> tuple[Floor, Department]:
        """The present state, and the department that it was matched with."""
        department = self.department()
        with self.journal.transaction() as state:
            return Floor(state, department), department

    def record(self, request: Request, now: Moment) -> str:
        """Record a scan or a tap, as `records.record` does."""
        department = self.department()
        with self.journal.transaction(writes=True) as state:
            _remember(state, department)
            return record(state, department, request, now.local())

    def board(self, now: Moment) -> Board:
        """What to show now."""
        floor, department = self.floor()
        rule, notices = department.rule(floor.rule), []
        if fault := self._fault:
            notices.append(
                "The department's description has a fault, so an earlier one is in use. Tell "
                f"whoever edits it: {fault.cause}."
            )
        if (wanted := floor.rule or department.scenario.policies[0].label) != rule.label:
            notices.append(
                f"The rule {wanted} cannot be followed here, so {rule.label} is used. Confirm "
                "that, or choose another, under Rule and history."
            )
        if floor.last and (doubt := floor.last.get("doubt")):
            notices.append(doubt)
        try:
            answer = self._advice(floor, department, rule, now, notices)
        except Exception:  # the staff must be able to go on recording
            logging.getLogger("washplan").exception("The floor screen has no advice")
            notices.append("No advice could be worked out. Load by hand, and record it here.")
            answer = None
        cards = [_card(name, floor, department, answer, now) for name in floor.machines]
        advised = {x.id: card.name for card in cards if card.state == "load" for x in card.sets}
        queue = [
            {
                "set": item,
                "details": details(item, department),
                "waited": spelled_length(now.seconds - item.arrival),
                "washer": advised.get(item.id, ""),
                "is_stuck": not department.takes(item.room, item.program),
            }
            for item in floor.waiting
        ]
        headline, clock = _headline(cards, floor, now), f"{now.local():%a %H:%M}"
        return Board(clock, headline, cards, queue, notices, floor.last, rule.label, department)

    def _advice(
        self,
        floor: Floor,
        department: Department,
        rule: PolicyEntry,
        now: Moment,
        notices: list[str],
    ) -> Answer:
        """The rule's answer. If a simple rule has to stand in, that is added to `notices`."""
        key = floor.revision, department, now.local().utcoffset()
        if is_simple(rule):
            self.close()
        else:
            with self._lock:
                planner = self._planner = self._planner or Planner(self._workspace.folder)
            if (answer := planner.latest) and _stands(answer, key, now, _FRESH):
                return answer
            status = planner.ask(_question(key, floor, department, rule, now))
            if (answer := planner.latest) and _stands(answer, key, now, _STILL_GOOD):
                return answer
            notices.append(
                f"The planner {rule.label} {_STAND_INS[status]}. Meanwhile the advice follows the "
                f"simple rule {department.simple_rule.label}."
            )
            rule = department.simple_rule
        if not ((answer := self._by_rule) and _stands(answer, key, now, _FRESH)):
            question = _question(key, floor, department, rule, now)
            answer = self._by_rule = Answer(question, next_step(question.situation, rule))
        return answer


def _remember(state: Transaction, department: Department) -> None:
    """Keep the department with the records, in case its file is faulty at the next start."""
    if state.get("department") != department.scenario.text:
        state.keep("department", "", department.scenario.text)


def _question(
    key: object, floor: Floor, department: Department, rule: PolicyEntry, now: Moment
) -> Question:
    """The floor on the simulation's clock.

    The present is where the wall clock puts it, so that calendars are right. Every other instant
    is placed by its true distance from the present, so that waits and cycles are right too.
    """
    sets = [x for x in floor.sets.values() if x.id not in floor.washing]
    sets = [x for x in sets if department.takes(x.room, x.program)]
    local = now.local().replace(tzinfo=None)
    oldest = min([now.seconds, *(each.arrival for each in sets)])
    day = (local - timedelta(days=1, seconds=now.seconds - oldest)).date()
    monday = day - timedelta(day.weekday())  # a planner learns anew whenever this changes
    minute = (local - _midnight(monday)) / timedelta(minutes=1)

    def placed(seconds: float) -> float:
        return minute + (seconds - now.seconds) / 60

    waiting = [
        WaitingSet(str(x.id), min(placed(x.arrival), minute), x.room, x.program, x.type, x.urgent)
        for x in sets
    ]
    busy, unloading = {}, mean_handling(department.scenario.staff)[1]
    for name in department.washers:
        if (machine := floor.machines[name]).state == "out":
            busy[name] = minute + WEEK
        elif machine.state == "running":
            end = machine.end if machine.end > now.seconds else now.seconds + _OVERDUE
            busy[name] = placed(end) + unloading
    situation = at_the_washers(department.scenario, monday, minute, waiting, busy)
    return Question(key, (department, rule.label), now.seconds, situation, rule)


def _midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day)


def _stands(answer: Answer, key: object, now: Moment, seconds: float) -> bool:
    """Whether an answer may still be shown.

    A planner's wait stands until the simulation would ask again. Asked sooner, it might put the
    start off each time.
    """
    question, step = answer
    until_next = 60 * (step.stands_until - question.situation.now)
    if not (step.start or is_simple(question.entry)):
        seconds = min(until_next, _LONGEST_WAIT) + seconds - _FRESH
    elif is_simple(question.entry):
        seconds = min(until_next, seconds)
    return question.key == key and 0 <= now.seconds - question.time < seconds - 1e-3


def _card(
    name: str, floor: Floor, department: Department, answer: Answer | None, now: Moment
) -> Card:
    machine, washer = floor.machines[name], department.washers.get(name)
    head, since = (name, machine.revision), now.clock(machine.since or now.seconds)
    note = f"It was called {machine.name}." * (machine.name != name)
    if machine.state == "out":
        return Card(*head, "out", "Out of service", f"Since {since}.", note=note)
    if machine.state == "running":
        late, end = now.seconds - machine.end, now.clock(machine.end)
        sets = [floor.sets[each] for each in machine.sets]
        rest: dict[str, Any] = {
            "sets": sets,
            "until": machine.end,
            "note": note if washer else "The department no longer lists this washer.",
            "is_gone": washer is None,
        }
        if late < 0:
            why = f"Started {since}, with {spelled_length(59 - late)} to go."
            return Card(*head, "running", f"Running until {end}", why, **rest)
        headline = f"Overdue by {spelled_length(late)}" if late >= 60 else "Due to finish now"
        why = f"It was expected to finish {'at ' * (len(end) == 5)}{end}."
        return Card(*head, "overdue", headline, why, is_long_overdue=late >= _LONG_OVERDUE, **rest)
    assert washer
    if answer and (ids := answer.step.start.get(name)):
        sets = [floor.sets[int(each)] for each in ids]
        why = _why_load(washer, sets, floor, answer)
        program = _program_for(washer, sets) * (len(washer.programs) > 1)
        return Card(*head, "load", f"Load {counted(len(sets))} now", why, sets, program=program)
    if answer and (wait := answer.step.waits.get(name)):
        entry, until = answer.question.entry, _instant(wait, answer.question, now)
        hold = _HOLDS.get(entry.name, "The plan does better by not starting it yet.")
        headline = "Wait" if math.isinf(until) else f"Wait until {now.clock(until)}"
        return Card(*head, "wait", headline, _WAITS.get(wait.reason, hold), until=until)
    loaded = sum(map(len, answer.step.start.values())) if answer else len(floor.waiting)
    why = "It can take none of the sets that are left." * (loaded < len(floor.waiting))
    return Card(*head, "free", "Free", why or "Nothing to load." * bool(answer))


def _program_for(washer: Washer, sets: Sequence[FloorSet]) -> str:
    """A load runs the longest of its sets' programs, as in the simulation."""
    return max((each.program for each in sets), key=lambda x: washer.programs[x].duration.mean)


def _instant(wait: Wait, question: Question, now: Moment) -> float:
    """The end of a wait, rounded up to the minute. A calendar's goes by the wall clock."""
    situation = question.situation
    if math.isinf(wait.until):
        return math.inf
    seconds = question.time + 60 * (wait.until - situation.now)
    if wait.reason not in ("policy", "soak") and situation.scenario.first_date:
        shown = _midnight(situation.scenario.first_date) + timedelta(minutes=wait.until)
        if (by_the_clock := shown.replace(tzinfo=now.zone).timestamp()) > question.time:
            seconds = by_the_clock
    return 60 * math.ceil(round(seconds, 2) / 60)


def _why_load(washer: Washer, sets: Sequence[FloorSet], floor: Floor, answer: Answer) -> str:
    entry, total = answer.question.entry, sum((each.room for each in sets), Fraction())
    settings: Any = settings_of(entry)
    loaded = {int(each) for ids in answer.step.start.values() for each in ids}
    family = washer.programs[sets[0].program].family
    others = (x for x in floor.waiting if x.id not in loaded and x.program in washer.programs)
    rooms = [x.room for x in others if washer.programs[x.program].family == family]
    if any(each.urgent for each in sets):
        why = "An urgent set is waiting."
    elif total == washer.capacity or (rooms and total + min(rooms) > washer.capacity):
        why = "No more will fit."
    elif entry.name == "soak":
        why = "The oldest set has soaked long enough."
    elif entry.name == "full-load" and total >= washer.capacity * exact(settings.fill):
        why = "The load is full enough."
    elif entry.name == "min-batch" and len(sets) >= settings.sets:
        why = "The load has enough sets."
    elif entry.name in _HOLDS:
        why = "These should wait no longer."
    elif POLICIES[entry.name].simple:
        why = "These are next in line."
    else:
        why = "Waiting would not be better."
    return f"{why} Fills {spelled_size(total)} of {spelled_size(washer.capacity)}."


def _headline(cards: Sequence[Card], floor: Floor, now: Moment) -> str:
    """The one thing to do next."""
    for state, text in (("load", "Load {} now"), ("overdue", "Check whether {} finished")):
        if names := [card.name for card in cards if card.state == state]:
            return text.format(listed(names, 4))
    if not floor.waiting:
        return "Nothing is waiting"
    if math.isfinite(until := min(card.until for card in cards)):
        return f"Wait until {now.clock(until)}"
    return "Wait" if any(card.state == "wait" for card in cards) else "Nothing can be loaded"
