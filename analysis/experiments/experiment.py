"""A finished experiment."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.experiments.replication import RunKey, Trace
from analysis.experiments.run_tables import RUN_TABLES, Columns
from analysis.experiments.store import TraceStore
from analysis.metrics.intervals import Key, Samples
from scenarios.model import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    scenarios: tuple[Scenario, ...]
    runs: pd.DataFrame
    traces: TraceStore
    warnings: tuple[str, ...]
    overloaded: Mapping[Key, str] = field(default_factory=dict)  # each with the evidence in words
    failures: Mapping[Key, str] = field(default_factory=dict)  # forgiven, and so without runs
    baselines: Mapping[str, str] = field(default_factory=dict)  # each option's scenario as written
    jobs: int | None = 1  # processes that may help to write its tables

    @cached_property
    def samples(self) -> Samples:
        return Samples(self.runs, self.baselines)

    @property
    def assumptions(self) -> list[str]:
        return list(dict.fromkeys(line for each in self.scenarios for line in each.assumptions))

    def summary(self) -> pd.DataFrame:
        table = self.samples.summary()
        keys = zip(table["scenario"], table["policy"], strict=True)
        return table.assign(overloaded=[key in self.overloaded for key in keys])

    def with_warnings(self, *warnings: str) -> "Experiment":
        return replace(self, warnings=(*self.warnings, *warnings))

    def each_run(self) -> Iterator[tuple[RunKey, Scenario]]:
        scenarios = {scenario.name: scenario for scenario in self.scenarios}
        for key in map(RunKey._make, self.runs[list(RunKey._fields)].itertuples(index=False)):
            yield key, scenarios[key.scenario]

    def table(self, name: str) -> pd.DataFrame:
        """One of `RUN_TABLES`, for all runs."""
        runs = ((key, scenario, self.traces[key]) for key, scenario in self.each_run())
        table = pd.DataFrame(joined_rows(name, runs))
        return table.astype({"batch": "Int64"}) if "batch" in table else table


def joined_rows(table: str, runs: Iterable[tuple[RunKey, Scenario, Trace]]) -> Columns:
    """The rows of one of `RUN_TABLES` for these runs, each with its run's key."""
    pieces = {key: RUN_TABLES[table](scenario, trace) for key, scenario, trace in runs}
    first = next(iter(pieces.values()))
    lengths = [len(next(iter(columns.values()))) for columns in pieces.values()]
    scenarios, policies, replications = zip(*pieces, strict=True)
    keys = (np.array(scenarios, object), np.array(policies, object), np.array(replications))
    return {name: key.repeat(lengths) for name, key in zip(RunKey._fields, keys, strict=True)} | {
        name: np.concatenate([columns[name] for columns in pieces.values()]) for name in first
    }
