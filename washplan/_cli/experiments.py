"""What `run` and the studies share on the command line."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import washplan
from washplan._cli.groups import with_options
from washplan._cli.log_options import log_options
from washplan._cli.options import JobsOption, SetOption, assignments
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


@with_options(log_options)
def run_options(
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
    confidence: Annotated[
        str | None, Option(metavar="LEVEL", help="Of every interval; by default 0.95.")
    ] = None,
    compare: Annotated[
        str | None,
        Option(metavar="all", help="Compare every pair of policies, with Holm's correction."),
    ] = None,
    **for_a_log: Any,
) -> dict[str, Any]:
    """As the public functions take them."""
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
        "confidence": confidence,
        "compare": compare,
        **for_a_log,
    }


def print_results(
    results: "washplan.Results", out: Path, answer: str = "", small_print: str = ""
) -> None:
    """`answer` stands in for a verdict that is too long for a terminal."""
    for table in results._overview():
        print_text(f"\n{table.title}", "bold")
        print_table(table.headings, table.rows, left=table.left)
    print_text(f"\n{answer or results.verdict}\n")
    if small_print:
        print_text(small_print, "dim")
    print_text(f"Report and tables: {out / 'report.html'}", "dim")


def print_tables_as_json(results: "washplan.Results") -> None:
    print_json(
        {"summary": json_rows(results.summary), "differences": json_rows(results.differences)}
    )
