"""What the page's sections are built from: the alternatives, and a sample of their runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analysis.experiments.experiment import Experiment
from analysis.experiments.replication import RunKey, Trace
from analysis.metrics.intervals import Estimate, Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import replications, scenario_of
from analysis.report.answer.ranking import Lead
from analysis.report.kit.figures import Figure
from analysis.report.kit.page import OVERLOADED, Cell, Row, Table
from analysis.report.kit.wording import counted, heading, with_currency, with_interval
from scenarios.model import Floats, Scenario

_MOST_REPLICATIONS = 30
_ENOUGH_SETS = 200_000  # for one policy


class Chart(NamedTuple):
    """A figure with its title and a note."""

    name: str  # in `Results.charts`
    title: str
    figure: Figure
    note: str = ""


class Section(NamedTuple):
    """A titled part of the page, with charts, a table or both."""

    title: str
    note: str
    charts: Sequence[Chart] = ()
    table: Table | None = None
    glossary: Mapping[str, str] = {}


class Alternatives(NamedTuple):
    """What a section compares: a scenario's policies, or scenarios under their best policies."""

    experiment: Experiment
    noun: str  # Policy, or Option
    keys: dict[str, Key]  # by label. The first is the baseline
    winner: Key
    rival: Key | None
    lead: Lead

    @property
    def pair(self) -> dict[str, Key]:
        """The winner and its rival."""
        labels = {key: label for label, key in self.keys.items()}
        return {labels[key]: key for key in (self.winner, self.rival) if key is not None}

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """The scenario of each, by label."""
        return {label: scenario_of(self.experiment, key) for label, key in self.keys.items()}

    @property
    def has_loop(self) -> bool:
        """Whether any of them models what follows the washers."""
        return any(each.has_loop for each in self.scenarios.values())

    @property
    def overloaded(self) -> list[str]:
        """The labels of those that never catch up."""
        return [label for label, key in self.keys.items() if key in self.experiment.overloaded]

    def only(self, wanted: Iterable[Key]) -> "Alternatives":
        """The same, cut down to the wanted keys."""
        chosen = set(wanted)
        return self._replace(keys={name: key for name, key in self.keys.items() if key in chosen})

    def flagged(self, label: str) -> str:
        """The label with a word on any overload, for a chart that has no other way to show it."""
        return f"{label}, {OVERLOADED}" if label in self.overloaded else label

    def estimates(self, metric: str) -> dict[str, Estimate]:
        """A metric's estimate for each, by label."""
        return {label: self.experiment.samples.of(key, metric) for label, key in self.keys.items()}

    def has_values(self, metric: str) -> bool:
        """Whether a metric is anywhere defined and not 0."""
        return any(abs(each.mean) > 0 for each in self.estimates(metric).values())

    def heading(self, metric: str) -> str:
        """A metric's heading with its unit, which for money is today's currency."""
        currency = self.experiment.scenarios[0].currency * metric.startswith("cost")
        return with_currency(heading(metric), currency)

    def cell(self, key: Key, metric: str) -> Cell:
        """A mean and its interval. An overloaded mean settles nowhere, so it gets none."""
        mean, half = with_interval(self.experiment.samples.of(key, metric), METRICS[metric].unit)
        return mean if key in self.experiment.overloaded else (mean, half)

    def table(self, columns: Mapping[str, str]) -> Table:
        """A row for each, from the metrics' headings by name."""
        rows = [
            Row(
                label,
                [self.cell(key, metric) for metric in columns],
                OVERLOADED * (label in self.overloaded),
                highlighted=key == self.winner and self.rival is not None,
            )
            for label, key in self.keys.items()
        ]
        return Table([self.noun, *columns.values()], rows)


class Waits(NamedTuple):
    """When each set of some replications arrived and started, the warm-up's included."""

    arrival: Floats
    start: Floats


class RunSample(NamedTuple):
    """The waits in a bounded number of runs, so that a long experiment's page stays cheap."""

    waits: dict[str, Waits]  # by label
    replications: dict[str, int]
    note: str  # empty if the sample is the whole experiment


def draw_sample(alternatives: Alternatives) -> RunSample:
    """Read the first replications of each alternative, which are as random as any."""
    experiment, waits, counts, partial = alternatives.experiment, {}, {}, False
    for label, key in alternatives.keys.items():
        available = replications(experiment, scenario_of(experiment, key))[key.policy]
        runs: list[Waits] = []
        for replication in range(1, min(available, _MOST_REPLICATIONS) + 1):
            runs.append(waits_of(experiment.traces[RunKey(*key, replication)]))
            if len(runs[0].arrival) * replication >= _ENOUGH_SETS:
                break
        waits[label] = Waits._make(map(np.concatenate, zip(*runs, strict=True)))
        counts[label] = len(runs)
        partial |= len(runs) < available
    least, most = min(counts.values()), max(counts.values())
    size = f"{least} to " * (least < most) + counted(most, "replication")
    return RunSample(waits, counts, f" From a sample: the first {size}." * partial)


def waits_of(trace: Trace) -> Waits:
    """The waits of one run. An unwashed set waits until the cutoff, as in the metrics."""
    records = trace.records
    return Waits(trace.sets.arrival, records.for_each_set(records.cycles.start, trace.cutoff))
