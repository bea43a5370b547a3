"""The options that `run` and the studies share, and the steps that carry them out."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from analysis.experiments.laboratory import Laboratory
from analysis.experiments.preparation import Source, prepare
from analysis.files import check_writable
from analysis.results import Results
from scenarios.log_options import LogOptions
from scenarios.model import Scenario
from washplan._progress import progress_bar

AnyResults = TypeVar("AnyResults", bound=Results)


class RunOptions(LogOptions, total=False):
    """`washplan.run` describes them."""

    out: str | Path | None
    policies: Sequence[object]
    replications: int | None
    seed: int | None
    overrides: Mapping[str, object] | None
    hindsight: bool
    jobs: int | None
    progress: bool


def scenarios_for(sources: Sequence[Source], options: RunOptions) -> list[Scenario]:
    """Each source's checked scenario, and then its options."""
    given = cast(dict[str, Any], options)
    if unknown := sorted(given.keys() - RunOptions.__optional_keys__):
        raise TypeError(f"got an unexpected keyword argument '{unknown[0]}'")
    named = {key: given[key] for key in ("replications", "seed") if given.get(key) is not None}
    policies = options.get("policies", ())
    return prepare(
        sources,
        {**(options.get("overrides") or {}), **named},
        [policies] if isinstance(policies, str) else policies,
        hindsight=options.get("hindsight", False),
        log_options=cast(
            LogOptions, {k: given[k] for k in given if k in LogOptions.__optional_keys__}
        ),
    )


@contextmanager
def laboratory(options: RunOptions) -> Iterator[Laboratory]:
    if (out := options.get("out")) is not None:
        check_writable(Path(out))
    with progress_bar("Simulating", shown=options.get("progress", False)) as on_progress:
        yield Laboratory(options.get("jobs"), on_progress)


def delivered(results: AnyResults, options: RunOptions) -> AnyResults:
    """Warn and save. Call it inside the `laboratory` block."""
    for warning in results.warnings:
        logging.getLogger("washplan").warning("%s", warning)
    if (out := options.get("out")) is not None:
        results.save(out)
    return results
