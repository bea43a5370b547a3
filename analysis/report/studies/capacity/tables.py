"""The choices, and the leaders' second trials."""

from collections.abc import Callable

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.lookup import scenario_of
from analysis.report.answer.overview import short_heading
from analysis.report.kit.tables import Cell, Row, Table
from analysis.report.kit.wording import amount, heading, money, number, with_interval
from analysis.report.studies.against_today import change_from, yearly_heading
from analysis.studies.capacity.finding import Finding
from analysis.studies.capacity.judging import total_capacity

_NAMES = ("Department", "Policy", "Targets")


def choices_table(finding: Finding, *, short: bool = False) -> Table:
    """Cheapest first, and last today's department if it is no choice. `short` is for a terminal."""
    experiment, grid, today = finding.experiment, finding.grid, finding.grid.todays_key
    samples, metrics = experiment.samples, _metrics(finding)
    title_of = short_heading if short else heading
    statuses: dict[Key, str] = dict(finding.statuses)
    if today:
        statuses.setdefault(today, "not a choice")

    def mean_of(metric: str, written: Callable[[float], str]) -> Callable[[Key], str]:
        return lambda key: written(samples.of(key, metric).mean)

    columns: dict[str, Callable[[Key], str]] = {}
    if not short and "mean_wait" not in metrics:
        columns[heading("mean_wait")] = mean_of("mean_wait", number)
    if not short and today:
        columns["Mean wait against today"] = lambda k: change_from(
            experiment, k, today, "mean_wait"
        )
    if finding.judge.priced:
        columns[yearly_heading(grid)] = mean_of("cost_per_year", lambda cost: money(round(cost)))
    if finding.judge.priced and today:
        columns["Cost against today"] = lambda k: change_from(experiment, k, today, "cost_per_year")
    if not (short and finding.judge.priced):
        columns["Capacity"] = lambda key: amount(total_capacity(scenario_of(experiment, key)))
    for metric in () if short else ("batches", "water", "energy"):
        if metric not in metrics and any(samples.of(key, metric).mean for key in statuses):
            columns[heading(metric)] = mean_of(metric, amount)
    columns["Runs"] = lambda key: f"{samples.count(key):,}"

    tags: dict[Key, str] = {today: "today"} if today and grid.has_policies else {}
    tags |= dict.fromkeys(finding.ties, "tie") | {finding.shown: leaders_tag(finding)}
    rows = [
        Row(
            grid.label(key, short=short),
            [*_standing(finding, experiment, key, status), *(of(key) for of in columns.values())],
            tags.get(key, ""),
            key == finding.shown,
        )
        for key, status in statuses.items()
    ]
    return Table([*_NAMES, *map(title_of, metrics), *columns], rows, text_columns=2)


def leaders_tag(finding: Finding) -> str:
    """The word for the choice that the answer shows."""
    return "provisional" if finding.is_provisional else "best" if finding.best else "nearest"


def confirmations_table(finding: Finding) -> Table | None:
    """None if no choice was run on fresh seeds."""
    rows = []
    for key, fresh in finding.confirmations.items():
        cells = _standing(finding, fresh.experiment, key, fresh.status(key))
        runs, seed = fresh.experiment.samples.count(key), fresh.scenarios[key].seed
        rows.append(Row(finding.grid.words(*key), [*cells, f"{runs:,}", str(seed)]))
    headings = [*_NAMES, *map(heading, _metrics(finding)), "Runs", "Seed"]
    return Table(headings, rows, text_columns=2) if rows else None


def service_cell(experiment: Experiment, key: Key, metric: str) -> Cell:
    """A target's metric, with its interval."""
    mean, interval = with_interval(experiment.samples.of(key, metric), METRICS[metric].unit)
    return (mean, "growing" if key in experiment.overloaded else interval)


def _standing(finding: Finding, experiment: Experiment, key: Key, status: str) -> list[Cell]:
    return [key.policy, status, *(service_cell(experiment, key, m) for m in _metrics(finding))]


def _metrics(finding: Finding) -> list[str]:
    return list(dict.fromkeys(target.metric for target in finding.judge.targets))
