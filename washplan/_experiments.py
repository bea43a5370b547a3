"""The options that `run` and the studies share, and the steps that carry them out."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

from analysis.experiments.journal import Journal
from analysis.experiments.laboratory import Laboratory
from analysis.experiments.preparation import Source, prepare
from analysis.experiments.workers import LocalWorkers, Workers
from analysis.files import check_writable
from analysis.results import Results
from scenarios.exports.options import LogOptions
from scenarios.model import Scenario
from scheduling.errors import InputError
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
    cluster: str | None
    xlsx: bool


def scenarios_for(
    sources: Sequence[Source], options: RunOptions, varied: Mapping[str, object] | None = None
) -> list[Scenario]:
    """Each source's checked scenario, and then its options. `varied` values go in last."""
    given = cast(dict[str, Any], options)
    if unknown := sorted(given.keys() - RunOptions.__optional_keys__):
        raise TypeError(f"got an unexpected keyword argument '{unknown[0]}'")
    named = {key: given[key] for key in ("replications", "seed") if given.get(key) is not None}
    policies = options.get("policies", ())
    return prepare(
        sources,
        {**(options.get("overrides") or {}), **named, **(varied or {})},
        [policies] if isinstance(policies, str) else policies,
        hindsight=options.get("hindsight", False),
        varied=bool(varied),
        log_options=cast(
            LogOptions, {k: given[k] for k in given if k in LogOptions.__optional_keys__}
        ),
    )


@contextmanager
def laboratory(options: RunOptions) -> Iterator[Laboratory]:
    """If the block does not finish, what it has done is kept for the same `out`."""
    out = None if (folder := options.get("out")) is None else Path(folder)
    if out is not None:
        check_writable(out)
    elif options.get("xlsx"):
        raise InputError("a workbook needs a folder", "Give 'out' too", "xlsx")
    shown = options.get("progress", False)
    with _workers(options) as workers:
        journal = Journal(out)
        try:
            with progress_bar("Simulating", shown=shown) as on_progress:
                yield Laboratory(workers, journal, on_progress)
        except BaseException:
            if journal.can_resume:
                logging.getLogger("washplan").info(
                    "The finished runs are saved: the same command will go on from them."
                )
            else:
                journal.discard()
            raise
    journal.discard()


def _workers(options: RunOptions) -> AbstractContextManager[Workers]:
    local = LocalWorkers(options.get("jobs"))
    if (address := options.get("cluster")) is None:
        return nullcontext(local)
    if find_spec("distributed") is None:
        remedy = "Install washplan with its extra: pip install '.[cluster]' in its folder"
        raise InputError("Dask is not installed", remedy, "--cluster")
    from analysis.experiments.cluster import cluster_workers

    return cluster_workers(address)


def delivered(results: AnyResults, options: RunOptions) -> AnyResults:
    """Warn and save. Call it inside the `laboratory` block."""
    for assumption in results._experiment.assumptions:
        logging.getLogger("washplan").info("Assumed: %s", assumption)
    for warning in results.warnings:
        logging.getLogger("washplan").warning("%s", warning)
    if (out := options.get("out")) is not None:
        results.save(out, xlsx=options.get("xlsx", False))
    return results
