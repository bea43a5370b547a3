"""washplan run"""

from typing import Annotated, Any

from typer import Argument

import washplan
from washplan._cli.experiments import (
    MaxReplicationsOption,
    PrecisionOption,
    print_results,
    print_tables_as_json,
    run_options,
)
from washplan._cli.groups import with_options
from washplan._cli.options import JsonFlag


@with_options(run_options)
def run(
    scenarios: Annotated[
        list[str],
        Argument(metavar="SCENARIO...", help="YAML files, bundled examples' names, or logs."),
    ],
    precision: PrecisionOption = None,
    max_replications: MaxReplicationsOption = None,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Simulate scenarios, and report which policy is best."""
    results = washplan.run(
        *scenarios, precision=precision, max_replications=max_replications, **options
    )
    if as_json:
        print_tables_as_json(results)
    else:
        print_results(results, options["out"])
