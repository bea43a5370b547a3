"""A finished experiment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.experiments.replication import RunKey
from analysis.experiments.run_tables import RUN_TABLES
from analysis.experiments.store import TraceStore
from analysis.metrics.intervals import Key, Samples
from scenarios.model import Scenario


@dataclass(frozen=True, eq=False)
class Experiment:
    scenarios: tuple[Scenario, ...]
    runs: pd.DataFrame
    traces: TraceStore
    warnings: tuple[str, ...]
    overloaded: Mapping[Key, str]  # those that never catch up, each with the evidence in words

    @cached_property
    def samples(self) -> Samples:
        return Samples(self.runs)

    def each_run(self) -> Iterator[tuple[RunKey, Scenario]]:
        scenarios = {scenario.name: scenario for scenario in self.scenarios}
        for key in map(RunKey._make, self.runs[list(RunKey._fields)].itertuples(index=False)):
            yield key, scenarios[key.scenario]

    def table(self, name: str) -> pd.DataFrame:
        """One of `RUN_TABLES`, for all runs."""
        pieces = [RUN_TABLES[name](scenario, self.traces[key]) for key, scenario in self.each_run()]
        lengths = [len(next(iter(columns.values()))) for columns in pieces]
        keys = {each: self.runs[each].to_numpy().repeat(lengths) for each in RunKey._fields}
        cells = {each: np.concatenate([piece[each] for piece in pieces]) for each in pieces[0]}
        return pd.DataFrame(keys | cells).astype({"batch": "Int64"} if "batch" in cells else {})
