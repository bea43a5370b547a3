"""The bundled scenarios. The first line of each is a comment that describes it."""

from pathlib import Path

from scheduling.errors import InputError, suggest

FOLDER = Path(__file__).parent

_DEPARTMENTS = (
    "busy-sink",
    "hospital",
    "full-department",
    "sterile-loop",
    "rounds-20",
    "rounds-40",
    "washer-down",
    "large-site",
    "notice",
    "scanned",
)
_PAPERS = ("ozturk-2017", "ozturk-2012", "dupont-2002", "alfieri-2021", "four-papers")
_NAMES = _DEPARTMENTS + _PAPERS


def list_examples() -> dict[str, str]:
    """Each example's name, with a description of one line."""
    return {name: example_text(name).partition("\n")[0].removeprefix("# ") for name in _NAMES}


def example_text(name: str) -> str:
    """An example's YAML, with its comments."""
    if name not in _NAMES:
        raise InputError(f"there is no example '{name}'", suggest(name, _NAMES))
    return (FOLDER / f"{name}.yaml").read_text(encoding="utf-8")


def example_data(name: str) -> list[Path]:
    """The tables that an example reads, which must lie beside it."""
    return sorted(FOLDER.glob(f"{name}-*.csv"))
