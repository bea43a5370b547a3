"""The commands that simulate: `run`, `sweep`, `capacity`, `stress`, `tune` and `frontier`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import washplan
from scheduling.errors import InputError
from washplan._cli.options import (
    JobsOption,
    JsonFlag,
    PublishOption,
    SetOption,
    assignments,
    log_options,
    with_options,
)
from washplan._cli.output import json_rows, print_json, print_table, print_text

_PRECISION = "More replications"

ScenarioArgument = Annotated[
    str, Argument(metavar="SCENARIO", help="A YAML file, a bundled example's name, or a log.")
]
PrecisionOption = Annotated[
    list[str] | None,
    Option(
        metavar="[METRIC=]WIDTH",
        help="Add replications until the interval is within this, as in 0.5, 5% or p95_wait=2.",
        rich_help_panel=_PRECISION,
    ),
]
MaxReplicationsOption = Annotated[
    int | None,
    Option(
        metavar="N", help="Add replications only up to this number.", rich_help_panel=_PRECISION
    ),
]
EpochsFlag = Annotated[
    bool, Option("--epochs", help="Also write the planners' solves, and their instances.")
]


@with_options(log_options)
def _run_options(
    out: Annotated[Path, Option(metavar="DIR", help="For the report and tables.")] = Path(
        "results"
    ),
    policy: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this policy. May be repeated.")
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="N", help="In place of the scenario's.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the scenario's.")] = None,
    settings: SetOption = None,
    hindsight: Annotated[
        bool, Option("--hindsight", help="Add the best plan that knows every arrival.")
    ] = False,
    jobs: JobsOption = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Simulate on this Dask scheduler's workers.")
    ] = None,
    xlsx: Annotated[bool, Option("--xlsx", help="Also write the tables as one workbook.")] = False,
    publish: PublishOption = None,
    confidence: Annotated[
        str | None, Option(metavar="LEVEL", help="Of every interval; by default 0.95.")
    ] = None,
    compare: Annotated[
        str | None,
        Option(metavar="all", help="Compare every pair of policies, with Holm's correction."),
    ] = None,
    **for_a_log: Any,
) -> dict[str, Any]:
    """The flags that `run` and the studies share, as keyword arguments."""
    return {
        "out": out,
        "policies": policy or (),
        "replications": replications,
        "seed": seed,
        "overrides": assignments("--set", settings),
        "hindsight": hindsight,
        "jobs": jobs,
        "progress": True,
        "cluster": cluster,
        "xlsx": xlsx,
        "publish": publish,
        "confidence": confidence,
        "compare": compare,
        **for_a_log,
    }


def _print_results(
    results: "washplan.Results", out: Path, answer: str = "", small_print: str = ""
) -> None:
    """Print the overview and the verdict, or `answer` in place of one that is too long."""
    if opening := results._opening():
        print_text(f"\n{opening}", "bold")
    for table in results._overview():
        print_text(f"\n{table.title}", "bold")
        print_table(table.headings, table.rows, left=table.left)
    print_text(f"\n{answer or results._cautioned_answer()}\n")
    if small_print:
        print_text(small_print, "dim")
    print_text(f"Report and tables: {out / 'report.html'}", "dim")


def _print_tables_as_json(results: "washplan.Results") -> None:
    tables = {"summary": json_rows(results.summary), "differences": json_rows(results.differences)}
    print_json(_calibration(results) | tables)


def _calibration(results: "washplan.Results") -> dict[str, Any]:
    return {"calibration": results.calibration} if results.calibration else {}


@with_options(_run_options)
def run(
    scenarios: Annotated[
        list[str],
        Argument(metavar="SCENARIO...", help="YAML files, bundled examples' names, or logs."),
    ],
    precision: PrecisionOption = None,
    max_replications: MaxReplicationsOption = None,
    epochs: EpochsFlag = False,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Simulate scenarios, and report which policy is best."""
    results = washplan.run(
        *scenarios, precision=precision, max_replications=max_replications, epochs=epochs, **options
    )
    if as_json:
        _print_tables_as_json(results)
    else:
        _print_results(results, options["out"])


VaryOption = Annotated[
    list[str] | None,
    Option(metavar="PATH=VALUES", help="As in washers.0.count=2..5 or demand=1,1.3. Repeatable."),
]


