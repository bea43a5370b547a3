"""The function behind `washplan run`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

from analysis.experiments.preparation import Source
from analysis.results import Results
from scenarios.log_options import LogOptions
from washplan._experiments import RunOptions, delivered, laboratory, scenarios_for


def run(
    *scenarios: Source,
    out: str | Path | None = None,
    policies: Sequence[object] = (),
    replications: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, object] | None = None,
    hindsight: bool = False,
    jobs: int | None = None,
    progress: bool = False,
    **log_options: Unpack[LogOptions],
) -> Results:
    """Simulate each scenario under each of its policies.

    Args:
        scenarios: YAML files, names of bundled examples, or mappings with a scenario's keys.
        out: a folder for the CSV files and the report. Without one, nothing is written.
        policies: run these and not the scenario's own list. The first is the baseline. Each is a
            name, or your own function, class or object.
        replications: in place of the scenario's.
        seed: in place of the scenario's.
        overrides: values by dotted path, such as `{"washers.0.count": 5}`.
        hindsight: add the best plan found knowing every arrival, and a proven bound.
        jobs: worker processes; by default one for each core. It never changes a result.
        progress: show a progress bar on standard error.

    Raises:
        InputError: for bad input, before any simulation starts.
    """
    options: RunOptions = {
        "out": out,
        "policies": policies,
        "replications": replications,
        "seed": seed,
        "overrides": overrides,
        "hindsight": hindsight,
        "jobs": jobs,
        "progress": progress,
        **log_options,
    }
    prepared = scenarios_for(scenarios, options)
    with laboratory(options) as lab:
        return delivered(Results(lab.run(prepared)), options)
