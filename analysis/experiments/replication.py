"""Simulates one replication under its policies, which is the task that a worker gets.

It imports neither pandas nor charts, so that workers start quickly and stay small.
"""

import math
import pickle
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from analysis.experiments.cancellation import check_cancelled
from analysis.metrics.registry import METRICS, measure, percentile_times
from analysis.metrics.run import Run
from scenarios.model import Floats, PolicyEntry, Scenario
from scenarios.model.calendars import Period
from scenarios.reading.validation import read_settings
from scheduling.errors import InputError
from simulation.engine import simulate
from simulation.hindsight import HINDSIGHT, HindsightSettings, plan_in_hindsight
from simulation.planning.epochs import Solve, recording_solves
from simulation.policies.registry import (
    RECORDED,
    at_the_washers,
    competes,
    make_policy,
    workload_for,
)
from simulation.policies.rules import StartAtOnce
from simulation.queue import BY_ARRIVAL
from simulation.recorded import replay_record
from simulation.records import NO_BATCH, Records, SolverTotals
from simulation.view import Decision, Policy, View, picker_of
from simulation.workload import Workload, draw_workload
from simulation.workload.columns import SetColumns

_LARGER_THAN_A_SOLVE = 16 * 2**20  # bytes


class Task(NamedTuple):
    """One replication of a scenario under some policies: the unit of work for a worker."""

    scenario: Scenario
    replication: int  # from 1
    policies: tuple[PolicyEntry, ...]
    continue_on_error: bool = False  # a policy's fault is then a result, and ends nothing
    epochs: bool = False  # each solve is kept


class RunKey(NamedTuple):
    """What identifies a run in an experiment."""

    scenario: str
    policy: str
    replication: int


class Trace(NamedTuple):
    """A run's sets, outages and records, from which the long tables and the charts are made."""

    sets: SetColumns
    units_per_din: int
    outages: tuple[list[Period], ...]
    cutoff: float  # a set that is unfinished by then stays so
    records: Records


class StoredRun(NamedTuple):
    """One policy's finished run, as a worker returns it and the store keeps it.

    Its large parts are pickled by themselves, so that reading the rest is quick.
    """

    metrics: dict[str, float]
    warnings: tuple[str, ...]
    pickled_times: bytes  # of every set, for the percentiles
    pickled_trace: bytes
    failure: str = ""  # why the policy could not finish; all else is then empty
    packed_solves: bytes = b""  # if they were asked for

    @staticmethod
    def of(run: Run, warnings: tuple[str, ...]) -> "StoredRun":
        """Measure a run."""
        drawn = run.workload
        trace = Trace(drawn.sets, drawn.units_per_din, drawn.outages, drawn.cutoff, run.records)
        return StoredRun(measure(run), warnings, _pickled(percentile_times(run)), _pickled(trace))

    @property
    def trace(self) -> Trace:
        """The trace, unpickled anew at each use."""
        trace: Trace = pickle.loads(self.pickled_trace)
        return trace

    @property
    def solves(self) -> list[Solve]:
        """The planner's solves, in order, if they were kept."""
        return pickle.loads(zlib.decompress(self.packed_solves)) if self.packed_solves else []


class RunReader:
    """Reads an experiment's stored runs one at a time, so that they need not fit in memory."""

    def __init__(self, stored: Callable[[RunKey], StoredRun]) -> None:
        self.stored = stored

    def __getitem__(self, key: RunKey) -> Trace:
        return self.stored(key).trace

    def runs(self, scenario: Scenario, policy: str, count: int) -> Iterator[Run]:
        """The first `count` replications of a policy, ready to be measured."""
        for replication in range(1, count + 1):
            trace = self[RunKey(scenario.name, policy, replication)]
            yield Run(scenario, trace, trace.records)

    def times(self, scenario: str, policy: str, metric: str, count: int) -> Iterator[Floats]:
        """A percentile metric's times, set by set, in each of the first `count` replications."""
        for replication in range(1, count + 1):
            run = self.stored(RunKey(scenario, policy, replication))
            yield pickle.loads(run.pickled_times)[metric]


