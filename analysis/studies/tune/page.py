"""The pages of `tune`: its report, and the card for staff."""

import math
from collections.abc import Sequence
from itertools import accumulate

from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import entry_of
from analysis.report.kit import calibration
from analysis.report.kit.changes import capitalised
from analysis.report.kit.charts import bar_chart
from analysis.report.kit.figures import (
    ACCENT,
    ALERT,
    SOFT,
    Figure,
    Spec,
    axis,
    figure,
    hover,
    named_axis,
    shortened,
)
from analysis.report.kit.page import OVERLOADED, Cell, KeyFigure, Row, Table, fragment, render
from analysis.report.kit.wording import counted, in_unit, interval_name, with_interval
from analysis.studies.tune import card
from analysis.studies.tune.answer import (
    card_evidence,
    card_warning,
    metric_name,
    policy_line,
    settings_in_words,
    tune_answer,
    unit,
)
from analysis.studies.tune.search import BASELINE, ROUNDED, TUNED, Trial, Tuning
from scheduling.errors import listed

_BEST_SHOWN = 10
_TYPE_SIZES = ((340, 33), (460, 28), (math.inf, 25))  # the letters that fit the card, and pixels


def _heading(tuning: Tuning, metric: str = "") -> str:
    own = unit(tuning, metric)
    name = metric_name(tuning, metric).removeprefix("number of ")
    return capitalised(name) + f" ({own})" * (own in ("min", "s"))


def confirmation_table(tuning: Tuning) -> Table:
    """Each policy on the fresh seeds, and the winner's paired difference from it."""
    experiment, ours = tuning.experiment, tuning.roles[TUNED]
    (main, *others), own, rows = tuning.request.metrics, unit(tuning), []
    for key in experiment.samples:
        pair = tuning.against(key)
        cells: list[Cell] = [with_interval(experiment.samples.of(key, main), own)]
        cells += [with_interval(pair.difference(main), own) if key != ours and pair.steady else ""]
        cells += [in_unit(experiment.samples.of(key, x).mean, unit(tuning, x)) for x in others]
        rows.append(Row(key.policy, cells, _tag(tuning, key), highlighted=key == ours))
    further = [_heading(tuning, metric) for metric in others]
    return Table(["Policy", _heading(tuning), "Tuned minus this row", *further], rows)


def _tag(tuning: Tuning, key: Key) -> str:
    if key in tuning.experiment.overloaded:
        return OVERLOADED
    return "today" * (key == tuning.roles.get(BASELINE))


def _trials_table(tuning: Tuning) -> Table:
    request, rows = tuning.request, []
    numbered = enumerate(tuning.trials, 1)
    ranked = sorted(numbered, key=lambda each: (each[1].rank, each[1] is not tuning.best))
    for number, trial in ranked[:_BEST_SHOWN]:
        cells = [each.in_words(trial.settings[each.key]) for each in request.ranges]
        cells += [in_unit(x.mean, unit(tuning, name)) for name, x in trial.estimates.items()]
        tag = "misses a target" * bool(trial.shortfall) if trial.keeps_up else OVERLOADED
        rows.append(Row(str(number), cells, tag, highlighted=trial is tuning.best))
    metrics = [_heading(tuning, metric) for metric in request.metrics]
    return Table(["Trial", *(each.key for each in request.ranges), *metrics], rows)


def tune_charts(tuning: Tuning) -> dict[str, Figure]:
    """The confirmation, the course of the search, and the metric against each key."""
    experiment, trials = tuning.experiment, tuning.trials
    estimates = {
        x.policy: experiment.samples.of(x, tuning.request.metric) for x in experiment.samples
    }
    charts = {
        "confirmation": bar_chart(
            estimates,
            _heading(tuning),
            unit=unit(tuning),
            highlighted=[tuning.roles[TUNED].policy],
            overloaded=[key.policy for key in experiment.overloaded],
        )
    }
    numbers = list(range(1, len(trials) + 1))
    leaders = accumulate(trials, _better)
    so_far = {
        "type": "scatter",
        "mode": "lines",
        "name": "best so far",
        "x": numbers,
        "y": [each.estimate.mean if each.is_sound else math.nan for each in leaders],
        "line": {"color": ACCENT, "shape": "hv", "width": 2},
        "hoverinfo": "skip",
    }
    charts["search"] = _scatter(tuning, numbers, axis("Trial"), so_far)
    for each in tuning.request.ranges:
        values = [trial.settings[each.key] for trial in trials]
        x_axis = axis(each.key + " (min)" * (each.unit == "min"), each.unit)
        if not each.is_numeric:
            values = [each.values.index(value) for value in values]
            x_axis = named_axis([each.in_words(value) for value in each.values], each.key)
        x_axis |= {"type": "log"} if each.is_logarithmic else {}
        charts[f"against {each.key}"] = _scatter(tuning, values, x_axis)
    return charts


