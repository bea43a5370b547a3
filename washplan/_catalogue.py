"""The functions behind `washplan init` and `washplan methods`."""

from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.examples import example_data, example_text, list_examples
from scheduling.errors import InputError, command

if TYPE_CHECKING:
    import pandas as pd


def examples() -> dict[str, str]:
    """The bundled scenarios' names, each with a line that describes it."""
    return list_examples()


def init(example: str, file: str | Path | None = None) -> Path:
    """Write a bundled scenario to edit, by default to EXAMPLE.yaml. It never replaces a file.

    Any tables that the scenario reads are written beside it.
    """
    from washplan._schema import editor_comment  # slow to import

    if example.endswith((".yaml", ".yml")) and example not in list_examples():
        remedy = f"Name the example first, as in {command('init', 'hospital', example)}"
        raise InputError("this is a file's name, and not an example's", remedy, example, "example")
    text, path = example_text(example), Path(file or f"{example}.yaml")
    if path.exists():
        raise InputError("it exists already", "Give another name, or remove it first", str(path))
    tables = {path.parent / each.name: each.read_bytes() for each in example_data(example)}
    try:
        for table, content in tables.items():
            if table.exists() and table.read_bytes() != content:
                cause = "it exists already, and differs from the example's table of that name"
                raise InputError(cause, "Choose another folder, or rename it first", str(table))
        path.parent.mkdir(parents=True, exist_ok=True)
        for table, content in tables.items():
            if not table.exists():
                table.write_bytes(content)
        with path.open("x", encoding="utf-8") as new:
            new.write(editor_comment() + text)
    except OSError as error:
        cause = f"cannot write it ({error.strerror})"
        raise InputError(cause, "Choose a folder that you may write to", str(path)) from error
    return path


def methods() -> "pd.DataFrame":
    """Every method and policy: its `name`, `kind`, `source`, `summary`, and what it `accepts`."""
    import pandas as pd

    from scheduling.lots.methods import LOT_METHODS
    from scheduling.methods import METHODS
    from simulation.policies.registry import POLICIES

    rows = [(m.name, "method", m.source, m.summary, m.accepts) for m in METHODS.values()]
    rows += [(m.name, "lots method", m.source, m.summary, m.accepts) for m in LOT_METHODS.values()]
    rows += [
        (name, "policy", "washplan", p.summary, "any scenario") for name, p in POLICIES.items()
    ]
    return pd.DataFrame(rows, columns=["name", "kind", "source", "summary", "accepts"])
