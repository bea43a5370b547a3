"""Each target's metric, by department and against cost.

Choices lie too close together for names beside their points, so names go on an axis or a legend.
"""

import math
from collections.abc import Mapping, Sequence

from analysis.metrics.intervals import Estimate, Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.figures import (
    ACCENT,
    INK,
    MUTED,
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
from analysis.report.kit.wording import heading, period
from analysis.report.studies.capacity.tables import leaders_tag, service_cell
from analysis.studies.capacity.finding import Finding
from analysis.studies.capacity.judging import total_capacity
from analysis.studies.targets import Target

_ON_THE_SCALE = 4  # times the target; worse values would flatten the ones that matter
_MOST_ROWS = 24
_BAND = 0.6  # of a row, over which its policies are spread


def capacity_figures(finding: Finding) -> dict[str, Figure]:
    """By the names under which `charts` offers them."""
    price, targets = "cost" if finding.judge.priced else "capacity", finding.judge.targets
    return {f"{t.metric} against {price}": against_price(finding, t) for t in targets} | {
        f"{t.metric} by department": by_department(finding, t) for t in targets
    }


def against_price(finding: Finding, target: Target) -> Figure:
    """A point for each choice, and a line through each department's policies."""
    scale, experiment = _Scale(finding, target), finding.experiment
    prices = {
        key: experiment.samples.of(key, "cost").mean
        if finding.judge.priced
        else total_capacity(scenario_of(experiment, key))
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
    scenario, least, most = finding.grid.written, min(prices.values()), max(prices.values())
    room = 0.07 * (most - least or most)
    cost = f"Cost of {period(scenario)}" if period(scenario) else "Cost"
    cost += f" ({scenario.currency})" * bool(scenario.currency)
    return figure(
        [*lines, *scale.traces(prices, along="y")],
        axis(cost if finding.judge.priced else "Total capacity", range=[least - room, most + room]),
        scale.axis(),
        height=420,
        showlegend=True,
        shapes=limit_lines({"target": target.limit}),
    )


def by_department(finding: Finding, target: Target) -> Figure:
    """A row for each department. Of very many: the answer, today's, and those near in price."""
    scale, today = _Scale(finding, target), finding.grid.todays_key
    rows = _by_department(list(scale.points))
    first = max(0, list(rows).index(finding.shown.scenario) - _MOST_ROWS // 2)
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
    names = [
        finding.grid.words(name, None if keys[1:] else keys[0].policy)
        for name, keys in rows.items()
    ]
    return row_figure(
        scale.traces(places, along="x"), names, scale.axis(), showlegend=True, shapes=limit
    )


class _Scale:
    """One target's metric for every choice. What is overloaded or far off lies at the end."""

    def __init__(self, finding: Finding, target: Target) -> None:
        self._finding, self._target, experiment = finding, target, finding.experiment
        keys = [*finding.statuses, *filter(None, [finding.grid.todays_key])]
        found = {key: experiment.samples.of(key, target.metric) for key in keys}
        steady = [each.mean for key, each in found.items() if key not in experiment.overloaded]
        means = [mean for mean in steady if not math.isnan(mean)] or [0]
        ceiling = max(_ON_THE_SCALE * target.limit, 2 * min(means)) or max(means)
        self._top = 1.15 * max(min(max(means), ceiling), target.limit) or 1
        self._off = {k for k in keys if k in experiment.overloaded or found[k].mean > self._top}
        self.points = found | dict.fromkeys(self._off, Estimate(self._top, math.nan, math.nan))

    def axis(self) -> Spec:
        """Round values, and a word at the end if points lie there with no value to be read off."""
        top, unit = self._top, METRICS[self._target.metric].unit
        plain = axis(heading(self._target.metric), unit, range=[-0.05 * top, 1.08 * top])
        if not self._off:
            return plain
        power = 10 ** math.floor(math.log10(top / 2))
        step = max(each * power for each in (1, 2, 5) if each * power <= top / 2)
        values = [step * index for index in range(math.ceil(0.8 * top / step))]
        texts = [f"{100 * each:g}%" if unit == "share" else f"{each:,.10g}" for each in values]
        return plain | {"tickvals": [*values, top], "ticktext": [*texts, "more"]}

    def traces(self, places: Mapping[Key, float], along: str) -> list[Spec]:
        """The points with the metric `along` one axis, and marks round the answer and today."""
        finding, across, traces = self._finding, "x" if along == "y" else "y", []

        def at(keys: Sequence[Key]) -> Spec:
            means, where = [self.points[k].mean for k in keys], [places[k] for k in keys]
            return {"type": "scatter", "mode": "markers", along: means, across: where}

        for policy, style in styles(key.policy for key in finding.experiment.samples).items():
            # A full symbol first, for the legend.
            keys = sorted((k for k in places if k.policy == policy), key=self._off.__contains__)
            marker = {
                "color": style.colour,
                "size": 10,
                "symbol": [style.symbol + "-open" * (key in self._off) for key in keys],
                "line": {"width": [1.5 * (key in self._off) for key in keys]},
            }
            error = whiskers((self.points[key] for key in keys), style.colour)
            look = {"name": label(policy), "marker": marker, f"error_{along}": error}
            traces += [at(keys) | look | hover(map(self._described, keys))] * bool(keys)
        marks = [
            (finding.shown, leaders_tag(finding), "circle-open", ACCENT, 22),
            (finding.grid.todays_key, "today", "square-open", INK, 17),
        ]
        for key, name, symbol, colour, size in marks:
            marker = {"symbol": symbol, "size": size, "color": colour, "line": {"width": 1.5}}
            if key:
                traces.append(at([key]) | {"name": name, "marker": marker, "hoverinfo": "skip"})
        return traces

    def _described(self, key: Key) -> list[str]:
        finding = self._finding
        service = " ".join(service_cell(finding.experiment, key, self._target.metric))
        return [finding.grid.words(*key), key.policy, service, finding.statuses.get(key, "")]


def _by_department(keys: Sequence[Key]) -> dict[str, list[Key]]:
    groups: dict[str, list[Key]] = {}
    for key in keys:
        groups.setdefault(key.scenario, []).append(key)
    return groups
