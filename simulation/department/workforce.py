"""The staff in a run: who is on duty, and who is busy."""

import math
from collections.abc import Callable

import simpy

from scenarios.model import Crew, Staff
from simulation.clock import Process, minutes, ticks, until
from simulation.records import Recorder


class Workforce:
    """Tasks begin only within a crew's hours, and one that has begun is finished."""

    def __init__(self, env: simpy.Environment, staff: Staff, recorder: Recorder) -> None:
        self._env, self._recorder = env, recorder
        self._idle = [crew.count for crew in staff.crews]
        self._on_duty: set[int] = set()
        for position, crew in enumerate(staff.crews):
            env.process(self._shifts(position, crew))

    @property
    def has_spare(self) -> bool:
        return any(self._idle[crew] for crew in self._on_duty)

    def begin(self, kind: int, subject: int, length: float, then: Callable[[], None]) -> None:
        """Give a spare person a task of `length` minutes."""
        env, crew = self._env, min(crew for crew in self._on_duty if self._idle[crew])
        self._idle[crew] -= 1
        lasts = ticks(length) or 1
        self._recorder.worked(kind, subject, crew, minutes(env.now), minutes(env.now + lasts))

        def finish(_: simpy.Event) -> None:
            self._idle[crew] += 1
            then()

        env.timeout(lasts).callbacks.append(finish)

    def _shifts(self, position: int, crew: Crew) -> Process:
        for begins, ends in crew.hours.openings(0):
            yield until(self._env, begins)
            self._on_duty.add(position)
            if ends == math.inf:
                return
            yield until(self._env, ends)
            self._on_duty.remove(position)
