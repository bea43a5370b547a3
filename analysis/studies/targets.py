"""Limits that a metric must keep, such as `p95_wait<=30`."""

import math
import operator
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from analysis.metrics.intervals import Estimate
from analysis.metrics.loop import StationFigures
from analysis.metrics.registry import METRICS, station_and_figure
from analysis.metrics.run import station_names
from analysis.report.kit.wording import with_unit
from scenarios.model import Scenario
from scenarios.reading.quantities import parse_minutes, parse_share, quoted
from scheduling.errors import InputError, argument_place, placed, suggest

_RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_IN_WORDS = {"<=": "at most", ">=": "at least", "<": "under", ">": "over"}
_FORM = re.compile(r"\s*([^<>=]+?)\s*(<=|>=|<|>)\s*([^<>=]+?)\s*")

# Metrics that are undefined without a key, and whether a scenario has it.
_NEEDS: dict[str, tuple[str, Callable[[Scenario], bool]]] = {
    "backlog": ("backlog_at", lambda each: each.backlog_at is not None),
    "staff_utilisation": ("staff", lambda each: each.staff is not None),
    "back_late_share": ("back_by", lambda each: any(route.back_by for route in each.routes)),
    **dict.fromkeys(
        ("cases", "cancelled_share", "delayed_share", "mean_case_delay"),
        ("cases", lambda each: each.has_cases),
    ),
}


@dataclass(frozen=True)
class Target:
    """A limit that a metric must keep, such as `p95_wait<=30`."""

    metric: str
    relation: str
    limit: float

    def __str__(self) -> str:
        return f"{self.metric}{self.relation}{self.limit:.10g}"

    @property
    def is_ceiling(self) -> bool:
        """Whether the metric must stay below the limit, and not above it."""
        return self.relation.startswith("<")

    @property
    def relation_in_words(self) -> str:
        """Such as "at most"."""
        return _IN_WORDS[self.relation]

    @property
    def limit_in_words(self) -> str:
        """The limit for a sentence, such as "at most 30 min"."""
        return f"{self.relation_in_words} {with_unit(self.metric, self.limit)}"

    @property
    def in_words(self) -> str:
        """The target for a sentence, such as "mean wait at most 30 min"."""
        return f"{METRICS[self.metric].title.lower()} {self.limit_in_words}"

    def holds(self, value: float) -> bool:
        """Whether a value keeps the limit. An undefined one never does."""
        on_the_limit = math.isclose(value, self.limit, rel_tol=1e-12, abs_tol=1e-12)
        return bool(_RELATIONS[self.relation](self.limit if on_the_limit else value, self.limit))

    def surely_met(self, found: Estimate) -> bool:
        """Whether the whole interval keeps the limit, or the mean where there is none."""
        return all(map(self.holds, _ends(found)))

    def surely_missed(self, found: Estimate) -> bool:
        """Whether the whole interval breaks the limit, or the mean where there is none."""
        return not any(map(self.holds, _ends(found)))

    def shortfall(self, value: float) -> float:
        """How far the value is beyond the limit, as a share of the limit. Negative if within."""
        beyond = value - self.limit if self.is_ceiling else self.limit - value
        return math.inf if math.isnan(beyond) else beyond / (abs(self.limit) or 1)


def _ends(found: Estimate) -> tuple[float, float]:
    return (found.mean, found.mean) if math.isnan(found.low) else (found.low, found.high)


def read_targets(written: str | Sequence[str], own: Collection[str] = ()) -> tuple[Target, ...]:
    """Parse one target or several, and drop repeats. `own` names the user's metrics."""
    texts = [written] if isinstance(written, str) else written
    return tuple(dict.fromkeys(_read_target(str(text), own) for text in texts))


def _read_target(text: str, own: Collection[str]) -> Target:
    with placed(argument_place("targets", text)):
        match = _FORM.fullmatch(text.replace("\u2264", "<=").replace("\u2265", ">="))
        if not match:
            raise InputError(
                "this is not a target",
                "Write a metric, <= or >=, and a limit, all in quotes: 'p95_wait<=30'",
            )
        metric = read_metric(match[1], own)
        return Target(metric, match[2], read_amount(metric, match[3]))


def check_measured(targets: Sequence[Target], scenarios: Sequence[Scenario]) -> None:
    """Raise `InputError` for a target whose metric none of the scenarios measures."""
    for target in targets:
        with placed(argument_place("targets", target)):
            check_metric(target.metric, scenarios)


def check_metric(metric: str, scenarios: Sequence[Scenario]) -> None:
    """Raise `InputError` if none of the scenarios measures a metric."""
    if parts := station_and_figure(metric):
        known = dict.fromkeys(name for each in scenarios for name in station_names(each).values())
        if parts[0] not in known:
            raise InputError(f"there is no station {quoted(parts[0])}", suggest(parts[0], known))
    elif metric in _NEEDS:
        key, has_it = _NEEDS[metric]
        if not any(map(has_it, scenarios)):
            cause = f"{metric} is not measured without '{key}'"
            raise InputError(cause, "Add that to the scenario, or choose another metric")


def read_metric(name: str, own: Collection[str] = ()) -> str:
    """The name of a metric, or else an `InputError` that suggests one."""
    if name not in (*METRICS, *own) and not station_and_figure(name):
        if name.startswith("stations."):
            remedy = f"Write stations.NAME. and one of: {', '.join(StationFigures._fields)}"
            raise InputError(f"there is no metric {quoted(name)}", remedy)
        longer = [each for each in METRICS if each.endswith(f"_{name.lower()}")]
        remedy = f"Use one of: {', '.join(longer)}" if longer else suggest(name, [*METRICS, *own])
        raise InputError(f"there is no metric {quoted(name)}", remedy)
    return name


def read_amount(metric: str, text: str) -> float:
    """A value of the metric: a time may have a unit, and a share may be a percentage."""
    unit = METRICS[metric].unit
    if text.endswith("%") and unit != "share":
        raise InputError(f"{metric} is not a share", "Give a number without %")
    amount = parse_minutes(text) if unit == "min" else float(parse_share(text))
    if amount < METRICS[metric].lowest:
        raise InputError(f"{metric} is never negative", "Give 0 or more")
    if unit == "share" and amount > 1:
        raise InputError(f"{metric} is a share, from 0 to 1", "Write one such as 0.05 or 5%")
    return amount
