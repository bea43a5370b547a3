import pytest

from analysis.studies.papers.alfieri_2021 import TABLES
from scenarios.instances.generators import generate


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_tables_measure_what_the_paper_published(table):
    row = table.rows[0]
    figures = table.measure(generate("alfieri-2021", {**row.settings, "jobs": 5}, 1), 5)
    assert figures.keys() == row.published.keys()
    assert 0 <= figures.get("gap %", 0) < 10
    assert figures.get("bound / PR", 2) > 1
    assert figures.get("proven of 10", 10) == figures.get("PR proven of 10", 10) == 10
