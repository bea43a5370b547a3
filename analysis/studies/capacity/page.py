"""The page of `capacity`, with its tables and charts.

Choices lie too close together for names beside their points, so names go on an axis or a legend.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import headline_metrics, scenario_of
from analysis.report.answer.overview import short_heading
from analysis.report.kit.changes import named_paths
from analysis.report.kit.figures import (
    ACCENT,
    INK,
    MUTED,
    OFF_THE_SCALE,
    Figure,
    Spec,
    axis,
    figure,
    hover,
    label,
    limit_lines,
    row_figure,
    styles,
    whiskers,
)
from analysis.report.kit.page import Cell, Row, Table, render
from analysis.report.kit.wording import (
    amount,
    clock_time,
    counted,
    heading,
    in_unit,
    interval_name,
    money,
    period,
    with_currency,
    with_interval,
)
from analysis.studies.capacity.answer import capacity_answer, dearer_alternative
from analysis.studies.capacity.evaluation import Evaluation, Selection, size
from analysis.studies.grid_results import change_from, figures_against, yearly_heading
from analysis.studies.targets import Target
from scheduling.errors import listed

_ON_THE_SCALE = 4  # times the target; worse values would flatten the ones that matter
_MOST_ROWS = 24
_BAND = 0.6  # of a row, over which its policies are spread


def capacity_page(selection: Selection, warnings: Sequence[str], command: Sequence[str]) -> str:
    """The whole page of `capacity`."""
    evaluation, written = selection.evaluation, selection.grid.reproducible
    budget, targets = evaluation.goal.budget, charted(evaluation)
    goals = [
        f"at most {money(each.limit, written.currency)} a year" if each == budget else each.in_words
        for each in evaluation.targets
    ]
    extent = "A search" if selection.searched else counted(len(selection.statuses), "choice")
    work = f" for {selection.grid.new_work}" * bool(selection.grid.new_work)
    return render(
        "studies/capacity/capacity.html",
        title=written.name,
        kind="Capacity plan",
        subtitle=f"{extent}{work}. Target: {listed(goals)}",
        answer=capacity_answer(selection),
        key_figures=figures_against(
            selection.experiment, selection.grid, selection.advised, selection.baseline
        ),
        warnings=warnings,
        scenarios=[written],
        command=command,
        against_price=[against_price(selection, target) for target in targets],
        by_department=[by_department(selection, target) for target in targets],
        choices=choices_table(selection),
        searched=_searched_table(selection),
        runs_differ=len(set(map(selection.experiment.samples.count, selection.statuses))) > 1,
        dearer_alternative=dearer_alternative(selection),
        duplicates=selection.duplicates,
        interval=interval_name(evaluation.experiment.samples.confidence),
        confirmations=_confirmations_table(selection),
    )


def charted(evaluation: Evaluation) -> list[Target]:
    """The targets, with what a budget is spent on in the budget's place. That has a limit of 0."""
    goal = evaluation.goal
    targets = [target for target in goal.targets if target != goal.budget]
    is_new = goal.budget and all(target.metric != goal.service for target in targets)
    return targets + [Target(goal.service, ">=", 0)] * bool(is_new)


def _searched_table(selection: Selection) -> Table | None:
    """A row for each path of a search: today's value, the answer's, and those that were open."""
    if not selection.searched:
        return None
    grid, rows = selection.grid, []
    for path, value in grid.variant(selection.shown.scenario).values.items():
        now = next(iter(named_paths(grid.today, path).values()), None) if grid.today else None
        today = str(now) if isinstance(now, int) and not path.endswith("start") else ""
        if path.endswith(".start") and now is not None:
            today = clock_time(now)
        first, *_, last = (
            each.text for each in (*grid.variations[path], grid.variations[path][-1])
        )
        is_ordered = all(each.position is not None for each in grid.variations[path])
        tried = f"{first} to {last}" if is_ordered else counted(len(grid.variations[path]), "value")
        rows.append(Row(grid.heading(path), [today, value.text, tried], "", value.text != today))
    return Table(
        ["What was varied", "Today", "Answer" if selection.best else "Nearest", "Range"], rows
    )