@with_options(_run_options)
def sweep(
    scenario: ScenarioArgument,
    vary: VaryOption = None,
    precision: PrecisionOption = None,
    max_replications: MaxReplicationsOption = None,
    epochs: EpochsFlag = False,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Vary values of a scenario, and draw each metric against them."""
    results = washplan.sweep(
        scenario,
        _variations(vary),
        precision=precision,
        epochs=epochs,
        max_replications=max_replications,
        **options,
    )
    if as_json:
        _print_tables_as_json(results)
    else:
        _print_results(results, options["out"])


@with_options(_run_options)
def capacity(
    scenario: ScenarioArgument,
    target: Annotated[
        list[str] | None, Option(metavar="LIMIT", help="As in 'p95_wait<=30'. Repeatable.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="PATH[=VALUES]",
            help="As in washers.0.count=2..5, or trays.*.stock for a usual range. Repeatable.",
        ),
    ] = None,
    budget: Annotated[
        str | None, Option(metavar="COST", help="Find the best service within this yearly cost.")
    ] = None,
    max_replications: MaxReplicationsOption = None,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Find the cheapest department that meets your targets."""
    results = washplan.capacity(
        scenario,
        target or (),
        vary=_variations([text if "=" in text else f"{text}=auto" for text in vary or ()]),
        budget=budget,
        max_replications=max_replications,
        **options,
    )
    if as_json:
        print_json(results.to_dict())
    else:
        _print_results(results, options["out"])
        print_text(f"Two sheets for a board: {options['out'] / 'board.html'}", "dim")


def _variations(given: list[str] | None, flag: str = "--vary") -> dict[str, str]:
    variations: dict[str, str] = {}
    for text in given or ():
        for path, values in assignments(flag, [text]).items():
            if path in variations:
                raise InputError("it is varied twice", "List all its values once", f"{flag} {path}")
            variations[path] = values
    return variations


_STRESSORS = (
    "Try only this: demand, bunching, size, lost-washer, cycles, late-notice, wrong-notice, "
    "false-notice, missing-notice, lost-machine, failed-cycles, lost-trays, absence, slow-work, "
    "overrun or adversary. May be repeated."
)


@with_options(_run_options)
def stress(
    scenario: ScenarioArgument,
    stressor: Annotated[list[str] | None, Option(metavar="NAME", help=_STRESSORS)] = None,
    target: Annotated[
        list[str] | None,
        Option(metavar="LIMIT", help="A policy breaks where it misses it, as in 'p95_wait<=30'."),
    ] = None,
    effort: Annotated[
        float, Option(metavar="X", help="Scales the replications, the runs and the searches.")
    ] = 1,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Find where each policy breaks, and its worst days."""
    results = washplan.stress(
        scenario, stressors=stressor or (), targets=target or (), effort=effort, **options
    )
    if as_json:
        names = ("breaking_points", "levels", "worst_days")
        tables = {name: json_rows(getattr(results, name)) for name in names}
        texts = {name: getattr(results, name) for name in ("targets", "notes", "warnings")}
        print_json(_calibration(results) | tables | texts)
    else:
        _print_results(results, options["out"], results._brief_verdict(), results._small_print())
        if len(files := results.worst_days["file"].dropna()):
            which = files.iloc[0] if len(files) == 1 else "worst-*.yaml"
            print_text(f"A worst day, for `washplan run`: {options['out'] / which}", "dim")


@with_options(_run_options)
def tune(
    scenario: ScenarioArgument,
    ranges: Annotated[
        list[str] | None,
        Option(
            "--range",
            metavar="KEY=LOW..HIGH",
            help="As in patience=0..60, or sets=2,4,6. Repeatable. A simple rule has usual ones.",
        ),
    ] = None,
    metric: Annotated[str, Option(metavar="NAME", help="What to minimise.")] = "objective",
    target: Annotated[
        list[str] | None,
        Option(metavar="LIMIT", help="The winner must keep it, as in 'p95_wait<=30'. Repeatable."),
    ] = None,
    trials: Annotated[int, Option(metavar="N", help="How many combinations to try.")] = 40,
    more: Annotated[list[str] | None, Argument(metavar="", hidden=True)] = None,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Find the best values for a policy's keys.

    The first --policy is tuned. Any further one is compared with the winner.
    """
    if stray := [text for text in more or () if "=" not in text]:
        raise InputError("this is not KEY=LOW..HIGH", "Tune one scenario at a time", stray[0])
    policy, *others = options.pop("policies") or [None]
    given = [text if "=" in text else f"{text}=auto" for text in (*(ranges or ()), *(more or ()))]
    results = washplan.tune(
        scenario,
        policy,
        _variations(given, "--range"),
        metric=metric,
        targets=target or (),
        trials=trials,
        policies=others,
        **options,
    )
    if as_json:
        print_json(results.to_dict())
        return
    paste = f"Paste this under the scenario's policies:\n\n  {results.line}"
    _print_results(results, options["out"], f"{results._cautioned_answer()}\n\n{paste}")
    if results.rounded:
        print_text(f"A card for staff: {options['out'] / 'card.html'}", "dim")


@with_options(_run_options)
def frontier(
    scenario: ScenarioArgument,
    price: Annotated[
        list[str] | None,
        Option(metavar="MINUTES", help="The waiting that a cycle is worth, as in 0,15,60."),
    ] = None,
    max_wait: Annotated[
        str | None, Option(metavar="TIME", help="The planners keep waits within it where they can.")
    ] = None,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Draw waiting against cycles, water and cost.

    The planners run at each price, and the simple rules over their keys. There are at most 10
    replications, unless --replications is given.
    """
    prices = ",".join(price) if price else None
    results = washplan.frontier(scenario, prices=prices, max_wait=max_wait, **options)
    if as_json:
        print_json(results.to_dict())
    else:
        _print_results(results, options["out"])
