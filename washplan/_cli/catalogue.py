"""The commands that show what washplan offers: `init`, `methods` and `schema`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

import washplan
from scenarios.examples import example_data
from scenarios.terminal import shell_word
from scheduling.errors import listed
from washplan._cli.options import JsonFlag
from washplan._cli.output import json_rows, print_json, print_table, print_text

_HEADINGS = {"method": "Methods of solve", "lots method": "Methods of lots", "policy": "Policies"}


def init(
    example: Annotated[
        str | None, Argument(metavar="[EXAMPLE]", help="Leave it out to list them.")
    ] = None,
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="Default: EXAMPLE.yaml")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write an example scenario to edit, or list them."""
    if example is not None:
        path = washplan.init(example, file)
        if as_json:
            print_json({"example": example, "file": str(path)})
        else:
            tables = [str(path.parent / each.name) for each in example_data(example)]
            written, them = listed([str(path), *tables]), "them" if tables else "it"
            print_text(f"Wrote {written}. Edit {them}, then: washplan run {shell_word(str(path))}")
    elif as_json:
        print_json([{"name": name, "summary": text} for name, text in washplan.examples().items()])
    else:
        print_table(("example", "what it is"), washplan.examples().items(), left=2)
        print_text("\nRun one with 'washplan run NAME', or copy it with 'washplan init NAME'.")


def methods(as_json: JsonFlag = False) -> None:
    """List the methods and policies, and what they accept."""
    table = washplan.methods()
    if as_json:
        print_json(json_rows(table))
        return
    for (kind, source), entries in table.groupby(["kind", "source"], sort=False):
        print_text(f"\n{_HEADINGS[str(kind)]}: {source}", "bold")
        columns = ["name", "summary", "accepts"]
        print_table(columns, entries[columns].itertuples(index=False), left=len(columns))


def schema(as_json: JsonFlag = False) -> None:
    """Print the JSON Schema of scenarios, for editors."""
    print(json.dumps(washplan.schema(), indent=None if as_json else 2))
