"""washplan sweep, and washplan capacity"""

from typing import Annotated, Any

from typer import Option

import washplan
from scheduling.errors import InputError
from washplan._cli.experiments import (
    MaxReplicationsOption,
    PrecisionOption,
    ScenarioArgument,
    print_results,
    print_tables_as_json,
    run_options,
)
from washplan._cli.groups import with_options
from washplan._cli.options import JsonFlag, assignments
from washplan._cli.output import print_json

VaryOption = Annotated[
    list[str] | None,
    Option(metavar="PATH=VALUES", help="As in washers.0.count=2..5 or demand=1,1.3. Repeatable."),
]


@with_options(run_options)
def sweep(
    scenario: ScenarioArgument,
    vary: VaryOption = None,
    precision: PrecisionOption = None,
    max_replications: MaxReplicationsOption = None,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Vary values of a scenario, and draw each metric against them."""
    results = washplan.sweep(
        scenario,
        _variations(vary),
        precision=precision,
        max_replications=max_replications,
        **options,
    )
    if as_json:
        print_tables_as_json(results)
    else:
        print_results(results, options["out"])


@with_options(run_options)
def capacity(
    scenario: ScenarioArgument,
    target: Annotated[
        list[str] | None, Option(metavar="LIMIT", help="As in 'p95_wait<=30'. Repeatable.")
    ] = None,
    vary: VaryOption = None,
    max_replications: MaxReplicationsOption = None,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Find the cheapest washers and policy that meet your targets."""
    results = washplan.capacity(
        scenario, target or (), vary=_variations(vary), max_replications=max_replications, **options
    )
    if as_json:
        print_json(results.to_dict())
    else:
        print_results(results, options["out"])


def _variations(given: list[str] | None) -> dict[str, str]:
    variations: dict[str, str] = {}
    for text in given or ():
        for path, values in assignments("--vary", [text]).items():
            if path in variations:
                raise InputError("it is varied twice", "List all its values once", f"--vary {path}")
            variations[path] = values
    return variations