def choices_table(selection: Selection, *, short: bool = False) -> Table:
    """A row for each choice, cheapest first, and last today's department if it is no choice.

    `short` is for a terminal.
    """
    experiment, grid, today = selection.experiment, selection.grid, selection.grid.todays_key
    samples, metrics = experiment.samples, _metrics(selection)
    title_of = short_heading if short else heading
    statuses: dict[Key, str] = dict(selection.statuses)
    if today:
        statuses.setdefault(today, "not a choice")

    def mean_of(metric: str, written: Callable[[float], str]) -> Callable[[Key], str]:
        return lambda key: written(samples.of(key, metric).mean)

    columns: dict[str, Callable[[Key], str]] = {}
    main = headline_metrics(*experiment.scenarios)[0]
    if selection.evaluation.priced:
        columns[yearly_heading(grid)] = mean_of("cost_per_year", lambda cost: money(round(cost)))
    if selection.evaluation.priced and today:
        against = f"Cost against {_todays_tag(selection)}"
        columns[against] = lambda key: change_from(experiment, key, today, "cost_per_year")
    if not (selection.evaluation.priced or grid.written.has_loop):  # there, the names say it
        columns[_size_title(selection)] = lambda key: amount(size(scenario_of(experiment, key)))
    if not short and main not in metrics:
        columns[heading(main)] = mean_of(main, lambda mean: in_unit(mean, METRICS[main].unit))
    columns["Runs"] = lambda key: f"{samples.count(key):,}"

    tags: dict[Key, str] = {today: _todays_tag(selection)} if today and grid.has_policies else {}
    tags |= {selection.lesser: "may be enough"} if selection.lesser else {}
    tags |= dict.fromkeys(selection.ties, "tie") | {selection.shown: _leaders_tag(selection)}
    rows = [
        Row(
            grid.label(key, short=short),
            [
                *_status_cells(selection, experiment, key, status),
                *(of(key) for of in columns.values()),
            ],
            tags.get(key, ""),
            key == selection.shown,
        )
        for key, status in statuses.items()
    ]
    return Table([*_first_headings(selection, title_of), *columns], rows)


def _first_headings(selection: Selection, title_of: Callable[[str], str]) -> list[str]:
    """The targets' metrics come first, so that a phone shows one without scrolling."""
    policy = ["Policy"] * selection.grid.has_policies
    return ["Department", *map(title_of, _metrics(selection)), "Targets", *policy]


def _size_title(selection: Selection) -> str:
    added = "Machines, places, people and trays added"
    return added if selection.grid.written.has_loop else "Total capacity"


def _todays_tag(selection: Selection) -> str:
    """The word for today's department, with the work that every choice has."""
    return "no change" if selection.grid.new_work else "today"


def _leaders_tag(selection: Selection) -> str:
    """The word for the choice that the answer shows."""
    return "provisional" if selection.is_provisional else "best" if selection.best else "nearest"


def _confirmations_table(selection: Selection) -> Table | None:
    """A row for each choice that was run again on fresh seeds. None if there is none."""
    rows = []
    for key, fresh in selection.confirmations.items():
        cells = _status_cells(selection, fresh.experiment, key, fresh.status(key))
        runs, seed = fresh.experiment.samples.count(key), fresh.scenarios[key].seed
        rows.append(Row(selection.grid.words(*key), [*cells, f"{runs:,}", str(seed)]))
    headings = [*_first_headings(selection, heading), "Runs", "Seed"]
    return Table(headings, rows) if rows else None


def _service_cell(experiment: Experiment, key: Key, metric: str) -> Cell:
    """A target's metric, with its interval."""
    mean, interval = with_interval(experiment.samples.of(key, metric), METRICS[metric].unit)
    return (mean, "growing" if key in experiment.overloaded else interval)


def _status_cells(
    selection: Selection, experiment: Experiment, key: Key, status: str
) -> list[Cell]:
    cells = (_service_cell(experiment, key, metric) for metric in _metrics(selection))
    return [*cells, status, *[key.policy] * selection.grid.has_policies]


def _metrics(selection: Selection) -> list[str]:
    return list(dict.fromkeys(target.metric for target in charted(selection.evaluation)))


def capacity_figures(selection: Selection) -> dict[str, Figure]:
    """Each target's two charts, by the names under which `charts` offers them."""
    price, targets = (
        "cost" if selection.evaluation.priced else "capacity",
        charted(selection.evaluation),
    )
    return {f"{t.metric} against {price}": against_price(selection, t) for t in targets} | {
        f"{t.metric} by department": by_department(selection, t) for t in targets
    }


def against_price(selection: Selection, target: Target) -> Figure:
    """A point for each choice, and a line through each department's policies."""
    scale, experiment = _Scale(selection, target), selection.experiment
    today = selection.grid.today or selection.grid.written
    prices = {
        key: experiment.samples.of(key, "cost").mean
        if selection.evaluation.priced
        else size(scenario_of(experiment, key)) - size(today) * today.has_loop
        for key in scale.points
    }
    lines: list[Spec] = [
        {
            "type": "scatter",
            "mode": "lines",
            "x": [prices[key] for key in keys],
            "y": [scale.points[key].mean for key in keys],
            "line": {"color": MUTED, "width": 1},
            "showlegend": False,
            "hoverinfo": "skip",
        }
        for keys in _by_department(sorted(prices, key=prices.__getitem__)).values()
    ]
    scenario, least, most = selection.grid.written, min(prices.values()), max(prices.values())
    room = 0.07 * (most - least or abs(most) or 1)
    cost = f"Cost of {period(scenario)}" if period(scenario) else "Cost"
    cost = with_currency(cost, scenario.currency)
    return figure(
        [*lines, *scale.traces(prices, along="y")],
        axis(
            cost if selection.evaluation.priced else _size_title(selection),
            range=[least - room, most + room],
        ),
        scale.axis(),
        height=420,
        showlegend=True,
        shapes=limit_lines({"target": target.limit}) * (target in selection.evaluation.targets),
    )


