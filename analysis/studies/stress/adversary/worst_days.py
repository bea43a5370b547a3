"""Each policy's worst days: found, shrunk, and then replayed as `washplan run` would."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from analysis.experiments.experiment import Experiment
from analysis.experiments.replication import RunKey, Trace
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Key
from analysis.studies.stress.adversary.days import (
    Day,
    DeterministicDepartment,
    deterministic_department,
    search_space,
)
from analysis.studies.stress.adversary.search import (
    SearchTask,
    search,
)
from scenarios.model import PlainObjective, PolicyEntry, Scenario, nearest_plain_objective
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import contestants
from simulation.workload import draw_workload

_TRIES, _FEWEST_TRIES = 700, 100


@dataclass(frozen=True, kw_only=True)
class WorstDay:
    """The worst day that was found for one policy and objective, and how its replay went."""

    department: DeterministicDepartment
    policy: PolicyEntry
    objective: PlainObjective
    day: Day  # empty if the policy was optimal on every day that was tried
    failure: str = ""  # what goes wrong, if it is more than a poor value
    value: float = math.nan  # a makespan counts from the first arrival, here and in `optimum`
    optimum: float = math.nan
    traces: tuple[Trace, ...] = ()  # the policy's and the optimum's
    file: str = ""

    @property
    def ratio(self) -> float:
        """The policy's value over the optimum. NaN if the optimum is 0."""
        return self.value / self.optimum if self.optimum > 0 else math.nan


def find_worst_days(runner: ExperimentRunner, scenario: Scenario, effort: float) -> list[WorstDay]:
    """Search each policy's worst day, under the nearest plain objective and under makespan."""
    department, sample = deterministic_department(scenario), draw_workload(scenario, 1)
    tries = max(round(_TRIES * effort), _FEWEST_TRIES)
    reduced = replace(scenario, washers=department.empty.washers)
    objectives: dict[PlainObjective, None] = dict.fromkeys(
        (nearest_plain_objective(scenario.batch_objective), "makespan")
    )
    searches = [
        SearchTask(
            department, search_space(reduced, sample, each), each, policy, tries, scenario.seed
        )
        for each in objectives
        for policy in contestants(scenario)
    ]
    days = [
        WorstDay(
            department=department,
            policy=each.policy,
            objective=each.objective,
            day=found.day,
            failure=found.score.failure,
            file=file if found.day else "",
        )
        for each, found, file in zip(
            searches, runner.map(search, searches), _file_names(searches), strict=True
        )
    ]
    replays = runner.run([_replay(each) for each in days if each.day], continue_on_error=True)
    return [_measured(each, replays) if each.day else each for each in days]


def _file_names(searches: Sequence[SearchTask]) -> Iterator[str]:
    taken: Counter[str] = Counter()
    for each in searches:
        label = re.sub(r"[^a-z0-9]+", "-", each.policy.label.lower())[-60:].strip("-") or "policy"
        stem = f"worst-{label}-{each.objective.replace('_', '-')}"
        taken[stem] += 1
        yield f"{stem}-{taken[stem]}.yaml" if taken[stem] > 1 else f"{stem}.yaml"


def _replay(worst: WorstDay) -> Scenario:
    scenario = worst.department.scenario(worst.day, worst.objective, worst.policy)
    policy = replace(worst.policy, label="policy")
    best = replace(policy, name=HINDSIGHT, label=HINDSIGHT, settings={}, code=None)
    return replace(scenario, name=worst.file, policies=(policy, best))


def _measured(worst: WorstDay, replays: Experiment) -> WorstDay:
    keys = [Key(worst.file, label) for label in ("policy", HINDSIGHT)]
    if keys[0] in replays.failures:
        return replace(worst, failure=worst.failure or f"fails: {replays.failures[keys[0]]}")
    traces = tuple(replays.traces[RunKey(*key, 1)] for key in keys)
    if worst.failure:
        return replace(worst, traces=traces)
    since = float(worst.department.start) if worst.objective == "makespan" else 0
    value, optimum = (replays.samples.of(key, "objective").mean - since for key in keys)
    return replace(worst, value=value, optimum=optimum, traces=traces)
