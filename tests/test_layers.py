"""Each library stays in the layers that need it. import-linter checks the layers themselves."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["washplan", "analysis", "simulation", "scenarios", "scheduling"]
# The lowest layer that may use each library.
LIBRARIES = {
    "flask": "washplan",
    "waitress": "washplan",
    "gymnasium": "washplan",
    "typer": "washplan",
    "rich": "washplan",
    "pandas": "analysis",
    "plotly": "analysis",
    "jinja2": "analysis",
    "joblib": "analysis",
    "simpy": "simulation",
    "yaml": "scenarios",
    "pydantic": "scenarios",
}
# Trips are DataFrames. Loading a scenario reads none, and so does without pandas.
OF_TRIPS = [ROOT / "scenarios/logs/trips.py", *(ROOT / "scenarios/logs/scans").glob("*.py")]


def imported(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import, which the kernel cache misses"
            yield node.module.split(".")[0]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_no_library_of_a_layer_above(layer):
    above = LAYERS[: LAYERS.index(layer)]
    banned = {"tests", "benchmarks", *(k for k, home in LIBRARIES.items() if home in above)}
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    found = {(file, name) for file in files for name in imported(file) if name in banned}
    assert found <= {(file, "pandas") for file in OF_TRIPS}
