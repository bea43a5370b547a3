"""Fits a scenario to a log, reads it back, and checks it against the log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from analysis.studies.fitting.checks import Check, run_checks
from analysis.studies.fitting.comparison import Comparison, compare
from analysis.studies.fitting.given import Given
from analysis.studies.fitting.kinds import default_size
from analysis.studies.fitting.notes import Notes
from analysis.studies.fitting.sample import Sample, take_sample
from analysis.studies.fitting.values import empirical
from analysis.studies.fitting.writing import draft_scenario
from scenarios.exports.reading import Export
from scenarios.loading import load_scenario
from scenarios.model import Scenario
from scheduling.errors import InputError, placed


@dataclass(frozen=True)
class Fitted:
    log: Path
    body: str  # the scenario's YAML
    scenario: Scenario
    sample: Sample
    patterns: Sequence[str]
    notes: Notes
    comparison: Comparison
    checks: Sequence[Check]


def fit_log(path: Path, export: Export, given: Given, *, poisson: bool = False) -> Fitted:
    log, notes = export.log, Notes(list(export.assumptions), warnings=list(export.warnings))
    with placed(str(path)):
        sample = take_sample(log, given.values.days, notes)
    draft = draft_scenario(path.stem.strip() or "log", sample, given, notes, poisson=poisson)
    if log.listed.expected is not None:
        notes.findings.append(
            "Expected times are not fitted. Add 'notice' and 'forecast' for them."
        )
    scenario = _read_back(draft.body, {}, path)
    comparison = compare(sample, scenario, _read_back(draft.body, _one_stream(sample, given), path))
    checks = list(run_checks(comparison, sized=bool(sample.sets["size"].notna().any())))
    return Fitted(path, draft.body, scenario, sample, draft.patterns, notes, comparison, checks)


def _one_stream(sample: Sample, given: Given) -> dict[str, object]:
    sizes = sample.sets["size"].dropna()
    size = (
        empirical(sizes.to_numpy())
        if len(sizes) and not given.values.size
        else default_size(given, Notes()).value
    )
    return {"arrivals": f"[{{times: 0, size: {size}}}]"}


def _read_back(body: str, changes: Mapping[str, object], log: Path) -> Scenario:
    """As `washplan run` will read it."""
    with TemporaryDirectory() as folder:
        (file := Path(folder) / "fitted.yaml").write_text(body, encoding="utf-8")
        try:
            return load_scenario(file, changes)
        except InputError as error:
            cause = f"the fitted scenario could not run: {error.cause}"
            raise InputError(cause, error.remedy, str(log)) from None
