"""A finished experiment."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.experiments.inference import Inference
from analysis.experiments.replication import RunKey, Trace
from analysis.experiments.run_tables import RUN_TABLES, Columns
from analysis.experiments.store import TraceStore
from analysis.metrics.intervals import Estimate, Key, Samples, holm
from analysis.metrics.table import METRICS
from scenarios.model import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """The runs of some scenarios under their policies, and the estimates from them."""

    scenarios: tuple[Scenario, ...]
    runs: pd.DataFrame
    samples: Samples
    inference: Inference
    traces: TraceStore
    warnings: tuple[str, ...]
    overloaded: Mapping[Key, str] = field(default_factory=dict)  # each with the evidence in words
    failures: Mapping[Key, str] = field(default_factory=dict)  # forgiven, and so without runs
    baselines: Mapping[str, str] = field(default_factory=dict)  # each option's scenario as written
    jobs: int | None = 1  # processes that may help to write its tables

    @property
    def assumptions(self) -> list[str]:
        return list(dict.fromkeys(line for each in self.scenarios for line in each.assumptions))

    def summary(self) -> pd.DataFrame:
        """Each metric's estimate and interval, for each scenario and policy."""
        rows = [
            (*key, metric, *self.samples.of(key, metric), key in self.overloaded)
            for key in self.samples
            for metric in METRICS
        ]
        return _estimates(rows, ["metric"], ["overloaded"])

    def differences(self) -> pd.DataFrame:
        """Paired differences. Holm's correction takes each metric's rows as one family."""
        samples = self.samples
        asked = [(key, base, metric) for key, base in self._pairs() for metric in METRICS]
        rows = [
            (*key, metric, base.policy, base.scenario, *samples.difference(key, base, metric))
            for key, base, metric in asked
        ]
        table = _estimates(rows, ["metric", "baseline", "baseline_scenario"], [])
        if self.inference.all_pairs:
            p_values = np.array([samples.p_value(*each) for each in asked], np.float64)
            adjusted = [holm(each) for each in p_values.reshape(-1, len(METRICS)).T]
            table = table.assign(p_value=p_values, p_adjusted=np.transpose(adjusted).ravel())
        return table

    def _pairs(self) -> list[tuple[Key, Key]]:
        """Each policy in a scenario with a baseline that it is set against."""
        first_of: dict[str, Key] = {}
        pairs = []
        for key in self.samples:
            first_policy = first_of.setdefault(key.scenario, key)
            first_scenario = Key(next(iter(first_of)), key.policy)
            as_written = Key(self.baselines.get(key.scenario, key.scenario), key.policy)
            pairs += [(key, base) for base in (first_policy, first_scenario, as_written)]
        if self.inference.all_pairs:
            for scenario in first_of:
                keys = (key for key in self.samples if key.scenario == scenario)
                pairs += [(later, earlier) for earlier, later in combinations(keys, 2)]
        sound = (pair for pair in pairs if pair[0] != pair[1] and pair[1] in self.samples)
        return list(dict.fromkeys(sound))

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


def _estimates(rows: Sequence[object], before: list[str], after: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[*Key._fields, *before, *Estimate._fields, *after])
    return table.astype(dict.fromkeys(Estimate._fields, float))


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
