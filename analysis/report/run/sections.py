"""The parts of the page, and whom they compare."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.lead import Lead
from analysis.report.kit.figures import Figure
from analysis.report.kit.tables import OVERLOADED, Cell, Row, Table
from analysis.report.kit.wording import heading, with_interval


class Chart(NamedTuple):
    name: str  # in `Results.charts`
    title: str
    figure: Figure
    note: str = ""


class Section(NamedTuple):
    title: str
    note: str
    charts: Sequence[Chart] = ()
    table: Table | None = None
    glossary: Mapping[str, str] = {}


class Lineup(NamedTuple):
    """Policies of one scenario, or scenarios under their best policies."""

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
    def overloaded(self) -> list[str]:
        return [label for label, key in self.keys.items() if key in self.experiment.overloaded]

    def only(self, wanted: Iterable[Key]) -> "Lineup":
        chosen = set(wanted)
        return self._replace(keys={name: key for name, key in self.keys.items() if key in chosen})

    def flagged(self, label: str) -> str:
        """For a chart that has no other way to show an overload."""
        return f"{label}, {OVERLOADED}" if label in self.overloaded else label

    def estimates(self, metric: str) -> dict[str, Estimate]:
        return {label: self.experiment.samples.of(key, metric) for label, key in self.keys.items()}

    def says_something(self, metric: str) -> bool:
        """Not if it is 0 or undefined throughout."""
        return any(abs(each.mean) > 0 for each in self.estimates(metric).values())

    def heading(self, metric: str) -> str:
        """With its unit, which for money is today's currency."""
        currency = self.experiment.scenarios[0].currency * metric.startswith("cost")
        return f"{heading(metric)} ({currency})" if currency else heading(metric)

    def cell(self, key: Key, metric: str) -> Cell:
        """An overloaded department's mean settles nowhere, so it gets no interval."""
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
