"""From stored runs to an experiment."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.experiments.inference import Inference
from analysis.experiments.replication import RunKey
from analysis.experiments.store import TraceStore
from analysis.metrics.intervals import Key, Replications, Samples
from analysis.metrics.table import COUNTS, METRICS
from scenarios.model import Scenario
from simulation.policies.registry import planners

_ROWS_AT_ONCE = 2000  # as Python objects, rows take ten times the memory


def assemble(
    scenarios: Sequence[Scenario],
    counts: Mapping[Key, int],
    traces: TraceStore,
    jobs: int | None,
    inference: Inference,
) -> Experiment:
    table, kept, failures = _RunTable(), [], {}
    warnings = {warning for scenario in scenarios for warning in scenario.warnings}
    for scenario in scenarios:
        objectives = {label: planner.objective for label, planner in planners(scenario).items()}
        for entry in scenario.policies:
            key = Key(scenario.name, entry.label)
            for replication in range(1, counts[key] + 1):
                run_key = RunKey(*key, replication)
                run = traces.stored(run_key)
                warnings.update(run.warnings)
                if run.failure:
                    failures[key] = run.failure
                    break
                plans_for = objectives.get(entry.label, math.nan)
                table.add(
                    [*run_key, *(run.metrics[name] for name in (*METRICS, *COUNTS)), plans_for]
                )
        sound = [each for each in scenario.policies if (scenario.name, each.label) not in failures]
        if sound:
            most = max(counts[Key(scenario.name, entry.label)] for entry in sound)
            kept.append(replace(scenario, policies=tuple(sound), replications=most))
    runs = table.frame()
    if failures:
        failed = pd.MultiIndex.from_frame(runs[list(Key._fields)]).isin(list(failures))
        runs = runs[~failed].reset_index(drop=True)
    first_of: dict[str, str] = {}
    return Experiment(
        scenarios=tuple(kept),
        runs=runs.drop(columns=list(COUNTS)),
        samples=Samples(_by_key(runs, traces), inference.confidence),
        inference=inference,
        traces=traces,
        warnings=(*sorted(warnings), *_unwashed(runs)),
        failures=failures,
        baselines={each.name: first_of.setdefault(each.origin, each.name) for each in kept},
        jobs=jobs,
    )


def _by_key(runs: pd.DataFrame, traces: TraceStore) -> dict[Key, Replications]:
    names, found = [*METRICS, *COUNTS], {}
    for (scenario, policy), own in runs.groupby(list(Key._fields), sort=False):
        key = Key(str(scenario), str(policy))
        columns = dict(zip(names, own[names].to_numpy(np.float64).T, strict=True))
        found[key] = Replications(columns, partial(traces.times, *key))
    return found


class _RunTable:
    def __init__(self) -> None:
        self._frames: list[pd.DataFrame] = []
        self._rows: list[list[Any]] = []

    def add(self, row: list[Any]) -> None:
        if len(self._rows) == _ROWS_AT_ONCE:
            self._frames.append(self._latest())
            self._rows = []
        self._rows.append(row)

    def frame(self) -> pd.DataFrame:
        return pd.concat([*self._frames, self._latest()], ignore_index=True)

    def _latest(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=[*RunKey._fields, *METRICS, *COUNTS, "plans_for"])


def _unwashed(runs: pd.DataFrame) -> list[str]:
    left = runs[runs["unwashed"] > 0].groupby(["scenario", "policy"], sort=False)["unwashed"].max()
    return [
        f"In '{scenario}', {policy} left up to {count:,} of a run's sets unwashed 30 days after "
        "the last arrival. Their waits count only until then, so the true waits are longer."
        for scenario, policy, count in left.reset_index().itertuples(index=False)
    ]
