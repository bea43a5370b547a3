"""The function `run`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from analysis.experiments.cancellation import CancelEvent
from analysis.experiments.own_metrics import OwnMetrics
from analysis.experiments.preparation import Policies, Source
from scenarios.logs.keys import LogOptions
from washplan._progress import OnProgress
from washplan._run_options import RunOptions, inference_for, scenarios_for

if TYPE_CHECKING:
    from analysis.results import Results


def run(
    *scenarios: Source,
    out: str | Path | None = None,
    policies: Policies = (),
    metrics: OwnMetrics | None = None,
    replications: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, object] | None = None,
    hindsight: bool = False,
    jobs: int | None = None,
    progress: bool | OnProgress = False,
    cancel: CancelEvent | None = None,
    cluster: str | None = None,
    xlsx: bool = False,
    publish: str | Path | None = None,
    precision: float | str | Sequence[float | str] | None = None,
    max_replications: int | None = None,
    confidence: float | str | None = None,
    compare: str | None = None,
    epochs: bool = False,
    **log_options: Unpack[LogOptions],
) -> "Results":
    """Simulate each scenario under each of its policies.

    Args:
        scenarios: YAML files, bundled examples' names, logs as files or DataFrames, mappings with
            a scenario's keys, or what `load_scenario` returns.
        out: a folder for the CSV files and the report. Without one, nothing is written.
        policies: run these and not the scenario's own list. The first is the baseline. Each is a
            name, your own function, class or object, or a mapping such as
            `{"name": "full-load", "fill": 0.9}`. A mapping from labels to policies serves too.
        metrics: your own, by name: functions that take a `RunTables` and return a number.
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
        publish: a folder for the tables as LaTeX, and the charts as SVG with their data.
        precision: add replications until each interval's half-width is at most this, as in
            `0.5` or `"5%"` for the mean wait, or `"p95_wait=2"`.
        max_replications: the most that `precision` may lead to; by default 10,000.
        confidence: the level of every interval; by default 0.95.
        compare: `"all"` sets every policy against every other in `differences`, with p-values.
        epochs: keep every solve of the planners, as the table `epochs` and as instances.
        log_options: what stands in for a scenario when a log is given, such as `washers=4`.

    Raises:
        InputError: for bad input, before any simulation starts.
        Cancelled: once `cancel` is set. With `out`, the same call goes on from the finished runs.
    """
    options: RunOptions = {
        "out": out,
        "policies": policies,
        "metrics": metrics,
        "replications": replications,
        "seed": seed,
        "overrides": overrides,
        "hindsight": hindsight,
        "jobs": jobs,
        "progress": progress,
        "cancel": cancel,
        "cluster": cluster,
        "xlsx": xlsx,
        "publish": publish,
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

    wanted = read_precisions(precision, inference_for(options).metrics)
    check_most_replications(max_replications)
    arguments = {"precision": wanted, "max_replications": max_replications, "epochs": epochs}
    command = command_line("run", prepared, arguments, options, len(written_scenarios(prepared)))
    with experiment_runner(options, prepared, command, epochs=epochs) as runner:
        experiment = run_precisely(runner, prepared, wanted, max_replications)
        return warn_and_save(Results(with_warmup_advice(experiment), command), options)
