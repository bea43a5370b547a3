from collections import Counter
from itertools import pairwise

import pytest

from analysis.studies.papers.ozturk_2012 import TABLES
from scenarios.instances.generators import generate
from scheduling.errors import InputError


def drawn(key, **settings):
    return [job[key] for job in generate("ozturk-2012", {"jobs": 900, **settings}, 1)["jobs"]]


def test_sizes_and_gaps_cover_the_papers_ranges():
    assert set(drawn("size")) == set(range(1, 37))
    assert {b - a for a, b in pairwise(drawn("release", arrivals="random"))} == set(range(41))


@pytest.mark.parametrize(("interval", "counts"), [(20, {0, 1, 2}), (40, {1, 2, 3})])
def test_rounds_bring_the_papers_numbers_of_jobs(interval, counts):
    brought = Counter(drawn("release", arrivals=f"rounds-{interval}"))
    assert all(time % interval == 0 for time in brought)
    assert {brought[time] for time in range(0, max(brought), interval)} == counts


@pytest.mark.parametrize("settings", [{"jobs": 10**6}, {"machines": 0}, {"arrivals": "daily"}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        generate("ozturk-2012", settings, 1)


def test_the_tables_measure_a_known_instance():
    # Split Job ends at 2, and whole jobs at 3.
    instance = {
        "objective": "makespan",
        "machines": [{"id": "W", "capacity": 3}],
        "jobs": [{"id": str(number), "size": 2, "duration": 1} for number in range(3)],
    }
    effort, gaps = (table.measure(instance, 30) for table in TABLES)
    assert effort["proven %"] == 100
    assert gaps == {"bound gap %": 50, "combine-job gap %": 0, "proven %": 100}
