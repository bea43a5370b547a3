"""The piece of work that one worker does. It imports neither pandas nor charts."""

import math
from dataclasses import replace
from typing import NamedTuple

from analysis.metrics.run import Run
from analysis.metrics.table import METRICS, measure, percentile_times
from scenarios.model import Floats, PolicyEntry, Scenario
from scenarios.model.calendars import Period
from scenarios.reading.validation import read_settings
from simulation.engine import simulate
from simulation.hindsight import HINDSIGHT, HindsightSettings, plan_in_hindsight
from simulation.policies.registry import RECORDED, competes, make_policy
from simulation.policies.rules import StartAtOnce
from simulation.queue import BY_ARRIVAL
from simulation.recorded import replay_record
from simulation.records import NO_BATCH, Records, SolverTotals
from simulation.view import Policy
from simulation.workload import Workload, cutoff_of, draw_workload
from simulation.workload.columns import SetColumns


class Task(NamedTuple):
    scenario: Scenario
    replication: int  # from 1
    policies: tuple[PolicyEntry, ...]


class RunKey(NamedTuple):
    scenario: str
    policy: str
    replication: int


class Trace(NamedTuple):
    """All that the long tables and the charts need from one run."""

    sets: SetColumns
    units_per_din: int
    outages: tuple[list[Period], ...]
    records: Records

    @property
    def cutoff(self) -> float:
        return cutoff_of(self.sets)


class Outcome(NamedTuple):
    key: RunKey
    metrics: dict[str, float]
    times: dict[str, Floats]  # for the percentiles
    trace: Trace
    warnings: tuple[str, ...]


def replicate(task: Task) -> list[Outcome]:
    scenario = task.scenario
    workload = draw_workload(scenario, task.replication)
    runs = {
        entry.label: _run(scenario, workload, make_policy(entry, scenario), entry.label)
        for entry in task.policies
        if competes(entry)
    }
    rivals, warnings = list(runs.values()), workload.warnings
    for entry in task.policies:
        if entry.name == HINDSIGHT:
            work = read_settings(entry, HindsightSettings).work
            runs[entry.label] = _in_hindsight(scenario, workload, rivals, work)
        elif entry.name == RECORDED:
            recording = replay_record(scenario, workload)
            runs[entry.label] = Run(scenario, *recording)
            warnings += recording.workload.warnings
    return [
        Outcome(
            RunKey(scenario.name, label, task.replication),
            measure(run),
            percentile_times(run),
            _trace(run),
            warnings,
        )
        for label, run in runs.items()
    ]


def _trace(run: Run) -> Trace:
    drawn = run.workload
    return Trace(drawn.sets, drawn.units_per_din, drawn.outages, run.records)


def _run(scenario: Scenario, workload: Workload, policy: Policy, label: str) -> Run:
    return Run(scenario, workload, simulate(scenario, workload, policy, label))


def _in_hindsight(scenario: Scenario, workload: Workload, rivals: list[Run], work: int) -> Run:
    """The better of the plan, carried out in the real department, and the best policy's run."""

    def left(run: Run) -> int:
        """The sets that it never washes, with those of the warm-up, which no metric counts."""
        return int((run.records.cycle_of_set == NO_BATCH).sum())

    def standing(run: Run) -> tuple[float, ...]:
        return (left(run), METRICS["objective"].measure(run), run.wait.sum())

    if all(map(left, rivals)):  # the search needs a whole run to start from
        first_fit = StartAtOnce(BY_ARRIVAL, pass_over=True)
        rivals = [*rivals, _run(scenario, workload, first_fit, HINDSIGHT)]
    guide = min(rivals, key=standing)
    follower, bound = plan_in_hindsight(scenario, workload, guide.records, work)
    best = min(guide, _run(scenario, workload, follower, HINDSIGHT), key=standing)
    value = METRICS["objective"].measure(best)
    # The bound is exact and the value is a sum of floats, so they may cross by a rounding error.
    bound = value if math.isclose(bound, value, rel_tol=1e-9) else bound
    return Run(scenario, workload, replace(best.records, solver=SolverTotals()), bound)
