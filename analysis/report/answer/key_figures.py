"""The few figures that stand under the answer."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.figures import shortened
from analysis.report.kit.page import KeyFigure
from analysis.report.kit.tables import OVERLOADED
from analysis.report.kit.wording import in_unit, money, period

_WAITS = {"mean_wait": "Mean wait", "p95_wait": "95% wait at most", "late_share": "Late sets"}
_TOTALS = {"batches": "Cycles", "water": "Water"}
_YEAR = {"cost_per_year": "Cost for a year"}
_UNITS = {"mean_wait": "min", "p95_wait": "min", "water": "litres"}
_ALWAYS = ("mean_wait", "p95_wait", "batches")


def key_figures(
    experiment: Experiment, winner: Key, rival: Key | None, where: str = ""
) -> list[KeyFigure]:
    """The winner's, with the rival's as a note. `where` may name the rival, as in "today"."""
    samples, keys = experiment.samples, [winner, *([rival] if rival else [])]
    if not samples.of(winner, "sets").mean:
        return []
    scenario, figures = scenario_of(experiment, winner), []
    span = period(scenario)
    for metric, label in (_WAITS | _TOTALS | _YEAR).items():
        means = [samples.of(key, metric).mean for key in keys]
        if metric in _ALWAYS or any(mean > 0 for mean in means):
            is_money = metric in _YEAR
            value, *other = (
                money(mean) if is_money else in_unit(mean, METRICS[metric].unit) for mean in means
            )
            growing = [metric in _WAITS and key in experiment.overloaded for key in keys]
            note = f"{OVERLOADED}, and growing" if growing[0] else ""
            if rival and not note:
                where = where or _where(experiment, rival, winner)
                note = f"{other[0]}{' and growing' * growing[1]} {where}"
            label += f" in {span}" if span and metric in _TOTALS else ""
            unit = scenario.currency if is_money else _UNITS.get(metric, "")
            figures.append(KeyFigure(label, value, unit, note))
        elif metric == "water":
            figures.append(KeyFigure(label, "\N{EN DASH}", note="not in the scenario"))
    return figures


def _where(experiment: Experiment, rival: Key, winner: Key) -> str:
    if rival.scenario == winner.scenario:
        return f"under {shortened(rival.policy)}"
    if rival.scenario == experiment.scenarios[0].name:
        return "today"
    return f"in {shortened(rival.scenario)}"
