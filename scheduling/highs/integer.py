"""Build a mixed-integer programme whose optimum is a whole number, and solve it within a budget.

Under a time limit HiGHS runs in a process of its own, because it can overrun the limit and ignores
Ctrl-C.
"""

import atexit
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import Budget, BudgetTracker, clock
from scheduling.highs import engine
from scheduling.highs.engine import Report
from scheduling.model.problem import NEVER, Floats, Ints

# With larger coefficients, HiGHS's tolerances are worth a whole unit and its bound is no proof.
LARGEST_TRUSTED = 10**5


_WORK_FOR_A_NODE = 200  # a node of HiGHS solves a linear programme
_LONGEST_WAIT = 0.2  # seconds between looks at the budget
Options = Mapping[str, bool | int | float | str]


class Mip(NamedTuple):
    """A mixed-integer programme to minimise, as arrays."""

    cost: Floats  # [variable], as are the next three
    low: Floats
    high: Floats
    integer: NDArray[np.bool_]
    row_low: Floats  # [row], as is the next
    row_high: Floats
    rows: Ints  # [entry of the matrix], as are the next two; in any order, but none twice
    variables: Ints
    coefficients: Floats


class MipBuilder:
    """Builds a `Mip` one variable and constraint at a time. Large models fill one directly."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def variable(
        self, *, cost: float = 0, low: float = 0, high: float = 1, integer: bool = True
    ) -> int:
        """Add a variable, by default a binary one, and return its position."""
        self._variables.append((cost, low, high, integer))
        return len(self._variables) - 1

    def constrain(
        self, terms: Iterable[tuple[int, float]], *, low: float = -math.inf, high: float = math.inf
    ) -> None:
        """Keep a sum of (variable, coefficient) terms between `low` and `high`."""
        row = len(self._rows)
        self._rows.append((low, high))
        self._entries += [(row, variable, factor) for variable, factor in terms]

    def build(self) -> Mip:
        """The programme as built so far."""
        cost, low, high, integer = np.array(self._variables, np.float64).T
        row_low, row_high = np.array(self._rows, np.float64).reshape(-1, 2).T
        rows, variables, coefficients = np.array(self._entries, np.float64).reshape(-1, 3).T
        entries = rows.astype(np.int64), variables.astype(np.int64), coefficients
        return Mip(cost, low, high, integer > 0, row_low, row_high, *entries)


def trusted_unit(numbers: Ints, largest: int) -> int:
    """What divides all the numbers, times enough to keep `largest` within LARGEST_TRUSTED."""
    common = int(np.gcd.reduce(numbers))
    return common * -(-largest // (common * LARGEST_TRUSTED))


class MipResult(NamedTuple):
    """The best solution that HiGHS found, its proven bound, and the work done."""

    values: Floats | None = None  # of the best solution; round the integer ones
    bound: int = -NEVER  # NEVER if there is no solution at all
    work: int = 0


def solve_mip(
    mip: Mip,
    budget: Budget,
    start: Floats | None = None,
    options: Options | None = None,
) -> MipResult:
    """Minimise an integer programme within a budget.

    `start` is a known solution, and `options` are HiGHS's own.
    """
    if math.isinf(budget.seconds) and budget.work < NEVER:
        report = engine.run(mip._asdict(), start, _with_limits(options, budget), None)
        return _updated(MipResult(), report)
    return _solve_in_other_process(mip, budget, start, options)


def _solve_in_other_process(
    mip: Mip, budget: Budget, start: Floats | None, options: Options | None
) -> MipResult:
    """Take in HiGHS's reports as they come, and end its process if the budget ends first."""
    tracker, result, finished = BudgetTracker(budget._replace(work=NEVER)), MipResult(), False
    if tracker.exhausted:
        return result
    process = EngineProcess.borrow()
    try:
        # A little early, so that HiGHS usually stops by itself and its process can be kept.
        limits = budget._replace(seconds=0.97 * budget.seconds)
        process.send((mip._asdict(), start, _with_limits(options, limits)))
        while not finished:
            if report := process.receive(min(_LONGEST_WAIT, tracker.seconds_left)):
                result, finished = _updated(result, report), report[0]
            elif tracker.exhausted:
                break
    finally:
        if finished:
            process.give_back()
        else:
            process.end()
    return result


def whole_bound(bound: float) -> int:
    """A floating-point bound on a whole number, rounded up as far as tolerances allow."""
    if math.isinf(bound):
        return NEVER if bound > 0 else -NEVER
    return math.ceil(bound - 1e-4 - 1e-8 * abs(bound))


def _updated(result: MipResult, report: engine.Report) -> MipResult:
    _, values, bound, nodes = report
    return MipResult(
        result.values if values is None else values,
        max(result.bound, whole_bound(bound)),
        max(result.work, _WORK_FOR_A_NODE * max(nodes, 1)),
    )


def _with_limits(options: Options | None, budget: Budget) -> dict[str, object]:
    nodes = min(max(1, budget.work // _WORK_FOR_A_NODE), 2**31 - 1)
    limits = {"time_limit": budget.seconds, "mip_max_nodes": nodes}
    return {"random_seed": budget.seed % 2**31, **limits, **(options or {})}


class EngineProcess:
    """A child process that runs HiGHS.

    Starting one takes a fifth of a second, so one that finishes its work is kept for more.
    """

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-P", engine.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
        self._reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        if self._reports.get() is None:
            raise RuntimeError("the process for HiGHS did not start")

    @staticmethod
    def borrow() -> "EngineProcess":
        """An idle process, or else a new one."""
        while _idle:
            if (kept := _idle.pop())._owner == os.getpid() and kept._process.poll() is None:
                return kept
        with clock.paused():
            return EngineProcess()

    def give_back(self) -> None:
        """Keep this process for a later solve."""
        _idle.append(self)

    def send(self, request: object) -> None:
        """Ask for a solve."""
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):  # `receive` tells of its end
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> Report | None:
        """The next report, if one comes in time. A process that has died reports its end."""
        try:
            return self._reports.get(timeout=seconds) or (True, None, -float("inf"), 0)
        except queue.Empty:
            return None

    def end(self) -> None:
        """Kill the process, unless it belongs to the parent of a fork."""
        if self._owner == os.getpid():
            self._process.kill()
            self._process.wait()
            assert self._process.stdin is not None
            with suppress(BrokenPipeError):
                self._process.stdin.close()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._reports.put(pickle.load(replies))
        self._reports.put(None)


_idle: list[EngineProcess] = []


@atexit.register
def _end_idle_processes() -> None:
    while _idle:
        _idle.pop().end()
