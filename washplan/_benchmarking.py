"""The function `benchmark`."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib

from analysis.experiments.cancellation import CancelEvent
from analysis.files import check_writable
from analysis.studies.benchmark.comparison import Comparison, Entry
from analysis.studies.benchmark.results import FILES, BenchmarkResults, benchmark_folder
from analysis.studies.benchmark.solves import attempt
from scenarios.instances.files import Reference, read_with_references
from scenarios.terminal import printable
from scheduling.arguments import wrong_type
from scheduling.errors import InputError, argument_place
from scheduling.methods import OwnSolver
from scheduling.model.instance import Instance
from scheduling.solving import ChosenMethod
from scheduling.user_code import SourceFile
from washplan._experiments import resumable_runner
from washplan._flags import flag_words
from washplan._progress import OnProgress
from washplan._run_options import RunOptions
from washplan._solving import (
    AnyMethod,
    Objective,
    Source,
    asked_for,
    checked_budget,
    chosen_method,
    with_objective,
)


def benchmark(
    *instances: Source | Sequence[Source],
    methods: Sequence[object] | AnyMethod = "auto",
    objective: Objective | None = None,
    time_limit: float | None = None,
    work: int | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    publish: str | Path | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool | OnProgress = False,
    cancel: CancelEvent | None = None,
) -> BenchmarkResults:
    """Run each method on each instance, verify every schedule, and compare the methods.

    Each solve has one core. One that is refused, crashes or is invalid is a row with its cause.

    Args:
        instances: files of instances, single instances as `solve` takes them, or lists of these.
        methods: each as the `method` of `solve`. A mapping may give it a `label`.
        objective: in place of the instances' own. Their references are then dropped.
        time_limit: for each solve, as are `work` and `seed`. All three are as in `solve`.
        out: a folder for the tables and the page. With one, an interrupted call resumes.
        publish: a folder for the tables as LaTeX, and the charts as SVG with their data.
        jobs: how many solves run at once; by default and at most, one for each physical core.
        cluster: the address of a Dask scheduler, whose workers then do the solving.
        progress: as for `run`, and so is `cancel`.

    Raises:
        InputError: for bad input, before any solve starts.
    """
    budget = checked_budget(time_limit, work, seed, jobs)._replace(cores=1)
    given = list(methods) if isinstance(methods, list | tuple) else [methods]
    chosen = _chosen(given, asked_for(time_limit, work, seed))
    lists: Iterator[Any] = (x if isinstance(x, list | tuple) else [x] for x in instances)
    entries = list(_entries([source for each in lists for source in each], objective))
    files = list(dict.fromkeys(each.file for each in entries if each.file))
    solvers = (each.code.code for each in chosen if isinstance(each.code, OwnSolver))
    inputs = set(map(Path, files)).union(*(x.files for x in solvers if isinstance(x, SourceFile)))
    if out is not None:
        benchmark_folder(out, inputs).check(FILES)
    if publish is not None:
        check_writable(Path(publish))
    labels = [each.label for each in chosen]
    limits = {"time_limit": time_limit, "work": work, "seed": seed}
    flags = flag_words({"methods": given, "objective": objective and str(objective), **limits})
    is_spelled = all(each.file for each in entries) and all(isinstance(x, str) for x in given)
    command = ["washplan", "benchmark", *files, *flags] if is_spelled else []
    options: RunOptions = {"out": out, "cluster": cluster, "progress": progress, "cancel": cancel}
    options["jobs"] = _at_once(jobs)
    with resumable_runner(options, ("benchmark", files, labels, limits), "Solving") as runner:
        tasks = [(each.instance, method, budget) for each in entries for method in chosen]
        found = Comparison(entries, labels, runner.map(attempt, tasks), budget)
        results = BenchmarkResults(found, command, inputs)
        for warning in results.warnings:
            logging.getLogger("washplan").warning("%s", printable(warning))
        if out is not None:
            results.save(out)
        if publish is not None:
            results.publish(publish)
        return results


def _chosen(given: Sequence[object], asked: tuple[str, ...]) -> list[ChosenMethod]:
    chosen = [chosen_method(each, asked, "methods") for each in given]
    labels, place = [each.label for each in chosen], argument_place("methods")
    if not chosen:
        raise InputError("there is no method", "Give one at least, such as auto", place)
    if repeated := [label for label in labels if labels.count(label) > 1]:
        remedy = "Give each once, or as {name: ..., label: ...} with a label of its own"
        raise InputError(f"two methods are called '{repeated[0]}'", remedy, place)
    return chosen


def _entries(sources: Sequence[Source], objective: Objective | None) -> Iterator[Entry]:
    if not sources:
        raise InputError("there is no instance", "Name a file", argument_place("instances"))
    seen = set()
    for number, source in enumerate(sources, 1):
        if not isinstance(source, Instance | Mapping | str | Path):
            wanted = "an Instance, a file's path or a dict for each entry"
            raise wrong_type(source, wanted, argument_place("instances"))
        file = "" if isinstance(source, Instance | Mapping) else str(source)
        if isinstance(source, Instance):
            found = [(source, Reference())]
        else:
            found = read_with_references(source)
        if file and Path(file).resolve() in seen:
            raise InputError("this file is given twice", "Give it once", file)
        seen.add(Path(file).resolve())
        changed = with_objective([instance for instance, _ in found], objective)
        for instance, (written, reference) in zip(changed, found, strict=True):
            if not file and instance.name in ("", "instance"):
                instance = replace(instance, name=f"instance-{number}")
            holds = instance.objective == written.objective
            yield Entry(file, instance, reference if holds else Reference())


def _at_once(jobs: int | None) -> int:
    """Solves that share a core would each get less done within the limit."""
    cores = int(joblib.cpu_count(only_physical_cores=True))
    if jobs and jobs > cores:
        logging.getLogger("washplan").info("Solving %s at once, which is one for each core.", cores)
    return min(jobs or cores, cores)
