"""Loading and unloading, each of which takes one person and blocks the washer."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from scenarios.model import Scenario, Staff
from simulation.clock import snap
from simulation.department.workforce import Workforce
from simulation.randomness import Chance
from simulation.records import EVERY_WASHER, LOAD, UNLOAD, Recorder
from simulation.sets import Set
from simulation.view import Load, WasherState
from simulation.workload import chance_of_washer


class Washing(Protocol):
    """Where a load goes next. `taken` is when the policy chose it."""

    def start(self, washer: WasherState, sets: Sequence[Set], taken: float, now: float) -> None: ...

    def give_back(
        self, washer: WasherState, sets: Sequence[Set], taken: float, now: float
    ) -> None: ...


@dataclass
class _Loading:
    load: Load
    taken: float
    closes: float = 0.0  # this and the next are as they were when loading began
    next_stop: float = 0.0
    interrupted: bool = False


class Handling:
    """A load that can no longer start, because its loading came late or ran over, is given back."""

    def __init__(
        self,
        scenario: Scenario,
        staff: Staff,
        chance: Chance,
        workforce: Workforce,
        recorder: Recorder,
        washing: Washing,
    ) -> None:
        self._washers, self._staff = scenario.washers, staff
        self._workforce, self._recorder, self._washing = workforce, recorder, washing
        self._lengths = {
            (kind, position): chance_of_washer(chance, washer).of(name).endless(length)
            for kind, name, length in ((LOAD, "load", staff.load), (UNLOAD, "unload", staff.unload))
            if length is not None
            for position, washer in enumerate(scenario.washers)
        }
        self._to_unload: deque[tuple[int, float, Callable[[], None]]] = deque()
        self._to_load: deque[_Loading] = deque()
        self._under_way: dict[int, _Loading] = {}
        self._loaded: list[_Loading] = []
        self._nobody_since: float | None = None

    def somebody_can_load(self, now: float) -> bool:
        """Asked when a decision is due. The time for which it is put off is recorded."""
        if self._staff.load and not self._workforce.has_spare:
            if self._nobody_since is None:
                self._nobody_since = now
            return False
        if self._nobody_since is not None:
            self._recorder.stalled(EVERY_WASHER, self._nobody_since, now)
            self._nobody_since = None
        return True

    def load(self, load: Load, now: float) -> None:
        washer = load.washer
        washer.busy, washer.occupied_since = True, now
        washer.expected_free = now + washer.loading + load.cycle_length + washer.unloading
        self._to_load.append(_Loading(load, now))

    def unload(self, washer: WasherState, now: float, then: Callable[[], None]) -> None:
        washer.expected_free = self._staff.hours.next_open(now) + washer.unloading
        self._to_unload.append((washer.position, now, then))

    def interrupt(self, washer: WasherState) -> None:
        if loading := self._under_way.get(washer.position):
            loading.interrupted = True

    def advance(self, now: float) -> None:
        """Start what is loaded, and give spare people first the unloading and then the loading."""
        while self._loaded:
            self._start(self._loaded.pop(0), now)
        while self._to_unload and self._workforce.has_spare:
            position, since, then = self._to_unload.popleft()
            self._recorder.stalled(position, since, now)
            self._workforce.begin(UNLOAD, position, next(self._lengths[UNLOAD, position]), then)
        for _ in range(len(self._to_load)):
            loading = self._to_load.popleft()
            washer, sets = loading.load
            if (
                washer.broken
                or not washer.is_open
                or not all(washer.can_take(s, now) for s in sets)
            ):
                self._recorder.stalled(washer.position, loading.taken, now)
                self._washing.give_back(washer, sets, loading.taken, now)
            elif self._workforce.has_spare:
                self._begin_loading(loading, now)
            else:
                self._to_load.append(loading)

    def _begin_loading(self, loading: _Loading, now: float) -> None:
        position = loading.load.washer.position
        self._recorder.stalled(position, loading.taken, now)
        loading.closes = next(self._washers[position].hours.openings(now))[1]
        loading.next_stop = loading.load.washer.next_stop
        self._under_way[position] = loading
        length = next(self._lengths[LOAD, position])
        self._workforce.begin(LOAD, position, length, partial(self._loaded.append, loading))

    def _start(self, loading: _Loading, now: float) -> None:
        washer, sets = loading.load
        del self._under_way[washer.position]
        in_time = (
            now < loading.closes and snap(now + loading.load.cycle_length) <= loading.next_stop
        )
        if in_time and not loading.interrupted:
            self._washing.start(washer, sets, loading.taken, now)
        else:
            self._washing.give_back(washer, sets, loading.taken, now)
