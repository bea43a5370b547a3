"""washplan stress"""

from typing import Annotated, Any

from typer import Option

import washplan
from washplan._cli.experiments import ScenarioArgument, print_results, run_options
from washplan._cli.groups import with_options
from washplan._cli.options import JsonFlag
from washplan._cli.output import json_rows, print_json, print_text

_STRESSORS = (
    "Try only this: demand, bunching, size, lost-washer, cycles, late-notice, wrong-notice, "
    "false-notice, missing-notice or adversary. May be repeated."
)


@with_options(run_options)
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
        print_json(tables | texts)
    else:
        print_results(results, options["out"], results._brief_verdict(), results._small_print())
        if len(files := results.worst_days["file"].dropna()):
            which = files.iloc[0] if len(files) == 1 else "worst-*.yaml"
            print_text(f"A worst day, for `washplan run`: {options['out'] / which}", "dim")
