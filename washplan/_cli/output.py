"""Tables and JSON on standard output."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from scenarios.terminal import printable

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console


def print_json(value: object) -> None:
    """Print the value as one line of JSON."""
    print(json.dumps(value, allow_nan=False), flush=True)


def json_rows(table: "pd.DataFrame") -> list[dict[Any, Any]]:
    """The table's rows for JSON: null where undefined, and unrounded, unlike `to_json`'s."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def print_text(text: str, style: str = "") -> None:
    """Print text in a style of rich's, with its control characters spelled out."""
    console = _console()
    console.print(printable(text), style=style, soft_wrap=not console.is_terminal)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Print a table whose first `left` columns are text, and the rest numbers."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(map(printable, headings)):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    _console().print(table)


def _console() -> "Console":
    from rich.console import Console

    # Users' names stay text, so nothing is read as markup.
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120
    return console
