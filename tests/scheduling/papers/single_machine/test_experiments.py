import pytest

from analysis.studies.papers.dupont_2002 import TABLES
from scenarios.instances.generators import generate
from scheduling.errors import InputError


def test_the_generator_covers_its_ranges():
    written = generate("dupont-2002", {"jobs": 1000, "capacity": 40, "max_size": 8}, 1)
    assert written["machines"][0]["capacity"] == 40
    assert {job["size"] for job in written["jobs"]} == set(range(5, 9))
    assert {job["duration"] for job in written["jobs"]} == set(range(80, 121))


@pytest.mark.parametrize(
    "settings", [{"capacity": 19}, {"min_size": 21}, {"max_duration": 79}, {"jobs": 10**9}]
)
def test_the_generator_refuses_impossible_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        generate("dupont-2002", settings, 1)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_a_table_measures_what_the_paper_publishes(table):
    row = table.rows[0]
    assert table.measure(generate("dupont-2002", row.settings, 1), 0).keys() == row.published.keys()


@pytest.mark.parametrize(("seconds", "proven", "final_gap"), [(0, 0, 50), (60, 100, 0)])
def test_gaps_are_over_the_best_bound(seconds, proven, final_gap):
    jobs = [{"id": n, "size": size, "duration": 1} for n, size in enumerate([2, 2, 2, 2, 3, 3])]
    written = {"objective": "makespan", "machines": [{"id": "M", "capacity": 7}], "jobs": jobs}
    figures = TABLES[0].measure(written, seconds)
    assert figures["start gap %"] == 50
    assert (figures["proven %"], figures["final gap %"]) == (proven, final_gap)
