"""The staff in a run: one resource with shifts and priorities."""

import math
from collections.abc import Callable
from typing import NamedTuple

import simpy

from scenarios.model import Crew, Staff
from simulation.clock import Environment, Process, minutes, ticks
from simulation.records import Recorder, TaskKind


class Task(NamedTuple):
    """Something for one person to do."""

    kind: TaskKind  # which is also its priority
    station: int  # by position
    subject: int  # the set that is served, or the machine that is loaded or unloaded


class _Request(NamedTuple):
    answer: simpy.Event
    is_wanted: Callable[[], bool] | None


class StaffPool:
    """The people of all crews, as a resource that processes request.

    Requests are granted only once everything else at an instant has happened, so that priority
    decides who is served, and not the order of events. A task begins only within a crew's hours,
    and one that has begun is finished.
    """

    def __init__(self, env: Environment, staff: Staff, recorder: Recorder) -> None:
        self._env, self._recorder = env, recorder
        self.hours = staff.hours  # when anybody is on duty
        self._idle = [crew.count for crew in staff.crews]
        self._on_duty = [False] * len(staff.crews)
        self._requests: list[list[_Request]] = [[] for _ in TaskKind]
        for position, crew in enumerate(staff.crews):
            env.process(self._shifts(position, crew))

    def request(self, kind: TaskKind, is_wanted: Callable[[], bool] | None = None) -> simpy.Event:
        """An event whose value is the crew of the person who is given to a task of that kind.

        The value is None instead if `is_wanted` turns false while the request waits.
        """
        answer = self._env.event()
        self._requests[kind].append(_Request(answer, is_wanted))
        return answer

    def work(self, crew: int, task: Task, length: float) -> Process:
        """Keep a person who has been granted busy for `length` minutes, and then free them."""
        now, lasts = self._env.now, ticks(length) or 1
        self._recorder.worked((*task, crew, minutes(now), minutes(now + lasts)))
        yield self._env.timeout(lasts)
        self._idle[crew] += 1

    def grant(self, down_to: TaskKind) -> bool:
        """Answer the requests of that priority or a higher one. Return whether any was answered."""
        answered = False
        for requests in self._requests[: down_to + 1]:
            for request in requests.copy():
                if request.is_wanted and not request.is_wanted():
                    crew = None
                elif (crew := self.spare_crew()) is None:
                    continue
                else:
                    self._idle[crew] -= 1
                requests.remove(request)
                request.answer.succeed(crew)
                answered = True
        return answered

    def spare_crew(self) -> int | None:
        """The first crew that has somebody on duty and idle."""
        for crew, idle in enumerate(self._idle):
            if idle and self._on_duty[crew]:
                return crew
        return None

    def _shifts(self, position: int, crew: Crew) -> Process:
        for begins, ends in crew.hours.openings(0):
            yield self._env.until(begins)
            self._on_duty[position] = True
            if ends == math.inf:
                return
            yield self._env.until(ends)
            self._on_duty[position] = False
