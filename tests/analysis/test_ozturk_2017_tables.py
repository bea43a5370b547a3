import pytest

from analysis.studies.papers.ozturk_2017 import TABLES
from scenarios.instances.generators import generate
from scheduling.errors import InputError


@pytest.mark.parametrize(("settings", "last"), [({}, 2500), ({"last_release": 5}, 5)])
def test_generator_covers_the_papers_ranges(settings, last):
    jobs = generate("ozturk-2017", {"jobs": 500, **settings}, 1)["jobs"]
    assert {job["duration"] for job in jobs} == set(range(1, 21))
    assert 0.95 * last <= max(job["release"] for job in jobs) <= last


def test_generator_refuses_too_many_jobs():
    with pytest.raises(InputError, match="100"):
        generate("ozturk-2017", {"jobs": 10**9}, 1)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_each_published_figure_is_measured(table):
    row = table.rows[0]
    figures = table.measure(generate("ozturk-2017", row.settings, 1), 30)
    assert set(row.published) <= set(figures)
    assert figures["proven %"] == 100
    assert 0 <= figures["root gap %"] < 50
