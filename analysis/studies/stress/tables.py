"""A stress test's own tables."""

import math
from collections.abc import Sequence

import pandas as pd

from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.ladders import Ascent, Ladder, Step
from analysis.studies.stress.readings import SOLVER_METRICS, Reading

_METRICS = ("objective", "mean_wait", "p95_wait", *SOLVER_METRICS)
_PLACE = ["scenario", "stressor", "policy"]
_STATE = ["description", "reason", "detail", "sure", "overloaded"]
_REALLY = ["applied", "close"]
_MEASURED = ["loss", "loss_low", "loss_high", "loss_to_bound", *_METRICS]


def level_table(ascent: Ascent) -> pd.DataFrame:
    rows = [
        (
            *_place(ladder, policy),
            float(step.rung.level),
            *_cells(ascent, step, policy),
            step.rung.scenario.name,
            float(step.rung.applied),
            policy in step.close,
        )
        for ladder in ascent.ladders
        for policy in ladder.policies
        for step in ladder.steps
    ]
    return pd.DataFrame(rows, columns=[*_PLACE, "level", *_STATE, *_MEASURED, "variant", *_REALLY])


def breaking_point_table(ascent: Ascent) -> pd.DataFrame:
    """The cells are those of the step at which a policy breaks, or else of the last."""
    rows = []
    for ladder in ascent.ladders:
        for policy in ladder.policies:
            held, broken = ladder.steps[: ladder.endurance(policy)], ladder.breaking_step(policy)
            holds_to = float(held[-1].rung.level) if held else math.nan
            breaks_at = float(broken.rung.level) if broken else math.nan
            cells = _cells(ascent, broken or held[-1], policy)
            really = float((broken or held[-1]).rung.applied), ladder.is_close(policy)
            rows.append((*_place(ladder, policy), holds_to, breaks_at, *cells, *really))
    return pd.DataFrame(
        rows, columns=[*_PLACE, "holds_to", "breaks_at", *_STATE, *_MEASURED, *_REALLY]
    )


def worst_day_table(days: Sequence[WorstDay]) -> pd.DataFrame:
    rows = [
        (
            *(each.policy.label, each.objective, len(each.day)),
            *(each.value, each.optimum, each.ratio, each.failure or None, each.file or None),
        )
        for each in days
    ]
    columns = ["policy", "objective", "sets", "value", "optimum", "ratio", "failure", "file"]
    return pd.DataFrame(rows, columns=columns)


def _place(ladder: Ladder, policy: str) -> tuple[str, str, str]:
    return ladder.scenario.name, ladder.stressor, policy


def _cells(ascent: Ascent, step: Step, policy: str) -> tuple[object, ...]:
    reading = Reading(ascent.experiment, step, policy)
    return (
        step.rung.words,
        *(step.breaks[policy] or (None, None, None)),
        reading.is_overloaded,
        *reading.loss(),
        reading.loss("hindsight_bound").mean,
        *(reading.of(metric).mean for metric in _METRICS),
    )
