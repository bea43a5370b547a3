"""A stress test's own tables."""

import math
from collections.abc import Iterable

import pandas as pd

from analysis.studies.stress.ladders import Ladder, Step
from analysis.studies.stress.readings import Reading
from analysis.studies.stress.study import StressTest

_PLACE = ("scenario", "stressor", "policy")
_METRICS = ("objective", "mean_wait", "p95_wait", "solver_work", "proven_share")
_LOSSES = ("loss", "loss_low", "loss_high", "loss_to_bound")
_STEP = ("level", "rung", "reason", "detail", "sure", *_LOSSES, *_METRICS)
_DAY = ("policy", "objective", "sets", "value", "optimum", "ratio", "failure", "file")


def ladder_table(test: StressTest) -> pd.DataFrame:
    rows = (
        (*_place(ladder, policy), *_cells(test, step, policy), step.rung.scenario.name)
        for ladder in test.ascent.ladders
        for policy in ladder.policies
        for step in ladder.steps
    )
    return _table(rows, (*_PLACE, *_STEP, "run"))


def breaking_point_table(test: StressTest) -> pd.DataFrame:
    """The cells of the step at which a policy breaks, or else of the last."""
    rows = []
    for ladder in test.ascent.ladders:
        for policy in ladder.policies:
            held, broken = ladder.steps[: ladder.endurance(policy)], ladder.breaking_step(policy)
            levels = [
                step.rung.level if step else math.nan for step in (*[None, *held][-1:], broken)
            ]
            cells = _cells(test, broken or held[-1], policy)
            rows.append((*_place(ladder, policy), *levels, *cells[1:]))
    return _table(rows, (*_PLACE, "holds_to", "breaks_at", *_STEP[1:]))


def worst_day_table(test: StressTest) -> pd.DataFrame:
    rows = (
        (
            *(each.policy.label, each.objective, len(each.day)),
            *(each.value, each.optimum, each.ratio, each.failure or None, each.file or None),
        )
        for each in test.worst_days
    )
    return _table(rows, _DAY)


def _place(ladder: Ladder, policy: str) -> tuple[str, str, str]:
    return ladder.scenario.name, ladder.stressor, policy


def _cells(test: StressTest, step: Step, policy: str) -> tuple[object, ...]:
    reading = Reading(test.ascent.experiment, step, policy)
    return (
        *(float(step.rung.level), step.rung.words),
        *(step.breaks[policy] or (None, None, None)),
        *(*reading.loss(), reading.loss("hindsight_bound").mean),
        *(reading.of(metric).mean for metric in _METRICS),
    )


def _table(rows: Iterable[tuple[object, ...]], columns: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns))
