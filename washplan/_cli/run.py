"""washplan run"""

from typing import Annotated, Any

from typer import Argument

import washplan
from washplan._cli.experiments import print_results, run_options
from washplan._cli.groups import with_options
from washplan._cli.options import JsonFlag
from washplan._cli.output import json_rows, print_json


@with_options(run_options)
def run(
    scenarios: Annotated[
        list[str],
        Argument(metavar="SCENARIO...", help="YAML files, bundled examples' names, or logs."),
    ],
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Simulate scenarios, and report which policy is best."""
    results = washplan.run(*scenarios, **options)
    if as_json:
        tables = {"summary": results.summary, "differences": results.differences}
        print_json({name: json_rows(table) for name, table in tables.items()})
    else:
        print_results(results, options["out"])