def by_department(selection: Selection, target: Target) -> Figure:
    """A row for each department. Of very many: the answer, today's, and those near in price."""
    scale, today = _Scale(selection, target), selection.grid.todays_key
    rows = _by_department(list(scale.points))
    first = max(0, list(rows).index(selection.shown.scenario) - _MOST_ROWS // 2)
    kept = [*list(rows)[first : first + _MOST_ROWS], today and today.scenario]
    rows = {name: keys for name, keys in rows.items() if name in kept}
    policies = list(dict.fromkeys(key.policy for key in scale.points))
    places = {
        key: row + _BAND * ((policies.index(key.policy) + 0.5) / len(policies) - 0.5)
        for row, keys in enumerate(rows.values())
        for key in keys
    }
    limit = limit_lines({"": target.limit}, along="x")
    limit[0] |= {"name": "target", "showlegend": True}
    limit *= target in selection.evaluation.targets
    names = [
        selection.grid.words(name, None if keys[1:] else keys[0].policy)
        for name, keys in rows.items()
    ]
    return row_figure(
        scale.traces(places, along="x"), names, scale.axis(), showlegend=True, shapes=limit
    )


class _Scale:
    """One target's metric for every choice. What is overloaded or far off lies at the end."""

    def __init__(self, selection: Selection, target: Target) -> None:
        self._selection, self._target, experiment = selection, target, selection.experiment
        keys = [*selection.statuses, *filter(None, [selection.grid.todays_key])]
        found = {key: experiment.samples.of(key, target.metric) for key in keys}
        steady = [each.mean for key, each in found.items() if key not in experiment.overloaded]
        means = [mean for mean in steady if not math.isnan(mean)] or [0]
        ceiling = max(_ON_THE_SCALE * target.limit, 2 * min(means)) or max(means)
        self._bottom = 1.15 * min(*means, target.limit, 0)  # the user's own may be negative
        ceiling = max(means) if self._bottom else ceiling
        self._top = 1.15 * max(min(max(means), ceiling), target.limit, -self._bottom / 10) or 1
        self._off = {k for k in keys if k in experiment.overloaded or found[k].mean > self._top}
        self.points = found | dict.fromkeys(self._off, Estimate(self._top, math.nan, math.nan))

    def axis(self) -> Spec:
        """Round values, and a word at the end if points lie there with no value to be read off."""
        top, unit = self._top, METRICS[self._target.metric].unit
        plain = axis(
            heading(self._target.metric), unit, range=[self._bottom - 0.05 * top, 1.08 * top]
        )
        if not self._off:
            return plain
        power = 10 ** math.floor(math.log10(half := (top - self._bottom) / 2))
        step = max(each * power for each in (1, 2, 5) if each * power <= half)
        steps = range(math.ceil(self._bottom / step), math.ceil(0.8 * top / step))
        values = [step * index for index in steps]
        texts = [f"{100 * each:g}%" if unit == "share" else f"{each:,.10g}" for each in values]
        return plain | {"tickvals": [*values, top], "ticktext": [*texts, OFF_THE_SCALE]}

    def traces(self, places: Mapping[Key, float], along: str) -> list[Spec]:
        """The points with the metric `along` one axis, and marks round the answer and today."""
        selection, across, traces = self._selection, "x" if along == "y" else "y", []

        def at(keys: Sequence[Key]) -> Spec:
            means, where = [self.points[k].mean for k in keys], [places[k] for k in keys]
            return {"type": "scatter", "mode": "markers", along: means, across: where}

        for policy, style in styles(key.policy for key in selection.experiment.samples).items():
            # A full symbol first, for the legend.
            keys = sorted((k for k in places if k.policy == policy), key=self._off.__contains__)
            marker = {
                "color": style.colour,
                "size": 10,
                "symbol": [style.symbol + "-open" * (key in self._off) for key in keys],
                "line": {"width": [1.5 * (key in self._off) for key in keys]},
            }
            error = whiskers((self.points[key] for key in keys), style.colour)
            name = label(policy) if selection.grid.has_policies else "a choice"
            look = {"name": name, "marker": marker, f"error_{along}": error}
            traces += [at(keys) | look | hover(map(self._described, keys))] * bool(keys)
        marks = [
            (selection.shown, _leaders_tag(selection), "circle-open", ACCENT, 22),
            (selection.grid.todays_key, _todays_tag(selection), "square-open", INK, 17),
        ]
        for key, name, symbol, colour, width in marks:
            marker = {"symbol": symbol, "size": width, "color": colour, "line": {"width": 1.5}}
            if key:
                traces.append(at([key]) | {"name": name, "marker": marker, "hoverinfo": "skip"})
        return traces

    def _described(self, key: Key) -> list[str]:
        selection = self._selection
        service = " ".join(_service_cell(selection.experiment, key, self._target.metric))
        return [selection.grid.words(*key), key.policy, service, selection.statuses.get(key, "")]


def _by_department(keys: Sequence[Key]) -> dict[str, list[Key]]:
    groups: dict[str, list[Key]] = {}
    for key in keys:
        groups.setdefault(key.scenario, []).append(key)
    return groups
