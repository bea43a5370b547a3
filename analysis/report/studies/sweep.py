"""The answer, the page and the charts of `sweep`."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.table import METRICS
from analysis.report.answer.duel import Duel
from analysis.report.answer.lookup import keys_of, scenario_of
from analysis.report.answer.ranking import contest, ranked_scenarios
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.figures import Figure
from analysis.report.kit.page import render
from analysis.report.kit.tables import OVERLOADED, Cell, Row, Table
from analysis.report.kit.wording import amount, counted, heading, listed, minutes, with_interval
from analysis.studies.variants import Grid, Variant
from scenarios.variations import Value

_LEADING = ("mean_wait", "p95_wait", "batches", "utilisation", "cost")
_TABLED = ("mean_wait", "p95_wait", "max_wait", "batches", "utilisation", "cost")
_MOST_PANELS = 8  # for each path: combinations of the options and the other paths
_WIDE_RANGE = 100  # from the least mean to the greatest, which calls for a logarithmic axis


class Panel(NamedTuple):
    path: str
    metric: str
    held: str  # the option and the other paths' values, in words
    figure: Figure


def sweep_answer(experiment: Experiment, grid: Grid) -> list[str]:
    """Short paragraphs, the answer first."""
    samples, ranked = experiment.samples, ranked_scenarios(experiment)
    steady = [key for key in ranked if key not in experiment.overloaded]
    if not steady:
        return ["Every combination is overloaded: none catches up, so none has a steady wait."]
    if not (with_sets := [key for key in steady if samples.of(key, "sets").mean]):
        return ["No sets arrived, so there is nothing to compare."]
    by_wait = sorted(with_sets, key=lambda key: samples.of(key, "mean_wait").mean)
    duel = Duel(experiment, by_wait[0], by_wait[-1])
    shortest, longest = map(minutes, duel.means("mean_wait"))
    if duel.tied("mean_wait"):
        where = f"with {duel.ours.scenario}" if len(by_wait) == 1 else "in every steady combination"
        paragraphs = [f"Sets wait {shortest} on average {where}."]
    else:
        paragraphs = [
            f"The mean wait ranges from {shortest} with {duel.ours.scenario} to {longest} with "
            f"{duel.theirs.scenario}.",
            f"Each is under its best policy. In the first, sets wait {duel.margin('mean_wait')}. "
            + _use(duel),
        ]
    if len(grid.written.policies) > 1:
        paragraphs.append(_best_policies(experiment, with_sets))
    if hopeless := [key.scenario for key in ranked if key in experiment.overloaded]:
        paragraphs.append(f"Overloaded under every policy, and left out above: {listed(hopeless)}.")
    return paragraphs


def _use(duel: Duel) -> str:
    phrases = {"batches": "runs {} cycles", "water": "uses {} litres of water", "cost": "costs {}"}
    uses = [
        f"{phrase.format(amount(means[0]))} against {amount(means[1])}"
        for metric, phrase in phrases.items()
        if any(means := duel.means(metric))
    ]
    return f"It {listed(uses)}." if uses else ""


def _best_policies(experiment: Experiment, winners: Sequence[Key]) -> str:
    clear = Counter[str]()
    for winner in winners:
        rival = contest(experiment, scenario_of(experiment, winner)).runner_up
        if rival and Duel(experiment, winner, rival).is_clear("objective"):
            clear[winner.policy] += 1
    if not clear:
        return "The two best policies are within noise of each other in every combination."
    wins = listed([f"{policy} is best in {count}" for policy, count in clear.most_common()])
    close = len(winners) - clear.total()
    noise = f" In {close}, the two best are within noise of each other." if close else ""
    return f"Of {counted(len(winners), 'combination')}, {wins}.{noise}"


def sweep_page(experiment: Experiment, grid: Grid, command: Sequence[str]) -> str:
    panels = list(sweep_panels(experiment, grid))
    sections = [
        (
            path,
            [each for each in panels if each.path == path and each.metric in _LEADING],
            [each for each in panels if each.path == path and each.metric not in _LEADING],
            max(0, len(list(_held(grid, path))) - _MOST_PANELS),
        )
        for path in _axes(grid)
    ]
    return render(
        "sweep.html",
        title=grid.written.name,
        kind="Sweep",
        subtitle=f"{counted(len(grid.variants), 'combination')} of {listed(list(grid.variations))}",
        answer=sweep_answer(experiment, grid),
        warnings=experiment.warnings,
        scenarios=[grid.written],
        command=command,
        sections=sections,
        heading=heading,
        combinations=combinations_table(experiment),
    )


def sweep_panels(experiment: Experiment, grid: Grid) -> Iterator[Panel]:
    """Each metric that says something, against each path, with everything else held."""
    samples = experiment.samples
    metrics = [
        metric
        for metric in dict.fromkeys([*_LEADING, *METRICS])
        if metric == "mean_wait" or any(samples.of(key, metric).mean > 0 for key in samples)
    ]
    for path, metric in product(_axes(grid), metrics):
        for held, variants in islice(_held(grid, path), _MOST_PANELS):
            chart = _chart(experiment, metric, path, grid.variations[path], variants)
            yield Panel(path, metric, held, chart)


def combinations_table(experiment: Experiment) -> Table:
    samples = experiment.samples
    metrics = [m for m in _TABLED if m != "cost" or any(samples.of(k, m).mean for k in samples)]
    rows = []
    for key in samples:
        overloaded = key in experiment.overloaded
        cells: list[Cell] = [key.policy]
        for metric in metrics:
            mean, half = with_interval(samples.of(key, metric), METRICS[metric].unit)
            cells.append((mean, half) if metric == "mean_wait" and not overloaded else mean)
        rows.append(Row(key.scenario, cells, OVERLOADED * overloaded))
    return Table(["Combination", "Policy", *map(heading, metrics)], rows, text_columns=1)


def _axes(grid: Grid) -> list[str]:
    several = [path for path, values in grid.variations.items() if len(values) > 1]
    return several or list(grid.variations)[:1]


def _held(grid: Grid, path: str) -> Iterator[tuple[str, list[Variant]]]:
    """The variants that differ only in `path`, for each way of holding everything else."""
    others = [each for each in _axes(grid) if each != path]
    options = list(dict.fromkeys(variant.option for variant in grid.variants))
    for option, values in product(options, product(*(grid.variations[each] for each in others))):
        held: Mapping[str, Value] = dict(zip(others, values, strict=True))
        words = [option or "as written"] * (len(options) > 1)
        words += [f"{each}={value.text}" for each, value in held.items()]
        yield ", ".join(words), [v for v in grid.variants if v.option == option and v.has(held)]


def _chart(
    experiment: Experiment, metric: str, path: str, values: Sequence[Value], variants: list[Variant]
) -> Figure:
    numeric = all(value.position is not None for value in values)
    points: dict[str, list[Point]] = {}
    for value in sorted(values, key=lambda each: each.position or 0) if numeric else values:
        x = value.position or 0 if numeric else value.text
        for variant in (each for each in variants if each.has({path: value})):
            for label, key in keys_of(variant.scenario).items():
                if not math.isnan((found := experiment.samples.of(key, metric)).mean):
                    points.setdefault(label, []).append(
                        Point(x, found, key in experiment.overloaded)
                    )
    means = [point.y.mean for line in points.values() for point in line] or [0]
    return line_chart(
        [Line(label, line) for label, line in points.items()],
        path,
        heading(metric),
        unit=METRICS[metric].unit,
        order=[key.policy for key in experiment.samples],
        log=METRICS[metric].unit == "min" and 0 < _WIDE_RANGE * min(means) < max(means),
    )
