"""What a run leaves behind: flat arrays, with nothing worked out yet."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.model import Floats, Program
from scheduling.problem import Ints
from simulation.sets import Set
from simulation.view import Effort

OUTCOMES = ("done", "failed", "aborted")
DONE, FAILED, ABORTED = range(3)
PRECLEAN, LOAD, UNLOAD = range(3)
UNWASHED = NEVER_STARTED = EVERY_WASHER = -1


class CycleColumns(NamedTuple):
    """One entry for each cycle, in order of start."""

    washer: Ints  # position in the scenario
    start: Floats
    end: Floats
    units: Ints
    sets: Ints
    outcome: Ints
    water: Floats
    energy: Floats
    cost: Floats
    taken: Floats  # when the policy chose the load, and its sets left the queue
    emptied: Floats  # when the unloading was done


class Setbacks(NamedTuple):
    """One entry each time that a set left the queue and was not washed."""

    set: Ints
    cycle: Ints  # or NEVER_STARTED
    taken: Floats
    returned: Floats


class Tasks(NamedTuple):
    """One entry for each thing that a person did."""

    kind: Ints  # PRECLEAN, LOAD or UNLOAD
    subject: Ints  # the set that was pre-cleaned, or else the washer
    crew: Ints
    start: Floats
    end: Floats


class Stalls(NamedTuple):
    """Periods in which a washer waited for a person."""

    washer: Ints  # EVERY_WASHER while a decision was put off, as nobody could have loaded
    start: Floats
    end: Floats


class SolverTotals(NamedTuple):
    solves: int = 0
    proven: int = 0
    work: int = 0
    seconds: float = 0.0


class Records(NamedTuple):
    cycle_of_set: Ints  # its successful cycle, or UNWASHED
    cycles: CycleColumns
    solver: SolverTotals
    precleaned: Floats  # for each set, as is the next; infinite if it never was
    ready: Floats  # pre-cleaned and soaked
    setbacks: Setbacks
    tasks: Tasks
    stalls: Stalls
    simulated: bool = True  # a log's own record does not say what anything waited for

    def for_each_set(self, of_cycles: Floats, unwashed: float) -> Floats:
        """From a column of `cycles`, the value of the cycle that washed each set."""
        return np.append(of_cycles, unwashed)[self.cycle_of_set]  # UNWASHED is -1


class Recorder:
    def __init__(self, set_count: int) -> None:
        self._cycle_of_set = [UNWASHED] * set_count
        self._started: list[tuple[int, float, int, int, Program, float]] = []
        self._ends: list[float] = []
        self._outcomes: list[int] = []
        self._emptied: dict[int, float] = {}
        self._setbacks: list[tuple[int, int, float, float]] = []
        self._tasks: list[tuple[int, int, int, float, float]] = []
        self._stalls: list[tuple[int, float, float]] = []
        self._solver = SolverTotals()

    def started(
        self, washer: int, now: float, units: int, sets: int, program: Program, taken: float
    ) -> int:
        """Note a cycle's start, and return its number."""
        self._started.append((washer, now, units, sets, program, taken))
        self._ends.append(now)
        self._outcomes.append(ABORTED)
        return len(self._ends) - 1

    def ended(self, cycle: int, now: float, outcome: int, sets: Sequence[Set]) -> None:
        self._ends[cycle], self._outcomes[cycle] = now, outcome
        if outcome == DONE:
            for item in sets:
                self._cycle_of_set[item.number] = cycle

    def emptied(self, cycle: int, now: float) -> None:
        """Needed only where that is later than the cycle's end."""
        self._emptied[cycle] = now

    def set_back(self, sets: Sequence[Set], cycle: int, taken: float, now: float) -> None:
        self._setbacks += [(item.number, cycle, taken, now) for item in sets]

    def worked(self, kind: int, subject: int, crew: int, start: float, end: float) -> None:
        self._tasks.append((kind, subject, crew, start, end))

    def stalled(self, washer: int, start: float, end: float) -> None:
        if start < end:
            self._stalls.append((washer, start, end))

    def solved(self, effort: Effort) -> None:
        solves, proven, work, seconds = self._solver
        self._solver = SolverTotals(
            solves + 1, proven + effort.proven, work + effort.work, seconds + effort.seconds
        )

    def records(self, precleaned: Floats, ready: Floats) -> Records:
        return Records(
            cycle_of_set=np.array(self._cycle_of_set, np.int64),
            cycles=self._cycles(),
            solver=self._solver,
            precleaned=precleaned,
            ready=ready,
            setbacks=Setbacks._make(_columns(self._setbacks, whole=2, times=2)),
            tasks=Tasks._make(_columns(self._tasks, whole=3, times=2)),
            stalls=Stalls._make(_columns(self._stalls, whole=1, times=2)),
        )

    def _cycles(self) -> CycleColumns:
        washer, start, units, sets, programs, taken = (
            [row[i] for row in self._started] for i in range(6)
        )
        water, energy, cost = (
            np.array([getattr(program, key) for program in programs], np.float64)
            for key in ("water", "energy", "cost")
        )
        starts = np.array(start, np.float64)
        emptied = ends = np.array(self._ends, np.float64)
        if self._emptied:
            emptied = ends.copy()
            emptied[list(self._emptied)] = list(self._emptied.values())
        return CycleColumns(
            washer=np.array(washer, np.int64),
            start=starts,
            end=ends,
            units=np.array(units, np.int64),
            sets=np.array(sets, np.int64),
            outcome=np.array(self._outcomes, np.int64),
            water=water,
            energy=energy,
            cost=cost,
            taken=starts if taken == start else np.array(taken, np.float64),
            emptied=emptied,
        )


def _columns(rows: Sequence[tuple[float, ...]], whole: int, times: int) -> list[Ints | Floats]:
    """From rows that have so many whole numbers, and then so many times."""
    table = np.array(rows, np.float64).reshape(-1, whole + times).T
    return [*table[:whole].astype(np.int64), *table[whole:]]
