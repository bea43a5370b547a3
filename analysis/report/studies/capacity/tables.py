"""The choices, and the leaders' second trials."""

from collections.abc import Callable

from analysis.metrics.intervals import Key
from analysis.metrics.table import METRICS
from analysis.report.kit.tables import Cell, Row, Table
from analysis.report.kit.wording import amount, heading, with_interval
from analysis.studies.capacity.finding import Finding
from analysis.studies.capacity.judging import Judge, total_capacity


def choices_table(
    finding: Finding, *, with_use: bool = False, title_of: Callable[[str], str] = heading
) -> Table:
    judge, samples = finding.judge, finding.judge.experiment.samples
    use = ["batches", "water", "energy"] if with_use else []
    use = [name for name in use if any(samples.of(key, name).mean for key in finding.statuses)]
    tags = dict.fromkeys(finding.ties, "tie") | {
        finding.shown: "best" if finding.best else "nearest"
    }
    rows = []
    for key, status in finding.statuses.items():
        label, *cells = _standing(finding, judge, key, status)
        cells += [with_interval(judge.price(key), "")] * judge.priced
        cells += [amount(total_capacity(judge.scenarios[key]))]
        cells += [*(amount(samples.of(key, name).mean) for name in use), f"{samples.count(key):,}"]
        rows.append(Row(str(label), cells, tags.get(key, ""), key == finding.shown))
    more = [*["Cost"] * judge.priced, "Capacity", *map(title_of, use), "Runs"]
    return _table(finding, rows, more, title_of)


def confirmations_table(finding: Finding) -> Table | None:
    rows = []
    for key, fresh in finding.confirmations.items():
        label, *cells = _standing(finding, fresh, key, fresh.status(key))
        runs, seed = fresh.experiment.samples.count(key), fresh.scenarios[key].seed
        rows.append(Row(str(label), [*cells, f"{runs:,}", str(seed)]))
    return _table(finding, rows, ["Runs", "Seed"], heading) if rows else None


def service_cell(judge: Judge, key: Key, metric: str) -> Cell:
    mean, half = with_interval(judge.experiment.samples.of(key, metric), METRICS[metric].unit)
    return (mean, "growing" if key in judge.experiment.overloaded else half)


def _standing(finding: Finding, judge: Judge, key: Key, status: str) -> list[Cell]:
    service = (service_cell(judge, key, metric) for metric in _metrics(judge))
    return [*finding.grid.in_words(key.scenario).values(), key.policy, status, *service]


def _table(
    finding: Finding, rows: list[Row], more: list[str], title_of: Callable[[str], str]
) -> Table:
    names = [*finding.grid.in_words(finding.shown.scenario), "Policy", "Targets"]
    headings = [*names, *map(title_of, _metrics(finding.judge)), *more]
    return Table(headings, rows, text_columns=len(names) - 1)


def _metrics(judge: Judge) -> list[str]:
    return list(dict.fromkeys(target.metric for target in judge.targets))
