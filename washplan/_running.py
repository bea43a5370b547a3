"""The function `run`, and the options that it shares with the studies."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

from analysis.experiments.cancellation import CancelEvent
from analysis.experiments.preparation import Inference, Source, prepare
from scenarios.logs.keys import LogOptions
from scenarios.model import Scenario
from scenarios.reading.yaml_text import read_value
from scheduling.errors import argument_place
from washplan._progress import OnProgress


class RunOptions(LogOptions, total=False):
    """The keyword arguments that `run` and the studies share. `run` describes them."""

    out: str | Path | None
    policies: Sequence[object]
    replications: int | None
    seed: int | None
    overrides: Mapping[str, object] | None
    hindsight: bool
    jobs: int | None
    progress: bool | OnProgress
    cancel: CancelEvent | None
    cluster: str | None
    xlsx: bool
    confidence: float | str | None
    compare: str | None


def check_keywords(function: str, given: Iterable[str], allowed: frozenset[str]) -> None:
    """Raise Python's usual TypeError for a keyword that `**options` should not have caught."""
    if unknown := sorted(set(given) - allowed):
        caller = f"{function}() " if function else ""
        raise TypeError(f"{caller}got an unexpected keyword argument '{unknown[0]}'")


def inference_for(options: RunOptions) -> Inference:
    """The confidence level and the comparisons that the options ask for."""
    return Inference.read(options.get("confidence"), options.get("compare"))


def scenarios_for(
    sources: Sequence[Source], options: RunOptions, varied: Mapping[str, object] | None = None
) -> list[Scenario]:
    """Load each source's scenario, followed by its options. `varied` values are applied last."""
    given = cast(dict[str, Any], options)
    check_keywords("", given, RunOptions.__optional_keys__)
    named = {
        key: read_value(given[key], argument_place(key))
        for key in ("replications", "seed")
        if given.get(key) is not None
    }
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


if TYPE_CHECKING:
    from analysis.results import Results


def run(
    *scenarios: Source,
    out: str | Path | None = None,
    policies: Sequence[object] = (),
    replications: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, object] | None = None,
    hindsight: bool = False,
    jobs: int | None = None,
    progress: bool | OnProgress = False,
    cancel: CancelEvent | None = None,
    cluster: str | None = None,
    xlsx: bool = False,
    precision: float | str | Sequence[float | str] | None = None,
    max_replications: int | None = None,
    confidence: float | str | None = None,
    compare: str | None = None,
    **log_options: Unpack[LogOptions],
) -> "Results":
    """Simulate each scenario under each of its policies.

    Args:
        scenarios: YAML files, bundled examples' names, logs, mappings with a scenario's keys, or
            what `load_scenario` returns.
        out: a folder for the CSV files and the report. Without one, nothing is written.
        policies: run these and not the scenario's own list. The first is the baseline. Each is a
            name, or your own function, class or object.
        replications: in place of the scenario's.
        seed: in place of the scenario's.
        overrides: values by dotted path, such as `{"washers.0.count": 5}`.
        hindsight: add the best plan found knowing every arrival, and a proven bound.
        jobs: worker processes; by default one for each core. It never changes a result.
        progress: True shows a progress bar on standard error. A function is called with the amount
            done and the total, which may grow.
        cancel: an object with `is_set()`, such as a `threading.Event`. Once it is set, the call
            soon raises `Cancelled`.
        cluster: the address of a Dask scheduler, whose workers then do the simulating.
        xlsx: also write the tables as one workbook in `out`.
        precision: add replications until each interval's half-width is at most this, as in
            `0.5` or `"5%"` for the mean wait, or `"p95_wait=2"`.
        max_replications: the most that `precision` may lead to; by default 10,000.
        confidence: the level of every interval; by default 0.95.
        compare: `"all"` sets every policy against every other in `differences`, with p-values.
        log_options: what stands in for a scenario when a log is given, such as `washers=4`.

    Raises:
        InputError: for bad input, before any simulation starts.
        Cancelled: once `cancel` is set. With `out`, the same call goes on from the finished runs.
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
        "cancel": cancel,
        "cluster": cluster,
        "xlsx": xlsx,
        "confidence": confidence,
        "compare": compare,
        **log_options,
    }
    prepared = scenarios_for(scenarios, options)
    # Only now, so that a bad scenario is refused without waiting for pandas.
    from analysis.experiments.warmup import with_warmup_advice
    from analysis.report.kit.page import written_scenarios
    from analysis.results import Results
    from analysis.studies.precision import check_most_replications, read_precisions, run_precisely
    from washplan._experiments import command_line, experiment_runner, warn_and_save

    wanted = read_precisions(precision)
    check_most_replications(max_replications)
    arguments = {"precision": wanted, "max_replications": max_replications}
    command = command_line("run", prepared, arguments, options, len(written_scenarios(prepared)))
    with experiment_runner(options, prepared, command) as runner:
        experiment = run_precisely(runner, prepared, wanted, max_replications)
        return warn_and_save(Results(with_warmup_advice(experiment), command), options)
