"""The staff in a run: one resource with shifts, skills and priorities."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias, cast

import simpy

from scenarios.model import Crew
from scenarios.model.calendars import DAY
from simulation.clock import TICKS_PER_MINUTE, Environment, Process, ticks
from simulation.records import Recorder, TaskKind
from simulation.workload.randomness import RandomStreams

# Something for one person to do: its kind, its station's position, and the set that is served or
# the machine that is loaded or unloaded.
Task: TypeAlias = tuple[TaskKind, int, int]


class Line(Protocol):
    """Sets that wait to be served by one person each."""

    skill: str
    needs_somebody: bool  # a set waits, and has a place

    def urgency(self) -> tuple[bool, float]:
        """A person with several lines goes to the one for which this is lowest."""

    def serve_next(self, crew: int) -> None:
        """Begin a task with a person from that crew."""


class _Request(NamedTuple):
    answer: simpy.Event
    skill: str
    is_wanted: Callable[[], bool] | None


class StaffPool:
    """The people of all crews, as a resource with priorities and skills that processes request.

    Requests are granted only once everything else at an instant has happened, so that priority
    decides who is served, and not the order of events. A task begins only within a crew's hours,
    and one that has begun is finished.
    """

    def __init__(
        self, env: Environment, crews: Sequence[Crew], recorder: Recorder, random: RandomStreams
    ) -> None:
        self._env, self._crews, self._recorder = env, crews, recorder
        self._idle = [crew.count for crew in crews]  # less any who are absent
        self._on_duty = [False] * len(crews)
        self._able: dict[str, list[int]] = {}  # by skill
        self._to_unload: list[_Request] = []
        self._to_load: list[_Request] = []
        self.lines: list[Line] = []  # in the order of the stations; each adds itself
        for position, crew in enumerate(crews):
            env.process(self._shifts(position, crew))
            if crew.absence:
                env.process(self._absences(position, crew, random.of("absence", crew.name)))

    def request(
        self, kind: TaskKind, skill: str, is_wanted: Callable[[], bool] | None = None
    ) -> simpy.Event:
        """An event whose value is the crew of the person who is to load or unload a machine.

        The value is None instead if `is_wanted` turns false while the request waits.
        """
        answer = self._env.event()
        requests = self._to_unload if kind == TaskKind.UNLOAD else self._to_load
        requests.append(_Request(answer, skill, is_wanted))
        return answer

    def work(self, crew: int, task: Task, length: float) -> simpy.Event:
        """Keep a person who has been granted busy for `length` minutes. The event frees them."""
        env, lasts = self._env, ticks(length) or 1
        self._recorder.worked((*task, crew, env.minutes, (env.ticks + lasts) / TICKS_PER_MINUTE))
        done = simpy.Timeout(env, lasts, crew)
        done.callbacks.append(self._free)
        return done

    def grant_handling(self) -> bool:
        """Answer the requests to unload, and then those to load. Say whether any was answered."""
        if not (self._to_unload or self._to_load):
            return False
        answered = False
        for requests in self._to_unload, self._to_load:
            for request in requests.copy():
                if request.is_wanted and not request.is_wanted():
                    self._answer(requests, request, None)
                elif (crew := self.spare_crew(request.skill)) is not None:
                    self._answer(requests, request, crew)
                answered |= request.answer.triggered
        return answered

    def grant_service(self) -> None:
        """Send the idle people to the lines, most urgent first. In a tie the later station wins."""
        while True:
            best, given = None, 0
            for line in self.lines:
                if (
                    line.needs_somebody
                    and (crew := self.spare_crew(line.skill)) is not None
                    and (best is None or line.urgency() <= best.urgency())
                ):
                    best, given = line, crew
            if best is None:
                return
            self._idle[given] -= 1
            best.serve_next(given)

    def spare_crew(self, skill: str) -> int | None:
        """A crew with that skill that has somebody on duty and idle. Specialists go first."""
        if skill not in self._able:
            able = [place for place, crew in enumerate(self._crews) if crew.does(skill)]
            tasks = [len(crew.tasks) if crew.tasks else math.inf for crew in self._crews]
            self._able[skill] = sorted(able, key=tasks.__getitem__)
        for crew in self._able[skill]:
            if self._idle[crew] > 0 and self._on_duty[crew]:
                return crew
        return None

    def take(self, skill: str) -> int | None:
        """Grant a spare person at once, ahead of every request, and return their crew."""
        if (crew := self.spare_crew(skill)) is not None:
            self._idle[crew] -= 1
        return crew

    def _answer(self, requests: list[_Request], request: _Request, crew: int | None) -> None:
        if crew is not None:
            self._idle[crew] -= 1
        requests.remove(request)
        request.answer.succeed(crew)

    def _free(self, done: simpy.Event) -> None:
        self._idle[cast(int, done.value)] += 1

    def _shifts(self, position: int, crew: Crew) -> Process:
        for begins, ends in crew.hours.openings(0):
            yield self._env.until(begins)
            self._on_duty[position] = True
            if ends == math.inf:
                return
            yield self._env.until(ends)
            self._on_duty[position] = False

    def _absences(self, position: int, crew: Crew, random: RandomStreams) -> Process:
        """Each person has their own draws. A crew that never stops has a new shift each day."""
        people = [random.of(person).endless_shares() for person in range(crew.count)]
        for begins, closes in crew.shift.openings(0):
            while begins < closes:
                ends = min(closes, begins + DAY)
                yield self._env.until(begins)
                absent = sum(next(person) < crew.absence for person in people)
                self._idle[position] -= absent
                if absent:
                    self._recorder.absences.append((position, absent, max(begins, 0), ends))
                yield self._env.until(ends)
                self._idle[position] += absent
                begins = ends
