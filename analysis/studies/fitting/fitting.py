"""Fits a scenario to a log, reads it back, and checks it against the log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from analysis.studies.fitting.checks import Check, run_checks
from analysis.studies.fitting.comparison import Comparison, compare
from analysis.studies.fitting.given import Given
from analysis.studies.fitting.notes import Notes
from analysis.studies.fitting.sample import Sample, take_sample
from analysis.studies.fitting.writing import draft_scenario
from scenarios.loading import load_scenario
from scenarios.logs.exports import Export
from scenarios.model import Scenario
from scenarios.reading.yaml_text import parse_yaml
from scheduling.errors import InputError, placed


@dataclass(frozen=True)
class Fitted:
    log: Path
    export: Export
    body: str  # the scenario's YAML, without its opening comment
    scenario: Scenario
    sample: Sample
    patterns: Sequence[str]  # a sentence on how each kind of set arrives
    notes: Notes
    comparison: Comparison
    checks: Mapping[str, Check]  # by measure

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.notes.assumptions, *self.export.assumptions)


def fit_log(path: Path, export: Export, given: Given, *, poisson: bool) -> Fitted:
    notes = Notes()
    with placed(str(path)):
        sample = take_sample(export.log, given.values, notes)
    body, patterns = draft_scenario(
        path.stem.strip() or "log", sample, given, notes, poisson=poisson
    )
    if export.log.listed.expected is not None:
        notes.findings.append(
            "Expected times are not fitted. Add 'notice' and 'forecast' for them."
        )
    try:
        scenario = load_scenario(as_mapping(body))
    except InputError as error:
        cause = f"the fitted scenario could not run: {error.cause}"
        raise InputError(cause, error.remedy, str(path)) from None
    comparison = compare(sample, scenario)
    checks = {each.measure: each for each in run_checks(comparison, sized=sample.sized)}
    return Fitted(path, export, body, scenario, sample, patterns, notes, comparison, checks)


def as_mapping(body: str) -> dict[str, Any]:
    """As `washplan run` will read the text."""
    return cast(dict[str, Any], parse_yaml(body, str)[0].plain())
