"""Where `run` and the studies do their work, and how they hand it over."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from analysis.experiments.cancellation import cancelled_by
from analysis.experiments.experiment import saved_tables
from analysis.experiments.runner import ExperimentRunner
from analysis.experiments.store import ResultStore
from analysis.experiments.workers import LocalWorkers, Workers
from analysis.files import INSTANCES, REPORT, WORKBOOK, check_writable
from analysis.report.kit.page import file_names
from analysis.results import Results, results_folder
from scenarios.model import Scenario
from scenarios.terminal import printable
from scheduling.errors import InputError, argument, argument_place
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import RECORDED
from washplan._flags import flag_words
from washplan._progress import progress_reporter
from washplan._run_options import RunOptions, inference_for

AnyResults = TypeVar("AnyResults", bound=Results)

_TABLES = ("summary", "differences", "runs")


@contextmanager
def experiment_runner(
    options: RunOptions,
    scenarios: Sequence[Scenario],
    command: object,
    *tables: str,
    epochs: bool = False,
) -> Iterator[ExperimentRunner]:
    """A runner for one command. If the block does not finish, its runs are kept for `out`.

    Args:
        command: whatever tells this command from another one on the same scenarios.
        tables: those that the command saves beside the usual ones.
        epochs: whether to keep each solve of the planners.
    """
    out = None if (folder := options.get("out")) is None else Path(folder)
    if out is not None:
        tables += ("calibration",) * any(each.calibration for each in scenarios)
        names = [
            REPORT,
            *["epochs.csv", INSTANCES] * epochs,
            *(f"{table}.csv" for table in (*_TABLES, *saved_tables(scenarios), *tables)),
        ]
        results_folder(out, scenarios).check([*names, WORKBOOK] if options.get("xlsx") else names)
    elif options.get("xlsx"):
        remedy = f"Give {argument('out')} too"
        raise InputError("a workbook needs a folder", remedy, argument_place("xlsx"))
    if (publish := options.get("publish")) is not None:
        check_writable(Path(publish))
    asked = [(each.text, [entry.label for entry in each.policies]) for each in scenarios]
    with resumable_runner(options, (command, asked), epochs=epochs) as runner:
        yield runner


@contextmanager
def resumable_runner(
    options: RunOptions, command: object, title: str = "Simulating", *, epochs: bool = False
) -> Iterator[ExperimentRunner]:
    """A runner on the workers that the options name, which keeps unfinished work for `out`."""
    out = None if (folder := options.get("out")) is None else Path(folder)
    inference = inference_for(options)._replace(epochs=epochs)
    with cancelled_by(options.get("cancel")), _workers(options) as workers:
        store = ResultStore(out, ascii(command))
        try:
            with progress_reporter(title, options.get("progress", False)) as on_progress:
                yield ExperimentRunner(workers, store, on_progress, inference)
        except BaseException:
            if store.can_resume:
                logging.getLogger("washplan").info(
                    "The finished runs are saved: the same command will go on from them."
                )
            else:
                store.discard(earlier_too=False)
            raise
    store.discard()


def _workers(options: RunOptions) -> AbstractContextManager[Workers]:
    local = LocalWorkers(options.get("jobs"))
    if (address := options.get("cluster")) is None:
        return nullcontext(local)
    if find_spec("distributed") is None:
        remedy = 'Install washplan with its extra: pip install ".[cluster]" in its folder'
        raise InputError("Dask is not installed", remedy, argument_place("cluster"))
    from analysis.experiments.cluster import cluster_workers

    return cluster_workers(address)


def command_line(
    name: str,
    scenarios: Sequence[Scenario],
    arguments: Mapping[str, object],
    options: RunOptions,
    files: int = 1,
) -> list[str]:
    """The words that make a report again, by running `washplan NAME` on the texts that end it.

    Those texts hold the seed, the replications and every override, but not the choice of policies.

    Args:
        scenarios: all that the command runs, options and variants included.
        arguments: the function's own, as `flag_words` takes them.
        files: how many texts the report gives.
    """
    # `recorded` comes by itself, and only for the department as written.
    first, *others = ([e.label for e in each.policies if e.name != RECORDED] for each in scenarios)
    policies: dict[str, object] = {}
    if all(labels == first for labels in others):
        policies["policies"] = first
    elif all(any(entry.name == HINDSIGHT for entry in each.policies) for each in scenarios):
        policies["hindsight"] = True
    given = {**policies, **arguments, **inference_for(options).arguments()}
    return ["washplan", name, *file_names(files), *flag_words(given)]


def warn_and_save(results: AnyResults, options: RunOptions) -> AnyResults:
    """Log the assumptions and warnings, and save and publish, inside `experiment_runner`."""
    for assumption in results._experiment.assumptions:
        logging.getLogger("washplan").info("Assumed: %s", printable(assumption))
    if results._experiment.inference.epochs and results._experiment.epochs.empty:
        logging.getLogger("washplan").warning(
            "No policy solved anything, so there are no epochs. Add rolling or lookahead."
        )
    for warning in results.warnings:
        logging.getLogger("washplan").warning("%s", printable(warning))
    if (out := options.get("out")) is not None:
        results.save(out, xlsx=options.get("xlsx", False))
    if (publish := options.get("publish")) is not None:
        results.publish(publish)
    return results