def _better(first: Trial, second: Trial) -> Trial:
    return second if second.rank < first.rank else first


def _scatter(tuning: Tuning, places: Sequence[float], x_axis: Spec, *lines: Spec) -> Figure:
    """Every trial's metric. Those that do not keep up are left out, unless none does."""
    any_keeps_up = any(trial.keeps_up for trial in tuning.trials)

    def kind(trial: Trial) -> str:
        if not trial.keeps_up:
            return "" if any_keeps_up else "does not keep up"
        return "best" if trial is tuning.best else "misses a target" if trial.shortfall else "trial"

    markers = {
        "trial": {"color": SOFT, "size": 7, "opacity": 0.7},
        "misses a target": {"color": ALERT, "size": 7, "symbol": "x-thin-open"},
        "does not keep up": {"color": ALERT, "size": 8, "symbol": "circle-open"},
        "best": {"color": ACCENT, "size": 13, "symbol": "diamond"},
    }
    traces = list(lines)
    for name, marker in markers.items():
        if own := [(x, t) for x, t in zip(places, tuning.trials, strict=True) if kind(t) == name]:
            texts = (
                (settings_in_words(tuning, t.settings), in_unit(t.estimate.mean, unit(tuning)))
                for _, t in own
            )
            points = {"x": [x for x, _ in own], "y": [trial.estimate.mean for _, trial in own]}
            style = {"type": "scatter", "mode": "markers", "name": name, "marker": marker}
            traces.append(style | points | hover(texts))
    return figure(traces, x_axis, axis(_heading(tuning), unit(tuning)), showlegend=True)


def _steps(tuning: Tuning) -> list[card.Step]:
    if tuning.rounded is None:
        return []
    entry = entry_of(tuning.experiment, tuning.roles[ROUNDED])
    return card.rule_steps(entry, tuning.request.scenario)


def tune_page(tuning: Tuning, warnings: Sequence[str], command: Sequence[str]) -> str:
    """The whole report."""
    request, samples = tuning.request, tuning.experiment.samples
    runs = counted(samples.count(tuning.roles[TUNED]), "replication")
    note = (
        f"{runs} on seeds that the search never met, each figure with its "
        f"{interval_name(samples.confidence)}. Differences are paired by replication."
    )
    figures = [
        KeyFigure(
            each.key,
            shortened(each.in_words(tuning.best.settings[each.key])),
            note=f"searched: {shortened(each.text, 60)}",
        )
        for each in request.ranges
    ]
    return render(
        "studies/tune/tune.html",
        title=request.scenario.name,
        kind="Tuning",
        subtitle=f"{request.policy.label}, for the least {metric_name(tuning)}",
        answer=tune_answer(tuning),
        key_figures=figures,
        warnings=warnings,
        scenarios=[request.scenario],
        command=command,
        line=policy_line(tuning),
        steps=_steps(tuning),
        measure=_heading(tuning),
        confirmation=confirmation_table(tuning),
        confirmation_note=note if tuning.is_fresh else "The same arrivals as in the search.",
        charts=tune_charts(tuning),
        trials=_trials_table(tuning),
    )


def card_page(tuning: Tuning) -> str:
    """The card of a simple rule. Names are cut short, so that it fits one sheet."""
    scenario = tuning.request.scenario
    later = [shortened(each.name) for each in card.later_stations(scenario)]
    warnings = [card_warning(tuning), calibration.warning([scenario]).partition(". ")[0]]
    steps = _steps(tuning)
    letters = sum(
        map(len, [*warnings, *(x for each in steps for x in (each.text, *each.conditions))])
    )
    return fragment(
        "studies/tune/card.html",
        type_size=next(size for most, size in _TYPE_SIZES if letters <= most),
        name=shortened(scenario.name, 60),
        machine="machine" if later else "washer",
        warning=" ".join(f"{each.removesuffix('.')}." for each in warnings if each),
        steps=steps,
        small_print=filter(
            None,
            [
                f"The rule is for the washers, and for {listed(later)}." * bool(later),
                card_evidence(tuning),
                "Your procedures for cleaning and safety come first. Tune the rule again when the "
                "work or the equipment changes.",
            ],
        ),
    )
