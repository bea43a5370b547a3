"""The staff in a run: one resource with shifts, skills and priorities."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import simpy

from scenarios.model import Crew
from scenarios.model.calendars import DAY
from simulation.clock import Environment, Process, minutes, ticks
from simulation.records import Recorder, TaskKind
from simulation.workload.randomness import RandomStreams


class Task(NamedTuple):
    """Something for one person to do."""

    kind: TaskKind  # which is also its priority
    station: int  # by position
    subject: int  # the set that is served, or the machine that is loaded or unloaded


class _Request(NamedTuple):
    answer: simpy.Event
    skill: str
    is_wanted: Callable[[], bool] | None
    urgency: Callable[[], tuple[bool, float]]


def _no_urgency() -> tuple[bool, float]:
    return True, 0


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
        self._requests: list[list[_Request]] = [[] for _ in TaskKind]
        for position, crew in enumerate(crews):
            env.process(self._shifts(position, crew))
            if crew.absence:
                env.process(self._absences(position, crew, random.of("absence", crew.name)))

    def request(
        self,
        kind: TaskKind,
        skill: str,
        is_wanted: Callable[[], bool] | None = None,
        urgency: Callable[[], tuple[bool, float]] = _no_urgency,
    ) -> simpy.Event:
        """An event whose value is the crew of the person who is given to a task.

        The value is None instead if `is_wanted` turns false while the request waits. Requests to
        serve a set go by the lowest `urgency`, and others in the order that they were made.
        """
        answer = self._env.event()
        self._requests[kind].append(_Request(answer, skill, is_wanted, urgency))
        return answer

    def work(self, crew: int, task: Task, length: float) -> Process:
        """Keep a person who has been granted busy for `length` minutes, and then free them."""
        now, lasts = self._env.now, ticks(length) or 1
        self._recorder.worked((*task, crew, minutes(now), minutes(now + lasts)))
        yield self._env.timeout(lasts)
        self._idle[crew] += 1

    def grant_handling(self) -> bool:
        """Answer the requests to unload, and then those to load. Say whether any was answered."""
        answered = False
        for requests in self._requests[TaskKind.UNLOAD], self._requests[TaskKind.LOAD]:
            for request in requests.copy():
                if request.is_wanted and not request.is_wanted():
                    self._answer(requests, request, None)
                elif (crew := self.spare_crew(request.skill)) is not None:
                    self._answer(requests, request, crew)
                answered |= request.answer.triggered
        return answered

    def grant_service(self) -> None:
        """Give a person to the most urgent request to serve a set for which there is one."""
        requests = self._requests[TaskKind.SERVE]
        able = [each for each in requests if self.spare_crew(each.skill) is not None]
        if able:
            request = min(able, key=lambda each: each.urgency()) if len(able) > 1 else able[0]
            self._answer(requests, request, self.spare_crew(request.skill))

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

    def _answer(self, requests: list[_Request], request: _Request, crew: int | None) -> None:
        if crew is not None:
            self._idle[crew] -= 1
        requests.remove(request)
        request.answer.succeed(crew)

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
