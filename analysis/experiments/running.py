"""Run every policy on every replication of some scenarios."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing

import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.experiments.replication import RunKey, Task, replicate
from analysis.experiments.store import TraceStore
from analysis.experiments.workers import run_tasks, worker_count
from scenarios.model import Scenario
from simulation import hindsight
from simulation.policies.table import planners


def run_experiment(
    scenarios: Sequence[Scenario], jobs: int | None, on_progress: Callable[[int, int], None]
) -> Experiment:
    """`on_progress` hears how many runs are done, and how many there are."""
    workers = worker_count(jobs)
    objectives = {}
    for scenario in scenarios:
        for label, planner in planners(scenario).items():
            planner.warm_up()
            objectives[scenario.name, label] = planner.objective
        if _has_hindsight(scenario):
            hindsight.warm_up()
    keys = [
        RunKey(scenario.name, entry.label, replication)
        for scenario in scenarios
        for entry in scenario.policies
        for replication in range(1, scenario.replications + 1)
    ]
    metrics, traces = {}, TraceStore()
    warnings = {warning for scenario in scenarios for warning in scenario.warnings}
    on_progress(0, len(keys))
    with closing(run_tasks(replicate, _tasks(scenarios, workers), workers)) as finished:
        for outcomes in finished:
            for outcome in outcomes:
                metrics[outcome.key], traces[outcome.key] = outcome.metrics, outcome.trace
                warnings.update(outcome.warnings)
            on_progress(len(metrics), len(keys))
    runs = pd.DataFrame([key._asdict() | metrics[key] for key in keys])
    runs["plans_for"] = [objectives.get((key.scenario, key.policy), math.nan) for key in keys]
    return Experiment(tuple(scenarios), runs, traces, (*sorted(warnings), *_unwashed(runs)), {})


def _has_hindsight(scenario: Scenario) -> bool:
    return any(entry.name == hindsight.HINDSIGHT for entry in scenario.policies)


def _tasks(scenarios: Sequence[Scenario], workers: int) -> list[Task]:
    """Policies share a replication's draws in one task, unless that would leave workers idle."""
    apart = sum(scenario.replications for scenario in scenarios) < workers
    apart = apart and not any(map(_has_hindsight, scenarios))  # it starts from the others' runs
    return [
        Task(scenario, replication, policies)
        for scenario in scenarios
        for replication in range(1, scenario.replications + 1)
        for policies in ([(each,) for each in scenario.policies] if apart else [scenario.policies])
    ]


def _unwashed(runs: pd.DataFrame) -> list[str]:
    left = runs[runs["unwashed"] > 0].groupby(["scenario", "policy"], sort=False)["unwashed"].max()
    return [
        f"In '{scenario}', {policy} left up to {count:,} of a run's sets unwashed 30 days after "
        "the last arrival. Their waits count only until then, so the true waits are longer."
        for scenario, policy, count in left.reset_index().itertuples(index=False)
    ]
