"""What `washplan.stress` returns."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import pandas as pd

from analysis.report.answer.overview import Overview
from analysis.report.kit.calibration import cautioned
from analysis.report.kit.figures import Figure
from analysis.report.kit.wording import stages_left_out
from analysis.results import Results
from analysis.studies.stress.adversary.presentation import replay_file
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.answer import answer, definition, notes
from analysis.studies.stress.breaking_points import (
    SOLVER_METRICS,
    Measurement,
    Ramp,
    Step,
    StressRuns,
    loop_metrics,
)
from analysis.studies.stress.page import named_figures, overviews, stress_page
from analysis.studies.stress.study import StressTest

_METRICS = ("objective", "mean_wait", "p95_wait", *SOLVER_METRICS)
_PLACE = ["scenario", "stressor", "policy"]
_STATE = ["description", "reason", "detail", "sure", "overloaded"]
_REALLY = ["applied", "close"]
_MEASURED = ["loss", "loss_low", "loss_high", "loss_to_bound", *_METRICS]


class StressResults(Results):
    """Where each policy breaks. In the usual tables, each level of a stressor is a scenario.

    `save` also writes the three tables below, and the scenario that replays each worst day.
    """

    _SEPARATOR = "\n\n"
    _PRINTED_COLUMNS: ClassVar = {
        "breaking_points": ("stressor", "policy", "holds_to", "breaks_at", "reason", "sure"),
        "levels": ("stressor", "policy", "level", "loss", "mean_wait", "p95_wait"),
        "worst_days": ("policy", "objective", "sets", "value", "optimum", "ratio"),
    }

    def __init__(self, test: StressTest, command: Sequence[str]) -> None:
        super().__init__(test.runs.experiment)
        self._test, self._command = test, command

    @cached_property
    def breaking_points(self) -> pd.DataFrame:
        """For each stressor and policy, the last level that it withstands and the one after."""
        return _breaking_point_table(self._test.runs)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Each policy at each level: its loss against hindsight, its solver's work and proofs."""
        return _level_table(self._test.runs)

    @cached_property
    def worst_days(self) -> pd.DataFrame:
        """Each policy's worst day against the proven optimum, and the file that replays it."""
        return _worst_day_table(self._test.worst_days)

    @property
    def targets(self) -> tuple[str, ...]:
        """Those that were given, or else the default one."""
        return tuple(map(str, self._test.runs.targets))

    @property
    def notes(self) -> tuple[str, ...]:
        """What did not apply, where less was run than the scenario asks for, and other limits."""
        return tuple(notes(self._test))

    def _answer(self) -> list[str]:
        """Which policy holds longest and where it breaks, in plain words."""
        return [*answer(self._test), self._small_print()]

    def _brief_verdict(self) -> str:
        """For the command line; not part of the public interface."""
        return " ".join(cautioned(self._experiment.scenarios, answer(self._test, brief=True)))

    def _small_print(self) -> str:
        defined = [definition(self._test)] if self._test.runs.ramps else []
        left_out = stages_left_out(self._test.request.scenarios[0])
        return " ".join(filter(None, [*defined, *self.notes, left_out]))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "breaking_points": _breaking_point_table(self._test.runs),
            "levels": _level_table(self._test.runs),
            "worst_days": _worst_day_table(self._test.worst_days),
        } | super()._tables()

    def _text_files(self) -> dict[str, str]:
        replays = {each.file: replay_file(each) for each in self._test.worst_days if each.day}
        return super()._text_files() | replays

    def _figures(self) -> dict[str, Figure]:
        return named_figures(self._test)

    def _page(self) -> str:
        return stress_page(self._test, self._command)

    def _overview(self) -> list[Overview]:
        return overviews(self._test)


def _level_table(runs: StressRuns) -> pd.DataFrame:
    rows = [
        (
            *_place(ramp, policy),
            float(step.stress.level),
            *_cells(runs, step, policy),
            step.stress.scenario.name,
            float(step.stress.applied),
            policy in step.close,
            *_loop_cells(runs, step, policy),
        )
        for ramp in runs.ramps
        for policy in ramp.policies
        for step in ramp.steps
    ]
    columns = [*_PLACE, "level", *_STATE, *_MEASURED, "variant", *_REALLY, *_loop_columns(runs)]
    return pd.DataFrame(rows, columns=columns)


def _breaking_point_table(runs: StressRuns) -> pd.DataFrame:
    """A row for each ramp and policy, from the step at which it breaks or else the last."""
    rows = []
    for ramp in runs.ramps:
        for policy in ramp.policies:
            held, broken = ramp.steps[: ramp.steps_held(policy)], ramp.breaking_step(policy)
            holds_to = float(held[-1].stress.level) if held else math.nan
            breaks_at = float(broken.stress.level) if broken else math.nan
            cells = _cells(runs, broken or held[-1], policy)
            loop = _loop_cells(runs, broken or held[-1], policy)
            really = float((broken or held[-1]).stress.applied), ramp.is_close(policy)
            rows.append((*_place(ramp, policy), holds_to, breaks_at, *cells, *really, *loop))
    columns = [*_PLACE, "holds_to", "breaks_at", *_STATE, *_MEASURED, *_REALLY]
    return pd.DataFrame(rows, columns=[*columns, *_loop_columns(runs)])


def _loop_columns(runs: StressRuns) -> tuple[str, ...]:
    return max((loop_metrics(each.stress.scenario) for each in runs.baselines), key=len)


def _loop_cells(runs: StressRuns, step: Step, policy: str) -> list[float]:
    return [Measurement(runs.experiment, step, policy).of(x).mean for x in _loop_columns(runs)]


def _worst_day_table(days: Sequence[WorstDay]) -> pd.DataFrame:
    rows = [
        (
            *(each.policy.label, each.objective, len(each.day)),
            *(each.value, each.optimum, each.ratio, each.failure or None, each.file or None),
        )
        for each in days
    ]
    columns = ["policy", "objective", "sets", "value", "optimum", "ratio", "failure", "file"]
    return pd.DataFrame(rows, columns=columns)


def _place(ramp: Ramp, policy: str) -> tuple[str, str, str]:
    return ramp.scenario.name, ramp.stressor, policy


def _cells(runs: StressRuns, step: Step, policy: str) -> tuple[object, ...]:
    measurement = Measurement(runs.experiment, step, policy)
    return (
        step.stress.words,
        *(step.breaks[policy] or (None, None, None)),
        measurement.is_overloaded,
        *measurement.loss(),
        measurement.loss("hindsight_bound").mean,
        *(measurement.of(metric).mean for metric in _METRICS),
    )
