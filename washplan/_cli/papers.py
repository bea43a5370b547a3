"""The commands `generate` and `reproduce`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import washplan
from scheduling.errors import InputError
from washplan._cli.options import JobsOption, JsonFlag, assignments
from washplan._cli.output import json_rows, print_json, print_table, print_text

if TYPE_CHECKING:
    import pandas as pd

PaperArgument = Annotated[
    str,
    Argument(
        metavar="PAPER", help="ozturk-2017, ozturk-2012, dupont-2002, alfieri-2021, yusriski-2026"
    ),
]


def generate(
    paper: PaperArgument,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="As in jobs=20.")
    ] = None,
    count: Annotated[int, Option(metavar="N", min=1, help="How many instances.")] = 1,
    seed: Annotated[int, Option(metavar="N", help="Of the first instance.")] = 1,
    _: JsonFlag = False,
) -> None:
    """Draw instances as a paper did, and print them as JSON Lines."""
    values = assignments("--set", settings)
    if "seed" in values:
        raise InputError("the seed is not a setting", "Use --seed", "--set")
    for number in range(count):
        print_json(washplan.generate(paper, seed=seed + number, **values))


def reproduce(
    paper: PaperArgument,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each solve.")] = 1,
    table: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this table. May be repeated.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="KEY=VALUES", help="Only such rows, as in jobs=10,20.")
    ] = None,
    instances: Annotated[
        int | None, Option(metavar="N", help="For each row.  [default: the paper's]")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Of each row's first instance.")] = 1,
    jobs: JobsOption = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write PAPER.csv.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Repeat a paper's experiments, beside its own figures."""
    figures = washplan.reproduce(
        paper,
        time_limit=time_limit,
        tables=table or (),
        only=assignments("--only", only),
        instances=instances,
        seed=seed,
        jobs=jobs,
        out=out,
        progress=True,
    )
    if as_json:
        print_json(json_rows(figures))
        return
    for (name, title), lines in figures.groupby(["table", "title"], sort=False):
        print_text(f"\nTable {name}: {title}", "bold")
        _print_rows(lines)
    print_text("\nEach cell: ours ± its standard error, and [the paper's].", "dim")


def _print_rows(lines: "pd.DataFrame") -> None:
    cells = {(line["row"], line["figure"]): _cell(line) for line in lines.to_dict("records")}
    names = list(lines["figure"].unique())
    rows = ([row, *(cells.get((row, name), "") for name in names)] for row in lines["row"].unique())
    print_table(["", *names], rows)


def _cell(line: dict[Any, Any]) -> str:
    forms = {"ours": "{:.4g}", "standard_error": "± {:.2g}", "published": "[{:g}]"}
    shown = {key: line[key] for key in forms if not math.isnan(line[key])}
    if not shown.get("standard_error"):
        shown.pop("standard_error", None)
    return " ".join(forms[key].format(value) for key, value in shown.items())