def run_task(task: Task) -> list[bytes]:
    """A pickled `StoredRun` for each of the task's policies, in order."""
    _keep_freed_memory()
    try:
        runs = replicate(task)
    except InputError:
        if not task.continue_on_error:
            raise
        runs = _replicate_separately(task)
    return [_pickled(runs[entry.label]) for entry in task.policies]


def replicate(task: Task) -> dict[str, StoredRun]:
    """Each policy's run by its label. All meet the same workload (common random numbers)."""
    scenario = task.scenario
    workload = draw_workload(scenario, task.replication)
    runs, packed = {}, {}
    for entry in filter(competes, task.policies):
        with recording_solves(task.epochs) as solves:
            policy, met = make_policy(entry, scenario), workload_for(entry, scenario, workload)
            runs[entry.label] = _run(scenario, met, policy, entry.label)
        if solves:
            packed[entry.label] = zlib.compress(_pickled(solves), 1)
    rivals, warnings = list(runs.values()), workload.warnings
    for entry in task.policies:
        if entry.name == HINDSIGHT:
            work = read_settings(entry, HindsightSettings).work
            runs[entry.label] = _in_hindsight(scenario, workload, rivals, work)
        elif entry.name == RECORDED:
            recording = replay_record(scenario, workload)
            runs[entry.label] = Run(scenario, *recording)
            warnings += recording.workload.warnings
    return {
        label: StoredRun.of(run, warnings)._replace(packed_solves=packed.get(label, b""))
        for label, run in runs.items()
    }


def _replicate_separately(task: Task) -> dict[str, StoredRun]:
    """Run each policy by itself, so that one's fault leaves the others' runs."""
    runs: dict[str, StoredRun] = {}
    for entry in sorted(task.policies, key=lambda entry: entry.name == HINDSIGHT):
        sound = [each for each in task.policies if each.label in runs]
        sound = [each for each in sound if not runs[each.label].failure]
        rivals = sound if entry.name == HINDSIGHT else []  # it starts from the others' runs
        try:
            runs[entry.label] = replicate(task._replace(policies=(*rivals, entry)))[entry.label]
        except InputError as error:
            failure = f"replication {task.replication}, {error}"
            runs[entry.label] = StoredRun({}, (), b"", b"", failure)
    return runs


class CancellablePolicy:
    """A policy that checks for cancellation before each decision, since one run may be long."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self.pick = policy, picker_of(policy)

    def decide(self, view: View) -> Decision:
        check_cancelled()
        return self._policy.decide(view)


def _run(scenario: Scenario, workload: Workload, policy: Policy, label: str) -> Run:
    return Run(scenario, workload, simulate(scenario, workload, CancellablePolicy(policy), label))


def _in_hindsight(scenario: Scenario, workload: Workload, rivals: list[Run], work: int) -> Run:
    """The better of the plan, carried out in the real department, and the best policy's run."""

    def unwashed(run: Run) -> int:
        """The sets that it never washes, with those of the warm-up, which no metric counts."""
        return int((run.records.cycle_of_set == NO_BATCH).sum())

    def rank(run: Run) -> tuple[float, ...]:
        return (unwashed(run), METRICS["objective"].measure(run), run.wait.sum())

    if all(map(unwashed, rivals)):  # the search needs a whole run to start from
        first_fit = StartAtOnce(BY_ARRIVAL, pass_over=True)
        rivals = [*rivals, _run(scenario, workload, first_fit, HINDSIGHT)]
    incumbent = min(rivals, key=rank)
    follower, bound = plan_in_hindsight(scenario, workload, incumbent.records, work)
    best = min(
        incumbent, _run(scenario, workload, at_the_washers(follower, scenario), HINDSIGHT), key=rank
    )
    value = METRICS["objective"].measure(best)
    # The bound is exact and the value is a sum of floats, so they may cross by a rounding error.
    bound = value if math.isclose(bound, value, rel_tol=1e-9) else bound
    return Run(scenario, workload, replace(best.records, solver=SolverTotals()), bound)


def _pickled(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


@cache
def _keep_freed_memory() -> None:
    """Free one large block, after which glibc keeps smaller ones for reuse.

    Otherwise a fresh worker asks the system anew for the arrays of every solve, which costs
    `lookahead` a sixth of its time.
    """
    np.empty(_LARGER_THAN_A_SOLVE, np.uint8)
